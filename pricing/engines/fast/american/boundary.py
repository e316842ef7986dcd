"""The exercise boundary of an American put with a strike of 1.

From Andersen, Lake and Offengenden, *High-performance American option pricing*. With τ left, the put's delta is -1 on
the boundary B(τ). With d± taken from B(τ) to the strike in the first term, and to B(τ - s) over a time s in the others:

    e^(-qτ) Φ(d₊) + q ∫ e^(-qs) [Φ(d₊) + φ(d₊) / σ√s] ds = r / B(τ) ∫ e^(-rs) φ(d₋) / σ√s ds

The unknown is the *depth* ln(B(0) / B(τ)), whose square is interpolated through Chebyshev nodes. The paper iterates to
a fixed point. Here Newton's method solves all nodes together, so the only error left is that of the nodes.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.engines.fast.american.collocation import Collocation
from pricing.numerics.compiled import Floats, Matrix, in_place, inner

# After so many of its own decay times the boundary is the perpetual put's, to rounding.
SETTLED = 20.0
# Newton's method squares its error, so a relative step this small is the last.
LAST_STEP, MOST_ITERATIONS = 1e-4, 60
# So is one that is only rounding, where the boundary hardly moves at all.
ROUNDING = 1e-11
# No step changes a depth by more than this factor.
LONGEST_STEP = 2.0
DENSITY, ROOT_HALF = 1 / math.sqrt(2 * math.pi), math.sqrt(0.5)


class Put(NamedTuple):
    """A put with a strike of 1. A call is a put too, once the rate and the yield have changed places."""

    rate: float
    dividend_yield: float
    volatility: float
    maturity: float


@in_place
def normal(x: float) -> float:
    return 0.5 * math.erfc(-x * ROOT_HALF)


@in_place
def never_exercised(rate: float, dividend_yield: float) -> bool:
    return rate <= 0 and dividend_yield >= rate


@in_place
def has_two_boundaries(rate: float, dividend_yield: float) -> bool:
    return dividend_yield < rate < 0


@in_place
def log_start(put: Put) -> float:
    """The log boundary at maturity: the strike, or where the yield on the stock equals the interest on the strike."""
    return math.log(put.rate / put.dividend_yield) if put.dividend_yield > put.rate else 0.0


@in_place
def log_drift(put: Put) -> float:
    return put.rate - put.dividend_yield - put.volatility**2 / 2


@in_place
def span_of(put: Put) -> float:
    """The time before maturity over which the boundary moves."""
    decay = put.rate + (log_drift(put) / put.volatility) ** 2 / 2
    return put.maturity if decay * put.maturity <= SETTLED else SETTLED / decay


@in_place
def depth_at(series: Floats, root: float) -> float:
    """The depth at a cube root of the part of the span that is left, by Clenshaw's recurrence."""
    x, last, before = 2 * min(root, 1.0) - 1, 0.0, 0.0
    for index in range(series.size - 1, 0, -1):
        last, before = series[index] + 2 * x * last - before, last
    return math.sqrt(max(series[0] + x * last - before, 0.0))


@in_place
def _first_guess(put: Put, time: float) -> float:
    """The depth's known growth near maturity, bent towards the perpetual put's."""
    rate, dividend_yield, volatility, _ = put
    drift, deviation = log_drift(put), volatility * math.sqrt(time)
    root = math.sqrt(drift**2 + 2 * rate * volatility**2)
    power = (root + drift) / volatility**2 if drift > 0 else 2 * rate / max(root - drift, 1e-300)
    deepest = max(log_start(put) + math.log1p(1 / max(power, 1e-300)), 1e-300)
    gain = max(rate - dividend_yield, 0.0) + max(dividend_yield, 0.0) * deviation
    early = deviation * math.sqrt(2 * math.log(2 + deviation / (5 * gain * time))) + max(-drift, 0.0) * time
    early = max(early + log_start(put), 0.64 * deviation)
    return -deepest * math.expm1(-early / deepest)


