"""From an edit of the opening example to four finished panels, against the first release.

python -m tests.benchmarks.sharpening
"""

import statistics
import subprocess
import sys

from tests.benchmarks.first_release import ROOT, environment, first_release

# Each line of input is a volatility. The answer is the seconds until the panels have all been drawn.
WORKER = """
import os, sys, tempfile, time
os.environ["QT_QPA_PLATFORM"] = "offscreen"
from PySide6.QtCore import QEventLoop, QSettings, QTimer
from workbench.examples import find_case
try:
    from workbench.shell.application import Window, start_qt
except ImportError:
    from workbench.application import Window, start_qt

def wait(condition):
    loop, timer = QEventLoop(), QTimer(interval=5)
    timer.timeout.connect(lambda: loop.quit() if condition() else None)
    timer.start()
    loop.exec()

def drawn():
    working = window.session.jobs.running.keys() & {"price", "lattice", "paths", "convergence"}
    return window.session.result and not working and not any(each.behind for each in window.board.panels)

application, folder = start_qt(), tempfile.TemporaryDirectory()
window = Window(*find_case("american-asian"), QSettings(f"{folder.name}/window.ini", QSettings.Format.IniFormat))
window.resize(1366, 768)
window.show()
wait(lambda: window.finished)
for line in sys.stdin:
    started = time.perf_counter()
    window.document.edit("market.volatility", float(line))
    wait(drawn)
    seconds = time.perf_counter() - started
    wait(lambda: window.finished)
    print(seconds, flush=True)
window.document.history.setClean()
window.close()
"""


def main(turns=9):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    command, times = [sys.executable, "-c", WORKER], ([], [])
    windows = [subprocess.Popen(command, cwd=each, env=environment(), **pipes) for each in (first_release(), ROOT)]
    for turn in range(turns + 1):
        for window, kept in zip(windows, times, strict=True):
            print(0.41 + turn / 200, file=window.stdin, flush=True)
            kept.append(float(window.stdout.readline()))
    for window in windows:
        window.communicate()
    # The first turn of each runs beside the other's start.
    before, after = (statistics.median(each[1:]) for each in times)
    print(
        f"Four panels: {before:.2f} s in the first release, and {after:.2f} s now, which is {before / after:.1f}× sooner."
    )


if __name__ == "__main__":
    main()
