"""A contract written as formulas."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from pricing.case.fields import Parameters, Schedule, formula, named_numbers, schedule
from pricing.case.method import Method
from pricing.contracts.contract import Observed, spoken, spoken_years
from pricing.contracts.option import Exercisable
from pricing.contracts.templates import TEMPLATES
from pricing.errors import CaseError, Problem, fault
from pricing.programs.parser import check_names
from pricing.programs.schedule import Dates
from pricing.programs.structures.claim import Claim, Payoff
from pricing.programs.structures.roll import observe_script
from pricing.programs.structures.script import VARIABLES, Script

FORMULAS = ("start", "update", "coupon", "ends_when", "payoff")


class Custom(Exercisable, Observed):
    presets = TEMPLATES
    so_far = ("start",)

    observations: Annotated[Schedule, schedule("Observations", "When the state is updated.", initial=lambda _: 12)] = (
        "continuous"
    )
    start: Annotated[str | None, formula("Start", "X before any observation. It reads today's spot.", blank="0")] = None
    update: Annotated[str | None, formula("Update", "The new X on each observation.", blank="X")] = None
    coupon: Annotated[str | None, formula("Coupon", "Paid on each observation, after the update.", blank="0")] = None
    ends_when: Annotated[
        str | None,
        formula("Ends when", "If it holds on an observation, the payoff is paid and all ends.", blank="never"),
    ] = None
    payoff: Annotated[
        str,
        formula(
            "Payoff", "Paid at maturity, on exercise, or when it ends.", initial=lambda spot: f"max(S - {spot:g}, 0)"
        ),
    ]
    parameters: Annotated[Parameters, named_numbers(tuple(VARIABLES))] = Parameters()

    @classmethod
    def sums_up_the_past(cls, fields: Any, observations: int) -> bool:
        return False

    @classmethod
    def fixings_needed(cls, fields: Any, observations: int) -> int:
        return observations * Script({name: fields[name] for name in FORMULAS if name in fields}, {}).observes

    @property
    def formulas(self) -> dict[str, str]:
        return {name: text for name in FORMULAS if (text := getattr(self, name)) is not None}

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        problems = []
        for name, text in self.formulas.items():
            try:
                check_names(text, names_for(name, self.parameters))
            except ValueError as error:
                problems.append(Problem(name, str(error)))
        if problems:
            raise CaseError(*problems)
        if self.fixings and Script(self.formulas, self.parameters).reads("t", "update", "ends_when"):
            raise fault("fixings", "Formulas that read t cannot replay the past. Put today's state in start instead.")
        return self

    def resolve(self, spot: float) -> Claim:
        script, _, ended = observe_script(
            Script(self.formulas, self.parameters).started(spot), np.zeros(len(self.fixings)), self.fixed
        )
        dates = Dates.of(self.observations if script.observes else (), self.maturity)
        if ended:
            return self.claim(Payoff(0, 0, 0), None, None, "It ended on a past observation, so nothing is left.")
        # Today is the start's business, so a continuous schedule begins just after it.
        return self.claim(Payoff(0, 0, 0), script, replace(dates, start=1e-9) if dates.continuous else dates)

    def unused(self, spot: float, method: Method) -> Iterator[tuple[str, str]]:
        yield from super().unused(spot, method)
        script = Script(self.formulas, self.parameters)
        if not script.observes:
            for name in ("observations", "fixings"):
                yield name, "no formula acts on an observation"
        if not any(script.reads(state, "coupon", "ends_when", "payoff") for state in ("X", "X_prev")):
            for name in ("start", "update"):
                yield name, "nothing that is paid reads X"
        for name in self.parameters:
            if not script.reads(name):
                yield f"parameters.{name}", "no formula reads it"

    def pinned_past(self, spot: float) -> dict[str, Any]:
        script = Script(self.formulas, self.parameters)
        return {"start": f"{script.started(spot).so_far:.12g}"} if script.reads("S", "start") else {}

    def describe(self) -> str:
        events = [
            words
            for name, words in (("update", "updates X"), ("coupon", "pays the coupon"), ("ends_when", "may end"))
            if name in self.formulas
        ]
        each = f"Observed {spoken(self.observations)}, it {', then '.join(events)}. " if events else ""
        early = "" if self.exercise == "european" else ", or earlier if the holder chooses"
        return f"{each}It pays the payoff in {spoken_years(self.maturity)}{early}."


def names_for(formula: str, given: Any) -> list[str]:
    """What a formula may read."""
    return [*(name for name in VARIABLES if formula != "start" or not name.startswith("X")), *given]
