"""`full_tree`: every path on its own, with no merging of states. It is the oracle for the others."""

import math

import numpy as np

from pricing.algorithms.task import Plan, Run, Task
from pricing.claims import rules
from pricing.claims.timetable import timetable
from pricing.compiled import Floats, Ints, kernel
from pricing.errors import fault
from pricing.lattices.lattice import Branching, Lattice
from pricing.monitor import Monitor

MOST_LEAVES = 2**26
BLOCK = 2**14


def plan(task: Task) -> Plan:
    lattice = task.lattice(12)
    most = int(math.log2(MOST_LEAVES) / math.log2(max(lattice.branches, 2)))
    if lattice.steps > most:
        dates = task.claim.dates.size - 1
        remedy = f"Use at most {most} steps" if dates <= most else f"The contract has {dates} dates. Use fewer"
        raise fault(
            "method.steps",
            f"{lattice.steps:,} steps make {max(lattice.branches, 2)}^{lattice.steps} paths, and the full tree "
            f"stops at 2^26. {remedy}, or another algorithm.",
        )
    task.check_memory(24.0 * min(BLOCK, lattice.branches**lattice.steps) * 3 * most, "method.steps", "Lower steps")
    return lambda monitor: Run(task.result_on(lattice, "full_tree", _price(task, lattice, monitor)), lattice)


def _price(task: Task, lattice: Lattice, monitor: Monitor) -> float:
    terms, table, nodes = task.claim.terms, timetable(task.claim, lattice.times), lattice.nodes(1e6)
    branchings = [nodes.branching(step) for step in range(lattice.steps)]
    leaves = 0

    def values(step: int, at: Ints, states: Floats) -> Floats:
        nonlocal leaves
        if at.size > BLOCK:
            blocks = (slice(start, start + BLOCK) for start in range(0, at.size, BLOCK))
            return np.concatenate([values(step, at[block], states[block]) for block in blocks])
        if step == lattice.steps:
            leaves += at.size
            monitor.progress(leaves / lattice.branches**lattice.steps)
            held = np.where(states < terms.window, rules.lapse_value(terms, 0.0), 0.0)
        else:
            onward = values(step + 1, *_branch(terms, branchings[step], table.shares[step + 1], at, states))
            held = _expect(branchings[step], at, onward)
        _settle(terms, nodes.spots(step), table.exercisable[step], at, states, held)
        return held

    state = rules.observe(terms, terms.start, task.market.spot, table.shares[0])
    return float(values(0, np.zeros(1, np.int64), np.array([state]))[0])


@kernel
def _branch(terms: rules.Terms, branching: Branching, share: float, at: Ints, states: Floats) -> tuple[Ints, Floats]:
    branches = branching.children.shape[1]
    children, after = np.empty(at.size * branches, np.int64), np.empty(at.size * branches)
    for path in range(at.size):
        for branch in range(branches):
            child = children[path * branches + branch] = branching.children[at[path], branch]
            after[path * branches + branch] = rules.observe(terms, states[path], branching.child_spots[child], share)
    return children, after


@kernel
def _expect(branching: Branching, at: Ints, onward: Floats) -> Floats:
    branches = branching.children.shape[1]
    held = np.zeros(at.size)
    for path in range(at.size):
        for branch in range(branches):
            held[path] += branching.probabilities[at[path], branch] * onward[path * branches + branch]
        held[path] *= branching.discounts[at[path]]
    return held


@kernel
def _settle(terms: rules.Terms, spots: Floats, exercisable: bool, at: Ints, states: Floats, held: Floats) -> None:
    for path in range(at.size):
        held[path] = rules.settle(terms, spots[at[path]], states[path], held[path], exercisable)
