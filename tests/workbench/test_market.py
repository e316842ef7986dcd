"""The Market tab, and the ways that a market comes into the window and leaves it."""

import math
from datetime import date

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QMessageBox

import pricing
from pricing.case.surface import Surface
from pricing.files.books import read_market
from pricing.monitor import SILENT
from pricing.studies.rescaling import rescaled
from pricing.studies.smile import smile_of
from workbench.desk.terms import changes
from workbench.examples import find_case
from workbench.market.dialogs import Account, Question
from workbench.state.drafts import compact
from workbench.state.remarket import under_market

TIMES, STRIKES = (0.25, 0.5, 1.0), range(80, 125, 5)
CALL = {"type": "vanilla", "right": "call", "strike": 100.0, "maturity": 0.5}


def skewed(strike):
    return round(0.2 - 0.15 * math.log(strike / 100), 6)


def market(bad=0.0, **fields):
    """`bad` is added to the quote at the money in half a year."""
    rows = [[time, float(k), skewed(k) + bad * ((time, k) == (0.5, 100)), 0.003] for time in TIMES for k in STRIKES]
    return {"model": "local_volatility", "spot": 100.0, "rate": 0.03, "surface": rows} | fields


def case_on(fields, contract=CALL):
    return pricing.load({"contract": contract, "market": fields, "method": {"tolerance": 0.003}})


def market_tab(driver):
    driver.window.views.show_view("market")
    driver.finish()
    return driver.window.views.market


def click(driver, panel, x, y):
    place = panel.canvas.mapFromScene(panel.plot.vb.mapViewToScene(QPointF(x, y)))
    driver.qtbot.mouseMove(panel.canvas.viewport(), place)
    driver.qtbot.mouseClick(panel.canvas.viewport(), Qt.MouseButton.LeftButton, pos=place)
    driver.finish()


def test_a_level_formula_gives_a_flat_smile_a_lognormal_density_and_the_forwards():
    fields = {"model": "local_volatility", "spot": 100, "rate": 0.05, "local_volatility": "0.25"}
    smile = smile_of(case_on(fields | {"dividends": [[1.2, 3.0]]}).market, 0.5, SILENT)
    year = next(each for each in smile.expiries if each.time == 1)
    assert year.volatilities == pytest.approx(0.25, abs=5e-4)
    scores = (np.log(year.spots / year.forward) + 0.25**2 / 2) / 0.25
    assert year.density == pytest.approx(
        np.exp(-(scores**2) / 2) / (year.spots * 0.25 * math.sqrt(2 * math.pi)), abs=1e-4
    )
    assert smile.forwards[1][-1] == pytest.approx(100 * math.exp(0.1) - 3 * math.exp(0.04))
    assert np.nanmax(np.abs(smile.local.values - 0.25)) < 1e-12


def test_the_smile_that_is_drawn_is_the_one_that_prices():
    case = case_on(market(level=0.02, skew=0.01, term=0.01), CALL | {"strike": 90.0})
    quotes = smile_of(case.market, 0.5, SILENT).quotes.at(0.5)
    flat = {"spot": 100, "rate": 0.03, "volatility": float(quotes.model[quotes.strikes == 90][0])}
    assert pricing.price(case).price == pytest.approx(
        pricing.price(case_on(flat, CALL | {"strike": 90.0})).price, rel=2e-3
    )
    assert (quotes.misses > 0.005).all()
    assert not quotes.unreached.any()


@pytest.mark.parametrize("left_out", [[[1.0, float(k)] for k in STRIKES], [[0.25, float(k)] for k in STRIKES]])
def test_an_expiry_that_is_wholly_left_out_is_still_drawn(left_out):
    smile = smile_of(case_on(market(left_out=left_out)).market, 0.5, SILENT)
    assert [each.time for each in smile.expiries] == list(TIMES)
    assert np.abs(smile.quotes.misses).max() < 0.02


