"""Giving freed memory back to the system."""

import ctypes
import sys
from contextlib import suppress


def return_free_memory() -> None:
    """The GNU C library keeps what each thread has freed, so a long day of large arrays would only ever grow."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
