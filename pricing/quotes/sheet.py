"""The cells of a table of quotes, as numbers, dates and times."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from pricing.case.spelling import Ambiguous, Dialect, as_date, day_of, plain_number
from pricing.errors import CaseError
from pricing.files.cells import Percentage, Row
from pricing.files.limits import TOP_ROWS
from pricing.files.tables import read_table
from pricing.numerics.compiled import Floats
from pricing.quotes.records import DAYS_A_YEAR

MOST_COLUMNS = 1000
# So many rows from all over the table settle its decimal mark.
SAMPLED_ROWS = 40
# A table with a rate beyond this is in percent.
MOST_FRACTION = 0.25
UNIT_YEARS = {"years": 1.0, "months": 1 / 12, "weeks": 7 / DAYS_A_YEAR, "days": 1 / DAYS_A_YEAR}
_TENOR = re.compile(
    r"(?:dgs)?(\d{1,5}(?:[.,]\d+)?)[ -]?"
    r"(?:(y|yrs?|years?|j|jahre?)|(m|mos?|mths?|months?|monate?)|(w|wks?|weeks?)|(d|days?))"
)
_NAMED_TENORS = {"on": "1d", "o/n": "1d", "overnight": "1d", "sw": "1w"}
_SHORT_DATE = re.compile(r"\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}")


def tenor_years(cell: Any) -> float | None:
    """The years in a tenor such as 3M, 18 months or 1 Yr."""
    text = cell.strip().lower() if isinstance(cell, str) else ""
    if not (found := _TENOR.fullmatch(_NAMED_TENORS.get(text, text))):
        return None
    count = float(found[1].replace(",", "."))
    return next(in_years(count, unit) for unit, named in zip(UNIT_YEARS, found.groups()[1:], strict=True) if named)


def in_years(count: Any, unit: str) -> Any:
    # By division, so that 41 days is the very number that a date 41 days off gives.
    return count * 7 / DAYS_A_YEAR if unit == "weeks" else count / round(1 / UNIT_YEARS[unit])


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def is_percentage(cell: Any) -> bool:
    return isinstance(cell, Percentage) or (isinstance(cell, str) and "%" in cell)


def has_figure(cell: Any) -> bool:
    """Whether it may be a number, a date or a tenor."""
    if not isinstance(cell, str):
        return isinstance(cell, float | date)
    with suppress(ValueError):
        return bool(tenor_years(cell) or (len(cell) < 40 and (plain_number(cell) or as_date(cell))))
    return True


class Sheet:
    """A table, and the row near its top that is fittest to be its headings. `body` is the rows below with cells."""

    def __init__(self, path: Path, fitness: Callable[[Row], float]) -> None:
        rows, self.delimiter, note = read_table(path, lambda row: fitness(row[:MOST_COLUMNS]))
        # The advice on encodings is for books: it names an option that a fit does not have.
        self.notes = [note.partition(" If its names")[0]] if note else []
        self.source, scores = path.name, [fitness(row[:MOST_COLUMNS]) for row in rows[:TOP_ROWS]] or [0]
        top = scores.index(max(scores))
        self.above, self.headings = [row for row in rows[:top] if row], list(rows[top]) if rows else []
        if len(self.headings) > MOST_COLUMNS:
            raise CaseError(f"{self.source} has more than {MOST_COLUMNS:,} columns, which is the limit.")
        # Tables that were pasted one under another repeat their headings.
        numbered = [(at, row) for at, row in enumerate(rows[top + 1 :], top + 2) if row and row != rows[top]]
        self.rows, self.body = np.array([at for at, _ in numbered], int), [row for _, row in numbered]
        self.dialect = self._dialect()

    def _dialect(self) -> Dialect:
        sample = [self.headings, *self.body[:: len(self.body) // SAMPLED_ROWS + 1]]
        texts = {cell for row in sample for cell in row[:60] if isinstance(cell, str) and len(cell) < 24}
        # Figures within longer text are no evidence.
        learnt = Dialect().learn(text for text in texts if re.fullmatch(r"[^a-zA-Z]*[.,][^a-zA-Z]*", text))
        # A semicolon is what stands between numbers that have commas, so 2.850 there may be thousands.
        return Dialect(learnt.decimal, None, learnt.strict or self.delimiter == ";")

    def column(self, index: int) -> list[Any]:
        return [row[index] if index < len(row) else "" for row in self.body]

    def cells(self, index: int, rows: Any) -> list[Any]:
        """A column's cells in the rows that have these numbers in the file."""
        column = self.column(index)
        return [column[at] for at in np.searchsorted(self.rows, rows).tolist()]

    def number(self, cell: Any) -> float:
        """A cell's number, or NaN. A percentage is its fraction."""
        if not isinstance(cell, str):
            return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else math.nan
        try:
            text = plain_number(cell[:60], self.dialect) or "nan"
        except Ambiguous as error:
            raise CaseError(f"In {self.source}, {error}") from None
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)

    def numbers(self, cells: Sequence[Any]) -> Floats:
        found = None
        if self.dialect.decimal == "point" and self.delimiter:
            with suppress(ValueError, TypeError):
                found = np.array([float(cell or "nan") for cell in cells])
        if found is None:
            known = {cell: self.number(cell) for cell in set(cells)}
            found = np.array([known[cell] for cell in cells], float)
        return np.where(np.abs(found) < 1e15, found, np.nan)

    def fractions(self, cells: Sequence[Any], in_percent: Callable[[Floats], Any]) -> Floats:
        """The cells as fractions. `in_percent` judges the numbers other than 0 with no percent sign, all together."""
        found, bare = self.numbers(cells), np.array([not is_percentage(cell) for cell in cells], bool)
        judged = found[bare & (np.abs(found) > 0)]
        return np.where(bare, found / 100, found) if judged.size and in_percent(judged) else found

    def volatilities(self, cells: Sequence[Any]) -> Floats:
        return self.fractions(cells, lambda bare: np.median(bare) > 2)

    def rates(self, cells: Sequence[Any], heading: Any = "") -> Floats:
        return self.fractions(cells, lambda bare: "%" in str(heading) or np.abs(bare).max() > MOST_FRACTION)

    def days(self, cells: Sequence[Any]) -> Floats:
        """The ordinals of dates, and NaN for other cells."""
        distinct = set(cells)
        dialect = self._order(distinct)
        known = {cell: self._ordinal(cell, dialect) for cell in distinct}
        return np.array([known[cell] for cell in cells], float)

    def _order(self, cells: set[Any]) -> Dialect:
        """The dialect of the cells' dates. Any date in the file may show whether days or months come first."""
        if not any(isinstance(cell, str) and _SHORT_DATE.match(cell.strip()) for cell in cells):
            return Dialect()
        texts = {cell for row in (*self.above, self.headings, *self.body) for cell in islice(row, 60)} | cells
        found = (_SHORT_DATE.match(text.strip()) for text in texts if isinstance(text, str))
        return Dialect(order=Dialect().learn({each[0] for each in found if each}).order)

    def _ordinal(self, cell: Any, dialect: Dialect) -> float:
        try:
            if isinstance(cell, str) and _SHORT_DATE.match(cell.strip()):
                cell = dialect.plain(cell)
            found = as_date(cell)
        except Ambiguous as error:
            raise CaseError(f"In {self.source}, {error}") from None
        except (ValueError, OverflowError):
            return math.nan
        return day_of(found).toordinal() if found else math.nan

    def times(self, cells: Sequence[Any], unit: str, notes: list[str]) -> tuple[Floats, Floats]:
        """The ordinals of the dates, and the years of the rest. `unit` is that of bare numbers, if it is known."""
        tenors = {cell: tenor_years(cell) for cell in set(cells)}
        years = np.array([tenors[cell] for cell in cells], float)
        days = self.days(["" if tenors[cell] else cell for cell in cells])
        bare = np.isnan(days) & np.isnan(years)
        counts = self.numbers([cell if each else "" for cell, each in zip(cells, bare.tolist(), strict=True)])
        if not np.isnan(counts).all():
            if unit not in UNIT_YEARS:
                unit = self._unit(counts[~np.isnan(counts)])
                notes.append(f"The times to expiry have no unit, and were read as {unit}.")
            years = np.where(bare, in_years(counts, unit), years)
        return days, years

    def _unit(self, counts: Floats) -> str:
        whole, most = (counts == counts.round()).all(), counts.max()
        if most <= (10 if whole else 50) and not (whole and {3, 6} <= set(counts.tolist()) and 4 not in counts):
            return "years"
        if 50 < most < 20_000 and not (counts[counts > 12] % 6 == 0).all() | (whole and {12, 24} <= set(counts)):
            return "days"
        if 50 < most < 20_000 and (counts % 30 == 0).all():
            return "days"
        raise CaseError(
            f"In {self.source}, times such as {most:g} could be days, months or years. "
            "Name the unit in the heading, or write dates, or tenors such as 3M."
        )
