"""A book's cells, as the values that a case's fields take."""

import re
from datetime import date
from typing import Any

from pricing.case.fields import About
from pricing.case.spelling import Ambiguous, Dialect, as_date, plain_number, split_list
from pricing.case.values import read_number
from pricing.files.cells import Percentage, Unreadable

# Both stand for no value. The first say that there is none; the others may as well say that it is not known.
NOTHING, UNKNOWN = ("", "-", "--", "–", "—", "none"), ("n/a", "n.a.", "na", "null")
TRADING_DAYS = 252
# Each unit of time in a year, and its letter in a tenor.
PER_YEAR = {"days": (365, "D"), "trading days": (TRADING_DAYS, ""), "weeks": (365 / 7, "W"), "months": (12, "M")}
SCALES = {"thousands": 1e3, "millions": 1e6}

_DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|[a-z,][ -](?:19|20)\d\d|[a-z]-\d\d"
_TIME_OF_DAY = re.compile(
    rf"({_DATE})([ T]+\d{{1,2}}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?(?: ?(?:z|utc)|[-+]\d\d:?\d\d)?)", re.IGNORECASE
)
# Stands for a time of day while a list is split, since spaces and colons part entries too.
_MASK = "\ue000"
_POINT = Dialect("point")
# A spreadsheet curls quotes as they are typed.
_STRAIGHT_QUOTES = str.maketrans("“”„", '"""')


def text_of(cell: Any) -> str:
    """A cell as its sheet would show it."""
    if isinstance(cell, float):
        return f"{100 * cell:.12g}%" if isinstance(cell, Percentage) else f"{cell:.15g}"
    return " ".join(str(cell).split())


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and cell.strip().lower() in (*NOTHING, *UNKNOWN)


def number_in(cell: Any, dialect: Dialect = _POINT) -> float | None:
    """A cell's number, as shown before any percent sign. It is for judging a column, never for pricing."""
    if isinstance(cell, str):
        try:
            text = plain_number(cell, dialect)
            return float(text.rstrip("%")) if text else None
        except ValueError:
            return None
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        return None
    return 100 * cell if isinstance(cell, Percentage) else float(cell)


def has_percent(cell: Any) -> bool:
    return isinstance(cell, Percentage) or (isinstance(cell, str) and "%" in cell)


def is_date(cell: Any) -> bool:
    try:
        return as_date(cell) is not None
    except ValueError as error:
        return isinstance(error, Ambiguous)


def amount_of(cell: Any, dialect: Dialect, unit: str) -> float:
    """A quantity or a multiplier."""
    _check(cell)
    return read_number(_in_unit(_plain(cell, dialect), unit))


def value_of(cell: Any, about: About | None, dialect: Dialect, unit: str) -> Any:
    """What a cell gives its field. `unit` is its column's. Raises ValueError with the cause."""
    _check(cell)
    kind = about.kind if about else ""
    if kind in ("choice", "flag", "formula"):
        return text_of(cell) if isinstance(cell, float) else cell
    if kind in ("assets", "correlation") and "[" in str(cell):
        return text_of(cell).translate(_STRAIGHT_QUOTES)
    if kind == "parameters":
        pairs = re.findall(
            r"""([^\W\d]\w*)["']?\s*[:=]\s*(.*?)(?=[;,\s]+["']?[^\W\d]\w*["']?\s*[:=]|[;}\s]*$)""", str(cell)
        )
        return {name: _plain(number, dialect) for name, number in pairs} or cell
    if about and about.is_price and (has_percent(cell) or unit == "%"):
        raise ValueError(f"{text_of(cell).rstrip('%')}% is a percentage, and a price is needed. Give the level itself.")
    if kind in ("numbers", "dates", "schedule"):
        return _list(cell, kind, dialect, unit)
    takes_points = about and (about.curved or kind in ("curve", "payments", "fixings"))
    if takes_points and isinstance(cell, str) and re.search(r"[:=\[]", cell):
        return _points(cell, dialect, unit)
    return _in_unit(_plain(cell, dialect), unit, as_tenor=kind == "time")


