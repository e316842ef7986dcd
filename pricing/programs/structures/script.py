"""A path state whose rules are formulas. Everything here works over arrays that broadcast."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pricing.errors import fault
from pricing.programs.evaluate import evaluate
from pricing.programs.parser import names_in, parse

VARIABLES = {
    "S": "the spot",
    "X": "the path state",
    "X_prev": "the state before this date's update",
    "t": "the time in years",
    "n": "observations so far, this one included",
}
MOST_TURNS = 500


class Moment(NamedTuple):
    """One time of a grid. `number` counts the observations up to and including it."""

    time: float
    number: int
    observed: bool
    exercisable: bool
    last: bool


class Arrival(NamedTuple):
    """What the formulas say on arriving. `payoff` is 0 if nothing could pay it, and NaN marks what is undefined."""

    state: Any
    coupon: Any
    ends: Any
    payoff: Any

    def value(self, continuation: Any, moment: Moment) -> Any:
        """Maturity pays the payoff even if that is negative. Early exercise is a right."""
        if moment.last:
            return self.coupon + self.payoff
        going_on = np.maximum(continuation, self.payoff) if moment.exercisable else continuation
        return self.coupon + (np.where(self.ends != 0, self.payoff, going_on) if np.any(self.ends) else going_on)


@dataclass(frozen=True, eq=False)
class Script:
    """`so_far` is today's state, after `count` observations. Today is at time `clock` of the formulas."""

    formulas: Mapping[str, str]
    parameters: Mapping[str, float]
    so_far: float = 0.0
    count: int = 0
    clock: float = 0.0

    label = "State X"

    def reads(self, name: str, *formulas: str) -> bool:
        trees = (parse(text) for formula, text in self.formulas.items() if formula in formulas or not formulas)
        return any(each.value == name for tree in trees for each in names_in(tree))

    @cached_property
    def observes(self) -> bool:
        """Whether an observation does anything."""
        return any(name in self.formulas for name in ("update", "coupon", "ends_when")) or self.reads("n")

    def started(self, spot: float) -> "Script":
        names = self._names(Moment(0.0, 0, False, False, False), spot, 0.0, 0.0)
        state = float(self._formula("start", names, 0.0))
        if np.isnan(state):
            raise fault("contract.start", f"The formula has no finite value at S = {spot:.6g}. Mend it.")
        return replace(self, so_far=state)

    def turning_times(self, maturity: float) -> Any:
        """The years from today at which a condition on the time alone changes, so that a grid can meet them."""
        if not self.reads("t"):
            return np.empty(0)

        def margins_at(times: Any) -> Any:
            # The others lie along another axis, so whatever reads one of them is told by its shape.
            names = {**self.parameters, **dict.fromkeys(VARIABLES, np.ones((1, 1))), "t": self.clock + times}
            margins: list[Any] = []
            for name in sorted(self.formulas.keys() - {"start"}):
                self._formula(name, names, 0.0, margins)
            return np.array([each for each in margins if np.ndim(each) == 1]).reshape(-1, times.size)

        times = np.linspace(0, maturity, 4097)
        first = margins_at(times)
        condition, cell = (each[:MOST_TURNS] for each in np.nonzero((first[:, 1:] > 0) != (first[:, :-1] > 0)))
        low, width, start = times[cell], times[1], first[condition, cell]
        # A margin is 0 wherever its two sides count as equal, and the search stops as soon as it is there.
        found = start == 0
        for _ in range(44 if cell.size else 0):
            width /= 2
            margin = margins_at(low + width)[condition, np.arange(cell.size)]
            low = low + width * (~found & (margin * start >= 0))
            found |= margin == 0
        return low

    def update(self, moment: Moment, spots: Any, before: Any, margins: list[Any] | None = None) -> Any:
        return (
            self._formula("update", self._names(moment, spots, before, before), before, margins)
            if moment.observed
            else before
        )

    def moves(self, moment: Moment, spots: Any, before: Any, margins: list[Any] | None = None) -> tuple[Any, Any]:
        """The state after an observation, and whether that ends the contract."""
        state = self.update(moment, spots, before, margins)
        return state, self._formula("ends_when", self._names(moment, spots, state, before), 0.0, margins)

    def arrive(self, moment: Moment, spots: Any, before: Any, margins: list[Any] | None = None) -> Arrival:
        state = self.update(moment, spots, before, margins)
        names, coupon, ends, payoff = self._names(moment, spots, state, before), 0.0, 0.0, 0.0
        if moment.observed:
            coupon, ends = (self._formula(name, names, 0.0, margins) for name in ("coupon", "ends_when"))
        if moment.exercisable or (moment.observed and "ends_when" in self.formulas):
            payoff = self._formula("payoff", names, 0.0, margins)
        return Arrival(state, coupon, ends, payoff)

    def checked(
        self, moment: Moment, spots: Any, before: Any, reached: Any = True, margins: list[Any] | None = None
    ) -> Arrival:
        """`arrive`, where what is undefined is an error if it is `reached`, and otherwise 0."""
        arrival = self.arrive(moment, spots, before, margins)
        if not any(np.isnan(each).any() for each in arrival):
            return arrival
        needed = (True, True, True, moment.exercisable | (arrival.ends != 0))
        for name, values, used in zip(("update", "coupon", "ends_when", "payoff"), arrival, needed, strict=True):
            faulty, *at = np.broadcast_arrays(
                np.isnan(values) & used & reached, spots, before, before if name == "update" else arrival.state
            )
            if faulty.any():
                # The middle one is the likeliest, and so the easiest to check by hand.
                spot, previous, state = (each[faulty][faulty.sum() // 2] for each in at)
                where = f"S = {spot:.6g}, X = {state:.6g}" + f", X_prev = {previous:.6g}" * self.reads("X_prev", name)
                unobserved = not moment.number and self.reads("n", name)
                way_out = "Guard it, as in: a if n > 0 else 0" if unobserved else "Guard it with if and else"
                raise fault(
                    f"contract.{name}",
                    f"The formula {self.formulas[name][:60]} overflows or is undefined at {where}, "
                    f"t = {moment.time:.6g}, n = {moment.number}, which a path can reach. {way_out}.",
                )
        return Arrival(np.where(np.isnan(arrival.state), before, arrival.state), *map(np.nan_to_num, arrival[1:]))

    def path_values(self, moments: list[Moment], discounts: Any, spots: Any) -> Any:
        """The discounted cash of whole paths, one a row, if nobody exercises."""
        values, alive, state = np.zeros(len(spots)), np.ones(len(spots), bool), np.float64(self.so_far)
        for moment, discount, spot in zip(moments, discounts, spots.T, strict=True):
            if moment.observed or moment.last:
                moment = moment._replace(exercisable=moment.last)
                arrival = self.checked(moment, spot, state, alive)
                values += discount * alive * arrival.value(0.0, moment)
                state, alive = arrival.state, alive & (arrival.ends == 0)
        return values

    def _names(self, moment: Moment, spots: Any, state: Any, before: Any) -> dict[str, Any]:
        return {
            **self.parameters,
            "S": spots,
            "X": state,
            "X_prev": before,
            "t": moment.time,
            "n": float(moment.number),
        }

    def _formula(self, name: str, names: Mapping[str, Any], default: Any, margins: list[Any] | None = None) -> Any:
        return evaluate(parse(self.formulas[name]), names, margins) if name in self.formulas else default
