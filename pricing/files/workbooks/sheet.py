"""A workbook's sheet, which the reader of each format fills row by row."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pricing.errors import CaseError
from pricing.files.cells import Unreadable, unreadable
from pricing.files.limits import MOST_CELLS, MOST_LINES, MOST_ROWS, TOP_ROWS, too_many_rows


class Line(NamedTuple):
    """A row that holds something: its place from 0, and its cells that are not empty, by column."""

    row: int
    cells: dict[int, Any]
    hidden: bool


class Merge(NamedTuple):
    rows: range
    columns: range


class Sheet:
    """A sheet that is read on demand by `lines`, which adds to `merges`, `hidden_columns` and `notes` on its way."""

    def __init__(self, source: str, name: str, hidden: bool, lines: Callable[["Sheet"], Iterator[Line]]) -> None:
        self.source, self.name, self.hidden = source, name, hidden
        self.rows: list[list[Any]] = []
        self.merges: list[Merge] = []
        self.hidden_rows: list[int] = []
        self.hidden_columns: list[range] = []
        self.notes: set[str] = set()
        self.width, self._filled = 0, 0
        self._lines = lines(self)

    def read(self, until_row: int = MOST_LINES) -> CaseError | None:
        """Read on to that row at least. A sheet past a limit returns its refusal, to raise if it is wanted."""
        try:
            while len(self.rows) <= until_row and (line := next(self._lines, None)):
                self._add(line)
        except CaseError as refusal:
            return refusal
        return None

    def check_size(self, rows: int, columns: int) -> None:
        if rows * columns > MOST_CELLS or rows > MOST_LINES:
            raise CaseError(
                f"{self.source} has a sheet of at least {rows:,} rows by {columns:,} columns, and the limit is "
                f"{MOST_CELLS:,} cells. Clear the cells far from the table."
            )

    def _add(self, line: Line) -> None:
        self._filled += 1
        if self._filled > MOST_ROWS + TOP_ROWS:
            raise too_many_rows(self.source)
        if line.row < 0:
            raise ValueError("a row has a number under 1")
        width = max(line.cells) + 1
        self.width = max(self.width, width)
        self.check_size(max(line.row + 1, len(self.rows)), self.width)
        self.rows.extend([] for _ in range(len(self.rows), line.row + 1))
        row = self.rows[line.row]
        row.extend([""] * (width - len(row)))
        for column, cell in line.cells.items():
            row[column] = cell
        if line.hidden:
            self.hidden_rows.append(line.row)


def uncalculated(row: int, column: int) -> Unreadable:
    fault = "has a formula that was never calculated. Open the workbook in a spreadsheet, recalculate it, and save it."
    return unreadable(row, column, fault)


def encrypted(source: str) -> CaseError:
    return CaseError(f"{source} is protected by a password. Save a copy without one.")