def explained(error: ValueError) -> str:
    """A cell's fault, with the option that mends it if there is one."""
    if not isinstance(error, Ambiguous):
        return str(error)
    option = (
        "--dates dmy or --dates mdy" if re.search(r"\d{4}-\d\d-", str(error)) else "--decimal point or --decimal comma"
    )
    return f"{error} Nothing else in the file settles it; the option {option} does."


def _check(cell: Any) -> None:
    if isinstance(cell, Unreadable):
        raise ValueError(f"{cell}".rstrip(".") + ".")
    if not isinstance(cell, str | int | float | date):
        raise ValueError(f"{cell} is neither a number, a date nor a text. Check the cell's format.")


def _plain(cell: Any, dialect: Dialect) -> Any:
    if not isinstance(cell, str):
        return cell
    text = cell.strip()
    if ":" in text and (timed := _TIME_OF_DAY.search(text)) and timed.end() == len(text):
        return f"{dialect.plain(text[: timed.start(2)])} {timed[2].strip(' Tt')}"
    return dialect.plain(text)


def _list(cell: Any, kind: str, dialect: Dialect, unit: str) -> Any:
    """A list, or in a schedule a count or a frequency."""
    entries = [_plain(each, dialect) for each in (_entries(cell) if isinstance(cell, str) else [cell])]
    if kind == "schedule" and len(entries) == 1 and "[" not in str(cell) and not is_date(entries[0]):
        number = number_in(entries[0])
        if number is not None and unit in PER_YEAR:
            raise ValueError(f"{number:g} {unit} could be a count, a spacing or one time. Give a count or a list.")
        if number is None or number.is_integer():
            return entries[0]
    return [_in_unit(each, unit, as_tenor=True) for each in entries]


def _entries(cell: str) -> list[str]:
    if number_in(cell) is not None:
        return [cell]
    masked, times = _masked(cell)
    return _unmasked(split_list(re.sub(f"{_MASK},", f"{_MASK}, ", masked)), times)


def _points(cell: str, dialect: Dialect, unit: str) -> list[list[Any]]:
    masked, times = _masked(cell)
    if "[" in cell:
        parted, dialect = re.sub(r"[\[\]]", "", masked).replace(",", ";"), Dialect("point", dialect.order)
    else:
        parted = re.sub(r"[:=]|,\s|(?<=[\d%])\s+(?=\d+\S*\s*[:=])", ";", masked)
    flat = [_plain(each, dialect) for each in _unmasked(split_list(parted), times)]
    return [[flat[at], *(_in_unit(each, unit) for each in flat[at + 1 : at + 2])] for at in range(0, len(flat), 2)]


def _masked(text: str) -> tuple[str, list[str]]:
    text = text.replace(_MASK, "")
    return _TIME_OF_DAY.sub(rf"\1{_MASK}", text), [time for _, time in _TIME_OF_DAY.findall(text)]


def _unmasked(entries: list[str], times: list[str]) -> list[str]:
    following = iter(times)
    return [re.sub(_MASK, lambda _: next(following), entry) for entry in entries]


def _in_unit(value: Any, unit: str, *, as_tenor: bool = False) -> Any:
    """A bare number in its column's unit. A cell that shows its own, as 20% and 6M do, is not scaled again."""
    if isinstance(value, Percentage):
        return float(value)
    if not unit or has_percent(value) or (number := number_in(value)) is None:
        return value
    if unit == "%":
        return f"{value}%"
    if unit == "basis points":
        return number / 1e4
    if unit in PER_YEAR and not is_date(value):
        per_year, letter = PER_YEAR[unit]
        # A tenor follows the market's calendar and day count.
        is_tenor = as_tenor and letter and number > 0 and number.is_integer()
        return f"{number:.0f}{letter}" if is_tenor else number / per_year
    return number * SCALES[unit] if unit in SCALES else value
