"""A record of one backward induction: some of its steps, node by node and state by state."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.engines.refinement import SolvedBoundary
from pricing.engines.simulation.sampler import Estimate, running_estimates
from pricing.engines.sweep import ENDED, Choices, Layer, Sweep
from pricing.engines.task import Run, Task
from pricing.monitor import Monitor
from pricing.numerics.compiled import Flags, Floats, Ints, kernel
from pricing.numerics.lattice import Lattice
from pricing.programs.owed import Outline, Owed
from pricing.programs.schedule import nearest_steps
from pricing.studies import shown
from pricing.studies.axis import PLAIN, Axis
from pricing.studies.cash_flows import CashFlows, cash_flows

MOST_SLICES, MOST_ROUGH_SLICES, MOST_STATES = 130, 16, 48
FEW_STATES, RARE = 16, 1e-6
# The most paths of the replay, and the most steps that they take in all.
MOST_PATHS, MOST_POINTS = 16_384, 3_000_000


class NodeDetail(NamedTuple):
    states: Floats
    continuation: Floats
    exercise: Floats


@dataclass(frozen=True)
class Slice:
    """One step. Arrays have an entry a node, and count only states that are reachable and not knocked out.

    `value` is a node's mean over its states, by probability. `share` is the part of its states that
    stop (Dai, equation 4.6), and `weighted_share` the part of its probability. `action` is what is done
    in its highest state. details[j] holds detailed[j] of node j's states, their continuation and exercise values, and
    what is done in each.
    `children` and `chances` are its branches, and `turns` marks the nodes where an edge bends those inwards.
    """

    step: int
    time: float
    exercisable: bool
    spots: Floats
    children: Ints
    chances: Floats
    turns: Flags
    probability: Floats
    state_price: Floats
    states: Floats
    value: Floats
    share: Floats
    weighted_share: Floats
    action: Floats
    detailed: Ints
    details: Floats

    def detail(self, node: int) -> NodeDetail:
        return NodeDetail(*self.details[node, :3, : self.detailed[node]])

    def furthest_states(self) -> Floats:
        """The details of each node's highest state, which for a counter is the furthest along."""
        return self.details[np.arange(self.spots.size), :, np.maximum(self.detailed - 1, 0)]

    def nearest_node(self, spot: float) -> int:
        return int(np.argmin(np.abs(self.spots - spot)))


@dataclass(frozen=True)
class Trace:
    """The record of one induction.

    `replay` is an independent check on early exercise: what random paths earn by following the lattice's rule.

    No rule of the holder's beats the best one, so it can only fall short of the true price, up to its own noise.
    """

    claim: Owed
    outline: Outline
    lattice: Lattice
    relation: str
    price: float
    slices: tuple[Slice, ...]
    replay: tuple[Estimate, ...]
    # Set for a note, whose `claim` and `price` are those of a zero bond.
    flows: CashFlows | None = None
    rough: bool = False
    # The boundary that gave the price, if that was solved for. It is drawn in place of the lattice's.
    solved: SolvedBoundary | None = None
    # Set for a basket, which has no slices.
    own_axis: Axis | None = None

    @property
    def axis(self) -> Axis:
        return self.own_axis or Axis(self.lattice.logarithmic)

    @property
    def state_axis(self) -> Axis:
        return self.axis if self.outline.kind == "level" else PLAIN

    @property
    def early_slices(self) -> list[Slice]:
        """The slices before maturity at which someone may act."""
        return [each for each in self.slices[:-1] if each.exercisable]

    def nearest_slice(self, time: float, *, exercisable: bool = False) -> Slice:
        candidates = [each for each in self.slices if each.exercisable or not exercisable]
        return min(candidates, key=lambda each: abs(each.time - time))


