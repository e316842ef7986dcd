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


def timed_in_turn(*works, rounds=5):
    """Each work's value and median time. They take turns, so that a slow spell of the machine falls on all alike."""
    turns = [[timed(work, 0.3) for work in works] for _ in range(rounds)]
    return [(own[0][0], statistics.median(seconds for _, seconds in own)) for own in zip(*turns, strict=True)]
