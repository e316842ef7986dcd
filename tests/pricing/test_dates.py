from datetime import date, timedelta

import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import pricing
from pricing import CaseError
from pricing.case.calendar import Calendar
from pricing.case.values import read_date, read_number
from tests import rates
from tests.cases import case, option, price

TODAY = {"valuation_date": date(2026, 12, 18)}
COUNTERS = {
    "actual/365": ql.Actual365Fixed(),
    "actual/360": ql.Actual360(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "actual/actual": ql.ActualActual(ql.ActualActual.ISDA),
}
days = st.dates(date(2020, 1, 1), date(2040, 1, 1)) | st.sampled_from(
    [date(2024, 2, 29), date(2027, 1, 31), date(2027, 3, 30)]
)


def peer_date(day):
    return ql.Date(day.day, day.month, day.year)


@given(days, days, st.sampled_from(list(COUNTERS)))
def test_day_counts_are_quantlibs(one, other, name):
    early, late = sorted((one, other))
    assert Calendar(early, name).years(late) == pytest.approx(
        COUNTERS[name].yearFraction(peer_date(early), peer_date(late))
    )


@pytest.mark.parametrize("frequency, period", [("weekly", "1W"), ("monthly", "1M"), ("quarterly", "3M")])
def test_schedules_are_quantlibs(frequency, period):
    holidays, peer = (
        {date(2027, 1, 1), date(2027, 4, 30), date(2027, 3, 26), date(2027, 3, 29)},
        ql.BespokeCalendar(frequency),
    )
    for each in (ql.Saturday, ql.Sunday):
        peer.addWeekend(each)
    for each in holidays:
        peer.addHoliday(peer_date(each))
    ends, rule = (peer_date(date(2026, 12, 19)), peer_date(date(2027, 12, 31))), ql.ModifiedFollowing
    expected = list(ql.Schedule(*ends, ql.Period(period), peer, rule, rule, ql.DateGeneration.Backward, False))[1:]
    found = Calendar(date(2026, 12, 18), holidays=frozenset(holidays)).schedule(
        frequency, date(2026, 12, 19), date(2027, 12, 31)
    )
    assert [peer_date(each) for each in found] == expected


def test_a_daily_schedule_skips_weekends_and_holidays():
    found = case(option("asian", maturity="2026-12-29", observations="Daily"), TODAY | {"holidays": ["2026-12-25"]})
    assert [round(365 * each) for each in found.contract.observations] == [3, 4, 5, 6, 10, 11]


def test_any_time_may_be_a_date_and_is_saved_as_one(tmp_path):
    def terms(at):
        contract = option(
            maturity=at(300), exercise="bermudan", exercise_times=[at(100), at(200)], exercise_from=at(150)
        )
        return contract, TODAY | {"rate": [[at(30), 0.02], [at(400), 0.04]], "dividends": [[at(210), 6]]}

    dated = case(*terms(lambda days: TODAY["valuation_date"] + timedelta(days)))
    assert pricing.price(dated).price == price(*terms(lambda days: days / 365))
    pricing.save(dated, tmp_path / "dated.toml")
    assert "maturity = 2027-10-14" in (tmp_path / "dated.toml").read_text()
    assert pricing.load(tmp_path / "dated.toml") == dated


FIXINGS = [["2026-11-27", 104], ["2026-12-04", 93], ["2026-12-11", 94], ["2026-12-14", 250]]
AHEAD = {"maturity": 21 / 365, "observations": [0, 7 / 365, 14 / 365, 21 / 365]}


@pytest.mark.parametrize(
    "contract, past",
    [
        (option("asian"), {"past_fixings": [104, 93, 94]}),
        (option("lookback"), {"extreme_so_far": 104}),
        (option("barrier", kind="down_and_in", barrier=93), {"touched": True}),
        (option("parisian", kind="down_and_out", barrier=101, window=5), {"count_so_far": 2}),
    ],
)
def test_past_observations_take_their_fixings(contract, past):
    dated = contract | {"maturity": "2027-01-08", "observations": "weekly", "start_date": "2026-11-27"}
    expected = price(contract | AHEAD | past)
    assert price(dated | {"fixings": FIXINGS}, TODAY) == pytest.approx(expected)
    assert price(dated | past, TODAY) == pytest.approx(expected)
    with pytest.raises(CaseError, match=r"contract\.fixings: There is no fixing for 2026-12-04"):
        price(dated | {"fixings": FIXINGS[::2]}, TODAY)
    with pytest.raises(CaseError, match="no fixing for 2026-11-27, nor for 2 later"):
        price(dated, TODAY)


def test_todays_fixing_stands_for_the_spot_once_it_is_given():
    contract = option("asian", maturity="2026-12-25", observations=["2026-12-11", "2026-12-18", "2026-12-25"])
    found = case(contract | {"past_fixings": [["2026-12-11", 94], ["2026-12-18", 107]]}, TODAY)
    assert pricing.price(found).price == price(
        option("asian", maturity=7 / 365, observations=1, past_fixings=[94, 107])
    )
    assert pricing.load(found.to_dict()) == found


def test_a_notes_dated_fixings_say_how_far_its_period_has_run():
    fixings, market = [["2025-10-06", 0.02], ["2026-04-07", 0.03], ["2026-10-06", 0.04]], rates.HULL_WHITE | TODAY
    expected = rates.price(rates.note(window=3, past_fixings=[0.02, 0.03, 0.04], elapsed=73 / 365))
    assert rates.price(rates.note(window=3, fixings=fixings), market) == pytest.approx(expected)
    with pytest.raises(CaseError, match="no fixing for the period that starts about 2026-04"):
        rates.price(rates.note(fixings=fixings[::2]), market)


@pytest.mark.parametrize(
    "contract, market, words",
    [
        ({"maturity": "2027-06-30"}, {}, "contract.maturity.*valuation_date"),
        ({"observations": "weekly"}, {}, "weekly schedule.*valuation_date"),
        ({"maturity": "2026-06-30"}, TODAY, "before the valuation date"),
        ({"maturity": "2027-02-30"}, TODAY, "no date"),
        ({"maturity": "03/04/2027"}, TODAY, "2027-04-03 or 2027-03-04"),
        ({"strike": "1,250"}, {}, "1250 or 1.25"),
        ({"observations": 4, "fixings": [["2027-01-04", 5]]}, TODAY, "cannot have fixed"),
        ({"maturity": 99, "observations": "daily"}, TODAY, "20,000"),
    ],
)
def test_refusals(contract, market, words):
    with pytest.raises(CaseError, match=words):
        case(option("asian") | contract, market)


def test_a_files_other_values_settle_an_ambiguous_one(tmp_path):
    text = "[contract]\ntype = Vanilla\nright = call\nstrike = 1,250\nmaturity = 03/04/2027 # Zürich\n"
    text += "[market]\nspot = 1,5\nrate = 3,5 %\nvolatility = 0.2\nvaluation_date = 18/12/2026\n"
    (tmp_path / "case.toml").write_bytes(text.encode("cp1252"))
    expected = case(option(strike=1.25, maturity="2027-04-03"), TODAY | {"spot": 1.5, "rate": 0.035, "volatility": 0.2})
    assert pricing.load(tmp_path / "case.toml") == expected


@pytest.mark.parametrize(
    "text",
    [
        "-1250.5",
        "-1,250.50",
        "-1.250,5",
        "(1 250,5)",
        "−1'250.5",
        "1\u202f250,50-",
        "($1,250.5)",
        "-1.2505E3",
        "-1250,5 €",
    ],
)
def test_numbers(text):
    assert read_number(text) == -1250.5


@pytest.mark.parametrize("text", ["1,2,3", "12,34.5", "1..2", "1 2", "", "%", "e5", "1.2.3", "nan", "1_0 x"])
def test_what_is_no_number(text):
    with pytest.raises(ValueError, match="number"):
        read_number(text)


@pytest.mark.parametrize(
    "text",
    [
        "2027-06-30",
        "2027/6/30",
        "30.06.2027",
        "6/30/27",
        "30-Jun-27",
        "June 30th, 2027",
        "30. Juni 2027",
        "20270630",
        46568,
        "2027-06-30T00:00:00Z",
        "Wed, 30 Jun 2027",
        "6/30/2027 12:00 AM",
    ],
)
def test_dates(text):
    assert read_date(text) == date(2027, 6, 30)
