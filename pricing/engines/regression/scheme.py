"""`regression`: each level fits a rule on more paths, prices by it on others, and bounds what it leaves ungained."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from pricing.engines import refinement
from pricing.engines.error_estimate import BRACKET_BAND
from pricing.engines.refinement import WORK_BUDGET, Level, Scheme
from pricing.engines.regression.dual import Deviations, TooManyStates
from pricing.engines.regression.fitting import FIT_BYTES, fit_rule
from pricing.engines.regression.rule import FittedRule
from pricing.engines.simulation.programs import LimitSampler, usual_steps
from pricing.engines.simulation.sampler import NORMAL_95, Estimate
from pricing.engines.task import Plan, ProgramTask, Run, Task
from pricing.errors import fault
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats
from pricing.result import Result

# The most steps of a path, where they are not the dates alone. Inner paths make the work grow with their square.
MOST_STEPS = 40
# The first level's paths: to fit, to price, and the dual's outer and inner ones.
FITTING, PRICING, OUTER, INNER = 2**13, 2**14, 96, 2**7
# A preview's paths.
QUICK_FITTING, QUICK_PRICING = 2**11, 2**12
OUTER_GROWTH = 1.5
# The most bytes that the fitting paths may pass through, kept or not, and the fewest of them.
MOST_BYTES, FEWEST = 8e7, 2**10
# The numbers that a fitting path has in hand on any one date, for each asset.
WORKING_NUMBERS = 16
# A step under a rule takes so many times a plain one's work.
RULE_WORK = 1.5

NO_BOUND = (
    "There are too many dates or states for a dual bound. So the ± covers the paths' noise, and not what a better rule "
    "would gain: {}."
)
_WITH_NO_BOUND = {
    ("holder",): "the true price may be higher",
    ("issuer",): "the true price may be lower",
    ("holder", "issuer"): "the true price may lie on either side",
}
BRACKET = "With the dual bound, the price lies between"
BOTH = (
    "Both parties have choices. Each end of the ± lets one of them know the future while the other keeps to the fitted "
    "rule, so it covers the price under best play. It does not cover a party who acts for other reasons."
)


class Bracket(NamedTuple):
    """A `rule`, its value as the paths grew, the steps' bias, and each party's gain over it on each outer path."""

    rule: FittedRule
    values: tuple[Estimate, ...]
    bias: float
    gains: dict[str, Floats]

    @property
    def value(self) -> Estimate:
        return self.values[-1]

    def end(self, party: str) -> float:
        """How far the true price may lie from the rule's value, on that party's side."""
        noise, gains = BRACKET_BAND * self.value.half_width, self.gains.get(party)
        if gains is None:
            return noise + self.bias
        # Gains are rare, so paths that show none may have missed some.
        spread = NORMAL_95 * gains.std() / math.sqrt(gains.size) + gains.max() / gains.size
        return float(gains.mean() + math.hypot(noise, spread)) + self.bias

    @property
    def offset(self) -> float:
        """The distance from the rule's value to the middle of the bracket."""
        return (self.end("holder") - self.end("issuer")) / 2


def is_bracketed(result: Result) -> bool:
    """Whether a regression's error reaches to a dual bound."""
    return BRACKET in result.reason


