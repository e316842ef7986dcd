"""Values by time: a table to type, paste or import into, and for a curve a picture of it."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QFileDialog, QHeaderView, QMenu, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from pricing.case.calendar import rough_years
from pricing.case.fields import About
from pricing.case.values import read_date, read_number, read_time
from pricing.files.pasted import Pasted, imported_points, pasted_points
from pricing.files.sheets import Figures
from workbench.editor.inputs import Entry, is_history_key
from workbench.editor.sketch import Sketch
from workbench.editor.text import read_cell, read_or_keep, to_text
from workbench.regional import copy_rows, decimal_mark
from workbench.widgets.basic import button, label, spaced
from workbench.wording import counted

MOST_ROWS_SHOWN = 6
FILES = "Tables (*.csv *.tsv *.txt *.xlsx *.xlsm *.xls *.ods);;All files (*)"


def _words(about: About) -> tuple[str, str, str]:
    """What one row is called, and the headings of its two cells."""
    if about.kind == "fixings":
        return "fixing", "Date", "Value"
    if about.kind == "payments":
        return ("future", "Last day", "Price") if about.label == "Futures" else ("dividend", "Years or date", "Cash")
    return ("step", "From year or date", about.label) if about.stepped else ("point", "Years or date", about.label)


class PointsTable(QWidget):
    """Two columns, of times and values. The last row is always empty, for the next point."""

    edited = Signal(object)

    def __init__(self, about: About) -> None:
        super().__init__()
        self.about, self._is_curve = about, about.curved or about.kind == "curve"
        self.table, self.note = QTableWidget(0, 2), label("", "caption", wrap=True)
        self.sketch = Sketch(percent=about.unit == "%", stepped=about.stepped)
        self.menu, self._dated, self._imported = QMenu(self), False, list[list[Any]]([[]])
        self.menu.addAction("Paste two columns", self.paste)
        self.menu.addAction("Import a file…", self._choose_file)
        self.menu.addAction("Copy", self.copy)
        self.menu.addAction("Remove the selected rows", self._remove)
        column = spaced(QVBoxLayout(self), 2)
        foot = self.sketch if self._is_curve else button("Paste or import", menu=self.menu)
        for widget in (self.table, self.note, foot):
            column.addWidget(widget)
        self.note.hide()
        noun, first, second = _words(about)
        self.table.setHorizontalHeaderLabels([first, second + " (%)" * (about.unit == "%")])
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setMinimumSectionSize(1)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.table.setTabKeyNavigation(False)
        self.table.setAccessibleName(f"{about.label} table")
        self.table.setToolTip(f"<p>Type in the last row to add a {noun}, or paste two columns.</p>")
        self.table.itemChanged.connect(lambda: self.edited.emit(self._typed()))
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.table.customContextMenuRequested.connect(lambda at: self.menu.popup(self.table.viewport().mapToGlobal(at)))
        self.table.installEventFilter(self)

    def show_points(self, points: list[list[Any]], today: date | None) -> None:
        self._dated = today is not None
        if points != (self._typed() or []) or self.table.rowCount() != len(points) + 1:
            self._fill(points)
        try:
            read = self.about.read(points) if self._is_curve else ()
            placed = ((rough_years(time, today), level) for time, level in read)
            self.sketch.points = tuple(sorted(placed))
        except (TypeError, ValueError):
            self.sketch.points = ()
        self.sketch.setVisible(bool(self.sketch.points))
        self.sketch.update()
        # What an import had to guess stays in view for as long as its points do.
        if points != self._imported:
            self.note.hide()

    def paste(self) -> None:
        """Paste one cell at the cursor, or several as the whole table."""
        # An empty first cell is a leading tab, which keeps the headings over their columns.
        copied = QGuiApplication.clipboard().text()
        text = copied.strip()
        if (item := self.table.currentItem()) and len(text.split()) == 1 and ";" not in text and text.count(",") < 2:
            item.setText(text)
        else:
            self._take(
                lambda: pasted_points(
                    copied, rates=self.about.unit == "%", field=self.about, decimal=decimal_mark(), dated=self._dated
                )
            )

    def import_file(self, path: Path) -> None:
        self._take(lambda: imported_points(path, rates=self.about.unit == "%", field=self.about, dated=self._dated))

    def copy(self) -> None:
        unit = self.about.unit
        copy_rows((_copied(time, ""), _copied(level.removesuffix(unit), unit)) for time, level in self._rows() if time)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            keys = QKeySequence.StandardKey
            for key, act in ((keys.Paste, self.paste), (keys.Copy, self.copy), (keys.Delete, self._remove)):
                if event.matches(key):
                    act()
                    return True
        return is_history_key(event)

    def _choose_file(self) -> None:
        if name := QFileDialog.getOpenFileName(self, f"Import {self.about.label.lower()}", "", FILES)[0]:
            self.import_file(Path(name))

    def _take(self, read: Callable[[], Pasted]) -> None:
        try:
            points, note = read()
            self._imported = points
            self.edited.emit(points)
        except ValueError as error:
            note = f"Nothing was changed. {error}"
        self.note.setText(note)
        self.note.setVisible(bool(note))

    def _rows(self) -> list[list[str]]:
        items = ([self.table.item(row, column) for column in range(2)] for row in range(self.table.rowCount()))
        return [[item.text().strip() if item else "" for item in row] for row in items]

    def _typed(self, without: frozenset[int] = frozenset()) -> list[list[Any]] | None:
        rows = (row for index, row in enumerate(self._rows()) if any(row) and index not in without)
        first = read_date if self.about.kind == "fixings" else _read_start if self.about.stepped else read_time
        unit = self.about.unit
        points = [
            [read_or_keep(first, time), level and read_cell(level.removesuffix(unit) + unit)] for time, level in rows
        ]
        return points or None

    def _remove(self) -> None:
        self.edited.emit(self._typed(frozenset(index.row() for index in self.table.selectedIndexes())))

    def _fill(self, points: list[list[Any]]) -> None:
        self.table.blockSignals(True)
        self.table.setRowCount(len(points) + 1)
        for row, (time, level) in enumerate([*points, ["", ""]]):
            for column, text in enumerate((to_text(None, time), to_text(self.about, level))):
                if item := self.table.item(row, column):
                    item.setText(text)
                else:
                    self.table.setItem(row, column, QTableWidgetItem(text))
        self.table.blockSignals(False)
        rows = min(len(points) + 1, MOST_ROWS_SHOWN) * self.table.verticalHeader().defaultSectionSize()
        self.table.setFixedHeight(rows + self.table.horizontalHeader().sizeHint().height() + 3)


def _read_start(text: str) -> Any:
    """Read the start of a step, which may lie in the past."""
    return read_number(text) if text.startswith("-") else read_time(text)


def _copied(text: str, unit: str) -> str:
    """A number, however it was typed, in the one spelling that the clipboard's mark is put into."""
    number = read_or_keep(read_number, text)
    return Figures(f"{number:.15g}{unit}") if isinstance(number, float) else text and text + unit


