"""An axis with round ticks, also on a logarithmic scale."""

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtGui import QFontMetrics

# isort: split
# pyqtgraph binds to whichever Qt is already loaded.
import pyqtgraph as pg

from pricing.case.calendar import Calendar
from workbench.widgets.basic import scale, small_font
from workbench.widgets.ticks import date_ticks, round_steps


def bottom_axis_height() -> int:
    return 2 * QFontMetrics(small_font()).height() + 5


def short(value: float) -> str:
    if value and not 1e-4 <= abs(value) < 1e7:
        return f"{value:.2e}".replace(".00e", "e").replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
    thousands = abs(value) >= 1e4 and value % 1000 == 0
    return f"{value / 1000:,.0f}k" if thousands else f"{value:,.8g}"


class Axis(pg.AxisItem):
    """A plot's axis. If `logarithmic`, coordinates are natural logarithms and the ticks show round values.

    With a `calendar`, they are years from today and the ticks show dates.
    """

    def __init__(self, orientation: str) -> None:
        super().__init__(orientation)
        self.logarithmic = False
        self.names: dict[float, str] = {}
        self.suffix = ""
        self.calendar: Calendar | None = None
        self._dates: dict[float, str] = {}
        self.enableAutoSIPrefix(False)
        self.setStyle(tickLength=0, tickTextOffset=4, maxTickLevel=0, hideOverlappingLabels=False)
        self.fit_type()

    def fit_type(self) -> None:
        self.setStyle(tickFont=small_font())
        self.label.setFont(small_font())
        if self.orientation == "bottom":
            self.setHeight(bottom_axis_height())
        self.resizeEvent()

    def describe(self, text: str, logarithmic: bool = False, names: dict[float, str] | None = None) -> None:
        if (text, logarithmic, names or {}) != (self.labelText, self.logarithmic, self.names):
            self.logarithmic, self.names = logarithmic, names or {}
            self.calendar = None
            self.setLabel(text)
            self.resizeEvent()  # Centres the new label.

    def describe_time(self, calendar: Calendar | None) -> None:
        if calendar != self.calendar:
            self.picture = None
        self.describe("Date" if calendar else "Time (years)")
        self.calendar = calendar

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        if not high > low or size <= 0 or (self.logarithmic and max(abs(low), abs(high)) > 600):
            return []
        room = (50 if self.orientation == "bottom" else 24) * scale()
        if self.names:
            ticks = list(self.names)
        elif self.calendar:
            ticks = list(dates := date_ticks(self.calendar, low, high, max(size / room / 1.3, 2)))
            self._dates = dates
        elif self.logarithmic:
            ticks = _round_values(low, high, (high - low) * room * 0.8 / size)
        else:
            ticks = _even_steps(low, high, max(size / room / 1.2, 2), (high - low) * room / 4 / size)
        # A label at the very end of a horizontal axis would be cut off.
        edge = (high - low) * (3 if self.orientation == "bottom" else 0) / size
        return [
            (1.0, [each for each in ticks if low - 1e-9 * (high - low) <= each <= high - edge + 1e-9 * (high - low)])
        ]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        if self.calendar:
            return [self._dates.get(each, "") for each in values]
        return [
            self.names.get(each) or short(float(f"{math.exp(each) if self.logarithmic else each:.10g}")) + self.suffix
            for each in values
        ]


def _even_steps(low: float, high: float, count: float, margin: float) -> list[float]:
    """About `count` round values, or more if fewer than two would be `margin` clear of the ends.

    A single tick would give no scale, and one near an end has no room for its label.
    """
    for denser in (1, 1.25, 1.6, 2):
        ticks = round_steps(low, high, count * denser)
        if sum(low + margin <= tick <= high - margin for tick in ticks) > 1:
            return ticks
    return round_steps(low, high, count)


def _round_values(low: float, high: float, gap: float) -> list[float]:
    """The logarithms of the densest family of round values that are all `gap` apart."""
    decades = range(math.floor(low / math.log(10)), math.ceil(high / math.log(10)) + 1)
    families = [
        [math.log(lead) + decade * math.log(10) for decade in decades if decade % skip == 0 for lead in leads]
        for leads, skip in (
            ((1, 1.5, 2, 3, 5, 7), 1),
            ((1, 2, 5), 1),
            ((1, 3), 1),
            ((1,), math.ceil(gap / math.log(10))),
        )
    ]
    if high - low < 2:
        for count in range(2, 14):
            families.append([math.log(each) for each in round_steps(math.exp(low), math.exp(high), count)])
    inside = ([each for each in family if low <= each <= high] for family in families)
    return max((each for each in inside if np.diff(each).min(initial=gap) >= gap), key=len, default=[])
