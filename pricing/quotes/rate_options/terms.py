"""The terms of a cap or a swaption, from the cells that spell them."""

import math
import re
from datetime import date
from typing import Any

from pricing.case.calendar import Calendar
from pricing.case.fields import LONGEST_YEARS
from pricing.errors import CaseError
from pricing.quotes.rate_options.conventions import UNITS, has_points, said_in, unit_in, without_points
from pricing.quotes.rate_options.layouts import Layout, kinds_in
from pricing.quotes.rate_options.records import BASIS_POINT, CAPLETS, SWAPTIONS, Cells, Terms
from pricing.quotes.sheet import MOST_FRACTION, UNIT_YEARS, Sheet, in_years, is_blank, is_percentage, tenor_years

SHORTEST_YEARS, SHORTEST_PERIOD, MOST_STRIKE = 1 / 366, 1 / 12, 0.5
SWAP_PERIOD, CAP_PERIOD = 1.0, 0.25
# A cap's "tenor" of up to this may be that of its index, beside an "expiry" that is its end.
LONGEST_INDEX = 0.5
_PERIODS = {"annual": 1.0, "annually": 1.0, "yearly": 1.0, "quarterly": 0.25, "monthly": 1 / 12}
_PERIODS |= {"semiannual": 0.5, "semiannually": 0.5, "semi": 0.5}
_MONEY = re.compile(r"atmf?\s*(?:([-+−])(.+))?")
_YEARS_AND_MONTHS = re.compile(r"(\d{1,3})y ?(\d{1,2})m")


class Unusable(Exception):
    """Why one quote is dropped."""


