"""The plain American call and put by the integral equation of their boundary."""

import math

import numpy as np
import pytest
import QuantLib as ql

import pricing
from pricing.engines.fast.american.chain import implied_volatilities
from pricing.monitor import SILENT
from pricing.quotes import american as quoted
from pricing.quotes.records import Carry, Quotes
from pricing.solving import solve, task_of
from pricing.studies import convergence
from pricing.studies.frames import Wanted, frame_of
from pricing.studies.images import centres
from pricing.studies.maps import REGION, maps_of
from pricing.studies.trace import trace
from tests import peers
from tests.cases import MARKET, case, option, price, result, task

PUT, CALL = (option(right=right, exercise="american") for right in ("put", "call"))
TOLERANCES = (2e-3, 1e-4, 1e-6)


def quantlibs(right, days, market, strike=100):
    engine = ql.QdFpAmericanEngine(peers.process(market), ql.QdFpAmericanEngine.highPrecisionScheme())
    return peers.value(ql.VanillaOption(peers.payoff(right, strike), peers.american(days)), engine)


def quantlibs_finest(right, days, market):
    """Its high-precision scheme can be 2e-5 out near the boundary or under a strong drift. This is too slow for all."""
    scheme = ql.QdFpTanhSinhIterationScheme(60, 40, 1e-12)
    engine = ql.QdFpAmericanEngine(peers.process(market), scheme, ql.QdFpAmericanEngine.FP_B)
    return peers.value(ql.VanillaOption(peers.payoff(right, 100), peers.american(days)), engine)


