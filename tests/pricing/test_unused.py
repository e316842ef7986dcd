"""An input that is accepted either affects the result or is reported as unused. And what is so reported does not."""

import re
from collections import defaultdict

import pytest

import pricing
from pricing import CaseError
from pricing.contracts import CONTRACTS
from pricing.models.registry import MARKETS
from tests import rates
from tests.cases import MARKET, option, result
from workbench.examples import examples

TODAY = {"valuation_date": "2026-12-18"}
# For each field, values that bind wherever the field applies. Each that differs from the case's own is tried.
ON_A_STOCK = {
    "right": ["put", "call"],
    "strike": [91],
    "maturity": ["2028-03-15", 1.25],
    "exercise": ["american", "european"],
    "exercise_times": [[0.7]],
    "exercise_from": [0.9],
    "start_date": ["2026-12-01"],
    "fixings": [[["2026-10-30", 131], ["2026-11-30", 61], ["2026-12-17", 95]]],
    "observations": [[0.4]],
    "include_start": [True],
    "past_fixings": [[70]],
    "elapsed": [0.3],
    "average_so_far": [70],
    "average": ["geometric"],
    "extreme_so_far": [50],
    "kind": ["down_and_in"],
    "barrier": [93],
    "rebate": [3],
    "touched": [True],
    "cap": [80],
    "count": ["cumulative"],
    "window": [3],
    "duration": [0.3],
    "count_so_far": [1],
    "reset_times": [[0.4]],
    "face": [110],
    "conversion_ratio": [0.8],
    "coupon_rate": [0.09],
    "coupons_per_year": [4],
    "credit_spread": [0.03],
    "call_price": [95],
    "call_from": [0.9],
    "trigger": [130],
    "put_price": [125],
    "put_times": [[0.3]],
    "start": ["7"],
    "update": ["X + 2"],
    "coupon": ["2"],
    "ends_when": ["S > 105"],
    "payoff": ["max(90 - S, 0)"],
    "parameters": [{"K": 80}],
    "notional": [250],
    "state": [{"total": 9}],
    "events": [[{"on": 2, "pay": "total + K"}]],
    "spot": [97],
    "rate": [0.09],
    "volatility": [0.4],
    "dividend_yield": [0.02],
    "dividends": [[[0.4, 3]], [[9, 3]], [["2026-01-05", 3]]],
    "valuation_date": ["2026-12-15"],
    "day_count": ["actual/360"],
    "calendar": ["LSE"],
    "holidays": [["2027-05-31", "2027-08-31"]],
    "days_forward": [20],
    "level": [0.03],
    "skew": [0.02],
    "term": [0.02],
    "local_volatility": ["30 / S"],
    "surface": [[[1, 100, 0.4]]],
    "left_out": [[[1, 90]], [[1, 91]]],
    "paid_at": [2.5],
    "out_of": [5],
    "redemption": [115],
    "convert_from": [0.9],
    "convert_until": [0.3],
    "call_until": [0.1],
    "trigger_percent": [1.3],
    "underlying": ["future"],
    "foreign_rate": [0.01],
    "futures": [[[0.3, 100], [3, 108]]],
    "spot_date": [0.05],
    "initial": [[115], [115, 40]],
    "basket": ["average"],
    "coupon_paid": ["at_the_end"],
    "coupon_barrier": [0.95],
    "memory": [True],
    "autocall": [0.9],
    "step_down": [0.04],
    "autocall_levels": [[1.1, 0.9, 0.9]],
    "issuer_call": [True],
    "lock_out": [2],
    "knock_in": [0.9],
    "knock_in_on": [[0.2]],
    "knocked_in": [True],
    "payment_lag": [0.1],
    "lower": [92],
    "upper": [112],
    "payout": [7],
    "paid": ["at_maturity"],
    "pays": ["asset"],
    "call_strike": [104],
    "participation": [0.5],
    "rebate_paid": ["at_maturity"],
    "shift": [-0.1],
    "correlation": [0.9],
    "assets": [[{"name": name, "spot": 50, "volatility": 0.5} for name in "AB"]],
}
ON_RATES = ON_A_STOCK | {
    "strike": [0.04],
    "notional": [250],
    "periods": [4],
    "period": [0.4],
    "index": ["maximum"],
    "delay": [0],
    "spread": [0.02],
    "floor": [0.045],
    "cap": [0.035],
    "redeem": [False],
    "past_fixings": [[0.01, 0.12]],
    "fixings": [[["2026-05-04", 0.01], ["2026-11-02", 0.07]]],
    "average_so_far": [0.01],
    "valuation_date": ["2026-11-03"],
    "mean_reversion": [0.5],
    "volatility": [0.03],
    "zero_curve": [0.05],
    "short_rate": [0.02],
    "long_run_rate": [0.06],
    "start": [0.25],
    "basis": ["actual/360", "30/360"],
    "notionals": [[[0, 100], [0.5, 40]]],
    "resets": ["weekly"],
    "side": ["receiver"],
    "fixed_rate": [0.03],
    "payments_per_year": [4],
    "exercises": [1],
    "coupon": ["floating"],
    "range_low": [0.035],
    "range_high": [0.04],
    "range_tenor": [0.25],
    "range_observed": ["daily"],
    "call_times": [[0.7]],
    "put_from": [0.9],
}
# Where a name means something else to one type.
OF_A_TYPE = {
    "structured_note": {"strike": [0.85]},
    "callable_bond": {"start_date": ["2027-02-01"]},
    "touch": {"kind": ["no_touch", "one_touch"]},
    "double_barrier": {"kind": ["knock_in"]},
}
KNOCKS = {"kind": "down_and_out", "barrier": 88}
BOND = {"type": "convertible", "maturity": 1, "face": 100, "conversion_ratio": 1}
CALLED = BOND | {"call_price": 101, "coupon_rate": 0.05, "observations": 6}
FORMULAS = {"type": "custom", "maturity": 1, "exercise": "european", "observations": 3, "payoff": "max(100 - S, 0)"}
EVENTS = {"type": "custom", "maturity": 1, "state": {"total": 0}, "parameters": {"K": 70}}
EVENTS["events"] = [{"on": 3, "set": {"total": "total + (S > K)"}}, {"on": "maturity", "pay": "total * sqrt(S)"}]
LOCAL = {"model": "local_volatility", "spot": 100, "rate": 0.05}
MONTH_ENDS = {"maturity": "2027-12-15", "observations": "month_end"}
PAST = {"fixings": [["2026-10-30", 99], ["2026-11-30", 101]]}

