"""The ratio grid, against methods that share no code with it."""

import numpy as np
import pytest

import pricing
from pricing.engines import refinement
from pricing.engines.auto import scheme_for
from pricing.engines.fast.mesh_grid import MeshGrid
from pricing.engines.fast.ratio_grid import scheme
from pricing.engines.fast.ratio_grid.kinks import smooth_across_rows
from pricing.engines.fast.ratio_grid.scheme import RatioGrid
from pricing.engines.fast.ratio_grid.stencils import POINTS, gaussian, narrow_gaussian
from pricing.monitor import SILENT
from pricing.risk.greeks import greeks_of
from pricing.risk.inputs import edited, inputs_of, scenario_edits
from pricing.risk.scenarios import outcomes
from pricing.solving import solve
from tests.cases import case, option, result, task
from tests.random_cases import SECOND

AMERICAN = {"exercise": "american"}
STYLES = [AMERICAN, AMERICAN | {"exercise_from": 0.4}, {"exercise": "bermudan", "exercise_times": 5}]
CURVES = {"rate": [[0.25, 0.1], [1, 0.15]], "volatility": [[0.25, 0.34], [1, 0.3]], "dividend_yield": 0.05}
DIVIDENDS = {"dividends": [[0.2, 1.5], [0.5, 2], [0.95, 1]]}
UNEVEN = [0.07, 0.2, 0.21, 0.33, 0.5, 0.62, 0.8, 1]
STATES = [
    {"type": "asian"},
    {"type": "asian", "average": "geometric", "elapsed": 0.5, "average_so_far": 95},
    {"type": "asian", "observations": 12, "past_fixings": [104, 98]},
    {"type": "asian", "observations": UNEVEN, "average": "geometric"},
    {"type": "lookback", "observations": 12},
    {"type": "lookback", "observations": UNEVEN[:-1]},
]


def by_the_grid(job):
    run = solve(job)
    assert isinstance(run.refinement.scheme, RatioGrid)
    assert run.result.error <= refinement.target(job, run.result.price)
    return run.result


def assert_agree(found, other, within=0.0):
    assert abs(found.price - other.price) <= found.error + other.error + within


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("style", STYLES)
def test_with_no_strike_to_speak_of_it_gives_the_reductions_price(state, style):
    found = by_the_grid(task(option(strike=1e-6, **state, **style), CURVES))
    assert_agree(found, result(option(strike=0, **state, **style), CURVES, tolerance=1e-5), 1e-6)


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("right", ["call", "put"])
def test_with_no_dividend_to_speak_of_a_floating_strike_gives_the_reductions_price(state, right):
    contract = option(right=right, strike="floating", **state, **AMERICAN)
    found = by_the_grid(task(contract, CURVES | {"dividends": [[0.45, 1e-7]]}))
    assert_agree(found, result(contract, CURVES), 1e-6)


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("right, strike, style", [("put", 105, 0), ("call", 95, 2), ("call", "floating", 1)])
def test_with_curves_and_dividends_it_gives_the_lattices_price(state, right, strike, style):
    job = task(option(right=right, strike=strike, **state, **STYLES[style]), CURVES | DIVIDENDS)
    rougher = job.using(tolerance=5e-4)
    assert_agree(by_the_grid(job), refinement.plan(rougher, MeshGrid(rougher))(SILENT).result)


@pytest.mark.parametrize("right", ["call", "put"])
def test_a_lookback_that_is_never_exercised_early_is_worth_the_european(right):
    contract = option("lookback", right, observations=[SECOND, *UNEVEN])
    found = by_the_grid(task(contract | AMERICAN, {"rate": 0}))
    assert_agree(found, result(contract, {"rate": 0}))


@pytest.mark.parametrize(
    "volatility, maturity, spot", [(0.25, 1, 98.5), (0.25, 1, 100), (0.15, 3, 95), (0.6, 0.25, 104)]
)
def test_an_average_under_way_meets_the_tolerance_beside_its_boundary(volatility, maturity, spot):
    contract = option("asian", "put", 100, maturity, elapsed=0.5, average_so_far=90, **AMERICAN)
    job = task(contract, {"volatility": volatility, "spot": spot})
    found, sharper = by_the_grid(job), solve(job.using(tolerance=1e-5)).result
    assert 10 <= found.price < 10.1
    assert abs(found.price - sharper.price) <= found.error


def test_where_it_is_exercised_today_it_is_worth_the_payoff_and_nothing_moves_it():
    job = task(option("lookback", "put", observations=12, extreme_so_far=40, **AMERICAN))
    assert by_the_grid(job).price == 60
    greeks = greeks_of(job)
    assert (greeks.delta, greeks.vega, greeks.rho) == (0, 0, 0)


