"""How promptly the real window answers, over every bundled example."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time

from PySide6.QtCore import QSettings

from tests.benchmarks.drag import wait
from workbench.examples import OPENING_EXAMPLE, examples, find_case
from workbench.shell.application import start_qt
from workbench.shell.window import Window


def open_window(folder):
    window = Window(*find_case(OPENING_EXAMPLE), QSettings(f"{folder}/window.ini", QSettings.Format.IniFormat))
    window.resize(1366, 768)
    prices = []
    for signal in (window.session.roughly_priced, window.session.priced):
        signal.connect(lambda _: prices.append(time.perf_counter()))
    window.show()
    return window, prices


def close(window):
    window.document.history.setClean()
    window.close()


def interaction(folder):
    window, prices = open_window(folder)
    worst = dict.fromkeys(("edit", "final", "stall", "stop"), (0, ""))
    for name in examples():
        case, _ = find_case(name)
        window.document.reset(case, None)
        wait(lambda: window.finished)
        edits, finals, stalls, stops = [], [], [], []
        for turn in range(1, 6):
            prices.clear()
            started = time.perf_counter()
            field = case.market.volatility_field
            window.document.edit(f"market.{field}", getattr(case.market, field) + turn / 200)
            stalls += [time.perf_counter() - started, wait(lambda: window.finished)[1]]
            edits.append(prices[0] - started)
            finals.append(prices[-1] - started)
        for delay in (0.002, 0.02, 0.1, 0.3):
            window.session.run()
            until = time.perf_counter() + delay
            wait(lambda until=until: time.perf_counter() > until)
            window.session.stop()
            stops.append(wait(lambda: not window.session.jobs.workers_busy)[0])
        for key, value in zip(
            worst, (statistics.median(edits), statistics.median(finals), max(stalls), max(stops)), strict=True
        ):
            worst[key] = max(worst[key], (value, name))
    close(window)
    return worst


# Runs the real command, and prints the clock as the window says that it is compiling and has its prices.
WATCHED_START = """
import gc, json, sys, time
gc.disable()
from workbench import __main__
from workbench.shell import application, status
application.QSettings.setPath(application.QSettings.Format.IniFormat, application.QSettings.Scope.UserScope, ".")
moments, start = {}, application.Window._start

def watch(window):
    def finish(_):
        print(json.dumps({"price": time.time(), "final": time.time()} | moments))
        window.close()

    def compiling():
        if window.status.message.text() == status.COMPILING:
            moments.setdefault("compiling", time.time())

    window.session.jobs.changed.connect(compiling)
    window.session.roughly_priced.connect(lambda _: moments.setdefault("price", time.time()))
    window.session.priced.connect(finish)
    moments.setdefault("usable", time.time())
    start(window)

application.Window._start = watch
__main__.main()
"""


def start(folder, **environment):
    started, command = time.time(), [sys.executable, "-c", WATCHED_START]
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, check=True)
    return {name: moment - started for name, moment in json.loads(done.stdout).items()}


def main():
    if not os.environ.get("DISPLAY") and sys.platform == "linux":
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = start_qt()
    with tempfile.TemporaryDirectory() as folder:
        worst = interaction(folder)
        warm = statistics.median(start(folder)["price"] for _ in range(5))
        cold = start(folder, PRICING_WORKBENCH_CACHE=f"{folder}/kernels")
    print(f"| Window ({application.platformName()}) | Measured | Budget |\n|---|---|---|")
    for key, text, budget in (
        ("edit", "Edit to first price, median", "100 ms"),
        ("final", "Edit to final price, median", ""),
        ("stall", "Longest stall of the window's thread", "50 ms"),
        ("stop", "Stop to idle workers", "200 ms"),
    ):
        print(f"| {text}; worst example ({worst[key][1]}) | {worst[key][0] * 1e3:.0f} ms | {budget} |")
    print(f"| Start to first price, median | {warm:.1f} s | 3 s |")
    print(f"| Empty kernel cache: a window that says it is compiling | {cold['compiling']:.1f} s | 3 s |")
    print(f"| Empty kernel cache: first price, then final | {cold['price']:.1f} s, {cold['final']:.1f} s | 15 s |")


if __name__ == "__main__":
    main()
