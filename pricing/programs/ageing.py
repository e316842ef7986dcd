"""Ageing: a program as it stands later, once the events on the way have happened and nobody has acted.

Replaying past fixings and rolling the date forward are both this. They differ in where the observables come from.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.errors import fault
from pricing.numerics.compiled import Floats, Matrix
from pricing.programs import machine
from pricing.programs.program import Event, Formula, Program
from pricing.programs.schedule import SAME_TIME, distinct
from pricing.programs.timeline import Timeline

# From an observable's name, its arguments and a time: its value then, or NaN if that is not known.
Past = Callable[[str, tuple[float, ...], float], float]
EVERY_VARIABLE = -1


class Aged(NamedTuple):
    """An aged program.

    `received` is the cash that was paid on the way, as far as it is known. An event may have `ended` it.
    """

    program: Program
    received: float
    ended: bool


class Unknown(Exception):
    """Raised if what happened at this `time` matters, and depends on an observable that is not known."""

    def __init__(self, time: float) -> None:
        self.time = time


class Occurrence(NamedTuple):
    """One event on one date, as a `step` of a timeline that has only that event."""

    time: float
    position: int
    step: int
    timeline: Timeline
    paid_at: float


def aged(program: Program, years: float, past: Past, seen: Floats, *, inclusive: bool = False) -> Aged:
    """The program so many years later.

    Continuous events happen at the times `seen`. Dated events of the last day happen only if it is `inclusive`.
    """
    end = years + (SAME_TIME if inclusive else -SAME_TIME)
    state, ended = np.array([*program.state.values()], float).reshape(-1, 1), False
    due = defaultdict[tuple[float, bool], float](float)
    for each in occurrences(program, end, seen):
        state, cash, ended = happen(each, state, past, needs_cash=each.paid_at > max(each.time, end))
        due[each.paid_at if each.paid_at > each.time else -np.inf, program.events[each.position].riskless] += cash
        if ended:
            break
    owed = [
        Event(np.zeros(1), "Earned", pay=Formula(repr(cash)), lags=np.array([max(time - years, 0)]), riskless=riskless)
        for (time, riskless), cash in due.items()
        if cash and time >= end
    ]
    to_come = [] if ended else [left for each in program.events if (left := _shifted(each, years, end))]
    later = replace(
        program,
        maturity=max(program.maturity - years, 0.0),
        events=(*owed, *to_come),
        state=dict(zip(program.state, state[:, 0].tolist(), strict=True)),
        clock=program.clock + years,
    )
    return Aged(later, sum(cash for (time, _), cash in due.items() if time < end), ended)


def rolled(program: Program, years: float, past: Past) -> Aged:
    """The program so many years later, in a market that stands still.

    Continuous events then need happen only where something else does.
    """
    years = min(years, program.maturity)
    seen = np.append(program.dates[program.dates < years - SAME_TIME], years)
    once = aged(program, years, past, seen)
    if stepwise := next((each for each in program.events if each.stepwise and each.times[0] < years), None):
        twice = aged(program, years, past, distinct(np.append(seen, (np.append(0, seen[:-1]) + seen) / 2)))
        needed = Timeline(once.program, once.program.dates).needed_today
        outcomes = [
            [each.received, *(value for index, value in enumerate(each.program.state.values()) if needed >> index & 1)]
            for each in (once, twice)
        ]
        if not np.allclose(outcomes[0], outcomes[1], rtol=1e-9, atol=1e-12):
            field = "contract.events" if ".events" in stepwise.formulas[0].field else "contract.observations"
            raise fault(field, "These formulas count their steps, so time cannot roll on. Give dates.")
    return once


def occurrences(program: Program, end: float, seen: Floats) -> list[Occurrence]:
    """All that happens before `end` without a choice, in order."""

    def of(position: int, event: Event) -> Iterator[Occurrence]:
        if event.continuous:
            times = seen[(seen >= event.times[0] - SAME_TIME) & (seen <= event.times[1] + SAME_TIME)]
        else:
            times = event.times[event.times < end]
        if times.size:
            lags = event.lags_at(times)
            # Its cash is wanted as an amount, and not as a present value.
            at_once = replace(_part(event, slice(times.size)), lags=np.empty(0), paid_on=np.empty(0), delay=0.0)
            timeline = Timeline(replace(program, events=(at_once,), credit_spread=0.0), times)
            for step, (time, lag) in enumerate(zip(times.tolist(), lags.tolist(), strict=False)):
                time = round(time, 10)
                yield Occurrence(time, position, step, timeline, round(time + lag, 10))

    found = (each for position, event in enumerate(program.events) if not event.choice for each in of(position, event))
    return sorted(found, key=lambda each: each[:2])


def happen(occurrence: Occurrence, state: Matrix, past: Past, *, needs_cash: bool) -> tuple[Matrix, float, bool]:
    """Run one occurrence, and return the state after it, its cash, and whether it ends the contract."""
    timeline, step = occurrence.timeline, occurrence.step
    day, constants = timeline.days[step], timeline.constants[step]
    observed = [past(name, tuple(constants[list(arguments)]), constants[0]) for name, arguments, _ in day.slots]
    lane = np.array(observed, float).reshape(-1, 1)
    results = machine.execute(day.passage(EVERY_VARIABLE), constants, state, lane)
    if np.isnan(lane).any():
        if np.isnan(results if needs_cash else results[:-1]).any():
            raise Unknown(constants[0])
    elif np.isnan(results).any():
        timeline.check(step, state, lane)
    return results[1:-1], float(np.nan_to_num(results[-1, 0])), not results[0, 0]


def _part(event: Event, dates: slice) -> Event:
    if event.continuous:
        return event
    table = {name: column[dates] for name, column in event.table.items()}
    return replace(event, times=event.times[dates], table=table, lags=event.lags[dates])


def _shifted(event: Event, years: float, end: float) -> Event | None:
    """What is left of an event, in times from the new today. A choice of that day is still open."""
    if event.continuous:
        if event.times[1] < years - SAME_TIME:
            return None
        # One that began just after today does so again, since the last day is already observed.
        start = event.times[0] if event.stepwise and event.times[0] < 1e-8 else event.times[0] - years
        return replace(event, times=np.maximum([start, event.times[1] - years], 0), paid_on=event.paid_on - years)
    gone = int(np.searchsorted(event.times, years - SAME_TIME if event.choice else end))
    left = _part(event, slice(gone, None))
    return replace(left, times=np.maximum(left.times - years, 0), count=event.count + gone) if left.times.size else None
