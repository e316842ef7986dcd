"""The Book tab's step for columns, and its shared market."""

from PySide6.QtWidgets import QToolButton
from pytest import approx

from tests.books import CALL, CALL_WITH_YIELD

DOUBTFUL = "cp,K,T,S,r,vol,Div,Size,Trader\nC,100,1,100,5%,20%,0.04,3,North\n"


def open_book(driver, path, text):
    path.write_text(text)
    driver.window.views.show_view("book")
    driver.window.views.book.open(path)
    driver.finish()
    return driver.window.views.book


def pick(driver, heading, text):
    box = driver.window.views.book.columns.rows[heading].box
    box.setCurrentIndex(box.findText(text))
    box.activated.emit(box.currentIndex())
    driver.finish()


def values(driver):
    driver.finish()
    return [line.value for _, line in sorted(driver.window.views.book.lines.items())]


def test_pricing_waits_for_answers_which_are_remembered(start, tmp_path):
    driver = start()
    view = open_book(driver, tmp_path / "monday.csv", DOUBTFUL)
    page = view.columns
    assert page.isVisible() and not page.accept.isEnabled() and not view.lines
    assert [name for name, row in page.rows.items() if row.property("doubtful")] == ["Div", "Size"]
    assert "dividend yield?" in page.rows["Div"].reading.text() and page.rows["Trader"].samples.text() == "North"
    page.rows["Div"].answers.findChild(QToolButton).click()
    driver.finish()
    assert not page.accept.isEnabled()
    pick(driver, "Size", "Quantity")
    assert not view.lines
    page.accept.click()
    assert values(driver) == approx([3 * CALL_WITH_YIELD]) and view.sheet.isVisible()

    driver = start()
    view = open_book(driver, tmp_path / "tuesday.csv", "SIZE,cp,K,T,S,r,vol,Div,Trader\n5,C,100,1,100,5%,20%,0.04,x\n")
    assert values(driver) == approx([5 * CALL_WITH_YIELD]) and "your choices" in view.message.text()
    view.columns_button.click()
    pick(driver, "Div", "Ignore")
    view.columns_button.click()
    assert values(driver) == approx([5 * CALL])
    view.columns_button.click()
    view.columns.forget.click()
    assert not values(driver) and not view.columns.accept.isEnabled()


def test_a_book_of_unknown_headings_can_be_mapped(start, tmp_path):
    driver = start()
    view = open_book(driver, tmp_path / "book.csv", "Was,Kurs,Wieviel\nStock,40,5\n")
    for heading, text in {"Was": "Type", "Wieviel": "Spot", "Kurs": "Spot"}.items():
        pick(driver, heading, text)
    assert view.columns.rows["Wieviel"].box.currentText() == "Ignore"
    view.columns.accept.click()
    assert values(driver) == [40]


def test_a_shared_market_and_a_stock_in_the_totals(start, tmp_path):
    (tmp_path / "market.toml").write_text("[market]\nspot = 100\nrate = 0.05\nvolatility = 0.2")
    driver = start()
    driver.window.views.book.greeks.setChecked(True)
    view = open_book(driver, tmp_path / "book.csv", "type,qty,K,T,spot\nStock,10,,,100.0\nCall,-10,100,1,\n")
    assert "1 failed" in view.totals.text()
    view.market_button.open(tmp_path / "market.toml")
    assert values(driver) == approx([1000, -10 * CALL])
    headings, *_, totals = view.sheet.table()
    assert totals[headings.index("Delta")] == approx(10 - 10 * 0.636831, abs=1e-4)  # The call's is N(0.35).
    for field, text in {"spot": "100", "rate": "5", "volatility": "20", "dividend_yield": "4"}.items():
        driver.type(f"market.{field}", text)
    view.market_button.take_from_the_case()
    driver.type("market.dividend_yield", "9")
    view.run()
    assert values(driver) == approx([1000, -10 * CALL_WITH_YIELD])
