"""The cells of a table.

A cell of a text file is a string. A workbook's is a string, a float, a bool, a date, a datetime (only where it has a
time of day), or one of the two classes here. An empty cell is the empty string.
"""

from dataclasses import dataclass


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
