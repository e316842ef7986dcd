"""The implied and the local volatility, side by side on one colour scale."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pricing.numerics.compiled import Floats
from pricing.studies.images import Image, centres
from workbench.market.panel import SmilePanel, years_text
from workbench.panels.plots import ColourBar, Plot, pen, pg
from workbench.panels.turns import Turns
from workbench.state.session import Session
from workbench.widgets.theme import translucent


def _value_at(image: Image, x: float, y: float) -> float:
    across, up = (centres(span, count) for span, count in zip((image.x, image.y), image.values.shape, strict=True))
    return float(image.values[np.abs(across - x).argmin(), np.abs(up - y).argmin()])


def _shades(volatilities: Floats) -> Floats:
    """Log volatilities, since on an even scale the far wings would take all the colours."""
    return np.log(np.maximum(100 * volatilities, 0.1))


class SurfacesPanel(SmilePanel):
    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__("Surfaces", session, turns)
        self.implied, self.local, self.bar = self.add_plot(0, grid=False), self.add_plot(1, grid=False), ColourBar()
        self.canvas.addItem(self.bar, 1, 2)
        self._colours, self._levels = pg.colormap.get("viridis"), (0.0, 5.0)
        self._scaled = False

    def draw(self) -> None:
        theme, smile = self.theme, self.smile
        both = _shades(np.append(smile.implied.values, smile.local.values))
        if np.isfinite(both).any() and not (self.session.steady and self._scaled):
            low, high = np.nanpercentile(both, [1, 97]).tolist()
            self._levels, self._scaled = (low - 0.02, high + 0.02), True
        for plot, image, name in ((self.implied, smile.implied, "Implied"), (self.local, smile.local, "Local")):
            plot.clear()
            plot.heading.say(theme.text, f"{name} volatility")
            plot.x_axis.describe("Strike" if plot is self.implied else "Spot")
            plot.y_axis.describe("Years" if plot is self.implied else "", logarithmic=True)
            plot.picture(image._replace(values=_shades(image.values)), self._colours, self._levels)
            plot.rule(math.log(self.expiry.time), pen(translucent("#FFFFFF", 220), 1.2))
            plot.frozen = False
            plot.frame(image.x, image.y)
        self.bar.show_scale(theme, self._colours, self._levels, True, "%")
        self.set_caption("Blank where the spot all but never is. Click to choose an expiry.")

    def readout(self, plot: Plot, x: float, y: float) -> str:
        implied, local = (_value_at(each, x, y) for each in (self.smile.implied, self.smile.local))
        if math.isnan(implied):
            return ""
        return f"At {x:,.5g} and {years_text(math.exp(y))}: implied {implied:.1%}, local {local:.1%}"

    def clicked(self, plot: Plot, x: float, y: float) -> None:
        self.chosen.emit(math.exp(y))

    def table(self) -> Iterator[Sequence[object]]:
        implied, local = self.smile.implied, self.smile.local
        strikes, times = centres(implied.x, len(implied.values)), np.exp(centres(implied.y, implied.values.shape[1]))
        yield "years", "strike or spot", "implied volatility", "local volatility"
        for row, column in np.argwhere(np.isfinite(implied.values.T)):
            cells = times[row], strikes[column], implied.values[column, row], local.values[column, row]
            yield [float(each) for each in cells]
