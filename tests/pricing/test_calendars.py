"""Schedules, coupons, accruals, tenors and times of day, against QuantLib and closed forms."""

import math
from datetime import UTC, date, datetime, timedelta, timezone

import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import pricing
from pricing import CaseError
from pricing.case.calendar import Calendar
from pricing.case.spelling import split_list
from pricing.case.tenor import Tenor
from pricing.case.values import read_time
from tests import rates
from tests.brute_force import brute_force
from tests.cases import case, option, price, result, task
from tests.pricing.test_dates import COUNTERS, days, peer_date

PEERS = {
    None: ql.WeekendsOnly(),
    "NYSE": ql.UnitedStates(ql.UnitedStates.NYSE),
    "TARGET": ql.TARGET(),
    "LSE": ql.UnitedKingdom(ql.UnitedKingdom.Exchange),
    "JPX": ql.Japan(),
    "NYSE+TARGET": ql.JointCalendar(ql.UnitedStates(ql.UnitedStates.NYSE), ql.TARGET()),
}
month_ends = st.builds(
    lambda year, month: date(year, month, 1) - timedelta(1), st.integers(2021, 2040), st.integers(1, 12)
)
calendars, day_counts = st.sampled_from(list(PEERS)), st.sampled_from(list(COUNTERS))


def call(years, volatility=0.3, rate=0.05, strike=100):
    deviation = volatility * math.sqrt(years)
    upper = (math.log(100 / strike) + rate * years) / deviation + deviation / 2
    return 100 * norm.cdf(upper) - strike * math.exp(-rate * years) * norm.cdf(upper - deviation)


def straight_bond(maturity, **terms):
    """A convertible that nobody would convert."""
    return {"type": "convertible", "maturity": maturity, "face": 100, "conversion_ratio": 1e-6, **terms}


@given(days | month_ends, st.integers(40, 900), calendars, st.sampled_from(["weekly", "monthly", "quarterly"]))
def test_rolled_schedules_are_quantlibs(end, length, name, frequency):
    peer, rule = PEERS[name], ql.ModifiedFollowing
    last, first = peer.adjust(peer_date(end), ql.Preceding), end - timedelta(length)
    period = ql.Period({"weekly": "1W", "monthly": "1M", "quarterly": "3M"}[frequency])
    listed = ql.Schedule(peer_date(first) - 200, last, period, peer, rule, rule, ql.DateGeneration.Backward, False)
    found = Calendar(first, name=name).schedule(frequency, first, last.to_date())
    assert found == [each.to_date() for each in listed if each >= peer_date(first)]


@given(days | month_ends, st.integers(1, 900), calendars, st.sampled_from([1, 3]))
def test_month_ends_and_business_days_are_quantlibs(end, length, name, months):
    peer, first = PEERS[name], end - timedelta(length)
    ends = (peer.endOfMonth(peer_date(end) - ql.Period(back, ql.Months)).to_date() for back in range(0, 40, months))
    calendar = Calendar(first, name=name)
    found = calendar.schedule("month_end" if months == 1 else "quarter_end", first, end)
    assert found == sorted(each for each in ends if first <= each <= end)
    expected = [each.to_date() for each in peer.businessDayList(peer_date(first), peer_date(end))]
    assert calendar.schedule("daily", first, end) == expected


