"""A trace resampled into images of time against height. A spot's or a rate's height is its place on the axis."""

from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Flags, Floats
from pricing.studies.boundaries import Boundary, in_state
from pricing.studies.smoothing import local_lines, towards_maturity
from pricing.studies.trace import Slice, Trace

Span = tuple[float, float]

# In pixels, across and up.
SIZE, ROUGH_SIZE = (600, 300), (200, 110)
MOST_TREE_STEPS = 24
# What is done at a node is known on exercise dates alone.
OF_CHOICES = ("share", "weighted_share")
# A chance of exercise below this is never given the full colour.
LEAST_SHADED = 0.05
# The lattice's outline is smoothed over this part of √time.
OUTLINE_BANDWIDTH = 0.035
# An exercise date is drawn as a band this part of the life to either side: wide enough to see, but apart from the next.
BAND = 1 / 75


class Image(NamedTuple):
    """A picture on a grid of pixels.

    values[i, j] covers the i-th part of the range `x` and the j-th of `y`. NaN is outside the lattice.

    With an `opacity` for each pixel, it fades out towards that edge.
    """

    values: Floats
    x: Span
    y: Span
    opacity: Floats | None = None


def centres(span: Span, count: int) -> Floats:
    return span[0] + (np.arange(count) + 0.5) * (span[1] - span[0]) / count


def image_of(trace: Trace, quantity: str, span: Span) -> Image:
    """The image of one of the arrays that a slice has."""
    heights, dated = _heights(trace, span), quantity in OF_CHOICES
    slices = [each for each in trace.slices if each.exercisable or not dated]
    columns = [_column(trace, at, getattr(at, quantity), heights, quantity == "states") for at in slices]
    image = _through_time(trace, slices, np.array(columns), span, dated, quantity == "states")
    if quantity in ("probability", "state_price", "states"):
        image.values[image.values <= 0] = np.nan
    return image


def chances_of(trace: Trace, span: Span) -> Image:
    """An image of how likely early exercise is, where a path state decides it. It is 1 where that is most likely."""
    heights, slices = _heights(trace, span), trace.early_slices or [trace.slices[-1]]
    columns = np.nan_to_num([_column(trace, at, at.weighted_share, heights, False) for at in slices])
    columns = towards_maturity(trace, np.array([at.time for at in slices]), columns).clip(0, 1)
    return _through_time(trace, slices, columns / max(columns.max(), LEAST_SHADED), span, True, False)


def region_of(trace: Trace, curves: list[Boundary], span: Span) -> Image:
    """An image that is 1 where someone acts and 0 elsewhere, parted by these curves of one state."""
    heights, slices = _heights(trace, span), trace.early_slices
    if not slices or any(each.times[-1] == trace.slices[-1].time for each in curves):
        slices.append(trace.slices[-1])
    columns, crossings = _depths(trace, slices, curves, heights)
    # A region that appears between two slices does so at once.
    image = _through_time(trace, slices, columns, span, True, np.diff(crossings, append=0) != 0)
    depths = image.values
    if trace.solved:
        # That curve is known between the slices too.
        beyond = heights - np.interp(centres(image.x, len(depths)), curves[0].times, curves[0].heights)[:, None]
        depths = np.where(np.isnan(depths), np.nan, beyond if curves[0].above else -beyond)
    return image._replace(values=(0.5 + depths / (heights[1] - heights[0])).clip(0, 1))


def choices_of(trace: Trace, region: Image) -> Image:
    """An image of the code of what is done in the highest state. It is clear outside the `region` in which someone
    acts."""
    heights, slices = _heights(trace, region.y), trace.early_slices or [trace.slices[-1]]
    columns = [_column(trace, at, np.where(at.action > 0, at.action, np.nan), heights, True) for at in slices]
    codes = _through_time(trace, slices, np.array(columns), region.y, True, True)
    assert region.opacity is not None
    return codes._replace(opacity=np.nan_to_num(region.values) * region.opacity)


def _heights(trace: Trace, span: Span) -> Floats:
    return centres(span, (ROUGH_SIZE if trace.rough else SIZE)[1])


