"""The contract's vega, by the expiry whose volatility moves."""

from collections.abc import Iterator, Sequence

import numpy as np

from workbench import wording
from workbench.market.panel import years_text
from workbench.panels.panel import Panel
from workbench.panels.plots import Plot, pen
from workbench.panels.turns import Turns
from workbench.state.session import Session

MOST_NAMES = 6


class VegaPanel(Panel):
    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__("Vega by expiry", session, turns, "smile-risk", movable=False)
        self.plot = self.add_plot(0)
        self.plot.heading.collapse()
        self.legend.collapse()
        self.vegas: Sequence[tuple[float, float]] = ()

    def show_vegas(self, vegas: Sequence[tuple[float, float]]) -> None:
        self.vegas, self.current = vegas, True
        self.redraw()

    def draw(self) -> None:
        if not self.vegas:
            self.explain("The contract has no time left to run.")
            return
        plot, theme, (times, vegas) = self.plot, self.theme, np.array(self.vegas).T
        places, every = np.arange(times.size, dtype=float), -(-times.size // MOST_NAMES)
        names = {at: f"{time:.2g}" for at, time in list(zip(places.tolist(), times, strict=True))[::-every]}
        plot.clear()
        plot.x_axis.describe("Expiry (years)", names=names)
        plot.y_axis.describe("Per point")
        plot.bars(places, 0, np.maximum(vegas, 0), 0.7, theme.series("gain"))
        plot.bars(places, np.minimum(vegas, 0), 0, 0.7, theme.series("loss"))
        plot.rule(0, pen(theme.muted))
        plot.frame((-0.6, times.size - 0.4), (min(vegas.min(), 0), max(vegas.max(), 0)), (0, 0.08))
        self.set_caption(f"{wording.figure(vegas.sum(), 4)} per point in all.")

    def readout(self, plot: Plot, x: float, y: float) -> str:
        time, vega = self.vegas[min(max(round(x), 0), len(self.vegas) - 1)]
        return f"At {years_text(time)}: {wording.figure(vega, 4)} per point"

    def table(self) -> Iterator[Sequence[object]]:
        yield "years", "vega per point"
        yield from self.vegas
