"""The cells of a table.

A cell of a text file is a string, or `Unreadable` if it spells a spreadsheet's error. A workbook's is a string, a
float, a bool, a date, a datetime (only where it has a time of day), or one of the two classes here. An empty cell is
the empty string.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Row = Sequence[Any]

# Spreadsheets translate their errors. Nearly all end in ! or ?, and the rest are listed. Data feeds add words to #N/A.
_ERROR = re.compile(
    r"#[¡¿]?[^\W\d][\w/. ]{1,24}[!?]|#N/A\b.*|(?:Err|Fehler|Errore) ?: ?\d{3}"
    r"|#(?:NV|N/D|N/B|I/T|Н/Д|Δ/Υ|YOK|HIÁNYZIK|NEDOSTUPNÝ|NENÍ_K_DISPOZICI|GETTING_DATA)"
)


class Percentage(float):
    """A number that its sheet shows with a percent sign. It holds the fraction: 120% is 1.2."""


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds no usable value, such as #N/A. Whatever needs it must fail, and never take a default.

    `address` is as a spreadsheet gives it, such as H3. `fault` is the rest of a sentence that starts "Cell H3 ...".
    """

    address: str
    fault: str

    def __str__(self) -> str:
        return f"Cell {self.address} {self.fault}"


def column_letters(column: int) -> str:
    """A column's name in a spreadsheet. The first is 0."""
    ahead, last = divmod(column, 26)
    return (column_letters(ahead - 1) if ahead else "") + chr(ord("A") + last)


def unreadable(row: int, column: int, fault: str) -> Unreadable:
    """The unreadable cell at a row and a column, which count from 0."""
    return Unreadable(f"{column_letters(column)}{row + 1}", fault)


def error_cell(row: int, column: int, error: str) -> Unreadable:
    return unreadable(row, column, f"holds the error {error.strip()[:40]}. Mend its formula, or type a value.")


def text_cell(row: int, column: int, text: str) -> str | Unreadable:
    """The text, unless it is an error that was saved or pasted as text."""
    return error_cell(row, column, text) if _ERROR.fullmatch(text.strip()) else text
