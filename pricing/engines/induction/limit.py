"""The model's own price of a program, by induction on ever finer grids of its factor.

Between dates the step back is the model's exact Gaussian one, so only the grid's spacing is refined. With a continuous
event, time is cut into trinomial steps that shrink with the square of the spacing. Up to two monitored levels then lie
on nodes at every level of refinement, which makes the error regular enough for Richardson extrapolation.
"""

import math
from dataclasses import replace
from functools import cached_property, partial
from itertools import product
from typing import Self

import numpy as np

from pricing.engines.induction import states
from pricing.engines.induction.backward import NODE_WORK, Backward, Steps
from pricing.engines.induction.gaussian import GaussianSteps
from pricing.engines.induction.space import Axis, Space, listed
from pricing.engines.induction.states import DEVIATIONS
from pricing.engines.ladder import Ladder
from pricing.engines.refinement import MEMORY_BUDGET, WORK_BUDGET, Level, Scheme
from pricing.engines.task import ProgramTask, Task
from pricing.models.stock import STOCK
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Ints, Matrix
from pricing.numerics.timegrid import pieces, subdivide
from pricing.programs import machine
from pricing.programs.bytecode import FIRST_STATE, MARKET, TIME, evaluate
from pricing.programs.parser import Node, nodes_in, parse
from pricing.programs.timeline import Timeline

# The first level: its time steps if any event is continuous, and the most that two close levels may add to them.
FIRST_STEPS, MOST_FIRST_STEPS = 24, 600
# So many trinomial steps bring the spacing down to a date's deviation, which the smoothing needs.
STEPS_A_DATE = 3
# The most nodes of the first level, with discrete states alone and with a continuous one.
MOST_FIRST_NODES = 2500, 260
# The first level's points for each continuous variable and their growth, by how many such variables there are.
POINTS = {1: (56, 1.55), 2: (18, 1.35)}
# In state updates: the calls that any date makes.
DATE_WORK = 10_000

LaidOut = tuple[Timeline, list[states.Kinds]]


