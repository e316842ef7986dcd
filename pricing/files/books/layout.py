"""Where a book's headings lie, and which of the rows beneath are no trades."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice
from typing import Any, NamedTuple

from pricing.case.spelling import Dialect
from pricing.errors import CaseError
from pricing.files.books.column import Column
from pricing.files.books.entries import is_blank, is_date, number_in, text_of
from pricing.files.books.headings import CURRENCIES, meaning_of, units_in, words_in
from pricing.files.books.words import WORDED, terms_in
from pricing.files.cells import Row
from pricing.files.limits import MOST_ROWS, TOP_ROWS, too_many_rows

# No book is wider, and no heading longer. They bound the search for the row of headings.
_MOST_COLUMNS, _LONGEST_HEADING = 500, 80
# So many names side by side make a row of headings.
_FEWEST_HEADINGS = 3
# In words, as in "% a year, continuous". A longer text is a remark.
_LONGEST_UNIT = 4
# A sheet shows its totals rounded.
_ROUNDING = 0.005
_TOTAL = re.compile(
    r"^(grand |sub[- ]?)?(totals?|sums?|summe|gesamt|totale)\b|\b(sub)?totals?:?$|^net:?$", re.IGNORECASE
)
_UNIT = re.compile(
    rf"[$€£¥#]|\b({CURRENCIES}|currency|date|contracts|lots|units|shares|points|pts|number|text|p a|per)\b|yy",
    re.IGNORECASE,
)


class Numbered(NamedTuple):
    """A row, with its number in the file."""

    number: int
    cells: Row

    def cell(self, column: Column) -> Any:
        return self.cells[column.index] if column.index < len(self.cells) else ""


class Layout(NamedTuple):
    """A table's parts. `rows` may be trades, and `passed` says what each of the others is, by its number.

    From the row `other_table` on, cells lie under different headings.
    """

    columns: list[Column]
    rows: list[Numbered]
    passed: dict[int, str]
    other_table: int | None


def fitness(row: Row, named: Collection[str] = ()) -> float:
    """How much a row looks like headings: the count of those that are known, or that the user has `named`."""
    texts = {
        text_of(cell) for cell in row[:_MOST_COLUMNS] if isinstance(cell, str) and 0 < len(cell) < _LONGEST_HEADING
    }
    known = sum(bool(meaning_of(text)) or text.casefold() in named for text in texts)
    names = sum(text[:1].isalpha() for text in texts)
    if names < _FEWEST_HEADINGS:
        return known
    # Unknown headings still beat a title, so that the user can say what they are. A trade has figures among its words.
    return known + names / (_MOST_COLUMNS + 1) if known or not _has_figures(row) else 0


def heading_row(rows: Sequence[Row], source: str, named: Collection[str] = ()) -> int:
    scores = [fitness(row, named) for row in rows[:TOP_ROWS]]
    if not any(scores):
        raise CaseError(
            f"{source} has no row of headings. It needs columns such as id, type, strike, maturity and spot."
        )
    # A trade's words, such as barrier or option, may outnumber the known headings of a foreign book.
    worded = [index for index, score in enumerate(scores) if score >= max(scores) / 2 or max(scores) < _FEWEST_HEADINGS]
    headings = [index for index in worded if scores[index] and not _has_figures(rows[index])] or worded
    return max(headings, key=lambda index: (int(scores[index]), scores[index] if scores[index] < 1 else 0))


def names_of(titles: Sequence[str]) -> list[str]:
    """A name for each column, by which the user can speak of it."""
    seen, names = Counter[str](), []
    for number, title in enumerate(titles, 1):
        seen[title] += 1
        names.append(f"column {number}" if not title else title if seen[title] == 1 else f"{title} #{seen[title]}")
    return names


def lay_out(table: Sequence[Row], source: str, named: Collection[str] = ()) -> Layout:
    top = heading_row(table, source, named)
    titles = [text_of(cell) for cell in table[top]]
    passed = {number: "above the headings" for number, row in enumerate(table[:top], 1) if _filled(row)}
    rows, under, other_table = list[Numbered](), [""] * len(titles), None
    for number, row in enumerate(islice(table, top + 1, None), top + 2):
        if not _filled(row):
            continue
        if not _has_figures(row):
            texts = [text_of(cell) for cell in row]
            if _trimmed(texts) == _trimmed(titles):
                passed[number] = "the headings again"
                continue
            if not rows and _is_units(row):
                passed[number] = "units"
                under = [f"{old} {new}".strip() for old, new in zip(under, texts + [""] * len(titles), strict=False)]
                continue
            if rows and other_table is None and fitness(row) >= _FEWEST_HEADINGS and not any(map(_names_a_right, row)):
                passed[number], other_table = "other headings", number
                continue
        rows.append(Numbered(number, row))
    if len(rows) > MOST_ROWS:
        raise too_many_rows(source)
    if not rows:
        raise CaseError(f"{source} has headings but no trades.")
    # Totals and remarks would mislead the judging of columns, so whatever may be one is left out of it.
    first_table = [row.cells for row in rows if other_table is None or row.number < other_table]
    sure = [row for row in first_table if _is_plainly_a_trade(row)] or first_table
    columns = [
        Column(index, name, titles[index], under[index], [row[index] if index < len(row) else "" for row in sure])
        for index, name in enumerate(names_of(titles))
    ]
    return Layout(columns, rows, passed, other_table)


def sift(layout: Layout, dialect: Dialect) -> tuple[list[Numbered], dict[int, str]]:
    """The trades, and what each other row is. In doubt a row is a trade, which fails and so is seen."""
    used = [column for column in layout.columns if column.feeds]
    trades, passed, group = list[Numbered](), dict(layout.passed), 0
    for row in layout.rows:
        what = _other_than_a_trade(row, used, trades, group, dialect)
        if what:
            passed[row.number], group = what, len(trades)
        else:
            trades.append(row)
    return trades, dict(sorted(passed.items()))


def _other_than_a_trade(row: Numbered, used: list[Column], above: list[Numbered], group: int, dialect: Dialect) -> str:
    """What the row is, or nothing for a trade. `group` is where the trades since the last such row begin."""
    given = [column for column in used if not is_blank(row.cell(column))]
    if any(column.feeds in WORDED and column.terms(row.cell(column)) for column in given):
        return ""
    cells = _filled(row.cells)
    label = next((text_of(cell) for cell in cells if isinstance(cell, str) and number_in(cell) is None), "")
    figures = [column for column in given if text_of(row.cell(column)) != label]
    terms = [column for column in figures if column.feeds.startswith(("contract.", "market."))]

    def adds_up(columns: list[Column]) -> bool:
        # One trade's terms, repeated, are a second trade and not their sum.
        spans = (span for span in (above[group:], above) if len(span) > bool(terms))
        return any(all(_is_sum(row, column, span, used, dialect) for column in columns) for span in spans)

    if not any(words_in(text_of(cell)) for cell in cells):
        return "a rule"
    if _TOTAL.search(label):
        return "a total" if not terms or adds_up(terms) else ""
    if all(number_in(cell) is not None for cell in cells):
        return "a total" if above and adds_up(given) else "" if given else "no cell of a trade"
    if not given:
        return "no cell of a trade"
    is_prose = (len(given) == 1 and not figures and " " in label) or (label.startswith("#") and not terms)
    return "a remark" if is_prose and not is_date(label) else ""


def _is_sum(row: Numbered, column: Column, above: list[Numbered], used: list[Column], dialect: Dialect) -> bool:
    total = number_in(row.cell(column), dialect)
    if total is None or column.feeds == "id":
        return False
    parts = [number_in(each.cell(column), dialect) or 0.0 for each in above]
    sums = [sum(parts)]
    if column.feeds == "quantity":
        sides = [each for each in used if each.feeds == "side"]
        sold = (any((side.terms(each.cell(side)) or {}).get("side") == "sell" for side in sides) for each in above)
        sums += [sum(map(abs, parts)), sum(-part if short else part for part, short in zip(parts, sold, strict=True))]
    return any(math.isclose(total, each, abs_tol=_ROUNDING) for each in sums)


def _filled(row: Row) -> list[Any]:
    return [cell for cell in row if not isinstance(cell, str) or cell.strip()]


def _trimmed(texts: list[str]) -> str:
    return "\t".join(texts).rstrip().casefold()


def _has_figures(row: Row) -> bool:
    return any(
        not isinstance(cell, str) or (not cell[:1].isalpha() and (number_in(cell) or is_date(cell))) for cell in row
    )


def _names_a_right(cell: Any) -> bool:
    return "right" in (terms_in(text_of(cell)) or {})


def _is_plainly_a_trade(row: Row) -> bool:
    cells = _filled(row)
    label = next((cell for cell in cells if isinstance(cell, str) and cell.strip()[:1].isalpha()), "")
    if len(cells) == 1 or not label:
        return False
    return not _TOTAL.search(label.strip()) or any(isinstance(cell, str) and terms_in(cell) for cell in cells)


def _is_unit(text: str) -> bool:
    words = words_in(text)
    # A cell such as call/put lists what its column may hold.
    is_a_choice = re.search(r"\w ?(/| or ) ?\w", text)
    return len(words) <= _LONGEST_UNIT and bool(
        units_in(text) or _UNIT.search(f"{text} {' '.join(words)}") or is_a_choice
    )


def _is_units(row: Row) -> bool:
    """Whether a row with no figures is mostly units, and states no term of a trade."""
    texts = [text_of(cell) for cell in row if not is_blank(cell)]
    others = [text for text in texts if not _is_unit(text)]
    return len(others) <= len(texts) / 2 and not any(map(terms_in, others))
