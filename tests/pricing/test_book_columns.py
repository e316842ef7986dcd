"""Other people's headings and words, and the questions that keep a default from standing in for a column."""

import pytest
from pytest import approx

from pricing import CaseError
from pricing.files.books import Unanswered
from tests.books import CALL, CALL_WITH_YIELD, MARKET, PUT, priced, read

HEAD, TERMS = "type,right,strike,maturity,spot,rate,volatility", "100,1,100,0.05,0.2"


def with_column(column, **options):
    """A call and an Asian put, with a further column written as heading|first|second."""
    heading, first, second = column.split("|")
    return read(f"{HEAD},{heading}", f"vanilla,call,{TERMS},{first}", f"asian,put,{TERMS},{second}", **options)


def contents(book):
    return [(trade.quantity, trade.case(), trade.warnings) for trade in book.trades]


@pytest.mark.parametrize(
    "headings, row",
    [
        ("S,K,T,r,q,sigma,cp_flag", "100,100,1,0.05,0.04,0.2,C"),
        ("S0,X,tau,rf,div_yield,v,kind", "100,100,1,0.05,0.04,0.2,call"),
        (
            "UnderlyingPrice,StrikePrice,DaysToExpiry,RiskFreeRate,DividendYield,ImpliedVol,Type",
            "100,100,365,5%,4%,20%,CE",
        ),
        (
            "Stock price (S),Exercise price,Maturity (months),Interest rate (%),Dividend (%),IV %,Call/Put",
            "100,100,12,5,4,20,c",
        ),
        ("underlying,strike_usd,time to maturity in years,rate_bps,q_pct,volitility,side", "100,100,1,500,4,0.2,Call"),
        ("spot,strike,DTE,rate,yield,vol,Product", "100,100,365,5,4,20,European Call Option"),
        ("spot,strike,trading days to expiry,rate,yield,vol,is_call", "100,100,252,0.05,0.04,0.2,TRUE"),
        (
            "Kassakurs,Basispreis,Laufzeit (Tage),Zinssatz,Dividendenrendite,Volatilität,Typ",
            "100,100,365,5%,4%,20%,Call",
        ),
        ("spot,strike,expiry,T,rate,q,Vol,IV,type", "100,100,2031-01-17,1,0.05,0.04,3,0.2,call"),
    ],
)
def test_usual_headings_give_the_right_price(headings, row):
    assert priced(read(headings, row))[0].price == approx(CALL_WITH_YIELD, abs=1e-6)


def test_an_american_put_and_a_short_holding_are_not_defaulted():
    book = read(
        "trade_id,underlying_price,strike,time_to_expiry,risk_free_rate,volatility,option_type,exercise_style,Holding",
        "a,36,40,1,0.06,0.2,put,american,-3",
    )
    # Longstaff and Schwartz's first put, exercisable at any time. As a European it is 3.844.
    assert priced(book)[0].value == approx(-3 * 4.4867, abs=2e-3)
    assert "exercise_style as exercise" in book.notes[0] and "Holding as quantity" in book.notes[0]
    assert "strike" not in book.notes[0]


@pytest.mark.parametrize(
    "headings, cells, terms",
    [
        ("option_type", "american_put", {"type": "vanilla", "right": "put", "exercise": "american"}),
        ("Type,Style", "PE,A", {"type": "vanilla", "right": "put", "exercise": "american"}),
        ("C/P,option_style", "P,Asian", {"type": "asian", "right": "put"}),
        ("type", "Geometric Asian Call", {"type": "asian", "right": "call", "average": "geometric"}),
        ("type,Averaging,cp", "asian,G,C", {"type": "asian", "right": "call", "average": "geometric"}),
        ("kind,barrier_type,H", "call,Up-and-Out,120", {"type": "barrier", "right": "call", "kind": "up_and_out"}),
        ("type,barrier_level", "DownAndInPut,90", {"type": "barrier", "right": "put", "kind": "down_and_in"}),
        ("right,Direction,Knock,B", "put,Up,KO,120", {"type": "barrier", "right": "put", "kind": "up_and_out"}),
        ("type,barrier_type,barrier", "Barrier,DOC,90", {"type": "barrier", "right": "call", "kind": "down_and_out"}),
        ("Asset Class,Put/Call", "Equity,P", {"type": "vanilla", "right": "put"}),
    ],
)
def test_usual_words(headings, cells, terms):
    found = read(f"{headings},strike,maturity", f"{cells},100,1", market=MARKET).trades[0].case().to_dict()["contract"]
    assert {name: found[name] for name in found.keys() - {"strike", "maturity", "barrier"}} == terms


