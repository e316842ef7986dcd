"""Contracts written as events, against closed forms and built-in contracts."""

import math

import pytest
import QuantLib as ql
from numba.core import event as numba_events
from scipy.stats import norm

import pricing
from pricing import CaseError
from pricing.case.event_fields import MOST_COLUMNS, MOST_EVENTS, MOST_STATES, read_event
from pricing.contracts.templates import EVENT_TEMPLATES
from pricing.files.books import read_book
from pricing.files.event_tables import pasted_table
from pricing.files.sheets import write_table
from pricing.programs.sentences import sentence
from tests import peers, rates
from tests.cases import MARKET, case, option, price, result
from tests.pricing.test_custom import FLAT, custom, digital_and_call

TEMPLATES = {name: {"type": "custom"} | terms for name, terms in EVENT_TEMPLATES}
TODAY = {"valuation_date": "2026-12-18"}


def events(*listed, maturity=1, **terms):
    return {"type": "custom", "maturity": maturity, "events": list(listed), **terms}


def assert_covers(found, expected, tolerance=1e-4, slack=0.0):
    assert abs(found.price - expected) <= found.error + slack
    assert found.error <= tolerance * max(abs(expected), 1) and not found.warnings


def test_the_snowball():
    """The value is from finite differences on two grids."""
    found = result(TEMPLATES["Snowball"], {"rate": 0.02, "dividend_yield": 0.04, "volatility": 0.16})
    assert_covers(found, 99.9333, slack=5e-5)


def test_a_continuous_double_knock_out_is_quantlibs():
    peer = ql.DoubleBarrierOption(
        ql.DoubleBarrier.KnockOut,
        72,
        141,
        0,
        ql.PlainVanillaPayoff(ql.Option.Call, 95),
        ql.EuropeanExercise(peers.TODAY + 365),
    )
    expected = peers.value(peer, ql.AnalyticDoubleBarrierEngine(peers.process(MARKET)))
    out = {"on": "continuous", "when": "S <= 72 or S >= 141", "end": True}
    assert_covers(result(events(out, {"on": "maturity", "pay": "max(S - 95, 0)"})), expected)


def test_the_five_formulas_watch_a_level_continuously():
    expected = price(option("barrier", kind="down_and_out", barrier=91.3))
    terms = custom("max(S - 100, 0) * (S > 91.3)", "continuous", ends_when="S <= 91.3")
    assert_covers(result(terms), expected)


def test_a_jump_at_a_level_of_an_extreme():
    expected = result(option("barrier", kind="up_and_out", barrier=131.7, observations=12))
    terms = custom("max(S - 100, 0) * (X < 131.7)", 12, start="S", update="max(X, S)")
    assert_covers(result(terms, tolerance=1e-3), expected.price, 1e-3, expected.error)


@pytest.mark.parametrize("so_far", [93, 92.5, 91, 88])
def test_an_extreme_that_few_paths_reach_keeps_its_own_value(so_far):
    market = {"volatility": 0.1}
    expected = result(
        option("lookback", strike="floating", maturity=0.25, observations=12, extreme_so_far=so_far), market
    )
    terms = custom("S - X", 12, 0.25, start=str(so_far), update="min(X, S)")
    assert_covers(result(terms, market, tolerance=1e-3), expected.price, 1e-3, expected.error)


@pytest.mark.parametrize("width", [1, 0.01, 1e-4])
def test_no_band_is_too_narrow_to_count(width):
    chances = [
        (digital_and_call(103.5, date / 4) - digital_and_call(103.5 + width, date / 4))[0] * math.exp(0.03 * date / 4)
        for date in range(1, 5)
    ]
    terms = custom(f"X / {width}", 4, update=f"X + (103.5 < S < {103.5 + width})")
    assert_covers(result(terms, FLAT), math.exp(-0.03) * sum(chances) / width)


def test_cash_is_discounted_from_when_it_is_paid_with_the_spread():
    terms = events(
        {"on": [0.25], "pay": "-10", "delay": 2},
        {"on": [0.5], "pay": "7", "paid_on": [0.4, 1.5], "end": True},
        {"on": "maturity", "pay": "1000"},
        credit_spread=0.02,
    )
    assert_covers(result(terms), -10 * math.exp(-0.07 * 2.25) + 7 * math.exp(-0.07 * 1.5), slack=1e-9)


def test_formulas_of_one_event_read_the_state_from_before_it():
    swap = {"on": 3, "set": {"a": "b", "b": "a + floor(n / 2) + round(0.5)"}}
    terms = events(swap, {"on": "maturity", "pay": "100 * a + b"}, state={"a": 1, "b": 5})
    assert price(terms, {"rate": 0}) == pytest.approx(100 * 7 + 4)


