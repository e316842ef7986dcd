"""The general engines against a brute force, against each other, and against each built-in's fast path."""

import pytest
from hypothesis import given, settings

import pricing
from pricing import CaseError
from pricing.engines.induction import states
from pricing.solving import solve, task_of
from pricing.studies.events import written_as_events
from tests import rates
from tests.cases import MARKET, case, option, price, result, small_trees
from tests.pricing.test_curves import CASH, CURVES
from tests.programs import brute_force, random_events
from tests.random_cases import counter_case, random_case


@pytest.mark.parametrize("seed", range(60))
def test_induction_and_the_full_tree_equal_a_brute_force(seed):
    contract, steps = random_events(seed, steps=6), 6
    expected = brute_force(contract, MARKET, steps)
    for algorithm in ("full_tree", "exact", "adaptive_grid"):
        assert price(contract, algorithm=algorithm, lattice="crr", steps=steps) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("seed", range(100, 112))
def test_the_models_price_is_the_limit_of_lattices(seed):
    """A lattice's error swings with where its nodes fall, so several are averaged."""
    contract = random_events(seed, 4, discrete=True)
    found = result(contract)
    trees = [{"lattice": name, "steps": steps} for name in ("crr", "jarrow_rudd") for steps in range(600, 960, 92)]
    lattices = [price(contract, algorithm="exact", **tree) for tree in trees]
    assert found.error <= 1e-4 * max(abs(found.price), 1)
    assert abs(found.price - sum(lattices) / len(lattices)) <= min(max(lattices) - min(lattices), 0.05) + found.error


@pytest.mark.parametrize("seed", range(200, 240))
def test_induction_agrees_with_simulation_where_nobody_chooses(seed):
    contract, market = random_events(seed, 6), (None, CURVES, CASH)[seed % 3]
    contract["events"] = [each for each in contract["events"] if "choice" not in each]
    found = result(contract, market, algorithm="induction", tolerance=1e-3)
    sampled = result(contract, market, algorithm="quasi_mc", paths=2**15)
    assert abs(found.price - sampled.price) <= found.error + 2 * sampled.error
    assert found.error <= 1e-3 * max(abs(found.price), 1)


@settings(max_examples=100)
@given(small_trees(types=("vanilla", "asian", "lookback", "barrier", "capped", "parisian", "reset", "convertible")))
def test_a_built_in_pays_what_its_events_pay_on_a_lattice(tree):
    """`exact` is the structure's own sweep, and `full_tree` runs its program."""
    contract, market, method = tree
    expected = price(contract, market, algorithm="full_tree", **method)
    assert price(contract, market, algorithm="exact", **method) == pytest.approx(expected, abs=1e-8)


def quick(seed):
    """Without what a general grid is slow at: a state that moves at every instant, or many dates as well as a state."""
    contract = (drawn := (random_case, counter_case)[seed % 2](seed // 2))["contract"]
    observed = contract.get("observations", contract.get("reset_times", "continuous" * ("duration" in contract)))
    if contract["type"] in ("vanilla", "barrier"):
        return drawn
    dated = isinstance(observed, list) or observed in (1, 2, 4, 6, 12)
    return drawn if dated and contract.get("exercise") != "american" else None


def test_each_fast_path_agrees_with_its_own_events():
    ratios, types = [], set()
    for drawn in filter(None, map(quick, range(200))):
        built_in = pricing.load(drawn)
        fast, general = pricing.price(built_in), pricing.price(written_as_events(built_in))
        assert general.algorithm in ("induction", "formula")
        assert general.error <= 1e-3 * max(general.price, 0.01 * drawn["market"]["spot"]), drawn
        ratios.append(abs(fast.price - general.price) / (fast.error + general.error + 1e-12))
        types.add(drawn["contract"]["type"])
    assert len(types) == 8 and len(ratios) >= 50
    assert sum(each <= 1 for each in ratios) >= 0.95 * len(ratios) and max(ratios) < 2


@pytest.mark.parametrize("market", [rates.HULL_WHITE, rates.VASICEK], ids=["hull_white", "vasicek"])
@pytest.mark.parametrize(
    "contract",
    [
        rates.note(6, floor=0.03, cap=0.045),
        rates.note(5, window=2, index="maximum", delay=2, past_fixings=[0.05, 0.02]),
        rates.note(4, window="all", index="compounded", spread=0.01),
        rates.rate_asian("put", observations=6),
        rates.rate_asian("put", observations=4, exercise="bermudan", exercise_times=4),
    ],
    ids=lambda each: each["type"],
)
def test_a_rate_product_agrees_with_its_own_events(contract, market):
    built_in = rates.case(contract, market)
    fast, general = pricing.price(built_in), pricing.price(written_as_events(built_in))
    assert abs(fast.price - general.price) <= fast.error + general.error + 1e-9


BOND = {"type": "convertible", "maturity": 1, "face": 100, "conversion_ratio": 0.9, "coupon_rate": 0.06}


@pytest.mark.parametrize(
    "contract",
    [
        option("asian", observations=6),
        option("lookback", "put", observations=6),
        option("barrier", kind="down_and_in", barrier=101, observations=6),
        option("parisian", kind="up_and_out", barrier=99, observations=12, window=6),
        option("reset", "put", strike=90, reset_times=4),
        BOND | {"coupons_per_year": 4, "call_price": 104, "trigger": 95, "window": 5, "observations": 12},
    ],
    ids=lambda each: each["type"],
)
def test_a_structure_ages_as_its_program_does(contract):
    built_in = task_of(case(contract, tolerance=1e-3))
    structure, program = built_in.rolled(0.4), built_in.as_program().rolled(0.4)
    fast, general = solve(structure).result, solve(program).result
    assert structure.received == pytest.approx(program.received)
    assert abs(fast.price - general.price) <= fast.error + general.error + 1e-9


def test_a_window_too_long_for_events_is_refused():
    with pytest.raises(CaseError, match="state variables"):
        written_as_events(rates.case(rates.note(40, window=30)))


def test_a_price_does_not_depend_on_where_objects_lie_in_memory(monkeypatch):
    """Python gives the address of a freed object to the next one."""
    monkeypatch.setattr(states, "id", lambda each: 0 if isinstance(each, states.Kinds) else id(each), raising=False)
    note = rates.note(4, window=3, index="maximum", cap=0.04)
    assert rates.price(note, algorithm="induction") == pytest.approx(rates.price(note), abs=3e-4)
