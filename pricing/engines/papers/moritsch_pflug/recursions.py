"""Moritsch and Pflug, sections 2.4, 3.2 and 3.3: cash flows that can be moved onto single nodes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pricing.engines.papers.moritsch_pflug.periods import Periods, Valuation
from pricing.numerics.compiled import Floats


class Moved(NamedTuple):
    """A payment, or a part of it, as values at the nodes of an earlier date."""

    payment: int
    date: int
    values: Floats


def backward(periods: Periods, parts: Iterable[Moved]) -> Valuation:
    """Roll the parts back to the root. State prices only share the price out among the dates."""
    due: dict[int, Floats | float] = defaultdict(float)
    shares: dict[int, float] = defaultdict(float)
    for payment, date, values in parts:
        due[max(date, 0)] += values
        shares[payment] += float(periods.state_prices(date) @ values)
    last = periods.note.periods
    values = due[last] * periods.ones(last)
    for date in range(last - 1, -1, -1):
        values = due[date] + periods.back(values, date + 1, date)
    return periods.valuation(shares)._replace(price=float(values[0]))


def forward(periods: Periods, parts: Iterable[Moved]) -> Valuation:
    """Each node's cash flow times its state price."""
    shares: dict[int, float] = defaultdict(float)
    for payment, date, values in parts:
        shares[payment] += float(periods.state_prices(date) @ values)
    return periods.valuation(shares)


def delayed(periods: Periods) -> Iterator[Moved]:
    """Move each payment to the date of its one fixing, where it is worth itself times a zero bond.

    For a delay of one that bond is the node's own discount factor, so nothing is rolled back.
    """
    for k, span in periods.payments():
        paid = periods.note.flows.pay(k, span, periods.rates(span[0])[:, None])
        yield Moved(k, span[0], paid * periods.bond(span[0], k))


def additive(periods: Periods) -> Iterator[Moved]:
    """Move each term of a sum as a delayed cash flow. One payment's terms share a single rolling back of its bond."""
    if periods.note.form == "single":
        yield from delayed(periods)
        return
    for k, span in periods.payments():
        bond, date = periods.ones(k), k
        for fixing in reversed(span):
            bond, date = periods.back(bond, date, fixing), fixing
            yield Moved(k, fixing, bond * periods.note.flows.term(k, span, fixing, periods.rates(fixing)))