def trace(task: Task, run: Run, monitor: Monitor, *, replayed: bool = True, rough: bool = False) -> Trace:
    """Record the induction that is shown for a run. A `rough` trace is of a coarse lattice, and of fewer steps."""
    drawn = task.owing(task.claim.drawn().thinned(shown.ROUGH_STEPS)) if rough else task
    (sweep, relation), claim = shown.roughly(drawn, run) if rough else shown.choose(task, run), drawn.claim.drawn()
    relation = ", ".join(filter(None, (relation, task.claim.drawn_as)))
    outline, slices, paths = sweep.outline(), [], max(min(MOST_PATHS, MOST_POINTS // sweep.lattice.steps), 200)
    most = MOST_ROUGH_SLICES if rough else MOST_SLICES
    masses = sweep.masses(monitor, _steps_to_keep(sweep.lattice.times, claim.dates, outline.exercise_dates, most))
    replay = sweep.replay(paths, task.method.seed, monitor) if claim.early_exercise and replayed else None

    def visit(step: int, continuation: Floats) -> None:
        if replay:
            replay.visit(step, continuation)
        if step in masses:
            slices.append(_slice(sweep, step, continuation, masses.pop(step)))

    price = sweep.price(monitor, visit)
    estimates = running_estimates(replay.values(monitor)) if replay else ()
    flows = cash_flows(task, run, monitor) if task.claim.periodic else None
    solved = run.refinement.scheme.boundary() if run.refinement else None
    return Trace(claim, outline, sweep.lattice, relation, price, tuple(slices[::-1]), estimates, flows, rough, solved)


def _steps_to_keep(times: Floats, dates: Floats, exercise_dates: Floats, most: int) -> Flags:
    """The steps to record: all if they are few, and otherwise the dates, filled in evenly unless they are dense."""

    def thinned(steps: Ints) -> Ints:
        return steps[np.rint(np.linspace(0, steps.size - 1, min(steps.size, most))).astype(int)]

    wanted, dated = np.zeros(times.size, dtype=bool), nearest_steps(times, dates)
    wanted[thinned(dated)] = wanted[thinned(np.append(nearest_steps(times, exercise_dates), 0))] = True
    if np.diff(dated).max() > max(times.size / min(0.6 * most, 40), 1) or times.size <= min(most + 6, 40):
        wanted[thinned(np.arange(times.size)) if times.size > most + 6 else slice(None)] = True
    return wanted


def _slice(sweep: Sweep, step: int, continuation: Floats, mass: Floats) -> Slice:
    spots, exercisable, layer = sweep.layout.spots(step), bool(sweep.exercisable[step]), sweep.layer(step)
    totals, details = _summarise(layer, sweep.choices(step, layer, continuation), mass)
    probability, states, value, exercised, exercised_mass, detailed, action = totals
    alive = np.where(states > 0, 1.0, np.nan)
    lattice, last = sweep.lattice, step == sweep.lattice.steps
    children, chances = (
        (np.empty((spots.size, 0), int), np.empty((spots.size, 0))) if last else sweep.layout.branching(step)[:2]
    )
    return Slice(
        step=step,
        time=float(sweep.lattice.times[step]),
        exercisable=exercisable,
        spots=spots,
        children=children,
        chances=chances,
        turns=lattice.turns(step, spots.size),
        probability=probability,
        state_price=lattice.state_prices(step, probability),
        states=states,
        value=value / (probability * alive),
        share=exercised / (states * alive),
        weighted_share=exercised_mass / (probability * alive),
        action=action * alive,
        detailed=detailed.astype(int),
        details=details,
    )


@kernel
def _summarise(layer: Layer, choices: Choices, mass: Floats) -> tuple[Floats, Floats]:
    (offsets, states), nodes = layer, layer.offsets.size - 1
    most = 1
    for node in range(nodes):
        most = max(most, offsets[node + 1] - offsets[node])
    totals, details = np.zeros((7, nodes)), np.zeros((nodes, 4, min(MOST_STATES, most)))
    live = np.empty(states.size, np.int64)
    for node in range(nodes):
        count = 0
        for index in range(offsets[node], offsets[node + 1]):
            if mass[index] > 0 and choices.action[index] != ENDED:
                live[count], count = index, count + 1
                value, action = choices.value[index], choices.action[index]
                totals[6, node], exercised = action, action != 0
                totals[0, node] += mass[index]
                totals[2, node] += mass[index] * value
                totals[3, node] += exercised
                totals[4, node] += exercised * mass[index]
        totals[1, node], first, last = count, 0, count - 1
        # Of many states, spend the detail on those that paths reach.
        while last - first >= FEW_STATES and mass[live[first]] < RARE * totals[0, node]:
            first += 1
        while last - first >= FEW_STATES and mass[live[last]] < RARE * totals[0, node]:
            last -= 1
        size = min(last - first + 1, MOST_STATES)
        totals[5, node] = size
        for column in range(size):
            index = live[first + column * (last - first) // max(size - 1, 1)]
            details[node, 0, column], details[node, 1, column] = states[index], choices.continuation[index]
            details[node, 2, column], details[node, 3, column] = choices.exercise[index], choices.action[index]
    return totals, details
