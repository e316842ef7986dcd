"""One induction serves a ladder of spots, and the delta and gamma at each."""

import pytest

import pricing
from pricing.engines.fast.reduction import quadrature
from pricing.engines.induction.backward import Backward
from pricing.monitor import SILENT
from pricing.risk.inputs import edited, holding_the_past, inputs_of
from pricing.risk.scenarios import outcomes
from tests.cases import case, option
from tests.programs import random_events
from workbench.examples import examples

SPOTS = [80, 87, 95, 100, 104, 112, 120]
REAL = {"rate": [[0.25, 0.03], [1, 0.04]], "volatility": [[0.25, 0.28], [1, 0.24]], "dividends": [[0.3, 1], [0.8, 2]]}


@pytest.fixture
def inductions(monkeypatch):
    calls = []
    for owner, name in ((Backward, "first_values"), (quadrature, "induct")):
        induct = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, induct=induct: calls.append(1) or induct(*given))
    return calls


def at(given, spot):
    return edited(given, holding_the_past(given, {"market.spot": spot}))


@pytest.mark.parametrize(
    "given",
    [
        pricing.load(examples()["autocallable"]),
        case(random_events(1, 6, discrete=True)),
        case(random_events(5, 6, discrete=True), REAL),
        case(option(right="put", exercise="american"), REAL, algorithm="induction", tolerance=1e-3),
        case(option(right="put", exercise="american"), REAL, tolerance=1e-3),
        case(option("barrier", kind="down_and_out", barrier=78, rebate=2, observations=12), REAL),
        case(option("lookback", "put", "floating", extreme_so_far=125, observations=12, exercise="american")),
    ],
)
def test_a_ladder_has_the_prices_of_separate_runs_from_one_induction_a_level(given, inductions):
    found = pricing.ladder(given, "spot", SPOTS)
    assert 0 < len(inductions) <= 6
    for spot, price, error in zip(SPOTS, found.prices, found.errors, strict=True):
        alone = pricing.price(at(given, spot))
        assert abs(price - alone.price) <= error + alone.error


@pytest.mark.parametrize(
    "call",
    [
        {"type": "custom", "maturity": 1, "events": [{"on": "maturity", "pay": "max(S - 100, 0)"}]},
        option(exercise="bermudan", exercise_times=4),
    ],
)
def test_a_ladder_has_black_and_scholes_greeks(call, inductions):
    """With no yield the call is never exercised early."""
    given = case(call, {"dividend_yield": 0})
    moves = [(spot - 100,) for spot in SPOTS]
    found = list(outcomes(given, [inputs_of(given)["market.spot"]], moves[:2], SILENT, greeks=True))
    for_two = len(inductions)
    found += outcomes(given, [inputs_of(given)["market.spot"]], moves, SILENT, greeks=True)
    assert len(inductions) - for_two < 1.5 * for_two
    for each in found:
        exact = pricing.greeks(case(option(), {"spot": 100 + each.moves[0], "dividend_yield": 0}))
        for name in ("delta", "gamma", "vega", "theta", "rho"):
            assert getattr(each.greeks, name) == pytest.approx(getattr(exact, name), rel=5e-3), name