NOTE = {"type": "structured_note", "maturity": 1, "observations": 3, "initial": 100}
AUTOCALL = NOTE | {"coupon_rate": 0.15, "coupon_barrier": 0.85, "autocall": 1.05, "knock_in": 0.8}
TOUCH = {"type": "touch", "kind": "one_touch", "payout": 10, "maturity": 1, "lower": 85, "observations": 3}
DOUBLE = option("double_barrier", lower=70, upper=140, observations=3)
BASKET = {"model": "basket", "rate": 0.05, "correlation": 0.3}
BASKET["assets"] = [{"name": "A", "spot": 100, "volatility": 0.3}, {"name": "B", "spot": 45, "volatility": 0.2}]
SWAPTION = {"type": "swaption", "side": "payer", "fixed_rate": 0.04, "start": 0.5, "maturity": 2.5}
STRAIGHT = {"type": "callable_bond", "maturity": 2, "coupon_rate": 0.04}


def put(type, **terms):
    return option(type, "put", **{"exercise": "european"} | terms)


CASES = [
    *(
        (contract, MARKET | dated)
        for dated in ({}, TODAY)
        for contract in (
            put("vanilla"),
            put("vanilla", exercise="american"),
            put("vanilla", exercise="bermudan", exercise_times=4),
            put("asian"),
            put("asian", elapsed=0.1, average_so_far=95),
            put("asian", elapsed=0, average_so_far=95),
            put("asian", observations=4),
            put("asian", observations=[0, 0.5]),
            put("lookback", observations=4),
            put("barrier", **KNOCKS),
            put("barrier", **KNOCKS, observations=4),
            put("capped", cap=85, observations=4),
            put("parisian", **KNOCKS | {"barrier": 101}, observations=6, window=2),
            put("parisian", **KNOCKS, observations=6, window=1),
            put("reset", reset_times=2),
            BOND,
            BOND | {"coupon_rate": 0.05, "put_price": 120, "put_times": [0.5]},
            CALLED,
            CALLED | {"trigger": 90},
            CALLED | {"trigger": 90, "window": 2},
            FORMULAS,
            FORMULAS | {"update": "X + S / 9", "payoff": "max(K + X - S, 0)", "parameters": {"K": 70}},
            EVENTS,
        )
    ),
    (put("parisian", **KNOCKS, duration=0.2), MARKET),
    (put("parisian", **KNOCKS, duration=1.5, maturity=2), MARKET),
    (put("asian", **MONTH_ENDS, **PAST), MARKET | TODAY),
    (put("vanilla", maturity="2027-12-15"), MARKET | TODAY),
    (put("vanilla"), LOCAL | {"local_volatility": "0.2"}),
    (put("vanilla", maturity="2027-12-15"), LOCAL | TODAY | {"surface": [[1, 90, 0.3], [1, 110, 0.2]]}),
    (CALLED | {"maturity": "2027-12-15", "observations": ["2026-06-15"]}, MARKET | TODAY),
    *(
        (contract, market)
        for market in (rates.HULL_WHITE, rates.HULL_WHITE | TODAY, rates.VASICEK)
        for contract in (
            rates.note(3, spread=0.01, floor=0.04),
            rates.note(3, window=2, floor=0.04),
            rates.rate_asian("put", 0.05, exercise="european", elapsed=0.2, average_so_far=0.03),
            rates.rate_asian("put", 0.05, observations=4, elapsed=0),
        )
    ),
    (rates.note(3, floor=0.04, window=2, fixings=[["2026-10-06", 0.05]]), rates.HULL_WHITE | TODAY),
    (rates.note(3, "6M", floor=0.04), rates.HULL_WHITE | TODAY),
    (rates.note(3, floor=0.04), rates.VASICEK | {"mean_reversion": 0}),
    (rates.note(3, spread=0.01, window=2), rates.HULL_WHITE | {"volatility": 0}),
    *(
        (contract, MARKET | TODAY)
        for contract in (
            AUTOCALL,
            AUTOCALL | {"coupon_paid": "at_the_end", "knock_in_on": 4, "coupon_rate": 0.3},
            AUTOCALL | {"autocall": None, "issuer_call": True, "knock_in_on": 4, "knocked_in": True},
            TOUCH,
            TOUCH | {"kind": "no_touch"},
            option("digital"),
            DOUBLE,
            DOUBLE | {"right": "strangle", "rebate": 2},
            DOUBLE | {"touched": True, "kind": "knock_in"},
            put("parisian", **KNOCKS, observations=6, count="rolling", window=2, out_of=3),
            CALLED
            | {
                "trigger_percent": 0.9,
                "coupon_rate": 0.01,
                "credit_spread": 0.1,
                "count": "rolling",
                "window": 2,
                "out_of": 3,
            },
        )
    ),
    (AUTOCALL | MONTH_ENDS | PAST | {"initial": None, "start_date": "2026-10-30"}, MARKET | TODAY),
    (AUTOCALL | {"initial": [100, 44]}, BASKET),
    (AUTOCALL | MONTH_ENDS | {"initial": None}, BASKET | TODAY),
    (put("vanilla", strike=105), MARKET | {"underlying": "future"}),
    (put("vanilla", paid_at=1.1), MARKET | {"underlying": "currency", "foreign_rate": 0.02}),
    (option("digital", paid_at=1.1), LOCAL | {"local_volatility": "0.2"}),
    *(
        (contract, market)
        for market in (rates.HULL_WHITE, rates.HULL_WHITE | TODAY)
        for contract in (
            SWAPTION,
            SWAPTION | {"exercise": "european", "exercise_times": [0.2]},
            STRAIGHT | {"call_price": 100.2, "put_price": 99.8},
            STRAIGHT | {"coupon": "floating", "coupon_rate": 0.002, "floor": 0.038},
            STRAIGHT | {"maturity": 1, "coupon": "range_accrual", "range_high": 0.045, "range_observed": "weekly"},
            rates.note(3, start=0.5, floor=0.04, window=2),
        )
    ),
]


