"""The Brownian bridge: the end of a path first, then midpoints, so that the first normals matter most."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats, IntMatrix, Matrix, kernel

# Paths are built so many at a time, to stay in the processor's cache.
BLOCK = 256


class Bridge(NamedTuple):
    """The order in which a path is built.

    Normal n fills step places[n, 0] from steps places[n, 1] and places[n, 2], with weights[n].
    """

    places: IntMatrix
    weights: Matrix


def bridge_on(variances: Floats) -> Bridge:
    """The bridge on steps with these `variances`, which are cumulative from zero."""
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


@kernel
def bridged_noises(bridge: Bridge, deviations: Floats, normals: Matrix) -> Matrix:
    """The standard noise of each step, whose deviations are given, written over the normals.

    There is a column for each path, and for each normal or step as many rows as there are drivers.
    """
    (rows, lanes), steps = normals.shape, deviations.size
    drivers, path = rows // steps, np.zeros((steps + 1, BLOCK))
    for first in range(0, lanes, BLOCK):
        size = min(BLOCK, lanes - first)
        for driver in range(drivers):
            for index in range(steps):
                into, left, right = (
                    path[bridge.places[index, 0]],
                    path[bridge.places[index, 1]],
                    path[bridge.places[index, 2]],
                )
                own, before, after = bridge.weights[index]
                normal = normals[index * drivers + driver, first:]
                for lane in range(size):
                    into[lane] = own * normal[lane] + before * left[lane] + after * right[lane]
            for step in range(steps):
                into, earlier, later = normals[step * drivers + driver, first:], path[step], path[step + 1]
                scale = 1 / deviations[step]
                for lane in range(size):
                    into[lane] = (later[lane] - earlier[lane]) * scale
    return normals
