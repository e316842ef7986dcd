"""A small picture of a curve."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from workbench.widgets.basic import small_font
from workbench.widgets.theme import current_theme


class Sketch(QWidget):
    """Straight lines between the points, from a flat one at the start. The axis runs to `end` at least.

    `marks` are points to pick out. If it is `stepped`, each value holds from its time on, and the last for a while.
    """

    def __init__(self, *, percent: bool = True, stepped: bool = False) -> None:
        super().__init__()
        self.percent, self.stepped, self.end = percent, stepped, 0.0
        self.marks: tuple[tuple[float, float], ...] = ()
        self.points: tuple[tuple[float, float], ...] = ()
        self.setFixedHeight(4 * self.fontMetrics().height())
        self.setAccessibleName("Picture of the curve")

    @property
    def outline(self) -> list[tuple[float, float]]:
        """The corners of the line."""
        points, (last, level) = self.points, self.points[-1]
        if not self.stepped:
            return [(0, points[0][1]), *points, (last or self.end or 1.0, level)]
        starts = [max(time, 0.0) for time, _ in points]
        ends = [*starts[1:], starts[-1] + ((starts[-1] - starts[0]) / max(len(points) - 1, 1) or 1.0)]
        return [(time, level) for *span, (_, level) in zip(starts, ends, points, strict=True) for time in span]

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.points:
            return
        times, rates = zip(*self.outline, strict=True)
        end, low, high = max(times[-1], self.end) or 1.0, min(rates), max(rates)
        low, high = (low, high) if high - low > 1e-6 else (low - 0.005, high + 0.005)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setFont(small_font())
            metrics, colours, align = painter.fontMetrics(), self.palette(), Qt.AlignmentFlag
            texts = [f"{100 * each:.3g}%" if self.percent else f"{each:,.4g}" for each in (low, high)]
            line, left = metrics.height(), max(map(metrics.horizontalAdvance, texts)) + 8
            area = QRectF(self.rect()).adjusted(left, line / 2 + 2, -5, -line - 4)
            faint = colours.placeholderText().color()
            painter.setPen(faint)
            for text, y in zip(texts, (area.bottom(), area.top()), strict=True):
                painter.drawText(QRectF(0, y - line / 2, area.left() - 6, line), align.AlignRight, text)
            below = QRectF(area.left(), area.bottom() + 4, area.width() + 4, line)
            painter.drawText(below, align.AlignLeft, "0")
            painter.drawText(below, align.AlignRight, f"{end:.4g} years")
            faint.setAlpha(60)
            painter.setPen(faint)
            painter.drawLines([area.topLeft(), area.topRight(), area.bottomLeft(), area.bottomRight()])

            def placed(time: float, rate: float) -> QPointF:
                return area.bottomLeft() + QPointF(
                    time / end * area.width(), (low - rate) / (high - low) * area.height()
                )

            drawn = [placed(*each) for each in self.outline]
            painter.setPen(QPen(colours.highlight(), 1.8))
            painter.drawPolyline(QPolygonF(drawn))
            painter.setBrush(colours.highlight())
            for time, level in self.points if len(self.points) < 38 else ():
                painter.drawEllipse(placed(max(time, 0), level), 1.8, 1.8)
            painter.setPen(QPen(colours.base(), 1))
            painter.setBrush(QColor(current_theme().series("exercise")))
            for mark in self.marks if len(self.marks) < 70 else ():
                painter.drawEllipse(placed(*mark), 3.5, 3.5)
