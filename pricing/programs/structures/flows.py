"""What a note pays, as a function of its fixings, in the classes of Moritsch and Pflug's report."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing.errors import CaseError
from pricing.numerics.compiled import Floats

FORMS = ("general", "additive", "product", "simple_product")


class Flows(ABC):
    """A note's payments.

    Payment k reads the fixings numbered `span`. `form` says which of `term` and `factor` describe it too.

    An additive payment is the sum of its terms. A product is scale × the product of its factors,
    plus a constant. The factors of a simple product are the same for every payment.
    """

    @property
    @abstractmethod
    def form(self) -> str: ...

    @abstractmethod
    def pay(self, k: int, span: range, rates: Floats) -> Floats:
        """Payment k on each path. `rates` has a row for each path and a column for each fixing."""

    @abstractmethod
    def term(self, k: int, span: range, fixing: int, rates: Floats) -> Floats: ...

    @abstractmethod
    def factor(self, k: int, fixing: int, rates: Floats) -> Floats: ...

    def scale_and_constant(self, span: range) -> tuple[float, float]:
        return 1.0, 0.0

    @property
    def coupon(self) -> "Coupon | None":
        """The built-in coupon that they are, whose terms an engine can read. A caller's function has none."""
        return None


@dataclass(frozen=True)
class Coupon(Flows):
    """notional × period × clip(index + spread, floor, cap)."""

    notional: float
    period: float
    index: str
    spread: float = 0.0
    floor: float = -math.inf
    cap: float = math.inf

    @property
    def coupon(self) -> "Coupon":
        return self

    @property
    def clipped(self) -> bool:
        return math.isfinite(self.floor) or math.isfinite(self.cap)

    @property
    def extreme(self) -> int:
        """+1 for a maximum, -1 for a minimum, and otherwise 0."""
        return {"maximum": 1, "minimum": -1}.get(self.index, 0)

    @property
    def form(self) -> str:
        if self.clipped or self.extreme:
            return "general"
        return "additive" if self.index == "average" else "simple_product"

    def on(self, index: Floats) -> Floats:
        return self.notional * self.period * np.minimum(np.maximum(index + self.spread, self.floor), self.cap)

    def pay(self, k: int, span: range, rates: Floats) -> Floats:
        if self.extreme:
            return self.on(rates.max(axis=1) if self.extreme > 0 else rates.min(axis=1))
        if self.index == "average":
            return self.on(rates.sum(axis=1) / len(span))
        return self.on(((1 + self.period * rates).prod(axis=1) - 1) / (self.period * len(span)))

    def term(self, k: int, span: range, fixing: int, rates: Floats) -> Floats:
        return self.on(rates) / len(span)

    def factor(self, k: int, fixing: int, rates: Floats) -> Floats:
        return 1 + self.period * rates

    def scale_and_constant(self, span: range) -> tuple[float, float]:
        scale = self.notional / len(span)
        return scale, self.notional * self.period * self.spread - scale


@dataclass(frozen=True)
class OwnFlows(Flows):
    """A caller's function, of the form that the caller declares."""

    function: Callable[..., Any]
    declared: str

    @property
    def form(self) -> str:
        return self.declared

    def pay(self, k: int, span: range, rates: Floats) -> Floats:
        columns = zip(span, rates.T, strict=True)
        if self.form == "general":
            return self._call(k, rates, k)
        if self.form == "additive":
            return np.sum([self.term(k, span, *column) for column in columns], axis=0)
        return np.prod([self.factor(k, *column) for column in columns], axis=0)

    def term(self, k: int, span: range, fixing: int, rates: Floats) -> Floats:
        return self._call(k, rates, k, fixing)

    def factor(self, k: int, fixing: int, rates: Floats) -> Floats:
        return self._call(k, rates, fixing) if self.form == "simple_product" else self._call(k, rates, k, fixing)

    def _call(self, k: int, rates: Floats, *numbers: int) -> Floats:
        # A copy, so that a function which works in place cannot change the lattice.
        returned = self.function(*numbers, rates.copy())
        try:
            values = np.broadcast_to(np.asarray(returned, float), rates.shape[:1])
        except (TypeError, ValueError):
            raise CaseError(
                f"For payment {k} the function was given rates of shape {rates.shape}. It must return "
                f"one number, or one for each of the {len(rates):,} paths."
            ) from None
        if not np.isfinite(values).all():
            at = np.round(rates[np.argmin(np.isfinite(values))], 6).tolist()
            raise CaseError(f"For payment {k} the function gives no finite number at the rates {at}.")
        return values
