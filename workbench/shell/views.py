"""The views that share the window's main area. Each but the first is built when it is first asked for."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QStackedWidget, QTabBar, QWidget

from pricing import Case
from pricing.studies.frames import Wanted
from workbench.market.sources import Sources
from workbench.panels.board import Board
from workbench.panels.panel import Panel
from workbench.panels.turns import Turns
from workbench.state.session import Session
from workbench.widgets.theme import THEMES, Theme

if TYPE_CHECKING:
    from workbench.classroom.drawing import Drawing
    from workbench.classroom.exhibit import Exhibit
    from workbench.classroom.stepper import Stepper
    from workbench.desk.book import BookView
    from workbench.desk.what_if import WhatIf
    from workbench.editor.events import EventsView
    from workbench.market.view import MarketView

TITLES = {
    "board": "Panels",
    "what_if": "What-if",
    "book": "Book",
    "stepper": "Step through",
    "drawing": "Draw a path",
    "events": "Events",
    "market": "Market",
}
PANELS = ("lattice", "convergence", "exercise", "monte_carlo")


class Views(QStackedWidget):
    def __init__(
        self, session: Session, open_case: Callable[[Case], bool], settings: QSettings, sources: Sources
    ) -> None:
        super().__init__()
        self._session, self._open_case, self._theme = session, open_case, THEMES["light"]
        self._settings, self._sources = settings, sources
        self.turns = Turns(session.jobs, self)
        self.board = Board(session, self.turns)
        self.panels: list[Panel] = list(self.board.panels)
        self.addWidget(self.board)
        session.wanted = self._wanted
        session.priced.connect(self.turns.pause)
        self.tabs = QTabBar(drawBase=False, expanding=False)
        self.tabs.setAccessibleName("View")
        for title in TITLES.values():
            self.tabs.addTab(title)
        for signal in (self.tabs.currentChanged, self.tabs.tabBarClicked):
            signal.connect(lambda index: self.show_view(list(TITLES)[index]))

    @property
    def behind(self) -> bool:
        return any(panel.behind for panel in self.panels) or ("what_if" in vars(self) and self.what_if.behind)

    @property
    def shows_the_case(self) -> bool:
        return self.currentWidget() is not vars(self).get("exhibit")

    def _wanted(self) -> Wanted:
        lattice, steady = self.board.lattice, self._session.steady
        if self._session.moving and "what_if" in vars(self) and self.currentWidget() is self.what_if:
            return self.what_if.wanted()
        if self._session.moving and self.currentWidget() is not self.board:
            return Wanted()
        span = lattice.maps.span if steady and hasattr(lattice, "maps") else None
        return Wanted((lattice.quantity, self.board.exercise.quantity), span)

    def show_view(self, name: str) -> None:
        self.setCurrentWidget(getattr(self, name))
        self.tabs.setCurrentIndex(list(TITLES).index(name))

    def show_place(self, place: str, view: str = "") -> None:
        """Show one of the places that a lesson can point at, and optionally one of its views."""
        if place == "exhibit":
            self.setCurrentWidget(self.exhibit)
            return
        self.show_view({"steps": "stepper", "path": "drawing"}.get(place, "board"))
        panel = getattr(self.board, place) if place in PANELS else getattr(self.currentWidget(), "panel", None)
        if self.currentWidget() is self.board:
            self.board.show_alone(panel)
        if place == "path":
            self.drawing.panel.shifts.setChecked(view == "shifts")
        elif panel:
            panel.ask_view(view)

    def step(self, by: int) -> None:
        """Move whatever is shown through time."""
        if panel := getattr(self.currentWidget(), "panel", None):
            panel.step(by)
        elif timed := next(
            (each for each in (self.board.exercise, self.board.lattice) if each.current and each.isVisible()), None
        ):
            timed.nudge(by, 0)

    def toggle_play(self) -> None:
        stepping = "stepper" in vars(self) and self.currentWidget() is self.stepper
        (self.stepper.panel if stepping else self.board.exercise).toggle_play()

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        for panel in self.panels:
            panel.set_theme(theme)
        for name in ("what_if", "book"):
            if name in vars(self):
                getattr(self, name).set_theme(theme)

    def _add(self, view: QWidget, *panels: Panel) -> None:
        for panel in panels:
            panel.set_theme(self._theme)
        self.panels += panels
        self.addWidget(view)

    @cached_property
    def stepper(self) -> "Stepper":
        from workbench.classroom.stepper import Stepper

        view = Stepper(self._session, self.turns)
        self._add(view, view.panel)
        return view

    @cached_property
    def drawing(self) -> "Drawing":
        from workbench.classroom.drawing import Drawing

        view = Drawing(self._session, self.turns)
        self._add(view, view.panel)
        return view

    @cached_property
    def events(self) -> "EventsView":
        from workbench.editor.events import EventsView

        self._add(view := EventsView(self._session))
        return view

    @cached_property
    def exhibit(self) -> "Exhibit":
        from workbench.classroom.exhibit import Exhibit

        view = Exhibit(self._session.jobs)
        self._add(view)
        return view

    @cached_property
    def what_if(self) -> "WhatIf":
        from workbench.desk.what_if import WhatIf

        view = WhatIf(self._session, self.turns)
        self._add(view, *view.panels)
        return view

    @cached_property
    def market(self) -> "MarketView":
        from workbench.market.view import MarketView

        view = MarketView(self._session, self.turns, self._sources)
        self._add(view, *view.panels)
        return view

    @cached_property
    def book(self) -> "BookView":
        from workbench.desk.book import BookView

        view = BookView(self._session.jobs, self._session.document, self._settings)
        view.set_theme(self._theme)
        view.opened.connect(lambda case: self.show_view("board") if self._open_case(case) else None)
        self.addWidget(view)
        return view
