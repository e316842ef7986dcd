"""Greeks of the model's price, by moving one input of the resolved claim.

The claim keeps its past, so fixings and the extreme so far hold still. Every moved price uses the
grids and the depth that `auto` chose for the unmoved one, so their errors cancel.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pricing.case.reading import Case
from pricing.engines import auto
from pricing.engines.refinement import SPECTRAL, extrapolate
from pricing.engines.task import NoteTask, Run, ScriptTask, SomeTask, Task
from pricing.errors import CaseError
from pricing.monitor import SILENT, Monitor
from pricing.programs.structures.states import Average, Counter, Extreme
from pricing.solving import settled, solve, task_of

# How far inputs move, in deviations. A lattice's price is rougher than a quadrature's, and wants longer steps.
FORMULA_STEP, QUADRATURE_STEP, LATTICE_STEP = 1e-3, 0.04, 0.25


@dataclass(frozen=True, kw_only=True)
class Greeks:
    """Plain derivatives, with time in years.

    For a rate product the underlying is a parallel shift of the zero curve, so `delta` is `rho`.
    Only those have `dv01`, the gain for a fall of one basis point, and `convexity`, gamma over the price.
    """

    delta: float
    gamma: float
    vega: float
    theta: float
    rho: float
    dv01: float | None = None
    convexity: float | None = None


def greeks(case: Case) -> Greeks:
    """The Greeks of the model's own price, whichever method the case names."""
    return greeks_of(task_of(case))


def greeks_of(task: SomeTask, monitor: Monitor = SILENT, run: Run | None = None) -> Greeks:
    """`run` is the task's own, and saves repeating it if that was by `auto`."""
    if task.method.algorithm != "auto" or task.method.steps:
        task, run = task.using(algorithm="auto", lattice=None, steps=None), None
    run = run or solve(task, monitor)
    try:
        with np.errstate(all="ignore"):
            found = _Pricer(task, run, monitor).derivatives()
    except OverflowError:
        found = (math.nan,) * 5
    if not math.isfinite(sum(found)):
        raise CaseError("The Greeks overflowed. Lower the volatility or the maturity.")
    delta, gamma, vega, theta, rho = (float(each) + 0.0 for each in found)
    greeks = Greeks(delta=delta, gamma=gamma, vega=vega, theta=theta, rho=rho)
    if isinstance(task, Task):
        return greeks
    return replace(greeks, dv01=0.0 - 1e-4 * rho, convexity=gamma / run.result.price if run.result.price else 0.0)


