"""Boundaries, endings and bounds, each against something that is known of the contract."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import pricing
from pricing.contracts.templates import EVENT_TEMPLATES
from pricing.monitor import SILENT, Monitor
from pricing.solving import solve, task_of
from pricing.studies import convergence
from pricing.studies.endings import endings
from pricing.studies.error_bands import error_bands
from pricing.studies.frames import Wanted, frame_of
from pricing.studies.maps import maps_of
from pricing.studies.trace import trace
from tests import rates
from tests.cases import case, option, price, task
from workbench.examples import examples

PUT = option(right="put", exercise="american")
TEMPLATES = {name: {"type": "custom"} | terms for name, terms in EVENT_TEMPLATES}


def mapped(contract, market=None, **method):
    job = task(contract, market, **method)
    return maps_of(trace(job, solve(job), SILENT, replayed=False), job)


def true_boundary(years):
    """The root of the premium over the payoff is nearly straight, so two spots beside the boundary point to it."""

    def premium(spot):
        return price(PUT | {"maturity": years}, {"spot": spot}, tolerance=1e-6) - (100 - spot)

    near, far = (brentq(lambda spot, size=size: premium(spot) - size, 60, 100, xtol=1e-3) for size in (0.01, 0.04))
    return 2 * near - far


def test_the_boundary_is_smooth_and_lies_between_the_nodes():
    (curve,) = (maps := mapped(PUT, algorithm="reduction")).boundaries
    assert (np.diff(curve.heights) > 0).all() and curve.times[-1] < 1
    for time in (0.3, 0.8):
        found = np.interp(time, curve.times, curve.heights)
        assert abs(found - math.log(true_boundary(1 - time))) < 0.2 * maps.trace.lattice.spacing


@pytest.mark.parametrize("algorithm", ["reduction", "integral_equation"])
def test_a_calls_boundary_has_no_hook_at_maturity(algorithm):
    """With a yield below the rate it ends at rate / yield times the strike, and not at the strike."""
    (curve,) = mapped(
        option(exercise="american"), {"rate": 0.1, "dividend_yield": 0.08}, algorithm=algorithm
    ).boundaries
    assert (np.diff(curve.heights) < 1e-3).all() and np.exp(curve.heights[-1]) == pytest.approx(125, rel=0.05)


@pytest.mark.parametrize("algorithm", ["reduction", "integral_equation"])
def test_paths_stop_on_the_boundary_and_not_before(algorithm):
    (curve,) = (maps := mapped(PUT, algorithm=algorithm)).boundaries
    assert {path.acts for path in maps.paths} == {True, False}
    for path in maps.paths:
        room = path.heights - np.interp(path.times, curve.times, curve.heights)
        assert (room[:-1] > 0).all() and (abs(room[-1]) < 1e-3) == path.acts


def test_a_swing_has_a_boundary_for_each_right_that_is_left():
    curves = mapped(TEMPLATES["Swing"], {"dividend_yield": 0.08}).boundaries
    at_half_time = {each.state: np.interp(0.5, each.times, each.heights) for each in curves}
    assert list(at_half_time) == [0, 1, 2] and at_half_time[0] < at_half_time[1] < at_half_time[2]


def test_a_continuous_barrier_is_touched_as_the_reflection_principle_says():
    found = endings(task(option("barrier", kind="down_and_out", barrier=85)), SILENT)
    level, drift = math.log(0.85), 0.005

    def touched(years):
        below, mirrored = ((level + side * drift * years) / (0.3 * math.sqrt(years)) for side in (-1, 1))
        return norm.cdf(below) + math.exp(2 * drift * level / 0.09) * norm.cdf(mirrored)

    assert found.chances["Knock-out"] == pytest.approx(touched(1), abs=1.5 * found.largest_error)
    life = 1 - np.mean([touched(years) for years in (np.arange(500) + 0.5) / 500])
    assert found.expected_life == pytest.approx(life, abs=0.02)
    assert found.paid.mean() * math.exp(-0.05) == pytest.approx(
        price(option("barrier", kind="down_and_out", barrier=85)), rel=0.04
    )


def test_a_snowballs_first_call_has_a_digitals_chance():
    found = endings(task(TEMPLATES["Snowball"]), SILENT)
    dates, chances = found.by_date(40)
    assert dates == pytest.approx(np.arange(3, 13) / 12) and chances.sum() == pytest.approx(1)
    assert chances[0, 0] == pytest.approx(norm.cdf((0.005 / 4 - math.log(1.03)) / 0.15), abs=1.5 * found.largest_error)
    assert list(found.chances) == ["Knock-out", "Maturity", "Maturity, after knock-in"]
    assert found.paid[found.kinds == 3].max() <= 100


def test_paying_nothing_is_not_mixed_with_paying_a_little():
    found = endings(task(option("vanilla", right="call")), SILENT)
    worthless = norm.cdf(-0.005 / 0.3)
    assert found.by_payment(30)[1][:, 0].sum() == found.chances["Pays nothing"]
    cash, chances = np.array(found.payments(30)).T
    assert (cash[0], chances[0]) == (0, pytest.approx(worthless, abs=1.5 * found.largest_error))
    assert cash @ chances == pytest.approx(found.paid.mean())


def test_gathered_dates_show_no_false_spikes():
    found = endings(task(option("barrier", kind="down_and_out", barrier=85)), SILENT)
    dates, chances = found.by_date(40)
    steps = np.diff(np.searchsorted(found.grid, np.append(0, dates) + 1e-9))
    assert len({*steps}) == 1 and 20 <= dates.size <= 40 and chances.sum() == pytest.approx(1)


def last_bands(job):
    run = solve(job)
    setting, bands = error_bands(job, run, SILENT)
    assert setting.lattice is None and setting.target == run.result.price
    return run.result.price, {band.sampler: band.estimate for band in bands}


GAME = {
    "type": "convertible",
    "maturity": 1,
    "face": 100,
    "conversion_ratio": 0.9,
    "call_price": 104,
    "observations": 6,
}


@pytest.mark.parametrize(
    "contract, lower, upper",
    [
        (PUT, "replay", "upper"),
        (option("asian", "put", exercise="bermudan", exercise_times=12, observations=12), "replay", "upper"),
        (option("lookback", "put", exercise="american", observations=12), "replay", "upper"),
        (TEMPLATES["Callable reverse convertible"], "lower", "replay"),
        (GAME | {"put_price": 99, "put_times": [0.5]}, "lower", "upper"),
    ],
    ids=["put", "asian", "lookback", "issuer", "both"],
)
def test_the_bounds_bracket_the_headline_price_closely(contract, lower, upper):
    expected, last = last_bands(task(contract))
    low, high = last[lower].mean - 1.5 * last[lower].half_width, last[upper].mean + 1.5 * last[upper].half_width
    assert low <= expected <= high and high - low < 0.02 * expected


def test_the_control_narrows_the_band_thirtyfold():
    """A put's payoff has a deviation of about 11 here."""
    replayed = last_bands(task(PUT))[1]["replay"]
    assert replayed.standard_error * math.sqrt(replayed.paths) < 11 / 30


