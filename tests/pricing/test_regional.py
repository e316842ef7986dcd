"""Decimal marks and code pages."""

import locale
import sys
import warnings
from datetime import date

import pytest

import pricing
from pricing.files import code_pages, regional
from pricing.files.books import read_book
from pricing.files.pasted import imported_points, pasted_points
from pricing.files.sheets import Figures, as_text, write_table

by_environment = pytest.mark.skipif(sys.platform in ("win32", "darwin"), reason="The system is asked instead.")
CASE = (
    'format = 1\r\nname = "{0}" # {0}\r\n[contract]\r\ntype = "vanilla"\r\nright = "call"\r\nstrike = 100.0\r\n'
    'maturity = 1.0\r\n[market]\r\nmodel = "black_scholes"\r\nspot = 100.0\r\nrate = 0.05\r\nvolatility = 0.2\r\n'
)


@pytest.fixture
def machine(monkeypatch):
    def machine(page):
        monkeypatch.setattr(code_pages, "own_code_page", lambda: page)

    machine("cp1252")
    return machine


@pytest.fixture
def path(tmp_path, machine):
    return tmp_path / "case.toml"


def changed(case, **top):
    fields = case.to_dict() | top
    fields["contract"]["strike"] = 105.0
    return pricing.load(fields)


@by_environment
@pytest.mark.parametrize(
    "name, mark, page",
    [
        ("C", "point", "cp1252"),
        ("de_DE.UTF-8", "comma", "cp1252"),
        ("de_CH.UTF-8", "point", "cp1252"),
        ("es_MX", "point", "cp1252"),
        ("pl_PL.UTF-8", "comma", "cp1250"),
        ("ja_JP.UTF-8", "point", "cp932"),
        ("zh_TW.UTF-8", "point", "cp950"),
    ],
)
def test_a_locales_name_gives_its_settings(monkeypatch, name, mark, page):
    before = locale.setlocale(locale.LC_ALL)
    monkeypatch.setenv("LC_ALL", name)
    assert (regional.decimal_mark(), regional.own_code_page(), locale.setlocale(locale.LC_ALL)) == (mark, page, before)


@by_environment
def test_a_file_takes_the_machines_mark_and_standard_output_does_not(monkeypatch, tmp_path):
    monkeypatch.delenv("LC_ALL", raising=False)
    monkeypatch.setenv("LC_NUMERIC", "fr_FR.UTF-8")
    rows = [("id", "price"), ("1.10", -2.5)]
    write_table(path := tmp_path / "out.csv", rows)
    assert path.read_text() == "id;price\n1.10;-2,5\n" and as_text(rows) == "id,price\n1.10,-2.5\n"
    write_table(path, rows, decimal="point")
    assert path.read_text() == as_text(rows)


def test_figures_take_the_mark_and_other_text_does_not():
    texts = "+1.8", "1,234.5", "3.5%", "-1e-05", "12.827 ± 0.002", "0.5 years", "18.12.2026", "=1.5"
    written = as_text([[*map(Figures, texts), 7, float("nan")]], "|", "comma")
    assert written == "+1,8|1234,5|3,5%|-1e-05|12,827 ± 0,002|0,5 years|18.12.2026|'=1.5|7|\n"


@pytest.mark.parametrize("decimal", ["point", "comma"])
@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx"])
@pytest.mark.parametrize("points", [[[1.125, 101.375]], [[date(2027, 1, 4), -1.5e-05], [date(2027, 2, 4), 1250.0]]])
def test_what_is_exported_reads_back(tmp_path, decimal, ending, points):
    write_table(path := tmp_path / f"out.{ending}", [("time", "value"), *points], decimal=decimal)
    assert imported_points(path, rates=False).points == points
    assert pasted_points(as_text(points, "\t", decimal), rates=False, decimal=decimal).points == points
    write_table(path, [("id", "type", "quantity"), ("1.10", "vanilla", 2.125)], decimal=decimal)
    assert [(trade.id, trade.quantity) for trade in read_book(path).trades] == [("1.10", 2.125)]


@pytest.mark.parametrize(
    "own, page, name",
    [
        ("cp1250", "cp1250", "Győr"),
        ("cp1254", "cp1254", "İş Bankası"),
        ("cp932", "cp932", "ﾄﾖﾀ"),
        ("cp1252", "cp1252", "Société Générale Nº 5"),
        ("cp1252", "cp1250", "Łódź"),
        ("cp1252", "cp1251", "Газпром"),
        ("cp1252", "cp932", "日経平均の予定表"),
        ("cp1252", "cp932", "ソ"),
        ("cp1251", "cp1252", "Zürich"),
    ],
)
def test_a_case_in_a_code_page_is_read_told_and_kept(path, machine, own, page, name):
    machine(own)
    path.write_bytes(before := CASE.format(name).encode(page))
    case = pricing.load(path)
    assert case.name == name and f"was read as {page}" in pricing.price(case).warnings[0]
    pricing.save(changed(case), path)
    assert path.read_bytes() == before.replace(b"strike = 100", b"strike = 105")


def test_a_wrong_guess_is_saved_back_as_it_was(path):
    path.write_bytes(CASE.format("Győr").encode("cp1250"))
    case = pricing.load(path)
    assert case.name == "Gyõr"
    with warnings.catch_warnings(action="error"):
        pricing.save(case, path)
        assert path.read_bytes() == CASE.format("Győr").encode("cp1250")
        pricing.save(changed(case, name="Győr 東京"), path)
    assert pricing.load(path).name == "Győr 東京" and "# Győr" in path.read_text("cp1250")


def test_saving_a_guess_elsewhere_warns(path):
    path.write_bytes(CASE.format("Győr").encode("cp1250"))
    with pytest.warns(UnicodeWarning, match=r"read as cp1252\. other\.toml now holds"):
        pricing.save(pricing.load(path), path.with_name("other.toml"))


def test_a_file_that_cannot_stay_in_its_code_page_is_kept_beside_the_new_one(path):
    for copy in ("case.toml.original", "case.toml.original1"):
        path.write_bytes(before := CASE.format("Zürich").replace('"call"', "“call”").encode("cp1252"))
        with pytest.warns(UnicodeWarning, match=f"is now UTF-8. The file as it was is {copy}"):
            pricing.save(pricing.load(path), path)
        assert path.with_name(copy).read_bytes() == before and "Zürich" in path.read_text("utf-8")