def test_a_swing_with_a_right_for_each_date_is_a_strip_of_calls():
    terms = TEMPLATES["Swing"] | {"parameters": {"K": 100, "rights": 12}}
    assert_covers(result(terms, FLAT), sum(digital_and_call(100, month / 12)[1] for month in range(1, 13)))


def test_a_shout_is_worth_what_its_best_locked_gain_and_a_fresh_call_are():
    """Shouting leaves an at-the-money call and the gain so far, so it is a Bermudan on those."""
    terms, left = TEMPLATES["Shout"], [1 - date / 24 for date in range(1, 25)]
    fresh = [digital_and_call(100, years)[1] / 100 if years else 0 for years in left]
    table = {"fresh": fresh, "discount": [math.exp(-0.03 * years) for years in left]}
    shout = {
        "on": 24,
        "table": table,
        "when": "S > 100",
        "choice": "holder",
        "pay": "fresh * S + discount * (S - 100)",
        "end": True,
    }
    expected = result(events(shout), FLAT)
    assert_covers(result(terms, FLAT, tolerance=1e-3), expected.price, 1e-3, expected.error)


def test_two_continuous_states_are_simulated_and_it_says_so():
    found = result(
        TEMPLATES["Cliquet with a global floor"] | {"parameters": {"cap": 0.07, "least": -10}}, FLAT, tolerance=1e-3
    )
    each_year = math.expm1(0.03) - math.exp(0.03) * digital_and_call(107)[1] / 100
    assert_covers(found, 100 * math.exp(-0.15) * (1 + 5 * each_year), 1e-3)
    assert found.algorithm == "quasi_mc" and "simulated" in found.reason


def test_an_option_on_a_zero_bond_has_jamshidians_price():
    market = rates.HULL_WHITE | {"zero_curve": 0.04}
    deviation = 0.012 * -math.expm1(-0.3) / 0.1 * math.sqrt(-math.expm1(-0.4) / 0.2)
    distance = (-0.12 - math.log(0.88)) / deviation + deviation / 2
    expected = 100 * (math.exp(-0.2) * norm.cdf(distance) - 0.88 * math.exp(-0.08) * norm.cdf(distance - deviation))
    terms = events({"on": "maturity", "pay": "100 * max(bond(3) - 0.88, 0)"}, maturity=2)
    assert_covers(rates.result(terms, market), expected)


AVERAGE = [
    {"on": "month_end", "set": {"total": "total + S", "count": "n"}},
    {"on": "maturity", "pay": "max(total / count - 100, 0)"},
]
UNDER_WAY = {"maturity": "2027-04-30", "fixings": [["2026-10-30", 96], ["2026-11-30", 109]]}


@pytest.mark.parametrize("days", [0, 50])
def test_dates_past_fixings_and_a_roll_are_the_built_in_asians(days):
    market = TODAY | {"calendar": "NYSE", "days_forward": days}
    expected = result(option("asian", observations="month_end", **UNDER_WAY), market)
    found = result(events(*AVERAGE, state={"total": 0, "count": 0}, **UNDER_WAY), market, tolerance=1e-3)
    assert_covers(found, expected.price, 1e-3, expected.error)


def test_a_missing_fixing_is_named():
    terms = events(*AVERAGE, state={"total": 0, "count": 0}, **UNDER_WAY, start_date="2026-09-01")
    with pytest.raises(CaseError, match="no fixing for 2026-09-30"):
        case(terms, TODAY)


def test_a_trade_that_was_called_is_left_with_what_it_is_still_owed():
    call = {"on": ["2026-12-11", "2027-06-11"], "when": "S >= 105", "pay": "108", "delay": "2W", "end": True}
    found = result(events(call, maturity="2027-06-11", fixings=[["2026-12-11", 106]]), TODAY)
    assert found.price == pytest.approx(108 * math.exp(-0.05 * 7 / 365)) and "ended" in found.warnings[0]


def test_greeks_are_those_of_the_built_in_barrier():
    terms = events({"on": 12, "when": "S <= 85", "end": True}, {"on": "maturity", "pay": "max(S - 100, 0)"})
    found = pricing.greeks(case(terms))
    expected = pricing.greeks(case(option("barrier", kind="down_and_out", barrier=85, observations=12)))
    for name in ("delta", "gamma", "vega", "theta", "rho"):
        assert getattr(found, name) == pytest.approx(getattr(expected, name), rel=5e-3), name


def test_editing_a_formula_compiles_nothing():
    price(TEMPLATES["Phoenix"], tolerance=1e-2)
    with numba_events.install_recorder("numba:compile") as recorder:
        edited = [*TEMPLATES["Phoenix"]["events"][:-1], {"on": "maturity", "pay": "exp(log(S) / 2) + round(S, 1)"}]
        assert price(TEMPLATES["Phoenix"] | {"events": edited}, tolerance=1e-2) > 0
    assert not recorder.buffer


