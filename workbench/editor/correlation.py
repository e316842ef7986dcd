"""A basket's correlation: one number with a slider, or a matrix under it."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QLocale, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QStyledItemDelegate, QVBoxLayout, QWidget

from pricing import CaseError
from pricing.case.fields import About
from pricing.case.spelling import plain_number
from pricing.files.pasted_baskets import pasted_correlations
from pricing.files.sheets import Figures
from pricing.models.basket.reshaping import mended
from workbench.editor.grid import Grid
from workbench.editor.inputs import Entry, Names
from workbench.editor.text import from_text, to_text
from workbench.regional import copy_rows, decimal_mark
from workbench.widgets.basic import button, having, label, restyle, spaced

HINT = "<p>In percent. Type in either half, or paste a matrix. A number in the line above replaces it.</p>"
# With more assets than this, the columns are too narrow for their names, and are numbered.
MOST_NAMED = 5


class Rounding(QStyledItemDelegate):
    """Shows whole percentages, which in a narrow cell say more than elided ones. Editing shows all the digits."""

    on = False

    def displayText(self, value: Any, locale: QLocale | QLocale.Language) -> str:
        with suppress(ValueError):
            return f"{float(value):.0f}" if self.on else str(value)
        return str(value)


class Correlation(Entry):
    below: QWidget
    folds = True

    def __init__(self, about: About, default: Any) -> None:
        super().__init__(replace(about, kind="percent"), default)
        self.table, self.note = having(Grid("Correlations"), toolTip=HINT), label("", "caption", wrap=True)
        self.nearest = button("Use the nearest that is valid", self._mend, role="lead")
        self.below, self._names, self._open = QWidget(), list[str](), False
        self._given: Any = None
        column = spaced(QVBoxLayout(self.below), 2)
        for each in (self.table, self.note, self.nearest):
            column.addWidget(each)
            each.hide()
        self.toggle = self.add_icon("table", "Show or hide the matrix (Alt+Down)", self._toggle)
        self._rounding = Rounding(self.table)
        self.table.setItemDelegate(self._rounding)
        self.table.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.table.typed.connect(self._take)
        self.table.paste_asked.connect(self.paste)
        self.table.copy_asked.connect(self.copy)

    def set_names(self, names: Names) -> None:
        self._names = list(names.observables)

    def show_value(self, value: Any) -> None:
        listed = isinstance(value, list)
        self._open = self._open or (listed and not isinstance(self._given, list))
        if value != self._given:
            self.note.hide()
        self._given = value
        super().show_value(None if listed else value)
        self.line.setPlaceholderText("matrix" * listed)
        self.show_slider(not listed)
        if self._open:
            self._fill()
        self._arrange()

    def explain(self, error: CaseError | None, field: str) -> str:
        """The fault, less the nearest valid matrix that it would spell out: a button offers that instead."""
        text = super().explain(error, field)
        self.nearest.setHidden(not text or mended(self._given, len(self._names)) is None)
        self._arrange()
        return text if self.nearest.isHidden() else text.partition(" The nearest that is:")[0]

    def set_faulty(self, faulty: bool) -> None:
        super().set_faulty(faulty)
        restyle(self.table, "faulty", faulty)

    def turn(self, notches: int) -> bool:
        return isinstance(self._given, list) or super().turn(notches)

    def paste(self) -> None:
        text, item = QGuiApplication.clipboard().text(), self.table.currentItem()
        try:
            if item and len(text.split()) == 1 and plain_number(text):
                self._take(item.row(), item.column(), text.strip())
            else:
                self.edited.emit(pasted_correlations(text, self._names, decimal_mark()))
        except ValueError as error:
            self.note.setText(f"Nothing was changed. {error}")
            self.note.show()

    def copy(self) -> None:
        cells = [[Figures(f"{to_text(self.about, each)}%") for each in row] for row in self._matrix()]
        copy_rows([["", *self._names], *([name, *row] for name, row in zip(self._names, cells, strict=False))])

    def _matrix(self) -> list[list[Any]]:
        if isinstance(self._given, list):
            return [list(row) for row in self._given]
        places, level = range(len(self._names)), "" if self._given is None else self._given
        return [[1.0 if row == column else level for column in places] for row in places]

    def _fill(self) -> None:
        matrix = self._matrix()
        size = len(matrix)
        # While two assets have one name, the names do not tell the rows.
        names = self._names if len(self._names) == size else [""] * size
        numbers = [str(each + 1) for each in range(size)]
        self._rounding.on = size > MOST_NAMED
        self.table.setColumnCount(size)
        self.table.setHorizontalHeaderLabels(names if size <= MOST_NAMED else numbers)
        self.table.fill(
            [[to_text(self.about, each) for each in row] for row in matrix], [(each, each) for each in range(size)]
        )
        labels = names if size <= MOST_NAMED else [f"{n} {name[:4]}" for n, name in zip(numbers, names, strict=True)]
        self.table.setVerticalHeaderLabels([each[:9] for each in labels])

    def _arrange(self) -> None:
        self.table.setVisible(self._open)
        self.below.setVisible((self._open or not self.nearest.isHidden()) and not self.isHidden())

    def _toggle(self) -> None:
        self._open = not self._open
        self.show_value(self._given)
        if self._open:
            self.table.setFocus()

    def _take(self, row: int, column: int, text: str) -> None:
        matrix, value = self._matrix(), from_text(self.about, text)
        if row != column:
            matrix[row][column] = matrix[column][row] = "" if value is None else value
            self.edited.emit(matrix)

    def _mend(self) -> None:
        if (found := mended(self._given, len(self._names))) is not None:
            self.edited.emit(found)
