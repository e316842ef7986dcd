"""Paths of the model on which each party follows an induction's rule: an independent check on a price with choices.

No rule beats the best one. So what the holder earns by the rule bounds the price from below, and what the issuer pays
by it bounds the price from above. The other bound is the dual one (Rogers; Haugh and Kogan): for any martingale M that
starts at 0, the price is at most E[max over dates of (what stopping then pays - M)]. With both parties, each bound lets
one of them look ahead while the other keeps to the rule.

M is the hedge that the induction's values imply. With Z a step's noise and σ its deviation, each step adds
σ C' Z + σ² C'' (Z² - 1) / 2, where C is the continuation value. That has mean 0 however wrong C is, so the induction
can narrow the bands, but it cannot move them.
"""

from typing import NamedTuple

import numpy as np

from pricing.engines.induction.arrival import Scene, evaluate_at
from pricing.engines.induction.backward import NO_DIVIDEND, Backward
from pricing.engines.simulation.paths import ModelPaths, Visit
from pricing.monitor import Monitor
from pricing.numerics.compiled import Flags, Floats
from pricing.programs import machine
from pricing.programs.timeline import Paths

# A continuation value that decides every choice, either way.
HUGE = 1e100


class Bounds(NamedTuple):
    """A value for each path, whose mean is the bound. `replayed` is what the rule itself pays.

    The bounds are None where a choice does not end the contract, or where a part of the value has its own discount.
    """

    replayed: Floats
    lower: Floats | None
    upper: Floats | None


def follow_the_rule(backward: Backward, lanes: int, seed: int, monitor: Monitor) -> Bounds:
    timeline, generator = backward.timeline, np.random.default_rng(seed)
    model, follower = ModelPaths(backward.market, timeline), _Follower(backward, lanes)
    noises, tables = generator.standard_normal((timeline.times.size - 1, lanes)), backward.forwards(monitor)
    for at in model.visits(noises, generator):
        if at.within:
            follower.pass_through(at)
            continue
        monitor.progress(at.step / timeline.times.size)
        scene = backward.scene(at.step, next(tables))
        if timeline.days[at.step].has_choices:
            follower.choose(at, scene)
        elif timeline.days[at.step].events:
            follower.pass_through(at)
        if at.step < len(noises):
            follower.hedge(at, scene, model.deviations(at.step, at.factors), noises[at.step])
    return follower.bounds()


def _defined(values: Floats) -> Floats:
    """The values, with 0 for what is undefined. That lies where no path goes, or the price would have been refused."""
    return np.where(values == values, values, 0.0)


class _Follower:
    """The paths under the rule, `ruled`; and for the dual bounds the same paths with nobody stopping, `idle`."""

    def __init__(self, backward: Backward, lanes: int) -> None:
        self.backward, self.timeline, self.spreads = backward, backward.timeline, backward.timeline.program.spreads
        self.ruled, self.gains = Paths(self.timeline, lanes), np.zeros(lanes)
        dual = self.spreads.size == 1 and all(each.end for each in self.timeline.program.events if each.choice)
        self.idle = Paths(self.timeline, lanes) if dual else None
        # For the holder and then the issuer, looking ahead: the best stop so far, and where the other has not stopped.
        self.best, self.open = np.full((2, lanes), -HUGE), np.ones((2, lanes), bool)

    def pass_through(self, at: Visit) -> None:
        outcome = self.ruled.passage(at.step, at.observed, at.within)
        for paths in filter(None, (self.ruled, self.idle)):
            paths.go_on(at.step, *outcome, at.discounts)

    def choose(self, at: Visit, scene: Scene) -> None:
        day, live, states = self.timeline.days[at.step], self.timeline.live[at.step], self.ruled.states
        given = self.timeline.constants[at.step], states, at.observed
        decided = evaluate_at(day.decision(live), scene, np.ascontiguousarray(states), self.backward.places(at.before))
        taken, cash = _defined(decided[5]), _defined(decided[6:])
        if self.idle:
            outcome = self.idle.passage(at.step, at.observed)
            # What the date pays if the holder stops at all costs, and if the issuer does.
            stops = [
                machine.execute(day.decision(live), *given, np.full((1, taken.size), side))[0] for side in (-HUGE, HUGE)
            ]
            self._look_ahead(at, _defined(decided[0]), taken < 0, *map(_defined, stops))
            self.idle.go_on(at.step, *outcome, at.discounts)
            after = outcome[1]
        else:
            exits = machine.execute(day.successors(live), *given).reshape(len(day.exits), -1, taken.size)
            after = _defined(exits[np.maximum(taken, 0).astype(int), 1:, np.arange(taken.size)].T)
        self.ruled.go_on(at.step, taken >= 0, after, cash, at.discounts)

    def _look_ahead(self, at: Visit, value: Floats, ends: Flags, holders: Floats, issuers: Floats) -> None:
        assert self.idle
        worth = at.discounts * np.exp(-self.spreads[0] * self.timeline.times[at.step])
        for party, (sign, own, others) in enumerate(((1, holders, issuers), (-1, issuers, holders))):
            # The other party stops here by the rule if that stop is what the date is worth.
            stopped = ends & (np.abs(value - others) <= np.abs(value - own) + 1e-9 * np.abs(value))
            paid = sign * (self.idle.values + worth * np.where(stopped, others, own))
            watching = self.open[party] & self.idle.alive
            self.best[party] = np.where(watching, np.maximum(self.best[party], paid), self.best[party])
            self.open[party] &= ~(watching & stopped)

    def hedge(self, at: Visit, scene: Scene, deviation: Floats | float, noise: Floats) -> None:
        """Take the next step of the martingale off each path's cash."""
        backward, routine = self.backward, self.timeline.days[at.step].reading(self.timeline.live[at.step])
        places = (backward.places(at.factors)[:, None] + (-1.0, 0.0, 1.0)).ravel()
        states = self.ruled.states.repeat(3, axis=1)
        parts = evaluate_at(routine, scene._replace(moved=NO_DIVIDEND), states, places)[:-1]
        below, here, above = _defined(np.exp(-self.spreads * self.timeline.times[at.step]) @ parts).reshape(-1, 3).T
        move = deviation / backward.spacing
        gain = at.discounts * move / 2 * ((above - below) * noise + (above + below - 2 * here) * move * (noise**2 - 1))
        for paths in filter(None, (self.ruled, self.idle)):
            paths.values -= gain * paths.alive

    def bounds(self) -> Bounds:
        if self.idle is None:
            return Bounds(self.ruled.values, None, None)
        # A path that nobody has stopped ends with its cash, which is a stop like any other.
        upper, lower = (
            sign * np.where(still, np.maximum(best, sign * self.idle.values), best)
            for sign, best, still in zip((1, -1), self.best, self.open, strict=True)
        )
        return Bounds(self.ruled.values, lower, upper)
