"""The fields of an event, and the readers of a custom contract's `events` and `state`."""

import json
import re
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

from pricing.case import values
from pricing.case.fields import LARGEST_AMOUNT, About, Frozen, choice, flag, formula, length, read_name, time
from pricing.errors import CaseError, Problem, suggest

MOST_EVENTS, MOST_STATES, MOST_COLUMNS = 60, 20, 12
LONGEST_NAME = 80
# The names that every event gives its formulas.
EVENT_NAMES = {"t": "the time in years from today", "n": "this event's dates so far, this one included"}
TIME_FIELDS = ("on", "from", "until", "delay", "paid_on")

_FORMULA = formula("", "")


class EventTerms(Frozen):
    """One event as it is written, with each field read."""

    def times(self) -> tuple[Any, ...]:
        return tuple(self[name] for name in TIME_FIELDS if name in self)


def structured(value: Any) -> Any:
    """The list or table that a spreadsheet's cell holds as JSON or as TOML on one line, or else the value itself."""
    if isinstance(value, str) and len(value) < 1_000_000:
        for parse in (
            json.loads,
            lambda text: tomllib.loads(f"v = {text}")["v"],
            lambda text: tomllib.loads(f"v = {{{text.replace(';', ',')}}}")["v"],
        ):
            with suppress(ValueError, RecursionError):
                return parse(value)
    return value


def _named(value: Any, read: Callable[[Any], Any], most: int, example: str) -> Frozen:
    value = structured(value)
    if not isinstance(value, Mapping):
        raise ValueError(f"{values.shown(value)} is not a table of names. Write it like {example}.")
    if len(value) > most:
        raise ValueError(f"There are {len(value):,} names, and the limit is {most}.")
    found = Frozen()
    for name, each in value.items():
        key = read_name(name, tuple(EVENT_NAMES))
        try:
            found[key] = read(each)
        except ValueError as error:
            raise ValueError(f"For {name}: {error}") from None
    return found


def _read_number(value: Any) -> float:
    return values.within(values.read_number(value, percent=True), -LARGEST_AMOUNT, LARGEST_AMOUNT)


def _read_start(value: Any) -> float | str:
    with suppress(ValueError):
        return float(value) if isinstance(value, bool) else _read_number(value)
    return _FORMULA.read(value)


def _read_dates(value: Any, words: tuple[str, ...]) -> Any:
    """A schedule, or a single time that is no count."""
    if isinstance(value, str) and (word := values.spelling(value)) in ("maturity", "continuous"):
        return values.read_choice(word, words)
    try:
        return values.read_schedule(value)
    except ValueError as error:
        with suppress(ValueError):
            if not values.is_list(value) and (single := values.read_time(value)):
                return (single,)
        raise error from None


def _read_name(value: Any) -> str:
    if not isinstance(value, str | int | float) or len(text := re.sub(r"\s+", " ", str(value)).strip()) > LONGEST_NAME:
        raise ValueError(f"Give a text of at most {LONGEST_NAME} characters.")
    return text


def _schedule(label: str, help: str, *words: str, blank: str = "") -> About:
    choices = (*words, *values.FREQUENCIES)
    return About("schedule", label, help, partial(_read_dates, words=choices), choices=choices, blank=blank)


_read_column = partial(values.read_list, read=_read_number, example="[103, 102, 101]")
EVENT_FIELDS = {
    "name": About("name", "Name", "What the window calls it.", _read_name, blank="none"),
    "on": _schedule(
        "On",
        "When it may happen: a count of equal intervals, a list of times or dates, or a frequency.",
        "maturity",
        "continuous",
    ),
    "from": time("From", "Its dates before this one are left out.", blank="the start"),
    "until": time("Until", "Its dates after this one are left out.", blank="maturity"),
    "table": About(
        "table",
        "Table",
        "Named columns that its formulas read, with one value for each of its dates.",
        partial(_named, read=_read_column, most=MOST_COLUMNS, example="{ level = [103, 102] }"),
    ),
    "when": formula("When", "It happens only where this holds.", blank="always"),
    "choice": choice("Choice", "It happens only if this party gains by it.", "holder", "issuer", blank="nobody's"),
    "pay": formula("Pay", "Cash to the holder, which may be negative.", blank="nothing"),
    "delay": length("Delay", "How long after it is earned the cash is paid.", blank="none"),
    "paid_on": _schedule(
        "Paid on", "The cash waits for the first of these dates that is not earlier.", "maturity", blank="at once"
    ),
    "riskless": flag("Riskless", "Its cash is free of the credit spread, as shares are."),
    "set": About(
        "assignments",
        "Set",
        "New values for state variables. Each reads the state from before the event.",
        partial(_named, read=_FORMULA.read, most=MOST_STATES, example='{ hit = "1" }'),
    ),
    "end": flag("Ends", "No later event happens."),
    "repeats": flag(
        "Repeats", "A continuous event happens at every instant that its condition holds, not only the first."
    ),
}


def read_event(given: Any) -> EventTerms:
    """Read one event's fields. Raises `CaseError` with bare field names."""
    if not isinstance(given, Mapping):
        raise CaseError(f"{values.shown(given)} is not an event. Write [[contract.events]], then one field a line.")
    terms, problems = EventTerms(), []
    for key, value in given.items():
        name = values.spelling(str(key))
        if name not in EVENT_FIELDS or name in terms:
            known = f"An event has no such field. {suggest(name, EVENT_FIELDS)}"
            problems.append(Problem(name, "It is given twice, in two spellings. Keep one." if name in terms else known))
        elif value is not None:
            try:
                terms[name] = EVENT_FIELDS[name].read(value)
            except ValueError as error:
                problems.append(Problem(name, str(error)))
    if not problems and "on" not in terms:
        problems.append(Problem("on", f"A value is needed. {EVENT_FIELDS['on'].help}"))
    if not problems and terms["on"] == "continuous" and terms.get("table"):
        problems.append(Problem("table", "A continuous event has no dates to give values for. Use a formula of t."))
    if problems:
        raise CaseError(*problems)
    return terms


def _read_events(value: Any) -> tuple[EventTerms, ...]:
    value = structured(value)
    if not values.is_list(value):
        raise ValueError("Give a list of events. In a file, start each with [[contract.events]].")
    given, events, problems = list(islice(value, MOST_EVENTS + 1)), [], list[Problem]()
    if not 0 < len(given) <= MOST_EVENTS:
        raise ValueError(f"A contract has at least one event, and the limit is {MOST_EVENTS}.")
    for number, each in enumerate(given, 1):
        try:
            events.append(read_event(each))
        except CaseError as error:
            problems += [Problem(f"events.{number}.{field}".rstrip("."), text) for field, text in error.problems]
    if problems:
        raise CaseError(*problems)
    return tuple(events)


def events(**hints: Any) -> About:
    return About(
        "events", "Events", "What happens, and when. Those of one date happen in order.", _read_events, **hints
    )


def state(**hints: Any) -> About:
    read = partial(_named, read=_read_start, most=MOST_STATES, example='{ hit = 0, first = "S" }')
    return About("state", "State", "What the contract remembers, each with its first value.", read, **hints)
