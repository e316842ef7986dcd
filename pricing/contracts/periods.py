"""Periods of interest: their ends, on the calendar where there is one, and how much of a year each earns."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import count, pairwise
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from pricing.case.calendar import DAY_COUNTS, Calendar
from pricing.case.fields import About, dated_values
from pricing.case.tenor import add_months
from pricing.contracts.contract import Fixings
from pricing.contracts.scripted import Script, Scripted, Setting, Time
from pricing.errors import fault
from pricing.models.market import read_day_count
from pricing.models.model import Model
from pricing.models.short_rate import ShortRate
from pricing.programs.events import SLACK

if TYPE_CHECKING:
    from pricing.case.method import Method

# Where there is no calendar.
RESETS_A_YEAR = {"daily": 252, "weekly": 52}
# A period's rate, as a formula of the `fixing_columns`.
FIXING = "rate(length) * quoted"

Basis = Annotated[
    str | None,
    About(
        "choice",
        "Accrual basis",
        "How a period's days become its interest.",
        read_day_count,
        choices=DAY_COUNTS,
        blank="equal periods",
    ),
]


class Period(NamedTuple):
    """A period of interest. `accrual` is the part of a year that it earns, and `length` its years in the market."""

    start: Time
    end: Time
    accrual: float
    length: float


class OnRates(Scripted):
    market = ShortRate

    fixings: Annotated[Fixings, dated_values(of_rates=True)] = ()

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        return unused_basis(vars(self)["basis"], self._script, self._calendar)


def unused_basis(basis: str | None, script: Script, calendar: Calendar | None) -> Iterator[tuple[str, str]]:
    """Why the basis is unused, if it is. Periods in years have no days to count, so only a year's length matters."""
    if not script.dated and (basis == "actual/360") == bool(calendar and calendar.day_count == "actual/360"):
        yield "basis", "the periods have no dates"


def accrual(setting: Setting, start: Time, end: Time, basis: str | None) -> float:
    if isinstance(start, datetime) and isinstance(end, datetime) and (calendar := setting.dating.calendar):
        return replace(calendar, day_count=basis or calendar.day_count).between(start, end)
    own = calendar.day_count if (calendar := setting.dating.calendar) else None
    ratio = (365 / 360) ** ((basis == "actual/360") - (own == "actual/360")) if basis else 1
    return (setting.years(end) - setting.years(start)) * ratio


def periods_between(
    setting: Setting, ends: Sequence[Time], basis: str | None, regular: float | None = None
) -> list[Period]:
    """The periods between the `ends`. With no `basis`, each earns the `regular` part of a year, if there is one."""
    return [
        Period(
            start,
            end,
            regular if regular and not basis else accrual(setting, start, end, basis),
            setting.years(end) - setting.years(start),
        )
        for start, end in pairwise(ends)
    ]


def counted_back(setting: Setting, per_year: int, basis: str | None, start: Time | None, field: str) -> list[Period]:
    """The periods that end after today, counted back from maturity. A `start` within the first makes it a stub."""
    end: Any = setting.given("maturity")
    if isinstance(end, datetime) and 12 % per_year:
        raise fault(
            f"contract.{field}", f"{per_year} a year are no whole number of months apart. Give 1, 2, 3, 4, 6 or 12."
        )
    on_month_ends = isinstance(end, datetime) and end == add_months(end, 0, to_month_end=True)
    begins, ends = max(setting.years(start), 0.0) if start is not None else 0.0, [end]
    for back in count(1):
        if setting.years(ends[-1]) <= begins + SLACK and back > 1:
            break
        ends.append(
            add_months(end, -back * 12 // per_year, to_month_end=on_month_ends)
            if isinstance(end, datetime)
            else end - back / per_year
        )
    first, *others = periods_between(setting, ends[::-1], basis, 1 / per_year)
    if start is not None and setting.years(start) > setting.years(first.start) + SLACK:
        part = accrual(setting, start, first.end, basis) / accrual(setting, first.start, first.end, basis)
        first = Period(start, first.end, part * first.accrual, setting.years(first.end) - setting.years(start))
    return [first, *others]


def resets_in(setting: Setting, period: Period, frequency: str, basis: str | None) -> list[Period]:
    """A period cut at each open day, or each week."""
    start, end, calendar = period.start, period.end, setting.dating.calendar
    if calendar and isinstance(start, datetime) and isinstance(end, datetime):
        days = calendar.schedule(frequency, start.date(), end.date())
        setting.dating.note(days)
        inner: list[Time] = [datetime.combine(day, end.time()) for day in days if start.date() < day < end.date()]
    else:
        parts = max(round(period.length * RESETS_A_YEAR[frequency]), 1)
        inner = [setting.years(start) + period.length * part / parts for part in range(1, parts)]
    return periods_between(setting, [start, *inner, end], basis)


def fixing_columns(setting: Setting, periods: Sequence[Period]) -> dict[str, list[float]]:
    """The columns that make `FIXING` each period's simple rate in its basis. A past fixing was quoted so already."""
    past = [setting.years(each.start) < 0 or setting.is_fixed(each.start) for each in periods]
    return {
        "length": [1.0 if fixed else each.length for each, fixed in zip(periods, past, strict=True)],
        "quoted": [
            1.0 if fixed or not each.accrual else each.length / each.accrual
            for each, fixed in zip(periods, past, strict=True)
        ],
    }


def clamped(rate: str, floor: float | None, cap: float | None, parameters: dict[str, float]) -> str:
    for name, call, limit in (("floor", "max", floor), ("cap", "min", cap)):
        if limit is not None:
            rate, parameters[name] = f"{call}({rate}, {name})", limit
    return rate
