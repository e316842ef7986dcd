"""`auto` against independent methods: its error must cover the miss, and meet the tolerance."""

import math
from functools import partial

import numpy as np
import pytest
import QuantLib as ql

import pricing
from pricing.engines import refinement
from pricing.engines.fast.tuned_grid import TunedGrid
from pricing.monitor import SILENT, Monitor
from pricing.solving import solve
from tests import outsiders, peers
from tests.cases import MARKET, option, price, result, task
from tests.random_cases import SECOND, edge_case, random_case

BENCHMARK = {"rate": 0.1, "volatility": 0.4}


def assert_covers(found, truth, within=0.0, spot=100):
    assert abs(found.price - truth) <= found.error + within
    assert found.error <= 1e-4 * max(found.price, 0.01 * spot)


@pytest.mark.parametrize(
    "contract, algorithm",
    [
        (option("barrier", kind="up_and_out", barrier=130), "formula"),
        (option("asian", strike=0), "formula"),
        (option("asian"), "reduction"),
        (option("lookback", observations=12), "reduction"),
        (option("asian", strike="floating", exercise="american"), "reduction"),
        (option("asian", exercise="bermudan", exercise_times=4, observations=4), "adaptive_grid"),
    ],
)
def test_it_reports_what_it_chose(contract, algorithm):
    assert result(contract).algorithm == algorithm


@pytest.mark.parametrize(
    "days, fixings, exercise, truth",
    [
        (360, 12, {}, 11.798244),
        (364, 52, {}, 11.282945),
        (364, 364, {}, 11.131623),
        (364, 52, {"exercise": "bermudan", "exercise_times": 52}, 12.553673),
    ],
)
def test_the_benchmark_asians(days, fixings, exercise, truth):
    assert_covers(
        result(option("asian", maturity=days / 365, observations=fixings, **exercise), BENCHMARK), truth, 2e-6
    )


def test_the_bermudan_asians_figure_comes_from_a_grid_that_shares_no_code():
    terms = {"right": "call", "strike": 100, "maturity": 364 / 365, "observations": 52, "exercise": "bermudan"}
    found, uncertainty = outsiders.limit(partial(outsiders.average, BENCHMARK | {"spot": 100}, terms), 0)
    assert uncertainty < 1e-6 and found == pytest.approx(12.553673, abs=2e-6)


@pytest.mark.parametrize("right, dividend_yield", [("put", 0.0), ("call", 0.12)])
@pytest.mark.parametrize("distance", [0, 0.1, 0.2, 0.25, 0.28, 0.3, 0.32, 0.4])
def test_american_vanillas_up_to_and_past_the_boundary(right, dividend_yield, distance):
    spot = 100 * math.exp(distance if right == "call" else -distance)
    market = MARKET | {"spot": spot, "rate": 0.08, "dividend_yield": dividend_yield}
    engine = ql.QdFpAmericanEngine(peers.process(market), ql.QdFpAmericanEngine.highPrecisionScheme())
    truth = peers.value(ql.VanillaOption(peers.payoff(right, 100), peers.american(365)), engine)
    for algorithm in ("auto", "reduction"):
        assert_covers(result(option(right=right, exercise="american"), market, algorithm=algorithm), truth, 1e-6)


def lattice_limit(contract, market, powers, steps, **method):
    """Extrapolate plain lattice prices whose error has these powers of 1 / steps."""
    prices = [price(contract, market, steps=count, **method) for count in steps]
    return np.linalg.solve([[count**-power for power in (0, *powers)] for count in steps], prices)[0]


@pytest.mark.parametrize(
    "terms",
    [
        {"right": "put", "kind": "up_and_out", "rebate": 1},
        {"right": "call", "kind": "up_and_out"},
        {"right": "put", "kind": "up_and_in", "rebate": 2},
        {"right": "call", "kind": "up_and_in"},
    ],
)
def test_american_barriers_reach_their_continuous_limit(terms):
    # At these step counts the barrier lies on a node.
    contract = option("barrier", exercise="american", barrier=100 * math.exp(0.15), **terms)
    market, method = {"dividend_yield": 0.04}, {"algorithm": "exact", "lattice": "crr"}
    truth = lattice_limit(contract, market, (0.5, 1), [80**2, 160**2, 320**2], **method)
    assert_covers(result(contract, market), truth, 3e-4)


@pytest.mark.parametrize("strike, right", [("floating", "put"), (100, "put"), (100, "call")])
def test_american_lookbacks_reach_their_continuous_limit(strike, right):
    contract, market = option("lookback", right, strike, exercise="american"), {"dividend_yield": 0.02}
    truth = lattice_limit(contract, market, (0.5, 1), [400, 1600, 3600], algorithm="exact", lattice="crr")
    assert_covers(result(contract, market), truth, 1e-3)


