import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import pricing
from pricing import CaseError
from pricing.contracts.rate_note import RateNote
from pricing.engines.fast.notes.gaussian import _basket_call
from pricing.programs.structures.flows import FORMS
from tests import rates
from tests.cases import MARKET, option
from tests.rates import HULL_WHITE, LATTICES, VASICEK, case, note, price, result

METHODS = [
    *(
        {"algorithm": name}
        for name in ("exact", "backward", "forward", "product_form", "delayed", "additive", "limited")
    ),
    {"algorithm": "product_form", "direction": "forward"},
]
CAP = {"spread": -0.04, "floor": 0, "redeem": False}


def priced_by_all(run):
    """Each method's price, for those that take the cash flows."""
    found = {}
    for method in METHODS:
        try:
            found[method["algorithm"], method.get("direction")] = run(method)
        except CaseError as refusal:
            assert "Use exact" in str(refusal)
    return found


@settings(max_examples=150)
@given(rates.notes(), rates.markets, st.sampled_from(LATTICES), st.integers(1, 2))
def test_every_algorithm_equals_the_written_terms_on_every_path(terms, market, lattice, each):
    each = each if terms["periods"] <= 3 else 1
    grid = {"lattice": lattice, "steps": terms["periods"] * each}
    expected = pytest.approx(rates.note_by_brute_force(terms, market, lattice, each), abs=1e-10)
    assert price(terms, market, algorithm="full_tree", **grid) == expected
    found = priced_by_all(lambda method: price(terms, market, **method, **grid))
    assert found == dict.fromkeys({*found, ("exact", None), ("limited", None)}, expected)


@settings(max_examples=150)
@given(
    rates.notes(7), rates.markets, st.sampled_from(LATTICES), st.sampled_from(FORMS), st.integers(0, 99), st.booleans()
)
def test_every_algorithm_equals_the_full_tree_on_random_cash_flows(terms, market, lattice, form, seed, under_way):
    table = np.random.default_rng(seed).normal(size=(3, 9, 16))
    function = {
        "general": lambda k, rates: (
            np.sin(50 * rates @ table[0, k, : rates.shape[1]]) + (rates[:, 0] > table[1, k, 0] / 50)
        ),
        "additive": lambda k, i, rates: table[0, k, i] * np.cos(80 * rates * table[1, k, i]),
        "product": lambda k, i, rates: table[2, k, i] + np.sin(60 * rates * table[1, k, i]),
        "simple_product": lambda i, rates: table[0, 0, i] + np.abs(30 * rates - table[1, 0, i]),
    }[form]
    if under_way and terms["past_fixings"] and terms["periods"] <= 4:
        terms = terms | {"elapsed": terms["period"] / 2}

    def run(method):
        return pricing.price_cash_flows(case(terms, market, lattice=lattice, **method), function, form).price

    found, own = priced_by_all(run), {"general": "limited", "additive": "additive"}.get(form, "product_form")
    assert found == dict.fromkeys({*found, (own, None)}, pytest.approx(run({"algorithm": "full_tree"}), abs=1e-10))


@pytest.mark.parametrize(
    "terms, algorithm, words",
    [
        ({"delay": 0, "cap": 0.04}, "forward", "its own date"),
        ({}, "delayed", "1 period earlier"),
        ({"delay": 3, "index": "maximum"}, "delayed", "3 periods earlier"),
        ({"window": 4}, "additive", "sum"),
        ({"window": 4, "index": "compounded"}, "product_form", "a product"),
        ({"window": "all", "index": "compounded"}, "product_form", "running product"),
        ({"window": 4, "cap": 0.04}, "limited", "at most 4"),
        ({"window": 3, "index": "maximum"}, "limited", "at most 3"),
        ({"window": "all", "index": "minimum"}, "product_form", "levels"),
    ],
)
def test_exact_says_which_and_why(terms, algorithm, words):
    found = result(note(40, **terms), algorithm="exact")
    assert (found.algorithm, found.steps, found.error) == (algorithm, 40, None)
    assert words in found.reason


