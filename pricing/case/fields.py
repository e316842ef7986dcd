"""Fields of a case. A field's reader, label, unit and help are declared once, and feed the errors and the form."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, TypedDict, Unpack

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from pricing.case import values
from pricing.programs.parser import CONSTANTS, FUNCTIONS, KEYWORDS, parse

Kind = Literal[
    "number",
    "percent",
    "whole",
    "choice",
    "flag",
    "schedule",
    "numbers",
    "curve",
    "time",
    "date",
    "dates",
    "payments",
    "fixings",
    "formula",
    "parameters",
    "name",
    "events",
    "state",
    "table",
    "assignments",
    "surface",
    "places",
    "assets",
    "correlation",
]
Schedule = int | tuple[float, ...] | str
Curve = tuple[tuple[float, float], ...]
Draft = Mapping[str, Any]

SMALLEST_AMOUNT, LARGEST_AMOUNT = 1e-12, 1e15
LONGEST_YEARS = 100
MOST_PARAMETERS = 50


@dataclass(frozen=True)
class When:
    """The condition on a section's fields under which one of them matters, and why it does not `otherwise`."""

    holds: Callable[[Draft], bool]
    otherwise: str

    def __call__(self, fields: Draft) -> bool:
        return self.holds(fields)


ALWAYS = When(lambda _: True, "")


class Hints(TypedDict, total=False):
    when: When
    initial: Callable[[float], Any]
    blank: str
    span: tuple[float, float]
    last: bool


@dataclass(frozen=True)
class About:
    """A field's annotation: how it is read, and how a form shows it.

    `choices` are the words that it takes, beside any numbers, and `limits` the least and the most that a number may be.
    `when` says whether it matters, given its section as typed so far. A `curved` field may be a curve instead. If that
    is `stepped`, each value holds from its time on, which may be past. A length of time may be a `tenor`, which runs on
    from today (1) or back from it (-1).

    In a form, `initial` gives a first value from the spot, and `blank` says what leaving it empty means. A slider
    covers `span`, or the neighbourhood of the value if it `is_price`. A field that comes `last` follows a model's own.
    """

    kind: Kind
    label: str
    help: str
    read: Callable[[Any], Any]
    unit: str = ""
    choices: tuple[str, ...] = ()
    when: When = ALWAYS
    initial: Callable[[float], Any] | None = None
    blank: str = ""
    span: tuple[float, float] | None = None
    is_price: bool = False
    last: bool = False
    curved: bool = False
    stepped: bool = False
    tenor: int = 0
    limits: tuple[float, float] = (-LARGEST_AMOUNT, LARGEST_AMOUNT)

    @property
    def takes_dates(self) -> bool:
        kinds = ("time", "schedule", "curve", "payments", "fixings", "date", "events", "surface")
        return self.curved or bool(self.tenor) or self.kind in kinds

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self.read)


def number(label: str, help: str, low: float, high: float, unit: str = "", **hints: Unpack[Hints]) -> About:
    def read(value: Any) -> float:
        return values.within(values.read_number(value), low, high)

    return About("number", label, help, read, unit, limits=(low, high), **hints)


def amount(label: str, help: str, *, zero: bool = False, **hints: Unpack[Hints]) -> About:
    """A positive price or level, or `zero` too."""

    def read(value: Any) -> float:
        number = values.within(values.read_number(value), 0, LARGEST_AMOUNT, above=not zero)
        return number and values.within(number, SMALLEST_AMOUNT, LARGEST_AMOUNT)

    limits = (0 if zero else SMALLEST_AMOUNT, LARGEST_AMOUNT)
    return About("number", label, help, read, is_price=True, limits=limits, **hints)


def _read_signed(value: Any) -> float:
    return values.within(values.read_number(value), -LARGEST_AMOUNT, LARGEST_AMOUNT)


def past_price(label: str, help: str, **hints: Unpack[Hints]) -> About:
    """A price that was really seen, and so may be negative."""
    return About("number", label, help, _read_signed, is_price=True, **hints)


def _or_word(word: str, read_number: Callable[[Any], float]) -> Callable[[Any], float | str]:
    def read(value: Any) -> float | str:
        if isinstance(value, str) and value.strip().isalpha():
            if values.spelling(value) != word:
                raise ValueError(f'{values.shown(value)} is neither a number nor "{word}".')
            return word
        return read_number(value)

    return read


def amount_or(word: str, label: str, help: str, **hints: Unpack[Hints]) -> About:
    """A price that may be zero, or one word in its place."""
    read = _or_word(word, lambda value: values.within(values.read_number(value), 0, LARGEST_AMOUNT))
    return About("number", label, help, read, choices=(word,), is_price=True, limits=(0, LARGEST_AMOUNT), **hints)


def past_prices(label: str, help: str, **hints: Unpack[Hints]) -> About:
    read = partial(values.read_list, read=_read_signed, example="[101.5, 99.2]")
    return About("numbers", label, help, read, **hints)


def percents(label: str, help: str, most: float = 1, **hints: Unpack[Hints]) -> About:
    read = partial(values.read_list, read=partial(values.read_rate, low=-1, high=most), example="[0.031, 0.034]")
    return About("numbers", label, help, read, "%", **hints)


def curve(label: str, help: str, low: float, high: float, **hints: Unpack[Hints]) -> About:
    read = partial(values.read_curve, low=low, high=high)
    return About("curve", label, help, read, "%", limits=(low, high), **hints)


def percent_or_curve(label: str, help: str, low: float, high: float, **hints: Unpack[Hints]) -> About:
    def read(value: Any) -> Any:
        return (values.read_curve if values.is_list(value) else values.read_rate)(value, low, high)

    help += " It may be a curve by time."
    return About("percent", label, help, read, "%", curved=True, limits=(low, high), **hints)


