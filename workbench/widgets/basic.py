"""Small parts that the whole window uses. Labels show text as text, never as markup."""

from collections.abc import Callable
from functools import cache
from typing import TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QFont, QIcon, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QGridLayout, QLabel, QLayout, QMenu, QSizePolicy, QToolButton, QWidget

from workbench.examples import RESOURCES

Layout = TypeVar("Layout", bound=QLayout)
Widget = TypeVar("Widget", bound=QWidget)


def spaced(layout: Layout, spacing: int, margins: tuple[int, int, int, int] = (0, 0, 0, 0)) -> Layout:
    layout.setSpacing(spacing)
    layout.setContentsMargins(*margins)
    return layout


def label_width(widget: QWidget) -> int:
    """The width of a form's longest label, in the widget's font."""
    return widget.fontMetrics().horizontalAdvance("Memory budget")


def form_grid(grid: QGridLayout, widget: QWidget) -> QGridLayout:
    """Set a grid out as labels beside inputs, so that those of every form line up."""
    spaced(grid, 3).setHorizontalSpacing(8)
    grid.setColumnMinimumWidth(0, label_width(widget) + 2)
    grid.setColumnStretch(1, 1)
    return grid


def having(widget: Widget, **properties: object) -> Widget:
    """Set Qt properties by name, or ones of our own that the style sheet reads."""
    for name, value in properties.items():
        widget.setProperty(name, value)
    return widget


def scale() -> float:
    """How much larger than usual type and lines are drawn."""
    application = QApplication.instance()
    return (application and application.property("scale")) or 1.0


def small_font(bold: bool = False) -> QFont:
    font = QApplication.font()
    font.setPointSizeF(max(font.pointSizeF() - 1, 8) * scale())
    font.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    return font


@cache
def load_icon(name: str) -> QIcon:
    return QIcon(str(RESOURCES / f"{name}.svg"))


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    return having(QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap), role=role)


def button(
    text: str, act: Callable[[], object] | None = None, *, menu: QMenu | None = None, role: str = "menu"
) -> QToolButton:
    made = having(QToolButton(), text=text.replace("&", "&&") + " ▾" * bool(menu), role=role, accessibleName=text)
    if act:
        made.clicked.connect(lambda: act())
    if menu:
        made.setMenu(menu)
        made.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return made


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet reads."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
        QWidget.update(widget)  # An item view hides this method behind one of its own.


class Line(QLabel):
    """One line that never widens its parent. What does not fit is elided, and whole in the tooltip.

    It keeps its words to itself, since a label's new text has the whole window laid out again.
    """

    def __init__(self, role: str = "") -> None:
        super().__init__()
        self._words = ""
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def text(self) -> str:
        return self._words

    def say(self, text: str) -> None:
        if text != self._words:
            self._words = text
            self.setToolTip(text.replace("<", "‹"))
            self.setAccessibleDescription(text)
            self.update()

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        area = self.contentsRect()
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, area.width())
        with QPainter(self) as painter:
            painter.drawText(area, Qt.AlignmentFlag.AlignVCenter, text)
