"""Prices, Greeks, and profit and loss over many scenarios of one case."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from pricing.case.reading import Case
from pricing.engines.ladder import Ladder
from pricing.engines.refinement import QUICK_TOLERANCE
from pricing.engines.task import Task
from pricing.errors import CaseError
from pricing.monitor import Monitor, Within
from pricing.risk.greeks import Greeks, greeks_of
from pricing.risk.inputs import Edits, Input, edited, scenario_edits
from pricing.solving import solve, task_of

Moves = tuple[float, ...]
SPOT = "market.spot"
# Spots further apart than this factor share too few paths to gain from one induction.
WIDEST_LADDER = 3
# Delta and gamma move the spot, usually by less than this factor.
GREEKS_ROOM = 1.15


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
    """One scenario's result.

    `gain` is over the unmoved case, with any cash received on the way. A refused scenario has a `problem`.
    """

    moves: Moves
    price: float = np.nan
    error: float = 0.0
    gain: float = np.nan
    greeks: Greeks | None = None
    problem: str = ""


def outcomes(
    case: Case,
    inputs: Sequence[Input],
    moves: Sequence[Moves],
    monitor: Monitor,
    *,
    greeks: bool = False,
    method: Callable[[Task], Task] = lambda task: task,
) -> Iterator[Outcome]:
    """The outcome of each tuple of moves, as they finish. They use all cores, and without Greeks a looser tolerance.

    `method` may change how each scenario is priced.
    """
    looser: Edits = {} if greeks else {"method.tolerance": max(case.method.tolerance, QUICK_TOLERANCE)}
    within, ladders = Within(monitor), dict[Moves, Ladder]()

    @cache
    def edits_of(moved: Moves) -> Edits:
        return scenario_edits(case, zip(inputs, moved, strict=True))

    def value(moved: Moves) -> Outcome:
        try:
            task = method(task_of(edited(case, edits_of(moved) | looser)))
            run = solve(replace(task, ladder=ladders.get(moved)), within)
            price, error = run.result.price, run.result.error or 1.96 * (run.result.standard_error or 0)
            return Outcome(moved, price, error, price + task.received, greeks_of(task, within, run) if greeks else None)
        except CaseError as refusal:
            return Outcome(moved, problem=" ".join(each.text for each in refusal.problems))

    base = value((0.0,) * len(inputs))
    if any(each.field == SPOT for each in inputs):
        with suppress(CaseError):
            ladders = shared_ladders(case, {each: edits_of(each) for each in moves}, GREEKS_ROOM if greeks else 1.0)
    pool = ThreadPoolExecutor(os.cpu_count(), "scenario")
    try:
        for done, future in enumerate(as_completed([pool.submit(value, each) for each in moves]), 1):
            monitor.progress(done / len(moves))
            outcome = future.result()
            yield outcome._replace(gain=outcome.gain - base.gain)
    finally:
        pool.shutdown(cancel_futures=True)


def shared_ladders(case: Case, scenarios: dict[Moves, Edits], room: float = 1.0) -> dict[Moves, Ladder]:
    """A ladder for each set of scenarios that differ in the spot alone, reaching a factor of `room` beyond them."""
    sets = defaultdict[str, dict[Moves, float]](dict)
    for moves, edits in scenarios.items():
        others = {field: value for field, value in edits.items() if field != SPOT}
        if spot := edits.get(SPOT, getattr(case.market, "spot", 0)):
            sets[repr(others)][moves] = spot
    ladders = dict[Moves, Ladder]()
    for spots in sets.values():
        low, high = min(spots.values()), max(spots.values())
        ladders |= dict.fromkeys(spots, Ladder(low / room, high * room)) if low < high <= WIDEST_LADDER * low else {}
    return ladders


def grid(across: Range, down: Range) -> list[Moves]:
    """Every pair of moves, the smallest first, so that the map fills from today's case outwards."""

    def size(moves: Moves) -> float:
        return max(abs(move) / (each.high - each.low or 1) for move, each in zip(moves, (across, down), strict=True))

    return sorted(((x, y) for x in across.moves for y in down.moves), key=size)
