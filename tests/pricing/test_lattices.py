import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricing.models.lattices.stock import stock_lattice
from pricing.models.registry import BlackScholes
from tests.cases import LATTICES, markets, option, price


@given(st.sampled_from(LATTICES), markets, st.integers(2, 300))
def test_each_step_prices_the_forward_and_nearly_the_variance(name, fields, steps):
    market = BlackScholes(**fields).model(1)
    lattice = stock_lattice(name, market, np.array([0.0, 1.0]), steps)
    moves = np.diff(lattice.origins)[:, None] + lattice.spacing * np.arange(lattice.branches)
    assert np.allclose((lattice.probabilities * np.exp(moves)).sum(axis=1), math.exp(market.carry / steps), rtol=1e-12)
    assert lattice.step_moments()[1].sum() * lattice.spacing**2 == pytest.approx(market.volatility**2, rel=0.4 / steps)
    assert lattice.level == (name != "jarrow_rudd")


@pytest.mark.parametrize("lattice", LATTICES)
def test_dropping_the_far_nodes_changes_nothing(lattice):
    market, steps = {"volatility": 1.5}, 3000
    tree = stock_lattice(lattice, BlackScholes(spot=100, rate=0.05, **market).model(10), np.array([0.0, 10.0]), steps)
    assert tree.nodes().widths[-1] < steps / 3
    values = np.maximum(np.exp(tree.origins[-1] + tree.spacing * np.arange(steps * (tree.branches - 1) + 1)) - 100, 0)
    for probabilities, discount in zip(tree.probabilities, tree.discounts, strict=True):
        values = discount * np.correlate(values, probabilities)
    found = price(option(maturity=10), market, algorithm="exact", lattice=lattice, steps=steps)
    assert found == pytest.approx(values[0], rel=1e-11)
