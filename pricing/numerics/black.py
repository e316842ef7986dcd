"""Black's formula over arrays, and its inverse. Prices are undiscounted, and a deviation is volatility × √time."""

import math

import numpy as np

from pricing.numerics.compiled import Floats, in_place, kernel

# A price below this part of the forward implies no deviation.
LEAST_PRICE, MOST_DEVIATION = 1e-13, 12.0


@in_place
def out_of_the_money(moneyness: float, deviation: float) -> float:
    """The cheaper of the call and the put, on a forward of 1 and a strike of e^moneyness."""
    distance = abs(moneyness) / deviation
    near, far = (
        math.erfc((distance - deviation / 2) / math.sqrt(2)),
        math.erfc((distance + deviation / 2) / math.sqrt(2)),
    )
    return (math.exp(min(moneyness, 0.0)) * near - math.exp(max(moneyness, 0.0)) * far) / 2


@in_place
def slope(moneyness: float, deviation: float) -> float:
    """The derivative of `out_of_the_money` in the deviation."""
    return math.exp(-((moneyness / deviation - deviation / 2) ** 2) / 2) / math.sqrt(2 * math.pi)


@in_place
def implied(moneyness: float, price: float) -> float:
    """The deviation that gives a price, or NaN if none does. It is a bracketed Newton's method on the log price."""
    if not LEAST_PRICE < price < out_of_the_money(moneyness, MOST_DEVIATION):
        return math.nan
    low, high = 0.0, MOST_DEVIATION
    deviation = min(max(2.5 * price, abs(moneyness) / math.sqrt(-2 * math.log(price))), 6.0)
    for _ in range(60):
        value = max(out_of_the_money(moneyness, deviation), 1e-300)
        low, high = (deviation, high) if value < price else (low, deviation)
        step = math.log(price / value) * value / max(slope(moneyness, deviation), 1e-300)
        if abs(step) < 1e-11 * deviation:
            break
        deviation = deviation + step if low < deviation + step < high else (low + high) / 2
    return deviation


@kernel
def prices_and_slopes(moneyness: Floats, deviations: Floats) -> tuple[Floats, Floats]:
    prices, slopes = np.empty(moneyness.size), np.empty(moneyness.size)
    for at in range(moneyness.size):
        prices[at], slopes[at] = out_of_the_money(moneyness[at], deviations[at]), slope(moneyness[at], deviations[at])
    return prices, slopes


@kernel
def deviations_of(moneyness: Floats, prices: Floats) -> Floats:
    found = np.empty(moneyness.size)
    for at in range(moneyness.size):
        found[at] = implied(moneyness[at], prices[at])
    return found
