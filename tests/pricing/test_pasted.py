"""Curves and price histories, pasted or imported."""

from datetime import date

import pytest

from pricing.case.fields import dated_values, payments
from pricing.files.pasted import imported_points, pasted_points
from pricing.models.registry import MARKETS
from tests.workbooks import Formatted, Page, write_workbook

CLOSES = [[date(2026, 3, 12), 1201.5], [date(2026, 3, 16), 1210.25]]
HISTORIES = {
    "yahoo": (
        "Date,Open,High,Low,Close,Adj Close,Volume\n2026-03-11,null,null,null,null,null,null\n"
        "2026-03-12,1,2,3,1201.5,9,700\n2026-03-13,null,null,null,null,null,null\n2026-03-16,1,2,3,1210.25,9,800\n",
        "column Close. Skipped 2 rows with no value: 2026-03-11, 2026-03-13.",
    ),
    "yahoo's page": (
        "Date\tOpen\tAdj Close**\tClose*\nMar 16, 2026\t1\t2\t1,210.25\nMar 13, 2026\t0.25 Dividend\n"
        "Mar 12, 2026\t1\t2\t1,201.50\n*Close price adjusted for splits.\n",
        "column Close*. Skipped 1 row with no value: Mar 13, 2026. Skipped 1 row with no date",
    ),
    "yfinance": (
        "Price,Adj Close,Close,High\nTicker,7203.T,7203.T,7203.T\nDate,,,\n"
        "2026-03-12 00:00:00+09:00,9,1201.5,2\n2026-03-16 00:00:00+09:00,9,1210.25,2\n",
        "column Close 7203.T.",
    ),
    "timestamps": ("Date,Close\n2026-03-12 23:00:00-05:00,1201.5\n2026-03-16T00:00:00Z,1210.25", "column Close."),
    "nasdaq": (
        "Date,Close/Last,Volume,Open\n03/16/2026,$1210.25,800,$1\n03/12/2026,$1201.50,700,$1\n",
        "column Close/Last.",
    ),
    "stooq": ("Data,Otwarcie,Zamkniecie,Wolumen\n2026-03-12,1,1201.5,7\n2026-03-16,1,1210.25,8\n", "Zamkniecie"),
    "stooq in bulk": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>\nX.US,D,20260312,000000,1,1201.5,20250101\n"
        "X.US,D,20260316,000000,1,1210.25,8\n",
        "<CLOSE>",
    ),
    "investing": (
        '"Date","Price","Open","Vol.","Change %"\n"03/16/2026","1,210.25","1","2.1M","0.73%"\n'
        '"03/12/2026","1,201.50","1","","-0.10%"\n',
        "column Price.",
    ),
    "fred": ("DATE,SP500\n2026-03-12,1201.5\n2026-03-13,.\n2026-03-14,\n2026-03-16,1210.25\n", "SP500. Skipped 2 rows"),
    "german": (
        "Kurse\nDatum;Erster;Schlusskurs;Stücke\n16.03.2026;1,5;1.210,25;8\n12.03.2026;1,5;1.201,50;7\n",
        "Schlusskurs",
    ),
    "indexed": (",Date,Prev Close,Close\n0,2026-03-12,1,1201.5\n1,2026-03-16,2,1210.25\n", "column Close."),
    "adjusted only": ("Date,Open,Adj Close\n2026-03-12,1,1201.5\n2026-03-16,2,1210.25\n", "column Adj Close."),
}


@pytest.mark.parametrize("field", [None, dated_values()], ids=["unsaid", "fixings"])
@pytest.mark.parametrize("name", HISTORIES)
def test_price_histories(tmp_path, name, field):
    text, words = HISTORIES[name]
    (path := tmp_path / "history.csv").write_text(text, "utf-8")
    found = imported_points(path, rates=False, field=field)
    assert found.points == CLOSES and words in found.note
    assert pasted_points(text, rates=False, field=field) == found


