import math
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pricing
from pricing import CaseError
from pricing.programs.bytecode import evaluate
from pricing.programs.parser import FormulaError, check_names, parse
from tests.cases import price

WORDS = [
    *"SXtn+-*/^(),<>=.%_'[ \n",
    "**",
    "<=",
    "if",
    "else",
    "and",
    "or",
    "not",
    "min",
    "exp",
    "log",
    "1e308",
    "0",
    "2",
    "X_prev",
]
WORDS += ["__import__", "lambda", "٣", "²", "\0"]


def value(text, **names):
    return evaluate(parse(text), names)


@pytest.mark.parametrize(
    "text, expected",
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("8 / 4 / 2 - 1 - 1", -1),
        ("-2 ** 2 + 2 ** -1 + 2 ^ 3 ^ 2", 508.5),
        ("1 < 2 < 2", 0),
        ("(1 <= 1 != 2) + (3 == 3) + (2 >= 3)", 2),
        ("not 1 > 2 and 0 or 5", 1),
        ("1 if 0 else 2 if 0 else 3", 3),
        ("min(3, 1, 2) + max(-1, abs(-4)) + sqrt(9) + log(exp(2))", 10),
        ("log(-1) if false else .5e1", 5),
        ("0 and 1 / 0", 0),
        ("+".join(["1"] * 1000), 1000),
        ("(" * 50 + "1" + ")" * 50, 1),
    ],
    ids=lambda each: str(each)[:24],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "1 / 0",
        "1 / (1 / 0)",
        "min(exp(999), 5)",
        "sqrt(-1) > 0",
        "1 if log(0) else 1",
        "(-8) ** 0.5",
        "1e308 * 10 > 0",
        "log(-1) ** 0",
    ],
)
def test_nothing_hides_an_overflow(text):
    assert np.isnan(value(text))


@pytest.mark.parametrize(
    "text, position, words",
    [
        ("max(S - K, 0", 3, "never closed"),
        ("S + * 2", 4, "value is missing"),
        ("2 S", 2, "operator is missing"),
        ("S = 1", 2, "Compare with =="),
        ("5%", 1, "0.05"),
        ("S if S > 1", 10, "else"),
        ("1 + s", 4, "Did you mean S"),
        ("mx(1, 2)", 0, "Did you mean max"),
        ("abs(1, 2)", 0, "one argument"),
        ("S.real", 1, "no meaning"),
        ("-" * 51 + "1", 51, "50 deep"),
        ("1" * 2001, 2000, "2,000 characters"),
    ],
    ids=lambda each: str(each)[:16],
)
def test_an_error_points_at_its_character(text, position, words):
    with pytest.raises(FormulaError, match=f"character {position + 1} .*{words}"):
        check_names(text, ["S", "K"])


@settings(max_examples=600)
@given(
    st.text()
    | st.lists(st.sampled_from(WORDS), max_size=14).map(" ".join)
    | st.lists(st.sampled_from(WORDS), max_size=8).map("".join),
    st.sampled_from(["start", "update", "coupon", "ends_when", "payoff"]),
)
def test_any_text_gives_a_price_or_a_case_error(text, field):
    terms = {"type": "custom", "maturity": 1, "observations": 2, "update": "X + S", "payoff": "X", field: text}
    try:
        assert math.isfinite(price(terms, algorithm="adaptive_grid", steps=4))
    except CaseError as error:
        assert str(error)


def test_no_source_runs_text():
    for path in Path(pricing.__file__).parent.rglob("*.py"):
        assert not re.search(
            r"(?<![\w.])(eval|exec|compile)\(|sympify|parse_expr|lambdify", path.read_text(encoding="utf-8")
        ), path
