"""Where the holder exercises: through time, and across the path state. A trade with no choices shows how it ends."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtGui import QImage

from pricing import CaseError
from pricing.contracts.option import Exercisable
from pricing.studies.boundaries import in_state
from pricing.studies.endings import Endings
from pricing.studies.maps import REGION, Maps
from workbench.panels import boundaries, cash_flows, endings
from workbench.panels.panel import Panel
from workbench.panels.plots import Plot, key, pen, pg
from workbench.panels.timemap import Cursor, TimeMapPanel, value_range
from workbench.panels.turns import Turns
from workbench.state.session import Session
from workbench.widgets.animation import write_gif
from workbench.widgets.basic import button
from workbench.widgets.dialogs import ask_save_path, report
from workbench.wording import figure

VIEWS = {
    "boundary": "Boundary",
    "share": "By states",
    "weighted_share": "By probability",
    "action": "By choice",
    "where": "Where",
    "when": "When",
}
HEADINGS = {
    "boundary": "Where the holder exercises",
    "weighted_share": "Probability of exercise at a node",
    "share": "Share of a node's states that exercise",
    "action": "What is done, in the highest state",
}
# The choices in the order of their codes, from 1.
ACTIONS = ("exercise", "put", "call", "forced")
FRAME_MS, LEAST_PLAY_MS, MOST_FRAMES = 110, 4000, 55


class ExercisePanel(TimeMapPanel):
    only_exercise_dates = True

    def __init__(self, session: Session, turns: Turns, cursor: Cursor) -> None:
        super().__init__("Early exercise", session, turns, cursor)
        self.views = self.add_views("What to show", VIEWS)
        self.twin = button("American twin", session.make_american)
        self.twin.setToolTip("Give the holder the right to exercise at any time")
        self.controls.insertWidget(0, self.twin)
        self.play, self._player = button("Play", self.toggle_play), QTimer(self, interval=FRAME_MS)
        self.play.setToolTip("Move through the exercise dates")
        self.controls.insertWidget(0, self.play)
        self._player.timeout.connect(self._play_on)
        self._animation = self.exports.addAction("Animation (GIF)…", self._ask_animation)

    @property
    def _of_a_bond(self) -> bool:
        return "Conversion price" in (outline := self.maps.trace.outline).levels and bool(outline.gain)

    @property
    def quantity(self) -> str:
        """The map that the present view is drawn from, or that a contract with choices would open on."""
        return view if (view := self.views.currentData()) in HEADINGS else REGION

    def take(self, maps: Maps) -> None:
        trace, case = maps.trace, self.session.case
        if maps.endings:
            early = maps.endings.early and np.unique(maps.endings.times).size <= endings.MOST_LABELLED
            self.offer_views(["where", "when"] if maps.endings.early else ["where"], "when" if early else "where")
        elif trace.outline.actions:
            self.offer_views(["action", "share", "weighted_share"], "action")
        else:
            self.offer_views(["boundary", "share", "weighted_share"], "boundary")
        self.views.setVisible(not trace.flows and not (maps.endings and not maps.endings.early))
        for playable in (self.play, self._animation):
            playable.setVisible(trace.claim.early_exercise)
        terms = self.session.document.draft["contract"]
        exercisable = bool(case and isinstance(case.contract, Exercisable) and "events" not in terms and not maps.fan)
        self.twin.setVisible(exercisable and terms.get("exercise", "european") == "european")
        self.title.setText("Cash flows" if trace.flows else "How it ends" if maps.endings else "Early exercise")
        super().take(maps)

    def toggle_play(self) -> None:
        if self._player.isActive() or not self._playable:
            self._player.stop()
        else:
            if self.slice.time >= self._frame_times[-1]:
                self.place.go(self.maps.trace, 0)
            self._player.start(self._frame_ms)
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
            write_gif(path, frames(), self._frame_ms)
        finally:
            self.place.go(self.maps.trace, before)

    @property
    def _playable(self) -> bool:
        return self.current and self.maps.trace.claim.early_exercise

    @property
    def _frame_times(self) -> list[float]:
        times = [each.time for each in self.maps.trace.slices if each.exercisable]
        return times[:: -math.ceil(len(times) / MOST_FRAMES)][::-1]

    @property
    def _frame_ms(self) -> int:
        return max(FRAME_MS, LEAST_PLAY_MS // len(self._frame_times))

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
        view, theme, maps = self.views.currentData(), self.theme, self.maps
        self.share_width(*((5, 7) if self._in_the_plane else (7, 5)))
        self.bar.set_shown(view in ("share", "weighted_share") and maps.trace.claim.early_exercise)
        if flows := maps.trace.flows:
            self.begin_map()
            self.legend.say(theme.muted, *cash_flows.draw(flows, self.map, self.detail, theme))
            self.set_caption(cash_flows.caption(flows))
        elif maps.endings:
            self._draw_endings(maps.endings, view)
        else:
            self._draw_choices(view)
            self.follow_cursor()

    @property
    def _in_the_plane(self) -> bool:
        return (
            self.views.currentData() == REGION
            and self.maps.has_continuous_state
            and self.maps.trace.claim.early_exercise
        )

    def _draw_endings(self, found: Endings, view: str) -> None:
        self.begin_map()
        if view == "when":
            endings.draw_when(found, self.map, self.theme)
        else:
            endings.draw_where(found, self.map, self.theme)
            self.draw_levels()
            self.map.frame((0, 1.02 * found.grid[-1]), endings.heights_seen(found), (0, 0.08))
        self.detail.clear()
        endings.draw_paid(found, self.detail, self.theme)
        self.legend.say(self.theme.muted, *endings.keys(found, self.theme), *self.map_keys)
        self.set_caption(endings.caption(found))

    def _draw_choices(self, view: str) -> None:
        theme, maps, plane = self.theme, self.maps, self._in_the_plane

        def by_node() -> list[Any]:
            name = "weighted_share" if plane else "share" if view == REGION else view
            return [getattr(at, name) * (1 if at.exercisable else np.nan) for at in maps.trace.slices]

        if view == "action":
            colours = [theme.holding, *map(theme.series, ACTIONS)]
            # Each code has a flat band of the colour map.
            bands = pg.ColorMap(np.repeat(np.linspace(0, 1, len(colours) + 1), 2)[1:-1], np.repeat(colours, 2).tolist())
            self.draw_map(maps.image(view), by_node, bands, (-0.5, len(ACTIONS) + 0.5), ground=maps.image(REGION))
            # A map leaves maturity out, and a tree does not.
            taken, names = np.concatenate(by_node()[: None if self.as_tree else -1]), maps.trace.outline.actions
            self.map_keys += [
                key(theme.series(name), "■", names[code]) for code, name in enumerate(ACTIONS, 1) if code in taken
            ]
        else:
            shading = boundaries.shading(theme, 0.55 if view == REGION and not self.as_tree else 1)
            self.draw_map(maps.image(view), by_node, shading, (0, 1), dated=not plane)
            if view != REGION:
                self.bar.show_scale(theme, shading, (0, 100), False, "%")
            if plane:
                self.map_keys.append(key(theme.series("exercise"), "■", "Exercise"))
            elif not self.as_tree:
                self.map_keys += boundaries.draw_curves(maps, self.map, theme)
        if view in (REGION, "action"):
            self.map_keys += boundaries.draw_paths(maps, self.map, theme)
        if maps.trace.solved:
            self.set_caption("The boundary is the integral equation's own. The values beside it are a lattice's.")
        self.map.heading.say(theme.text, "Through time" if plane else HEADINGS[view])

    def follow_cursor(self) -> None:
        if self.maps.trace.claim.early_exercise:
            super().follow_cursor()

    def draw_detail(self) -> list[str]:
        at, theme, plot, maps = self.slice, self.theme, self.detail, self.maps
        if self._in_the_plane:
            plot.heading.say(theme.text, f"Boundary by date; shaded: {self.when(at.time)}")
            several = {
                self.when(each.time, "") if self.calendar else f"{each.time:.2g} y": each for each in maps.several_dates
            }
            return boundaries.draw_plane(maps, at, several, plot, theme)
        plot.heading.say(theme.text, self.on_date(at.time))
        if maps.has_continuous_state:
            regions = [key(theme.holding, "■", "Hold"), key(theme.series("exercise"), "■", "Exercise")]
            return [*regions, *boundaries.draw_plane(maps, at, {}, plot, theme)]

        # With no state to plot against, show why the boundary lies where it does.
        axis, (low, high) = self.maps.trace.axis, self.maps.span
        heights = axis.height(at.spots)
        nodes = np.nonzero((at.states > 0) & (heights >= low) & (heights <= high))[0]
        _, continuation, exercise, _ = in_state(at, next((each.state for each in maps.eager_boundaries), None))[nodes].T
        known = ~np.isnan(continuation)
        nodes, continuation, exercise = nodes[known], continuation[known], exercise[known]
        offered, exercise = self.offered(heights[nodes], exercise)
        values = value_range(np.append(continuation, exercise))
        if self._of_a_bond and nodes.size:
            continuation, exercise = np.log(continuation), np.log(exercise)
            values = (continuation.min() - 0.5, continuation.max())
        plot.x_axis.describe("Value", logarithmic=self._of_a_bond)
        plot.y_axis.describe(axis.label(), axis.logarithmic)
        plot.curve(continuation, heights[nodes], pen(theme.series("hold"), 2))
        plot.curve(exercise, offered, pen(theme.series("exercise"), 2))
        plot.frame(values, (low, high), (0.04, 0))
        return [
            key(theme.series("hold"), "━", "Hold"),
            key(theme.series("exercise"), "━", "Parity" if self._of_a_bond else "Exercise"),
        ]

    def clicked(self, plot: Plot, x: float, y: float) -> None:
        if self.maps.trace.claim.early_exercise:
            super().clicked(plot, x, y)

    def readout(self, plot: Plot, x: float, y: float) -> str:
        if flows := self.maps.trace.flows:
            return cash_flows.readout(flows, x)
        if found := self.maps.endings:
            return endings.readout(found, x, self.calendar) if plot is self.map else endings.paid_readout(found, x)
        at, node = self.node_under(x if plot is self.map else self.slice.time, y)
        where = f"{self.when(at.time, 'Year')}, {self.named(at.spots[node])}"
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
        if found := self.maps.endings:
            yield from endings.table(found)
            return
        level = self.maps.trace.axis.name.lower()
        yield "step", "time", level, "share_of_states", "share_of_probability", "choice_at_highest_state"
        for at in self.maps.trace.slices:
            for node in np.nonzero(at.states * at.exercisable)[0]:
                choice = ("hold", *ACTIONS)[int(at.action[node])]
                yield at.step, at.time, at.spots[node], at.share[node], at.weighted_share[node], choice
