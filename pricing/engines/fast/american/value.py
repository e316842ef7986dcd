"""The American put from its boundary: the European, and the interest less the yield that is earned beyond the boundary.

premium = ∫ [r e^(-rs) Φ(-d₋) - q S e^(-qs) Φ(-d₊)] ds,  with d± from the spot S to B(T - s) over a time s
"""

import math

import numpy as np

from pricing.engines.fast.american.boundary import (
    Put,
    boundary_series,
    depth_at,
    log_drift,
    log_start,
    never_exercised,
    normal,
    span_of,
)
from pricing.engines.fast.american.collocation import PANEL, PANEL_WEIGHTS, Collocation
from pricing.numerics.compiled import Floats, in_place, inner, kernel

# The most halvings of one panel, which is then far shorter than any feature that a price could feel.
MOST_HALVINGS = 24
# A premium that cannot reach this part of the strike is lost in rounding, and so is its boundary.
LEAST_PREMIUM = 1e-14


@in_place
def european(put: Put, spot: float) -> float:
    rate, dividend_yield, volatility, maturity = put
    deviation = volatility * math.sqrt(maturity)
    lower = (math.log(spot) + log_drift(put) * maturity) / deviation
    stock = spot * math.exp(-dividend_yield * maturity) * normal(-lower - deviation)
    return math.exp(-rate * maturity) * normal(-lower) - stock


@in_place
def _panel(put: Put, series: Floats, spot: float, low: float, high: float) -> float:
    """The premium's integral between two values of u, where T (1 - u²)³ is left: that smooths both its ends."""
    rate, dividend_yield, volatility, maturity = put
    height, drift, total = math.log(spot) - log_start(put), log_drift(put), 0.0
    stretch = (maturity / span_of(put)) ** (1 / 3)
    for point in range(PANEL.size):
        u = low + (high - low) * PANEL[point]
        if 0 < u < 1:
            root = 1 - u**2
            lag = maturity * u**2 * (1 + root + root**2)
            spread = volatility * math.sqrt(lag)
            lower = (height + depth_at(series, root * stretch) + drift * lag) / spread
            earned = rate * math.exp(-rate * lag) * normal(-lower)
            if dividend_yield != 0:
                earned -= dividend_yield * spot * math.exp(-dividend_yield * lag) * normal(-lower - spread)
            total += PANEL_WEIGHTS[point] * u * root**2 * earned
    return 6 * maturity * (high - low) * total


@inner
def continuation(put: Put, series: Floats, spot: float, accuracy: float) -> float:
    """The continuation value. Panels are halved until that changes none of them by `accuracy`.

    Beyond the boundary the integral is only the payoff again. There the value's rise above the payoff is mirrored
    below it, so that the result says how clear the choice is.
    """
    log_boundary = log_start(put) - depth_at(series, 1.0)
    beyond = log_boundary - math.log(spot)
    if beyond >= 0:
        gain = put.rate - put.dividend_yield * math.exp(log_boundary)
        return 1 - spot - max(gain, 0.0) * (beyond / put.volatility) ** 2
    # Under a strong drift all is earned so soon that the points of a long panel would miss it.
    soon = math.sqrt(span_of(put) / put.maturity / 3) if span_of(put) < put.maturity else 0.0
    # A stack of the panels that are left, each with its end and its integral in one piece.
    ends, wholes = np.empty(MOST_HALVINGS), np.empty(MOST_HALVINGS)
    ends[0], wholes[0] = 1.0, _panel(put, series, spot, soon, 1.0)
    ends[1], wholes[1] = soon, _panel(put, series, spot, 0.0, soon) if soon else 0.0
    value, low, top = european(put, spot), 0.0, int(soon > 0)
    while top >= 0:
        middle = (low + ends[top]) / 2
        left, right = _panel(put, series, spot, low, middle), _panel(put, series, spot, middle, ends[top])
        if abs(left + right - wholes[top]) > accuracy and top + 1 < MOST_HALVINGS:
            wholes[top], ends[top + 1], wholes[top + 1] = right, middle, left
            top += 1
        else:
            value, low, top = value + left + right, ends[top], top - 1
    return value


@kernel
def solve_put(put: Put, grid: Collocation, near: Floats, spot: float, accuracy: float) -> tuple[float, Floats]:
    """The continuation value, and the boundary's series, which is empty if there is no boundary."""
    most_earned = (abs(put.rate) + abs(put.dividend_yield)) * put.maturity
    if never_exercised(put.rate, put.dividend_yield) or most_earned < LEAST_PREMIUM:
        return european(put, spot), np.empty(0)
    series = boundary_series(put, grid, near)
    return continuation(put, series, spot, accuracy), series
