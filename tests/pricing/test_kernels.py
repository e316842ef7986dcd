"""The cache of compiled kernels, used by real processes."""

import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import pricing
from pricing import warming
from pricing.numerics import compiled, kernel_cache
from tests.cases import option, result

# The smallest kernel, called once. It prints what that gave, and whether anything was compiled.
CALL = """
import numpy as np
from numba.core import event
from pricing.engines.papers.dai.combinatorial import _multiply
with event.install_recorder("numba:compile") as recorder:
    length = _multiply(np.ones(2), 2, 1, np.ones(2), np.zeros(4))
print(length, bool(recorder.buffer))
"""
ROOT = Path(pricing.__file__).parent.parent


def start(cache, source=ROOT, code=CALL):
    environment = os.environ | {kernel_cache.VARIABLE: str(cache)}
    return subprocess.Popen(
        [sys.executable, "-c", code], cwd=source, env=environment, stdout=subprocess.PIPE, text=True
    )


def call(*arguments):
    return start(*arguments).communicate()[0].strip()


def test_processes_compile_once_between_them_and_damage_mends_itself(tmp_path):
    assert sorted(each.communicate()[0].strip() for each in [start(tmp_path), start(tmp_path)]) == ["3 False", "3 True"]
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(b"")
    assert [call(tmp_path), call(tmp_path)] == ["3 True", "3 False"]


def test_an_upgrade_of_any_file_compiles_anew_and_prunes_the_old_build(tmp_path):
    shutil.copytree(ROOT / "pricing", tmp_path / "install/pricing", ignore=shutil.ignore_patterns("__pycache__"))
    assert call(tmp_path / "cache", tmp_path / "install") == "3 True"
    (old,) = (tmp_path / "cache").iterdir()
    with (tmp_path / "install/pricing/errors.py").open("a") as file:
        file.write("# Another release.\n")
    assert call(tmp_path / "cache", tmp_path / "install") == "3 True"
    (new,) = (tmp_path / "cache").iterdir()
    assert new != old


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv(kernel_cache.VARIABLE, str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("damage", [lambda data: data[:-1], lambda data: data[:40] + b"?" + data[41:], lambda _: b""])
def test_a_damaged_file_is_never_loaded(cache, damage):
    kernel_cache.write("one", b"machine code" * 9)
    assert kernel_cache.read("one") == b"machine code" * 9
    file = kernel_cache.folder() / "one.nbc"
    shutil.copy(file, file.with_stem("other"))
    file.write_bytes(damage(file.read_bytes()))
    assert kernel_cache.read("one") is None and kernel_cache.read("other") is None


def test_other_installs_builds_are_kept_while_in_use_and_other_folders_always(cache):
    for name, days in {"kernels-" + "a" * 16: 1, "kernels-" + "b" * 16: 40, "my-own": 400}.items():
        (cache / name).mkdir()
        (mark := cache / name / "another.user").touch()
        os.utime(mark, (time.time() - 86_400 * days,) * 2)
    kernel_cache.read("any")
    assert {each.name for each in cache.iterdir()} == {"kernels-" + "a" * 16, "my-own", kernel_cache.folder().name}


def test_a_folder_that_windows_calls_writable_is_tried_once(cache, monkeypatch):
    tries = []

    def refuse(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr("os.access", lambda *_: True)
    monkeypatch.setattr("os.open", refuse)
    with kernel_cache.claim("any") as free:
        assert free and len(tries) == 1


def test_with_nowhere_to_write_a_kernel_still_runs(tmp_path):
    (tmp_path / "file").touch()
    assert call(tmp_path / "file/cache") == "3 True"


def test_the_time_of_a_price_leaves_compiling_out(monkeypatch):
    """On a clock that only a kernel's compiling moves, a price takes no time."""
    now, kernel = [0.0], importlib.import_module("pricing.engines.papers.dai.combinatorial")._multiply
    loads = compiled.CPUDispatcher.compile

    def slow(self, signature):
        now[0] += 100
        return loads(self, signature)

    monkeypatch.setattr(compiled.CPUDispatcher, "compile", slow)
    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    monkeypatch.setattr(compiled._thread, "compile_seconds", 0.0)
    monkeypatch.setattr(compiled, "LONGEST_WAIT", -1)
    monkeypatch.setattr("pricing.engines.papers.dai.combinatorial._multiply", compiled.Kernel(kernel.py_func))
    assert result(option("asian", average="geometric"), algorithm="combinatorial", steps=6).seconds == 0 < now[0]


def test_warming_knows_every_kernel():
    code = "from pricing import warming; print(len(warming.compiled.KERNELS))"
    for module in pkgutil.walk_packages(pricing.__path__, "pricing."):
        importlib.import_module(module.name)
    assert call("", ROOT, code) == str(len(compiled.KERNELS))


def test_warm_leaves_nothing_to_compile():
    """Every other test checks that kernels are called as they are declared, which is how this compiles them."""
    done = subprocess.run([sys.executable, "-m", "workbench", "warm"], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and f"{len(compiled.KERNELS)} of {len(compiled.KERNELS)}" in done.stdout
    assert not warming.missing(verified=True)
