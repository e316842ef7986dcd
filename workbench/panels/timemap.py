"""What the lattice and exercise panels share: time against spot, a colour bar, a cursor, and a detail plot."""

from collections.abc import Callable
from itertools import cycle, pairwise
from typing import Any, TypeVar

import numpy as np
from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent

from pricing.case.calendar import Calendar
from pricing.numerics.compiled import Floats
from pricing.studies.frames import Frame
from pricing.studies.images import Image
from pricing.studies.maps import Maps
from pricing.studies.trace import Slice, Trace
from workbench import wording
from workbench.panels.panel import Panel
from workbench.panels.plots import ColourBar, Plot, key, pen, pg
from workbench.panels.turns import Turns
from workbench.state.session import Session
from workbench.widgets.theme import translucent

MOST_MARKED_DATES = 130
# A level that is monitored has the first line, and the others take the rest in turn.
LEVEL_STYLES = (
    (Qt.PenStyle.SolidLine, "━"),
    (Qt.PenStyle.DashLine, "╌"),
    (Qt.PenStyle.DotLine, "···"),
    (Qt.PenStyle.DashDotLine, "-·-"),
)

Scale = TypeVar("Scale")


def value_range(values: Floats) -> tuple[float, float]:
    """The range of a value axis: from zero, unless that would squeeze all the values against the top."""
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
    return (low if high > low > high / 3 else min(low, 0)), max(high, 0) or 1


class Cursor(QObject):
    """A place on the lattice, kept in terms that outlast a change of maturity or spot."""

    moved = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.part_of_life, self.rise = 0.7, 0.0

    def time(self, trace: Trace) -> float:
        return self.part_of_life * trace.claim.maturity

    def spot(self, trace: Trace) -> float:
        return float(trace.axis.level(trace.axis.height(trace.slices[0].spots[0]) + self.rise))

    def go(self, trace: Trace, time: float, spot: float | None = None) -> None:
        self.part_of_life = min(max(time / trace.claim.maturity, 0), 1)
        if spot is not None:
            self.rise = float(trace.axis.height(spot) - trace.axis.height(trace.slices[0].spots[0]))
        self.moved.emit()


