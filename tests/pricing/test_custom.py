import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import pricing
from pricing import CaseError
from pricing.contracts.rewrite import as_formulas
from pricing.contracts.templates import TEMPLATES
from pricing.solving import solve
from pricing.studies.sample_path import sample_path
from tests.cases import case, option, price, result, small_trees, task
from tests.pricing.test_curves import CASH, CURVES


def custom(payoff, observations=52, maturity=1, **terms):
    return {"type": "custom", "maturity": maturity, "observations": observations, "payoff": payoff, **terms}


def rewritten(contract, market=None):
    given = case(contract, market)
    return as_formulas(given.contract, given.market.spot, given.to_dict()["contract"])


@given(small_trees())
def test_a_built_in_option_pays_the_same_as_formulas(tree):
    contract, market, method = tree
    try:
        formulas = rewritten(contract, market)
    except CaseError as refusal:
        assert "dated observations" in str(refusal) or "ends today" in str(refusal)
        return
    expected = price(contract, market, algorithm="full_tree", **method)
    for algorithm in ("full_tree", "exact", "adaptive_grid"):
        assert price(formulas, market, algorithm=algorithm, **method) == pytest.approx(expected, abs=1e-8)


UPDATES = [
    "X + S / 100",
    "max(X, S / 100)",
    "0.7 * X + log(S)",
    "X * S / 100 if S > 95 else 1",
    "min(X + abs(S / 100 - 1), 1.6)",
    "sqrt(X * X + t * S / 90)",
]
PAYOFFS = [
    "max(S - 70 * X, 0)",
    "20 * X - S / 10",
    "abs(X - 1.4) * S",
    "5 * (X > 1.37) + 1",
    "max(X - X_prev, 0.1) * n",
]


@settings(max_examples=60)
@given(
    st.sampled_from(UPDATES),
    st.sampled_from(PAYOFFS),
    st.sampled_from([None, "X - X_prev", "S > 104"]),
    st.sampled_from([None, "S < 62", "X > 9.1"]),
    st.sampled_from(["european", "american"]),
)
def test_the_grid_approaches_the_full_tree_on_random_formulas(update, payoff, coupon, ends_when, exercise):
    terms = custom(payoff, 14, start="1", update=update, coupon=coupon, ends_when=ends_when, exercise=exercise)
    grid = {"lattice": "jarrow_rudd", "steps": 14}
    expected = price(terms, algorithm="full_tree", **grid)
    coarse, fine = (abs(price(terms, algorithm="fsg", rho=rho, **grid) - expected) for rho in (2, 0.01))
    assert fine <= coarse + 1e-9 and fine <= 2e-3 * max(abs(expected), 1)
    assert price(terms, algorithm="exact", **grid) == pytest.approx(expected, abs=1e-8)


def simulated(name, draws):
    """Each template, from its term sheet rather than its formulas: a discounted value for each path."""
    terms = dict(TEMPLATES)[name]
    dates, step = terms["observations"], terms["maturity"] / terms["observations"]
    spots = 100 * np.exp(
        np.cumsum(0.005 * step + 0.3 * math.sqrt(step) * draws.standard_normal((400_000, dates)), axis=1)
    )
    discounts = np.exp(-0.05 * step * np.arange(1, dates + 1))
    if name == "Cliquet":
        return (
            100 * np.clip(spots / np.column_stack([np.full(len(spots), 100), spots[:, :-1]]) - 1, 0, 0.05) @ discounts
        )
    if name == "Range accrual":
        return 8 * ((spots >= 90) & (spots <= 115)).mean(axis=1) * discounts[-1]
    if name == "Ladder":
        locked = np.select([spots.max(axis=1) >= 125, spots.max(axis=1) >= 110], [25, 10], 0)
        return np.maximum(spots[:, -1] - 100, locked) * discounts[-1]
    value, paid, strike, alive = 0, 0, 100, np.ones(len(spots), bool)
    for date, (spot, discount) in enumerate(zip(spots.T, discounts, strict=True), 1):
        if name.startswith("Employee"):
            strike = np.where(spot < 0.7 * strike, spot, strike)
            value = discount * np.maximum(spot - strike, 0)
            continue
        if name.startswith("Auto"):
            due, ends, repaid = np.where(spot >= 80, 2 * date - paid, 0), spot >= 105, np.where(spot >= 65, 100, spot)
        else:
            due = np.minimum(0.2 * np.maximum(spot - 95, 0), 10 - paid)
            ends, repaid = paid + due >= 10 - 1e-12, 100
        value, paid = value + alive * discount * (due + (ends | (date == dates)) * repaid), paid + due
        alive &= ~ends
    return value


