"""Futures, currencies, and cash that is paid late."""

import math

import numpy as np
import pytest
from scipy.stats import norm

import pricing
from pricing import CaseError
from pricing.studies.events import written_as_events

MARKET = {"spot": 100, "rate": 0.05, "volatility": 0.3}
CALL = {"type": "vanilla", "right": "call", "strike": 100, "maturity": 1}
KNOCK = {"type": "barrier", "kind": "down_and_out", "barrier": 85}


def case(contract, market, **method):
    return pricing.load({"contract": contract, "market": market, "method": method})


def priced(contract, market, **method):
    return pricing.price(case(contract, market, **method))


def black(forward, strike, deviation):
    d = math.log(forward / strike) / deviation + deviation / 2
    return forward * norm.cdf(d) - strike * norm.cdf(d - deviation)


@pytest.mark.parametrize("model", [{}, {"model": "local_volatility", "volatility": None, "local_volatility": "0.3"}])
def test_an_option_on_a_future_is_blacks_and_its_rho_holds_the_future_still(model):
    future, expected = case(CALL, MARKET | model | {"underlying": "future"}), math.exp(-0.05) * black(100, 100, 0.3)
    found = pricing.price(future)
    assert abs(found.price - expected) <= found.error + 1e-12
    assert pricing.greeks(future).rho == pytest.approx(-expected, rel=1e-3)


def test_a_yield_on_a_future_is_reported():
    assert (
        "dividend_yield is unused" in priced(CALL, MARKET | {"underlying": "future", "dividend_yield": 0.1}).warnings[0]
    )


@pytest.mark.parametrize("algorithm", ["auto", "induction", "quasi_mc"])
def test_an_average_across_a_roll(algorithm):
    """Against a simulation of one driftless factor, scaled to whichever future is the nearest."""
    times = np.arange(1, 11) / 100
    market = {"spot": 80, "rate": 0.04, "volatility": 0.4, "underlying": "future", "futures": [[0.06, 80], [0.2, 84]]}
    noises = np.random.default_rng(0).standard_normal((10, 200_000)) * 0.04
    spots = np.exp(np.cumsum(np.hstack([noises, -noises]) - 0.0008, axis=0)) * np.where(times < 0.065, 80, 84)[:, None]
    means = spots.mean(axis=0)
    paid = math.exp(-0.04 * 0.12) * (np.maximum(means - 81, 0) - (means - 81.6) / 2)
    terms = {"type": "asian", "strike": 81, "maturity": 0.1, "observations": 10, "paid_at": 0.12}
    assert priced(CALL | terms, market, algorithm=algorithm).price == pytest.approx(
        paid.mean(), abs=4 * paid.std() / 400
    )


def test_a_curve_that_ends_too_soon_is_refused():
    with pytest.raises(CaseError, match="last future expires"):
        priced(CALL, MARKET | {"underlying": "future", "futures": [[0.5, 100]]})


def test_a_currency_grows_from_the_spot_date_to_delivery():
    market = {"spot": 1.25, "rate": 0.05, "foreign_rate": 0.01, "volatility": 0.1, "valuation_date": "2026-12-21"}
    terms = CALL | {"strike": 1.26, "maturity": "2027-03-18", "paid_at": "2027-03-22"}
    expected = math.exp(-0.05 * 91 / 365) * black(1.25 * math.exp(0.04 * 89 / 365), 1.26, 0.1 * math.sqrt(87 / 365))
    found = priced(terms, market | {"spot_date": "2026-12-23"})
    assert found.price == pytest.approx(expected, abs=1e-12) and not found.warnings
    with pytest.raises(CaseError, match="spot_date"):
        written_as_events(case(terms, market | {"spot_date": "2026-12-23"}))
    with pytest.raises(CaseError, match="foreign_rate"):
        priced(terms, market | {"dividend_yield": 0.01})


@pytest.mark.parametrize(
    "terms", [{}, KNOCK, {"type": "lookback"}, {"type": "asian", "observations": 12}, {"maturity": 0, "strike": 90}]
)
@pytest.mark.parametrize("rate", [0.05, [[0.5, 0.02], [2, 0.06]]])
def test_paying_late_only_discounts_further(terms, rate):
    market, maturity = MARKET | {"rate": rate}, (CALL | terms)["maturity"]
    knots = np.array(rate).T if isinstance(rate, list) else ([1], [rate])
    wait = math.exp(maturity * np.interp(maturity, *knots) - (maturity + 0.25) * np.interp(maturity + 0.25, *knots))
    prompt, late = priced(CALL | terms, market), priced(CALL | terms | {"paid_at": maturity + 0.25}, market)
    assert late.price == pytest.approx(wait * prompt.price, abs=late.error + prompt.error + 1e-10)


def test_a_rebate_is_still_paid_on_the_touch():
    plain, with_rebate = (priced(CALL | KNOCK | {"rebate": each}, MARKET).price for each in (0, 5))
    late = priced(CALL | KNOCK | {"rebate": 5, "paid_at": 2}, MARKET)
    assert late.price == pytest.approx(with_rebate - plain * (1 - math.exp(-0.05)), abs=late.error)


def test_the_wait_is_part_of_rho():
    prompt, late = case(CALL, MARKET), case(CALL | {"paid_at": 1.5}, MARKET)
    expected = math.exp(-0.025) * (pricing.greeks(prompt).rho - 0.5 * pricing.price(prompt).price)
    assert pricing.greeks(late).rho == pytest.approx(expected, rel=1e-5)
    with pytest.raises(CaseError, match="before maturity"):
        case(CALL | {"paid_at": 0.5}, MARKET)
