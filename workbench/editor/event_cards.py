"""The list of events: a card for each, with its sentence and its dates on a timeline that all of them share."""

from typing import Any

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QFrame, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from pricing import CaseError
from pricing.case.calendar import Calendar
from pricing.case.event_fields import read_event
from pricing.programs.sentences import sentence
from pricing.studies.events import Lane
from workbench.widgets.basic import label, restyle, small_font, spaced
from workbench.widgets.theme import current_theme, translucent
from workbench.widgets.ticks import date_ticks, round_steps
from workbench.wording import counted

MARGIN = 8


class Strip(QWidget):
    """A stretch of time from today to `end`, which draws its ticks. They are dates if it has a calendar."""

    def __init__(self, height: int) -> None:
        super().__init__()
        self.end = 1.0
        self.calendar: Calendar | None = None
        self.setFixedHeight(height)

    def place(self, time: float) -> float:
        return MARGIN + (self.width() - 2 * MARGIN) * time / self.end

    def ticks(self) -> dict[float, str]:
        count = max(self.width() / 90, 2)
        if self.calendar:
            return date_ticks(self.calendar, 0, self.end, count)
        return {each: f"{each:.6g}" for each in round_steps(0, self.end, count)}


class Ruler(Strip):
    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setFont(small_font())
            painter.setPen(QColor(current_theme().muted))
            ticks = self.ticks()
            for time, text in ticks.items():
                text += " years" * (time == max(ticks) and not self.calendar)
                width = painter.fontMetrics().horizontalAdvance(text)
                left = min(max(self.place(time) - width / 2, 0), self.width() - width)
                painter.drawText(QPointF(left, painter.fontMetrics().ascent()), text)


class Dates(Strip):
    """A dot for each date, or a bar if they are dense or continuous. A ring marks a later payment."""

    lane: Lane | None = None
    series = "hold"

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, lane, middle = current_theme(), self.lane, self.height() / 2
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.border))
            painter.drawLine(QLineF(self.place(0), middle, self.place(self.end), middle))
            for place in map(self.place, self.ticks()):
                painter.drawLine(QLineF(place, middle - 4, place, middle + 4))
            if lane is None:
                return
            colour, places = QColor(theme.series(self.series)), [self.place(each) for each in lane.times]
            painter.setPen(QPen(colour, 1.2))
            if lane.continuous:
                painter.setBrush(translucent(colour.name(), 130))
                painter.drawRoundedRect(QRectF(places[0], middle - 3, places[1] - places[0], 6), 3, 3)
            elif len(places) > self.width() / 9:
                painter.setPen(QPen(colour, 1))
                painter.drawLines(
                    [QLineF(each + 0.5, middle - 4, each + 0.5, middle + 4) for each in {*map(int, places)}]
                )
            else:
                for brush, times in ((QColor(theme.surface), lane.paid), (colour, lane.times)):
                    painter.setBrush(brush)
                    for time in times:
                        painter.drawEllipse(QPointF(self.place(time), middle), 3, 3)


class Card(QFrame):
    chosen = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("event")
        self.title, self.count, self.sentence = label("", "strong"), label("", "caption"), label(wrap=True)
        self.problem, self.dates = label("", "problem", wrap=True), Dates(14)
        top, column = spaced(QHBoxLayout(), 6), spaced(QVBoxLayout(self), 2, (8, 5, 8, 4))
        top.addWidget(self.title, 1)
        top.addWidget(self.count)
        column.addLayout(top)
        for widget in (self.sentence, self.problem, self.dates):
            column.addWidget(widget)

    def show_terms(self, number: int, terms: dict[str, Any]) -> None:
        self.title.setText(f"{number}   {terms.get('name', 'Event')}")
        self.dates.series = "call" if terms.get("choice") else "exercise" if terms.get("end") else "hold"
        try:
            self.sentence.setText(sentence(read_event(terms)))
            restyle(self.sentence, "state", "")
        except CaseError:
            restyle(self.sentence, "state", "stale")

    def show_lane(self, lane: Lane | None) -> None:
        self.dates.lane, size = lane, lane.times.size if lane else 0
        self.count.setText("continuous" if lane and lane.continuous else counted(size, "date"))
        self.dates.update()

    def set_problem(self, text: str) -> None:
        self.problem.setText(text)
        self.problem.setVisible(bool(text))
        restyle(self, "faulty", bool(text))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.chosen.emit()


class Cards(QScrollArea):
    """The list of cards. The arrow keys choose an event, and with Alt they move it."""

    chosen, moved = Signal(int), Signal(int)

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setObjectName("columns")
        self.setAccessibleName("Events")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.cards, self.ruler, self.index = list[Card](), Ruler(self.fontMetrics().height()), 0
        body = QWidget()
        self._column, foot = spaced(QVBoxLayout(body), 0), spaced(QHBoxLayout(), 0, (11, 3, 8, 0))
        foot.addWidget(self.ruler)
        self._column.addLayout(foot)
        self._column.addStretch()
        self.setWidget(body)

    def show_events(self, events: list[dict[str, Any]], index: int) -> None:
        while len(self.cards) > len(events):
            self.cards[-1].hide()
            self.cards.pop().deleteLater()
        while (place := len(self.cards)) < len(events):
            self.cards.append(card := Card())
            card.chosen.connect(lambda place=place: self.chosen.emit(place))
            self._column.insertWidget(place, card)
        for place, (card, terms) in enumerate(zip(self.cards, events, strict=True)):
            card.show_terms(place + 1, terms)
            restyle(card, "chosen", place == index)
        if index != self.index and self.cards:
            self.ensureWidgetVisible(self.cards[index], 0, 0)
        self.index = index

    def show_lanes(self, lanes: dict[int, Lane], maturity: float, calendar: Calendar | None) -> None:
        end = max([maturity, *(lane.paid.max(initial=0) for lane in lanes.values())]) or 1.0
        for strip in (self.ruler, *(card.dates for card in self.cards)):
            strip.end, strip.calendar = end, calendar
            strip.update()
        for number, card in enumerate(self.cards, 1):
            card.show_lane(lanes.get(number))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if by := {Qt.Key.Key_Up: -1, Qt.Key.Key_Down: 1}.get(Qt.Key(event.key())):
            if event.modifiers() & Qt.KeyboardModifier.AltModifier:
                self.moved.emit(by)
            else:
                self.chosen.emit(self.index + by)
        else:
            super().keyPressEvent(event)
