"""The Events view, worked as an analyst would."""

import math
from datetime import date

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication

import pricing
from workbench.desk.terms import terms


@pytest.fixture
def editing(start):
    driver = start("snowball")
    driver.priced()
    driver.field("contract.events").button.click()
    view = driver.window.views.currentWidget()
    return driver, view


def names(driver):
    return [each.get("name") for each in driver.window.document.draft["contract"]["events"]]


def test_events_are_added_reordered_removed_and_undone(editing, qtbot):
    driver, view = editing
    before = driver.priced()
    assert view.cards.cards[0].sentence.text() == "On 252 equally spaced dates, if S <= knock_in, hit becomes 1."
    assert [card.dates.lane.times.size for card in view.cards.cards] == [252, 10, 1]
    view.buttons["add"].menu().actions()[0].trigger()
    assert names(driver) == ["Knock-in", "Coupon", "Knock-out", "Redemption"]
    view.form.rows["on"].input.edited.emit([0.1])
    assert driver.priced().price - before.price == pytest.approx(math.exp(-0.002), abs=2 * before.error + 1e-3)
    qtbot.keyClick(view.cards, Qt.Key.Key_Down, Qt.KeyboardModifier.AltModifier)
    assert names(driver) == ["Knock-in", "Knock-out", "Coupon", "Redemption"]
    view.buttons["remove"].click()
    assert driver.priced().price == before.price
    view.buttons["duplicate"].click()
    while driver.window.document.history.canUndo():
        driver.window.menus.undo.trigger()
    assert names(driver) == ["Knock-in", "Knock-out", "Redemption"] and len(view.cards.cards) == 3


def test_a_fault_is_marked_on_its_card_and_at_its_field(editing):
    driver, view = editing
    view.choose(1)
    view.form.rows["when"].input.text.setPlainText("S >= knockout")
    assert "Did you mean knock_out" in view.form.rows["when"].problem.text()
    assert [bool(card.problem.text()) for card in view.cards.cards] == [False, True, False]
    assert driver.window.headline.summary.text() == "Check event 2, when"
    assert driver.problem("contract.events").startswith("Event 2, when")
    view.form.rows["when"].input.text.setPlainText("S >= knock_out")
    assert driver.priced() and not view.form.rows["when"].problem.text()


def test_a_schedule_is_pasted_and_the_case_saved_whole(editing, tmp_path):
    driver, view = editing
    driver.window.document.edit("market.valuation_date", date(2026, 12, 18))
    view.choose(1)
    QGuiApplication.clipboard().setText("Date\tLevel\n2027-06-18\t104\n2027-09-17\t102\n2027-12-17\t100\n")
    view.form.table.paste()
    view.form.rows["when"].input.text.setPlainText("S >= Level")
    view.form.table.table.item(2, 0).setText("99")
    assert view.form.table.table.verticalHeaderItem(0).text() == "18 Jun 2027"
    found = driver.priced()
    driver.window.document.save(tmp_path / "mine.toml")
    saved = pricing.load(tmp_path / "mine.toml")
    assert saved.to_dict()["contract"]["events"][1]["table"] == {"Level": [104, 102, 99]}
    assert pricing.price(saved).price == found.price
    assert terms(saved, "contract")["2. Level"] == "104, 102, 99"


def test_a_new_state_variable_can_be_set_and_shows_in_the_sample_path(editing):
    driver, view = editing
    driver.type("contract.state", "lowest = S\r")
    view.form.rows["set"].input.below.formulas["lowest"].text.setPlainText("min(lowest, S)")
    driver.finish()
    assert driver.session.case.to_dict()["contract"]["events"][0]["set"] == {"hit": "1", "lowest": "min(lowest, S)"}
    assert list(view.sample.sheet.cells.headings) == ["t", "S", "Events", "hit", "lowest", "Cash"]


@pytest.mark.parametrize("name", ["callable-convertible", "average-rate-bond", "autocallable", "weekly-barrier"])
def test_a_built_in_is_shown_as_events_and_can_be_taken_over(start, name):
    driver = start(name)
    driver.window.views.show_view("events")
    driver.window.document.edit_all({"method.algorithm": None, "method.steps": None, "method.lattice": None})
    view, before = driver.window.views.events, driver.priced()
    assert view.cards.cards and not view.form.widget().isEnabled()
    view.adopt.click()
    after = driver.priced()
    assert view.form.widget().isEnabled() and abs(after.price - before.price) <= after.error + before.error


def test_presets_go_between_events_and_formulas_and_events_keep_to_another_market(editing):
    driver, _ = editing
    for preset, has_events in (("Ladder", False), ("Swing", True)):
        presets = driver.window.form.presets
        presets.activated.emit(presets.findText(preset))
        assert driver.priced() and (driver.session.case.contract.events is not None) == has_events
        assert presets.currentText() == preset
    driver.pick("market.model", "Hull-White")
    assert names(driver) == ["Take"] and "S is not known" in driver.problem("contract.events")
