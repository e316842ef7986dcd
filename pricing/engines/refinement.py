"""Refine, extrapolate, and estimate the error from what the refinements show."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from operator import call
from typing import NamedTuple, Self

import numpy as np

from pricing.engines.error_estimate import LEAST_QUICK_ERROR, error_of
from pricing.engines.simulation.sampler import Estimate
from pricing.engines.sweep import Sweep
from pricing.engines.task import Plan, Refined, Run, Task
from pricing.monitor import SLICE_WORK, Monitor, Within
from pricing.numerics.compiled import Floats, clock
from pricing.numerics.cores import on_all_cores
from pricing.numerics.timegrid import pieces, subdivide
from pricing.result import Result

# A level past the first two is run only within these: some seconds of work, in state updates.
WORK_BUDGET = 1.5e9
MEMORY_BUDGET = 1e8
MOST_LEVELS = 14
# Below this deviation of the last factor, a price moves by less than the default tolerance's floor.
NEGLIGIBLE_DEVIATION = 2e-7
# From this tolerance up, three levels may end a refinement where it would otherwise take four.
QUICK_TOLERANCE = 2e-3


def is_certain(task: Task) -> bool:
    """Whether the stock moves too little by maturity to change the price."""
    return bool(task.market.volatility * math.sqrt(task.claim.maturity) < NEGLIGIBLE_DEVIATION)


@dataclass(slots=True)
class Level:
    """One run of a scheme. `continuation` gives today's continuation value. `truncation` bounds what is left out."""

    steps: int
    work: float
    memory: float
    continuation: Callable[[Monitor], float]
    sweep: Callable[[], Sweep] | None = None
    truncation: float = 0.0


class SolvedBoundary(NamedTuple):
    """The spot at which the holder exercises, from today to maturity. That is done above it if `above`."""

    times: Floats
    spots: Floats
    above: bool


class Scheme(ABC):
    """A method as a sequence of levels, each of which refines the time steps, state grid and truncation together.

    Where steps double, `orders` are the known powers of the step in the error.
    """

    algorithm: str
    lattice: str | None = None
    orders: tuple[float, ...] = ()
    # How many changes between levels it takes to judge the error: 1 if each level gains digits, and 2 if even the first
    # converge regularly. One is enough for a cautious estimate if the first levels are `fine` already.
    window, fine = 3, False
    # Whether it meets so many kinks that a small change says little.
    erratic = False
    # The attributes that fix its time steps.
    choices: tuple[str, ...] = ()
    # Whether its price is too rough in the inputs for a short difference, as a grid's is.
    rough = False
    # The part of the usual step by which Greeks move its inputs. A very smooth price allows a shorter one.
    step_factor = 1.0
    # How many levels before the first it can run, for a picture of its convergence.
    coarser_levels = 0
    # Whether its first two levels cost about the same and share nothing, and so can take a core each.
    paired = False
    # A derivative is noisier than a price, and takes any further levels that cost less than this.
    derivative_work = 0.0
    # The standard error of its last level, if it simulates.
    standard_error: float | None = None

    def on(self, task: Task) -> Self:
        """The scheme for a slightly different task, on this one's time steps."""
        other = type(self)(task)  # type: ignore[call-arg]
        vars(other).update({name: getattr(self, name) for name in self.choices})
        return other

    @abstractmethod
    def level(self, index: int) -> Level: ...

    def today(self, task: Task) -> Callable[[float], float]:
        """The price, as a function of what a level gives."""
        return task.today()

    def preview(self) -> Level | None:
        """Something quick to show, where even the first level is slow."""
        return None

    def bands(self) -> dict[str, tuple[Estimate, ...]]:
        """The running estimates of any rule followed along paths, by the names that the Monte Carlo panel knows."""
        return {}

    def boundary(self) -> SolvedBoundary | None:
        """The exercise boundary, if the scheme solves for it."""
        return None

    def error(self, estimates: list[float], quick: bool) -> float | None:
        """The last estimate's error, or None if there are too few levels to tell."""
        if len(estimates) > self.window:
            return error_of(estimates, self.window, cautious=self.erratic)
        if self.fine and len(estimates) > 1:
            return error_of(estimates, self.window, cautious=True)
        if quick and len(estimates) > 2:
            return max(error_of(estimates, self.window, cautious=True), LEAST_QUICK_ERROR * abs(estimates[-1]))
        return None


class Refinement(NamedTuple):
    """A finished refinement: what it priced, how, and what each level gave. It can price a moved task likewise."""

    task: Task
    scheme: Scheme
    values: tuple[float, ...]

    def continuation(self, depth: int) -> float:
        """The estimate after so many levels."""
        return extrapolate(list(self.values[:depth]), self.scheme.orders)

    def deepened(self, monitor: Monitor) -> "Refinement":
        scheme, values = self.scheme.on(self.task), list(self.values)
        while (level := scheme.level(len(values))).work <= scheme.derivative_work:
            values.append(level.continuation(monitor))
        return self._replace(values=tuple(values))

    def repeated(self, task: Task, depth: int, monitor: Monitor) -> float:
        """The same estimate for a slightly different task, on the same grids or paths, so that the errors cancel."""
        scheme = self.scheme.on(task)
        levels = range(max(depth - len(scheme.orders) - 1, 0), depth)
        return extrapolate([scheme.level(index).continuation(monitor) for index in levels], scheme.orders)


