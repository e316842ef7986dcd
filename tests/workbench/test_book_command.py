"""The options of `book`, `price` and `solve`, and outputs that cannot be written."""

import csv
import io
import json
import os
import shlex
import sys
from pathlib import Path

import pytest
from pytest import approx

from pricing import CaseError
from pricing.files.sheets import write_table
from tests.books import CALL, CALL_WITH_YIELD
from workbench.cli import commands as cli

MARKET = "[market]\nspot = 100\nrate = 0.05\nvolatility = 0.2\n"
CONTRACT = '[contract]\ntype = "vanilla"\nright = "call"\nstrike = 100\nmaturity = 1\n'


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gc.freeze", lambda: None)
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path / "home")
    (tmp_path / "home").mkdir()
    Path("market.toml").write_text(MARKET)
    Path("book.csv").write_text("cp,K,T\nC,100,1\n")

    def run(line):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as ended:
            patch.setattr("sys.argv", ["pricing-workbench", *shlex.split(line)])
            patch.setattr("sys.stdout", sys.stdout)
            cli.main()
        return ended.value.code, *capsys.readouterr()

    return run


def values(text):
    return [float(row["value"]) for row in csv.DictReader(io.StringIO(text))]


def test_a_refusal_names_options_that_work_as_they_are_printed(run):
    Path("book.csv").write_text("cp,K,T,Div p.a.,Deal size\nC,100,1,0.04,3\n")
    status, out, message = run("book book.csv --market market.toml")
    options = ['--column "dividend_yield=Div p.a."', '--column "quantity=Deal size"', '--ignore "Div p.a."']
    assert (status, out) == (2, "") and all(option in message for option in options)
    assert values(run(f"book book.csv --market market.toml {options[0]} {options[1]}")[1]) == approx(
        [3 * CALL_WITH_YIELD]
    )
    assert values(run(f"book book.csv --market market.toml {options[2]} --ignore 'deal size'")[1]) == approx([CALL])


@pytest.mark.parametrize(
    "options, words",
    [
        ("--column strike", "not FIELD=HEADING"),
        ("--column strike=K --ignore K", "also as ignored"),
        ("--column strike=K --column strike=T", "both chosen as strike"),
        ("--ignore Z", "no column named Z"),
        ("--market none.toml", "Cannot read none.toml"),
    ],
)
def test_a_faulty_option(run, options, words):
    status, _, message = run(f"book book.csv {options}")
    assert status == 2 and words in message


@pytest.mark.parametrize("own", ["", "[Market]\nspot = 7\nrate = 0\nvolatility = 1\ndividend_yield = 0.5\n"])
def test_a_market_stands_for_the_whole_of_a_cases_own(run, own):
    Path("case.toml").write_text(CONTRACT + own)
    Path("whole.toml").write_text(CONTRACT.replace("call", "put") + MARKET)
    for market in ("market.toml", "whole.toml"):
        assert json.loads(run(f"price case.toml --json --market {market}")[1])["price"] == approx(CALL)


def test_solve_takes_a_negative_price(run):
    forward = '[contract]\ntype = "custom"\nmaturity = 1\nobservations = 1\npayoff = "S - K"\nparameters = {K = 100}\n'
    Path("case.toml").write_text(forward + MARKET.replace("0.05", "0"))
    status, out, _ = run("solve case.toml K -1.5")
    assert (status, float(out)) == (0, approx(101.5, abs=1e-3))


@pytest.mark.parametrize(
    "line", ["book template -o {}.csv", "snapshot american-put {}.png", "report american-put {}.pdf"]
)
@pytest.mark.parametrize(
    "name, words",
    [("folder", "is a folder"), ("none/out", "no folder"), ("locked", "has it open"), ("shut/out", "folder cannot")],
)
def test_an_output_is_checked_before_any_work(run, monkeypatch, line, name, words):
    def refusing(method, is_refused):
        def call(path, *arguments, **options):
            if is_refused(path):
                raise PermissionError(13, "Permission denied")
            return method(path, *arguments, **options)

        return call

    Path("folder" + line[-4:]).mkdir()
    Path("shut").mkdir()
    Path("locked" + line[-4:]).touch()
    # As Windows refuses a file that is open elsewhere. Permissions alone would not stop an administrator.
    monkeypatch.setattr(Path, "open", refusing(Path.open, lambda path: path.stem == "locked"))
    monkeypatch.setattr(Path, "touch", refusing(Path.touch, lambda path: path.parent.name == "shut"))
    monkeypatch.setattr("workbench.cli.book.price_book", None)
    monkeypatch.setattr("workbench.shell.application.take_snapshot", None)
    status, _, message = run(line.format(name))
    assert status == 2 and words in message


def test_a_read_only_output_is_left_alone(run, monkeypatch):
    Path("out.csv").write_text("old")
    monkeypatch.setattr("os.access", lambda path, mode: Path(path).name != "out.csv" or mode != os.W_OK)
    status, _, message = run("book template -o out.csv")
    assert status == 2 and "read-only" in message and Path("out.csv").read_text() == "old"


@pytest.mark.parametrize("refused, saved", [("out.csv", "out-3.csv"), ("out", "home/out-2.csv"), ("", None)])
def test_results_survive_an_output_that_fails_after_the_pricing(run, monkeypatch, refused, saved):
    def write(path, rows):
        if str(path).startswith(refused):
            raise CaseError(f"Cannot save {path}: it is locked.")
        write_table(path, rows)

    Path("out-2.csv").write_text("another")
    monkeypatch.setattr("workbench.cli.book.write_table", write)
    status, out, message = run("book book.csv --market market.toml -o out.csv")
    assert status == 2 and (str(Path(saved).absolute()) if saved else "printed") in message
    assert values(Path(saved).read_text() if saved else out) == approx([CALL])
    assert Path("out-2.csv").read_text() == "another"
