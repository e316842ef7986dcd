"""A record of one backward induction: some of its steps, node by node and state by state."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pricing.engines.scripted.grid import ScriptSweep
from pricing.engines.simulation.sampler import Estimate
from pricing.engines.sweep import Layer, Sweep
from pricing.engines.task import NoteTask, Run, SomeTask
from pricing.models.lattices.rates import RateLattice
from pricing.monitor import Monitor
from pricing.numerics.compiled import Flags, Floats, Ints, kernel
from pricing.numerics.lattice import Lattice
from pricing.programs.schedule import Dates, nearest_steps
from pricing.programs.structures import rules
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.script import Script
from pricing.programs.structures.states import Counter, Extreme
from pricing.programs.structures.timetable import day_of
from pricing.studies import shown
from pricing.studies.axis import PLAIN, Axis
from pricing.studies.cash_flows import CashFlows, cash_flows
from pricing.studies.flow import masses
from pricing.studies.replay import Replay, ScriptReplay

MOST_SLICES, MOST_STATES = 130, 48
FEW_STATES, RARE = 16, 1e-6


class NodeDetail(NamedTuple):
    states: Floats
    continuation: Floats
    exercise: Floats


@dataclass(frozen=True)
class Slice:
    """One step. Arrays have an entry a node, and count only states that are reachable and not knocked out.

    `value` is a node's mean over its states, by probability. `share` is the part of its states that
    stop (Dai, equation 4.6), and `weighted_share` the part of its probability. `action` is what is done
    in its highest state. details[j] holds detailed[j] of node j's states, their values held, and exercised.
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
        return NodeDetail(*self.details[node, :, : self.detailed[node]])

    def furthest_states(self) -> Floats:
        """For each node its highest state, which for a counter is the furthest along, and that state's two values."""
        return self.details[np.arange(self.spots.size), :, np.maximum(self.detailed - 1, 0)]

    def nearest_node(self, spot: float) -> int:
        return int(np.argmin(np.abs(self.spots - spot)))


@dataclass(frozen=True)
class Trace:
    claim: Claim
    lattice: Lattice
    relation: str
    price: float
    slices: tuple[Slice, ...]
    replay: tuple[Estimate, ...]
    # Set for a note, whose `claim` and `price` are those of a zero bond.
    flows: CashFlows | None = None

    @property
    def axis(self) -> Axis:
        return Axis(self.lattice.logarithmic)

    @property
    def state_axis(self) -> Axis:
        return PLAIN if isinstance(self.claim.state, Script) else self.axis

    @property
    def levels(self) -> dict[str, float]:
        """The spots that the contract names."""
        state, strike = self.claim.state, self.claim.strike
        if not self.lattice.logarithmic:
            return {} if self.flows else {"Strike": -self.claim.payoff.cash / self.claim.payoff.state_weight}
        levels = {"Strike": strike} if strike else {}
        if isinstance(state, Extreme) and state.name:
            levels = {state.name: state.so_far}
        elif self.claim.bond:
            levels = {"Conversion price": self.claim.bond.face / self.claim.payoff.spot_weight}
        return levels | ({state.level_name: state.level} if isinstance(state, Counter) else {})

    def nearest_slice(self, time: float, *, exercisable: bool = False) -> Slice:
        candidates = [each for each in self.slices if each.exercisable or not exercisable]
        return min(candidates, key=lambda each: abs(each.time - time))


def trace(task: SomeTask, run: Run, monitor: Monitor) -> Trace:
    sweep, relation = shown.choose(task, run)
    sweep.prepare(monitor)
    wanted = _steps_to_keep(sweep)
    kept = {step: mass for step, mass in enumerate(masses(sweep, monitor)) if wanted[step]}
    replay = (
        (ScriptReplay if isinstance(sweep, ScriptSweep) else Replay)(sweep, task.method.seed, monitor)
        if task.claim.early_exercise
        else None
    )
    slices = []

    def visit(step: int, continuation: Floats) -> None:
        if replay or wanted[step]:
            layer = sweep.layer(step)
            if replay:
                replay.visit(step, layer, continuation)
            if wanted[step]:
                slices.append(_slice(sweep, step, layer, continuation, kept.pop(step)))

    price = sweep.price(monitor, visit)
    found = (sweep.lattice, relation, price, tuple(slices[::-1]), replay.estimates() if replay else ())
    if isinstance(task, NoteTask):
        return Trace(
            replace(sweep.claim, observations=Dates(task.claim.dates[1:])), *found, cash_flows(task, run, monitor)
        )
    return Trace(task.claim.on(sweep.lattice.times), *found)


