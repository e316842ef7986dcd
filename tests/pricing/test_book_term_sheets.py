"""Notes, touches, swaptions, bonds, futures and baskets in a book, and the headings that their fields must not take."""

import math
from datetime import date

import pytest
from pytest import approx
from scipy.stats import norm

import pricing
from pricing import CaseError
from pricing.contracts import CONTRACTS
from pricing.files.books import SharedMarket, read_market
from pricing.files.books.headings import fields
from pricing.models.registry import MARKETS
from pricing.risk.book import Shock, shocked
from tests.books import CALL, CALL_WITH_YIELD, MARKET, priced, read

STOCK = {"spot": 100, "rate": 0.05, "volatility": 0.2}
RATES = {"model": "hull_white", "mean_reversion": 0.05, "volatility": 0.01, "zero_curve": 0.04}
ASSETS = [{"name": "A", "spot": 100, "volatility": 0.2}, {"name": "B", "spot": 40, "volatility": 0.3}]
BASKET = {"model": "basket", "rate": 0.03, "correlation": [[1, 0.5], [0.5, 1]], "assets": ASSETS}
ASSETS_CELL = '[{name = "A", spot = 100, volatility = "20%"}, {name = "B", spot = 40, volatility = 0.3}]'
NOTE = {"type": "structured_note", "maturity": 1, "observations": 4, "coupon_rate": 0.08, "knock_in": 0.7}
# Black's formula, for a year at the money on a future at 100: rate 5%, volatility 20%.
ON_A_FUTURE = 100 * math.exp(-0.05) * (2 * norm.cdf(0.1) - 1)


def book_of(*rows, market=None):
    headings = list(dict.fromkeys(name for row in rows for name in row))
    cells = [[str(row.get(name, "")) for name in headings] for row in rows]
    return read(headings, *cells, market=market and SharedMarket(market, "market.toml"))


def case_of(contract, market):
    return pricing.load({"name": "row 2", "contract": contract, "market": market})


@pytest.mark.parametrize(
    "kind, terms, market",
    [
        (kind, terms, RATES if kind == "callable_bond" else STOCK)
        for kind in ("structured_note", "callable_bond")
        for _, terms in CONTRACTS[kind].presets
    ],
)
def test_a_preset_is_the_same_in_a_row(kind, terms, market):
    given = {"type": kind} | {name: value for name, value in terms.items() if value is not None}
    assert book_of(given | market).trades[0].case() == case_of(given, market)


@pytest.mark.parametrize(
    "row, terms, market",
    [
        (
            {"Product": "Double No-Touch", "Lower barrier": 80, "Upper barrier": 125, "Payout (mm)": 2},
            {"type": "touch", "kind": "no_touch", "lower": 80, "upper": 125, "payout": 2e6},
            STOCK,
        ),
        (
            {"type": "touch", "kind": "one_touch", "upper": 125, "payout": 1, "paid": "at_maturity"},
            {"type": "touch", "kind": "one_touch", "upper": 125, "payout": 1, "paid": "at_maturity"},
            STOCK,
        ),
        (
            {
                "type": "Double barrier",
                "right": "strangle",
                "kind": "knock-in",
                "K": 90,
                "call_strike": 110,
                "upper": 120,
            },
            {
                "type": "double_barrier",
                "right": "strangle",
                "kind": "knock_in",
                "strike": 90,
                "call_strike": 110,
                "upper": 120,
            },
            STOCK,
        ),
        (
            {"type": "Digital Put", "K": 95, "payout": 10, "paid_at": 2.1},
            {"type": "digital", "right": "put", "strike": 95, "payout": 10, "paid_at": 2.1},
            STOCK,
        ),
        (
            {
                "type": "Structured note",
                "observations": 4,
                "Coupon": "8%",
                "Knock-in (%)": 70,
                "Strike (%)": 90,
                "Initial": 104,
            },
            NOTE | {"maturity": 2, "strike": 0.9, "initial": 104},
            STOCK,
        ),
        (
            {
                "type": "convertible",
                "face": 100,
                "conversion_ratio": 1,
                "call_price": "0.5: 102; 1: 101",
                "trigger": "130%",
            },
            {
                "type": "convertible",
                "face": 100,
                "conversion_ratio": 1,
                "call_price": [[0.5, 102], [1, 101]],
                "trigger_percent": 1.3,
            },
            STOCK,
        ),
        (
            {"type": "European receiver swaption", "Fixed rate": "4%", "start": "1Y", "basis": "30/360"},
            {
                "type": "swaption",
                "side": "receiver",
                "exercise": "european",
                "fixed_rate": 0.04,
                "start": 1,
                "basis": "30/360",
            },
            RATES,
        ),
    ],
)
def test_a_row_in_a_desks_words(row, terms, market):
    assert book_of(row | {"T": 2}, market=market).trades[0].case() == case_of({"maturity": 2} | terms, market)


