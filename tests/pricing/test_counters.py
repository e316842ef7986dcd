"""Parisians, resets and convertibles, by their limits and against outside values."""

import math
from itertools import pairwise

import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import pricing
from pricing import CaseError
from pricing.engines.auto import scheme_for
from pricing.monitor import SILENT
from pricing.programs.structures import rules
from pricing.solving import solve, task_of
from pricing.studies.choices import simpler_twin
from pricing.studies.trace import trace
from tests import peers
from tests.cases import BARRIER_KINDS, MARKET, case, convertibles, markets, option, price, result, task
from tests.pricing.test_auto import assert_covers, lattice_limit
from workbench.examples import examples

STYLES = [{}, {"exercise": "american"}, {"exercise": "bermudan", "exercise_times": 4}]
BOND = {"type": "convertible", "maturity": 3, "face": 100, "conversion_ratio": 0.9}


@pytest.mark.parametrize("kind", BARRIER_KINDS)
@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("count", [{"observations": 12, "window": 1}, {"duration": 0}])
def test_a_window_of_one_is_a_barrier(kind, style, count):
    terms = {"right": "put", "kind": kind, "barrier": 112 if kind.startswith("up") else 88, **style}
    barrier = price(option("barrier", observations=count.get("observations", "continuous"), **terms))
    assert price(option("parisian", **count, **terms)) == pytest.approx(barrier, abs=1e-9)


@settings(max_examples=40)
@given(st.sampled_from(["down", "up"]), st.integers(85, 115), st.integers(1, 30), markets)
def test_cumulative_knocks_out_sooner_and_in_and_out_make_a_vanilla(way, barrier, window, market):
    terms = option("parisian", barrier=barrier, observations=26, window=window)
    out, sooner, knock_in = (
        price(terms | {"kind": f"{way}_and_{end}", "count": count}, market)
        for end, count in (("out", "consecutive"), ("out", "cumulative"), ("in", "cumulative"))
    )
    assert sooner <= out + 1e-5
    assert sooner + knock_in == pytest.approx(price(option(), market), abs=1e-4)


@pytest.mark.parametrize(
    "count, duration, chance",
    [
        # Lévy's arcsine law, and the law of the first excursion of a given length, within twice that length.
        ("cumulative", 0.25, 1 - 2 / math.pi * math.asin(0.5)),
        ("cumulative", 0.13, 1 - 2 / math.pi * math.asin(0.13**0.5)),
        ("consecutive", 0.6, math.sqrt(0.4 / 0.6) / math.pi),
    ],
)
def test_a_continuous_parisian_from_its_barrier(count, duration, chance):
    """With no drift in the log spot, a put with a vast strike pays for the chance of knocking."""
    contract = option("parisian", "put", 1e9, kind="down_and_in", barrier=100, count=count, duration=duration)
    found = result(contract, {"rate": 0, "dividend_yield": -0.045})
    assert abs(found.price - 1e9 * chance) <= found.error + 200 <= 1e-3 * found.price


def test_a_clock_under_way_needs_only_what_is_left():
    terms = option("parisian", kind="down_and_out", barrier=95, count="cumulative")
    under_way, fresh = result(terms | {"duration": 0.3, "count_so_far": 0.11}), result(terms | {"duration": 0.19})
    assert abs(under_way.price - fresh.price) <= under_way.error + fresh.error
    assert price(terms | {"duration": 0.3, "count_so_far": 0.3}) == 0
    assert price(terms | {"duration": 1.5}) == pytest.approx(price(option()), abs=1e-4)


