"""Giving freed memory back to the system.

The GNU C library keeps a heap for each thread, and holds on to what each has freed. A long day of large arrays on many
threads would then only ever grow.
"""

import ctypes
import sys
from contextlib import suppress

_M_ARENA_MAX = -8


def use_one_heap() -> None:
    _call("mallopt", _M_ARENA_MAX, 1)


def return_free_memory() -> None:
    _call("malloc_trim", 0)


def _call(name: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            getattr(ctypes.CDLL(None), name)(*arguments)