@pytest.mark.parametrize(
    "column",
    ["Side|Buy|Sell", "B/S|B|S", "Position|Long|Short", "Direction|1|-1", "Action|Buy to Open|STO", "is_short|no|yes"],
)
def test_sides_and_multipliers_make_the_quantity(column):
    heading, long, short = column.split("|")
    book = read(f"cp,K,T,Lots,Contract size,{heading}", f"C,100,1,2,100,{long}", f"P,100,1,3,10,{short}", market=MARKET)
    assert [line.value for line in priced(book)] == approx([200 * CALL, -30 * PUT], abs=1e-3)


def test_a_negative_sale_is_short_only_if_the_whole_book_agrees():
    head = "cp,K,T,side,qty"
    book = read(head, "C,100,1,buy,2", "C,100,1,sell,-3", market=MARKET)
    assert [trade.quantity for trade in book.trades] == [2, -3] and "repeat the side" in " ".join(book.notes)
    lines = priced(read(head, "C,100,1,sell,2", "C,100,1,sell,-3", "C,100,1,buy,-1", "C,100,1,,1", market=MARKET))
    assert lines[0].value == approx(-2 * CALL) and "column side: A value is needed" in lines[3].status
    assert all("could be long or short" in line.status and line.value is None for line in lines[1:3])


@pytest.mark.parametrize(
    "column, field",
    [
        ("Flavour|American|European", "exercise"),
        ("x1|A|E", "exercise"),
        ("Exercise Type|1|2", "exercise"),
        ("Description|XYZ American put|other", "exercise"),
        ("Style|Amercan|Eurpean", "exercise"),
        ("Sold|yes|no", "side"),
        ("Way|Sell|Sell", "side"),
        ("Side|1|2", "side"),
        ("Trade|Buy|Sell", "side"),
        ("Strategy|Long call|Short put", "side"),
        ("Size|5|3", "quantity"),
        ("Quantty|5|3", "quantity"),
        ("Notional|500|300", "quantity"),
        ("x1|5|-3", "quantity"),
        ("q|5|3", "quantity"),
        ("Lot size|50|50", "multiplier"),
        ("Div|0.02|0", "dividend_yield"),
        ("Dividend yeild|0.02|0.01", "dividend_yield"),
        ("rf|0.02|0.01", "dividend_yield"),
        ("x1||geometric", "average"),
        ("Frequency||monthly", "observations"),
    ],
)
def test_a_column_that_looks_like_a_defaulted_field_is_asked_about(column, field):
    heading = column.split("|")[0]
    with pytest.raises(Unanswered, match=f'--column "?{field}={heading}"?, or .*--ignore "?{heading}'):
        with_column(column)
    assert contents(with_column(column, choices={heading: ""})) == contents(with_column("trader|a|b"))


@pytest.mark.parametrize(
    "column",
    [
        "trader|Long|Short",
        "desk|Equity|Exotics",
        "comment|hedge for the American put|sell soon",
        "strategy|Long straddle|Short strangle",
        "Region|American|European",
        "market price|10.4|3",
        "Market cap|10|30",
        "PnL|-3|5",
        "Avg Price|2|1",
        "Premium amount|10|20",
        "Rho|40|-3",
        "Spread|0.1|0.2",
        "Ticker|C|S",
        "Category|A|B",
        "Style|Growth|Value",
        "Product|Option|Swap",
        "Direction|Up|Down",
        "Division|1|2",
        "As of|03/04/2026|03/04/2026",
        "Implied vol|0.3|0.4",
        "Flavour|European|European",
        "Div|0|0",
        "Face value|100|100",
        "Holding||",
    ],
)
def test_columns_of_the_users_own_are_only_listed(column):
    book = with_column(column)
    assert contents(book) == contents(read(HEAD, f"vanilla,call,{TERMS}", f"asian,put,{TERMS}"))
    assert book.notes[0].startswith(f"These columns were not used: {column.split('|')[0]}")


