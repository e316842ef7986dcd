"""Baskets, Sobol points, and choices by regression."""

import math

import numpy as np
import pytest
from scipy.stats import kstest, multivariate_normal, norm

import pricing
from pricing import CaseError
from pricing.models.basket.correlation import matrix_of, nearest
from pricing.monitor import SILENT
from pricing.numerics.sobol import normals
from pricing.risk.inputs import edited, inputs_of, scenario_edits
from pricing.solving import solve, task_of
from pricing.studies.maps import pictures

RATE = 0.04
A, B = (
    {"name": "A", "spot": 100, "volatility": 0.2},
    {"name": "B", "spot": 90, "volatility": 0.3, "dividend_yield": 0.02},
)
ONE = {"spot": 100, "rate": RATE, "volatility": 0.25}
EXCHANGE = [{"on": "maturity", "pay": "max(A - B, 0)"}]
NOTE = {"type": "structured_note", "maturity": 1, "observations": 4, "coupon_rate": 0.08, "coupon_barrier": 0.7}
NOTE |= {"autocall": 1.0, "knock_in": 0.7}


def basket(*assets, correlation=0.4, rate=RATE, **others):
    return {"model": "basket", "rate": rate, "correlation": correlation, "assets": list(assets), **others}


def twins(count=2):
    """Assets that move as one stock does."""
    return basket(*({"name": name, "spot": 100, "volatility": 0.25} for name in "ABC"[:count]), correlation=1)


def custom(events, maturity=1, **others):
    return {"type": "custom", "maturity": maturity, "events": events, **others}


def case(contract, market, **method):
    usual = {} if method.get("algorithm", "").endswith("mc") else {"tolerance": 2e-3}
    return pricing.load({"contract": contract, "market": market, "method": usual | method})


def priced(contract, market, **method):
    return pricing.price(case(contract, market, **method))


def margrabe(first=100, second=90, volatility=0.2, correlation=0.4):
    deviation, forward = math.sqrt(volatility**2 + 0.09 - 0.6 * correlation * volatility), second * math.exp(-0.02)
    d = math.log(first / forward) / deviation + deviation / 2
    return first * norm.cdf(d) - forward * norm.cdf(d - deviation)


def test_sobol_normals_are_stratified_in_pairs_and_any_block_stands_alone():
    points = normals(6, 4, np.array([5, 9]), 0, 1024)
    uniforms = norm.cdf(points[:, :1024])
    assert all(np.unique((1024 * row).astype(int)).size == 1024 for row in uniforms[:4])
    assert np.unique((32 * uniforms[0]).astype(int) * 32 + (32 * uniforms[1]).astype(int)).size == 1024
    assert min(kstest(row, "norm").pvalue for row in points[4:]) > 0.01
    np.testing.assert_array_equal(normals(6, 4, np.array([9]), 512, 256), points[:, 1536:1792])


@pytest.mark.parametrize("correlation", [-1, 0, 0.4, 1])
def test_an_exchange_option_is_margrabes(correlation):
    found = priced(custom(EXCHANGE), basket(A, B, correlation=correlation), tolerance=1e-4)
    assert abs(found.price - margrabe(correlation=correlation)) <= found.error <= 1e-4 * found.price


def test_two_digitals_at_once_are_a_bivariate_normal():
    found = priced(custom([{"on": "maturity", "pay": "100 * (A > 105 and B > 80)"}]), basket(A, B))
    reach = [(math.log(100 / 105) + RATE - 0.02) / 0.2, (math.log(90 / 80) + RATE - 0.02 - 0.045) / 0.3]
    assert (
        abs(found.price - 100 * math.exp(-RATE) * multivariate_normal(cov=[[1, 0.4], [0.4, 1]]).cdf(reach))
        <= found.error
    )


@pytest.mark.parametrize("algorithm", ["quasi_mc", "continuous_mc"])
def test_over_200_seeds_the_error_covers_the_truth(algorithm):
    runs = [priced(custom(EXCHANGE), basket(A, B), algorithm=algorithm, paths=4096, seed=seed) for seed in range(200)]
    assert np.mean([abs(each.price - margrabe()) <= each.error for each in runs]) >= 0.92


@pytest.mark.parametrize("method", [{}, {"algorithm": "continuous_mc"}])
@pytest.mark.parametrize("terms", [{"knock_in_on": "continuous"}, {"issuer_call": True, "autocall": None}])
def test_a_result_does_not_depend_on_the_number_of_cores(monkeypatch, method, terms):
    found = set()
    for cores in (1, 3):
        for module in ("numerics.cores", "engines.simulation.sampler"):
            monkeypatch.setattr(f"pricing.{module}.cores", lambda cores=cores: cores)
        result = priced(NOTE | terms, basket(A, B), **({} if terms.get("issuer_call") else method))
        found.add((result.price, result.error))
    assert len(found) == 1


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"knock_in_on": "continuous"},
        {"memory": True, "credit_spread": 0.02},
        {"issuer_call": True, "autocall": None},
    ],
)
def test_assets_that_move_as_one_give_one_stocks_price(terms):
    found, expected = priced(NOTE | terms, twins(), tolerance=1e-3), priced(NOTE | terms, ONE, tolerance=1e-4)
    assert abs(found.price - expected.price) <= found.error + expected.error


