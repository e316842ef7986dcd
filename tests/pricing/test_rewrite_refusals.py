"""An option that formulas cannot describe is refused with its own cause."""

import pytest

import pricing
from pricing.contracts.rewrite import as_formulas

MARKET = {"spot": 100, "rate": 0.03, "volatility": 0.3}
CALL = {"right": "call", "strike": 100, "maturity": 1, "observations": 40}
ROLLING = {"type": "parisian", "kind": "down_and_out", "barrier": 95, "count": "rolling", "window": 3, "out_of": 5}
NEGATIVE = {"type": "asian", "strike": "floating", "past_fixings": [-5]}


@pytest.mark.parametrize(("terms", "cause"), [(ROLLING, "rolling count"), (NEGATIVE, "not positive")])
def test_the_refusal_names_the_cause(terms, cause):
    case = pricing.load({"contract": CALL | terms, "market": MARKET})
    with pytest.raises(pricing.CaseError, match=cause):
        as_formulas(case.contract, 100, case.to_dict()["contract"])
