"""A case's fields in words, and how two cases differ."""

from collections.abc import Iterator, Sequence
from typing import Any

from pricing import Case
from pricing.case.event_fields import EventTerms
from pricing.case.fields import About
from pricing.case.reading import FAMILIES, SECTIONS
from pricing.models.basket.market import asset_abouts
from pricing.programs.sentences import sentence
from workbench import wording
from workbench.editor.text import to_text

MOST_ENTRIES = 8


def terms(case: Case, section: str, *, defaults: bool = False, choices: bool = False) -> dict[str, str]:
    """Each field that applies and is given, in words, by its label.

    `defaults` adds all the others, and `choices` those that are picked from a list.
    """
    given, part = case.to_dict()[section], getattr(case, section)
    found = {key.capitalize(): wording.model_title(given[key]) for key in FAMILIES.get(section, ())[:1]}
    idle = dict(case.contract.unused(case.contract.model_in(case.market), case.method)) if choices else {}
    for name, about in part.abouts().items():
        if about.kind == "parameters":
            found |= {each: f"{level:.10g}" for each, level in getattr(part, name).items()}
        elif about.kind == "state":
            found |= {f"{each} at first": to_text(None, start) for each, start in getattr(part, name).items()}
        elif about.kind == "assets":
            found |= {asset["name"]: _asset_in_words(asset) for asset in given[name]}
        elif about.kind == "events":
            found |= dict(_in_sentences(getattr(part, name) or ()))
        elif about.when(given) and (
            name in given or defaults or (choices and about.kind == "choice" and name not in idle)
        ):
            found[about.label] = in_words(about, given.get(name, getattr(part, name)))
    return found


def _asset_in_words(asset: dict[str, Any]) -> str:
    abouts = asset_abouts(asset)
    return "; ".join(
        f"{abouts[name].label.lower()} {in_words(abouts[name], value)}"
        for name, value in asset.items()
        if name != "name"
    )


def _in_sentences(events: Sequence[EventTerms]) -> Iterator[tuple[str, str]]:
    for number, event in enumerate(events, 1):
        yield f"{number}. {event.get('name', 'Event')}", sentence(event)
        listed = {name: event[name] for name in ("on", "paid_on") if isinstance(event.get(name), tuple)}
        for name, column in (listed | event.get("table", {})).items():
            title = name.replace("_", " ") if name in listed else name
            yield f"{number}. {title}", ", ".join(to_text(None, each) for each in column)


def _rounded(value: Any) -> Any:
    """A fitted curve has far more digits than anyone reads."""
    return float(f"{value:.6g}") if isinstance(value, float) else value


def in_words(about: About, value: Any) -> str:
    unit = "%" if about.unit == "%" else ""
    if value is None or value in ((), []):
        return about.blank or "none"
    if about.kind in ("surface", "places"):
        return wording.quotes_text(value, expiries=about.kind == "surface")
    if about.kind == "correlation" and isinstance(value, list | tuple):
        return "; ".join(
            ", ".join(to_text(about, each) + unit for each in row[:at]) for at, row in enumerate(value) if at
        )
    if isinstance(value, list | tuple):
        entries = [
            f"{to_text(None, _rounded(each[0]))}: {to_text(about, _rounded(each[1]))}{unit}"
            if isinstance(each, list | tuple)
            else to_text(about, each) + unit
            for each in value[:MOST_ENTRIES]
        ]
        return ", ".join(entries) + (f", … ({len(value):,} in all)" if len(value) > MOST_ENTRIES else "")
    if about.kind in ("choice", "flag"):
        return wording.title(value) if about.kind == "choice" else "Yes" if value else "No"
    years = about.unit == "years" and isinstance(value, float)
    return to_text(about, value) + (f" year{'s' * (value != 1)}" if years else " GB" * (about.unit == "GB") + unit)


def changes(before: Case, after: Case) -> list[tuple[str, str, str]]:
    """Each field that differs: its label, and its two values."""
    found = []
    for section in SECTIONS:
        old, new = (terms(each, section, defaults=True) for each in (before, after))
        given = {*terms(before, section), *terms(after, section)}
        # Two long lists may read alike and still differ further on.
        raw = [
            {about.label: getattr(part, name) for name, about in part.abouts().items()}
            for part in (getattr(each, section) for each in (before, after))
        ]
        for label in old | new:
            abridged = any(mark in old.get(label, "") for mark in ("…", " quote", ": "))
            differs = old.get(label) != new.get(label) or (abridged and raw[0].get(label) != raw[1].get(label))
            if label in given and differs:
                found.append((label, old.get(label, "–"), new.get(label, "–")))
    return found
