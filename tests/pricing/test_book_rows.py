"""A book's rows: those that are no trades, stocks, a shared market, and every kind of cell."""

from datetime import date, datetime, time, timedelta

import pytest
from pytest import approx

from pricing import CaseError
from pricing.files.books import SharedMarket, read_market
from pricing.files.cells import Percentage, Unreadable
from pricing.risk.book import Shock
from tests.books import CALL, CALL_WITH_YIELD, MARKET, PUT, priced, read

HEAD = ["id", "quantity", "type", "right", "strike", "maturity", "spot", "rate", "volatility", "dividend_yield"]
ROW = ["a", 10.0, "vanilla", "call", 100.0, 1.0, 100.0, 0.05, 0.2, 0.04]
BROKEN = Unreadable("H3", "holds the error #N/A")


def changed(**cells):
    return [cells.get(name, cell) for name, cell in zip(HEAD, ROW, strict=True)]


def test_a_row_of_units_is_used_and_is_no_trade():
    book = read("id,cp,K,T,S,r,q,vol,qty", ",C/P,USD,days,USD,%,bp,% p.a.,'000", "a,C,100,365,100,5,400,20,2")
    assert [line.value for line in priced(book)] == approx([2000 * CALL_WITH_YIELD])
    assert "Passed over: row 2 (units)." in book.notes and "T as maturity in days" in book.notes[0]
    dated = read("cp,K,Expiry", ",$,dd/mm/yyyy", "C,100,03/04/2027", market=MARKET)
    assert dated.trades[0].case().contract.maturity == 106 / 365


@pytest.mark.parametrize(
    "total", [",,,,-1,,99", ",,,,5,,", ",,,,,,99", "Total,,,,7,,", ",,200,2,-1,,", "Desk total,,,,-1,,"]
)
def test_a_total_is_no_trade(total):
    book = read("id,cp,K,T,qty,desk,premium", "a,C,100,1,2,x,1", "b,P,100,1,-3,x,1", total, market=MARKET)
    assert [line.value for line in priced(book)] == approx([2 * CALL, -3 * PUT])
    assert "Passed over: row 4 (a total)." in book.notes


@pytest.mark.parametrize(
    "row", [",,100,1,2,", ",,,,7,", "b,,,,2,", ",,,,2,x", "Total,,90,1,2,", "Total,C,,1,2,", "#7,,100,1,2,", "b,C,,,,"]
)
def test_a_trade_with_cells_missing_fails_and_is_not_dropped(row):
    first, second = priced(read("id,cp,K,T,qty,desk", "a,C,100,1,2,x", row, market=MARKET))
    assert first.value == approx(2 * CALL) and second.failed and second.status.startswith("Row 3")


def test_a_rule_is_no_trade():
    book = read("cp,K,T", "C,100,1", "-----,=====,-----", market=MARKET)
    assert len(book.trades) == 1 and "Passed over: row 3 (a rule)." in book.notes


def test_titles_remarks_and_a_second_table():
    rows = ("Positions", "id,cp,K,T", "a,C,100,1", "id,cp,K,T", "Source: the back office", "id,cp,T,K", "b,C,1,100")
    book = read(*rows, market=MARKET)
    first, second = priced(book)
    assert first.price == approx(CALL) and "under other headings, in row 6" in second.status
    assert "row 1 (above the headings); row 4 (the headings again); row 5 (a remark)" in " ".join(book.notes)


def test_a_position_in_the_stock():
    book = read(
        "Instrument,Holding,OptionType,ExpirationDate,Strike,Vol",
        "Stock,-30,,,0,0.3",
        "Option,1,Call,12/18/2027,100,",
        "Stock,1,,,90,",
        market=MARKET,
    )
    stock, call, struck = priced(book, greeks=True, shock=Shock(-10, 5, 1, 30))
    assert (stock.status, stock.price, stock.value, stock.gain) == ("ok", 100, -3000, 300)
    assert (stock.greeks.delta, stock.greeks.gamma, stock.greeks.vega, stock.greeks.theta) == (1, 0, 0, 0)
    assert call.price == approx(CALL) and struck.status == "ok: Strike is not used: a stock has no strike."
    assert "Vol in row 2" in " ".join(book.notes)
    assert "column spot: A value is needed" in priced(read("type,qty", "stock,5"))[0].status


def test_a_rows_own_cells_win_over_the_shared_market():
    market = SharedMarket({**MARKET.fields, "dividend_yield": "4%", "volatility": 0.9}, "market.toml")
    book = read("cp,K,T,q,vol", "C,100,1,,0.2", "C,100,1,0,0.2", market=market)
    assert [line.price for line in priced(book)] == approx([CALL_WITH_YIELD, CALL])
    assert "No row takes these from market.toml: volatility." in book.notes


def test_stocks_and_rates_never_take_each_others_volatility():
    head = "type,right,strike,maturity,periods,period,spot,rate,volatility,mean_reversion,zero_curve"
    call, note = "vanilla,call,100,2027-12-18,,,100,5%,{},,", "rate_note,,,,4,0.5,,,{},0.1,3%"
    book = read(head, call.format(""), note.format(""), note.format("1%"), market=MARKET)
    lines = priced(book)
    assert lines[0].price == approx(CALL) and "column volatility: A value is needed" in lines[1].status
    assert book.trades[2].case().market.volatility == 0.01 and "cannot price rows 3-4" in book.notes[-1]
    rates = SharedMarket({"model": "hull_white", "volatility": 0.01, "valuation_date": date(2026, 12, 18)}, "rates")
    book = read(head, call.format(""), call.format("20%"), note.format(""), market=rates)
    lines = priced(book)
    assert "column volatility: A value is needed" in lines[0].status and lines[1].price == approx(CALL)
    assert book.trades[2].case().market.volatility == 0.01


