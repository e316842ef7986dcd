"""Every contract, exercise style, lattice and algorithm either agrees with `auto` or is refused with a reason."""

import pytest

from pricing import CaseError
from pricing.case.method import ALGORITHM_NAMES, LATTICE_NAMES, ON_A_LATTICE
from pricing.contracts import CONTRACTS
from tests import cases, rates
from tests.cases import LATTICES, option

OPTIONS = [
    option(right="put"),
    option("asian", "put", observations=4),
    option("asian", strike="floating", average="geometric", observations=4),
    option("lookback", "put", observations=4),
    option("barrier", "put", kind="up_and_out", barrier=125, observations=4),
    option("capped", "put", cap=70, observations=4),
    option("parisian", "put", kind="up_and_out", barrier=120, observations=4, window=2),
    {
        "type": "custom",
        "maturity": 1,
        "observations": 4,
        "update": "X + S",
        "payoff": "max(100 - X / max(n, 1), 0) * (n > 0)",
    },
    option("reset", "put", reset_times=2),
]
STYLES = [{}, {"exercise": "american"}, {"exercise": "bermudan", "exercise_times": 2}]
BOND = {
    "type": "convertible",
    "maturity": 1,
    "face": 100,
    "conversion_ratio": 0.9,
    "call_price": 104,
    "observations": 4,
}
CASES = [*(terms | style for terms in OPTIONS for style in STYLES), BOND | {"credit_spread": 0.02}]
RATE_CASES = [
    *(rates.rate_asian("put", observations=4) | style for style in STYLES),
    rates.note(4, spread=0.01, delay=0),
    rates.note(4, window=3, index="maximum", cap=0.04),
    rates.note(4, window="all", floor=0.035),
]


TERM_SHEETS = [
    {
        "type": "structured_note",
        "maturity": 1,
        "observations": 4,
        "coupon_rate": 0.08,
        "autocall": 1.03,
        "knock_in": 0.7,
    },
    {"type": "touch", "kind": "one_touch", "payout": 10, "maturity": 1, "lower": 85, "observations": 4},
    option("digital", strike=103),
    option("double_barrier", lower=75, upper=135, observations=4),
    {"type": "swaption", "side": "payer", "fixed_rate": 0.04, "start": 0.5, "maturity": 2, "payments_per_year": 2},
    {"type": "callable_bond", "maturity": 2, "coupon_rate": 0.04, "call_price": 100},
]


def must_price(contract):
    """The algorithms that price it on some lattice. Every other one must refuse."""
    kind, floating = contract["type"], contract.get("strike") == "floating"
    european, always = "exercise" not in contract and kind != "convertible", "auto induction exact full_tree"
    always += " regression" * (kind != "rate_note" and not european)
    if kind == "rate_note":
        linear = "additive backward delayed formula forward product_form" if "spread" in contract else "reduction"
        return {*f"{always} limited limited_mc mc {linear}".split()} | (
            {"product_form"} if "cap" in contract else set()
        )
    if kind == "rate_asian":
        return {*f"{always} adaptive_grid".split(), *(["formula", "mc"] if european else [])}
    names = f"{always} adaptive_grid fsg"
    names += " mc localized_mc cyclic_shift continuous_mc quasi_mc" * european
    names += " hull_white" * (kind == "asian")
    names += " reduction" * (kind != "custom" and (european or floating or kind not in ("asian", "lookback")))
    names += " integral_equation" * (kind == "vanilla" and contract.get("exercise") == "american")
    names += " forward_tracking" * (european and kind in ("vanilla", "barrier", "capped", "parisian"))
    if european and kind in ("vanilla", "asian"):
        names += " formula" if kind == "vanilla" else " formula combinatorial" if floating else " levy"
    return set(names.split())


def priced_by(result, contract, truth):
    priced, trees = set(), {}
    for algorithm in ALGORITHM_NAMES:
        for lattice in LATTICE_NAMES if algorithm in ON_A_LATTICE else [None]:
            method = {"lattice": lattice, "steps": 8 if lattice else None, "paths": 4096, "rho": 4e-4, "h": 1e-4}
            try:
                found = truth if algorithm == "auto" else result(contract, algorithm=algorithm, **method)
            except CaseError as refusal:
                assert refusal.problems[0].field.startswith("method.") and "Use " in str(refusal)
                continue
            priced.add(algorithm)
            # A lattice has an error of its own, so its methods are held to the full tree instead.
            if lattice and lattice not in trees:
                trees[lattice] = result(contract, algorithm="full_tree", **method)
            expected = trees.get(lattice, truth)
            allowed = 4.5 * (found.standard_error or 0) + (found.error or 0) + (expected.error or 0) + 1e-3
            if algorithm == "levy":
                allowed = 0.02 * truth.price
            assert abs(found.price - expected.price) <= allowed, (algorithm, lattice)
    return priced


def test_every_contract_is_walked():
    assert {each["type"] for each in CASES + RATE_CASES + TERM_SHEETS} == set(CONTRACTS)


@pytest.mark.parametrize("contract", TERM_SHEETS, ids=lambda each: each["type"])
def test_each_method_agrees_on_a_term_sheet_or_says_why_not(contract):
    result = rates.result if contract["type"] in ("swaption", "callable_bond") else cases.result
    assert priced_by(result, contract, result(contract)) >= {"auto", "induction", "exact", "full_tree"}


@pytest.mark.parametrize(
    "contract", CASES + RATE_CASES, ids=lambda each: f"{each['type']}-{each.get('exercise', 'plain')}"
)
def test_each_method_agrees_or_says_why_not(contract):
    result = rates.result if contract in RATE_CASES else cases.result
    truth = result(contract)
    assert priced_by(result, contract, truth) == must_price(contract)
    for lattice in rates.LATTICES if contract in RATE_CASES else LATTICES:
        steps = 32 if contract["type"] == "rate_note" else 200
        assert result(contract, lattice=lattice, steps=steps).price == pytest.approx(truth.price, rel=0.02), lattice
