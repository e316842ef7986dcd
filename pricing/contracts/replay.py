"""A trade under way: its past events happen again, with the fixings that were seen."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from pricing.case.spelling import date_text, day_of, is_midnight, spoken_days
from pricing.errors import fault
from pricing.programs.ageing import Unknown, aged
from pricing.programs.events import Dating
from pricing.programs.program import Program

ENDED = "It ended on a past observation, so only what it had earned by then is left."

Fixings = Sequence[tuple[date, float]]


def fixing_on(day: date, purpose: str, fixings: Fixings, histories: Mapping[str, Fixings], name: str) -> float:
    """An observable's value on a past day."""
    found = next((value for at, value in histories.get(name, fixings) if day_of(at) == day_of(day)), None)
    if found is None:
        whose = f" of {name}" * (name in histories)
        raise fault(_field(histories), f"There is no fixing{whose} for {day_of(day)}, {purpose}. Add it.")
    return found


def _field(histories: Mapping[str, Fixings]) -> str:
    return "market.assets" if histories else "contract.fixings"


def replayed(
    program: Program, fixings: Fixings, dating: Dating, taken: Sequence[date], histories: Mapping[str, Fixings]
) -> Program:
    """What is left of a program once its past events have happened, with nobody acting on a choice.

    A fixing is the value of the one observable that the formulas read. A basket's assets have `histories` of their own
    instead. The fixings of the days `taken` are used already, for the first value of a state variable.
    """
    if histories and fixings:
        raise fault("contract.fixings", "A basket has several prices a day. Give each asset its own fixings instead.")
    under_way = any(each.times[0] < 0 for each in program.events)
    fixings = fixings or sum(map(tuple, histories.values()), ())
    if not (fixings or under_way):
        return program
    assert dating.calendar
    calendar, read, asked, missing = dating.calendar, set(taken), set[object](), dict[float, str]()
    exact = {
        (name, calendar.moment(day)): value
        for name, each in (histories or {"": fixings}).items()
        for day, value in each
    }
    daily = {(name, moment.date()): value for (name, moment), value in exact.items()}
    days, moments = {day_of(day) for day, _ in fixings}, {moment for _, moment in exact}

    def past(name: str, arguments: tuple[float, ...], time: float) -> float:
        moment, key = dating.moments.get(time), name if histories else ""
        asked.add((name, arguments))
        if len(asked) > 1 and not histories:
            raise fault(
                "contract.fixings", "The past events read more than one observable. Give today's state instead."
            )
        if moment is None:
            return np.nan
        read.add(moment.date())
        if key and (key, moment.date()) not in daily:
            missing[time] = f" of {name}"
        return exact.get((key, moment), daily.get((key, moment.date()), np.nan))

    seen = np.unique([dating.years(day) for day, _ in fixings])
    try:
        later, _, ended = aged(program, 0.0, past, seen, inclusive=calendar.now in moments)
    except Unknown as unknown:
        if (moment := dating.moments.get(unknown.time)) is None:
            raise fault(
                "contract.start_date", "A past observation has no date. List the dates, or give a frequency."
            ) from None
        day, whose = date_text(moment.date() if is_midnight(moment) else moment), missing.get(unknown.time, "")
        raise fault(
            _field(histories), f"There is no fixing{whose} for {day}. Add each as a date and a value."
        ) from None
    warnings = [ENDED] * ended
    # A basket's history serves every trade on it, so no one of them need read it all.
    if (unused := sorted(days - read)) and not ended and not histories:
        warnings.append(f"Of the fixings, {spoken_days(unused)} on no date that reads the market, and so unused.")
    if not fixings and any(each.continuous and not each.choice and each.times[0] < 0 for each in program.events):
        warnings.append("With no fixings, no continuous event is taken to have happened yet.")
    if under_way and any(each.pay and "t" in each.pay.names for each in later.events):
        warnings.append("t counts from the valuation date. For the time since start_date, write age.")
    return replace(later, warnings=(*later.warnings, *warnings))
