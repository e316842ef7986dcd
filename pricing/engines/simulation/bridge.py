"""The Brownian bridge: the end of a path first, then midpoints, so that the first normals matter most."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats, IntMatrix, Matrix, kernel


class Bridge(NamedTuple):
    """Normal n fills step places[n, 0] from steps places[n, 1] and places[n, 2], with weights[n]."""

    places: IntMatrix
    weights: Matrix


def bridge_on(variances: Floats) -> Bridge:
    """`variances` are cumulative, from zero."""
    last = variances.size - 1
    places, weights = [(last, 0, 0)], [(math.sqrt(variances[last]), 0.0, 0.0)]
    spans = deque([(0, last)])
    while spans:
        left, right = spans.popleft()
        if right - left > 1:
            middle = (left + right) // 2
            before, span = variances[middle] - variances[left], variances[right] - variances[left]
            part = before / span if span else 0.0
            places.append((middle, left, right))
            weights.append((math.sqrt(before * (1 - part)), 1 - part, part))
            spans += [(left, middle), (middle, right)]
    return Bridge(np.array(places), np.array(weights))


@kernel
def build_paths(bridge: Bridge, normals: Matrix) -> Floats:
    logs = np.zeros((normals.shape[0], normals.shape[1] + 1))
    for path in range(normals.shape[0]):
        row = logs[path]
        for index in range(normals.shape[1]):
            row[bridge.places[index, 0]] = (
                bridge.weights[index, 0] * normals[path, index]
                + bridge.weights[index, 1] * row[bridge.places[index, 1]]
                + bridge.weights[index, 2] * row[bridge.places[index, 2]]
            )
    return logs
