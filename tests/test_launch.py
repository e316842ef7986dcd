import subprocess
import sys

import pytest

import launch
from workbench.examples import OPENING_EXAMPLE

linux = pytest.mark.skipif(sys.platform != "linux", reason="system packages are a matter for Linux")


@pytest.fixture
def commands(monkeypatch):
    """A machine that lacks one library, and records commands instead of running them."""
    ran = []
    monkeypatch.setattr(subprocess, "call", lambda command, **_: ran.append(command) or 0)
    monkeypatch.setattr(launch, "loads", lambda library: library != "libEGL.so.1")
    monkeypatch.setattr(launch, "has_fonts", lambda: True)
    monkeypatch.setattr(launch, "installer", lambda: "apt-get")
    monkeypatch.setenv("DEBIAN_FRONTEND", "noninteractive")
    return ran


@linux
@pytest.mark.parametrize(
    "manager, package", [("apt-get", "libegl1"), ("pacman", "libglvnd"), ("dnf", "libEGL.so.1()(64bit)")]
)
def test_root_installs_what_is_missing(commands, monkeypatch, manager, package):
    monkeypatch.setattr(launch, "installer", lambda: manager)
    monkeypatch.setattr("os.geteuid", lambda: 0)
    launch.ensure_qt_libraries(window=False)
    assert (commands[-1][0], commands[-1][-1]) == (manager, package)


@linux
def test_others_are_told_the_command_and_asked(commands, monkeypatch, capsys):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    monkeypatch.setattr("shutil.which", lambda name: name)
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("builtins.input", lambda _: "")
    with pytest.raises(launch.Failure):
        launch.ensure_qt_libraries(window=False)
    assert "sudo apt-get install -y libegl1" in capsys.readouterr().err
    assert commands == []
    monkeypatch.setattr("builtins.input", lambda _: "y")
    launch.ensure_qt_libraries(window=False)
    assert commands[-1] == ["sudo", "apt-get", "install", "-y", "libegl1"]


@linux
def test_no_display(commands, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(launch.Failure, match=r"(?s)no display.*price.*snapshot"):
        launch.launch([])


def test_it_installs_once_and_again_when_the_project_changes(commands, monkeypatch, tmp_path):
    monkeypatch.setattr(launch, "ROOT", tmp_path)
    (tmp_path / "pyproject.toml").write_text("one")
    for name in ("bin/python", "Scripts/python.exe", "made"):
        (tmp_path / ".venv" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / ".venv" / name).touch()
    for extra in ("[test]", "[test]", ""):
        launch.ensure_environment(extra)
    assert [command[-1] for command in commands] == [f"{tmp_path}[test]"]
    (tmp_path / "pyproject.toml").write_text("two")
    launch.ensure_environment("")
    assert commands[-1][-1] == str(tmp_path)


@pytest.mark.parametrize("command", ["price", "solve", "book", "report", "snapshot", "examples", "warm"])
def test_only_the_window_needs_a_display(commands, monkeypatch, command):
    monkeypatch.setattr(launch, "has_display", lambda: False)
    monkeypatch.setattr(launch, "loads", lambda _: True)
    monkeypatch.setattr(launch, "ensure_environment", lambda _: "python")
    monkeypatch.setattr("os.execv", lambda *_: None)
    launch.launch([command])
    assert commands[-1][-1] == command


@pytest.fixture
def environment(commands, monkeypatch, tmp_path):
    """A checkout with accents in its name, whose environment is made and installed."""
    root = tmp_path / "Müller Łódź"
    monkeypatch.setattr(launch, "ROOT", root)
    for name in ("bin/python", "Scripts/python.exe", "made", "../pyproject.toml"):
        (root / ".venv" / name).parent.mkdir(parents=True, exist_ok=True)
        (root / ".venv" / name).touch()
    launch.ensure_environment("")
    return root / ".venv"


def test_the_install_prefers_wheels(environment, commands):
    assert "--prefer-binary" in commands[-1]


def test_the_first_window_after_an_install_is_preceded_by_its_kernels(environment, commands, monkeypatch):
    monkeypatch.setattr(launch, "has_display", lambda: True)
    monkeypatch.setattr(launch, "loads", lambda _: True)
    monkeypatch.setattr("os.execv", lambda *_: None)
    commands.clear()
    for _ in range(2):
        launch.launch([])
    assert [command[4:] for command in commands] == [["warm", OPENING_EXAMPLE], [], []]


@pytest.mark.parametrize("code_page", ["cp1252", "cp932"])
def test_the_install_is_found_whichever_code_page_reads_its_path(environment, monkeypatch, code_page):
    (file := environment / "Lib/site-packages/_pricing_workbench.pth").parent.mkdir(parents=True)
    file.write_text(f"{launch.ROOT}\n", "utf-8")
    launch.ensure_environment("")
    line = file.read_text(code_page)
    monkeypatch.setattr(sys, "path", [])
    exec(line, {})
    assert sys.path == [str(launch.ROOT)]


@pytest.mark.parametrize(
    "home, version, remade",
    [(sys.base_prefix, "{}.{}.0", False), (sys.base_prefix, "{}.9{}.0", True), ("C:/Gone/Python", "{}.{}.0", True)],
)
def test_an_environment_is_remade_when_its_python_is_replaced(environment, commands, home, version, remade):
    (environment / "pyvenv.cfg").write_text(f"home = {home}\nversion = {version.format(*sys.version_info)}\n", "utf-8")
    launch.ensure_environment("")
    assert any("--clear" in command for command in commands) == remade


def test_a_read_only_folder_is_found_though_windows_calls_it_writable(environment, monkeypatch, tmp_path):
    def refuse(path):
        raise PermissionError(13, "Access is denied", str(path))

    monkeypatch.setattr("os.access", lambda *_: True)
    monkeypatch.setattr("pathlib.Path.touch", refuse)
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "Local"))
    assert launch.environment_folder().is_relative_to(tmp_path / "Local")
