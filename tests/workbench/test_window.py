import subprocess
import sys

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox

import pricing
from tests.cases import case, option
from workbench import wording
from workbench.examples import OPENING_EXAMPLE, examples, find_case

SLOW = case(option("asian", exercise="american"), algorithm="fsg", steps=3000, rho=0.1)
Button = QMessageBox.StandardButton


def shown_price_is_current(driver):
    expected = pricing.price(driver.window.document.case())
    return driver.priced().price == expected.price and driver.window.headline.price.text() == wording.price_text(
        expected
    )


def test_it_opens_priced_with_four_full_panels(start):
    driver = start(OPENING_EXAMPLE)
    driver.finish()
    assert shown_price_is_current(driver)
    assert "premium" in driver.window.headline.summary.text()
    for panel in driver.board.panels:
        assert panel.isVisible() and panel.veil.isHidden()
        assert len(list(panel.table())) > 5


@pytest.mark.parametrize("part", range(8))
def test_every_example_fills_its_panels(start, part):
    names = list(examples())[part::8]
    driver = start(names[0])
    for name in names:
        driver.window.files.open_example(name)
        assert driver.finish() is not None and driver.session.case == find_case(name)[0], name
        assert all(panel.current and panel.veil.isHidden() for panel in driver.board.panels), name
        assert driver.window.size().toTuple() == (1366, 768), name


def test_an_edit_dims_the_results_and_reprices_the_price_first(start):
    driver, events = start(), []
    before = driver.finish().price
    for name in ("priced", "traced", "bands_begun", "convergence_begun"):
        getattr(driver.session, name).connect(lambda _, name=name: events.append(name))
    driver.type("market.volatility", "25")
    assert not any(panel.current for panel in driver.board.panels)
    assert driver.finish().price < before
    assert driver.window.document.case().market.volatility == 0.25
    assert shown_price_is_current(driver)
    assert events[0] == "priced" and len(events) == 4


def test_the_wheel_the_arrows_and_the_slider_reprice(start, qtbot):
    driver = start()
    spot = driver.field("market.spot")
    spot.line.setFocus()
    here, none = QPointF(5, 5), Qt.KeyboardModifier.NoModifier
    turn = QWheelEvent(
        here, here, QPoint(), QPoint(0, 120), Qt.MouseButton.NoButton, none, Qt.ScrollPhase.NoScrollPhase, False
    )
    QApplication.sendEvent(spot.line, turn)
    qtbot.keyClick(spot.line, Qt.Key.Key_Up)
    assert spot.line.text() == "50.2"
    assert shown_price_is_current(driver)
    spot.slider.setSliderDown(True)
    spot.slider.setValue(0)
    assert driver.window.document.case().market.spot == 25.1
    assert driver.priced().price == pytest.approx(50 - 25.1)


def test_an_error_stands_beside_its_field_until_mended(start):
    driver = start()
    driver.type("contract.strike", "5o")
    assert "'5o' is not a number" in driver.problem("contract.strike")
    assert driver.window.headline.price.text() == "No price"
    assert driver.field("contract.strike").line.text() == "5o"
    driver.type("contract.strike", "55")
    assert driver.problem("contract.strike") == ""
    assert "55" in driver.window.form.sentence.text()
    assert shown_price_is_current(driver)


def test_a_tick_box_edits_its_field(start):
    driver = start("weekly-barrier")
    driver.field("contract.touched").box.click()
    assert driver.priced().price == 0
    assert "knocked out" in driver.window.status.message.text()


def test_an_unavailable_choice_says_why(start):
    driver = start()
    driver.finish()
    box = driver.field("method.algorithm").box
    item = box.model().item(box.findText("Cyclic shift"))
    assert not item.isEnabled() and "exercise" in item.toolTip()
    driver.pick("contract.exercise", "European")
    driver.finish()
    assert item.isEnabled()


def test_without_live_nothing_runs_until_asked(start, qtbot):
    driver = start()
    driver.finish()
    driver.window.menus.live.setChecked(False)
    driver.type("market.spot", "45")
    assert driver.finish() is None
    assert not any(panel.veil.isHidden() for panel in driver.board.panels)
    assert "Out of date" in driver.window.headline.summary.text()
    qtbot.keyClick(driver.window, Qt.Key.Key_F5)
    assert shown_price_is_current(driver)


def test_stop_ends_a_run(start, qtbot):
    driver = start(SLOW)
    qtbot.waitUntil(
        lambda: "price" in driver.session.jobs.running and driver.session.jobs.running["price"].fraction > 0,
        timeout=180_000,
    )
    driver.window.menus.stop.trigger()
    assert driver.window.finished and driver.session.result is None
    assert "Stopped" in driver.window.headline.summary.text()
    assert not driver.window.menus.stop.isEnabled()
    driver.type("method.steps", "10")
    assert driver.finish().steps == 10


def test_switching_contract_mid_run_shows_only_the_new_one(start, qtbot):
    driver, prices = start(SLOW), []
    driver.session.priced.connect(prices.append)
    qtbot.waitUntil(lambda: "price" in driver.session.jobs.running)
    driver.pick("contract.type", "Barrier")
    driver.finish()
    assert len(prices) == 1 and shown_price_is_current(driver)
    assert driver.board.lattice.maps.trace.outline.levels == {"Strike": 100, "Barrier": 85}


