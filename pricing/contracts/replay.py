"""A trade under way: its past events happen again, with the fixings that were seen."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from pricing.case.spelling import date_text, day_of, is_midnight
from pricing.errors import fault
from pricing.programs.ageing import Unknown, aged
from pricing.programs.events import Dating
from pricing.programs.program import Program

ENDED = "It ended on a past observation, so only what it had earned by then is left."


def replayed(program: Program, fixings: Sequence[tuple[date, float]], dating: Dating, taken: Sequence[date]) -> Program:
    """A fixing is the value of the market's one observable that the formulas read. Nobody has acted on a choice.

    Those of the days `taken` are used already, for the first value of a state variable.
    """
    under_way = any(each.times[0] < 0 for each in program.events)
    if not (fixings or under_way):
        return program
    assert dating.calendar
    exact = {dating.calendar.moment(day): value for day, value in fixings}
    daily, read, asked = {day_of(day): value for day, value in fixings}, set(taken), set[object]()

    def past(name: str, arguments: tuple[float, ...], time: float) -> float:
        moment = dating.moments.get(time)
        asked.add((name, arguments))
        if len(asked) > 1:
            raise fault(
                "contract.fixings", "The past events read more than one observable. Give today's state instead."
            )
        if moment is None:
            return np.nan
        read.add(moment.date())
        return exact.get(moment, daily.get(moment.date(), np.nan))

    seen, fixed_today = np.array([dating.years(day) for day, _ in fixings]), dating.calendar.now.date() in daily
    try:
        later, _, ended = aged(program, 0.0, past, seen, inclusive=fixed_today and dating.calendar.now in exact)
    except Unknown as unknown:
        moment = dating.moments[unknown.time]
        day = date_text(moment.date() if is_midnight(moment) else moment)
        raise fault("contract.fixings", f"There is no fixing for {day}. Add each as a date and a value.") from None
    warnings = [ENDED] * ended
    if (unused := sorted(daily.keys() - read)) and not ended:
        days = f"{unused[0]} is" if len(unused) == 1 else f"{len(unused):,} from {unused[0]} to {unused[-1]} are"
        warnings.append(f"Of the fixings, {days} on no date that reads the market, and so unused.")
    if not fixings and any(each.continuous and not each.choice and each.times[0] < 0 for each in program.events):
        warnings.append("With no fixings, no continuous event is taken to have happened yet.")
    if under_way and any(each.pay and "t" in each.pay.names for each in later.events):
        warnings.append("t counts from the valuation date. For the time since start_date, write age.")
    return replace(later, warnings=(*later.warnings, *warnings))
