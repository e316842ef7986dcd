"""Real trades, entered as their term sheets read, against values that share no code with the library."""

import math
from datetime import date
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql

import pricing
from pricing.contracts.templates import EVENT_TEMPLATES
from tests import peers
from tests import term_sheets as sheets
from tests.term_sheets import DATED, EURO, RATES, SIMULATED, STOCK, THREE, TODAY, YEN, every, months_on, years


def priced(contract, market, tolerance=1e-4):
    found = pricing.price(pricing.load({"contract": contract, "market": market, "method": {"tolerance": tolerance}}))
    assert found.warnings == ()
    return found


def agrees(found, name):
    value, standard_error = SIMULATED[name]
    assert found.price == pytest.approx(value, abs=found.error + 3 * standard_error)


def note(months, observations, **terms):
    return {"type": "structured_note", "maturity": months_on(months), "observations": observations, **terms}


def template(name, schedules=None, **changes):
    """`schedules` gives new dates to the events, by their names."""
    terms = {"type": "custom"} | dict(EVENT_TEMPLATES)[name] | changes
    return terms | {
        "events": [each | {"on": (schedules or {}).get(each["name"], each["on"])} for each in terms["events"]]
    }


@pytest.mark.parametrize("name", SIMULATED)
def test_each_quoted_value_is_its_simulators(name):
    value, standard_error = sheets.simulate(name, 5000, seed=2)
    assert value == pytest.approx(SIMULATED[name][0], abs=3.5 * standard_error)


def test_index_autocall():
    """Two years of bank debt. Each quarter it pays 9.6% a year at 75% or more, and is called at 100%. The capital is at
    risk below 75% at the end. Cash follows each date by five days."""
    terms = note(24, "quarterly", coupon_rate="9.6%", coupon_barrier="75%", autocall="100%", knock_in="75%")
    agrees(priced(terms | {"payment_lag": "5D", "credit_spread": "0.8%"}, STOCK | DATED), "index_autocall")


def test_worst_of_memory_note():
    """A year on three stocks: 2.125% a quarter with memory, a call level that falls 5 points a quarter, and 65% at the
    end."""
    terms = note(12, "quarterly", coupon_rate="8.5%", coupon_barrier="65%", memory=True, knock_in="65%")
    agrees(priced(terms | {"autocall": "100%", "step_down": "5%"}, THREE | DATED, 2e-4), "worst_of_memory")


ISSUER_CALLABLE = note(23, "monthly", coupon_rate="9.1%", coupon_barrier="70%", knock_in="70%")
ISSUER_CALLABLE |= {"issuer_call": True, "lock_out": 5}


def test_issuer_callable_worst_of():
    """23 months on three indices: 9.1% a year, monthly, while all are above 70%. The issuer may call from month 6."""
    agrees(priced(ISSUER_CALLABLE, THREE | DATED, 2e-3), "issuer_callable_worst_of")


def test_an_issuer_callable_worst_of_on_twins_is_that_on_one_stock():
    own = {name: STOCK[name] for name in ("volatility", "dividend_yield")}
    twins = THREE | {"correlation": 1, "assets": [own | {"name": "A", "spot": 7}, own | {"name": "B", "spot": 900}]}
    found, exact = priced(ISSUER_CALLABLE, twins | DATED, 4e-3), priced(ISSUER_CALLABLE, STOCK | DATED)
    assert found.price == pytest.approx(exact.price, abs=found.error + exact.error)


def test_callable_barrier_reverse_convertible():
    """A year at 8%, paid quarterly, with a continuous barrier at 66%. The issuer may call at par from month 6."""
    terms = note(12, "quarterly", coupon_rate="8%", knock_in="66%", knock_in_on="continuous")
    found = priced(terms | {"issuer_call": True, "lock_out": 1}, STOCK | DATED)
    assert found.price == pytest.approx(sheets.callable_reverse_convertible(), abs=found.error + 1e-4)


def test_barrier_reverse_convertible():
    """18 months at 1% a quarter, with a continuous knock-in at 65% and a strike of 100%: a bond less a barrier put."""
    found = priced(note(18, "quarterly", coupon_rate="4%", knock_in="65%", knock_in_on="continuous"), STOCK | DATED)
    discounts, end = np.exp(-0.04 * years(every(3, 18))), peers.european((months_on(18) - TODAY).days)
    put = ql.BarrierOption(ql.Barrier.DownIn, 65, 0, peers.payoff("put", 100), end)
    value = discounts.sum() + 100 * discounts[-1] - peers.value(put, ql.AnalyticBarrierEngine(peers.process(STOCK)))
    assert found.price == pytest.approx(value, abs=found.error)


