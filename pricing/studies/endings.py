"""How a trade ends: where, when and by which event, and what it has paid by then.

The figures are those of simulated paths of the model, and so are risk-neutral chances, not forecasts.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pricing.engines.regression.rule import FittedRule
from pricing.engines.simulation.paths import ModelPaths, Visit
from pricing.engines.task import Task
from pricing.monitor import Monitor
from pricing.numerics.compiled import Flags, Floats, Ints, Matrix
from pricing.numerics.timegrid import pieces, subdivide
from pricing.programs import machine
from pricing.programs.program import HOLDER_ACTS, ISSUER_ACTS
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
        """Dates, and the chance of each kind of ending on each. More than `most` dates are gathered into fewer."""
        dates, which = np.unique(self.times, return_inverse=True)
        if dates.size > most:
            # Each takes in as many dates as the next, since one with a date more would stand out as a spike.
            maturity, gap = self.grid[-1], np.median(np.diff(dates))
            width = gap * np.ceil(maturity / most / gap - 1e-9)
            dates = maturity - width * np.arange(np.ceil(maturity / width - 1e-9))[::-1]
            which = np.searchsorted(dates, self.times - 1e-9).clip(max=dates.size - 1)
        return dates, self._chances(which, dates.size)

    def by_payment(self, bins: int) -> tuple[Floats, Matrix]:
        """The middles of ranges of cash, and the chance of each kind of ending in each. The far tails are left out."""
        middles, which = self._bins(bins)
        return middles, self._chances(which + 1, bins + 2)[:, 1:-1]

    def payments(self, bins: int) -> list[tuple[float, float]]:
        """The mean cash and the chance of each range that a path falls in, and of the far tails."""
        which = self._bins(bins)[1]
        return [(float(self.paid[which == at].mean()), float((which == at).mean())) for at in np.unique(which)]

    def _bins(self, bins: int) -> tuple[Floats, Ints]:
        """The ranges' middles, and each path's range. The far tails are -1 and `bins`."""
        low, high = np.quantile(self.paid, [0.002, 0.995])
        if high - low > 1e-9 * abs(high):
            # The first range ends at the least payment, so that paying nothing is not mixed with paying a little.
            tops = np.linspace(low, high, bins)
        else:
            tops = low + np.linspace(-1, 1, bins) * (abs(low) or 1) / 10
        width = tops[1] - tops[0]
        return tops - width / 2, np.ceil((self.paid - tops[0]) / width - 1e-9).clip(-1, bins).astype(int)

    def _chances(self, which: Ints, groups: int) -> Matrix:
        counts = np.bincount(self.kinds * groups + which, minlength=len(self.names) * groups)
        return counts.reshape(-1, groups) / self.kinds.size


@lru_cache(2)
def _noises(shape: tuple[int, ...], lanes: int, seed: int) -> Floats:
    """Antithetic normal noises. They are cached, since a slider asks for the same ones again and again."""
    half = np.random.default_rng(seed).standard_normal((*shape, lanes // 2), np.float32)
    return np.concatenate([half, -half], axis=-1)


# From some paths' factors and a time: their heights on a plot.
Heights = Callable[[Floats, float], Floats]


def endings(
    task: Task,
    monitor: Monitor,
    *,
    rough: bool = False,
    heights: Heights | None = None,
    rule: FittedRule | None = None,
    watch: Callable[[float, Floats], None] | None = None,
) -> Endings:
    """Simulate how the trade ends.

    Any choices are made by the `rule`. `watch` is shown the time and the factors of each step.
    """
    program, market, seed = task.claim.as_program(task.market), task.market, task.method.seed
    times = subdivide(program.dates, pieces(program.dates, program.maturity / LEAST_STEPS[rough]))
    lanes = 2 * (max(min(POINTS[rough] // times.size, MOST_PATHS[rough]), 200) // 2)
    axis = Axis("S" in market.observables)
    heights = heights or (lambda factors, time: axis.height(market.spots(factors, time)))
    record, drawn = _Record(Timeline(program, times), lanes, heights, rule), []
    noises = _noises((times.size - 1, *market.drivers), lanes, seed)
    for at in ModelPaths(market, record.timeline).visits(noises, np.random.default_rng(seed)):
        monitor.progress(at.step / times.size)
        record.see(at)
        if not at.within:
            drawn.append(heights(at.factors[..., :DRAWN_PATHS], times[at.step]))
            if watch:
                watch(times[at.step], at.factors)
    marks = [Mark(name, *each) for name, each in record.marks.items()]
    names, kinds = [*record.enders, MATURITY, WORTHLESS], record.kinds
    kinds[(kinds == len(record.enders)) & (record.paid == 0)] += 1
    for mark in marks:
        kinds[(kinds == len(record.enders)) & ~np.isnan(mark.times)] = len(names)
        names.append(f"{MATURITY}, after {mark.name.lower()}")
    return Endings(
        names, len(record.enders), kinds, record.times, record.heights, record.paid, marks, times, np.array(drawn)
    )


class _Record:
    """Each path's last time and height alive, and the place in `enders` of what ended it."""

    def __init__(self, timeline: Timeline, lanes: int, heights: Heights, rule: FittedRule | None) -> None:
        events, self.timeline, self.paths = timeline.program.events, timeline, Paths(timeline, lanes)
        self._heights, self._rule = heights, rule
        self.enders = list(dict.fromkeys(each.title for each in events if each.end))
        self.marks = {each.title: np.full((2, lanes), np.nan) for each in events if each.is_flag}
        self.kinds, self.times = np.full(lanes, len(self.enders)), np.full(lanes, timeline.times[-1])
        self.heights, self.paid = np.zeros(lanes), np.zeros(lanes)

    def see(self, at: Visit) -> None:
        paths, timeline, time = self.paths, at.within or self.timeline, self.timeline.times[at.step]
        if at.step == self.timeline.times.size - 1:
            self.heights[paths.alive] = self._heights(at.factors[..., paths.alive], time)
        if not (day := timeline.days[at.step]).events:
            return
        goes_on, states, cash = paths.passage(at.step, at.observed, at.within)
        if any(each.end or each.is_flag for each in day.events):
            effects = machine.execute(day.effects(), timeline.constants[at.step], paths.states, at.observed)
            for event, effect in zip(day.events, effects, strict=True):
                if event.end:
                    self._end(event.title, paths.alive & ~goes_on & (effect != 0), at)
                elif event.is_flag:
                    times, heights = self.marks[event.title]
                    if (here := paths.alive & (effect != 0) & np.isnan(times)).any():
                        times[here], heights[here] = time, self._heights(at.factors[..., here], time)
        if self._rule and day.has_choices:
            seen = self._rule.variables.of_the_market(self._rule.market, at.factors)
            decided = self._rule.decide(timeline, at.step, paths.states, at.observed, seen)
            goes_on, states, cash = decided.exits >= 0, decided.states, decided.cash
            for event in (each for each in day.events[::-1] if each.choice and each.end):
                code = HOLDER_ACTS if event.choice == "holder" else ISSUER_ACTS
                self._end(event.title, paths.alive & ~goes_on & (decided.actions == code), at)
        self.paid += cash.sum(axis=0) * paths.alive
        paths.states, paths.alive = states, paths.alive & goes_on

    def _end(self, title: str, here: Flags, at: Visit) -> None:
        if here.any():
            self.kinds[here], self.times[here] = self.enders.index(title), (time := self.timeline.times[at.step])
            self.heights[here] = self._heights(at.factors[..., here], time)
