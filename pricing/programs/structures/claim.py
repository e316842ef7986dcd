"""A contract, resolved into what an algorithm needs to know."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats
from pricing.programs.schedule import SAME_TIME, Dates, distinct
from pricing.programs.structures import rules
from pricing.programs.structures.bond import Bond
from pricing.programs.structures.states import Average, Counter, Extreme, PathState


class Payoff(NamedTuple):
    """max(spot_weight × spot + state_weight × state + cash, 0)."""

    spot_weight: float
    state_weight: float
    cash: float

    def __call__(self, spot: Floats | float, state: Floats | float) -> Floats:
        return np.maximum(self.spot_weight * spot + self.state_weight * state + self.cash, 0.0)


@dataclass(frozen=True, eq=False)
class Claim:
    """On a date the observation comes first, then any knock-out, then exercise.

    `exercise` holds the early dates only: maturity always pays. `stops` are the market's own dates.
    """

    maturity: float
    payoff: Payoff
    exercise: Dates = field(default_factory=Dates)
    state: PathState = None
    observations: Dates = field(default_factory=Dates)
    warnings: tuple[str, ...] = ()
    bond: Bond | None = None
    stops: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def early_exercise(self) -> bool:
        return self.exercise.continuous or bool(self.exercise.times.size)

    @property
    def continuous(self) -> bool:
        """Whether anything happens between dates."""
        return self.exercise.continuous or self.observations.continuous

    @property
    def scale_free(self) -> bool:
        """Whether doubling the spot and the state doubles the payoff."""
        return self.payoff.cash == 0

    @property
    def strike(self) -> float | None:
        return abs(self.payoff.cash) or None

    @cached_property
    def dates(self) -> Floats:
        """Today, maturity, and every date between that a time grid must meet."""
        times = [self.observations.times, self.exercise.times, np.array([self.exercise.start]), self.stops]
        if bond := self.bond:
            times += [bond.coupon_times, bond.puts.times, np.array([bond.call_from * self.observations.continuous])]
        inner = distinct(np.concatenate(times))
        inner = inner[(inner > SAME_TIME) & (inner < self.maturity - SAME_TIME)]
        return np.concatenate([[0.0], inner, [self.maturity]])

    def european(self) -> "Claim":
        """The claim with no choices before maturity, for either side."""
        if self.bond is None:
            return replace(self, exercise=Dates())
        return Claim(
            self.maturity, self.payoff, bond=replace(self.bond, call_price=None, puts=Dates()), stops=self.stops
        )

    @property
    def duration(self) -> float:
        """The years that a clock must run, or 0 if there is none."""
        return self.state.duration if isinstance(self.state, Counter) else 0.0

    def on(self, times: Floats) -> "Claim":
        """The claim on equal steps, where a clock becomes a count of them."""
        state = self.state
        if not isinstance(state, Counter) or not state.duration:
            return self
        step = self.maturity / (times.size - 1)
        window = max(round(state.duration / step), 1)
        so_far = min(round(state.elapsed / step), window - 1)
        counter = replace(state, window=window, so_far=so_far, duration=0.0, elapsed=0.0)
        return replace(self, state=counter, observations=Dates(times[1:]))

    def lifted(self) -> "Claim":
        """The same claim with an extreme that starts no worse than the strike, which pays the same.

        The payoff is then linear in every state that can be reached.
        """
        state = self.state
        if not isinstance(state, Extreme) or self.strike is None:
            return self
        further = max if state.sign > 0 else min
        return replace(self, state=replace(state, so_far=further(state.so_far, self.strike)))

    @cached_property
    def terms(self) -> rules.Terms:
        """The flat form that kernels read."""
        spot_weight, state_weight, cash = map(float, self.payoff)
        terms, state = rules.Terms(rules.NO_STATE, spot_weight, state_weight, cash), self.state
        if self.bond:
            terms = terms._replace(redemption=self.bond.redemption, window=0, risky=self.bond.credit_spread > 0)
        if isinstance(state, Average):
            return terms._replace(kind=rules.GEOMETRIC if state.geometric else rules.MEAN, start=state.so_far)
        if isinstance(state, Extreme):
            return terms._replace(kind=rules.EXTREME, start=state.so_far, sign=float(state.sign))
        if isinstance(state, Counter):
            return terms._replace(
                kind=rules.COUNTER,
                start=float(state.so_far),
                sign=float(state.sign),
                threshold=state.threshold,
                window=state.window,
                consecutive=state.consecutive,
                knocks_in=state.knocks_in,
                rebate=float(state.rebate),
                permits_call=state.permits_call,
            )
        return terms
