"""Greeks of the model's price, by moving one input of the market.

The contract keeps its past, so fixings and the extreme so far hold still. Every moved price uses the
grids and the depth that `auto` chose for the unmoved one, so their errors cancel.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from pricing.case.reading import Case
from pricing.engines.registry import route_for
from pricing.engines.task import Run, Task
from pricing.errors import CaseError
from pricing.models.basket.model import Basket
from pricing.monitor import SILENT, Monitor
from pricing.risk.baskets import by_asset, to_correlation
from pricing.solving import settled, solve, task_of

# How far inputs move, in deviations. A lattice's price is rougher than a quadrature's, and wants longer steps.
FORMULA_STEP, QUADRATURE_STEP, LATTICE_STEP = 1e-3, 0.04, 0.25


@dataclass(frozen=True, kw_only=True)
class Greeks:
    """Plain derivatives, with time in years.

    For a rate product the underlying is a parallel shift of the zero curve, so `delta` is `rho`.
    Only those have `dv01`, the gain for a fall of one basis point, and `convexity`, gamma over the price.

    A basket's `delta` and `gamma` are for a move of 1% in every spot, and its `vega` for a move of every volatility.
    Only it has `correlation`, for a move of that of every pair, and `assets`: each one's own delta, gamma and vega.
    """

    delta: float
    gamma: float
    vega: float
    theta: float
    rho: float
    dv01: float | None = None
    convexity: float | None = None
    correlation: float | None = None
    assets: dict[str, dict[str, float]] | None = field(default=None, hash=False)


def greeks(case: Case) -> Greeks:
    """The Greeks of the model's own price, whichever method the case names."""
    return greeks_of(task_of(case))


def greeks_of(task: Task, monitor: Monitor = SILENT, run: Run | None = None) -> Greeks:
    """The Greeks of a task. `run` is the task's own, and saves repeating it if that was by `auto`."""
    if task.method.algorithm != "auto" or task.method.steps:
        task, run = task.by_auto(), None
    run = run or solve(task, monitor)
    try:
        with np.errstate(all="ignore"):
            found = (pricer := Pricer(task, run, monitor)).derivatives()
    except OverflowError:
        found = (math.nan,) * 5
    if not math.isfinite(sum(found)):
        raise CaseError("The Greeks overflowed. Lower the volatility or the maturity.")
    delta, gamma, vega, theta, rho = (float(each) + 0.0 for each in found)
    greeks = Greeks(delta=delta, gamma=gamma, vega=vega, theta=theta, rho=rho)
    if isinstance(task.market, Basket):
        return replace(greeks, correlation=to_correlation(pricer), assets=by_asset(pricer))
    if task.market.underlying_input != "rate":
        return greeks
    return replace(greeks, dv01=0.0 - 1e-4 * rho, convexity=gamma / run.result.price if run.result.price else 0.0)


