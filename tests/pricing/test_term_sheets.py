"""What term sheets ask beyond a fresh trade: a past, a later start, schedules, rolling counts, and their faults."""

import math
from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest
import QuantLib as ql

import pricing
from pricing import CaseError
from pricing.programs.structures import rolling
from pricing.risk.inputs import edited, holding_the_past
from pricing.studies.events import written_as_events
from tests import peers, rates
from tests import term_sheets as sheets
from tests.term_sheets import DATED, EURO, RATES, STOCK, THREE, TODAY, months_on, years

NOW, RATES_NOW = STOCK | DATED, RATES | DATED


def case(contract, market=NOW, **method):
    return pricing.load({"contract": contract, "market": market, "method": method})


def result(contract, market=NOW, **method):
    return pricing.price(case(contract, market, **method))


def close(found, other, slack=1e-9):
    value, error = (other.price, other.error) if isinstance(other, pricing.Result) else (other, 0)
    assert found.price == pytest.approx(value, abs=(found.error or 0) + (error or 0) + slack)


def without(terms, *names):
    return {name: value for name, value in terms.items() if name not in names}


def discount(day, spread=0.0):
    return math.exp(-(0.04 + spread) * years([day])[0])


BOND = {"type": "structured_note", "maturity": 1, "observations": 4, "coupon_rate": 0.08}
NOTE = BOND | {"coupon_barrier": 0.8, "memory": True, "autocall": 1, "knock_in": 0.7}
# Struck on the first of these, and observed on the others.
QUARTERS = [date(2025, 5, 15), date(2025, 8, 15), date(2025, 11, 17), date(2026, 2, 16), date(2026, 5, 15)]
SEASONED = NOTE | {"maturity": QUARTERS[-1], "observations": "quarterly", "start_date": QUARTERS[0]}
TOUCH = {"type": "touch", "kind": "one_touch", "payout": 100, "maturity": 1, "lower": 85}
DIGITAL = {"type": "digital", "right": "call", "strike": 105, "maturity": 1, "payout": 100}
DOUBLE = {"type": "double_barrier", "right": "call", "strike": 100, "maturity": 1, "lower": 75, "upper": 135}
SWAPTION = {"type": "swaption", "side": "payer", "fixed_rate": 0.042, "start": "2027-03-15", "maturity": "2032-03-15"}
CALLABLE = {"type": "callable_bond", "maturity": "2031-09-15", "coupon_rate": 0.045, "call_price": 100}
FLOATER = rates.note(4, "3M", start="2026-03-16", basis="actual/360", floor=0.04)
CONVERTIBLE = {"type": "convertible", "maturity": 2, "face": 100, "conversion_ratio": 0.9, "coupon_rate": 0.04}
STEPPED = CONVERTIBLE | {"call_price": [[0.5, 104], [1.25, 101]], "observations": 8, "put_price": [[1, 102]]}
PARISIAN = {"type": "parisian", "right": "put", "strike": 100, "maturity": 1, "kind": "down_and_out", "barrier": 90}
ROLLING = {"observations": 8, "count": "rolling", "window": 2, "out_of": 4}


def past(*levels):
    return list(zip(QUARTERS, levels, strict=False))


def aged_by_hand(level, missed):
    """`SEASONED` with two dates to come."""
    due = f"(2 * (missed + 1) if {level} >= 0.8 else 0)"
    events = [
        {"on": QUARTERS[3:], "pay": due, "set": {"missed": f"0 if {level} >= 0.8 else missed + 1"}},
        {"on": QUARTERS[3:4], "when": f"{level} >= 1", "pay": "100", "end": True},
        {"on": "maturity", "pay": f"100 if {level} >= 0.7 else 100 * {level}"},
    ]
    return {"type": "custom", "maturity": QUARTERS[-1], "state": {"missed": missed}, "events": events}


@pytest.mark.parametrize("levels, missed", [((120, 90, 95), 2), ((120, 110, 80), 1), ((120, 80, 110), 0)])
@pytest.mark.parametrize("start", [{}, {"start_date": None}, {"initial": 120}, {"observations": QUARTERS[1:]}])
def test_a_note_under_way_is_the_trade_aged_by_hand(levels, missed, start):
    found = result(SEASONED | start | {"fixings": past(*levels)})
    close(found, result(aged_by_hand("S / 120", missed)))
    guessed = "With no start_date, the fixing of 2025-05-15 is taken as the initial one."
    assert found.warnings == (guessed,) * ("start_date" in start)


