"""What a note's levels are measured on: a stock against its initial fixing, or the worst, best or mean of several."""

from datetime import date
from typing import NamedTuple

from pricing.case.spelling import day_of
from pricing.contracts.replay import Fixings, fixing_on
from pricing.contracts.scripted import Setting, Terms
from pricing.errors import fault
from pricing.models.basket.model import Basket
from pricing.models.model import Model

_JOINED = {"worst_of": "min({})", "best_of": "max({})"}


class Performance(NamedTuple):
    """A note's level, as a `formula` that is worth `unit` at the initial fixing.

    An initial fixing that is still to come is a `state`, which `events` set. Past ones are those of the days `taken`.
    """

    formula: str
    unit: float
    parameters: Terms
    state: Terms
    events: list[Terms]
    taken: list[date]

    def compared(self, operator: str, name: str, level: float | None, parameters: Terms) -> str:
        """The condition, with its level added to the parameters. With no level it is empty."""
        if level is None:
            return ""
        parameters[name] = round(level * self.unit, 12)
        return f"{self.formula} {operator} {name}"


def spots_of(market: Model) -> dict[str, float]:
    return dict(market.quoted) if isinstance(market, Basket) else {"S": market.spot}


def is_fixed(start: date | None, market: Model, fixings: Fixings) -> bool:
    """Whether every underlying has a fixing on that day."""
    days = ({day_of(day) for day, _ in market.histories.get(name, fixings)} for name in spots_of(market))
    return start is not None and all(day_of(start) in each for each in days)


def performance_of(setting: Setting, basket: str, initial: tuple[float, ...]) -> Performance:
    market, start, taken = setting.market, setting.dating.start, []
    spots, fixings = spots_of(market), vars(setting.contract)["fixings"]
    if initial and len(initial) != len(spots):
        needed = (
            f"{len(spots)} assets, so give as many, in their order" if len(spots) > 1 else "one underlying, so give one"
        )
        raise fault("contract.initial", f"The market has {needed}.")
    fixed = is_fixed(start, market, fixings)
    if not initial and start and (fixed or setting.begun < 0):
        initial = tuple(fixing_on(start, "which is the initial one", fixings, market.histories, name) for name in spots)
        if min(initial) <= 0:
            raise fault("contract.initial", "The fixing on the start date is not above 0. Give this instead.")
    if start and fixed:
        at_the_start = tuple(fixing_on(start, "", fixings, market.histories, name) for name in spots)
        taken = [day_of(start)] if initial == at_the_start else []
    firsts = {f"initial_{name}": each for name, each in zip(spots, initial or spots.values(), strict=True)}
    ahead = not initial and setting.begun > 0
    if "S" in spots and not ahead:
        return Performance("S", firsts["initial_S"], {}, {}, [], taken)
    parts = [f"{name} / initial_{name}" for name in spots]
    joined = _JOINED[basket].format(", ".join(parts)) if basket in _JOINED else f"({' + '.join(parts)}) / {len(parts)}"
    formula = joined if parts[1:] else parts[0]
    if ahead:
        strike = {"name": "Initial fixing", "on": [start], "set": {f"initial_{name}": name for name in spots}}
        return Performance(formula, 1.0, {}, firsts, [strike], [])
    return Performance(formula, 1.0, firsts, {}, [], taken)
