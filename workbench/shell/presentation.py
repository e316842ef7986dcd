"""The presentation mode: the whole screen, large type, thick lines, and single keys."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QLineEdit, QPlainTextEdit, QWidget

from workbench.widgets import theme

if TYPE_CHECKING:
    from workbench.shell.window import Window

Key = Qt.Key
KEYS = (
    "1–4: a panel    0: all    S: steps    D: draw    "
    "← →: step    Space: play    Ctrl+Space: sweep    PgDn, PgUp: lesson    F: form    Esc: leave"
)
PLACES = {
    Key.Key_0: "panels",
    Key.Key_1: "lattice",
    Key.Key_2: "convergence",
    Key.Key_3: "exercise",
    Key.Key_4: "monte_carlo",
    Key.Key_S: "steps",
    Key.Key_D: "path",
}
WHILE_TYPING = (Key.Key_Escape, Key.Key_F11, Key.Key_PageDown, Key.Key_PageUp)


class Presentation(QObject):
    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._window, self.active, self._state = window, False, Qt.WindowState.WindowNoState
        views, lesson = window.views, window.lesson
        self._keys: dict[Key, Callable[[], object]] = {
            key: partial(views.show_place, place) for key, place in PLACES.items()
        }
        self._keys |= {
            Key.Key_Left: partial(views.step, -1),
            Key.Key_Right: partial(views.step, 1),
            Key.Key_Space: views.toggle_play,
            Key.Key_PageDown: lambda: lesson.advance() if lesson.lesson else views.step(1),
            Key.Key_PageUp: lambda: lesson.go(lesson.index - 1) if lesson.lesson else views.step(-1),
            Key.Key_F: lambda: window.form.setVisible(window.form.isHidden()),
            Key.Key_Escape: partial(self.set_active, False),
            Key.Key_F11: partial(self.set_active, False),
        }

    def set_active(self, active: bool, *, whole_screen: bool = True) -> None:
        window, application = self._window, QApplication.instance()
        if active == self.active or application is None:
            return
        self.active = active
        (application.installEventFilter if active else application.removeEventFilter)(self)
        # These are hidden while the type is large, or they would widen the window.
        extras = window.form, window.menuBar(), window.views.tabs, window.headline.greeks, window.headline.controls
        for widget in extras:
            widget.hide()
        theme.set_large(active)
        window.set_theme(window.board.lattice.theme.name)
        for widget in extras:
            widget.setVisible(not active)
        window.status.set_idle_text(KEYS if active else "")
        window.menus.present.setChecked(active)
        if active:
            self._state = window.windowState()
            window.views.setFocus()
        if whole_screen:
            window.setWindowState(Qt.WindowState.WindowFullScreen if active else self._state)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or not isinstance(watched, QWidget) or watched.window() is not self._window:
            return False
        key, typing = Key(event.key()), isinstance(watched, QLineEdit | QPlainTextEdit)
        # The menus are hidden, and with them the shortcut that plays a slider.
        sweeps = key == Key.Key_Space and bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
        if key not in self._keys or (typing and not sweeps and key not in WHILE_TYPING):
            return False
        if event.type() == QEvent.Type.KeyPress:
            (self._window.menus.play.trigger if sweeps else self._keys[key])()
        event.accept()
        return True
