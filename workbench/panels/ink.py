"""All the marks of one plot, as a list of strokes that one graphics item paints.

An item for each curve, as pyqtgraph has, costs more to build and remove than a whole frame may take.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QFontMetrics, QImage, QPainter, QPen, QPixmap, QPolygonF, QTransform
from PySide6.QtWidgets import QWidget

# isort: split
# pyqtgraph binds to whichever Qt is already loaded.
import pyqtgraph as pg
from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols

from pricing.numerics.compiled import Floats
from pricing.studies.images import Image
from workbench.widgets.theme import Theme, translucent

# From a plot's coordinates to its pixels.
Place = Callable[[Any, Any], tuple[Floats, Floats]]
Stroke = Callable[[QPainter, Place, QRectF], None]
# Qt's rasteriser overflows on a point much further from the screen than so many pixels.
FURTHEST = 1e6
# Fewer marks than this are each drawn in their exact place.
FEWEST_STAMPED = 80


class Ink(pg.QtWidgets.QGraphicsItem):
    def __init__(self, box: Any) -> None:
        super().__init__(box)
        self._box, self.strokes = box, list[Stroke]()
        self.setZValue(box.childGroup.zValue() - 1)
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        box.sigResized.connect(lambda: self.prepareGeometryChange())
        box.sigRangeChanged.connect(lambda: self.update())

    def boundingRect(self) -> QRectF:
        return self._box.rect()

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_pixels, area = self._box.childTransform(), self._box.rect()

        def place(x: Any, y: Any) -> tuple[Floats, Floats]:
            across = to_pixels.m11() * np.asarray(x) + to_pixels.dx()
            up = to_pixels.m22() * np.asarray(y) + to_pixels.dy()
            return across.clip(-FURTHEST, FURTHEST), up.clip(-FURTHEST, FURTHEST)

        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for stroke in self.strokes:
            stroke(painter, place, area)


def line(x: Floats, y: Floats, pen: QPen, connect: str = "all") -> Stroke:
    """A line through all the points, or between `"pairs"` of them."""

    def paint(painter: QPainter, place: Place, _: QRectF) -> None:
        painter.setPen(pen)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        if connect == "pairs":
            lines = pg.Qt.internals.PrimitiveArray(QLineF, 4)
            lines.resize(x.size // 2)
            lines.ndarray()[:] = np.column_stack(place(x, y)).reshape(-1, 4)
            painter.drawLines(*lines.drawargs())
        else:
            painter.drawPath(pg.arrayToQPath(*place(x, y)))

    return paint if x.size > 1 else lambda *_: None


def rule(value: float, pen: QPen, upright: bool) -> Stroke:
    def paint(painter: QPainter, place: Place, area: QRectF) -> None:
        x, y = map(float, place(value, value))
        painter.setPen(pen)
        painter.drawLine(
            QLineF(x, area.top(), x, area.bottom()) if upright else QLineF(area.left(), y, area.right(), y)
        )

    return paint


@lru_cache(512)
def _stamp(symbol: str, size: float, fill: int, outline: int, width: float, density: float) -> QPixmap:
    """A mark drawn once, since copying it is ten times quicker than drawing it again."""
    side = math.ceil((size + width + 2) * density)
    stamp = QPixmap(side, side)
    stamp.fill(Qt.GlobalColor.transparent)
    with QPainter(stamp) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(side / 2, side / 2)
        painter.scale(density, density)
        painter.setPen(QPen(QColor.fromRgba(outline), width))
        painter.setBrush(QColor.fromRgba(fill))
        painter.drawPath(QTransform.fromScale(size, size).map(Symbols[symbol]))
    stamp.setDevicePixelRatio(density)
    return stamp


def dots(x: Floats, y: Floats, brushes: Sequence[QBrush], pen: QPen, size: float, symbol: str) -> Stroke:
    shape = QTransform.fromScale(size, size).map(Symbols[symbol])

    def paint(painter: QPainter, place: Place, _: QRectF) -> None:
        painter.setPen(pen)
        points = zip(*(each.tolist() for each in place(x, y)), brushes, strict=True)
        # An exported picture keeps every mark as a shape.
        if x.size < FEWEST_STAMPED or not isinstance(painter.device(), QWidget):
            for across, up, brush in points:
                painter.setBrush(brush)
                painter.drawPath(shape.translated(across, up))
            return
        outline, density = pen.color().rgba() * (pen.style() != Qt.PenStyle.NoPen), painter.device().devicePixelRatioF()
        stamps = {
            key: _stamp(symbol, size, brush.color().rgba(), outline, pen.widthF(), density)
            for key, brush in {id(each): each for each in brushes}.items()
        }
        half = next(iter(stamps.values())).width() / density / 2
        for across, up, brush in points:
            painter.drawPixmap(round(across - half), round(up - half), stamps[id(brush)])

    return paint


def cloud(x: Floats, y: Floats, pen: QPen) -> Stroke:
    def paint(painter: QPainter, place: Place, _: QRectF) -> None:
        painter.setPen(pen)
        painter.drawPointsNp(*place(x, y))  # type: ignore[arg-type]

    return paint if x.size else lambda *_: None


def boxes(lefts: Floats, rights: Floats, bottoms: Floats, tops: Floats, colour: QColor) -> Stroke:
    def paint(painter: QPainter, place: Place, _: QRectF) -> None:
        for left, top, right, bottom in np.column_stack([*place(lefts, tops), *place(rights, bottoms)]).tolist():
            painter.fillRect(QRectF(QPointF(left, top), QPointF(right, bottom)).normalized(), colour)

    return paint


def polygon(x: Floats, y: Floats, colour: QColor) -> Stroke:
    def paint(painter: QPainter, place: Place, _: QRectF) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawPolygon(QPolygonF([QPointF(*point) for point in np.column_stack(place(x, y)).tolist()]))

    return paint


def labels(
    texts: Iterable[tuple[float, float, str]], cell: tuple[float, float], theme: Theme, font: QFont, lift: float
) -> Stroke:
    # The texts are not made until there is room for them.
    listed, metrics = cache(lambda: list(texts)), QFontMetrics(font)

    def paint(painter: QPainter, place: Place, _: QRectF) -> None:
        across, up = (np.ptp(each) for each in place([0, cell[0]], [0, cell[1]]))
        if up < metrics.height() + 12 or not listed():
            return
        x, y, words = zip(*listed(), strict=True)
        widths = [metrics.horizontalAdvance(each) for each in words]
        if across < max(widths) + 3:
            return
        painter.setFont(font)
        painter.setPen(QColor(theme.text))
        for middle, foot, text, width in zip(*(each.tolist() for each in place(x, y)), words, widths, strict=True):
            area = QRectF(middle - width / 2 - 1, foot - lift - metrics.ascent(), width + 2, metrics.ascent())
            painter.fillRect(area, translucent(theme.surface, 210))
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, text)

    return paint


def picture(image: Image, colours: Any, levels: tuple[float, float], smooth: bool) -> Stroke:
    """An image through a colour map, clear where it has NaN."""
    red, green, blue = colours.map(np.linspace(0, 1, 255)).T[:3].astype(np.uint32)
    table = np.append(0xFF000000 | red << 16 | green << 8 | blue, np.uint32(0))
    shades = (image.values.T[::-1] - levels[0]) * (254 / ((levels[1] - levels[0]) or 1))
    pixels = np.ascontiguousarray(table[np.where(shades == shades, shades.clip(0, 254) + 0.5, 255).astype(np.uint8)])
    if image.opacity is not None:
        pixels &= (255 * image.opacity.T[::-1]).astype(np.uint32) << 24 | 0xFFFFFF
    straight = QImage(pixels.data, pixels.shape[1], pixels.shape[0], QImage.Format.Format_ARGB32)
    drawn = straight.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)

    def paint(painter: QPainter, place: Place, _: QRectF) -> None:
        (left, right), (bottom, top) = place(image.x, image.y)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, smooth)
        painter.drawImage(QRectF(left, top, right - left, bottom - top), drawn)

    return paint
