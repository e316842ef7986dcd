"""The parts that plots are made of."""

import html
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPen
from PySide6.QtWidgets import QGraphicsTextItem, QSizePolicy

# isort: split
# pyqtgraph binds to whichever Qt is already loaded.
import pyqtgraph as pg

from pricing.studies.images import Image
from workbench.panels import ink
from workbench.panels.axis import Axis, bottom_axis_height
from workbench.widgets.basic import scale, small_font
from workbench.widgets.theme import THEMES, Theme, translucent

pg.setConfigOptions(antialias=True)

Item = TypeVar("Item")


def pen(colour: Any, width: float = 1.0, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> Any:
    if colour is None:
        return QPen(Qt.PenStyle.NoPen)
    made = QPen(QColor(colour), width * scale() ** 1.6, style)
    made.setCosmetic(True)
    return made


def key(colour: str, mark: str, text: str) -> str:
    """One entry of a legend, which a line break will not split."""
    words = html.escape(text, quote=False).replace(" ", "&nbsp;").replace("-", "-&#8288;")
    return f'<b style="color:{colour}">{mark}</b>&nbsp;{words}'


class Caption(pg.GraphicsWidget):
    """A title or a legend. It wraps to the width that it is given, and is part of an exported picture."""

    def __init__(self, bold: bool = False) -> None:
        super().__init__()
        self._item, self._html, self.more = QGraphicsTextItem(self), "", list[str]()
        self._bold, self._most_height = bold, 90
        self._item.setFont(small_font(bold))
        self._item.document().setDocumentMargin(2)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    @property
    def text(self) -> str:
        return self._item.toPlainText()

    def say(self, colour: str, *entries: str) -> None:
        """Show these entries, which are markup, and then `more`."""
        words = "&nbsp;&nbsp;&nbsp; ".join([*entries, *self.more])
        markup = f'<div align="center" style="color:{colour}">{words}</div>'
        if markup != self._html or self._item.font() != small_font(self._bold):
            self._html = markup
            self._item.setFont(small_font(self._bold))
            self._item.setHtml(markup)
            self._fit()

    def collapse(self) -> None:
        """Give up the room of a caption that will never say anything."""
        self._most_height = 0
        self._fit()

    def resizeEvent(self, event: Any) -> None:
        self._fit()

    def _fit(self) -> None:
        self._item.setTextWidth(self.size().width())
        self.setFixedHeight(min(self._item.boundingRect().height(), self._most_height * scale()))


class Ghosts(NamedTuple):
    axes: tuple[str, str]
    limits: Any
    curves: list[tuple[Any, Any, str]]


class Plot(pg.PlotItem):
    """A plot that keeps the user's zoom until its contents get other limits, which they never do while it is `frozen`.

    Curves that it was asked to remember come back as ghosts, whenever its axes are the same again.
    """

    def __init__(self, grid: bool = True) -> None:
        self.x_axis, self.y_axis = Axis("bottom"), Axis("left")
        super().__init__(axisItems={"bottom": self.x_axis, "left": self.y_axis}, enableMenu=False)
        self.heading, self._theme, self.frozen = Caption(bold=True), THEMES["light"], False
        self.lines: list[tuple[Any, Any, str]] = []
        self._ghosts: Ghosts | None = None
        self._limits: tuple[tuple[float, float], tuple[float, float]] | None = None
        self._framed_for: tuple[str, str] | None = None
        self.ink = ink.Ink(self.vb)
        self.hideButtons()
        self.disableAutoRange()
        self.layout.setContentsMargins(0, 5, 9, 0)
        for axis in (self.x_axis, self.y_axis):
            axis.setGrid(45 if grid else False)
            axis.setZValue(-1000)

    def clear(self) -> None:
        self.lines, self.ink.strokes = [], []
        self.ink.update()

    def remember(self, wanted: bool) -> None:
        axes = (self.x_axis.labelText, self.y_axis.labelText)
        self._ghosts = Ghosts(axes, self._limits, self.lines) if wanted and self.lines else None

    @property
    def haunted(self) -> bool:
        return self._ghosts is not None and self._ghosts.axes == (self.x_axis.labelText, self.y_axis.labelText)

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        for axis in (self.x_axis, self.y_axis):
            axis.setPen(theme.border)
            axis.setTickPen(translucent(theme.muted, 110))
            axis.setTextPen(theme.muted)
            axis.fit_type()
        self.layout.setContentsMargins(0, 5 * scale(), 9 * scale(), 0)
        self.show_all()

    def frame(self, x: tuple[float, float], y: tuple[float, float], margin: tuple[float, float] = (0, 0)) -> None:
        limits = (_widened(x, margin[0]), _widened(y, margin[1]))
        if self._ghosts and self.haunted:
            for x, y, connect in self._ghosts.curves:
                self.curve(
                    x, y, pen(translucent(self._theme.muted, 150), 1.8, Qt.PenStyle.DotLine), connect, pinnable=False
                )
            if any(connect == "all" for *_, connect in self._ghosts.curves):
                across, up = (
                    (min(new[0], old[0]), max(new[1], old[1]))
                    for new, old in zip(limits, self._ghosts.limits, strict=True)
                )
                limits = (across, _widened(up, 0.03))
        axes = (self.x_axis.labelText, self.y_axis.labelText)
        if limits != self._limits and not (self.frozen and axes == self._framed_for):
            self._limits, self._framed_for = limits, axes
            self.show_all()

    def show_all(self) -> None:
        if self._limits:
            self.vb.setRange(xRange=self._limits[0], yRange=self._limits[1], padding=0)
            # Sized now, so that the layout does not jump when the axis is first painted.
            # Its ticks depend on its height, so it has room for those of any.
            levels = [self.y_axis.tickValues(*self._limits[1], height) for height in (120, 170, 230, 300, 450, 800)]
            ticks = [each for level in levels for _, values in level for each in values]
            metrics = QFontMetrics(small_font())
            widest = max(map(metrics.horizontalAdvance, self.y_axis.tickStrings(ticks, 1, 1)), default=20)
            self.y_axis.setWidth(widest + metrics.height() + 12)

    def curve(self, x: Any, y: Any, line: Any, connect: str = "all", *, pinnable: bool = True) -> None:
        """Draw a curve. One that is not `pinnable` is no part of the result, and leaves no ghost."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        self._stroke(ink.line(x, y, line, connect))
        self.lines += [(x, y, connect)] * (pinnable and x.size > 1)

    def segments(self, points: Any, line: Any, *, pinnable: bool = True) -> None:
        """Draw a line between each pair of rows."""
        self.curve(points[:, 0], points[:, 1], line, "pairs", pinnable=pinnable)

    def dots(self, x: Any, y: Any, colour: Any, size: float = 6, symbol: str = "o", outline: Any = None) -> None:
        """Draw a mark at each point. `colour` may be a list, with a brush for each."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        brushes = colour if isinstance(colour, list) else [pg.mkBrush(colour)] * x.size
        self._stroke(ink.dots(x, y, brushes, outline or pg.mkPen(None), size * scale(), symbol))

    def cloud(self, x: Any, y: Any, colour: Any, size: float = 3) -> None:
        """Draw many small dots of one colour, far quicker than `dots` would."""
        self._stroke(ink.cloud(x, y, pg.mkPen(colour, width=size * scale())))

    def bars(self, x: Any, bottoms: Any, tops: Any, width: float, colour: Any) -> None:
        x, bottoms, tops = (
            each[np.not_equal(*np.broadcast_arrays(bottoms, tops))] for each in np.broadcast_arrays(x, bottoms, tops)
        )
        self._stroke(ink.boxes(x - width / 2, x + width / 2, bottoms, tops, QColor(colour)))

    def band(self, x: Any, lower: Any, upper: Any, colour: Any) -> None:
        self._stroke(ink.polygon(np.append(x, x[::-1]), np.append(lower, upper[::-1]), colour))

    def rule(self, value: float, line: Any, *, upright: bool = False) -> None:
        self._stroke(ink.rule(value, line, upright))

    def picture(self, image: Image, colours: Any, levels: tuple[float, float], *, smooth: bool = True) -> None:
        self._stroke(ink.picture(image, colours, levels, smooth))

    def labels(self, texts: Iterable[tuple[float, float, str]], cell: tuple[float, float], lift: float = 8) -> None:
        """Write short texts above points. They show only while each has room: `cell` is the space between points."""
        self._stroke(ink.labels(texts, cell, self._theme, small_font(), lift * scale()))

    def nearest(
        self, items: Iterable[Item], position: Callable[[Item], tuple[float, float]], x: float, y: float
    ) -> Item | None:
        """The item drawn closest to a point, as the screen measures it."""
        pixel = np.array(self.vb.viewPixelSize())
        return min(items, key=lambda item: np.hypot(*(np.subtract(position(item), (x, y)) / pixel)), default=None)

    def _stroke(self, stroke: ink.Stroke) -> None:
        self.ink.strokes.append(stroke)
        self.ink.update()


def _widened(span: tuple[float, float], margin: float) -> tuple[float, float]:
    low, high = map(float, span)
    room = margin * (high - low) if high - low > 1e-7 * abs(high) else 0.01 * abs(high) or 1.0
    return low - room, high + room


class ColourBar(pg.PlotItem):
    def __init__(self) -> None:
        self.scale_axis = Axis("right")
        super().__init__(axisItems={"right": self.scale_axis}, enableMenu=False)
        self.hideButtons()
        self.setMouseEnabled(False, False)
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.showAxis("right")
        self.layout.setContentsMargins(0, 5, 0, bottom_axis_height())
        self.vb.setFixedWidth(8)
        self._ramp = pg.ImageItem(np.linspace(0, 1, 255)[None, :], levels=(0, 1))
        self.addItem(self._ramp)
        self._shown: object = None

    def set_shown(self, shown: bool) -> None:
        self.setOpacity(float(shown))
        if not shown:
            self._shown = None
            self.scale_axis.setWidth(0)
            self.setFixedWidth(10)

    def show_scale(
        self, theme: Theme, colours: Any, levels: tuple[float, float], logarithmic: bool, suffix: str = ""
    ) -> None:
        shown = theme, colours.map(np.linspace(0, 1, 5)).tobytes(), levels, logarithmic, suffix, scale()
        if shown == self._shown:
            return
        self._shown = shown
        self.scale_axis.logarithmic, self.scale_axis.suffix = logarithmic, suffix
        self.scale_axis.setPen(None)
        self.scale_axis.fit_type()
        self.layout.setContentsMargins(0, 5 * scale(), 0, bottom_axis_height())
        self.scale_axis.setTextPen(theme.muted)
        self._ramp.setLookupTable(colours.getLookupTable(nPts=255))
        self._ramp.setRect(QRectF(0, levels[0], 1, levels[1] - levels[0]))
        self.vb.setRange(xRange=(0, 1), yRange=levels, padding=0)
        ticks = [each for _, values in self.scale_axis.tickValues(*levels, 300) for each in values]
        texts = self.scale_axis.tickStrings(ticks, 1, 1)
        width = max(map(QFontMetrics(small_font()).horizontalAdvance, texts), default=20) + 8
        self.scale_axis.setWidth(width)
        self.setFixedWidth(width + 10)
