"""Fitting Hull-White to caps and swaptions, in the window."""

import pytest
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFileDialog, QMessageBox

import pricing
from workbench.market.dialogs import Question
from workbench.market.rate_fit import Misses

MATRIX = "Expiry\\Tenor,1Y,10Y\n6M,101.5,92.1\n5Y,98.2,83.4\n7Y,n/a,\n"


@pytest.fixture
def path(tmp_path, monkeypatch):
    (path := tmp_path / "swaptions.csv").write_text(f"Normal vol (bp)\n{MATRIX}")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
    return path


def choose(driver):
    next(each for each in driver.window.findChildren(QAction) if "caps or swaptions" in each.text()).trigger()


def shown(driver, kind):
    def found():
        return [each for each in driver.window.findChildren(kind) if each.isVisible()]

    driver.qtbot.waitUntil(lambda: bool(found()), timeout=60_000)
    return found()[0]


def test_a_fit_is_one_step_of_undo_and_shows_its_misses(start, path):
    driver = start("lookback-cap")
    document = driver.window.document
    before = document.case()
    choose(driver)
    box, expected = shown(driver, Misses), pricing.fit_hull_white(path, before)
    assert document.case().market == before.market.replaced(**expected.fitted) != before.market
    assert [row[-1] for row in box.sheet.cells.rows] == pytest.approx([1e4 * each.miss for each in expected.quotes])
    assert "Row 5" in box.notes.toPlainText()
    box.free.click()
    box = shown(driver, Misses)
    assert document.case().to_dict()["market"] == pricing.fit_hull_white(path, before, fit_reversion=True).market
    assert document.history.count() == 2 and not box.free.isEnabled()
    box.reject()
    document.history.setIndex(0)
    assert document.case() == before


def test_a_convention_that_is_not_stated_is_asked_for(start, path):
    path.write_text(MATRIX)
    driver = start("lookback-cap")
    choose(driver)
    question = shown(driver, Question)
    question.accept()
    assert question.isVisible() and not driver.window.document.modified
    question.rows["quoted"].input.edited.emit("normal")
    question.accept()
    assert shown(driver, Misses).sheet.cells.rows[0][3] == pytest.approx(101.5)


def test_a_market_that_is_edited_meanwhile_is_the_one_fitted(start, path):
    driver = start("lookback-cap")
    choose(driver)
    driver.window.document.edit("market.mean_reversion", 0.3)
    shown(driver, Misses)
    case = driver.window.document.case()
    assert case.market.mean_reversion == 0.3
    assert case.market.volatility == pricing.fit_hull_white(path, case).fitted["volatility"]


def test_a_stock_is_left_alone(start, path):
    driver = start()
    choose(driver)
    assert "no Hull-White market" in shown(driver, QMessageBox).text()
    assert not driver.window.document.modified
