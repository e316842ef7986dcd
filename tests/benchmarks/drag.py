"""Frames a second while the volatility is dragged in the real window: python -m tests.benchmarks.drag [EXAMPLE ...]

The mouse moves the slider 30 times a second for two seconds. A frame counts once the lattice and the exercise panel have
both been painted with it. The last line of output is a JSON object of frames a second by example.
"""

import json
import os
import sys
import tempfile
import time
from itertools import pairwise

from PySide6.QtCore import QEvent, QEventLoop, QObject, QPoint, QSettings, Qt, QTimer
from PySide6.QtTest import QTest

from pricing.studies.frame_process import frame_process
from workbench.examples import OPENING_EXAMPLE, examples, find_case
from workbench.shell.application import start_qt
from workbench.shell.window import Window

SECONDS, EDITS_A_SECOND = 2.0, 30


def wait(condition):
    """Run the event loop until the condition holds. Returns the time taken and the longest stall."""
    loop, timer = QEventLoop(), QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
    ticks = [time.perf_counter()]

    def tick():
        ticks.append(time.perf_counter())
        if condition():
            loop.quit()

    timer.timeout.connect(tick)
    timer.start()
    loop.exec()
    timer.stop()
    return ticks[-1] - ticks[0], max(later - earlier for earlier, later in pairwise(ticks))


class Painted(QObject):
    """The cases whose frames were painted in both panels, under their own price."""

    def __init__(self, window):
        super().__init__(window)
        self.panels = {panel.canvas.viewport(): panel for panel in (window.board.lattice, window.board.exercise)}
        self.frame, self.seen, self.count = None, set(), 0
        window.session.framed.connect(self.note)
        for viewport in self.panels:
            viewport.installEventFilter(self)

    def note(self, frame):
        self.frame, self.seen = frame, set()

    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint and self.frame and self.panels[watched].maps is self.frame.maps:
            self.seen.add(watched)
            if len(self.seen) == 2:
                self.count, self.frame = self.count + 1, None
        return False


def drag(window, painted, seconds=SECONDS):
    """Up and down by a few pixels at a time. Returns frames a second, the longest stall, and the seconds to sharpen."""
    slider = window.form.rows[f"market.{window.session.case.market.volatility_field}"].input.slider
    start = QPoint(5 + round((slider.width() - 11) * slider.value() / slider.maximum()), slider.height() // 2)
    reach = min(slider.width() - 8 - start.x(), 14)
    offsets = [*range(1, reach), *range(reach, 0, -1)][:-1]
    timer, moves = QTimer(interval=round(1000 / EDITS_A_SECOND), timerType=Qt.TimerType.PreciseTimer), []

    def move():
        moves.append(start + QPoint(offsets[len(moves) % len(offsets)], 0))
        QTest.mouseMove(slider, moves[-1])

    timer.timeout.connect(move)
    QTest.mousePress(slider, Qt.MouseButton.LeftButton, pos=start)
    painted.count, begun = 0, time.perf_counter()
    timer.start()
    took, stall = wait(lambda: time.perf_counter() > begun + seconds)
    timer.stop()
    frames = painted.count
    QTest.mouseRelease(slider, Qt.MouseButton.LeftButton, pos=moves[-1])
    sharpened, later_stall = wait(lambda: panels_finished(window))
    return frames / took, max(stall, later_stall), sharpened


def panels_finished(window):
    session = window.session
    working = session.moving or session.jobs.running.keys() & {"price", "lattice", "paths", "convergence"}
    return not working and not any(panel.behind for panel in window.board.panels)


def main(names):
    if not os.environ.get("DISPLAY") and sys.platform == "linux":
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application, rates = start_qt(), {}
    with tempfile.TemporaryDirectory() as folder:
        window = Window(*find_case(OPENING_EXAMPLE), QSettings(f"{folder}/window.ini", QSettings.Format.IniFormat))
        painted = Painted(window)
        window.resize(1366, 768)
        window.show()
        print(
            f"| Example ({application.platformName()}) | Frames a second | Longest stall, ms | Sharp after, s |\n|---|---|---|---|"
        )
        for name in names:
            window.document.reset(*find_case(name))
            wait(lambda: window.finished)
            # A short drag first, so that every kernel is loaded.
            drag(window, painted, 0.2)
            wait(lambda: frame_process().idle or os.cpu_count() == 1)
            rate, stall, sharpened = drag(window, painted)
            rates[name] = round(rate, 1)
            print(f"| {name} | {rate:.1f} | {stall * 1e3:.0f} | {sharpened:.2f} |", flush=True)
        window.document.history.setClean()
        window.close()
    print(json.dumps(rates))


if __name__ == "__main__":
    main(sys.argv[1:] or list(examples()))