@pytest.mark.parametrize(
    "job",
    [
        task(TEMPLATES["Phoenix"]),
        task(TEMPLATES["Swing"]),
        task(option("barrier", kind="up_and_out", barrier=130)),
        task_of(rates.case(rates.rate_asian(exercise="american"))),
        task_of(rates.case(rates.note(window=2, cap=0.04))),
    ],
    ids=["phoenix", "swing", "barrier", "rate option", "note"],
)
def test_every_band_closes_on_the_headline_price(job):
    expected, last = last_bands(job)
    assert last and all(abs(each.mean - expected) <= 2 * each.half_width + 1e-9 for each in last.values())


def test_convergence_opens_on_the_levels_that_gave_the_price():
    run = solve(job := task(TEMPLATES["Swing"]))
    study = convergence.study(job, run, None, SILENT)
    assert (
        not study.series and study.levels[study.last].price == run.result.price and len(study.levels) > len(run.levels)
    )


def test_a_saw_tooth_has_its_odd_and_even_steps_on_either_side():
    job, truth = task(option()), price(option())
    points = list(convergence.points(job, [convergence.Series("exact", "crr")], SILENT))
    assert {each.steps for each in points} >= {*range(2, 33), 128, 129}
    assert all((each.price > truth) == each.steps % 2 for each in points)


