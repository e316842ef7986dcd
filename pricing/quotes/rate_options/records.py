"""A quote of a rate option: as the file has it, and once it is understood."""

from typing import Any, NamedTuple

BASIS_POINT = 1e-4
# The first of each names no side, which a volatility does not need.
SWAPTIONS, CAPS = ("swaption", "payer", "receiver", "straddle"), ("cap or floor", "cap", "floor")
CAPLETS = "caplet", "floorlet"


class Cells(NamedTuple):
    """`label` is the text that may say what `value` measures. Other than `row`, the rest are the file's own cells."""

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
    """Times are in years, and a cap's `expiry` is its start. A `relative` strike is a distance from the money."""

    kind: str
    expiry: float
    tenor: float
    period: float
    strike: float
    relative: bool


class Quote(NamedTuple):
    """`measure` is normal, black or price, and `value` is a plain fraction: a price is for a notional of 1."""

    row: int
    what: str
    terms: Terms
    measure: str
    value: float
    shift: float
