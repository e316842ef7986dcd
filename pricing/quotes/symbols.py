"""What an option's symbol says."""

import math
import re
from datetime import date
from functools import lru_cache
from typing import Any

# The Options Clearing Corporation's, as in SPXW190510C00800000.
_OCC = re.compile(r"(?:O:|\.)?([A-Z][A-Z0-9.]{0,5}?) *(\d{6})([CP])(\d{8})")
# Cboe's before it, as in 11 Jan 1075.00 (SPXW1128A1075-E): the year, the day, and a letter for the month and the right.
_CBOE = re.compile(r".{0,40}\(([A-Z]+\d?)(\d\d)(\d\d)([A-X])(\d+(?:\.\d+)?)(?:-\w+)?\)")
_EUROPEAN = "SPX XSP NDX XND NQX RUT MRUT RUI DJX VIX XEO MXEA MXEF SX5E OESX DAX ODAX SMI OSMI UKX NKY NIFTY"
NO_SYMBOL = ("", math.nan, 0, math.nan)


def read_symbol(cell: Any) -> tuple[str, float, int, float]:
    """The root, the ordinal of the expiry, the sign and the strike."""
    text = cell.strip().upper() if isinstance(cell, str) else ""
    if found := _OCC.fullmatch(text):
        root, day, right, strike = found.groups()
        return root, _ordinal(day), 1 if right == "C" else -1, int(strike) / 1000
    if found := _CBOE.fullmatch(text):
        put, month = divmod(ord(found[4]) - ord("A"), 12)
        return found[1], _ordinal(f"{found[2]}{month + 1:02}{found[3]}"), 1 - 2 * put, float(found[5])
    return NO_SYMBOL


@lru_cache(1024)
def _ordinal(figures: str) -> float:
    try:
        return date(2000 + int(figures[:2]), int(figures[2:4]), int(figures[4:])).toordinal()
    except ValueError:
        return math.nan


def underlying(root: str) -> str:
    """The underlying of a root. An index's weekly and afternoon options have roots of their own."""
    root = root.lstrip("^_$.")
    base = re.sub("(W|PM|P|Q)$", "", root)
    return base if base in _EUROPEAN.split() else root


def is_european(root: str) -> bool:
    return underlying(root) in _EUROPEAN.split()
