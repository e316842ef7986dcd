"""Price, or its error, against steps or time."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu

from pricing.case.method import LATTICE_NAMES
from pricing.studies.convergence import BINOMIAL, VARIANTS, Point, Series, Study, fitted_order
from workbench import wording
from workbench.panels.panel import REDRAW_DELAY, Panel
from workbench.panels.plots import Plot, key, pen
from workbench.panels.turns import Turns
from workbench.state.session import Session
from workbench.widgets.basic import button, having
from workbench.widgets.theme import translucent

VIEWS = {"price": "Price", "error": "Error", "time": "Error by time"}
HEADINGS = {"price": "Price against steps", "error": "Error against steps", "time": "Error against computing time"}
# An algorithm has a colour; its several series differ in their marks and lines.
MARKS = (("o", "●"), ("t1", "▲"), ("s", "■"), ("d", "◆"), ("t", "▼"))
LINES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine, Qt.PenStyle.DashDotLine)
# The levels of the method that gave the price: the estimate after each, and each one's own price.
AUTO, OWN = Series("auto", ""), Series("auto", "own")


class ConvergencePanel(Panel):
    study: Study

    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__("Convergence", session, turns, "convergence")
        self.plot = self.add_plot(0)
        self.points: dict[Series, list[Point]] = {}
        self._by_level = False
        self._build_menu()
        self.views = self.add_views("What to plot", VIEWS)
        session.convergence_begun.connect(self._begin)
        session.convergence_point.connect(self._add)

    def _build_menu(self) -> None:
        menu = QMenu(self)
        menu.addAction("Suggested for the case", lambda: self.session.compare(None))
        menu.addSection("Algorithms")
        self.variants = {name: menu.addAction(variant.label) for name, variant in VARIANTS.items()}
        menu.addSection("Lattices")
        self.lattices = {name: menu.addAction(wording.title(name)) for name in LATTICE_NAMES}
        for action in (*self.variants.values(), *self.lattices.values()):
            action.setCheckable(True)
            action.triggered.connect(self._compare)
        self.controls.addWidget(having(button("Compare", menu=menu), toolTip="Choose the algorithms and lattices"))

    def _compare(self) -> None:
        variants, lattices = (
            [name for name, action in group.items() if action.isChecked()] for group in (self.variants, self.lattices)
        )
        self.session.compare((variants, lattices))

    def _begin(self, study: Study) -> None:
        self.study, self.current = study, True
        self.points = {series: [] for series in study.series}
        # Levels that keep their dates have an axis of their own, and so cannot be shown beside lattices.
        steps = [each.steps for each in study.levels]
        self._by_level = bool(steps) and steps[0] == steps[-1] and not study.series
        if self._by_level or len({*steps}) > 1:
            places = range(1, len(steps) + 1) if self._by_level else steps
            self.points[AUTO] = [
                Point(AUTO, at, each.price, each.seconds) for at, each in zip(places, study.levels, strict=True)
            ]
            if any(each.own != each.price for each in study.levels):
                self.points[OWN] = [
                    point._replace(series=OWN, price=each.own)
                    for point, each in zip(self.points[AUTO], study.levels, strict=True)
                ]
        for name, action in (self.variants | self.lattices).items():
            action.setVisible(name in study.offered)
            action.setChecked(name in (*study.variants, *study.lattices))
        self.redraw(REDRAW_DELAY * bool(study.series))

    def _add(self, point: Point) -> None:
        self.points[point.series].append(point)
        self.redraw(REDRAW_DELAY)

    def _label(self, series: Series) -> str:
        if series in (AUTO, OWN):
            method = wording.title(self.study.run.result.algorithm)
            return "Extrapolated" if series == AUTO and OWN in self.points else method
        return f"{VARIANTS[series.variant].label}, {wording.lattice_name(series.lattice)}"

    def _position(self, point: Point) -> tuple[float, float]:
        view, truth = self.views.currentData(), self.study.reference
        x = math.log(max(point.seconds * 1e3, 1e-3) if view == "time" else point.steps)
        x = point.steps if self._by_level and view != "time" else x
        if view == "price":
            return x, point.price
        return x, math.log(max(abs(point.price - truth.price), (truth.error or 0) / 10, 1e-16))

    def draw(self) -> None:
        view, theme, plot, truth = self.views.currentData(), self.theme, self.plot, self.study.reference
        plot.clear()
        if self._by_level and view != "time":
            plot.heading.say(theme.text, HEADINGS[view].replace("steps", "refinement"))
            plot.x_axis.describe(
                "Level of refinement", names={each.steps: str(each.steps) for each in self.points[AUTO]}
            )
        else:
            plot.heading.say(theme.text, HEADINGS[view])
            plot.x_axis.describe("Time (ms)" if view == "time" else "Steps", logarithmic=True)
        plot.y_axis.describe("Price" if view == "price" else "Distance from the reference", view != "price")
        keys, drawn, seen = [], [], dict[str, int]()
        low, high = self._prices_seen()
        for series, points in self.points.items():
            if not points:
                continue
            algorithm = "auto" if series in (AUTO, OWN) else VARIANTS[series.variant].algorithm
            index = seen[algorithm] = seen.get(algorithm, -1) + 1
            colour, (symbol, mark) = theme.series(algorithm), MARKS[index % len(MARKS)]
            x, y = np.array([self._position(each) for each in points]).T
            size = 9 if self._is_covered(series) else 6
            odd = np.array([each.steps % 2 == 1 for each in points])
            # A line from a coarse price outside the frame would cross it as a stray stroke.
            outside = np.flatnonzero(((y < low) | (y > high)) & (view == "price"))
            joined = slice(max(outside, default=0), None)
            if teeth := series.lattice in BINOMIAL and bool((np.diff([each.steps for each in points])[-5:] == 1).any()):
                plot.curve(x[joined], y[joined], pen(translucent(colour, 110)))
                plot.dots(x[odd], y[odd], theme.surface, size - 1, symbol, pen(colour))
                plot.dots(x[~odd], y[~odd], colour, size - 1, symbol, pen(colour))
            else:
                plot.curve(x[joined], y[joined], pen(colour, 1.5, LINES[index % len(LINES)]))
                plot.dots(x, y, theme.surface if index % 2 else colour, size, symbol, pen(colour))
            if series == AUTO and view == "price":
                self._draw_errors(x, y, colour)
            order = fitted_order(points, truth) if view == "error" and series != AUTO and not self._by_level else None
            mark = {"▲": "△", "◆": "◇"}.get(mark, mark)
            keys.append(key(colour, mark, self._label(series) + ("" if order is None else f": order {order:.2f}")))
            keys += [key(colour, "○", "odd steps")] * teeth
            drawn.append((x, y))
        keys += self._draw_reference(drawn, (low, high))
        self.legend.say(theme.muted, *keys)
        empty = [self._label(series) for series, points in self.points.items() if not points]
        missing = f" No points from {'; '.join(empty)}." if empty else ""
        self.set_caption(
            f"Reference {wording.price_text(truth)}, by {wording.within_a_sentence(truth.algorithm)}.{missing}"
        )

    def _prices_seen(self) -> tuple[float, float]:
        """The prices that the frame takes in. The coarsest may fall outside, so that finer ones show."""
        truth = self.study.reference
        prices = [truth.price + side * (truth.error or 0.0) for side in (-1, 1)] + [self.study.run.result.price]
        prices += [each.price for points in self.points.values() for each in points[len(points) // 4 :]]
        return min(prices), max(prices)

    def _is_covered(self, series: Series) -> bool:
        """Whether a later series has the same prices, and so would hide marks of the same size."""
        order, own = list(self.points), {each.steps: each.price for each in self.points[series]}
        return any(
            sum(math.isclose(each.price, own.get(each.steps, math.nan), rel_tol=1e-4) for each in self.points[later])
            > len(own) / 2
            for later in order[order.index(series) + 1 :]
        )

    def _draw_errors(self, x: np.ndarray, y: np.ndarray, colour: str) -> None:
        errors = np.array([each.error or 0.0 for each in self.study.levels])
        ends = np.column_stack([x.repeat(2), np.column_stack([y - errors, y + errors]).ravel()])
        self.plot.segments(ends, pen(translucent(colour, 60), 5), pinnable=False)
        self.plot.dots([x[self.study.last]], [y[self.study.last]], None, 13, outline=pen(self.theme.text, 1.5))

    def _draw_reference(self, drawn: list[tuple[np.ndarray, np.ndarray]], prices: tuple[float, float]) -> list[str]:
        """Draw the reference and frame the plot. A plot of prices is framed on `prices`."""
        theme, plot, truth, own = self.theme, self.plot, self.study.reference, self.study.run.result
        error, xs = truth.error or 0.0, [each for x, _ in drawn for each in x] or [0.0, 5.0]
        keys = [key(theme.text, "◯", "This run")] * (AUTO in self.points) + [key(theme.text, "━", "Reference")]
        if self.views.currentData() == "price":
            ys = [*prices]
            plot.bars([min(xs)], [truth.price - error], [truth.price + error], 1e3, translucent(theme.text, 35))
            plot.rule(truth.price, pen(theme.text))
            if self.study.run.lattice and own.steps:
                xs = [*xs, math.log(own.steps)]
                plot.dots(xs[-1:], [own.price], None, 13, outline=pen(theme.text, 1.5))
                keys.append(key(theme.text, "◯", "This run"))
            elif own is not truth:
                plot.rule(own.price, pen(theme.text, 1, Qt.PenStyle.DashLine))
                keys.append(key(theme.text, "╌", "This run"))
        else:
            ys = [each for _, y in drawn for each in y] or [-10.0, 0.0]
            keys = []
            if error and math.log(error) > min(ys) - 3:
                ys.append(math.log(error))
                plot.rule(ys[-1], pen(theme.text, 1, Qt.PenStyle.DashLine))
                keys = [key(theme.text, "╌", "The reference's own error")]
        plot.frame((min(xs), max(max(xs), min(xs) + 0.5)), (min(ys), max(ys)), (0.04, 0.08))
        return keys

    def readout(self, plot: Plot, x: float, y: float) -> str:
        point = plot.nearest([each for points in self.points.values() for each in points], self._position, x, y)
        if point is None:
            return ""
        error = point.price - self.study.reference.price
        price = f"{wording.figure(point.price)} ({error:+.2g})"
        place = f"level {point.steps}" if self._by_level else f"{point.steps:,} steps"
        return f"{self._label(point.series)}, {place}: {price}, {wording.duration(point.seconds)}"

    def table(self) -> Iterator[Sequence[object]]:
        yield "series", "level" if self._by_level else "steps", "price", "distance_from_reference", "seconds"
        for series, points in self.points.items():
            for each in points:
                distance = each.price - self.study.reference.price
                yield self._label(series), each.steps, each.price, distance, each.seconds