def or_steps(about: About) -> About:
    """The field, or its values by time."""

    def read_time(value: Any) -> Any:
        past = isinstance(value, int | float) and -LONGEST_YEARS <= value < 0
        return float(value) if past else values.read_time(value)

    def read(value: Any) -> Any:
        if not values.is_list(value):
            return about.read(value)
        if points := values.read_points(value, read_time, about.read, "[2, 101.5]"):
            return points
        raise ValueError("The list is empty. Give a value, or at least one time with its value.")

    help = f"{about.help} It may be a table by time, in which each value holds from its time on."
    return replace(about, help=help, read=read, curved=True, stepped=True)


def payments(label: str, help: str, **hints: Unpack[Hints]) -> About:
    cash = amount("", "", zero=True).read
    read = partial(values.read_points, read_first=values.read_time, read_second=cash, example="[0.5, 1.2]")
    return About("payments", label, help, read, **hints)


def dated_values(*, of_rates: bool = False, when: When = ALWAYS) -> About:
    level = percent("", "", -1, 1).read if of_rates else _read_signed
    read = partial(values.read_points, read_first=values.read_moment, read_second=level, example="[2026-11-30, 1.5]")
    return About(
        "fixings",
        "Fixings",
        "Past observations, as date and value.",
        read,
        "%" * of_rates,
        blank="none",
        when=when,
        last=True,
    )


def day(label: str, help: str, **hints: Unpack[Hints]) -> About:
    return About("date", label, help, values.read_moment, **hints)


def days(label: str, help: str, **hints: Unpack[Hints]) -> About:
    return About(
        "dates", label, help, partial(values.read_list, read=values.read_date, example="[2026-12-25]"), **hints
    )


def time(label: str, help: str, **hints: Unpack[Hints]) -> About:
    help, read = f"{help} Years, a tenor such as 6M, or a date.", partial(values.read_time, most=LONGEST_YEARS)
    return About("time", label, help, read, "years", limits=(0, LONGEST_YEARS), **hints)


def length(label: str, help: str, least: float = 0, *, past: bool = False, **hints: Unpack[Hints]) -> About:
    """A length of time, which lies ahead or in the `past`."""
    help, read = f"{help} Years, or a tenor such as 3M.", partial(values.read_length, low=least, high=LONGEST_YEARS)
    return About("number", label, help, read, "years", tenor=-1 if past else 1, limits=(least, LONGEST_YEARS), **hints)


def percent(label: str, help: str, low: float, high: float, **hints: Unpack[Hints]) -> About:
    read = partial(values.read_rate, low=low, high=high)
    return About("percent", label, help, read, "%", limits=(low, high), **hints)


def whole(label: str, help: str, low: int, high: int, **hints: Unpack[Hints]) -> About:
    return About("whole", label, help, partial(values.read_whole, low=low, high=high), **hints)


def whole_or(word: str, label: str, help: str, low: int, high: int, **hints: Unpack[Hints]) -> About:
    read = _or_word(word, partial(values.read_whole, low=low, high=high))
    return About("whole", label, help, read, choices=(word,), **hints)


def choice(label: str, help: str, *choices: str, **hints: Unpack[Hints]) -> About:
    read = partial(values.read_choice, choices=choices)
    return About("choice", label, help, read, choices=choices, **hints)


def flag(label: str, help: str, **hints: Unpack[Hints]) -> About:
    return About("flag", label, help, values.read_flag, **hints)


def schedule(label: str, help: str, **hints: Unpack[Hints]) -> About:
    help += ' A count of equal intervals, a list of times or dates, "continuous", or a frequency such as "weekly".'
    return About("schedule", label, help, values.read_schedule, choices=("continuous", *values.FREQUENCIES), **hints)


def formula(label: str, help: str, **hints: Unpack[Hints]) -> About:
    def read(value: Any) -> str:
        if not isinstance(value, str | int | float):
            raise ValueError(f'{values.shown(value)} is not a formula. Write it in quotes, like "max(S - 100, 0)".')
        # A spreadsheet's habit of opening with = does no harm.
        text = re.sub(r"^\s*=", "", str(value)).strip()
        parse(text)
        return text

    return About("formula", label, help, read, **hints)


class Frozen(dict[str, Any]):
    """A table that is never changed once it is read, so that a section which holds it can be hashed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def read_name(name: Any, reserved: tuple[str, ...]) -> str:
    """A name that a formula can read."""
    if not re.fullmatch(r"[^\W\d]\w{0,39}", str(name)) or name in (*reserved, *KEYWORDS, *CONSTANTS, *FUNCTIONS):
        raise ValueError(f"{values.shown(name)} cannot name a value here. Use another word, of letters and digits.")
    return str(name)


def named_numbers(reserved: tuple[str, ...]) -> About:
    def read(value: Any) -> Frozen:
        if not isinstance(value, Mapping) or len(value) > MOST_PARAMETERS:
            raise ValueError(f"Give a table of at most {MOST_PARAMETERS} numbers, like {{ K = 100, cap = 0.05 }}.")
        found = Frozen()
        for name, number in value.items():
            read_name(name, reserved)
            try:
                found[name] = values.read_number(number, percent=True)
            except ValueError as error:
                raise ValueError(f"For {name}: {error}") from None
        return found

    return About("parameters", "Parameters", "Named numbers that the formulas read.", read, last=True)


def parameter(name: str) -> About:
    """One parameter of the formulas, as a field of its own."""
    return About(
        "number", name, "A parameter of the formulas.", partial(values.read_number, percent=True), is_price=True
    )
