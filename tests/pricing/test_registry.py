"""An engine takes only what it declares that it knows, and refuses before it runs."""

from dataclasses import dataclass, fields, replace

import pytest

from pricing import CaseError
from pricing.engines.registry import ALGORITHMS
from pricing.models.stock import Stock
from pricing.programs.program import Event
from pricing.programs.structures.states import Average
from pricing.risk.inputs import edited, inputs_of, scenario_edits
from pricing.solving import plan, solve, task_of
from tests import rates
from tests.cases import case, option, task
from tests.pricing.test_curves import CURVES


def as_class(kind, instance):
    return kind(**{each.name: getattr(instance, each.name) for each in fields(instance)})


@dataclass(frozen=True)
class Median(Average):
    pass


@dataclass(frozen=True, eq=False)
class Lottery(Event):
    pass


class Jumping(Stock):
    @property
    def features(self):
        return super().features | {"jumps"}


def with_a_strange_state():
    asian = task(option("asian", observations=4))
    return asian.owing(replace(asian.claim, state=as_class(Median, asian.claim.state)))


def with_a_strange_event():
    known = task({"type": "custom", "maturity": 1, "events": [{"on": 4, "pay": "S"}]})
    return known.owing(replace(known.claim, events=(as_class(Lottery, known.claim.events[0]),)))


def in_a_strange_model():
    known = task(option())
    return replace(known, market=as_class(Jumping, known.market))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    "make, word", [(with_a_strange_state, "Median"), (with_a_strange_event, "Lottery"), (in_a_strange_model, "jumps")]
)
def test_every_engine_refuses_what_it_does_not_know(make, word, algorithm):
    with pytest.raises(CaseError, match=f"{algorithm} does not know .*{word}.*No algorithm does"):
        plan(make().using(algorithm=algorithm))


@pytest.mark.parametrize(
    "given, move, field, by",
    [
        (case(option("lookback", "put", "floating", observations=4)), "spot", "spot", 3),
        (
            case({"type": "custom", "maturity": 1, "state": {"K": "S"}, "events": [{"on": 2, "pay": "max(S - K, 0)"}]}),
            "spot",
            "spot",
            3,
        ),
        (case(option("asian", observations=4), CURVES), "volatility", "volatility", 2),
        (case(option("asian", observations=4), CURVES), "rate", "rate", 2),
        (rates.case(rates.note(floor=0.04)), "rate", "zero_curve", 1),
    ],
)
def test_greeks_and_scenarios_move_an_input_alike(given, move, field, by):
    scenario = edited(given, scenario_edits(given, [(inputs_of(given)[f"market.{field}"], by)]))
    moved = task_of(given).moved(**{move: by if move == "spot" else by / 100})
    assert solve(moved).result.price == pytest.approx(solve(task_of(scenario)).result.price, rel=1e-9)
