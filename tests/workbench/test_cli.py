import json
import os
import subprocess
import sys
import zipfile

import pytest
from PySide6.QtGui import QImage

import pricing
from tests.cases import case, option
from workbench.cli import commands as cli
from workbench.examples import examples
from workbench.log import log_path


def command(*arguments, cwd=None):
    headless = {name: value for name, value in os.environ.items() if "DISPLAY" not in name and "QT_" not in name}
    line = [sys.executable, "-m", "workbench", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, encoding="utf-8", env=headless | {"PYTHONUTF8": "1"}, cwd=cwd)


def test_price_as_json_has_the_results_names(tmp_path):
    printed = json.loads(command("price", "american-put", "--json", cwd=tmp_path).stdout)
    assert list(printed) == [
        "price",
        "error",
        "standard_error",
        "algorithm",
        "lattice",
        "steps",
        "seconds",
        "warnings",
        "figures",
        "reason",
    ]
    assert printed["price"] == pricing.price(pricing.load(examples()["american-put"])).price


def test_price_in_words(tmp_path):
    pricing.save(case(option(), {"volatility": 0.2}), tmp_path / "call.toml")
    done = command("price", tmp_path / "call.toml")
    assert done.returncode == 0
    assert "10.45058" in done.stdout


@pytest.mark.parametrize("name", ["price", "snapshot"])
def test_a_refused_case_exits_2_with_one_message(tmp_path, name):
    pricing.save(case(option(exercise="american"), algorithm="mc"), tmp_path / "bad.toml")
    done = command(name, "bad.toml", *(["out.png"] if name == "snapshot" else []), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "exercise" in done.stderr and "Traceback" not in done.stderr
    assert not (tmp_path / "out.png").exists()


def oversized(folder):
    """A command past each limit, and the words that name it."""
    terms = "[market]\nspot = 100\nrate = 0\nvolatility = 0.2\n[contract]\nmaturity = 1\n"
    asian = terms + 'type = "asian"\nright = "call"\nstrike = 100\n'
    cases = {
        "5 MB": asian + "#" * 5_000_000,
        "20,000": asian + "observations = 20001",
        "too deeply": asian + "observations = " + "[" * 100_000,
        "2,000": terms + f'type = "custom"\npayoff = "{"S + " * 500}S"',
        "50": terms + f'type = "custom"\npayoff = "{"(" * 51}S{")" * 51}"',
        "1,000,000": asian + "[method]\nsteps = 1000001",
        "1,000,000,000": asian + '[method]\nalgorithm = "mc"\npaths = 1e12',
        "GB": asian + '[method]\nalgorithm = "fsg"\nsteps = 100000',
    }
    for number, (words, text) in enumerate(cases.items()):
        (folder / f"{number}.toml").write_text(text)
        yield "price", f"{number}.toml", words
    (folder / "long.csv").write_text("id,type,strike,maturity,spot\n" + "a,vanilla,1,1,1\n" * 200_001)
    yield "book", "long.csv", "200,000"
    archive = zipfile.ZipFile(folder / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("xl/sharedStrings.xml", "w") as part:
        part.writelines(bytes(10**6) for _ in range(301))
    yield "book", "packed.xlsx", "300 MB"


def run_here(monkeypatch, capsys, *arguments):
    monkeypatch.setattr("sys.argv", ["pricing-workbench", *arguments])
    monkeypatch.setattr("gc.freeze", lambda: None)
    monkeypatch.setattr("sys.stdout", sys.stdout)
    with pytest.raises(SystemExit) as ended:
        cli.main()
    return ended.value.code, capsys.readouterr().err


def test_each_limit_is_named_in_one_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, file, words in oversized(tmp_path):
        with monkeypatch.context() as patch:
            status, message = run_here(patch, capsys, name, file)
        assert (status, message.count("\n")) == (2, 1) and words in message, message


@pytest.mark.parametrize(
    "line, words",
    [
        ("report deal.toml deal.toml", "End it in .pdf"),
        ("snapshot deal.toml deal.toml", "End it in .png"),
        ("book template -o deal.toml", "End it in .csv"),
        ("prise deal.toml", "Did you mean price?"),
        ("price deal", "Did you mean deal.toml?"),
        ("price trades.csv", "pricing-workbench book"),
    ],
)
def test_a_slip_is_explained_and_loses_nothing(tmp_path, monkeypatch, capsys, line, words):
    monkeypatch.chdir(tmp_path)
    pricing.save(case(option()), "deal.toml")
    (tmp_path / "trades.csv").touch()
    status, message = run_here(monkeypatch, capsys, *line.split())
    assert status == 2 and words in message
    assert pricing.load("deal.toml") == case(option())


def test_an_unexpected_error_goes_to_the_log(monkeypatch, capsys):
    monkeypatch.setattr("pricing.price", lambda _: 1 / 0)
    status, message = run_here(monkeypatch, capsys, "price", "american-put")
    assert status == 3 and str(log_path()) in message and "Traceback" not in message
    assert "ZeroDivisionError" in log_path().read_text()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no device that is always full")
def test_output_to_a_full_disk():
    with open("/dev/full", "w") as full:
        done = subprocess.run([sys.executable, "-m", "workbench", "examples"], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (2, b"The output cannot be used: No space left on device.\n")


def test_a_misspelt_example():
    done = command("price", "amercan-put")
    assert done.returncode == 2
    assert "Did you mean american-put?" in done.stderr


def test_snapshot_needs_no_display(tmp_path):
    done = command("snapshot", "textbook-put", tmp_path / "out.png", "--size", "1366x768", "--theme", "dark")
    picture = QImage(str(tmp_path / "out.png"))
    assert done.returncode == 0
    assert picture.size().toTuple() == (1366, 768)
    assert picture.pixelColor(2, 400).lightness() < 60


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_no_display_points_to_the_other_commands():
    done = command()
    assert done.returncode == 2
    assert "price" in done.stderr and "snapshot" in done.stderr


def test_solve_takes_a_market_from_another_file(tmp_path):
    (tmp_path / "market.toml").write_text("[market]\nspot = 100\nrate = 0.05\nvolatility = 0.4\n")
    solved = command("solve", "american-put", "volatility", 7.9744824, "--market", tmp_path / "market.toml")
    assert float(solved.stdout) == pytest.approx(0.25, abs=1e-5)