def test_every_field_has_a_column():
    named = {name for model in (*CONTRACTS.values(), *MARKETS.values()) for name in model.model_fields}
    assert named - fields().keys() == {"surface", "left_out", "level", "skew", "term"}


def test_a_swaptions_leg_is_not_the_positions_side_and_its_notional_scales_once():
    terms = {"type": "swaption", "fixed_rate": "4%", "start": 1, "maturity": 3, "exercise": "european"}
    rows = [terms | {"side": "long payer", "qty": 1}, terms | {"side": "short payer", "qty": 3, "notional": 1e6}]
    held, sold = priced(book_of(*rows, market=RATES))
    assert held.value > 0 and sold.value == approx(-3e4 * held.value, rel=1e-6)
    (alone,) = priced(book_of(terms | {"side": "payer"}, market=RATES))
    assert (alone.status, alone.value) == ("ok", held.value)


def test_a_swaptions_start_settles_the_order_of_dates():
    row = {"type": "payer swaption", "fixed_rate": "4%", "start": "25/03/2028", "maturity": "03/04/2030"}
    case = book_of(row, market=RATES | {"valuation_date": "2026-12-18"}).trades[0].case()
    assert case.to_dict()["contract"]["maturity"] == date(2030, 4, 3)


@pytest.mark.parametrize(
    "heading, cell",
    [
        ("Basis", "7.5"), ("Basket", "Tech"), ("Initial", "JS"), ("Lower", "90"), ("Upper", "110"), ("Paid", "7.5"),
        ("Paid at", "7.5"), ("Spot date", "2026-12-17"), ("Futures", "101.5"), ("Future", "101.5"), ("Futures", "ESZ6"),
        ("Assets", "12000"), ("Correlation", "0.8"), ("Shift", "2"), ("Participation", "0.5"),
        ("Redemption", "monthly"), ("Memory", "old"), ("Call strike", "105"), ("Range high", "104"),
        ("Underlying", "AAPL"), ("Underlying", "Equity"),
    ],
)  # fmt: skip
def test_a_books_own_heading_is_left_alone(heading, cell):
    book = read(f"type,K,T,{heading}", f"vanilla call,100,1,{cell}", market=MARKET)
    assert priced(book)[0].price == approx(CALL) and f"These columns were not used: {heading}." in book.notes


def test_a_column_of_kinds_of_underlying_is_read_and_one_of_prices_is_the_spot():
    head, rows = "cp,K,T,Underlying,q,foreign_rate", ("C,100,1,Future,,0", "C,100,1,Stock,4%,0", "C,100,1,FX,0,4%")
    prices = [line.price for line in priced(read(head, *rows, market=MARKET))]
    assert prices == approx([ON_A_FUTURE, CALL_WITH_YIELD, CALL_WITH_YIELD])
    assert priced(read("cp,K,T,Underlying,r,vol", "C,100,1,100,5%,20%"))[0].price == approx(CALL)
    with pytest.raises(CaseError, match="write only stock, future or currency"):
        read("cp,K,T,S,Underlying", "C,100,1,100,future", "C,100,1,100,bond", market=MARKET)