class Tabled(Entry):
    """A line with a table under it, which its icon opens. A curve's line takes a flat level instead."""

    below: PointsTable
    folds = True

    def __init__(self, about: About, default: Any) -> None:
        super().__init__(about, default)
        self.below, self._open, self._listed = PointsTable(about), False, False
        self._blank = self.line.placeholderText()
        self.below.edited.connect(self.edited)
        self.line.setReadOnly(about.kind in ("payments", "fixings"))
        self.toggle = self.add_icon("table", "Show or hide the table (Alt+Down)", self._toggle)

    def show_value(self, value: Any) -> None:
        listed = isinstance(value, list)
        # Only a field that is always a curve opens by itself.
        self._open = self._open or (self.about.kind == "curve" and listed and not self._listed)
        self._listed = listed
        super().show_value(None if listed else value)
        noun = _words(self.about)[0]
        self.line.setPlaceholderText(counted(len(value), noun) if listed else self._blank)
        self.show_slider(not listed and bool(self.about.span or self.about.is_price))
        if self._open:
            self.below.show_points(value if listed else [], self.today)
        self._points = value if listed else []
        self.below.setVisible(self._open and not self.isHidden())

    def set_faulty(self, faulty: bool) -> None:
        super().set_faulty(faulty)
        if faulty and self._listed and not self._open:
            self._open = True
            self.show_value(self._points)

    def turn(self, notches: int) -> bool:
        return self._listed or super().turn(notches)

    def _toggle(self) -> None:
        self._open = not self._open
        self.below.show_points(self._points, self.today)
        self.below.setVisible(self._open)
        if self._open:
            self.below.table.setFocus()