def test_a_basket_under_way_reads_each_assets_own_fixings():
    histories = [(6000, 6100, 4700), (50, 39, 52), (300, 310, 320)]
    assets = [each | {"fixings": past(*own)} for each, own in zip(THREE["assets"], histories, strict=True)]
    found = result(SEASONED, THREE | DATED | {"assets": assets}, tolerance=5e-4)
    close(found, result(aged_by_hand("min(A / 6000, B / 50, C / 300)", 2), THREE | DATED, tolerance=5e-4))


def test_a_snowball_under_way_earns_from_its_start():
    terms = SEASONED | {"coupon_paid": "at_the_end", "fixings": past(50, 45, 49), "autocall": 0.99}
    close(result(without(terms, "memory", "coupon_barrier")), 106 * discount(QUARTERS[3]), 1e-6)


def test_a_note_that_was_called_keeps_only_what_is_still_to_be_paid():
    found = result(SEASONED | {"fixings": past(120, 90, 125), "payment_lag": "2M"})
    close(found, 104 * discount(date(2026, 1, 17)))


@pytest.mark.parametrize("watched", ["continuous", "quarterly"])
def test_a_past_knock_in_is_told_by_a_fixing_or_by_its_flag(watched):
    terms = without(SEASONED, "memory") | {"knock_in_on": watched}
    knocked = result(terms | {"fixings": past(110, 100, 70)})
    close(result(terms | {"fixings": past(110, 100, 100), "knocked_in": True}), knocked)
    assert result(terms | {"fixings": past(110, 100, 100), "knocked_in": False}).price > knocked.price + 5


def test_fixings_cannot_vouch_for_a_continuous_barrier():
    terms = SEASONED | {"knock_in_on": "continuous", "fixings": past(110, 100, 100)}
    assert "Give knocked_in" in result(terms).warnings[0]
    assert result(terms | {"knocked_in": False}).warnings == ()


def test_an_initial_fixing_with_no_start_is_warned_of():
    assert "With no start_date" in result(without(SEASONED, "start_date") | {"initial": 120}).warnings[0]


def test_a_fixing_of_today_is_the_initial_one():
    terms = NOTE | {"maturity": "1Y", "observations": "quarterly", "start_date": TODAY}
    close(result(terms | {"fixings": [[TODAY, 110]]}), result(terms | {"initial": 110}))


@pytest.mark.parametrize(
    "terms, initial",
    [
        (NOTE, 100),
        (NOTE | {"start_date": TODAY}, 100),
        (SEASONED | {"start_date": None, "fixings": past(120, 90, 95)}, 120),
    ],
)
def test_a_scenario_keeps_the_initial_fixing(terms, initial):
    base = case(terms)
    moved = pricing.price(edited(base, holding_the_past(base, {"market.spot": 90})))
    close(moved, result(terms | {"initial": initial}, NOW | {"spot": 90}))


@pytest.mark.parametrize("start", [None, "2025-12-31"])
def test_a_touch_on_the_first_fixing_counts(start):
    terms = TOUCH | {"maturity": "2026-03-02", "observations": "daily", "paid": "at_maturity", "start_date": start}
    close(
        result(terms | {"fixings": [["2025-12-31", 84], ["2026-01-01", 99], ["2026-01-02", 99]]}),
        100 * discount(date(2026, 3, 2)),
    )


@pytest.mark.parametrize("watched", ["maturity", "continuous", "quarterly"])
def test_a_forward_start_is_todays_trade_discounted(watched):
    terms = NOTE | {"maturity": "2027-03-16", "start_date": "2026-03-16", "observations": "quarterly"}
    terms["knock_in_on"] = watched
    then = result(terms, STOCK | {"valuation_date": "2026-03-16"})
    close(result(terms, tolerance=1e-3), then.price * discount(date(2026, 3, 16)), then.error)


def test_a_forward_start_on_a_basket_is_todays_trade_discounted():
    terms = NOTE | {"maturity": "2027-03-16", "start_date": "2026-03-16", "observations": "quarterly"}
    then = result(terms, THREE | {"valuation_date": "2026-03-16"}, tolerance=5e-4)
    close(result(terms, THREE | DATED, tolerance=5e-4), then.price * discount(date(2026, 3, 16)), then.error)


