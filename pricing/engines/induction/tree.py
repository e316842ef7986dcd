"""A program's induction on a lattice that the user fixes: Barraquand and Pudet's forward shooting grid.

A forward pass carries probability through the lattice, and each date keeps every state that is reached if they are few.
Otherwise it lays a grid over where the probability lands. The backward pass then gives the lattice's own price.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from pricing.engines.induction import states
from pricing.engines.induction.arrival import SAMPLED, Scene, arrive, evaluate_at
from pricing.engines.induction.backward import NO_DIVIDEND
from pricing.engines.induction.replay import ProgramReplay
from pricing.engines.induction.space import CUBIC, Axis, Space, Spread, distinct, listed
from pricing.engines.sweep import Choices, Layer, Sweep, Visitor
from pricing.engines.task import ProgramTask
from pricing.errors import fault
from pricing.monitor import Monitor
from pricing.numerics.compiled import Flags, Floats, Ints, Matrix
from pricing.numerics.lattice import Lattice
from pricing.programs import machine
from pricing.programs.owed import Outline
from pricing.programs.timeline import Timeline

DEVIATIONS = 7.0
# A state with less of the probability than this is left outside a grid, and a value with more is kept exactly.
NEGLIGIBLE, LEAST_ATOM = 1e-11, 0.03
MOST_CONTINUOUS = 3
# A count with more values than this is drawn as a continuum.
MOST_BARS = 30
MOST_REPLAY_MEMORY = 1e8
# The chance that an idle party acts at all.
IDLE_CHANCE = 0.01


class ProgramSweep(Sweep):
    """A sweep that keeps `size` states a step at most. With no `points` to interpolate by, needing more is an error.

    A step's layer is drawn in the states in which paths arrive there, along the variable with the most values.
    """

    def __init__(self, task: ProgramTask, lattice: Lattice, size: int, points: int = CUBIC) -> None:
        self.claim = task.claim
        self.market = task.market
        self.lattice = lattice
        self.layout = lattice.layout(DEVIATIONS)
        self.timeline, self._size, self._points = Timeline(task.claim, lattice.times), size, points
        self.exercisable = np.array([day.has_choices for day in self.timeline.days])
        self.exercisable[-1] = True
        self.spaces: list[Space] = []
        # Both passes need them, and a small lattice's are worth keeping.
        self._branching = lru_cache(64)(self.layout.branching)
        self._masses: dict[int, Matrix] = {}
        self.kinds = states.classify(self.timeline)
        if max(len(each.continuous) for each in self.kinds) > MOST_CONTINUOUS:
            raise fault(
                "method.algorithm",
                f"A grid holds {MOST_CONTINUOUS} continuous state variables at most. Use auto, mc or full_tree.",
            )
        eventful, widths = np.array([bool(day.events) for day in self.timeline.days]), self.layout.widths
        reachable = 10.0 ** np.cumsum(eventful * np.log10(widths)).clip(0, 99)
        columns = [
            each.listed * (min(size, most) if each.continuous else 1)
            for each, most in zip(self.kinds, reachable, strict=True)
        ]
        cells = widths * np.array(columns) * task.claim.spreads.size
        self.work = float(cells @ (4 + 30 * eventful) + 50_000 * cells.size + 100_000 * eventful.sum())
        self.memory = float(160 * cells.max() + 24 * size * eventful.sum())

    @cached_property
    def shown(self) -> int | None:
        """The variable that is drawn, if any has more than one value."""
        sizes = np.array(
            [[each.size if each is not None else np.inf for each in kind.values] for kind in self.kinds[:-1]]
        )
        return int(sizes.max(axis=0).argmax()) if sizes.size and sizes.max() > 1 else None

    def prepare(self, monitor: Monitor) -> None:
        if not self.spaces:
            for _ in self._arrivals(monitor):
                pass

    def layer(self, step: int) -> Layer:
        axis = np.zeros(1) if self.shown is None else self._before(step).axes[self.shown].values
        width = int(self.layout.widths[step])
        return Layer(axis.size * np.arange(width + 1), np.tile(axis, width))

    def masses(self, monitor: Monitor, wanted: Flags) -> dict[int, Floats]:
        if idle := any(day.exits[1:] for day in self.timeline.days):
            self.prepare(monitor)
        self._masses = {step: mass for step, mass in enumerate(self._arrivals(monitor, idle=idle)) if wanted[step]}
        return {step: self._along_shown(step, mass) for step, mass in self._masses.items()}

    def choices(self, step: int, layer: Layer, continuation: Floats) -> Choices:
        """The choices along the variable shown. Where others differ too, each number is their mean by probability."""
        mass = self._masses.pop(step)
        columns, nodes = np.nonzero(mass)
        results = self.decide(step, continuation, self._before(step).states(columns), nodes)
        value, passive, offer, offered, action = np.where(results[:5] == results[:5], results[:5], 0.0)

        def total(numbers: Floats | float) -> Floats:
            weighted = np.zeros(mass.shape)
            weighted[columns, nodes] = mass[columns, nodes] * numbers
            return self._along_shown(step, weighted)

        whole = np.maximum(self._along_shown(step, mass), 1e-300)

        def mean(numbers: Floats) -> Floats:
            return total(numbers) / whole

        if step == self.lattice.steps:
            # Maturity is drawn as the exercise of what it pays, unless only the issuer ever chooses.
            holds = {each.choice for each in self.claim.events} - {""} != {"issuer"}
            return Choices(paid := mean(value), np.minimum(paid, 0), paid, ((paid > 0) & holds).astype(float))
        if not self.exercisable[step]:
            return Choices(worth := mean(value), worth, 0 * worth, 0 * worth)
        actions = np.array([total(action == code) for code in range(4)]).argmax(axis=0)
        return Choices(mean(value), mean(passive), mean(np.where(offered, offer, 0.0)), 1.0 * actions)

    def decide(self, step: int, continuation: Matrix, arriving: Matrix, nodes: Ints) -> Matrix:
        """The results of the day's decision, for states that arrive at these nodes."""
        routine = self.timeline.days[step].decision(self.timeline.live[step])
        return evaluate_at(
            routine, self._scene(step, continuation), np.ascontiguousarray(arriving), nodes.astype(float)
        )

    def outline(self) -> Outline:
        if self.shown is None:
            return self.claim.outline()
        every = [each.values[self.shown] for each in self.kinds]
        listed = distinct(np.concatenate([each for each in every if each is not None]))
        many = any(each is None for each in every) or listed.size > MOST_BARS
        name = [*self.claim.state][self.shown]
        kind = "number" if many or (listed % 1).any() else "flag" if {*listed} <= {0, 1} else "count"
        return self.claim.outline()._replace(state=name.strip("_"), kind=kind, variable=name, arriving=True)

    def replay(self, paths: int, seed: int, monitor: Monitor) -> ProgramReplay | None:
        kept = self.exercisable @ (self.layout.widths * [each.size for each in self.spaces])
        return ProgramReplay(self, paths, seed) if 8 * kept * self.claim.spreads.size <= MOST_REPLAY_MEMORY else None

    def price(self, monitor: Monitor, visit: Visitor | None = None) -> float:
        return float(self.decide(0, self._induct(monitor, visit), self.timeline.start(), np.zeros(1, np.int64))[0, 0])

    def observed(self, step: int) -> Matrix:
        return self.timeline.observe(self.market, step, self.lattice.factors(step, self.layout))

    def _before(self, step: int) -> Space:
        return self.spaces[step - 1] if step else Space(tuple(map(listed, self.timeline.start())))

    def _scene(self, step: int, continuation: Matrix) -> Scene:
        return Scene(
            self.timeline.constants[step], self.observed(step), NO_DIVIDEND, self.spaces[step].table, continuation
        )

    def _along_shown(self, step: int, table: Matrix) -> Floats:
        """A table summed over the other variables, and laid out as a layer is."""
        shape = self._before(step).shape
        others = tuple(index for index in range(len(shape)) if index != self.shown)
        return table.reshape(*shape, -1).sum(axis=others).T.ravel()

    def _induct(self, monitor: Monitor, visit: Visitor | None) -> Matrix:
        self.prepare(monitor)
        timeline, steps, spreads = self.timeline, self.lattice.steps, self.claim.spreads
        values = np.zeros((spreads.size * self.spaces[-1].size, self.layout.widths[-1]))
        for step in range(steps, -1, -1):
            monitor.progress(1 - step / steps / 2)
            if visit:
                visit(step, values)
            if not step:
                break
            if (day := timeline.days[step]).events:
                scene, before = self._scene(step, values), self.spaces[step - 1]
                values = np.empty((spreads.size * before.size, values.shape[1]))
                arrive(day.valuation(timeline.live[step]), scene, before.table, SAMPLED, 0, 0, before.size, values)
            children, chances, discounts, _ = self._branching(step - 1)
            years = timeline.times[step] - timeline.times[step - 1]
            survivals = np.exp(-spreads * years).repeat(len(values) // spreads.size)
            expected = np.einsum("snb,nb->sn", values[:, children], chances * discounts[:, None])
            values = np.ascontiguousarray(expected * survivals[:, None])
        return values

    def _arrivals(self, monitor: Monitor, *, idle: bool = False) -> Iterator[Matrix]:
        """The probability of arriving in each state and node, if nobody ends the contract.

        It lays out the spaces, with every choice as likely as not. Once that is done, a picture can ask for `idle`
        parties, who hardly ever act: every state is still reached, but a node's mean is the value with no choice made.
        """
        space, mass, spaces = self._before(0), np.ones((1, 1)), []
        for step, day in enumerate(self.timeline.days):
            monitor.progress(step / self.lattice.steps / 2)
            if step:
                children, chances, *_ = self._branching(step - 1)
                width = int(self.layout.widths[step])
                cells = (width * np.arange(len(mass))[:, None, None] + children).ravel()
                moving = (np.where(mass > 1e-250, mass, 0)[:, :, None] * np.maximum(chances, 0)).ravel()
                mass = np.bincount(cells, moving, len(mass) * width).astype(float, copy=False).reshape(-1, width)
            yield mass
            if day.events or not step:
                space, mass = self._leave(step, space, mass, idle)
            spaces.append(space)
        self.spaces = spaces

    def _leave(self, step: int, before: Space, mass: Matrix, idle: bool) -> tuple[Space, Matrix]:
        """The states after a date's events, and their probabilities."""
        timeline, (columns, nodes) = self.timeline, np.nonzero(mass)
        day, arriving, observed = timeline.days[step], before.states(columns), self.observed(step)[:, nodes]
        timeline.check(step, arriving, observed)
        results = machine.execute(day.successors(timeline.live[step]), timeline.constants[step], arriving, observed)
        exits = np.nan_to_num(results).reshape(len(day.exits), len(before.axes) + 1, columns.size)
        exit, lane = np.nonzero(exits[:, 0])
        odds = np.where(exit, IDLE_CHANCE / self.lattice.steps, 1.0) if idle else np.ones(exit.size)
        weights = mass[columns, nodes][lane] * odds / np.bincount(lane, odds)[lane]
        leaving, kinds = exits[exit, 1:, lane].T, self.kinds[step]
        if idle:
            return self.spaces[step], _scatter(self.spaces[step], leaving, nodes[lane], weights, mass.shape[1])
        share = max(round(self._size ** (1 / max(len(kinds.continuous), 1))), 4 * bool(self._points))
        axes = []
        for index, name in enumerate(self.claim.state):
            unchanged = {each.state[index] for each in day.exits} == {day.build.load(machine.STATE, index)}
            if unchanged and timeline.live[step] >> index & 1:
                axes.append(before.axes[index])
            else:
                axes.append(self._axis(name, leaving[index], weights, share if index in kinds.continuous else 10**9))
        space = Space(tuple(axes), self._points or 1)
        return space, _scatter(space, leaving, nodes[lane], weights, mass.shape[1])

    def _axis(self, name: str, values: Floats, weights: Floats, size: int) -> Axis:
        if not values.size:
            return listed(np.zeros(1))
        # A sample shows most cheaply that there are too many.
        if distinct(values[:: max(values.size // (4 * size), 1)]).size <= size >= (every := distinct(values)).size:
            return listed(every)
        if not self._points:
            raise fault(
                "method.algorithm",
                f"The state takes more than {size:,} values on this lattice, too many to list. "
                "Use adaptive_grid, or fewer steps.",
            )
        likely = weights > min(NEGLIGIBLE * weights.sum(), weights.max() / 2)
        spread = Spread.of(values[likely], weights[likely], LEAST_ATOM)
        return spread.axis(spread.grid(size), states.levels(self.claim, name, spread.low, spread.high))


def _scatter(space: Space, values: Matrix, nodes: Ints, weights: Floats, width: int) -> Matrix:
    """Probability by state and node, with what lands between two states shared between them."""
    corners = []
    for axis, row in zip(space.axes, values, strict=True):
        place = np.interp(row, axis.values, np.arange(axis.values.size))
        below = place.astype(np.int64)
        # Rounding must not make an exact hit leak into its neighbour.
        part = np.round(place - below, 6 if axis.continuous else 0)
        above = np.minimum(below + 1, axis.values.size - 1)
        corners.append([(below, 1 - part), (above, part)] if axis.continuous else [(np.where(part, above, below), 1.0)])
    landed = np.zeros(space.size * width)
    for corner in product(*corners):
        column, share = np.zeros(nodes.size, np.int64), weights
        for size, (index, part) in zip(space.shape, corner, strict=True):
            column, share = column * size + index, share * part
        landed += np.bincount(column * width + nodes, share, landed.size)
    return landed.reshape(-1, width)
