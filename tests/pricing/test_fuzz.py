"""Damaged input gives a result or a clear refusal, and nothing else."""

import io
import os
import random
import re
import zipfile
from contextlib import suppress
from datetime import date
from pathlib import Path

import pytest

import pricing
from pricing import CaseError
from pricing.contracts.templates import TEMPLATES
from pricing.files.books import read_book
from pricing.files.pasted import pasted_points
from pricing.files.sheets import write_table
from pricing.files.tables import from_text
from pricing.solving import plan, task_of
from pricing.studies.sample_path import sample_path
from pricing.teaching.lessons import read_lesson
from workbench.examples import BOOK_TEMPLATE, examples, lessons

ROUNDS, SEED = int(os.environ.get("FUZZ_ROUNDS", "300")), int(os.environ.get("FUZZ_SEED", "1"))
WORDS = "0 -1 1e308 1e-320 nan inf 20000 true [] [[]] {} [[1]] [[0,0]] [0] 9999-12-31 0001-01-01 2026-12-18 12:30:00"
WORDS += (
    ' 2027-01-01T00:00:00Z 31.02.2027 "daily" "all" "floating" "99999Y" 1,250 (5) 5% ٣ ² ½ "" " \' , ; : = ( ) [ ] # **'
)
WORDS += " if else not S X_prev log( / \\ 1e-9 100 1e15 0x10 1_0 −"
PIECES = [each.encode() for each in (*WORDS.split(), "\n", "\t", "\0", " ", "9" * 400, "9" * 5000)] + [b"\xff"]
CASES = [path.read_bytes() for path in (*examples().values(), *sorted(Path(__file__).parents[1].glob("formats/1/*")))]


def damaged(data, rng):
    """Mostly whole values are replaced, since broken syntax seldom gets past the first check."""
    for _ in range(rng.choice([1, 1, 2, 4])):
        spans = [each.span() for each in re.finditer(rb'(?<== ).+|"[^"\n]*"|[\w.%-]+', data)] or [(0, 0)]
        start, end = rng.choice(spans) if rng.random() < 0.8 else sorted(rng.choices(range(len(data) + 1), k=2))
        other = data[slice(*rng.choice(spans))]
        data = data[:start] + rng.choice([rng.choice(PIECES), rng.choice(PIECES), other, b""]) + data[end:]
    return data


def damaged_case(rng):
    data, lines = rng.choice(CASES), rng.choice(CASES).splitlines(keepends=True)
    if rng.random() < 0.3:
        data = re.sub(rb"(?<=\]\n)", lambda _: rng.choice(lines) * (rng.random() < 0.4), data)
    return damaged(data, rng)


def damaged_workbook(whole, rng):
    if rng.random() < 0.15:
        return damaged(whole, rng)
    source, out = zipfile.ZipFile(io.BytesIO(whole)), io.BytesIO()
    hit = rng.choice([*source.namelist(), *["xl/worksheets/sheet1.xml"] * 8])
    with zipfile.ZipFile(out, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, damaged(source.read(name), rng) if name == hit else source.read(name))
    return out.getvalue()


def read_a_case(path, rng):
    path.write_bytes(damaged_case(rng))
    case = pricing.load(path)
    assert case.contract.describe()
    if rng.random() < 0.1:
        pricing.save(case, path)
        assert pricing.load(path) == case
    return plan(task_of(case))


def read_a_book(path, rng):
    path.write_bytes(damaged(BOOK_TEMPLATE.read_bytes(), rng))
    return trades_of(path)


def read_a_workbook(path, rng):
    if not (whole := path.with_suffix(".xlsx")).exists():
        rows = from_text(BOOK_TEMPLATE.read_text(), "", len).rows
        write_table(whole, [[float(cell) if cell.isdigit() else cell or None for cell in row] for row in rows])
    path.write_bytes(damaged_workbook(whole.read_bytes(), rng))
    return trades_of(path)


def trades_of(path):
    trades = read_book(path).trades
    for trade in trades:
        try:
            task_of(trade.case())
        except CaseError as error:
            assert trade.explain(error).startswith("Row")
    return trades


def read_formulas(path, rng):
    terms = {"type": "custom"} | rng.choice(TEMPLATES)[1]
    name = rng.choice([name for name in ("start", "update", "coupon", "ends_when", "payoff") if terms[name]])
    terms[name] = damaged(terms[name].encode(), rng).decode(errors="replace")
    case = pricing.load({"contract": terms, "market": {"spot": 100, "rate": 0.03, "volatility": 0.2}})
    return sample_path(task_of(case), 1)


def read_a_paste(path, rng):
    texts = [b"Tenor\tRate\n6M\t3,1%\n1Y\t3,4%\n", b"2026-10-30,98.4\n30.11.2026,101.7", b"1 2 5\n3 3.5 4"]
    try:
        return pasted_points(damaged(rng.choice(texts), rng).decode(errors="replace"), rates=rng.random() < 0.5)
    except ValueError as error:
        assert type(error) in (ValueError, CaseError) or type(error).__module__.startswith("pricing")
        assert str(error).endswith((".", "?"))


def read_a_lesson(path, rng):
    path.write_bytes(damaged(rng.choice(lessons()).read_bytes(), rng))
    return read_lesson(path)


@pytest.mark.parametrize(
    "read", [read_a_case, read_a_book, read_a_workbook, read_formulas, read_a_paste, read_a_lesson]
)
def test_damage_gives_a_result_or_a_refusal(read, tmp_path):
    results = 0
    for number in range(ROUNDS):
        with suppress(CaseError):
            results += bool(read(tmp_path / "input", random.Random(f"{SEED} {number}")))
    assert 0 < results < ROUNDS


def test_what_fuzzing_has_found(tmp_path):
    terms = pricing.load(examples()["term-sheet"]).to_dict()
    terms["contract"]["exercise_from"] = 10**400
    with pytest.raises(CaseError, match="exercise_from"):
        pricing.load(terms)
    terms["contract"] |= {"exercise_from": 0, "start_date": date.min}
    with pytest.raises(CaseError, match=r"start_date.*1900 to 2300"):
        pricing.load(terms)
    (path := tmp_path / "lesson.toml").write_text(
        'title = ""\ncase.method = ""\nsteps = [{text = "", set.method.h = 1}]'
    )
    with pytest.raises(CaseError, match="needs its section"):
        read_lesson(path)
    write_table(path := tmp_path / "book.xlsx", [["id", "type", "strike"]])
    data = bytearray(path.read_bytes())
    start = data.index(b"xl/workbook.xml") + len(b"xl/workbook.xml")
    data[start] = 0xFF  # No block of a deflated stream begins so.
    path.write_bytes(data)
    with pytest.raises(CaseError, match="cannot be read as a workbook"):
        read_book(path)
