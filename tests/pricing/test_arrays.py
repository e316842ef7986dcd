"""What a notebook asks for: ladders, boundaries, and a result that reads well."""

import numpy as np
import pytest
import QuantLib as ql

import pricing
from pricing import CaseError
from tests import peers
from tests.cases import MARKET, case, option, price, result

PUT = option(right="put", exercise="american")


@pytest.mark.parametrize("field, values", [("spot", np.arange(80, 121, 20)), ("volatility", [0.1, 0.5])])
def test_a_ladder_has_quantlibs_prices(field, values):
    found = pricing.ladder(case(option()), field, values)
    plain = ql.VanillaOption(peers.payoff("call", 100), peers.european(365))
    engines = [ql.AnalyticEuropeanEngine(peers.process(MARKET | {field: each})) for each in found.values]
    assert found.prices == pytest.approx([peers.value(plain, each) for each in engines], rel=1e-9)


def test_a_ladder_of_an_average_keeps_the_tolerance():
    terms = option("asian", observations=12, exercise="american")
    found = pricing.ladder(case(terms), "spot", [90, 100, 100, 115])
    assert (found.errors <= 1e-4 * found.prices).all()
    assert found.prices == pytest.approx([price(terms, {"spot": each}) for each in found.values], rel=2e-4)


def test_a_ladder_has_no_errors_on_a_fixed_lattice():
    found = pricing.ladder(case(option("asian", observations=2), steps=8), "strike", [90, 110])
    assert np.isnan(found.errors).all() and found.prices[0] > found.prices[1]
    assert pricing.ladder(case(PUT), "spot", []).prices.size == 0


@pytest.mark.parametrize(
    "field, values, words",
    [("spto", [1], "spot"), ("spot", [90, -1], "market.spot"), ("spot", ["x"], "values"), ("spot", 100, "values")],
)
def test_a_bad_ladder_names_its_cause(field, values, words):
    with pytest.raises(CaseError, match=words):
        pricing.ladder(case(PUT), field, values)


@pytest.mark.parametrize("market", [{}, {"rate": [[0.5, 0.04], [1, 0.05]]}])
def test_the_price_is_the_payoff_inside_the_boundary_and_more_outside(market):
    (curve,) = pricing.exercise_boundary(case(PUT, market))
    level, flat = np.interp(0.5, curve.times, curve.levels), {"rate": [[0.5, 0.06]]} if market else {}
    inside, outside = (
        price(PUT | {"maturity": 0.5}, flat | {"spot": level * each}) - (100 - level * each) for each in (0.975, 1.025)
    )
    assert not curve.above and inside == pytest.approx(0, abs=1e-6) and outside > 1e-3


@pytest.mark.parametrize("terms, words", [(option(), "Nobody"), (option("asian", exercise="american"), "state")])
def test_what_has_no_curve_is_refused(terms, words):
    with pytest.raises(CaseError, match=words):
        pricing.exercise_boundary(case(terms))


def test_a_call_that_is_never_exercised_early_has_no_curve():
    assert pricing.exercise_boundary(case(option(exercise="american"))) == []


def test_a_notebook_shows_the_error_or_says_that_there_is_none():
    assert "±" in result(PUT)._repr_html_() and "Not estimated" in result(PUT, steps=50)._repr_html_()
    assert "a &lt; b" in pricing.Result(price=1.0, algorithm="mc", warnings=("a < b",))._repr_html_()
