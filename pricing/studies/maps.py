"""A trace resampled into images. Spots, rates and path states are placed by their heights on the axis."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats, Ints
from pricing.programs.structures.rules import TIE
from pricing.studies.trace import Slice, Trace

COLUMNS, ROWS, STATE_PIXELS = 780, 400, 140
MOST_TREE_STEPS = 24
QUANTITIES = ("value", "probability", "state_price", "states", "share", "weighted_share", "action")


class Image(NamedTuple):
    """values[i, j] covers the i-th part of the range `x` and the j-th of `y`. NaN is outside the lattice."""

    values: Floats
    x: tuple[float, float]
    y: tuple[float, float]


@dataclass(frozen=True)
class Maps:
    """`images` are time against height. `boundary` is in pairs of points, each pair a segment."""

    trace: Trace
    images: dict[str, Image]
    boundary: Floats

    @property
    def span(self) -> tuple[float, float]:
        return self.images["value"].y

    @cached_property
    def state_span(self) -> tuple[float, float] | None:
        """One frame for every date, so that the boundary can be watched moving. A formula's state may outgrow any."""
        trace = self.trace
        if trace.state_axis != trace.axis:
            return None
        spans = [_state_range(trace, at, self.span) for at in [each for each in trace.slices if each.exercisable][::-8]]
        return min(low for low, *_ in spans), max(high for _, high, _ in spans)

    @property
    def has_continuous_state(self) -> bool:
        return self.trace.outline.continuous_state


def maps_of(trace: Trace) -> Maps:
    span, maturity = _height_range(trace), trace.claim.maturity
    heights, times = _centres(span, ROWS), _centres((0, maturity), COLUMNS)
    slice_times = np.array([each.time for each in trace.slices])
    nearest = np.abs(times[:, None] - slice_times).argmin(axis=1)
    nodes = [_nearest_nodes(trace, each, heights) for each in trace.slices]

    # Exercise dates are drawn as bands, wide enough to see but apart from each other.
    allowed = np.nonzero([each.exercisable for each in trace.slices])[0]
    distances = np.abs(times[:, None] - slice_times[allowed])
    blank = distances.min(axis=1) > maturity / 75
    if trace.outline.continuous_exercise:
        blank &= times < slice_times[allowed[0]]

    images = {}
    for quantity in QUANTITIES:
        columns = np.array(
            [np.append(getattr(each, quantity), np.nan)[at] for each, at in zip(trace.slices, nodes, strict=True)]
        )
        if quantity in ("share", "weighted_share", "action"):
            values = np.where(blank[:, None], np.nan, columns[allowed[distances.argmin(axis=1)]])
        else:
            values = np.where(columns > 0 if quantity != "value" else True, columns, np.nan)[nearest]
        images[quantity] = Image(values, (0, maturity), span)
    outline = trace.outline
    stateless = outline.continuous_exercise and not (outline.continuous_state or outline.actions)
    return Maps(trace, images, _time_boundary(trace, heights) if stateless else np.empty((0, 2)))


def _nodes_within(trace: Trace, at: Slice, span: tuple[float, float]) -> Ints:
    heights = trace.axis.height(at.spots)
    inside = np.nonzero((heights >= span[0]) & (heights <= span[1]) & (at.states > 0))[0]
    return inside if inside.size else np.argsort(-at.states)[:1]


def _state_range(trace: Trace, at: Slice, span: tuple[float, float]) -> tuple[float, float, float]:
    """The least and the most height of the states that are drawn, and the margin that those include."""
    nodes = _nodes_within(trace, at, span)
    ends = np.append(at.details[nodes, 0, 0], at.furthest_states()[nodes, 0])
    heights, margin = trace.state_axis.height(ends if at.states[nodes].all() else np.ones(1)), (span[1] - span[0]) / 80
    low, high = float(heights.min()), float(heights.max())
    if trace.state_axis == trace.axis:
        low = max(low, span[0] - 40 * margin)
        high = max(min(high, span[1] + 40 * margin), low)
    else:
        margin = (high - low) / 40 or 0.5
    return low - margin, high + margin, margin


