"""Prices of path-dependent derivatives, with their errors.

The names exported here are the whole public interface. The modules below are internal.
"""

from typing import TYPE_CHECKING, Any

from pricing.arrays import exercise_boundary, ladder
from pricing.case.reading import Case
from pricing.errors import CaseError
from pricing.files.cases import load, save
from pricing.result import Result
from pricing.risk.greeks import Greeks, greeks
from pricing.risk.implied import implied
from pricing.solving import price, price_cash_flows
from pricing.teaching.holonomy import Holonomy, holonomy

if TYPE_CHECKING:
    from pricing.quotes import Fit, fit, fit_hull_white

__all__ = [
    "Case",
    "CaseError",
    "Fit",
    "Greeks",
    "Holonomy",
    "Result",
    "exercise_boundary",
    "fit",
    "fit_hull_white",
    "greeks",
    "holonomy",
    "implied",
    "ladder",
    "load",
    "price",
    "price_cash_flows",
    "save",
]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Load the readers of quotes when they are first used, so that no other command waits for them."""
        if name not in ("Fit", "fit", "fit_hull_white"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from pricing import quotes

        return getattr(quotes, name)
