import math

import numpy as np
import pytest
import QuantLib as ql

import pricing
from pricing import CaseError
from pricing.monitor import SILENT
from pricing.risk.implied import solutions, solvable
from pricing.risk.inputs import inputs_of
from pricing.risk.scenarios import Range, grid, outcomes
from tests import peers, rates
from tests.cases import MARKET, case, option, price, result
from tests.pricing.test_curves import BOND, CASH, CURVES, named


def greeks(contract, market=None, **method):
    return pricing.greeks(case(contract, market, **method))


def quantlib_greeks(value, market, step):
    """By central differences of a price, which is a function of the market."""

    def at(**moves):
        return value({name: level + moves.get(name, 0) for name, level in market.items()})

    delta, gamma = (at(spot=step) - at(spot=-step)) / (2 * step), (at(spot=step) - 2 * at() + at(spot=-step)) / step**2
    return delta, gamma, (at(volatility=1e-3) - at(volatility=-1e-3)) / 2e-3, (at(rate=1e-4) - at(rate=-1e-4)) / 2e-4


def assert_close(found, expected):
    assert found.delta == pytest.approx(expected[0], abs=1e-3)
    assert (found.gamma, found.vega, found.rho) == pytest.approx(expected[1:], rel=0.01, abs=1e-6)


@pytest.mark.parametrize("right", ["call", "put"])
@pytest.mark.parametrize("spot", [60, 100, 135])
@pytest.mark.parametrize("method", [{}, {"algorithm": "exact", "lattice": "crr", "steps": 7}])
def test_black_and_scholes_whatever_the_method(right, spot, method):
    market = MARKET | {"spot": spot, "dividend_yield": 0.02}
    peer = ql.VanillaOption(peers.payoff(right, 100), ql.EuropeanExercise(peers.TODAY + 365))
    peer.setPricingEngine(ql.AnalyticEuropeanEngine(peers.process(market)))
    found = greeks(option(right=right), market, **method)
    expected = peer.delta(), peer.gamma(), peer.vega(), peer.theta(), peer.rho()
    assert (found.delta, found.gamma, found.vega, found.theta, found.rho) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("spot", [70, 72, 75, 85, 100, 140])
def test_an_american_puts_are_quantlibs(spot):
    def value(market):
        engine = ql.QdFpAmericanEngine(peers.process(market), ql.QdFpAmericanEngine.highPrecisionScheme())
        return peers.value(ql.VanillaOption(peers.payoff("put", 100), peers.american(365)), engine)

    market = MARKET | {"spot": spot}
    found = greeks(option(right="put", exercise="american"), market)
    assert_close(found, quantlib_greeks(value, market, 0.05))
    carry = 0.05 * (value(market) - spot * found.delta) - (0.3 * spot) ** 2 * found.gamma / 2
    assert found.theta == pytest.approx(carry, abs=0.03)


@pytest.mark.parametrize("market", [{}, {"volatility": 0.1, "rate": 0.1}, CASH])
def test_an_american_puts_gamma_is_never_negative(market):
    spots = [*np.linspace(55, 110, 45), 150, 300, 1000]
    found = [greeks(option(right="put", exercise="american"), market | {"spot": spot}) for spot in spots]
    assert min(each.gamma for each in found) >= 0
    assert np.diff([each.delta for each in found]).min() >= -1e-7


@pytest.mark.parametrize("spot", [90.001, 90.1, 95])
def test_right_beside_a_watched_barrier(spot):
    def value(market):
        peer = ql.BarrierOption(
            ql.Barrier.DownOut, 90, 0, peers.payoff("call", 100), ql.EuropeanExercise(peers.TODAY + 365)
        )
        return peers.value(peer, ql.AnalyticBarrierEngine(peers.process(market)))

    market = MARKET | {"spot": spot}
    for style in ({}, {"exercise": "bermudan", "exercise_times": 2}):
        assert_close(
            greeks(option("barrier", kind="down_and_out", barrier=90, **style), market),
            quantlib_greeks(value, market, 9e-4),
        )


