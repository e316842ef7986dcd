"""What is typed into the form, and how prices read."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricing.contracts.asian import Asian
from pricing.models.registry import BlackScholes
from workbench.editor.text import from_text, to_text
from workbench.wording import with_error

ABOUT = Asian.abouts() | BlackScholes.abouts()


@pytest.mark.parametrize(
    "field, text, value",
    [
        ("rate", "3.5", 0.035),
        ("rate", "-0.7 %", -0.007),
        ("strike", "Floating", "floating"),
        ("observations", "12", 12),
        ("observations", "0.5", [0.5]),
        ("observations", "[1]", [1.0]),
        ("observations", "[]", []),
        ("observations", "0.25; 0.5\t1", [0.25, 0.5, 1]),
        ("past_fixings", "101, 99.5,", [101, 99.5]),
        ("maturity", " ", None),
    ],
)
def test_typed_values(field, text, value):
    assert from_text(ABOUT[field], text) == value
    assert from_text(ABOUT[field], to_text(ABOUT[field], value)) == value


@pytest.mark.parametrize(
    "field, value", [("observations", [0.5]), ("past_fixings", [0.5]), ("rate", 0.005), ("spot", 0.5)]
)
def test_a_decimal_comma_is_never_read_as_two_numbers(field, value):
    assert from_text(ABOUT[field], "0,5") == value


def test_digits_follow_the_error():
    assert with_error(12.553673, 0.00055) == "12.5537 ± 0.0006"
    assert with_error(1459.918, 12.2) == "1,460 ± 13"


@given(st.floats(1e-3, 1e5), st.floats(1e-7, 1e-1))
def test_the_shown_band_contains_the_computed_one(price, relative):
    centre, half = (float(each.replace(",", "")) for each in with_error(price, price * relative).split(" ± "))
    assert abs(centre - price) + price * relative <= half * (1 + 1e-6) <= 1.6 * price * relative + 1
