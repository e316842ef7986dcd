"""How a trade with no choices ends: where, when and by which event, and what it has paid by then.

The figures are those of simulated paths of the model, and so are risk-neutral chances, not forecasts.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pricing.engines.simulation.paths import ModelPaths, Visit
from pricing.engines.task import Task
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Ints, Matrix
from pricing.numerics.timegrid import pieces, subdivide
from pricing.programs import machine
from pricing.programs.timeline import Paths, Timeline
from pricing.studies.axis import Axis

# The steps that all paths take together, and the most paths. A rough study has the second of each.
POINTS, MOST_PATHS = (1_200_000, 120_000), (20_000, 3000)
LEAST_STEPS, DRAWN_PATHS = (48, 12), 6
MATURITY, WORTHLESS = "Maturity", "Pays nothing"


class Mark(NamedTuple):
    """Where each path first met a condition that it remembers, such as a knock-in. NaN is never."""

    name: str
    times: Floats
    heights: Floats


class Endings(NamedTuple):
    """Each path's `kind` of ending, as a place in `names`, its time and height then, and the cash that it has `paid`.

    The first `early` names are those of events that end the contract. `drawn` has a few whole paths, as columns of
    heights at `grid`.
    """

    names: list[str]
    early: int
    kinds: Ints
    times: Floats
    heights: Floats
    paid: Floats
    marks: list[Mark]
    grid: Floats
    drawn: Matrix

    @property
    def chances(self) -> dict[str, float]:
        counts = np.bincount(self.kinds, minlength=len(self.names))
        return {name: count / self.kinds.size for name, count in zip(self.names, counts.tolist(), strict=True) if count}

    @property
    def expected_life(self) -> float:
        return float(self.times.mean())

    @property
    def largest_error(self) -> float:
        """Half the 95% band of an even chance."""
        return 0.98 / self.kinds.size**0.5

    def by_date(self, most: int) -> tuple[Floats, Matrix]:
        """Dates, and the chance of each kind of ending on each. More than `most` dates are gathered into as many."""
        dates, which = np.unique(self.times, return_inverse=True)
        if dates.size > most:
            dates = self.grid[-1] * np.arange(1, most + 1) / most
            which = np.searchsorted(dates, self.times - 1e-9).clip(max=most - 1)
        counts = np.bincount(self.kinds * dates.size + which, minlength=len(self.names) * dates.size)
        return dates, counts.reshape(-1, dates.size) / self.kinds.size


@lru_cache(2)
def _noises(steps: int, lanes: int, seed: int) -> Matrix:
    """In opposite pairs. They are kept, since a slider asks for the same ones again and again."""
    half = np.random.default_rng(seed).standard_normal((steps, lanes // 2), np.float32)
    return np.hstack([half, -half])


def endings(task: Task, monitor: Monitor, *, rough: bool = False) -> Endings:
    program, market, seed = task.claim.as_program(task.market), task.market, task.method.seed
    times = subdivide(program.dates, pieces(program.dates, program.maturity / LEAST_STEPS[rough]))
    lanes = 2 * (max(min(POINTS[rough] // times.size, MOST_PATHS[rough]), 200) // 2)
    record, axis, drawn = _Record(Timeline(program, times), lanes), Axis("S" in market.observables), []
    for at in ModelPaths(market, record.timeline).visits(
        _noises(times.size - 1, lanes, seed), np.random.default_rng(seed)
    ):
        monitor.progress(at.step / times.size)
        record.see(at)
        drawn += [] if at.within else [market.spots(at.factors[:DRAWN_PATHS], times[at.step])]

    def heights(steps: Ints, factors: Floats) -> Floats:
        found = np.full(lanes, np.nan)
        for step in np.unique(steps[steps >= 0]):
            found[steps == step] = axis.height(market.spots(factors[steps == step], times[step]))
        return found

    marks = [
        Mark(name, np.where(steps < 0, np.nan, times[steps]), heights(steps, factors))
        for name, (steps, factors) in record.marks.items()
    ]
    names, kinds = [*record.enders, MATURITY, WORTHLESS], record.kinds
    kinds[(kinds == len(record.enders)) & (record.paid == 0)] += 1
    for mark in marks:
        kinds[(kinds == len(record.enders)) & ~np.isnan(mark.times)] = len(names)
        names.append(f"{MATURITY}, after {mark.name.lower()}")
    ended = times[record.steps], heights(record.steps, record.factors)
    return Endings(names, len(record.enders), kinds, *ended, record.paid, marks, times, axis.height(np.array(drawn)))


class _Record:
    """For each path, the last step and factor at which it was alive, and the place in `enders` of what ended it."""

    def __init__(self, timeline: Timeline, lanes: int) -> None:
        events, self.timeline, self.paths = timeline.program.events, timeline, Paths(timeline, lanes)
        self.enders = list(dict.fromkeys(each.title for each in events if each.end))
        self.marks = {each.title: (np.full(lanes, -1), np.zeros(lanes)) for each in events if each.is_flag}
        self.kinds, self.steps = np.full(lanes, len(self.enders)), np.full(lanes, timeline.times.size - 1)
        self.factors, self.paid = np.zeros(lanes), np.zeros(lanes)

    def see(self, at: Visit) -> None:
        paths, timeline = self.paths, at.within or self.timeline
        if at.step == self.timeline.times.size - 1:
            self.factors[paths.alive] = at.factors[paths.alive]
        if not (day := timeline.days[at.step]).events:
            return
        goes_on, states, cash = paths.passage(at.step, at.observed, at.within)
        if any(each.end or each.is_flag for each in day.events):
            effects, ending = (
                machine.execute(day.effects(), timeline.constants[at.step], paths.states, at.observed),
                paths.alive & ~goes_on,
            )
            for event, effect in zip(day.events, effects, strict=True):
                if event.end and (here := ending & (effect != 0)).any():
                    self.kinds[here], self.steps[here], self.factors[here] = (
                        self.enders.index(event.title),
                        at.step,
                        at.factors[here],
                    )
                elif event.is_flag:
                    steps, factors = self.marks[event.title]
                    here = paths.alive & (effect != 0) & (steps < 0)
                    steps[here], factors[here] = at.step, at.factors[here]
        self.paid += cash.sum(axis=0) * paths.alive
        paths.states, paths.alive = states, paths.alive & goes_on
