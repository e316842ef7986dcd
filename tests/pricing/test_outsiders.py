"""The accuracy sweep in short: one case of each family against a method that shares no numerics."""

import pytest

import pricing
from pricing.engines.auto import scheme_for
from pricing.engines.fast.dividend_average import DividendAverage
from pricing.solving import task_of
from tests.benchmarks.accuracy import FIRST_SEED, checks
from tests.families import FAMILIES

DIVIDENDS = {
    "spot": 100,
    "rate": [[0.25, 0.03], [1, 0.04]],
    "volatility": 0.3,
    "dividends": [[0.2, 2], [0.5, 1], [0.95, 3]],
}


@pytest.mark.parametrize("family", [each for each in FAMILIES if "average" not in each])
def test_the_error_covers_the_miss(family):
    assert all(each.excess <= 1 and each.met for each in checks(family, FIRST_SEED, (2e-3, 1e-4)))


@pytest.mark.parametrize(
    "terms",
    [
        {"right": "put", "observations": 12},
        {"right": "call", "observations": [0, 0.3, 0.8], "past_fixings": [90, 95]},
        {"right": "call", "observations": "continuous"},
        {"right": "put", "observations": "continuous", "elapsed": 0.5, "average_so_far": 97},
    ],
)
def test_an_average_with_dividends_in_one_variable_agrees_with_sobol_paths(terms):
    mapping = {"contract": {"type": "asian", "strike": 98, "maturity": 1, **terms}, "market": DIVIDENDS}
    found, sampled = (
        pricing.price(pricing.load(mapping | {"method": each})) for each in ({}, {"algorithm": "quasi_mc"})
    )
    assert isinstance(scheme_for(task_of(pricing.load(mapping))), DividendAverage)
    assert abs(found.price - sampled.price) <= found.error + 2 * sampled.error < 2e-3 * found.price


def test_a_stock_that_a_dividend_may_ruin_keeps_its_grid():
    contract = {"type": "asian", "right": "put", "strike": 98, "maturity": 1, "observations": 12}
    task = task_of(
        pricing.load({"contract": contract, "market": DIVIDENDS | {"volatility": 0.9, "dividends": [[0.9, 20]]}})
    )
    assert not isinstance(scheme_for(task), DividendAverage)
