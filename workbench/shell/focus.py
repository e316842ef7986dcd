"""A Tab order that follows the screen. Qt's own goes by when widgets were made, which here is any time."""

from collections.abc import Iterator

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QScrollArea, QWidget


def pass_focus(window: QWidget, forward: bool) -> bool:
    controls, holder = list(_controls(window)), window.focusWidget()
    if not controls:
        return False
    places = (index for index, each in enumerate(controls) if holder and (each is holder or each.isAncestorOf(holder)))
    place = next(places, -1 if forward else 0) + (1 if forward else -1)
    reason = Qt.FocusReason.TabFocusReason if forward else Qt.FocusReason.BacktabFocusReason
    controls[place % len(controls)].setFocus(reason)
    return True


def _controls(parent: QWidget) -> Iterator[QWidget]:
    children = [each for each in parent.children() if isinstance(each, QWidget) and not each.isWindow()]
    for widget in _reading_order([each for each in children if each.isVisible() and each.isEnabled()]):
        takes_tab = widget.focusPolicy().value & Qt.FocusPolicy.TabFocus.value
        if takes_tab and not widget.focusProxy() and not isinstance(widget, QScrollArea):
            yield widget
        else:
            yield from _controls(widget)


def _reading_order(widgets: list[QWidget]) -> Iterator[QWidget]:
    while widgets:
        highest = min(widgets, key=QWidget.y)
        middle = highest.y() + highest.height() // 2
        yield from sorted((each for each in widgets if each.y() <= middle), key=QWidget.x)
        widgets = [each for each in widgets if each.y() > middle]