def state_map(trace: Trace, at: Slice, span: tuple[float, float]) -> tuple[Image, Floats]:
    """State against spot at one step: 1 where the holder exercises and 0 elsewhere, and the boundary."""
    payoff, axis, across, nodes = trace.outline.gain, trace.axis, trace.state_axis, _nodes_within(trace, at, span)
    (low, high, margin), room = _state_range(trace, at, span), (span[1] - span[0]) / 80
    if not at.states[nodes].all():
        return Image(np.full((1, 1), np.nan), (low, high), span), np.empty((0, 2))
    heights, details = axis.height(at.spots[nodes]), [at.detail(node) for node in nodes]
    states, spots = _centres((low, high), STATE_PIXELS), _centres(span, STATE_PIXELS)

    def along_spots(by_node: Floats) -> Floats:
        position = np.interp(spots, heights, np.arange(heights.size))
        below = np.minimum(position.astype(int), max(heights.size - 2, 0))
        return by_node[below] + (position - below)[:, None] * (
            by_node[np.minimum(below + 1, heights.size - 1)] - by_node[below]
        )

    gains = along_spots(
        np.array(
            [np.interp(states, across.height(each.states), _gain(each.exercise, each.continuation)) for each in details]
        )
    )
    # Out of the money the gain is all but zero, so interpolating it alone would blur the strike.
    if payoff:
        gains = np.minimum(gains, payoff[0] * axis.level(spots)[:, None] + payoff[1] * across.level(states) + payoff[2])
    ends = along_spots(across.height(np.array([each.states[[0, -1]] for each in details])))
    outside = (states < ends[:, :1] - margin) | (states > ends[:, 1:] + margin)
    outside |= ((spots < heights[0] - room) | (spots > heights[-1] + room))[:, None]
    gains = np.where(outside, np.nan, gains).T
    image = Image(np.where(np.isnan(gains), np.nan, gains > 0), (low, high), span)
    return image, zero_contour(gains, states, spots)


def zero_contour(values: Floats, xs: Floats, ys: Floats) -> Floats:
    """Marching squares: a segment in each cell that the sign change crosses twice."""
    x, y = np.meshgrid(xs, ys, indexing="ij")
    points = np.stack([x, y, values], axis=-1)
    corners = np.stack([points[:-1, :-1], points[1:, :-1], points[1:, 1:], points[:-1, 1:]], axis=2).reshape(-1, 4, 3)
    positive = corners[:, :, 2] > 0
    crossed = positive != np.roll(positive, -1, axis=1)
    cells = (crossed.sum(axis=1) == 2) & ~np.isnan(corners[:, :, 2]).any(axis=1)
    start, end = corners[cells][crossed[cells]], np.roll(corners[cells], -1, axis=1)[crossed[cells]]
    return (start + (end - start) * (start[:, 2] / (start[:, 2] - end[:, 2]))[:, None])[:, :2]


def _gain(exercise: Floats, continuation: Floats) -> Floats:
    return exercise - np.where(exercise == 0, np.maximum(continuation, 0), continuation) - TIE * np.abs(continuation)


def _time_boundary(trace: Trace, heights: Floats) -> Floats:
    columns, slices = [], [each for each in trace.slices if each.exercisable]
    for each in slices:
        last = each.furthest_states()
        gain = np.where(each.states > 0, _gain(last[:, 2], last[:, 1]), np.nan)
        columns.append(np.interp(heights, trace.axis.height(each.spots), gain, left=np.nan, right=np.nan))
    return zero_contour(np.array(columns), np.array([each.time for each in slices]), heights)


def _centres(span: tuple[float, float], count: int) -> Floats:
    return span[0] + (np.arange(count) + 0.5) * (span[1] - span[0]) / count


def _nearest_nodes(trace: Trace, at: Slice, heights: Floats) -> np.ndarray:
    """The node under each pixel, or -1."""
    nodes, gap = trace.axis.height(at.spots), trace.axis.distance(trace.lattice.spacing)
    beyond = max(gap / 2, 1.5 * (heights[1] - heights[0]) * (np.ptp(nodes) == 0))
    nearest = np.searchsorted((nodes[:-1] + nodes[1:]) / 2, heights)
    return np.where((heights < nodes[0] - beyond) | (heights > nodes[-1] + beyond), -1, nearest)


def _height_range(trace: Trace) -> tuple[float, float]:
    """All of a small lattice; of a large one, the nodes that carry probability."""
    lattice, axis = trace.lattice, trace.axis
    if lattice.steps <= MOST_TREE_STEPS:
        heights = axis.height(np.concatenate([each.spots for each in trace.slices]))
    elif lattice.regular or lattice.name == "integer":
        heights = lattice.nodes(3.5).edges
    else:
        heights = axis.height(
            np.concatenate([at.spots[at.probability > 2e-3 * at.probability.max()] for at in trace.slices])
        )
    low, high = (
        float(heights.min()) - axis.distance(lattice.move) / 2,
        float(heights.max()) + axis.distance(lattice.move) / 2,
    )
    margin = max(axis.distance(1e-3) - (high - low), 0)
    return low - margin, high + margin
