import csv
import io
import multiprocessing
import os
import signal
import subprocess
import sys
from datetime import date

import openpyxl
import pytest

import pricing
from pricing import CaseError
from pricing.files.books import read_book
from pricing.files.sheets import write_table
from pricing.risk.book import Request, Shock, price_trade, price_trades
from pricing.risk.cluster import price_on_cluster
from pricing.risk.workers import price_book
from tests import rates
from tests.books import write_book
from tests.cases import case, option, price
from tests.random_cases import random_case
from workbench.examples import BOOK_TEMPLATE

CLEAN = """id,type,right,strike,maturity,observations,quantity,spot,rate,volatility,valuation_date
Zürich,asian,call,1250.5,2027-06-30,6,-1500,1300,0.035,0.25,2026-12-18
B,vanilla,put,1250,2027-03-04,,2000,1300,-0.005,0.25,2026-12-18
"""
EUROPEAN = """Exotics; as of December
;;
 ID ;Desk;TYPE;Right;Strike;Maturity;Observations;Quantity;Spot;Rate;Volatility;Valuation Date
Zürich;A;Asian;Call ;1.250,50;30.06.2027;6;(1.500);1.300;3,5%;25%;18.12.2026

B;A; Vanilla;PUT;1.250;04.03.2027;;2.000;1 300,00;(0,5%);25 %;18.12.2026
Total;;;;;;;500
"""
AMERICAN = """Trade ID\tcontract.type\tright\tStrike\tExpiry\tobservations\tQty\tspot\tRate (%)\tVol\tvaluationDate\tRho
Zürich\tasian\tcall\t$1,250.50\t6/30/2027\t6.0\t-1,500\t1,300\t3.5\t25%\t18-Dec-26\t-4
B\tvanilla\tput\t1,250\t3/4/27\tn/a\t2,000\t1,300\t-0.5\t.25\tDec 18, 2026\t7
"""


def book(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "book.csv").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    return read_book(tmp_path / "book.csv", **options)


def contents(found):
    return [(trade.id, trade.quantity, trade.case()) for trade in found.trades]


def command(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "workbench", *map(str, arguments)], capture_output=True, encoding="utf-8"
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("text", [EUROPEAN, AMERICAN, "sep=,\n" + CLEAN], ids=["european", "american", "sep"])
def test_files_as_people_save_them(tmp_path, text, encoding):
    expected = contents(book(tmp_path, CLEAN))
    assert expected[0][:2] == ("Zürich", -1500) and expected[1][2].contract.maturity == 76 / 365
    assert contents(book(tmp_path, text, encoding)) == expected


def test_a_guessed_code_page_and_unused_columns_are_told(tmp_path):
    notes = " ".join(book(tmp_path, EUROPEAN.replace("Desk", "Dividend yeild"), "cp1252").notes)
    assert "--encoding" in notes and "is it dividend_yield?" in notes
    assert book(tmp_path, CLEAN.replace("Zürich", "Московская биржа"), "cp1251").trades[0].id == "Московская биржа"


