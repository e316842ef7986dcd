"""Draw the manual's and the gallery's pictures from the real window: python -m tests.pictures [EXAMPLE ...]"""

import os
import sys
import tempfile
from pathlib import Path

from PIL import Image
from PySide6.QtCore import QRectF, QSettings, Qt
from PySide6.QtGui import QImage, QPainter

from tests.benchmarks.drag import wait
from workbench.examples import BOOK_TEMPLATE, GALLERY, MANUAL, examples, find_case, lessons
from workbench.shell.application import start_qt
from workbench.shell.gallery import PICTURE
from workbench.shell.window import Window
from workbench.widgets.animation import write_gif

# Where neither the exercise panel nor the lattice is what an example is about.
SUBJECTS = {
    "forward-tracking": "convergence",
    "lookback-convergence": "convergence",
    "levy-approximation": "convergence",
}
SUBJECTS |= {"hull-white-grid": "lattice", "cyclic-shift": "monte_carlo", "sorted-strata": "monte_carlo"}
SUBJECTS |= dict.fromkeys(("integer-lattice", "hull-white-tree", "average-rate-bond", "partition-counts"), "lattice")


def show(window, name):
    window.document.reset(*find_case(name))
    wait(lambda: window.finished)
    start_qt().processEvents()


def save_small(picture, path):
    picture.save(str(path))
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def thumbnail(window, name):
    panel = getattr(window.board, SUBJECTS.get(name, "exercise"))
    plot = max(panel.plots, key=lambda each: each.vb.width())
    picture = QImage(PICTURE * 2, QImage.Format.Format_RGB32)
    picture.fill("white")
    if hasattr(panel, "time_line"):
        panel.time_line.hide()
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        source = plot.vb.sceneBoundingRect().adjusted(4, 1, -1, -4)
        panel.canvas.scene().render(painter, QRectF(picture.rect()), source, Qt.AspectRatioMode.IgnoreAspectRatio)
    save_small(picture, GALLERY / f"{name}.png")


def animation(window):
    """The volatility is dragged up and down, and let go."""
    show(window, "american-put")
    slider, frames = window.form.rows["market.volatility"].input.slider, [window.grab().toImage()] * 4
    start = slider.value()
    slider.setSliderDown(True)
    for offset in (*range(4, 60, 5), *range(59, -28, -6), *range(-24, 1, 6)):
        slider.setValue(start + offset)
        wait(lambda: "frame" not in window.session.jobs.running)
        frames.append(window.grab().toImage())
    slider.setSliderDown(False)
    wait(lambda: window.finished)
    write_gif(MANUAL / "drag.gif", [*frames, window.grab().toImage()], 90)


def tasks(window):
    """A picture for each of the manual's main tasks."""

    def take(page):
        wait(lambda: window.finished)
        start_qt().processEvents()
        save_small(window.grab(), MANUAL / f"{page}.png")

    for page, example, view in (
        ("notes", "step-down-snowball", "board"),
        ("baskets", "worst-of-note", "board"),
        ("desk", "american-asian", "what_if"),
        ("market", "smile-autocallable", "market"),
    ):
        window.views.show_view(view)
        show(window, example)
        take(page)
    show(window, "american-put")
    window.views.show_view("book")
    window.views.book.greeks.setChecked(True)
    window.views.book.open(BOOK_TEMPLATE)
    take("books")
    window.lesson.open(lessons()[0])
    window.lesson.go([each.show for each in window.lesson.lesson.steps].index("steps"))
    for _ in range(11):
        wait(lambda: window.finished)
        window.views.step(1)
    take("teaching")


def main():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    start_qt()
    with tempfile.TemporaryDirectory() as folder:
        settings = QSettings(str(Path(folder, "window.ini")), QSettings.Format.IniFormat)
        settings.setValue("theme", "light")
        window = Window(*find_case("american-asian"), settings)
        window.resize(1366, 768)
        window.show()
        for name in sys.argv[1:] or examples():
            show(window, name)
            thumbnail(window, name)
        show(window, "american-asian")
        save_small(window.grab(), MANUAL / "window.png")
        animation(window)
        show(window, "phoenix")
        window.views.show_view("events")
        window.views.events.choose(2)
        wait(lambda: window.finished)
        save_small(window.grab(), MANUAL / "events.png")
        tasks(window)
        window.document.history.setClean()
        window.close()


if __name__ == "__main__":
    main()
