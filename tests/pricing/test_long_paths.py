"""Paths too long to hold are streamed or walked again, and give what held ones would."""

import tracemalloc
from functools import lru_cache

import numpy as np
import pytest

from pricing.engines.regression import fitting, scheme
from pricing.engines.simulation import noises, programs
from pricing.models.smile import local
from pricing.monitor import SILENT
from pricing.numerics import cores, sobol
from tests.pricing.test_limits import CALL, FORMULA, basket, events, priced

BEST = {"choice": "holder", "pay": "max(A0, A1) - 100", "end": True}
KNOCKS_OUT = {"on": "continuous", "when": "A0 < 85", "end": True}


def traced(work):
    """The most bytes that some work holds at once."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("size", [(1, 12), (128, 22), (2**15, 12)])
def test_direction_numbers_are_scipys(size):
    assert np.array_equal(sobol._directions(*size), sobol._asked_of_scipy(*size))


def test_direction_numbers_survive_the_loss_of_scipys_table(monkeypatch, tmp_path):
    expected = sobol._directions(8, 12)
    monkeypatch.setattr(sobol, "files", lambda _: tmp_path)
    assert np.array_equal(sobol._directions.__wrapped__(8, 12), expected)


def test_pinned_noises_are_independent_normals_that_add_up_to_their_spans():
    generator, variances, edges = np.random.default_rng(0), np.array([1.0, 4, 0.1, 2, 3]), np.array([0, 3, 5])
    totals = generator.standard_normal((2, 250_000))
    stream = noises.pinned(noises.random_noises((5, 250_000), generator), variances, edges, totals)
    rows = np.array(list(stream))
    assert np.cov(rows) == pytest.approx(np.eye(5), abs=0.01)
    sums = np.add.reduceat(rows * np.sqrt(variances)[:, None], edges[:-1])
    assert np.allclose(sums, totals * np.sqrt([[5.1], [5]]))
    assert np.array_equal(list(stream), rows)


@pytest.mark.parametrize("algorithm", ["quasi_mc", "continuous_mc"])
def test_streamed_paths_price_a_barrier_alike_on_any_cores(monkeypatch, algorithm):
    monkeypatch.setattr(programs, "LEAST_BATCH", 2**20)
    monkeypatch.setattr(noises, "MOST_HELD", 0)
    terms = events(KNOCKS_OUT, {"on": "maturity", "pay": "max(A0 - 100, 0)"})
    work, found = priced(terms, basket(2), algorithm=algorithm, paths=2**14), []
    for count in (1, 3):
        monkeypatch.setattr(cores, "cores", lambda count=count: count)
        found.append(work())
    exact = priced(CALL | {"type": "barrier", "kind": "down_and_out", "barrier": 85})()
    assert found[0].price == found[1].price == pytest.approx(exact.price, abs=3 * found[0].standard_error)


def course_of(terms, market, monkeypatch):
    """The paths that a regression would be fitted on."""

    def stop(course, *_):
        raise InterruptedError(course)

    monkeypatch.setattr(scheme, "fit_rule", stop)
    with pytest.raises(InterruptedError) as stopped:
        priced(terms, market)()
    return stopped.value.args[0]


def test_legs_that_are_walked_again_are_the_same(monkeypatch):
    counts = {"on": 7, "choice": "holder", "set": {"X": "X + 1"}, "pay": "A1 - 100 - X"}
    course = course_of(events(KNOCKS_OUT, counts, state={"X": 0}), basket(2), monkeypatch)
    kept, again = (fitting._Journey(course, 256, 0, SILENT) for _ in range(2))
    again._room = 0
    for one, other in zip(kept.backwards(), again.backwards(), strict=True):
        # The mirrored legs draw from it in between.
        again.generator.random()
        assert np.array_equal(one.start.at.factors, other.start.at.factors)
        assert np.array_equal(one.after, other.after) and np.array_equal(one.end.alive, other.end.alive)


def test_a_rule_fitted_on_streamed_paths_prices_a_published_option(monkeypatch):
    """Andersen and Broadie's call on the best of two, which lies between 13.892 and 13.934."""
    monkeypatch.setattr(fitting, "MOST_KEPT", 0)
    monkeypatch.setattr(fitting, "LEAST_KEPT", 0)
    market = basket(2) | {"rate": 0.05, "correlation": 0}
    market["assets"] = [each | {"dividend_yield": 0.1} for each in market["assets"]]
    found = priced(events(BEST | {"on": 9}, maturity=3), market, tolerance=1e-2)()
    assert abs(found.price - 13.902) < found.error < 0.14


def test_a_fit_keeps_to_its_budget(monkeypatch):
    course = course_of(events(BEST | {"on": 100}), basket(10), monkeypatch)
    monkeypatch.setattr(fitting, "MOST_KEPT", 2e6)
    monkeypatch.setattr(fitting, "LEAST_KEPT", 1e6)
    fitting.fit_rule(course, 64, 0, SILENT)
    # Its noises alone would take 8 MB.
    assert traced(lambda: fitting.fit_rule(course, 1024, 0, SILENT)) < 5e6


def test_the_bias_of_a_fine_average_needs_no_finer_grid():
    terms = CALL | {"type": "asian"}
    priced(terms, algorithm="continuous_mc", steps=10, paths=100)()
    assert traced(priced(terms, algorithm="continuous_mc", steps=200_000, paths=100)) < 6e7


def test_a_smile_keeps_tables_for_only_some_of_its_steps(monkeypatch):
    monkeypatch.setattr(local, "_steps_on", lru_cache(2)(local._steps_on.__wrapped__))
    terms = CALL | {"type": "asian"}
    priced(terms, FORMULA, algorithm="continuous_mc", steps=10, paths=100)()
    # The tables of all the steps would take 20 MB.
    assert traced(priced(terms, FORMULA, algorithm="continuous_mc", steps=1000, paths=100)) < 8e6
