"""One input for each kind of field."""

import math
from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, Signal
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence, QStandardItemModel, QWheelEvent
from PySide6.QtWidgets import (
    QCalendarWidget,
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLineEdit,
    QMenu,
    QScrollArea,
    QToolButton,
    QWidget,
)

from pricing import CaseError
from pricing.case.fields import About
from pricing.case.tenor import Tenor
from pricing.engines.registry import ALGORITHMS
from workbench import wording
from workbench.editor.calendar import pop_up_calendar
from workbench.editor.player import NOTCHES, Slider
from workbench.editor.text import from_text, stepped, to_text
from workbench.state.drafts import readable
from workbench.widgets.basic import having, label, load_icon, restyle, spaced

COMMON_COUNTS = ("4", "12", "52", "252")


def is_history_key(event: QEvent) -> bool:
    """Whether this is the key for undo or redo, which belong to the document and not to one field."""
    if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.ShortcutOverride:
        return False
    return event.matches(QKeySequence.StandardKey.Undo) or event.matches(QKeySequence.StandardKey.Redo)


def problems_within(error: CaseError | None, field: str) -> str:
    """What is wrong with a field, or with any part of it."""
    found = []
    for place, text in error.problems if error else ():
        if place == field:
            found.append(text)
        elif place.startswith(f"{field}."):
            found.append(f"{wording.place_text(place, within=field)}: {text}")
    return "\n".join(found)


class Names(NamedTuple):
    """What a formula may read: all the `known` names, the `state` among them, and the market's `observables`."""

    known: tuple[str, ...] = ()
    state: tuple[str, ...] = ()
    observables: Mapping[str, int] = {}


class Input(QWidget):
    """The editor of one field. `edited` reports only what the user did, and `control` takes the focus."""

    edited = Signal(object)
    # A widget that takes the whole width under the input, and the day that dates are counted from.
    below: QWidget | None = None
    today: date | None = None
    # Whether the input itself takes that width, and whether it shows and hides what is below it.
    wide = folds = False

    def __init__(self, about: About, default: Any, control: QWidget) -> None:
        super().__init__()
        self.about, self.default, self.control = about, default, control
        self.row = spaced(QHBoxLayout(self), 6)
        self.row.addWidget(control, 1)
        self.setFocusProxy(control)
        self.setToolTip(f"<p>{about.help}</p>")
        control.setAccessibleName(about.label)
        control.setAccessibleDescription(about.help)
        self.watch(control)

    def watch(self, control: QWidget) -> None:
        control.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        control.installEventFilter(self)

    def show_value(self, value: Any) -> None:
        raise NotImplementedError

    def set_names(self, names: Names) -> None:
        """Learn what a formula here may read."""

    def explain(self, error: CaseError | None, field: str) -> str:
        """The fault to write under the input. An input with parts also marks those at fault."""
        return problems_within(error, field)

    def set_faulty(self, faulty: bool) -> None:
        restyle(self.control, "faulty", faulty)

    def turn(self, notches: int) -> bool:
        """Answer the wheel or an arrow key, and say whether that was done."""
        return False

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QWheelEvent) and isinstance(watched, QWidget):
            if not watched.hasFocus() and (self._form_scrolls() or isinstance(watched, QComboBox)):
                event.ignore()
                return True
            return bool(event.angleDelta().y()) and self.turn(1 if event.angleDelta().y() > 0 else -1)
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and isinstance(watched, QWidget):
            if (
                event.key() == Qt.Key.Key_Down
                and event.modifiers() & Qt.KeyboardModifier.AltModifier
                and watched.actions()
            ):
                watched.actions()[0].trigger()
                return True
            notches = {Qt.Key.Key_Up: 1, Qt.Key.Key_Down: -1}.get(Qt.Key(event.key()))
            return notches is not None and self.turn(notches)
        return is_history_key(event)

    def _form_scrolls(self) -> bool:
        parent = self.parentWidget()
        while parent is not None and not isinstance(parent, QScrollArea):
            parent = parent.parentWidget()
        return parent is not None and parent.verticalScrollBar().maximum() > 0