class TermsReader:
    def __init__(self, sheet: Sheet, layout: Layout, dating: Calendar | None, notes: list[str]) -> None:
        self._sheet, self._headings, self._dating, self._notes = sheet, layout.headings, dating, notes
        expiries = [each.expiry for each in layout.quotes]
        self._days = dict(zip(expiries, sheet.days(expiries).tolist(), strict=True))
        self._scales = {role: self._scale(role, layout) for role in ("strike", "shift")}

    def _scale(self, role: str, layout: Layout) -> float:
        """What a column's bare numbers are multiplied by to give fractions."""
        if role == "strike" and (heading := self._headings.get("offset")):
            return UNITS[unit_in(heading) or "basis points"]
        if unit := unit_in(heading := self._headings.get(role, "")):
            if role == "strike" and unit == "basis points":
                raise CaseError(
                    f"In {self._sheet.source}, {heading} could be the strike or its distance from the money. "
                    "Head it Offset (bp), or give strikes in percent."
                )
            return UNITS[unit]
        cells = [getattr(each, role) for each in layout.quotes]
        if not (bare := [size for cell in cells if not is_percentage(cell) and (size := abs(self._number(cell))) > 0]):
            return 1.0
        unit = "percent" if max(bare) > MOST_FRACTION else "decimals"
        self._notes.append(f"The {role}s have no unit, and were read as {unit}.")
        return UNITS[unit]

    def _number(self, cell: Any) -> float:
        return float(self._sheet.numbers([cell])[0])

    def _rate(self, cell: Any, scale: float) -> float:
        scale = 1.0 if is_percentage(cell) else BASIS_POINT if has_points(cell) else scale
        return scale * self._number(without_points(cell))

    def shift(self, cells: Cells) -> float:
        shift = 0.0 if is_blank(cells.shift) else self._rate(cells.shift, self._scales["shift"])
        if not 0 <= shift <= MOST_STRIKE:
            raise Unusable(f"its shift is not from 0 to {MOST_STRIKE:.0%}")
        return shift

    def terms(self, cells: Cells) -> Terms:
        kinds = kinds_in(cells.kind)
        if kinds == ["cap", "floor"]:
            kinds = ["cap or floor"]
        if len(kinds) != 1:
            raise Unusable("it is not plainly a cap, a floor or a swaption")
        kind, expiry, tenor = kinds[0], self._years(cells.expiry, "expiry"), self._years(cells.tenor, "tenor")
        if kind in (*SWAPTIONS, *CAPLETS):
            if expiry is None or tenor is None:
                raise Unusable("it needs both an expiry and a tenor")
            if expiry < SHORTEST_YEARS:
                raise Unusable("it has expired")
        elif expiry is None or tenor is None:
            expiry, tenor = 0.0, expiry or tenor or 0.0
        elif expiry and tenor <= LONGEST_INDEX:
            raise Unusable("its tenor may be its index's: give the cap's whole life, or call it a caplet")
        elif expiry:
            self._notes.append("A cap or a floor with an expiry starts then, and runs for its tenor.")
        if expiry < 0 or tenor < SHORTEST_YEARS or expiry + tenor > LONGEST_YEARS:
            raise Unusable(f"it does not lie within the next {LONGEST_YEARS} years")
        period = tenor if kind in CAPLETS else self._period(cells.period, kind in SWAPTIONS)
        if not expiry and tenor < period + SHORTEST_YEARS:
            raise Unusable("its only rate is fixed today")
        return Terms(kind, expiry, tenor, period, *self._strike(cells.strike))

    def _years(self, cell: Any, role: str) -> float | None:
        text = cell.strip().lower() if isinstance(cell, str) else ""
        if is_blank(cell) or text in ("-", "spot"):
            return None
        if (years := tenor_years(cell)) is not None:
            return years
        if found := _YEARS_AND_MONTHS.fullmatch(text):
            return int(found[1]) + int(found[2]) / 12
        if role == "expiry" and (day := self._days[cell]) > 0:
            if not self._dating:
                raise CaseError(f"{self._sheet.source} has expiries that are dates. Give the market a valuation_date.")
            return self._dating.years(date.fromordinal(int(day)))
        if is_percentage(cell) or math.isnan(count := self._number(cell)):
            raise Unusable(f"its {role} is not written like 6M or 10Y")
        unit = next((each for each in UNIT_YEARS if each in said_in(self._headings.get(role, ""))), "")
        if count and not unit:
            self._notes.append(f"Each {role} with no unit was read as years.")
        return float(in_years(count, unit or "years"))

    def _period(self, cell: Any, swaption: bool) -> float:
        if is_blank(cell):
            what = "Swaps were taken to pay fixed once a year" if swaption else "Caps were taken to reset every 3M"
            self._notes.append(f"{what}. A column or a line such as Period: 6M says otherwise.")
            return SWAP_PERIOD if swaption else CAP_PERIOD
        period = tenor_years(cell) or _PERIODS.get(re.sub("[ -]", "", str(cell).lower()), 0.0)
        if not SHORTEST_PERIOD <= period <= 1:
            raise Unusable("its period is not from 1M to 1Y, or a word such as quarterly")
        return period

    def _strike(self, cell: Any) -> tuple[float, bool]:
        found = _MONEY.fullmatch(cell.strip().lower()) if isinstance(cell, str) else None
        if is_blank(cell) or (found and not found[1]):
            return 0.0, True
        if found:
            strike = self._rate(found[2].strip(), BASIS_POINT) * (1 if found[1] == "+" else -1)
        elif has_points(cell) and "offset" not in self._headings:
            raise Unusable("its strike in bp may be a distance from the money: write it like ATM+50 or 4.5%")
        else:
            strike = self._rate(cell, self._scales["strike"])
        if not abs(strike) <= MOST_STRIKE:
            raise Unusable(f"its strike is not ATM, or a rate within {MOST_STRIKE:.0%}")
        return strike, bool(found) or "offset" in self._headings


def describe(terms: Terms) -> str:
    """An option's name, such as 6M × 10Y payer ATM+50."""
    offset = f"{terms.strike / BASIS_POINT:+.4g}" * bool(terms.strike)
    strike = f"ATM{offset}" if terms.relative else f"{100 * terms.strike:.5g}%"
    return f"{f'{_tenor(terms.expiry)} × ' * bool(terms.expiry)}{_tenor(terms.tenor)} {terms.kind} {strike}"


def _tenor(years: float) -> str:
    months = round(12 * years, 6)
    return f"{months:g}M" if months % 12 and not months % 1 else f"{years:.3g}Y"