class Induction(Scheme):
    """The `market` is the one in which grids are laid out. On a `ladder`, its spot is the middle one, and not
    today's."""

    algorithm = "induction"
    rough = True
    choices = ("counts", "slight", "spacing", "anchor", "span", "ratio", "orders")

    def __init__(self, task: ProgramTask) -> None:
        self.program, self.market, self._today = program, market, _ = task.claim, task.market, task.market
        self._timelines, self.ratio = dict[int, LaidOut](), math.sqrt(2)
        variances = market.clock(program.dates)
        self.slight = variances < 1e-6 * variances.sum()
        self.counts = pieces(np.append(0, np.cumsum(variances)), variances.sum() / FIRST_STEPS)
        self.counts = np.maximum(self.counts, min(STEPS_A_DATE, MOST_FIRST_STEPS // self.counts.size))
        kinds = self._laid_out(0)[1]
        self.dimensions = max(len(each.continuous) for each in kinds)
        self.listed = max(each.listed for each in kinds)
        # A continuous state's grid follows the paths from today's spot, and so serves no other.
        self.ladder: Ladder | None = None
        if STOCK in market.features and not self.dimensions:
            self.ladder = task.ladder or Ladder(market.spot, market.spot)
            self.market = market = market.replaced(spot=self.ladder.middle)
        (low, high), reach = market.factor_range(program.dates, DEVIATIONS), self.ladder.reach if self.ladder else 0.0
        self.span, self.anchor, deviation = (low - reach, high + reach), market.factor, (high - low) / (2 * DEVIATIONS)
        # No grid shows how a continuous state moves between two dates that are all but one.
        self._unresolved = bool(self.dimensions) * task.scale * math.sqrt(variances[self.slight].sum()) / 2
        if program.continuous:
            self._align(variances)
            stepwise = self._accrues or any(each.continuous and each.choice == "issuer" for each in program.events)
            # A grid of states has an error of its own, which a second extrapolation would magnify.
            chooses = any(each.continuous and each.choice for each in program.events)
            powers = (1, 2) if stepwise else (2, 3) if chooses and not self.dimensions else (2,)
            self.orders = tuple(power * math.log2(self.ratio) for power in powers)
            self.fine = bool(self.dimensions)
        else:
            # The shortest step between two events must be resolved.
            eventful = np.array([bool(day.events) for day in self._laid_out(0)[0].days]) | (program.dates == 0)
            gaps = np.diff(np.append(0, np.cumsum(variances))[eventful])
            shortest = math.sqrt(gaps[gaps > 1e-6 * variances.sum()].min(initial=variances.sum()))
            finest = (self.span[1] - self.span[0]) / MOST_FIRST_NODES[bool(self.dimensions)]
            self.spacing = max(min(shortest, deviation / 4, 0.15), finest) / 1.001
            self.coarser_levels = self.window = 2
            self.ratio = 1.3 if self.dimensions else self.ratio

    def on(self, task: Task) -> Self:
        # A spot that is moved a little stays on the same grid, so the values that were found still serve.
        return super().on(replace(task, ladder=self.ladder))

    def burden(self) -> str:
        """Why paths would do better than a grid, if they would."""
        if self.dimensions > 1:
            return f"It has {self.dimensions} continuous state variables"
        second = self.level(1)
        return "It has too many states for a grid" if second.work > WORK_BUDGET or second.memory > MEMORY_BUDGET else ""

    def _factors(self, index: int) -> Floats:
        spacing = self.spacing / self.ratio**index
        first, last = (math.floor((end - self.anchor) / spacing) for end in self.span)
        return self.anchor + spacing * np.arange(first - 5, last + 7)

    def _points(self, index: int) -> int:
        start, growth = POINTS[min(max(self.dimensions, 1), 2)]
        return round(start * growth**index)

    def level(self, index: int) -> Level:
        points, nodes = self._points(index), self._factors(index).size
        steps = int(self._counts(index).sum())
        follow = max(each.spots.bit_count() for each in self._laid_out(0)[1]) if self.dimensions == 1 else 0
        columns = self.listed * self.program.spreads.size * (nodes * 0.6 if follow else points) ** self.dimensions
        if self.listed > 2 and self._accrues:
            # A clock takes a value for each step.
            columns *= steps / self.counts.sum()
        # A continuous state costs most on the steps that move it.
        moving = 1.0 if self._accrues else self.counts.size / steps
        work = steps * (DATE_WORK + NODE_WORK * (2 + 6 * moving) ** self.dimensions * columns * (nodes + 100))
        continuation = partial(self._continuation, index)
        return Level(steps, work, 32 * columns * nodes + 400 * steps, continuation, truncation=self._unresolved)

    @cached_property
    def _accrues(self) -> bool:
        """Whether cash or a state builds up from step to step. A flag that is set again and again does not."""
        stepwise = [each for each in self.program.events if each.stepwise and not each.end]
        kinds = {id(each): each for each in self._laid_out(0)[1]}.values()
        varied = {
            name
            for index, name in enumerate(self.program.state)
            if any(each.values[index] is None for each in kinds)
            or len({value for each in kinds for value in each.values[index]}) > 3  # type: ignore[union-attr]
        }
        return any(each.pay or varied & each.sets.keys() for each in stepwise)

    def _counts(self, index: int) -> Ints:
        if not self.program.continuous:
            return np.ones(self.counts.size, np.int64)
        return np.where(self.slight, 1, self.counts * round(self.ratio ** (2 * index)))

    def _laid_out(self, index: int) -> LaidOut:
        return self._on(self._counts(index))

    def _on(self, counts: Ints) -> LaidOut:
        if (key := int(counts.sum())) not in self._timelines:
            times = subdivide(self.program.dates, counts)
            timeline = Timeline(self.program, times, self.market.jumps(times) != 0)
            self._timelines[key] = timeline, states.classify(timeline)
        return self._timelines[key]

    def _align(self, variances: Floats) -> None:
        """Choose the spacing and the first time steps, so that the first two levels lie on nodes."""
        levels = self._levels
        self.anchor = levels[0] if levels else self.anchor
        self.spacing = math.sqrt(3 * (variances / self.counts).max())
        gap = abs(levels[1] - levels[0]) if levels[1:] else 0.0
        cells = max(math.floor(gap / self.spacing), 2)
        if gap and 3 * variances.sum() / (gap / cells) ** 2 <= max(MOST_FIRST_STEPS, 2 * self.counts.sum()):
            self.spacing, self.ratio = gap / cells, 2.0
            self.counts = pieces(np.append(0, np.cumsum(variances)), self.spacing**2 / 3)

    @cached_property
    def _levels(self) -> list[float]:
        """The factors at which the continuous events turn, if they stay there: those nearest to today's first."""
        (timeline, kinds), market, found = self._laid_out(0), self.market, list[float]()
        quiet = {id(day): step for step, day in enumerate(timeline.days) if day.events and not day.dated and step}
        for step in quiet.values():
            day = timeline.days[step]
            values = [
                each if each is not None else timeline.start()[index]
                for index, each in enumerate(kinds[step - 1].values)
            ]
            marks = day.build.marks_of([*day.outcome.value, *day.exits[0].state])
            fixed = MARKET | TIME | FIRST_STATE * (2 ** len(values) - 1)
            marks = [each for each in marks if (reads := day.build.values[each].reads) & MARKET and not reads & ~fixed]
            state = np.array([each[0] for each in values], float).reshape(-1, 1)
            found += self._turns(day.build.routine(marks), timeline, step, state) if marks else []
        for index, name in enumerate(self.program.state):
            if any(each.spots >> index & 1 for each in kinds):
                nodes = np.linspace(*self.span, 20_001)
                spots = market.spots(nodes)
                found += np.interp(states.levels(self.program, name, spots[0], spots[-1]), spots, nodes).tolist()
        found += self._meetings()
        unique = sorted({round(each, 9): each for each in found}.values(), key=lambda each: abs(each - market.factor))
        return [each for each in unique if abs(each - market.factor) < 0.8 * (self.span[1] - self.span[0]) / 2]

    def _meetings(self) -> list[float]:
        """Where ending it pays the same whichever party does so, as when a call forces conversion."""
        ending = [each for each in self.program.events if each.continuous and each.end]
        names, found = self.program.time_names(0.0), list[float]()
        pays = ([each.pay for each in ending if each.pay and each.choice == party] for party in ("holder", "issuer"))
        for holders, issuers in product(*pays):
            gap = parse(f"({holders.text}) > ({issuers.text})")
            if {each.value for each in nodes_in(gap) if each.kind in ("name", "observable")} <= {*names, "S"}:
                found += states.changes(partial(self._at_spots, gap), *self.span).tolist()
        return found

    def _at_spots(self, formula: Node, factors: Floats) -> Matrix:
        found = evaluate(formula, self.program.time_names(0.0) | {"S": self.market.spots(factors)})
        return np.broadcast_to(found, (1, factors.size))

    def _turns(self, routine: machine.Routine, timeline: Timeline, step: int, state: Matrix) -> list[float]:
        def results(factors: Floats) -> Matrix:
            observed = timeline.observe(self.market, step, factors)
            return machine.execute(routine, timeline.constants[step], state.repeat(factors.size, axis=1), observed)

        return states.changes(results, *self.span).tolist()

    def _spaces(
        self, laid_out: LaidOut, factors: Floats, points: int, monitor: Monitor, lanes: int = states.PILOT_PATHS
    ) -> list[Space]:
        """The states kept after each step."""
        (timeline, kinds), market = laid_out, self.market
        if not any(each.continuous for each in kinds):
            shared = {id(each): each for each in kinds}
            spaces = {key: Space(tuple(listed(values) for values in each.values)) for key, each in shared.items()}  # type: ignore[arg-type]
            return [spaces[id(each)] for each in kinds]
        spreads = states.pilot(timeline, market, kinds, monitor, lanes)
        levels = {}
        for variable, name in enumerate(self.program.state):
            if ends := [end for each in spreads if variable in each for end in each[variable][:2]]:
                levels[variable] = states.levels(self.program, name, min(ends), max(ends))
        axes, found = dict[int, Axis](), list[Space]()
        for step, (kind, changed) in enumerate(zip(kinds, spreads, strict=True)):
            for variable, spread in changed.items():
                if kind.spots >> variable & 1 and self.dimensions == 1:
                    grid = spread.among(market.spots(factors))
                else:
                    grid = spread.grid(points)
                axes[variable] = spread.axis(grid, levels[variable])
            if step and not changed and kind is kinds[step - 1]:
                found.append(found[-1])
            else:
                found.append(
                    Space(tuple(axes[at] if each is None else listed(each) for at, each in enumerate(kind.values)))
                )
        return found

    def backward(self, index: int, monitor: Monitor) -> Backward:
        laid_out, factors = self._laid_out(index), self._factors(index)
        # Each round places a discontinuity seven times more exactly. Few dates can afford more of them.
        rounds = 4 if self.dimensions else 9 if laid_out[0].times.size < 64 else 6
        spaces = self._spaces(laid_out, factors, self._points(index), monitor)
        return Backward(self.market, laid_out[0], spaces, factors, rounds, self._steps(laid_out[0].times, index))

    def _steps(self, times: Floats, index: int) -> Steps:
        return GaussianSteps(self.market, times, self._factors(index), trinomial=self.program.continuous)

    def for_paths(self, steps: int, monitor: Monitor) -> Backward:
        """A pass with so many steps at least, to guide a simulation. That needs no smoothing of a continuous state."""
        index, counts = 0, self._counts(0)
        if self.program.continuous:
            while counts.sum() * math.sqrt(self.ratio) < steps and not self.slight.all():
                counts = self._counts(index := index + 1)
        else:
            variances = self.market.clock(self.program.dates)
            counts = pieces(np.append(0, np.cumsum(variances)), variances.sum() / steps)
            while self.spacing / self.ratio**index > 1.3 * math.sqrt(variances.sum() / steps):
                index += 1
        laid_out, factors = self._on(counts), self._factors(index)
        spaces = self._spaces(laid_out, factors, self._points(0), monitor, states.PILOT_PATHS // 4)
        rounds = 0 if self.dimensions else 4
        return Backward(self.market, laid_out[0], spaces, factors, rounds, self._steps(laid_out[0].times, index))

    @cached_property
    def _shared(self) -> Ladder | None:
        grid = tuple(getattr(self, name) for name in self.choices)
        return self.ladder and self.ladder.alike(self.program, self.market, grid)

    def _continuation(self, index: int, monitor: Monitor) -> float:
        def induct() -> tuple[Backward, Matrix]:
            backward = self.backward(index, monitor)
            return backward, backward.first_values(monitor)

        backward, values = self._shared.once(index, induct) if self._shared else induct()
        value = backward.today(values, self._today)
        if backward.undefined and not self.dimensions:
            # Only paths can tell whether that was anywhere that matters.
            states.pilot(backward.timeline, self._today, self._laid_out(index)[1], monitor)
        return value
