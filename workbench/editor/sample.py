"""A sample path of a custom contract, with its state and cash flows."""

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHBoxLayout, QHeaderView, QVBoxLayout, QWidget

from pricing import CaseError
from pricing.programs.program import EVENTS
from pricing.studies.sample_path import Moment, sample_path
from workbench.editor.sketch import Sketch
from workbench.state.session import Session
from workbench.widgets.basic import Line, button, spaced
from workbench.widgets.sheet import Sheet
from workbench.wording import figure

MOST_ROWS_SHOWN = 7


class SamplePath(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._seed = session, 0
        self.summary, self.sketch, self.sheet = Line("muted"), Sketch(percent=False), Sheet("Sample path")
        self.sheet.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.sheet.cells.written = lambda column, value: (
            f"{value:,.0f}" if value.is_integer() else figure(value, 4 if column else 3)
        )
        self.sheet.cells.coloured = self._coloured
        self.another = button("Another", self._next)
        top, column = spaced(QHBoxLayout(), 4), spaced(QVBoxLayout(self), 3, (0, 4, 0, 0))
        top.addWidget(self.summary, 1)
        top.addWidget(self.another)
        column.addLayout(top)
        column.addWidget(self.sketch)
        column.addWidget(self.sheet)
        session.validated.connect(self._draw)
        session.outdated.connect(lambda: self.setEnabled(False))

    def _next(self) -> None:
        self._seed += 1
        self._draw()

    def _draw(self, *_: object) -> None:
        task, seed = self._session.task, self._seed
        self.setVisible(shown := bool(task and EVENTS in task.features))
        if task and shown:
            self._session.jobs.start(
                "sample", lambda job: job.send(self._show, sample_path(task, seed)), self._refuse, lane="desk"
            )

    def _show(self, events: list[Moment]) -> None:
        self.setEnabled(True)
        self.summary.say(f"This path pays {figure(sum(each.cash for each in events), 4)}")
        self.sketch.points = tuple((each.time, each.spot) for each in events)
        self.sketch.update()
        names = [name for name in events[0].states if name not in ("n", "X_prev")]
        rows = [[each.time, each.spot, *map(each.states.get, names), each.cash] for each in events]
        self.sheet.fill(["t", "S", *names, "Cash"], rows)
        self.sheet.setFixedHeight(self.sheet.height_for(min(len(events), MOST_ROWS_SHOWN)))

    def _refuse(self, error: CaseError) -> None:
        self.setEnabled(True)
        self.summary.say(f"This path fails. {error.problems[0].text}")
        self.sheet.fill([], [])

    def _coloured(self, row: int, column: int) -> tuple[None, QColor | None]:
        paid = column == len(self.sheet.cells.rows[row]) - 1 and self.sheet.cells.rows[row][-1]
        return None, self.palette().highlight().color() if paid else None
