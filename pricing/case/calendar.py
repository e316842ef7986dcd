"""From dates to years: day counts, times of day, and schedules that skip closed days."""

from calendar import isleap
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import count

from pricing.case.business_days import is_closed, years_known
from pricing.case.spelling import day_of
from pricing.case.tenor import Tenor, add_months
from pricing.case.values import MOST_DATES

DAY_COUNTS = ("actual/365", "actual/360", "30/360", "actual/actual")
# Each frequency that keeps its day of the month, with the one that takes the month's last open day instead.
MONTH_END_TWINS = {"monthly": "month_end", "quarterly": "quarter_end"}
# 30/360 gives the 30th and the 31st one time. What is still to come must stay after today, so it gets this long: 30 s.
SOONEST = 1e-6

_MONTHS = {"monthly": 1, "month_end": 1, "quarterly": 3, "quarter_end": 3, "semiannual": 6, "annual": 12}
_DAY = timedelta(1)


@dataclass(frozen=True)
class Calendar:
    """A market's way with dates. `today` may have a time of day, and `name` is a named calendar's."""

    today: date
    day_count: str = DAY_COUNTS[0]
    holidays: frozenset[date] = frozenset()
    name: str | None = None

    @cached_property
    def now(self) -> datetime:
        today = self.today
        return today.replace(tzinfo=None) if isinstance(today, datetime) else datetime.combine(today, time())

    def moment(self, when: date | Tenor) -> datetime:
        """The moment on the valuation's own clock. A date without a time of day takes the valuation's."""
        if isinstance(when, Tenor):
            return when.after(self.now)
        if not isinstance(when, datetime):
            return datetime.combine(when, self.now.time())
        zone = getattr(self.today, "tzinfo", None)
        return (when.astimezone(zone) if zone and when.tzinfo else when).replace(tzinfo=None)

    def years(self, when: date | Tenor) -> float:
        """The year fraction from the valuation, which is negative in the past."""
        moment = self.moment(when)
        return self.between(self.now, moment) if moment >= self.now else -self.between(moment, self.now)

    def between(self, early: datetime, late: datetime) -> float:
        """The day count's years. 30/360 is the bond basis, and actual/actual is ISDA's."""
        if self.day_count == "30/360":
            first, last = min(early.day, 30), 30 if late.day == 31 and early.day >= 30 else late.day
            days = 360 * (late.year - early.year) + 30 * (late.month - early.month) + last - first
            return max(days + (late - datetime.combine(late, early.time())) / _DAY, 0) / 360
        if self.day_count == "actual/actual":
            parts = [(each - datetime(each.year, 1, 1)) / _DAY / (365 + isleap(each.year)) for each in (late, early)]
            return late.year - early.year + (parts[0] - parts[1])
        return (late - early) / _DAY / int(self.day_count[-3:])

    def last_day_within(self, years: float) -> date:
        """The latest day that is no more than so many years away, at the valuation's time of day."""
        day = self.now.date() + timedelta(int(years * 366) + 4)
        while self.years(day) > years + 1e-9:
            day -= _DAY
        return day

    def spoken(self, years: float) -> str:
        """The day that so many years lead to, as in 17 Dec 2027."""
        day = self.last_day_within(years + 1e-3)
        return f"{day.day} {day:%b %Y}"

    def is_open(self, day: date) -> bool:
        day = day_of(day)
        return day not in self.holidays and not (is_closed(self.name, day) if self.name else day.weekday() >= 5)

    def last_open_day(self, day: date) -> date:
        """The last open day of the month that `day` is in."""
        return self._open(add_months(day, 0, to_month_end=True), -1)

    def schedule(self, frequency: str, first: date, last: date) -> list[date]:
        """The open days from `first` to `last`, or such days counted back from `last` by weeks or months.

        A closed day moves on to the next open one, unless that lies in another month or past `last`: this is the
        modified following rule.
        """
        days = set()
        for back in count():
            day = _earlier(last, frequency, back)
            # A closed day may move on into the schedule from as far back as a closure lasts, which is under a month.
            if day < add_months(first, -1):
                break
            if frequency in MONTH_END_TWINS.values():
                day = self.last_open_day(day)
            elif frequency != "daily":
                moved = self._open(day, 1)
                day = moved if moved.month == day.month and moved <= last else self._open(day, -1)
            if first <= day <= last and self.is_open(day):
                days.add(day)
            if len(days) > MOST_DATES:
                raise ValueError(f"A {frequency} schedule has over {MOST_DATES:,} dates here, which is the limit.")
        return sorted(days)

    def listed(
        self, name: str, frequency: str, start: date | None, end: datetime, warnings: list[str]
    ) -> tuple[datetime, ...]:
        """A frequency's moments, at the time of day of its `end`. With no `start`, only those still to come."""

        def moments(frequency: str) -> tuple[datetime, ...]:
            days = self.schedule(frequency, day_of(start or self.now), end.date())
            found = (datetime.combine(day, end.time()) for day in days)
            if isinstance(start, datetime):
                return tuple(each for each in found if each >= self.moment(start))
            return tuple(each for each in found if start or each > self.now)

        listed, twin = moments(frequency), MONTH_END_TWINS.get(frequency)
        if twin and end.date() >= self.last_open_day(end.date()) and (missed := set(moments(twin)) - set(listed)):
            warnings.append(
                f"{name} is {frequency}, which keeps to day {end.day} of the month and misses {min(missed).date()}. "
                f'For the last open day of each month, write "{twin}".'
            )
        known = years_known(self.name) if self.name and listed else None
        if known and not (listed[0].year in known and listed[-1].year in known):
            warnings.append(
                f"The calendar {self.name} has holidays for {known[0]} to {known[-1]} only. {name} has dates outside "
                "those years, so give their holidays in the market."
            )
        return listed

    def coupon_dates(self, maturity: datetime, months: int) -> list[datetime]:
        """The dates from the last coupon paid to maturity. They count back from it, on month ends if it is one."""
        on_month_ends, dates = maturity == add_months(maturity, 0, to_month_end=True), [maturity]
        while dates[-1] > self.now or len(dates) < 2:
            dates.append(add_months(maturity, -months * len(dates), to_month_end=on_month_ends))
        return dates[::-1]

    def accrued_part(self, start: date, day: date, end: date, months: int) -> float:
        """The part of a coupon that is earned by `day`, in a period of so many months. Interest runs by whole days."""
        start, day, end = (datetime.combine(each, time()) for each in (start, day, end))
        return self.between(start, day) * 12 / months if self.day_count == "30/360" else (day - start) / (end - start)

    def _open(self, day: date, direction: int) -> date:
        while not self.is_open(day):
            day += direction * _DAY
        return day


def _earlier(day: date, frequency: str, times: int) -> date:
    if frequency in _MONTHS:
        return add_months(day, -times * _MONTHS[frequency])
    return day - timedelta(times * (7 if frequency == "weekly" else 1))


def rough_years(when: float | Tenor | date, today: date | None) -> float:
    """A time in years, near enough to draw. Raises ValueError for a date with no day to count from."""
    if not isinstance(when, date):
        return when.years if isinstance(when, Tenor) else when
    if today is None:
        raise ValueError("There is no day to count from.")
    return Calendar(today).years(when)