@pytest.mark.parametrize("basket, join", [("worst_of", np.min), ("best_of", np.max), ("average", np.mean)])
def test_each_kind_of_basket(basket, join):
    level = join(sheets.performances(THREE, [1.0], 400_000, np.random.default_rng(0))[:, 0], axis=1)
    paid = np.where(level < 0.85, 100 * level / 0.9, 100) * math.exp(-0.04)
    terms = BOND | {"coupon_rate": 0, "basket": basket, "knock_in": 0.85, "strike": 0.9}
    close(result(terms, THREE, tolerance=5e-4), paid.mean(), 3 * paid.std() / math.sqrt(paid.size))


def test_a_lag_and_a_spread_discount_every_payment():
    plain = result(NOTE, STOCK | {"rate": 0.06, "dividend_yield": 0.035})
    found = result(NOTE | {"payment_lag": 0.1, "credit_spread": 0.02}, STOCK)
    close(found, plain.price * math.exp(-0.006), plain.error)


@pytest.mark.parametrize("lag, days", [(0, 0), ("3D", 3), ("7D", 7)])
@pytest.mark.parametrize("autocall", [{}, {"autocall": 0, "lock_out": 1}])
def test_all_that_the_final_fixing_settles_is_paid_at_maturity(lag, days, autocall):
    first, final, end = date(2026, 7, 6), date(2027, 1, 5), date(2027, 1, 12)
    found = result(BOND | autocall | {"observations": [first, final], "maturity": end, "payment_lag": lag})
    close(found, 4 * discount(first + timedelta(days)) + 104 * discount(end), 1e-7)


@pytest.mark.parametrize(
    "terms, market, interest",
    [
        ({"observations": 13}, {}, 8),
        ({"observations": 14, "maturity": "1Y", "start_date": TODAY}, {}, 8),
        ({"maturity": 1.05}, {}, 8.4),
        ({"observations": "quarterly", "maturity": "3Y"}, {"day_count": "actual/360"}, 24),
        ({"observations": "quarterly", "maturity": "2026-04-10", "start_date": "2026-01-10"}, {}, 2),
    ],
)
def test_coupons_add_up_to_the_rate_for_the_whole_life(terms, market, interest):
    close(result(BOND | terms | {"initial": 100}, NOW | market | {"rate": 0}), 100 + interest, 1e-7)


@pytest.mark.parametrize("terms, market", [(NOTE, STOCK), (CALLABLE | {"call_from": "2Y"}, RATES_NOW)])
def test_the_implied_coupon_gives_par(terms, market):
    coupon = pricing.implied(case(terms, market), "coupon_rate", 100)
    close(result(terms | {"coupon_rate": coupon}, market), 100)


@pytest.mark.parametrize(
    "terms, market, then, received",
    [
        (
            SEASONED | {"fixings": past(120, 90, 95)},
            NOW,
            {"fixings": past(120, 90, 95, 100)},
            6,
        ),
        (TOUCH | {"maturity": "2026-12-15"}, NOW, {}, 0),
        (DOUBLE | {"maturity": "2026-12-15", "observations": "monthly"}, NOW, {}, 0),
        (SWAPTION, RATES_NOW, {}, 0),
        (CALLABLE | {"call_times": "continuous", "call_from": "2027-01-01"}, RATES_NOW, {}, 2.25),
        (FLOATER | {"start": "2026-06-15"}, RATES_NOW, {}, 0),
        (
            STEPPED
            | {"maturity": "2027-09-15", "observations": "quarterly"}
            | {"put_price": [["2027-01-05", 102]]}
            | {
                "call_price": [["2026-07-01", 104], ["2027-03-01", 101]],
                "coupon_rate": [["2025-01-01", 0.02], ["2026-09-15", 0.06]],
            },
            NOW,
            {},
            1,
        ),
    ],
)
def test_rolling_the_date_is_valuing_on_that_day(terms, market, then, received):
    found = result(terms, market | {"days_forward": 80})
    close(found, result(terms | then, market | {"valuation_date": TODAY + timedelta(80)}))
    assert found.figures.get("cash_received", 0) == pytest.approx(received)


ON_A_STOCK = [NOTE | {"initial": 100}, TOUCH, DIGITAL, DOUBLE, STEPPED, PARISIAN | ROLLING]
ON_RATES = [SWAPTION, CALLABLE, FLOATER]


def by_type(terms):
    return terms.get("type", "") if isinstance(terms, dict) else None


