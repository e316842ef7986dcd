"""The path states: all that a claim remembers of where the spot has been."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from pricing.programs.structures.script import Script


@dataclass(frozen=True)
class Average:
    """A running sum, carried as the average that it implies.

    `weight` is what the past counts for: a number of fixings, or years if averaging is continuous.
    """

    geometric: bool
    so_far: float
    weight: float
    counts_today: bool

    @property
    def label(self) -> str:
        return "Geometric average" if self.geometric else "Average"


@dataclass(frozen=True)
class Extreme:
    """The running maximum (`sign` +1) or minimum (-1)."""

    sign: int
    so_far: float
    name: str = ""

    @property
    def label(self) -> str:
        return self.name or ("Maximum" if self.sign > 0 else "Minimum")


@dataclass(frozen=True)
class Counter:
    """Observations at or above (`sign` +1) or below (-1) a level. It knocks on reaching `window`.

    A knock-out pays `rebate` as it knocks. A knock-in that never knocks pays it at maturity.
    A count that `permits_call` does neither, and may fall back. With a `duration` the count is a
    clock, of which `elapsed` has run, until `Claim.on` turns both into steps.
    """

    sign: int
    level: float
    knocks_in: bool
    rebate: float = 0.0
    window: int = 1
    consecutive: bool = False
    so_far: int = 0
    level_name: str = "Barrier"
    permits_call: bool = False
    duration: float = 0.0
    elapsed: float = 0.0

    @property
    def is_barrier(self) -> bool:
        """Whether one touch knocks it."""
        return self.window == 1 and not self.duration and not self.permits_call

    @property
    def label(self) -> str:
        return "Touched" if self.window == 1 else "Count"

    @property
    def threshold(self) -> float:
        """The level, eased so that a node placed on it touches it despite rounding."""
        return self.level * (1 - self.sign * 1e-10)

    def reached_by(self, spot: float) -> bool:
        return self.sign * (spot - self.threshold) >= 0

    @property
    def knocked(self) -> bool:
        return not self.permits_call and (
            self.elapsed >= self.duration if self.duration else self.so_far >= self.window
        )

    def after(self, spots: Iterable[float]) -> "Counter":
        """The count once these have been observed."""
        count = self.so_far
        for spot in spots:
            if count < self.window or self.permits_call:
                count = min(count + 1, self.window) if self.reached_by(spot) else count * (not self.consecutive)
        return replace(self, so_far=count)

    def within(self, dates: int) -> "Counter":
        """Counts that so many dates cannot reach need no states."""
        return replace(self, window=min(self.window, self.so_far + dates + 1))


PathState = Average | Extreme | Counter | Script | None
