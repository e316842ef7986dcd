"""One page to send on: the terms, the price, the Greeks and the four panels. All of its text is drawn as plain text."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from PySide6.QtCore import QMarginsF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPageSize, QPainter, QPdfWriter

from pricing.case.reading import SECTIONS
from pricing.files.text import write_bytes
from workbench import wording
from workbench.desk.pin import comparison
from workbench.desk.terms import terms
from workbench.log import program_version
from workbench.panels.export import open_buffer
from workbench.panels.panel import Panel
from workbench.state.session import Session
from workbench.widgets.theme import THEMES

# The page is laid out in these units, whatever the screen's resolution.
WIDTH, HEIGHT, MARGIN, GAP = 794, 1123, 40, 14
INNER = WIDTH - 2 * MARGIN
LINE, MOST_ROWS = 15, 16
PLOT_SCALE = 0.74
INK = THEMES["light"]
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop


class Page:
    def __init__(self, painter: QPainter) -> None:
        self.painter = painter

    def text(
        self,
        x: float,
        y: float,
        width: float,
        words: str,
        size: int = 11,
        colour: str = INK.text,
        *,
        bold: bool = False,
        lines: int = 1,
        whole: bool = False,
    ) -> float:
        """Draw text over at most so many lines, or shrunk to one if it must be `whole`. Returns where it ends."""
        font = QFont(self.painter.font())
        font.setPixelSize(size)
        font.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
        while whole and font.pixelSize() > 6 and QFontMetrics(font).horizontalAdvance(words) > width - 2:
            font.setPixelSize(font.pixelSize() - 1)
        self.painter.setFont(font)
        self.painter.setPen(QColor(colour))
        metrics, flags = self.painter.fontMetrics(), LEFT | Qt.TextFlag.TextWordWrap
        words = metrics.elidedText(
            " ".join(words.split()), Qt.TextElideMode.ElideRight, int(width * (1 + 0.85 * (lines - 1)))
        )
        area = QRectF(x, y, width + 1, lines * metrics.lineSpacing() + 2)
        self.painter.drawText(area, flags, words)
        return y + min(self.painter.boundingRect(area, flags, words).height(), area.height())

    def heading(self, x: float, y: float, width: float, words: str) -> float:
        y = self.text(x, y, width, words.upper(), 9, INK.accent, bold=True) + 2
        self.painter.fillRect(QRectF(x, y, width, 0.7), QColor(INK.border))
        return y + 4

    def pairs(self, x: float, y: float, width: float, rows: dict[str, str], lines: int) -> float:
        for label, value in rows.items():
            self.text(x, y, 0.42 * width, label, 10, INK.muted)
            y = self.text(x + 0.43 * width, y, 0.57 * width, value, 10, lines=lines) + 2
        return y

    def columns(self, y: float, cells: Sequence[Sequence[str]], sizes: Sequence[int], x: float = MARGIN) -> float:
        """Draw cells side by side, each a muted label over its values."""
        width, end = (WIDTH - MARGIN - x) / max(len(cells), 5), y
        for index, cell in enumerate(cells):
            end = y
            for row, (words, size) in enumerate(zip(cell, sizes, strict=True)):
                self.text(
                    x + index * width, end, width - 6, words, size, INK.text if row else INK.muted, bold=size > 11
                )
                end += size + 5
        return end

    def panel(self, panel: Panel, area: QRectF) -> None:
        top = self.heading(area.x(), area.y(), area.width(), panel.title.text())
        if not panel.current:
            self.text(area.x(), top + 20, area.width(), panel.veil.message.text(), 10, INK.muted, lines=4)
            return
        # Laid out afresh for the page's own shape, and then put back.
        layout, room = panel.canvas.ci, QRectF(area.x(), top, area.width(), area.bottom() - top - 24)
        before, source = layout.geometry(), QRectF(0, 0, room.width() / PLOT_SCALE, room.height() / PLOT_SCALE)
        for _ in range(2):
            layout.setGeometry(source)
            layout.layout.activate()
            for plot in panel.plots:
                plot.layout.activate()
        panel.canvas.scene().prepareForPaint()
        panel.canvas.scene().render(self.painter, room, source)
        layout.setGeometry(before)
        self.text(area.x(), room.bottom() + 1, area.width(), panel.caption, 8, INK.muted, lines=2)


def write_report(path: Path, session: Session, panels: Sequence[Panel]) -> None:
    """Write the page as a PDF. The panels must have finished, and be drawn in the light theme."""
    buffer = open_buffer()
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(panels[0].logicalDpiX())
    writer.setTitle(session.document.draft.get("name") or "Pricing report")
    writer.setCreator(f"Pricing Workbench {program_version()}")
    with QPainter(writer) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(writer.width() / WIDTH, writer.width() / WIDTH)
        page = Page(painter)
        y, foot = _draw_words(page, session), HEIGHT - MARGIN - 8
        height, left = min((foot - y) / 2, 330), 0.575 * INNER
        for index, panel in enumerate(panels):
            x, width = (MARGIN + left + GAP, INNER - left - GAP) if index % 2 else (MARGIN, left)
            page.panel(panel, QRectF(x, y + index // 2 * height, width, height - 6))
        assert session.case
        made = f"Pricing Workbench {program_version()}, seed {session.case.method.seed}, {date.today()}."
        page.text(MARGIN, foot, INNER, f"{made} The same case, version and seed give the same numbers.", 9, INK.muted)
    write_bytes(path, bytes(buffer.data().data()))


def _draw_words(page: Page, session: Session) -> float:
    case, result, greeks = session.case, session.result, session.greeks
    assert case and result and session.task
    y = page.text(MARGIN, MARGIN, INNER, case.name or "Pricing report", 19, bold=True) + 3
    y = page.text(MARGIN, y, INNER, case.contract.describe(), 11, INK.muted, lines=3) + 10
    page.text(MARGIN, y, 0.42 * INNER, wording.price_text(result), 27, INK.accent, bold=True, whole=True)
    left, room = MARGIN + 0.43 * INNER, 0.57 * INNER
    figures = wording.money_text(case, session.task, result), wording.figures_text(result), wording.error_text(result)
    end = page.text(left, y + 2, room, ". ".join(filter(None, figures)), 10, lines=2)
    end = page.text(left, end + 1, room, f"{wording.method_text(result)}. {result.reason}", 10, INK.muted, lines=2)
    y = max(end, y + 34) + 4
    if result.warnings:
        y = page.text(MARGIN, y, INNER, " ".join(result.warnings), 10, INK.warning, lines=3) + 4
    if greeks:
        y = page.heading(MARGIN, y + 6, INNER, "Greeks")
        y = page.columns(y, [(f"{name} {unit}", value) for name, value, unit in wording.greek_texts(greeks)], (10, 14))
        assets = [f"{name}: {own}" for name, own in wording.asset_texts(greeks)]
        for first in range(0, len(assets), 2):
            for column, words in enumerate(assets[first : first + 2]):
                page.text(MARGIN + column * INNER / 2, y, INNER / 2 - GAP, words, 9, whole=True)
            y += LINE - 2
    if rows := comparison(session):
        more = f", with {len(rows) - 6} more changes" * (len(rows) > 6)
        y = page.heading(MARGIN, y + 8, INNER, f"Against the pinned case{more}")
        for row, words in enumerate(("Pinned", "Now"), 1):
            page.text(MARGIN, y + LINE * row, 50, words, 10, INK.muted)
        y = page.columns(y, rows[:6], (10, 10, 10), MARGIN + 50)
    width, ends = (INNER - 2 * GAP) / 3, []
    for index, section in enumerate(SECTIONS):
        fields, x = terms(case, section, defaults=section == "method", choices=True), MARGIN + index * (width + GAP)
        top = page.heading(x, y + 10, width, section)
        ends.append(page.pairs(x, top, width, fields, 1 if len(fields) > MOST_ROWS else 4))
    return max(ends) + 10