@pytest.mark.parametrize(
    ("name", "ratio"), [("weekly-barrier", 30), ("soft-call-convertible", 1), ("autocallable", 1), ("phoenix", 1)]
)
def test_a_rescaled_contract_is_the_same_trade(name, ratio):
    fields = find_case(name)[0].to_dict() | {"method": {"tolerance": 0.003}}
    moved = fields["market"] | {"spot": 30 * fields["market"]["spot"]}
    if "dividends" in moved:
        moved["dividends"] = [[time, 30 * cash] for time, cash in moved["dividends"]]
    draft, notes = under_market(fields, moved)
    assert len(notes) == 1
    assert pricing.price(pricing.load(draft)).price == pytest.approx(
        ratio * pricing.price(pricing.load(fields)).price, rel=2e-3
    )


def test_levels_that_suit_the_new_spot_are_left():
    assert rescaled(CALL, 100, 110) == (CALL, "")
    assert rescaled(CALL | {"strike": 2800.0}, 100, 2770) == (CALL | {"strike": 2800.0}, "")
    once = rescaled({"type": "custom", "payoff": "max(S - 100, 0)"}, 100, 400).terms
    assert rescaled(once, 400, 2000).terms == once | {"parameters": {"spot_unit": 20.0}}


def test_a_new_market_keeps_a_day_to_count_from_and_replaces_a_contract_on_rates():
    dated = case_on(market(valuation_date=date(2027, 1, 4)), CALL | {"maturity": date(2027, 7, 1)}).to_dict()
    assert under_market(dated, market())[0]["market"]["valuation_date"] == date(2027, 1, 4)
    assert "counted from" in under_market(dated, market(valuation_date=date(2027, 2, 1)))[1][0]
    on_rates = {"contract": {"type": "rate_note"}, "market": {"model": "hull_white"}, "method": {}}
    assert under_market(on_rates, market())[0]["contract"]["type"] == "vanilla"


def test_two_surfaces_of_one_size_are_told_apart():
    assert [label for label, *_ in changes(case_on(market()), case_on(market(0.01)))] == ["Surface"]


def test_a_click_leaves_a_marked_quote_out_and_puts_it_back(start):
    driver = start(case_on(market(0.05)))
    view, document = market_tab(driver), driver.window.document
    surface, quotes = document.draft["market"]["surface"], view.smile.quotes
    assert quotes.unreached[(quotes.times == 0.5) & (quotes.strikes == 100)].all()
    assert "Out of reach" in view.curve.legend.text.replace("\xa0", " ")
    assert driver.field("market.surface").summary.text() == "27 quotes, 3 expiries"
    click(driver, view.curve, 100, 25)
    assert document.draft["market"]["left_out"] == [[0.5, 100]]
    assert "26 of 26 quotes. 1 left out" in view.summary.text()
    assert not view.smile.quotes.unreached.any()
    click(driver, view.curve, 90, 100 * skewed(90))
    assert driver.field("market.left_out").summary.text() == "2 quotes"
    click(driver, view.curve, 100, 25)
    assert document.draft["market"]["left_out"] == [[0.5, 90]]
    document.history.undo()
    assert len(document.draft["market"]["left_out"]) == 2
    driver.field("market.left_out").clear.click()
    assert "left_out" not in document.draft["market"]
    assert document.draft["market"]["surface"] is surface is document.case().market.surface
    assert isinstance(compact({"market": market()})["market"]["surface"], Surface)