@given(days | month_ends, st.integers(3, 4000), day_counts, st.sampled_from([1, 2, 4, 12]))
def test_coupons_and_accrued_interest_are_quantlibs(maturity, length, day_count, per_year):
    today, end = maturity - timedelta(length), peer_date(maturity)
    schedule = ql.Schedule(
        peer_date(today) - 800,
        end,
        ql.Period(12 // per_year, ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        ql.Date.isEndOfMonth(end),
    )
    basis = COUNTERS[day_count] if day_count == "30/360" else ql.ActualActual(ql.ActualActual.ISMA, schedule)
    accrued = ql.FixedRateBond(0, 100, schedule, [0.06], basis, ql.Unadjusted).accruedAmount(peer_date(today))
    times = [COUNTERS[day_count].yearFraction(peer_date(today), each) for each in schedule if each > peer_date(today)]
    value = sum(6 / per_year * math.exp(-0.05 * time) for time in times) + 100 * math.exp(-0.05 * times[-1])
    terms = straight_bond(maturity, coupon_rate=0.06, coupons_per_year=per_year)
    found = result(terms, {"valuation_date": today, "day_count": day_count})
    assert found.figures["accrued_interest"] == pytest.approx(accrued, abs=1e-9)
    assert found.figures["bond_floor"] == pytest.approx(value, abs=1e-6)
    assert found.price == pytest.approx(value, abs=found.error + 1e-6)


@pytest.mark.parametrize("day_count, accrued", [("actual/365", 5 * 77 / 184), ("30/360", 10 * 76 / 360)])
@pytest.mark.parametrize("right", ["call", "put"])
def test_a_call_or_put_pays_the_interest_to_its_date(day_count, accrued, right):
    today, day = date(2030, 6, 20), date(2030, 7, 31)
    rights = {"call_price": 100, "observations": [day]} if right == "call" else {"put_price": 200, "put_times": [day]}
    found = price(
        straight_bond("2040-05-15", coupon_rate=0.1, **rights), {"valuation_date": today, "day_count": day_count}
    )
    years = COUNTERS[day_count].yearFraction(peer_date(today), peer_date(day))
    assert found == pytest.approx((rights[f"{right}_price"] + accrued) * math.exp(-0.05 * years), abs=1e-5)


def test_rolling_a_bond_past_its_coupon_date_pays_it():
    terms = straight_bond("2045-09-15", coupon_rate=0.06)
    rolled = result(terms, {"valuation_date": "2026-09-10", "days_forward": 6})
    later = result(terms, {"valuation_date": "2026-09-16"})
    assert rolled.price == pytest.approx(later.price, abs=1e-4)
    assert rolled.figures["cash_received"] == 3 and rolled.figures["accrued_interest"] == pytest.approx(3 / 181)


def test_what_falls_due_on_the_31st_is_still_to_come_on_the_30th():
    market = {"valuation_date": "2027-03-30", "day_count": "30/360"}
    expected = 3 + 103 * math.exp(-0.05 / 2)
    assert price(straight_bond("2027-09-30", coupon_rate=0.06), market) == pytest.approx(expected, abs=1e-5)
    assert price(option(strike=0), market | {"dividends": [["2027-03-31", 5]]}) == pytest.approx(95, abs=1e-3)
    assert "no time before maturity" in result(option(maturity="2027-03-31"), market).warnings[0]


def test_past_calls_need_only_the_fixings_that_a_trigger_counts():
    market, past = {"valuation_date": "2027-01-08"}, ["2027-01-04", "2027-01-05", "2027-01-06", "2027-01-07"]
    terms = straight_bond("2028-01-07", conversion_ratio=1, call_price=101)
    ahead, whole = {"observations": ["2027-01-11"]}, {"observations": [*past, "2027-01-11"]}
    assert price(terms | whole, market) == price(terms | ahead, market)
    soft = terms | {"trigger": 95, "window": 3}
    expected = price(soft | ahead | {"count_so_far": 2}, market)
    assert price(soft | whole | {"fixings": [[day, 99] for day in past[2:]]}, market) == expected
    with pytest.raises(CaseError, match="no fixing for 2027-01-06"):
        price(soft | whole | {"fixings": [[past[3], 99]]}, market)


MONTH_ENDS = option(
    "asian", maturity="2027-04-30", fixings=[["2026-07-31", 80], ["2026-08-31", 95], ["2026-09-30", 100]]
)


def test_month_ends_take_their_fixings_and_monthly_warns_of_them():
    market = {"valuation_date": date(2026, 10, 15)}
    ahead = ["2026-10-30", "2026-11-30", "2026-12-31", "2027-01-29", "2027-02-26", "2027-03-31", "2027-04-30"]
    listed = option("asian", maturity="2027-04-30", observations=ahead, past_fixings=[80, 95, 100])
    found = result(MONTH_ENDS | {"observations": "Month end"}, market)
    assert found.price == price(listed, market) and not found.warnings
    warnings = " ".join(result(MONTH_ENDS | {"observations": "monthly"}, market).warnings)
    assert '"month_end"' in warnings and "2026-07-31 is on no observation date" in warnings
    assert "quarter_end" in result(option("asian", maturity="2027-06-30", observations="quarterly"), market).warnings[0]
    assert not result(option("asian", maturity="2027-06-15", observations="monthly"), market).warnings


def test_a_history_before_the_first_observation_is_no_part_of_the_average():
    terms, market = option("asian", maturity="2027-04-30", observations="month_end"), {"valuation_date": "2026-10-15"}
    found = result(terms | {"fixings": [["2026-10-13", 50], ["2026-10-14", 51]]}, market)
    assert found.price == price(terms, market) and "2 from 2026-10-13 to 2026-10-14" in found.warnings[0]


def test_a_named_calendar_and_holidays_add_up():
    market = {"valuation_date": "2026-12-18", "calendar": "nyse", "holidays": ["2026-12-24"]}
    found = case(option("asian", maturity="2026-12-29", observations="daily"), market)
    assert [round(365 * each) for each in found.contract.observations] == [3, 4, 5, 10, 11]
    assert found.to_dict()["market"]["calendar"] == "NYSE"
    with pytest.raises(CaseError, match=r"market\.calendar.*Did you mean TARGET"):
        case(option(), market | {"calendar": "TARGT"})
    far = result(option("asian", maturity="2101-06-15", observations="quarterly", average="geometric"), market)
    assert "to 2100 only" in far.warnings[0]


@pytest.mark.parametrize(
    "today, maturity, hours",
    [
        ("2027-02-22 12:00", "2027-02-22 18:00", 6),
        ("22.02.2027 12:00", "22 Feb 2027 6:30 pm", 6.5),
        ("2/22/2027 12:00 PM", "2/23/2027 12:00 AM", 12),
        ("2027-02-22 12:00", "2027-02-23", 24),
        ("2027-02-22 12:00", "2027-02-22 24:00", 12),
        (datetime(2027, 2, 22, 12), 46440.75, 6),
        ("2027-02-22T12:00:00+01:00", "2027-02-22T16:00:00-05:00", 10),
        (datetime(2027, 2, 22, 12, tzinfo=UTC), datetime(2027, 2, 22, 15, tzinfo=timezone(timedelta(hours=1))), 2),
    ],
)
def test_a_time_of_day_counts_and_is_saved(today, maturity, hours, tmp_path):
    found = case(option(maturity=maturity), {"valuation_date": today})
    priced = pricing.price(found)
    assert priced.price == pytest.approx(call(hours / 24 / 365)) and not priced.warnings
    pricing.save(found, tmp_path / "timed.toml")
    assert pricing.load(tmp_path / "timed.toml") == found


def test_what_a_time_of_day_leaves_open_is_said():
    found = result(option(maturity="2027-02-22 18:00"), {"valuation_date": "2027-02-22"})
    assert found.price == pytest.approx(call(18 / 24 / 365)) and "taken at 00:00" in found.warnings[0]
    assert (
        "time zone" in result(option(maturity="2027-02-22 18:00Z"), {"valuation_date": "2027-02-22 9:00"}).warnings[0]
    )
    with pytest.raises(CaseError, match="2027-02-22 09:00 is before the valuation date, 2027-02-22 12:00"):
        case(option(maturity="2027-02-22 09:00"), {"valuation_date": "2027-02-22 12:00"})
    with pytest.raises(CaseError, match="25:10 is no time of day"):
        case(option(maturity="2027-02-22 25:10"), {"valuation_date": "2027-02-22"})


def test_observations_within_one_day():
    hours = [f"2027-02-22 {hour}:00" for hour in (10, 11, 13, 14)]
    terms = option("asian", maturity=hours[-1], observations=hours, fixings=[[hours[0], 99], [hours[1], 103]])
    expected = price(option("asian", maturity=2 / 24 / 365, observations=2, past_fixings=[99, 103]))
    assert price(terms, {"valuation_date": "2027-02-22 12:00"}) == pytest.approx(expected)
    daily = case(option("asian", maturity="2027-02-23 16:00", observations="daily"), {"valuation_date": hours[0]})
    assert [24 * 365 * each for each in daily.contract.observations] == pytest.approx([6, 30])


@pytest.mark.parametrize("glue", [", ", ",", "; ", " "])
def test_a_typed_list_keeps_each_time_with_its_date(glue):
    entries = ["2027-02-22 18:00", "2027-02-23", "2027-02-24 6:30 pm", "2027-02-25 10:00"]
    assert split_list(glue.join(entries)) == entries


@given(days | month_ends, st.integers(1, 40), st.sampled_from("DWMY"), day_counts)
def test_tenors_are_quantlibs(today, count, unit, day_count):
    end = peer_date(today) + ql.Period(f"{count}{unit}")
    found = case(option(maturity=f"{count}{unit}"), {"valuation_date": today, "day_count": day_count})
    assert found.contract.maturity == pytest.approx(COUNTERS[day_count].yearFraction(peer_date(today), end))


def test_a_tenor_is_read_wherever_a_time_is(tmp_path):
    def terms(one, three, six, back, window):
        market = {"rate": [[one, 0.02], [six, 0.04]], "dividends": [[three, 2]], "valuation_date": "2027-02-01"}
        early = {"exercise": "bermudan", "exercise_times": [one, three], "exercise_from": three}
        return [
            case(option(maturity=six, **early), market),
            case(option("asian", maturity=six, elapsed=back, average_so_far=90), market),
            case(option("parisian", maturity=six, kind="up_and_in", barrier=110, duration=window), market),
        ]

    in_years = terms(28 / 365, 89 / 365, 181 / 365, 62 / 365, 14 / 365)
    for found, expected in zip(terms("1M", "3 months", "0.5Y", "2M", "2W"), in_years, strict=True):
        assert (found.contract, found.market) == (expected.contract, expected.market)
        pricing.save(found, tmp_path / "tenors.toml")
        assert pricing.load(tmp_path / "tenors.toml") == found and found.to_dict()["contract"]["maturity"] == "0.5Y"
    assert case(option(maturity="6M")).to_dict()["contract"]["maturity"] == 0.5
    assert read_time("18 mo") == Tenor("18M")
    with pytest.raises(CaseError, match="2027-03-01 is listed twice"):
        case(option("asian", observations=["1M", "2027-03-01"]), {"valuation_date": "2027-02-01"})


def test_a_notes_period_may_be_a_tenor():
    terms = rates.note(8, "3M", spread=0.01)
    assert rates.price(terms) == rates.price(terms | {"period": 0.25})
    found = rates.result(terms, rates.HULL_WHITE | {"valuation_date": "2027-02-01", "day_count": "actual/360"})
    assert found.price == pytest.approx(rates.price(terms | {"period": 731 / 8 / 360}))
    assert "taken as equal, and end on 2029-02-01" in found.warnings[0]


@pytest.mark.parametrize("past", [[-37.63], [-37.63, 60, 40], [0], [-150, 20]])
@pytest.mark.parametrize("exercise", ["european", "american"])
@pytest.mark.parametrize("right, strike", [("call", 40), ("put", 70), ("call", "floating")])
def test_negative_fixings_in_an_arithmetic_average(past, exercise, right, strike):
    terms = option("asian", right, strike, exercise=exercise, observations=4, past_fixings=past)
    method = {"lattice": "crr", "steps": 8}
    expected = brute_force(terms, task(terms, **method).lattice(8))
    assert price(terms, algorithm="full_tree", **method) == pytest.approx(expected)
    assert price(terms, algorithm="adaptive_grid", **method) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("past", [[-37.63, 60, 40], [-37.63]])
def test_one_fixing_after_negative_ones_is_part_of_a_plain_call(past):
    count = len(past) + 1
    terms = option("asian", strike=35, observations=1, past_fixings=past)
    assert price(terms) == pytest.approx(call(1, strike=35 * count - sum(past)) / count, rel=1e-4)
    with pytest.raises(CaseError, match=r"past_fixings: -37.63 has no logarithm"):
        price(terms | {"average": "geometric"})


def test_a_continuous_average_so_far_may_be_negative():
    terms = option("asian", strike=40, elapsed=1, average_so_far=-10)
    assert price(terms) == pytest.approx(price(option("asian", strike=90)) / 2, rel=2e-4)


@pytest.mark.parametrize(
    "terms, field, value, target",
    [
        (option(), "volatility", 4.6, call(1, volatility=4.6)),
        (option(), "rate", 0.9, call(1, rate=0.9)),
        (option(maturity=0.1), "maturity", 40, call(40)),
        (option(right="put", exercise="american"), "spot", 20, 80),
        (option(strike=1), "strike", 150, call(1, strike=150)),
        ({"type": "custom", "maturity": 1, "payoff": "a", "parameters": {"a": 2}}, "a", -7, -7 * math.exp(-0.05)),
    ],
)
def test_solving_searches_all_that_a_field_accepts(terms, field, value, target):
    assert pricing.implied(case(terms), field, target) == pytest.approx(value, rel=1e-6)