class TimeMapPanel(Panel):
    maps: Maps
    only_exercise_dates, follows = False, True
    calendar: Calendar | None = None

    def __init__(self, title: str, session: Session, turns: Turns, cursor: Cursor) -> None:
        super().__init__(title, session, turns, "lattice")
        self.place = cursor
        self.map, self.bar = self.add_plot(0, 7, span=2, grid=False), ColourBar()
        self.canvas.addItem(self.bar, 1, 1)
        self.detail = self.add_plot(2, 5)
        self._scale: tuple[str, Any] = ("", None)
        self.time_line = pg.InfiniteLine(movable=True)
        self.time_line.setZValue(20)
        self.map.vb.addItem(self.time_line, ignoreBounds=True)
        self.time_line.setCursor(Qt.CursorShape.SizeHorCursor)
        self.time_line.sigDragged.connect(lambda line: cursor.go(self.maps.trace, line.value()))
        self.map_keys: list[str] = []
        session.traced.connect(self.show_maps)
        session.framed.connect(self._on_frame)
        cursor.moved.connect(self._follow)

    @property
    def as_tree(self) -> bool:
        return self.maps.as_tree

    @property
    def slice(self) -> Slice:
        trace = self.maps.trace
        return trace.nearest_slice(self.place.time(trace), exercisable=self.only_exercise_dates)

    @property
    def cursor_time(self) -> float:
        """The time of the step that is drawn nearest to the cursor."""
        if fan := self.maps.fan:
            return float(fan.times[np.abs(fan.times - self.place.time(self.maps.trace)).argmin()])
        return self.slice.time

    def show_maps(self, maps: Maps) -> None:
        self.take(maps)
        self.current = True
        self.redraw()

    def take(self, maps: Maps) -> None:
        """Keep new maps without drawing them. A subclass also fits its controls to them."""
        self.maps, self.rough = maps, maps.trace.rough
        self.calendar = self.session.case.market.rolled_dating if self.session.case else None

    def steady_scale(self, view: str, scale: Scale) -> Scale:
        """The colour scale to use: while a value moves, the one that this view had before."""
        if not (self.session.steady and self._scale[0] == view):
            self._scale = view, scale
        return self._scale[1]

    def when(self, time: float, word: str = "year") -> str:
        return wording.time_text(time, self.calendar, word)

    def on_date(self, time: float) -> str:
        return f"{'On' if self.calendar else 'At'} {self.when(time)}"

    def share_width(self, left: int, right: int) -> None:
        for column, stretch in ((0, left), (2, right)):
            if self.canvas.ci.layout.columnStretchFactor(column) != stretch:
                self.canvas.ci.layout.setColumnStretchFactor(column, stretch)

    def _on_frame(self, frame: Frame) -> None:
        if frame.lack:
            self.explain(frame.lack)
        elif frame.maps:
            self.take(frame.maps)
            self.show_frame()

    def draw_detail(self) -> list[str]:
        """Draw the plot for the cursor's place, and return its legend."""
        raise NotImplementedError

    def draw_map(
        self,
        image: Image,
        by_node: Callable[[], list[Any]],
        colours: Any,
        levels: tuple[float, float],
        *,
        ground: Image | None = None,
        dated: bool = True,
    ) -> None:
        """Draw a small lattice node by node, and a large one as a heat map.

        A `ground` lies under that, in the first colour. If `dated`, the contract's dates are marked below.
        """
        trace, theme = self.maps.trace, self.theme
        self.begin_map()
        if self.as_tree:
            self._draw_tree(by_node(), colours, levels)
        else:
            if ground:
                self.map.picture(ground._replace(values=0 * ground.values), colours, levels)
            self.map.picture(image, colours, levels)
        # Room above for a tree's labels, and below for the marks of dates.
        (low, high), dates = image.y, trace.outline.observations
        marked = dated and 0 < dates.size <= MOST_MARKED_DATES
        spots = (low - 0.04 * (high - low) * marked, high + 0.07 * (high - low) * self.as_tree)
        self.map.frame(image.x, spots, (0.07 * self.as_tree, 0))
        self.draw_levels()
        if marked:
            marks = np.column_stack([dates.repeat(2), np.tile([spots[0], spots[0] + 0.03 * (high - low)], dates.size)])
            self.map.segments(marks, pen(theme.text), pinnable=False)
            self.map_keys.append(key(theme.text, "ıı", "Payments" if trace.flows else "Observations"))
        # Only a bright colour shows on both ends of a lattice's scale.
        cursor = theme.text if self.only_exercise_dates else theme.series("exercise")
        self.show_time_line(image.x[1], translucent(theme.muted, 90) if self.as_tree else cursor, image.x[0])
        lattice = wording.capitalised(wording.lattice_text(trace.lattice.name, trace.lattice.steps))
        nodes = f"Its price is {wording.figure(trace.price)}."
        if trace.flows:
            nodes = f"It has {trace.lattice.layout().widths.sum():,} nodes."
        elif trace.claim.watches_continuously:
            nodes = f"Observing at its steps only, it gives {wording.figure(trace.price)}."
        self.set_caption(f"{lattice}: {trace.relation}. {nodes * (not trace.rough)}".strip())

    def show_time_line(self, last: float, colour: Any, first: float = 0.0) -> None:
        self.time_line.setPen(pen(colour, 1.2, Qt.PenStyle.DotLine))
        self.time_line.setHoverPen(pen(self.theme.accent, 3))
        self.time_line.setBounds((first, last))
        self.time_line.show()

    def begin_map(self) -> None:
        axis = self.maps.trace.axis
        self.map.clear()
        self.time_line.hide()
        self.map.x_axis.describe_time(self.calendar)
        self.map.y_axis.describe(axis.label(), axis.logarithmic)
        self.map_keys = []

    def draw_levels(self) -> None:
        trace, theme, others = self.maps.trace, self.theme, cycle(LEVEL_STYLES[1:])
        for name, level in trace.outline.levels.items():
            counted = name == trace.outline.monitored
            style, mark = LEVEL_STYLES[0] if counted else next(others)
            height, width = trace.axis.height(level), 1.6 if counted else 1
            # A rim in the paper's colour keeps it clear on either end of a colour scale.
            self.map.rule(height, pen(translucent(theme.surface, 150), width + 1.6))
            self.map.rule(height, pen(theme.text, width, style))
            self.map_keys.append(key(theme.text, mark, f"{name} {trace.axis.quoted(level):,.6g}{trace.axis.unit}"))

    def offered(self, places: Floats, exercise: Floats) -> tuple[Floats, Floats]:
        """The places and values of exercise. A choice among events has the value 0 where it is not open."""
        stands = (exercise != 0) | bool(self.maps.trace.outline.gain)
        return places[stands], exercise[stands]

    def named(self, level: float, digits: int = 5) -> str:
        axis = self.maps.trace.axis
        return f"{axis.name.lower()} {wording.figure(axis.quoted(level), digits)}{axis.unit}"

    def node_under(self, time: float, height: float) -> tuple[Slice, int]:
        at = self.maps.trace.nearest_slice(time, exercisable=self.only_exercise_dates)
        return at, at.nearest_node(self.maps.trace.axis.level(height))

    def clicked(self, plot: Plot, x: float, y: float) -> None:
        if plot is self.map and self.maps.fan:
            self.place.go(self.maps.trace, x)
        elif plot is self.map:
            at, node = self.node_under(x, y)
            self.place.go(self.maps.trace, at.time, at.spots[node])

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and self.current:
            moves = {
                Qt.Key.Key_Left: (-1, 0),
                Qt.Key.Key_Right: (1, 0),
                Qt.Key.Key_Down: (0, -1),
                Qt.Key.Key_Up: (0, 1),
            }
            if move := moves.get(Qt.Key(event.key())):
                self.nudge(*move)
                return True
        return super().eventFilter(watched, event)

    def nudge(self, later: int, higher: int) -> None:
        if fan := self.maps.fan:
            step = int(np.searchsorted(fan.times, self.cursor_time)) + later
            self.place.go(self.maps.trace, fan.times[min(max(step, 0), fan.times.size - 1)])
            return
        trace, at = self.maps.trace, self.slice
        times = [each.time for each in trace.slices if each.exercisable or not self.only_exercise_dates]
        node = min(max(at.nearest_node(self.place.spot(trace)) + higher, 0), at.spots.size - 1)
        time = times[min(max(times.index(at.time) + later, 0), len(times) - 1)]
        self.place.go(trace, time, at.spots[node] if higher else None)

    def _follow(self) -> None:
        if self.current and not self.behind:
            self.follow_cursor()

    def follow_cursor(self) -> None:
        self.time_line.setValue(self.cursor_time)
        self.detail.clear()
        self.legend.say(self.theme.muted, *self.map_keys, *self.draw_detail())

    def _draw_tree(self, by_node: list[Any], colours: Any, levels: tuple[float, float]) -> None:
        slices, theme, height = self.maps.trace.slices, self.theme, self.maps.trace.axis.height
        ends, turns = [np.empty((0, 4))], [np.empty(0, bool)]
        for at, later in pairwise(slices):
            starts, reached = np.broadcast_arrays(height(at.spots)[:, None], height(later.spots)[at.children])
            ends.append(np.column_stack(np.broadcast_arrays(at.time, starts.ravel(), later.time, reached.ravel())))
            turns.append(at.turns.repeat(at.children.shape[1]))
        for turned, colour in ((False, translucent(theme.muted, 110)), (True, theme.series("edge"))):
            if (branches := np.vstack(ends)[np.concatenate(turns) == turned]).size:
                self.map.segments(branches.reshape(-1, 2), pen(colour), pinnable=False)
                self.map_keys += [key(theme.series("edge"), "━", "Edge branching")] * turned
        times = np.concatenate([np.full(at.spots.size, at.time) for at in slices])
        shades = (np.concatenate(by_node) - levels[0]) / (levels[1] - levels[0])
        palette = [pg.mkBrush(each) for each in (*colours.getLookupTable(nPts=32, mode="qcolor"), theme.surface)]
        brushes = [palette[each] for each in np.nan_to_num(np.rint(31 * shades.clip(0, 1)), nan=32).astype(int)]
        size = min(max(150 / slices[-1].spots.size, 5), 13)
        self.map.dots(
            times, height(np.concatenate([at.spots for at in slices])), brushes, size, outline=pen(theme.muted, 0.7)
        )