@pytest.mark.parametrize(
    "text, words",
    [
        ("spot = 100", r"no \[market\] table"),
        ("[market]\nvolatilty = 0.2", "Did you mean volatility"),
        ("[market]\nrate = 5", "market.rate: 5 would be 500%"),
        ("format = 99\n[market]\nspot = 1", "format 99"),
    ],
)
def test_a_faulty_market_is_refused_once(tmp_path, text, words):
    (tmp_path / "market.toml").write_text(text)
    with pytest.raises(CaseError, match=words):
        read_market(tmp_path / "market.toml")


@pytest.mark.parametrize(
    "heading, units", [("Volatility (%)", []), ("volatility", [[*[""] * 8, "%"]]), ("volatility", [])]
)
def test_a_percentage_is_never_scaled_again(heading, units):
    book = read([*HEAD[:8], heading, HEAD[9]], *units, changed(volatility=Percentage(1.2)))
    assert priced(book)[0].price == approx(43.6426, abs=5e-5)


def test_bare_numbers_under_a_percent_sign():
    head = [*HEAD[:8], "Volatility (%)", "Yield (%)"]
    book = read(head, changed(volatility=20.0, dividend_yield=0.5), ROW, changed(strike=Percentage(1.0)))
    assert book.trades[0].case().market.dividend_yield == 0.005
    assert "0.2 could be 0.2% or 20%" in priced(book)[1].status and "100% is a percentage" in priced(book)[2].status


def test_percentages_without_their_sign_are_read_by_the_whole_column():
    book = read("cp,K,T,S,r,q,vol", "C,100,1,100,5,0.5,20", "C,100,1,100,0.1,0,25")
    markets = [trade.case().market for trade in book.trades]
    assert [(each.rate, each.dividend_yield, each.volatility) for each in markets] == [
        (0.05, 0.005, 0.2),
        (0.001, 0, 0.25),
    ]
    good, slip = priced(read(HEAD, ROW, changed(volatility=20.0)))
    assert good.price == approx(CALL_WITH_YIELD) and "probably a percentage" in slip.status


@pytest.mark.parametrize("name", HEAD)
def test_an_unreadable_cell_fails_its_row_and_takes_no_default(name):
    bad, good = priced(read(HEAD, changed(**{name: BROKEN}), ROW, market=MARKET))
    assert (bad.price, bad.status.split(" Also")[0]) == (None, f"Row 2, column {name}: {BROKEN}.")
    assert good.price == approx(CALL_WITH_YIELD)


@pytest.mark.parametrize("heading, fails", [("q", True), ("exercise_style", True), ("Side", True), ("P&L", False)])
def test_a_column_that_is_all_unreadable(heading, fails):
    (line,) = priced(read([*HEAD[:-1], heading], changed(dividend_yield=BROKEN)))
    assert (str(BROKEN) in line.status, line.price) == (fails, None if fails else approx(CALL))


@pytest.mark.parametrize(
    "cell",
    [
        time(12),
        timedelta(1),
        date(1900, 1, 1),
        datetime(2027, 1, 1, 9),
        True,
        float("nan"),
        float("inf"),
        1e308,
        "[",
        ":",
    ],
    ids=str,
)
def test_no_cell_ends_the_book(cell):
    head = [*HEAD, "observations", "past_fixings", "dividends", "side", "multiplier", "exercise", "parameters", "note"]
    good = [*changed(type="asian"), 1.0, "", "", "buy", 1.0, "european", "", ""]
    rows = [[*good[:at], cell, *good[at + 1 :]] for at in range(len(head))]
    lines = priced(read(head, good, *rows))
    # With one fixing, at maturity, an Asian is the plain call.
    assert lines[0].price == approx(CALL_WITH_YIELD, abs=1e-3) and len(lines) == len(head) + 1
    assert not [line.status for line in lines if "unexpected" in line.status]


def test_a_word_for_unknown_takes_the_default_only_with_a_warning():
    head = "type,right,strike,maturity,exercise,barrier,dividend_yield"
    rows = (f"vanilla,call,100,2027-12-18,{cells}" for cells in ("n/a,,", ",,N/A", ",n/a,-"))
    assert [line.status for line in priced(read(head, *rows, market=MARKET))] == [
        "ok: exercise is 'n/a', and was taken as european.",
        "ok: dividend_yield is 'N/A', and was taken as none.",
        "ok",
    ]


@pytest.mark.parametrize(
    "name, cell, expected",
    [
        ("maturity", datetime(2027, 2, 22, 18), datetime(2027, 2, 22, 18)),
        ("maturity", "22/02/2027 18:00", "2027-02-22 18:00"),
        ("observations", "2027-02-22 18:00", ["2027-02-22 18:00"]),
        ("observations", "2027-02-22 18:00,2027-03-22T09:30", ["2027-02-22 18:00", "2027-03-22 09:30"]),
        ("observations", "2027-02-22 18:00 2027-03-22", ["2027-02-22 18:00", "2027-03-22"]),
        ("observations", "3M; 6M", ["3M", "6M"]),
        ("observations", "month_end", "month_end"),
        ("dividends", "2027-02-22 18:00: 1.5; 6M: 2", [["2027-02-22 18:00", "1.5"], ["6M", "2"]]),
    ],
)
def test_times_of_day_and_tenors_pass_through(name, cell, expected):
    cells = read(["type", "right", name], ["asian", "call", cell]).trades[0].cells
    assert cells.get(f"contract.{name}", cells.get(f"market.{name}")) == expected
