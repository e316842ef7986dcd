"""An event's table: named columns with a row for each of its dates, to type or paste into."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QHeaderView, QLineEdit, QMenu, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from pricing.case.fields import About
from pricing.files.event_tables import pasted_table
from workbench.editor.inputs import Input
from workbench.editor.text import read_cell, to_text
from workbench.regional import copy_rows, decimal_mark
from workbench.widgets.basic import button, having, label, spaced

MOST_ROWS_SHOWN = 8


class EventTable(Input):
    """The input for an event's table. A paste may bring dates too, so `pasted` gives several of the event's fields.

    `dates` head the rows, and a new column has so many. The last row is always empty, for one more value.
    """

    pasted = Signal(object)
    dates: Sequence[str] = ()

    def __init__(self, about: About, default: Any) -> None:
        self.line = QLineEdit(placeholderText="add a column")
        super().__init__(about, default, self.line)
        self.table, self.note, self.below = QTableWidget(), label("", "caption", wrap=True), QWidget()
        self._columns: dict[str, list[Any]] = {}
        hint = "<p>Copy a term sheet's schedule from a spreadsheet: its dates, its levels, and their headings.</p>"
        self.row.addWidget(having(button("Paste", self.paste), toolTip=hint))
        column = spaced(QVBoxLayout(self.below), 2)
        column.addWidget(self.table)
        column.addWidget(self.note)
        self.note.hide()
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.verticalHeader().setMinimumSectionSize(1)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.table.setTabKeyNavigation(False)
        self.table.setAccessibleName("The event's table")
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.table.customContextMenuRequested.connect(
            lambda at: self.menu().popup(self.table.viewport().mapToGlobal(at))
        )
        self.table.itemChanged.connect(lambda: self.edited.emit(self._typed()))
        self.table.installEventFilter(self)
        self.line.returnPressed.connect(self._add)

    def menu(self) -> QMenu:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Paste", self.paste)
        menu.addAction("Copy", self.copy)
        for name in self._columns:
            menu.addAction(f"Remove {name}", partial(self._remove, name))
        return menu

    def show_value(self, value: Any) -> None:
        columns = {name: list(each) for name, each in value.items()} if isinstance(value, dict) else {}
        rows = max([len(self.dates), *map(len, columns.values())]) + 1
        if columns != self._columns:
            self.note.hide()
        refill = list(columns) != list(self._columns) or rows != self.table.rowCount()
        self._columns = columns
        self.table.setVisible(bool(columns))
        if not columns:
            return
        if refill or columns != self._typed():
            self._fill(rows)
        self.table.setVerticalHeaderLabels([*self.dates, *map(str, range(len(self.dates) + 1, rows)), "+"])

    def paste(self) -> None:
        """Paste one cell at the cursor, or several in place of the columns of their names."""
        text = QGuiApplication.clipboard().text()
        if len(text.split()) == 1 and self.table.hasFocus() and (item := self.table.currentItem()):
            item.setText(text.strip())
            return
        try:
            fields, note = pasted_table(text, list(self._columns), decimal_mark())
            self.pasted.emit(fields | ({"table": self._columns | fields["table"]} if "table" in fields else {}))
        except ValueError as error:
            note = f"Nothing was changed. {error}"
        self.note.setText(note)
        self.note.setVisible(bool(note))

    def copy(self) -> None:
        copy_rows([list(self._columns), *zip(*self._columns.values(), strict=False)])

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and watched is not self.line:
            for key, act in ((QKeySequence.StandardKey.Paste, self.paste), (QKeySequence.StandardKey.Copy, self.copy)):
                if event.matches(key):
                    act()
                    return True
            return False
        return watched is self.line and super().eventFilter(watched, event)

    def _fill(self, rows: int) -> None:
        table = self.table
        table.blockSignals(True)
        table.setRowCount(rows)
        table.setColumnCount(len(self._columns))
        table.setHorizontalHeaderLabels(list(self._columns))
        for column, cells in enumerate(self._columns.values()):
            for row in range(rows):
                table.setItem(row, column, QTableWidgetItem(to_text(None, cells[row]) if row < len(cells) else ""))
        table.blockSignals(False)
        height = min(rows, MOST_ROWS_SHOWN) * table.verticalHeader().defaultSectionSize()
        table.setFixedHeight(height + table.horizontalHeader().sizeHint().height() + 3)

    def _typed(self) -> dict[str, list[Any]]:
        found = {}
        for column, name in enumerate(self._columns):
            items = (self.table.item(row, column) for row in range(self.table.rowCount()))
            texts = [item.text().strip() if item else "" for item in items]
            while texts and not texts[-1]:
                texts.pop()
            found[name] = list(map(read_cell, texts))
        return found

    def _add(self) -> None:
        """Add the column that was typed: a name alone, or with the value that every row starts from."""
        name, _, text = (part.strip() for part in self.line.text().partition("="))
        if name:
            self.line.clear()
            rows = max([len(self.dates), 1, *map(len, self._columns.values())])
            self.edited.emit(self._columns | {name: [read_cell(text or "0")] * rows})

    def _remove(self, gone: str) -> None:
        self.edited.emit({name: cells for name, cells in self._columns.items() if name != gone} or None)
