"""Resolving events as they are written, with schedules and dates, into a program's events, with times in years."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from pricing.case.calendar import SOONEST, Calendar
from pricing.case.tenor import Tenor
from pricing.errors import fault
from pricing.numerics.compiled import Floats
from pricing.programs.parser import Node
from pricing.programs.program import Event, Formula, Program
from pricing.programs.schedule import Dates, distinct

Terms = Mapping[str, Any]

# A time that is typed to nine digits is the date that it is meant to be.
SLACK = 2e-9
# 30/360 gives two days one time. If a trade has both, the earlier is put half a day before, so that each is a date of
# its own.
HALF_A_DAY = 1 / 720
MOST_DATES = 20_000
# Each choice that does not end the contract doubles the ways through its date.
MOST_CHOICES = 3
# The column of a table that gives each date a delay of its own.
DELAYS = "delay"


@dataclass(frozen=True)
class Dating:
    """How one trade's written times become years. `end` is its maturity as a moment, and `start` its first day."""

    maturity: float
    calendar: Calendar | None = None
    end: datetime | None = None
    start: date | None = None
    # The moment of each time that came from one.
    moments: dict[float, datetime] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # The trade's own days, which `note` must be told of before any is turned into years.
    days: set[date] = field(default_factory=set)

    def note(self, times: Iterable[Any]) -> None:
        if self.calendar:
            self.days.update(self.calendar.moment(each).date() for each in times if isinstance(each, date | Tenor))

    def years(self, time: float | Tenor | date) -> float:
        if self.calendar is None or not isinstance(time, date | Tenor):
            return time.years if isinstance(time, Tenor) else float(time)  # type: ignore[arg-type]
        moment = self.calendar.moment(time)
        years = self.calendar.years(moment)
        if moment not in (self.end, self.calendar.now):
            following = moment + timedelta(1)
            in_use = following.date() in self.days or following in (self.end, self.calendar.now)
            years -= HALF_A_DAY * (in_use and years == self.calendar.years(following))
            years = max(years, min(SOONEST, self.maturity)) if moment > self.calendar.now else min(years, -SOONEST)
        self.moments[years] = moment
        return years

    def times(self, schedule: Any, name: str) -> Floats:
        """The times of any schedule but a continuous one. Those in the past are negative."""
        if schedule == "maturity":
            if self.end:
                self.moments[self.maturity] = self.end
            return np.array([self.maturity])
        if isinstance(schedule, int):
            return Dates.of(schedule, self.maturity).times
        if isinstance(schedule, str):
            assert self.calendar
            end = self.end or self.calendar.moment(self.calendar.last_day_within(self.maturity))
            schedule = self.calendar.listed(name, schedule, self.start, end, self.warnings)
        self.note(schedule)
        return np.sort([self.years(each) for each in schedule])

    def lags(self, times: Floats, delay: float | Tenor) -> Floats:
        """The years from each time to its payment. A tenor counts from each date, where that is one."""
        if not isinstance(delay, Tenor):
            return np.full(times.size, delay, float)
        moments = [self.moments.get(time) for time in times.tolist()]
        calendar = self.calendar
        return np.array([calendar.between(at, delay.after(at)) if calendar and at else delay.years for at in moments])


def program_of(events: Sequence[Terms], state: Mapping[str, float], dating: Dating, **others: Any) -> Program:
    """The program of some written events.

    A formula may be given as text, or as a `Formula` that says where it came from.
    """
    resolved, variables = [], dict(state)
    if dating.calendar and dating.calendar.day_count == "30/360":
        for terms in (each for each in events if each["on"] != "continuous"):
            with suppress(ValueError):
                replace(dating, moments={}, warnings=[]).times(terms["on"], "")
    for number, terms in enumerate(events, 1):
        place = f"contract.events.{number}"
        try:
            event = _timed(replace(_untimed(terms, place), number=number), terms, dating, place)
        except ValueError as error:
            raise error if hasattr(error, "problems") else fault(f"{place}.on", str(error)) from None
        if event.continuous and not terms.get("repeats") and not _limits_itself(event):
            variables[done := f"_happened_{number}"] = 0.0
            when = event.when or Formula("1")
            guarded = Formula(f"not {done} and ({when.text})", when.field, when.written or when.text)
            event = replace(event, when=guarded, sets={**event.sets, done: Formula("1")})
        elif event.continuous:
            extreme = any(name in formula.names for name, formula in event.sets.items()) and not event.when
            event = replace(event, stepwise=bool(terms.get("repeats")) or extreme)
        if event.times.size:
            resolved.append(event)
        else:
            dating.warnings.append(f"Event {number} is unused, because from and until leave it no date.")
    _check_size(resolved)
    return Program(dating.maturity, tuple(resolved), variables, **others)


