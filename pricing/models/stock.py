"""A stock over one contract's life: what algorithms read."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.case.fields import Curve
from pricing.models import curves
from pricing.models.black_scholes import BlackScholes
from pricing.numerics.compiled import Floats

# A dividend that is more than the stock is worth leaves this part of today's spot, which stands for nothing.
ABSORBING_FLOOR = 1e-6


class Steps(NamedTuple):
    """The rate, the carry and the variance, each integrated over every interval of a grid."""

    rates: Floats
    carries: Floats
    variances: Floats

    @property
    def drifts(self) -> Floats:
        return self.carries - self.variances / 2


@dataclass(frozen=True)
class Stock:
    """`rate`, `dividend_yield` and `volatility` are averages to `maturity`. They say all only if it is `constant`."""

    spot: float
    maturity: float
    rates: float | Curve
    yields: float | Curve
    volatilities: float | Curve
    dividends: Curve = ()
    # How far today has moved along the curves.
    elapsed: float = 0.0

    @classmethod
    def of(cls, model: BlackScholes, maturity: float) -> "Stock":
        rates, yields, volatilities = map(curves.flattened, (model.rate, model.dividend_yield, model.volatility))
        return cls(model.spot, maturity, rates, yields, volatilities, model.dividends).rolled(0.0)

    def rolled(self, years: float) -> "Stock":
        """Dividends come closer, and those that go ex today have gone. Curves come to their forwards."""
        ahead = [(time - years, cash) for time, cash in self.dividends if cash and time <= self.maturity + 1e-10]
        maturity = max(self.maturity - years, 0.0)
        due = tuple((min(time, maturity), cash) for time, cash in ahead if time > 1e-8)
        return replace(self, maturity=maturity, dividends=due, elapsed=self.elapsed + years)

    def shifted(self, *, rate: float = 0.0, volatility: float = 0.0) -> "Stock":
        rates, volatilities = curves.shifted(self.rates, rate), curves.shifted(self.volatilities, volatility)
        return replace(self, rates=rates, volatilities=volatilities)

    @cached_property
    def curved(self) -> bool:
        return any(isinstance(each, tuple) for each in (self.rates, self.yields, self.volatilities))

    @property
    def constant(self) -> bool:
        return not self.curved and not self.dividends

    @cached_property
    def rate(self) -> float:
        return self._at_maturity(self.rates)

    @cached_property
    def dividend_yield(self) -> float:
        return self._at_maturity(self.yields)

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
        return np.array(
            [*(time - self.elapsed for table in tables for time, _ in table), *(time for time, _ in self.dividends)]
        )

    def discounts(self, times: Floats) -> Floats:
        return np.exp(-self._integral(self.rates, times))

    def growths(self, times: Floats) -> Floats:
        """The log of the forward over the spot, cash dividends aside."""
        return self._integral(self.rates, times) - self._integral(self.yields, times)

    def variances(self, times: Floats) -> Floats:
        ends = (times + self.elapsed, np.array(self.elapsed))
        later, today = (curves.total_variances(self.volatilities, each) for each in ends)
        return later - today

    def steps(self, times: Floats) -> Steps:
        if not self.curved:
            intervals = times[1:] - times[:-1]
            return Steps(self.rate * intervals, self.carry * intervals, self.volatility**2 * intervals)
        variances = np.maximum(np.diff(self.variances(times)), 1e-8 * self.volatility**2 * np.diff(times))
        return Steps(np.diff(self._integral(self.rates, times)), np.diff(self.growths(times)), variances)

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
            dropped = np.log(np.maximum(np.exp(logs[:, step]) - cash_dividends[step], ABSORBING_FLOOR * self.spot))
            logs[:, step:] += (dropped - logs[:, step])[:, None]
        return logs

    def log_range(self, times: Floats, deviations: float) -> Floats:
        """Four rows, for the log of the spot over today's: its least and most before each dividend, and after."""
        steps, cash_dividends = self.steps(times), self.cash_dividends(times) / self.spot
        spreads = deviations * np.diff(np.sqrt(np.append(0, np.cumsum(steps.variances))))
        low = high = since = 0.0
        bounds, ruin = [(low, high, low, high)], np.log(ABSORBING_FLOOR)
        for drift, variance, spread, drop in zip(
            steps.drifts, steps.variances, spreads, cash_dividends[1:], strict=True
        ):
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
