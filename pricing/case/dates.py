"""A section's dates and tenors, turned into the years that its model takes."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

from pricing.case import values
from pricing.case.calendar import SOONEST, Calendar
from pricing.case.event_fields import EventTerms
from pricing.case.fields import About
from pricing.case.history import History
from pricing.case.section import Section
from pricing.case.spelling import date_text, day_of, is_midnight
from pricing.case.surface import Surface
from pricing.case.tenor import Tenor
from pricing.contracts.contract import Contract
from pricing.errors import CaseError, Problem, fault

NEEDS_TODAY = "needs a day to count from. Give market.valuation_date."
# Keeps apart two dates that 30/360 gives one time, so that each is still an observation. It is no time at all.
NUDGE = 1e-11


class Converted(NamedTuple):
    """A section in years. `fields` are for the model, and `written` has each field that had to change, as it was given.

    `moments` has the same fields with each tenor, date and frequency as moments on the valuation's clock.
    `within` gathers the dated fields of the markets that a basket is made of.
    """

    fields: dict[str, Any]
    written: dict[str, Any]
    moments: dict[str, Any]
    warnings: list[str]
    within: list[tuple[str, Any]]


def in_years(section: str, model: type[Section], given: Mapping[str, Any], calendar: Calendar | None) -> Converted:
    abouts, fields = model.abouts(), dict(given)
    if all(type(fields[name]) in (float, int) for name in fields.keys() & _dated_fields(model)) and not calendar:
        return Converted(fields, {}, {}, [], [])
    if "fixings" in abouts and "fixings" not in fields and _is_table(fields.get("past_fixings")):
        fields["fixings"] = fields.pop("past_fixings")
    read, problems = _read(section, abouts, fields, dates=True)
    read.pop("valuation_date", None)
    written = {name: value for name, value in read.items() if needs_today(value) or (calendar and _has_tenor(value))}
    if not written:
        return Converted(fields | _tenors_in_years(read), {}, {}, [], [])
    # A fault in the dates would otherwise hide those of the other fields.
    others, more = _read(section, abouts, fields, dates=False)
    if problems or more:
        raise CaseError(*problems, *more)
    if calendar is None:
        raise CaseError(
            *(Problem(f"{section}.{name}", f"{_named(value)} {NEEDS_TODAY}") for name, value in written.items())
        )
    warnings, moments, name = list(_clock_warnings(written, calendar)), {}, ""
    if not isinstance(calendar.today, datetime):
        written = {name: _plain_days(value) for name, value in written.items()}
    try:
        for name, value in written.items():
            listed = _listed(name, value, read, calendar, warnings) if value in values.FREQUENCIES else value
            moments[name] = _moments(abouts[name], listed, calendar)
        terms = others | read | moments
        if issubclass(model, Contract) and "fixings" in abouts:
            name = "fixings"
            history = History(model, terms, calendar, named=read.get(model.observed_on) in values.FREQUENCIES)
            changes = history.changes(warnings)
            written |= {each: given.get(each) for each in changes if each not in written}
            terms |= changes
        for name in written:
            fields[name] = _in_years(name, model, terms[name], calendar)
    except ValueError as error:
        hint = next((each for each in warnings if "_end" in each), "") if name == "fixings" else ""
        raise fault(f"{section}.{name}", f"{error} {hint}".strip()) from None
    return Converted(fields, written, moments, warnings + _time_warnings(moments, calendar), [])


@cache
def _dated_fields(model: type[Section]) -> set[str]:
    return {"past_fixings", *(name for name, about in model.abouts().items() if about.takes_dates)}


def needs_today(value: Any) -> bool:
    return any(isinstance(each, date) or each in values.FREQUENCIES for each in leaves(value))


def leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, tuple | list | EventTerms) and not isinstance(value, Surface):
        for each in value.times() if isinstance(value, EventTerms) else value:
            yield from leaves(each)
    else:
        yield value


def _mapped(value: Any, kind: Any, change: Any) -> Any:
    """The value with `change` applied to each part of it that is of this kind."""
    if isinstance(value, tuple):
        return tuple(_mapped(each, kind, change) for each in value)
    return change(value) if isinstance(value, kind) else value


def _has_tenor(value: Any) -> bool:
    return any(isinstance(each, Tenor) for each in leaves(value))


def _tenors_in_years(read: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _mapped(value, Tenor, lambda each: each.years) for name, value in read.items() if _has_tenor(value)}


def _plain_days(value: Any) -> Any:
    """The value with each midnight as a plain date, which is all it means beside a valuation with no time of day."""
    return _mapped(value, datetime, lambda each: day_of(each) if is_midnight(each) else each)


def _is_table(value: Any) -> bool:
    return isinstance(value, list | tuple) and bool(value) and isinstance(value[0], list | tuple)


def _read(
    section: str, abouts: Mapping[str, About], fields: Mapping[str, Any], *, dates: bool
) -> tuple[dict[str, Any], list[Problem]]:
    """The fields that may hold dates, or else all the others."""
    read, problems = {}, []
    for name, value in fields.items():
        if name in abouts and abouts[name].takes_dates == dates and value is not None:
            try:
                read[name] = abouts[name].read(value)
            except CaseError as error:
                problems += [Problem(f"{section}.{field}", text) for field, text in error.problems]
            except ValueError as error:
                problems.append(Problem(f"{section}.{name}", str(error)))
    return read, problems


def _named(value: Any) -> str:
    return f"A {value} schedule" if isinstance(value, str) else "A date"


def _clock_warnings(written: Mapping[str, Any], calendar: Calendar) -> Iterator[str]:
    """What had to be assumed to set a time of day against the valuation's."""
    for name, value in written.items():
        timed = [each for each in leaves(value) if isinstance(each, datetime) and not is_midnight(each)]
        if name == "fixings" or not timed:
            continue
        if not isinstance(calendar.today, datetime):
            yield f"{name} has a time of day and valuation_date has none, so the valuation is taken at 00:00."
        if any(bool(each.tzinfo) != bool(getattr(calendar.today, "tzinfo", None)) for each in timed):
            yield f"Only one of {name} and valuation_date has a time zone, so it is unused: both are on one clock."