class Regression(Scheme):
    algorithm, rough = "regression", True

    def __init__(self, task: ProgramTask) -> None:
        self.task, self.brackets, self._lent = task, dict[int, Bracket](), False
        self._quick: FittedRule | None = None
        self.parties = tuple(sorted({each.choice for each in task.claim.events} - {""}))
        self._first = first = self._sampler(PRICING)
        self.course, timeline = first.paths, first.paths.timeline
        choosing = np.flatnonzero([day.has_choices for day in timeline.days])
        numbers = (2 * len(task.claim.state) + 2 * first.drivers + 3) * choosing.size + 2 * first.steps * first.drivers
        self._bytes, self._rule_bytes = 8.0 * (numbers + WORKING_NUMBERS * first.drivers), FIT_BYTES * choosing.size
        self._step_work = RULE_WORK * first.path_work / (3 if first.coarse else 1) / (first.steps + 2)
        # A choice that does not end the contract leaves several states to follow.
        states = 1 + 2 * any(each.choice and not each.end for each in task.claim.events)
        self._inner_steps = float((first.steps - choosing).sum()) * len(self.parties) * states / 2
        self.bounded = self._step_work * OUTER * INNER * self._inner_steps < WORK_BUDGET / 2

    def on(self, task: Task) -> Self:
        """The scheme for a moved task. It keeps the rules, and the distance from each rule's value to the price."""
        other = type(self)(task)  # type: ignore[arg-type]
        other.brackets, other._lent = dict(self.brackets), True
        return other

    def today(self, task: Task) -> Callable[[float], float]:
        return float

    def _sampler(self, paths: int, rule: FittedRule | None = None) -> LimitSampler:
        sampler = LimitSampler(self.task.using(paths=paths, steps=min(usual_steps(self.task), MOST_STEPS)))
        sampler.rule = rule
        return sampler

    def _sizes(self, index: int) -> tuple[int, int, int, int]:
        fitting = max(min(FITTING * 2**index, 2 ** int(math.log2(max(MOST_BYTES / self._bytes, 1)))), FEWEST)
        return (
            fitting,
            PRICING * 2 ** (3 * index // 2),
            round(OUTER * OUTER_GROWTH**index) * self.bounded,
            INNER * 2 ** ((index + 1) // 2),
        )

    def level(self, index: int) -> Level:
        (fitting, pricing, outer, inner), first = self._sizes(index), self._first
        work = (
            RULE_WORK * first.path_work * (5 * fitting + pricing) + self._step_work * outer * inner * self._inner_steps
        )
        memory = min(self._bytes * fitting + self._rule_bytes, MOST_BYTES)
        return Level(first.steps, work, memory, partial(self._price, index))

    def preview(self) -> Level:
        def price(monitor: Monitor) -> float:
            return self._value(QUICK_PRICING, self.quick_rule(monitor), monitor)[0][-1].mean

        return Level(self._first.steps, 0.0, 0.0, price)

    def quick_rule(self, monitor: Monitor) -> FittedRule:
        self._quick = self._quick or fit_rule(self.course, QUICK_FITTING, self.task.method.seed, monitor)
        return self._quick

    def error(self, estimates: list[float], quick: bool) -> float:
        last = self.brackets[len(estimates) - 1]
        return (last.end("holder") + last.end("issuer")) / 2

    def bands(self) -> dict[str, tuple[Estimate, ...]]:
        if not self.brackets:
            return {}
        last = self.brackets[max(self.brackets)]
        sides = {
            ("upper", "lower")[party == "issuer"]: gains.mean() * (1, -1)[party == "issuer"]
            for party, gains in last.gains.items()
        }
        return {
            name: tuple(each._replace(mean=each.mean + gain) for each in last.values)
            for name, gain in ({"replay": 0.0} | sides).items()
        }

    def _value(self, paths: int, rule: FittedRule, monitor: Monitor) -> tuple[tuple[Estimate, ...], float]:
        sampler = self._sampler(paths, rule)
        return tuple(sampler.estimates(monitor, at_once=self._lent or paths < PRICING)), sampler.bias or 0.0

    def _price(self, index: int, monitor: Monitor) -> float:
        fitting, pricing, outer, inner = self._sizes(index)
        if self._lent:
            lent = self.brackets[index]
            return self._value(pricing, lent.rule.on(self.task.market), monitor)[0][-1].mean + lent.offset
        seed = self.task.method.seed
        # The same paths would give the same rule again.
        before = self.brackets.get(index - 1) if index and self._sizes(index - 1)[0] == fitting else None
        rule, gains = before.rule if before else fit_rule(self.course, fitting, seed, monitor), {}
        try:
            gains = {
                each: Deviations(self.course, rule, each, inner, seed, monitor).gains(outer)
                for each in self.parties
                if outer
            }
        except TooManyStates:
            self.bounded = False
        found = self.brackets[index] = Bracket(rule, *self._value(pricing, rule, monitor), gains)
        self.standard_error = found.value.standard_error
        return found.value.mean + found.offset


def plan(task: Task, cause: str = "") -> Plan:
    """The plan for a contract with choices. `cause` is why `auto` chose it."""
    program = task.as_program()
    if not program.claim.early_exercise:
        raise fault("method.algorithm", "Nobody has a choice, so there is no rule to fit. Use auto or quasi_mc.")
    scheme = Regression(program)
    refine = refinement.plan(program, scheme)

    def run(monitor: Monitor) -> Run:
        done = refine(monitor)
        if not scheme.brackets:
            return done._replace(rule=scheme.quick_rule(monitor))
        last = scheme.brackets[max(scheme.brackets)]
        notes = [BOTH] * (len(last.gains) == 2) if last.gains else [NO_BOUND.format(_WITH_NO_BOUND[scheme.parties])]
        reason = (
            f"{cause}, so choices were made by regression. " * bool(cause)
            + f"The fitted rule is worth {last.value.mean:.6g}."
        )
        if last.gains:
            low, high = last.value.mean - last.end("issuer"), last.value.mean + last.end("holder")
            reason += f" {BRACKET} {low:.6g} and {high:.6g}."
        return done._replace(rule=last.rule).noting(*notes, reason=reason)

    return run