def test_an_american_asian_reaches_its_continuous_limit():
    contract = option("asian", exercise="american")
    truth = lattice_limit(contract, BENCHMARK, (1, 1.5), [200, 400, 800], algorithm="adaptive_grid", lattice="crr")
    assert_covers(result(contract, BENCHMARK), truth, 1e-3)


@pytest.mark.parametrize("type", ["asian", "lookback"])
@pytest.mark.parametrize("observations", ["continuous", 6, [0.2, 0.33, 0.8]])
@pytest.mark.parametrize("style", [{"exercise": "american"}, {"exercise": "bermudan", "exercise_times": 5}])
def test_the_grid_and_the_reduction_agree_where_both_apply(type, observations, style):
    """With no strike to speak of, the two-variable grid prices what one variable can."""
    contract = option(type, strike=0, observations=observations, **style)
    job = task(contract | {"strike": 1e-6}, {"rate": 0.15, "dividend_yield": 0.05})
    by_grid, reduced = (
        refinement.plan(job, TunedGrid(job))(SILENT).result,
        result(contract, {"rate": 0.15, "dividend_yield": 0.05}),
    )
    assert (by_grid.algorithm, reduced.algorithm) == ("adaptive_grid", "reduction")
    assert_covers(by_grid, reduced.price, reduced.error + 1e-6)


@pytest.mark.parametrize("make", [random_case, edge_case])
def test_random_european_contracts_agree_with_simulation(make):
    """A simulation that warns of its own band proves nothing, so those are counted."""
    compared = 0
    for seed in range(120):
        case = make(seed)
        case["contract"] |= {"exercise": "european", "exercise_times": None}
        found = pricing.price(pricing.load(case))
        assert found.error <= 1e-4 * max(found.price, 0.01 * case["market"]["spot"]), seed
        simulated = pricing.price(pricing.load(case | {"method": {"algorithm": "quasi_mc", "paths": 8192}}))
        if not simulated.warnings[len(found.warnings) :]:
            assert abs(found.price - simulated.price) <= found.error + 3 * simulated.error + 1e-7 * found.price, seed
            compared += 1
    assert compared >= {random_case: 110, edge_case: 70}[make]


def test_random_contracts_stay_within_their_error_of_a_finer_run():
    ratios = []
    for seed in range(2000, 2060):
        rough, fine = (
            pricing.price(pricing.load(random_case(seed) | {"method": {"tolerance": each}})) for each in (1e-2, 5e-4)
        )
        ratios.append(max(abs(rough.price - fine.price) - fine.error, 0) / (rough.error or 1))
    assert np.mean(np.array(ratios) <= 1) >= 0.95
    assert max(ratios) <= 3


@pytest.mark.parametrize("seed", range(0, 240, 6))
def test_tiny_volatilities_approach_none(seed):
    case = edge_case(seed)
    spot, certain = case["market"]["spot"], pricing.price(pricing.load(case))
    for volatility in (1e-9, 1e-6):
        found = pricing.price(pricing.load(case | {"market": case["market"] | {"volatility": volatility}}))
        assert abs(found.price - certain.price) <= found.error + certain.error + 5 * volatility * spot


@pytest.mark.parametrize(
    "contract, market, truth",
    [
        (option(right="put", exercise="american"), {"spot": 90, "volatility": 0}, 10),
        (option(strike=80, maturity=3, exercise="american"), {"rate": -0.05, "volatility": 0.03}, 20),
        (option(right="put", strike=105, maturity=0, exercise="american"), {}, 5),
        (option("asian", strike=90, maturity=0, elapsed=1, average_so_far=97), {}, 7),
        (option("asian", strike=90, maturity=0, observations=1, past_fixings=[90]), {}, 5),
        (option("asian", strike=0), {"dividend_yield": 0.05}, 100 * math.exp(-0.05)),
        (option("asian", observations=[], past_fixings=[104, 110, 98]), {}, 4 * math.exp(-0.05)),
        (option("asian", observations=[], past_fixings=[104], exercise="american"), {}, 4),
        (
            option("asian", observations=[], past_fixings=[104], exercise="american", exercise_from=0.5),
            {},
            4 * math.exp(-0.025),
        ),
        (option("asian", strike=90, observations=[0]), {}, 10 * math.exp(-0.05)),
        (option("barrier", kind="down_and_out", barrier=100, rebate=3), {}, 3),
        (option("barrier", kind="down_and_out", barrier=90, rebate=3, touched=True), {}, 0),
        (option("capped", strike=80, cap=95), {}, 15),
        (option("capped", cap=103), {"volatility": 0}, 3 / 1.03),
        (option("barrier", kind="up_and_out", barrier=103, exercise="american"), {"volatility": 0}, 3 / 1.03),
        (option("lookback", "put", 0), {}, 0),
    ],
)
def test_edges_with_known_prices(contract, market, truth):
    assert_covers(result(contract, market), truth, 1e-7)


