"""A draft with another market under its contract."""

import copy
from collections.abc import Mapping
from typing import Any

from pricing import CaseError
from pricing.case.dates import needs_today
from pricing.case.reading import model_of
from pricing.case.section import as_lists
from pricing.case.spelling import date_text
from pricing.models.market import StockMarket, Today
from pricing.models.registry import MARKETS
from pricing.studies.rescaling import rescaled
from workbench import wording
from workbench.state.baskets import as_asset, set_assets
from workbench.state.document import set_field
from workbench.state.drafts import Draft, automatic, compact, is_refused, readable, values_in


def under_market(draft: Draft, market: Mapping[str, Any]) -> tuple[Draft, list[str]]:
    """The draft on another market, and a sentence for each other thing that had to change."""
    draft, model, notes = copy.deepcopy(draft), model_of("market", dict(market)), []
    abouts = model.abouts()
    kind = draft["contract"]["type"]
    set_field(draft, "market.model", name := next(key for key, each in MARKETS.items() if each is model))
    old, new = draft["market"], dict[str, Any](model=name)
    new |= _read(market)
    if draft["contract"]["type"] != kind:
        notes.append(f"The contract is now a {wording.title(draft['contract']['type']).lower()}, to suit this market.")
    if "assets" in new:
        set_assets(draft, new["assets"])
    # A market file need not be whole.
    required = [key for key, field in model.model_fields.items() if field.is_required() and key in old]
    draft["market"] = new = new | {key: old[key] for key in required if key not in new}
    compact(draft)
    if needs_today(values_in(draft["contract"])) and "valuation_date" in old:
        if "valuation_date" not in new:
            new |= {key: old[key] for key in Today.abouts() if key in old}
        elif new["valuation_date"] != old["valuation_date"]:
            notes.append(f"The contract's dates are now counted from {date_text(new['valuation_date'])}.")
    if issubclass(model, StockMarket) and all(readable(abouts["spot"], each.get("spot")) for each in (old, new)):
        before, after = (abouts["spot"].read(each["spot"]) for each in (old, new))
        draft["contract"], note = _rescaled(draft["contract"], before, after)
        notes[:0] = [note] * bool(note)
    draft, more = _with_a_method(draft)
    return draft, notes + more


def with_asset_from(draft: Draft, number: int, market: Mapping[str, Any]) -> tuple[Draft, list[str]]:
    """The draft with one asset given a stock's spot, carry and volatility. The asset keeps its name and fixings."""
    if not issubclass(model_of("market", dict(market)), StockMarket):
        raise CaseError("It is not the market of one stock.")
    draft, given = copy.deepcopy(draft), _read(market) | {"model": market.get("model", "black_scholes")}
    basket = draft["market"]
    if number > len(basket.get("assets", ())):
        raise CaseError("The case no longer has that asset.")
    old = basket["assets"][number - 1]
    asset = as_asset(given, name := old.get("name", ""))
    kept = ("spot", "fixings", *["volatility"] * (given["model"] == "black_scholes"))
    basket["assets"][number - 1] = asset | {key: old[key] for key in kept if key in old and key not in asset}
    notes = [f"{name} now has that market's {'volatility' if 'volatility' in asset else 'smile'}."]
    if "valuation_date" in given and "valuation_date" not in basket:
        basket |= {key: given[key] for key in Today.abouts() if key in given}
    elif "valuation_date" in given and given["valuation_date"] != basket["valuation_date"]:
        notes.append(f"It is of {date_text(given['valuation_date'])}, which is not the basket's valuation date.")
    if given.get("rate", basket.get("rate")) != basket.get("rate"):
        notes.append("The basket keeps its own rate, so the forwards differ from that market's.")
    return compact(draft), notes


def under_a_formula(draft: Draft) -> tuple[Draft, list[str]]:
    """The draft on the same spot and rates, with a local volatility to start from."""
    draft = copy.deepcopy(draft)
    set_field(draft, "market.model", "local_volatility")
    set_field(draft, "market.surface", None)
    return _with_a_method(draft)


def _read(market: Mapping[str, Any]) -> Draft:
    """A file's fields, as the form holds them."""
    abouts = model_of("market", dict(market)).abouts()
    return {
        key: as_lists(abouts[key].read(value)) if key != "surface" else value
        for key, value in market.items()
        if key in abouts
    }


def _rescaled(terms: Draft, before: float, after: float) -> tuple[Draft, str]:
    """The terms moved to a new spot. A note's levels are percentages, so only its initial fixing moves."""
    if "initial" not in model_of("contract", terms).model_fields:
        return rescaled(terms, before, after)
    if terms.get("initial") != [before] or before == after or "fixings" in terms:
        return terms, ""
    return terms | {"initial": [after]}, f"The initial fixing was the spot, and so is now {after:,.6g}."


def _with_a_method(draft: Draft) -> tuple[Draft, list[str]]:
    by_auto = draft | {"method": automatic(draft["method"])}
    if is_refused(draft) and not is_refused(by_auto):
        return by_auto, ["The method cannot price on this market, so it is now Auto."]
    return draft, []