def test_a_workbook(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Notes on the type of trade"])
    sheet, rows = workbook.create_sheet("Trades"), list(csv.reader(io.StringIO(CLEAN)))
    for row in ([], ["Exotics"], rows[0]):
        sheet.append(row)
    sheet.append(
        ["Zürich", "asian", "call", 1250.5, date(2027, 6, 30), 6, -1500, 1300, 0.035, "25%", date(2026, 12, 18)]
    )
    sheet.append(rows[2])
    for broken in ("#N/A", "=1+5"):
        sheet.append([7, "asian", "call", 1, 1, broken, 1, 1, 0, 0.2])
    workbook.save(tmp_path / "book.xlsx")
    found = read_book(tmp_path / "book.xlsx")
    assert contents(found._replace(trades=found.trades[:2])) == contents(book(tmp_path, CLEAN))
    error, uncalculated = (price_trade(trade, Request()).status for trade in found.trades[2:])
    assert error.startswith("Row 6, column observations: ") and "#N/A" in error
    assert uncalculated.startswith("Row 7, column observations: ") and "calculated" in uncalculated.lower()


@pytest.mark.parametrize(
    "strike, maturity, words, settled, expected",
    [
        ("1,250", "1", "1250 or 1.25.*--decimal", {"decimal": "comma"}, (1.25, 1)),
        ("1.250", "1", "1250 or 1.25.*--decimal", {"decimal": "comma"}, (1250, 1)),
        ("1", "03/04/2027", "2027-04-03 or 2027-03-04.*--dates", {"dates": "mdy"}, (1, 76 / 365)),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(tmp_path, strike, maturity, words, settled, expected):
    text = "type;right;strike;maturity;spot;rate;volatility;valuation_date\n"
    text += f"vanilla;call;{strike};{maturity};2;3%;20%;2026-12-18"
    with pytest.raises(CaseError, match=words):
        contents(book(tmp_path, text))
    contract = book(tmp_path, text, **settled).trades[0].case().contract
    assert (contract.strike, contract.maturity) == expected


@pytest.mark.parametrize(
    "text, words",
    [
        ("", "no row of headings"),
        ("id,strike\n1,2", "no column named type"),
        ("type,spot,Spot\n1,2,3", "two columns"),
        ("id,type\n", "no trades"),
    ],
)
def test_what_is_no_book(tmp_path, text, words):
    with pytest.raises(CaseError, match=words):
        book(tmp_path, text)


def test_lists_and_curves_in_cells(tmp_path):
    text = "type;right;strike;maturity;observations;past_fixings;spot;rate;volatility;dividends\n"
    text += 'asian;call;100;1;"0,5; 1";99,5 101;100;"6M: 3%; 2: 3,5%";20%;[[0.25,1.5],[0.75,2]]'
    market = {"rate": [[0.5, 0.03], [2, 0.035]], "volatility": 0.2, "dividends": [[0.25, 1.5], [0.75, 2]]}
    expected, found = (
        case(option("asian", observations=[0.5, 1], past_fixings=[99.5, 101]), market),
        book(tmp_path, text).trades[0].case(),
    )
    assert (found.contract, found.market) == (expected.contract, expected.market)


def test_the_command_reports_bad_rows_and_prices_the_rest(tmp_path):
    bad = "=1+1,vanilla,call,1,1,,1,1,0,0.2,\nC,vanilla,call,abc,1,,1,1,0,0.2,\n"
    bad += "D,vanilla,call,1,5,1,,1,1,0,0.2,2026-12-18\nE,vanilla,call,1,1,4,1,1,0,0.2,\n"
    expected = [pricing.price(trade.case()).price for trade in book(tmp_path, CLEAN + bad).trades[:3]]
    done = command("book", tmp_path / "book.csv", "--greeks")
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    assert done.returncode == 1 and "3 of 6 rows failed" in done.stderr
    assert [float(row["price"]) for row in rows[:3]] == expected and float(rows[0]["value"]) == -1500 * expected[0]
    assert (rows[0]["id"], rows[2]["id"], rows[0]["status"]) == ("Zürich", "'=1+1", "ok") and 0 < float(
        rows[0]["delta"]
    ) < 1
    assert rows[3]["status"].startswith("Row 5, column strike: 'abc'") and not rows[3]["price"]
    assert "more cells than headings" in rows[4]["status"] and "Row 7, column observations" in rows[5]["status"]
    assert command("book", tmp_path / "book.csv", "-o", tmp_path / "book.csv").returncode == 2


def test_text_stays_text_in_a_workbook(tmp_path):
    write_table(tmp_path / "out.xlsx", [("id", "price"), ("=1+1", 2.5), ("http://x", float("nan"))])
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet[2]] == [("=1+1", "s"), (2.5, "n")]
    assert sheet["A3"].hyperlink is None and sheet["B3"].value is None


def test_the_template_prices_and_takes_a_scenario():
    trades = read_book(BOOK_TEMPLATE).trades
    lines = price_trades(trades, Request(True, Shock(-10, 5, 1)))
    assert {line.status for line in lines} == {"ok"}
    market = {"spot": 38.25, "rate": 0.045, "volatility": 0.37}
    moved = price(option("lookback", "put", "floating", 0.5, observations=26, extreme_so_far=42.5), market)
    assert lines[2].gain == pytest.approx(200 * (moved - lines[2].price))
    market = rates.HULL_WHITE | {"volatility": 0.01, "zero_curve": [[0.5, 0.04], [2, 0.046], [5, 0.05]]}
    assert lines[-1].gain == pytest.approx(400 * (rates.price(rates.note(12, window=4), market) - lines[-1].price))


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    trades = read_book(write_book(tmp_path_factory.mktemp("books") / "mixed.csv", 48)).trades
    lines = price_trades(trades, Request())
    assert [line.price for line in lines[1:10]] == [
        pricing.price(pricing.load(random_case(seed))).price for seed in range(1, 10)
    ]
    assert not any(line.failed for line in lines)
    return trades, lines


@pytest.mark.parametrize("killed", [False, True])
def test_processes_give_the_same_lines_even_if_one_dies(mixed, killed):
    trades, lines = mixed
    found = {}
    for index, line in price_book(trades, Request(), cores=2):
        found[index] = line
        if killed and len(found) == 24:
            multiprocessing.active_children()[0].kill()
    assert found == dict(enumerate(lines))
    assert not multiprocessing.active_children()


@pytest.mark.skipif(sys.platform == "win32", reason="It has no SIGKILL.")
def test_a_cluster_gives_the_same_lines_with_a_worker_killed(mixed):
    from distributed import Client, LocalCluster

    (trades, lines), found = mixed, {}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50)
    with cluster, Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))
        for index, line in price_on_cluster(trades, Request(), cluster.scheduler_address):
            found[index] = line
            if len(found) == 10:
                os.kill(victim, signal.SIGKILL)
        assert victim not in client.run(os.getpid).values()
        assert found == dict(enumerate(lines))
        done = command("book", "template", "--scheduler", cluster.scheduler_address)
    assert (done.returncode, done.stdout) == (0, command("book", "template").stdout)
