"""The lattice, and the inspector of one node."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pricing.numerics.compiled import Floats
from pricing.studies.maps import Maps
from pricing.studies.trace import Slice
from workbench.panels import fan
from workbench.panels.plots import Plot, key, pen, pg
from workbench.panels.timemap import Cursor, TimeMapPanel, value_range
from workbench.panels.turns import Turns
from workbench.state.session import Session
from workbench.wording import figure

VIEWS = {
    "value": "Value",
    "bond": "Zero bond",
    "probability": "Probability",
    "state_price": "State price",
    "states": "Number of states",
}
NOTE_VIEWS = ("state_price", "probability", "bond")
HEADINGS = {
    "value": "Mean value at each node",
    "bond": "Value of the notional paid at maturity",
    "state_price": "State price of each node",
    "probability": "Probability of each node",
    "states": "Path states at each node",
}
LOGARITHMIC_RANGE = {"value": 1e-3, "probability": 1e-4, "state_price": 1e-4}


def _brief(value: float) -> str:
    return figure(value, 3 if abs(value) >= 1 else 2)


class LatticePanel(TimeMapPanel):
    def __init__(self, session: Session, turns: Turns, cursor: Cursor) -> None:
        super().__init__("Lattice", session, turns, cursor)
        self.views = self.add_views("Colour the nodes by", VIEWS)
        self._colours = pg.colormap.get("viridis")
        # The strokes of the map, without the ring at the cursor.
        self._unringed = 0

    def take(self, maps: Maps) -> None:
        views = NOTE_VIEWS if maps.trace.flows else [view for view in VIEWS if view != "bond"]
        self.offer_views(views, views[0])
        self.views.setVisible(not maps.fan)
        self.title.setText("Basket" if maps.fan else "Lattice")
        super().take(maps)

    @property
    def quantity(self) -> str:
        return "value" if self.views.currentData() == "bond" else self.views.currentData()

    def _scale_for(self, view: str, shown: Floats) -> tuple[bool, tuple[float, float]]:
        """Whether the colours follow the logarithm, and their range. That is worth it where values span decades."""
        lowest, highest = (float(np.nanmin(shown)), float(np.nanmax(shown))) if np.isfinite(shown).any() else (0, 1)
        if view == "bond" or (view == "value" and lowest > 0.3 * highest and not self.as_tree):
            return False, (lowest * (1 - 1e-6), highest)
        highest = highest if highest > 0 else 1.0
        if view not in LOGARITHMIC_RANGE or (view == "value" and self.as_tree) or lowest < -1e-3 * highest:
            return False, (min(lowest, 0.0), highest)
        return True, (math.log(min(max(highest * LOGARITHMIC_RANGE[view], lowest), highest / 2)), math.log(highest))

    def draw(self) -> None:
        self.bar.set_shown(not self.maps.fan)
        if self.maps.fan and self.maps.endings:
            self.begin_map()
            self.map_keys += fan.draw(self.maps.fan, self.map, self.theme)
            self.draw_levels()
            self.map.frame((0, self.maps.fan.times[-1]), self.maps.span, (0, 0.04))
            self.show_time_line(self.maps.fan.times[-1], self.theme.text)
            self.set_caption(fan.caption(self.maps.endings.kinds.size))
            self.follow_cursor()
        else:
            self._draw_lattice()

    def _draw_lattice(self) -> None:
        view, quantity, trace = self.views.currentData(), self.quantity, self.maps.trace
        image, by_node = self.maps.image(quantity), [getattr(each, quantity) for each in trace.slices]
        shown = np.concatenate(by_node) if self.as_tree else image.values
        logarithmic, levels = self.steady_scale(view, self._scale_for(view, shown))

        def shades(values: Floats) -> Floats:
            return np.log(np.maximum(values, math.exp(levels[0]))) if logarithmic else values

        self.draw_map(
            image._replace(values=shades(image.values)), lambda: [*map(shades, by_node)], self._colours, levels
        )
        self.bar.show_scale(self.theme, self._colours, levels, logarithmic)
        self.map.heading.say(self.theme.text, HEADINGS[view])
        if self.as_tree:
            texts = (
                (at.time, trace.axis.height(spot), f"{value:.0f}" if view == "states" else _brief(value))
                for at in trace.slices
                for spot, value in zip(at.spots, getattr(at, quantity), strict=True)
                if not np.isnan(value)
            )
            cell = (float(np.diff(trace.lattice.times).min()), trace.axis.distance(trace.lattice.spacing) or math.inf)
            self.map.labels(texts, cell)
        self._unringed = len(self.map.ink.strokes)
        self.follow_cursor()

    def draw_detail(self) -> list[str]:
        if found := self.maps.fan:
            self.detail.heading.say(self.theme.text, self.on_date(self.cursor_time))
            return fan.draw_assets(found, int(np.searchsorted(found.times, self.cursor_time)), self.detail, self.theme)
        at, outline, theme, plot = self.slice, self.maps.trace.outline, self.theme, self.detail
        axis, node = self.maps.trace.axis, at.nearest_node(self.place.spot(self.maps.trace))
        del self.map.ink.strokes[self._unringed :]
        self.map.dots([at.time], [axis.height(at.spots[node])], None, 15, outline=pen(theme.series("exercise"), 2))
        states, continuation, exercise = at.detail(node)
        plot.heading.say(
            theme.text, f"Step {at.step}, {self.named(at.spots[node], 4)}" + ("" if states.size else ": knocked out")
        )
        if self.maps.trace.flows:
            return self._draw_branches(at, node)
        if self._has_one_value(at, node):
            return self._draw_against_spot(at, node)
        states = self.maps.trace.state_axis.quoted(states)
        series = [("hold", "Hold", continuation), *([("exercise", "Exercise", exercise)] if at.exercisable else [])]
        names = {0.0: "No", 1.0: "Yes"} if outline.kind == "flag" else None
        if outline.kind == "count" and states.size:
            names = {each: f"{each:.0f}" for each in states[:: math.ceil(states.size / 6)]}
        plot.x_axis.describe(self.maps.trace.state_axis.label(outline.state), names=names)
        plot.y_axis.describe("Value")
        for index, (name, _, values) in enumerate(series):
            if self.maps.has_continuous_state:
                plot.curve(states, values, pen(theme.series(name), 2))
                if states.size <= 16:
                    plot.dots(states, values, theme.series(name))
            else:
                shift = 0.3 * (index - (len(series) - 1) / 2)
                plot.bars(states + shift, 0, values, 0.28 if at.exercisable else 0.5, theme.series(name))
        top = max(float(values.max(initial=0)) for *_, values in series) or 1.0
        bottom = min(float(values.min(initial=0)) for *_, values in series)
        if self.maps.has_continuous_state and states.size:
            plot.frame((states[0], states[-1]), (bottom, top), (0.04, 0.05))
        else:
            lowest, highest = (states[0], states[-1]) if states.size else (0, 0)
            plot.frame((lowest - 0.6, highest + 0.6), (1.08 * bottom, 1.08 * top))
        return [
            key(theme.series(name), "━" if self.maps.has_continuous_state else "■", text) for name, text, _ in series
        ]

    def _has_one_value(self, at: Slice, node: int) -> bool:
        return not self.maps.has_continuous_state and at.states[node] <= 1

    def _draw_against_spot(self, at: Slice, node: int) -> list[str]:
        """Draw the whole date against the spot, since the node's one value would be one bar."""
        plot, theme, axis, (low, high) = self.detail, self.theme, self.maps.trace.axis, self.maps.span
        heights = axis.height(at.spots)
        nodes = np.flatnonzero((at.states > 0) & (heights >= low) & (heights <= high))
        spots, values = axis.quoted(at.spots[nodes]), at.value[nodes]
        plot.x_axis.describe(axis.label())
        plot.y_axis.describe("Value")
        keys = [key(theme.series("hold"), "━", "Value")]
        if at.exercisable and self.maps.trace.claim.early_exercise:
            plot.curve(*self.offered(spots, at.details[nodes, 2, 0]), pen(theme.series("exercise"), 1.4))
            keys.append(key(theme.series("exercise"), "━", "Exercise"))
        plot.curve(spots, values, pen(theme.series("hold"), 2))
        if at.states[node]:
            plot.dots(
                [axis.quoted(at.spots[node])], [at.value[node]], None, 9, outline=pen(theme.series("exercise"), 2)
            )
        # The far tail of a lognormal would squeeze the part that matters into a corner.
        seen = at.probability[nodes] >= 0.01 * at.probability[nodes].max(initial=0)
        if seen.any():
            plot.frame((spots[seen][0], spots[seen][-1]), value_range(values[seen]), (0.05, 0.05))
        return keys

    def _branches(self, at: Slice, node: int) -> list[tuple[float, float]]:
        """The rate that each branch leads to, in percent, and its probability."""
        lattice = self.maps.trace.lattice
        if not at.children.size:
            return []
        rates = 100 * lattice.layout().spots(at.step + 1)[at.children[node]]
        return list(zip(rates.tolist(), at.chances[node].tolist(), strict=True))

    def _draw_branches(self, at: Slice, node: int) -> list[str]:
        plot, branches = self.detail, self._branches(at, node)
        colour = self.theme.series("edge" if at.turns[node] else "hold")
        names = {float(index): f"{rate:.2f}" for index, (rate, _) in enumerate(branches)}
        plot.x_axis.describe("Next rate (%)" if branches else "The lattice ends here", names=names or {0.0: " "})
        plot.y_axis.describe("Probability")
        if branches:
            chances = [chance for _, chance in branches]
            plot.bars(list(names), 0, chances, 0.6, colour)
            texts = [(place, chance, f"{chance:.3f}") for place, chance in zip(names, chances, strict=True)]
            plot.labels(texts, (1, math.inf))
        plot.frame((-0.6, max(len(branches), 1) - 0.4), (0, 1.12))
        return [key(colour, "■", "This node's branches")]

    def readout(self, plot: Plot, x: float, y: float) -> str:
        if found := self.maps.fan:
            step = int(np.abs(found.times - (x if plot is self.map else self.cursor_time)).argmin())
            asset = None if plot is self.map else min(max(round(x), 0), len(found.names) - 1)
            return f"{self.when(found.times[step], 'Year')}. {fan.readout(found, step, asset)}"
        if plot is self.map:
            at, node = self.node_under(x, y)
            where = f"Step {at.step}, {self.when(at.time)}, {self.named(at.spots[node])}"
            if not at.states[node]:
                return f"{where}: knocked out"
            if self.maps.trace.flows:
                return f"{where}: state price {figure(at.state_price[node], 4)}, probability {at.probability[node]:.3g}"
            counts = f"probability {at.probability[node]:.2g}, states {at.states[node]:,.0f}"
            return f"{where}: value {figure(at.value[node], 5)}, {counts}"
        at = self.slice
        node = at.nearest_node(self.place.spot(self.maps.trace))
        if self.maps.trace.flows:
            return ", ".join(f"{chance:.4f} to {rate:.3f}%" for rate, chance in self._branches(at, node))
        if self._has_one_value(at, node):
            node = at.nearest_node(x / self.maps.trace.axis.quoted(1.0))
            return f"At {self.named(at.spots[node])}: value {figure(at.value[node], 5)}" if at.states[node] else ""
        states, continuation, exercise = at.detail(node)
        states = self.maps.trace.state_axis.quoted(states)
        if not states.size:
            return ""
        index = np.argmin(np.abs(states - x))
        exercising = f", exercise {figure(exercise[index], 5)}" if at.exercisable else ", no exercise at this step"
        state = f"{states[index]:,.6g}{self.maps.trace.state_axis.unit}"
        return f"State {state}: hold {figure(continuation[index], 5)}{exercising}"

    def table(self) -> Iterator[Sequence[object]]:
        if self.maps.fan:
            yield from fan.table(self.maps.fan)
            return
        trace = self.maps.trace
        value = "zero_bond" if trace.flows else "value"
        yield "step", "time", trace.axis.name.lower(), "probability", "states", value, "state_price"
        for at in trace.slices:
            for node in np.nonzero(at.states)[0]:
                counts = at.probability[node], int(at.states[node])
                yield at.step, at.time, at.spots[node], *counts, at.value[node], at.state_price[node]
