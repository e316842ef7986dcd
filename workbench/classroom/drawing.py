"""A path drawn with the mouse: its outline, its payoff, where it stops, and its cyclic shifts."""

from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QCheckBox, QFrame, QHBoxLayout, QHeaderView, QVBoxLayout, QWidget

from pricing.teaching import paths
from pricing.teaching.frames import number
from pricing.teaching.small import Small
from workbench.classroom.tree import TreePanel
from workbench.panels.plots import Plot, key, pen
from workbench.panels.turns import Turns
from workbench.state.session import Session
from workbench.widgets.basic import label, spaced
from workbench.widgets.sheet import Sheet
from workbench.widgets.theme import translucent

# Enough for every state of a binomial lattice of the most steps.
MOST_STATES = 256
WHY_SHIFTS = (
    "Each shift makes the same moves in another order. Adding moves gives the same sum in any order, so all "
    "end on one node, and all are equally likely."
)
VERBS = {
    "exercise": "is exercised",
    "put": "is put",
    "call": "is called",
    "forced conversion": "is called and converted",
    "knocked out": "is knocked out",
    "ends": "ends",
}


class DrawingPanel(TreePanel):
    most_states = MOST_STATES

    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__("Draw a path", session, turns, (8, 10))
        self.shifts, self.nodes, self.cursor_step = QCheckBox("Cyclic shifts"), list[int](), 1
        self.controls.addWidget(self.shifts)
        self.shifts.toggled.connect(lambda: self.redraw())
        self.canvas.viewport().installEventFilter(self)
        self.canvas.viewport().setCursor(Qt.CursorShape.CrossCursor)
        self.verdict, self.why, self.sheet = label("", "title", wrap=True), label("", "muted", wrap=True), Sheet("Path")
        self.sheet.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.sheet.cells.written = lambda _, value: (
            f"{value:,.0f}" if value.is_integer() and abs(value) < 50 else f"{value:,.2f}"
        )
        session.outdated.connect(lambda: self.sheet.setEnabled(False))

    def show_small(self, small: Small, prepared: Any) -> None:
        if small.of_a_note:
            self.explain("A note has no single path state to follow. Draw on an option instead.")
            return
        fits = len(self.nodes) == small.steps + 1 and all(
            child in dict(small.branches(step, node))
            for step, (node, child) in enumerate(zip(self.nodes, self.nodes[1:], strict=False))
            if node < len(small.spots[step])
        )
        self.nodes = self.nodes if fits else paths.hill(small)
        super().show_small(small, prepared)

    def pass_through(self, step: int, node: int) -> None:
        self.cursor_step = step = min(max(step, 1), self.small.steps)
        self.nodes = paths.through(self.small, self.nodes, step, min(max(node, 0), len(self.small.spots[step]) - 1))
        self.redraw()

    def step(self, by: int) -> None:
        if self.current:
            step = min(max(self.cursor_step + by, 1), self.small.steps)
            self.pass_through(step, self.nodes[step])

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        drawable = self.current and watched is not self.canvas
        if drawable and isinstance(event, QMouseEvent) and event.buttons() & Qt.MouseButton.LeftButton:
            point = self.plot.vb.mapSceneToView(self.canvas.mapToScene(event.position().toPoint()))
            step, node = self.nearest(point.x(), point.y())
            if step:
                self.pass_through(step, node)
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and self.current:
            if event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right):
                self.step(1 if event.key() == Qt.Key.Key_Right else -1)
                return True
            if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
                self.step(0)
                up = 1 if event.key() == Qt.Key.Key_Up else -1
                self.pass_through(self.cursor_step, self.nodes[self.cursor_step] + up)
                return True
        return super().eventFilter(watched, event)

    def draw(self) -> None:
        small, theme, plot, outline = self.small, self.theme, self.plot, self.small.outline
        stops, places = paths.follow(small, self.nodes), list(enumerate(self.nodes))
        end, keys = paths.first_stop(stops), [key(theme.series("hold"), "━", "Your path")]
        self.draw_tree(6)
        rotations = paths.shifts(small, self.nodes) if self.shifts.isChecked() else []
        for rotation in rotations[1:]:
            self.line(list(enumerate(rotation)), pen(translucent(theme.series("forced"), 170), 2))
        if outline.monitored:
            plot.rule(small.axis.height(outline.levels[outline.monitored]), pen(theme.text, 1.5))
            keys.append(key(theme.text, "━", outline.monitored))
        if outline.kind == "level":
            heights = [small.axis.height(each.state) for each in stops]
            plot.curve(small.times, heights, pen(theme.series("put"), 2.5, Qt.PenStyle.DashLine), pinnable=False)
            keys.append(key(theme.series("put"), "╌", outline.state))
        elif outline.state:
            texts = [(*self.place(*at), f"{each.state:.4g}") for at, each in zip(places, stops, strict=True)]
            plot.labels(texts, (small.times[1], 1e9), lift=12)
            keys.append(key(theme.text, "12", outline.state))
        self.line(places, pen(theme.series("hold"), 3.5))
        self.marks(places, theme.series("hold"), 9)
        self.marks([places[min(self.cursor_step, small.steps)]], None, 16, outline=pen(theme.muted, 1.5))
        if end < small.steps:
            self.marks([places[end]], theme.series("exercise"), 22, "star")
            keys.append(key(theme.series("exercise"), "★", "Stops here"))
        plot.heading.say(theme.text, "Drag across the lattice, or use the arrow keys")
        self.legend.say(theme.muted, *keys, *[key(theme.series("forced"), "━", "Its shifts")] * bool(rotations))
        self._describe(stops, end, rotations)

    def _describe(self, stops: list[paths.Stop], end: int, rotations: list[list[int]]) -> None:
        small, outline = self.small, self.small.outline
        continuation = paths.paid(small, self.nodes, early=False)
        verdict = f"At maturity this path pays {number(continuation)}."
        if end < small.steps:
            paid = number(paths.paid(small, self.nodes, early=True))
            verdict = f"It {VERBS[stops[end].action]} at step {end}, and pays {paid}."
            if stops[end].action not in ("knocked out", "ends"):
                verdict += f" Held to maturity it would pay {number(continuation)}."
        self.verdict.setText(verdict)
        quoted, name = small.state_axis.quoted, [outline.state] if outline.state else []
        if rotations:
            rows = [
                [quoted(paths.follow(small, each)[-1].state)] * len(name) + [paths.paid(small, each, early=False)]
                for each in rotations
            ]
            self.sheet.fill(
                [*name, "Pays at maturity"], rows, [f"Shift {by}" if by else "Yours" for by in range(len(rows))]
            )
            self.why.setText(f"{WHY_SHIFTS} Their mean payoff is {number(fmean(row[-1] for row in rows))}.")
        else:
            rows = [
                [
                    small.axis.quoted(each.spot),
                    *[quoted(each.state)] * len(name),
                    each.continuation if step < small.steps else None,
                    each.exercise,
                ]
                for step, each in enumerate(stops)
            ]
            self.sheet.fill(
                [small.axis.label(), *name, "Hold", "Exercise"], rows, [str(step) for step in range(len(rows))]
            )
            self.why.setText(
                "Shifts need steps that all branch alike, and this lattice's do not." * self.shifts.isChecked()
            )
        self.why.setVisible(bool(self.why.text()))
        self.sheet.setEnabled(True)

    def readout(self, plot: Plot, x: float, y: float) -> str:
        step, node = self.nearest(x, y)
        return self.spoken(step, node)

    def table(self) -> Iterator[Sequence[object]]:
        yield from self.sheet.table()


class Drawing(QWidget):
    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__()
        self.panel, side = DrawingPanel(session, turns), QFrame()
        side.setObjectName("card")
        side.setSizePolicy(side.sizePolicy().Policy.Ignored, side.sizePolicy().Policy.Ignored)
        column, row = spaced(QVBoxLayout(side), 10, (14, 12, 14, 12)), spaced(QHBoxLayout(self), 6)
        for widget in (self.panel.verdict, self.panel.why, self.panel.sheet):
            column.addWidget(widget)
        row.addWidget(self.panel, 3)
        row.addWidget(side, 2)
