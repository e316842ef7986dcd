"""The user's store of compiled kernels.

It has a folder for each build: one source of this package, on one Python, numba and processor. So no upgrade can run
old machine code. A kernel is one file, which is written in one move and carries its own checksum. There is no index
for two processes to disagree on, and a damaged file is merely compiled again.
"""

import hashlib
import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import llvmlite.binding as llvm
import numba
import numpy as np
from platformdirs import user_cache_path

from pricing.fingerprint import fingerprint

VARIABLE = "PRICING_WORKBENCH_CACHE"
# Other installs' builds are kept for this long after their last use, and only so many of them.
KEPT_DAYS, MOST_BUILDS = 30, 4

# Taken as the code is imported: an upgrade under a running program must not file old kernels under the new source.
_SOURCE = fingerprint()
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


@cache
def _build() -> str:
    settings = numba.config
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    machine = (sys.platform, llvm.get_process_triple(), llvm.get_host_cpu_name(), features)
    options = (settings.CPU_NAME, settings.CPU_FEATURES, settings.ENABLE_AVX, int(settings.OPT), settings.BOUNDSCHECK)
    versions = (sys.implementation.cache_tag, numba.__version__, llvm.llvm_version_info, np.__version__)
    return f"kernels-{_digest(_SOURCE, machine, options, versions)}"


def folder() -> Path:
    """The folder of this build's kernels."""
    named = os.environ.get(VARIABLE) or os.environ.get("NUMBA_CACHE_DIR")
    return (Path(named).expanduser() if named else user_cache_path("pricing-workbench", appauthor=False)) / _build()


def has(name: str) -> bool:
    return os.path.isfile(folder() / f"{name}.nbc")


def read(name: str) -> bytes | None:
    """A kernel's stored bytes, or None if it is missing or damaged."""
    _note_use(folder())
    try:
        data = (folder() / f"{name}.nbc").read_bytes()
    except OSError:
        return None
    checksum, body = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
    return body if checksum == _checksum(name, body) else None


def write(name: str, body: bytes) -> None:
    """Store a kernel. A store that cannot be written to costs only time, so that is no error."""
    with suppress(OSError), _draft() as draft:
        draft.write_bytes(_checksum(name, body) + body)
        draft.replace(folder() / f"{name}.nbc")


def is_writable() -> bool:
    """Whether one try at writing works. `os.access` says yes of every Windows folder, and `tempfile` tries for ever."""
    try:
        with _draft() as draft:
            draft.touch()
    except OSError:
        return False
    return True


@contextmanager
def claim(name: str) -> Iterator[bool]:
    """The right to compile a kernel: False while another thread or process has it. It ends with its holder."""
    from filelock import FileLock, Timeout  # Needed only when something must be compiled.

    lock, free = FileLock(folder() / f"{name}.lock", blocking=False), True
    try:
        if is_writable():
            lock.acquire()
    except Timeout:
        free = False
    except (OSError, NotImplementedError):
        pass  # Without locks a kernel may be compiled twice, which does no harm.
    try:
        yield free
    finally:
        lock.release()


def _checksum(name: str, body: bytes) -> bytes:
    return hashlib.sha256(f"{_build()}/{name}".encode() + body).digest()


@contextmanager
def _draft() -> Iterator[Path]:
    folder().mkdir(parents=True, exist_ok=True)
    draft = folder() / f"{uuid.uuid4().hex}.tmp"
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)


@cache
def _note_use(current: Path) -> None:
    """Mark the build as this install's, and remove those that no install has a claim on any more."""
    mark = f"{_digest(Path(__file__).parent, sys.prefix)}.user"
    with suppress(OSError):
        current.mkdir(parents=True, exist_ok=True)
        (current / mark).touch()
        others = [each for each in current.parent.iterdir() if re.fullmatch("kernels-[0-9a-f]{16}", each.name)]
        used = {
            build: max((each.stat().st_mtime for each in build.glob("*.user") if each.name != mark), default=0.0)
            for build in others
            if build != current
        }
        for rank, build in enumerate(sorted(used, key=used.__getitem__, reverse=True), 2):
            if rank > MOST_BUILDS or used[build] < time.time() - KEPT_DAYS * 86_400:
                shutil.rmtree(build, ignore_errors=True)
            else:
                (build / mark).unlink(missing_ok=True)
