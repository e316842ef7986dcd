"""Where a spot or a rate lies on a plot."""

from typing import Any, NamedTuple

import numpy as np


class Axis(NamedTuple):
    """A plot's scale.

    A spot's height is its logarithm, and a rate's is itself in percent. A formula's state is just itself.
    """

    logarithmic: bool
    percent: bool = True
    title: str = ""

    @property
    def name(self) -> str:
        return self.title or ("Spot" if self.logarithmic else "Rate")

    @property
    def unit(self) -> str:
        return "%" if self.percent and not self.logarithmic else ""

    def label(self, name: str = "") -> str:
        return (name or self.name) + (" (%)" if self.unit else "")

    def height(self, levels: Any) -> Any:
        return np.log(levels) if self.logarithmic else self.quoted(levels)

    def level(self, heights: Any) -> Any:
        return np.exp(np.clip(heights, -600, 600)) if self.logarithmic else heights / self.quoted(1.0)

    def quoted(self, levels: Any) -> Any:
        """In the unit that people read."""
        return 100 * levels if self.unit else levels

    def distance(self, spacing: float) -> float:
        """A lattice's spacing, as a difference of heights."""
        return spacing if self.logarithmic else 100 * spacing


PLAIN = Axis(logarithmic=False, percent=False)
