"""Estimates and their 95% bands against the number of paths."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from PySide6.QtCore import Qt

from pricing.engines.simulation.sampler import Estimate
from pricing.studies.error_bands import Band, Setting, variance_reduction
from pricing.studies.maps import Maps
from pricing.studies.trace import Trace
from workbench import wording
from workbench.panels.panel import REDRAW_DELAY, Panel
from workbench.panels.plots import Plot, key, pen
from workbench.panels.turns import Turns
from workbench.state.session import Session
from workbench.widgets.theme import translucent

VIEWS = {"bands": "Bands", "error": "Standard error"}
NAMES = {
    "mc": "Plain",
    "localized_mc": "Localized",
    "cyclic_shift": "Cyclic shift",
    "limited_mc": "Windows only",
    "continuous_mc": "Gaussian",
    "quasi_mc": "Sobol",
    "replay": "Rule replayed",
}


class MonteCarloPanel(Panel):
    setting: Setting

    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__("Monte Carlo", session, turns, "paths")
        self.plot = self.add_plot(0)
        self.views = self.add_views("What to plot", VIEWS)
        self._bands: dict[str, list[Estimate]] = {}
        self._replayed: Trace | None = None
        session.outdated.connect(self._forget_replay)
        session.traced.connect(self._add_replay)
        session.bands_begun.connect(self._begin)
        session.band.connect(self._add)

    @property
    def estimates(self) -> dict[str, list[Estimate]]:
        return self._bands | ({"replay": list(self._replayed.replay)} if self._replayed else {})

    def _forget_replay(self) -> None:
        self._replayed = None

    def _add_replay(self, maps: Maps) -> None:
        self._replayed = maps.trace if maps.trace.replay else None
        self.redraw()

    def _begin(self, setting: Setting) -> None:
        self.setting, self._bands, self.current = setting, {}, True

    def _add(self, band: Band) -> None:
        self._bands.setdefault(band.sampler, []).append(band.estimate)
        self.redraw(REDRAW_DELAY)

    def _position(self, band: Band) -> tuple[float, float]:
        paths, mean, error, _ = band.estimate
        return math.log(paths), mean if self.views.currentData() == "bands" else math.log(max(error, 1e-16))

    def draw(self) -> None:
        theme, plot, setting, bands = self.theme, self.plot, self.setting, self.views.currentData() == "bands"
        plot.clear()
        plot.heading.say(theme.text, "Estimates and 95% bands" if bands else "Standard error against paths")
        plot.x_axis.describe("Paths", logarithmic=True)
        plot.y_axis.describe("Price" if bands else "Standard error", not bands)
        xs, ys, keys = list[float](), [setting.target] if bands else [], []
        for name, estimates in self.estimates.items():
            colour = theme.series(name)
            x, y = np.array([self._position(Band(name, each)) for each in estimates]).T
            if bands:
                half = np.array([each.half_width for each in estimates])
                plot.band(x, y - half, y + half, translucent(colour, 55 if name != "cyclic_shift" else 110))
                ys += [*(y - half)[y.size // 4 :], *(y + half)[y.size // 4 :]]
            else:
                ys += list(y)
            plot.curve(x, y, pen(colour, 1.6))
            plot.dots(x[-1:], y[-1:], colour, 5)
            xs += list(x)
            keys.append(key(colour, "━", NAMES[name] + self._reduction(name)))
        if bands:
            plot.rule(setting.target, pen(theme.text))
            keys.append(key(theme.text, "━", f"{setting.target_name} {wording.figure(setting.target, 5)}"))
            if self._replayed:
                ys.append(self._replayed.price)
                plot.rule(self._replayed.price, pen(theme.text, 1, Qt.PenStyle.DashLine))
                keys.append(key(theme.text, "╌", f"with exercise {wording.figure(self._replayed.price, 5)}"))
        if xs:
            plot.frame((min(xs), max(xs)), (min(ys), max(ys)), (0.02, 0.06))
        self.legend.say(theme.muted, *keys)
        where = (
            wording.lattice_text(setting.lattice.name, setting.lattice.steps) if setting.lattice else "continuous time"
        )
        what = "The samplers price the European twin" if setting.european_twin else "Sampled"
        self.set_caption(
            " ".join([f"{what} on {where}." if setting.lattice else f"Sampled in {where}.", *setting.notes])
        )

    def _reduction(self, name: str) -> str:
        plain = next(iter(self._bands), None)
        if plain is None or name in (plain, "replay"):
            return ""
        factor = variance_reduction(self._bands[plain][-1], self._bands[name][-1])
        return ", all but exact" if factor is None or factor > 1e4 else f", variance ÷ {wording.figure(factor, 2)}"

    def readout(self, plot: Plot, x: float, y: float) -> str:
        bands = [Band(name, each) for name, estimates in self.estimates.items() for each in estimates]
        band = plot.nearest(bands, self._position, x, y)
        if band is None:
            return ""
        paths, mean, error, half_width = band.estimate
        estimate = f"{wording.figure(mean)} ± {half_width:.2g}"
        return f"{NAMES[band.sampler]}, {paths:,} paths: {estimate}, standard error {error:.2g}"

    def table(self) -> Iterator[Sequence[object]]:
        yield "sampler", "paths", "estimate", "standard_error", "half_width_95"
        for name, estimates in self.estimates.items():
            for each in estimates:
                yield NAMES[name], *each
