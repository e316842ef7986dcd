"""Rows of cells from a CSV, a TSV or a workbook, however it was saved."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from pricing.errors import CaseError
from pricing.files.cells import Row, text_cell
from pricing.files.limits import MOST_BYTES, MOST_LINES, MOST_ROWS, TOP_ROWS, too_many_rows
from pricing.files.text import decode, read_bytes

# How a zip archive begins (xlsx, ods), and a compound file (xls, and any encrypted Excel workbook).
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Many systems export a web page or XML under an .xls name.
_MARKUP = re.compile(
    r"\s*(?:<(?:\?xml|!doctype|!--|(?:html|head|body|meta|style|div|table|(?:ss:)?workbook)\b)|MIME-Version:)",
    re.IGNORECASE,
)


class Table(NamedTuple):
    """A file's rows, from its first. `delimiter` is empty for a workbook, and `note` tells of any guess."""

    rows: list[Row]
    delimiter: str
    note: str = ""


def read_table(path: Path, fitness: Callable[[Row], float], encoding: str | None = None) -> Table:
    """The file's table: the sheet, or the way to split its lines, that has the fittest row near its top."""
    data = read_bytes(path, MOST_BYTES)
    if data.startswith(_WORKBOOK_MARKS):
        from pricing.files.workbooks import read_workbook

        rows, note = read_workbook(path, data, fitness)
        return Table(rows, "", note)
    text, note = decode(data, path, encoding)
    if _MARKUP.match(text):
        raise CaseError(
            f"{path} is a web page or XML, whatever its name says. Open it in a spreadsheet, and save it as xlsx."
        )
    return from_text(text, str(path), fitness)._replace(note=note)


def from_text(text: str, source: str, fitness: Callable[[Row], float]) -> Table:
    def rows(delimiter: str) -> Iterator[Row]:
        return csv.reader(io.StringIO(text.rstrip("\x1a\0")), delimiter=delimiter, skipinitialspace=True)

    try:
        delimiter = max("\t;,|", key=lambda each: max(map(fitness, islice(rows(each), TOP_ROWS)), default=0))
        return Table(_limited(rows(delimiter), source), delimiter)
    except csv.Error as error:
        raise CaseError(
            f"{source} cannot be read as a table: {error}. Look for a quote that is never closed."
        ) from None


def _limited(rows: Iterator[Row], source: str) -> list[Row]:
    kept: list[Row] = []
    filled = 0
    for index, row in enumerate(rows):
        filled += bool(joined := "".join(row))
        # Every error has one of these signs, and most rows have neither.
        if "#" in joined or ":" in joined:
            row = [text_cell(index, column, cell) for column, cell in enumerate(row)]
        kept.append(row if joined else ())
        if filled > MOST_ROWS + TOP_ROWS or len(kept) > MOST_LINES:
            raise too_many_rows(source)
    return kept