@pytest.mark.parametrize(
    "contract, market",
    [
        (option("lookback"), {}),
        (option("lookback", observations=[0.5, 0.5 + SECOND, 1]), {}),
        (option("asian", observations=252), {}),
        (option("asian", maturity=30), {"volatility": 1.5}),
        (option("lookback", observations=12), {"volatility": 1e-4}),
        (option("asian"), {"dividends": [[0.5, 60]]}),
    ],
)
def test_what_it_does_not_suit_is_left_to_a_lattice(contract, market):
    assert not isinstance(scheme_for(task(contract | AMERICAN, market)), RatioGrid)


@pytest.mark.parametrize("type", ["asian", "lookback"])
def test_work_grows_with_the_dates_as_steps_times_rows(type):
    few, many = (RatioGrid(task(option(type, observations=count, **AMERICAN))).level(2) for count in (500, 5000))
    assert many.work < 10**1.5 * few.work
    assert many.memory < refinement.MEMORY_BUDGET


@pytest.mark.parametrize("x", [0, 0.3, 0.99])
@pytest.mark.parametrize("weigh, count, deviation", [(gaussian, 2 * POINTS, 1), (narrow_gaussian, POINTS, 0.4)])
def test_a_step_has_the_exact_mean_and_variance(weigh, count, deviation, x):
    weights = np.empty(2 * POINTS)
    weigh(x, deviation, weights)
    offsets = np.arange(count) + 1 - count // 2 - x
    assert [weights[:count] @ offsets**power for power in range(3)] == pytest.approx([1, 0, deviation**2], abs=1e-13)


@pytest.mark.parametrize("root", [0.0, 0.2, 0.5, 0.9])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_sum_over_a_mended_kink_is_its_integral(root, sign):
    def gain(points):
        return sign * np.expm1((points - root) / 4)

    rows, fine = np.arange(-30.0, 31), np.linspace(-30, 30, 600_001)
    values = np.maximum(gain(rows), 0)
    smooth_across_rows(gain(rows), values, 1)
    integral = np.maximum(gain(fine), 0) @ np.exp(-(fine**2) / 18) * (fine[1] - fine[0])
    assert values @ np.exp(-(rows**2) / 18) == pytest.approx(integral, abs=5e-5)


@pytest.mark.parametrize(
    "terms, market",
    [
        ({"observations": 12}, {}),
        ({"observations": 12, "include_start": True}, CURVES),
        ({"elapsed": 0.5, "average_so_far": 95}, DIVIDENDS),
        ({"observations": 12}, {"underlying": "future", "futures": [[0.4, 101], [2, 106]]}),
        ({"observations": 12}, {"valuation_date": "2026-12-18", "days_forward": 70}),
    ],
)
def test_a_ladder_of_spots_gives_the_prices_of_separate_runs(terms, market):
    given = case(option("asian", "put", **terms, **AMERICAN), market)
    inputs = [inputs_of(given)[f"market.{name}"] for name in ("spot", "volatility")]
    for found in outcomes(given, inputs, [(spot, points) for spot in (-25, 0, 8, 30) for points in (0, 5)], SILENT):
        alone = pricing.price(edited(given, scenario_edits(given, zip(inputs, found.moves, strict=True))))
        assert abs(found.price - alone.price) <= found.error + alone.error < 4e-3 * max(alone.price, 1)


def test_a_ladder_takes_one_induction_a_level(monkeypatch):
    calls, induct = [], scheme.second_values
    monkeypatch.setattr(scheme, "second_values", lambda *given: calls.append(1) or induct(*given))
    given = case(option("asian", observations=12, **AMERICAN))
    list(outcomes(given, [inputs_of(given)["market.spot"]], [(move,) for move in range(-20, 21)], SILENT))
    assert 3 <= len(calls) <= 10


@pytest.mark.parametrize("market", [{}, DIVIDENDS])
def test_a_ladder_has_the_greeks_of_separate_runs_from_few_inductions(monkeypatch, market):
    calls, induct = [], scheme.second_values
    monkeypatch.setattr(scheme, "second_values", lambda *given: calls.append(1) or induct(*given))
    given = case(option("asian", "put", observations=12, **AMERICAN), market)
    spot = inputs_of(given)["market.spot"]
    found = list(outcomes(given, [spot], [(move,) for move in range(-20, 21, 2)], SILENT, greeks=True))
    shared = len(calls)
    for each in found[::5]:
        alone = pricing.greeks(edited(given, scenario_edits(given, [(spot, *each.moves)])))
        for name, least in (("delta", 1e-3), ("gamma", 1e-4), ("vega", 0.03), ("theta", 0.03), ("rho", 0.03)):
            assert getattr(each.greeks, name) == pytest.approx(getattr(alone, name), rel=0.01, abs=least), name
    # All 21 spots cost less than the five that were run alone.
    assert shared < len(calls) - shared