def _steps_to_keep(sweep: Sweep) -> Flags:
    """All of them if they are few. Otherwise the dates, filled in evenly unless they are dense already."""

    def thinned(steps: Ints) -> Ints:
        return steps[np.rint(np.linspace(0, steps.size - 1, min(steps.size, MOST_SLICES))).astype(int)]

    every, claim = np.arange(sweep.lattice.steps + 1), sweep.claim
    dates = nearest_steps(sweep.lattice.times, claim.dates)
    wanted = np.zeros(every.size, dtype=bool)
    wanted[thinned(dates)] = True
    wanted[thinned(np.append(nearest_steps(sweep.lattice.times, claim.exercise.times), 0))] = True
    if claim.bond:
        wanted[thinned(np.append(nearest_steps(sweep.lattice.times, claim.bond.puts.times), 0))] = True
    if np.diff(dates).max() > max(every.size / 40, 1) or every.size <= 40:
        wanted[thinned(every)] = True
    return wanted


def _slice(sweep: Sweep, step: int, layer: Layer, continuation: Floats, mass: Floats) -> Slice:
    spots, exercisable = sweep.layout.spots(step), bool(sweep.table.exercisable[step])
    payoffs = np.array(sweep.payoffs(step)) if isinstance(sweep, ScriptSweep) else np.empty(0)
    # Formulas pay at maturity even what is negative.
    continuation = np.minimum(continuation, payoffs) if payoffs.size and step == sweep.lattice.steps else continuation
    totals, details = _summarise(sweep.terms, day_of(sweep.table, step), layer, spots, continuation, mass, payoffs)
    probability, states, value, exercised, exercised_mass, detailed, action = totals
    alive = np.where(states > 0, 1.0, np.nan)
    lattice, last = sweep.lattice, step == sweep.lattice.steps
    children, chances = (
        (np.empty((spots.size, 0), int), np.empty((spots.size, 0))) if last else sweep.layout.branching(step)[:2]
    )
    turns, state_price = np.zeros(spots.size, bool), probability * lattice.discounts[:step].prod()
    if isinstance(lattice, RateLattice):
        turns, state_price = lattice.turns(step), lattice.fit().state_prices[step]
    return Slice(
        step=step,
        time=float(sweep.lattice.times[step]),
        exercisable=exercisable,
        spots=spots,
        children=children,
        chances=chances,
        turns=turns,
        probability=probability,
        state_price=state_price,
        states=states,
        value=value / (probability * alive),
        share=exercised / (states * alive),
        weighted_share=exercised_mass / (probability * alive),
        action=action * alive,
        detailed=detailed.astype(int),
        details=details,
    )


@kernel
def _summarise(
    terms: rules.Terms, day: rules.Day, layer: Layer, spots: Floats, continuation: Floats, mass: Floats, payoffs: Floats
) -> tuple[Floats, Floats]:
    """`payoffs` are what exercise pays, if the terms do not say."""
    offsets, states = layer
    totals, details = np.zeros((7, spots.size)), np.zeros((spots.size, 3, MOST_STATES))
    live = np.empty(states.size, np.int64)
    for node in range(spots.size):
        count = 0
        for index in range(offsets[node], offsets[node + 1]):
            if mass[index] > 0 and not rules.knocked_out(terms, states[index]):
                live[count], count = index, count + 1
                value, _, action = rules.decide(terms, day, spots[node], states[index], continuation[index], 0.0)
                if payoffs.size:
                    action = int(
                        day.exercisable
                        and payoffs[index] > max(continuation[index], 0.0) * rules.TIE + continuation[index]
                    )
                    value = payoffs[index] if action else continuation[index]
                totals[6, node], exercised = action, action != rules.HOLD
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
            details[node, 0, column], details[node, 1, column] = states[index], continuation[index]
            details[node, 2, column] = (
                payoffs[index] if payoffs.size else rules.exercise_value(terms, spots[node], states[index])
            )
    return totals, details
