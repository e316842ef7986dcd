"""A small table to type and paste into, which is as high as its rows."""

from collections.abc import Collection, Sequence

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QBrush, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from workbench.editor.inputs import is_history_key
from workbench.widgets.basic import having
from workbench.widgets.theme import current_theme, translucent

Place = tuple[int, int]


class Grid(QTableWidget):
    """A table of texts. `typed` gives a cell's row, column and text."""

    typed = Signal(int, int, str)
    paste_asked = Signal()
    copy_asked = Signal()
    removal_asked = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        having(self, accessibleName=name, role="dense", wordWrap=False, tabKeyNavigation=False)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setMinimumSectionSize(1)
            header.setHighlightSections(False)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self._filling = False
        self.itemChanged.connect(self._changed)

    def fill(self, rows: Sequence[Sequence[str]], fixed: Collection[Place] = ()) -> None:
        """Show these rows. `fixed` cells are grey, and cannot be typed in."""
        self._filling = True
        self.setRowCount(len(rows))
        for row, texts in enumerate(rows):
            for column, text in enumerate(texts):
                if not (item := self.item(row, column)):
                    self.setItem(row, column, item := QTableWidgetItem())
                editable, flag = (row, column) not in fixed, Qt.ItemFlag.ItemIsEditable
                item.setText(text)
                item.setFlags(item.flags() | flag if editable else item.flags() & ~flag)
                item.setForeground(QBrush() if editable else self.palette().placeholderText())
                item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
        self._filling = False
        height = len(rows) * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(height + self.horizontalHeader().sizeHint().height() + 3)

    def mark(self, faults: dict[Place, str]) -> None:
        self._filling = True
        for row in range(self.rowCount()):
            for column in range(self.columnCount()):
                if item := self.item(row, column):
                    text = faults.get((row, column), "")
                    item.setBackground(QBrush(translucent(current_theme().error, 60)) if text else QBrush())
                    item.setToolTip(text.replace("<", "‹"))
        self._filling = False

    def event(self, event: QEvent) -> bool:
        return is_history_key(event) or super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        keys = QKeySequence.StandardKey
        signals = ((keys.Paste, self.paste_asked), (keys.Copy, self.copy_asked), (keys.Delete, self.removal_asked))
        if signal := next((each for key, each in signals if event.matches(key)), None):
            signal.emit()
        else:
            super().keyPressEvent(event)

    def _changed(self, item: QTableWidgetItem) -> None:
        if not self._filling:
            self.typed.emit(item.row(), item.column(), item.text().strip())
