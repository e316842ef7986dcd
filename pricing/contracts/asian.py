"""Options on an average."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean, geometric_mean
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from pricing.case.fields import Draft, choice, flag, length, past_price, past_prices
from pricing.case.spelling import day_of
from pricing.contracts.contract import Observed, spoken
from pricing.contracts.option import CONTINUOUS, ON_DATES, Observations, Option
from pricing.errors import fault
from pricing.models.market import DatedMarket
from pricing.models.model import Model
from pricing.programs.program import Program
from pricing.programs.schedule import Dates
from pricing.programs.structures.claim import Claim, Payoff
from pricing.programs.structures.states import Average

if TYPE_CHECKING:
    from pricing.case.method import Method


class Averaging(Option, Observed):
    """The terms of an average, of a stock or of a rate."""

    observations: Observations = "continuous"
    include_start: Annotated[
        bool | None,
        flag(
            "Count today",
            "Whether today is a fixing. By default it is only if averaging is continuous.",
            blank="if continuous",
        ),
    ] = None
    past_fixings: Annotated[
        tuple[float, ...],
        past_prices("Past fixings", "Fixings already taken.", when=ON_DATES, blank="none"),
    ] = ()
    elapsed: Annotated[
        float,
        length("Elapsed", "How long averaging has already run.", past=True, when=CONTINUOUS),
    ] = 0.0
    average_so_far: Annotated[
        float | None, past_price("Average so far", "The average over the elapsed time.", when=CONTINUOUS, blank="none")
    ] = None
    _fixed_today: bool = PrivateAttr(False)

    @model_validator(mode="after")
    def _check_history(self) -> Self:
        if self.observations == "continuous":
            if self.taken:
                raise fault(
                    "past_fixings" if self.past_fixings else "fixings",
                    "A continuous average has none. Give elapsed and average_so_far, or dated observations.",
                )
            if self.elapsed and self.average_so_far is None:
                raise fault("average_so_far", f"A value is needed, since elapsed is {self.elapsed:g}.")
            if self.average_so_far is not None and "elapsed" not in self.model_fields_set:
                raise fault("elapsed", "A value is needed: it says how much the average so far weighs.")
        elif self.elapsed or self.average_so_far is not None:
            name = "elapsed" if self.elapsed else "average_so_far"
            raise fault(name, "It belongs to a continuous average. With dated observations give past_fixings.")
        elif not (self.observations or self.taken or self.include_start):
            raise fault("observations", "There is nothing to average. Give a date or a past fixing.")
        return self

    @classmethod
    def sums_up_the_past(cls, fields: Draft, observations: int) -> bool:
        return isinstance(past := fields.get("past_fixings"), list | tuple) and len(past) == observations

    def settled_in(self, market: DatedMarket, moments: Draft) -> Self:
        today = market.valuation_date and day_of(market.valuation_date)
        if not (self.include_start and self.fixings and day_of(self.fixings[-1][0]) == today):
            return self
        dated = self.model_copy()
        dated._fixed_today = True
        return dated

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        yield from super().unused(market, method)
        if self.observations == "continuous":
            if not method.takes_steps:
                yield "include_start", "one instant adds nothing to a continuous average"
            if not self.elapsed:
                yield "average_so_far", "elapsed is 0"
        elif self.include_start is not None and (self._fixed_today or Dates.of(self.observations, self.maturity).today):
            yield "include_start", "today is an observation already"

    @property
    def taken(self) -> list[float]:
        return [*self.past_fixings, *self.fixed]

    def averaged(self, payoff: Payoff, spot: float, *, geometric: bool) -> Claim:
        dates = Dates.of(self.observations, self.maturity)
        counts_today = dates.continuous if self.include_start is None else self.include_start
        so_far, weight = spot, 0.0
        if self.taken:
            so_far, weight = (geometric_mean if geometric else fmean)(self.taken), float(len(self.taken))
        elif self.elapsed and self.average_so_far is not None:
            so_far, weight = self.average_so_far, self.elapsed
        if counts_today and not (dates.today or self._fixed_today):
            dates = Dates(np.concatenate([[0.0], dates.times]))
        return self.claim(payoff, Average(geometric, so_far, weight, counts_today), dates)

    @property
    def spoken_past(self) -> str:
        return f", after {len(self.taken)} past fixings" if self.taken else ""


class Asian(Averaging):
    rare = ("include_start", "past_fixings", "elapsed", "average_so_far")

    average: Annotated[
        str, choice("Average", "The mean of the fixings, or of their logarithms.", "arithmetic", "geometric")
    ] = "arithmetic"

    @model_validator(mode="after")
    def _check_signs(self) -> Self:
        for name, values in (("past_fixings", self.past_fixings), ("average_so_far", [self.average_so_far])):
            low = min((each for each in values if each is not None), default=1)
            if low <= 0 and not self.takes_any_sign:
                raise fault(name, f"{low:g} has no logarithm, so it must be above 0 in a geometric average.")
        return self

    @property
    def takes_any_sign(self) -> bool:
        return self.average == "arithmetic"

    def resolve(self, market: Model) -> Claim | Program:
        claim = self.averaged(self.state_payoff(), market.spot, geometric=self.average == "geometric")
        return claim if claim.terms.start > 0 else _from_below_zero(claim, market)

    def describe(self) -> str:
        average = f"the {self.average} average"
        return f"{self.pays(average, average)} The spot is averaged {spoken(self.observations)}{self.spoken_past}."


def _from_below_zero(claim: Claim, market: Model) -> Claim | Program:
    """What pays the same as a claim whose average so far is not positive. The fast paths take its logarithm."""
    (spot_weight, weight, cash), so_far, past = claim.payoff, claim.terms.start, claim.state.past_weight
    if spot_weight or claim.early_exercise:
        return claim.as_program(market)
    # The past's part of the final average is known, so any of it can move to the strike.
    dates = claim.observations
    moved = weight * (so_far - market.spot) * past / (past + (claim.maturity if dates.continuous else dates.times.size))
    note = (
        f"The average so far is {so_far:.6g}. It is priced, and drawn, as one of {market.spot:.6g} with the strike "
        f"at {abs(cash + moved):.6g}, which pays the same."
    )
    state = replace(claim.state, so_far=market.spot)  # type: ignore[call-arg]
    return replace(claim, payoff=Payoff(0, weight, cash + moved), state=state, warnings=(*claim.warnings, note))
