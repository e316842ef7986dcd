import math
import re

import pytest
from hypothesis import given, settings

import pricing
from pricing import CaseError
from pricing.monitor import SILENT
from pricing.solving import settled, task_of
from pricing.teaching import paths
from pricing.teaching.frames import backward_frames, forward_frames
from pricing.teaching.lessons import read_lesson, work
from pricing.teaching.small import Small
from tests import rates
from tests.cases import OPTIONS, option, price, small_trees, task
from tests.pricing.test_custom import custom
from workbench.examples import lessons


@settings(max_examples=60)
@given(small_trees(types=(*OPTIONS, "convertible")))
def test_a_small_lattice_with_every_state_is_the_full_tree(tree):
    contract, market, method = tree
    if not settled(task(contract, market)):
        small = Small(task(contract, market, **method), method["steps"], 10**6)
        assert small.price == pytest.approx(price(contract, market, algorithm="full_tree", **method), abs=1e-8)


@pytest.mark.parametrize(
    "contract",
    [
        option("asian", "put", exercise="american"),
        custom("X - S", 5, update="X / 2 + S", coupon="1", exercise="american"),
    ],
)
def test_each_frames_sum_adds_up_as_written(contract):
    small = Small(task(contract), 5, 3)
    frames = list(backward_frames(small))
    assert frames[-1].value == small.price == pytest.approx(price(contract, algorithm="full_tree", steps=5), rel=0.03)
    assert any("between the kept states" in row[-1] for frame in frames for row in frame.rows)
    for frame in (each for each in frames if each.rows):
        discount, *terms, total = map(float, re.findall(r"-?[\d.]+", frame.lines[0]))
        assert discount * sum(map(math.prod, zip(terms[::2], terms[1::2], strict=True))) == pytest.approx(
            total, abs=0.02
        )


def test_state_prices_add_up_to_the_zero_bond():
    frames = list(forward_frames(Small(task_of(rates.case(rates.note(4, 1))), 4, 3)))
    assert sum(each.value for each in frames if each.step == 4) == pytest.approx(rates.bond(rates.HULL_WHITE, 4))


def test_a_drawn_path_and_its_shifts():
    small = Small(task(option("asian", exercise="american")), 6, 999)
    nodes = paths.through(small, paths.through(small, [0] * 7, 3, 3), 6, 3)
    assert nodes == [0, 1, 2, 3, 3, 3, 3]
    stops, up = paths.follow(small, nodes), math.exp(0.3 / math.sqrt(6))
    assert stops[-1].state == pytest.approx(100 * (2 + 2 * up + 2 * up**2 + up**3) / 7)
    assert paths.first_stop(stops) == 5 and paths.paid(small, nodes, early=True) == pytest.approx(stops[5].state - 100)
    rotations = paths.shifts(small, nodes)
    assert rotations[1] == [0, 1, 2, 2, 2, 2, 3] and {each[-1] for each in rotations} == {3}


@pytest.mark.parametrize(
    "drifts, volatilities, rank, reduces",
    [
        ({"S": "r * S", "Z": "r - v**2 / 2"}, {"S": "v * S", "Z": "v"}, 2, True),
        ({"S": "r * S", "A": "(S - A) / t"}, {"S": "v * S", "A": 0}, 3, False),
        ({"S": "r * S", "Y": "r * Y"}, {"S": "v * S", "Y": "2 * v * Y / S"}, 3, False),
        # The square of a Brownian motion has the drift 1, and only the correction shows that it reduces.
        ({"W": "0", "Y": "1"}, {"W": "1", "Y": "2 * W"}, 2, True),
        ({"x": "0", "y": "0", "area": "0"}, {"x": ["1", "0"], "y": ["0", "1"], "area": ["-y", "x"]}, 4, False),
        ({"x": "0", "y": "0", "product": "0"}, {"x": ["1", "0"], "y": ["0", "1"], "product": ["y", "x"]}, 3, True),
        ({"a": "0", "b": "a", "c": "b", "d": "c"}, {"a": "1", "b": "0", "c": "0", "d": "0"}, 5, False),
        ({"W": "0", "Y": "exp(W) / 2"}, {"W": "1", "Y": "sqrt(exp(2 * W))"}, 2, True),
    ],
)
def test_holonomy(drifts, volatilities, rank, reduces):
    found = pricing.holonomy(drifts, volatilities)
    assert (found.rank, found.reduces) == (rank, reduces)


def test_the_stratonovich_correction_and_the_bracket_are_written_out():
    found = pricing.holonomy({"S": "r * S", "Y": "S"}, {"S": "v * S", "Y": "0"})
    assert (found.correction, found.brackets) == (("-S*v**2/2", "0"), {"[B0, B1]": ("0", "0", "-S*v")})


@pytest.mark.parametrize(
    "drift, words",
    [("max(S, 1)", "smooth"), ("__import__('os')", "no function"), ("9 ** 9 ** 9", "power"), ("1 / 0", "no finite")],
)
def test_holonomy_refusals(drift, words):
    with pytest.raises(CaseError, match=words):
        pricing.holonomy({"S": drift}, {"S": "1"})


@pytest.mark.parametrize(
    "steps, words",
    [('[[steps]]\ntxt = "x"', "steps 1 text"), ('[[steps]]\ntext = "x"\nset.market.spot = -1', "step 1: market.spot")],
)
def test_a_faulty_lesson_is_named(tmp_path, steps, words):
    start = 'title = "T"\ncase.market = {spot = 1, rate = 0, volatility = 0.1}\n'
    start += 'case.contract = {type = "custom", maturity = 1, payoff = "S"}\n'
    (tmp_path / "lesson.toml").write_text(start + steps)
    with pytest.raises(CaseError, match=words):
        read_lesson(tmp_path / "lesson.toml")


@pytest.mark.parametrize(
    "right, wrong, words",
    [
        ("{american:.4f}", "{amercan:.4f}", "Did you mean american"),
        ("{premium:.3f}", "{premium:3.f}", "step 2.*not a figure's place"),
        ('show = "exercise"', 'show = "exercise"\nview = "shar"', "Did you mean share"),
        ("set.contract.exercise", "set.exercise", "figure european.*needs its section"),
        ("share == 0", "shar == 0", "shar"),
    ],
)
def test_a_slip_in_a_lesson_is_named_when_it_is_opened(tmp_path, right, wrong, words):
    (path := tmp_path / "slip.toml").write_text(lessons()[5].read_text("utf-8").replace(right, wrong, 1), "utf-8")
    with pytest.raises(CaseError, match=words):
        read_lesson(path)


def test_a_column_takes_a_spreadsheets_format(tmp_path):
    (path := tmp_path / "lesson.toml").write_text(
        'title = "A"\n[case]\ncontract = { type = "vanilla", right = "call", strike = 100, maturity = 1 }\n'
        'market = { spot = 100, rate = 0.05, volatility = 0.2 }\n[[steps]]\ntext = "B"\n'
        'table.columns.price = { format = "0.00" }\ntable.rows = [{ label = "C" }]\n'
    )
    lesson = read_lesson(path)
    assert work(lesson, lesson.steps[0], SILENT).rows == [["C", "10.45"]]
