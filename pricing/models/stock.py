"""A lognormal stock over one contract's life, with curves and cash dividends. Its factor is the log of the spot."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from pricing.case.fields import Curve
from pricing.errors import CaseError, fault
from pricing.models import curves
from pricing.models.lattices.stock import stock_lattice
from pricing.models.model import GAUSSIAN_STEPS, LATTICES, ONE_FACTOR, Model, Transitions
from pricing.models.steps import ABSORBING_FLOOR, Steps
from pricing.numerics.compiled import Floats
from pricing.numerics.lattice import Lattice

if TYPE_CHECKING:
    from pricing.case.method import Method
    from pricing.programs.owed import Owed

STOCK, CURVES, CASH_DIVIDENDS = "a stock", "curves", "cash dividends"
INTEGER_STEPS = 30
# Spots are kept within e^±this of today's, so that their squares stay inside double precision.
WIDEST_LOG_RANGE = 300
# A grid follows dividends this far down in the log of the spot.
DEEPEST_DROP = 2.5


@dataclass(frozen=True)
class Stock(Model):
    """A lognormal stock.

    `rate`, `dividend_yield` and `volatility` are averages to `maturity`, and describe it fully only if it is
    `constant`.

    A future `rolls` to the next just after each of some times, where its logarithm moves by so much. The nearest was
    quoted at `front`. If cash is paid `late`, the rate and the yield both rise by what that wait costs over the life,
    which leaves the forward as it is.
    """

    spot: float
    maturity: float
    rates: float | Curve
    yields: float | Curve
    volatilities: float | Curve
    dividends: Curve = ()
    # How far today has moved along the curves.
    elapsed: float = 0.0
    future: bool = False
    rolls: Curve = ()
    front: float | None = None
    spot_date: float | None = None
    late: float = 0.0

    observables: ClassVar = {"S": 0}
    underlying, underlying_input, subject = "S", "spot", "a stock"
    moves: ClassVar = {"spot": ("spot",), "rate": ("rates",), "volatility": ("volatilities",)}
    lattices = ("crr", "jarrow_rudd", "trinomial", "integer")

    def rolled(self, years: float) -> "Stock":
        """The stock so much later: dividends come closer, those that go ex today have gone, and curves roll forward."""
        ahead = [(time - years, cash) for time, cash in self.dividends if cash and time <= self.maturity + 1e-10]
        maturity = max(self.maturity - years, 0.0)
        due = tuple((min(time, maturity), cash) for time, cash in ahead if time > 1e-8)
        rolls = tuple((time - years, gap) for time, gap in self.rolls if years - 1e-10 <= time < self.maturity - 1e-10)
        return replace(self, maturity=maturity, dividends=due, rolls=rolls, elapsed=self.elapsed + years)

    def delivering(self, late: float, *, discounted: bool) -> "Stock":
        """The stock for late delivery. With a spot date, the forward grows from then until delivery."""
        yields = self.yields
        if self.spot_date is not None and self.maturity > 1e-9 and not self.future:
            spot, expiry, delivery = self.growths(np.array([self.spot_date, self.maturity, self.maturity + late]))
            yields = curves.shifted(yields, -float(delivery - expiry - spot) / self.maturity)
        return replace(self, yields=yields, late=late * discounted)

    def remarks(self, owed: "Owed") -> tuple[str, ...]:
        if self.rolls and self.front and abs(self.front / self.spot - 1) > 1e-6:
            return (f"The nearest future is at {self.front:g} and the spot at {self.spot:g}, so all are scaled to it.",)
        return ()

    @property
    def features(self) -> set[str]:
        varying = {CURVES} if self.curved else set()
        return {STOCK, ONE_FACTOR, GAUSSIAN_STEPS, LATTICES} | varying | ({CASH_DIVIDENDS} if self.dividends else set())

    @property
    def factor(self) -> float:
        return math.log(self.spot)

    @property
    def pays_its_holder(self) -> bool:
        return bool(self.yields or self.dividends or self.future)

    @property
    def usual_lattices(self) -> tuple[str, ...]:
        return ("crr", "trinomial") if self.constant else ("trinomial",)

    def scale(self, notional: float) -> float:
        return self.spot

    def observe(self, name: str, arguments: tuple[float, ...], time: float, factors: Floats) -> Floats:
        if name == "bond":
            start, end = self.discounts(time + np.array([0, arguments[0]]))
            return np.full(factors.size, end / start)
        return self.spot * np.exp(factors - self.factor)

    def transitions(self, times: Floats) -> Transitions:
        steps, ones = self.steps(times), np.ones(times.size - 1)
        return Transitions(ones, steps.drifts, steps.variances, np.exp(-steps.rates), 0 * ones)

    def factor_range(self, times: Floats, deviations: float) -> tuple[float, float]:
        times = times if self.dividends or self.curved else times[-1] * np.linspace(0, 1, 9)
        bounds = self.log_range(times, deviations)
        # Where a dividend has all but ruined the stock, values are level.
        without_dividends = -deviations * self.volatility * math.sqrt(times[-1]) - abs(self.log_drift) * times[-1]
        lowest = min(bounds[0, 0], without_dividends)
        return self.factor + max(bounds.min(), lowest - DEEPEST_DROP), self.factor + bounds.max()

    def jumps(self, times: Floats) -> Floats:
        return self.cash_dividends(times)

    def after_jump(self, size: float, factors: Floats) -> Floats:
        return np.log(np.maximum(np.exp(factors) - size, ABSORBING_FLOOR * self.spot))

    def check_range(self, maturity: float) -> None:
        variance = self.volatility**2 * maturity
        if abs(self.carry) * maturity + variance + 10 * math.sqrt(variance) > WIDEST_LOG_RANGE:
            raise CaseError(
                f"A volatility of {self.volatility:.0%} over {maturity:g} years takes the spot beyond what "
                "double precision holds. Lower the volatility or the maturity."
            )

    def lattice(self, method: "Method", dates: Floats, default_steps: int, **wishes: Any) -> Lattice:
        """The lattice asked for, or the first that can be built.

        The wishes are `equal_steps` and a `preferred` kind.
        """
        usual = [wishes.get("preferred", "crr"), "crr", "jarrow_rudd", "trinomial"] if self.constant else ["trinomial"]
        refusals = []
        for name in [method.lattice] if method.lattice else dict.fromkeys(usual):
            try:
                steps = method.steps or min(default_steps, INTEGER_STEPS if name == "integer" else default_steps)
                lattice = stock_lattice(name, self, dates, steps, method.stretch)
                if wishes.get("equal_steps") and np.ptp(np.diff(lattice.times)) > 1e-12 * lattice.times[-1]:
                    raise fault(
                        "method.lattice", "A duration is counted in equal steps, which these dates rule out. Use auto."
                    )
                return lattice
            except CaseError as refusal:
                refusals.append(refusal)
        raise refusals[0]

    @cached_property
    def curved(self) -> bool:
        return bool(self.rolls) or any(isinstance(each, tuple) for each in (self.rates, self.yields, self.volatilities))

    @property
    def constant(self) -> bool:
        return not self.curved and not self.dividends

    @cached_property
    def rate(self) -> float:
        return self._at_maturity(self.rates) + self._wait

    @cached_property
    def dividend_yield(self) -> float:
        roll_yield = sum(gap for _, gap in self.rolls) / max(self.maturity, 1e-9)
        return self._at_maturity(self.yields) + self._wait - roll_yield

    @cached_property
    def _wait(self) -> float:
        """What late payment adds to the rate."""
        if not self.late:
            return 0.0
        start, end = self._integral(self.rates, self.maturity + np.array([0, self.late]))
        return float(end - start) / max(self.maturity, 1e-9)

    @cached_property
    def volatility(self) -> float:
        if not isinstance(self.volatilities, tuple):
            return self.volatilities
        time = max(self.maturity, 1e-9)
        return float(np.sqrt(self.variances(np.array(time)) / time))

    @property
    def carry(self) -> float:
        """The growth rate of the forward price."""
        return self.rate - self.dividend_yield

    @property
    def log_drift(self) -> float:
        """The risk-neutral drift of the spot's logarithm."""
        return self.carry - self.volatility**2 / 2

    @property
    def stops(self) -> Floats:
        """The times that a grid must meet: where a curve bends, or a dividend is paid."""
        tables = [each for each in (self.rates, self.yields, self.volatilities) if isinstance(each, tuple)]
        bends = (time - self.elapsed for table in tables for time, _ in table)
        return np.array([*bends, *(time for time, _ in (*self.dividends, *self.rolls))])

    def discounts(self, times: Floats) -> Floats:
        return np.exp(-self._integral(self.rates, times) - self._wait * times)

    def growths(self, times: Floats) -> Floats:
        """The log of the forward over the spot, cash dividends aside."""
        rolled = sum(gap * (times > time + 1e-10) for time, gap in self.rolls)
        return self._integral(self.rates, times) - self._integral(self.yields, times) + rolled

    def variances(self, times: Floats) -> Floats:
        ends = (times + self.elapsed, np.array(self.elapsed))
        later, today = (curves.total_variances(self.volatilities, each) for each in ends)
        return later - today

    def steps(self, times: Floats) -> Steps:
        if not self.curved:
            intervals = times[1:] - times[:-1]
            return Steps(self.rate * intervals, self.carry * intervals, self.volatility**2 * intervals)
        variances = np.maximum(np.diff(self.variances(times)), 1e-8 * self.volatility**2 * np.diff(times))
        rates = np.diff(self._integral(self.rates, times) + self._wait * times)
        return Steps(rates, np.diff(self.growths(times)), variances)

    def cash_dividends(self, times: Floats) -> Floats:
        """The cash paid at each time of a grid that meets the dividends."""
        paid = np.zeros(times.size)
        for time, cash in self.dividends:
            paid[max(int(np.argmin(np.abs(times - time))), 1)] += cash
        return paid

    def with_instants(self, times: Floats) -> Floats:
        """The grid with a further time just ahead of each dividend, so that the drop has a step to itself."""
        paying = np.nonzero(self.cash_dividends(times))[0]
        return np.insert(times, paying, times[paying] - 1e-5 * (times[paying] - times[paying - 1]))

    def after_dividends(self, times: Floats, logs: Floats) -> Floats:
        """Paths of log spots, one a row, as they become once the cash is taken off."""
        if not self.dividends:
            return logs
        cash_dividends, logs = self.cash_dividends(times), logs.copy()
        for step in np.nonzero(cash_dividends)[0]:
            dropped = self.after_jump(cash_dividends[step], logs[:, step])
            logs[:, step:] += (dropped - logs[:, step])[:, None]
        return logs

    def log_range(self, times: Floats, deviations: float) -> Floats:
        """The bounds of log(spot / today's spot), in four rows: least and most before each dividend, and after."""
        steps, cash_dividends = self.steps(times), self.cash_dividends(times) / self.spot
        spreads = deviations * np.diff(np.sqrt(np.append(0, np.cumsum(steps.variances))))
        low = high = since = 0.0
        bounds, ruin = [(low, high, low, high)], np.log(ABSORBING_FLOOR)
        moves = zip(steps.drifts, steps.variances, spreads, cash_dividends[1:], strict=True)
        for drift, variance, spread, drop in moves:
            if since:
                # A ruined stock holds real probability, which spreads out anew.
                spread_down, since = deviations * (np.sqrt(since + variance) - np.sqrt(since)), since + variance
            before = low + drift - (spread_down if since else spread), high + drift + variance + spread
            low, high = np.log(np.maximum(np.exp(before) - drop, ABSORBING_FLOOR)) if drop else before
            since = 1e-300 if drop and low <= ruin else since
            bounds.append((*before, low, high))
        return np.array(bounds).T.copy()

    def _integral(self, level: float | Curve, times: Floats) -> Floats:
        if not isinstance(level, tuple):
            return level * times
        later, today = times + self.elapsed, np.array(self.elapsed)
        return later * curves.zero_rates(level, later) - today * curves.zero_rates(level, today)

    def _at_maturity(self, level: float | Curve) -> float:
        time = max(self.maturity, 1e-9)
        return float(self._integral(level, np.array(time)) / time) if isinstance(level, tuple) else level
