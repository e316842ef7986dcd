from datetime import date

import openpyxl
import pytest
from pypdf import PdfReader
from PySide6.QtCore import QDate, QLocale, QPointF, Qt
from PySide6.QtGui import QGuiApplication

import pricing
from tests import rates
from tests.cases import case, option, price
from workbench import wording
from workbench.examples import BOOK_TEMPLATE

ASIAN = option("asian", observations=12)


def what_if(start, given):
    driver = start(given)
    driver.window.views.show_view("what_if")
    driver.finish()
    return driver, driver.window.views.what_if


def test_greeks_stand_beside_the_price_in_desk_units(start):
    driver = start(case(option(), {"volatility": 0.2}))
    driver.finish()
    shown = [" ".join(each.text() for each in cell).strip() for cell in driver.window.headline.greeks.cells]
    assert [*filter(None, shown)] == [
        "Delta 0.6368",
        "Gamma 0.01876",
        "Vega 0.3752 per point",
        "Theta -0.01757 per day",
        "Rho 0.005323 per bp",
    ]
    driver.pick("contract.type", "Rate note")
    driver.finish()
    names = [cell[0].text() for cell in driver.window.headline.greeks.cells]
    assert [*filter(None, names)] == ["DV01", "Convexity", "Vega", "Theta"]