@pytest.mark.parametrize("name", dict(TEMPLATES))
def test_each_template_agrees_with_a_simulation_of_its_term_sheet(name):
    """With no yield the employee never gains by exercising early."""
    values, found = (
        simulated(name, np.random.default_rng(3)),
        result({"type": "custom", **dict(TEMPLATES)[name]}, tolerance=1e-3),
    )
    assert abs(found.price - values.mean()) <= found.error + 3.5 * values.std() / math.sqrt(values.size)
    assert found.error <= 1e-3 * found.price and not found.warnings


@pytest.mark.parametrize(
    "contract, market",
    [
        (option("barrier", kind="down_and_out", barrier=91, rebate=2, observations=52), {}),
        (option("barrier", "put", kind="up_and_in", barrier=117, observations=12, exercise="american"), {}),
        (option("parisian", kind="up_and_out", barrier=128, window=3, observations=26), CURVES),
        (option("asian", observations=52, exercise="american"), {}),
        (option("asian", "put", "floating", observations=12, exercise="bermudan", exercise_times=12), CASH),
        (option("lookback", strike=107, observations=26), {"volatility": 0.5}),
        (option("reset", "put", reset_times=4), {"volatility": 0}),
    ],
    ids=lambda each: each.get("type", ""),
)
def test_autos_error_covers_the_built_in_price(contract, market):
    found, expected = result(rewritten(contract, market), market, tolerance=1e-3), result(contract, market)
    assert abs(found.price - expected.price) <= found.error + expected.error
    assert not found.warnings


def test_a_digital_on_a_geometric_average_has_its_closed_form():
    mean, deviation = 0.005 * 53 / 104, 0.3 * math.sqrt(53 * 105 / 6) / 52
    expected = 10 * math.exp(-0.05) * math.erfc((math.log(1.03) - mean) / deviation / math.sqrt(2)) / 2
    found = result(custom("10 * (exp(X / n) > 103)", update="X + log(S)"), tolerance=1e-3)
    assert abs(found.price - expected) <= found.error <= 1e-3 * expected


def test_maturity_pays_what_is_negative_and_greeks_hold_the_start():
    forward = case(custom("S - X - fee", start="S", parameters={"fee": 20}))
    assert pricing.price(forward).price == pytest.approx(100 - 120 * math.exp(-0.05), abs=1e-4)
    found = pricing.greeks(forward)
    assert (found.delta, found.gamma, found.theta) == pytest.approx((1, 0, -6 * math.exp(-0.05)), abs=2e-3)
    assert pricing.implied(forward, "fee", 0) == pytest.approx(100 * math.expm1(0.05), abs=1e-3)


def test_greeks_are_those_of_the_built_in_option():
    contract = option("asian", observations=12)
    found, expected = pricing.greeks(case(rewritten(contract), tolerance=1e-3)), pricing.greeks(case(contract))
    assert found.delta == pytest.approx(expected.delta, abs=1e-3)
    assert (found.gamma, found.vega, found.theta, found.rho) == pytest.approx(
        (expected.gamma, expected.vega, expected.theta, expected.rho), rel=0.01
    )


