"""What bonds of every type say of the prices at which they are called, put and redeemed."""

from collections.abc import Iterator

from pricing.case.fields import Curve
from pricing.contracts.contract import spoken_steps

# No bond is redeemed for so many times less than its face.
MOST_FACES = 5


def prices_per_hundred(face: float, **prices: float | Curve | None) -> Iterator[str]:
    """A warning for each price that looks quoted per 100 of a larger face."""
    for name, value in prices.items():
        price = value[0][1] if isinstance(value, tuple) else value
        if price and face >= MOST_FACES * price:
            yield (
                f"{name} is {price:g} for the whole face of {face:,.10g}. If it is per 100, give a face of 100, and "
                "the size as the trade's quantity."
            )


def spoken_price(price: float | Curve) -> str:
    """Steps stand in brackets, so that the dates of the right are not read as theirs."""
    return spoken_steps(price).replace(", stepping", " (stepping") + ")" * (isinstance(price, tuple) and len(price) > 1)