@pytest.mark.parametrize("right, carry", [("put", 0.03), ("call", -0.03)])
def test_a_drift_that_pins_the_spot_to_its_extreme(right, carry):
    contract, market = option("lookback", right, "floating", 5), {"volatility": 0.001, "dividend_yield": 0.05 - carry}
    truth = price(contract, market, algorithm="formula")
    assert truth == pytest.approx(100 * math.exp(5 * (carry - 0.05)) * 0.001**2 / 0.06, rel=1e-3)
    assert_covers(result(contract, market, algorithm="reduction"), truth)


@pytest.mark.parametrize("style", [{"exercise": "american"}, {"exercise": "bermudan", "exercise_times": 2}])
@pytest.mark.parametrize("rate, maturity", [(-0.03, 30), (-0.02, 1), (0, 2), (0.05, 1)])
def test_early_exercise_after_the_only_fixing_is_a_matter_of_interest(style, rate, maturity):
    market = {"rate": rate, "dividend_yield": 0.05}
    found = result(option("asian", "put", maturity=maturity, observations=[maturity / 2], **style), market)
    assert_covers(
        found, price(option(right="put", maturity=maturity / 2), market) * max(1, math.exp(-rate * maturity / 2))
    )


@pytest.mark.parametrize("volatility", [1e-6, 1e-4])
def test_a_lookback_that_is_exercised_at_once_under_a_dominant_drift(volatility):
    contract = option("lookback", "put", 120, 30, exercise="american", extreme_so_far=80)
    assert_covers(result(contract, {"volatility": volatility}), 40)


def test_trades_under_way_that_are_plain_options():
    call, put = price(option()), price(option(right="put", strike=103))
    assert_covers(result(option("barrier", kind="down_and_in", barrier=90, touched=True)), call)
    assert_covers(result(option("asian", "put", observations=1, past_fixings=[97, 101, 99])), put / 4)
    assert_covers(result(option("asian", maturity=1.5, observations=[1.0])), call * math.exp(-0.025))
    assert_covers(result(option("asian", observations=[1 - SECOND, 1])), call, 1e-6)


def test_a_second_look_one_second_later_moves_the_barrier_a_little():
    """The lower of two spots so close together lies σ √(gap / 2π) below either, on average."""
    terms = {"kind": "down_and_out", "strike": 80}
    twice = result(option("barrier", barrier=95, observations=[0.5, 0.5 + SECOND], **terms), tolerance=1e-6)
    moved = 95 * math.exp(0.3 * math.sqrt(SECOND / (2 * math.pi)))
    once, same = (
        price(option("barrier", barrier=at, observations=[0.5], **terms), tolerance=1e-7) for at in (moved, 95)
    )
    assert abs(twice.price - once) < 0.02 * (same - once)


@pytest.mark.parametrize("spot", [0.01, 50_000])
@pytest.mark.parametrize("type", ["vanilla", "asian", "lookback"])
def test_the_price_scales_with_the_spot(type, spot):
    contract = option(type, "put", exercise="bermudan", exercise_times=4)
    usual = result(contract)
    assert_covers(result(contract | {"strike": spot}, {"spot": spot}), usual.price * spot / 100, spot=spot)


@pytest.mark.parametrize("fixings", ["continuous", 30])
def test_parity_over_thirty_years_at_150_percent(fixings):
    call, put = (
        result(option("asian", right, maturity=30, observations=fixings), {"volatility": 1.5})
        for right in ("call", "put")
    )
    forward = price(option("asian", strike=0, maturity=30, observations=fixings)) - 100 * math.exp(-1.5)
    assert_covers(call, put.price + forward, put.error)


def test_out_of_reach_it_gives_its_best_price_a_larger_error_and_a_warning():
    contract = option("asian", maturity=364 / 365, observations=52, exercise="bermudan", exercise_times=52)
    found = result(contract, BENCHMARK, tolerance=1e-9, memory_gb=0.003)
    assert "out of reach" in found.warnings[0]
    assert 1e-9 * found.price < abs(found.price - 12.553673) <= found.error


def test_a_rough_price_comes_first_and_then_sharpens():
    class Listener(Monitor):
        def rough(self, result):
            seen.append(result)

    seen = []
    final = solve(task(option("asian", exercise="american", observations=12)), Listener()).result
    assert len(seen) >= 3
    assert seen[0].steps < seen[-1].steps < final.steps
    assert seen[0].price == pytest.approx(final.price, rel=0.02)


def test_with_steps_it_prices_that_lattice_and_estimates_nothing():
    found = result(option("asian"), lattice="crr", steps=10)
    assert (found.algorithm, found.error) == ("exact", None)
    assert found.price == pytest.approx(price(option("asian"), algorithm="full_tree", lattice="crr", steps=10))
    assert result(option("asian"), lattice="crr", steps=100).algorithm == "adaptive_grid"
