"""A case as the form holds it: perhaps unfinished, and with fields that do not apply just now."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pricing
from pricing.case.fields import About
from pricing.case.reading import FAMILIES, SECTIONS, model_of
from pricing.case.surface import read_surface
from pricing.models.basket.market import asset_abouts, model_of_asset
from pricing.models.smile.market import LocalVolatility
from pricing.solving import task_of
from pricing.studies import choices

Draft = dict[str, Any]

# Where a draft keeps what a change of type or model has put away. Recovered work holds this name.
SHELF = "the other underlying"


def readable(about: About, value: Any) -> bool:
    try:
        about.read(value)
    except ValueError:
        return False
    return True


def model_name(asset: Mapping[str, Any]) -> str:
    """An asset's model. One that names it may keep the fields of the other model too."""
    return asset.get("model") or ("local_volatility" if model_of_asset(asset) is LocalVolatility else "black_scholes")


def abouts_of(asset: Mapping[str, Any]) -> dict[str, About]:
    return asset_abouts({"model": model_name(asset)})


def asset_in_effect(asset: Mapping[str, Any]) -> Draft:
    abouts = abouts_of(asset)
    return {
        name: value for name, value in asset.items() if name == "model" or (name in abouts and abouts[name].when(asset))
    }


def in_effect(draft: Draft) -> Draft:
    """The draft without the fields that the form keeps only for when they apply again."""
    mapping = {name: value for name, value in draft.items() if name != SHELF}
    for section in SECTIONS:
        fields = draft[section]
        abouts = model_of(section, fields).abouts()
        mapping[section] = {
            name: value
            for name, value in fields.items()
            if name in FAMILIES.get(section, ())[:1]
            # An unused setting of the method does no harm, and so is saved too.
            or (
                name in abouts
                and (abouts[name].when(fields) or (section == "method" and readable(abouts[name], value)))
            )
        }
    if assets := mapping["market"].get("assets"):
        mapping["market"]["assets"] = list(map(asset_in_effect, assets))
    return mapping


def case_of(draft: Draft) -> pricing.Case:
    case = pricing.load(in_effect(draft))
    # The form hides those settings, and keeps them only for when their algorithm is chosen again.
    return replace(case, _unused=tuple(each for each in case._unused if not each.field.startswith("method.")))


def is_refused(draft: Draft) -> bool:
    try:
        return bool(choices.refusal(task_of(case_of(draft))))
    except pricing.CaseError:
        return True


def automatic(method: Mapping[str, Any]) -> Draft:
    return {name: value for name, value in method.items() if name == "tolerance"}


def compact(draft: Draft) -> Draft:
    """Turn the draft's quotes into `Surface`s, in place. Those are never copied, so thousands do not slow an edit."""
    for market in (draft["market"], *draft.get(SHELF, {}).get("markets", {}).values()):
        for stock in (market, *market.get("assets", ())):
            with suppress(KeyError, ValueError):
                stock["surface"] = read_surface(stock["surface"])
    return draft


def complete(fields: Draft, abouts: Mapping[str, About], spot: Any, before: Draft | None = None) -> None:
    """Give a starting value to each field that needs one.

    Given the fields from `before` an edit, it fills only those that the edit has brought in: one that the user has
    emptied, or is still typing, is left alone.
    """
    for name, about in abouts.items():
        if (
            about.initial
            and (before is None or not about.when(before))
            and about.when(fields)
            and (name not in fields or not readable(about, fields[name]))
        ):
            value = about.initial(spot if isinstance(spot, float) and spot > 0 else 100.0)
            fields[name] = float(f"{value:.6g}") if isinstance(value, float) else value


def values_in(value: Any) -> Any:
    """A value with its tables as lists, and without their `name` entries, which are only labels."""
    if isinstance(value, Mapping):
        return [values_in(each) for name, each in value.items() if name != "name"]
    return list(map(values_in, value)) if isinstance(value, list) else value
