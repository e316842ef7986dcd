"""Backward induction, or forward state prices, one sum at a time."""

from collections.abc import Iterator, Sequence
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QVBoxLayout, QWidget

from pricing.teaching.frames import Frame, backward_frames, forward_frames, number
from pricing.teaching.small import Small
from workbench.classroom.grid import TextGrid
from workbench.classroom.tree import TreePanel
from workbench.panels.plots import Plot, key, pen
from workbench.panels.turns import Turns
from workbench.state.session import Session
from workbench.widgets.basic import button, label, spaced

VIEWS = {"backward": "Backward induction", "forward": "State prices"}
PLAY_MS = 1400
STEPS = (3, 6)


class Working(QFrame):
    """The sum of the current frame."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self.title, self.grid, self.lines = label("", "title", wrap=True), TextGrid(), label("", "sum", wrap=True)
        column = spaced(QVBoxLayout(self), 12, (14, 12, 14, 10))
        for widget in (self.title, self.grid, self.lines):
            column.addWidget(widget)
        column.addStretch()
        self.buttons = spaced(QHBoxLayout(), 6)
        column.addLayout(self.buttons)

    def show_frame(self, frame: Frame) -> None:
        self.title.setText(frame.title)
        self.grid.fill(frame.rows)
        self.lines.setText("\n\n".join(frame.lines))


class StepperPanel(TreePanel):
    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__("Step through", session, turns, STEPS)
        self.states, self.views = self.add_count("states", 2, 12, 3), self.add_views("What to step through", VIEWS)
        self.states.setToolTip("The most states that a node keeps. With more to tell apart, it interpolates.")
        self.frames: dict[str, list[Frame]] = {}
        self.index, self.working, self.timer = 0, Working(), QTimer(self, interval=PLAY_MS)
        self.timer.timeout.connect(lambda: self.go(self.index + 1, playing=True))
        self.play, self.counter = button("Play", self.toggle_play, role="primary"), label("", "muted")
        moves = {
            "Start": lambda: 0,
            "Back": lambda: self.index - 1,
            "Next": lambda: self.index + 1,
            "End": lambda: 10**9,
        }
        self.moves = {name: button(name, lambda to=to: self.go(to()), role="plain") for name, to in moves.items()}  # type: ignore[misc]
        for widget in (*list(self.moves.values())[:2], self.play, *list(self.moves.values())[2:]):
            self.working.buttons.addWidget(widget)
        self.working.buttons.addStretch()
        self.working.buttons.addWidget(self.counter)
        self.views.currentIndexChanged.connect(lambda: self.go(0))
        session.outdated.connect(lambda: self.working.setEnabled(False))
        self._followed: int | None = None
        session.validated.connect(self._follow_the_case)
        self._follow_the_case()

    @property
    def most_states(self) -> int:
        return self.states.value()

    @property
    def sequence(self) -> list[Frame]:
        return self.frames.get(self.views.currentData(), [])

    def prepare(self, small: Small) -> Any:
        return {"backward": list(backward_frames(small)), "forward": list(forward_frames(small))}

    def show_small(self, small: Small, prepared: Any) -> None:
        self.frames = prepared
        self.offer_views(["forward"] if small.of_a_note else list(VIEWS), "forward" if small.of_a_note else "backward")
        self.states.setVisible(bool(small.outline.state))
        self.index = min(self.index, len(self.sequence) - 1)
        super().show_small(small, prepared)

    def go(self, index: int, *, playing: bool = False) -> None:
        self.index = max(min(index, len(self.sequence) - 1), 0)
        if self.timer.isActive() and (not playing or self.index == len(self.sequence) - 1):
            self.toggle_play()
        self.redraw()

    def rewind(self) -> None:
        self.steps.setValue(self._own_steps or STEPS[0])
        self.go(0)

    @property
    def _own_steps(self) -> int | None:
        """The case's steps, if they are few enough to go through."""
        steps = self.session.case and self.session.case.method.steps
        return steps if steps and steps <= STEPS[1] else None

    def _follow_the_case(self, *_: object) -> None:
        """A count that the user set here stays until the case's own changes."""
        if (steps := self._own_steps) != self._followed:
            self._followed = steps
            self.steps.setValue(steps or STEPS[0])

    def step(self, by: int) -> None:
        self.go(self.index + by)

    def toggle_play(self) -> None:
        if self.timer.isActive():
            self.timer.stop()
        else:
            self.go(0 if self.index == len(self.sequence) - 1 else self.index + 1)
            self.timer.start()
        self.play.setText("Pause" if self.timer.isActive() else "Play")

    def hideEvent(self, event: QHideEvent) -> None:
        self.go(self.index)

    def draw(self) -> None:
        theme, frame, small = self.theme, self.sequence[self.index], self.small
        values: dict[tuple[int, int], list[float]] = {}
        for each in self.sequence[: self.index + 1]:
            values.setdefault((each.step, each.node), []).append(each.value)
        stopped = {(each.step, each.node) for each in self.sequence[: self.index + 1] if each.stops}
        here, others = (frame.step, frame.node), [(frame.other_step, node) for node in frame.others]
        self.draw_tree(13)
        self.line([end for other in others for end in (here, other)], pen(theme.series("hold"), 3), "pairs")
        self.marks([each for each in values if each not in stopped], theme.series("hold"), 13)
        self.marks(list(stopped), theme.series("exercise"), 13)
        self.marks([here], None, 22, outline=pen(theme.text, 2))
        texts = [
            (
                *self.place(*at),
                number(each[-1]) if min(each) == max(each) or at == here else f"{min(each):.3g} to {max(each):.3g}",
            )
            for at, each in values.items()
        ]
        self.plot.labels(texts, (small.times[1], 1e9), lift=14)
        backward = self.views.currentData() == "backward"
        self.plot.heading.say(
            theme.text, "Values, from maturity back to today" if backward else "State prices, from today forward"
        )
        keys = [key(theme.series("hold"), "●", "Solved"), key(theme.text, "◯", "This sum")]
        self.legend.say(theme.muted, *keys, *[key(theme.series("exercise"), "●", "Stops early")] * bool(stopped))
        self.working.setEnabled(True)
        self.working.show_frame(frame)
        self.counter.setText(f"{self.index + 1} of {len(self.sequence)}")

    def clicked(self, plot: Plot, x: float, y: float) -> None:
        at = self.nearest(x, y)
        self.go(next((index for index, each in enumerate(self.sequence) if (each.step, each.node) == at), self.index))

    def readout(self, plot: Plot, x: float, y: float) -> str:
        return f"{self.spoken(*self.nearest(x, y))}. Click to go to its sum."

    def table(self) -> Iterator[Sequence[object]]:
        yield "place", "value", "working"
        for frame in self.sequence:
            yield frame.title, frame.value, " ".join(frame.lines)


class Stepper(QWidget):
    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__()
        self.panel = StepperPanel(session, turns)
        row = spaced(QHBoxLayout(self), 6)
        row.addWidget(self.panel, 6)
        row.addWidget(self.panel.working, 5)
        self.panel.working.setSizePolicy(self.sizePolicy().Policy.Ignored, self.sizePolicy().Policy.Ignored)
