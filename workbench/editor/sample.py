"""A sample path of a custom contract, with its state and cash flows."""

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHBoxLayout, QHeaderView, QVBoxLayout, QWidget

from pricing import CaseError
from pricing.engines.task import Task
from pricing.models.basket.model import Basket
from pricing.studies.sample_path import Moment, sample_path
from workbench.editor.sketch import Sketch
from workbench.state.jobs import Jobs
from workbench.widgets.basic import Line, button, spaced
from workbench.widgets.sheet import Sheet
from workbench.wording import figure

MOST_ROWS_SHOWN, WIDE_ROWS = 7, 5


class SamplePath(QWidget):
    """A path's picture and table. A `wide` one has them side by side, and lists only dates on which an event acts."""

    def __init__(self, jobs: Jobs, name: str, *, wide: bool = False) -> None:
        super().__init__()
        self._jobs, self._name, self._wide, self._seed = jobs, name, wide, 0
        self._task: Task | None = None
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
        both = spaced(QHBoxLayout() if wide else QVBoxLayout(), 12 if wide else 3)
        both.addWidget(self.sketch, 1)
        both.addWidget(self.sheet, 1)
        column.addLayout(top)
        column.addLayout(both)
        if wide:
            for each in (self.sketch, self.sheet):
                each.setFixedHeight(self.sheet.height_for(WIDE_ROWS))

    def show_task(self, task: Task | None) -> None:
        """Draw a path of this task. None greys out the path that is there."""
        self._task, seed = task, self._seed
        if task is None:
            self.setEnabled(False)
            return
        self._jobs.start(
            self._name, lambda job: job.send(self._show, sample_path(task, seed)), self._refuse, lane="desk"
        )

    def _next(self) -> None:
        self._seed += 1
        self.show_task(self._task)

    def _show(self, moments: list[Moment]) -> None:
        assert self._task
        self.setEnabled(True)
        idle = ", if nobody acts on a choice" * (self._wide and self._task.claim.early_exercise)
        self.summary.say(f"This path pays {figure(sum(each.cash for each in moments), 4)}{idle}")
        of_a_stock = "S" in self._task.market.observables
        level = "S" if of_a_stock else "Basket" if isinstance(self._task.market, Basket) else "Rate"
        self.sketch.percent, self.sketch.end = level == "Rate", self._task.claim.maturity
        self.sketch.points = tuple((each.time, each.spot) for each in moments)
        self.sketch.marks = tuple((each.time, each.spot) for each in moments if each.cash and self._wide)
        self.sketch.update()
        names = [name for name in moments[0].states if name not in ("n", "X_prev")]
        listed = [each for each in moments if not self._wide or each.events or each.ends or each is moments[0]]
        rows = [
            [each.time, each.spot, *[", ".join(each.events)] * self._wide, *map(each.states.get, names), each.cash]
            for each in listed
        ]
        self.sheet.fill(["t", level, *["Events"] * self._wide, *names, "Cash"], rows)
        if not self._wide:
            self.sheet.setFixedHeight(self.sheet.height_for(min(len(rows), MOST_ROWS_SHOWN)))

    def _refuse(self, error: CaseError) -> None:
        self.setEnabled(True)
        self.summary.say(f"This path fails. {error.problems[0].text}")
        self.sheet.fill([], [])

    def _coloured(self, row: int, column: int) -> tuple[None, QColor | None]:
        paid = column == len(self.sheet.cells.rows[row]) - 1 and self.sheet.cells.rows[row][-1]
        return None, self.palette().highlight().color() if paid else None
