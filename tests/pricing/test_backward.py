"""Induction on a lattice, against every path of small trees and against publications."""

import math
from itertools import pairwise

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.brute_force import brute_force
from tests.cases import LATTICES, OPTIONS, contracts, markets, option, price, result, small_trees, task


@pytest.mark.parametrize(
    "types", [OPTIONS, ["parisian", "reset"], ["convertible"]], ids=["options", "counters", "bonds"]
)
@given(data=st.data())
def test_the_full_tree_follows_the_written_terms(types, data):
    contract, market, method = data.draw(small_trees([*LATTICES, "integer"], types=types))
    expected = brute_force(contract, task(contract, market, **method).lattice(0))
    assert price(contract, market, algorithm="full_tree", **method) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("type", [*OPTIONS, "convertible"])
@given(data=st.data())
def test_exact_equals_the_full_tree(type, data):
    contract, market, method = data.draw(small_trees([*LATTICES, "integer"], types=[type]))
    expected = price(contract, market, algorithm="full_tree", **method)
    assert price(contract, market, algorithm="exact", **method) == pytest.approx(expected, abs=1e-10)


@given(small_trees(types=["asian", "lookback", "reset"]))
def test_the_adaptive_grid_comes_close_to_the_full_tree(tree):
    contract, market, method = tree
    expected = price(contract, market, algorithm="full_tree", **method)
    found = price(contract, market, algorithm="adaptive_grid", **method)
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-4)


@given(small_trees(types=["asian", "lookback", "reset"]), st.sampled_from(["nearest", "linear", "quadratic"]))
def test_the_shooting_grid_approaches_the_full_tree_as_rho_falls(tree, interpolation):
    contract, market, method = tree
    expected = price(contract, market, algorithm="full_tree", **method)
    for rho in (0.1, 0.01, 0.001):
        found = price(contract, market, algorithm="fsg", rho=rho, interpolation=interpolation, **method)
        # No lookup moves an average by more than one level, and there is one lookup a step.
        level = 100 * rho * market["volatility"] / math.sqrt(method["steps"])
        assert abs(found - expected) <= level * (method["steps"] if interpolation == "nearest" else 1)


@pytest.mark.parametrize("lattice, steps", [("crr", 20), ("jarrow_rudd", 20), ("trinomial", 13)])
@pytest.mark.parametrize("strike", [95, "floating"])
def test_the_adaptive_grid_on_a_million_paths(lattice, steps, strike):
    contract, method = (option("asian", "put", strike, exercise="american"), {"lattice": lattice, "steps": steps})
    expected = price(contract, algorithm="full_tree", **method)
    assert price(contract, algorithm="adaptive_grid", **method) == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize("lattice", LATTICES)
@pytest.mark.parametrize("contract", [option("asian", average="geometric"), option("lookback", "put")])
def test_the_adaptive_grid_matches_exact_on_larger_lattices(lattice, contract):
    contract, method = contract | {"exercise": "american"}, {"lattice": lattice, "steps": 60}
    expected = price(contract, algorithm="exact", **method)
    assert price(contract, algorithm="adaptive_grid", **method) == pytest.approx(expected, rel=1e-4)


def test_a_fixed_rho_need_not_converge():
    """Forsyth, Vetzal and Zvan's warning, as Kwok reports it."""

    def growth(**settings):
        """The grid's own error at 128 steps, over that at 32."""
        errors = [
            price(option("asian"), algorithm="fsg", lattice="crr", steps=steps, rho=0.5, **settings)
            - price(option("asian"), algorithm="adaptive_grid", lattice="crr", steps=steps)
            for steps in (32, 128)
        ]
        return abs(errors[1] / errors[0])

    assert growth(interpolation="nearest") > 1
    assert growth(interpolation="linear") > 0.5
    assert growth(interpolation="linear", rho_rule="sqrt_dt") < 0.35


@given(st.sampled_from(LATTICES), contracts(24, ["barrier"], early=False), markets)
def test_in_and_out_make_a_vanilla(lattice, contract, market):
    method, way = {"algorithm": "exact", "lattice": lattice, "steps": 24}, contract["kind"].split("_")[0]
    both = [price(contract | {"kind": f"{way}_and_{end}", "rebate": 0}, market, **method) for end in ("in", "out")]
    assert sum(both) == pytest.approx(
        price(option("vanilla", contract["right"], contract["strike"]), market, **method), abs=1e-10
    )


@given(st.sampled_from(LATTICES), markets, st.sampled_from([80, 100, 130]), st.sampled_from([1, 4, 12]))
def test_put_call_parity(lattice, market, strike, fixings):
    carry, discount = market["rate"] - market["dividend_yield"], math.exp(-market["rate"])
    for terms, algorithm, dates, tolerance in (
        ({}, "exact", 1, 1e-10),
        ({"type": "asian", "observations": fixings}, "adaptive_grid", fixings, 1e-5),
    ):
        method = {"algorithm": algorithm, "lattice": lattice, "steps": 12}
        call, put = (price(option(right=right, strike=strike, **terms), market, **method) for right in ("call", "put"))
        forward = sum(100 * math.exp(carry * (date + 1) / dates) for date in range(dates)) / dates
        assert call - put == pytest.approx(discount * (forward - strike), abs=tolerance)


@given(small_trees(early=False), st.data())
def test_more_rights_are_worth_more(tree, data):
    contract, market, method = tree
    dates = [step / method["steps"] for step in data.draw(st.sets(st.integers(1, method["steps"])))]
    assume(dates)
    styles = [{}, {"exercise": "bermudan", "exercise_times": dates}, {"exercise": "american"}]
    prices = [price(contract | style, market, algorithm="exact", **method) for style in styles]
    assert all(fewer <= more + 1e-12 for fewer, more in pairwise(prices))


def test_steps_are_rounded_up_to_meet_the_dates_and_add_no_fixings():
    contract = option("asian", observations=4, exercise="bermudan", exercise_times=3)
    found = result(contract, algorithm="exact", lattice="crr", steps=7)
    assert found.steps == 12
    assert "from 7 to 12" in found.warnings[0]
    assert found.error is None
    assert found.price == pytest.approx(brute_force(contract, task(contract, steps=12).lattice(0)), abs=1e-10)


def test_uneven_dates_get_uneven_trinomial_steps():
    contract = option("asian", average="geometric", observations=[0.1234567, 0.5432101, 0.9])
    found = result(contract, algorithm="adaptive_grid", steps=400)
    assert found.lattice == "trinomial"
    assert found.price == pytest.approx(price(contract, algorithm="formula"), rel=1e-3)


@pytest.mark.parametrize("algorithm", ["exact", "fsg", "adaptive_grid", "full_tree", "mc", "cyclic_shift"])
def test_without_volatility_a_lattice_is_one_path(algorithm):
    found = price(option("asian", observations=2), {"volatility": 0}, algorithm=algorithm, steps=4)
    assert found == pytest.approx(math.exp(-0.05) * (50 * math.exp(0.025) + 50 * math.exp(0.05) - 100))
