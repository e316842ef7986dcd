"""Tenors: lengths of time written as days, weeks, months or years, such as 10D or 6M."""

import math
import re
from calendar import monthrange
from datetime import date, datetime, timedelta
from typing import Any, Self, TypeVar

Day = TypeVar("Day", bound=date)

_TENOR = re.compile(r"(\d+(?:\.\d+)?) ?(d|w|m|y)(?:ays?|eeks?|ks?|onths?|os?|ears?|rs?)?")
_YEARS = {"D": 1 / 365, "W": 7 / 365, "M": 1 / 12, "Y": 1.0}


class Tenor(str):
    """A tenor in its shortest spelling. It stays text, because its length depends on the date that it starts from."""

    @classmethod
    def read(cls, value: Any) -> Self | None:
        match = _TENOR.fullmatch(value.strip().lower().replace(",", ".")) if isinstance(value, str) else None
        return cls(match[1] + match[2].upper()) if match else None

    @property
    def years(self) -> float:
        """Its length when there is no date to start from."""
        return float(self[:-1]) * _YEARS[self[-1]]

    def after(self, start: datetime, times: int = 1) -> datetime:
        """The moment so many `times` this tenor after `start`, or before. A part of a month is a part of its days."""
        count = float(self[:-1]) * times
        if self[-1] in "DW":
            return start + timedelta(count * (7 if self[-1] == "W" else 1))
        months = round(count * (12 if self[-1] == "Y" else 1), 9)
        early, late = (add_months(start, math.floor(months) + more) for more in (0, 1))
        return early + (late - early) * (months % 1)


def add_months(day: Day, months: int, *, to_month_end: bool = False) -> Day:
    """The same day of another month, or that month's last day if it is too short."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    last = monthrange(year, month + 1)[1]
    return day.replace(year, month + 1, last if to_month_end else min(day.day, last))
