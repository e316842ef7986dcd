"""Edits of a draft's assets, and what has to follow them: the correlations, the initial fixings and the formulas."""

import re
from collections.abc import Mapping, Sequence
from itertools import count
from string import ascii_uppercase
from typing import Any

from pricing.models.basket.market import NAME
from pricing.models.basket.reshaping import reordered
from workbench.state.drafts import Draft, abouts_of, asset_in_effect, complete, model_name, readable

USUAL_SPOT, USUAL_VOLATILITY = 100.0, 0.25
# Of an event, the fields that hold formulas.
_FORMULAS = ("when", "pay", "set")


def new_asset(others: Sequence[Mapping[str, Any]]) -> Draft:
    taken = {each.get("name") for each in others}
    names = (f"{letter}{number or ''}" for number in count() for letter in ascii_uppercase)
    name = next(each for each in names if each not in taken and readable(NAME, each))
    return {"name": name, "spot": USUAL_SPOT, "volatility": USUAL_VOLATILITY}


def as_asset(stock: Mapping[str, Any], name: str) -> Draft:
    """A market of one stock, without what a basket holds for all."""
    asset = asset_in_effect({**stock, "name": name})
    return {"name": name} | {field: value for field, value in asset.items() if field != "model"}


def as_stock(asset: Mapping[str, Any]) -> Draft:
    own = {name: value for name, value in asset.items() if name not in ("name", "fixings")}
    return {"volatility": USUAL_VOLATILITY} | own | {"model": model_name(asset)}


def set_asset_field(draft: Draft, number: int, name: str, value: Any) -> None:
    asset = draft["market"]["assets"][number - 1]
    before = dict(asset)
    if name in ("surface", "local_volatility"):
        # Emptying either leaves it a smile still.
        asset["model"] = model_name(asset)
    if value is None:
        asset.pop(name, None)
    else:
        asset[name] = value
    if name == "model" and value == "black_scholes":
        asset.setdefault("volatility", USUAL_VOLATILITY)
    complete(asset, abouts_of(asset), asset.get("spot"), None if name == "model" else before)


def set_assets(draft: Draft, assets: list[Draft]) -> None:
    market, contract = draft["market"], draft["contract"]
    old, new = ([each.get("name", "") for each in group] for group in (market.get("assets", ()), assets))
    market["assets"] = assets
    changed = [pair for pair in zip(old, new, strict=False) if pair[0] != pair[1]]
    if len(old) == len(new) and len(changed) <= 1:
        # A formula that reads the new name already would then confuse the two.
        taken = (*old, *contract.get("parameters", ()), *contract.get("state", ()))
        if changed and "events" in contract and readable(NAME, changed[0][1]) and changed[0][1] not in taken:
            contract |= renamed(contract, *changed[0])
        return
    unclaimed: list[Any] = list(old)
    places: list[int | None] = []
    for name in new:
        places.append(place := unclaimed.index(name) if name in unclaimed else None)
        if place is not None:
            unclaimed[place] = None
    if isinstance(matrix := market.get("correlation"), list) and len(matrix) == len(old):
        market["correlation"] = reordered(matrix, places)
    if isinstance(firsts := contract.get("initial"), list) and len(firsts) == len(old):
        contract["initial"] = [
            asset.get("spot", USUAL_SPOT) if place is None else firsts[place]
            for asset, place in zip(assets, places, strict=True)
        ]


def renamed(contract: Mapping[str, Any], old: str, new: str) -> Draft:
    """A contract of events, with one observable read in place of another."""

    def within(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: within(each) for name, each in value.items()}
        return re.sub(rf"(?<![\w.]){re.escape(old)}(?![\w(])", new, value) if old and isinstance(value, str) else value

    events = [each | {name: within(each[name]) for name in _FORMULAS if name in each} for each in contract["events"]]
    return {**contract, "events": events} | ({"state": within(contract["state"])} if "state" in contract else {})
