"""`full_tree`: every path on its own, with no merging of states. It is the oracle for the others."""

import math

import numpy as np

from pricing.engines.task import OptionTask, Plan, Run
from pricing.errors import fault
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Ints, Matrix, kernel
from pricing.numerics.lattice import Branching, Lattice
from pricing.programs.structures import rules
from pricing.programs.structures.timetable import day_of, timetable

MOST_LEAVES = 2**26
BLOCK = 2**14


def check_size(lattice: Lattice, dates: int) -> None:
    most = int(math.log2(MOST_LEAVES) / math.log2(max(lattice.branches, 2)))
    if lattice.steps > most:
        remedy = f"Use at most {most} steps" if dates <= most else f"The contract has {dates} dates. Use fewer"
        raise fault(
            "method.steps",
            f"{lattice.steps:,} steps make {max(lattice.branches, 2)}^{lattice.steps} paths, and the full tree "
            f"stops at 2^26. {remedy}, or another algorithm.",
        )


def plan(task: OptionTask) -> Plan:
    lattice = task.lattice(12)
    check_size(lattice, task.claim.dates.size - 1)
    task.check_memory(2000.0 * min(BLOCK, lattice.branches**lattice.steps), "method.steps", "Lower steps")
    return lambda monitor: Run(task.result_on(lattice, "full_tree", _price(task, lattice, monitor)), lattice)


def _price(task: OptionTask, lattice: Lattice, monitor: Monitor) -> float:
    claim, layout = task.claim.on(lattice.times), lattice.layout(1e6)
    terms, table = claim.terms, timetable(claim, lattice.times)
    branchings = [layout.branching(step) for step in range(lattice.steps)]
    leaves = 0

    def values(step: int, at: Ints, states: Floats) -> Floats:
        """For each path so far: its value, and the part of that which is owed in cash."""
        nonlocal leaves
        if at.size > BLOCK:
            blocks = (slice(start, start + BLOCK) for start in range(0, at.size, BLOCK))
            return np.concatenate([values(step, at[block], states[block]) for block in blocks])
        if step == lattice.steps:
            leaves += at.size
            monitor.progress(leaves / lattice.branches**lattice.steps)
            continuation = np.repeat(rules.lapse_values(terms, states)[:, None], 2, axis=1)
        else:
            onward = values(step + 1, *_branch(terms, branchings[step], table.shares[step + 1], at, states))
            continuation = _expect(branchings[step], at, onward)
        _decide(terms, day_of(table, step), layout.spots(step), at, states, continuation)
        return continuation

    state = rules.observe(terms, terms.start, float(layout.spots(0)[0]), table.shares[0])
    return float(values(0, np.zeros(1, np.int64), np.array([state]))[0, 0])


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
def _expect(branching: Branching, at: Ints, onward: Matrix) -> Floats:
    branches = branching.children.shape[1]
    continuation = np.zeros((at.size, 2))
    for path in range(at.size):
        for branch in range(branches):
            weight = branching.discounts[at[path]] * branching.probabilities[at[path], branch]
            continuation[path, 0] += weight * onward[path * branches + branch, 0]
            continuation[path, 1] += weight * onward[path * branches + branch, 1]
    return continuation


@kernel
def _decide(terms: rules.Terms, day: rules.Day, spots: Floats, at: Ints, states: Floats, continuation: Matrix) -> None:
    for path in range(at.size):
        value, cash, _ = rules.decide(
            terms, day, spots[at[path]], states[path], continuation[path, 0], continuation[path, 1]
        )
        continuation[path, 0], continuation[path, 1] = rules.after_credit(day, value, cash)