def test_closing_mid_run_exits_cleanly(tmp_path):
    pricing.save(SLOW, tmp_path / "slow.toml")
    script = """
import sys
from PySide6.QtCore import QSettings, QTimer
from workbench.cli import commands as cli
from workbench.shell import application
qt = application.start_qt()
QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, ".")
def close_once_running():
    for window in qt.topLevelWidgets():
        if isinstance(window, application.Window) and "price" in window.session.jobs.running:
            if window.session.jobs.running["price"].fraction > 0:
                print("closing mid-run")
                window.close()
timer = QTimer(interval=20, timeout=close_once_running)
timer.start()
cli.main()
"""
    done = subprocess.run(
        [sys.executable, "-c", script, "slow.toml"], cwd=tmp_path, capture_output=True, text=True, timeout=180
    )
    assert (done.returncode, done.stdout) == (0, "closing mid-run\n")
    assert "Traceback" not in done.stderr


def test_save_and_reopen(start, tmp_path, monkeypatch):
    driver, path = start(), tmp_path / "my deal 1.5.toml"
    driver.pick("contract.type", "Asian")
    driver.type("contract.observations", "0.1, 0.2, 0.4167")
    driver.pick("method.lattice", "Trinomial")
    saved, price = driver.window.document.case(), driver.priced().price
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path.with_suffix("")), ""))
    assert driver.window.isWindowModified() and driver.window.files.save()
    assert not driver.window.isWindowModified() and "my deal 1.5.toml" in driver.window.windowTitle()
    driver.window.files.new()
    assert driver.priced().price != price
    driver.window.files.open(driver.window.files.recent()[0])
    assert driver.window.document.case() == saved == pricing.load(path)
    assert driver.priced().price == price
    assert driver.field("contract.observations").line.text() == "0.1, 0.2, 0.4167"


@pytest.mark.parametrize("answer, closes", [(Button.Cancel, False), (Button.Discard, True), (Button.Save, False)])
def test_unsaved_changes_are_asked_about(start, monkeypatch, answer, closes):
    driver = start()
    driver.type("market.spot", "51")
    monkeypatch.setattr(QMessageBox, "question", lambda *_: answer)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: ("", ""))
    assert driver.window.close() == closes


def test_a_bad_file_is_reported_and_the_case_stays(start, tmp_path):
    driver = start()
    before = driver.window.document.case()
    (tmp_path / "bad.toml").write_text("[contract]\ntype = '<b>swap'")
    driver.window.files.open(tmp_path / "bad.toml")
    assert "'<b>swap' is not known" in driver.window.findChild(QMessageBox).text()
    assert driver.window.document.case() == before


def test_undo_and_redo_from_within_a_field(start, qtbot):
    driver = start()
    original = driver.window.document.case()
    driver.pick("contract.type", "Lookback")
    driver.type("market.spot", "62.5")
    edited, line = driver.window.document.case(), driver.field("market.spot").line
    for _ in range(2):
        qtbot.keyClick(line, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert driver.window.document.case() == original and line.text() == "50"
    assert not driver.window.isWindowModified()
    for _ in range(2):
        qtbot.keyClick(line, Qt.Key.Key_Y, Qt.KeyboardModifier.ControlModifier)
    assert driver.window.document.case() == edited


def test_fields_that_do_not_apply_are_hidden_and_come_back(start):
    driver = start("asian-under-way")
    driver.type("contract.observations", "continuous")
    assert not driver.field("contract.past_fixings").isVisible()
    assert driver.window.document.case().contract.past_fixings == ()
    driver.type("contract.observations", "8")
    assert len(driver.window.document.case().contract.past_fixings) == 4


def test_the_examples_menu_opens_each_example(start):
    driver = start()
    menu = driver.window.menus.examples
    menu.aboutToShow.emit()
    actions = [action for group in menu.actions() if group.menu() for action in group.menu().actions()]
    assert len(actions) == len(examples()) >= 10
    actions[0].trigger()
    assert driver.window.document.case().name == actions[0].text()


def test_the_theme_and_the_layout_are_remembered(start, qtbot):
    driver = start()
    driver.finish()
    driver.window.menus.themes["dark"].trigger()
    driver.board.convergence.buttons["float"].click()
    driver.window.close()
    again = start()
    again.finish()
    assert again.board.lattice.theme.name == "dark"
    assert [panel.isFloating() for panel in again.board.panels] == [False, True, False, False]


def test_damaged_settings_do_not_stop_a_start(start, settings):
    for name in ("theme", "geometry", "splitter", "panels", "recent"):
        settings.setValue(name, 7)
    driver = start()
    assert driver.finish() is not None
    assert driver.window.files.recent() == []


def test_an_unexpected_error_in_a_job_is_shown_and_survived(start, monkeypatch, caplog):
    monkeypatch.setattr("pricing.studies.maps.trace", lambda *_, **__: 1 / 0)
    driver = start()
    assert driver.finish() is not None
    assert "ZeroDivisionError" in driver.board.lattice.veil.message.text()
    assert driver.board.convergence.veil.isHidden()
    caplog.clear()
