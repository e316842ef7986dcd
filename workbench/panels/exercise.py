"""Where the holder exercises: through time, and across the path state at the cursor."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtGui import QImage

from pricing import CaseError
from pricing.studies.maps import Maps, state_map
from workbench.panels import cash_flows
from workbench.panels.animation import write_gif
from workbench.panels.panel import Panel
from workbench.panels.plots import Plot, key, pen, pg
from workbench.panels.timemap import Cursor, TimeMapPanel
from workbench.panels.turns import Turns
from workbench.state.session import Session
from workbench.widgets.basic import button
from workbench.widgets.dialogs import ask_save_path, report
from workbench.wording import figure

VIEWS = {"share": "By states", "weighted_share": "By probability", "action": "By choice"}
HEADINGS = {
    "weighted_share": "Probability of exercise at a node",
    "share": "Share of a node's states that exercise",
    "action": "What is done, at the highest count",
}
# The choices in the order of their codes, from 1.
ACTIONS = ("exercise", "put", "call", "forced")
FRAME_MS, LEAST_PLAY_MS, MOST_FRAMES = 110, 4000, 55


class ExercisePanel(TimeMapPanel):
    only_exercise_dates = True

    def __init__(self, session: Session, turns: Turns, cursor: Cursor) -> None:
        super().__init__("Early exercise", session, turns, cursor)
        self.views = self.add_views("Shade the nodes", VIEWS)
        self.play, self._player = button("Play", self.toggle_play), QTimer(self, interval=FRAME_MS)
        self.play.setToolTip("Move through the exercise dates")
        self.controls.insertWidget(0, self.play)
        self._player.timeout.connect(self._play_on)
        self._animation = self.exports.addAction("Animation (GIF)…", self._ask_animation)
        self.veil.offer.clicked.connect(lambda: session.make_american())

    @property
    def _colours(self) -> Any:
        return pg.ColorMap([0, 1], [self.theme.holding, self.theme.series("exercise")])

    @property
    def _of_a_bond(self) -> bool:
        return "Conversion price" in self.maps.trace.outline.levels

    def show_maps(self, maps: Maps) -> None:
        bond, note = bool(maps.trace.outline.actions), maps.trace.flows is not None
        self.offer_views([view for view in VIEWS if bond or view != "action"], "action" if bond else "share")
        self.views.setVisible(not note)
        for playable in (self.play, self._animation):
            playable.setVisible(maps.trace.claim.early_exercise)
        self.title.setText("Cash flows" if note else "Early exercise")
        if maps.trace.claim.early_exercise or note:
            super().show_maps(maps)
        elif "events" in self.session.document.draft["contract"]:
            self.explain("Neither party has a choice in these events, so there is no boundary.")
        elif self.session.document.draft["contract"].get("exercise", "european") == "european":
            offer = "Show its American twin" * hasattr(self.session.case and self.session.case.contract, "exercise")
            self.explain("A European contract is exercised at maturity only, so it has no boundary.", offer)
        else:
            self.explain("No exercise date falls before maturity, so there is no boundary.")

    def toggle_play(self) -> None:
        if self._player.isActive() or not self._playable:
            self._player.stop()
        else:
            if self.slice.time >= self._frame_times[-1]:
                self.place.go(self.maps.trace, 0)
            self._player.start(max(FRAME_MS, LEAST_PLAY_MS // len(self._frame_times)))
        self.play.setText("Pause" if self._player.isActive() else "Play")

    def export_animation(self, path: Path) -> None:
        before = self.place.time(self.maps.trace)

        def frames() -> Iterator[QImage]:
            for time in self._frame_times:
                self.place.go(self.maps.trace, time)
                self.follow_cursor()
                self.canvas.ci.layout.activate()
                yield self.canvas.grab().toImage()

        try:
            write_gif(path, frames(), max(FRAME_MS, LEAST_PLAY_MS // len(self._frame_times)))
        finally:
            self.place.go(self.maps.trace, before)

    @property
    def _playable(self) -> bool:
        return self.current and self.maps.trace.claim.early_exercise

    @property
    def _frame_times(self) -> list[float]:
        times = [each.time for each in self.maps.trace.slices if each.exercisable]
        return times[:: -math.ceil(len(times) / MOST_FRAMES)][::-1]

    def _play_on(self) -> None:
        later = [time for time in self._frame_times if time > self.slice.time] if self._playable else []
        if later:
            self.place.go(self.maps.trace, later[0])
        else:
            self.toggle_play()

    def _ask_animation(self) -> None:
        if path := ask_save_path(self, "Export", Panel.export_folder / "exercise-boundary.gif", "Animation (*.gif)"):
            try:
                self.export_animation(path)
            except CaseError as error:
                report(self, "The animation was not exported.", str(error))

    def draw(self) -> None:
        view, theme = self.views.currentData(), self.theme
        if flows := self.maps.trace.flows:
            self.bar.set_shown(False)
            self.legend.say(theme.muted, *cash_flows.draw(flows, self.map, self.detail, theme))
            self.set_caption(cash_flows.caption(flows))
            return
        image = self.maps.images[view]
        by_node = [getattr(at, view) * (1 if at.exercisable else np.nan) for at in self.maps.trace.slices]
        self.bar.set_shown(view != "action")
        if view == "action":
            colours = [theme.holding, *map(theme.series, ACTIONS)]
            # Each code has a flat band of the colour map.
            bands = pg.ColorMap(np.repeat(np.linspace(0, 1, len(colours) + 1), 2)[1:-1], np.repeat(colours, 2).tolist())
            self.draw_map(image, by_node, bands, (-0.5, len(ACTIONS) + 0.5))
            taken = np.concatenate(by_node)
            self.map_keys += [
                key(theme.series(name), "■", self.maps.trace.outline.actions[code])
                for code, name in enumerate(ACTIONS, 1)
                if code in taken
            ]
        else:
            self.draw_map(
                image._replace(values=100 * image.values), [100 * each for each in by_node], self._colours, (0, 100)
            )
            self.bar.show_scale(theme, self._colours, (0, 100), False, "%")
        if self.maps.boundary.size and not self.as_tree:
            self.map.segments(self.maps.boundary, pen(theme.text, 1.5))
        self.map.heading.say(theme.text, HEADINGS[view])
        self.follow_cursor()

    def follow_cursor(self) -> None:
        if not self.maps.trace.flows:
            super().follow_cursor()

    def draw_detail(self) -> list[str]:
        at, theme, plot, state = self.slice, self.theme, self.detail, self.maps.trace.outline.state
        plot.heading.say(theme.text, f"At year {at.time:.3g}")
        if state and self.maps.has_continuous_state:
            image, boundary = state_map(self.maps.trace, at, self.maps.span)
            axis = self.maps.trace.axis
            plot.x_axis.describe(self.maps.trace.state_axis.label(state), self.maps.trace.state_axis.logarithmic)
            plot.y_axis.describe(axis.label(), axis.logarithmic)
            if np.isfinite(image.values).any():
                plot.picture(image, self._colours, (0, 1))
            plot.segments(boundary, pen(theme.text, 1.5))
            plot.frame(self.maps.state_span or image.x, image.y)
            regions = [key(theme.holding, "■", "Hold"), key(theme.series("exercise"), "■", "Exercise")]
            return [*regions, key(theme.text, "━", "Boundary")]

        # With no state to plot against, show why the boundary lies where it does.
        axis, (low, high) = self.maps.trace.axis, self.maps.span
        heights = axis.height(at.spots)
        nodes = np.nonzero((at.states > 0) & (heights >= low) & (heights <= high))[0]
        _, continuation, exercise = at.furthest_states()[nodes].T
        values = (
            min(exercise.min(initial=0), continuation.min(initial=0)),
            max(continuation.max(initial=0), exercise.max(initial=0)) or 1,
        )
        if self._of_a_bond and nodes.size:
            continuation, exercise = np.log(continuation), np.log(exercise)
            values = (continuation.min() - 0.5, continuation.max())
        plot.x_axis.describe("Value", logarithmic=self._of_a_bond)
        plot.y_axis.describe(axis.label(), axis.logarithmic)
        plot.curve(continuation, heights[nodes], pen(theme.series("hold"), 2))
        plot.curve(exercise, heights[nodes], pen(theme.series("exercise"), 2))
        plot.frame(values, (low, high), (0.04, 0))
        return [
            key(theme.series("hold"), "━", "Hold"),
            key(theme.series("exercise"), "━", "Parity" if self._of_a_bond else "Exercise"),
        ]

    def readout(self, plot: Plot, x: float, y: float) -> str:
        if flows := self.maps.trace.flows:
            return cash_flows.readout(flows, x)
        at, node = self.node_under(x if plot is self.map else self.slice.time, y)
        where = f"Year {at.time:.3g}, {self.named(at.spots[node])}"
        if not at.states[node]:
            return f"{where}: knocked out"
        if plot is self.map and self.views.currentData() == "action":
            return f"{where}: {self.maps.trace.outline.actions.get(int(at.action[node]), 'hold').lower()}"
        if plot is self.map:
            weighted = f"{at.weighted_share[node]:.0%} of the probability"
            return f"{where}: {at.share[node]:.0%} of states exercise, with {weighted}"
        states, continuation, exercise = at.detail(node)
        index = -1
        if self.maps.has_continuous_state:
            axis = self.maps.trace.state_axis
            index = int(np.argmin(np.abs(axis.height(states) - x)))
            where += f", state {figure(axis.quoted(states[index]), 5)}{axis.unit}"
        return f"{where}: hold {figure(continuation[index], 5)}, exercise {figure(exercise[index], 5)}"

    def table(self) -> Iterator[Sequence[object]]:
        if flows := self.maps.trace.flows:
            yield from cash_flows.table(flows)
            return
        yield (
            "step",
            "time",
            self.maps.trace.axis.name.lower(),
            "share_of_states",
            "share_of_probability",
            "choice_at_highest_state",
        )
        for at in self.maps.trace.slices:
            for node in np.nonzero(at.states * at.exercisable)[0]:
                yield (
                    at.step,
                    at.time,
                    at.spots[node],
                    at.share[node],
                    at.weighted_share[node],
                    ("hold", *ACTIONS)[int(at.action[node])],
                )
