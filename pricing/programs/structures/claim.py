"""The structure of a built-in option or convertible: a payoff that is linear in the spot and one path state."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats
from pricing.programs.owed import Outline, Owed
from pricing.programs.program import Program
from pricing.programs.schedule import SAME_TIME, Dates, distinct
from pricing.programs.structures import rules
from pricing.programs.structures.as_events import claim_as_events, program_from
from pricing.programs.structures.bond import Bond
from pricing.programs.structures.states import NO_STATE, Stateless
from pricing.programs.structures.timetable import choice_today

if TYPE_CHECKING:
    from pricing.models.model import Model
    from pricing.numerics.lattice import Lattice

OPTION, BOND = "an option", "a convertible's terms"
BOND_ACTIONS = {
    rules.EXERCISE: "Convert",
    rules.PUT: "Put",
    rules.CALL: "Call",
    rules.FORCED_EXERCISE: "Forced conversion",
}


class Payoff(NamedTuple):
    """max(spot_weight × spot + state_weight × state + cash, 0)."""

    spot_weight: float
    state_weight: float
    cash: float

    def __call__(self, spot: Floats | float, state: Floats | float) -> Floats:
        return np.maximum(self.spot_weight * spot + self.state_weight * state + self.cash, 0.0)


@dataclass(frozen=True, eq=False)
class Claim(Owed):
    """A built-in option or convertible. On a date the observation comes first, then any knock-out, then exercise.

    `exercise` holds the early dates only: maturity always pays. `stops` are the market's own dates.
    """

    maturity: float
    payoff: Payoff
    exercise: Dates = field(default_factory=Dates)
    state: Stateless = NO_STATE
    observations: Dates = field(default_factory=Dates)
    warnings: tuple[str, ...] = ()
    bond: Bond | None = None
    stops: Floats = field(default_factory=lambda: np.empty(0))

    subject, least_value = "an option on {}", 0.0

    @property
    def features(self) -> set[str]:
        return {OPTION, self.state.feature} | ({BOND} if self.bond else set())

    @property
    def has_state(self) -> bool:
        return self.state is not NO_STATE

    @property
    def watches_continuously(self) -> bool:
        return self.observations.continuous

    @property
    def notional(self) -> float:
        return abs(self.payoff.state_weight)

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
            self.maturity,
            self.payoff,
            bond=replace(self.bond, call_price=None, call_prices=(), puts=Dates()),
            stops=self.stops,
        )

    @property
    def duration(self) -> float:  # type: ignore[override]
        return self.state.clock

    def on(self, times: Floats) -> "Claim":
        """The claim on equal steps, where a clock becomes a count of them."""
        if not self.duration:
            return self
        return replace(self, state=self.state.on_steps(self.maturity / (times.size - 1)), observations=Dates(times[1:]))

    def lifted(self) -> "Claim":
        """The same claim with an extreme that starts no worse than the strike, which pays the same.

        The payoff is then linear in every state that can be reached.
        """
        state = self.state if self.strike is None else self.state.at_least_at(self.strike)
        return self if state == self.state else replace(self, state=state)

    @cached_property
    def terms(self) -> rules.Terms:
        """The flat form that kernels read."""
        terms = rules.Terms(rules.NO_STATE, *map(float, self.payoff))  # type: ignore[arg-type]
        if self.bond:
            terms = terms._replace(redemption=self.bond.redemption, window=0, risky=self.bond.credit_spread > 0)
        return self.state.terms(terms)

    def as_events(self, market: "Model") -> dict[str, Any]:
        return claim_as_events(self, market.underlying)

    def as_program(self, market: "Model", lattice: "Lattice | None" = None) -> Program:
        terms = claim_as_events(self.on(lattice.times) if lattice else self, market.underlying, lattice)
        return program_from(terms, warnings=self.warnings, stops=self.stops)

    def meeting(self, stops: Floats) -> "Claim":
        return replace(self, stops=stops) if stops.size or self.stops.size else self

    def rolled(self, years: float, market: "Model") -> tuple["Claim", float]:
        years, received, bond, state = min(years, self.maturity), 0.0, self.bond, self.state
        if bond:
            bond, received = bond.rolled(years)
        observations = self.observations.shifted(years)
        if passed := years if observations.continuous else self.observations.times.size - observations.times.size:
            state = state.aged(self.terms, market.spot, passed, years)
        times = {
            "maturity": self.maturity - years,
            "exercise": self.exercise.shifted(years),
            "observations": observations,
        }
        later = replace(self, state=state, bond=bond, **times)  # type: ignore[arg-type]
        if not state.knocked:
            return later, received
        note = f"It knocks {'in' if self.terms.knocks_in else 'out'} as the date rolls forward."
        later = replace(later, state=NO_STATE, observations=Dates(), warnings=(*self.warnings, note))
        return (later, 0.0) if self.terms.knocks_in else (replace(later, payoff=Payoff(0, 0, 0)), self.terms.rebate)

    def today(self, market: "Model") -> Callable[[float], float]:
        if self.state.continuous and not self.early_exercise and self.maturity > SAME_TIME:
            return lambda continuation: max(continuation, 0.0)
        choose = choice_today(self, market.spot)
        # No choice of the holder's can lose, so only rounding could make it negative.
        return lambda continuation: choose(max(continuation, 0.0))

    def ends_today(self, market: "Model") -> bool:
        if self.maturity <= SAME_TIME:
            return True
        # One instant adds nothing to a clock.
        terms, observed = self.terms, self.observations.today and not self.duration
        return observed and rules.knocked_out(terms, rules.observe(terms, terms.start, market.spot, 1.0))

    def safe_side(self, market: "Model", distance: float) -> int:
        return self.state.safe_side(market.spot, distance) if self.observations.today or self.state.sees_today else 0

    def following(self, market: "Model") -> "Claim":
        state = self.state.following(market.spot)
        return self if state == self.state else replace(self, state=state)

    def horizon(self) -> tuple[float, float]:
        """As `Owed.horizon`, where an average's price hardly bends on the scale of its next date."""
        soonest = super().horizon()[0]
        return soonest, self.maturity / 3 if self.state.averages else soonest

    def simpler(self) -> "Claim | None":
        """An option without early exercise, or a soft call without its counter."""
        if self.bond is None:
            return super().simpler()
        return None if (state := self.state.at_one_touch()) == self.state else replace(self, state=state)

    def thinned(self, most: int) -> "Claim":
        times = self.observations.times
        if (every := times.size // most) < 2:
            return self
        return replace(self, state=self.state.thinned(every), observations=Dates(times[::-every][::-1]))

    def unit(self, market: "Model") -> float:
        """A bond's face, a rate option's notional, a fixed strike, and failing those the spot."""
        if self.bond or "S" not in market.observables:
            return self.bond.face if self.bond else self.notional or 1.0
        return self.strike or market.spot

    def figures(self, market: Any, price: float) -> dict[str, float]:
        if self.bond is None:
            return {}
        parity = self.payoff.spot_weight * market.spot
        return {
            "parity": parity,
            "bond_floor": self.bond.straight_value(market.discounts),
            "conversion_premium": price / parity - 1,
            "accrued_interest": float(self.bond.accrued(np.zeros(1))[0]),
        }

    def lattice_wishes(self) -> dict[str, Any]:
        return {"equal_steps": bool(self.duration)}

    def outline(self) -> Outline:
        spot_weight, state_weight, cash = self.payoff
        strike = {"Strike": -cash / (state_weight or spot_weight)} if cash and (state_weight or spot_weight) else {}
        levels = {"Conversion price": self.bond.face / spot_weight} if self.bond else strike
        return Outline(
            self.state.label,
            self.state.kind,
            self.observations.times,
            self.exercise.continuous,
            levels | self.state.levels(),
            "" if self.state.continuous else next(iter(self.state.levels()), ""),
            BOND_ACTIONS if self.bond else {},
            self.payoff if any(self.payoff) else None,
            np.append(self.exercise.times, self.bond.puts.times if self.bond else []),
            next(iter(self.state.written("S", False).state), ""),
        )