def _listed(name: str, frequency: str, read: Mapping[str, Any], calendar: Calendar, warnings: list[str]) -> Any:
    if (maturity := read.get("maturity")) is None:
        return ()
    end = calendar.moment(maturity if isinstance(maturity, date | Tenor) else calendar.last_day_within(maturity))
    start = read.get("start_date") or next((day_of(day) for day, _ in read.get("fixings", ())), None)
    return calendar.listed(name, frequency, start, end, warnings)


def _moments(about: About, value: Any, calendar: Calendar) -> Any:
    """The value with its dates and tenors as moments. Fixings, which are matched by day, and lengths stay as given."""
    if about.kind in ("fixings", "date", "events") or about.tenor:
        return value
    placed = _mapped(value, date | Tenor, calendar.moment)
    ordered = sorted(each for each in leaves(placed) if isinstance(each, datetime))
    twice = next((each for each, after in pairwise(ordered) if each == after), None)
    if twice and about.kind != "surface":
        raise values.listed_twice(_plain_days(twice))
    return placed


def _in_years(name: str, model: type[Section], value: Any, calendar: Calendar) -> Any:
    about = model.abouts()[name]

    def years(time: datetime | float) -> float:
        return calendar.years(time) if isinstance(time, datetime) else time

    def past(time: datetime | float) -> bool:
        return isinstance(time, datetime) and time < calendar.now

    if about.kind in ("date", "fixings", "events") or not isinstance(value, tuple | datetime | Tenor):
        return value
    if isinstance(value, Tenor):
        return abs(calendar.years(value.after(calendar.now, about.tenor)))
    if about.kind == "schedule":
        return _apart(sorted(years(each) for each in leaves(value) if not past(each)))
    if about.kind == "payments" and isinstance(value, tuple):
        due = sorted(
            (max(years(time), SOONEST * (time != calendar.now)) if isinstance(time, datetime) else time, cash)
            for time, cash in value
            if not past(time)
        )
        return list(zip(_apart([time for time, _ in due]), (cash for _, cash in due), strict=True))
    may_be_past = about.stepped or name in getattr(model, "start_times", ())
    if not may_be_past and (late := next(filter(past, leaves(value)), None)):
        when = date_text(late if isinstance(calendar.today, datetime) else _plain_days(late))
        raise ValueError(f"{when} is before the valuation date, {date_text(calendar.today)}. Move one of them.")
    return [[years(time), *rest] for time, *rest in value] if isinstance(value, tuple) else max(years(value), 0.0)


def _apart(times: list[float]) -> list[float]:
    for index in range(1, len(times)):
        times[index] = max(times[index], times[index - 1] + NUDGE)
    return times


def _time_warnings(moments: Mapping[str, Any], calendar: Calendar) -> list[str]:
    maturity = moments.get("maturity")
    if isinstance(maturity, datetime) and maturity > calendar.now and not calendar.years(maturity):
        return [f"The day_count {calendar.day_count} leaves no time before maturity, so this is what is paid then."]
    return []
