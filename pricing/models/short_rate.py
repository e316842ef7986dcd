"""Gaussian short rates: dr = (θ(t) - a r) dt + σ dW. The two models differ only in today's curve."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np

from pricing.case.fields import Curve, curve, number, percent
from pricing.models import curves
from pricing.models.market import DatedMarket
from pricing.numerics.compiled import Floats

_STARTING_CURVE = ((0.5, 0.03), (2.0, 0.036), (5.0, 0.04), (10.0, 0.043))


def decayed(rate: float, times: Floats) -> Floats:
    """The integral of e^(-rate × u) from 0 to each time."""
    return -np.expm1(-rate * times) / rate if rate > 1e-100 else times


class ShortRate(DatedMarket):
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

    @abstractmethod
    def _raised(self, by: float) -> dict[str, object]:
        """The fields that move every zero rate by so much."""

    def shifted(self, *, rate: float = 0.0, volatility: float = 0.0) -> Self:
        return self.model_copy(update={"volatility": self.volatility + volatility, **self._raised(rate)})

    @property
    def spot(self) -> float:
        """Today's short rate."""
        return float(self.forwards(np.zeros(1))[0])

    def durations(self, lives: Floats) -> Floats:
        """B: how far the log price of a zero bond with this life falls for a unit rise of the short rate."""
        return decayed(self.mean_reversion, lives)

    def variances(self, times: Floats) -> Floats:
        """Of the short rate."""
        return self.volatility**2 * decayed(2 * self.mean_reversion, times)

    def integral_variances(self, times: Floats) -> Floats:
        """Of the short rate's integral from today: σ² ∫ B²."""
        reverted = self.mean_reversion * times
        # The closed form cancels to nothing under a weak pull, where a series is exact to rounding.
        series = times**3 * np.polyval([127 / 181440, -1 / 320, 31 / 2520, -1 / 24, 7 / 60, -1 / 4, 1 / 3], reverted)
        closed = times - 2 * self.durations(times) + decayed(2 * self.mean_reversion, times)
        return self.volatility**2 * np.where(reverted < 0.04, series, closed / max(self.mean_reversion, 1e-9) ** 2)


class HullWhite(ShortRate):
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

    def _raised(self, by: float) -> dict[str, object]:
        return {"zero_curve": curves.shifted(self.zero_curve, by)}


class Vasicek(ShortRate):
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

    def _raised(self, by: float) -> dict[str, object]:
        return {"short_rate": self.short_rate + by, "long_run_rate": self.long_run_rate + by}