@pytest.mark.parametrize("terms", [*ON_A_STOCK, *ON_RATES], ids=by_type)
def test_greeks_are_those_of_bumping_the_inputs(terms):
    market = NOW if terms in ON_A_STOCK else RATES_NOW
    bumps = {"delta": ("spot", 1), "vega": ("volatility", 0.005), "rho": ("rate", 0.005)}
    bumps = bumps if terms in ON_A_STOCK else {"delta": ("zero_curve", 5e-4), "vega": ("volatility", 5e-4)}
    found, base = pricing.greeks(case(terms, market)), result(terms, market, tolerance=1e-5)
    for greek, (field, by) in bumps.items():
        up, down = (result(terms, market | {field: market[field] + each}, tolerance=1e-5) for each in (by, -by))
        noise = up.error + down.error
        assert getattr(found, greek) == pytest.approx((up.price - down.price) / (2 * by), rel=0.01, abs=noise / by)
        if greek == "delta":
            assert found.gamma == pytest.approx(
                (up.price + down.price - 2 * base.price) / by**2, rel=0.03, abs=noise / by**2
            )
    later = result(terms, market | {"days_forward": 1}, tolerance=1e-5)
    assert found.theta == pytest.approx(365 * (later.price - base.price), rel=0.02, abs=365 * base.error)


PAST_RATES = {"fixings": [["2025-08-15", 0.03], ["2025-11-15", 0.05]]}
EVERY_KIND = [
    *((terms, NOW) for terms in ON_A_STOCK),
    *((terms, RATES_NOW) for terms in ON_RATES),
    (SEASONED | {"fixings": past(120, 90, 95), "payment_lag": "5D", "credit_spread": 0.01, "issuer_call": True}, NOW),
    (SEASONED | {"fixings": past(120, 90, 95), "knock_in_on": "continuous", "knocked_in": False}, NOW),
    (NOTE | {"maturity": "2027-03-23", "start_date": "2026-03-16", "observations": ["2026-09-16", "2027-03-16"]}, NOW),
    (NOTE | {"autocall": None, "autocall_levels": [1, 0.95, 0.9, 0.9]}, THREE),
    (DOUBLE | {"kind": "knock_in", "rebate": 2, "observations": "weekly", "paid_at": "13M"}, NOW),
    (DIGITAL | {"strike": 1.1, "maturity": "1M", "paid_at": "2026-02-09"}, EURO | DATED),
    (CALLABLE | {"call_times": "continuous", "put_price": [["2028-03-15", 99]]}, RATES_NOW),
    (
        CALLABLE | {"coupon": "floating", "maturity": "2028-02-15", "coupons_per_year": 4, "cap": 0.09} | PAST_RATES,
        RATES_NOW,
    ),
    (
        FLOATER
        | {"start": "2025-08-15", "window": 2, "notionals": [["2025-08-15", 100], ["2026-05-15", 40]]}
        | PAST_RATES,
        RATES_NOW,
    ),
    (STEPPED | ROLLING | {"trigger": "110%", "credit_spread": 0.02, "convert_from": 1, "redemption": 104}, NOW),
]


@pytest.mark.parametrize("terms, market", EVERY_KIND, ids=by_type)
def test_a_trade_is_the_same_as_events_and_from_its_file(terms, market, tmp_path):
    own = case(terms, market, tolerance=1e-3)
    found = pricing.price(own)
    close(found, pricing.price(written_as_events(own)))
    pricing.save(own, tmp_path / "trade.toml")
    assert (saved := pricing.load(tmp_path / "trade.toml")) == own
    assert pricing.price(saved).price == found.price


def peer(option, engine):
    return peers.value(option, engine(peers.process(STOCK)))


@pytest.mark.parametrize("right, kind", list(product(("call", "put"), ("knock_out", "knock_in"))))
def test_double_barriers(right, kind):
    knock = ql.DoubleBarrier.KnockOut if kind == "knock_out" else ql.DoubleBarrier.KnockIn
    option = ql.DoubleBarrierOption(knock, 75, 135, 0, peers.payoff(right, 100), peers.european(365))
    close(result(DOUBLE | {"right": right, "kind": kind}), peer(option, ql.AnalyticDoubleBarrierEngine))


@pytest.mark.parametrize("level, right", [({"lower": 85}, "put"), ({"lower": None, "upper": 120}, "call")])
@pytest.mark.parametrize("paid", ["on_touch", "at_maturity"])
def test_touches(level, right, paid):
    payoff = ql.CashOrNothingPayoff(peers.side(right), level["lower"] or level["upper"], 100)
    option = ql.VanillaOption(payoff, ql.AmericanExercise(peers.TODAY, peers.TODAY + 365, paid == "at_maturity"))
    value = peer(option, ql.AnalyticDigitalAmericanEngine)
    close(result(TOUCH | level | {"paid": paid}), value)
    # A rebate is a one-touch, and that of a knock-in a no-touch.
    rebate = DOUBLE | {"upper": None, "participation": 0, "rebate": 100, **level}
    close(result(rebate | {"rebate_paid": paid}), value)
    for never in [TOUCH | level | {"kind": "no_touch"}, rebate | {"kind": "knock_in"}] * (paid == "at_maturity"):
        close(result(never), 100 * math.exp(-0.04) - value)


