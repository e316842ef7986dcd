"""A table of results, which copies to the clipboard and exports to a spreadsheet."""

import html
import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QEvent, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QFontMetrics, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QMenu, QTableView

from pricing import CaseError
from pricing.files.sheets import Figures, write_table
from workbench import wording
from workbench.regional import copy_rows, decimal_mark
from workbench.widgets.basic import small_font
from workbench.widgets.dialogs import ask_save_path, report

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
KINDS = {"xlsx": "Workbook", "csv": "CSV"}


class Cells(QAbstractTableModel):
    """A sheet's model. `written` gives a number's text from its column, and `coloured` a cell's ground and ink."""

    def __init__(self, parent: "Sheet") -> None:
        super().__init__(parent)
        self.headings: Sequence[str] = ()
        self.labels: Sequence[str] = ()
        self.rows: list[list[Any]] = []
        self.centred = False
        self.written: Callable[[int, float], str] = lambda _, value: wording.figure(value)
        self.coloured: Callable[[int, int], tuple[QColor | None, QColor | None]] = lambda *_: (None, None)

    def rowCount(self, parent: Index = QModelIndex()) -> int:  # noqa: B008
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = QModelIndex()) -> int:  # noqa: B008
        return 0 if parent.isValid() else len(self.headings)

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        value = self.rows[index.row()][index.column()]
        if role == Role.DisplayRole and isinstance(value, float):
            return self.written(index.column(), value) if math.isfinite(value) else ""
        if role == Role.DisplayRole:
            return value
        if role == Role.ToolTipRole and isinstance(value, str) and len(value) > 12:
            return f"<p>{html.escape(value)}</p>"
        if role == Role.TextAlignmentRole and self.centred:
            return Qt.AlignmentFlag.AlignCenter
        if role == Role.TextAlignmentRole and isinstance(value, float):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role in (Role.BackgroundRole, Role.ForegroundRole):
            return self.coloured(index.row(), index.column())[role == Role.ForegroundRole]
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        texts = self.headings if orientation == Qt.Orientation.Horizontal else self.labels
        return texts[section] if role == Role.DisplayRole and section < len(texts) else None


class Sheet(QTableView):
    """A read-only table. In a copy or an export, `corner` heads the rows' labels and `footer` follows the rows."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.cells, self.corner, self.footer = Cells(self), "", list[list[Any]]()
        self.setModel(self.cells)
        self.setAccessibleName(name)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setMinimumSectionSize(10)
            header.setHighlightSections(False)
            header.setResizeContentsPrecision(200)
        self.padding = 4
        self._fit_type()
        self.menu = QMenu(self)
        self.menu.addAction("Copy the table", lambda: self.copy(whole=True))
        for kind, text in KINDS.items():
            self.menu.addAction(f"Export as {text}…", partial(self._ask_export, kind))
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.customContextMenuRequested.connect(lambda at: self.menu.popup(self.viewport().mapToGlobal(at)))

    def fill(self, headings: Sequence[str], rows: list[list[Any]], labels: Sequence[str] = ()) -> None:
        self.cells.beginResetModel()
        self.cells.headings, self.cells.rows, self.cells.labels = headings, rows, labels
        self.cells.endResetModel()
        self.verticalHeader().setVisible(bool(labels))

    def height_for(self, rows: int) -> int:
        return self.horizontalHeader().sizeHint().height() + rows * self.verticalHeader().defaultSectionSize() + 3

    def table(self) -> list[list[Any]]:
        cells = self.cells
        if not cells.labels:
            return [list(cells.headings), *cells.rows, *self.footer]
        rows = [
            [self.corner, *cells.headings],
            *([label, *row] for label, row in zip(cells.labels, cells.rows, strict=True)),
        ]
        # A table with labels holds figures that were written for the screen, and none of the user's names.
        return [[Figures(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]

    def copy(self, *, whole: bool = False) -> None:
        """Copy the cells that are selected, or with at most one of them the whole table."""
        chosen, rows = [] if whole else self.selectedIndexes(), self.table()
        if len(chosen) > 1:
            down, across = sorted({each.row() for each in chosen}), sorted({each.column() for each in chosen})
            rows = [[rows[row + 1][column + bool(self.cells.labels)] for column in across] for row in down]
        copy_rows(rows)

    def export_to(self, path: Path) -> None:
        write_table(path, self.table(), decimal=decimal_mark())

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() in (QEvent.Type.FontChange, QEvent.Type.StyleChange) and hasattr(self, "padding"):
            self._fit_type()

    def _fit_type(self) -> None:
        self.verticalHeader().setDefaultSectionSize(QFontMetrics(small_font()).height() + self.padding)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def _ask_export(self, kind: str) -> None:
        name = Path(f"{self.accessibleName().lower().replace(' ', '-')}.{kind}")
        if path := ask_save_path(self, "Export", name, f"{KINDS[kind]} (*.{kind})"):
            try:
                self.export_to(path)
            except CaseError as error:
                report(self, "The table was not exported.", str(error))
