"""A method that cannot price a case says why, and what would work."""

import re
import tracemalloc

import pytest

from pricing import CaseError
from pricing.case.method import ALGORITHM_NAMES
from pricing.engines.registry import ALGORITHMS
from pricing.monitor import SILENT
from pricing.studies.choices import refusals
from tests.cases import option, price, task

AMERICAN = option("asian", "put", exercise="american")


def test_every_name_has_an_algorithm():
    assert tuple(ALGORITHMS) == ALGORITHM_NAMES


@pytest.mark.parametrize("algorithm", ALGORITHM_NAMES)
@pytest.mark.parametrize("style", [{"exercise": "american"}, {"exercise": "bermudan", "exercise_times": 4}])
def test_early_exercise_never_gets_a_european_price(algorithm, style):
    contract, market = option(right="put", strike=130), {"rate": 0.1}
    reason = refusals(task(contract | style, market), SILENT)["algorithm"].get(algorithm)
    if reason is None:
        assert price(contract | style, market, algorithm=algorithm) > price(contract, market) + 2
    else:
        with pytest.raises(CaseError, match=r"exercise|averages|does not price") as refusal:
            price(contract | style, market, algorithm=algorithm)
        assert reason in str(refusal.value)


@pytest.mark.parametrize("lattice", ["crr", "trinomial"])
def test_a_bad_probability_names_the_fewest_steps_that_work(lattice):
    contract, market, method = option(maturity=5), {"rate": 0.12, "volatility": 0.02}, {"algorithm": "exact"}
    with pytest.raises(CaseError, match=r"outside \[0, 1\].*jarrow_rudd") as refusal:
        price(contract, market, lattice=lattice, steps=16, **method)
    enough = int(re.search(r"at least (\d+) steps", str(refusal.value))[1])
    for working in ({"lattice": lattice, "steps": enough}, {"lattice": "jarrow_rudd", "steps": 16}):
        assert price(contract, market, **method, **working) == pytest.approx(price(contract, market))
    with pytest.raises(CaseError):
        price(contract, market, lattice=lattice, steps=enough - 1, **method)


@pytest.mark.parametrize(
    "contract, method, words",
    [
        (AMERICAN, {"algorithm": "exact", "steps": 60}, "memory.*Lower steps from 60"),
        (AMERICAN, {"algorithm": "exact", "steps": 5000}, "memory.*adaptive_grid"),
        (AMERICAN, {"algorithm": "fsg", "steps": 500, "rho": 1e-4}, "raise rho from 0.0001"),
        (AMERICAN, {"algorithm": "fsg", "steps": 200, "memory_gb": 0.001}, "budget is 0.001 GB"),
        (AMERICAN, {"algorithm": "full_tree", "steps": 27}, "at most 26 steps"),
        (AMERICAN, {"algorithm": "full_tree", "lattice": "trinomial", "steps": 17}, "at most 16 steps"),
        (AMERICAN, {"algorithm": "reduction"}, "fixed strike"),
        (option("asian"), {"algorithm": "formula"}, "arithmetic average"),
        (option("lookback", observations=4), {"algorithm": "formula"}, "dated observations"),
        (option("asian", observations=[0.1234567]), {"algorithm": "fsg", "lattice": "crr"}, "trinomial"),
        (option("asian", observations=[0.1234567]), {"algorithm": "cyclic_shift"}, "uneven.*mc"),
    ],
)
def test_refusals_come_before_any_large_allocation(contract, method, words):
    tracemalloc.start()
    try:
        with pytest.raises(CaseError, match=words):
            price(contract, **method)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "contract, method",
    [
        (AMERICAN, {"algorithm": "exact", "steps": 19}),
        (AMERICAN, {"algorithm": "fsg", "steps": 80, "rho": 0.01}),
        (AMERICAN, {"algorithm": "adaptive_grid", "steps": 300}),
        (AMERICAN | {"average": "geometric"}, {"algorithm": "exact", "steps": 120}),
        (option("lookback"), {"algorithm": "exact", "steps": 600}),
    ],
)
def test_memory_is_not_underestimated(contract, method):
    price(contract, **method | {"steps": 4})
    tracemalloc.start()
    try:
        price(contract, **method)
        used = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    with pytest.raises(CaseError, match="memory"):
        price(contract, **method, memory_gb=used / 1e9)


def test_a_spot_beyond_double_precision_is_refused():
    with pytest.raises(CaseError, match="volatility"):
        price(option(maturity=100), {"volatility": 5})
