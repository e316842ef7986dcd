"""A stock with local volatility over one contract's life: dS / S = (r - q) dt + σ(S, t) dW, less cash dividends.

Its factor is the log of the spot, stretched so that the volatility is about level in it. An even grid of the factor is
then fine where the stock moves little and coarse where it moves much, and an explicit step is stable all over it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from pricing.case.fields import Curve
from pricing.case.surface import MOST_VOLATILITY, Surface
from pricing.errors import fault
from pricing.models.lattices.local import local_lattice
from pricing.models.model import DIFFUSION, LATTICES, ONE_FACTOR, Model, Since, Walk
from pricing.models.smile import formula
from pricing.models.smile.fitting import Fitted, fitted
from pricing.models.stock import DEEPEST_DROP, Stock
from pricing.numerics.compiled import Cube, Floats, Ints, Matrix, kernel
from pricing.numerics.interpolation import Guide, Ramp, interpolated
from pricing.numerics.lattice import Lattice
from pricing.numerics.timegrid import pieces, subdivide
from pricing.programs.schedule import distinct

if TYPE_CHECKING:
    from pricing.case.method import Method
    from pricing.programs.owed import Owed

# The life is cut into so many spans, within which the variance is taken as linear in time.
SPANS = 16
# That line goes through a span's two Gauss points. A cell of a grid is sampled at so many spots.
GAUSS, SAMPLES = np.array([-1, 1]) / math.sqrt(12), 6
# The stretch is tabulated at so many log spots, this far below and above today's, and smoothed over so many of them.
POINTS, BELOW, ABOVE, SMOOTHING = 1201, 13.0, 9.0, 21
# A move of the skew is quoted this far below the spot, and levels off at so many times as far.
SKEW_AT, SKEW_REACH = -math.log(0.9), 3.0
# A move of the term structure grows for so many years. No move takes a volatility below this part of itself.
TERM_YEARS, LEAST_PART = 2.0, 0.2
# The clock runs this much slower than the fastest node, so that an explicit step moves at most 5/9 of its probability.
CLOCK = 0.6
# The factor's volatility is only about level, so a range reaches so many more deviations than are asked for.
MARGIN = 0.6
# Paths take their tables of volatilities for a run of so many steps at a time. Each batch of paths asks for the same
# runs again, so some 20 MB of them are kept.
RUN, RUNS_KEPT = 32, 64
FORWARD_SKEW = (
    "It resets to a later spot, so it depends on the smile at that time. Local volatility makes that smile too flat."
)


class Stretch(NamedTuple):
    """The map from log spots to factors, and back, tabulated at some `logs`.

    `volatility` is the factor's, on average.
    """

    logs: Floats
    factors_of: Ramp
    logs_of: Ramp
    volatility: float


class Variances(NamedTuple):
    """Variance rates that are linear in time between two `edges`: each node's rate in the middle, and its slope."""

    edges: Floats
    lines: Cube

    def locate(self, times: Floats) -> tuple[Ints, Floats]:
        """Each time's span, and how far it lies from the middle of it."""
        spans = np.searchsorted(self.edges[1:-1], times)
        return spans, times - (self.edges[spans] + self.edges[spans + 1]) / 2