def random_options(seed, count):
    """The right, the days and the market. Rates and yields may be zero or equal."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        rate = float(rng.choice([0, *rng.uniform(0, 0.12, 5)]))
        dividend_yield = float(rng.choice([0, rate, *rng.uniform(0, 0.12, 3)]))
        volatility, days = math.exp(rng.uniform(math.log(0.05), 0)), round(math.exp(rng.uniform(0, math.log(3650))))
        spot = 100 * math.exp(rng.normal() * min(volatility * math.sqrt(days / 365), 0.6))
        market = {"spot": spot, "rate": rate, "dividend_yield": dividend_yield, "volatility": volatility}
        yield str(rng.choice(["call", "put"])), days, market


def misses_in_errors(seed, count):
    """A row for each option and a column for each tolerance, which every price must meet."""
    rows = []
    for right, days, market in random_options(seed, count):
        truth, terms = quantlibs(right, days, market), option(right=right, exercise="american", maturity=days / 365)
        found = [result(terms, market, tolerance=each) for each in TOLERANCES]
        for each, tolerance in zip(found, TOLERANCES, strict=True):
            assert each.algorithm == "integral_equation"
            assert each.error <= tolerance * max(each.price, 0.01 * market["spot"])
        if any(abs(each.price - truth) > each.error for each in found):
            truth = quantlibs_finest(right, days, market)
        rows.append([abs(each.price - truth) / each.error for each in found])
    return np.array(rows)


def boundary_today(terms, market=None):
    return solve(task(terms, market)).refinement.scheme.boundary().spots[0]


def test_the_error_covers_the_distance_to_quantlib():
    misses = misses_in_errors(seed=7, count=300)
    assert ((misses <= 1).mean(axis=0) >= 0.95).all()
    assert misses.max() < 3


def test_a_tight_tolerance_is_met():
    market = MARKET | {"volatility": 0.25}
    found = result(PUT, market, tolerance=1e-8)
    assert not found.warnings
    assert found.price == pytest.approx(quantlibs("put", 365, market), rel=1e-8)


@pytest.mark.parametrize(
    ("terms", "market"),
    [
        (PUT, {"rate": 0, "dividend_yield": -0.04}),
        (PUT, {"rate": 0.02, "dividend_yield": -0.04}),
        (CALL, {"rate": -0.03}),
        (CALL, {"rate": -0.03, "dividend_yield": 0.02}),
        (PUT, {"rate": 0.02, "dividend_yield": 0.08, "spot": 30}),
        (PUT, {"volatility": 3}),
        (PUT | {"maturity": 1e-5}, {}),
    ],
)
def test_edges_agree_with_the_quadrature(terms, market):
    found, other = (result(terms, market, algorithm=name, tolerance=1e-5) for name in ("auto", "reduction"))
    assert found.algorithm == "integral_equation"
    assert abs(found.price - other.price) <= found.error + other.error


@pytest.mark.parametrize(("volatility", "maturity"), [(1e-4, 1), (0.005, 5), (0.1, 100), (2, 40)])
def test_a_put_that_outlives_its_boundary_is_the_perpetual_one(volatility, maturity):
    power = 2 * 0.2 / volatility**2
    level = 100 * power / (1 + power)
    found = result(PUT | {"maturity": maturity}, {"rate": 0.2, "volatility": volatility}, tolerance=1e-7)
    assert found.price == pytest.approx((100 - level) * (level / 100) ** power, abs=2 * found.error)


def test_with_hardly_any_volatility_the_holder_waits_for_the_best_day():
    times = np.linspace(0, 30, 300_001)
    best = (100 * np.exp(-0.05 * times) - 100 * np.exp(-0.1 * times)).max()
    market = {"dividend_yield": 0.1, "volatility": 1e-5}
    assert price(PUT | {"maturity": 30}, market, tolerance=1e-7) == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize(("terms", "market"), [(CALL, {}), (PUT, {"rate": 0}), (PUT, {"rate": -0.02})])
def test_where_early_exercise_never_pays_it_is_the_european(terms, market):
    assert price(terms, market) == pytest.approx(price(terms | {"exercise": "european"}, market), rel=1e-12)


@pytest.mark.parametrize(("terms", "spot"), [(PUT, 50), (PUT, 1e-6), (CALL, 250)])
def test_deep_in_the_money_it_is_exercised_today(terms, spot):
    deep = case(terms, {"spot": spot, "dividend_yield": 0.04})
    found, greeks = pricing.price(deep), pricing.greeks(deep)
    assert (found.price, found.error < 1e-7) == (abs(spot - 100), True)
    assert greeks.delta == pytest.approx(math.copysign(1, spot - 100), abs=1e-2 if spot < 1 else 1e-7)
    assert (greeks.gamma, greeks.vega, greeks.theta, greeks.rho) == (0, 0, 0, 0)


@pytest.mark.parametrize(
    ("terms", "market", "cause"),
    [
        (option(), {}, "American exercise"),
        (option(exercise="bermudan", exercise_times=4), {}, "American exercise"),
        (option("lookback", exercise="american"), {}, "plain call or put"),
        (CALL | {"strike": 0}, {}, "strike above zero"),
        (PUT | {"exercise_from": 0.5}, {}, "exercise_from"),
        (PUT, {"dividends": [[0.5, 2]]}, "constant inputs"),
        (PUT, {"rate": [[0.5, 0.02], [1, 0.05]]}, "constant inputs"),
        (PUT, {"volatility": 0}, "volatility"),
        (PUT, {"rate": -0.01, "dividend_yield": -0.03}, "two"),
        (CALL, {"rate": -0.03, "dividend_yield": -0.01}, "two"),
        (PUT | {"maturity": 20}, {"dividend_yield": -0.2, "volatility": 0.7}, "below zero"),
    ],
)
def test_it_refuses_all_else_by_name_and_auto_goes_another_way(terms, market, cause):
    with pytest.raises(pricing.CaseError, match=cause):
        result(terms, market, algorithm="integral_equation")
    assert result(terms, market, tolerance=2e-3).algorithm != "integral_equation"


@pytest.mark.parametrize("terms", [PUT, CALL])
@pytest.mark.parametrize("distance", [3e-4, 3e-3, 0.02, 0.3])
def test_greeks_up_to_the_boundary_are_quantlibs(terms, distance):
    market, away = MARKET | {"dividend_yield": 0.04}, 1 if terms is PUT else -1
    market["spot"] = spot = boundary_today(terms, market) * math.exp(away * distance)

    def value(name="spot", by=0.0):
        return quantlibs(terms["right"], 365, market | {name: market[name] + by})

    step = away * 2e-3 * spot
    prices = np.array([value(by=each * step) for each in range(4)])
    delta, gamma = prices @ [-11, 18, -9, 2] / (6 * step), prices @ [2, -5, 4, -1] / step**2
    vega, rho = ((value(name, 1e-5) - value(name, -1e-5)) / 2e-5 for name in ("volatility", "rate"))
    theta = 0.05 * prices[0] - 0.01 * spot * delta - (0.3 * spot) ** 2 * gamma / 2
    found = pricing.greeks(case(terms, market))
    assert found.delta == pytest.approx(delta, abs=1e-4)
    assert found.gamma == pytest.approx(gamma, rel=2e-3)
    assert (found.vega, found.rho, found.theta) == pytest.approx((vega, rho, theta), rel=1e-3, abs=0.01)


def test_the_volatility_that_a_price_implies():
    target = quantlibs("put", 365, MARKET | {"volatility": 0.25})
    assert pricing.implied(case(PUT), "volatility", target) == pytest.approx(0.25, abs=1e-7)


def test_a_chains_volatilities_are_those_that_quantlib_priced_it_at():
    found, wanted = [], []
    for right, days, market in random_options(seed=3, count=100):
        sign, quote = 1.0 if right == "call" else -1.0, quantlibs(right, days, market)
        if quote > max(sign * (market["spot"] - 100), 0) + 0.01:
            terms = np.array([[100], [days / 365], [market["rate"]], [market["dividend_yield"]]], float)
            found += [implied_volatilities(np.array([quote]), np.array([sign]), market["spot"], *terms)[0][0]]
            wanted += [market["volatility"]]
    assert len(found) > 70
    assert found == pytest.approx(wanted, rel=1e-4)


def test_a_price_that_no_one_volatility_gives_implies_none():
    """The payoff, less than that, more than the strike, nothing at all, no price, and two boundaries."""
    prices, strikes = np.array([50, 40, 151, 0, np.nan, 5]), np.array([150.0, 150, 150, 50, 100, 100])
    rates, yields = np.array([0.05] * 5 + [-0.01]), np.array([0] * 5 + [-0.03])
    assert np.isnan(implied_volatilities(prices, -np.ones(6), 100.0, strikes, np.ones(6), rates, yields)).all()


def test_the_premium_that_comes_out_of_quotes_in_a_flat_market_is_exact():
    strikes, ones = np.array([80.0, 90, 100]), np.ones(3)
    mids = np.array([quantlibs("put", 365, MARKET, strike) for strike in strikes])
    quotes = Quotes(np.arange(3), 0 * ones, ones, strikes, -ones, mids, mids, mids, np.full(3, ""))
    premiums = quoted.settled_premiums(quotes, Carry(100.0, 0.05, ones[:1], 100 * np.exp(0.05 * ones[:1])))
    assert mids - premiums == pytest.approx([price(option(right="put", strike=each)) for each in strikes], abs=1e-5)


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize("terms", [PUT, CALL])
def test_the_boundary_that_is_drawn_is_where_quantlib_begins_to_exercise(terms, rough):
    market, away = MARKET | {"dividend_yield": 0.05}, 1 if terms is PUT else -1
    priced = task_of(chosen := case(terms, market))
    if rough:
        maps = frame_of(chosen, priced, Wanted([REGION]), SILENT).maps
    else:
        maps = maps_of(trace(priced, solve(priced), SILENT), priced)
    (curve,) = maps.boundaries
    assert (curve.times[0], curve.times[-1], curve.above) == (0, 1, terms is CALL)
    assert curve.heights[-1] == pytest.approx(maps.trace.axis.height(100))
    for days in (365, 180, 30):
        level = np.interp(1 - days / 365, curve.times, np.exp(curve.heights))
        inside, outside = (
            quantlibs(terms["right"], days, market | {"spot": spot}) - abs(spot - 100)
            for spot in level * np.exp([-away * 1e-3, away * 1e-3])
        )
        assert inside < 1e-6 < outside
    image = maps.image(REGION)
    heights, times = centres(image.y, image.values.shape[1]), centres(image.x, image.values.shape[0])
    beyond = away * (np.interp(times, curve.times, curve.heights)[:, None] - heights)
    assert (image.values > 0.5).tolist() == ((beyond > 0) & ~np.isnan(image.values)).tolist()
    stops = [(path.times[-1], path.heights[-1]) for path in maps.paths if path.acts and path.times[-1] < 0.9]
    assert stops
    for time, height in stops:
        assert height == pytest.approx(np.interp(time, curve.times, curve.heights), abs=2e-3)


def test_the_convergence_study_shows_its_own_levels():
    priced, truth = task(PUT), quantlibs("put", 365, MARKET)
    study = convergence.study(priced, run := solve(priced), None, SILENT)
    assert not study.series and study.levels[study.last].price == run.result.price
    misses = [abs(each.price - truth) for each in study.levels]
    assert misses[0] > 1e3 * misses[study.last] and misses[-1] < 1e-7