@pytest.mark.parametrize("right, pays", list(product(("call", "put"), ("cash", "asset"))))
def test_digitals(right, pays):
    side = peers.side(right)
    payoff = ql.CashOrNothingPayoff(side, 105, 1) if pays == "cash" else ql.AssetOrNothingPayoff(side, 105)
    value = 100 * peer(ql.VanillaOption(payoff, peers.european(365)), ql.AnalyticEuropeanEngine)
    close(result(DIGITAL | {"right": right, "pays": pays, "paid_at": 1.25}), value * math.exp(-0.01))


@pytest.mark.parametrize("told", [{"touched": True}, {"lower": 100}])
def test_a_level_that_is_touched_already(told):
    close(result(TOUCH | told | {"paid": "at_maturity", "paid_at": 1.5}), 100 * math.exp(-0.06), 1e-6)
    close(result(TOUCH | told), 0 if "touched" in told else 100)
    close(result(DOUBLE | told | {"kind": "knock_in"}), result(without(DOUBLE, "lower", "upper") | {"type": "vanilla"}))


def test_a_currency_is_delivered_from_its_spot_date():
    terms = DIGITAL | {"strike": 1.1, "maturity": "2026-02-05", "paid_at": "2026-02-09"}
    forward, deviation = 1.11 * math.exp(0.015 * 33 / 365), 0.09 * math.sqrt(31 / 365)
    chance = ql.CumulativeNormalDistribution()(math.log(forward / 1.1) / deviation - deviation / 2)
    close(result(terms, EURO | DATED | {"spot_date": "2026-01-07"}), 100 * chance * discount(date(2026, 2, 9)))


@pytest.mark.parametrize("side, exercise", list(product(("payer", "receiver"), ("european", "bermudan"))))
def test_swaptions(side, exercise):
    found = result(SWAPTION | {"side": side, "exercise": exercise}, RATES_NOW)
    dates = date(2027, 3, 15), date(2032, 3, 15)
    close(found, peers.swaption(RATES, side, 0.042, *dates, 1 if exercise == "european" else 5), peers.GRID_ERROR)


def test_a_swaption_with_notice_a_basis_and_a_short_first_period():
    start, end = date(2027, 6, 15), date(2030, 3, 15)
    notice = [day - timedelta(30) for day in (start, date(2027, 9, 15), date(2028, 3, 15))]
    terms = {"start": start, "maturity": end, "payments_per_year": 2, "basis": "actual/360", "exercise_times": notice}
    value = peers.swaption(RATES, "payer", 0.042, start, end, 3, 6, ql.Actual360(), notice=30)
    close(result(SWAPTION | terms, RATES_NOW), value, peers.GRID_ERROR)


COUPON_DATES = [months_on(6 * each, date(2026, 3, 15)) for each in range(11)]
BETWEEN = [date(2027, 6, 1), date(2029, 1, 10)]


@pytest.mark.parametrize(
    "terms, rights",
    [
        ({}, [("call", day, 100) for day in COUPON_DATES]),
        (
            {"call_price": [["2027-09-15", 102], ["2028-09-15", 101]], "call_until": "2029-09-15", "redemption": 103},
            [("call", day, 102 if day < COUPON_DATES[5] else 101) for day in COUPON_DATES[3:8]],
        ),
        (
            {"call_price": None, "put_price": 101, "put_from": "2028-01-01"},
            [("put", day, 101) for day in COUPON_DATES[4:]],
        ),
        ({"call_times": BETWEEN}, [("call", day, 100) for day in BETWEEN]),
        (
            {"call_from": "2029-01-01", "put_price": 99, "put_times": BETWEEN[:1]},
            [("put", BETWEEN[0], 99), *(("call", day, 100) for day in COUPON_DATES[6:])],
        ),
    ],
)
def test_callable_and_puttable_bonds(terms, rights):
    found = result(CALLABLE | terms | {"basis": "30/360"}, RATES_NOW, tolerance=2e-5)
    dates = date(2025, 9, 15), date(2031, 9, 15)
    close(found, peers.callable_bond(RATES, *dates, 6, [0.045], rights, terms.get("redemption", 100)), peers.TREE_ERROR)
    assert found.figures["accrued_interest"] == pytest.approx(4.5 * 110 / 360)


