"""Exercise boundaries as curves, through time and across a path state, with the paths that stop on them."""

from typing import Any

import numpy as np

from pricing.studies.maps import Maps
from pricing.studies.trace import Slice
from workbench.panels.plots import Plot, key, pen, pg
from workbench.widgets.theme import Theme, translucent

# One for each of several dates or states, in order.
SERIES = ("call", "hold", "put", "forced", "exercise")
# States share a legend with the values of holding and exercising, and so leave those two their colours.
OF_STATES = ("call", "put", "forced", "replay")


def shading(theme: Theme, strength: float = 1.0) -> Any:
    """The colour map from continuation to exercise."""
    full = pg.ColorMap([0, 1], [theme.surface, theme.series("exercise")]).map(strength, "qcolor")
    return pg.ColorMap([0, 1], [theme.holding, full])


def draw_curves(maps: Maps, plot: Plot, theme: Theme) -> list[str]:
    """Draw the boundaries through time. Returns the legend, as the other functions here do."""
    outline, states = maps.trace.outline, list(dict.fromkeys(each.state for each in maps.boundaries))
    colours = (
        dict(zip(states, map(theme.series, OF_STATES), strict=False))
        if states[1:]
        else dict.fromkeys(states, theme.text)
    )
    for curve in maps.boundaries:
        plot.curve(curve.times, curve.heights, pen(colours[curve.state], 2 if outline.continuous_exercise else 1.3))
        if not outline.continuous_exercise and curve.times.size <= 30:
            plot.dots(curve.times, curve.heights, colours[curve.state], 4.5)
    if not states[1:]:
        return [key(theme.text, "━", "Boundary")] * len(states)
    return [key(colour, "━", f"{outline.state} {state:g}") for state, colour in colours.items()]


def draw_paths(maps: Maps, plot: Plot, theme: Theme) -> list[str]:
    for path in maps.paths:
        plot.curve(path.times, path.heights, pen(translucent(theme.text, 150)), pinnable=False)
    if stops := [(path.times[-1], path.heights[-1]) for path in maps.paths if path.acts]:
        times, heights = np.array(stops).T
        plot.dots(times, heights, theme.surface, 7, outline=pen(theme.text, 1.4))
    # A continuous state has a plane that shows all of its values, but a discrete one may be drawn for another value.
    unseen = bool(maps.trace.outline.state) and not maps.has_continuous_state
    return [key(theme.text, "○", "A path stops, in its own state" if unseen else "A path stops")] * bool(stops)


def draw_plane(maps: Maps, at: Slice, several: dict[str, Slice], plot: Plot, theme: Theme) -> list[str]:
    """Draw the exercise region of one date, under the boundaries of `several`, which are given by name."""
    trace, (image, boundary) = maps.trace, maps.plane(at)
    plot.x_axis.describe(trace.state_axis.label(trace.outline.state), trace.state_axis.logarithmic)
    plot.y_axis.describe(trace.axis.label(), trace.axis.logarithmic)
    plot.picture(image, shading(theme, 0.3 if several else 1), (0, 1))
    keys, shown = [], [np.empty((0, 2))]
    for (name, each), series in zip(several.items(), SERIES[len(SERIES) - len(several) :], strict=True):
        shown.append(maps.plane(each).boundary)
        plot.segments(shown[-1], pen(theme.series(series), 1.8))
        keys += [key(theme.series(series), "━", name)] * bool(shown[-1].size)
    if not several:
        plot.segments(boundary, pen(theme.text, 1.5))
        keys.append(key(theme.text, "━", "Boundary"))
    across, up, points = maps.state_span or image.x, image.y, np.vstack(shown)
    if several:
        # Close in on where paths go, so that the dates can be told apart.
        middle, half = float(trace.axis.height(trace.slices[0].spots[0])), (up[1] - up[0]) / 4.5
        up = max(middle - half, up[0]), min(middle + half, up[1])
        states = points[(points[:, 1] >= up[0]) & (points[:, 1] <= up[1]), 0]
        if states.size and np.ptp(states):
            across = states.min() - 0.25 * np.ptp(states), states.max() + 0.1 * np.ptp(states)
    plot.frame(across, up)
    return keys
