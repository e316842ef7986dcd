"""Tasks that differ only in today's spot, for which one induction can serve."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import fields, is_dataclass
from threading import RLock
from typing import Any, TypeVar

import numpy as np

Shared = TypeVar("Shared")


class Ladder:
    """The spots from `low` to `high`, and what their tasks share under a scheme that can cover them all."""

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = low, high
        self._kept, self._lock = dict[Hashable, Any](), RLock()

    @property
    def middle(self) -> float:
        """The spot from which a shared induction is laid out."""
        return self.low * math.sqrt(self.high / self.low)

    @property
    def reach(self) -> float:
        """How far the log of the spot lies from the middle's, at most."""
        return math.log(self.high / self.low) / 2

    def alike(self, *terms: object) -> "Ladder":
        """The ladder of those tasks that have the same such terms, as a move of any other input would not leave
        them."""
        return self.once(("alike", _likeness(terms)), lambda: Ladder(self.low, self.high))

    def holding(self, spot: float) -> "Ladder | None":
        return self if self.low <= spot <= self.high else None

    def once(self, name: Hashable, make: Callable[[], Shared]) -> Shared:
        """What is kept under a name. The first task to ask makes it, and the others wait for that."""
        with self._lock:
            if name not in self._kept:
                self._kept[name] = make()
            found: Shared = self._kept[name]
        return found


def _likeness(value: Any) -> Hashable:
    """A key that is equal for equal values, though they hold arrays and tables."""
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, tuple):
        return tuple(map(_likeness, value))
    if isinstance(value, Mapping):
        return _likeness(tuple(value.items()))
    if is_dataclass(value):
        return _likeness((type(value).__name__, *(getattr(value, each.name) for each in fields(value) if each.compare)))
    return value