class Choice(Input):
    def __init__(self, about: About, default: Any) -> None:
        self.box = QComboBox(sizeAdjustPolicy=QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        super().__init__(about, default, self.box)
        self._of_algorithms = about.label == "Algorithm"
        title = wording.title if self._of_algorithms else wording.model_title
        options: list[tuple[str, Any]] = [(title(name), name) for name in about.choices]
        if about.kind == "flag":
            options = [("Yes", True), ("No", False)]
        if about.blank:
            options.insert(0, (about.blank.capitalize(), None))
        self._values = [value for _, value in options]
        self.box.addItems([text for text, _ in options])
        self.box.setMaxVisibleItems(30)
        self.box.activated.connect(lambda index: self.edited.emit(self._values[index]))
        self.refuse({})

    def show_value(self, value: Any) -> None:
        value = self.default if value is None else value
        self.box.setCurrentIndex(self._values.index(value) if value in self._values else -1)

    def refuse(self, reasons: dict[str, str]) -> None:
        """Grey out choices, each with its reason."""
        model = self.box.model()
        assert isinstance(model, QStandardItemModel)
        for index, value in enumerate(self._values):
            hint = reasons.get(value) or (ALGORITHMS[value].help if self._of_algorithms else "")
            model.item(index).setEnabled(value not in reasons)
            model.item(index).setToolTip(hint and f"<p>{hint}</p>")


class Tick(Input):
    def __init__(self, about: About, default: Any) -> None:
        self.box = QCheckBox()
        super().__init__(about, default, self.box)
        self.box.clicked.connect(lambda: self.edited.emit(self.box.isChecked()))

    def show_value(self, value: Any) -> None:
        self.box.setChecked(bool(self.default if value is None else value))


class Entry(Input):
    """A typed value, with its unit, a menu of the words that it takes, and a slider where one helps."""

    def __init__(self, about: About, default: Any) -> None:
        self.line = QLineEdit(placeholderText=about.blank or to_text(about, default))
        super().__init__(about, default, self.line)
        self._value: Any = None
        self._slid_to: float | None = None
        self._span = about.span or (0.0, 0.0)
        self.line.textEdited.connect(lambda text: self.edited.emit(from_text(about, text)))
        self._unit = label(about.unit, "unit")
        inside = QHBoxLayout(self.line)
        inside.setContentsMargins(0, 0, 6, 0)
        inside.addWidget(self._unit, 0, Qt.AlignmentFlag.AlignRight)
        if about.choices:
            menu = QMenu(self)
            for word in (*about.choices, *(COMMON_COUNTS if about.kind == "schedule" else ())):
                menu.addAction(word, partial(self.edited.emit, from_text(about, word)))
            if about.kind == "schedule":
                menu.addAction("Add a date…", self.pick_date)
            self.add_icon("chevron", "Choose (Alt+Down)", lambda: menu.popup(self._foot()))
        elif about.kind in ("time", "date", "dates"):
            self.add_icon("calendar", "Pick a date (Alt+Down)", self.pick_date)
        self.slider = Slider(self)
        self.play = having(QToolButton(self), role="play", icon=load_icon("play"), accessibleName=f"Play {about.label}")
        self.play.setToolTip(
            "<p>Sweep the slider's range (Ctrl+Space). Its right-click menu saves that as an animation.</p>"
        )
        self.play.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.play.clicked.connect(self.slider.toggle_play)
        self._before_playing: Any = None
        self.slider.begun.connect(self._begin_playing)
        self.slider.rewound.connect(lambda: self.edited.emit(self._before_playing))
        self.slider.ended.connect(lambda: self.play.setIcon(load_icon("play")))
        self.slider.ended.connect(self._recentre)
        self.show_slider(bool(about.span or about.is_price))
        self.slider.setAccessibleName(f"{about.label} slider")
        self.watch(self.slider)
        self.slider.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.slider.valueChanged.connect(self._slide)
        self.slider.sliderReleased.connect(self._recentre)
        self.row.setStretch(0, 8 if self.line.actions() else 5)
        self.row.addWidget(self.slider, 4)
        self.row.addWidget(self.play)
        self.row.setSpacing(3)

    def show_slider(self, shown: bool) -> None:
        self.slider.setVisible(shown)
        self.play.setVisible(shown)

    def _begin_playing(self) -> None:
        self._before_playing = self._value
        self.play.setIcon(load_icon("pause"))

    def add_icon(self, icon: str, hint: str, act: Callable[[], object]) -> QAction:
        action = self.line.addAction(load_icon(icon), QLineEdit.ActionPosition.TrailingPosition)
        action.setToolTip(hint)
        action.triggered.connect(lambda: act())
        self.line.layout().setContentsMargins(0, 0, 24, 0)  # type: ignore[union-attr]
        self.row.setStretch(0, 8)
        return action

    def pick_date(self) -> QCalendarWidget:
        """Open a calendar. A list gains the date that is picked, and any other value is replaced by it."""
        value, listed = self._value, self.about.kind in ("schedule", "dates")
        days = [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, date)]

        def chosen(day: date) -> None:
            before = value if isinstance(value, list) else []
            self.edited.emit([*(each for each in before if each != day), day] if listed else day)

        return pop_up_calendar(self, self._foot(), days[-1] if days else self.today or date.today(), chosen)

    def _foot(self) -> QPoint:
        return self.line.mapToGlobal(self.line.rect().bottomLeft())

    @property
    def _number(self) -> float | None:
        value = self.default if self._value is None else self._value
        return value if isinstance(value, int | float) else None

    def show_value(self, value: Any) -> None:
        self._value = value
        # Text that already means the value is left as it is being typed.
        if from_text(self.about, self.line.text()) != value:
            self.line.setText(to_text(self.about, value))
            self.line.setCursorPosition(0)
        number = self._number
        unit = self.about.unit if number is not None or self.about.kind in ("numbers", "percent") else ""
        self._unit.setText("y" if unit == "years" and self.line.actions() else unit)
        if (margin := self._unit.sizeHint().width() * bool(unit)) != self.line.textMargins().right():
            self.line.setTextMargins(0, 0, margin, 0)
        self.show_slider(bool(self.about.span or self.about.is_price) and not isinstance(value, date | list | Tenor))
        if self.about.is_price and number and number != self._slid_to:
            self._span = (number - abs(number) / 2, number + abs(number) / 2)
        elif self.about.is_price and number == 0 and self._span == (0, 0):
            self._span = (0, 1)
        self.slider.setEnabled(bool(self.about.span or (number is not None and self._span[1])))
        self.play.setEnabled(self.slider.isEnabled())
        if not self.slider.isSliderDown():
            self.slider.blockSignals(True)
            self.slider.setValue(round(NOTCHES * self._fraction(number)))
            self.slider.blockSignals(False)

    def turn(self, notches: int) -> bool:
        if self._number is not None and readable(self.about, value := stepped(self.about, self._number, notches)):
            self.edited.emit(value)
        return True

    def _recentre(self) -> None:
        self._slid_to = None
        self.show_value(self._value)

    def _fraction(self, number: float | None) -> float:
        low, high = self._span
        if number is None or low == high:
            return 0
        if self.about.kind == "whole":
            return math.log(max(number, low) / low) / math.log(high / low)
        return min(max((number - low) / (high - low), 0), 1)

    def _slide(self, position: int) -> None:
        (low, high), fraction = self._span, position / NOTCHES
        # A blank price has no range yet, and an absurd one has none that can be cut into notches.
        if not 0 < (high - low) / NOTCHES < math.inf:
            return
        if self.about.kind == "whole":
            self._slid_to = round(low * (high / low) ** fraction)
        else:
            self._slid_to = round(low + (high - low) * fraction, -math.floor(math.log10((high - low) / NOTCHES)))
        self.edited.emit(self._slid_to)
