"""The path states of the built-in options: all that one remembers of where the spot has been.

Each says how kernels read it, how it ages, and how it is written as events.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

from pricing.programs.structures import rules

Terms = dict[str, Any]


class Written(NamedTuple):
    """A state as events, which lack only their schedule. `value` is its name in a payoff, and an option may be
    exercised only where it is `alive`."""

    state: dict[str, float] = {}  # noqa: RUF012
    parameters: dict[str, float] = {}  # noqa: RUF012
    events: tuple[Terms, ...] = ()
    value: str = ""
    alive: str = ""


@dataclass(frozen=True)
class Stateless:
    """The state with no memory at all, and the base of the others."""

    label: ClassVar[str] = ""
    kind: ClassVar[str] = ""
    # Whether it takes values between a lattice's nodes, and whether those are weighted means of its fixings.
    continuous: ClassVar[bool] = False
    averages: ClassVar[bool] = False
    # Whether it only ever holds a spot that was seen, and so stays on the levels of a level lattice.
    on_nodes: ClassVar[bool] = False

    def __bool__(self) -> bool:
        return bool(self.kind)

    @property
    def feature(self) -> str:
        """What an engine must know of.

        It goes by the exact class, so that no engine takes a new state for the one that it is derived from.
        """
        return FEATURES.get(type(self)) or f"the state {type(self).__name__}"

    @property
    def past_weight(self) -> float:
        return 0.0

    @property
    def clock(self) -> float:
        """The years that must pass for it to knock, or 0 if it counts none."""
        return 0.0

    @property
    def knocked(self) -> bool:
        return False

    def terms(self, terms: rules.Terms) -> rules.Terms:
        return terms

    def aged(self, terms: rules.Terms, spot: float, observations: float, years: float) -> Self:
        """The state after so many observations at one spot, or so many years of them if they are continuous."""
        return self

    def on_steps(self, step: float) -> Self:
        """The state with a clock turned into a count of steps of this length."""
        return self

    def at_least_at(self, strike: float) -> Self:
        """An extreme that starts no worse than the strike, which pays the same."""
        return self

    def at_one_touch(self) -> Self:
        """A count that is full at its first observation."""
        return self

    def thinned(self, every: int) -> Self:
        """What stands for it if only one observation in so many is made."""
        return self

    def following(self, spot: float) -> Self:
        return self

    @property
    def sees_today(self) -> bool:
        """Whether today's spot counts, though today is no observation."""
        return False

    def safe_side(self, spot: float, distance: float) -> int:
        """As `Owed.safe_side`, if today is observed."""
        return 0

    def levels(self) -> dict[str, float]:
        return {}

    def written(self, underlying: str, continuous: bool) -> Written:
        return Written()


@dataclass(frozen=True)
class Average(Stateless):
    """A running sum, carried as the average that it implies.

    `weight` is what the past counts for: a number of fixings, or years if averaging is continuous.
    """

    geometric: bool
    so_far: float
    weight: float
    counts_today: bool

    kind, continuous, averages = "level", True, True

    @property
    def label(self) -> str:  # type: ignore[override]
        return "Geometric average" if self.geometric else "Average"

    @property
    def feature(self) -> str:
        return GEOMETRIC if self.geometric and super().feature == ARITHMETIC else super().feature

    @property
    def past_weight(self) -> float:
        return self.weight

    def terms(self, terms: rules.Terms) -> rules.Terms:
        return terms._replace(kind=rules.GEOMETRIC if self.geometric else rules.MEAN, start=self.so_far)

    def aged(self, terms: rules.Terms, spot: float, observations: float, years: float) -> Self:
        so_far = rules.observe(terms, self.so_far, spot, observations / (self.weight + observations))
        return replace(self, so_far=so_far, weight=self.weight + observations)

    def thinned(self, every: int) -> Self:
        return replace(self, weight=self.weight / every)

    def following(self, spot: float) -> Self:
        """The average once the spot has moved. One with no past starts from wherever the underlying is."""
        return self if self.weight else replace(self, so_far=spot)

    def written(self, underlying: str, continuous: bool, share: str = "") -> Written:
        """The average as events.

        `share` is the formula of a fixing's weight in the new average, if the usual one will not do.
        """
        past = f" + {self.weight!r}" * bool(self.weight)
        share = share or (f"((t - last) / (t{past}) if t > last else 0)" if continuous else f"(1 / (n{past}))")
        update = f"average + ({underlying} - average) * {share}"
        sets = {"average": f"average * ({underlying} / average) ** {share}" if self.geometric else update}
        event: Terms = {"name": "Fixing", "set": sets}
        if continuous:
            event |= {"set": sets | {"last": "t"}, "repeats": True}
        return Written({"average": self.so_far} | ({"last": 0.0} if continuous else {}), {}, (event,), "average")


@dataclass(frozen=True)
class Extreme(Stateless):
    """The running maximum (`sign` +1) or minimum (-1). One with a `name` is a strike that resets."""

    sign: int
    so_far: float
    name: str = ""

    kind, continuous, on_nodes = "level", True, True

    @property
    def label(self) -> str:  # type: ignore[override]
        return self.name or ("Maximum" if self.sign > 0 else "Minimum")

    def terms(self, terms: rules.Terms) -> rules.Terms:
        return terms._replace(kind=rules.EXTREME, start=self.so_far, sign=float(self.sign))

    def aged(self, terms: rules.Terms, spot: float, observations: float, years: float) -> Self:
        return self.at_least_at(spot)

    def following(self, spot: float) -> Self:
        """The extreme once the spot has moved. Today's spot is always seen, though no strike resets to it."""
        return self.at_least_at(spot) if self.sees_today else self

    @property
    def sees_today(self) -> bool:
        return not self.name

    def at_least_at(self, strike: float) -> Self:
        return replace(self, so_far=(max if self.sign > 0 else min)(self.so_far, strike))

    def safe_side(self, spot: float, distance: float) -> int:
        return -self.sign * (abs(spot - self.so_far) <= distance)

    def levels(self) -> dict[str, float]:
        return {self.name: self.so_far} if self.name else {}

    def written(self, underlying: str, continuous: bool) -> Written:
        name = self.label.lower()
        event = {
            "name": "Reset" if self.name else "Observation",
            "set": {name: f"{'max' if self.sign > 0 else 'min'}({name}, {underlying})"},
        }
        return Written({name: self.so_far}, {}, (event,), name)