PAY = {"on": 2, "pay": "1"}


@pytest.mark.parametrize(
    "terms, words",
    [
        (events(*[PAY] * (MOST_EVENTS + 1)), f"limit is {MOST_EVENTS}"),
        (events(PAY, state={f"x{each}": 0 for each in range(MOST_STATES + 1)}), f"limit is {MOST_STATES}"),
        (events(PAY | {"table": {f"x{each}": [1, 2] for each in range(MOST_COLUMNS + 1)}}), f"limit is {MOST_COLUMNS}"),
        (events({"on": 19_999, "pay": "1"}, {"on": 19_997, "pay": "1"}), "limit is 20,000"),
        (events(*[PAY | {"choice": "holder"}] * 4), "4 choices.*limit is 3"),
        (events(PAY | {"table": {"level": [1, 2, 3]}}), r"events\.1\.table: level has 3 values.*2 dates"),
        (events(PAY, PAY | {"set": {"hit": "1"}}), r"events\.2\.set: hit is no state variable"),
        (events(PAY | {"when": "s > 1"}), r"events\.1\.when.*Did you mean S"),
        (events(PAY | {"pay": "bond(1)"}), "needs a market of interest rates"),
        (events(PAY | {"on": [2.0]}), "after maturity"),
        (events(PAY | {"paid_on": [0.7]}), "no date for what is earned"),
        (events(PAY | {"ends": True}), "no such field"),
        (events(PAY, payoff="S"), "not both"),
    ],
)
def test_limits_and_faults_are_named(terms, words):
    with pytest.raises(CaseError, match=words):
        case(terms)


def test_what_cannot_matter_is_reported():
    terms = events(PAY | {"table": {"level": [1, 2]}}, {"on": 1, "delay": 1}, PAY | {"from": 2}, state={"idle": 0})
    said = " ".join(result(terms).warnings)
    assert all(each in said for each in ("level is unused", "idle is unused", "delay is unused", "Event 3 is unused"))


def test_a_book_holds_events_in_its_cells(tmp_path):
    listed = '[{"on": 12, "when": "S <= 85", "set": {"hit": "1"}}, {"on": "maturity", "pay": "max(S - 100, 0) * hit"}]'
    rows = [
        ["type", "maturity", "state", "events", "spot", "rate", "volatility"],
        ["custom", 1, "hit = 0", listed, 100, 0.05, 0.3],
    ]
    write_table(tmp_path / "book.csv", rows)
    expected = result(option("barrier", kind="down_and_in", barrier=85, observations=12))
    (trade,) = read_book(tmp_path / "book.csv").trades
    assert_covers(pricing.price(trade.case()), expected.price, slack=expected.error)


@pytest.mark.parametrize(
    "terms, words",
    [
        ({"on": "continuous", "when": "S <= 60", "set": {"hit": "1"}}, "As soon as S <= 60, hit becomes 1."),
        (
            {"on": "quarterly", "from": "6M", "choice": "issuer", "pay": "100", "end": True},
            "Each quarter from 6M, the issuer may choose to pay 100 and end the contract.",
        ),
        ({"on": "maturity", "pay": "S if hit else 100"}, "At maturity, the holder receives [S if hit else 100]."),
    ],
)
def test_an_event_reads_as_a_sentence(terms, words):
    assert sentence(read_event(terms)) == words


def test_a_term_sheets_schedule_is_pasted_with_its_dates():
    text = "No.\tPayment date\tObservation date\tCall level\r\n"
    text += "1\t22.06.2027\t15.06.2027\t102,5%\r\n2\t22.12.2027\t15.12.2027\t100%\r\n"
    fields, note = pasted_table(text, [], "comma")
    assert [[str(day) for day in fields[name]] for name in ("on", "paid_on")] == [
        ["2027-06-15", "2027-12-15"],
        ["2027-06-22", "2027-12-22"],
    ]
    assert fields["table"] == {"call_level": [1.025, 1.0]} and "102.5% as 1.025" in note
    assert pasted_table("103,5\n102\n", ["level"], "comma").fields == {"table": {"level": [103.5, 102.0]}}


@pytest.mark.parametrize(
    "text, words",
    [
        ("", "no numbers"),
        ("a\tb\n1\t\n2\t3", "Row 1 of b is empty"),
        ("date\tx\n2027-03-01\t1\n2027-01-04\t2", "do not rise"),
        ("x\n1\n#N/A", "#N/A"),
    ],
)
def test_a_faulty_paste_is_named(text, words):
    with pytest.raises(ValueError, match=words):
        pasted_table(text, [])
