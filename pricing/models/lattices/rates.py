"""Short-rate lattices, built in Hull and White's two stages: a symmetric tree, then a shift at each step.

The shifts are found from the state prices, so every lattice reprices today's curve to rounding.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pricing.errors import fault
from pricing.models.curves import decayed
from pricing.monitor import SILENT, Monitor
from pricing.numerics.compiled import Flags, Floats, Ints
from pricing.numerics.lattice import ALL_THAT_COUNTS, Branching, Lattice, Layout
from pricing.numerics.timegrid import even_steps, pieces, subdivide
from pricing.programs.schedule import nearest_steps

if TYPE_CHECKING:
    from pricing.models.short_rate import ShortRate

MOST_STEPS = 20_000
# The mean reversion, in nodes, past which a trinomial node branches inwards. Hull and White's is the least possible.
EARLIEST_TURN, TUNED_TURN = 0.184, 0.5
# The largest mean reversion × step that keeps all probabilities inside [0, 1].
MOST_REVERSION = {"rate_trinomial": 1.8, "rate_binomial": 1.0}
MOST_UNEVEN_REVERSION = 0.14


class Move(NamedTuple):
    """One step of the symmetric tree. `discounts` are relative to that of level 0."""

    children: Ints
    probabilities: Floats
    discounts: Floats


class Fit(NamedTuple):
    """The second stage's result at each step: level 0's rate and discount, and the state price of each node."""

    centres: Floats
    discounts: Floats
    state_prices: list[Floats]


@dataclass(frozen=True, eq=False)
class RateLattice(Lattice):
    """A short-rate tree.

    Level j lies j × `gap` above its step's centre. The inherited origins and probabilities are nominal.

    `all_times` go on past maturity, since a rate looks ahead. A node's rate is that for one step,
    continuously compounded, and moments are of the first order in the step, as in Dai's thesis. A
    `tuned` lattice has the exact moments, and its nodes hold the instantaneous rate.
    """

    market: "ShortRate"
    all_times: Floats
    tops: Ints
    edge: int
    tuned: bool
    # Whether a tuned node's rate stands for the time around it, as a continuous average wants.
    smeared: bool
    _moves: dict[tuple[int, int, float], Move] = field(default_factory=dict)
    _fits: list[Fit] = field(default_factory=list)

    regular = False
    logarithmic = False

    @property
    def stride(self) -> int:
        """The levels between neighbouring nodes."""
        return 4 - self.branches

    @property
    def gap(self) -> float:
        return self.spacing / self.stride

    @cached_property
    def intervals(self) -> Floats:
        return np.diff(self.all_times)

    @cached_property
    def widths(self) -> Ints:
        return 2 * self.tops[: self.steps + 1] // self.stride + 1

    @property
    def spot(self) -> float:
        if self.tuned:
            return float(self._tuned_centres[0])
        return float(-self.market.log_discounts(self.all_times[1:2])[0] / self.all_times[1])

    def layout(self, deviations: float = ALL_THAT_COUNTS) -> "RateLattice":
        return self

    def levels(self, step: int) -> Ints:
        return np.arange(-self.tops[step], self.tops[step] + 1, self.stride)

    def spots(self, step: int) -> Floats:
        return self.fit().centres[step] + self.gap * self.levels(step)

    def factors(self, step: int, layout: Layout) -> Floats:
        """The factors at which the model's own rate for one step is each node's (Hull and White's conversion)."""
        life = self.intervals[step : step + 1]
        level = self.market.log_bonds(float(self.times[step]), life, np.zeros(1))[0, 0]
        return (level + life * self.spots(step)) / self.market.durations(life)

    def underlying(self, formula: str, steps: Ints) -> tuple[str, dict[str, list[float]]]:
        return "(-log(bond(step)) / step)", {"step": self.intervals[steps].tolist()}

    def state_prices(self, step: int, probabilities: Floats) -> Floats:
        return self.fit().state_prices[step]

    def turns(self, step: int, nodes: int = 0) -> Flags:
        """The nodes whose branching is bent inwards."""
        return np.abs(self.levels(step)) == self.edge

    def branching(self, step: int) -> Branching:
        children, probabilities, discounts = self.move_at(step)
        return Branching(children, probabilities, self.fit().discounts[step] * discounts, self.spots(step + 1))

    def move_key(self, step: int) -> tuple[int, int, float]:
        """A key that is equal for steps with the same `Move`."""
        return int(self.tops[step]), int(self.tops[step + 1]), round(float(self.intervals[step]), 13)

    def move_at(self, step: int) -> Move:
        key = self.move_key(step)
        if key not in self._moves:
            self._moves[key] = self._move(step)
        return self._moves[key]

    def fit(self, monitor: Monitor = SILENT) -> Fit:
        """The second stage. It is put off until needed, so that planning a run stays quick."""
        if not self._fits:
            bonds, prices = np.exp(self.market.log_discounts(self.all_times)), [np.ones(1)]
            discounts = np.empty(self.intervals.size)
            for step in range(discounts.size):
                monitor.progress(0)
                move = self.move_at(step)
                paid = move.probabilities * (move.discounts * prices[-1])[:, None]
                arrived = np.bincount(move.children.ravel(), paid.ravel())
                discounts[step] = bonds[step + 1] / arrived.sum()
                prices.append(discounts[step] * arrived)
            if not np.isfinite(np.log(discounts)).all():
                raise OverflowError
            centres = self._tuned_centres if self.tuned else -np.log(discounts) / self.intervals
            # The last time has no step after it, and so no rate.
            self._fits.append(Fit(np.append(centres, np.nan), discounts, prices))
        return self._fits[0]

    def _move(self, step: int) -> Move:
        levels, interval, reversion = self.levels(step), self.intervals[step], self.market.mean_reversion
        duration = self.market.durations(interval) if self.tuned else interval
        drift = -reversion * duration * levels
        if self.branches == 2:
            up = np.clip((1 + drift) / 2, 0, 1)
            reached, probabilities = levels[:, None] + [-1, 1], np.column_stack([1 - up, up])
        else:
            middles = levels - np.sign(levels) * self.turns(step)
            spreads = decayed(2 * reversion * self.tuned, np.array([interval, self._longest]))
            skew = levels + drift - middles
            outer = spreads[0] / spreads[1] / 3 + skew**2
            reached = middles[:, None] + [-1, 0, 1]
            probabilities = np.column_stack([(outer - skew) / 2, 1 - outer, (outer + skew) / 2])
        top = self.tops[step + 1]
        children = (np.minimum(np.maximum(reached, -top), top) + top) // self.stride
        return Move(children, probabilities, np.exp(-duration * self.gap * levels))

    @cached_property
    def _longest(self) -> float:
        return float(self.intervals.max())

    @cached_property
    def _tuned_centres(self) -> Floats:
        """The forward rate, plus the drift of pricing each step in its own zero bond."""
        market, times = self.market, self.all_times[:-1]
        forwards = market.forwards(times)
        if self.smeared:
            cells = np.concatenate([[0], (times[:-1] + times[1:]) / 2, times[-1:]])
            forwards = -np.diff(market.log_discounts(cells)) / np.diff(cells)
        drifts, lifts = [0.0], market.durations(self.intervals) * market.variances(times)
        for lift, decay in zip(lifts[:-1], np.exp(-market.mean_reversion * self.intervals), strict=False):
            drifts.append(decay * (drifts[-1] + lift))
        return forwards + drifts


def rate_lattice_on(
    name: str, market: "ShortRate", all_times: Floats, steps: int, tuning: tuple[float, bool] | None = None
) -> RateLattice:
    """The lattice on given times.

    Maturity comes after `steps` of the times. `tuning` is the deviations to keep, and `smeared`.
    """
    times = all_times[: steps + 1]
    deviations, smeared = tuning or (ALL_THAT_COUNTS, False)
    longest, reversion, binomial = np.diff(all_times).max(), market.mean_reversion, name == "rate_binomial"
    unit_gap = math.sqrt((1 if binomial else 3) * decayed(2 * reversion * bool(tuning), longest))
    reverted = reversion * (market.durations(longest) if tuning else longest)
    turn = 1 if binomial else TUNED_TURN if tuning else EARLIEST_TURN
    edge = math.ceil(min(turn / max(reverted, 1e-12), 1e9) - 1e-9)
    # Discounting favours low rates, which moves the nodes that matter down.
    numeraire_shift = market.volatility * float(market.durations(all_times[-1])) ** 2
    kept = math.ceil((deviations * math.sqrt(decayed(2 * reversion, all_times[-1])) + numeraire_shift) / unit_gap) + 2
    furthest = np.arange(all_times.size)
    tops = np.minimum(furthest, min(edge, kept))
    tops -= binomial * ((furthest - tops) % 2)
    return RateLattice(
        name=name,
        times=times,
        origins=np.zeros(times.size),
        spacing=(1 + binomial) * market.volatility * unit_gap,
        probabilities=np.tile([0.5, 0.5] if binomial else [1 / 6, 2 / 3, 1 / 6], (steps, 1)),
        discounts=np.exp(np.diff(market.log_discounts(times))),
        market=market,
        all_times=all_times,
        tops=tops,
        edge=edge,
        tuned=bool(tuning),
        smeared=smeared,
    )


def with_a_step_ahead(times: Floats) -> Floats:
    return np.append(times, 2 * times[-1] - times[-2])


def rate_lattice(
    name: str, market: "ShortRate", dates: Floats, steps: int, *, ahead: float = 0.0, more_if_needed: bool = False
) -> RateLattice:
    """A lattice of at least `steps` steps that meet `dates`, or a refusal that names what would work.

    It goes on past maturity for `ahead` years, or for one step.
    """
    if steps > MOST_STEPS:
        raise fault("method.steps", f"A rate lattice takes at most {MOST_STEPS:,} steps, not {steps:,}. Use fewer.")
    every = np.append(dates, dates[-1] + ahead) if ahead else dates
    longest = max(dates[-1], ahead) / steps
    least = math.ceil(every[-1] / longest - 1e-6)
    most = 2 * max(least, every.size) if name == "rate_trinomial" else max(10 * least, 10 * every.size, 4000)
    if count := even_steps(every, least, most):
        times, allowed = np.arange(count + 1) / count * every[-1], MOST_REVERSION[name]
    elif name == "rate_trinomial":
        times, allowed = subdivide(every, pieces(every, longest)), MOST_UNEVEN_REVERSION
    else:
        raise fault(
            "method.lattice",
            f"{name} needs equal steps, and no number from {least:,} to {most:,} meets the contract's "
            "dates. Use rate_trinomial, whose steps may be uneven.",
        )
    taken = int(nearest_steps(times, dates[-1:])[0])
    if market.mean_reversion * np.diff(times).max() <= allowed * (1 + 1e-5):
        return rate_lattice_on(name, market, times if ahead else with_a_step_ahead(times), taken)
    enough = max(math.ceil(market.mean_reversion * max(dates[-1], ahead) / allowed), steps + 1)
    if more_if_needed:
        return rate_lattice(name, market, dates, enough, ahead=ahead, more_if_needed=True)
    raise fault(
        "method.steps",
        f"With {taken:,} steps, a mean reversion of {market.mean_reversion:g} takes a probability of the "
        f"{name} lattice outside [0, 1]. Use at least {enough:,} steps.",
    )