@pytest.mark.parametrize(
    "terms, method, words",
    [
        ({"delay": 2}, {"algorithm": "backward"}, "the delay is 2"),
        ({"window": 2}, {"algorithm": "delayed"}, "holds 2 fixings"),
        ({"window": 2, "cap": 0.04}, {"algorithm": "additive"}, "neither a sum nor a product"),
        ({"window": 2}, {"algorithm": "product_form"}, "is a sum"),
        ({"window": "all", "cap": 0.04}, {"algorithm": "exact"}, "short paths.*limited_mc"),
        ({}, {"algorithm": "full_tree"}, r"3\^40"),
        ({}, {"algorithm": "fsg"}, "does not price a rate note"),
        ({}, {"lattice": "crr"}, "rate_trinomial or rate_binomial"),
        ({"window": 2, "cap": 0.04}, {"algorithm": "formula"}, "no closed form"),
        ({"floor": 0.05, "cap": 0.04}, {}, "contract.floor: 5% is above the cap"),
        ({"elapsed": 0.1}, {}, "contract.past_fixings"),
        ({"past_fixings": [3.1]}, {}, "probably a percentage"),
        ({"window": "every"}, {}, 'neither a number nor "all"'),
    ],
)
def test_refusals(terms, method, words):
    with pytest.raises(CaseError, match=words):
        price(note(40, **terms), **method)


def test_a_contract_needs_its_own_kind_of_market():
    with pytest.raises(CaseError, match=r"market\.model.*hull_white or vasicek"):
        case(note(), MARKET)
    with pytest.raises(CaseError, match=r"market\.model.*Use black_scholes"):
        case(option())


@pytest.mark.parametrize(
    "curve, words",
    [([], "no points"), ([[1, 3]], "percentage"), ([[1, 0.03], [1, 0.04]], "twice"), ([0.03, 0.04], "not a point")],
)
def test_a_bad_curve_is_named(curve, words):
    with pytest.raises(CaseError, match=f"market.zero_curve.*{words}"):
        case(note(), HULL_WHITE | {"zero_curve": curve})


def test_a_curve_may_be_written_with_tenors_in_any_order_and_is_saved_whole(tmp_path):
    spelt = case(note(), HULL_WHITE | {"zero_curve": [["2Y", "3.6%"], ["6m", 0.03], [10, 0.043], ["5 years", "4%"]]})
    pricing.save(spelt, tmp_path / "note.toml")
    assert pricing.load(tmp_path / "note.toml") == spelt == case(note())


@pytest.mark.parametrize(
    "function, words",
    [(lambda k, rates: rates, "one for each"), (lambda k, rates: np.log(rates[:, 0] - 0.03), "no finite number")],
)
def test_a_faulty_function_is_named(function, words):
    with pytest.raises(CaseError, match=words):
        pricing.price_cash_flows(case(note(window=2), algorithm="limited"), function)


@pytest.mark.parametrize("market", [HULL_WHITE, VASICEK, HULL_WHITE | {"mean_reversion": 0}])
@pytest.mark.parametrize("method", [{}, *({"algorithm": "exact", "lattice": name, "steps": 60} for name in LATTICES)])
def test_a_floater_is_worth_par_and_under_way_its_next_payment_and_par(market, method):
    assert price(note(20), market, **method) == pytest.approx(100, abs=1e-10)
    expected = 102.5 * rates.bond(market, 0.375)
    assert price(note(20, past_fixings=[0.05], elapsed=0.125), market, **method) == pytest.approx(expected, abs=1e-10)


def test_caps_agree_with_quantlibs_closed_form():
    curve = ql.YieldTermStructureHandle(ql.FlatForward(0, ql.NullCalendar(), 0.037, ql.Actual365Fixed()))
    model, market = ql.HullWhite(curve, 0.1, 0.012), HULL_WHITE | {"zero_curve": 0.037}
    expected = sum(102 * model.discountBondOption(ql.Option.Put, 1 / 1.02, k / 2, k / 2 + 0.5) for k in range(1, 12))
    assert price(note(12, **CAP), market) == pytest.approx(expected, rel=1e-10)
    for lattice in LATTICES:
        assert price(note(12, **CAP), market, lattice=lattice, steps=2400) == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("seed", range(0, 24, 2))
def test_auto_agrees_with_simulation_of_the_model(seed):
    given = rates.random_rate_case(seed)
    found, (mean, deviation) = pricing.price(pricing.load(given)), rates.simulated_note(*given.values(), 100_000)
    assert abs(found.price - mean) <= 4 * deviation + found.error
    assert not found.warnings


