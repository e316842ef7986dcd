"""A rate note's `notionals` replace its `notional`, whatever their size."""

import pytest

import pricing
from tests.term_sheets import RATES


@pytest.mark.parametrize(("notionals", "par"), [(0, 0), ([[0, 0]], 0), (50, 50)])
def test_a_floater_is_worth_its_notionals(notionals, par):
    contract = {"type": "rate_note", "periods": 4, "period": 0.5, "notionals": notionals}
    case = pricing.load({"contract": contract, "market": RATES})
    assert pricing.price(case).price == pytest.approx(par, abs=1e-4)
    assert f"interest on {par} at" in case.contract.describe()
