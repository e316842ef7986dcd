"""A trade's past: which of its dated fixings belong to observations, and which are missing or unused."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any

from pricing.case.calendar import Calendar
from pricing.case.spelling import date_text, day_of, is_midnight, spoken_days
from pricing.case.tenor import Tenor
from pricing.contracts.contract import Contract
from pricing.contracts.rate_note import RateNote

# A period that is fixed today has run for this long, which is no time at all.
AN_INSTANT = 1e-9
# How much later than a period after the last one a note's fixing may be, for closed days and months of unequal length.
LATEST_FIXING = 10 / 365

Fixing = tuple[date, float]


@dataclass(frozen=True)
class History:
    """A contract's past. `terms` are its fields as read, with times as moments. A `named` schedule was a frequency."""

    model: type[Contract]
    terms: Mapping[str, Any]
    calendar: Calendar
    named: bool

    def changes(self, warnings: list[str]) -> dict[str, Any]:
        """The fields that change once the past observations have been given their fixings."""
        calendar, given = self.calendar, self.terms.get("fixings", ())
        if ahead := next((day for day, _ in given if calendar.moment(day) > calendar.now), None):
            today = date_text(calendar.today)
            raise ValueError(
                f"{date_text(ahead)} is after the valuation date, {today}, so it cannot have fixed. Remove it."
            )
        start = day_of(self.terms.get("start_date", date.min))
        fixings = [each for each in given if day_of(each[0]) >= start]
        equal_periods = issubclass(self.model, RateNote) and not self.model.follows_the_calendar(self.terms)
        changes = self._of_a_note(fixings, warnings) if equal_periods else self._observed(fixings)
        if unused := sorted({day_of(day) for day, _ in set(given) - set(changes["fixings"])}):
            warnings.append(f"Of the fixings, {spoken_days(unused)} on no observation date, and so unused.")
        return {name: value for name, value in changes.items() if name != "fixings" or "fixings" in self.terms}

    def _observed(self, fixings: list[Fixing]) -> dict[str, Any]:
        """The fixings of past observations, and the schedule that is left.

        If the schedule lists no past observation, each fixing is taken for an earlier one.
        """
        model, now, schedule = self.model, self.calendar.now, self.terms.get(self.model.observed_on)
        dated = [each for each in schedule if isinstance(each, datetime)] if isinstance(schedule, tuple) else []
        found = self._matched(fixings, [each for each in dated if each <= now])
        due = sorted(each for each in dated if each < now or each in found)
        if not due:
            return {"fixings": () if self.named else tuple(fixings)}
        needed = due[len(due) - model.fixings_needed(self.terms, len(due)) :]
        missing = [each for each in needed if each not in found]
        if missing and (fixings or not model.sums_up_the_past(self.terms, len(due))):
            more = f", nor for {len(missing) - 1:,} later observation{'s' * (len(missing) > 2)}" if missing[1:] else ""
            first = date_text(missing[0].date() if is_midnight(missing[0]) else missing[0])
            raise ValueError(f"There is no fixing for {first}{more}. Add each as a date and a value.")
        later = tuple(each for each in schedule or () if each not in found)
        return {"fixings": tuple(found[each] for each in due if each in found), model.observed_on: later}

    def _matched(self, fixings: list[Fixing], observations: list[datetime]) -> dict[datetime, Fixing]:
        """Each observation's fixing: the one at its moment, or else the only one of its day."""
        exact = {self.calendar.moment(fixing[0]): fixing for fixing in fixings}
        daily = {day_of(fixing[0]): fixing for fixing in fixings}
        seen, fixed = Counter(each.date() for each in observations), Counter(day_of(day) for day, _ in fixings)
        return {
            each: exact.get(each) or daily[each.date()]
            for each in observations
            if each in exact or seen[each.date()] == fixed[each.date()] == 1
        }

    def _of_a_note(self, fixings: list[Fixing], warnings: list[str]) -> dict[str, Any]:
        """A note's fixings, and how far its period has run since the last. A gap means that one is missing."""
        calendar, period, changes = self.calendar, self.terms.get("period"), {"fixings": tuple(fixings)}
        days = [calendar.moment(day) for day, _ in fixings]
        if isinstance(period, Tenor):
            period = self._mean_period(period, days[-1] if days else calendar.now, warnings)
            changes |= {"period": period}  # type: ignore[dict-item]
        if not days or period is None:
            return changes
        for before, after in pairwise([*days, calendar.now]):
            if calendar.between(before, after) > period + min(period / 2, LATEST_FIXING):
                due = before.date() + timedelta(round(365 * period))
                raise ValueError(
                    f"There is no fixing for the period that starts about {due}. Add it as a date and a value."
                )
        elapsed = min(max(-calendar.years(days[-1]), AN_INSTANT), period - 1e-6)
        return changes | ({} if "elapsed" in self.terms else {"elapsed": elapsed})

    def _mean_period(self, period: Tenor, start: datetime, warnings: list[str]) -> float:
        """The length of a note's equal periods, which share out the time to its last payment's calendar date."""
        periods = max(min(self.terms.get("periods", 1), int(101 / period.years)), 1)
        dates = [period.after(start, count) for count in range(periods + 1)]
        lengths = [self.calendar.between(*each) for each in pairwise(dates)]
        if max(lengths) - min(lengths) > AN_INSTANT:
            warnings.append(
                f"The periods of {period} are taken as equal, and end on {dates[-1].date()}. By the calendar they "
                f"run from {min(lengths):.4f} to {max(lengths):.4f} years. Give start to follow it."
            )
        return self.calendar.between(start, dates[-1]) / periods
