"""A quote of a rate option: as the file has it, and once it is understood."""

from typing import Any, NamedTuple

BASIS_POINT = 1e-4
# The first of each names no side, which a volatility does not need.
SWAPTIONS, CAPS = ("swaption", "payer", "receiver", "straddle"), ("cap or floor", "cap", "floor")
CAPLETS = "caplet", "floorlet"


class Cells(NamedTuple):
    """A quote's row, and its cells as the file has them. `label` is the text that may say what `value` measures."""

    row: int
    label: str
    value: Any
    kind: Any = ""
    expiry: Any = ""
    tenor: Any = ""
    strike: Any = ""
    period: Any = ""
    shift: Any = ""
    notional: Any = ""


class Terms(NamedTuple):
    """An option's terms, in years. A cap's `expiry` is its start, and a `relative` strike is an offset from ATM."""

    kind: str
    expiry: float
    tenor: float
    period: float
    strike: float
    relative: bool


class Quote(NamedTuple):
    """A parsed quote. `measure` is normal, black or price. `value` is a fraction, or a price per unit notional."""

    row: int
    what: str
    terms: Terms
    measure: str
    value: float
    shift: float
