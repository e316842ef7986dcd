"""One path through a small lattice: what it remembers, what it pays, and its cyclic shifts."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from pricing.teaching.small import Small


class Stop(NamedTuple):
    """A path's state after a step, and what is done there by the lattice's own rule."""

    spot: float
    state: float
    continuation: float
    exercise: float | None
    action: str
    coupon: float


def follow(small: Small, nodes: Sequence[int]) -> list[Stop]:
    """What happens at every step of a path, as if nobody had stopped before it."""
    stops, before = [], small.start
    for step, node in enumerate(nodes):
        state, outcome = small.shoot(step, node, before), small.outcome(step, node, before)
        spot, continuation = small.spots[step][node], small.read(step, node, state).continuation
        stops.append(Stop(spot, state, continuation, outcome.exercise, outcome.action, outcome.coupon))
        before = state
    return stops


def first_stop(stops: Sequence[Stop]) -> int:
    """The step at which the contract ends on this path."""
    return next((step for step, stop in enumerate(stops) if stop.action != "hold"), len(stops) - 1)


def paid(small: Small, nodes: Sequence[int], *, early: bool) -> float:
    """The cash of a path, undiscounted: if the holder follows the lattice's rule, or with no `early` choices."""
    stops, total = follow(small, nodes), 0.0
    for step, stop in enumerate(stops):
        if step == small.steps or stop.action in ("ends", "knocked out") or (early and stop.action != "hold"):
            return total + small.outcome(step, nodes[step], stops[step - 1].state if step else small.start).value
        total += stop.coupon
    return total


def through(small: Small, nodes: Sequence[int], step: int, wanted: int) -> list[int]:
    """The path moved as little as it can be, to pass through a node."""
    moved = list(nodes)
    moved[step] = wanted
    for earlier in range(step - 1, -1, -1):
        parents = [
            node
            for node in range(len(small.spots[earlier]))
            if moved[earlier + 1] in dict(small.branches(earlier, node))
        ]
        if not parents:
            return list(nodes)
        moved[earlier] = min(parents, key=lambda node, at=earlier: abs(node - nodes[at]))  # type: ignore[misc]
    for later in range(step + 1, len(moved)):
        children = dict(small.branches(later - 1, moved[later - 1]))
        moved[later] = min(children, key=lambda node, at=later: abs(node - nodes[at]))  # type: ignore[misc]
    return moved


def hill(small: Small) -> list[int]:
    """A path to start from, which rises and then falls."""
    nodes = [0]
    for step in range(small.steps):
        nodes.append(small.branches(step, nodes[-1])[0 if step < 0.55 * small.steps and step != 1 else -1][0])
    return nodes


def shifts(small: Small, nodes: Sequence[int]) -> list[list[int]]:
    """Each rotation of the path's moves, itself first. There are none unless all nodes branch alike."""
    if not small.lattice.even:
        return []
    moves = [after - before for before, after in pairwise(nodes)]
    return [list(accumulate(moves[by:] + moves[:by], initial=0)) for by in range(len(moves))]
