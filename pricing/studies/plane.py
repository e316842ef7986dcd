"""One date in the plane of spot and path state: where the holder exercises, and the boundary."""

from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Flags, Floats, Ints
from pricing.programs.structures.rules import TIE
from pricing.studies.images import Image, Span, centres
from pricing.studies.trace import Slice, Trace

PIXELS, ROUGH_PIXELS = 120, 48
# Where less of its surroundings than this is reached, a boundary would bend along the edge of the states.
WELL_INSIDE, LEAST_POINTS = 0.95, 8
# The shading fades in as the part of a pixel's surroundings that is reached goes from one to the other.
FADES = (0.3, 0.8)
# The parts of the life at which boundaries are drawn together.
SEVERAL_DATES = (0.25, 0.45, 0.65, 0.8, 0.93)


class Plane(NamedTuple):
    """One date's exercise region.

    `image` is 1 where the holder exercises. `boundary` is in pairs of points, each pair a segment.
    """

    image: Image
    boundary: Floats


def several_dates(trace: Trace) -> list[Slice]:
    """A few slices, spread over the life, of those on which anyone exercises."""
    acting = [
        at for at in trace.slices[1:-1] if at.exercisable and np.nansum(at.weighted_share * at.probability) > 1e-4
    ]
    wanted = (trace.claim.maturity * part for part in SEVERAL_DATES if acting)
    return [*{at.step: at for at in (min(acting, key=lambda at: abs(at.time - time)) for time in wanted)}.values()]


def state_span(trace: Trace, span: Span) -> Span | None:
    """One range of states for every date, so that the boundary can be watched moving.

    A formula's state may outgrow any.
    """
    if trace.state_axis != trace.axis:
        return None
    spans = [_state_range(trace, at, span) for at in [each for each in trace.slices if each.exercisable][::-8]]
    return min(low for low, *_ in spans), max(high for _, high, _ in spans)


def _nodes_within(trace: Trace, at: Slice, span: Span) -> Ints:
    heights = trace.axis.height(at.spots)
    inside = np.nonzero((heights >= span[0]) & (heights <= span[1]) & (at.states > 0))[0]
    return inside if inside.size else np.argsort(-at.states)[:1]


def _state_range(trace: Trace, at: Slice, span: Span) -> tuple[float, float, float]:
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


def state_map(trace: Trace, at: Slice, span: Span) -> Plane:
    """State against spot at one step: 1 where the holder exercises and 0 elsewhere, and the boundary."""
    payoff, axis, across, nodes = trace.outline.gain, trace.axis, trace.state_axis, _nodes_within(trace, at, span)
    (low, high, margin), room = _state_range(trace, at, span), (span[1] - span[0]) / 80
    if not at.states[nodes].all():
        return Plane(Image(np.full((1, 1), np.nan), (low, high), span), np.empty((0, 2)))
    heights, details = axis.height(at.spots[nodes]), [at.detail(node) for node in nodes]
    states, spots = (centres(each, ROUGH_PIXELS if trace.rough else PIXELS) for each in ((low, high), span))

    def along_spots(by_node: Floats) -> Floats:
        position = np.interp(spots, heights, np.arange(heights.size))
        below = np.minimum(position.astype(int), max(heights.size - 2, 0))
        above = np.minimum(below + 1, heights.size - 1)
        return by_node[below] + (position - below)[:, None] * (by_node[above] - by_node[below])

    at_nodes = [np.interp(states, across.height(one.states), _gain(one.exercise, one.continuation)) for one in details]
    gains = along_spots(np.array(at_nodes))
    ends = along_spots(across.height(np.array([each.states[[0, -1]] for each in details])))
    reached = (states >= ends[:, :1] - margin) & (states <= ends[:, 1:] + margin)
    reached &= ((spots >= heights[0] - room) & (spots <= heights[-1] + room))[:, None]
    # Out of the money the gain is all but zero, and would blur the strike, so the payoff alone decides there.
    money = np.full(gains.shape, np.inf)
    if payoff:
        money = _pixels_from_zero(payoff[0] * axis.level(spots)[:, None] + payoff[1] * across.level(states) + payoff[2])
    nodes_apart, everywhere = axis.distance(trace.lattice.spacing) / (spots[1] - spots[0]), np.ones(gains.shape, bool)
    known = _blurred(reached.astype(float), everywhere, nodes_apart)
    voting = reached & (money > 0) & (states >= ends[:, :1]) & (states <= ends[:, 1:])
    signs = _blurred(2 * _pixels_from_zero(gains).clip(-0.5, 0.5), voting, nodes_apart)
    signs = np.where(known < FADES[0], np.nan, np.minimum(signs, money)).T
    image = Image((0.5 + signs).clip(0, 1), (low, high), span, np.interp(known.T, FADES, (0, 1)))
    # The first and last states are edges too.
    reached[:, [0, 1, -2, -1]] = False
    inside = _blurred(reached.astype(float), everywhere, nodes_apart).T >= WELL_INSIDE
    boundary = zero_contour(np.where(inside, signs, np.nan), states, spots)
    return Plane(image, _without_specks(boundary))


def _without_specks(points: Floats) -> Floats:
    """The boundary without the short pieces that a ripple cuts off where it runs along the edge of the states."""
    _, ends = np.unique((points[:, 0] + 1j * points[:, 1]).astype(np.complex64), return_inverse=True)
    pieces = {end: {end} for end in ends.tolist()}
    for one, other in ends.reshape(-1, 2).tolist():
        smaller, larger = sorted((pieces[one], pieces[other]), key=len)
        larger |= smaller
        pieces |= dict.fromkeys(smaller, larger)
    sizes = np.array([len(pieces[end]) for end in ends.tolist()], int)
    return points[sizes >= min(LEAST_POINTS, sizes.max(initial=0))]


def _pixels_from_zero(values: Floats) -> Floats:
    return values / np.maximum(sum(map(np.abs, np.gradient(values))), 1e-300)


def _blurred(signs: Floats, known: Flags, nodes_apart: float) -> Floats:
    """The local mean of the signs, which takes out the ripple that the nodes leave on the boundary."""
    pixels = np.arange(len(signs))
    weights = np.exp(-(((pixels - pixels[:, None]) / min(max(0.7 * nodes_apart, 1.2), 2.2)) ** 2) / 2)
    return (weights @ (signs * known) @ weights) / np.maximum(weights @ known @ weights, 1e-300)


def zero_contour(values: Floats, xs: Floats, ys: Floats) -> Floats:
    """Marching squares: a segment in each cell that the sign change crosses twice."""
    positive = values > 0
    mixed = (positive[:-1, :-1] != positive[1:, 1:]) | (positive[1:, :-1] != positive[:-1, 1:])
    across, up = (
        cells[:, None] + corner for cells, corner in zip(np.nonzero(mixed), ([0, 1, 1, 0], [0, 0, 1, 1]), strict=True)
    )
    corners = np.stack([xs[across], ys[up], values[across, up]], axis=-1)
    corners = corners[~np.isnan(corners[:, :, 2]).any(axis=1)]
    following = np.roll(corners, -1, axis=1)
    crossed = (corners[:, :, 2] > 0) != (following[:, :, 2] > 0)
    start, end = corners[crossed], following[crossed]
    return (start + (end - start) * (start[:, 2] / (start[:, 2] - end[:, 2]))[:, None])[:, :2]


def _gain(exercise: Floats, continuation: Floats) -> Floats:
    return exercise - np.where(exercise == 0, np.maximum(continuation, 0), continuation) - TIE * np.abs(continuation)