def test_a_rows_foreign_rate_replaces_a_shared_yield_and_may_be_in_percent():
    row = {"cp": "C", "K": 100, "T": 1, "Foreign rate": 4}
    assert priced(book_of(row, market=STOCK | {"dividend_yield": 0.01}))[0].price == approx(CALL_WITH_YIELD)


def test_futures_and_a_spot_date_are_read():
    row = {"cp": "C", "K": 100, "T": 1, "underlying": "future", "futures": "0.5: 100; 1.5: 102", "spot_date": 0.01}
    market = book_of(row, market=STOCK).trades[0].case().market
    assert (market.futures, market.spot_date) == (((0.5, 100), (1.5, 102)), 0.01)


def test_a_basket_comes_from_the_market_or_from_a_cell():
    whole = case_of(NOTE, BASKET)
    assert book_of(NOTE, market=BASKET).trades[0].case() == whole
    typed = ASSETS_CELL.replace('"A", ', "“A”,\n").replace(" ", "\u00a0")
    own = NOTE | {"assets": typed, "correlation": "[[1, 0.5], [0.5, 1]]"}
    assert book_of(own, market=STOCK | {"rate": 0.03}).trades[0].case() == whole
    single = book_of(NOTE | {"spot": 100, "vol": "20%"}, market=BASKET).trades[0]
    assert single.case() == case_of(NOTE, STOCK | {"rate": 0.03}) and "not on the basket" in single.warnings[0]


def test_what_is_wrong_with_a_basket_is_told(tmp_path):
    rows = (NOTE | {"assets": ASSETS_CELL.replace("40", "-40"), "correlation": 0.5}, NOTE | {"assets": ASSETS_CELL})
    spoilt, uncorrelated = priced(book_of(*rows, market=BASKET))
    assert "column assets (asset 2, spot)" in spoilt.status
    # The shared matrix is of the shared assets.
    assert "column correlation: A value is needed" in uncorrelated.status
    with pytest.raises(CaseError, match="whole basket"):
        book_of(NOTE | {"Underlying": "A"}, NOTE | {"Underlying": "B"}, market=BASKET)
    (path := tmp_path / "m.toml").write_text('[market]\nmodel = "basket"\n[[market.assets]]\nname = "A"\nspot = -1\n')
    with pytest.raises(CaseError, match=r"market\.assets\.1\.spot"):
        read_market(path)


def test_a_shock_moves_every_asset_and_not_the_initial_fixings():
    method = {"tolerance": 1e-3}
    case = pricing.load({"contract": NOTE, "market": BASKET | {"shift": 0.1}, "method": method})
    assets = [each | {"spot": 0.88 * each["spot"], "volatility": each["volatility"] + 0.05} for each in ASSETS]
    by_hand = {"contract": NOTE | {"initial": [100, 40]}, "market": BASKET | {"assets": assets, "rate": 0.04}}
    moved = pricing.price(shocked(case, Shock(spot=-20, volatility=5, rate=1)))
    assert moved.price == approx(pricing.price(pricing.load(by_hand | {"method": method})).price, rel=1e-6)


def test_a_note_on_one_stock_loses_in_a_fall_in_proportion_to_its_notional():
    small, large = priced(
        book_of(NOTE | {"qty": 2}, NOTE | {"qty": 1, "notional": 1e6}, market=STOCK), shock=Shock(spot=-20)
    )
    assert small.gain < -2 and (large.value, large.gain) == approx((5000 * small.value, 5000 * small.gain), rel=1e-4)


@pytest.mark.parametrize("call_price", ["100", "1: 101; 2: 100"])
def test_a_price_per_hundred_beside_a_large_face_warns(call_price):
    bond = {"type": "callable_bond", "maturity": 3, "coupon_rate": "5%", "call_price": call_price}
    large, usual = priced(book_of(bond | {"face": 1e6}, bond | {"face": 100}, market=RATES))
    assert "If it is per 100" in large.status and "per 100" not in usual.status