@pytest.mark.parametrize("count", ["consecutive", "cumulative"])
@pytest.mark.parametrize("kind", ["up_and_out", "up_and_in"])
def test_an_american_continuous_parisian_is_the_limit_of_lattices(count, kind):
    # At these step counts the barrier lies on a node, and the window is even.
    barrier = 100 * math.exp(0.06)
    contract = option("parisian", "put", kind=kind, barrier=barrier, count=count, duration=0.1, exercise="american")
    truth = lattice_limit(contract, {}, (0.5, 1), [400, 1600, 3600], algorithm="exact", lattice="crr")
    found = result(contract, tolerance=1e-3)
    assert abs(found.price - truth) <= found.error + 2e-3


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("right", ["call", "put"])
def test_no_resets_is_a_vanilla(style, right):
    plain = result(option(right=right, strike=104.3, **style))
    assert_covers(result(option("reset", right, 104.3, reset_times=[], **style)), plain.price, plain.error)


def test_a_reset_from_far_out_of_the_money_starts_forward():
    assert_covers(result(option("reset", strike=1e5, reset_times=[0.4])), price(option(maturity=0.6)))


def quantlib_convertible(market, call_days=(), put_days=(), spread=0.0, trigger=None):
    end, days = peers.TODAY + 3 * 365, ql.Actual365Fixed()
    rights = ql.CallabilitySchedule()
    for day in sorted({*call_days, *put_days}):
        amount, kind = (101, ql.Callability.Put) if day in put_days else (108, ql.Callability.Call)
        quote = ql.BondPrice(amount, ql.BondPrice.Clean)
        soft = trigger and kind == ql.Callability.Call
        rights.append(
            ql.SoftCallability(quote, peers.TODAY + day, trigger)
            if soft
            else ql.Callability(quote, kind, peers.TODAY + day)
        )
    schedule = ql.Schedule(
        [peers.TODAY + 365 * year for year in range(4)],
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.Period(1, ql.Years),
        ql.DateGeneration.Backward,
        False,
    )
    bond = ql.ConvertibleFixedCouponBond(
        ql.AmericanExercise(peers.TODAY, end), 0.9, rights, peers.TODAY, 0, [0.03], days, schedule, 100
    )
    return peers.value(
        bond, ql.BinomialCRRConvertibleEngine(peers.process(market), 4380, ql.QuoteHandle(ql.SimpleQuote(spread)))
    )


@pytest.mark.parametrize("dividend_yield", [0, 0.04])
@pytest.mark.parametrize("trigger", [None, 1.3])
@pytest.mark.parametrize("call_days, put_days", [((), ()), ((400, 500, 650, 900), (600,))])
def test_a_convertible_with_no_counter_agrees_with_quantlib(dividend_yield, trigger, call_days, put_days):
    terms, market = BOND | {"coupon_rate": 0.03, "coupons_per_year": 1}, MARKET | {"dividend_yield": dividend_yield}
    if call_days:
        terms |= {
            "call_price": 108,
            "observations": [day / 365 for day in call_days],
            "trigger": trigger and trigger * 100 / 0.9,
        }
        terms |= {"put_price": 101, "put_times": [day / 365 for day in put_days]}
    assert price(terms, market) == pytest.approx(
        quantlib_convertible(market, call_days, put_days, 0.0, trigger), rel=3e-4
    )


def test_a_credit_spread_discounts_the_cash_alone():
    """With no dividends conversion waits for maturity, and each part has a closed form."""
    terms, deviation = (
        BOND | {"coupon_rate": 0.04, "coupons_per_year": 1, "credit_spread": 0.01, "maturity": 2.5},
        0.3 * 2.5**0.5,
    )
    above = math.log(90 * math.exp(0.05 * 2.5) / 104) / deviation
    shares, repaid = (math.erfc(-each / 2**0.5) / 2 for each in (above + deviation / 2, deviation / 2 - above))
    coupons = 4 * (math.exp(-0.06 * 0.5) + math.exp(-0.06 * 1.5))
    found = result(terms)
    assert_covers(found, 90 * shares + 104 * math.exp(-0.06 * 2.5) * repaid + coupons)
    floor = coupons + 104 * math.exp(-0.06 * 2.5)
    expected = {"parity": 90, "bond_floor": floor, "conversion_premium": found.price / 90 - 1, "accrued_interest": 2}
    assert found.figures == pytest.approx(expected)