@dataclass(frozen=True)
class Counter(Stateless):
    """A count of observations at or above (`sign` +1) or below (-1) a level. It knocks on reaching `window`.

    A knock-out pays `rebate` as it knocks. A knock-in that never knocks pays it at maturity.
    A count that `permits_call` does neither, and may fall back. With a `duration` the count is a
    clock, of which `elapsed` has run, until `on_steps` turns both into steps.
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
    def kind(self) -> str:  # type: ignore[override]
        return "flag" if self.window == 1 else "count"

    @property
    def label(self) -> str:  # type: ignore[override]
        return "Touched" if self.window == 1 else "Count"

    @property
    def clock(self) -> float:
        return self.duration

    @property
    def is_barrier(self) -> bool:
        """Whether one touch knocks it."""
        return self.window == 1 and not self.duration and not self.permits_call

    @property
    def threshold(self) -> float:
        """The level, eased so that a node placed on it touches it despite rounding."""
        return self.level * (1 - self.sign * 1e-10)

    def reached_by(self, spot: float) -> bool:
        return self.sign * (spot - self.threshold) >= 0

    @property
    def knocked(self) -> bool:
        full = self.elapsed >= self.duration if self.duration else self.so_far >= self.window
        return not self.permits_call and full

    def after(self, spots: Iterable[float]) -> Self:
        """The count once these have been observed."""
        count = self.so_far
        for spot in spots:
            if count < self.window or self.permits_call:
                count = min(count + 1, self.window) if self.reached_by(spot) else count * (not self.consecutive)
        return replace(self, so_far=count)

    def at_one_touch(self) -> Self:
        return replace(self, window=1, so_far=min(self.so_far, 1))

    def thinned(self, every: int) -> Self:
        window = math.ceil(self.window / every)
        return replace(self, window=window, so_far=min(self.so_far // every, window - 1))

    def within(self, dates: int) -> Self:
        """The counter without the counts that so many dates cannot reach, which need no states."""
        return replace(self, window=min(self.window, self.so_far + dates + 1))

    def terms(self, terms: rules.Terms) -> rules.Terms:
        return terms._replace(
            kind=rules.COUNTER,
            start=float(self.so_far),
            sign=float(self.sign),
            threshold=self.threshold,
            window=self.window,
            consecutive=self.consecutive,
            knocks_in=self.knocks_in,
            rebate=float(self.rebate),
            permits_call=self.permits_call,
        )

    def aged(self, terms: rules.Terms, spot: float, observations: float, years: float) -> Self:
        if self.duration:
            return replace(self, elapsed=self.elapsed + years * self.reached_by(spot))
        return self.after([spot] * math.ceil(observations))

    def on_steps(self, step: float) -> Self:
        window = max(round(self.duration / step), 1)
        return replace(
            self, window=window, so_far=min(round(self.elapsed / step), window - 1), duration=0.0, elapsed=0.0
        )

    def safe_side(self, spot: float, distance: float) -> int:
        return (self.sign if self.reached_by(spot) else -self.sign) * (abs(spot - self.level) <= distance)

    def levels(self) -> dict[str, float]:
        return {self.level_name: self.level}

    def written(self, underlying: str, continuous: bool) -> Written:
        level = self.level_name.lower()
        beyond, parameters = f"{underlying} {'>=' if self.sign > 0 else '<='} {level}", {level: self.level}
        parameters |= {"rebate": self.rebate} if self.rebate else {}
        knock_out: Terms = {"name": "Knock-out", "end": True} | ({"pay": "rebate"} if self.rebate else {})
        survives = self.knocks_in or self.permits_call
        if self.window == 1 and not self.duration and not (self.permits_call and self.consecutive):
            if not survives:
                return Written({}, parameters, (knock_out | {"when": beyond},))
            event: Terms = {"name": "Touch", "when": beyond, "set": {"touched": "1"}}
            return Written({"touched": float(self.so_far)}, parameters, (event,), alive="touched")
        if self.permits_call and self.window == 1:
            return Written({}, parameters, alive=beyond)
        window, step = (repr(self.duration), "t - last") if self.duration else (str(self.window), "1")
        knocked = f"count >= {window}"
        back = "count" if not self.consecutive else f"count if {knocked} else 0" if self.knocks_in else "0"
        sets = {"count": f"min(count + {step}, {window}) if {beyond} else {back}"}
        event = {"name": "Count", "set": sets}
        state = {"count": float(self.so_far)}
        if self.duration:
            event |= {"set": sets | {"last": "t"}, "repeats": True}
            state = {"count": self.elapsed, "last": 0.0}
        if survives:
            return Written(state, parameters, (event,), alive=knocked)
        return Written(state, parameters, (event, knock_out | {"when": knocked}))


STATELESS, ARITHMETIC, GEOMETRIC = "no path state", "an arithmetic average", "a geometric average"
EXTREME, COUNTER = "an extreme", "a counter"
FEATURES: dict[type, str] = {Stateless: STATELESS, Average: ARITHMETIC, Extreme: EXTREME, Counter: COUNTER}
NO_STATE = Stateless()
