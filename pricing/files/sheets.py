"""Tables written for spreadsheets. Text stays text: nothing that a user named becomes a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from numbers import Real
from pathlib import Path

from pricing.case.spelling import DecimalMark
from pricing.files.regional import decimal_mark
from pricing.files.text import write_bytes

Rows = Iterable[Sequence[object]]
_FORMULA = re.compile(r"\s*[=@]|[\t\r]|\s*[-+](?![\d.,]+ ?(%|pts?|days?)?$)")
_NUMBER = re.compile(r"[-+−]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)? ?%?")
# A number with its error or its unit.
_QUANTITY = re.compile(rf"{_NUMBER.pattern}(?: ± {_NUMBER.pattern}| ?[a-zA-Z]+)")
_TWO_WAYS = re.compile(r"(?<!\d)[1-9]\d{0,2},\d{3}(?= ?%?$)")


class Figures(str):
    """Text that the program wrote, with decimal points. If it is a number it takes the user's mark, as no name may."""


def as_text(rows: Rows, delimiter: str = ",", decimal: DecimalMark = "point") -> str:
    """Rows as delimited text. Text that a spreadsheet would run gets a leading apostrophe."""
    text = io.StringIO()
    cells = ([_written(cell, decimal) for cell in row] for row in rows)
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(cells)
    return text.getvalue()


def write_table(path: Path, rows: Rows, *, decimal: DecimalMark | None = None) -> None:
    """Write a workbook, a TSV or a CSV, by the name's ending. A byte-order mark tells a spreadsheet of UTF-8.

    `decimal` is by default the machine's mark. With a comma, a CSV has semicolons, as a spreadsheet then expects.
    """
    if path.suffix.lower() == ".xlsx":
        write_bytes(path, _as_workbook(rows))
    else:
        decimal = decimal or decimal_mark()
        text = as_text(rows, "\t" if path.suffix.lower() == ".tsv" else ";" if decimal == "comma" else ",", decimal)
        write_bytes(path, text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace"))


def _written(cell: object, decimal: DecimalMark) -> object:
    cell = _plain(cell)
    if isinstance(cell, float) or (isinstance(cell, Figures) and _NUMBER.fullmatch(cell)):
        return _with_commas(str(cell)) if decimal == "comma" else cell
    if isinstance(cell, Figures) and decimal == "comma" and _QUANTITY.fullmatch(cell):
        cell = _with_commas(cell)
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _with_commas(figures: str) -> str:
    # A further zero rules out reading 1,125 as a thousand and more.
    return _TWO_WAYS.sub(r"\g<0>0", figures.replace(",", "").replace(".", ","))


def _plain(cell: object) -> object:
    if isinstance(cell, Real) and not isinstance(cell, int):
        return float(cell) if math.isfinite(cell) else None
    return cell


def _as_workbook(rows: Rows) -> bytes:
    from xlsxwriter import Workbook

    data = io.BytesIO()
    with Workbook(data, {"in_memory": True}) as workbook:
        sheet, bold = workbook.add_worksheet(), workbook.add_format({"bold": True, "bottom": 1})
        for row, cells in enumerate(rows):
            for column, cell in enumerate(map(_plain, cells)):
                if isinstance(cell, int | float):
                    sheet.write_number(row, column, cell, None if row else bold)
                elif cell is not None:
                    sheet.write_string(row, column, str(cell)[:32_767], None if row else bold)
        sheet.freeze_panes(1, 1)
        sheet.autofit()
    return data.getvalue()