KNOCKS = {"autocall": "103%", "lock_out": 2, "knock_in_on": "daily"}


def test_snowball():
    """A year at 11.2%. It knocks out at 103, monthly from month 3, and in at 80, daily."""
    terms = note(12, "monthly", coupon_rate="11.2%", coupon_paid="at the end", knock_in="80%", **KNOCKS)
    agrees(priced(terms, STOCK | DATED), "snowball")


def test_step_down_snowball():
    """Two years at 12.6%. The knock-out falls from 103 by 0.5 a month, and the daily knock-in is at 75."""
    terms = note(24, "monthly", coupon_rate="12.6%", coupon_paid="at the end", knock_in="75%", **KNOCKS)
    agrees(priced(terms | {"step_down": "0.5%"}, STOCK | DATED), "step_down_snowball")


def test_phoenix():
    """Two years of 0.76% a month above 75. It knocks out at 103 from month 3, and in at 75, daily."""
    terms = note(24, "monthly", coupon_rate="9.12%", coupon_barrier="75%", knock_in="75%", **KNOCKS)
    agrees(priced(terms, STOCK | DATED), "phoenix")


def test_double_shark_fin():
    """Half of a one-year 90/110 strangle that is out at 80 or 120, daily, with a rebate of 3 at maturity."""
    terms = {"type": "double_barrier", "right": "strangle", "strike": 90, "call_strike": 110, "participation": "50%"}
    terms |= {"lower": 80, "upper": 120, "observations": "daily", "rebate": 3, "rebate_paid": "at maturity"}
    agrees(priced(terms | {"maturity": "1Y"}, STOCK | DATED), "shark_fin")


@pytest.mark.parametrize("name, deliveries", [("accumulator_monthly", 24), ("accumulator_at_the_end", 1)])
def test_accumulator(name, deliveries):
    """Each day for two years it buys one share at 87.14, or two below that, until it is out at 110."""
    schedules = {"Knock-out": 504, "Purchase": 504, "Delivery": deliveries}
    terms = template("Accumulator", schedules, maturity=2, parameters={"K": 87.14, "knock_out": 110, "gearing": 2})
    agrees(priced(terms, STOCK, 1e-3), name)


def test_fx_accumulator():
    """Five fixings at 122, doubled below, of which two are guaranteed. A continuous knock-out is at 126."""
    parameters = {"K": 122, "knock_out": 126, "gearing": 2, "guaranteed": 2}
    terms = template("Accumulator with a guarantee", {"Fixing": 5}, maturity="5M", parameters=parameters)
    found = priced(terms, YEN)
    assert found.price == pytest.approx(sheets.fx_accumulator(), abs=found.error)


def test_fx_target_redemption_forward():
    """A million a month at 1.10, doubled below 1.05, until the gains are exactly 100,000."""
    parameters = {"amount": 1e6, "K": 1.1, "geared_below": 1.05, "gearing": 2, "target": 100_000}
    agrees(priced(template("Target forward", parameters=parameters), EURO, 1e-3), "target_forward")


def test_fx_double_no_touch():
    """It pays at expiry if the rate never leaves 1.21 to 1.31."""
    terms = {"type": "touch", "kind": "no touch", "lower": 1.21, "upper": 1.31, "payout": 1e6, "maturity": "2026-04-06"}
    found = priced(terms, EURO | DATED | {"spot": 1.26})
    payoff, process = ql.CashOrNothingPayoff(ql.Option.Call, 0, 1e6), EURO | {"spot": 1.26, "dividend_yield": 0.025}
    option = ql.DoubleBarrierOption(ql.DoubleBarrier.KnockOut, 1.21, 1.31, 0, payoff, peers.european(91))
    value = peers.value(option, ql.AnalyticDoubleBarrierBinaryEngine(peers.process(process)))
    assert found.price == pytest.approx(value, abs=found.error)


def test_cliquet():
    """Five yearly returns, each capped at 7%, whose sum is floored at -7%."""
    agrees(priced(template("Cliquet with a global floor"), STOCK, 1e-3), "cliquet")


@pytest.mark.parametrize("kept, move", [("S", "log(S / last)"), ("log(S)", "(log(S) - last)")])
def test_variance_swap(kept, move):
    """Three months of daily returns, struck at 20%."""
    terms = template("Variance swap")
    (event,) = terms["events"]
    event = event | {"pay": event["pay"].replace("log(S / last)", move), "set": {"last": kept}}
    found = priced(terms | {"state": {"last": kept}, "events": [event]}, STOCK)
    realised = 0.25**2 + (0.04 - 0.015 - 0.25**2 / 2) ** 2 / 252
    assert abs(found.price - 100 * (realised - 0.04) / 0.4 * math.exp(-0.01)) <= found.error < 5e-5