class _Pricer:
    def __init__(self, task: SomeTask, run: Run, monitor: Monitor) -> None:
        self.task, self.monitor, self.price, self.levels = task, monitor, run.result.price, run.continuation
        self.scheme = auto.scheme_in_the_model(task) if run.continuation else None
        self.on_a_lattice = bool(self.scheme and self.scheme.lattice)
        self.step = LATTICE_STEP if self.on_a_lattice else QUADRATURE_STEP if self.scheme else FORMULA_STEP
        self.base = extrapolate(list(run.continuation), self.scheme.orders) if self.scheme else self.price
        # Where someone acts today, the price is what that pays, whatever holding on is worth.
        self.acted: float | None = 0.0 if settled(task) else None
        self._near_exercise = task.claim.early_exercise and 0 < 0.99 * self.price <= task.today()(0.0)
        if self.scheme and self._acts(task, self.base):
            self.acted = -math.inf if self.price >= self.base else math.inf

    def derivatives(self) -> tuple[float, float, float, float, float]:
        task, volatility = self.task, self.task.market.volatility
        delta, gamma = self._in_the_underlying()
        if volatility > 1e-6:
            vega = self._slope(lambda by: _moved(task, volatility=by), self.step / 8 * volatility)
        else:
            vega = (solve(_moved(task, volatility=1e-4), self.monitor).result.price - self.price) / 1e-4
        rho, maturity = delta, max(task.claim.maturity, 1e-4)
        if isinstance(task, Task):
            rho = self._slope(lambda by: _moved(task, rate=by), self.step / 8 * self._deviation(maturity) / maturity)
        return delta, gamma, vega, self._theta(), rho

    def _continuation(self, task: SomeTask, coarse: bool = False) -> float:
        if self.acted is not None:
            return self.acted
        if self.scheme is None:
            return auto.plan(task)(self.monitor).result.price
        scheme, depth = self.scheme.on(task), self._depth(coarse)
        levels = range(max(depth - len(scheme.orders) - 1, 0), depth)
        return extrapolate([scheme.level(index).continuation(self.monitor) for index in levels], scheme.orders)

    def _depth(self, coarse: bool) -> int:
        """A first derivative can do with one level less than a second, except beside the exercise boundary."""
        assert self.scheme
        coarse = coarse and not self._near_exercise
        return len(self.levels) - (coarse and self.scheme.safety_factors != SPECTRAL and len(self.levels) > 2)

    def _value(self, task: SomeTask, coarse: bool = False) -> float:
        continuation = self._continuation(task, coarse)
        return continuation if self.acted is None else task.today()(continuation)

    def _acts(self, task: SomeTask, continuation: float) -> bool:
        """Whether the price is blind to the continuation value."""
        today, continuation = (
            task.today(),
            continuation if isinstance(task, ScriptTask | NoteTask) else max(continuation, 0.0),
        )
        return today(continuation) == today(continuation + 1e-10 * max(task.scale, abs(continuation)))

    def _slope(self, moved: Callable[[float], SomeTask], by: float, *, both_ways: bool = True) -> float:
        if not self.on_a_lattice:
            # Anything but a lattice is smooth enough for one short step.
            by /= 10 if self.scheme else 100
            if not (both_ways and self._near_exercise):
                return (self._value(moved(by), True) - self._unmoved()) / by
        return (self._value(moved(by), True) - self._value(moved(-by), True)) / (2 * by)

    def _unmoved(self) -> float:
        """As `_value` would give it, at the coarser depth."""
        if self.scheme is None or self.acted is not None:
            return self.price
        return extrapolate(list(self.levels[: self._depth(True)]), self.scheme.orders)

    def _theta(self) -> float:
        """The date rolls forward, though not as far as the next date."""
        task = self.task
        if settled(task):
            return 0.0
        by = min(task.claim.dates[1] / 4, task.claim.maturity * self.step / 50)
        if not self.on_a_lattice:
            return self._slope(task.rolled, by, both_ways=False)
        once, twice = (self._value(task.rolled(each * by), True) for each in (1, 2))
        return (4 * once - twice - 3 * self._unmoved()) / (2 * by)

    def _deviation(self, years: float) -> float:
        return min(
            max(self.task.market.volatility * math.sqrt(years), 1e-3 if isinstance(self.task, Task) else 1e-4), 1
        )

    def _in_the_underlying(self) -> tuple[float, float]:
        """From a polynomial through prices on today's side of any barrier, extreme or exercise boundary."""
        task, claim = self.task, self.task.claim
        averaged = not isinstance(task, NoteTask) and isinstance(task.claim.state, Average)
        # The price bends on the scale of the next date, though an average's hardly does.
        years = claim.maturity / 3 if averaged and self.on_a_lattice else claim.dates[min(1, claim.dates.size - 1)]
        stock = isinstance(task, Task)
        step = self.step * self._deviation(max(years, 1e-4 * claim.maturity)) * (task.market.spot if stock else 1)
        # Formulas are priced less finely, and their steps span more than a date's deviation where they must.
        if isinstance(task, ScriptTask):
            step = max(step, 0.12 * self._deviation(claim.maturity) * task.market.spot)
        step *= 1e-3 if self.acted is not None else 1
        offsets, values = (-2, -1, 1, 2) if self.on_a_lattice else (-1, 1), {0.0: self.base}

        def moved(offset: float) -> SomeTask:
            return _moved(task, spot=offset * step) if stock else _moved(task, rate=offset * step)

        side = _safe_side(task, offsets[-1] * step)
        if self.acted is not None:
            low, high = min(side, 0) if side else -1, max(side, 0) if side else 1
            return (self._value(moved(high)) - self._value(moved(low))) / ((high - low) * step), 0.0
        for offset in () if side else offsets:
            values[offset] = self._continuation(moved(offset))
            if self.scheme and self._acts(moved(offset), values[offset]):
                side = -1 if offset > 0 else 1
                break
        if side:
            points = [side * each for each in ((0, 0.5, 1, 1.5) if self.on_a_lattice else (0, 1, 2, 3))]
            values = {each: values[each] if each in values else self._continuation(moved(each)) for each in points}
        _, slope, bend = np.linalg.solve(
            np.vander(list(values), increasing=True), np.array([*values.values()]) - self.base
        )[:3]
        # Less than this is lost in the tails that a scheme leaves out, or in rounding.
        noise = (1e-10 if self.scheme else 2e-15) * max(task.scale, abs(self.price))
        return slope / step, 2 * bend / step**2 if abs(bend) > noise else 0.0


def _safe_side(task: SomeTask, reach: float) -> int:
    """0 if the spot may move both ways, and otherwise the way that leaves a level which is watched today."""
    if not isinstance(task, Task) or not task.claim.observations.today:
        return 0
    state, spot = task.claim.state, task.market.spot
    if isinstance(state, Counter) and abs(spot - state.level) <= reach:
        return state.sign if state.reached_by(spot) else -state.sign
    return -state.sign if isinstance(state, Extreme) and abs(spot - state.so_far) <= reach else 0


def _moved(task: Any, *, spot: float = 0.0, **shifts: float) -> SomeTask:
    market = replace(task.market, spot=task.market.spot + spot) if not shifts else task.market.shifted(**shifts)
    state = getattr(task.claim, "state", None)
    if isinstance(state, Average) and not state.weight:
        # An average with no past starts from wherever the underlying is.
        task = task.owing(replace(task.claim, state=replace(state, so_far=market.spot)))
    return replace(task, market=market)
