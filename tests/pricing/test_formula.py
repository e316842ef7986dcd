"""Closed forms against QuantLib's, and at the edges where those break."""

import math

import pytest
import QuantLib as ql
from hypothesis import assume, given
from hypothesis import strategies as st

from tests import peers
from tests.cases import BARRIER_KINDS, levels, markets, option, price

rights = st.sampled_from(["call", "put"])
DAYS = 300


def formula(type, right, strike, market, **terms):
    return price(option(type, right, strike, DAYS / 365, **terms), market, algorithm="formula")


@given(rights, levels, markets)
def test_vanilla_and_geometric_averages(right, strike, market):
    process, payoff, end = peers.process(market), peers.payoff(right, strike), peers.european(DAYS)
    plain = peers.value(ql.VanillaOption(payoff, end), ql.AnalyticEuropeanEngine(process))
    continuous = peers.value(
        ql.ContinuousAveragingAsianOption(ql.Average.Geometric, payoff, end),
        ql.AnalyticContinuousGeometricAveragePriceAsianEngine(process),
    )
    days = [10, 45, 200, DAYS]
    dated = peers.value(
        peers.asian(ql.Average.Geometric, days, right, strike),
        ql.AnalyticDiscreteGeometricAveragePriceAsianEngine(process),
    )
    times = [day / 365 for day in days]
    assert formula("vanilla", right, strike, market) == pytest.approx(plain, abs=1e-9)
    assert formula("asian", right, strike, market, average="geometric") == pytest.approx(continuous, abs=1e-9)
    assert formula("asian", right, strike, market, average="geometric", observations=times) == pytest.approx(
        dated, abs=1e-9
    )


@given(rights, levels, markets, st.sampled_from(BARRIER_KINDS), st.integers(1, 30), st.sampled_from([0, 3]))
def test_barriers(right, strike, market, kind, distance, rebate):
    level = 100 + distance * (1 if kind.startswith("up") else -1)
    instrument = ql.BarrierOption(
        peers.BARRIERS[kind], level, rebate, peers.payoff(right, strike), peers.european(DAYS)
    )
    expected = peers.value(instrument, ql.AnalyticBarrierEngine(peers.process(market)))
    assume(math.isfinite(expected))
    found = formula("barrier", right, strike, market, kind=kind, barrier=level, rebate=rebate)
    assert found == pytest.approx(expected, abs=1e-8)


@given(rights, levels, markets, st.integers(0, 20))
def test_lookbacks(right, strike, market, distance):
    assume(market["rate"] != market["dividend_yield"])
    process, end, sign = peers.process(market), peers.european(DAYS), 1 if right == "call" else -1
    ahead, behind = 100 + sign * distance, 100 - sign * distance
    fixed = peers.value(
        ql.ContinuousFixedLookbackOption(ahead, peers.payoff(right, strike), end),
        ql.AnalyticContinuousFixedLookbackEngine(process),
    )
    floating = peers.value(
        ql.ContinuousFloatingLookbackOption(behind, ql.FloatingTypePayoff(peers.side(right)), end),
        ql.AnalyticContinuousFloatingLookbackEngine(process),
    )
    assert formula("lookback", right, strike, market, extreme_so_far=ahead) == pytest.approx(fixed, abs=1e-8)
    assert formula("lookback", right, "floating", market, extreme_so_far=behind) == pytest.approx(floating, abs=1e-8)


@pytest.mark.parametrize("carry", [0, 1e-12, -1e-8, 1e-6, 1e-4])
@pytest.mark.parametrize("right", ["call", "put"])
def test_a_lookback_is_smooth_through_zero_carry(right, carry):
    contract, market = option("lookback", right, "floating"), {"dividend_yield": 0.05 - carry}
    by_quadrature = price(contract, market, algorithm="reduction", tolerance=1e-8)
    assert price(contract, market, algorithm="formula") == pytest.approx(by_quadrature, rel=1e-8)


def test_a_rebate_under_a_negative_rate_with_no_real_root():
    contract = option("barrier", strike=1e6, kind="up_and_out", barrier=120, rebate=1, maturity=5)
    market = {"rate": -0.05, "dividend_yield": -0.07, "volatility": 0.2}
    # With no drift in the log spot, the first touch has Levy's density.
    distance, times = math.log(1.2) / 0.2, [(step + 0.5) / 20_000 * 5 for step in range(20_000)]
    density = (distance / math.sqrt(2 * math.pi * t**3) * math.exp(0.05 * t - distance**2 / (2 * t)) for t in times)
    assert price(contract, market, algorithm="formula") == pytest.approx(sum(density) * 5 / 20_000, abs=1e-7)


def test_a_cap_is_a_knock_out_that_pays_its_distance():
    instrument = ql.BarrierOption(ql.Barrier.DownOut, 80, 25, peers.payoff("put", 105), peers.european(DAYS))
    market = {"spot": 100, "rate": 0.05, "volatility": 0.3}
    expected = peers.value(instrument, ql.AnalyticBarrierEngine(peers.process(market)))
    assert formula("capped", "put", 105, market, cap=80) == pytest.approx(expected, abs=1e-8)
