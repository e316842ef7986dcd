"""Zero rates from a curve of par yields, such as the US Treasury's."""

import math
import re
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pricing.case.fields import LONGEST_YEARS
from pricing.case.values import read_date
from pricing.errors import CaseError, fault
from pricing.files.cells import Row
from pricing.numerics.compiled import Floats
from pricing.quotes.headings import TIMES, role_of, words
from pricing.quotes.sheet import Sheet, has_figure, is_blank, tenor_years

COUPON_YEARS, MOST_TENORS, OLDEST_DAYS = 0.5, 200, 10
_YIELDS = {"par", "yield", "yields", "rate", "rates", "zero", "coupon", "rendite", "zins"}


def _tenor(cell: Any) -> float | None:
    return tenor_years(cell + "y" if isinstance(cell, str) and re.fullmatch(r"DGS\d+", cell) else cell)


def _is_yield(cell: Any) -> bool:
    return bool(set(words(str(cell))) & _YIELDS)


def _fitness(row: Row) -> float:
    if (tenors := sum(bool(_tenor(cell)) for cell in row)) > 1:
        return 2 + tenors
    return 2 * (len(row) > 1 and any(role_of(cell)[0] in TIMES for cell in row) and any(map(_is_yield, row)))


def zero_rates(path: str | PathLike[str], valuation_date: date | str | None = None) -> list[list[float]]:
    """The points [years, continuous zero rate] of a par curve. From a history it takes the day given, or the last."""
    try:
        today = None if valuation_date is None else read_date(valuation_date)
    except ValueError as error:
        raise fault("valuation_date", str(error)) from None
    return read_curve(Path(path), today, [])


def read_curve(path: Path, today: date | None, notes: list[str]) -> list[list[float]]:
    sheet = Sheet(path, _fitness)
    if not sheet.body or not (fitness := _fitness(sheet.headings)):
        raise CaseError(
            f"{path} holds no curve of yields. These were looked for: a row of tenors such as 3 Mo and 10 Yr, "
            "with a row of par yields for each date; and two columns, headed tenor and par yield."
        )
    years, yields, title = _across(sheet, today, notes) if fitness > 2 else _down(sheet, notes)
    order = np.argsort(years)
    years, yields = years[order], yields[order]
    if not 0 < years.size <= MOST_TENORS or not (np.diff(years, prepend=0) > 0).all() or years[-1] > LONGEST_YEARS:
        raise CaseError(f"{path} must have 1 to {MOST_TENORS} different tenors, of up to {LONGEST_YEARS:g} years.")
    if np.abs(yields).max() > 0.9:
        raise CaseError(f"{path} has a yield of {np.abs(yields).max():.0%}, and the limit is 90%.")
    zero = "zero" in words(title)
    notes.append(f"The rates are {'the zero rates in' if zero else 'bootstrapped from the par yields in'} {path.name}.")
    return np.column_stack([years, np.round(yields if zero else bootstrap(years, yields), 12)]).tolist()


def _across(sheet: Sheet, today: date | None, notes: list[str]) -> tuple[Floats, Floats, str]:
    tenors = {at: tenor for at, cell in enumerate(sheet.headings) if (tenor := _tenor(cell))}
    others = [at for at in range(len(sheet.headings)) if at not in tenors]
    title = " ".join(str(sheet.headings[at]) for at in others)
    table = sheet.rates([cell for at in tenors for cell in sheet.column(at)], title).reshape(len(tenors), -1)
    dated = next((at for at in others if "date" in words(str(sheet.headings[at]))), others[0] if others else None)
    days = np.full(len(sheet.body), np.nan) if dated is None else sheet.days(sheet.column(dated))
    filled, line = ~np.isnan(table).all(axis=0), 0
    if (filled & (days > 0)).any():
        usable = filled & (days <= (today or date.max).toordinal())
        line = int(np.where(usable, days, 0).argmax())
        if today and not (usable.any() and today.toordinal() - days[line] <= OLDEST_DAYS):
            first, last = (date.fromordinal(int(each(days))) for each in (np.nanmin, np.nanmax))
            raise fault("rate", f"{sheet.source} runs from {first} to {last}, and has no yields for {today}.")
        notes.append(f"The yields are those of {date.fromordinal(int(days[line]))}.")
    elif len(sheet.body) > 1:
        raise CaseError(f"{sheet.source} has several rows of yields, and no dates to choose one by.")
    years, known = np.array(list(tenors.values())), ~np.isnan(table[:, line])
    if not known.all():
        notes.append(
            f"Tenors with no yield were left out: {', '.join(np.array([sheet.headings[at] for at in tenors])[~known])}."
        )
    return years[known], table[known, line], title


def _down(sheet: Sheet, notes: list[str]) -> tuple[Floats, Floats, str]:
    first = next(at for at, cell in enumerate(sheet.headings) if role_of(cell)[0] in TIMES)
    columns = [at for at, cell in enumerate(sheet.headings) if _is_yield(cell) and at != first]
    if len(columns) != 1:
        raise CaseError(f"{sheet.source} must have one column of yields, and has {len(columns)}.")
    title, tenors, cells = str(sheet.headings[columns[0]]), sheet.column(first), sheet.column(columns[0])
    years, yields = sheet.times(tenors, role_of(sheet.headings[first])[0], notes)[1], sheet.rates(cells, title)
    for row, tenor, cell, total in zip(sheet.rows, tenors, cells, years + yields, strict=True):
        if math.isnan(total) and not is_blank(cell) and (has_figure(tenor) or has_figure(cell)):
            raise CaseError(f"Row {row} of {sheet.source} is no tenor and yield. Write them like 6M and 4.5%.")
    known = ~np.isnan(years + yields)
    return years[known], yields[known], title


def bootstrap(years: Floats, yields: Floats) -> Floats:
    """The rates at which each bond is worth par, when they are linear between tenors as a market's curve is.

    Coupons fall every half year back from maturity. So a bill of up to six months earns simple interest.
    """
    from scipy.optimize import brentq

    rates = np.zeros(years.size)

    def excess(rate: float, at: int) -> float:
        rates[at] = rate
        times = np.arange(years[at], 1e-9, -COUPON_YEARS)[::-1]
        discounts = np.exp(-np.interp(times, years[: at + 1], rates[: at + 1]) * times)
        return float(yields[at] * np.diff(times, prepend=0) @ discounts + discounts[-1] - 1)

    for at in range(years.size):
        if years[at] < 1e-6 or excess(-1, at) * excess(1, at) >= 0:
            raise CaseError(f"No zero rate gives a par yield of {yields[at]:.2%} at {years[at]:g} years. Check it.")
        rates[at] = brentq(excess, -1, 1, (at,), xtol=1e-14)
    return rates
