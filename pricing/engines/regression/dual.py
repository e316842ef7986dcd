"""How much one party could gain over a rule, at the most, while the other keeps to it.

On each date, a choice's *advantage* is what it is worth if the rule is followed afterwards, less what the rule's own
choice is worth. Inner paths measure both. No strategy gains more than the best sum of advantages that could be had with
the whole path known, so the mean of that sum is a bound. For a right to stop it is Andersen and Broadie's duality gap.
The inner paths' noise can only widen it.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from pricing.engines.regression.rule import FittedRule
from pricing.engines.simulation.paths import ModelPaths, Visit
from pricing.models.model import Since
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Ints, Matrix
from pricing.numerics.cores import on_all_cores
from pricing.programs.program import Formula, Program
from pricing.programs.timeline import Paths, Timeline

# The most states that are followed along one path, on average, and the inner paths of one batch.
MOST_STATES, BATCH, MOST_BATCH_POINTS = 24, 8192, 2**19


class TooManyStates(Exception):
    """The choices lead to too many states for each to be followed."""


class _Branches(NamedTuple):
    """Ways that the party could have come: each on an outer path, in a state, with its sum of advantages."""

    paths: Ints
    states: Matrix
    gains: Floats


def _commanded(program: Program, party: str) -> tuple[Program, list[int]]:
    """The program in which a flag, and no comparison of values, makes each of the party's choices; and their places."""
    places = [index for index, each in enumerate(program.events) if each.choice == party]
    events = list(program.events)
    for index in places:
        when = events[index].when or Formula("1")
        events[index] = replace(events[index], choice="", when=when._replace(text=f"_acts_{index} and ({when.text})"))
    flags = {f"_acts_{each}": 0.0 for each in places}
    return replace(program, events=tuple(events), state={**program.state, **flags}), places


class Deviations:
    def __init__(
        self, course: ModelPaths, rule: FittedRule, party: str, inner: int, seed: int, monitor: Monitor
    ) -> None:
        self.course, self.rule, self.inner, self.monitor = course, rule, inner, monitor
        self.timeline, self.sign = course.timeline, 1 if party == "holder" else -1
        program, self._places = _commanded(self.timeline.program, party)
        self._commanded, self._generator = Timeline(program, self.timeline.times), np.random.default_rng([seed, 2])
        self._commanded.live = self.timeline.live

    def gains(self, outer: int) -> Floats:
        """The best sum on each of so many paths."""
        course, timeline, generator = self.course, self.timeline, self._generator
        noises = course.random_noises(outer, generator)
        best, branches = np.zeros(outer), _Branches(np.arange(outer), timeline.start(outer), np.zeros(outer))
        for at in course.visits(noises, generator):
            if not branches.paths.size:
                break
            if (day := (at.within or timeline).days[at.step]).has_choices:
                goes_on, branches = self._branch_out(at, branches)
            elif day.events:
                paths = Paths(timeline, branches.paths.size)
                paths.states = branches.states
                goes_on, states, _ = paths.passage(at.step, at.observed[:, branches.paths], at.within)
                branches = branches._replace(states=states)
            else:
                continue
            np.maximum.at(best, branches.paths[~goes_on], branches.gains[~goes_on])
            branches = _merged(_Branches(*(each[..., goes_on] for each in branches)))  # type: ignore[arg-type]
            if branches.paths.size > MOST_STATES * outer:
                raise TooManyStates
        np.maximum.at(best, branches.paths, branches.gains)
        return best

    def _branch_out(self, at: Visit, branches: _Branches) -> tuple[np.ndarray, _Branches]:
        """Each branch under the rule's choice, and under every other."""
        timeline, market, step, paths = self.timeline, self.course.market, at.step, branches.paths
        factors, count = at.factors[..., paths], len(branches.states)
        seen = self.rule.variables.of_the_market(market, factors)
        ways = [self.rule.decide(timeline, step, branches.states, at.observed[:, paths], seen)]
        observed = self._commanded.observe(market, step, factors, at.before[..., paths])
        today = {each.essence for each in timeline.days[step].events}
        open_now = [timeline.program.events[each].essence in today for each in self._places]
        for flags in product(*([0.0, 1.0] if each else [0.0] for each in open_now)):
            states = np.vstack([branches.states, np.outer(flags, np.ones(paths.size))])
            ways.append(self.rule.decide(self._commanded, step, states, observed, seen))
        goes_on = np.array([each.exits >= 0 for each in ways])
        states = np.array([each.states[:count] for each in ways]) * goes_on[:, None]
        survivals = np.exp(-timeline.program.spreads * timeline.times[step])
        values = np.array([survivals @ each.cash for each in ways])
        # Where every way leads to the same state, what comes later cancels.
        differs = ((goes_on != goes_on[0]) | (states != states[0]).any(axis=1)).any(axis=0)
        way, lane = np.nonzero(goes_on & differs)
        if way.size and step < timeline.times.size - 1:
            starts, which = np.unique(np.column_stack([paths[lane], states[way, :, lane]]), axis=0, return_inverse=True)
            values[way, lane] += self._continuations(at, starts[:, 0].astype(np.int64), starts[:, 1:].T)[which.ravel()]
        discounts = np.broadcast_to(at.discounts, at.observed.shape[1:])[paths]
        gains = branches.gains + self.sign * discounts * (values - values[0])
        return goes_on.ravel(), _Branches(np.tile(paths, len(ways)), np.hstack([*states]), gains.ravel())

    def _continuations(self, at: Visit, paths: Ints, states: Matrix) -> Floats:
        """Continuation values by inner paths under the rule. One outer path's states share theirs, so noise cancels."""
        course, inner = self.course, self.inner
        scrambles = self._generator.integers(0, 2**62, (at.observed.shape[1],))[paths]
        points = (course.variances.size - at.step) * int(np.prod(course.market.drivers))
        group = max(min(BATCH, MOST_BATCH_POINTS // points) // inner, 1)

        def batch(first: int) -> Floats:
            self.monitor.progress(None)
            own = slice(first, first + group)
            noises = course.sobol_noises(scrambles[own], 0, inner, at.step)
            since = Since(at.step, at.factors[..., paths[own]].repeat(inner, axis=-1))
            generator = np.random.default_rng(scrambles[first])
            values = course.values(noises, generator, self.rule, (since, states[:, own].repeat(inner, axis=1)))
            return values.reshape(-1, inner).mean(axis=1)

        return np.concatenate(on_all_cores(batch, range(0, paths.size, group)))


def _merged(branches: _Branches) -> _Branches:
    """The branch that has gained most, of those on each path in each state."""
    order = np.argsort(-branches.gains, kind="stable")
    keys = np.column_stack([branches.paths, *branches.states])[order]
    kept = order[np.unique(keys, axis=0, return_index=True)[1]]
    return _Branches(branches.paths[kept], np.ascontiguousarray(branches.states[:, kept]), branches.gains[kept])
