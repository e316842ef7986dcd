"""Coupons on a maximum or a minimum in the model itself, by quadrature over levels.

A coupon's mean is an integral, over levels, of the chance that the extreme passes each. For one
level, a forward pass carries the density of the paths that have been past it and come back. That
density stays near the level, so a short window needs few points however wide the rates have spread.
"""

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pricing.engines.fast.notes.gaussian import Growths
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Matrix, inner, kernel

GAUSS = np.array(np.polynomial.legendre.leggauss(8))
LEVELS_AT_ONCE = 8


class Walk(NamedTuple):
    """The law of z = sign × growth on consecutive dates.

    A step keeps `decay` of its distance from the mean, and adds `noise`. Paying later tilts the chances of z by
    e^(-sign × numeraire_shift × z).
    """

    means: Floats
    variances: Floats
    decay: float
    noise: float
    sign: float
    numeraire_shift: float


def expected_coupons(growths: Growths, panel: float, reach: float, monitor: Monitor) -> Floats:
    """Each date's expected coupon. Panels are `panel` deviations wide, and cover `reach` of them either side."""
    note, coupon, sign = growths.note, growths.coupon, growths.coupon.extreme
    expected = np.zeros(note.periods + 1)
    limits = [1 + note.period * (limit - coupon.spread) for limit in (coupon.floor, coupon.cap)]
    least, most = sorted(sign * (math.log(each) if each > 0 else -math.inf) for each in limits)
    noise = growths.duration * math.sqrt(float(growths.market.variances(np.array(note.period))))
    numeraire_shift = float(growths.numeraire_shift(np.array(note.delay * note.period)))

    def paid(z: float) -> float:
        return float(coupon.on(np.expm1(sign * np.array(z)) / note.period))

    # Payments whose windows open on the same date share their forward passes.
    for first, members in groupby(note.payments, lambda payment: max(payment[1].start, 1)):
        group = list(members)
        so_far = {k: float((sign * growths.known(span)).max(initial=-math.inf)) for k, span in group}
        for k, span in group:
            if span.stop <= first or noise < 1e-12:
                expected[k] = paid((sign * growths.open(k, span)[0]).max(initial=so_far.pop(k)))
        if not so_far:
            continue
        dates = slice(first, group[-1][1].stop)
        walk = Walk(
            sign * growths.means[dates], growths.variances[dates], growths.decay, noise, float(sign), numeraire_shift
        )
        # The latest payment tilts a fixing furthest, and a coupon that grows as e^z tilts it back.
        skew = (growths.numeraire_shift(note.dates[group[-1][0]] - note.dates[dates]) + 1) * walk.variances
        spreads = reach * np.sqrt(walk.variances) + skew
        lows, highs = walk.means - spreads, walk.means + spreads
        starts = {k: max(so_far[k], least, lows[: note.span(k).stop - first].max()) for k in so_far}
        breaks = [least, *so_far.values()]
        edges = _edges(lows, highs, panel * np.sqrt(walk.variances), min(starts.values()), most, breaks)
        halves = np.diff(edges)[:, None] / 2
        levels, weights = (edges[:-1, None] + halves * (1 + GAUSS[0])).ravel(), (halves * GAUSS[1]).ravel()
        chances = np.empty((levels.size, lows.size))
        at_once = max(LEVELS_AT_ONCE * 32 // lows.size, 1)
        for start in range(0, levels.size, at_once):
            monitor.progress((group[0][0] + len(group) * start / levels.size) / note.periods)
            block = slice(start, start + at_once)
            _pass_chances(walk, lows, highs, levels[block], panel, reach, GAUSS, chances[block])
        slopes = sign * coupon.notional * np.exp(sign * levels) * weights
        for k in so_far:
            base = max(so_far[k], edges[0])
            above = levels > base
            expected[k] = paid(base) + slopes[above] @ chances[above, note.span(k)[-1] - first]
    return expected


def _edges(lows: Floats, highs: Floats, widths: Floats, start: float, most: float, breaks: list[float]) -> Floats:
    """Panels from `start` up, each as narrow as the fixings that reach it need, and broken at the `breaks`."""
    stop, edges = min(most, highs.max()), [start]
    while edges[-1] < stop:
        at = edges[-1]
        ahead = np.maximum(at + widths, lows + widths / 2)[highs > at]
        edges.append(min(ahead.min(), stop, *(each for each in breaks if each > at)))
    return np.array(edges)


@kernel
def _pass_chances(
    walk: Walk, lows: Floats, highs: Floats, levels: Floats, panel: float, reach: float, rule: Matrix, chances: Matrix
) -> None:
    """Fill in chances[l, d]: that z has passed level l by date d, for a payment whose window closes then."""
    for row in range(levels.size):
        level, points, masses = levels[row], np.empty(0), np.empty(0)
        for date in range(lows.size):
            if level <= lows[date]:
                chances[row, date:] = 1.0
                break
            if date:
                points, masses = _step(walk, date, level, lows, highs, points, masses, panel, reach, rule)
            mean, variance, reversion = walk.means[date], walk.variances[date], walk.sign * walk.numeraire_shift
            chance = _tail((level - mean + reversion * variance) / math.sqrt(variance))
            for index in range(points.size):
                chance += masses[index] * math.exp(
                    -reversion * (points[index] - mean) - reversion * reversion * variance / 2
                )
            chances[row, date] = chance


@inner
def _tail(x: float) -> float:
    return 0.5 * math.erfc(x / math.sqrt(2))


@inner
def _step(
    walk: Walk,
    date: int,
    level: float,
    lows: Floats,
    highs: Floats,
    points: Floats,
    masses: Floats,
    panel: float,
    reach: float,
    rule: Floats,
) -> tuple[Floats, Floats]:
    """The paths back under the level on `date`: those that already were, and those past it the date before."""
    before, variance, decay, noise = walk.means[date - 1], walk.variances[date - 1], walk.decay, walk.noise
    mean, spread, centre = walk.means[date], walk.variances[date], before - walk.sign * variance
    lowest, arrivals = level if level < highs[date - 1] else math.inf, np.empty(points.size)
    for index in range(points.size):
        if masses[index] > 1e-3 * math.exp(-reach * reach / 2):
            lowest = min(lowest, points[index])
        # Discounting over the period makes the next date's bond the unit of account.
        masses[index] *= math.exp(-walk.sign * (points[index] - before) - variance / 2)
        arrivals[index] = mean + decay * (points[index] - centre)
    low, high = max(mean + decay * (lowest - centre) - reach * noise, lows[date]), min(level, highs[date])
    panels = math.ceil((high - low) / (panel * noise)) if low < high else 0
    size, half = rule.shape[1], (high - low) / max(panels, 1) / 2
    new_points, new_masses, first = np.empty(panels * size), np.empty(panels * size), 0
    for index in range(new_points.size):
        z = new_points[index] = low + half * (2 * (index // size) + 1 + rule[0, index % size])
        came_from = centre + decay * variance / spread * (z - mean)
        was_past = _tail((level - came_from) / (noise * math.sqrt(variance / spread)))
        density = was_past * math.exp(-((z - mean) ** 2) / (2 * spread)) / math.sqrt(spread)
        while first < points.size and arrivals[first] < z - reach * noise:
            first += 1
        for source in range(first, points.size):
            distance = (z - arrivals[source]) / noise
            if distance < -reach:
                break
            density += masses[source] * math.exp(-distance * distance / 2) / noise
        new_masses[index] = density * half * rule[1, index % size] / math.sqrt(2 * math.pi)
    return new_points, new_masses
