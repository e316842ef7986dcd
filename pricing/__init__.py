"""Prices of path-dependent derivatives, with their errors.

The names exported here are the whole public interface. The modules below are internal.
"""

from pricing.case.reading import Case
from pricing.errors import CaseError
from pricing.files.cases import load, save
from pricing.quotes import Fit, fit
from pricing.result import Result
from pricing.risk.greeks import Greeks, greeks
from pricing.risk.implied import implied
from pricing.solving import price, price_cash_flows
from pricing.teaching.holonomy import Holonomy, holonomy

__all__ = [
    "Case",
    "CaseError",
    "Fit",
    "Greeks",
    "Holonomy",
    "Result",
    "fit",
    "greeks",
    "holonomy",
    "implied",
    "load",
    "price",
    "price_cash_flows",
    "save",
]
