"""The what-if view's two plots: one measure against one input, and profit and loss over two."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import Signal

from pricing.risk.scenarios import Outcome, Range
from pricing.studies.images import Image
from workbench import wording
from workbench.desk.ranges import level_text, move_text, unit_of
from workbench.panels.panel import Panel
from workbench.panels.plots import ColourBar, Plot, key, pen, pg
from workbench.panels.turns import Turns
from workbench.state.session import Session

MEASURES = {"price": "Price", **{name: unit.label for name, unit in wording.DESK_UNITS.items()}}


def _nearest(moves: list[float], position: float) -> float:
    return min(moves, key=lambda move: abs(move - position))


def _axis_label(moved: Range) -> str:
    unit = unit_of(moved.input)
    return moved.input.about.label + (f", change in {unit}" if unit and unit != "days" else "" if unit else ", change")


def _place(moved: Range, move: float) -> str:
    return f"{moved.input.about.label.lower()} {level_text(moved.input, move)} ({move_text(moved.input, move)})"


class CurvePanel(Panel):
    across: Range
    follows = True

    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__("Sensitivity", session, turns, "what-if", movable=False)
        self.plot, self.views = self.add_plot(0), self.add_views("What to plot", MEASURES)
        self.found: dict[float, Outcome] = {}

    def begin(self, across: Range) -> None:
        self.across, self.found, self.current, self.rough = across, {}, True, False

    def _level(self, move: float) -> float:
        return self.across.input.after(move) * (100 if self.across.input.kind == "points" else 1)

    def _measure(self, outcome: Outcome) -> float:
        name = self.views.currentData()
        if name == "price":
            return outcome.price
        # The view changes with the kind of market, while the points of the last case are still here.
        known = outcome.greeks and getattr(outcome.greeks, name) is not None
        return wording.in_desk_units(outcome.greeks, name) if outcome.greeks and known else math.nan

    def _points(self) -> list[tuple[float, float]]:
        measured = ((move, self._measure(outcome)) for move, outcome in sorted(self.found.items()))
        return [(self._level(move), value) for move, value in measured if math.isfinite(value)]

    def draw(self) -> None:
        plot, theme, name, about = self.plot, self.theme, self.views.currentData(), self.across.input.about
        unit, colour = wording.DESK_UNITS[name].unit if name != "price" else "", theme.accent
        plot.clear()
        plot.heading.say(theme.text, f"{MEASURES[name]} against {about.label.lower()}")
        plot.x_axis.describe(about.label + (f" ({about.unit})" if about.unit else ""))
        plot.y_axis.describe(f"{MEASURES[name]} {unit}".strip())
        x, y = np.array(self._points()).reshape(-1, 2).T
        plot.curve(x, y, pen(colour, 2))
        plot.dots(x, y, colour, 5)
        plot.rule(self._level(0), pen(theme.muted, 1, pg.QtCore.Qt.PenStyle.DotLine), upright=True)
        heights = (y.min(), y.max()) if y.size else (0, 1)
        plot.frame((self._level(self.across.low), self._level(self.across.high)), heights, (0.03, 0.08))
        self.legend.say(theme.muted, key(colour, "━", MEASURES[name]), key(theme.muted, "┊", "Today's case"))
        problem = next((each.problem for each in self.found.values() if each.problem), "")
        self.set_caption(f"Some points are left out. {problem}" if problem else "All other inputs stay as they are.")

    def readout(self, plot: Plot, x: float, y: float) -> str:
        if not self.found:
            return ""
        move = min(self.found, key=lambda each: abs(self._level(each) - x))
        outcome, name = self.found[move], MEASURES[self.views.currentData()].lower()
        return f"At {_place(self.across, move)}: " + (
            outcome.problem or f"{name} {wording.figure(self._measure(outcome), 5)}"
        )

    def table(self) -> Iterator[Sequence[object]]:
        yield self.plot.x_axis.labelText, self.plot.y_axis.labelText
        yield from self._points()


class HeatPanel(Panel):
    chosen = Signal(object)
    ranges: tuple[Range, Range]

    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__("Profit and loss", session, turns, "what-if", movable=False)
        self.plot, self.bar = self.add_plot(0, span=2, grid=False), ColourBar()
        self.canvas.addItem(self.bar, 1, 1)
        self.found: dict[tuple[float, ...], Outcome] = {}

    def begin(self, ranges: tuple[Range, Range]) -> None:
        self.ranges, self.found, self.current = ranges, {}, True

    @property
    def largest(self) -> float:
        return max((abs(each.gain) for each in self.found.values() if math.isfinite(each.gain)), default=0) or 1.0

    @property
    def colours(self) -> Any:
        return pg.ColorMap([0, 0.5, 1], [self.theme.series("loss"), self.theme.field, self.theme.series("gain")])

    def gains(self) -> np.ndarray:
        across, down = (each.moves for each in self.ranges)
        return np.array([[self.found.get((x, y), Outcome(())).gain for y in down] for x in across])

    def draw(self) -> None:
        plot, theme, levels = self.plot, self.theme, (-self.largest, self.largest)
        halves = [(each.moves[-1] - each.moves[0]) / (len(each.moves) - 1) / 2 for each in self.ranges]
        x, y = ((each.moves[0] - half, each.moves[-1] + half) for each, half in zip(self.ranges, halves, strict=True))
        plot.clear()
        plot.heading.say(theme.text, "Change in value from today's case")
        plot.x_axis.describe(_axis_label(self.ranges[0]))
        plot.y_axis.describe(_axis_label(self.ranges[1]))
        if np.isfinite(gains := self.gains()).any():
            plot.picture(Image(gains, x, y), self.colours, levels, smooth=False)
        today = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * halves
        plot.curve(today[:, 0], today[:, 1], pen(theme.text, 1.5), pinnable=False)
        plot.frame(x, y)
        self.bar.show_scale(theme, self.colours, levels, False)
        self.legend.say(
            theme.muted,
            key(theme.series("loss"), "■", "Loss"),
            key(theme.series("gain"), "■", "Profit"),
            key(theme.text, "□", "Today's case"),
        )
        error = max((each.error for each in self.found.values()), default=0)
        accuracy = f" No price's estimated error is above {error:.1g}." if error > 1e-7 * self.largest else ""
        self.set_caption(f"Click a cell to load its scenario.{accuracy}")

    def _under_pointer(self, x: float, y: float) -> tuple[float, float]:
        return _nearest(self.ranges[0].moves, x), _nearest(self.ranges[1].moves, y)

    def readout(self, plot: Plot, x: float, y: float) -> str:
        moves = self._under_pointer(x, y)
        where, outcome = ", ".join(map(_place, self.ranges, moves)), self.found.get(moves)
        if outcome is None:
            return f"At {where}: still to come"
        return f"At {where}: " + (outcome.problem or f"price {wording.figure(outcome.price, 5)}, {outcome.gain:+,.4g}")

    def clicked(self, plot: Plot, x: float, y: float) -> None:
        self.chosen.emit(self._under_pointer(x, y))

    def table(self) -> Iterator[Sequence[object]]:
        yield *map(_axis_label, self.ranges), "price", "error", "profit", "problem"
        for moves, outcome in sorted(self.found.items()):
            yield *moves, outcome.price, outcome.error, outcome.gain, outcome.problem
