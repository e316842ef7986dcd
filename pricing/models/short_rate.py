"""Gaussian short rates: dr = (θ(t) - a r) dt + σ dW. The two models differ only in today's curve."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np

from pricing.case.fields import Curve, curve, number, percent
from pricing.errors import CaseError
from pricing.models import curves
from pricing.models.curves import decayed
from pricing.models.lattices.rates import RateLattice, rate_lattice
from pricing.models.market import DatedMarket
from pricing.models.model import GAUSSIAN_STEPS, LATTICES, ONE_FACTOR, Model, Transitions
from pricing.numerics.compiled import Floats

if TYPE_CHECKING:
    from pricing.case.method import Method

SHORT_RATE = "a short rate"
MOST_SWAP_PAYMENTS = 1200
_STARTING_CURVE = ((0.5, 0.03), (2.0, 0.036), (5.0, 0.04), (10.0, 0.043))


class ShortRate(DatedMarket, Model):
    """A Gaussian short rate. Its factor is the short rate's distance from its mean, under the money-market measure."""

    observables: ClassVar = {"bond": 1, "rate": 1, "swap_rate": 2}
    underlying: ClassVar = "rate(0)"
    underlying_input: ClassVar = "rate"
    subject: ClassVar = "a rate"
    lattices: ClassVar = ("rate_trinomial", "rate_binomial")

    mean_reversion: Annotated[
        float,
        number(
            "Mean reversion",
            "How fast the short rate returns to its mean, a year. It may be 0.",
            0,
            10,
            initial=lambda _: 0.1,
            span=(0, 1),
        ),
    ]
    volatility: Annotated[
        float,
        percent(
            "Volatility",
            "The short rate's deviation over a year, in points of rate.",
            0,
            0.5,
            initial=lambda _: 0.01,
            span=(0.001, 0.04),
        ),
    ]

    @abstractmethod
    def log_discounts(self, times: Floats) -> Floats:
        """The logarithm of today's price of 1 at each time."""

    @abstractmethod
    def forwards(self, times: Floats) -> Floats:
        """Today's instantaneous forward rates."""

    def replaced(self, **fields: Any) -> Self:
        return self.model_copy(update=fields)

    def model(self, maturity: float) -> Self:
        return self

    def rolled(self, years: float) -> Self:
        """The same model, since the curve keeps its shape as time passes."""
        return self

    @property
    def features(self) -> set[str]:
        return {SHORT_RATE, ONE_FACTOR, GAUSSIAN_STEPS, LATTICES}

    @property
    def factor(self) -> float:
        return 0.0

    def scale(self, notional: float) -> float:
        return notional

    def observe(self, name: str, arguments: tuple[float, ...], time: float, factors: Floats) -> Floats:
        """A bond's price or a rate.

        `rate` is simple, and `swap_rate` is that of a swap whose first period may be short.
        """
        years, now = arguments[0], np.array([time])
        if not years > -1e-9:
            return np.full(factors.size, np.nan)
        if name == "bond":
            return np.exp(self.log_bonds(time, np.array([years]), factors)[0])
        if years < 1e-9:
            return factors + self.forwards(now) + (self.volatility * self.durations(now)) ** 2 / 2
        if name == "rate":
            return np.expm1(-self.log_bonds(time, np.array([years]), factors)[0]) / years
        payments = years * arguments[1]
        if not 0 < payments <= MOST_SWAP_PAYMENTS:
            raise CaseError(f"swap_rate needs 1 to {MOST_SWAP_PAYMENTS:,} payments, and this has {payments:g}.")
        lives = years * (1 - np.arange(np.ceil(payments - 1e-9))[::-1] / payments)
        logs = self.log_bonds(time, lives, factors)
        return -np.expm1(logs[-1]) / (np.diff(lives, prepend=0) @ np.exp(logs))

    def spots(self, factors: Floats, time: float = 0.0) -> Floats:
        return self.observe("rate", (0.0,), time, factors)

    def log_bonds(self, time: float, lives: Floats, factors: Floats) -> Floats:
        """The log price, at a later time, of a zero bond of each life: a row a life, and a column a factor."""
        intercepts, durations = _bond_terms(self, time, tuple(lives.tolist()))
        return intercepts[:, None] - durations[:, None] * factors

    def transitions(self, times: Floats) -> Transitions:
        """The factor's moves, each under the measure of the zero bond that ends with its step."""
        lives = np.diff(times)
        durations = self.durations(lives)
        discounts = np.exp(np.diff(self.log_discounts(times)) - self.convexities(times[:-1], durations))
        shifts = -((self.volatility * durations) ** 2) / 2
        return Transitions(np.exp(-self.mean_reversion * lives), shifts, self.variances(lives), discounts, durations)

    def factor_range(self, times: Floats, deviations: float) -> tuple[float, float]:
        spread = deviations * float(np.sqrt(self.variances(times[-1:]))[0])
        # Discounting favours low rates.
        return -spread - float(self.volatility * self.durations(times[-1:])[0]) ** 2, spread

    def lattice(self, method: "Method", dates: Floats, default_steps: int, **wishes: Any) -> RateLattice:
        """The lattice asked for. The wish `ahead` makes it go on for so many years past maturity."""
        name, steps, ahead = method.lattice or self.lattices[0], method.steps, wishes.get("ahead", 0.0)
        return rate_lattice(name, self, dates, steps or default_steps, ahead=ahead, more_if_needed=not steps)

    @property
    def spot(self) -> float:
        """Today's short rate."""
        return float(self.forwards(np.zeros(1))[0])

    def durations(self, lives: Floats) -> Floats:
        """B: how far the log price of a zero bond with this life falls for a unit rise of the short rate."""
        return decayed(self.mean_reversion, lives)

    def variances(self, times: Floats) -> Floats:
        """The variance of the short rate at each time."""
        return self.volatility**2 * decayed(2 * self.mean_reversion, times)

    def convexities(self, times: Floats, durations: Floats) -> Floats:
        """How far the log price of a zero bond at a later time, with the factor at 0, lies below its forward's."""
        return durations * (durations * self.variances(times) + (self.volatility * self.durations(times)) ** 2) / 2

    def integral_variances(self, times: Floats) -> Floats:
        """The variance of the short rate's integral from today: σ² ∫ B²."""
        reverted = self.mean_reversion * times
        # The closed form cancels to nothing under weak mean reversion, where a series is exact to rounding.
        series = times**3 * np.polyval([127 / 181440, -1 / 320, 31 / 2520, -1 / 24, 7 / 60, -1 / 4, 1 / 3], reverted)
        closed = times - 2 * self.durations(times) + decayed(2 * self.mean_reversion, times)
        return self.volatility**2 * np.where(reverted < 0.04, series, closed / max(self.mean_reversion, 1e-9) ** 2)


