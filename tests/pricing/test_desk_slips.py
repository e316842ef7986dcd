"""A desk's notes as its people write them: each is priced as meant, or says why not."""

from datetime import date

import pytest

import pricing
from pricing import CaseError
from pricing.files.books import Unanswered
from tests.books import priced, read

TODAY = date(2026, 12, 21)
STOCK = {"valuation_date": TODAY, "spot": 100, "rate": 0.03, "volatility": 0.3}
NOTE = {"type": "structured_note", "maturity": date(2027, 9, 15), "observations": "quarterly", "coupon_rate": 0.1}
FIXINGS = [[date(2026, 9, 15), 100], [date(2026, 10, 15), 55], [date(2026, 12, 15), 98]]


def load(contract, market=STOCK):
    return pricing.load({"contract": contract, "market": market, "method": {"tolerance": 0.01}})


def basket(fixings):
    assets = [{"name": name, "spot": 100, "volatility": 0.3, "fixings": fixings} for name in ("A", "B")]
    return {"model": "basket", "valuation_date": TODAY, "rate": 0.03, "correlation": 0.5, "assets": assets}


def test_a_basket_with_fixings_is_not_struck_again_today():
    with pytest.raises(CaseError, match=r"start_date.*assets have fixings"):
        load(NOTE | {"knock_in": 0.6}, basket(FIXINGS))


@pytest.mark.parametrize("on", ["daily", "continuous"])
@pytest.mark.parametrize("several", [False, True])
def test_a_flag_cannot_deny_a_knock_in_that_a_fixing_shows(on, several):
    terms = NOTE | {"start_date": FIXINGS[0][0], "knock_in_on": on, "knocked_in": False}
    terms, market = (terms, basket(FIXINGS)) if several else (terms | {"fixings": FIXINGS}, STOCK)
    load(terms | {"knock_in": 0.5}, market)
    with pytest.raises(CaseError, match=r"knocked_in.*2026-10-15"):
        load(terms | {"knock_in": 0.6}, market)


def test_nor_a_touch():
    terms = {
        "type": "touch",
        "kind": "no_touch",
        "maturity": 1,
        "lower": 60,
        "payout": 1,
        "fixings": FIXINGS,
        "touched": False,
    }
    with pytest.raises(CaseError, match=r"touched.*2026-10-15"):
        load(terms)


@pytest.mark.parametrize(
    "field, slip, meant",
    [("payment_lag", 5, "5D"), ("credit_spread", 0.6, "0.6%"), ("coupon_rate", 3.5, "3.5%"), ("step_down", 1, "1%")],
)
def test_a_likely_slip_draws_a_warning(field, slip, meant):
    wrong, right = (pricing.price(load(NOTE | {"autocall": 1, field: each})).warnings for each in (slip, meant))
    assert [meant in each for each in wrong if each.startswith(field)] == [True]
    assert not any(each.startswith(field) for each in right)


def test_basis_points_are_read_and_business_days_are_not():
    assert load(NOTE | {"credit_spread": "60bp"}).contract.credit_spread == 0.006
    with pytest.raises(CaseError, match="business days"):
        load(NOTE | {"payment_lag": "5BD"})


@pytest.mark.parametrize("word, months", [("Semi-Annual", (6, 12, 18, 24)), ("yearly", (12, 24))])
def test_long_periods_pay_on_their_dates(word, months):
    terms = NOTE | {"maturity": date(2028, 12, 21)}
    days = [date(2027 + (each - 1) // 12, (each - 1) % 12 + 1, 21) for each in months]
    named, listed = (pricing.price(load(terms | {"observations": each})).price for each in (word, days))
    assert named == pytest.approx(listed, abs=1e-9)


HEADINGS = "Product,Maturity,Observations,Coupon p.a.,Autocall Trigger,{},Non-call periods,Spot,Rate,Volatility"
TERMS = {"type": "structured_note", "maturity": 1, "observations": 4, "coupon_rate": 0.1, "knock_in": 0.7}


def book(product, heading="KI Barrier", autocall="100%", knock_in="70%"):
    row = f"{product},1,4,10%,{autocall},{knock_in},{int(bool(autocall))},100,3%,30%"
    return read(HEADINGS.format(heading), row)


@pytest.mark.parametrize(
    "product, terms",
    [
        ("Phoenix Autocall", {"autocall": 1, "lock_out": 1}),
        ("Snowball", {"autocall": 1, "lock_out": 1, "coupon_paid": "at_the_end"}),
        ("Barrier Reverse Convertible", {}),
    ],
)
def test_a_book_takes_a_notes_own_names(product, terms):
    (line,) = priced(book(product, autocall="100%" * bool(terms)))
    alone = pricing.price(
        pricing.load({"contract": TERMS | terms, "market": {"spot": 100, "rate": 0.03, "volatility": 0.3}})
    )
    assert line.price == pytest.approx(alone.price)


@pytest.mark.parametrize("heading", ["EKI", "Downside Barrier", "Capital Protection Level", "Knock-in Trigger"])
def test_a_column_like_a_knock_in_is_asked_about(heading):
    with pytest.raises(Unanswered, match="knock in"):
        book("Autocallable", heading)


def test_a_row_must_have_what_its_product_is_named_for():
    assert "level is needed" in priced(book("Autocallable", autocall=""))[0].status
    assert "capital at risk" in priced(book("Reverse Convertible", autocall="", knock_in=""))[0].status
    assert "capital is protected" in priced(book("Autocallable", knock_in=""))[0].status
