"""An event, read back as a sentence."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from pricing.case.spelling import date_text
from pricing.programs.parser import KEYWORDS, tokens

_SCHEDULES = {
    "maturity": "At maturity",
    "daily": "Each business day",
    "weekly": "Each week",
    "monthly": "Each month",
    "quarterly": "Each quarter",
    "semiannual": "Every six months",
    "annual": "Each year",
    "month_end": "At each month's end",
    "quarter_end": "At each quarter's end",
}
MOST_NAMED_DATES = 3


def sentence(terms: Mapping[str, Any]) -> str:
    """The sentence for an event as it is written in a case."""
    when, choice, continuous = terms.get("when"), terms.get("choice"), terms["on"] == "continuous"
    opening = _dates(terms["on"]) if not continuous else "At any time" if choice else "At every instant"
    if continuous and when and not choice and not terms.get("repeats"):
        opening, when = f"As soon as {when}", None
    for word in ("from", "until"):
        opening += f" {word} {_time(terms[word])}" if word in terms else ""
    changes = {name: _formula(text) for name, text in terms.get("set", {}).items()}
    cash = [f"{_formula(terms['pay'])}{_payment(terms)}"] if "pay" in terms else []
    if choice:
        effects = [f"{'receive' if choice == 'holder' else 'pay'} {each}" for each in cash]
        effects += [f"set {name} to {new}" for name, new in changes.items()]
        effects += ["end the contract"] * bool(terms.get("end"))
        happens = f"the {choice} may choose to {_listed(effects) or 'do nothing'}"
    else:
        effects = [f"the holder receives {each}" for each in cash]
        effects += [f"{name} becomes {new}" for name, new in changes.items()]
        happens = _listed(effects + ["the contract ends"] * bool(terms.get("end"))) or "nothing happens"
    return f"{opening}, {f'if {when}, ' if when else ''}{happens}."


def _listed(parts: list[str]) -> str:
    return ", ".join(parts[:-1]) + " and " * (len(parts) > 1) + "".join(parts[-1:])


def _formula(text: str) -> str:
    """A formula, in brackets if its own words must be kept apart from the sentence's."""
    return f"[{text}]" if any(each.text in KEYWORDS for each in tokens(text)) else text


def _dates(schedule: Any) -> str:
    if isinstance(schedule, str):
        return _SCHEDULES[schedule]
    if isinstance(schedule, int):
        return "At maturity" if schedule == 1 else f"On {schedule:,} equally spaced dates"
    if 0 < len(schedule) <= MOST_NAMED_DATES:
        return "At " + " and ".join(map(_time, schedule))
    return f"On {len(schedule):,} listed dates"


def _time(time: Any) -> str:
    return date_text(time) if isinstance(time, date) else time if isinstance(time, str) else f"year {time:.4g}"


def _payment(terms: Mapping[str, Any]) -> str:
    delay, words = terms.get("delay"), []
    if "paid_on" in terms:
        words.append("on the next payment date")
    if delay:
        words.append(f"{delay if isinstance(delay, str) else f'{delay:.4g} years'} later")
    return f" (paid {', or rather '.join(words)})" if words else ""