@dataclass(frozen=True, eq=False)
class LocalStock(Model):
    """A stock with local volatility.

    Curves, dividends and the `source` of the volatility count from the valuation, which was `elapsed` ago.

    `level`, `skew` and `term` move the volatility, and so does `bump` between two times. With a `scaling`, the smile is
    that of a spot so many times lower, carried along. A moved model keeps the `stretch` that it was moved from.
    """

    spot: float
    maturity: float
    rates: float | Curve
    yields: float | Curve
    dividends: Curve
    source: str | Surface
    left_out: tuple[tuple[float, ...], ...] = ()
    level: float = 0.0
    skew: float = 0.0
    term: float = 0.0
    bump: tuple[float, float, float] = (0.0, 0.0, 0.0)
    scaling: float = 1.0
    elapsed: float = 0.0
    future: bool = False
    late: float = 0.0
    kept_stretch: Stretch | None = field(default=None, repr=False)

    observables: ClassVar = {"S": 0}
    underlying, underlying_input, subject = "S", "spot", "a stock with local volatility"
    moves: ClassVar = {"spot": ("spot",), "rate": ("rates",), "volatility": ("level",)}
    lattices = ("trinomial",)
    exact_steps = False

    @property
    def features(self) -> set[str]:
        return {ONE_FACTOR, DIFFUSION, LATTICES}

    @property
    def pays_its_holder(self) -> bool:
        return self.carry.pays_its_holder

    def carry_until(self, years: float) -> Stock:
        """The rates and the dividends alone, from the valuation."""
        return Stock(self.spot, years, self.rates, self.yields, 0.0, self.dividends, future=self.future).rolled(0.0)

    @cached_property
    def carry(self) -> Stock:
        return self.carry_until(self.maturity + self.elapsed).rolled(self.elapsed).replaced(late=self.late)

    @cached_property
    def fit(self) -> Fitted | None:
        if isinstance(self.source, str):
            return None
        carry = self.carry_until(float(self.source.table[0].max()))
        return fitted(replace(carry, spot=self.spot / self.scaling), self.source, self.left_out)

    def volatilities(self, times: Floats, logs: Floats) -> Matrix:
        """The local volatilities with all their moves, a row a time from today and a column a log spot."""
        times, source = times + self.elapsed, self.fit or formula.written(self.source)
        found = source.volatilities(times, logs - math.log(self.scaling))
        if self.level or self.skew or self.term or self.bump[2]:
            # An implied volatility is about the mean of the local ones on the way, so a slope must be twice its own.
            across = 2 * self.skew * SKEW_REACH * np.tanh((math.log(self.spot) - logs) / SKEW_AT / SKEW_REACH)
            bumped = self.bump[2] * ((times > self.bump[0]) & (times <= self.bump[1]))
            along = self.level + 2 * self.term * np.minimum(times, TERM_YEARS) + bumped
            found = np.maximum(found + across + along[:, None], LEAST_PART * found)
        return np.minimum(found, MOST_VOLATILITY)

    def variances_on(self, factors: Floats, *, averaged: bool, samples: int = SAMPLES) -> Variances:
        """The variance rates on an even grid.

        If `averaged`, a node takes the harmonic mean over its two cells, as a path's time does.

        On a rough surface, that is further from the truth on any one grid, but its error is regular enough to
        extrapolate. The value at the node alone makes a price jump about as the grid is refined.
        """
        middles, widths = (self.edges[1:] + self.edges[:-1]) / 2, np.diff(self.edges)
        places = factors
        if averaged:
            places = factors[0] + (factors[1] - factors[0]) / samples * np.arange(0.5 - samples, factors.size * samples)
        found = self.volatilities((middles[:, None] + widths[:, None] * GAUSS).ravel(), self.stretch.logs_of(places))
        return Variances(self.edges, _lines(found, widths, samples * averaged))

    @cached_property
    def stops(self) -> Floats:
        life = self.maturity + self.elapsed
        own = (
            formula.turning_times(self.source, life)
            if isinstance(self.source, str)
            else np.unique(self.source.table[0])
        )
        return np.concatenate([self.carry.stops, own - self.elapsed])

    @cached_property
    def edges(self) -> Floats:
        """The times at which the spans begin and end."""
        life, stops = max(self.maturity, 1e-9), distinct(np.append(self.stops, np.array(self.bump[:2]) - self.elapsed))
        dates = np.concatenate([[0], stops[(stops > 1e-9) & (stops < life - 1e-9)], [life]])
        return subdivide(dates, pieces(dates, life / SPANS))

    @cached_property
    def stretch(self) -> Stretch:
        if self.kept_stretch:
            return self.kept_stretch
        middles, weights = (self.edges[1:] + self.edges[:-1]) / 2, np.diff(self.edges) / self.edges[-1]
        today = math.log(self.spot)
        variance = weights @ self.volatilities(middles, np.full(2, today))[:, 0] ** 2 * self.edges[-1]
        width = max(math.sqrt(variance), 1e-4)
        logs = today + width * np.sinh(np.linspace(-math.asinh(BELOW / width), math.asinh(ABOVE / width), POINTS))
        typical = np.sqrt(weights @ self.volatilities(middles, logs) ** 2)
        typical = np.log(np.maximum(typical, max(0.3 * np.interp(today, logs, typical), 1e-8)))
        window = np.hanning(4 * SMOOTHING + 1)
        typical = np.exp(np.convolve(np.pad(typical, 2 * SMOOTHING, "edge"), window / window.sum(), "valid"))
        factors = np.append(0, np.cumsum(2 * np.diff(logs) / (typical[1:] + typical[:-1])))
        volatility = float(np.interp(today, logs, typical))
        factors = today + volatility * (factors - np.interp(today, logs, factors))
        return Stretch(logs, Ramp(logs, factors), Ramp(factors, logs), volatility)

    @property
    def volatility(self) -> float:
        return self.stretch.volatility

    @cached_property
    def factor(self) -> float:
        return float(self.stretch.factors_of(math.log(self.spot)))

    @cached_property
    def _clock(self) -> Floats:
        """The clock's total variance at the `edges`. It follows the fastest node that paths can have reached."""
        edges, (low, high) = self.edges, self.factor_range(self.edges, 5.0)
        factors = np.linspace(low, high, 301)
        logs = self.stretch.logs_of(factors)
        rates = (self.volatilities((edges[1:] + edges[:-1]) / 2, logs) * np.gradient(factors, logs)) ** 2
        reach = (high - low) * np.sqrt(edges[1:, None] / edges[-1])
        fastest = np.where(np.abs(factors - self.factor) <= reach, rates, 0).max(axis=1)
        return np.append(0, np.cumsum(np.maximum(CLOCK * fastest, np.median(rates, axis=1)) * np.diff(edges)))

    def clock(self, times: Floats) -> Floats:
        return np.diff(np.interp(times, self.edges, self._clock))

    def factor_range(self, times: Floats, deviations: float) -> tuple[float, float]:
        variance, stretch = self.volatility**2 * times[-1], self.stretch
        spread, growths = (deviations + MARGIN) * math.sqrt(variance) + variance / 2, self.carry.growths(times)
        low, high = (stretch.logs_of(self.factor + side * spread) for side in (-1, 1))
        low, cash = low + min(growths.min(), 0), sum(cash for _, cash in self.carry.dividends)
        low = max(math.log(max(math.exp(low) - cash, 1e-300)), low - DEEPEST_DROP, stretch.logs[0])
        high = min(high + max(growths.max(), 0), stretch.logs[-1])
        return float(stretch.factors_of(low)), float(stretch.factors_of(high))

    def observe(self, name: str, arguments: tuple[float, ...], time: float, factors: Floats) -> Floats:
        if name == "bond":
            return self.carry.observe(name, arguments, time, factors)
        return np.exp(self.stretch.logs_of(factors))

    def deviations(self, start: float, end: float, factors: Floats) -> Floats:
        logs = self.stretch.logs_of(factors)
        move = self.volatilities(np.array([(start + end) / 2]), logs)[0] * math.sqrt(end - start)
        return (self.stretch.factors_of(logs + move) - self.stretch.factors_of(logs - move)) / 2

    def walk(self, times: Floats, noises: Iterable[Floats], lanes: int, since: Since | None = None) -> Walk:
        (first, factors), stretch = since or (0, self.start(lanes)), self.stretch
        logs, begun = stretch.logs_of(factors), float(self.discounts(times[first : first + 1])[0]) if first else 1.0
        runs = range(first - first % RUN, times.size - 1, RUN)
        steps = (each for start in runs for each in _steps_on(self, times[start : start + RUN + 1].tobytes()))
        yield factors, factors, 1.0
        moves = zip(islice(steps, first % RUN, None), self.jumps(times)[first + 1 :], noises, strict=False)
        for (deviations, carry, discount), cash, noise in moves:
            logs = _milstein(logs, np.ascontiguousarray(noise, float), stretch.factors_of.guide, deviations, carry)
            before = stretch.factors_of(logs)
            logs = self.carry.after_jump(cash, logs) if cash else logs
            yield stretch.factors_of(logs) if cash else before, before, discount / begun

    def jumps(self, times: Floats) -> Floats:
        return self.carry.jumps(times)

    def after_jump(self, size: float, factors: Floats) -> Floats:
        return self.stretch.factors_of(self.carry.after_jump(size, self.stretch.logs_of(factors)))

    def discounts(self, times: Floats) -> Floats:
        return self.carry.discounts(times)

    def replaced(self, **fields: Any) -> Self:
        return replace(self, kept_stretch=self.stretch, **fields)

    def rolled(self, years: float) -> Self:
        return self.replaced(maturity=max(self.maturity - years, 0.0), elapsed=self.elapsed + years)

    def delivering(self, late: float, *, discounted: bool) -> Self:
        return replace(self, late=late * discounted)

    def scale(self, notional: float) -> float:
        return self.spot

    def remarks(self, owed: "Owed") -> tuple[str, ...]:
        def resets(name: str, text: Any) -> bool:
            return "S" in text.names and (text.tree.kind == "name" or name == "strike")

        events = owed.as_program(self).events if owed.has_state else ()
        sets = (each for event in events for each in event.sets.items())
        return (FORWARD_SKEW,) * any(resets(*each) for each in sets)

    def lattice(self, method: "Method", dates: Floats, default_steps: int, **wishes: Any) -> Lattice:
        if self.volatility * math.sqrt(dates[-1]) < 1e-6:
            raise fault("method.algorithm", "With no volatility there is no lattice. Use auto.")
        return local_lattice(self, dates, method.steps or default_steps, method.stretch)


