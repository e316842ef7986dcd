"""One random path of a custom contract, date by date, to check its terms by."""

from typing import NamedTuple

import numpy as np

from pricing.engines.task import ScriptTask
from pricing.numerics.timegrid import pieces, subdivide
from pricing.programs.structures.timetable import moments_of

CONTINUOUS_STEPS = 24


class Event(NamedTuple):
    time: float
    spot: float
    state: float
    cash: float
    ends: bool


def sample_path(task: ScriptTask, seed: int) -> list[Event]:
    """Today, each observation, and the end. Nobody exercises."""
    claim, market, times = task.claim, task.market, task.claim.dates
    if claim.observations.continuous:
        times = subdivide(times, pieces(times, claim.maturity / CONTINUOUS_STEPS))
    steps = market.steps(times)
    moves = steps.drifts + np.sqrt(steps.variances) * np.random.default_rng(seed).standard_normal(times.size - 1)
    spots = np.exp(market.after_dividends(times, np.log(market.spot) + np.append(0, np.cumsum(moves))[None])[0])
    spots[0] = market.spot
    state, events = task.script.so_far, list[Event]()
    for moment, spot in zip(moments_of(claim, times), spots, strict=True):
        if moment.observed or moment.last or not events:
            moment = moment._replace(exercisable=moment.last)
            arrival = task.script.checked(moment, spot, state)
            state, ends = float(arrival.state), bool(arrival.ends) or moment.last
            events.append(Event(moment.time, float(spot), state, float(arrival.value(0.0, moment)), ends))
            if ends:
                break
    return events
