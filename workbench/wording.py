"""How results and names read, in the window and on the command line."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pricing import Case, Greeks, Result
from pricing.case.calendar import Calendar
from pricing.case.reading import SECTIONS
from pricing.engines.registry import ALGORITHMS
from pricing.engines.regression.scheme import is_bracketed
from pricing.engines.task import Task
from pricing.notation import figure as figure
from pricing.notation import price_text as price_text
from pricing.notation import with_error as with_error
from pricing.studies.endings import WORTHLESS, Endings

_TITLES = {name: algorithm.title for name, algorithm in ALGORITHMS.items()} | {
    "crr": "CRR",
    "jarrow_rudd": "Jarrow-Rudd",
    "black_scholes": "Black-Scholes",
    "rate_asian": "Rate Asian",
    "one_touch": "One-touch",
    "no_touch": "No-touch",
    "knock_out": "Knock-out",
    "knock_in": "Knock-in",
    "actual/actual": "Actual/Actual",
    "sqrt_dt": "Shrinks with √dt",
}


def model_title(name: str) -> str:
    """A market model's title. Hull-White shares its name with an algorithm, whose title differs."""
    return "Hull-White" if name == "hull_white" else title(name)


def title(name: str) -> str:
    return _TITLES.get(name) or name.replace("_", " ").capitalize()


def capitalised(text: str) -> str:
    """A text with its first letter raised. `str.capitalize` would lower the others."""
    return text[0].upper() + text[1:]


def within_a_sentence(name: str) -> str:
    """An algorithm's title, as it reads within a sentence."""
    words = title(name)
    return words if words.startswith(("Sobol", "Gauss", "Levy", "Hull")) else words.lower()


def counted(count: int, thing: str, things: str = "") -> str:
    return f"{count:,} {thing if count == 1 else things or thing + 's'}"


def quotes_text(rows: Sequence[Sequence[object]], *, expiries: bool) -> str:
    """How many quotes there are, and optionally how many expiries."""
    if not rows:
        return "none"
    times = f", {counted(len({row[0] for row in rows}), 'expiry', 'expiries')}" if expiries else ""
    return counted(len(rows), "quote") + times


def place_text(field: str, within: str = "") -> str:
    """A dotted field as a person would name it, such as "Event 2, pay", from `within` another of them."""
    parts = field.removeprefix(f"{within}.").split(".")[0 if within else 1 :] or [field]
    noun = "asset" if field.startswith("market.assets") else "event"
    words = [f"{noun} {each}" if each.isdigit() else each for each in parts if each != f"{noun}s" or len(parts) == 1]
    text = ", ".join([words[0].replace("_", " ") if not within else words[0], *words[1:]])
    return capitalised(text) if text.startswith(f"{noun} ") and within else text


def _plus_minus(result: Result) -> float:
    """The estimated error, or a simulation's 95% half-width."""
    return result.error or 1.96 * (result.standard_error or 0)


def field_text(case: Case, field: str) -> str:
    """A dotted field with its value, such as "Volatility 55%". It is empty unless that is a number of the case's."""
    section, *_, name = field.split(".") if "." in field else ("", "")
    part = getattr(case, section) if section in SECTIONS else None
    if field == f"contract.parameters.{name}":
        value = getattr(part, "parameters", {}).get(name)
        return "" if value is None else f"{name} {value:,.6g}"
    if part is None or field.count(".") > 1 or not isinstance(value := getattr(part, name, None), int | float):
        return ""
    about = part.abouts()[name]
    shown = f"{100 * value:.4g}%" if about.unit == "%" else f"{value:,.6g} {about.unit}"
    return f"{about.label} {shown}".strip()


def difference_text(before: Result, after: Result) -> str:
    change, error = after.price - before.price, _plus_minus(before) + _plus_minus(after)
    exact = error <= 1e-8 * max(abs(before.price), abs(after.price), 1e-300) or not change
    return "+" * (change > 0) + (figure(change, 6) if exact else with_error(change, error))


def error_text(result: Result) -> str:
    """What the ± means, or why there is none."""
    if result.algorithm == "regression":
        return (
            "± reaches from the fitted rule to the dual bound"
            if is_bracketed(result)
            else "± is the paths' noise alone"
        )
    if result.standard_error is not None:
        return "A 95% band for " + ("this lattice's price" if result.lattice else "the model's price")
    if result.error is None:
        return ("This lattice's price" if result.lattice else "An approximation") + ", error unknown"
    return "Exact to rounding" if result.algorithm == "formula" else "± is the estimated distance to the model's price"


def figures_text(result: Result) -> str:
    parts = (
        f"premium {value:.1%}" if name.endswith("premium") else f"{name.replace('_', ' ')} {figure(value, 4)}"
        for name, value in result.figures.items()
        if value or name != "accrued_interest"
    )
    return ", ".join(parts).capitalize()


