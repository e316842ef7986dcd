"""What bonds of every type share: some fields, and what is said of their call, put and redemption prices."""

from collections.abc import Iterator
from typing import Annotated

from pricing.case.fields import Curve, When, amount, or_steps, time, whole
from pricing.contracts.contract import spoken_steps

# No bond is redeemed for so many times less than its face.
MOST_FACES = 5

has_a_call = When(lambda terms: "call_price" in terms, "there is no call_price")
has_a_put = When(lambda terms: "put_price" in terms, "there is no put_price")
Redemption = Annotated[float | None, amount("Redemption", "What maturity repays.", blank="the face")]
CouponsPerYear = Annotated[int, whole("Coupons a year", "They are counted back from maturity.", 1, 12)]
PutPrice = Annotated[
    float | Curve | None,
    or_steps(amount("Put price", "The holder may redeem for this and accrued interest.", blank="no put")),
]
CallFrom = Annotated[float, time("Call from", "There is no call before this time.", when=has_a_call)]
CallUntil = Annotated[
    float | None, time("Call until", "There is no call after this time.", when=has_a_call, blank="maturity")
]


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
    """A price in words. Its steps stand in brackets, so that the dates of the right are not read as theirs."""
    return spoken_steps(price, form="{} (stepping to {})")
