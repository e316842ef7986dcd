"""Kernels: functions that numba compiles to machine code, and the array types that they exchange.

A kernel's annotations are its signature, so it can be compiled before anything calls it.
"""

import hashlib
import pickle
import threading
import time
import typing
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Annotated, Any, TypeVar

import numpy as np
from numba import config, from_dtype, typeof, types
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.serialize import dumps
from numba.extending import register_jitable
from numpy.typing import NDArray

from pricing.numerics import kernel_cache
from pricing.numerics.linking import LinkingCompiler

# To a kernel these have one dimension, and the next have the number that they are annotated with.
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Matrix = Annotated[Floats, 2]
IntMatrix = Annotated[Ints, 2]
Cube = Annotated[Floats, 3]

# Fused multiply-add is the only fast-math liberty taken, so a NaN still reaches the price.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
# How long to wait for another process to finish a kernel before compiling it here too, and how often to look.
LONGEST_WAIT, POLL_SECONDS = 60.0, 0.05

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list["Kernel"] = []
_watchers: list[Callable[[bool], None]] = []
_compiling: set[int] = set()


class _ThisThread(threading.local):
    compile_seconds = 0.0
    waits = True


_thread = _ThisThread()


class Busy(Exception):
    """Another process is compiling a kernel that is needed, and this thread was told not to wait."""


class Kernel(CPUDispatcher):
    """A kernel: compiled on first use unless the user's cache has it, and run without the interpreter lock."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, targetoptions={"nopython": True, "nogil": True, **_OPTIONS})
        self._cache = _Stored(self)

    @cached_property
    def declared(self) -> tuple[Any, ...]:
        hints = typing.get_type_hints(self.py_func, include_extras=True)
        return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")

    def file_name(self, signature: tuple[Any, ...]) -> str:
        name = f"{self.__module__.removeprefix('pricing.')}.{self.__name__}"
        if signature == self.declared:
            return name
        return f"{name}-{hashlib.sha256(str(signature).encode()).hexdigest()[:8]}"

    def prepare(self, signature: tuple[Any, ...]) -> Any:
        """Load or compile it for a signature."""
        started, name = time.perf_counter(), self.file_name(signature)
        try:
            if signature in self.overloads or kernel_cache.read(name):
                return super().compile(signature)
            with _announced():
                while True:
                    # The claim comes second, so that none is held while this process is busy with another kernel.
                    with global_compiler_lock, kernel_cache.claim(name) as free:
                        if free or time.perf_counter() > started + LONGEST_WAIT:
                            return super().compile(signature)
                    if not _thread.waits:
                        raise Busy(name)
                    time.sleep(POLL_SECONDS)
        finally:
            _thread.compile_seconds += time.perf_counter() - started

    # numba calls this for each signature that is not in memory yet.
    compile = prepare


class _Stored(NullCache):
    """What numba asks of a cache, answered from the user's store."""

    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel

    def load_overload(self, signature: tuple[Any, ...], context: Any) -> CompileResult | None:
        context.refresh()
        body = kernel_cache.read(self._kernel.file_name(signature))
        return CompileResult._rebuild(context, *pickle.loads(body)) if body else None

    def save_overload(self, signature: tuple[Any, ...], compiled: CompileResult) -> None:
        if not compiled.library.has_dynamic_globals:
            kernel_cache.write(self._kernel.file_name(signature), dumps(compiled._reduce()))


def kernel(function: Function) -> Function:
    """A function that Python calls as machine code."""
    if config.DISABLE_JIT:
        return function
    KERNELS.append(Kernel(function))
    return typing.cast(Function, KERNELS[-1])


def inner(function: Function) -> Function:
    """A function that kernels call, compiled as part of them. Called from Python it is plain Python."""
    return register_jitable(pipeline_class=LinkingCompiler, **_OPTIONS)(function)


def in_place(function: Function) -> Function:
    """An `inner` function that makes no array and returns none. It counts no references, so it compiles sooner."""
    return register_jitable(pipeline_class=LinkingCompiler, _nrt=False, **_OPTIONS)(function)


def _numba_type(hint: Any) -> Any:
    dimensions = 1
    if typing.get_origin(hint) is Annotated:
        hint, dimensions = typing.get_args(hint)
    if element := {Floats: np.float64, Ints: np.int64, Flags: np.bool_}.get(hint):
        return types.Array(from_dtype(np.dtype(element)), dimensions, "C")
    if issubclass(hint, tuple):
        fields = typing.get_type_hints(hint, include_extras=True).values()
        return types.BaseTuple.from_types([_numba_type(each) for each in fields], hint)
    return typeof(hint())


def clock() -> float:
    """Seconds, less those that this thread has spent on compiling and loading kernels."""
    return time.perf_counter() - _thread.compile_seconds


@contextmanager
def without_waiting() -> Iterator[None]:
    """A context in which a kernel that another process is compiling raises `Busy`."""
    _thread.waits = False
    try:
        yield
    finally:
        _thread.waits = True


def watch_compiler(on_change: Callable[[bool], None]) -> Callable[[], None]:
    """Report whether any thread waits for a kernel to be compiled, from that thread. Returns the way to stop."""
    _watchers.append(on_change)
    return lambda: _watchers.remove(on_change)


@contextmanager
def _announced() -> Iterator[None]:
    def announce() -> None:
        for watcher in tuple(_watchers):
            watcher(bool(_compiling))

    _compiling.add(threading.get_ident())
    announce()
    try:
        yield
    finally:
        _compiling.discard(threading.get_ident())
        announce()