@lru_cache(4096)
def _bond_terms(market: ShortRate, time: float, lives: tuple[float, ...]) -> tuple[Floats, Floats]:
    """A and B of log P = A - B x. Each batch of paths, and each level of a grid, asks for the same ones again."""
    now, durations = np.array([time]), market.durations(np.array(lives))
    convexity = market.convexities(now, durations)
    return market.log_discounts(time + np.array(lives)) - market.log_discounts(now) - convexity, durations


class HullWhite(ShortRate):
    moves: ClassVar = {"rate": ("zero_curve",), "volatility": ("volatility",)}

    zero_curve: Annotated[
        Curve,
        curve(
            "Zero curve",
            "Continuously compounded zero rates by time: linear between points, and flat outside.",
            -1,
            1,
            initial=lambda _: [list(point) for point in _STARTING_CURVE],
        ),
    ]

    def unused(self, life: float) -> Iterator[tuple[str, str]]:
        if not self.volatility:
            yield "mean_reversion", "with no volatility the short rate keeps to the curve"

    def log_discounts(self, times: Floats) -> Floats:
        return -times * curves.zero_rates(self.zero_curve, times)

    def forwards(self, times: Floats) -> Floats:
        return curves.forward_rates(self.zero_curve, times)


class Vasicek(ShortRate):
    moves: ClassVar = {"rate": ("short_rate", "long_run_rate"), "volatility": ("volatility",)}

    short_rate: Annotated[
        float, percent("Short rate", "Today's short rate.", -1, 1, initial=lambda _: 0.03, span=(-0.02, 0.12))
    ]
    long_run_rate: Annotated[
        float,
        percent("Long-run rate", "The mean that it returns to.", -1, 1, initial=lambda _: 0.045, span=(-0.02, 0.12)),
    ]

    def unused(self, life: float) -> Iterator[tuple[str, str]]:
        if not self.mean_reversion:
            yield "long_run_rate", "mean_reversion is 0"

    def log_discounts(self, times: Floats) -> Floats:
        expected = self.long_run_rate * times + (self.short_rate - self.long_run_rate) * self.durations(times)
        return self.integral_variances(times) / 2 - expected

    def forwards(self, times: Floats) -> Floats:
        gap = (self.short_rate - self.long_run_rate) * np.exp(-self.mean_reversion * times)
        return self.long_run_rate + gap - (self.volatility * self.durations(times)) ** 2 / 2
