"""Fitting a rule, from the last choice back.

A path's own later cash is the target, wherever it went on as the rule would have. Most of that target's noise is the
underlying's own move. So each stretch between two choices is run again with its noise mirrored, and half the difference
in fitted value is taken off. That has a mean of 0, however poor the fit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.engines.regression.basis import fitted
from pricing.engines.regression.rule import FittedRule, Variables, successors
from pricing.engines.simulation.paths import ModelPaths, Visit
from pricing.models.model import Since
from pricing.monitor import Monitor
from pricing.numerics.compiled import Flags, Floats, Ints, Matrix
from pricing.programs.timeline import Paths


class _Arrival(NamedTuple):
    """Paths at a date with a choice, or at the end.

    `earned` is today's worth of their cash since the last such date, and `worth` turns a value there into today's. Both
    have a row for each part of the value.
    """

    at: Visit | None
    alive: Flags
    states: Matrix
    earned: Matrix
    worth: Matrix


class _Departure(NamedTuple):
    """The exit that each path has `taken` at random, or -1, and the state that it is then in."""

    taken: Ints
    states: Matrix


def fit_rule(course: ModelPaths, lanes: int, seed: int, monitor: Monitor) -> FittedRule:
    timeline, market, generator = course.timeline, course.market, np.random.default_rng([seed, 1])
    noises = course.sobol_noises(generator.integers(2**62, size=1), 0, lanes)
    rule = FittedRule(market, Variables(timeline.program, market), {})
    arrivals, departures = _there(course, noises, generator, monitor)
    # On arrival at the next choice: the fitted value, and what the path went on to earn beyond it.
    value = surplus = np.zeros(arrivals[-1].earned.shape)
    while departures:
        monitor.progress(None)
        later, (taken, after), (at, alive, states, _, worth) = arrivals.pop(), departures.pop(), arrivals[-1]
        assert at
        mirrored = course.visits(
            -noises[at.step : later.at.step if later.at else None], generator, Since(at.step, at.factors)
        )
        paths = Paths(timeline, lanes)
        paths.states, paths.alive = after, taken >= 0
        other = _arrive(paths, mirrored, at.discounts)
        own = ((later.earned + value + other.earned + _fitted_value(rule, course, other)) / 2 + surplus) / worth
        seen, going = rule.variables.of_the_market(market, at.factors), taken >= 0
        left = timeline.times[-1] - timeline.times[at.step]
        rule.fits[left] = fitted(np.vstack([seen, after])[:, going], own[:, going])
        decided = rule.decide(timeline, at.step, states, at.observed, seen)
        value = (decided.cash + decided.continuation * (decided.exits >= 0)) * worth * alive
        surplus = (own - decided.continuation) * worth * (going & (decided.exits == taken))
    return rule


def _fitted_value(rule: FittedRule, course: ModelPaths, arrival: _Arrival) -> Matrix | float:
    if (at := arrival.at) is None:
        return 0.0
    seen = rule.variables.of_the_market(course.market, at.factors)
    decided = rule.decide(course.timeline, at.step, arrival.states, at.observed, seen)
    return (decided.cash + decided.continuation * (decided.exits >= 0)) * arrival.worth * arrival.alive


def _arrive(paths: Paths, visits: Iterator[Visit], discounts: Floats | float = 1.0) -> _Arrival:
    """Go on until the next choice. The visits' own discounts count from where these apply."""
    timeline, spreads = paths.timeline, paths.timeline.program.spreads
    earned = worth = np.zeros((spreads.size, paths.alive.size))
    for at in visits:
        if not (day := (at.within or timeline).days[at.step]).events:
            continue
        worth = np.exp(-spreads * timeline.times[at.step])[:, None] * (discounts * at.discounts)
        if day.has_choices:
            return _Arrival(at, paths.alive, paths.states, earned, worth)
        goes_on, paths.states, cash = paths.passage(at.step, at.observed, at.within)
        earned, paths.alive = earned + cash * worth * paths.alive, paths.alive & goes_on
    return _Arrival(None, paths.alive, paths.states, earned, worth)


def _there(
    course: ModelPaths, noises: Floats, generator: np.random.Generator, monitor: Monitor
) -> tuple[list[_Arrival], list[_Departure]]:
    """The forward pass, on which nobody ends the contract. Other choices are random, so that every state is seen."""
    timeline, lanes, visits = course.timeline, noises.shape[-1], course.visits(noises, generator)
    paths, eagerness, departures = Paths(timeline, lanes), generator.random(lanes) ** 3, list[_Departure]()
    arrivals = [_arrive(paths, visits)]
    while at := arrivals[-1].at:
        monitor.progress(None)
        timeline.check(at.step, paths.states[:, paths.alive], at.observed[:, paths.alive])
        taken, states = np.full(lanes, -1), paths.states
        for index, exit in enumerate(successors(timeline, at.step, paths.states, at.observed)):
            takes = paths.alive & (exit[0] == 1) & ((taken < 0) | (generator.random(lanes) < eagerness))
            taken, states = np.where(takes, index, taken), np.where(takes, exit[1:], states)
        departures.append(_Departure(taken, states))
        paths.states, paths.alive = states, taken >= 0
        arrivals.append(_arrive(paths, visits))
    return arrivals, departures
