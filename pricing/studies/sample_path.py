"""One random path of a program, date by date, to check its terms by."""

from typing import NamedTuple

import numpy as np

from pricing.engines.task import Task
from pricing.numerics.timegrid import pieces, subdivide
from pricing.programs import machine
from pricing.programs.ageing import EVERY_VARIABLE
from pricing.programs.timeline import Timeline

CONTINUOUS_STEPS = 24


class Moment(NamedTuple):
    """One date of a path.

    `spot` is the stock, or the short rate. `states` are as the date leaves them, and `events` name what took effect.

    `cash` is what is earned, at its value on this date if it is paid later.
    """

    time: float
    spot: float
    states: dict[str, float]
    cash: float
    ends: bool
    events: tuple[str, ...]


def sample_path(task: Task, seed: int) -> list[Moment]:
    """Today, and each date with an event until the end. Nobody acts on a choice."""
    program, market = task.claim.as_program(task.market), task.market
    times = program.timeline.times
    if (program.continuous or not market.exact_steps) and times.size > 1:
        times = subdivide(times, pieces(times, program.maturity / CONTINUOUS_STEPS))
    timeline = Timeline(program, times)
    noises = np.random.default_rng(seed).standard_normal((times.size - 1, *market.drivers, 1)).repeat(2, axis=-1)
    # Two lanes, since one would be run as plain Python.
    states, moments = timeline.start(2), list[Moment]()
    for step, (factors, *_) in enumerate(market.walk(times, noises, 2)):
        if not (day := timeline.days[step]).events and step:
            continue
        given = timeline.constants[step], states, timeline.observe(market, step, factors)
        timeline.check(step, *given[1:])
        results, acting = machine.execute(day.passage(EVERY_VARIABLE), *given), machine.execute(day.effects(), *given)
        states, (goes_on, *after) = results[1 : 1 + len(states)], results[:, 0].tolist()
        named = {name: value for name, value in zip(program.state, after, strict=False) if not name.startswith("_")}
        names = (each.title for each, acts in zip(day.events, acting[:, 0], strict=True) if acts)
        spot, ends = float(market.spots(factors, times[step])[0]), not goes_on or step == times.size - 1
        moments.append(Moment(float(times[step]), spot, named, sum(after[len(states) :]), ends, tuple(names)))
        if ends:
            break
    return moments
