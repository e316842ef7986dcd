"""Trades entered through the real form as their term sheets read. Each must be the case that a file would give."""

from datetime import date

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

import pricing

TODAY = date(2026, 12, 21)


class Newcomer:
    """Finds a field by its label, and presses More only if it is not in sight."""

    def __init__(self, driver):
        self.driver, self.form, self.qtbot, self.unfolded = driver, driver.window.form, driver.qtbot, []
        driver.window.files.new()
        # The form is what is tested, so no panel is computed.
        driver.window.views.show_view("market")

    def find(self, label):
        found = {name: row for name, row in self.form.rows.items() if row.label.text() == label}
        ((name, row),) = found.items()
        if not row.input.isVisible():
            self.unfolded.append(label)
            self.form.zones[name.partition(".")[0]].more.setChecked(True)
        assert row.input.isVisible()
        return name

    def fill(self, *entries):
        for label, text in entries:
            field = self.driver.field(name := self.find(label))
            if text is True:
                field.box.click()
            elif hasattr(field, "line"):
                self.driver.type(name, text)
            else:
                self.driver.pick(name, text)

    def type_rows(self, table, rows):
        table.setFocus()
        for row, texts in enumerate(rows):
            for column, text in enumerate(texts):
                table.setCurrentCell(row, column)
                self.qtbot.keyClicks(table, text[0])
                self.qtbot.keyClicks(editor := QApplication.focusWidget(), text[1:])
                self.qtbot.keyClick(editor, Qt.Key.Key_Return)
                self.qtbot.waitUntil(table.hasFocus)

    def has(self, contract, market, **method):
        result = self.driver.priced()
        assert self.driver.session.refusal is None and not result.warnings
        wanted = pricing.load({"contract": contract, "market": market, "method": method})
        case = self.driver.session.case
        assert (case.contract, case.market, case.method) == (wanted.contract, wanted.market, wanted.method)
        for zone in self.form.zones.values():
            assert zone.area.widget().width() <= zone.area.viewport().width()
        return result.price


@pytest.fixture
def user(start):
    return Newcomer(start())


def test_a_worst_of_memory_note(user):
    user.fill(("Model", "Basket"))
    assert user.driver.priced().price > 0
    user.type_rows(
        user.driver.field("market.assets").table,
        [("NESN", "88.4", "18", "3"), ("ROG", "251", "22", "3.5"), ("NOVN", "96.1", "20", "3.4")],
    )
    user.fill(("Correlation", "60"), ("Rate", "1"), ("Coupon", "8.5"), ("Coupon barrier", "65"), ("Memory", True))
    user.fill(("Autocall", "100"), ("Step-down", "5"), ("Knock-in", "65"))
    rows = [("NESN", 88.4, 0.18, 0.03), ("ROG", 251, 0.22, 0.035), ("NOVN", 96.1, 0.2, 0.034)]
    assets = [dict(zip(("name", "spot", "volatility", "dividend_yield"), row, strict=True)) for row in rows]
    terms = {"coupon_rate": 0.085, "coupon_barrier": 0.65, "memory": True, "autocall": 1, "step_down": 0.05}
    price = user.has(
        {"type": "structured_note", "maturity": 1, "observations": 4, "knock_in": 0.65, **terms},
        {"model": "basket", "rate": 0.01, "correlation": 0.6, "assets": assets},
        tolerance=1e-3,
    )
    assert not user.unfolded
    user.fill(("All spots", "-20"))
    assert user.driver.priced().price < price - 5


def test_a_step_down_snowball_with_dates(user):
    user.fill(("Type", "Structured note"))
    user.form.presets.activated.emit(user.form.presets.findText("Step-down snowball"))
    assert user.form.presets.currentText() == "Step-down snowball"
    user.fill(("Valuation date", "2026-12-21"), ("Maturity", "2028-12-21"), ("Observations", "monthly"))
    user.fill(("Knock-in dates", "daily"), ("Rate", "2"))
    terms = {"coupon_rate": 0.126, "coupon_paid": "at_the_end", "autocall": 1.03, "step_down": 0.005, "lock_out": 2}
    dates = {"maturity": date(2028, 12, 21), "observations": "monthly", "knock_in_on": "daily"}
    price = user.has(
        {"type": "structured_note", "initial": 100, "knock_in": 0.75, **terms, **dates},
        {"spot": 100, "rate": 0.02, "volatility": 0.2, "valuation_date": TODAY},
    )
    assert user.unfolded == ["Valuation date"]
    user.fill(("Spot", "80"))
    assert user.driver.priced().price < price - 5


def test_a_us_convertible(user):
    user.fill(("Type", "Convertible"), ("Maturity", "1"), ("Coupon", "5"), ("Credit spread", "2"))
    steps = user.driver.field(user.find("Call price"))
    steps.toggle.trigger()
    user.type_rows(steps.below.table, [("0.5", "102"), ("0.75", "100")])
    assert steps.line.placeholderText() == "2 steps"
    assert steps.below.sketch.outline == [(0.5, 102), (0.75, 102), (0.75, 100), (1, 100)]
    user.fill(("Trigger in %", "130"), ("Observations", "260"), ("Count", "Rolling"), ("Window", "20"))
    terms = {
        "coupon_rate": 0.05,
        "credit_spread": 0.02,
        "call_price": [[0.5, 102], [0.75, 100]],
        "trigger_percent": 1.3,
    }
    counted = {"observations": 260, "count": "rolling", "window": 20, "out_of": 30}
    user.has(
        {"type": "convertible", "maturity": 1, "face": 100, "conversion_ratio": 0.8, **terms, **counted},
        {"spot": 100, "rate": 0.05, "volatility": 0.2},
    )
    assert not user.unfolded and user.find("Call from") and not user.unfolded


def test_a_bermudan_swaption(user):
    user.fill(("Type", "Swaption"))
    assert user.driver.priced().price > 0
    user.fill(("Fixed rate", "5"), ("Swap start", "10"), ("Swap end", "20"), ("Exercises", "6"), ("Zero curve", "4"))
    user.has(
        {"type": "swaption", "side": "payer", "fixed_rate": 0.05, "start": 10, "maturity": 20, "exercises": 6},
        {"model": "hull_white", "mean_reversion": 0.1, "volatility": 0.01, "zero_curve": 0.04},
    )
    assert not user.unfolded


def test_an_fx_double_no_touch(user):
    user.fill(("Spot", "1.26"), ("Volatility", "7"), ("Underlying", "Currency"), ("Foreign rate", "4.5"))
    user.fill(("Type", "Touch"), ("Maturity", "3M"), ("Lower level", "1.21"), ("Upper level", "1.31"))
    user.fill(("Payout", "1,000,000"))
    user.has(
        {"type": "touch", "kind": "no_touch", "maturity": 0.25, "lower": 1.21, "upper": 1.31, "payout": 1e6},
        {"spot": 1.26, "rate": 0.05, "volatility": 0.07, "underlying": "currency", "foreign_rate": 0.045},
    )
    assert user.unfolded == ["Underlying"]
    user.fill(("Underlying", "Future"))
    futures = user.driver.field(user.find("Futures"))
    futures.toggle.trigger()
    user.type_rows(futures.below.table, [("0.1", "1.26"), ("0.5", "1.27")])
    assert futures.line.placeholderText() == "2 futures" and user.driver.priced().price > 0
