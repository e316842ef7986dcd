"""Lattices for a lognormal stock. On each, the discounted stock is a martingale to rounding."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pricing.errors import fault
from pricing.models.lattices.integer import integer_lattice
from pricing.models.lattices.mesh import mesh_on
from pricing.numerics.compiled import Floats
from pricing.numerics.lattice import Lattice
from pricing.numerics.timegrid import even_steps, pieces, subdivide

if TYPE_CHECKING:
    from pricing.models.stock import Stock

STRETCH = math.sqrt(3)
MOST_STEPS = 1_000_000

# From the market, the steps' lengths and the stretch: each step's lowest move, the spacing, the probabilities.
Shape = tuple[Floats, float, Floats]


def _crr(market: "Stock", intervals: Floats, stretch: float) -> Shape:
    """Cox, Ross and Rubinstein: moves of ±σ√dt, with p = (e^(carry dt) - d) / (u - d)."""
    move = market.volatility * math.sqrt(intervals[0])
    up = (np.expm1(market.carry * intervals) - math.expm1(-move)) / (2 * math.sinh(move))
    return np.full(intervals.size, -move), 2 * move, np.column_stack([1 - up, up])


def _jarrow_rudd(market: "Stock", intervals: Floats, stretch: float) -> Shape:
    """Jarrow and Rudd: equal probabilities, and moves of ±σ√dt about the drift that prices the forward exactly."""
    move = market.volatility * math.sqrt(intervals[0])
    lowest = market.carry * intervals - math.log(math.cosh(move)) - move
    return lowest, 2 * move, np.full((intervals.size, 2), 0.5)


def _trinomial(market: "Stock", intervals: Floats, stretch: float, slides: Floats | float = 0.0) -> Shape:
    """Kwok's level tree with a stretched move; it matches the forward and the log's second moment.

    `slides` move the middle branch of each step.
    """
    move = stretch * market.volatility * math.sqrt(intervals.max())
    outer = (market.volatility**2 * intervals + (market.log_drift * intervals - slides) ** 2) / move**2
    growth = np.expm1(market.carry * intervals - slides)
    skew = (growth - outer * 2 * math.sinh(move / 2) ** 2) / math.sinh(move)
    probabilities = np.column_stack([(outer - skew) / 2, 1 - outer, (outer + skew) / 2])
    return np.full(intervals.size, -move) + slides, move, probabilities


def _drifting_trinomial(market: "Stock", intervals: Floats, stretch: float) -> Shape:
    """A symmetric tree about the drift. It is always valid, and at √3 it matches five moments."""
    move = stretch * market.volatility * math.sqrt(intervals.max())
    outer = intervals / (intervals.max() * stretch**2)
    lowest = market.carry * intervals - np.log1p(outer * 2 * math.sinh(move / 2) ** 2) - move
    return lowest, move, np.column_stack([outer / 2, 1 - outer, outer / 2])


def _forward_path(market: "Stock", intervals: Floats, stretch: float) -> Shape:
    """The one path that a stock without volatility takes."""
    times = np.append(0, np.cumsum(intervals))
    logs = market.after_dividends(times, math.log(market.spot) + market.growths(times)[None])[0]
    return market.carry * intervals if market.constant else np.diff(logs), 0.0, np.ones((intervals.size, 1))


_SHAPES: dict[str, Callable[["Stock", Floats, float], Shape]] = {
    "crr": _crr,
    "jarrow_rudd": _jarrow_rudd,
    "trinomial": _trinomial,
    "drifting_trinomial": _drifting_trinomial,
    "forward_path": _forward_path,
}


def lattice_on(name: str, market: "Stock", times: Floats, stretch: float = STRETCH) -> Lattice:
    """The lattice on given times, with its probabilities unchecked."""
    return _assemble(name, market, times, _SHAPES[name](market, np.diff(times), stretch))


def anchored_trinomial(market: "Stock", times: Floats, anchor: float, offset: float, steps: int) -> Lattice:
    """A trinomial that slides during its first `steps`, until a node lies `offset` moves from `anchor`."""
    intervals = np.diff(times)
    move = _trinomial(market, intervals, STRETCH)[1]
    position = math.log(anchor / market.spot) / move + offset
    slides = np.zeros(intervals.size)
    # A tie breaks towards the offset, so that a spot on the anchor is treated alike at every step count.
    slides[:steps] = (position - round(position - 1e-9 * offset)) * move / steps
    return _assemble("trinomial", market, times, _trinomial(market, intervals, STRETCH, slides))


def _assemble(name: str, market: "Stock", times: Floats, shape: Shape) -> Lattice:
    lowest, spacing, probabilities = shape
    # Summed as offsets from the last move, so that a level lattice stays level to rounding.
    offsets = np.append(0, np.cumsum(lowest - lowest[-1]))
    origins = math.log(market.spot) + np.arange(times.size) * lowest[-1] + offsets
    return Lattice(name, times, origins, spacing, probabilities, np.exp(-market.steps(times).rates))


def stock_lattice(name: str, market: "Stock", dates: Floats, steps: int, stretch: float = STRETCH) -> Lattice:
    """A lattice of at least `steps` steps that meet `dates`, or a refusal that names what would work."""
    if not market.constant:
        if name != "trinomial" or market.volatility < 1e-12:
            remedy = "Use trinomial, or auto." if name != "trinomial" else "Use auto."
            needs = "constant inputs, not curves or cash dividends" if name != "trinomial" else "a volatility above 0"
            raise fault("method.lattice", f"The {name} lattice needs {needs}. {remedy}")
        return mesh_on(market, _times(name, dates, steps), stretch=stretch)
    if market.volatility < 1e-12:
        if name != "jarrow_rudd":
            raise fault(
                "method.lattice",
                f"{name} has no moves at a volatility of 0, however many steps. Use jarrow_rudd, or auto.",
            )
        return lattice_on("forward_path", market, subdivide(dates, pieces(dates, dates[-1] / steps)))
    if name == "integer":
        return integer_lattice(market, _times(name, dates, steps))
    lattice = lattice_on(name, market, _times(name, dates, steps), stretch)
    if not _valid(lattice.probabilities):
        worst = lattice.probabilities.flat[np.argmax(np.abs(lattice.probabilities - 0.5))]
        enough = _steps_that_work(name, market, dates[-1], lattice.steps, stretch)
        remedy = f"Use at least {enough:,} steps, or" if enough else "No allowed number of steps helps. Use"
        raise fault(
            "method.steps",
            f"With {lattice.steps:,} steps a probability of the {name} lattice would be {worst:.3g}, "
            f"outside [0, 1]. {remedy} the jarrow_rudd lattice.",
        )
    return replace(lattice, probabilities=lattice.probabilities.clip(0, 1))


def _times(name: str, dates: Floats, steps: int) -> Floats:
    # A binomial tree recombines only with equal steps, so it may be rounded up much further.
    most = 2 * max(steps, dates.size) if name == "trinomial" else max(10 * steps, 10 * dates.size, 4000)
    count = even_steps(dates, steps, most)
    if count is not None:
        return np.arange(count + 1) / count * dates[-1]
    if name != "trinomial":
        raise fault(
            "method.lattice",
            f"{name} needs equal steps, and no number from {steps:,} to {most:,} meets the contract's "
            "dates. Use the trinomial lattice, whose steps may be uneven.",
        )
    return subdivide(dates, pieces(dates, dates[-1] / steps))


def _valid(probabilities: Floats) -> bool:
    return bool(np.all(np.abs(probabilities - 0.5) <= 0.5 + 1e-12))


def _steps_that_work(name: str, market: "Stock", maturity: float, failed: int, stretch: float) -> int | None:
    def works(steps: int) -> bool:
        return _valid(_SHAPES[name](market, np.array([maturity / steps]), stretch)[2])

    enough = MOST_STEPS
    if not works(enough):
        return None
    while enough - failed > 1:
        middle = (enough + failed) // 2
        failed, enough = (failed, middle) if works(middle) else (middle, enough)
    return enough