def size_text(task: Task, result: Result) -> str:
    """The price as a desk would quote it."""
    of_the_spot = "S" in task.market.observables and not getattr(task.claim, "sized", False)
    return f"{100 * result.price / task.scale:.4g}% of the {'spot' if of_the_spot else 'notional'}"


def money_text(case: Case, task: Task, result: Result) -> str:
    """The value of the whole position, to the digits that the error leaves meaningful. With no notional it is empty."""
    if not (position := case._position) or position.notional is None:
        return ""
    units = position.notional / task.claim.unit(task.market)
    error = abs(units) * _plus_minus(result)
    digits = min(-math.floor(math.log10(error)), 2) if error else 2
    digits = min(digits, 0) if abs(units * result.price) >= 1e4 else digits
    value = f"{round(units * result.price, digits):,.{max(digits, 0)}f}"
    return f"{position.currency} {value} on {position.notional:,.12g}".strip()


def endings_text(endings: Endings) -> str:
    chances = endings.chances
    if early := {name: chances[name] for name in endings.names[: endings.early] if name in chances}:
        parts = [f"{name.lower()} {chance:.0%}" for name, chance in early.items()]
        return capitalised(", ".join([*parts, f"expected life {figure(endings.expected_life, 2)} years"]))
    paying = 1 - chances.get(WORTHLESS, 0.0)
    if paying < 0.995:
        return f"Pays with a chance of {paying:.0%}"
    return f"Pays {figure(endings.paid.mean(), 3)} on average"


class DeskUnit(NamedTuple):
    label: str
    scale: float
    unit: str


# How a desk quotes each plain derivative.
DESK_UNITS = {
    "delta": DeskUnit("Delta", 1, ""),
    "gamma": DeskUnit("Gamma", 1, ""),
    "dv01": DeskUnit("DV01", 1, "per bp down"),
    "convexity": DeskUnit("Convexity", 1, ""),
    "vega": DeskUnit("Vega", 0.01, "per point"),
    "theta": DeskUnit("Theta", 1 / 365, "per day"),
    "rho": DeskUnit("Rho", 1e-4, "per bp"),
    "correlation": DeskUnit("Correlation", 0.01, "per point"),
}


def greek_names(of_rates: bool) -> tuple[str, ...]:
    return ("dv01", "convexity", "vega", "theta") if of_rates else ("delta", "gamma", "vega", "theta", "rho")


def in_desk_units(greeks: Greeks, name: str) -> float:
    return getattr(greeks, name) * DESK_UNITS[name].scale


def greek_texts(greeks: Greeks) -> list[tuple[str, str, str]]:
    """Each one's label, value and unit. What is under a billionth of the largest is rounding."""
    values = {name: in_desk_units(greeks, name) for name in greek_names(greeks.dv01 is not None)}
    values |= {} if greeks.correlation is None else {"correlation": in_desk_units(greeks, "correlation")}
    units = {"delta": "per 1%"} if greeks.assets else {}
    least = max(1e-9 * max(map(abs, values.values())), 1e-13)
    return [
        (
            DESK_UNITS[name].label,
            figure(value * (abs(value) > least) + 0.0, 3 if greeks.assets else 4),
            units.get(name, DESK_UNITS[name].unit),
        )
        for name, value in values.items()
    ]


def asset_texts(greeks: Greeks, names: Sequence[str] = ("delta", "gamma", "vega")) -> list[tuple[str, str]]:
    """Each asset of a basket, with its own Greeks."""

    def text(greek: str, value: float) -> str:
        return f"{greek} {figure(value * DESK_UNITS[greek].scale, 3)}{' shares' * (greek == 'delta')}"

    assets = greeks.assets or {}
    return [(name, ", ".join(text(greek, own[greek]) for greek in names)) for name, own in assets.items()]


def lattice_name(name: str) -> str:
    """A lattice's name, as it reads within a sentence."""
    return title(name) if name in _TITLES else name.removeprefix("drifting_").replace("_", " ")


def lattice_text(name: str, steps: int) -> str:
    return f"{lattice_name(name)}, {counted(steps, 'step')}"


def time_text(years: float, calendar: Calendar | None, word: str = "") -> str:
    """A time as its date if the trade is dated, and otherwise as a number after a `word` such as "year"."""
    if calendar is None:
        return f"{word} {years:.3g}".strip()
    return calendar.spoken(years)


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.1f} s"
    return f"{seconds * 1e3:.{0 if seconds >= 0.01 else 1}f} ms"


def method_text(result: Result) -> str:
    parts = [title(result.algorithm)]
    if result.steps:
        parts.append(lattice_text(result.lattice, result.steps) if result.lattice else f"{result.steps:,} steps")
    return ", ".join([*parts, duration(result.seconds)])


def method_and_error(result: Result) -> str:
    """The method, with a word on the error wherever the ± is not the usual one."""
    usual = result.error is not None and result.standard_error is None and result.algorithm != "formula"
    return method_text(result) if usual else f"{method_text(result)}. {error_text(result)}"
