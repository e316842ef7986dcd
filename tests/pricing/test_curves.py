"""Curves and cash dividends."""

import math

import numpy as np
import pytest
import QuantLib as ql

from pricing import CaseError
from pricing.case.method import ALGORITHM_NAMES
from tests import peers
from tests.cases import option, price, result

CURVES = {
    "rate": [[0.25, 0.02], [1, 0.05], [3, 0.06]],
    "dividend_yield": [[0.5, 0.03], [2, 0.0]],
    "volatility": [[0.2, 0.4], [0.6, 0.3], [2, 0.27]],
}
CASH = {"dividends": [[0.25, 3], [0.7, 4]]}
MARKETS = pytest.mark.parametrize("market", [CURVES, CASH, CURVES | CASH], ids=["curves", "cash", "both"])
EUROPEANS = [
    option(right="put"),
    option("asian", observations=12),
    option("asian", "put"),
    option("asian", strike="floating", average="geometric", observations=4),
    option("lookback", observations=8),
    option("lookback", strike="floating"),
    option("barrier", kind="down_and_out", barrier=88, rebate=2),
    option("barrier", kind="down_and_in", barrier=88, observations=4),
    option("barrier", "put", kind="up_and_in", barrier=112),
    option("capped", cap=125),
    option("parisian", kind="down_and_out", barrier=92, observations=20, window=3),
    option("reset", "put", reset_times=4),
]
BOND = {"type": "convertible", "maturity": 1, "face": 100, "conversion_ratio": 0.95, "coupon_rate": 0.04}
EARLY = [
    option(exercise="american"),
    option(right="put", exercise="american"),
    option("asian", observations=4, exercise="american"),
    option("asian", "put", "floating", observations=4, exercise="bermudan", exercise_times=4),
    option("lookback", "put", observations=4, exercise="american"),
    option("barrier", kind="up_and_out", barrier=140, observations=4, exercise="american"),
    BOND | {"credit_spread": 0.02, "call_price": 108, "observations": 4},
]


def named(contract):
    return "-".join(str(value) for name, value in contract.items() if name not in ("strike", "maturity"))


@pytest.mark.parametrize(
    "strike, exercise, expected", [(70, "european", 26.08), (130, "european", 13.29), (100, "american", 20.04)]
)
def test_vellekoop_and_nieuwenhuis(strike, exercise, expected):
    """Efficient Pricing of Derivatives on Assets with Discrete Dividends, as Gaudenzi and Zanette quote it."""
    dividends = [[year + 0.5, cash] for year, cash in enumerate([6, 6.5, 7, 7.5, 8, 8, 8])]
    market = {"rate": 0.06, "volatility": 0.25, "dividends": dividends}
    assert price(option(strike=strike, maturity=7, exercise=exercise), market) == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize("right", ["call", "put"])
def test_one_dividend_is_an_integral_over_black_scholes(right):
    """The dividend is so large that the stock is often ruined."""
    z = np.linspace(-8, 8, 40_001)
    after = np.maximum(100 * np.exp((0.05 - 0.18) / 2 + 0.6 * math.sqrt(0.5) * z) - 60, 1e-9)
    kind = ql.Option.Call if right == "call" else ql.Option.Put
    later = [ql.blackFormula(kind, 50, each * math.exp(0.025), 0.6 * math.sqrt(0.5)) for each in after]
    expected = math.exp(-0.05) * np.average(later, weights=np.exp(-z * z / 2))
    found = result(option(right=right, strike=50), {"volatility": 0.6, "dividends": [[0.5, 60]]})
    assert abs(found.price - expected) <= found.error + 2e-5


@pytest.mark.parametrize("right", ["call", "put"])
def test_american_options_with_cash_dividends_are_quantlibs(right):
    dividends = [ql.FixedDividend(3, peers.TODAY + 73), ql.FixedDividend(4, peers.TODAY + 292)]
    engine = ql.FdBlackScholesVanillaEngine(
        peers.process({"spot": 100, "rate": 0.05, "volatility": 0.3}), dividends, 3000, 1500
    )
    expected = peers.value(ql.VanillaOption(peers.payoff(right, 100), peers.american(365)), engine)
    found = price(option(right=right, exercise="american"), {"dividends": [[0.2, 3], [0.8, 4]]})
    assert found == pytest.approx(expected, abs=2e-3)


