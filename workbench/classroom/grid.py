"""A few rows of plain text in columns, which grow with the window's type."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from workbench.widgets.basic import label, restyle, spaced


class TextGrid(QWidget):
    """A grid of labels. The first row is the headings, and the last column wraps."""

    def __init__(self, *, roomy: bool = False) -> None:
        super().__init__()
        self._grid, self._cells = spaced(QGridLayout(self), 12 if roomy else 6), dict[tuple[int, int], QLabel]()
        self._grid.setHorizontalSpacing(36 if roomy else 16)
        self._role = "sum" if roomy else ""
        self.rows: Sequence[Sequence[str]] = ()

    def fill(self, rows: Sequence[Sequence[str]]) -> None:
        self.rows = rows
        texts = {(row, column): text for row, cells in enumerate(rows) for column, text in enumerate(cells)}
        for place in texts.keys() - self._cells.keys():
            self._cells[place] = label()
            self._grid.addWidget(self._cells[place], *place, Qt.AlignmentFlag.AlignTop)
        for (row, column), cell in self._cells.items():
            last = bool(rows) and column == len(rows[0]) - 1
            cell.setVisible((row, column) in texts)
            cell.setText(texts.get((row, column), ""))
            cell.setWordWrap(last)
            restyle(cell, "role", self._role if row else "muted")
            self._grid.setColumnStretch(column, int(last))
