"""Numbers, dates and lists as people and spreadsheets write them. What could mean two things is an error."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from typing import Any, Literal

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy"]

_MINUSES = str.maketrans("−–—‑’", "----'")
_CURRENCY = re.compile(r"^(?:[$€£¥]|[A-Z]{3} ) ?| ?(?:[$€£¥]| [A-Z]{3})$")
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group} ']\d{{2,3}})*[{group} ']\d{{3}})(?:[{point}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}
_CLOCK = re.compile(r"[ T,]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$", re.IGNORECASE)
# What follows a date as its time of day, and so starts no new entry of a list.
_PART_OF_A_CLOCK = re.compile(r"\d{1,2}:\d\d.*|[ap]m|utc|z|[-+]\d\d:\d\d", re.IGNORECASE)
_FIGURES = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})")
# English, German, French, Spanish and Italian, without accents.
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|maer",
    "apr|avr|abr",
    "may|mai|mag",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott",
    "nov",
    "dec|dez|dic",
)
_SPREADSHEET_EPOCH = date(1899, 12, 30)


class Ambiguous(ValueError):
    """A text with two readings, and nothing to choose between them."""


@dataclass(frozen=True)
class Dialect:
    """How one file writes the things that can be read two ways. None is unknown.

    With no decimal mark known, 1.250 is taken as a program writes it, unless `strict`.
    """

    decimal: DecimalMark | None = None
    order: DateOrder | None = None
    strict: bool = False

    def learn(self, texts: Iterable[str]) -> "Dialect":
        """Fill in what the texts settle between them."""
        marks, orders = set[DecimalMark](), set[DateOrder]()
        for text in texts:
            for part in [text] if len(text) < 12 else split_list(text):
                digits = _unsigned(part)[1]
                fits = [mark for mark in ("point", "comma") if _NUMBER[mark].fullmatch(digits)]
                if len(fits) == 1:
                    marks.add("point" if fits == ["point"] else "comma")
                elif (figures := _FIGURES.fullmatch(_CLOCK.sub("", part))) and len(figures[1]) < 3:
                    first, second = int(figures[1]), int(figures[3])
                    if (first > 12) != (second > 12):
                        orders.add("dmy" if first > 12 else "mdy")
        return Dialect(
            self.decimal or (next(iter(marks)) if len(marks) == 1 else None),
            self.order or (next(iter(orders)) if len(orders) == 1 else None),
            self.strict or len(marks) > 1,
        )

    def plain(self, text: str) -> str:
        """A number or a date in the spelling that has one reading. Other text is left as it is."""
        if figures := _FIGURES.fullmatch(_CLOCK.sub("", text.strip())):
            clock = text.strip()[figures.end() :]
            return found.isoformat() + clock if (found := _date_in_figures(figures, self.order)) else text
        return plain_number(text, self) or text


def _unsigned(text: str) -> tuple[str, str, str]:
    """A number's sign, its digits and marks, and any percent sign."""
    text, sign = unicodedata.normalize("NFKC", text).translate(_MINUSES).strip().lstrip("'"), ""
    percent = "%" if "%" in text[-2:] else ""
    text = _CURRENCY.sub("", text.replace("%", "", bool(percent)).strip())
    if text.startswith("(") and text.endswith(")"):
        text, sign = text[1:-1], "-"
    elif text.startswith(("-", "+")):
        text, sign = text[1:], text[0]
    elif text.endswith("-"):
        text, sign = text[:-1], "-"
    return sign, _CURRENCY.sub("", text.strip()), percent


def plain_number(text: str, dialect: Dialect = Dialect()) -> str | None:
    """The number as Python writes it, with any percent sign kept; None if the text is no number."""
    sign, digits, percent = _unsigned(text)
    marks = [mark for mark in ("point", "comma") if _NUMBER[mark].fullmatch(digits)]
    if not marks or not re.match(r"[.,]?\d", digits):
        return None
    mark = marks[0]
    if _TWO_WAYS.fullmatch(digits):
        if dialect.decimal is None and ("," in digits or dialect.strict):
            whole, part = re.split("[.,]", digits)
            raise Ambiguous(
                f"{text.strip()} could be {whole}{part} or {float(f'{whole}.{part}'):g}. Write one of those."
            )
        mark = dialect.decimal or "point"
    digits = re.sub("[, ']" if mark == "point" else "[. ']", "", digits).replace(",", ".")
    # A further zero leaves the value alone, and rules out reading the point as a thousands mark.
    return sign + digits + "0" * bool(_TWO_WAYS.fullmatch(digits)) + percent


def as_date(value: Any) -> date | None:
    """The date that a value spells, or None. It is a `datetime` if the value has a time of day.

    A spreadsheet's serial number counts, and so does 20270630.
    """
    if isinstance(value, date):
        # A year under 100 is as written here, and not short for another.
        day = _checked(value.isoformat(), max(value.year, 100), value.month, value.day)
        if not isinstance(value, datetime):
            return day
        offset = value.utcoffset()
        return datetime.combine(day, value.time(), None if offset is None else timezone(offset))
    if isinstance(value, int | float) and not isinstance(value, bool) and 1e4 < value < 1e9:
        value = f"{value:.12g}"
    if not isinstance(value, str):
        return None
    text = unicodedata.normalize("NFKC", value).translate(_MINUSES).strip().lstrip("'")
    if re.fullmatch(r"[2-7]\d{4}(\.\d*)?", text):
        days, minutes = divmod(round(1440 * float(text)), 1440)
        day = _SPREADSHEET_EPOCH + timedelta(days)
        return datetime.combine(day, time(*divmod(minutes, 60))) if minutes else day
    clock = _CLOCK.search(text)
    found = _day(text[: clock.start()] if clock else text)
    return _at(found, clock) if found and clock else found