def test_an_asset_keeps_its_own_smile_and_dividends():
    own = {"spot": 100, "local_volatility": "0.25 * (S / 100) ** -0.7", "dividends": [[0.4, 3]]}
    put = [{"on": "maturity", "pay": "max(90 - A, 0) + 0 * B"}]
    found = priced(custom(put), basket(B, {"name": "A", **own}), tolerance=0.01)
    expected = priced(
        {"type": "vanilla", "right": "put", "strike": 90, "maturity": 1},
        {"model": "local_volatility", "rate": RATE, **own},
    )
    assert abs(found.price - expected.price) <= found.error + expected.error


# Andersen and Broadie, A primal-dual simulation algorithm for pricing multidimensional American options, table 2: the
# binomial values.
@pytest.mark.parametrize(
    "assets, spot, expected",
    [
        (2, 90, 8.075),
        (2, 100, 13.902),
        (2, 110, 21.345),
        (3, 90, 11.29),
        (3, 100, 18.69),
        (3, 110, 27.58),
    ],
)
def test_bermudan_calls_on_the_best_fall_inside_the_bracket(assets, spot, expected):
    found = best_of(assets, spot)
    assert abs(found.price - expected) <= found.error <= 0.01 * found.price and "dual bound" in found.reason


def test_the_bracket_for_five_stocks_lies_in_their_interval():
    found = best_of(5, 100, 0.004)
    assert 26.109 < found.price < 26.292 and found.error < 0.11


def best_of(assets, spot, tolerance=0.01):
    names = "ABCDE"[:assets]
    market = basket(
        *({"name": each, "spot": spot, "volatility": 0.2, "dividend_yield": 0.1} for each in names),
        correlation=0,
        rate=0.05,
    )
    return priced(
        custom([{"on": 9, "choice": "holder", "pay": f"max({', '.join(names)}) - 100", "end": True}], 3),
        market,
        tolerance=tolerance,
    )


PUT = {"on": 6, "choice": "holder", "pay": "105 - S", "end": True}
GAME = [PUT, {"on": 6, "choice": "issuer", "pay": "max(105 - S, 0) + 5", "end": True}]
SWING = [{"on": 6, "when": "used < 2", "choice": "holder", "pay": "100 - S", "set": {"used": "used + 1"}}]
SHARES = [{"on": 4, "choice": "holder", "pay": "S", "riskless": True, "end": True}, {"on": "maturity", "pay": "100"}]
RATES = {"model": "hull_white", "mean_reversion": 0.05, "volatility": 0.01, "zero_curve": 0.04}


@pytest.mark.parametrize(
    "contract, market",
    [
        (custom([PUT]), ONE),
        (custom(GAME), ONE),
        (custom(SWING, state={"used": 0}), ONE),
        (custom(SHARES, credit_spread=0.03), ONE | {"dividend_yield": 0.08}),
        (
            {
                "type": "asian",
                "right": "put",
                "strike": 100,
                "maturity": 1,
                "observations": 6,
                "exercise": "bermudan",
                "exercise_times": 6,
            },
            ONE,
        ),
        ({"type": "swaption", "side": "payer", "fixed_rate": 0.04, "start": 1, "maturity": 6}, RATES),
    ],
)
def test_the_bracket_holds_what_an_induction_gives(contract, market):
    found, expected = (
        priced(contract, market, algorithm="regression", tolerance=0.005),
        priced(contract, market, tolerance=1e-4),
    )
    assert abs(found.price - expected.price) <= found.error <= 0.005 * found.price
    assert any("Both parties" in each for each in found.warnings) == (contract.get("events") == GAME)


def test_regressions_cover_the_truth_over_seeds():
    expected = priced(custom([PUT]), ONE, tolerance=1e-5).price
    runs = [priced(custom([PUT]), ONE, algorithm="regression", tolerance=0.5, seed=seed) for seed in range(50)]
    assert np.mean([abs(each.price - expected) <= each.error for each in runs]) >= 0.92


def test_too_many_dates_for_a_dual_bound_are_said_to_be_so():
    found = priced(custom([PUT | {"on": 400}]), ONE, algorithm="regression", tolerance=0.5)
    assert "the true price may be higher" in found.warnings[0]


def test_auto_takes_a_choice_among_three_continuous_states_by_regression():
    sets = {"a": "b", "b": "c", "c": "S"}
    events = [{"on": 5, "set": sets}, {"on": 5, "choice": "holder", "pay": "100 - c + 0 * (a + b)", "end": True}]
    found = priced(
        custom([*events, {"on": "maturity", "pay": "0 * a"}], state=dict.fromkeys(sets, 100) | {}),
        ONE,
        algorithm="regression",
        tolerance=0.01,
    )
    assert abs(found.price - priced(custom([PUT | {"on": 5, "pay": "100 - S"}]), ONE).price) <= found.error
    sets = {"a": "a + S", "b": "max(b, S)", "c": "min(c, S)"}
    events = [{"on": 4, "set": sets}, {"on": 4, "choice": "holder", "pay": "b - c - a / 40", "end": True}]
    assert priced(custom(events, state={"a": 0, "b": 100, "c": 100}), ONE, tolerance=0.02).algorithm == "regression"


