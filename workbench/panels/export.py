"""A panel as a picture or as numbers."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from PySide6.QtCore import QBuffer, QRectF
from PySide6.QtGui import QColor, QImage, QPaintDevice, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QGraphicsView

from pricing import CaseError
from pricing.files.sheets import write_table
from pricing.files.text import write_bytes
from workbench.regional import decimal_mark

Table = Iterable[Sequence[object]]
FORMATS = {"png": "Picture (PNG)", "svg": "Drawing (SVG)", "csv": "Numbers (CSV)", "xlsx": "Numbers (xlsx)"}
PNG_SCALE = 2


def export(path: Path, kind: str, canvas: QGraphicsView, ground: str, table: Table) -> None:
    if kind in ("csv", "xlsx"):
        write_table(path, table, decimal=decimal_mark())
        return
    size = canvas.viewport().size()
    if kind == "svg":
        buffer, drawing = open_buffer(), QSvgGenerator()
        drawing.setOutputDevice(buffer)
        drawing.setSize(size)
        drawing.setResolution(canvas.logicalDpiX())
        drawing.setViewBox(canvas.viewport().rect())
        _paint(drawing, canvas, ground)
        write_bytes(path, bytes(buffer.data().data()))
    else:
        picture = QImage(size * PNG_SCALE, QImage.Format.Format_RGB32)
        picture.setDevicePixelRatio(PNG_SCALE)
        _paint(picture, canvas, ground)
        write_picture(path, picture)


def write_picture(path: Path, picture: QImage) -> None:
    """Write a picture in the format that the name's ending gives, or with none as PNG."""
    buffer = open_buffer()
    if not picture.save(buffer, path.suffix[1:].upper() or "PNG"):  # type: ignore[call-overload]
        raise CaseError(f"Cannot save {path}: {path.suffix} is not a kind of picture. Give a .png name.")
    write_bytes(path, bytes(buffer.data().data()))


def open_buffer() -> QBuffer:
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    return buffer


def _paint(device: QPaintDevice, canvas: QGraphicsView, ground: str) -> None:
    area = canvas.viewport().rect()
    with QPainter(device) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(area, QColor(ground))
        canvas.scene().render(painter, QRectF(area), canvas.mapToScene(area).boundingRect())