def _untimed(terms: Terms, place: str) -> Event:
    def formula(text: Any, name: str) -> Any:
        return text if text is None or isinstance(text, Formula) else Formula(text, f"{place}.{name}")

    return Event(
        np.empty(0),
        name=terms.get("name", ""),
        continuous=terms["on"] == "continuous",
        when=formula(terms.get("when"), "when"),
        choice=terms.get("choice", ""),
        pay=formula(terms.get("pay"), "pay"),
        sets={name: formula(text, f"set.{name}") for name, text in terms.get("set", {}).items()},
        end=terms.get("end", False),
        riskless=terms.get("riskless", False),
    )


def _timed(event: Event, terms: Terms, dating: Dating, place: str) -> Event:
    maturity, delay = dating.maturity, terms.get("delay", 0.0)
    first = dating.years(terms["from"]) if "from" in terms else -np.inf
    last = dating.years(terms["until"]) if "until" in terms else np.inf
    paid_on = dating.times(terms["paid_on"], "paid_on") if "paid_on" in terms else np.empty(0)
    if event.continuous:
        begun = dating.years(dating.start) if dating.start else 0.0
        times = np.array([max(first, begun), min(last, maturity)])
        times = times if times[0] <= times[1] else times[:0]
    else:
        times = dating.times(terms["on"], f"The schedule of event {place.rpartition('.')[2]}")
        times = times[(times >= first - SLACK) & (times <= last + SLACK)]
        if times.size and times[-1] > maturity + SLACK:
            raise ValueError(f"{times[-1]:.12g} is after maturity, {maturity:.12g}. Move one of them.")
        if distinct(times).size < times.size:
            raise ValueError("A date is listed twice. List each once.")
        times = np.minimum(times, maturity)
    if "paid_on" in terms and times.size and not (paid_on.size and paid_on[-1] >= times[-1] - SLACK):
        raise fault(f"{place}.paid_on", f"It has no date for what is earned in year {times[-1]:.6g}. Add a later one.")
    if event.continuous:
        return replace(event, times=times, paid_on=paid_on, delay=float(dating.lags(np.full(1, np.nan), delay)[0]))
    for name, column in terms.get("table", {}).items():
        if len(column) != times.size:
            raise fault(
                f"{place}.table",
                f"{name} has {len(column):,} values, and the event has {times.size:,} dates. Give one for each.",
            )
    due = paid_on[np.searchsorted(paid_on, times - SLACK)] if paid_on.size else times
    lags = np.where(due > times + SLACK, due - times, 0) + dating.lags(due, delay)
    table = {name: np.array(column, float) for name, column in terms.get("table", {}).items()}
    if DELAYS in table:
        if table[DELAYS].min(initial=0) < 0:
            raise fault(f"{place}.table", f"{DELAYS} says how long each date's cash waits, so it cannot be negative.")
        lags = lags + table[DELAYS]
    return replace(event, times=times, table=table, lags=lags)


def _limits_itself(event: Event) -> bool:
    """Whether a continuous event can be left watching, with no mark of having happened once."""
    if event.end or (event.when and event.when.names & event.sets.keys()):
        return True
    return not event.choice and _only_settles(event)


def is_idempotent(event: Event) -> bool:
    """Whether a continuous event does the same however often it is looked at along a path."""
    return not event.stepwise or _only_settles(event)


def _only_settles(event: Event) -> bool:
    return not event.pay and all(_settles(name, each.tree) for name, each in event.sets.items())


def _settles(name: str, tree: Node) -> bool:
    """Whether a formula sets a number or a running extreme, which is the same however often it is set."""
    extreme = tree.kind == "call" and tree.value in ("min", "max")
    return tree.kind == "number" or (extreme and any(each[:2] == ("name", name) for each in tree.parts))


def _check_size(events: Sequence[Event]) -> None:
    dates = distinct(np.concatenate([np.empty(0), *(each.times for each in events)]))
    if dates.size > MOST_DATES + 2:
        raise fault("contract.events", f"The events have {dates.size:,} dates in all, and the limit is {MOST_DATES:,}.")
    choices = np.zeros(dates.size, int)
    for event in (each for each in events if each.choice and not each.end):
        first, last = np.searchsorted(dates, event.times[[0, -1]] - SLACK)
        choices[slice(first, last + 1) if event.continuous else np.searchsorted(dates, event.times - SLACK)] += 1
    if choices.max(initial=0) > MOST_CHOICES:
        raise fault(
            "contract.events",
            f"Year {dates[choices.argmax()]:.6g} has {choices.max()} choices that do not end the contract, and the "
            f"limit is {MOST_CHOICES}.",
        )