@pytest.mark.parametrize("dates", [25, 125])
@pytest.mark.parametrize("barrier", [95, 99.5, 99.9])
def test_right_beside_a_dated_barrier(dates, barrier):
    """Fusai, Abrahams and Sgarra's contracts, against a plain quadrature whose first step is differentiated."""
    deviation, drift = 0.2 * math.sqrt(0.5 / dates), 0.08 * 0.5 / dates
    edges = np.append(math.log(barrier / 100), np.linspace(0, 1, 61))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    halves = np.diff(edges)[:, None] / 2
    logs, weights = (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()

    def density(z):
        return weights * np.exp(-z * z / 2 - 0.05 / dates) / (deviation * math.sqrt(2 * math.pi))

    values, step = 100 * np.maximum(np.expm1(logs), 0), density((logs - logs[:, None] - drift) / deviation)
    for _ in range(dates - 1):
        values = step @ values
    z = (logs - drift) / deviation
    slope, bend = density(z) * z @ values / deviation, density(z) * (z * z - 1) @ values / deviation**2
    contract = option("barrier", maturity=0.5, kind="down_and_out", barrier=barrier, observations=dates)
    found = greeks(contract, {"rate": 0.1, "volatility": 0.2})
    assert found.delta == pytest.approx(slope / 100, abs=1e-3)
    assert found.gamma == pytest.approx((bend - slope) / 1e4, rel=0.01)


def test_an_asians_are_quantlibs_and_hold_its_past_fixings():
    def value(market):
        peer = peers.asian(ql.Average.Arithmetic, [73 * each for each in range(1, 6)])
        return peers.value(peer, ql.ChoiAsianEngine(peers.process(market), 10))

    expected = quantlib_greeks(value, MARKET, 0.2)
    assert_close(greeks(option("asian", observations=5)), expected)
    # Five past fixings at the strike halve the contract.
    assert_close(greeks(option("asian", observations=5, past_fixings=[100] * 5)), [each / 2 for each in expected])


@pytest.mark.parametrize("right, side", [("call", 1), ("put", -1)])
def test_a_fresh_lookback_on_dates_is_not_differenced_across_its_extreme(right, side):
    terms = option("lookback", right, "floating", observations=50, extreme_so_far=100)
    first, second, third, fourth = (
        price(terms, {"spot": 100 + 0.2 * side * each}, tolerance=1e-8) for each in range(4)
    )
    found = greeks(terms)
    assert found.delta == pytest.approx(side * (4 * second - 3 * first - third) / 0.4, rel=1e-3)
    assert found.gamma == pytest.approx((2 * first - 5 * second + 4 * third - fourth) / 0.04, rel=0.02)


def test_a_fresh_lookback_holds_its_extreme():
    def value(market):
        peer = ql.ContinuousFloatingLookbackOption(
            100, ql.FloatingTypePayoff(ql.Option.Put), ql.EuropeanExercise(peers.TODAY + 365)
        )
        return peers.value(peer, ql.AnalyticContinuousFloatingLookbackEngine(peers.process(market)))

    assert_close(greeks(option("lookback", "put", "floating")), quantlib_greeks(value, MARKET | {"spot": 99.99}, 0.01))


@pytest.mark.parametrize(
    "contract, market",
    [
        (option("asian", observations=12, exercise="american"), {}),
        (option("asian", "put", exercise="american"), {}),
        (option("asian", observations=6, past_fixings=[104]), CASH),
        (option("lookback", observations=12, extreme_so_far=112, exercise="american"), {}),
        (option("parisian", kind="down_and_out", barrier=92, observations=20, window=3), CURVES),
        (option("reset", "put", reset_times=3), {}),
        (BOND | {"call_price": 110, "observations": 12, "credit_spread": 0.02}, {}),
    ],
    ids=lambda each: named(each) if "type" in each else "",
)
def test_greeks_are_those_of_sharper_prices(contract, market):
    def at(**moves):
        return price(contract, market | moves, tolerance=1e-5)

    spots, found = np.arange(-6, 7, 3), greeks(contract, market)
    fitted = np.polyfit(spots, [at(spot=100.0 + each) for each in spots], 4)
    assert found.delta == pytest.approx(fitted[-2], abs=1e-3)
    assert found.gamma == pytest.approx(2 * fitted[-3], rel=0.01, abs=2e-5)
    assert found.theta == pytest.approx(
        365 * (4 * at(days_forward=2) - at(days_forward=4) - 3 * fitted[-1]) / 4, rel=0.02, abs=0.02
    )
    if not market.get("volatility"):
        assert found.vega == pytest.approx((at(volatility=0.31) - at(volatility=0.29)) / 0.02, rel=0.01)


def test_a_lattices_greeks_are_smooth_in_the_spot():
    contract = option("asian", observations=12, exercise="american")
    gammas = np.array([greeks(contract, {"spot": spot}).gamma for spot in np.linspace(98, 102, 9)])
    assert np.abs(np.diff(gammas, 2)).max() < 0.005 * gammas.mean()


@pytest.mark.parametrize("contract", [option(strike=90, maturity=0), option(strike=90, exercise="american")])
def test_what_is_exercised_today_has_its_payoffs_greeks(contract):
    found = greeks(contract, {"dividend_yield": 0.9})
    assert (found.delta, found.gamma, found.vega, found.theta, found.rho) == pytest.approx((1, 0, 0, 0, 0), abs=1e-6)


def test_a_zero_bond_and_a_floater():
    bond = pricing.greeks(rates.case(rates.note(7, 1, floor=0, cap=0)))
    assert bond.dv01 == pytest.approx(7e-4 * 100 * rates.bond(rates.HULL_WHITE, 7), rel=1e-6)
    assert (bond.convexity, bond.vega) == pytest.approx((49, 0), abs=1e-2)
    assert pricing.greeks(rates.case(rates.note(), rates.VASICEK)).dv01 == pytest.approx(0, abs=1e-9)
    under_way = pricing.greeks(rates.case(rates.note(past_fixings=[0.04], elapsed=0.2)))
    assert under_way.dv01 == pytest.approx(0.3e-4 * 102 * math.exp(-0.009), rel=1e-6)
    assert under_way.theta == pytest.approx(0.03 * 102 * math.exp(-0.009), rel=1e-4)


@pytest.mark.parametrize(
    "contract", [rates.note(index="maximum", window=3, cap=0.04), rates.rate_asian(exercise="american")]
)
def test_rate_greeks_are_those_of_shifted_curves(contract):
    def at(shift, volatility=0.012):
        curve = [[time, rate + shift] for time, rate in rates.CURVE]
        return rates.price(contract, rates.HULL_WHITE | {"zero_curve": curve, "volatility": volatility}, tolerance=2e-5)

    found = pricing.greeks(rates.case(contract))
    assert found.dv01 == pytest.approx((at(-1e-3) - at(1e-3)) / 20, rel=0.01)
    assert found.gamma == pytest.approx((at(1e-3) - 2 * at(0) + at(-1e-3)) / 1e-6, rel=0.02)
    assert found.vega == pytest.approx((at(0, 0.0125) - at(0, 0.0115)) / 1e-3, rel=0.01)


@pytest.mark.parametrize(
    "contract, later, market",
    [
        (
            option("asian", observations=5),
            option("asian", maturity=0.5, observations=[0.1, 0.3, 0.5], past_fixings=[90, 90]),
            {},
        ),
        (option("asian"), option("asian", maturity=0.5, elapsed=0.5, average_so_far=90), {}),
        (option("reset", reset_times=[0.3, 0.8]), option("reset", strike=90, maturity=0.5, reset_times=[0.3]), {}),
        (option("barrier", kind="down_and_in", barrier=95, observations=4), option(maturity=0.5), {}),
        (
            option("parisian", kind="down_and_out", barrier=95, observations=5, window=4),
            option(
                "parisian",
                maturity=0.5,
                kind="down_and_out",
                barrier=95,
                observations=[0.1, 0.3, 0.5],
                window=4,
                count_so_far=2,
            ),
            {},
        ),
        (option(exercise="american"), option(maturity=0.5, exercise="american"), {"dividends": [[0.2, 4]]}),
    ],
)
def test_rolling_forward_fixes_what_it_passes_at_the_spot(contract, later, market):
    dated = {"valuation_date": "2026-01-01", "day_count": "act/360", "days_forward": 180, "spot": 90}
    assert price(contract, dated | (CASH if market else {})) == pytest.approx(
        price(later, {"spot": 90} | market), rel=1e-9
    )


def test_rolling_forward_pays_what_falls_due():
    knocked = result(
        option("barrier", kind="down_and_out", barrier=105, rebate=3, observations=4), {"days_forward": 100}
    )
    assert (knocked.price, knocked.figures) == (0, {"cash_received": 3})
    assert result(BOND, {"days_forward": 200}).figures["cash_received"] == pytest.approx(2)
    floater = rates.result(rates.note(4, 1), rates.HULL_WHITE | {"zero_curve": 0.05, "days_forward": 730})
    assert (floater.price, floater.figures["cash_received"]) == pytest.approx((100, 200 * math.expm1(0.05)))
    assert price(option(strike=90), {"days_forward": 400}) == 10


def test_a_scenario_keeps_the_extreme_and_names_what_it_cannot_price():
    given = case(option("lookback", "put", "floating"))
    spot, volatility = (inputs_of(given)[f"market.{name}"] for name in ("spot", "volatility"))
    found = {
        each.moves: each
        for each in outcomes(
            given, (spot, volatility), grid(Range(spot, -10, 10, 3), Range(volatility, -35, 5, 9)), SILENT
        )
    }
    expected = price(option("lookback", "put", "floating", extreme_so_far=100), {"spot": 90, "volatility": 0.35})
    assert found[-10, 5].gain == pytest.approx(expected - pricing.price(given).price)
    assert found[0, 0].gain == 0 and "negative" in found[0, -35].problem


@pytest.mark.parametrize(
    "contract, field, value",
    [
        (option(), "volatility", 0.237),
        (option(right="put", exercise="american"), "volatility", 0.61),
        (option("asian", observations=12, exercise="american"), "market.volatility", 0.2),
        (option("asian", observations=12), "strike", 117.0),
        (option("barrier", kind="down_and_out", barrier=90), "barrier", 77.7),
        (BOND, "credit_spread", 0.031),
    ],
)
def test_implied_inputs_round_trip(contract, field, value):
    target = price(contract, {"volatility": value}) if "volatility" in field else price(contract | {field: value})
    assert pricing.implied(case(contract), field, target) == pytest.approx(value, rel=2e-4)


def test_a_par_spread():
    annuity = sum(50 * rates.bond(rates.HULL_WHITE, k / 2) for k in range(1, 7))
    expected = (100 - rates.price(rates.note(delay=0))) / annuity
    assert pricing.implied(rates.case(rates.note(delay=0)), "spread", 100) == pytest.approx(expected)


def test_no_solution_or_several_are_said():
    with pytest.raises(CaseError, match=r"no solution.*between 4\.87"):
        pricing.implied(case(option()), "volatility", 2)
    with pytest.raises(CaseError, match=r"more than one solution.*anything from"):
        pricing.implied(case(option(right="put", strike=150, exercise="american")), "volatility", 50)
    contract = option("barrier", strike=105, kind="up_and_out", barrier=130)
    peak = max(price(contract, {"volatility": each}) for each in np.linspace(0.05, 0.2, 61))
    for target in (1.5, 0.999 * peak):
        found = solutions(case(contract), solvable(case(contract))["market.volatility"], target, SILENT)
        assert [price(contract, {"volatility": each}) for each in found.values] == pytest.approx([target] * 2)
    with pytest.raises(CaseError, match="Did you mean volatility"):
        pricing.implied(case(option()), "volatilty", 2)
