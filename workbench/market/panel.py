"""What the Market tab's panels share: the smile, the chosen expiry, and axes that do not shrink under a slider."""

from datetime import timedelta
from typing import Any

import numpy as np
from PySide6.QtCore import Qt, Signal

from pricing.case.calendar import Calendar
from pricing.studies.smile import Expiry, Quotes, Smile
from workbench.panels.panel import Panel
from workbench.panels.plots import Plot, pen
from workbench.panels.turns import Turns
from workbench.state.session import Session
from workbench.widgets.basic import scale

# A click this many pixels from a quote is on it.
REACH = 12


def years_text(years: float) -> str:
    days = round(365 * float(years), 0 if years > 2 / 365 else 1)
    return f"{days:g} day{'s' * (days != 1)}" if days < 365 else f"{years:.3g} year{'s' * (days > 366)}"


def expiry_text(years: float, calendar: Calendar | None) -> str:
    """An expiry in days or years, with its date if it falls on one."""
    if calendar:
        day = calendar.today + timedelta(round(365 * years))
        if abs(calendar.years(calendar.moment(day)) - years) < 2e-5:
            return f"{day.day} {day:%b %Y}, {years_text(years)}"
    return years_text(years)


def quote_text(quotes: Quotes, index: int) -> str:
    time, strike, volatility, spread, model, used, _ = (each[index] for each in quotes)
    quoted = f"{volatility - spread:.2%} to {volatility + spread:.2%}" if spread else f"{volatility:.2%}"
    fitted = f", model {model:.2%}" if np.isfinite(model) else ""
    return f"{strike:,.6g}, {years_text(time)}: {quoted}{fitted}" + ("" if used else ". Left out")


class SmilePanel(Panel):
    """A panel of the smile. `toggled` gives the time and the strike of a clicked quote, and `chosen` a time."""

    toggled = Signal(float, float)
    chosen = Signal(float)
    follows = True
    smile: Smile
    expiry: Expiry

    def __init__(self, title: str, session: Session, turns: Turns) -> None:
        super().__init__(title, session, turns, "market", movable=False)
        self._spans: dict[tuple[str, str], tuple[float, float]] = {}

    def show_smile(self, smile: Smile, expiry: Expiry) -> None:
        if hasattr(self, "expiry") and expiry.time != self.expiry.time:
            # The pinned curves are those of the other expiry.
            self._remember(False)
        self.smile, self.expiry, self.current = smile, expiry, True
        if self.session.moving:
            # It is exact even while a value moves.
            self.show_frame()
            self.tag.hide()
        else:
            self.redraw()

    def frame(self, plot: Plot, x: Any, y: Any, margin: tuple[float, float] = (0.02, 0.08)) -> None:
        """Fit the axes around these values. While a value moves they only grow, so that it is seen to move."""
        plot.frozen = False
        plot.frame(self._span("x", plot.x_axis.labelText, x), self._span("y", plot.y_axis.labelText, y), margin)

    def dotted(self) -> Any:
        return pen(self.theme.muted, 1, Qt.PenStyle.DotLine)

    def quote_near(self, plot: Plot, across: Any, up: Any, x: float, y: float) -> int | None:
        width, height = plot.vb.viewPixelSize()
        distances = np.nan_to_num(np.hypot((across - x) / width, (up - y) / height), nan=np.inf)
        return int(distances.argmin()) if distances.min(initial=np.inf) <= REACH * scale() else None

    def _span(self, side: str, name: str, values: Any) -> tuple[float, float]:
        values = np.append(values, self._spans.get((side, name), ()) if self.session.steady else ())
        values = values[np.isfinite(values)]
        self._spans[side, name] = span = (values.min(), values.max()) if values.size else (0.0, 1.0)
        return span