def test_from_the_question_to_a_page_to_send_on(start, qtbot, tmp_path):
    """The spot falls 10% and volatility rises five points."""
    driver, view = what_if(start, pricing.load(case(ASIAN).to_dict() | {"name": "<b>Desk</b>"}))
    before, after = price(ASIAN), price(ASIAN, {"spot": 90, "volatility": 0.35})
    cells = view.sheet.cells
    assert cells.rows[cells.labels.index("+5")][cells.headings.index("-10%")] == pytest.approx(after - before, abs=1e-4)
    place = view.heat.canvas.mapFromScene(view.heat.plot.vb.mapViewToScene(QPointF(-10, 5)))
    qtbot.mouseClick(view.heat.canvas.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert driver.finish().price == after
    assert driver.window.pin_table.table()[0] == ["", "Price", "Difference", "Spot", "Volatility"]
    assert driver.board.convergence.plot.haunted and "Pinned" in driver.board.convergence.legend.text
    driver.window.set_theme("dark")
    driver.window.save_report(tmp_path / "report.pdf")
    (page,) = PdfReader(tmp_path / "report.pdf").pages
    text = " ".join(page.extract_text().split())
    for words in (
        "<b>Desk</b>",
        f"{after:.4f}",
        f"{after - before:.4f}"[:-1],
        "Delta",
        "35%",
        "seed 0",
        "Price against",
        wording.price_text(driver.window.session.result),
    ):
        assert words in text
    assert driver.board.lattice.theme.name == "dark"
    driver.window.document.history.undo()
    assert driver.finish().price == before
    driver.window.menus.pin.trigger()
    driver.finish()
    assert driver.window.pin_table.isHidden() and "Pinned" not in driver.board.convergence.legend.text


def test_any_greek_against_any_input(start):
    driver, view = what_if(start, case(ASIAN))
    view.across.box.setCurrentIndex(view.across.box.findText("Days forward"))
    view.across.box.activated.emit(0)
    view.curve.views.setCurrentIndex(view.curve.views.findText("Vega"))
    view.curve.views.activated.emit(0)
    driver.finish()
    assert list(view.curve.table())[-1] == (
        180,
        pytest.approx(pricing.greeks(case(ASIAN, {"days_forward": 180})).vega / 100),
    )
    view.down.box.setCurrentIndex(view.down.box.findText("Days forward"))
    view.down.box.activated.emit(0)
    assert "two different" in view.heat.veil.message.text()


def test_a_rate_product_moves_its_whole_curve(start, tmp_path):
    terms = rates.note(cap=0.04)
    _, view = what_if(start, rates.case(terms))
    moved = rates.price(terms, rates.HULL_WHITE | {"zero_curve": [[time, rate + 0.02] for time, rate in rates.CURVE]})
    view.sheet.export_to(tmp_path / "grid.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "grid.xlsx").active
    assert (sheet["V1"].value, sheet["A7"].value, sheet["V7"].value) == (
        "+2",
        "0",
        pytest.approx(moved - rates.price(terms)),
    )
    view.sheet.copy()
    assert QGuiApplication.clipboard().text().splitlines()[0].endswith("\t+1.8\t+2")


def test_solving_offers_each_solution(start, qtbot):
    driver, view = what_if(start, case(option("barrier", strike=105, kind="up_and_out", barrier=130)))
    qtbot.keyClicks(view.solver.price, "1,5\r")
    driver.finish()
    assert "more than one" in view.solver.answer.text() and len(view.solver.offers) == 2
    view.solver.offers[0].click()
    assert driver.finish().price == pytest.approx(1.5, abs=1e-6)


def test_a_term_sheet_is_typed_picked_and_pasted_under_any_locale(start, tmp_path):
    QLocale.setDefault(QLocale(QLocale.Language.German))
    try:
        driver = start(case(ASIAN))
        driver.field("contract.maturity").pick_date().clicked.emit(QDate(2099, 1, 30))
        assert driver.window.document.draft["market"]["valuation_date"] == date.today()
        typed = {
            "market.valuation_date": "18.12.2026",
            "contract.maturity": "29 Jan 2027",
            "contract.observations": "weekly",
        }
        for name, text in (
            typed | {"contract.start_date": "2026-12-01", "market.rate": "3,5", "contract.strike": "1,250"}
        ).items():
            driver.type(name, text)
        assert "1250 or 1.25" in driver.problem("contract.strike")
        driver.type("contract.strike", "99,5")
        assert "no fixing for 2026-12-04" in driver.problem("contract.fixings")
        (tmp_path / "fixings.csv").write_text(
            "Closing prices\nDate;Close\n04/12/2026;98,5\n11/12/2026;101\n14/12/2026;7\n"
        )
        driver.field("contract.fixings").below.import_file(tmp_path / "fixings.csv")
        QGuiApplication.clipboard().setText("15/01/2027\t1,5\n")
        driver.field("market.dividends").below.paste()
    finally:
        QLocale.setDefault(QLocale.c())
    terms = option(
        "asian", strike=99.5, maturity=42 / 365, observations=[7 * k / 365 for k in range(7)], past_fixings=[98.5, 101]
    )
    assert driver.finish().price == pytest.approx(price(terms, {"rate": 0.035, "dividends": [[28 / 365, 1.5]]}))


def test_the_book_view_totals_survives_edits_and_opens_a_row(start, tmp_path):
    (tmp_path / "book.csv").write_text(BOOK_TEMPLATE.read_text().replace("lookback,200", "<b>x</b>,oops"))
    driver = start()
    driver.window.views.show_view("book")
    view = driver.window.views.book
    view.shocks["spot"].setText("-10")
    view.open(tmp_path / "book.csv")
    driver.type("market.spot", "77")
    driver.finish()
    headings, *rows, totals = view.sheet.table()
    assert "Row 4, column quantity" in rows[2][-1] and "1 failed" in view.totals.text()
    for column in map(headings.index, ("Value", "Scenario P&L")):
        assert totals[column] == pytest.approx(sum(row[column] for row in rows if row[-1] == "ok"))
    driver.window.document.history.setClean()
    view.sheet.activated.emit(view.sheet.cells.index(1, 0))
    assert driver.finish().price == rows[1][3]
    assert driver.window.views.currentWidget() is driver.board


def test_a_stocks_greeks_are_not_drawn_as_a_rates(start):
    driver = start("american-put")
    driver.window.views.show_view("what_if")
    curve = driver.window.views.what_if.curve
    driver.finish()
    curve.views.setCurrentIndex(index := curve.views.findData("delta"))
    curve.views.activated.emit(index)
    driver.finish()
    curve.offer_views(("price", "dv01"), "dv01")
    curve.views.setCurrentIndex(curve.views.findData("dv01"))
    curve.redraw()
    driver.finish()
    assert curve.found and not curve.plot.lines
