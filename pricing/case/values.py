"""Readers for single values, as files and people write them. Each raises ValueError with the way out."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from itertools import islice, pairwise
from numbers import Real
from typing import Any, TypeVar

from pricing.case.spelling import Ambiguous, as_date, date_text, day_of, is_midnight, plain_number
from pricing.case.tenor import Tenor
from pricing.errors import suggest

Entry = TypeVar("Entry")

MOST_DATES = 20_000
FREQUENCIES = ("daily", "weekly", "monthly", "quarterly", "semiannual", "annual", "month_end", "quarter_end")
_OTHER_SPELLINGS = dict.fromkeys(("semi_annual", "semi_annually", "semiannually", "half_yearly"), "semiannual")
_OTHER_SPELLINGS |= dict.fromkeys(("annually", "yearly"), "annual")
_BASIS_POINTS, _BUSINESS_DAYS = re.compile(r"(?i)(.*\d) ?bps?"), re.compile(r"(?i)\d+ ?(bd|(business|trading) days?)")
_TRUE = ("true", "yes", "y", "1", "wahr", "ja", "vrai", "oui")
_FALSE = ("false", "no", "n", "0", "falsch", "nein", "faux", "non")


def shown(value: Any) -> str:
    """A value as a message quotes it."""
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


@lru_cache(1024)
def spelling(word: str) -> str:
    """A name in its one spelling: lower case, with underscores for spaces and hyphens."""
    return "_".join(word.lower().replace("-", " ").split())


def frequency_of(value: Any) -> str | None:
    """The frequency that a value names, if any."""
    word = spelling(value) if isinstance(value, str) else ""
    return word if word in FREQUENCIES else _OTHER_SPELLINGS.get(word)


def read_number(value: Any, *, percent: bool = False) -> float:
    try:
        if isinstance(value, str):
            text = plain_number(value) or value.strip()
            number = float(Decimal(text[:-1]).scaleb(-2) if percent and text.endswith("%") else Decimal(text))
        elif isinstance(value, (float, int, Real, Decimal)) and not isinstance(value, bool):
            number = float(value)
        else:
            raise ValueError
    except Ambiguous:
        raise
    except (ArithmeticError, ValueError):
        example = '0.05 or "5%"' if percent else "1250.5"
        raise ValueError(f"{shown(value)} is not a number. Write it like {example}.") from None
    if not math.isfinite(number):
        raise ValueError(f"{shown(value)} is not a finite number.")
    return number


def within(number: float, low: float, high: float, *, above: bool = False) -> float:
    if above and number <= low:
        raise ValueError(f"{number:.12g} is too small. It must be above {low:,.12g}.")
    if number < low:
        raise ValueError(f"{number:.12g} is too small. It must be at least {low:,.12g}.")
    if number > high:
        raise ValueError(f"{number:.12g} is too large. It must be at most {high:,.12g}.")
    return number


def read_rate(value: Any, low: float, high: float) -> float:
    points = _BASIS_POINTS.fullmatch(value.strip()) if isinstance(value, str) else None
    number = read_number(points[1]) / 10_000 if points else read_number(value, percent=True)
    if low <= number <= high:
        return number
    if number < 0 <= low:
        raise ValueError(f"{shown(value)} is negative. It must be at least 0.")
    if points or (isinstance(value, str) and "%" in value):
        raise ValueError(f"{value.strip()} is outside {low:.0%} to {high:.0%}.")
    raise ValueError(
        f'{number:g} would be {number:,.0%}, so it is probably a percentage. Write {number / 100:g} or "{number:g}%".'
    )


def read_whole(value: Any, low: int, high: int) -> int:
    number = read_number(value)
    if not number.is_integer():
        raise ValueError(f"{shown(value)} is not a whole number.")
    return int(within(number, low, high))


def read_choice(value: Any, choices: Sequence[str]) -> str:
    word = spelling(str(value))
    if word not in choices:
        raise ValueError(f"{shown(value)} is not known. {suggest(word, choices)}")
    return word


def read_flag(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in (*_TRUE, *_FALSE):
        raise ValueError(f"{shown(value)} is neither true nor false.")
    return word in _TRUE


def is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def read_list(value: Any, read: Callable[[Any], Entry], example: str) -> tuple[Entry, ...]:
    if not is_list(value):
        raise ValueError(f"{shown(value)} is not a list. Write it like {example}.")
    entries = tuple(map(read, islice(value, MOST_DATES + 1)))
    if len(entries) > MOST_DATES:
        raise ValueError(f"There are too many entries. The limit is {MOST_DATES:,}.")
    return entries


def read_moment(value: Any) -> date:
    """A date, with its time of day if it has one other than midnight."""
    if (found := as_date(value)) is None:
        raise ValueError(f"{shown(value)} is not a date. Write it like 2027-06-30.")
    return day_of(found) if is_midnight(found) and not getattr(found, "tzinfo", None) else found


def read_date(value: Any) -> date:
    """A whole day."""
    return day_of(read_moment(value))


def read_length(value: Any, low: float, high: float) -> float | Tenor:
    """Years, or a tenor such as 6M."""
    if tenor := Tenor.read(value):
        within(tenor.years, low, high)
        return tenor
    if isinstance(value, str) and _BUSINESS_DAYS.fullmatch(value.strip()):
        raise ValueError(f'{shown(value)} counts business days, which a tenor cannot. Give calendar days, like "7D".')
    return within(read_number(value), low, high)


def read_time(value: Any, most: float = 1000) -> float | Tenor | date:
    """Years, a tenor, or a date."""
    return (None if Tenor.read(value) else as_date(value)) or read_length(value, 0, most)


def _rank(when: float | Tenor | date) -> tuple[bool, Any]:
    """A sort key that puts years before dates, since the two cannot be compared without a day to count from."""
    if isinstance(when, date):
        return True, when.replace(tzinfo=None) if isinstance(when, datetime) else datetime.combine(when, time())
    return False, when.years if isinstance(when, Tenor) else when


def listed_twice(when: float | Tenor | date) -> ValueError:
    text = date_text(when) if isinstance(when, date) else when if isinstance(when, Tenor) else f"{when:g}"
    return ValueError(f"{text} is listed twice. List each time once.")


def _in_order(entries: tuple[Entry, ...], time_of: Callable[[Entry], Any]) -> tuple[Entry, ...]:
    ordered = tuple(sorted(entries, key=lambda entry: _rank(time_of(entry))))
    twice = next((when for when, after in pairwise(map(time_of, ordered)) if when == after), None)
    if twice is not None:
        raise listed_twice(twice)
    return ordered


def read_points(
    value: Any, read_first: Callable[[Any], Any], read_second: Callable[[Any], float], example: str
) -> tuple[tuple[Any, float], ...]:
    """Pairs [time, value], in any order."""

    def read_point(point: Any) -> tuple[Any, float]:
        if not is_list(point) or len(pair := tuple(point)) != 2:
            raise ValueError(f"{shown(point)} is not a point. Write each like {example}: a time, then a value.")
        if any(each is None or (isinstance(each, str) and not each) for each in pair):
            raise ValueError(f"The point [{pair[0]}, {pair[1]}] is unfinished. Give it a time and a value.")
        return read_first(pair[0]), read_second(pair[1])

    return _in_order(read_list(value, read_point, f"[{example}]"), lambda point: point[0])


def read_curve(value: Any, low: float, high: float) -> tuple[tuple[Any, float], ...]:
    """Points [time, rate]. One number is a flat curve."""
    if not is_list(value) and not isinstance(value, Mapping):
        return ((1.0, read_rate(value, low, high)),)
    if points := read_points(value, read_time, lambda rate: read_rate(rate, low, high), "[2, 0.035]"):
        return points
    raise ValueError("The curve has no points. Give at least one.")


def read_schedule(value: Any) -> int | tuple[float | Tenor | date, ...] | str:
    """A count of equal intervals, a list of times, "continuous", or a frequency."""
    if is_list(value):
        return _in_order(read_list(value, read_time, "[0.25, 0.5]"), lambda when: when)
    if isinstance(value, str) and (frequency_of(value) or spelling(value) == "continuous"):
        return frequency_of(value) or "continuous"
    try:
        whole = read_number(value).is_integer()
    except Ambiguous:
        raise
    except ValueError:
        whole = False
    if not whole:
        raise ValueError(
            f'{shown(value)} is not a schedule. Give a count of dates, a list of times, "continuous", or a frequency: '
            f"{', '.join(FREQUENCIES)}."
        )
    return read_whole(value, 1, MOST_DATES)