def test_a_call_at_any_time_is_the_limit_of_dated_ones():
    terms = CALLABLE | {"maturity": 3, "call_from": 0.5, "call_price": [[0, 101], [1.25, 100]]}
    coarse, fine = (result(terms | {"call_times": count}, RATES, tolerance=1e-5).price for count in (120, 240))
    close(result(terms | {"call_times": "continuous"}, RATES), 2 * fine - coarse, abs(fine - coarse))


def test_a_right_at_any_time_pays_the_interest_that_has_built_up():
    terms = CALLABLE | {"coupon_rate": 0.2, "call_times": "continuous"}
    found = result(terms, RATES_NOW)
    close(found, 100 + found.figures["accrued_interest"])
    close(result(terms | {"call_from": "2026-03-15"}, RATES_NOW), 110 * discount(date(2026, 3, 15)), 1e-6)


def test_a_callable_floater_is_called_as_soon_as_its_spread_costs_the_issuer():
    terms = CALLABLE | {"coupon": "floating", "coupon_rate": 0.01, "maturity": "2028-02-15", "coupons_per_year": 4}
    found = result(terms | {"basis": "actual/360", "fixings": [["2025-11-15", 0.05]]}, RATES_NOW)
    close(found, (100 + 6 * 92 / 360) * discount(date(2026, 2, 15)), 1e-6)


@pytest.mark.parametrize(
    "index, window, delay", [*product(rates.INDEXES, (2, "all"), (0, 1, 2)), *product(["average"], [1], (0, 1, 3))]
)
def test_a_dated_note_on_equal_periods_is_the_plain_note(index, window, delay):
    terms = rates.note(4, index=index, window=window, delay=delay, spread=0.002, cap=0.04)
    close(rates.result(terms | {"start": 0}, tolerance=2e-5), rates.result(terms, tolerance=2e-5))


@pytest.mark.parametrize("index, delay", list(product(rates.INDEXES, (0, 1, 2))))
def test_a_dated_note_under_way_is_the_plain_note(index, delay):
    terms, market = {"index": index, "window": 2, "delay": delay}, rates.HULL_WHITE | DATED | {"day_count": "30/360"}
    fixings = [["2025-05-15", 0.02], ["2025-08-15", 0.06], ["2025-11-15", 0.03]]
    found = rates.result(rates.note(5, "3M", start="2025-05-15", fixings=fixings, **terms), market, tolerance=2e-5)
    plain = rates.note(3, 0.25, past_fixings=[0.02, 0.06, 0.03], elapsed=50 / 360, **terms)
    close(found, rates.result(plain, tolerance=2e-5))


@pytest.mark.parametrize("day_count", ["actual/365", "actual/360", "30/360"])
@pytest.mark.parametrize("basis", [None, "actual/360", "30/360"])
def test_an_amortising_floater_is_worth_par_at_its_start(day_count, basis):
    terms = rates.note(3, "3M", start="2026-01-31", basis=basis, notionals=[["2026-01-31", 100], ["2026-07-31", 30]])
    wait = 26 / int(day_count[-3:])
    close(result(terms, RATES_NOW | {"day_count": day_count}), 100 * math.exp(-0.04 * wait), 1e-6)


def test_a_basis_that_is_the_markets_own_leaves_years_as_they_are():
    terms, market = CALLABLE | {"maturity": 3}, RATES_NOW | {"day_count": "actual/360"}
    close(result(terms | {"basis": "actual/360"}, market), result(terms, market))


def on_a_tree(terms, market, steps):
    return result(terms, market, lattice="crr", steps=steps)