@pytest.mark.parametrize(
    "contract", [PUT, TEMPLATES["Snowball"], option("asian", exercise="american", observations=252)]
)
def test_a_frame_is_near_the_full_price(contract):
    given = case(contract, tolerance=1e-3)
    frame = frame_of(given, task_of(given), Wanted(("value", "boundary"), (4.0, 5.0)), SILENT)
    assert frame.result.price == pytest.approx(price(contract, tolerance=1e-3), rel=0.01)
    assert frame.maps.trace.rough and frame.maps.trace.lattice.steps < 100 and frame.maps.image("value").y == (4.0, 5.0)


@pytest.mark.parametrize("name", examples())
def test_every_example_has_a_frame(name):
    given = pricing.load(examples()[name])
    maps = frame_of(given, task_of(given), Wanted(("value", "boundary")), SILENT).maps
    assert all(at.spots.size == at.states.size for at in maps.trace.slices)
    assert np.isfinite(maps.fan.heights if maps.fan else maps.image("value").values).any()


def test_two_panels_may_trace_one_run_at_once():
    events = [{"on": 4, "choice": "holder", "pay": "100 - S", "end": True}]
    run = solve(job := task({"type": "custom", "maturity": 1, "events": events}, steps=8))

    class Interrupting(Monitor):
        def progress(self, fraction):
            inner.append(trace(job, run, SILENT).price)

    inner = []
    assert {trace(job, run, Interrupting()).price} == {*inner} == {run.result.price}


def test_a_callable_bonds_two_values_cross_where_it_is_called():
    """The day's coupon is paid whether or not the issuer calls, so both values hold it."""
    job = task_of(pricing.load(examples()["step-up-callable"]))
    at = trace(job, solve(job), SILENT, replayed=False).nearest_slice(5, exercisable=True)
    _, waiting, called, action = at.furthest_states()[at.states > 0].T
    assert action.any() and not action.all()
    assert np.array_equal(action > 0, called < waiting)


def test_a_nodes_value_does_not_jump_after_a_choice_that_nobody_there_makes():
    choose = {"on": [0.5], "choice": "holder", "set": {"put": "1"}}
    pay = {"on": "maturity", "pay": "max(100 - S, 0) if put else max(S - 100, 0)"}
    job = task({"type": "custom", "maturity": 1, "state": {"put": 0}, "events": [choose, pay]})
    record = trace(job, solve(job), SILENT, replayed=False)
    at = record.nearest_slice(0.6)
    node = at.nearest_node(150)
    call = price(option(maturity=1 - at.time), {"spot": at.spots[node]})
    assert at.value[node] == pytest.approx(call, rel=2e-3)


@pytest.mark.parametrize("right", ["call", "put"])
def test_with_no_interest_there_is_no_boundary_and_no_region(right):
    given = case(option(right=right, exercise="american"), {"rate": 0})
    assert pricing.exercise_boundary(given) == []
    job = task_of(given)
    region = maps_of(trace(job, solve(job), SILENT, replayed=False)).image("boundary").values
    assert np.nanmax(region) == 0


def maps_for(name):
    job = task_of(pricing.load(examples()[name]))
    return maps_of(trace(job, solve(job), SILENT, replayed=False))


def test_a_lattice_that_is_cut_off_has_an_outline_with_no_steps():
    thickness = maps_for("american-asian").image("value").opacity.sum(axis=1)[60:240]
    growth = np.diff(thickness)
    # A staircase would stand still, and then jump by a node, which is several pixels.
    assert growth.min() > 0 and np.abs(np.diff(growth)).max() < 0.5


def test_the_chance_of_exercising_a_lookback_spreads_with_no_steps_and_leaves_maturity_out():
    chances = maps_for("american-lookback").image("boundary").values
    edge = np.nansum(chances, axis=1)[120:540]
    assert np.diff(edge).min() > 0 and np.diff(edge).max() < 1
    # At maturity every path is exercised, at any spot.
    assert np.nanmin(chances[-1]) < 0.9


def test_a_convertibles_choices_are_painted_where_the_lattice_makes_them():
    maps = maps_for("soft-call-convertible")
    image, heights = maps.image("action"), maps.trace.axis.height
    for time, spot in [(0.6, 200), (2, 100), (2, 40), (3, 20), (4, 20)]:
        at = maps.trace.nearest_slice(time)
        pixel = int(at.time / 5 * 600), int((heights(spot) - image.y[0]) / np.ptp(image.y) * 300)
        painted = image.values[pixel] if image.opacity[pixel] > 0.5 else 0
        assert painted == at.action[at.nearest_node(spot)]
