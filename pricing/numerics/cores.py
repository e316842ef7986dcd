"""Independent pieces of work, shared among the cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

Piece = TypeVar("Piece")
Done = TypeVar("Done")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_all_cores(work: Callable[[Piece], Done], pieces: Sequence[Piece]) -> list[Done]:
    """The work's results, in order, so that nothing made of them depends on how many cores there are."""
    if min(cores(), len(pieces)) < 2:
        return [*map(work, pieces)]
    # numpy's way with overflow is each thread's own.
    quiet = np.errstate(**np.geterr())(work)
    pool = ThreadPoolExecutor(cores(), "paths")
    try:
        return list(pool.map(quiet, pieces))
    finally:
        pool.shutdown(cancel_futures=True)
