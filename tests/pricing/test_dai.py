"""Dai's methods, from Pricing Path-Dependent Derivatives."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from pricing import CaseError
from pricing.monitor import SILENT
from pricing.solving import plan, solve
from pricing.studies.trace import trace
from tests.cases import markets, option, price, result, small_trees, task

DAI = {"spot": 50, "rate": 0.1, "volatility": 0.3}
STRIKES = (40, 45, 50, 55, 60)
# Table 5.1, by maturity: Hull and White's grid, Levy's approximation, and his own lattice of 30 steps.
TABLE_5_1 = {
    0.5: (
        (10.755, 6.363, 3.012, 1.108, 0.317),
        (10.765, 6.386, 3.024, 1.105, 0.313),
        (10.754, 6.356, 2.997, 1.104, 0.317),
    ),
    1.0: (
        (11.545, 7.616, 4.522, 2.420, 1.176),
        (11.576, 7.662, 4.557, 2.431, 1.172),
        (11.547, 7.616, 4.517, 2.412, 1.170),
    ),
    1.5: (
        (12.285, 8.670, 5.743, 3.585, 2.124),
        (12.337, 8.738, 5.801, 3.619, 2.133),
        (12.284, 8.674, 5.750, 3.585, 2.118),
    ),
    2.0: (
        (12.953, 9.582, 6.792, 4.633, 3.057),
        (13.024, 9.671, 6.874, 4.691, 3.087),
        (12.944, 9.577, 6.786, 4.625, 3.045),
    ),
}


@pytest.mark.parametrize("maturity", TABLE_5_1)
def test_table_5_1(maturity):
    def row(**method):
        return [price(option("asian", strike=strike, maturity=maturity), DAI, **method) for strike in STRIKES]

    grid, levy, integer = TABLE_5_1[maturity]
    assert row(algorithm="hull_white", lattice="crr", steps=40, h=0.005) == pytest.approx(grid, abs=1e-3)
    assert row(algorithm="levy") == pytest.approx(levy, abs=1e-3)
    # His levels are not published, so ours differ from them.
    assert row(algorithm="exact", lattice="integer", steps=30) == pytest.approx(integer, abs=0.04)


def test_levy_is_labelled_and_is_exact_for_one_fixing():
    found = result(option("asian", "put", observations=1, past_fixings=[97, 101, 99]), algorithm="levy")
    assert found.price == pytest.approx(price(option(right="put", strike=103)) / 4)
    assert found.error is None and "approximation" in found.warnings[0]
    dated = price(option("asian", observations=5000), algorithm="levy")
    assert dated == pytest.approx(price(option("asian"), algorithm="levy"), rel=3e-4)


@given(small_trees(types=["vanilla", "barrier", "capped", "parisian"], early=False))
def test_forward_tracking_equals_the_full_tree(tree):
    contract, market, method = tree
    expected = price(contract, market, algorithm="full_tree", **method)
    assert price(contract, market, algorithm="forward_tracking", **method) == pytest.approx(expected, abs=1e-10)


def test_forward_tracking_at_ten_thousand_steps():
    contract = option("barrier", kind="down_and_in", barrier=100 * math.exp(-0.15), rebate=2)
    found = price(contract, algorithm="forward_tracking", lattice="crr", steps=10_000)
    assert found == pytest.approx(price(contract, algorithm="formula"), rel=2e-4)


@given(small_trees(types=["asian"], early=False))
def test_partition_counts_equal_the_full_tree(tree):
    contract, market, method = tree
    contract["average"] = "geometric"
    assume(not (contract["strike"] == "floating" and "elapsed" in contract))
    expected = price(contract, market, algorithm="full_tree", **method)
    assert price(contract, market, algorithm="combinatorial", **method) == pytest.approx(expected, abs=1e-10)


def test_partition_counts_past_a_thousand_steps():
    """Section 4.2.3 gives the limit, 6.769955."""
    contract, market = option("asian", average="geometric"), {"rate": 0.1, "volatility": 0.2}
    coarse, fine = (price(contract, market, algorithm="combinatorial", steps=steps) for steps in (600, 1200))
    assert 2 * fine - coarse == pytest.approx(6.769955, abs=1e-5)


def test_a_geometric_node_keeps_only_its_reachable_sums():
    job = task(option("asian", average="geometric"), algorithm="exact", lattice="crr", steps=12)
    sweep = solve(job).sweeps[0]()
    assert list(np.diff(sweep.layer(12).offsets)) == [ups * (12 - ups) + 1 for ups in range(13)]


@given(markets, st.integers(2, 60))
def test_the_integer_lattice_is_valid_and_matches_both_moments_at_every_node(market, steps):
    lattice = task(option(), market, lattice="integer", steps=steps).lattice(0)
    growth = math.exp((market["rate"] - market["dividend_yield"]) / steps)
    spots, (children, probabilities, _, later) = lattice.spots(steps - 1), lattice.branching(steps - 1)
    assert lattice.spots(0)[0] == pytest.approx(100)
    assert np.allclose(later / lattice.unit, np.rint(later / lattice.unit), rtol=1e-14)
    assert np.array_equal(later[children[:, 1]], spots)
    assert (probabilities >= 0).all() and np.allclose(probabilities.sum(axis=1), 1, rtol=1e-14)
    assert np.allclose((probabilities * later[children]).sum(axis=1), growth * spots, rtol=1e-12)
    second = (growth * spots) ** 2 * math.exp(market["volatility"] ** 2 / steps)
    assert np.allclose((probabilities * later[children] ** 2).sum(axis=1), second, rtol=1e-12)


def test_sixty_steps_of_the_integer_lattice_fit_the_budget():
    contract = option("asian", strike=50, exercise="american")
    found = price(contract, DAI, algorithm="exact", lattice="integer", steps=60)
    assert found == pytest.approx(price(contract, DAI, algorithm="adaptive_grid", lattice="crr", steps=60), rel=5e-3)
    assert callable(plan(task(option("asian"), {"volatility": 0.5}, algorithm="exact", lattice="integer", steps=60)))


@pytest.mark.parametrize("algorithm", ["fsg", "adaptive_grid", "hull_white", "localized_mc"])
def test_what_needs_a_regular_lattice_refuses_the_integer_one(algorithm):
    with pytest.raises(CaseError, match=r"integer|uneven"):
        price(option("asian"), algorithm=algorithm, lattice="integer")


def test_plain_sampling_on_the_integer_lattice():
    method = {"lattice": "integer", "steps": 20}
    found = result(option("asian"), algorithm="mc", **method)
    assert abs(found.price - price(option("asian"), algorithm="exact", **method)) < 3.5 * found.standard_error


def test_a_high_spot_alone_does_not_mean_exercise():
    """Figure 4.5."""
    contract = option("asian", average="geometric", exercise="american")
    job = task(contract, {"rate": 0.1, "volatility": 0.2}, algorithm="exact", lattice="crr", steps=60)
    at = trace(job, solve(job), SILENT).slices[45]
    assert at.share[at.nearest_node(100)] > 0.2
    assert (at.share[-5:] == 0).all()
    assert at.detail(at.spots.size - 1).exercise[0] > 50