@pytest.mark.parametrize(
    "rows, words",
    [
        (("cp,K,T,KO level", "C,100,1,120"), '--column "barrier=KO level"'),
        (("cp,K,T,Family", "C,100,1,Asian"), "--column type=Family"),
        (("name,cp,K,T", "Lookback call on XYZ,C,100,1"), "--column type=name"),
        (("type,cp,K,T,kind,barrier,KO rebate", "barrier,C,100,1,UO,120,2"), '--column "rebate=KO rebate"'),
        (("cp,K,T", "C,100,30"), "--column days_to_maturity=T, or --column maturity=T"),
        (("cp,K,T,IV,sigma", "C,100,1,0.2,0.3"), "two columns for volatility"),
        (("cp,K,T,Bid,Vol", "C,100,1,9.5,40"), "rather than the volume"),
        (("cp,K,T,Vol (daily)", "C,100,1,0.01"), "for a whole year"),
        (("cp,K,T,Unit", "C,100,6,months"), "maturity's unit"),
        (("cp,K,T,Underlying type", "C,100,1,Forward"), "options on futures"),
        (("cp,K,T,b", "C,100,1,0.01"), "cost of carry"),
        (("ticker,cp,K,T", "ABC,C,100,1", "XYZ,C,100,1"), "several underlyings.*--ignore ticker"),
    ],
)
def test_other_questions(rows, words):
    with pytest.raises(Unanswered, match=words):
        read(*rows, market=MARKET)


def test_choices_read_a_book_of_unknown_headings():
    rows = ("Depot 7", "Art,Basis,Ende,Divi,Wohin", "Call,100,365,4%,Sell")
    choices = {"art": "right", "Basis": "strike", "Ende": "days_to_maturity", "Divi": "dividend yield", "Wohin": "side"}
    assert priced(read(*rows, market=MARKET, choices=choices))[0].value == approx(-CALL_WITH_YIELD)
    with pytest.raises(CaseError, match=r"no column named Arten\. Choose from Art, Basis"):
        read(*rows, choices={"Arten": "right"})
    with pytest.raises(CaseError, match="Did you mean strike"):
        read(*rows, choices={"Basis": "strik"})


def test_a_choice_displaces_the_column_of_that_name():
    book = read("cp,K,T,volatility,Mine", "C,100,1,0.9,0.2", market=MARKET, choices={"Mine": "volatility"})
    assert priced(book)[0].price == approx(CALL) and "volatility (volatility is read from Mine)" in book.notes[1]


@pytest.mark.parametrize(
    "row, words",
    [
        ("Chooser Call,,,", "'chooser' is not a type"),
        ("Future,,,", "'future' is not a type"),
        ("Asain,call,,", "Did you mean asian?"),
        (",call,,", "column type: A value is needed"),
        ("European Call,put,,", "It says put, and type says call"),
        ("Stock,call,,", "both a stock and a call"),
        ("Option,call,120,", "column kind: A value is needed"),
        ("Option,call,120,knock-out", "half a kind"),
        ("vanilla,call,120,", "A vanilla trade has no barrier"),
    ],
)
def test_what_is_not_plainly_vanilla_is_never_priced_as_one(row, words):
    book = read("type,right,barrier,kind,K,T", f"{row},100,1", "vanilla,call,0,,100,1", market=MARKET)
    bad, good = priced(book)
    assert bad.price is None and words in bad.status and good.price == approx(CALL)
    assert "do not apply to their trades, and were not used: barrier in row 3" in " ".join(book.notes)
