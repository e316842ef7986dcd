import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricing.engines.papers.ferrando_bernal.strata import arrange, stratify
from pricing.engines.papers.ferrando_bernal.trees import CyclicShiftSampler, PlainSampler
from tests.cases import LATTICES, contracts, markets, option, price, result, task

TREE_SAMPLERS = ["mc", "localized_mc", "cyclic_shift"]
FERRANDO = {"spot": 50, "rate": 0.05, "volatility": 0.2}
AVERAGE_STRIKE = option("asian", strike="floating", maturity=0.5)


@pytest.mark.parametrize("type", ["asian", "lookback", "barrier", "capped", "reset", "parisian"])
@given(st.sampled_from(LATTICES), markets, st.integers(0, 1000), st.data())
def test_each_fast_update_equals_recomputing_the_shifted_path(type, lattice, market, seed, data):
    steps = 24
    job = task(data.draw(contracts(steps, [type], early=False)), market, lattice=lattice, steps=steps)
    tree = job.lattice(steps)
    shifting, plain = CyclicShiftSampler(job, tree), PlainSampler(job, tree)
    moves = np.random.default_rng(seed).integers(0, tree.branches, (8, steps))

    def logs(moves):
        return plain.log_spots(np.cumsum(np.pad(moves, ((0, 0), (1, 0))), axis=1))

    recomputed = np.column_stack([plain.payoffs(logs(np.roll(moves, -shift, axis=1))) for shift in range(steps)])
    assert np.allclose(shifting.shifted_payoffs(logs(moves)), recomputed, rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize("observations", ["continuous", 6])
@pytest.mark.parametrize(
    "terms",
    [{"type": "asian"}, {"type": "lookback"}, {"type": "lookback", "right": "put"}, {"type": "capped", "cap": 120}],
)
def test_regular_dates_have_a_fast_update_and_others_say_that_they_do_not(terms, observations):
    method = {"algorithm": "cyclic_shift", "steps": 24, "paths": 2000}
    assert result(option(**terms, observations=observations), **method).warnings == ()
    assert "no fast update" in result(option(**terms, observations=[0.25, 1]), **method).warnings[0]


@pytest.mark.parametrize(
    "algorithm, strata", [*((name, "allocated") for name in TREE_SAMPLERS), ("cyclic_shift", "sorted")]
)
@pytest.mark.parametrize(
    "contract, lattice, steps",
    [
        (AVERAGE_STRIKE, "crr", 19),
        (option("lookback", "put", 50, 0.5), "jarrow_rudd", 16),
        (option("barrier", "call", 48, 0.5, kind="up_and_out", barrier=58, rebate=1), "trinomial", 10),
    ],
)
def test_tree_samplers_are_unbiased_and_their_bands_cover(algorithm, strata, contract, lattice, steps):
    method = {"strata": strata, "lattice": lattice, "steps": steps}
    truth = price(contract, FERRANDO, algorithm="full_tree", **method)
    runs = [result(contract, FERRANDO, algorithm=algorithm, paths=2000, seed=seed, **method) for seed in range(400)]
    misses = np.array([run.price - truth for run in runs])
    assert abs(misses.mean()) < 3.5 * misses.std() / math.sqrt(400)
    assert 0.92 <= np.mean(np.abs(misses) <= [1.96 * run.standard_error for run in runs]) <= 0.98


@pytest.mark.parametrize("paths", [2000, 50_000])
def test_cyclic_shift_divides_the_standard_error_by_eighteen(paths):
    plain, shifted = (
        result(AVERAGE_STRIKE, FERRANDO, algorithm=name, lattice="crr", steps=157, paths=paths)
        for name in ("mc", "cyclic_shift")
    )
    assert plain.standard_error / shifted.standard_error >= 18
    assert shifted.error is None


def test_thin_strata_are_merged_and_not_dropped():
    strata = stratify(157, np.array([0.48, 0.52]), 500)
    assert strata.probabilities.sum() == pytest.approx(1, abs=1e-14)
    assert len(strata.moves) > strata.probabilities.size
    assert np.diff(strata.cumulative) @ strata.moves[:, 1] == pytest.approx(157 * 0.52)
    moves = strata.draw_moves(np.arange(strata.probabilities.size), np.full(strata.probabilities.size, 0.5))
    assert np.array_equal(arrange(moves, np.random.default_rng(0).random((len(moves), 157)))[:, -1], moves[:, 1])


@pytest.mark.parametrize("algorithm", [*TREE_SAMPLERS, "continuous_mc", "quasi_mc"])
def test_a_seed_fixes_the_result(algorithm):
    first, again, other = (price(option("asian"), algorithm=algorithm, paths=1024, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("algorithm", ["continuous_mc", "quasi_mc"])
@pytest.mark.parametrize("steps", [None, 4])
@pytest.mark.parametrize(
    "contract",
    [
        option("lookback", "put", "floating"),
        option("lookback", "put", 95),
        option("barrier", kind="down_and_out", barrier=92, rebate=4),
        option("barrier", "put", kind="up_and_in", barrier=105, rebate=4),
        option("capped", cap=125),
        option("asian", average="geometric", elapsed=0.5, average_so_far=95),
    ],
)
def test_gaussian_paths_allow_for_what_happens_between_steps(algorithm, steps, contract):
    found = result(contract, algorithm=algorithm, steps=steps, paths=2**15)
    assert abs(found.price - price(contract, algorithm="formula")) <= found.error + 2 * found.standard_error


def test_the_sobol_band_covers_and_is_far_narrower():
    contract, market = option("asian", maturity=360 / 365, observations=12), {"rate": 0.1, "volatility": 0.4}
    runs = [result(contract, market, algorithm="quasi_mc", paths=4096, seed=seed) for seed in range(100)]
    assert np.mean([abs(run.price - 11.798244) <= run.error for run in runs]) >= 0.9
    assert runs[0].standard_error < result(contract, market, algorithm="continuous_mc", paths=4096).standard_error / 30


def test_a_control_whose_mean_no_sample_reaches_is_not_used():
    contract, market = (
        option("barrier", strike=80, maturity=30, kind="up_and_out", barrier=110, rebate=3),
        {"volatility": 1.5},
    )
    found = result(contract, market, algorithm="quasi_mc", paths=4096)
    assert abs(found.price - price(contract, market)) <= found.error + 2 * found.standard_error < 0.1


def test_a_sample_with_no_spread_says_so():
    assert "no spread" in result(option(strike=900), algorithm="mc", paths=500).warnings[0]
