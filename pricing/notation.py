"""How a number and its error are written for a reader."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pricing.result import Result


def figure(value: float, digits: int = 6) -> str:
    """A number to so many significant digits, in fixed notation wherever that reads well."""
    if not value or not math.isfinite(value):
        return f"{value:g}"
    if not 1e-6 <= abs(value) < 1e12:
        return f"{value:.{min(digits, 3)}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def with_error(price: float, error: float) -> str:
    """A price to as many decimals as the error leaves meaningful. The ± is rounded up, and covers the rounding."""
    decimals = max(-math.floor(math.log10(error / 3)), 0)
    rounded = round(price, decimals)
    bound = math.ceil((error + abs(price - rounded)) * 10**decimals - 1e-9) / 10**decimals
    return f"{rounded:,.{decimals}f} ± {bound:,.{decimals}f}"


def price_text(result: "Result") -> str:
    error = result.error if result.error is not None else 1.96 * (result.standard_error or 0)
    if result.algorithm == "formula" or error <= 1e-13 * abs(result.price):
        return figure(result.price, 7)
    return with_error(result.price, max(error, 1e-7 * abs(result.price)))
