"""A `rate_note` on the calendar: unequal periods, a basis, a forward start, a notional schedule or daily resets."""

from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from pricing.case.tenor import Tenor
from pricing.contracts.periods import FIXING, Period, clamped, fixing_columns, periods_between, resets_in
from pricing.contracts.scripted import Setting, Terms, Time
from pricing.errors import fault
from pricing.programs.events import DELAYS, SLACK
from pricing.programs.schedule import stepped
from pricing.programs.structures.as_events import MOST_REMEMBERED, window_terms

if TYPE_CHECKING:
    from pricing.contracts.rate_note import RateNote


def write(note: "RateNote", setting: Setting) -> Terms:
    every = periods_between(setting, ends_of(note, setting, note.periods + 1), note.basis, _regular(note, setting))
    # The period after the last lends its rate to a coupon in arrears.
    periods = every[:-1]
    amounts = stepped(note.outstanding, np.array([setting.years(each.start) for each in periods])).tolist()
    first = next((index for index, each in enumerate(periods) if setting.years(each.end) > SLACK), None)
    if first is None:
        raise fault("contract.start", "Its last period has ended. Move the start, or give more periods.")
    if setting.years(periods[first].start) < -SLACK and not isinstance(periods[first].start, datetime):
        raise fault("contract.start", "A period is under way, so its fixings need dates. Give this as a date.")
    parameters: Terms = {"spread": note.spread}
    if note.resets == "each_period":
        state, events = _by_period(note, setting, every, amounts, first, parameters)
    else:
        state, events = {}, [_by_reset(note, setting, periods[first:], amounts[first:], parameters)]
    repaid = {
        index: each - left
        for index, (each, left) in enumerate(zip(amounts, [*amounts[1:], 0.0], strict=True))
        if each != left and index >= first
    }
    if note.redeem:
        on, table = [periods[index].end for index in repaid], {"repaid": [*repaid.values()]}
        events.append({"name": "Redemption", "on": on, "table": table, "pay": "repaid"})
    return {
        "notional": amounts[first] or max(amounts) or note.notional,
        "parameters": parameters,
        "state": state,
        "events": events,
    }


def ends_of(note: "RateNote", setting: Setting, periods: int) -> list[Time]:
    start, period, calendar = setting.given("start"), setting.given("period"), setting.dating.calendar
    if calendar and not start:
        start = calendar.now
    if isinstance(start, datetime):
        months = Tenor(f"{12 * note.period:.6g}M")
        return [(period if isinstance(period, Tenor) else months).after(start, count) for count in range(periods + 1)]
    return [(start or 0.0) + _regular(note, setting) * count for count in range(periods + 1)]


def _regular(note: "RateNote", setting: Setting) -> float:
    return period.years if isinstance(period := setting.given("period"), Tenor) else note.period


def _by_reset(
    note: "RateNote", setting: Setting, periods: list[Period], amounts: list[float], parameters: Terms
) -> Terms:
    """The event by which each reset earns interest until the next, within its own floor and cap."""
    own = [
        (reset, period, amount)
        for period, amount in zip(periods, amounts, strict=True)
        for reset in resets_in(setting, period, note.resets, note.basis)
    ]
    table = fixing_columns(setting, [reset for reset, *_ in own]) | {
        "earning": [amount * reset.accrual for reset, _, amount in own],
        DELAYS: [setting.years(period.end) - setting.years(reset.start) for reset, period, _ in own],
    }
    rate = clamped(f"{FIXING} + spread", note.floor, note.cap, parameters)
    return {"name": "Reset", "on": [reset.start for reset, *_ in own], "table": table, "pay": f"earning * ({rate})"}


def _by_period(
    note: "RateNote", setting: Setting, every: list[Period], amounts: list[float], first: int, parameters: Terms
) -> tuple[Terms, list[Terms]]:
    """The state and the coupon event of a note that is fixed once a period.

    Fixing j is taken as period j starts. It is the last that the coupon of period j + delay - 1 reads.
    """
    window, count = note.periods + 1 if note.window == "all" else int(note.window), note.periods
    if first + 1 - note.delay < 0:
        setting.dating.warnings.append(
            "The first coupons would read a rate from before the start, so they pay nothing."
        )
    if MOST_REMEMBERED + 1 < window <= count:
        raise fault("contract.window", f'On the calendar a window has at most {MOST_REMEMBERED + 1} fixings, or "all".')
    fixings = range(max(first + 2 - note.delay - window, 0), count + 1 - note.delay)
    state, sets, index = window_terms(note.index, min(window, len(fixings)), window > count, FIXING, [])
    read = [every[max(each + 1 - window, 0) : each + 1] for each in fixings]
    paid = [each + note.delay - 1 for each in fixings]
    table: dict[str, Any] = fixing_columns(setting, [every[each] for each in fixings]) | {
        "earning": [amounts[each] * every[each].accrual if each >= first else 0.0 for each in paid],
        DELAYS: [
            max(setting.years(every[max(k, 0)].end) - setting.years(every[j].start), 0.0) * (k >= first)
            for j, k in zip(fixings, paid, strict=True)
        ],
    }
    if note.index == "average":
        index, table["fixings"] = f"({index}) / fixings", [float(len(each)) for each in read]
    elif note.index == "compounded":
        index, table["span"] = f"({index} - 1) / span", [sum(each.accrual for each in own) for own in read]
        table["period"] = [every[each].accrual for each in fixings]
    rate = clamped(f"{index} + spread", note.floor, note.cap, parameters)
    coupon = {
        "name": "Coupon",
        "on": [every[each].start for each in fixings],
        "table": table,
        "pay": f"earning * ({rate})",
    }
    return state, [coupon | ({"set": sets} if sets else {})]
