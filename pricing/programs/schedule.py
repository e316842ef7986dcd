"""When something may happen."""

from dataclasses import dataclass, field

import numpy as np

from pricing.numerics.compiled import Floats, Ints

# Two times closer than this many years (3 ms) are one date.
SAME_TIME = 1e-10


@dataclass(frozen=True, eq=False)
class Dates:
    """Listed times in years; or, if `continuous`, every moment from `start` on."""

    times: Floats = field(default_factory=lambda: np.empty(0))
    continuous: bool = False
    start: float = 0.0

    @classmethod
    def of(cls, schedule: int | tuple[float, ...] | str, maturity: float) -> "Dates":
        if isinstance(schedule, str):
            return cls(continuous=True)
        if isinstance(schedule, int):
            return cls(np.arange(1, schedule + 1) / schedule * maturity)
        return cls(np.minimum(np.array(schedule, dtype=float), maturity))

    def shifted(self, years: float) -> "Dates":
        """The dates as they stand so much later."""
        times = self.times[self.times >= years - SAME_TIME]
        return Dates(np.maximum(times - years, 0.0), self.continuous, max(self.start - years, 0.0))

    @property
    def today(self) -> bool:
        if self.continuous:
            return self.start <= SAME_TIME
        return bool(self.times.size and self.times[0] <= SAME_TIME)


def stepped(value: float | tuple[tuple[float, float], ...], times: Floats) -> Floats:
    """A step function's value at some times. Each level holds from its own time on, and the first before it too."""
    if not isinstance(value, tuple):
        return np.full(times.size, value, float)
    starts, levels = np.array(value).T
    return levels[np.maximum(np.searchsorted(starts, times + 1e-8) - 1, 0)]


def first_step(value: float | tuple[tuple[float, float], ...] | None) -> float:
    """The time at which a step function begins."""
    return value[0][0] if isinstance(value, tuple) else -np.inf


def distinct(times: Floats) -> Floats:
    """The times in order, with each run of indistinguishable ones kept once."""
    ordered = np.sort(times)
    keep = np.ones(ordered.size, dtype=bool)
    keep[1:] = ordered[1:] - ordered[:-1] > SAME_TIME
    return ordered[keep]


def nearest_steps(grid: Floats, times: Floats) -> Ints:
    """The index in `grid` of each time."""
    return ((grid[:-1] + grid[1:]) / 2).searchsorted(times)
