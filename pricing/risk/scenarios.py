"""Prices, Greeks, and profit and loss over many scenarios of one case."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import NamedTuple

import numpy as np

from pricing.case.reading import Case
from pricing.engines.refinement import QUICK_TOLERANCE
from pricing.engines.task import Task
from pricing.errors import CaseError
from pricing.monitor import Monitor, Within
from pricing.risk.greeks import Greeks, greeks_of
from pricing.risk.inputs import Edits, Input, edited, scenario_edits
from pricing.solving import solve, task_of


class Range(NamedTuple):
    input: Input
    low: float
    high: float
    points: int

    @property
    def moves(self) -> list[float]:
        moves = np.linspace(self.low, self.high, self.points)
        return np.unique(np.round(moves, 0 if self.input.about.kind == "whole" else 9) + 0.0).tolist()


class Outcome(NamedTuple):
    """`gain` is over the unmoved case, with any cash received on the way. A refused scenario has a `problem`."""

    moves: tuple[float, ...]
    price: float = np.nan
    error: float = 0.0
    gain: float = np.nan
    greeks: Greeks | None = None
    problem: str = ""


def outcomes(
    case: Case,
    inputs: Sequence[Input],
    moves: Sequence[tuple[float, ...]],
    monitor: Monitor,
    *,
    greeks: bool = False,
    method: Callable[[Task], Task] = lambda task: task,
) -> Iterator[Outcome]:
    """One for each tuple of moves, as they finish. They use all cores, and prices a looser tolerance.

    `method` may change how each scenario is priced.
    """
    looser: Edits = {} if greeks else {"method.tolerance": max(case.method.tolerance, QUICK_TOLERANCE)}
    within = Within(monitor)

    def value(moved: tuple[float, ...]) -> Outcome:
        try:
            task = method(task_of(edited(case, scenario_edits(case, zip(inputs, moved, strict=True)) | looser)))
            run = solve(task, within)
            price, error = run.result.price, run.result.error or 1.96 * (run.result.standard_error or 0)
            return Outcome(moved, price, error, price + task.received, greeks_of(task, within, run) if greeks else None)
        except CaseError as refusal:
            return Outcome(moved, problem=" ".join(each.text for each in refusal.problems))

    base = value((0.0,) * len(inputs))
    pool = ThreadPoolExecutor(os.cpu_count(), "scenario")
    try:
        for done, future in enumerate(as_completed([pool.submit(value, each) for each in moves]), 1):
            monitor.progress(done / len(moves))
            outcome = future.result()
            yield outcome._replace(gain=outcome.gain - base.gain)
    finally:
        pool.shutdown(cancel_futures=True)


def grid(across: Range, down: Range) -> list[tuple[float, ...]]:
    """Every pair of moves, the smallest first, so that the map fills from today's case outwards."""

    def size(moves: tuple[float, ...]) -> float:
        return max(abs(move) / (each.high - each.low or 1) for move, each in zip(moves, (across, down), strict=True))

    return sorted(((x, y) for x in across.moves for y in down.moves), key=size)
