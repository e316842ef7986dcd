"""Which kind each state variable is, and where its values lie.

A variable is *discrete* if the market reaches it only through comparisons, as with a flag or a count. Its values are
then listed by trying each comparison both ways, so none is missed, however narrow the band of spots that leads to it.
Any other variable is *continuous*. Its range is found from a pilot of simulated paths.
"""

from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing.engines.induction.space import Spread, distinct
from pricing.models.model import Model
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Matrix
from pricing.programs import machine
from pricing.programs.bytecode import FIRST_STATE, MARKET, Builder
from pricing.programs.day import Day
from pricing.programs.parser import Node
from pricing.programs.program import Event, Program
from pricing.programs.timeline import Timeline

# Past these a variable is taken for continuous: its values, the comparisons behind it, and the cases to try.
MOST_VALUES, MOST_CONDITIONS, MOST_CASES = 3000, 12, 300_000
# A grid reaches so many deviations of the factor.
DEVIATIONS = 5.8
# Half of the pilot's paths have this much more volatility, and so go as far as a grid's edge.
PILOT_PATHS, WIDENING = 2048, 1.7
LEAST_ATOM, MOST_NOTES = 0.004, 100

_UNUSED = np.zeros(1)


class Kinds(NamedTuple):
    """Each variable's values after one date, or None if it is continuous.

    `spots` has a bit for each continuous one that only ever holds a past spot, as an extreme does.
    """

    values: tuple[Floats | None, ...]
    spots: int = 0

    @property
    def key(self) -> Hashable:
        return self.spots, *(None if each is None else each.tobytes() for each in self.values)

    @property
    def continuous(self) -> list[int]:
        return [index for index, each in enumerate(self.values) if each is None]

    @property
    def listed(self) -> float:
        return float(np.prod([each.size for each in self.values if each is not None], dtype=float))


def classify(timeline: Timeline) -> list[Kinds]:
    """The kinds after each step. Steps whose kinds are the same share one object."""
    kinds, found, known = Kinds(tuple(timeline.start())), [], dict[Hashable, Kinds]()
    before = kinds.key
    for day, live, constants in zip(timeline.days, timeline.live, timeline.constants, strict=True):
        given = live, before, constants[day.constants_behind_states(live)].tobytes()
        if (key := (day, given)) not in known:
            # A day outlives this timeline, and so can keep what it has found for the next.
            after = day.notes.get(given) or _after(day, live, kinds, constants)
            if len(day.notes) < MOST_NOTES:
                day.notes[given] = after
            known[key] = kinds if after.key == before else after
        if known[key] is not kinds:
            kinds, before = known[key], known[key].key
        found.append(kinds)
    return found


def _after(day: Day, live: int, before: Kinds, constants: Floats) -> Kinds:
    build, unknown = day.build, MARKET + sum(FIRST_STATE << index for index in before.continuous)
    values, spots = list[Floats | None](), 0
    for index in range(len(before.values)):
        results = [exit.state[index] for exit in day.exits]
        if not live >> index & 1:
            values.append(_UNUSED)
        elif set(results) == {build.load(machine.STATE, index)}:
            values.append(before.values[index])
            spots |= before.spots & 1 << index
        elif any(build.values[each].follows & unknown for each in results):
            values.append(None)
            spots |= all(_is_a_spot(day, each, before, unknown) for each in results) << index
        else:
            values.append(_every_value(day, results, before, unknown, constants))
    return Kinds(tuple(values), spots)


def _is_a_spot(day: Day, value: int, before: Kinds, unknown: int) -> bool:
    operation, operands, _, follows = day.build.values[value]
    if operation in (machine.MIN, machine.MAX, machine.SELECT):
        return all(_is_a_spot(day, each, before, unknown) for each in operands[-2:])
    if operation == machine.OBSERVED:
        return not day.slots[operands[0]].arguments
    return not follows & unknown or (operation == machine.STATE and bool(before.spots >> operands[0] & 1))


def _every_value(day: Day, results: list[int], before: Kinds, unknown: int, constants: Floats) -> Floats | None:
    wanted = [*results, *(exit.open for exit in day.exits)]
    conditions = day.build.conditions(wanted, unknown)
    if len(conditions) > MOST_CONDITIONS:
        return None
    routine = day.build.routine(wanted, given=conditions)
    read = routine.loads[routine.loads[:, 0] == machine.STATE, 1]
    axes = [each if index in read and each is not None else _UNUSED for index, each in enumerate(before.values)]
    if np.prod([each.size for each in axes], dtype=float) * 2 ** len(conditions) > MOST_CASES:
        return None
    # Two lanes at least, since one would be run as plain Python.
    cases = np.array(np.meshgrid(*axes, *[[0.0, 1.0]] * max(len(conditions), 1), indexing="ij"))
    cases = cases.reshape(len(cases), -1)
    outcomes = machine.execute(routine, constants, cases[: len(axes)], continuations=cases[len(axes) :])
    reached, stays = outcomes.reshape(2, -1)
    values = distinct(reached[(stays == 1) & ~np.isnan(reached)])
    return None if values.size > MOST_VALUES else values if values.size else _UNUSED


