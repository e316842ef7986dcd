import math

import numpy as np
import pytest
import QuantLib as ql

from pricing import CaseError
from pricing.solving import task_of
from tests.rates import HULL_WHITE, LATTICES, VASICEK, bond, case, note, price, rate_asian


def lattice_of(contract, market=HULL_WHITE, **method):
    return task_of(case(contract, market, **method)).lattice(1)


@pytest.mark.parametrize("name", LATTICES)
@pytest.mark.parametrize("steps", [20, 400])
@pytest.mark.parametrize(
    "market", [HULL_WHITE, VASICEK, HULL_WHITE | {"mean_reversion": 0, "zero_curve": [[1, -0.01]]}]
)
def test_rolling_back_a_zero_bond_reprices_the_curve(name, steps, market):
    lattice = lattice_of(note(20), market, lattice=name, steps=steps)
    for due in (1, steps // 2, steps):
        values = np.ones(lattice.widths[due])
        for step in reversed(range(due)):
            children, probabilities, _, _ = lattice.branching(step)
            values = (probabilities * values[children]).sum(axis=1) * np.exp(-lattice.spots(step) * 10 / steps)
        assert values[0] == pytest.approx(bond(market, 10 * due / steps), abs=1e-12)


@pytest.mark.parametrize("pull", [0.03, 0.1, 0.184, 0.5, 1.7])
@pytest.mark.parametrize("observations", [40, [0.37, 0.3701, 11.1111, 40]])
def test_the_trinomial_has_both_moments_at_every_node_and_at_its_edges(pull, observations):
    market = HULL_WHITE | {"mean_reversion": pull}
    lattice = lattice_of(rate_asian(maturity=40, observations=observations), market)
    assert lattice.turns(lattice.steps - 1)[[0, -1]].all()
    for step, interval in enumerate(np.diff(lattice.times)):
        children, probabilities, _, _ = lattice.branching(step)
        here = lattice.gap * lattice.levels(step)
        moves = lattice.gap * lattice.levels(step + 1)[children] - here[:, None]
        mean = (probabilities * moves).sum(axis=1)
        assert probabilities.min() >= 0
        assert probabilities.sum(axis=1) == pytest.approx(1, abs=1e-14)
        assert mean == pytest.approx(-pull * interval * here, abs=1e-13)
        assert (probabilities * moves**2).sum(axis=1) - mean**2 == pytest.approx(0.012**2 * interval, rel=1e-8)


@pytest.mark.parametrize("pull", [0, 0.25, 0.3])
def test_the_binomial_reverts_as_far_as_its_probabilities_can(pull):
    lattice = lattice_of(note(12, 1), HULL_WHITE | {"mean_reversion": pull}, lattice="rate_binomial")
    assert lattice.tops.max() == (4 if pull else 13)
    for step in range(12):
        children, probabilities, _, _ = lattice.branching(step)
        moves = 0.012 * (lattice.levels(step + 1)[children] - lattice.levels(step)[:, None])
        assert probabilities.min() >= 0
        wanted = np.clip(-pull * 0.012 * lattice.levels(step), -0.012, 0.012)
        assert (probabilities * moves).sum(axis=1) == pytest.approx(wanted, abs=1e-15)
        assert (probabilities * moves**2).sum(axis=1) == pytest.approx(0.012**2)


def test_dais_nine_rates():
    """Dai, Pricing Path-Dependent Derivatives, section 2.3.3.1."""
    curve = [[time, 0.08 - 0.05 * math.exp(-0.18 * time)] for time in (1, 2, 3)]
    lattice = lattice_of(note(2, 1), HULL_WHITE | {"volatility": 0.01, "zero_curve": curve})
    rates = 100 * np.concatenate([lattice.spots(step)[::-1] for step in range(3)])
    assert rates == pytest.approx([3.82, 6.93, 5.20, 3.47, 9.71, 7.98, 6.25, 4.52, 2.79], abs=0.01)


def test_the_reports_lattice_has_89_nodes():
    assert lattice_of(note(18, 1)).widths.sum() == 89


@pytest.mark.parametrize("pull", [1e-3, 0.3, 4])
def test_vasiceks_bonds_are_quantlibs(pull):
    expected = 100 * ql.Vasicek(-0.01, pull, 0.04, 0.02).discountBond(0, 7, -0.01)
    market = VASICEK | {"mean_reversion": pull}
    assert price(note(7, 1, floor=0, cap=0), market) == pytest.approx(expected, rel=1e-8)


def test_vasicek_without_reversion_is_a_random_walk():
    expected = 100 * math.exp(0.01 * 7 + 0.02**2 * 7**3 / 6)
    assert price(note(7, 1, floor=0, cap=0), VASICEK | {"mean_reversion": 0}) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("name, enough", [("rate_trinomial", 14), ("rate_binomial", 24)])
def test_too_strong_a_reversion_names_the_steps_that_work(name, enough):
    market, method = HULL_WHITE | {"mean_reversion": 4}, {"algorithm": "exact", "lattice": name}
    with pytest.raises(CaseError, match=f"at least {enough} steps"):
        price(note(6, 1), market, steps=6, **method)
    for steps in (enough, None):
        assert price(note(6, 1), market, steps=steps, **method) == pytest.approx(100, abs=1e-10)
