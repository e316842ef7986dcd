"""Curves through time."""

from typing import Any

import numpy as np

from pricing.case.fields import Curve
from pricing.numerics.compiled import Floats


def decayed(rate: float, times: Floats) -> Floats:
    """The integral of e^(-rate × u) from 0 to each time."""
    return -np.expm1(-rate * times) / rate if rate > 1e-100 else times


def flattened(level: float | Curve) -> float | Curve:
    """A curve with one level as that number, and any other as it is."""
    return level[0][1] if isinstance(level, tuple) and len({value for _, value in level}) == 1 else level


def shifted(level: float | Curve, by: float) -> Any:
    """A number moved, or a curve moved in parallel. Greeks and scenarios both move an input by this."""
    return tuple((time, value + by) for time, value in level) if isinstance(level, tuple) else level + by


def zero_rates(curve: Curve, times: Floats) -> Floats:
    """The zero rates at some times: linear between the points, and flat outside them."""
    return np.interp(times, *np.array(curve).T)


def total_variances(curve: float | Curve, times: Floats) -> Floats:
    """The total variances of implied volatilities: linear between the points, and at a flat volatility outside them."""
    if not isinstance(curve, tuple):
        return curve**2 * times
    knots, levels = np.array(curve).T
    inside = np.interp(times, np.append(0, knots), np.append(0, levels**2 * knots))
    return np.where(times > knots[-1], levels[-1] ** 2 * times, inside)


def forward_rates(curve: Curve, times: Floats) -> Floats:
    """The instantaneous rates. They jump at the curve's points, and there the later one counts."""
    knots, rates = np.array(curve).T
    slopes = np.concatenate([[0], np.diff(rates) / np.diff(knots), [0]])
    return zero_rates(curve, times) + times * slopes[np.searchsorted(knots, times + 1e-10)]
