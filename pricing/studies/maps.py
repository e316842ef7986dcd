"""A trace resampled into images. Spots and averages run along logarithmic axes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.claims.claim import Payoff
from pricing.claims.rules import TIE
from pricing.claims.states import Average, Extreme
from pricing.compiled import Floats
from pricing.studies.trace import Slice, Trace

COLUMNS, ROWS, STATE_PIXELS = 780, 400, 140
MOST_TREE_STEPS = 24
QUANTITIES = ("value", "probability", "states", "share", "weighted_share", "action")


class Image(NamedTuple):
    """values[i, j] covers the i-th part of the range `x` and the j-th of `y`. NaN is outside the lattice."""

    values: Floats
    x: tuple[float, float]
    y: tuple[float, float]


@dataclass(frozen=True)
class Maps:
    """`images` are time against log spot. `boundary` is in pairs of points, each pair a segment."""

    trace: Trace
    images: dict[str, Image]
    boundary: Floats

    @property
    def log_spots(self) -> tuple[float, float]:
        return self.images["value"].y

    @property
    def has_continuous_state(self) -> bool:
        return isinstance(self.trace.claim.state, Average | Extreme)


def maps_of(trace: Trace) -> Maps:
    span, maturity = _log_spot_range(trace), trace.claim.maturity
    logs, times = _centres(span, ROWS), _centres((0, maturity), COLUMNS)
    slice_times = np.array([each.time for each in trace.slices])
    nearest = np.abs(times[:, None] - slice_times).argmin(axis=1)
    nodes = [_nearest_nodes(trace, each, logs) for each in trace.slices]

    # Exercise dates are drawn as bands, wide enough to see but apart from each other.
    allowed = np.nonzero([each.exercisable for each in trace.slices])[0]
    distances = np.abs(times[:, None] - slice_times[allowed])
    blank = distances.min(axis=1) > maturity / 75
    if trace.claim.exercise.continuous:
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
    stateless = not isinstance(trace.claim.state, Average | Extreme) and trace.claim.exercise.continuous
    stateless &= trace.claim.bond is None
    return Maps(trace, images, _time_boundary(trace, logs) if stateless else np.empty((0, 2)))


def state_map(at: Slice, payoff: Payoff, log_spots: tuple[float, float]) -> tuple[Image, Floats]:
    """Log state against log spot at one step: 1 where the holder exercises and 0 elsewhere, and the boundary."""
    logs = np.log(at.spots)
    inside = np.nonzero((logs >= log_spots[0]) & (logs <= log_spots[1]) & (at.states > 0))[0]
    details = [at.detail(node) for node in (inside if inside.size else np.nonzero(at.states)[0][:1])]
    logs = logs[inside] if inside.size else logs[:1]
    room = (log_spots[1] - log_spots[0]) / 80
    low = max(min(math.log(each.states[0]) for each in details), log_spots[0] - 40 * room) - room
    high = max(min(max(math.log(each.states[-1]) for each in details), log_spots[1] + 40 * room), low) + room
    states, spots = _centres((low, high), STATE_PIXELS), _centres(log_spots, STATE_PIXELS)

    def along_spots(by_node: Floats) -> Floats:
        position = np.interp(spots, logs, np.arange(logs.size))
        below = np.minimum(position.astype(int), max(logs.size - 2, 0))
        return by_node[below] + (position - below)[:, None] * (
            by_node[np.minimum(below + 1, logs.size - 1)] - by_node[below]
        )

    gains = along_spots(
        np.array([np.interp(states, np.log(each.states), _gain(each.exercise, each.held)) for each in details])
    )
    # Out of the money the gain is all but zero, so interpolating it alone would blur the strike.
    money = payoff.spot_weight * np.exp(spots)[:, None] + payoff.state_weight * np.exp(states) + payoff.cash
    gains = np.minimum(gains, money)
    ends = along_spots(np.log([each.states[[0, -1]] for each in details]))
    outside = (states < ends[:, :1] - room) | (states > ends[:, 1:] + room)
    outside |= ((spots < logs[0] - room) | (spots > logs[-1] + room))[:, None]
    gains = np.where(outside, np.nan, gains).T
    image = Image(np.where(np.isnan(gains), np.nan, gains > 0), (low, high), log_spots)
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


def _gain(exercise: Floats, held: Floats) -> Floats:
    return exercise - np.maximum(held, 0) * (1 + TIE)


def _time_boundary(trace: Trace, logs: Floats) -> Floats:
    columns, slices = [], [each for each in trace.slices if each.exercisable]
    for each in slices:
        last = each.furthest_states()
        gain = np.where(each.states > 0, _gain(last[:, 2], last[:, 1]), np.nan)
        columns.append(np.interp(logs, np.log(each.spots), gain, left=np.nan, right=np.nan))
    return zero_contour(np.array(columns), np.array([each.time for each in slices]), logs)


def _centres(span: tuple[float, float], count: int) -> Floats:
    return span[0] + (np.arange(count) + 0.5) * (span[1] - span[0]) / count


def _nearest_nodes(trace: Trace, at: Slice, logs: Floats) -> np.ndarray:
    """The node under each pixel, or -1."""
    nodes, beyond = np.log(at.spots), max(trace.lattice.spacing / 2, 1.5 * (logs[1] - logs[0]) * (at.spots.size == 1))
    nearest = np.searchsorted((nodes[:-1] + nodes[1:]) / 2, logs)
    return np.where((logs < nodes[0] - beyond) | (logs > nodes[-1] + beyond), -1, nearest)


def _log_spot_range(trace: Trace) -> tuple[float, float]:
    """All of a small lattice; of a large one, the nodes that carry probability."""
    lattice = trace.lattice
    logs = lattice.nodes(3.5).edges
    if lattice.steps <= MOST_TREE_STEPS:
        logs = np.log(np.concatenate([each.spots for each in trace.slices]))
    low, high = float(logs.min()) - lattice.move / 2, float(logs.max()) + lattice.move / 2
    margin = max(1e-3 - (high - low), 0)
    return low - margin, high + margin