def test_a_plain_option_sees_only_its_own_maturity_of_each_curve():
    flat = {
        "rate": 0.0525,
        "dividend_yield": 0.01,
        "volatility": math.sqrt((0.054 + 0.9 / 1.4 * (0.1458 - 0.054)) / 1.5),
    }
    for algorithm in ("formula", "reduction"):
        assert price(option(maturity=1.5), CURVES, algorithm=algorithm) == pytest.approx(
            price(option(maturity=1.5), flat), rel=1e-6
        )


@MARKETS
@pytest.mark.parametrize("contract", EUROPEANS, ids=named)
def test_auto_agrees_with_simulation(contract, market):
    found, simulated = result(contract, market), result(contract, market, algorithm="quasi_mc", paths=2**16)
    assert abs(found.price - simulated.price) <= found.error + 2 * simulated.error + 1e-4
    assert not found.warnings


@MARKETS
@pytest.mark.parametrize("contract", EARLY, ids=named)
def test_early_exercise_is_the_limit_of_the_lattice(contract, market):
    found = result(contract, market)
    # A plain lattice finds a barrier only to the root of its step.
    steps = 16_000 if "barrier" in contract else 1000
    assert price(contract, market, algorithm="adaptive_grid", steps=steps) == pytest.approx(found.price, rel=2e-3)
    assert not found.warnings


@pytest.mark.parametrize("contract", EARLY[2:5], ids=named)
def test_curves_that_are_all_but_flat_give_the_constant_price(contract):
    found, expected = result(contract, {"rate": [[1, 0.05], [2, 0.06]], "dividends": [[0.5, 1e-9]]}), result(contract)
    assert abs(found.price - expected.price) <= found.error + expected.error


@pytest.mark.parametrize("contract", EARLY + EUROPEANS[3:4], ids=named)
def test_each_algorithm_equals_the_full_tree_or_says_that_it_needs_constants(contract):
    market = {
        "rate": [[0.25, 0.02], [1, 0.05]],
        "volatility": [[0.5, 0.33], [1, 0.3]],
        "dividends": [[0.25, 3], [1, 4]],
    }
    expected, priced = price(contract, market, algorithm="full_tree", steps=8), set()
    for algorithm in set(ALGORITHM_NAMES) - {"reduction", "induction", "continuous_mc", "quasi_mc", "regression"}:
        try:
            found = result(contract, market, algorithm=algorithm, steps=8)
        except CaseError as refusal:
            assert any(words in str(refusal) for words in ("constant inputs", "does not price", "exercise"))
            continue
        priced.add(algorithm)
        assert found.price == pytest.approx(
            expected, rel=1e-4 if algorithm == "adaptive_grid" else 1e-10, abs=4 * (found.standard_error or 0)
        )
    assert priced >= {"auto", "exact", "adaptive_grid"}


@pytest.mark.parametrize("method", [{}, {"algorithm": "exact", "steps": 60}])
@pytest.mark.parametrize("volatility", [0.2, 1e-3])
def test_the_forward_is_the_spot_less_the_dividends(method, volatility):
    expected = 100 - 3 * math.exp(-0.05 * 0.25) - 4 * math.exp(-0.05 * 0.7)
    assert price(option(strike=0), CASH | {"volatility": volatility}, **method) == pytest.approx(expected, rel=2e-7)


def test_without_volatility_a_call_is_exercised_just_ahead_of_the_dividend():
    found = price(option(strike=90, exercise="american"), {"volatility": 0, "dividends": [[0.5, 20]]})
    assert found == pytest.approx(100 - 90 * math.exp(-0.025), abs=1e-4)


def test_dividends_outside_the_life_change_nothing():
    assert result(option("asian"), {"dividends": [[0, 5], [1.01, 5]]}, algorithm="levy").price == price(
        option("asian"), algorithm="levy"
    )


def test_a_volatility_curve_whose_variance_falls_is_refused():
    with pytest.raises(CaseError, match=r"market\.volatility.*no variance"):
        price(option(), {"volatility": [[1, 0.4], [2, 0.2]]})