def _at(day: date, clock: re.Match[str]) -> datetime:
    hour, minute, second = int(clock[1]), int(clock[2]), float(clock[3] or 0)
    half, zone = (clock[4] or "").lower(), (clock[5] or "").replace(":", "")
    offset = int(zone[0] + "1") * timedelta(hours=int(zone[1:3]), minutes=int(zone[3:])) if zone[3:] else timedelta()
    if (hour, minute, second) > (24, 0, 0) or max(minute, second) >= 60 or (half and hour > 12) or abs(offset).days:
        raise ValueError(f"{clock[0].strip(' T,')} is no time of day. Write it like 2027-06-30 17:30.")
    hour = hour % 12 + 12 * (half == "pm") if half else hour
    midnight = datetime.combine(day, time(), timezone(offset) if zone else None)
    return midnight + timedelta(hours=hour, minutes=minute, seconds=second)


def day_of(moment: date) -> date:
    """A date without its time of day."""
    return moment.date() if isinstance(moment, datetime) else moment


def is_midnight(moment: Any) -> bool:
    """Whether it is 00:00, as programs and spreadsheets often write a plain date."""
    return isinstance(moment, datetime) and moment.time() == time()


def date_text(moment: date) -> str:
    if not isinstance(moment, datetime):
        return moment.isoformat()
    return moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")


def spoken_days(days: Sequence[date]) -> str:
    """Sorted days as the subject of a sentence, with its verb: "3 from 2027-01-04 to 2027-01-06 are"."""
    return f"{days[0]} is" if len(days) == 1 else f"{len(days):,} from {days[0]} to {days[-1]} are"


def _day(text: str) -> date | None:
    if compact := re.fullmatch(r"((?:19|2\d)\d\d)(\d\d)(\d\d)", text):
        return _checked(text, *map(int, compact.groups()))
    if figures := _FIGURES.fullmatch(text):
        return _date_in_figures(figures, None)
    return _date_in_words(text)


def _date_in_figures(figures: re.Match[str], order: DateOrder | None) -> date | None:
    first, second, third = (int(figures[index]) for index in (1, 3, 4))
    if len(figures[1]) == 4:
        return _checked(figures[0], first, second, third) if len(figures[4]) < 3 else None
    if len(figures[1]) == 3 or len(figures[4]) not in (2, 4):
        return None
    if (first > 12) != (second > 12):
        order = "dmy" if first > 12 else "mdy"
    elif order is None and figures[2] != "." and first != second and first <= 12:
        # Wherever dots are used, the day comes first.
        either = (_checked(figures[0], third, *pair).isoformat() for pair in ((second, first), (first, second)))
        raise Ambiguous(f"{figures[0]} could be {' or '.join(either)}. Write one of those.")
    return _checked(figures[0], third, *((first, second) if order == "mdy" else (second, first)))


def _date_in_words(text: str) -> date | None:
    bare = unicodedata.normalize("NFKD", text.lower()).encode("ascii", "ignore").decode()
    bare = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b", "", bare)
    words, numbers = re.findall("[a-z]+", bare), re.findall(r"\d+", bare)
    if len(words) != 1 or len(numbers) != 2 or max(map(len, numbers)) > 4:
        return None
    month = next((number for number, names in enumerate(_MONTHS, 1) if re.match(names, words[0])), None)
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _checked(text, int(year), month, int(day)) if month else None


def _checked(text: str, year: int, month: int, day: int) -> date:
    try:
        found = date(year if year >= 100 else year + (2000 if year < 90 else 1900), month, day)
    except ValueError:
        found = date.min
    if not 1900 <= found.year <= 2300:
        raise ValueError(f"{text} is no date of the years 1900 to 2300. Write it like 2027-06-30.")
    return found


def split_list(text: str) -> list[str]:
    """The entries of a typed list. A comma between two digits is part of a number, except within brackets."""
    bracketed, text = text.strip().startswith("["), text.strip().strip("[]").strip()
    if re.search(r"[;|\t\n]", text):
        entries = re.split(r"[;|\t\n]", text)
    elif re.search(r"(?!utc)[a-z]{3}", text, re.IGNORECASE):
        # A month's name brings spaces, and perhaps a comma before its year.
        entries = re.split(r",(?! ?\d{4}(?:,|$))", text)
    else:
        commas = "," if bracketed and not re.search(r"\s", text) else r",(?!\d)|(?<=[-:]\d\d),|(?<=[a-zA-Z]),"
        entries = re.split(rf"{commas}|\s+", re.sub(r"\s+%", "%", text))
    found: list[str] = []
    for entry in filter(None, (each.strip().strip("\"'") for each in entries)):
        if found and _PART_OF_A_CLOCK.fullmatch(entry) and _CLOCK.search(f"{found[-1]} {entry}") and found[-1][5:]:
            found[-1] += f" {entry}"
        else:
            found.append(entry)
    return found
