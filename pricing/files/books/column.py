"""A book's column: its cells, the field that it feeds, and any question about it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pricing.errors import CaseError
from pricing.files.books.entries import has_percent, is_blank, is_date, number_in, text_of
from pricing.files.books.headings import Rank, bare, short
from pricing.files.books.words import TERMS_OF, Terms, terms_in
from pricing.files.cells import Unreadable

# The user's word on columns: by heading, the name of a field, or IGNORE.
Choices = Mapping[str, str]
IGNORE = ""


@dataclass(eq=False)
class Column:
    """A column. `name` is its `title`, made unique, and `under` is its cell in a row of units.

    `feeds` is a dotted field, or empty. `codes` are the abbreviations that its cells use. `remark` says how it was
    read, or why not. While it has a `question` the book is not priced; `guesses` are the fields that it may be.
    """

    index: int
    name: str
    title: str
    under: str
    cells: Sequence[Any] = field(repr=False)
    feeds: str = ""
    rank: Rank = Rank.LOOSE
    unit: str = ""
    codes: Mapping[str, str] = field(default_factory=dict)
    remark: str = ""
    question: str = ""
    guesses: tuple[str, ...] = ()

    @cached_property
    def bare(self) -> str:
        return bare(self.title)

    @cached_property
    def values(self) -> list[Any]:
        """The different cells that hold something readable."""
        return [cell for cell in dict.fromkeys(self.cells) if not (is_blank(cell) or isinstance(cell, Unreadable))]

    @cached_property
    def has_unreadable(self) -> bool:
        return any(isinstance(cell, Unreadable) for cell in self.cells)

    @cached_property
    def numbers(self) -> list[float]:
        return [number for number in map(number_in, self.values) if number is not None]

    @cached_property
    def bare_numbers(self) -> list[float]:
        """The numbers other than zero that show no percent sign."""
        return [number for cell in self.values if not has_percent(cell) and (number := number_in(cell))]

    @cached_property
    def has_figures(self) -> bool:
        """Whether it holds numbers, dates or lists of them, rather than names."""
        figures = (
            number_in(cell) is not None or is_date(cell) or bool(re.match(r"[\[\d]", text_of(cell)))
            for cell in self.values
        )
        return not self.values or any(figures)

    @cached_property
    def has_dates(self) -> bool:
        return any(map(is_date, self.values))

    @property
    def chosen(self) -> bool:
        return self.rank == Rank.CHOSEN

    def samples(self, count: int = 3) -> list[str]:
        return [text_of(cell) for cell in self.values[:count]]

    def terms(self, cell: Any) -> Terms | None:
        """What one of its cells says in words, or None if that is not understood."""
        text = text_of(cell)
        found = terms_in(self.codes.get(text.lower(), text))
        if found or not (self.chosen and self.feeds in TERMS_OF):
            return found
        # The user has said that this prose gives the field.
        said = terms_in(text, among_others=True) or {}
        return said if any(term in said for term in TERMS_OF[self.feeds]) else None

    def ask(self, question: str, *guesses: str) -> None:
        self.question, self.guesses = question, guesses


class Unanswered(CaseError):
    """A book that cannot be priced until the user says what some columns are. `lacks` tells of one that is missing."""

    def __init__(self, source: str, columns: Sequence[Column], lacks: str = "") -> None:
        self.columns, self.lacks = columns, lacks
        asked = [
            f"{column.question} {'Give' if column.guesses else 'If not, give'} "
            + "".join(f"--column {quoted(f'{short(guess)}={column.name}')}, or " for guess in column.guesses)
            + f"--ignore {quoted(column.name)}."
            for column in columns
            if column.question
        ]
        opening = f"{source} {lacks}" if lacks else f"{source} was not priced, since a column may be misread."
        hint = " Add one, or name it with --column type=HEADING or --column right=HEADING." if lacks else ""
        super().__init__(opening + hint, *asked)


def quoted(argument: str) -> str:
    """An argument as it is typed in a shell. Double quotes serve on every system."""
    if re.fullmatch(r"[\w./=+][\w./=+-]*", argument):
        return argument
    if re.search(r'["`!]|\$[\w({]', argument) and "'" not in argument:
        return f"'{argument}'"
    return '"' + argument.replace('"', '\\"') + '"'
