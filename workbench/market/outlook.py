"""What the market implies of the spot: its density at an expiry, its forwards, and the volatility at those."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from workbench.market.panel import SmilePanel, years_text
from workbench.panels.plots import Plot, pen
from workbench.panels.turns import Turns
from workbench.state.session import Session
from workbench.widgets.theme import translucent

VIEWS = {"density": "Density", "forwards": "Forwards", "term": "At the money"}
AXES = {
    "density": ("Spot at expiry", "% per 1% of spot"),
    "forwards": ("Years", "Forward"),
    "term": ("Years", "Volatility (%)"),
}


class OutlookPanel(SmilePanel):
    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__("Implied", session, turns)
        self.plot, self.views = self.add_plot(0), self.add_views("What to plot", VIEWS)
        self.plot.heading.collapse()
        self.legend.collapse()

    def _curve(self) -> tuple[Any, Any]:
        smile, view = self.smile, self.views.currentData()
        if view == "density":
            return self.expiry.spots, self.expiry.density * smile.spot
        if view == "forwards":
            return smile.forwards
        times = np.array([each.time for each in smile.expiries])
        return times, 100 * np.array([each.at_the_money for each in smile.expiries])

    def draw(self) -> None:
        plot, theme, view, (x, y) = self.plot, self.theme, self.views.currentData(), self._curve()
        plot.clear()
        plot.x_axis.describe(AXES[view][0])
        plot.y_axis.describe(AXES[view][1])
        plot.curve(x, y, pen(theme.accent, 2))
        if view == "density":
            plot.band(x, 0 * y, y, translucent(theme.accent, 50))
            plot.rule(self.expiry.forward, self.dotted(), upright=True)
            self.frame(plot, x, np.append(y, 0), (0, 0.04))
            self.set_caption(f"The risk-neutral density at {years_text(self.expiry.time)}.")
            return
        times = np.array([each.time for each in self.smile.expiries])
        plot.dots(times, np.interp(times, x, y), theme.accent, 5)
        plot.rule(self.expiry.time, self.dotted(), upright=True)
        self.frame(plot, np.append(x, 0), y, (0.03, 0.08))
        self.set_caption("A dot is an expiry. Click to choose one.")

    def readout(self, plot: Plot, x: float, y: float) -> str:
        view, value = self.views.currentData(), np.interp(x, *self._curve())
        if view == "density":
            return f"At {x:,.5g}: {value:.3g}% in a band 1% of the spot wide"
        return f"At {years_text(max(x, 0))}: " + (f"{value:,.6g}" if view == "forwards" else f"{value:.2f}%")

    def clicked(self, plot: Plot, x: float, y: float) -> None:
        if self.views.currentData() != "density":
            self.chosen.emit(x)

    def table(self) -> Iterator[Sequence[object]]:
        yield AXES[self.views.currentData()]
        yield from zip(*(each.tolist() for each in self._curve()), strict=True)
