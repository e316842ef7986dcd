"""Starting Qt, for the window or for a picture of it."""

import gc
import signal
import sys
import tempfile
from pathlib import Path

from PySide6.QtCore import QEventLoop, QSettings, Qt, QTimer, qInstallMessageHandler
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

import pricing
from workbench.examples import RESOURCES
from workbench.panels.export import write_picture
from workbench.shell.window import Window

NAME = "Pricing Workbench"


def start_qt() -> QApplication:
    application = QApplication.instance() or QApplication(sys.argv[:1])
    assert isinstance(application, QApplication)
    application.setApplicationName(NAME)
    application.setWindowIcon(QIcon(str(RESOURCES / "icon.svg")))
    # The window waits this long at most for a worker to hand over the interpreter. Windows waits in whole
    # milliseconds, and would round less down to 0, which spins.
    sys.setswitchinterval(0.001 if sys.platform == "win32" else 0.0005)
    gc.freeze()
    return application


def run_window(case: pricing.Case, path: Path | None) -> int:
    application = start_qt()
    window = Window(case, path, QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, NAME, "window"))
    sys.excepthook = lambda _, error, __: window.show_fault(error)
    signal.signal(signal.SIGINT, lambda *_: window.close())
    window.closed.connect(application.quit, Qt.ConnectionType.QueuedConnection)
    window.show_first()
    try:
        return application.exec()
    finally:
        window.session.shut_down()


def take_snapshot(case: pricing.Case, out: Path, size: tuple[int, int], theme: str, *, as_report: bool = False) -> None:
    # The offscreen platform warns of each thing that only a real screen does.
    qInstallMessageHandler(lambda _, __, text: None if "does not support" in text else print(text, file=sys.stderr))
    application = start_qt()
    with tempfile.TemporaryDirectory() as folder:
        settings = QSettings(f"{folder}/window.ini", QSettings.Format.IniFormat)
        settings.setValue("theme", theme)
        window = Window(case, None, settings)
        window.resize(*size)
        window.show()
        try:
            loop, timer = QEventLoop(), QTimer(interval=50)
            timer.timeout.connect(lambda: loop.quit() if window.finished else None)
            timer.start()
            loop.exec()
            if window.session.refusal:
                raise window.session.refusal
            application.processEvents()
            if as_report:
                window.save_report(out)
            else:
                write_picture(out, window.grab().toImage())
        finally:
            window.close()
            window.session.shut_down()
            settings.sync()
