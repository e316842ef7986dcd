"""What the two teaching panels share: a small lattice, built in the background and drawn large."""

from typing import Any

import numpy as np
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSpinBox

from pricing.teaching.small import Small
from workbench import wording
from workbench.panels.panel import Panel
from workbench.panels.plots import pen
from workbench.panels.turns import Turns
from workbench.state.session import Session
from workbench.widgets.basic import having
from workbench.widgets.theme import translucent


class TreePanel(Panel):
    """A panel that draws a small lattice. It computes only while it is shown."""

    small: Small

    def __init__(self, title: str, session: Session, turns: Turns, steps: tuple[int, int]) -> None:
        # `steps` are the usual number, and the most.
        super().__init__(title, session, turns, title, movable=False)
        self._due, self.plot = True, self.add_plot(0, grid=False)
        self.plot.setMouseEnabled(False, False)
        self.steps = self.add_count("steps", 1, steps[1], steps[0])
        session.validated.connect(lambda _: None if session.moving else self.rebuild())
        session.priced.connect(
            lambda _: None if self.current or self.objectName() in session.jobs.running else self.rebuild()
        )
        session.refused.connect(
            lambda _: self.explain("The case has a fault. Mend it in the form.") if session.task is None else None
        )

    @property
    def most_states(self) -> int:
        raise NotImplementedError

    def prepare(self, small: Small) -> Any:
        """Do any further work in the background. The result goes to `show_small`."""

    def show_small(self, small: Small, prepared: Any) -> None:
        self.small, self.current = small, True
        self.redraw()

    def add_count(self, noun: str, least: int, most: int, usual: int) -> QSpinBox:
        box = having(
            QSpinBox(minimum=least, maximum=most, value=usual), suffix=f" {noun}", accessibleName=noun.capitalize()
        )
        box.valueChanged.connect(self.rebuild)
        self.controls.addWidget(box)
        return box

    def rebuild(self, *_: object) -> None:
        task, steps, most = self.session.task, self.steps.value(), self.most_states
        self._due = not self.isVisible()
        if task and not self._due:

            def work(job: Any) -> None:
                small = Small(task, steps, most, job)
                job.send(self.show_small, small, self.prepare(small))

            self.session.jobs.start(self.objectName(), work, lambda error: self.explain(str(error)), lane="desk")

    def showEvent(self, event: QShowEvent) -> None:
        if self._due:
            self.rebuild()

    def place(self, step: int, node: int) -> tuple[float, float]:
        return float(self.small.times[step]), float(self.small.axis.height(self.small.spots[step][node]))

    def nearest(self, x: float, y: float) -> tuple[int, int]:
        step = int(np.argmin(np.abs(self.small.times - x)))
        return step, int(np.argmin(np.abs(self.small.axis.height(np.array(self.small.spots[step])) - y)))

    def spoken(self, step: int, node: int) -> str:
        axis = self.small.axis
        return f"Step {step}, {axis.name.lower()} {axis.quoted(self.small.spots[step][node]):,.2f}{axis.unit}"

    def line(self, places: list[tuple[int, int]], line: Any, connect: str = "all") -> None:
        x, y = np.array([self.place(*each) for each in places]).reshape(-1, 2).T
        self.plot.curve(x, y, line, connect, pinnable=False)

    def marks(
        self, places: list[tuple[int, int]], colour: Any, size: float, symbol: str = "o", outline: Any = None
    ) -> None:
        x, y = np.array([self.place(*each) for each in places]).reshape(-1, 2).T
        self.plot.dots(x, y, colour, size, symbol, outline)

    def draw_tree(self, node_size: float) -> None:
        small, plot, theme = self.small, self.plot, self.theme
        nodes = [(step, node) for step, spots in enumerate(small.spots) for node in range(len(spots))]
        plot.clear()
        plot.x_axis.describe("Time (years)")
        plot.y_axis.describe(small.axis.label(), small.axis.logarithmic)
        ends = [
            end
            for step, node in nodes
            if step < small.steps
            for child, _ in small.branches(step, node)
            for end in ((step, node), (step + 1, child))
        ]
        self.line(ends, pen(translucent(theme.muted, 110)), "pairs")
        self.marks(nodes, theme.surface, node_size, outline=pen(theme.muted))
        heights = [self.place(*each)[1] for each in nodes]
        plot.frame((0, small.times[-1]), (min(heights), max(heights) + 0.07 * np.ptp(heights)), (0.08, 0.05))
        lattice = wording.capitalised(wording.lattice_text(small.lattice.name, small.steps))
        self.set_caption(f"{lattice}." + " The contract's dates are moved to the nearest step." * small.dates_moved)
