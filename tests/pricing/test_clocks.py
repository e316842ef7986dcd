"""Continuous Parisians, by their Laplace transforms and as limits of counts. The two share no code."""

import math

import numpy as np
import pytest

import pricing
from pricing import CaseError
from pricing.engines.auto import scheme_for
from pricing.engines.fast.reduction.observing import observed
from pricing.engines.refinement import extrapolate
from pricing.monitor import SILENT
from pricing.numerics.laplace import inverted
from pricing.programs.structures import rules
from pricing.solving import solve, task_of
from tests.cases import case, option, price, result, task
from tests.random_cases import european_parisian

COUNTS = ["consecutive", "cumulative"]
NO_DRIFT = {"rate": 0, "dividend_yield": -0.045}


def parisian(count, kind="down_and_out", right="call", **terms):
    return option("parisian", right, kind=kind, count=count, **{"barrier": 92, "duration": 0.17} | terms)


def test_a_transform_is_inverted():
    found = inverted(lambda variable: 1 / np.sqrt(variable - 2), 1.5, 2.0, 32, 22.0)
    assert found == pytest.approx(math.exp(3) / math.sqrt(1.5 * math.pi), rel=1e-9)


def test_the_counts_come_within_their_error_of_the_transform():
    ratios = []
    for seed in range(40):
        asked = task_of(pricing.load(european_parisian(seed)))
        exact, counted = solve(asked).result, solve(asked.using(algorithm="reduction", tolerance=3e-3)).result
        assert exact.algorithm == "formula"
        assert exact.error <= 1e-4 * max(exact.price, 0.01 * asked.scale)
        ratios.append(abs(exact.price - counted.price) / (exact.error + counted.error))
    assert np.mean(np.array(ratios) <= 1) >= 0.95
    assert max(ratios) <= 3


@pytest.mark.parametrize("duration", [1e-6, 0.01, 0.5, 0.999])
def test_the_transform_gives_the_arcsine_law(duration):
    """A put with a vast strike pays for the chance of knocking."""
    contract = option("parisian", "put", 1e12, kind="down_and_in", barrier=100, count="cumulative", duration=duration)
    found = result(contract, NO_DRIFT)
    assert abs(found.price - 1e12 * (1 - 2 / math.pi * math.asin(duration**0.5))) <= found.error + 200
    assert found.error <= 1e-6 * found.price


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("kind, barrier", [("down_and_out", 92), ("up_and_in", 115)])
def test_a_vanishing_duration_is_a_barrier(count, kind, barrier):
    touched = price(option("barrier", kind=kind, barrier=barrier))
    assert price(parisian(count, kind, barrier=barrier, duration=1e-12)) == pytest.approx(touched, abs=1e-4)


@pytest.mark.parametrize("count", COUNTS)
def test_a_nearly_certain_path_is_left_to_the_counts(count):
    calm = {"volatility": 0.004, "rate": 0.08, "dividend_yield": 0}
    assert result(parisian(count), calm, tolerance=1e-2).algorithm == "reduction"
    with pytest.raises(CaseError, match="so little volatility"):
        price(parisian(count), calm, algorithm="formula")


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("terms", [{}, {"barrier": 108, "count_so_far": 0.05}])
def test_greeks_by_counts_are_those_of_the_transform(count, terms):
    """A knock-in call on a stock with no yield is never exercised early, so the dates only move it to the counts."""
    contract, market = parisian(count, "down_and_in", **terms), {"dividend_yield": 0}
    exact = pricing.greeks(case(contract, market))
    counted = pricing.greeks(case(contract | {"exercise": "bermudan", "exercise_times": 4}, market, tolerance=3e-4))
    for name in ("delta", "gamma", "vega", "theta", "rho"):
        assert getattr(counted, name) == pytest.approx(getattr(exact, name), rel=1e-2), name


@pytest.mark.parametrize(
    "terms",
    [
        {"exercise": "bermudan", "exercise_times": [0.4137, 0.7291]},
        {"exercise": "american", "exercise_from": 0.6137},
    ],
)
def test_exercise_between_two_steps_converges_evenly(terms):
    """The error halves with the step, wherever in a step the dates fall."""
    scheme = scheme_for(task(parisian("cumulative", right="put", barrier=100, duration=0.23, **terms)))
    changes = np.diff([scheme.level(index).continuation(SILENT) for index in range(2, 6)])
    assert changes[:-1] / changes[1:] == pytest.approx(2, abs=0.35)


@pytest.mark.parametrize("share", [1e-4, 0.02, 0.3, 1.0])
def test_even_points_are_averaged_as_any_others(share):
    terms, points = rules.Terms(rules.MEAN, 0.0, 1.0, -1.0), np.linspace(-4, 3, 200)
    assert observed(terms, points, share, 0.0, True) == pytest.approx(
        np.log((1 - share) * np.exp(points) + share), abs=1e-13
    )


@pytest.mark.parametrize("kind", ["down_and_out", "down_and_in"])
def test_exercise_between_two_steps_is_worth_what_it_is_on_one(kind):
    terms = {"barrier": 97, "duration": 0.27, "exercise": "bermudan", "exercise_times": [0.36, 0.68]}
    scheme = scheme_for(task(parisian("cumulative", kind, "put", **terms)))
    limits = []
    for steps in (22, 25):
        scheme.ticks = scheme.ticks._replace(steps=steps)
        limits.append(extrapolate([scheme.level(index).continuation(SILENT) for index in (2, 3, 4)], scheme.orders))
    assert limits[0] == pytest.approx(limits[1], rel=2e-4)


@pytest.mark.parametrize("count, expected", [("consecutive", 6.19139), ("cumulative", 4.69705)])
def test_a_clock_that_ends_just_after_an_exercise_date_converges_early(count, expected):
    """The value jumps at a duration of 1/6. The prices are a plain trinomial tree's, extrapolated from 4,800 steps."""
    terms = {"barrier": 105, "duration": 0.18, "exercise": "bermudan", "exercise_times": 6}
    scheme = scheme_for(task(parisian(count, right="put", **terms), {"rate": 0.08, "dividend_yield": 0.03}))
    levels = [level for index in range(6) if (level := scheme.level(index)).steps < 200]
    found = extrapolate([level.continuation(SILENT) for level in levels], scheme.orders)
    assert found == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(
    "terms", [{}, {"barrier": 100}, {"barrier": 104, "count_so_far": 0.05}, {"barrier": 104, "duration": 0.1563}]
)
def test_uneven_dates_cost_a_consecutive_clock_no_accuracy(terms):
    """The call is never exercised early, so the transform prices it."""
    contract = parisian("consecutive", "down_and_in", **terms)
    exact = price(contract, tolerance=1e-7)
    found = result(contract | {"exercise": "bermudan", "exercise_times": [0.1563, 0.4137, 0.7291]})
    assert abs(found.price - exact) <= found.error <= 1e-4 * max(exact, 1)


@pytest.mark.parametrize("left", [1e-6, 1e-5, 1e-4])
def test_the_error_covers_a_clock_that_runs_out_within_the_first_step(left):
    contract = parisian("consecutive", barrier=100.05, count_so_far=0.17 - left)
    exact = result(contract, tolerance=1e-7)
    counted = result(contract, algorithm="reduction", tolerance=2e-2)
    assert exact.algorithm == "formula" and abs(counted.price - exact.price) <= counted.error + exact.error
