import threading

import pytest
from PySide6.QtCore import QSettings, Qt

from workbench.examples import find_case
from workbench.shell.window import Window

# Generous, since a first run compiles its kernels.
PATIENCE = 180_000


class Driver:
    """Works the real window as a user would."""

    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.session, self.board = qtbot, window, window.session, window.board

    def field(self, name):
        return self.window.form.rows[name].input

    def problem(self, name):
        return self.window.form.rows[name].problem.text()

    def type(self, name, text):
        line = self.field(name).line
        line.setFocus()
        line.selectAll()
        self.qtbot.keyClick(line, Qt.Key.Key_Delete)
        self.qtbot.keyClicks(line, text)

    def pick(self, name, text):
        box = self.field(name).box
        index = box.findText(text)
        assert box.model().item(index).isEnabled()
        box.setCurrentIndex(index)
        box.activated.emit(index)

    def priced(self):
        self.qtbot.waitUntil(lambda: bool(self.session.result or self.session.refusal), timeout=PATIENCE)
        return self.session.result

    def finish(self):
        self.qtbot.waitUntil(lambda: self.window.finished, timeout=PATIENCE)
        return self.session.result


@pytest.fixture
def settings(tmp_path):
    return QSettings(str(tmp_path / "window.ini"), QSettings.Format.IniFormat)


@pytest.fixture
def start(qapp, qtbot, settings, caplog):
    """Opens windows; afterwards checks that no job failed and that no thread is left."""
    windows, threads = [], threading.active_count()

    def start(case="textbook-put", settings=settings):
        window = Window(*(find_case(case) if isinstance(case, str) else (case, None)), settings)
        windows.append(window)
        window.resize(1366, 768)
        with qtbot.waitActive(window):
            window.show()
        return Driver(qtbot, window)

    yield start
    for window in reversed(windows):
        window.document.history.setClean()
        window.close()
        window.deleteLater()
    qtbot.wait(1)
    # A real start has no style sheet yet, and a window is built in half the time without one.
    qapp.setStyleSheet("")
    assert not caplog.get_records("call")
    assert threading.active_count() == threads
