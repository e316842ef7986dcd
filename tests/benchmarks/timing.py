"""Timing a warm call."""

import statistics
import time


def timed(work, seconds=1.5):
    """The value, and the median time of as many warm calls as fit."""
    value, times = work(), []
    while sum(times) < seconds or len(times) < 3:
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return value, statistics.median(times)