def halved_times(dates: Floats, longest: float, index: int) -> Floats:
    """Steps of at most `longest`, halved `index` times. A gap that is all but nothing stays whole."""
    halved = pieces(dates, longest) * 2**index
    return subdivide(dates, np.where(np.diff(dates) < longest / 2**12, 1, halved))


def target(task: Task, price: float) -> float:
    return task.method.tolerance * max(abs(price), 0.01 * task.scale)


def extrapolate(values: list[float], orders: tuple[float, ...]) -> float:
    """Richardson's rule on the last values, for as many orders as they allow."""
    column = values[-len(orders) - 1 :]
    for order in orders[: len(column) - 1]:
        column = [fine + (fine - coarse) / (2**order - 1) for coarse, fine in pairwise(column)]
    return column[-1]


def plan(task: Task, scheme: Scheme) -> Plan:
    first = scheme.level(0)
    task.check_memory(first.memory, "method.memory_gb", "Use fewer dates")
    return lambda monitor: _refine(task, scheme, first, monitor)


def _refine(task: Task, scheme: Scheme, level: Level, monitor: Monitor) -> Run:
    # The continuation value is what converges smoothly: near the exercise boundary, every coarse level would
    # agree on exercising today, and so claim an error of zero.
    values: list[float] = []
    estimates: list[float] = []
    levels: list[Refined] = []
    sweeps = []
    today, started = scheme.today(task), clock()
    hurried = level.work > monitor.most_work
    if (monitor.shows_rough_prices or hurried) and level.work > 3 * SLICE_WORK and (preview := scheme.preview()):
        result = Result(price=today(preview.continuation(monitor)), algorithm=scheme.algorithm, steps=preview.steps)
        if hurried:
            return Run(result)
        monitor.rough(result)
    ahead = _side_by_side(scheme, level, monitor)
    for index in range(1, MOST_LEVELS + 1):
        values.append(ahead.pop(0) if ahead else level.continuation(monitor))
        estimates.append(extrapolate(values, scheme.orders))
        price, error = today(estimates[-1]), scheme.error(estimates, task.method.tolerance >= QUICK_TOLERANCE)
        sweeps += [level.sweep] if level.sweep else []
        if error is not None:
            rounding = 1e-10 * max(abs(price), task.scale)
            error = (
                max(abs(today(estimates[-1] + side * error) - price) for side in (-1, 1)) + level.truncation + rounding
            )
        levels.append(Refined(level.steps, price, clock() - started, today(values[-1]), error))
        result = Result(
            price=price,
            error=error,
            standard_error=scheme.standard_error,
            algorithm=scheme.algorithm,
            lattice=scheme.lattice,
            steps=level.steps,
        )
        if not math.isfinite(estimates[-1]):
            return Run(replace(result, price=math.nan))
        if error is not None and error <= target(task, price):
            break
        level = scheme.level(index)
        if level.work > monitor.most_work or (index > 1 and monitor.most_work < math.inf):
            break
        over_budget = level.work > WORK_BUDGET or level.memory > MEMORY_BUDGET
        if index == MOST_LEVELS or level.memory > task.method.memory_gb * 1e9 or (index > 1 and over_budget):
            result = _short_of(result, target(task, price), estimates)
            break
        monitor.rough(result)
    return Run(result, None, tuple(sweeps), tuple(levels), refinement=Refinement(task, scheme, tuple(values)))


def _side_by_side(scheme: Scheme, first: Level, monitor: Monitor) -> list[float]:
    """The first two levels' values, if they are long enough to be worth a thread. No error is known without both."""
    if not scheme.paired or first.work < SLICE_WORK or monitor.most_work < math.inf:
        return []
    if first.memory + (second := scheme.level(1)).memory > MEMORY_BUDGET:
        return []
    jobs = partial(first.continuation, Within(monitor)), partial(second.continuation, monitor)
    return on_all_cores(call, jobs)


def _short_of(result: Result, target: float, estimates: list[float]) -> Result:
    if result.error is None:
        # Too few levels fitted for the usual estimate. After only one, nothing is known.
        result = replace(result, error=6 * float(np.ptp(estimates)) or abs(result.price))
    return noting_a_miss(result, target)


def noting_a_miss(result: Result, target: float) -> Result:
    assert result.error is not None
    if result.error <= target:
        return result
    note = f"The tolerance is out of reach within the budget: the error is {result.error:.3g}, not {target:.3g}."
    return replace(result, warnings=(note,))