def test_the_tab_follows_a_slider_and_ignores_the_contract(start):
    driver = start(case_on(market()))
    view, slider = market_tab(driver), driver.field("market.level").slider
    smile, before = view.smile, view.curve.expiry.at_the_money
    assert sum(vega for _, vega in view.vega.vegas) == pytest.approx(driver.session.greeks.vega / 100, rel=0.03)
    assert "with moneyness held" in view.worth.text()
    for panel in (view.curve, view.outlook, view.vega):
        assert panel.readout(panel.plot, *np.mean(panel.plot.vb.viewRange(), axis=1).tolist())
    assert view.surfaces.readout(view.surfaces.local, 100, math.log(0.5)).startswith("At 100 and 182 days: implied 20.")
    driver.type("contract.strike", "95")
    driver.finish()
    assert view.smile is smile
    assert all(panel.current and len(list(panel.table())) > 1 for panel in view.panels)
    slider.setSliderDown(True)
    for position in range(slider.value(), slider.maximum() // 2, 10):
        slider.setValue(position + 10)
    level = driver.window.document.draft["market"]["level"]
    driver.qtbot.waitUntil(lambda: abs(view.curve.expiry.at_the_money - before - level) < 1e-3, timeout=60_000)
    slider.setSliderDown(False)
    driver.finish()
    assert level > 0.04
    assert not view.smile.quotes.unreached.any()
    driver.window.views.show_view("what_if")
    assert driver.window.views.what_if.down.box.currentData() == "market.level"


def test_a_flat_market_invites_a_chain_and_a_formula_shows_its_smile(start):
    driver = start()
    view = market_tab(driver)
    assert view.currentWidget() is view.invitation
    driver.window.sources.start_a_formula()
    assert driver.finish()
    formula = driver.field("market.local_volatility")
    formula.text.setPlainText("0.1 + 0.2 * t + 0 * S")
    driver.finish()
    assert formula.colouring.fault is None
    assert view.currentWidget() is view.board
    view.choose(1.0)
    assert view.curve.expiry.at_the_money == pytest.approx(math.sqrt(0.01 + 0.02 + 0.04 / 3), abs=5e-4)
    formula.text.setPlainText("0.2 - t")
    driver.finish()
    assert "negative" in view.curve.veil.message.text()


def test_a_dropped_chain_asks_for_its_spot_rescales_and_undoes_in_one_step(start, tmp_path):
    rows = [f"{30 * strike}," + ",".join([str(skewed(strike))] * 3) for strike in STRIKES]
    (path := tmp_path / "index.csv").write_text("\n".join(["strike\\years,0.25,0.5,1", *rows, "3900,0.17,-1,0.17"]))
    driver = start(case_on({"spot": 100, "rate": 0.05, "volatility": 0.2}))
    window, before = driver.window, driver.window.document.draft
    window.open_file(path)
    driver.finish()
    question = window.findChild(Question)
    question.accept()
    assert question.rows["spot"].problem.text()
    driver.qtbot.keyClicks(question.rows["spot"].input.line, "3000")
    driver.qtbot.keyClicks(question.rows["rate"].input.line, "2")
    question.accept()
    assert driver.finish()
    case, view = driver.session.case, window.views.market
    assert (case.market.spot, case.market.rate, case.contract.strike) == (3000, 0.02, 3000)
    assert window.views.currentWidget() is view
    assert "strike 100 to 3,000" in window.sources.notice.text.text()
    view.account.click()
    assert [row[2] for row in view.findChild(Account).sheet.cells.rows].count("Dropped") == 1
    window.menus.undo.trigger()
    assert window.document.draft == before
    assert window.sources.notice.isHidden()
    assert window.sources.last_fit is None


def test_a_file_that_is_no_chain_is_refused_with_a_reason(start, tmp_path):
    (path := tmp_path / "letter.csv").write_text("dear,sir\nno,quotes\n")
    driver = start()
    driver.window.sources.fit(path)
    driver.finish()
    assert "letter.csv was not fitted" in driver.window.findChild(QMessageBox).text()
    assert not driver.window.document.modified


def test_a_market_saves_alone_and_opens_under_another_contract(start, tmp_path):
    case, path = (
        case_on(market(left_out=[[0.5, 90.0]], skew=0.01, valuation_date=date(2027, 1, 4))),
        tmp_path / "m.toml",
    )
    driver = start(case)
    driver.window.sources.save_market(path)
    assert read_market(path).fields == case.to_dict()["market"]
    driver.window.files.open_example("american-put")
    driver.window.open_file(path)
    assert driver.session.case.market == case.market
    assert driver.session.case.contract.exercise == "american"
    driver.field("market.surface").clear.click()
    assert driver.session.case.market.local_volatility


def test_a_par_curve_becomes_the_rate(start, tmp_path):
    (path := tmp_path / "par.csv").write_text("Date,6 Mo,1 Yr,2 Yr\n2027-01-04,4.0,4.0,4.0\n")
    driver = start(case_on({"spot": 100, "rate": 0.05, "volatility": 0.2}))
    driver.window.sources.take_rates(path)
    driver.finish()
    assert [rate for _, rate in driver.session.case.market.rate] == pytest.approx([2 * math.log(1.02)] * 3, abs=2e-4)
