"""Nothing is lost, and nothing stops the window."""

import random
import subprocess
import sys
from datetime import date

import pytest
from PySide6.QtCore import QByteArray, QSettings, Qt, QUrl
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QHeaderView,
    QLineEdit,
    QMessageBox,
    QPlainTextEdit,
    QScrollBar,
)

from workbench.examples import find_case
from workbench.log import log_path, program_version
from workbench.shell.manual import PAGES
from workbench.shell.views import TITLES

WORK_AND_WAIT = """
import datetime, sys
from PySide6.QtCore import QSettings, QTimer
from workbench import examples
from workbench.shell import application
qt = application.start_qt()
window = application.Window(*examples.find_case("term-sheet"), QSettings(sys.argv[1], QSettings.Format.IniFormat))
window.session.live = False
window.document.edit_all({"contract.strike": "10x", "market.spot": 77.0})
timer = QTimer(interval=20, timeout=lambda: window.recovery.file.exists() and print("kept", flush=True))
timer.start()
qt.exec()
"""


def answer(driver, text):
    next(each for each in driver.window.recovery.question.buttons() if each.text() == text).click()


def test_after_a_kill_the_next_start_offers_the_unsaved_work(start, settings):
    with subprocess.Popen([sys.executable, "-c", WORK_AND_WAIT, settings.fileName()], stdout=subprocess.PIPE) as other:
        try:
            assert other.stdout.readline().startswith(b"kept")
            alongside = start()
            alongside.priced()
        finally:
            other.kill()
    assert alongside.window.recovery.question is None
    undecided = start()
    undecided.priced()
    answer(undecided, "Ask next time")
    driver = start()
    driver.priced()
    answer(driver, "Restore")
    draft = driver.window.document.draft
    assert (draft["contract"]["strike"], draft["market"]["spot"]) == ("10x", 77)
    assert isinstance(draft["contract"]["maturity"], date)
    assert driver.window.document.modified and "10x" in driver.problem("contract.strike")
    assert list(driver.window.recovery.file.parent.glob("*.json")) == [driver.window.recovery.file]
    assert "once the fault is mended" in driver.window.form.sentence.text()
    driver.window.document.reset(*find_case("textbook-put"))
    assert not driver.window.document.modified and not driver.window.isWindowModified()


def test_saved_work_and_damaged_files_are_not_offered(start, qtbot, tmp_path):
    driver = start()
    file = driver.window.recovery.file
    driver.type("market.spot", "90")
    qtbot.waitUntil(file.exists)
    driver.window.document.save(tmp_path / "saved.toml")
    qtbot.waitUntil(lambda: not file.exists())
    for number, text in enumerate(("", "[", "[]", '{"draft": {"contract": 3}}', '{"draft": {"$date": 1}}')):
        file.with_name(f"{number}.json").write_text(text)
    later = start()
    assert later.priced() and later.window.recovery.question is None


@pytest.mark.parametrize("damage", ["bytes", "states", "folder"])
def test_no_damage_to_the_settings_stops_a_start(start, settings, tmp_path, damage):
    first, rng = start(), random.Random(1)
    first.priced()
    first.window.close()
    if damage == "states":
        for name in ("geometry", "splitter", "panels"):
            data = settings.value(name).data()
            settings.setValue(name, QByteArray(data[:12] + rng.randbytes(len(data))))
    else:
        broken = tmp_path / "broken.ini"
        broken.mkdir() if damage == "folder" else broken.write_bytes(rng.randbytes(4000))
        settings = QSettings(str(broken), QSettings.Format.IniFormat)
    driver = start(settings=settings)
    assert driver.finish() and all(panel.isVisible() and panel.width() > 200 for panel in driver.board.panels)


def test_an_error_in_a_panel_is_shown_logged_and_survived(start, monkeypatch, caplog):
    driver = start()
    with monkeypatch.context() as broken:
        broken.setattr(driver.board.lattice, "draw", lambda: {}["lost"])
        driver.finish()
    assert "KeyError" in driver.board.lattice.veil.message.text() and driver.board.convergence.veil.isHidden()
    assert "KeyError: 'lost'" in log_path().read_text()
    driver.type("market.spot", "90")
    assert driver.finish() and driver.board.lattice.veil.isHidden()
    caplog.clear()


def test_a_storm_of_errors_opens_one_box(start, caplog):
    window = start().window
    for _ in range(3):
        window.show_fault(RuntimeError("storm"))
    (box,) = window.findChildren(QMessageBox)
    assert "storm" in box.text() and str(log_path()) in box.text()
    caplog.clear()


def test_help_opens_the_manual_and_about_gives_the_version(start, monkeypatch):
    menus, said = start().window.menus, []
    menus.help.trigger()
    assert menus.manual.isVisible() and menus.manual.contents.count() == len(PAGES)
    menus.manual.follow(QUrl("books.md#a-cluster"))
    assert menus.manual.page.toPlainText().startswith("Books") and menus.manual.page.verticalScrollBar().value()
    monkeypatch.setattr(QMessageBox, "about", lambda *words: said.append(words[-1]))
    menus.about.trigger()
    assert program_version() in said[0] and program_version()[0].isdigit()


CONTROLS = (QAbstractButton, QAbstractItemView, QAbstractSlider, QAbstractSpinBox, QComboBox, QLineEdit, QPlainTextEdit)


def is_control(widget):
    """Parts of a control are worked through it: its own buttons, its editor, its scroll bars."""
    inner = isinstance(widget, QScrollBar | QHeaderView) or isinstance(widget.parent(), CONTROLS)
    return isinstance(widget, CONTROLS) and not inner and widget.isVisible() and widget.isEnabled()


@pytest.mark.parametrize("name", ["term-sheet", "autocallable", "average-rate-bond", "callable-convertible"])
def test_every_control_has_a_name_and_the_tab_key_reaches_it(start, qtbot, name):
    driver = start(name)
    window, nameless, unreached = driver.window, set(), set()
    for view in TITLES if name == "term-sheet" else ["board"]:
        window.views.show_view(view)
        driver.priced() if view == "what_if" else driver.finish()
        reached = set()
        window.form.name.setFocus()
        for _ in range(100):
            qtbot.keyClick(QApplication.focusWidget(), Qt.Key.Key_Tab)
            reached.add(QApplication.focusWidget())
        for control in filter(is_control, window.findChildren(object)):
            text = control.accessibleName() or (control.text() if isinstance(control, QAbstractButton) else "")
            if not text:
                nameless.add((view, type(control).__name__, type(control.parent()).__name__))
            # A slider repeats its field, where the arrow keys do the same, and a shortcut plays it.
            beside_a_field = (
                isinstance(control, QAbstractSlider) or control.property("role") == "play"
            ) and window.form.isAncestorOf(control)
            if control not in reached and not beside_a_field:
                unreached.add((view, type(control).__name__, text))
    assert not nameless and not unreached, (nameless, unreached)


def test_a_roll_that_is_refused_is_a_fault_of_its_field(start):
    driver = start("autocallable")
    driver.window.document.edit_all({"contract.observations": "continuous", "market.days_forward": 3})
    assert driver.priced() is None and "Give dates" in driver.problem("contract.observations")