def load(contract, market):
    return pricing.load({"contract": contract, "market": market, "method": {"tolerance": 2e-3}})


def variations(contract, market):
    """Each field of the case with other values, where the case accepts them."""
    base = load(contract, market)
    values = (ON_A_STOCK if "rate" in market else ON_RATES) | OF_A_TYPE.get(contract["type"], {})
    for section, given in (("contract", contract), ("market", market)):
        part = getattr(base, section)
        for name in type(part).model_fields:
            for value in values[name]:
                try:
                    varied = load(**{"contract": contract, "market": market, section: given | {name: value}})
                except CaseError:
                    continue
                if value != given.get(name, getattr(part, name)):
                    yield type(part), name, varied


@pytest.mark.parametrize("contract, market", CASES, ids=lambda each: each.get("type") or each.get("model", "stock"))
def test_each_field_matters_or_is_reported(contract, market):
    base, silent, wrongly = pricing.price(load(contract, market)), [], []
    for _, name, varied in variations(contract, market):
        try:
            found = pricing.price(varied)
        except CaseError:
            continue
        moved = abs(found.price - base.price) > 1e-9 or found.figures.keys() != base.figures.keys()
        said = [each for each in found.warnings if re.search(rf"\b{name}\b", each) and "unused" in each]
        if not moved and not said:
            silent.append(name)
        if abs(found.price - base.price) > found.error + base.error + 1e-9 and f"{name} is unused" in " ".join(said):
            wrongly.append(name)
    assert (silent, wrongly) == ([], [])