@pytest.mark.parametrize("index", ["average", "maximum", "minimum"])
def test_autos_error_covers_a_direct_integral_over_two_fixings(index):
    """Without reversion the two growths are a random walk, so the last coupon is a plain double integral."""
    market = HULL_WHITE | {"mean_reversion": 0, "volatility": 0.03, "zero_curve": 0.04}
    terms = {"index": index, "window": 2, "delay": 0, "cap": 0.05, "redeem": False}
    longer, shorter = (result(note(periods, 1, **terms), market) for periods in (3, 2))
    z = np.linspace(-7, 7, 3001)
    weights = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
    first, second = 0.03 * math.sqrt(2) * z[:, None], 0.03 * math.sqrt(2) * z[:, None] + 0.03 * z
    fixings = [np.expm1(0.04 - 0.03**2 + first), np.expm1(0.04 + 1.5 * 0.03**2 + second)]
    expected = math.exp(-0.12) * weights @ rates.coupon(note(3, 1, **terms), fixings) @ weights
    assert abs(longer.price - shorter.price - expected) <= longer.error + shorter.error + 2e-6


@pytest.mark.parametrize("terms", [dict(terms) for _, terms in RateNote.presets], ids=dict(RateNote.presets))
@pytest.mark.parametrize("lattice", LATTICES)
def test_more_steps_a_period_converge_to_the_model(terms, lattice):
    contract = note(5, 1, **terms)
    coarse, fine = (abs(price(contract, lattice=lattice, steps=steps) - price(contract)) for steps in (5, 320))
    assert fine <= max(coarse / 8, 1e-10)


@pytest.mark.parametrize("index", rates.INDEXES)
@pytest.mark.parametrize("volatility", [0, 1e-9, 1e-6])
def test_without_volatility_the_forward_rates_are_paid(index, volatility):
    terms = note(8, index=index, window=3, cap=0.039, past_fixings=[0.05, 0.02])
    expected = rates.note_by_brute_force(terms, HULL_WHITE | {"volatility": 0}, "rate_binomial")
    assert price(terms, HULL_WHITE | {"volatility": volatility}) == pytest.approx(expected, abs=1e-7)


def test_auto_prices_a_callers_function_with_an_error():
    found = pricing.price_cash_flows(
        case(note(8, window=3)), lambda k, rates: 50 * np.minimum(rates.mean(axis=1), 0.04)
    )
    assert abs(found.price - price(note(8, window=3, cap=0.04))) <= found.error <= 0.011


@pytest.mark.parametrize("algorithm", ["mc", "limited_mc"])
@pytest.mark.parametrize("lattice", LATTICES)
def test_the_samplers_bands_cover_the_exact_price(algorithm, lattice):
    terms = note(8, window=4, cap=0.04, delay=2, past_fixings=[0.05, 0.02], elapsed=0.25)
    exact = price(terms, algorithm="limited", lattice=lattice)
    runs = [result(terms, algorithm=algorithm, lattice=lattice, paths=1000, seed=seed) for seed in range(100)]
    scores = np.array([(each.price - exact) / each.standard_error for each in runs])
    assert abs(scores.mean()) < 0.35 and 0.8 < scores.std() < 1.2


@pytest.mark.parametrize("moneyness", [-2, 0, 1, 2.5])
def test_the_conditioned_average_is_within_its_error_where_rates_are_wild(moneyness):
    """Thirty yearly fixings at a volatility of 3%. The lower bound is integrated, and the gap to it simulated."""
    variances, forwards = 0.03**2 * np.arange(1, 31), np.full(30, 1.04 / 30)
    covariances = np.minimum.outer(variances, variances)
    deviation = math.sqrt(forwards @ covariances @ forwards)
    strike, loadings = 1.04 + moneyness * deviation, covariances @ forwards / deviation
    walks = np.cumsum(0.03 * np.random.default_rng(1).standard_normal((400_000, 30)), axis=1)

    def bound(z):
        return np.maximum(np.exp(z[:, None] * loadings - loadings**2 / 2) @ forwards - strike, 0)

    given, total = walks @ forwards / deviation, np.exp(walks - variances / 2) @ forwards
    linear = np.exp(given[:, None] * loadings - loadings**2 / 2) @ forwards
    gaps = np.maximum(total - strike, 0) - (total - strike) * (linear > strike)
    z = np.linspace(-8, 8, 80_001)
    expected = bound(z) @ np.exp(-z * z / 2) / np.exp(-z * z / 2).sum() + gaps.mean()
    value, error = _basket_call(forwards, covariances, strike)
    assert abs(value - expected) <= error + 3 * gaps.std() / math.sqrt(gaps.size)
    assert error < 1e-6
