#!/usr/bin/env python3
"""Set up Pricing Workbench in an environment of its own, and start it.

python3 launch.py [ARGUMENTS]    passes them to pricing-workbench; with none, opens the window
python3 launch.py test [...]     runs the tests, which need no display

On Windows, write py for python3.
"""

from __future__ import annotations

import ctypes
import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
import uuid
from pathlib import Path

ROOT = Path(__file__).resolve().parent
COMMANDS_WITHOUT_QT = ("price", "solve", "book", "fit", "warm", "examples", "help", "-h", "--help", "--version")
COMMANDS_WITHOUT_DISPLAY = ("snapshot", "report")
OPENING_EXAMPLE = "american-asian"
# numba's newest release has no wheel for Intel Macs, and pip would rather build it than take an older one.
PIP_OPTIONS = ("--quiet", "--disable-pip-version-check", "--prefer-binary")

INSTALLERS = {
    "apt-get": ["install", "-y"],
    "dnf": ["install", "-y"],
    "pacman": ["-S", "--needed", "--noconfirm"],
    "zypper": ["install", "-y"],
}
# Libraries that Qt's wheel expects of a Linux system, with their packages for apt-get and pacman.
# The other two installers find a package by the library's name.
QT_LIBRARIES = {
    "libEGL.so.1": ("libegl1", "libglvnd"),
    "libGL.so.1": ("libgl1", "libglvnd"),
    "libX11.so.6": ("libx11-6", "libx11"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libfreetype.so.6": ("libfreetype6", "freetype2"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
}
X11_LIBRARIES = {
    "libX11-xcb.so.1": ("libx11-xcb1", "libx11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-render.so.0": ("libxcb-render0", "libxcb"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-shm.so.0": ("libxcb-shm0", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
    "libxcb-util.so.1": ("libxcb-util1", "xcb-util"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
}
FONTS = {"apt-get": "fonts-dejavu-core", "dnf": "dejavu-sans-fonts", "pacman": "ttf-dejavu", "zypper": "dejavu-fonts"}

NO_DISPLAY = """\
There is no display to open the window on. These work without one:
  python3 launch.py price american-asian
  python3 launch.py snapshot american-asian window.png"""


class Failure(Exception):
    """Ends the launch with a message."""


def say(text: str) -> None:
    # Standard output belongs to the command, which may be printing JSON.
    print(text, file=sys.stderr, flush=True)


def run(command: list[str], failure: str) -> None:
    if subprocess.call(command, stdout=sys.stderr):
        raise Failure(failure)


def installer() -> str | None:
    return next((name for name in INSTALLERS if shutil.which(name)), None)


def install_packages(manager: str, packages: list[str], need: str) -> None:
    """Name the command, and run it as root or with the user's consent."""
    root = os.geteuid() == 0
    prefix = [] if root else ["sudo"]
    commands = [[*prefix, manager, "update"]] if manager == "apt-get" else []
    commands.append([*prefix, manager, *INSTALLERS[manager], *packages])
    shown = " && ".join(" ".join(f"'{word}'" if "(" in word else word for word in each) for each in commands)
    say(f"{need} This installs what is missing:\n  {shown}")
    if not root:
        can_ask = sys.stdin.isatty() and shutil.which("sudo")
        if not can_ask or input("Run it now? [y/N] ").strip().lower() not in ("y", "yes"):
            raise Failure("Run that command, then start again.")
    os.environ.setdefault("DEBIAN_FRONTEND", "noninteractive")
    for command in commands[:-1]:
        subprocess.call(command, stdout=sys.stderr)  # One stale source need not stop the install.
    run(commands[-1], "That command failed. Mend what it reports, then start again.")


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def has_fonts() -> bool:
    folders = (Path("/usr/share/fonts"), Path("/usr/local/share/fonts"), Path.home() / ".local/share/fonts")
    return any(any(folder.rglob("*.[ot]t[fc]")) for folder in folders)


def ensure_qt_libraries(window: bool) -> None:
    if not sys.platform.startswith("linux"):
        return
    on_x11 = window and "DISPLAY" in os.environ and os.environ.get("QT_QPA_PLATFORM", "xcb") == "xcb"
    wanted = {**QT_LIBRARIES, **(X11_LIBRARIES if on_x11 else {})}
    missing, manager = [library for library in wanted if not loads(library)], installer()
    if manager is None:
        if missing:
            raise Failure(f"Qt needs these system libraries: {', '.join(missing)}. Install them, then start again.")
        return
    column = {"apt-get": 0, "pacman": 1}.get(manager)
    packages = [f"{library}()(64bit)" if column is None else wanted[library][column] for library in missing]
    packages += [] if has_fonts() else [FONTS[manager]]
    if packages:
        install_packages(manager, sorted(set(packages)), "Qt needs system libraries or fonts that are not here.")


def is_writable(folder: Path) -> bool:
    """Try one write. `os.access` says yes of every Windows folder, and `tempfile` then tries for ever."""
    probe = folder / f".{uuid.uuid4().hex}.tmp"
    try:
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def environment_folder() -> Path:
    """The environment's folder: beside the source or, if that is read-only, in the user's cache."""
    if is_writable(ROOT):
        return ROOT / ".venv"
    cache = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(cache) / "pricing-workbench" / hashlib.sha256(bytes(ROOT)).hexdigest()[:12]


def python_was_replaced(folder: Path) -> bool:
    """Whether the Python that made an environment is gone, or is another version than the one that runs now."""
    try:
        lines = (folder / "pyvenv.cfg").read_text("utf-8", "replace").splitlines()
    except OSError:
        lines = []
    made_by = {name.strip(): value.strip() for name, _, value in (line.partition("=") for line in lines)}
    gone = any(not os.path.exists(made_by[name]) for name in ("home", "executable") if name in made_by)
    version = made_by.get("version", "").split(".")[:2]
    return gone or version not in ([""], [str(part) for part in sys.version_info[:2]])


def spell_paths_in_ascii(folder: Path) -> None:
    """Escape an editable install's UTF-8 paths, which Python before 3.12.4 reads in the machine's code page."""
    for pattern in ("Lib/site-packages", "lib/*/site-packages"):
        for file in folder.glob(f"{pattern}/*pricing_workbench*.pth"):
            if not (data := file.read_bytes()).isascii():
                paths = data.decode("utf-8-sig", "surrogateescape").splitlines()
                file.write_text("".join(f"import sys; sys.path.append({path!a})\n" for path in paths if path), "ascii")


def ensure_environment(extra: str) -> Path:
    """Make the environment and install into it, unless that is done for this pyproject.toml already."""
    folder = environment_folder()
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    made, installed = folder / "made", folder / f"installed{extra}"
    if not (python.exists() and made.exists()) or python_was_replaced(folder):
        if importlib.util.find_spec("ensurepip") is None and installer() == "apt-get":
            package = f"python{sys.version_info[0]}.{sys.version_info[1]}-venv"
            install_packages("apt-get", [package], "This Python cannot make environments yet.")
        say(f"Making an environment in {folder}")
        run([sys.executable, "-m", "venv", "--clear", str(folder)], "The environment could not be made.")
        made.touch()
    # Before pip too, which cannot start in an environment that an interrupted install left so.
    spell_paths_in_ascii(folder)
    stamp = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if not installed.exists() or installed.read_text() != stamp:
        say("Installing Pricing Workbench and its libraries. The first time takes a minute or two.")
        pip = [str(python), "-m", "pip", "install", *PIP_OPTIONS]
        run([*pip, "--editable", f"{ROOT}{extra}"], "The install failed. Check the network, then start again.")
        spell_paths_in_ascii(folder)
        (folder / "warmed").unlink(missing_ok=True)
        for mark in (installed, folder / "installed"):
            mark.write_text(stamp)
    return python


def ensure_opening_kernels(python: Path) -> None:
    """Compile the opening example's kernels. If that fails the window compiles them itself, so the launch goes on."""
    mark = python.parent.parent / "warmed"
    if not mark.exists():
        subprocess.call([str(python), "-P", "-m", "workbench", "warm", OPENING_EXAMPLE], stdout=sys.stderr)
        mark.touch()


def has_display() -> bool:
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform in ("win32", "darwin") or any(map(os.environ.get, names))


def launch(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        raise Failure(f"Pricing Workbench needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    command = arguments[0] if arguments else ""
    if command == "test":
        ensure_qt_libraries(window=False)
        # With arguments the choice is the caller's, since a few tests run sooner in one process.
        options = arguments[1:] or ["--numprocesses", "auto", "--maxprocesses", "4", "--dist", "worksteal"]
        return subprocess.call([str(ensure_environment("[test]")), "-m", "pytest", *options], cwd=ROOT)
    draws = command not in COMMANDS_WITHOUT_QT and "--help" not in arguments
    window = draws and command not in COMMANDS_WITHOUT_DISPLAY
    if window and not has_display():
        raise Failure(NO_DISPLAY)
    if draws:
        ensure_qt_libraries(window)
    python = ensure_environment("")
    if window:
        ensure_opening_kernels(python)
    # -P keeps the current folder's own modules out of the way.
    start = [str(python), "-P", "-m", "workbench", *arguments]
    if os.name == "posix":
        os.execv(start[0], start)
    return subprocess.call(start)


if __name__ == "__main__":
    try:
        sys.exit(launch(sys.argv[1:]))
    except Failure as failure:
        say(str(failure))
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
