"""The numbers that a lesson can ask of a case."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pricing.engines.papers.moritsch_pflug.limited import short_paths
from pricing.engines.papers.moritsch_pflug.polynomial import lattice_for
from pricing.engines.task import Task
from pricing.errors import CaseError
from pricing.models.stock import Stock
from pricing.monitor import Monitor
from pricing.programs.structures.note import Note
from pricing.solving import solve
from pricing.studies.boundaries import boundaries
from pricing.studies.trace import Trace, trace
from pricing.teaching.differences import zero_strike_by_differences

MOST_DIFFERENCE_STEPS = 400


def _traced(task: Task, monitor: Monitor) -> Trace:
    return trace(task, solve(task, monitor), monitor, replayed=False)


def _seconds(task: Task, monitor: Monitor) -> float:
    """The time of a second run, since a first may load its kernels."""
    solve(task, monitor)
    return solve(task, monitor).result.seconds


def _paths(task: Task, monitor: Monitor) -> float:
    lattice = task.lattice(1)
    return float(np.float64(lattice.branches) ** lattice.steps)


def _early_exercise(task: Task, monitor: Monitor) -> float:
    """The part of all states before maturity in which the holder exercises, the lattice's far edges aside."""
    slices = [each for each in _traced(task, monitor).slices[:-1] if each.exercisable]
    return float(
        sum(np.nansum(each.share * each.states * (each.probability > 1e-12)) for each in slices)
        / max(sum(each.states.sum() for each in slices), 1)
    )


def _boundary(task: Task, monitor: Monitor) -> float:
    """The spot at which the holder begins to exercise, half way to maturity."""
    record = _traced(task, monitor)
    if not (curves := boundaries(record)):
        raise CaseError("This contract has no exercise boundary in the spot alone.")
    _, times, heights, *_ = max(curves, key=lambda each: each.times.size)
    return float(record.axis.level(np.interp(task.claim.maturity / 2, times, heights)))


def _short_paths(task: Task[Any, Any], monitor: Monitor) -> float:
    if not isinstance(task.claim, Note):
        raise CaseError("Only a rate note has windows.")
    return round(short_paths(task.claim, lattice_for(task)))


def _differences(task: Task, monitor: Monitor) -> float:
    steps = task.method.steps or 0
    if not isinstance(task.market, Stock) or not task.market.constant or not 0 < steps <= MOST_DIFFERENCE_STEPS:
        raise CaseError(f"The scheme needs a stock with constant inputs, and 1 to {MOST_DIFFERENCE_STEPS} steps.")
    return zero_strike_by_differences(task.market, steps)


MEASURES: dict[str, Callable[[Task, Monitor], float]] = {
    "price": lambda task, monitor: solve(task, monitor).result.price,
    "standard_error": lambda task, monitor: solve(task, monitor).result.standard_error or 0.0,
    "seconds": _seconds,
    "paths": _paths,
    "nodes": lambda task, _: float(task.lattice(1).layout().widths.sum()),
    "states": lambda task, monitor: float(_traced(task, monitor).slices[-1].states.sum()),
    "early_exercise": _early_exercise,
    "boundary": _boundary,
    "short_paths": _short_paths,
    "differences": _differences,
}
