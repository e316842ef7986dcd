"""The lattice, and the inspector of one node."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pricing.claims.states import Counter
from workbench.panels.plots import Labels, Plot, key, pen, pg
from workbench.panels.timemap import Cursor, TimeMapPanel
from workbench.panels.turns import Turns
from workbench.session import Session
from workbench.wording import figure

VIEWS = {"value": "Value", "probability": "Probability", "states": "Number of states"}
HEADINGS = {
    "value": "Mean value at each node",
    "probability": "Probability of each node",
    "states": "Path states at each node",
}
LOGARITHMIC_RANGE = {"value": 1e-3, "probability": 1e-4}


def _brief(value: float) -> str:
    return figure(value, 3 if value >= 1 else 2)


class LatticePanel(TimeMapPanel):
    def __init__(self, session: Session, turns: Turns, cursor: Cursor) -> None:
        super().__init__("Lattice", session, turns, cursor)
        self.views = self.add_views("Colour the nodes by", VIEWS)
        self._colours = pg.colormap.get("viridis")
        self._ring = pg.ScatterPlotItem(size=15, brush=None)
        self._ring.setZValue(30)

    def draw(self) -> None:
        view, trace = self.views.currentData(), self.maps.trace
        image, by_node = self.maps.images[view], [getattr(each, view) for each in trace.slices]
        logarithmic = view == "probability" or (view == "value" and not self.as_tree)
        shown = np.concatenate(by_node) if self.as_tree else image.values
        levels = (0.0, float(np.nan_to_num(shown).max()) or 1.0)
        if logarithmic:
            smallest = float(np.nan_to_num(shown, nan=math.inf).min())
            least = min(max(levels[1] * LOGARITHMIC_RANGE[view], smallest), levels[1] / 2)
            image = image._replace(values=np.log(np.maximum(image.values, least)))
            by_node = [np.log(np.maximum(each, least)) for each in by_node]
            levels = (math.log(least), math.log(levels[1]))
        self.draw_map(image, by_node, self._colours, levels)
        self.bar.show_scale(self.theme, self._colours, levels, logarithmic)
        self.map.heading.say(self.theme.text, HEADINGS[view])
        if self.as_tree:
            texts = [
                (at.time, math.log(spot), f"{value:.0f}" if view == "states" else _brief(value))
                for at in trace.slices
                for spot, value in zip(at.spots, getattr(at, view), strict=True)
                if not np.isnan(value)
            ]
            cell = (float(np.diff(trace.lattice.times).min()), trace.lattice.spacing or math.inf)
            self.map.addItem(Labels(texts, cell, self.theme))
        self.map.addItem(self._ring)
        self.follow_cursor()

    def draw_detail(self) -> list[str]:
        at, state, theme, plot = self.slice, self.maps.trace.claim.state, self.theme, self.detail
        node = at.nearest_node(self.place.spot(self.maps.trace))
        self._ring.setData([at.time], [math.log(at.spots[node])], pen=pen(theme.series("exercise"), 2))
        states, held, exercise = at.detail(node)
        plot.heading.say(
            theme.text, f"Step {at.step}, spot {figure(at.spots[node], 4)}" + ("" if states.size else ": knocked out")
        )
        series = [("hold", "Hold", held), *([("exercise", "Exercise", exercise)] if at.exercisable else [])]
        names = {0.0: "No", 1.0: "Yes"} if isinstance(state, Counter) and state.window == 1 else None
        if isinstance(state, Counter) and state.window > 1 and np.ptp(states if states.size else 0) < 6:
            names = {each: f"{each:.0f}" for each in states}
        plot.x_axis.describe(state.label if state else "No path state", names=names if state else {0.0: " "})
        plot.y_axis.describe("Value")
        for index, (name, _, values) in enumerate(series):
            if self.maps.has_continuous_state:
                plot.curve(states, values, pen(theme.series(name), 2))
                if states.size <= 16:
                    plot.dots(states, values, theme.series(name))
            else:
                shift = 0.3 * (index - (len(series) - 1) / 2)
                plot.addItem(
                    pg.BarGraphItem(x=states + shift, height=values, width=0.28, brush=theme.series(name), pen=None)
                )
        top = max(float(values.max(initial=0)) for *_, values in series) or 1.0
        if self.maps.has_continuous_state and states.size:
            plot.frame((states[0], states[-1]), (0, top), (0.04, 0.05))
        else:
            lowest, highest = (states[0], states[-1]) if states.size else (0, 0)
            plot.frame((lowest - 0.6, highest + 0.6), (0, 1.08 * top))
        return [
            key(theme.series(name), "━" if self.maps.has_continuous_state else "■", text) for name, text, _ in series
        ]

    def readout(self, plot: Plot, x: float, y: float) -> str:
        if plot is self.map:
            at, node = self.node_under(x, y)
            where = f"Step {at.step}, year {at.time:.3g}, spot {figure(at.spots[node], 5)}"
            if not at.states[node]:
                return f"{where}: knocked out"
            counts = f"probability {at.probability[node]:.2g}, states {at.states[node]:,.0f}"
            return f"{where}: value {figure(at.value[node], 5)}, {counts}"
        at = self.slice
        states, held, exercise = at.detail(at.nearest_node(self.place.spot(self.maps.trace)))
        if not states.size:
            return ""
        index = np.argmin(np.abs(states - x))
        exercising = f", exercise {figure(exercise[index], 5)}" if at.exercisable else ", no exercise at this step"
        return f"State {states[index]:,.6g}: hold {figure(held[index], 5)}{exercising}"

    def table(self) -> Iterator[Sequence[object]]:
        yield "step", "time", "spot", "probability", "states", "value"
        for at in self.maps.trace.slices:
            for node in np.nonzero(at.states)[0]:
                yield (at.step, at.time, at.spots[node], at.probability[node], int(at.states[node]), at.value[node])