@pytest.mark.parametrize(
    "terms",
    [
        {"redemption": 108},
        {
            "coupon_rate": [[0, 0.01], [0.75, 0.07]],
            "call_price": 103,
            "observations": 8,
            "put_price": 104,
            "put_times": [1.25],
        },
        STEPPED,
        STEPPED | {"put_price": [[0.5, 99], [1.5, 106]], "put_times": 8, "call_until": 1.5},
        STEPPED | {"convert_from": 1, "convert_until": 1.5},
        STEPPED | {"observations": "continuous", "coupon_rate": [[0, 0.01], [1, 0.07]], "trigger_percent": 1.1},
        {"convert_until": 1.75, "coupon_rate": 0},
        STEPPED | ROLLING | {"trigger": 105},
        STEPPED | ROLLING | {"trigger": 105, "window": 3, "out_of": 5, "count_so_far": 2},
    ],
)
@pytest.mark.parametrize("dividend_yield, spread", [(0, 0), (0, 0.2), (0.07, 0.03)])
def test_a_convertibles_schedules_on_every_path_of_a_tree(terms, dividend_yield, spread):
    terms, market = CONVERTIBLE | terms | {"credit_spread": spread}, STOCK | {"dividend_yield": dividend_yield}
    close(on_a_tree(terms, market, 8), sheets.convertible_on_a_tree(terms, market, 8))


def test_a_convertibles_schedules_in_the_limit():
    terms, market = STEPPED | {"convert_from": 1, "redemption": 104}, STOCK | {"dividend_yield": 0.06}
    trees = [sheets.convertible_on_a_tree(terms, market, steps) for steps in range(200, 280, 16)]
    close(result(terms, market), np.mean(trees), np.ptp(trees))


HISTORIES = [(), (80, 95, 85), (85, 85, 95, 95), (85, 95, 85, 85)]


def with_history(terms, history):
    fixings = [[TODAY - timedelta(len(history) - each), spot] for each, spot in enumerate(history)]
    return terms | ({"fixings": fixings} if history else {})


@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize(
    "kind, window, out_of", [("down_and_out", 3, 5), ("down_and_in", 3, 4), ("up_and_in", 4, 6), ("up_and_out", 4, 4)]
)
def test_a_rolling_parisian_on_every_path_of_a_tree(kind, window, out_of, history):
    terms = PARISIAN | ROLLING | {"kind": kind, "window": window, "out_of": out_of, "barrier": 92}
    close(on_a_tree(with_history(terms, history), NOW, 8), sheets.parisian_on_a_tree(terms, STOCK, history))


@pytest.mark.parametrize("history", HISTORIES[1:])
def test_a_rolling_soft_call_remembers_its_fixings(history):
    terms = CONVERTIBLE | ROLLING | {"call_price": 97, "trigger": 90, "window": 3}
    close(on_a_tree(with_history(terms, history), NOW, 8), sheets.convertible_on_a_tree(terms, STOCK, 8, history))


def test_a_long_rolling_window_against_plain_simulation():
    found = result(PARISIAN | ROLLING | {"observations": 100, "window": 15, "out_of": 25}, STOCK, tolerance=1e-2)
    value, standard_error = sheets.SIMULATED["rolling_parisian"]
    close(found, value, 3 * standard_error)


SOFT_CALL = CONVERTIBLE | {"call_price": 100, "trigger": 115, "credit_spread": 0.03, "put_price": 103, "put_times": [1]}


@pytest.mark.parametrize(
    "terms, history",
    [
        (SOFT_CALL, ()),
        (SOFT_CALL | {"trigger": 95, "call_price": [[0, 102], [1, 100]], "convert_from": 1}, (96, 90, 97, 98, 90)),
        (PARISIAN | {"kind": "down_and_in"}, (85, 95, 85, 85, 95)),
        (PARISIAN | {"exercise": "american"}, ()),
    ],
)
def test_the_simulated_window_is_the_listed_one(terms, history, monkeypatch):
    terms = with_history(terms | ROLLING | {"observations": 24, "window": 4, "out_of": 6}, history)
    market = NOW | {"dividend_yield": 0.03, "dividends": [[0.6, 2]]}
    exact = result(terms, market, tolerance=5e-4)
    monkeypatch.setattr(rolling, "MOST_LISTED_BITS", 2)
    found = result(terms, market, tolerance=5e-4 if terms["type"] == "convertible" else 1e-2)
    assert (exact.algorithm, found.algorithm) == ("induction", "continuous_mc")
    close(found, exact)


def test_a_trigger_in_percent_is_of_the_conversion_price():
    terms = CONVERTIBLE | {"call_price": 100, "observations": 8}
    found = result(terms | {"trigger": "130%"}, STOCK)
    close(found, result(terms | {"trigger": 130 / 0.9}, STOCK))
    assert found.warnings == ()
    assert "For 120% of the conversion price" in result(terms | {"trigger": 1.2}, STOCK).warnings[0]