def test_greeks_by_asset_and_for_correlation_are_margrabes():
    found = pricing.greeks(case(custom(EXCHANGE), basket(A, B), tolerance=1e-4))

    def slope(name, at):
        return (margrabe(**{name: at * 1.0001}) - margrabe(**{name: at * 0.9999})) / (2e-4 * at)

    assert found.assets["A"]["delta"] == pytest.approx(slope("first", 100), rel=0.01)
    assert found.assets["B"]["delta"] == pytest.approx(slope("second", 90), rel=0.01)
    assert found.assets["A"]["gamma"] == pytest.approx(margrabe(101) + margrabe(99) - 2 * margrabe(), rel=0.02)
    assert found.assets["A"]["vega"] == pytest.approx(slope("volatility", 0.2), rel=0.01)
    assert found.correlation == pytest.approx(slope("correlation", 0.4), rel=0.01)
    # It is homogeneous in the spots, and blind to the rate.
    assert (found.delta, found.gamma, found.rho) == pytest.approx((margrabe() / 100, 0, 0), abs=1e-4)


def test_delta_is_steady_across_a_trigger():
    note = NOTE | {"observations": [0.04, 0.5, 1], "initial": [100, 100]}
    found, expected = [], []
    for shift in (-0.03, -0.015, 0, 0.015, 0.03):
        found.append(pricing.greeks(case(note, twins() | {"shift": shift}, tolerance=5e-4)).delta / (1 + shift))
        expected.append(pricing.greeks(case(note | {"initial": 100}, ONE | {"spot": 100 * (1 + shift)})).delta)
    assert found == pytest.approx(expected, abs=0.03 * max(expected))


def test_what_if_moves_one_asset_or_every_pair_and_the_strikes_hold_still():
    base = case(NOTE, basket(A, B, correlation=[[1, 0.4], [0.4, 1]]))
    inputs = inputs_of(base)
    moved = edited(
        base, scenario_edits(base, [(inputs["market.assets.2.spot"], -10), (inputs["market.correlation"], 20)])
    )
    assert moved == case(NOTE | {"initial": [100, 90]}, basket(A, B | {"spot": 81}, correlation=[[1, 0.6], [0.6, 1]]))


def test_the_fan_is_of_the_worst_performer():
    task = task_of(
        case(NOTE | {"step_down": 0.02}, basket(A, B | {"volatility": 0.2, "dividend_yield": 0}, correlation=0))
    )
    fan = pictures(task, solve(task), SILENT).fan
    # The worse of two is above its median where both are.
    median = 100 * math.exp(RATE - 0.02 + 0.2 * norm.ppf(1 - 0.5**0.5))
    assert fan.axis.name == "Worst performer" and fan.heights[-1, 4] == pytest.approx(median, rel=0.005)
    assert fan.leads[-1] == pytest.approx([0.5, 0.5], abs=0.02) and fan.levels == {
        "Coupon barrier": 0.7,
        "Knock in": 0.7,
    }
    assert fan.steps["Autocall"][1] == pytest.approx([100, 98, 96, 94])


def test_a_matrix_that_is_none_is_refused_with_the_nearest():
    # Higham's own example.
    given = np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1.0]])
    assert nearest(given)[0, 1:] == pytest.approx([0.7607, 0.1573], abs=2e-4)
    matrix_of(tuple(map(tuple, nearest(given))), list("ABC"))
    with pytest.raises(CaseError, match=r"nearest that is: \[\[1, 0.760"):
        case(NOTE, twins(3) | {"correlation": given.tolist()})


@pytest.mark.parametrize(
    "market, method, words",
    [
        (twins(3) | {"correlation": -0.6}, {}, "The nearest is -0.5"),
        (twins(3) | {"correlation": [[1, 0], [0, 1]]}, {}, "3 rows of 3"),
        (basket(A, B, correlation=[[1, 0.2], [0.3, 1]]), {}, "A with B is both"),
        (basket(A, A), {}, "assets.2.name"),
        (basket(A, {"name": "B", "spot": 5}), {}, "assets.2.volatility"),
        (basket(A, B | {"rate": 0.01}), {}, "It is the basket's"),
        (basket(A | {"name": "S&P 500"}), {}, "letters and digits"),
        (basket(*(A | {"name": f"A{each}"} for each in range(11))), {}, "1 to 10"),
        (basket(A, B), {"steps": 10}, "no lattice"),
        (basket(A, B), {"algorithm": "induction"}, "several stocks"),
    ],
)
def test_refusals(market, method, words):
    with pytest.raises(CaseError, match=words):
        priced(NOTE, market, **method)


def test_an_asset_that_no_formula_reads_is_reported():
    assert "The asset B is unused" in priced(custom([{"on": 1, "pay": "A"}]), basket(A, B)).warnings[0]
