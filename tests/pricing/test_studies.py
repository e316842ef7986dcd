"""The panels' numbers are those of the computation that was run."""

import math

import numpy as np
import pytest
from hypothesis import given, settings

from pricing.monitor import SILENT, Cancelled, Monitor
from pricing.solving import settled, solve
from pricing.studies import convergence
from pricing.studies.error_bands import error_bands
from pricing.studies.maps import maps_of
from pricing.studies.plane import state_map, zero_contour
from pricing.studies.trace import trace
from tests.cases import LATTICES, OPTIONS, option, price, small_trees, task


def traced(contract, market=None, **method):
    job = task(contract, market, **method)
    run = solve(job)
    return run.result, trace(job, run, SILENT)


@settings(max_examples=100)
@given(small_trees([*LATTICES, "integer"], types=[*OPTIONS, "convertible"]))
def test_a_trace_is_the_induction_that_gave_the_price(tree):
    contract, market, method = tree
    if settled(task(contract, market)):
        return
    result, record = traced(contract, market, algorithm="exact", **method)
    assert record.price == result.price
    assert record.slices[0].value[0] == pytest.approx(result.price, abs=1e-12)
    assert len(record.slices) == result.steps + 1
    total = record.slices[-1].probability.sum()
    knocks_out = contract["type"] == "capped" or contract.get("kind", "").endswith("out")
    assert total <= 1 + 1e-12 if knocks_out else total == pytest.approx(1)
    assert maps_of(record).image("value").values.ndim == 2
    if record.replay:
        assert abs(record.replay[-1].mean - result.price) <= 5 * record.replay[-1].standard_error + 0.02


def test_a_textbook_tree():
    """Hull, Options, Futures and Other Derivatives: the five-step American put is worth 4.49."""
    contract, market = (
        option(right="put", strike=50, maturity=5 / 12, exercise="american"),
        {"spot": 50, "rate": 0.1, "volatility": 0.4},
    )
    result, record = traced(contract, market, algorithm="exact", lattice="crr", steps=5)
    assert result.price == pytest.approx(4.49, abs=0.005)
    assert list(record.slices[4].share) == [1, 1, 0, 0, 0]
    assert record.slices[4].value[1] == pytest.approx(50 - record.slices[4].spots[1])


def test_a_node_holds_one_average_for_each_path_until_they_coincide():
    _, record = traced(option("asian"), algorithm="exact", lattice="crr", steps=3)
    assert list(record.slices[3].states) == [1, 3, 3, 1]
    assert record.slices[3].detail(0).states[0] == pytest.approx(
        np.mean(100 * np.exp(-0.3 / math.sqrt(3) * np.arange(4)))
    )


def test_the_put_boundary_rises_towards_the_strike():
    _, record = traced(option(right="put", exercise="american"), algorithm="exact", lattice="trinomial", steps=400)
    ((_, times, spots, _),) = maps_of(record).boundaries
    perpetual = 100 / (1 + 0.3**2 / (2 * 0.05))
    early, late = np.exp(spots[times < 0.3]), np.exp(spots[times > 0.95])
    assert perpetual < early.min() <= early.max() < late.min() <= late.max() < 103


def test_an_asian_call_is_exercised_when_the_spot_is_below_the_average():
    _, record = traced(option("asian", exercise="american"), algorithm="adaptive_grid", steps=60)
    image, boundary = state_map(record, record.nearest_slice(0.7), maps_of(record).span)
    averages, spots = np.meshgrid(
        *(np.linspace(*span, len(image.values)) for span in (image.x, image.y)), indexing="ij"
    )
    exercised = image.values > 0.99
    assert exercised.sum() > 100 and len(boundary) > 20
    assert (spots[exercised] < averages[exercised] + 0.02).all()
    assert np.exp(boundary[:, 0]).min() > 99.9


def test_a_contour_finds_a_circle():
    axis = np.linspace(-1, 1, 41)
    points = zero_contour(np.hypot(*np.meshgrid(axis, axis)) - 0.53, axis, axis)
    assert np.hypot(*points.T) == pytest.approx(0.53, abs=2e-3)


@pytest.mark.parametrize(
    "contract",
    [
        option("asian", exercise="american", observations=12),
        option("lookback", "put", "floating", exercise="american"),
        option("barrier", "put", exercise="american", kind="down_and_in", barrier=85, rebate=2),
    ],
)
def test_the_replayed_rule_earns_the_lattice_price(contract):
    _, record = traced(contract, {"rate": 0.15})
    replayed = record.replay[-1]
    assert abs(replayed.mean - record.price) < 3.5 * replayed.standard_error
    assert replayed.mean - 3 * replayed.standard_error > price(contract | {"exercise": "european"}, {"rate": 0.15})


@pytest.mark.parametrize("algorithm", ["mc", "cyclic_shift", "quasi_mc"])
def test_the_bands_end_on_the_price(algorithm):
    job = task(option("asian"), algorithm=algorithm, steps=20, paths=8192, seed=3)
    run = solve(job)
    setting, bands = error_bands(job, run, SILENT)
    last = {band.sampler: band.estimate for band in bands}
    assert last[algorithm].mean == run.result.price
    assert len(last) >= 2
    assert all(abs(each.mean - setting.target) < 4.5 * each.standard_error + 0.005 for each in last.values())


@pytest.mark.parametrize("contract, order", [(option("lookback", strike="floating"), 0.5), (option(), 1)])
def test_the_fitted_order(contract, order):
    """Barraquand and Pudet, section 8.1: the root of the step for a lookback, and the step for a vanilla."""
    job = task(contract)
    truth = convergence.reference(job, solve(job), SILENT)
    points = [each for each in convergence.points(job, [convergence.Series("exact", "crr")], SILENT) if each.steps > 8]
    assert convergence.fitted_order(points, truth) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize(
    "algorithm", ["auto", "reduction", "exact", "fsg", "adaptive_grid", "full_tree", "cyclic_shift", "quasi_mc"]
)
def test_every_algorithm_can_be_stopped(algorithm):
    class Stop(Monitor):
        def progress(self, fraction):
            raise Cancelled

    with pytest.raises(Cancelled):
        solve(task(option("asian"), algorithm=algorithm), Stop())