@pytest.mark.parametrize(
    "text, words",
    [
        ("Date,Bid,Ask\n2026-03-12,1,2", "unclear which column holds the values: Bid, Ask"),
        ("Price,Close,Close\nTicker,A,B\nDate,,\n2026-03-12,1,2", "Close A, Close B"),
        ("Trade date,Value date,Close\n2026-03-12,2026-03-16,2", "dates: Trade date, Value date"),
        ("2026-03-12,1,2\n2026-03-13,1,2", "3 cells, and no headings"),
        ("Date,Open,Close\n2026-03-12,1,2\n2026-03-13,1,201.5,2", "more cells than headings"),
        ("Date,Open,Close\n2026-03-12,1,\n2026-03-13,1,", "Close is empty"),
        ("Date,Close\n2026-03-12 10:00,1\n2026-03-12 11:00,2", "2026-03-12 is listed twice"),
        ("Date,Close\n03/04/2026,1\n03/05/2026,2", "could be 2026-04-03 or 2026-03-04"),
        ("Date,Close\n2026-03-12,#N/A\n2026-03-13,2", "Cell B2 holds the error #N/A"),
        ("Date,Close\n2026-03-12,1\n2026-03-13,shut\n2026-03-16,2", "'shut' is not a number"),
        ("#REF!\t3\n2\t4", "Cell A1 holds"),
        ("ON\t3\n6M\t4", "'ON' is not a number"),
        ("3M\t\n6M\t4", "'3M' has 1 cell"),
    ],
)
def test_what_is_unclear_is_refused(text, words):
    with pytest.raises(ValueError, match=words):
        pasted_points(text, rates=False)


def test_a_history_is_not_taken_for_dividends():
    with pytest.raises(ValueError, match="7 columns: Date, Open"):
        pasted_points(HISTORIES["yahoo"][0], rates=False, field=payments("Dividends", ""))


def test_headings_say_which_column_holds_the_times():
    assert pasted_points("Rate\tYears\n3\t1\n4\t2", rates=True).points == [[1, 0.03], [2, 0.04]]
    assert pasted_points("Pillar\t1 year rate\n1\t3\n2\t4", rates=True).points == [[1, 0.03], [2, 0.04]]


def test_an_error_in_another_column_does_no_harm():
    assert pasted_points("Date,Open,Close\n2026-03-12,#N/A,1201.5", rates=False).points == CLOSES[:1]


@pytest.mark.parametrize("ending", ["xlsx", "xls"])
def test_percentages_in_a_workbook(tmp_path, ending):
    def imported(*levels, rates=True):
        page = Page([["Years", "Volatility (%)"], *([years, level] for years, level in enumerate(levels, 1))])
        return imported_points(write_workbook(tmp_path / f"curve.{ending}", page), rates=rates)

    found = imported(Formatted(0.28, "0%"), Formatted(0.26, "0.0%"), Formatted(24, '0"%"'), 23)
    assert found == ([[1, 0.28], [2, 0.26], [3, 0.24], [4, 0.23]], "")
    with pytest.raises(ValueError, match=r"0\.26% or 26%"):
        imported(Formatted(0.28, "0%"), 0.26)
    with pytest.raises(ValueError, match="Cell B2 has a formula"):
        imported("=1/4", 26)
    with pytest.raises(ValueError, match="'2%' is not a number"):
        imported(Formatted(0.02, "0%"), rates=False)


def test_small_rates_without_a_sign_are_told():
    text, volatility = "1\t0.28\n2\t0.26", MARKETS["black_scholes"].abouts()["volatility"]
    points, note = pasted_points(text, rates=True, field=volatility)
    assert points == [[1, 0.28], [2, 0.26]] and "0.28 is 28%" in note
    points, note = pasted_points(text, rates=True)
    assert points == [[1, 0.0028], [2, 0.0026]] and "0.28 is 0.28%" in note
    assert pasted_points("Years\tRate (%)\n1\t0.1", rates=True) == ([[1, 0.001]], "")


def test_a_point_may_group_thousands_where_the_mark_is_a_comma():
    with pytest.raises(ValueError, match=r"1250 or 1\.25"):
        pasted_points("12.03.2026\t1.250", rates=False, decimal="comma")


def test_an_import_passes_on_the_files_note(tmp_path):
    (path := tmp_path / "curve.csv").write_bytes("Échéance;Taux\n1;3,5\n".encode("cp1252"))
    assert "not UTF-8, and was read as cp1252" in imported_points(path, rates=True).note
