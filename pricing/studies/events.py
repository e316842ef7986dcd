"""Any case as its events, for an editor to show."""

from typing import NamedTuple

import numpy as np

from pricing.case.reading import Case, read_case
from pricing.errors import CaseError
from pricing.numerics.compiled import Floats
from pricing.programs.program import Event

# A grid of a continuous state takes seconds to reach the usual tolerance.
CUSTOM_TOLERANCE = 1e-3


class Lane(NamedTuple):
    """When an event may still happen, in years from today: at each of `times`, or if `continuous` between the two.

    `paid` are the later times at which its cash arrives.
    """

    times: Floats
    continuous: bool
    paid: Floats


def written_as_events(case: Case) -> Case:
    """A custom contract that pays the same, in the same market. Raises `CaseError` if there can be none."""
    mapping = case.to_dict()
    if "events" in mapping["contract"]:
        return case
    if getattr(case.market, "spot_date", None) is not None and getattr(case.contract, "paid_at", None) is not None:
        raise CaseError("Events have no day of delivery for the forward to grow to. Remove spot_date first.")
    terms = case.contract.as_events(case.market.model(case.contract.life))
    contract = {"type": "custom"} | {name: value for name, value in terms.items() if value != {}}
    return read_case(mapping | {"contract": contract, "method": {"tolerance": CUSTOM_TOLERANCE}})


def lanes(case: Case) -> dict[int, Lane]:
    """The lanes of a case that is written as events, by each event's number. One with no date left has none."""
    market = case.market.model(case.contract.life)
    return {event.number: _lane(event) for event in case.contract.resolve(market).as_program(market).events}


def _lane(event: Event) -> Lane:
    lags = event.lags_at(event.times) if event.deferred and not event.continuous else np.zeros(event.times.size)
    return Lane(event.times, event.continuous, (event.times + lags)[lags > 0])
