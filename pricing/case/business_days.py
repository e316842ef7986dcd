"""Named calendars: the days on which an exchange or a payment system is closed, from the `holidays` library."""

import re
from datetime import date
from functools import cache
from typing import Any

from pricing.case.values import shown
from pricing.errors import suggest

# The names that a desk uses, with the library's code for each. Its other codes are read too.
CALENDARS = {
    "NYSE": "XNYS",
    "NASDAQ": "XNAS",
    "CME": "XCME",
    "FED": "XFED",
    "SIFMA": "XSIF",
    "TSX": "XTSE",
    "TARGET": "XECB",
    "LSE": "XLON",
    "XETRA": "XETR",
    "EURONEXT": "XPAR",
    "SIX": "XSWX",
    "JPX": "XJPX",
    "HKEX": "XHKG",
    "SSE": "XSHG",
    "NSE": "XNSE",
    "ASX": "XASX",
}
_OTHER_NAMES = {"TARGET2": "TARGET", "T2": "TARGET", "LONDON": "LSE", "TOKYO": "JPX", "FRANKFURT": "XETRA"}


def read_calendar(value: Any) -> str:
    """A calendar's name, or several joined by + for one that is closed when any of them is."""
    names = [_OTHER_NAMES.get(name, name) for name in re.split(r"\s*\+\s*", str(value).strip().upper())]
    for name in names:
        if name not in CALENDARS and name not in _library_codes():
            hint = suggest(name, [each.lower() for each in CALENDARS])
            hint = re.sub("|".join(rf"\b{each.lower()}\b" for each in CALENDARS), lambda found: found[0].upper(), hint)
            raise ValueError(f"{shown(name)} is not a known calendar. {hint}")
    return "+".join(dict.fromkeys(names))


def is_closed(calendar: str, day: date) -> bool:
    weekend, holidays = _closures(calendar, day.year)
    return day.weekday() in weekend or day in holidays


def years_known(calendar: str) -> range:
    """The years whose holidays the library has. Outside them it has the weekends alone."""
    markets = _markets(calendar, ())
    return range(max(each.start_year for each in markets), min(each.end_year for each in markets) + 1)


@cache
def _library_codes() -> frozenset[str]:
    import holidays  # Loaded only for a case that names a calendar.

    return frozenset(holidays.list_supported_financial())


def _markets(calendar: str, years: tuple[int, ...]) -> list[Any]:
    import holidays

    return [holidays.financial_holidays(CALENDARS.get(name, name), years=years) for name in calendar.split("+")]


@cache
def _closures(calendar: str, year: int) -> tuple[frozenset[int], frozenset[date]]:
    markets = _markets(calendar, (year,))
    return frozenset().union(*(each.weekend for each in markets)), frozenset().union(*markets)
