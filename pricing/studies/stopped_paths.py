"""A few paths of the model, each of which stops where the lattice that is drawn would have someone act."""

from functools import cache
from typing import NamedTuple

import numpy as np

from pricing.engines.task import Task
from pricing.numerics.compiled import Floats, Matrix
from pricing.programs.ageing import EVERY_VARIABLE
from pricing.programs.machine import execute
from pricing.programs.timeline import Timeline
from pricing.studies.boundaries import Boundary
from pricing.studies.trace import Trace

# Where each path's Brownian motion ends, in deviations, so that some go each way.
ENDS = (-1.5, -0.7, 0.1, 0.8, 1.5)
FINE_STEPS = 2048


class StoppedPath(NamedTuple):
    """A path up to its end. `acts` says whether it ends in a choice, and `state` is then the one that is drawn."""

    times: Floats
    heights: Floats
    acts: bool
    state: float


@cache
def _brownian() -> Matrix:
    """The same motions on every grid, so that the paths hold still as the picture sharpens or an input moves."""
    moves = np.random.default_rng(11).standard_normal((len(ENDS), FINE_STEPS)) / FINE_STEPS**0.5
    moves += (ENDS - moves.sum(axis=1))[:, None] / FINE_STEPS
    return np.pad(np.cumsum(moves, axis=1), ((0, 0), (1, 0)))


def stopped_paths(task: Task, trace: Trace, curves: list[Boundary]) -> list[StoppedPath]:
    """The paths to draw.

    There are none if a choice does not end the contract, since a path would then go on in another state.
    """
    times, market, outline, lanes = trace.lattice.times, task.market, trace.outline, len(ENDS)
    parts, fine = times / times[-1], np.linspace(0, 1, FINE_STEPS + 1)
    noises = np.diff([np.interp(parts, fine, each) for each in _brownian()]).T / np.sqrt(np.diff(parts))[:, None]
    factors = np.array([each for each, *_ in market.walk(times, noises, lanes)])
    steps = np.array([at.step for at in trace.slices])
    states, lives = np.zeros(factors.shape), np.full(lanes, times.size - 1)
    if outline.state or outline.monitored or not outline.gain:
        program = task.claim.as_program(market, trace.lattice)
        if any(each.choice and not each.end for each in program.events):
            return []
        _run(Timeline(program, times), task, trace, factors, states, lives)
    spots = np.array([market.spots(factors[step], times[step]) for step in steps.tolist()])
    heights, acts = trace.axis.height(spots), np.zeros(spots.shape, bool)
    for index, at in enumerate(trace.slices[:-1]):
        if at.exercisable and at.states.any():
            alive = np.flatnonzero(at.states)
            nodes = alive[np.abs(trace.axis.height(at.spots[alive]) - heights[index][:, None]).argmin(axis=1)]
            gaps = np.abs(at.details[nodes, 0] - states[at.step][:, None])
            gaps[np.arange(gaps.shape[1]) >= at.detailed[nodes][:, None]] = np.inf
            acts[index] = at.details[nodes, 3, gaps.argmin(axis=1)] > 0
    # With one boundary for all paths, they stop on that curve itself.
    found, own = [], [] if outline.state or outline.actions else curves
    for lane in range(lanes):
        depth = _depths(own, times[steps], heights[:, lane]) if own else np.where(acts[:, lane], 0.0, np.nan)
        last = min(np.searchsorted(steps, lives[lane]), steps.size - 1)
        inside = np.flatnonzero(depth[: last + bool(own and last == steps.size - 1)] >= 0)
        end = inside[0] if inside.size else last
        points = np.column_stack([times[steps], heights[:, lane]])[: end + 1]
        if inside.size and end and outline.continuous_exercise and depth[end - 1] < 0:
            # It stops on the boundary, and not at the first step beyond it.
            points[-1] += (points[-2] - points[-1]) * depth[end] / (depth[end] - depth[end - 1])
        found.append(StoppedPath(points[:, 0], points[:, 1], bool(inside.size), float(states[steps[end], lane])))
    return found


def _depths(curves: list[Boundary], times: Floats, heights: Floats) -> Floats:
    """How far beyond the nearest curve each point lies. It is NaN at a time that no curve has."""
    found = np.full(times.size, np.nan)
    for curve in curves:
        _, at, own = np.intersect1d(times, curve.times, assume_unique=True, return_indices=True)
        beyond = (heights[at] - curve.heights[own]) * (1 if curve.above else -1)
        found[at] = np.where(np.abs(found[at]) < np.abs(beyond), found[at], beyond)
    return found


def _run(timeline: Timeline, task: Task, trace: Trace, factors: Matrix, drawn: Matrix, lives: np.ndarray) -> None:
    """Fill in the state that is drawn at each step, and the step at which each path ends by itself."""
    states, names, outline = timeline.start(factors.shape[1]), list(timeline.program.state), trace.outline
    for step, day in enumerate(timeline.days):
        arriving = states
        if any(not each.choice for each in day.events):
            observed = timeline.observe(task.market, step, factors[step])
            results = execute(day.passage(EVERY_VARIABLE), timeline.constants[step], states, observed)
            states = results[1 : 1 + len(names)]
            lives[(results[0] == 0) & (lives > step)] = step
        if outline.variable in names:
            drawn[step] = (arriving if outline.arriving else states)[names.index(outline.variable)]
