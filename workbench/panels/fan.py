"""What the lattice panel shows for a basket: the fan of what the contract reads, and each asset at one time."""

from collections.abc import Iterator, Sequence

import numpy as np

from pricing.studies.fan import CHANCES, Fan
from workbench.panels.endings import EARLY
from workbench.panels.plots import Plot, key, pen
from workbench.widgets.theme import Theme, translucent
from workbench.wording import figure

MIDDLE = len(CHANCES) // 2


def draw(fan: Fan, plot: Plot, theme: Theme) -> list[str]:
    """Draw the bands of quantiles through time. Returns the legend, as `draw_assets` does."""
    colour = theme.series("hold")
    for outer in range(MIDDLE):
        plot.band(fan.times, fan.heights[:, outer], fan.heights[:, -1 - outer], translucent(colour, 28 + 10 * outer))
    plot.curve(fan.times, fan.heights[:, MIDDLE], pen(colour, 2))
    plot.heading.say(theme.text, f"Fan of the {fan.axis.name.partition(' (')[0].lower()}")
    keys = [key(colour, "━", "Median")]
    for (name, (times, heights)), series in zip(fan.steps.items(), EARLY, strict=False):
        plot.dots(times, heights, theme.series(series), 6, "d")
        keys.append(key(theme.series(series), "◆", name))
    return keys


def draw_assets(fan: Fan, at: int, plot: Plot, theme: Theme) -> list[str]:
    places, quantiles, colour = np.arange(len(fan.names), dtype=float), fan.assets[at], theme.series("hold")
    plot.y_axis.describe("Spot (% of today's)")
    plot.x_axis.describe(
        "Asset", names={place: name[:6] for place, name in zip(places.tolist(), fan.names, strict=True)}
    )
    for outer in range(1, MIDDLE):
        plot.bars(places, quantiles[:, outer], quantiles[:, -1 - outer], 0.55, translucent(colour, 40 + 10 * outer))
    ends = np.column_stack([(places[:, None] + (-0.275, 0.275)).ravel(), quantiles[:, MIDDLE].repeat(2)])
    plot.segments(ends, pen(colour, 2))
    low, high = fan.assets[:, :, 1].min(), fan.assets[:, :, -2].max()
    plot.frame((-0.6, places[-1] + 0.6), (low, high + 0.12 * (high - low)), (0, 0.03))
    if fan.leads is None or not at:
        return []
    texts = zip(places, quantiles[:, -2], (f"{each:.0%}" for each in fan.leads[at]), strict=True)
    plot.labels(list(texts), (1, np.inf), 2)
    return [key(theme.text, "%", f"Chance of being {fan.axis.name.split()[0].lower()}")]


def caption(paths: int) -> str:
    widths = [f"{1 - 2 * each:.0%}" for each in CHANCES[MIDDLE - 1 :: -1]]
    return f"No lattice holds a basket. Bands hold {', '.join(widths[:-1])} and {widths[-1]} of {paths:,} paths."


def readout(fan: Fan, at: int, asset: int | None) -> str:
    if asset is None:
        name, row, unit = fan.axis.name, fan.heights[at], fan.axis.unit
    else:
        name, row, unit = fan.names[asset], fan.assets[at, asset], "%"
    low, middle, high = (figure(each, 3) + unit for each in row[[1, MIDDLE, -2]])
    return f"{name}: median {middle}, and from {low} to {high} with a chance of {1 - 2 * CHANCES[1]:.0%}"


def table(fan: Fan) -> Iterator[Sequence[object]]:
    yield "of", "time", *(f"quantile_{100 * each:g}" for each in CHANCES)
    quantiles = {fan.axis.name: fan.heights} | dict(zip(fan.names, fan.assets.swapaxes(0, 1), strict=True))
    for name, rows in quantiles.items():
        yield from ((name, time, *row) for time, row in zip(fan.times, rows, strict=True))