class Pricer:
    """Prices moved tasks as the run priced its own: by a closed form, or by repeating its refinement.

    It differentiates the continuation value. If the price is blind to that, because the contract ends today or
    someone acts today, `blind_to` is a continuation value that has the same effect, and nothing is priced.
    """

    def __init__(self, task: Task, run: Run, monitor: Monitor) -> None:
        self.monitor, self.price, self.refinement = monitor, run.result.price, run.refinement
        self.task = task = run.refinement.task if run.refinement else task
        self.rough = bool(run.refinement and run.refinement.scheme.rough)
        # A path that crosses a level makes a price jump, so paths want the longest steps of all.
        self.sampled = run.result.standard_error is not None
        self.step = LATTICE_STEP if self.rough else QUADRATURE_STEP if run.refinement else FORMULA_STEP
        self.step *= run.refinement.scheme.step_factor if run.refinement else 1
        if run.refinement and run.refinement.scheme.derivative_work:
            self.refinement = run.refinement.deepened(monitor)
        self.base = self.refinement.continuation(self._depth(coarse=False)) if self.refinement else self.price
        self.blind_to: float | None = 0.0 if settled(task) else None
        self._near_exercise = task.claim.early_exercise and 0 < 0.99 * self.price <= self._today(task)(0.0)
        if run.refinement and self._acts(task, self.base):
            # Far enough from the boundary that no move of the market crosses it.
            far = 1e6 * max(task.scale, abs(self.base))
            self.blind_to = self.base + math.copysign(far, self.base - self.price or -1)
        self._unit = task.market.spot if task.market.underlying_input == "spot" else 1.0

    def derivatives(self) -> tuple[float, float, float, float, float]:
        task, volatility = self.task, self.task.market.volatility
        delta, gamma = self.in_the_underlying()
        if volatility > 1e-6:
            vega = self.slope(lambda by: task.moved(volatility=by), self.step / (4 if self.sampled else 8) * volatility)
        else:
            vega = (solve(task.moved(volatility=1e-4), self.monitor).result.price - self.price) / 1e-4
        rho, maturity = delta, max(task.claim.maturity, 1e-4)
        if task.market.underlying_input != "rate":
            rho = self.slope(lambda by: task.moved(rate=by), self.step / 8 * self._deviation(maturity) / maturity)
        return delta, gamma, vega, self._theta(), rho

    def _today(self, task: Task) -> Callable[[float], float]:
        return self.refinement.scheme.today(task) if self.refinement else task.today()

    def _continuation(self, task: Task, coarse: bool = False) -> float:
        if self.blind_to is not None:
            return self.blind_to
        if self.refinement is None:
            return route_for(task).plan(task)(self.monitor).result.price
        return self.refinement.repeated(task, self._depth(coarse), self.monitor)

    def _depth(self, coarse: bool) -> int:
        """The number of levels to repeat.

        A first derivative can do with one level less than a second, except beside the exercise boundary.
        """
        assert self.refinement
        _, scheme, values = self.refinement
        return len(values) - (
            coarse and not scheme.derivative_work and not self._near_exercise and scheme.window > 1 and len(values) > 2
        )

    def _value(self, task: Task, coarse: bool = False) -> float:
        continuation = self._continuation(task, coarse)
        if self.blind_to is not None:
            return self._today(task)(continuation)
        return continuation + self._cash_today(task)

    def _cash_today(self, task: Task) -> float:
        """What today's events pay beside the continuation value."""
        return task.claim.cash_today(task.market) if self.refinement and self._today(task) is not float else 0.0

    def _acts(self, task: Task, continuation: float) -> bool:
        """Whether the price is blind to the continuation value."""
        today, change = self._today(task), 1e-10 * max(task.scale, abs(continuation))
        continuation = max(continuation, task.claim.least_value)
        return today(continuation) == today(continuation + change)

    def slope(self, moved: Callable[[float], Task], by: float, *, both_ways: bool = True) -> float:
        if not self.rough:
            # Anything but a grid is smooth enough for one short step.
            by /= 10 if self.refinement else 100
            if not (both_ways and self._near_exercise):
                return (self._value(moved(by), True) - self._unmoved()) / by
        return (self._value(moved(by), True) - self._value(moved(-by), True)) / (2 * by)

    def gain(self, moved: Task) -> float:
        """A moved task's price less the unmoved one, on the same grids or paths."""
        return self._value(moved, True) - self._unmoved()

    def _unmoved(self) -> float:
        """The unmoved price as `_value` would give it, at the coarser depth."""
        if self.refinement is None or self.blind_to is not None:
            return self.price
        return self.refinement.continuation(self._depth(True)) + self._cash_today(self.task)

    def _theta(self) -> float:
        """Theta, from a roll that stops short of the next date. Cash that is received on the way counts."""
        task = self.task
        if settled(task):
            return 0.0
        by = min(task.claim.dates[1] / 4, task.claim.maturity * self.step / (10 if self.sampled else 50))
        if not self.rough:
            return self.slope(task.rolled, by, both_ways=False)
        once, twice = (self._value(later := task.rolled(each * by), True) + later.received for each in (1, 2))
        return (4 * once - twice - 3 * self._unmoved()) / (2 * by)

    def _deviation(self, years: float) -> float:
        least = 1e-4 if self.task.market.underlying_input == "rate" else 1e-3
        return min(max(self.task.market.volatility * math.sqrt(years), least), 1)

    def in_the_underlying(self) -> tuple[float, float]:
        """Delta and gamma, from a polynomial through prices on today's side of any barrier, extreme or boundary."""
        task, claim = self.task, self.task.claim
        step = self.step * self._deviation(max(claim.horizon()[self.rough], 1e-4 * claim.maturity)) * self._unit
        step *= 1e-3 if self.blind_to is not None else 1
        offsets, values = (-2, -1, 1, 2) if self.rough else (-1, 1), {0.0: self.base}

        def moved(offset: float) -> Task:
            return task.moved(**{task.market.underlying_input: offset * step})

        side = claim.safe_side(task.market, offsets[-1] * step)
        if self.blind_to is not None:
            low, high = min(side, 0) if side else -1, max(side, 0) if side else 1
            return (self._value(moved(high)) - self._value(moved(low))) / ((high - low) * step), 0.0
        for offset in () if side else offsets:
            values[offset] = self._continuation(moved(offset))
            if self.refinement and self._acts(moved(offset), values[offset]):
                side = -1 if offset > 0 else 1
                break
        if side:
            points = [side * each for each in ((0, 0.5, 1, 1.5) if self.rough else (0, 1, 2, 3))]
            values = {each: values[each] if each in values else self._continuation(moved(each)) for each in points}
        prices = np.array([value + self._cash_today(moved(offset)) for offset, value in values.items()])
        _, slope, quadratic = np.linalg.solve(np.vander(list(values), increasing=True), prices - prices[0])[:3]
        # Less than this is lost in the tails that a scheme leaves out, or in rounding.
        noise = (1e-10 if self.refinement else 2e-15) * max(task.scale, abs(self.price))
        return slope / step, 2 * quadratic / step**2 if abs(quadratic) > noise else 0.0
