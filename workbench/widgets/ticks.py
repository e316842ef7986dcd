"""Round places for the ticks of an axis."""

import math
from datetime import date, timedelta

from pricing.case.calendar import Calendar


def round_steps(low: float, high: float, count: float) -> list[float]:
    rough = (high - low) / count
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * each for each in (1, 2, 2.5, 5, 10) if power * each >= rough * 0.9)
    return [step * each for each in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def date_ticks(calendar: Calendar, low: float, high: float, count: float) -> dict[float, str]:
    """About so many first days of years or months, or else days, by their years from today."""
    first, last = (calendar.last_day_within(min(max(each, 0), 200)) for each in (low, high))
    months = 12 * (high - low) / count
    if months < 0.7:
        step = next(each for each in (1, 2, 7, 14, 28) if each >= 30 * months * 0.9)
        days, form = [first + timedelta(each) for each in range(0, (last - first).days + 1, step)], "{0.day} {0:%b}"
    else:
        step = next((each for each in (1, 2, 3, 6, 12, 24, 60, 120) if each >= months * 0.9), 600)
        span = range(12 * first.year + first.month - 1, 12 * last.year + last.month)
        days = [date(each // 12, each % 12 + 1, 1) for each in span if each % step == 0]
        form = "{:%Y}" if step >= 12 else "{:%b '%y}"
    placed = {calendar.years(day): form.format(day) for day in days}
    return {time: text for time, text in placed.items() if low <= time <= high}