def test_oil_average_price_option():
    """February's daily settlements of the front future, which rolls after the 20th. It is paid five days later."""
    terms = {"type": "asian", "right": "call", "strike": 70, "observations": "daily", "start_date": "2026-02-01"}
    market = {"spot": 70, "rate": 0.04, "volatility": 0.35, "underlying": "future"}
    market["futures"] = [["2026-02-20", 70], ["2026-03-20", 71.5]]
    agrees(priced(terms | {"maturity": "2026-02-27", "paid_at": "2026-03-04"}, market | DATED), "oil_average")


def test_us_convertible():
    """It pays 5%, and is callable at par from year 7 once the stock is at 130% of the conversion price on 20 of 30
    days. Unless it is called, conversion is barred until three months before maturity."""
    terms = {"type": "convertible", "maturity": 8, "face": 100, "conversion_ratio": 1, "coupon_rate": "5%"}
    terms |= {"call_price": 100, "call_from": 7, "trigger": "130%", "convert_from": 7.75, "observations": 8 * 252}
    terms |= {"count": "rolling", "window": 20, "out_of": 30}
    agrees(priced(terms, {"spot": 80, "rate": 0.04, "volatility": 0.25}, 3e-4), "us_convertible")


def test_bermudan_swaption():
    """The right to pay 5% against the 3-month rate from year 10 to year 20, with six yearly exercises."""
    terms = {"type": "swaption", "side": "payer", "fixed_rate": "5%", "start": "10Y", "maturity": "20Y"}
    found = priced(terms | {"exercises": 6, "basis": "30/360"}, RATES | DATED)
    value = peers.swaption(RATES, "payer", 0.05, months_on(120), months_on(240), 6)
    assert found.price == pytest.approx(value, abs=found.error + peers.GRID_ERROR)


def test_callable_step_up_note():
    """Five years at 2.45%, rising by 0.2 a year. The issuer may call at par each year."""
    rates, market = [0.0245 + 0.002 * year for year in range(5)], RATES | {"zero_curve": 0.027}
    terms = {"type": "callable_bond", "maturity": "5Y", "coupons_per_year": 1, "call_price": 100}
    found = priced(terms | {"coupon_rate": [[f"{year}Y", rate] for year, rate in enumerate(rates)]}, market | DATED)
    calls = [("call", months_on(12 * year), 100) for year in range(1, 5)]
    value = peers.callable_bond(market, TODAY, months_on(60), 12, rates, calls)
    assert found.price == pytest.approx(value, abs=found.error + peers.TREE_ERROR)


def test_callable_range_accrual():
    """Ten years of 8.3% for each day that the 10-year rate is at most 5%. It is callable quarterly after a year."""
    terms = {"type": "callable_bond", "maturity": "10Y", "coupon": "range accrual", "coupon_rate": "8.3%"}
    terms |= {"coupons_per_year": 4, "range_high": "5%", "range_tenor": "10Y", "call_price": 100, "call_from": "1Y"}
    found = priced(terms, RATES | DATED, 3e-4)
    assert found.price == pytest.approx(sheets.callable_range_accrual(), abs=found.error + 0.005)


def test_floored_overnight_leg():
    """Two years of the overnight rate plus 1%, floored at 0 each day and paid quarterly."""
    terms = {"type": "rate_note", "periods": 8, "period": "3M", "resets": "daily", "basis": "actual/360"}
    market = RATES | {"zero_curve": -0.008}
    found = priced(terms | {"spread": "1%", "floor": 0, "redeem": False}, market | DATED)
    assert found.price == pytest.approx(sheets.floored_overnight_leg(-0.008), abs=found.error + 1e-5)


@pytest.mark.parametrize("start", [TODAY, date(2026, 3, 16)])
@pytest.mark.parametrize("notionals", [(100, 100, 100, 100), (100, 80, 60, 40)])
def test_dated_cap(start, notionals):
    """A year of quarterly caplets at 2.5%, on calendar dates and Actual/360. It may start forward, and amortise."""
    ends = [months_on(3 * quarter, start) for quarter in range(5)]
    terms = {"type": "rate_note", "periods": 4, "period": "3M", "start": start, "basis": "Actual/360", "redeem": False}
    terms |= {"spread": "-2.5%", "floor": 0, "notionals": list(zip(ends, notionals, strict=False))}
    found = priced(terms, RATES | DATED | {"zero_curve": 0.025})
    caplets = [sheets.caplet(*years(each), (each[1] - each[0]).days / 360, 0.025, 0.025) for each in pairwise(ends)]
    assert found.price == pytest.approx(np.dot(notionals, caplets), abs=found.error + 1e-9)