def test_every_field_of_every_contract_and_market_is_tried():
    tried = defaultdict(set)
    for each in CASES:
        for model, name, _ in variations(*each):
            tried[model].add(name)
    models = (*CONTRACTS.values(), *MARKETS.values())
    missed = {(model.__name__, name) for model in models for name in model.model_fields if name not in tried[model]}
    # A cap lies on one side of the strike, so the right cannot change alone.
    assert missed == {("Capped", "right")}


@pytest.mark.parametrize(
    "contract, names",
    [
        (NOTE | {"memory": True, "lock_out": 1, "strike": 0.9}, {"observations", "memory", "lock_out", "strike"}),
        (AUTOCALL | {"issuer_call": True, "lock_out": 2}, {"issuer_call"}),
        (TOUCH | {"touched": True, "paid": "at_maturity"}, {"lower", "observations"}),
        (DOUBLE | {"touched": True}, {"lower", "upper", "observations", "right", "strike"}),
        (BOND | {"put_price": [[-1, 120]]}, {"put_price"}),
    ],
)
def test_terms_with_nothing_to_act_on_are_reported(contract, names):
    assert {each.partition(" is unused")[0] for each in result(contract).warnings} == names


@pytest.mark.parametrize(
    "terms, market, unused",
    [
        ({}, rates.HULL_WHITE, True),
        ({"credit_spread": 0.01, "call_price": 100, "call_from": 1.9}, rates.HULL_WHITE, True),
        ({"call_price": 100}, rates.HULL_WHITE, False),
        ({"coupon": "floating", "coupon_rate": 0, "floor": 0.04}, rates.HULL_WHITE, False),
        ({}, rates.VASICEK, False),
    ],
)
def test_a_straight_bond_needs_only_the_curve(terms, market, unused):
    found = rates.result(STRAIGHT | terms, market)
    for name, value in (("volatility", 0.03), ("mean_reversion", 0.5)):
        other = rates.result(STRAIGHT | terms, market | {name: value})
        assert (abs(other.price - found.price) <= found.error + other.error) == unused
        assert any(each.startswith(f"{name} is unused") for each in found.warnings) == unused


def test_a_currency_with_no_foreign_rate_is_reported():
    found = result(option(), {"underlying": "currency"})
    assert found.warnings == ("underlying is unused, because a currency with no foreign_rate is priced as a stock.",)


def test_a_swaptions_start_date_moves_no_notice_date():
    terms, market = SWAPTION | {"exercise_times": 4}, rates.HULL_WHITE | TODAY
    assert rates.price(terms | {"start_date": "2025-01-01"}, market) == rates.price(terms, market)


def test_a_day_of_payment_that_moves_the_forward_is_not_called_unused():
    assert result(TOUCH | {"paid_at": 1.1}, {"foreign_rate": 0.02, "spot_date": 0.01}).warnings == ()


def test_a_notes_day_count_is_reported():
    found = rates.result(rates.note(), rates.HULL_WHITE | TODAY | {"day_count": "actual/360"})
    assert "day_count is unused, because no time is given as a date or a tenor." in found.warnings


def test_settings_that_the_algorithm_lacks_are_reported():
    assert result(option(), paths=1000).warnings == ("paths is unused, because this algorithm has no such setting.",)
    assert not result(option(), algorithm="mc", paths=1000).warnings


def test_dividends_that_have_gone_are_reported_beside_those_to_come():
    market = TODAY | {"dividends": [["2026-03-01", 1], ["2027-03-01", 1], ["2031-03-01", 1]]}
    assert result(option(), market).warnings == ("Of the dividends, one has gone ex by today, and so is unused.",)


@pytest.mark.parametrize("name", examples())
def test_no_example_has_an_unused_input(name):
    found = pricing.load(examples()[name])
    assert (found._unused, found._warnings) == ((), ())


@pytest.mark.parametrize("algorithm", ["continuous_mc", "quasi_mc"])
@pytest.mark.parametrize("observations, unused", [(4, True), ("continuous", False)])
def test_steps_are_unused_by_paths_that_go_from_date_to_date(algorithm, observations, unused):
    terms = {"type": "asian", "right": "call", "strike": 100, "maturity": 1, "observations": observations}
    market, method = (
        {"spot": 100, "rate": 0.05, "volatility": 0.2},
        {"algorithm": algorithm, "steps": 50, "paths": 4096},
    )
    result = pricing.price(pricing.load({"contract": terms, "market": market, "method": method}))
    assert any("steps is unused" in each for each in result.warnings) == unused
