"""The examples as a gallery: a picture and a line for each, in groups, with a search."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QDialog, QFrame, QGridLayout, QLineEdit, QScrollArea, QVBoxLayout, QWidget

from workbench.examples import GALLERY, Exhibit, exhibits
from workbench.widgets.basic import having, label, spaced

PICTURE = QSize(216, 116)
GAP = 10


class Card(QFrame):
    chosen = Signal(str)

    def __init__(self, exhibit: Exhibit) -> None:
        super().__init__()
        self.exhibit, picture = exhibit, having(label(), objectName="picture")
        self.setObjectName("exhibit")
        self.setAccessibleName(exhibit.title)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFixedWidth(PICTURE.width() + 16)
        picture.setPixmap(QPixmap(GALLERY / f"{exhibit.name}.png"))
        picture.setScaledContents(True)
        picture.setFixedSize(PICTURE)
        column = spaced(QVBoxLayout(self), 2, (7, 7, 7, 7))
        for each in (picture, label(exhibit.title, "strong", wrap=True), label(exhibit.line, "caption", wrap=True)):
            column.addWidget(each)
        column.addStretch()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.rect().contains(event.position().toPoint()):
            self.chosen.emit(self.exhibit.name)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Space):
            self.chosen.emit(self.exhibit.name)
        else:
            super().keyPressEvent(event)


class Gallery(QDialog):
    chosen = Signal(str)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Examples")
        self.search = having(QLineEdit(placeholderText="Search: barrier, convertible, Dai…"), accessibleName="Search")
        self.search.setClearButtonEnabled(True)
        self.cards, body = [Card(each) for each in exhibits()], QWidget()
        self._headings = {each.exhibit.group: label(each.exhibit.group.upper(), "heading") for each in self.cards}
        self._nothing = label("No example matches.", "muted")
        self._grid = spaced(QGridLayout(body), GAP)
        self._area = having(QScrollArea(widgetResizable=True), objectName="columns")
        self._grid.setAlignment(Qt.AlignmentFlag.AlignTop | Qt.AlignmentFlag.AlignLeft)
        self._area.setWidget(body)
        self._area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        column = spaced(QVBoxLayout(self), 4, (14, 12, 8, 8))
        column.addWidget(self.search)
        column.addWidget(self._area)
        for card in self.cards:
            card.chosen.connect(self._choose)
        self.search.textChanged.connect(self._arrange)
        self.search.returnPressed.connect(lambda: self._choose(self.matches[0].exhibit.name) if self.matches else None)
        self.resize(QSize(4 * (PICTURE.width() + 16 + GAP) + 28, 760).boundedTo(parent.size() * 0.94))

    @property
    def matches(self) -> list[Card]:
        words = self.search.text().casefold().split()
        return [card for card in self.cards if all(word in " ".join(card.exhibit).casefold() for word in words)]

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _choose(self, name: str) -> None:
        self.accept()
        self.chosen.emit(name)

    def _arrange(self) -> None:
        across, matches, row = max((self.width() - 26) // (PICTURE.width() + 16 + GAP), 1), self.matches, 0
        for each in (*self.cards, *self._headings.values(), self._nothing):
            self._grid.removeWidget(each)
            each.hide()
        for group, heading in self._headings.items():
            if own := [card for card in matches if card.exhibit.group == group]:
                self._place(heading, row, 0, across)
                for index, card in enumerate(own):
                    self._place(card, row + 1 + index // across, index % across)
                row += 2 + (len(own) - 1) // across
        if not matches:
            self._place(self._nothing, 0, 0)

    def _place(self, widget: QWidget, row: int, column: int, span: int = 1) -> None:
        self._grid.addWidget(widget, row, column, 1, span)
        widget.show()
