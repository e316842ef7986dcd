"""Tasks that differ only in today's spot, for which one induction can serve."""

from collections.abc import Callable, Hashable
from threading import RLock
from typing import Any, TypeVar

Shared = TypeVar("Shared")


class Ladder:
    """The spots from `low` to `high`, and what their tasks share under a scheme that can cover them all."""

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = low, high
        self._kept, self._lock = dict[Hashable, Any](), RLock()

    def after(self, move: Hashable) -> "Ladder":
        """The ladder of the same tasks, once all have had the same move of an input other than the spot."""
        return self.once(("after", move), lambda: Ladder(self.low, self.high))

    def holding(self, spot: float) -> "Ladder | None":
        return self if self.low <= spot <= self.high else None

    def once(self, name: Hashable, make: Callable[[], Shared]) -> Shared:
        """What is kept under a name. The first task to ask makes it, and the others wait for that."""
        with self._lock:
            if name not in self._kept:
                self._kept[name] = make()
            found: Shared = self._kept[name]
        return found