def test_a_continuous_call_forces_conversion_like_a_cap():
    """Ingersoll's convertible: a zero-coupon bond that is called as soon as parity reaches the call price."""
    calls = price(option("barrier", strike=100, maturity=3, kind="up_and_out", barrier=120, rebate=120), {"spot": 90})
    never_touched = price(option("barrier", "call", 0, 3, kind="up_and_in", barrier=120, rebate=100), {"spot": 90})
    never_touched -= price(option("barrier", "call", 0, 3, kind="up_and_in", barrier=120), {"spot": 90})
    assert_covers(result(BOND | {"call_price": 120}), calls + never_touched)


@settings(max_examples=30)
@given(convertibles(12), markets)
def test_a_longer_window_never_lowers_a_convertible(terms, market):
    terms |= {"call_price": 100, "trigger": 115, "observations": 12, "credit_spread": 0}
    prices = [price(terms | {"window": window}, market, algorithm="exact", steps=48) for window in (1, 2, 5, 12, 40)]
    assert all(shorter <= longer + 1e-10 for shorter, longer in pairwise(prices))


@pytest.mark.parametrize("name", ["soft-call-convertible", "callable-convertible"])
def test_auto_agrees_with_a_fine_lattice_on_the_examples(name):
    fields = pricing.load(examples()[name]).to_dict()
    by_lattice = price(fields["contract"], fields["market"], algorithm="exact", lattice="trinomial", steps=5040)
    assert price(fields["contract"], fields["market"]) == pytest.approx(by_lattice, rel=5e-4)


@pytest.mark.parametrize(
    "contract",
    [
        BOND | {"call_price": 100, "trigger": 140, "window": 4, "observations": 520, "credit_spread": 0.03},
        option("barrier", "put", kind="down_and_out", barrier=80, observations=520, exercise="american"),
    ],
)
def test_dense_dates_need_only_two_levels(contract):
    run = solve(task(contract, {"dividend_yield": 0.04}, tolerance=1e-3))
    finer = scheme_for(task(contract, {"dividend_yield": 0.04})).level(3).continuation(SILENT)
    assert len(run.levels) == 2
    assert abs(run.result.price - finer) <= run.result.error


def test_what_the_example_says_its_counter_is_worth():
    path = examples()["soft-call-convertible"]
    job = task_of(pricing.load(path))
    for each in (job, simpler_twin(job)):
        assert f"is worth {solve(each).result.price:.2f}." in path.read_text()


def test_the_map_shows_every_choice():
    job = task_of(pricing.load(examples()["callable-convertible"]))
    record = trace(job, solve(job), SILENT)
    taken = {action: {each.time for each in record.slices if action in each.action} for action in range(5)}
    assert all(taken.values())
    assert list(taken[rules.PUT]) == [pytest.approx(1)]
    assert min(taken[rules.CALL] | taken[rules.FORCED_EXERCISE]) >= 1.5 - 1e-9
    assert abs(record.replay[-1].mean - record.price) < 3.5 * record.replay[-1].standard_error


@pytest.mark.parametrize(
    "contract, words",
    [
        (BOND | {"trigger": 130}, "contract.call_price"),
        (BOND | {"call_price": 100, "window": 5, "observations": 12}, "contract.trigger"),
        (BOND | {"call_price": 100, "trigger": 130, "window": 5}, "contract.observations"),
        (BOND | {"put_price": 100}, "contract.put_times"),
        (BOND | {"call_price": 100, "call_from": 4}, "contract.call_from: 4 is after maturity"),
        (option("parisian", kind="up_and_in", barrier=110, window=5), "contract.window.*duration"),
        (option("parisian", kind="up_and_in", barrier=110, observations=12), "contract.window: A value is needed"),
    ],
)
def test_incomplete_terms(contract, words):
    with pytest.raises(CaseError, match=words):
        case(contract)