@pytest.mark.parametrize("maturity", [0, TODAY])
@pytest.mark.parametrize(
    "terms, value",
    [
        (NOTE | {"initial": 200}, 50),
        (TOUCH | {"kind": "no_touch", "observations": 12}, 100),
        (DIGITAL | {"strike": 100}, 100),
        (DOUBLE | {"strike": 90}, 10),
        (CALLABLE, 102.25),
        (CONVERTIBLE | {"convert_until": 0, "redemption": 104}, 106),
    ],
    ids=by_type,
)
def test_a_trade_that_matures_today_is_its_last_payment(terms, value, maturity):
    close(result(terms | {"maturity": maturity}, RATES_NOW if terms is CALLABLE else NOW), value)


LISTED = without(SEASONED, "start_date") | {"observations": QUARTERS[1:]}


@pytest.mark.parametrize(
    "terms, market, field, words",
    [
        (NOTE | {"autocall_levels": [1, 0.9]}, NOW, "autocall_levels", "2 levels for 4 call dates"),
        (NOTE | {"autocall_levels": []}, NOW, "autocall_levels", "0 levels for 4 call dates"),
        (NOTE | {"initial": [100, 90]}, NOW, "initial", "one underlying"),
        (NOTE | {"initial": [100, 90]}, THREE, "initial", "3 assets"),
        (NOTE | {"lock_out": 4}, NOW, "lock_out", "all 4 observations"),
        (NOTE | {"knock_in": 70}, NOW, "knock_in", "percentage"),
        (NOTE | {"observations": "continuous"}, NOW, "observations", "need dates"),
        (NOTE | {"start_date": "2028-01-05"}, NOW, "start_date", "after maturity"),
        (TOUCH | {"start_date": "2028-01-05"}, NOW, "start_date", "after maturity"),
        (SEASONED, NOW, "fixings", "no fixing for 2025-05-15"),
        (SEASONED | {"fixings": past(120, 90)}, NOW, "fixings", "no fixing for 2025-11-17"),
        (SEASONED | {"fixings": past(0, 90, 90)}, NOW, "initial", "not above 0"),
        (SEASONED, THREE | DATED, "assets", "no fixing of A for 2025-05-15"),
        (SEASONED | {"initial": [1, 2, 3], "fixings": past(1, 2, 3)}, THREE | DATED, "fixings", "each asset"),
        (LISTED, NOW, "start_date", "under way"),
        (LISTED | {"initial": 120, "fixings": past(120, 90, 95)[1:]}, NOW, "start_date", "under way"),
        (LISTED | {"fixings": past(120, 90, 95)[2:]}, NOW, "start_date", "under way"),
        (TOUCH | {"lower": None}, NOW, "lower", "A value is needed"),
        (DOUBLE | {"upper": 70}, NOW, "upper", "above the lower"),
        (DOUBLE | {"right": "strangle", "call_strike": 110, "paid_at": 0.5}, NOW, "paid_at", "before maturity"),
        (SWAPTION | {"start": "2033-01-01"}, RATES_NOW, "start", "after maturity"),
        (SWAPTION | {"start": 0, "maturity": 0}, RATES, "start", "before it ends"),
        (SWAPTION | {"start": "2025-03-15", "exercise": "european"}, RATES_NOW, "start", "No exercise"),
        (SWAPTION | {"payments_per_year": 5}, RATES_NOW, "payments_per_year", "whole number of months"),
        (SWAPTION, NOW, "model", "hull_white"),
        (CALLABLE | {"coupon": "floating"}, RATES_NOW, "fixings", "no fixing for 2025-09-15"),
        (CALLABLE | {"coupon": "range_accrual"}, RATES_NOW, "range_high", "A value is needed"),
        (CALLABLE | {"call_from": 3, "call_until": 2}, RATES_NOW, "call_until", "before call_from"),
        (FLOATER | {"start": "2025-11-15"}, RATES_NOW, "fixings", "no fixing for 2025-11-15"),
        (FLOATER | {"start": "2020-11-15"}, RATES_NOW, "start", "has ended"),
        (CONVERTIBLE | {"convert_from": 1, "convert_until": 0.5}, NOW, "convert_until", "before convert_from"),
        (STEPPED | {"trigger": 120, "trigger_percent": 1.3}, NOW, "trigger_percent", "Remove one"),
        (PARISIAN | ROLLING | {"out_of": 1}, NOW, "out_of", "no less than its window"),
    ],
)
def test_bad_terms_are_refused_by_name(terms, market, field, words):
    with pytest.raises(CaseError, match=words) as refusal:
        result(terms, market)
    assert [each.field.partition(".")[2] for each in refusal.value.problems] == [field]