def pilot(
    timeline: Timeline, market: Model, kinds: list[Kinds], monitor: Monitor, lanes: int = PILOT_PATHS
) -> list[dict[int, Spread]]:
    """The spread of each continuous variable at each step that changes it. Choices are made at random.

    It also raises if a path meets a formula that is undefined.
    """
    generator = np.random.default_rng(0)
    wide = np.where(np.arange(lanes) % 2, WIDENING, 1.0)
    weights, eagerness = np.where(wide > 1, 0.05, 1.0), generator.random(lanes) ** 3
    states, alive, found = timeline.start(lanes), np.ones(lanes, bool), list[dict[int, Spread]]()
    noises = (wide * generator.standard_normal(lanes) for _ in timeline.times[1:])
    for step, (factors, before_dividend, _) in enumerate(market.walk(timeline.times, noises, lanes)):
        day, before = timeline.days[step], states
        found.append({})
        if not day.events:
            continue
        monitor.progress(None)
        observed = timeline.observe(market, step, factors, before_dividend)
        timeline.check(step, states[:, alive], observed[:, alive])
        results = machine.execute(day.successors(timeline.live[step]), timeline.constants[step], states, observed)
        exits = np.nan_to_num(results).reshape(len(day.exits), -1, lanes)
        taken = exits[0]
        for other in exits[1:]:
            taken = np.where((other[0] == 1) & ((generator.random(lanes) < eagerness) | (taken[0] == 0)), other, taken)
        states = taken[1:]
        # Once all have ended, the last of them go on, so that later dates still have a range.
        alive = going_on if (going_on := alive & (taken[0] == 1)).any() else alive
        for index in kinds[step].continuous:
            if not step or index not in kinds[step - 1].continuous or not np.array_equal(states[index], before[index]):
                found[-1][index] = Spread.of(states[index, alive], weights[alive], LEAST_ATOM)
        for index in found[-1].keys() & day.resets(timeline.live[step]) if step else ():
            found[-1][index] = _to_the_edges(found[-1][index], index, timeline, market, step)
    return found


def _to_the_edges(spread: Spread, index: int, timeline: Timeline, market: Model, step: int) -> Spread:
    """The spread of a variable that the market alone resets, out to where the market can be.

    A pilot may stop well short of that. Values past it would be extrapolated, an error that no refinement shows.
    """
    observed = timeline.observe(market, step, np.array(market.factor_range(timeline.times[: step + 1], DEVIATIONS)))
    routine = timeline.days[step].successors(timeline.live[step])
    ends = machine.execute(routine, timeline.constants[step], timeline.start(2), observed)[1 + index]
    ends = ends[np.isfinite(ends)]
    return spread._replace(low=ends.min(initial=spread.low), high=ends.max(initial=spread.high))


def levels(program: Program, variable: str, low: float, high: float) -> Floats:
    """The values in a range at which a formula jumps or bends in this variable, whatever the market does."""
    found = [np.empty(0)]
    for event in program.events:
        for formula in (each for each in event.formulas if variable in each.names):
            build = Builder()
            result = build.formula(formula.tree, partial(_as_known, build, program, event, variable))
            if marks := [each for each in build.marks_of([result]) if build.values[each].reads == FIRST_STATE]:
                found.append(changes(partial(_of_one_state, build.routine(marks)), low, high))
    return np.concatenate(found)


def _of_one_state(routine: machine.Routine, values: Floats) -> Matrix:
    return machine.execute(routine, np.empty(0), values[None])


def _as_known(build: Builder, program: Program, event: Event, variable: str, node: Node) -> int:
    """A name's value, where the variable is the one input. What depends on the date is as on the event's last."""
    known = {"n": event.count + event.times.size} | {name: column[-1] for name, column in event.table.items()}
    known = program.time_names(event.times[-1]) | {name: known[name] for name in known if name not in program.state}
    if node.kind == "name" and node.value in known:
        return build.literal(float(known[node.value]))
    return build.load(machine.STATE if node.value == variable else machine.OBSERVED, 0)


def changes(results: Callable[[Floats], Matrix], low: float, high: float, most: int = 16) -> Floats:
    """The points of a range at which any row of a function's results changes, to twelve digits of the range."""
    lefts, width, parts = np.array([low]), high - low, np.arange(257) / 256
    for _ in range(5):
        points = lefts[:, None] + width * parts
        steps = np.nan_to_num(np.diff(results(points.ravel()).reshape(-1, *points.shape)))
        lefts, width = points[:, :-1][(steps != 0).any(axis=0)][:most], width / 256
        if not lefts.size:
            break
    return lefts + width / 2
