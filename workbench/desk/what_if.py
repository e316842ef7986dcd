"""The what-if view. It computes only while it is shown."""

import math
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QModelIndex, QTimer
from PySide6.QtGui import QColor, QShowEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QHeaderView, QVBoxLayout, QWidget

from pricing import Case
from pricing.models.market import SpotMarket
from pricing.risk.inputs import inputs_of, scenario_edits
from pricing.risk.scenarios import Outcome, Range, grid, outcomes
from pricing.studies.frames import Frame, Wanted
from workbench import wording
from workbench.desk.ranges import RangeEdit, move_text, unit_of
from workbench.desk.scenario_panels import CurvePanel, HeatPanel
from workbench.desk.solver import Solver
from workbench.panels.panel import REDRAW_DELAY
from workbench.panels.turns import Turns
from workbench.state.jobs import Job
from workbench.state.session import Session
from workbench.widgets.basic import button, spaced
from workbench.widgets.sheet import Sheet
from workbench.widgets.theme import Theme

MOST_ROWS_SHOWN = 11
USUALLY_ACROSS = ("market.spot", "market.shift", "market.zero_curve", "market.short_rate")


class WhatIf(QWidget):
    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__()
        self._session, self._due = session, True
        self.across, self.down, self.solver = RangeEdit("Across", 21), RangeEdit("Down", 11), Solver(session)
        self.curve, self.heat = CurvePanel(session, turns), HeatPanel(session, turns)
        self.sheet = Sheet("Profit and loss")
        self.panels = (self.curve, self.heat)
        self._refill = QTimer(self, singleShot=True, interval=2 * REDRAW_DELAY)
        self._refill.timeout.connect(self._fill_sheet)
        self._lay_out()
        self.sheet.cells.coloured = self._cell_colours
        self.sheet.clicked.connect(self._load_cell)
        self.sheet.activated.connect(self._load_cell)
        self.heat.chosen.connect(self.load)
        for signal in (self.across.changed, self.down.changed, session.priced):
            signal.connect(self._start)
        self.curve.views.activated.connect(self._start_curve)
        session.validated.connect(self._offer)
        session.outdated.connect(lambda: self.sheet.setEnabled(False))
        session.framed.connect(self._show_frame)
        if session.case:
            self._offer(session.case)

    @property
    def behind(self) -> bool:
        return self._refill.isActive() or any(panel.behind for panel in self.panels)

    def set_theme(self, theme: Theme) -> None:
        self._fill_sheet()

    def load(self, moves: tuple[float, ...]) -> None:
        """Make a scenario the case. The case that it came from is pinned, unless another is."""
        session, outcome = self._session, self.heat.found.get(moves)
        if session.case and self.heat.current and any(moves) and not (outcome and outcome.problem):
            edits = scenario_edits(session.case, zip((each.input for each in self.heat.ranges), moves, strict=True))
            if session.pinned is None:
                session.set_pinned(True)
            session.document.edit_all(edits)

    def wanted(self) -> Wanted:
        """What this view needs of a frame: the curve alone."""
        try:
            return Wanted(ladder=self.across.range(), greeks=self.curve.views.currentData() != "price")
        except ValueError:
            return Wanted()

    def _show_frame(self, frame: Frame) -> None:
        if frame.ladder:
            self.curve.begin(frame.ladder)
            self.curve.found, self.curve.rough = {each.moves[0]: each for each in frame.outcomes}, True
            self.curve.show_frame()

    def showEvent(self, event: QShowEvent) -> None:
        if self._due:
            self._start()

    def _lay_out(self) -> None:
        controls = QFrame()
        controls.setObjectName("card")
        row = spaced(QHBoxLayout(controls), 18, (10, 4, 6, 4))
        row.addWidget(self.across)
        row.addWidget(self.down)
        row.addStretch()
        row.addWidget(button("Table", menu=self.sheet.menu))
        plots, column = spaced(QHBoxLayout(), 6), spaced(QVBoxLayout(self), 6)
        plots.addWidget(self.curve, 2)
        plots.addWidget(self.heat, 3)
        column.addWidget(controls)
        column.addLayout(plots, 5)
        column.addWidget(self.sheet, 4)
        column.addWidget(self.solver)
        self.sheet.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.sheet.setProperty("role", "dense")

    def _offer(self, case: Case) -> None:
        assert self._session.task
        inputs, maturity = inputs_of(case), self._session.task.claim.maturity
        self.across.offer(inputs, maturity, *USUALLY_ACROSS)
        self.down.offer(inputs, maturity, self._session.document.volatility_field)
        if self.across.box.currentData() == self.down.box.currentData() and not self.isVisible():
            self.across.box.setCurrentIndex(-1)
            self.across.offer(inputs, maturity, *USUALLY_ACROSS)
        self.curve.offer_views(("price", *wording.greek_names(not isinstance(case.market, SpotMarket))), "price")

    def _start(self, *_: Any) -> None:
        session, case = self._session, self._session.case
        self._due = not self.isVisible()
        if self._due or case is None or session.result is None:
            return
        try:
            ranges = self.across.range(), self.down.range()
            if ranges[0].input.field == ranges[1].input.field:
                raise ValueError("Choose two different inputs.")
        except ValueError as error:
            session.jobs.cancel("what-if", "sensitivity")
            self.sheet.setEnabled(False)
            for panel in self.panels:
                panel.explain(str(error))
            return
        self.heat.begin(ranges)
        self._start_curve()
        self._run("what-if", case, ranges, grid(*ranges), self._add_cell)
        self._fill_sheet()

    def _start_curve(self, *_: Any) -> None:
        case, wanted = self._session.case, self.curve.views.currentData() != "price"
        if case is None or not self.heat.current:
            return
        across, down = self.heat.ranges
        self.curve.begin(across)
        self._session.jobs.cancel("sensitivity")
        if wanted or 0 not in down.moves:
            self._run(
                "sensitivity", case, (across,), [(move,) for move in across.moves], self._add_point, greeks=wanted
            )
        for outcome in list(self.heat.found.values()):
            self._add_cell(outcome)

    def _run(
        self,
        name: str,
        case: Case,
        ranges: tuple[Range, ...],
        moves: list[tuple[float, ...]],
        add: Callable[[Outcome], None],
        greeks: bool = False,
    ) -> None:
        def work(job: Job) -> None:
            for outcome in outcomes(case, [each.input for each in ranges], moves, job, greeks=greeks):
                job.send(add, outcome)

        self._session.jobs.start(
            name, work, lambda error: self._session.study_failed.emit("what-if", str(error)), lane="desk"
        )

    def _add_point(self, outcome: Outcome) -> None:
        self.curve.found[outcome.moves[0]] = outcome
        # A frame's curve stays until the sharp one is whole.
        if not self.curve.tag.isVisible() or len(self.curve.found) >= len(self.curve.across.moves):
            self.curve.redraw(2 * REDRAW_DELAY)

    def _add_cell(self, outcome: Outcome) -> None:
        self.heat.found[outcome.moves] = outcome
        self.heat.redraw(2 * REDRAW_DELAY)
        if not outcome.moves[1] and self.curve.views.currentData() == "price":
            self._add_point(outcome)
        if not self._refill.isActive():
            self._refill.start()

    def _fill_sheet(self) -> None:
        if not self.heat.current:
            return
        (across, down), rows, cells = self.heat.ranges, self.heat.gains().T[::-1].tolist(), self.sheet.cells
        self._largest, self._palette = self.heat.largest, self.heat.colours.getLookupTable(nPts=41, mode="qcolor")
        decimals = max(2 - math.floor(math.log10(self._largest)), 0) + (10 <= self._largest < 100)
        cells.written = lambda _, value: f"{round(value, min(decimals, 6)) + 0.0:,.{min(decimals, 6)}f}"
        headings = [move_text(across.input, each) for each in across.moves]
        labels = [move_text(down.input, each) for each in down.moves[::-1]]
        self.sheet.corner = " by ".join(f"{each.input.about.label} ({unit_of(each.input)})" for each in (down, across))
        self.sheet.horizontalHeader().setMinimumSectionSize(
            self.sheet.fontMetrics().horizontalAdvance(cells.written(0, -self._largest)) + 7
        )
        if (headings, labels) == (cells.headings, cells.labels):
            cells.rows = rows
            self.sheet.viewport().update()
        else:
            self.sheet.fill(headings, rows, labels)
            self.sheet.setMaximumHeight(self.sheet.height_for(min(len(rows), MOST_ROWS_SHOWN)))
        self.sheet.setEnabled(True)

    def _cell_colours(self, row: int, column: int) -> tuple[QColor | None, None]:
        gain = self.sheet.cells.rows[row][column]
        # The middle of the scale only, so that the figures stay legible.
        return (self._palette[round(20 + 10 * gain / self._largest)] if math.isfinite(gain) else None), None

    def _load_cell(self, index: QModelIndex) -> None:
        if self.heat.current and len(self.sheet.selectedIndexes()) <= 1:
            across, down = self.heat.ranges
            self.load((across.moves[index.column()], down.moves[::-1][index.row()]))