def _depths(trace: Trace, slices: list[Slice], curves: list[Boundary], heights: Floats) -> tuple[Floats, list[int]]:
    """How far each height lies within each slice's region in which someone acts, and how many curves part the slice.

    Outside the region the depth is negative.
    """
    crossings: dict[float, list[tuple[float, bool]]] = {}
    for curve in curves:
        for time, height in zip(curve.times.tolist(), curve.heights.tolist(), strict=True):
            crossings.setdefault(time, []).append((height, curve.above))
    far, rows = heights[-1] - heights[0], []
    for at in slices:
        if own := crossings.get(at.time):
            signed = np.array([(heights - height) * (1 if above else -1) for height, above in own])
            rows.append(signed[np.abs(signed).argmin(axis=0), np.arange(heights.size)] if own[1:] else signed[0])
        else:
            acts = in_state(at, curves[0].state if curves else None)[:, 3]
            mostly = at.probability[acts > 0].sum() > at.probability[acts == 0].sum()
            rows.append(np.full(heights.size, far if mostly else -far))
    return np.array(rows), [len(crossings.get(at.time, ())) for at in slices]


def _column(trace: Trace, at: Slice, values: Floats, heights: Floats, nearest: bool) -> Floats:
    known = (at.states > 0) & ~np.isnan(values)
    if not known.any():
        return np.full(heights.size, np.nan)
    nodes = trace.axis.height(at.spots[known])
    if nearest:
        return values[known][np.searchsorted((nodes[:-1] + nodes[1:]) / 2, heights)]
    return np.interp(heights, nodes, values[known])


def _through_time(
    trace: Trace, slices: list[Slice], columns: Floats, span: Span, dated: bool, jumps: Flags | bool
) -> Image:
    """An image from a column for each slice, interpolated except after those at which it `jumps`.

    A `dated` one is blank away from the slices, unless exercise is continuous.
    """
    maturity, own = trace.claim.maturity, np.array([each.time for each in slices])
    times = centres((0, maturity), (ROUGH_SIZE if trace.rough else SIZE)[0])
    place = np.interp(times, own, np.arange(own.size))
    banded = dated and not trace.outline.continuous_exercise and own.size < 1 / (2 * BAND)
    place = np.where(np.broadcast_to(jumps | banded, own.size)[place.astype(int)], np.rint(place), place)
    before, after = columns[place.astype(int)], columns[np.ceil(place).astype(int)]
    values, opacity = before + (place % 1)[:, None] * (after - before), _within(trace, times, _heights(trace, span))
    if dated:
        distant = np.abs(times - own[np.rint(place).astype(int)]) > BAND * maturity
        opacity[distant & (banded | (times < own[0]))] = 0
    values[opacity == 0] = np.nan
    return Image(values, (0, maturity), span, opacity)


def _within(trace: Trace, times: Floats, heights: Floats) -> Floats:
    """How much of each pixel lies in the part of the lattice in which the contract is alive."""
    every, half = np.array([at.time for at in trace.slices]), trace.axis.distance(trace.lattice.spacing) / 2
    alive = [at.spots[at.states > 0] for at in trace.slices]
    edges = trace.axis.height(np.array([each[[0, -1]] if each.size else (np.nan, np.nan) for each in alive]))
    # A lattice that is cut off gains a node every few steps. A barrier's notch is deeper than that, and stays.
    smooth = local_lines(np.sqrt(every / every[-1]), OUTLINE_BANDWIDTH) @ edges
    edges += np.nan_to_num(smooth - edges).clip(-half, half)
    pixel, parts = heights[1] - heights[0], []
    for edge, inwards in zip(edges.T, (1, -1), strict=True):
        edge = np.interp(times, every, edge) / pixel
        across = np.hypot(1, np.gradient(edge))
        parts.append((inwards * (heights / pixel - edge[:, None]) + half / pixel + 1) / across[:, None])
    return np.nan_to_num((0.5 + np.minimum(*parts)).clip(0, 1))


def height_range(trace: Trace) -> Span:
    """The heights to show: all of a small lattice; of a large one, the nodes that carry probability."""
    lattice, axis = trace.lattice, trace.axis
    if lattice.steps <= MOST_TREE_STEPS:
        heights = axis.height(np.concatenate([each.spots for each in trace.slices]))
    elif lattice.regular or lattice.name == "integer":
        heights = lattice.nodes(3.5).edges
    else:
        heights = axis.height(
            np.concatenate([at.spots[at.probability > 2e-3 * at.probability.max()] for at in trace.slices])
        )
        # The far tail of a skew would squeeze all that matters into a corner.
        usual = lattice.nodes(3.8).edges
        heights = heights.clip(usual.min(), usual.max()) if lattice.fat_tailed else heights
    half = axis.distance(lattice.move) / 2
    low, high = float(heights.min()) - half, float(heights.max()) + half
    margin = max(axis.distance(1e-3) - (high - low), 0)
    return low - margin, high + margin