@lru_cache(RUNS_KEPT)
def _steps_on(market: LocalStock, grid: bytes) -> list[tuple[Floats, float, float]]:
    """Each step's deviation at the stretch's log spots, its carry, and the discount to its end."""
    times, carry = np.frombuffer(grid), market.carry
    middles = (times[1:] + times[:-1]) / 2
    deviations = market.volatilities(middles, market.stretch.logs) * np.sqrt(np.diff(times))[:, None]
    others = carry.steps(times).carries, carry.discounts(times[1:])
    return list(zip(np.ascontiguousarray(deviations), *(each.tolist() for each in others), strict=True))


@kernel
def _lines(volatilities: Matrix, widths: Floats, samples: int) -> Cube:
    """The lines of `Variances`, from a row for each Gauss point.

    Each cell has so many `samples`, or with 0 each node has its own column.
    """
    nodes = volatilities.shape[1] // samples - 1 if samples else volatilities.shape[1]
    lines, slowness = np.zeros((widths.size, 2, nodes)), np.empty(volatilities.shape[1])
    for row in range(volatilities.shape[0]):
        into, found = lines[row // 2, row % 2], volatilities[row]
        for at in range(found.size):
            slowness[at] = 1 / max(found[at] ** 2, 1e-18)
        for sample in range(samples):
            rising = (sample + 0.5) / samples
            for node in range(np.uint64(nodes)):
                below = node * np.uint64(samples) + np.uint64(sample)
                into[node] += rising * slowness[below] + (1 - rising) * slowness[below + np.uint64(samples)]
        for node in range(nodes):
            into[node] = samples / into[node] if samples else found[node] ** 2
    for span in range(widths.size):
        early, late, steepness = lines[span, 0], lines[span, 1], 1 / (widths[span] * (GAUSS[1] - GAUSS[0]))
        for node in range(nodes):
            early[node], late[node] = (early[node] + late[node]) / 2, (late[node] - early[node]) * steepness
    return lines


@kernel
def _milstein(logs: Floats, noises: Floats, guide: Guide, deviations: Floats, carry: float) -> Floats:
    """Milstein's step in the log of the spot, with the slope of the volatility taken over the step's own move."""
    moved = np.empty(logs.size)
    for lane in range(logs.size):
        log, noise = logs[lane], noises[lane]
        move = interpolated(guide, deviations, log)
        below, above = interpolated(guide, deviations, log - move), interpolated(guide, deviations, log + move)
        mean = (below + above + 2 * move) / 4
        log += carry - mean**2 / 2 + mean * noise + (above - below) / 4 * (noise**2 - 1)
        moved[lane] = min(max(log, guide.known[0]), guide.known[-1])
    return moved