def test_past_fixings_and_a_roll_run_through_the_formulas():
    dated = {"valuation_date": "2026-12-18", "days_forward": 100}
    terms = custom("max(X / n - 100, 0)", 4, update="X + S", fixings=[["2026-09-18", 90]])
    found, expected = result(terms, dated), price(option("asian", observations=4, past_fixings=[90]), dated)
    assert abs(found.price - expected) <= found.error + 1e-5


@pytest.mark.parametrize(
    "method", [{}, {"algorithm": "full_tree", "steps": 4}, {"algorithm": "mc"}, {"algorithm": "quasi_mc"}]
)
@pytest.mark.parametrize(
    "terms, words",
    [
        ({"payoff": "log(S - 90)", "update": "S"}, r"contract\.payoff.*log\(S - 90\).*S = .*X = .*n = 4"),
        ({"update": "exp(X + S)"}, r"contract\.update.*overflows.*n = 2"),
        ({"coupon": "1 / (n - 3)"}, r"contract\.coupon.*t = 0.75"),
    ],
)
def test_what_is_undefined_on_a_path_is_named(terms, words, method):
    with pytest.raises(CaseError, match=words):
        price(custom("X", 4) | terms, **method)


def test_what_is_undefined_only_where_no_path_goes_is_no_error():
    terms = custom("sqrt(X - S) ** 2", 4, start="S", update="max(X, S)")
    assert price(terms, tolerance=1e-3) == pytest.approx(
        price(option("lookback", "put", "floating", observations=4)), rel=1e-3
    )
    ended = custom(
        "0 if S < 90 else log(S - 80)",
        4,
        ends_when="S < 90",
        coupon="0 * log(X + 1)",
        update="X - 2 * (X < 0) - 0.5 * (S < 90)",
    )
    assert price(ended, tolerance=1e-2) > 0


@pytest.mark.parametrize(
    "terms, words",
    [
        ({"start": "X"}, "contract.start.*X is not known"),
        ({"parameters": {"S": 1}}, "cannot name"),
        ({"parameters": {"K": "x"}}, "For K"),
    ],
)
def test_refusals(terms, words):
    with pytest.raises(CaseError, match=words):
        case(custom("S") | terms)


def test_a_custom_case_is_saved_whole(tmp_path):
    given = case({"type": "custom", **dict(TEMPLATES)["Ladder"]}, {"rate": "3,5%"})
    pricing.save(given, tmp_path / "refinement.toml")
    assert pricing.load(tmp_path / "refinement.toml") == given
    assert len({given, pricing.load(given.to_dict())}) == 1


def test_a_sample_path_shows_the_terms():
    events = sample_path(task({"type": "custom", **dict(TEMPLATES)["Cliquet"]}), 0)
    assert [each.states["X"] for each in events] == [each.spot for each in events] and len(events) == 13
    assert events[3].cash == pytest.approx(100 * min(max(events[3].spot / events[2].spot - 1, 0), 0.05))


def test_a_continuous_extreme_rolls_and_has_greeks_but_a_continuous_sum_does_not():
    terms = custom("X - S", "continuous", start="110", update="max(X, S)")
    found = pricing.greeks(case(terms, tolerance=3e-3))
    expected = pricing.greeks(case(option("lookback", "put", "floating", extreme_so_far=110)))
    assert (found.delta, found.theta) == pytest.approx((expected.delta, expected.theta), rel=0.02, abs=5e-3)
    with pytest.raises(CaseError, match="count their steps"):
        price(custom("X / n", "continuous", update="X + S"), {"days_forward": 3})


FLAT = {"spot": 100, "rate": 0.03, "volatility": 0.25, "dividend_yield": 0}


def digital_and_call(strike, years=1.0):
    deviation = 0.25 * math.sqrt(years)
    distance = (math.log(100 / strike) + 0.03 * years) / deviation - deviation / 2
    digital = math.exp(-0.03 * years) * norm.cdf(distance)
    return np.array([digital, 100 * norm.cdf(distance + deviation) - strike * digital])


