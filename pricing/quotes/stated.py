"""The spot, the date and the rates, as the user or else the file states them."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from pricing.case.fields import LARGEST_AMOUNT, SMALLEST_AMOUNT
from pricing.case.values import is_list, read_date, read_number, within
from pricing.errors import CaseError, fault
from pricing.models.smile.market import LocalVolatility
from pricing.numerics.compiled import Floats
from pricing.quotes import titles
from pricing.quotes.fx import read_delta
from pricing.quotes.layouts import Layout
from pricing.quotes.par import read_curve
from pricing.quotes.records import Facts, Quotes, as_curve
from pricing.quotes.sheet import Sheet, has_figure

# Pairs priced above this, such as the yen's, count forward points in hundredths.
LARGE_PAIR = 20


def from_user(source: str, spot: Any, valuation_date: Any, delta: Any) -> Facts:
    facts = Facts(source, delta=None if delta is None else read_delta(delta))
    try:
        facts.spot = None if spot is None else within(read_number(spot), SMALLEST_AMOUNT, LARGEST_AMOUNT)
    except ValueError as error:
        raise fault("spot", str(error)) from None
    try:
        facts.today = None if valuation_date is None else read_date(valuation_date)
    except ValueError as error:
        raise fault("valuation_date", str(error)) from None
    return facts


def take_rate(rate: Any, facts: Facts) -> None:
    """Take the user's rate: a number, a curve of zero rates, or the path of a par curve."""
    try:
        if isinstance(rate, os.PathLike) or (isinstance(rate, str) and (os.path.exists(rate) or not has_figure(rate))):
            rate = read_curve(Path(rate), facts.today, facts.notes)
        read = LocalVolatility.abouts()["rate"].read(rate)
        if is_list(read) and not all(isinstance(time, float) for time, _ in read):
            raise ValueError("Give the curve's times in years.")
        facts.rate = read
    except CaseError as error:
        raise fault("rate", " ".join(problem.text for problem in error.problems)) from None
    except ValueError as error:
        raise fault("rate", str(error)) from None


def _rates(sheet: Sheet, cells: list[Any], heading: Any = "") -> Floats:
    found = sheet.rates(cells, heading)
    return np.where(np.abs(found) <= 1, found, np.nan)


def from_titles(sheet: Sheet, stated: dict[str, Any], facts: Facts) -> None:
    if facts.spot is None and SMALLEST_AMOUNT <= (spot := sheet.number(stated.get("spot"))) <= LARGEST_AMOUNT:
        facts.spot = spot
    if "today" in stated and (day := titles.day_in(sheet, stated["today"])):
        facts.take_date(day)
    rate, paid = (float(_rates(sheet, [stated.get(role, "")])[0]) for role in ("rate", "yield"))
    facts.rate, facts.dividend_yield = (None if np.isnan(each) else each for each in (rate, paid))
    facts.american = {"a": True, "e": False}.get(str(stated.get("style", ""))[:1].lower())


def from_columns(layout: Layout, quotes: Quotes, facts: Facts) -> None:
    sheet, (expiries, index) = layout.sheet, np.unique(quotes.years, return_inverse=True)

    def by_expiry(role: str) -> tuple[Floats, Floats]:
        if role not in layout.shared:
            return expiries[:0], expiries[:0]
        cells, heading = layout.cells(role, quotes), layout.heading(role)
        values = _rates(sheet, cells, heading) if role in ("rate", "yield") else sheet.numbers(cells)
        known = (values > 0) if role in ("spot", "forward") else ~np.isnan(values)
        filled = np.unique(index[known])
        return expiries[filled], np.array([np.median(values[known & (index == each)]) for each in filled])

    if facts.spot is None and (spots := by_expiry("spot")[1]).size:
        facts.spot = float(spots[0])
    if (rates := by_expiry("rate"))[0].size:
        facts.rate = as_curve(*rates)
    if (yields := by_expiry("yield"))[0].size:
        facts.dividend_yield = as_curve(*yields)
    times, forwards = by_expiry("forward")
    if not times.size and facts.spot and (points := by_expiry("points"))[0].size:
        pip = 0.01 if facts.spot > LARGE_PAIR else 1e-4
        facts.notes.append(f"A forward point was taken as {pip:g}.")
        times, forwards = points[0], facts.spot + pip * points[1]
    facts.forwards = {time: each for time, each in zip(times.tolist(), forwards.tolist(), strict=True) if each > 0}
