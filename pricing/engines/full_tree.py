"""`full_tree`: a program on every path of a lattice, with no merging of states. It is the oracle for the others."""

import math

import numpy as np

from pricing.engines.task import Plan, ProgramTask, Run, Task
from pricing.errors import fault
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Ints, Matrix
from pricing.numerics.lattice import Lattice
from pricing.programs import machine
from pricing.programs.timeline import Timeline

DEFAULT_STEPS, MOST_LEAVES, BLOCK = 12, 2**26, 2**14


def check_size(lattice: Lattice, dates: int) -> None:
    most = int(math.log2(MOST_LEAVES) / math.log2(max(lattice.branches, 2)))
    if lattice.steps > most:
        remedy = f"Use at most {most} steps" if dates <= most else f"The contract has {dates} dates. Use fewer"
        raise fault(
            "method.steps",
            f"{lattice.steps:,} steps make {max(lattice.branches, 2)}^{lattice.steps} paths, and the full tree "
            f"stops at 2^26. {remedy}, or another algorithm.",
        )


def plan(task: Task) -> Plan:
    lattice = task.lattice(DEFAULT_STEPS)
    check_size(lattice, task.claim.dates.size - 1)
    tree = _Tree(task.as_program(lattice), lattice)
    if math.prod(len(day.exits) for day in tree.timeline.days[:-1]) * lattice.branches**lattice.steps > MOST_LEAVES:
        raise fault(
            "method.steps",
            "With each choice taken both ways there are over 2^26 paths, the limit. Use fewer steps, or exact.",
        )
    task.check_memory(2000.0 * min(BLOCK, lattice.branches**lattice.steps), "method.steps", "Lower steps")
    return lambda monitor: Run(task.result_on(lattice, "full_tree", tree.price(monitor)), lattice)


class _Tree:
    def __init__(self, task: ProgramTask, lattice: Lattice) -> None:
        self.market, self.lattice, self.timeline = task.market, lattice, Timeline(task.claim, lattice.times)

    def price(self, monitor: Monitor) -> float:
        lattice, timeline, layout = self.lattice, self.timeline, self.lattice.layout(1e6)
        self._branchings, self._monitor = [layout.branching(step) for step in range(lattice.steps)], monitor
        self._observed = [
            timeline.observe(self.market, step, lattice.factors(step, layout)) for step in range(lattice.steps + 1)
        ]
        return float(self._values(0, np.zeros(1, np.int64), timeline.start(), (0.0, 1.0)).sum())

    def _values(self, step: int, nodes: Ints, states: Matrix, span: tuple[float, float]) -> Matrix:
        """Each part of the value of paths that arrive at these nodes. They stand for a `span` of all the work."""
        self._monitor.progress(span[0])
        if nodes.size > BLOCK:
            starts = range(0, nodes.size, BLOCK)
            edges = np.linspace(*span, len(starts) + 1).tolist()
            blocks = zip((slice(each, each + BLOCK) for each in starts), edges, edges[1:], strict=False)
            return np.hstack(
                [self._values(step, nodes[block], states[:, block], (low, high)) for block, low, high in blocks]
            )
        timeline, day, parts = self.timeline, self.timeline.days[step], self.timeline.program.spreads.size
        given = timeline.constants[step], states, self._observed[step][:, nodes]
        continuations = np.zeros((len(day.exits), parts, nodes.size))
        if step < self.lattice.steps:
            exits = machine.execute(day.successors(timeline.live[step]), *given).reshape(len(day.exits), -1, nodes.size)
            if np.isnan(exits.sum()):
                timeline.check(step, *given[1:])
            for exit, continuation in zip(exits, continuations, strict=True):
                if (going_on := np.flatnonzero(exit[0] == 1)).size:
                    continuation[:, going_on] = self._expected(step, nodes[going_on], exit[1:, going_on], span)
        values = machine.execute(day.valuation(0), *given, continuations.reshape(-1, nodes.size))[:parts]
        if np.isnan(values.sum()):
            timeline.check(step, *given[1:])
        return values

    def _expected(self, step: int, nodes: Ints, states: Matrix, span: tuple[float, float]) -> Floats:
        children, chances, discounts, _ = self._branchings[step]
        path, branch = np.nonzero(chances[nodes])
        onward = self._values(step + 1, children[nodes[path], branch], states[:, path], span)
        weights, life = (chances * discounts[:, None])[nodes[path], branch], np.diff(self.lattice.times)[step]
        survivals = np.exp(-self.timeline.program.spreads * life)
        return survivals[:, None] * [np.bincount(path, weights * each, nodes.size) for each in onward]