@pytest.mark.parametrize("level, width", [(110, 2), (107, 0.25), (112, 0.1), (93.3, 0.006)])
def test_payoffs_narrower_than_the_grid(level, width):
    low, middle, high = (digital_and_call(level + side * width) for side in (-1, 0, 1))
    for payoff, expected in (
        (f"100 * (abs(S - {level}) < {width})", 100 * (low - high)[0]),
        (f"max({width} - abs(S - {level}), 0)", (low + high - 2 * middle)[1]),
    ):
        found = result(custom(payoff), FLAT, tolerance=1e-3)
        assert abs(found.price - expected) <= found.error


@pytest.mark.parametrize(
    "terms, expected",
    [
        (custom("max(S - 100, 0) * (t <= 0.37)", exercise="american"), digital_and_call(100, 0.37)[1]),
        (custom("max(S - 100, 0) * (t < 0.37)", exercise="american"), digital_and_call(100, 0.37)[1]),
        (custom("100", "continuous", ends_when="t >= 0.37"), 100 * math.exp(-0.03 * 0.37)),
        (custom("100", "continuous", ends_when="t > 0.37"), 100 * math.exp(-0.03 * 0.37)),
        (custom("100", "continuous", ends_when="3 * t == 1"), 100 * math.exp(-0.01)),
    ],
)
def test_a_time_that_the_formulas_name_is_met(terms, expected):
    found = result(terms, FLAT, tolerance=1e-3)
    assert abs(found.price - expected) <= found.error


@pytest.mark.parametrize("reached", ["X >= 0.8", "X - 0.8 >= 0", "X == 0.8 or X > 0.85", "not X < 0.8"])
def test_tenths_add_up(reached):
    method = {"algorithm": "full_tree", "steps": 12}
    tenths = price(custom(f"100 * ({reached})", 12, update="X + 0.1 * (S > 101)"), **method)
    assert tenths == price(custom("100 * (X >= 8)", 12, update="X + (S > 101)"), **method)


ON_A_NODE = custom("0", 12, update="X + max(S - 100, 0)", ends_when="X >= 30")
ON_A_NODE["coupon"] = "min(X, 30) - X_prev - 2 * max(95 - S, 0)"
WEEKLY = {"type": "custom"} | dict(TEMPLATES)["Target redemption"] | {"observations": 52}


@pytest.mark.parametrize("terms", [ON_A_NODE, WEEKLY])
def test_mending_a_break_upsets_no_level(terms):
    sampled = result(terms, FLAT, algorithm="quasi_mc")
    levels = solve(task(terms, FLAT, tolerance=1e-3)).levels
    assert [each.price for each in levels] == pytest.approx([sampled.price] * len(levels), rel=0.02)


@pytest.mark.parametrize(
    "terms",
    [
        custom("100 * X / n", 12, update="X + (103 < S < 104)"),
        custom("100 * X / n", 12, update="X + (abs(S - 103.5) < 0.2)"),
        custom("X * X", 4, update="X + max(2 - abs(S - 104), 0)"),
        custom("0", 3, coupon="100 * n", ends_when="not 102 < S < 105"),
        custom("abs(S - 100)", 12, update="X + 0.1 * (S > 100)", ends_when="X >= 0.3"),
        custom("abs(S - 100)", 12, update="X + (S < 100)", ends_when="X >= 3"),
    ],
    ids=["range", "narrow range", "peak", "corridor", "two breaks on a node", "two breaks about a node"],
)
def test_what_happens_between_or_on_the_nodes_is_counted(terms):
    found, sampled = result(terms, FLAT, tolerance=1e-3), result(terms, FLAT, algorithm="quasi_mc", paths=2**18)
    assert abs(found.price - sampled.price) <= found.error + 2 * sampled.standard_error + sampled.error
    assert found.error < 0.02 * found.price