@in_place
def _linearise(put: Put, grid: Collocation, depths: Floats, system: Matrix, scratch: Matrix) -> None:
    """Fill a row for each node: the slopes of the log ratio of the equation's sides, and then that ratio itself."""
    rate, dividend_yield, volatility, _ = put
    size, span, start, drift = depths.size, span_of(put), log_start(put), log_drift(put) + volatility**2
    # For each point of an integral: the depth there, and the slopes of the two sides in its square.
    laters, lefts, rights = scratch[0], scratch[1], scratch[2]
    for node in range(size):
        time, depth, stencils = span * grid.roots[node] ** 3, depths[node], grid.stencils[node]
        deviation, discount = volatility * math.sqrt(time), math.exp(-dividend_yield * time)
        upper = (start - depth + drift * time) / deviation
        left, right = discount * normal(upper), 0.0
        left_slope, right_slope = -discount * DENSITY * math.exp(-(upper**2) / 2) / deviation, 0.0
        laters[:] = 0.0
        for other in range(size):
            square = depths[other] ** 2
            for point in range(laters.size):
                laters[point] += stencils[other, point] * square
        for point in range(laters.size):
            later, lag, weight = math.sqrt(max(laters[point], 0.0)), time * grid.lags[point], time * grid.weights[point]
            steepness = 1 / (deviation * math.sqrt(grid.lags[point]))
            upper, density = (later - depth + drift * lag) * steepness, weight * DENSITY * steepness
            # As e^(-rs) φ(d₋) / B(τ) is e^(-qs) φ(d₊) / B(τ - s), one density serves both sides.
            interest = rate * density * math.exp(later - start - dividend_yield * lag - upper**2 / 2)
            right, on_left, on_right = right + interest, 0.0, -interest * upper * steepness
            if dividend_yield != 0:
                paid = abs(dividend_yield) * math.exp(-dividend_yield * lag)
                density *= math.exp(-(upper**2) / 2)
                term, slope = paid * (weight * normal(upper) + density), paid * density * (1 - upper * steepness)
                # The yield's term goes to the side on which it is positive, so that both have a logarithm.
                if dividend_yield > 0:
                    left, on_left = left + term, slope
                else:
                    right, on_right = right + term, on_right + slope
            left_slope, right_slope = left_slope - on_left, right_slope - on_right
            inverse = 1 / later if later > 0 else 0.0
            lefts[point], rights[point] = on_left * inverse, (on_right + interest) * inverse
        for point in range(laters.size):
            lefts[point] = lefts[point] / left - rights[point] / right
        for other in range(size):
            slope = 0.0
            for point in range(laters.size):
                slope += lefts[point] * stencils[other, point]
            system[node, other] = slope * depths[other]
        system[node, node] += left_slope / left - right_slope / right
        system[node, size] = math.log(left / right)


@in_place
def _eliminate(system: Matrix, size: int) -> None:
    """Gauss's elimination with pivots. The last column becomes the solution."""
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            pivot = row if abs(system[row, column]) > abs(system[pivot, column]) else pivot
        for at in range(column, size + 1):
            system[column, at], system[pivot, at] = system[pivot, at], system[column, at]
        for row in range(column + 1, size):
            factor = system[row, column] / system[column, column]
            for at in range(column + 1, size + 1):
                system[row, at] -= factor * system[column, at]
    for row in range(size - 1, -1, -1):
        for at in range(row + 1, size):
            system[row, size] -= system[row, at] * system[at, size]
        system[row, size] /= system[row, row]


@in_place
def _settles(put: Put, grid: Collocation, depths: Floats, system: Matrix, scratch: Matrix) -> bool:
    """Newton's method, which moves the depths."""
    for _ in range(MOST_ITERATIONS):
        _linearise(put, grid, depths, system, scratch)
        _eliminate(system, depths.size)
        moved = 0.0
        for node in range(depths.size):
            step = system[node, depths.size]
            moved += abs(step)
            depths[node] = min(max(depths[node] - step, depths[node] / LONGEST_STEP), depths[node] * LONGEST_STEP)
        if moved < LAST_STEP * depths[-1] + ROUNDING:
            return True
    return False


@inner
def boundary_series(put: Put, grid: Collocation, near: Floats) -> Floats:
    """The Chebyshev series of the squared depth. It is NaN if Newton's method does not settle.

    Unless it is empty, the series of a boundary `near` this one is tried first as a start.
    """
    size, span = grid.roots.size, span_of(put)
    depths, series = np.empty(size), np.zeros(size + 1)
    system, scratch = np.empty((size, size + 1)), np.empty((3, grid.lags.size))
    for attempt in range(2):
        for node in range(size):
            guess = _first_guess(put, span * grid.roots[node] ** 3)
            known = depth_at(near, grid.roots[node]) if near.size and not attempt else 0.0
            depths[node] = known if guess / LONGEST_STEP < known < guess * LONGEST_STEP else guess
        if _settles(put, grid, depths, system, scratch):
            for term in range(size + 1):
                for node in range(size):
                    series[term] += grid.to_series[term, node] * depths[node] ** 2
            return series
    series[:] = math.nan
    return series
