"""A trace resampled into images of time against height. A spot's or a rate's height is its place on the axis."""

from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats
from pricing.studies.boundaries import Boundary, in_state
from pricing.studies.trace import Slice, Trace

Span = tuple[float, float]

# In pixels, across and up.
SIZE, ROUGH_SIZE = (600, 300), (200, 110)
MOST_TREE_STEPS = 24
# What is done at a node is known on exercise dates alone, and is never interpolated if it is a code.
OF_CHOICES, CODES = ("share", "weighted_share", "action"), ("action", "states")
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
    heights = centres(span, (ROUGH_SIZE if trace.rough else SIZE)[1])
    slices = [each for each in trace.slices if each.exercisable or quantity not in OF_CHOICES]
    columns = [_column(trace, at, getattr(at, quantity), heights, quantity in CODES) for at in slices]
    image = _through_time(trace, slices, np.array(columns), span, quantity in OF_CHOICES, quantity in CODES)
    if quantity in ("probability", "state_price", "states"):
        image.values[image.values <= 0] = np.nan
    return image


def region_of(trace: Trace, curves: list[Boundary], span: Span) -> Image:
    """An image that is 1 where someone acts and 0 elsewhere, parted by these curves of one state."""
    heights, state = centres(span, (ROUGH_SIZE if trace.rough else SIZE)[1]), curves[0].state if curves else None
    slices, pixel = [each for each in trace.slices[:-1] if each.exercisable], heights[1] - heights[0]
    if not slices or any(each.times[-1] == trace.slices[-1].time for each in curves):
        slices.append(trace.slices[-1])
    image = _through_time(trace, slices, depths(trace, slices, curves, state, heights), span, True, False)
    if trace.solved:
        # That curve is known between the slices too.
        beyond = heights - np.interp(centres(image.x, len(image.values)), curves[0].times, curves[0].heights)[:, None]
        image = image._replace(values=np.where(np.isnan(image.values), np.nan, beyond if curves[0].above else -beyond))
    return image._replace(values=(0.5 + image.values / pixel).clip(0, 1))


def depths(trace: Trace, slices: list[Slice], curves: list[Boundary], state: float | None, heights: Floats) -> Floats:
    """How far each height lies within each slice's region in which someone acts. Outside it is negative."""
    crossings: dict[float, list[tuple[float, bool]]] = {}
    for curve in curves:
        for time, height in zip(curve.times.tolist(), curve.heights.tolist(), strict=True):
            crossings.setdefault(time, []).append((height, curve.above))
    far, rows = 4 * trace.axis.distance(trace.lattice.spacing) or 1.0, []
    for at in slices:
        if own := crossings.get(at.time):
            signed = np.array([(heights - height) * (1 if above else -1) for height, above in own])
            rows.append(signed[np.abs(signed).argmin(axis=0), np.arange(heights.size)] if own[1:] else signed[0])
        else:
            acts = in_state(at, state)[:, 3]
            mostly = at.probability[acts > 0].sum() > at.probability[acts == 0].sum()
            rows.append(np.full(heights.size, far if mostly else -far))
    return np.array(rows).clip(-far, far)


def _column(trace: Trace, at: Slice, values: Floats, heights: Floats, nearest: bool) -> Floats:
    alive = at.states > 0
    if not alive.any():
        return np.full(heights.size, np.nan)
    nodes = trace.axis.height(at.spots[alive])
    if nearest:
        return values[alive][np.searchsorted((nodes[:-1] + nodes[1:]) / 2, heights)]
    return np.interp(heights, nodes, values[alive])


def _through_time(trace: Trace, slices: list[Slice], columns: Floats, span: Span, dated: bool, nearest: bool) -> Image:
    """An image from a column for each slice. A `dated` one is blank away from those, unless exercise is continuous."""
    maturity, (width, height) = trace.claim.maturity, ROUGH_SIZE if trace.rough else SIZE
    times, own = centres((0, maturity), width), np.array([each.time for each in slices])
    place = np.interp(times, own, np.arange(own.size))
    banded = dated and not trace.outline.continuous_exercise and own.size < 1 / (2 * BAND)
    if nearest or banded:
        values = columns[np.rint(place).astype(int)]
    else:
        earlier = place.astype(int)
        before, after = columns[earlier], columns[np.minimum(earlier + 1, own.size - 1)]
        values = before + (place - earlier)[:, None] * (after - before)
    every = [each.time for each in trace.slices]
    low, high = (
        np.interp(times, every, each)[:, None] for each in np.array([_edges(trace, at) for at in trace.slices]).T
    )
    heights, pixel = centres(span, height), (span[1] - span[0]) / height
    blank = ~((heights >= low - pixel) & (heights <= high + pixel))
    if dated:
        distant = np.abs(times - own[np.rint(place).astype(int)]) > BAND * maturity
        blank |= (distant & (banded | (times < own[0])))[:, None]
    return Image(np.where(blank, np.nan, values), (0, maturity), span)


def _edges(trace: Trace, at: Slice) -> Span:
    """The lowest and the highest height of the part of the lattice in which the contract is alive."""
    alive, half = at.spots[at.states > 0], trace.axis.distance(trace.lattice.spacing) / 2
    return (trace.axis.height(alive[0]) - half, trace.axis.height(alive[-1]) + half) if alive.size else (np.nan, np.nan)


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
