"""Estimates and their 95% bands against the number of paths."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from PySide6.QtCore import Qt

from pricing.engines.simulation.sampler import Estimate
from pricing.studies.error_bands import Band, Setting, in_the_model, variance_reduction
from workbench import wording
from workbench.panels.panel import REDRAW_DELAY, Panel
from workbench.panels.plots import Plot, key, pen
from workbench.panels.turns import Turns
from workbench.state.session import Session
from workbench.widgets.basic import button, having
from workbench.widgets.theme import translucent

VIEWS = {"bands": "Bands", "error": "Error"}
NAMES = {
    "mc": "Plain",
    "localized_mc": "Localized",
    "cyclic_shift": "Cyclic shift",
    "limited_mc": "Windows only",
    "continuous_mc": "Gaussian",
    "quasi_mc": "Sobol",
    "replay": "Rule replayed",
    "upper": "Dual upper bound",
    "lower": "Dual lower bound",
}
OF_A_RULE = ("replay", "upper", "lower")


class MonteCarloPanel(Panel):
    setting: Setting

    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__("Monte Carlo", session, turns, "paths")
        self.plot = self.add_plot(0)
        self.views = self.add_views("What to plot", VIEWS)
        self.estimates: dict[str, list[Estimate]] = {}
        self.samplers = having(button("Samplers"), checkable=True)
        self.samplers.setToolTip(
            "<p>Plain, localized and cyclic-shift sampling on a lattice, in place of the model's own paths</p>"
        )
        self.samplers.toggled.connect(session.show_samplers)
        self.controls.insertWidget(0, self.samplers)
        session.bands_begun.connect(self._begin)
        session.band.connect(self._add)

    def ask_view(self, view: str) -> None:
        self.samplers.setChecked(view == "samplers")
        super().ask_view(view)

    def _begin(self, setting: Setting) -> None:
        self.setting, self.estimates, self.current = setting, {}, True
        run, task = self.session.outcome, self.session.task
        self.samplers.setVisible(bool(run and in_the_model(run) and task and task.market.lattices))

    def _add(self, band: Band) -> None:
        self.estimates.setdefault(band.sampler, []).append(band.estimate)
        self.redraw(REDRAW_DELAY // 3)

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
            if (exercised := setting.with_exercise) is not None:
                ys.append(exercised)
                plot.rule(exercised, pen(theme.text, 1, Qt.PenStyle.DashLine))
                keys.append(key(theme.text, "╌", f"with exercise {wording.figure(exercised, 5)}"))
        if xs:
            plot.frame((min(xs), max(xs)), (min(ys), max(ys)), (0.02, 0.06))
        self.legend.say(theme.muted, *keys)
        opening = "The model's own paths."
        if lattice := setting.lattice:
            what = "The samplers price the European twin" if setting.european_twin else "Sampled"
            opening = f"{what} on {wording.lattice_text(lattice.name, lattice.steps)}."
        self.set_caption(" ".join([opening, *setting.notes]))

    def _reduction(self, name: str) -> str:
        plain = next((each for each in self.estimates if each not in OF_A_RULE), name)
        if name in (plain, *OF_A_RULE):
            return ""
        factor = variance_reduction(self.estimates[plain][-1], self.estimates[name][-1])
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
