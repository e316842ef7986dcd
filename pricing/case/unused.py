"""The inputs of a case that cannot affect its result. Each is reported, so that none is accepted in silence.

An input is unused if no value of it would matter. One that merely does not bind, such as a far barrier, is used.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from pricing.case.calendar import DAY_COUNTS
from pricing.case.dates import leaves
from pricing.case.fields import ALWAYS
from pricing.case.method import Method
from pricing.case.section import Section
from pricing.case.values import FREQUENCIES
from pricing.contracts.contract import Contract
from pricing.errors import Problem
from pricing.models.registry import Market

Written = Mapping[str, Mapping[str, Any]]


def unused_inputs(
    contract: Contract, market: Market, method: Method, written: Written, *, dated_parts: bool = False
) -> tuple[Problem, ...]:
    """A warning for each unused input, by dotted field. A field that is given its default is as good as not given.

    A basket has `dated_parts` if any of its assets has dates.
    """
    parts: dict[str, Section] = {"contract": contract, "market": market, "method": method}
    reasons = {
        "contract": dict(contract.unused(market.model(contract.life), method)),
        "market": dict(market.unused(contract.life)) | dict(contract.ignores(market)),
        "method": {},
    }
    given = {section: _given(part, written[section]) for section, part in parts.items()}
    for section, part in parts.items():
        abouts, fields = part.abouts(), given[section]
        for name in fields:
            if (when := abouts[name].when) is not ALWAYS and not when(fields):
                reasons[section][name] = when.otherwise
    if "spot_date" in given["market"] and (
        "paid_at" not in given["contract"] or given["market"].get("underlying") == "future"
    ):
        reasons["market"]["spot_date"] = "no paid_at gives the delivery, or the underlying has no carry"
    if market.valuation_date:
        dated: list[tuple[str, Any]] = [
            (parts[section].abouts()[name].kind, value)
            for section in ("contract", "market")
            for name, value in written[section].items()
            if name not in reasons[section]
        ]
        dated += [("curve", ())] * dated_parts + [("schedule", each) for each in contract.frequencies]
        reasons["market"] |= dict(_unused_calendar(market, dated))
    found = [
        Problem(f"{section}.{name}", f"{name} is unused, because {reason}.")
        for section, part in parts.items()
        for name, reason in sorted(reasons[section].items())
        if _differs_from_default(part, name, given[section])
    ]
    return (*found, *_gone_dividends(market, written["market"], found))


def _given(part: Section, written: Mapping[str, Any]) -> dict[str, Any]:
    values, given = vars(part), {}
    for name in part.model_fields_set:
        if values[name] is not None:
            given[name] = values[name]
    return given | {name: value for name, value in written.items() if value is not None} if written else given


def _differs_from_default(part: Section, name: str, given: Mapping[str, Any]) -> bool:
    field = type(part).model_fields.get(name)
    # A name that is no field is a part of one, such as a formula's parameter.
    return field is None or (name in given and given[name] != field.default)


def _unused_calendar(market: Market, dated: list[tuple[Any, Any]]) -> Iterator[tuple[str, str]]:
    """The calendar's unused fields. `dated` has the kind and written value of each field in use that it converted."""
    rolled = bool(market.days_forward)
    if not any(each in FREQUENCIES for _, value in dated for each in leaves(value)):
        for name in ("calendar", "holidays"):
            yield name, 'no schedule is a frequency such as "daily", and other dates are never moved'
    if not rolled and all(kind in ("date", "fixings") for kind, _ in dated):
        yield "day_count", "no time is given as a date or a tenor"
    # Quotes keep the day that they are of, for whichever contract may need it.
    if not dated and not (rolled and market.day_count != DAY_COUNTS[0]) and not getattr(market, "surface", None):
        yield "valuation_date", "no time is given as a date or a tenor"


def _gone_dividends(market: Market, written: Mapping[str, Any], found: list[Problem]) -> Iterator[Problem]:
    """A warning of dividends that went ex, which are likely a slip. Any shared market has some after maturity."""
    given = written.get("dividends") or getattr(market, "dividends", ())
    if not given or any(each.field == "market.dividends" for each in found):
        return
    calendar = market.dating
    gone = sum(
        calendar.moment(time) <= calendar.now if calendar and isinstance(time, date) else time == 0 for time, _ in given
    )
    if gone:
        count = "one has" if gone == 1 else f"{gone:,} have"
        yield Problem(
            "market.dividends",
            f"Of the dividends, {count} gone ex by today, and so {'is' if gone == 1 else 'are'} unused.",
        )
