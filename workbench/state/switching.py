"""A draft's change of contract type or of model.

Types share names such as strike, kind and coupon, but not their meanings, and so do stocks and rates. So each has a
sheet of fields of its own, which waits on the draft's shelf while another is in use.
"""

import copy
from collections.abc import Mapping
from typing import Any

from pricing.case.reading import model_of
from pricing.contracts import CONTRACTS
from pricing.contracts.option import Option
from pricing.models.basket.market import BasketMarket
from pricing.models.market import StockMarket, Today
from pricing.models.registry import MARKETS
from pricing.studies.events import CUSTOM_TOLERANCE
from workbench.state.baskets import as_asset, as_stock, new_asset, renamed
from workbench.state.drafts import SHELF, Draft, automatic, complete, is_refused, readable

STOCK, BASKET, RATES = "stock", "basket", "rates"
FRESH_STOCK: Draft = {
    "contract": {"type": "vanilla", "right": "call", "strike": 100.0, "maturity": 1.0},
    "market": {"model": "black_scholes", "spot": 100.0, "rate": 0.05, "volatility": 0.2},
    "method": {},
}
# By underlying, in the order in which they are tried for a contract.
_FIRST_MODELS = {STOCK: "black_scholes", BASKET: "basket", RATES: "hull_white"}
_FIRST_TYPES = {STOCK: "vanilla", BASKET: "structured_note", RATES: "rate_note"}
# A type that is chosen for the first time starts from these, where they are in the same unit.
_COMMON_TERMS = ("maturity", "right", "strike", "lower", "upper", "payout", "exercise", "exercise_times")
# One stock and a basket have these in common.
_COMMON_MARKET = ("rate", *Today.model_fields)
# A note's terms suit any underlying, but for these.
_PAST = ("initial", "fixings")


def underlying_of(market: Mapping[str, Any]) -> str:
    model = model_of("market", market)
    return STOCK if issubclass(model, StockMarket) else BASKET if issubclass(model, BasketMarket) else RATES


def switch_type(draft: Draft, kind: str) -> None:
    """Change the contract's type. The market follows if it cannot price that, or is an unedited stand-in."""
    now, shelf = underlying_of(draft["market"]), draft.setdefault(SHELF, {})
    if kind == draft["contract"]["type"]:
        return
    back = shelf["left"] if shelf.get("stand-in") == draft["market"] else None
    wanted = next(each for each in (back, now, *_FIRST_MODELS) if each and _suits(draft, kind, each))
    _switch(draft, kind, wanted, None)
    if wanted not in (now, back):
        shelf |= {"stand-in": copy.deepcopy(draft["market"]), "left": now}
    elif wanted == back or not back:
        shelf.pop("stand-in", None)


def switch_model(draft: Draft, model: str) -> None:
    """Change the market's model. The contract follows if that cannot price it, or if it is an unedited stand-in."""
    if (underlying := underlying_of({"model": model})) == underlying_of(draft["market"]):
        _set_model(draft["market"], model)
        return
    now, shelf = draft["contract"]["type"], draft.setdefault(SHELF, {})
    last, stands_in = shelf.get("types", {}).get(underlying), shelf.pop("stand-in", None) == draft["contract"]
    kinds = (*((last, now) if stands_in else (now, last)), _FIRST_TYPES[underlying])
    _switch(draft, wanted := next(each for each in kinds if _suits(draft, each, underlying)), underlying, model)
    if wanted != now:
        shelf["stand-in"] = copy.deepcopy(draft["contract"])


def put_away(draft: Draft) -> None:
    """Shelve the contract, which another is about to replace."""
    shelf, contract, underlying = draft.setdefault(SHELF, {}), dict(draft["contract"]), underlying_of(draft["market"])
    for name in ("contracts", "markets", "methods", "types", "pasts", "refused"):
        shelf.setdefault(name, {})
    shelf["contracts"][_sheet(contract["type"], underlying)] = contract
    shelf["types"][underlying] = contract["type"]
    if "initial" in CONTRACTS[contract["type"]].model_fields:
        shelf["pasts"][underlying] = {name: contract.pop(name) for name in _PAST if name in contract}


def follow_start(draft: Draft) -> None:
    """Drop an initial fixing that was guessed from today's spot, once the note starts on another day."""
    contract, guess = draft["contract"], draft.get(SHELF, {}).get("guessed")
    if guess and contract.get("initial") == guess and contract["start_date"] != draft["market"].get("valuation_date"):
        del contract["initial"]


def _suits(draft: Draft, kind: str | None, underlying: str) -> bool:
    if kind == "custom" and underlying == RATES:
        # Five formulas read S, and events any market.
        in_use = draft["contract"]["type"] == kind and underlying_of(draft["market"]) != BASKET
        return "events" in (draft["contract"] if in_use else draft[SHELF].get("contracts", {}).get(kind, {}))
    return kind in CONTRACTS and issubclass(MARKETS[_FIRST_MODELS[underlying]], CONTRACTS[kind].market)


def _sheet(kind: str, underlying: str) -> str:
    """The name of a type's sheet. Options on a stock share one, so that they can be compared on the same terms."""
    if issubclass(CONTRACTS[kind], Option) and CONTRACTS[kind].market is StockMarket:
        return "options"
    return "custom on a basket" if (kind, underlying) == ("custom", BASKET) else kind


def _switch(draft: Draft, kind: str, underlying: str, model: str | None) -> None:
    shelf, contract, before = draft[SHELF], draft["contract"], underlying_of(draft["market"])
    was_rough = contract["type"] == "custom" or before == BASKET
    put_away(draft)
    method_is_new = underlying != before and underlying not in shelf["methods"]
    if underlying != before:
        shelf["markets"][before], shelf["methods"][before] = draft["market"], draft["method"]
        draft["market"], draft["method"] = _market(draft, before, underlying), shelf["methods"].pop(underlying, {})
    if model:
        _set_model(draft["market"], model)
    draft["contract"] = _contract(draft, kind, before, underlying)
    is_rough = kind == "custom" or underlying == BASKET
    if is_rough and (method_is_new or (underlying == before and not was_rough)):
        draft["method"].setdefault("tolerance", CUSTOM_TOLERANCE)
    elif was_rough and not is_rough and underlying == before and draft["method"].get("tolerance") == CUSTOM_TOLERANCE:
        del draft["method"]["tolerance"]
    _find_a_method(draft, underlying)


def _set_model(market: Draft, model: str) -> None:
    if model != market.get("model"):
        market["model"] = model
        if model == "black_scholes":
            market.setdefault("volatility", FRESH_STOCK["market"]["volatility"])
        complete(market, MARKETS[model].abouts(), market.get("spot"))


def _market(draft: Draft, before: str, underlying: str) -> Draft:
    """The underlying's market, from the shelf. A first basket holds the stock, and a first stock is asset 1."""
    markets = draft[SHELF]["markets"]
    old, market = markets[before], markets.pop(underlying, None)
    if market is None:
        stock, market = markets.get(STOCK, FRESH_STOCK["market"]), {"model": _FIRST_MODELS[underlying]}
        if underlying == BASKET:
            market |= {"rate": stock.get("rate"), "assets": (assets := [copy.deepcopy(as_asset(stock, "A"))])}
            assets.append(new_asset(assets))
            assets.append(new_asset(assets))
        elif underlying == STOCK:
            market = copy.deepcopy(as_stock(old["assets"][0]) if before == BASKET else stock)
        complete(market, model_of("market", market).abouts(), None)
    if RATES not in (before, underlying):
        market = {name: value for name, value in market.items() if name not in _COMMON_MARKET}
        market |= {name: copy.deepcopy(old[name]) for name in _COMMON_MARKET if name in old}
    elif "valuation_date" not in market:
        market |= {name: copy.deepcopy(old[name]) for name in Today.model_fields if name in old}
    return market


def _contract(draft: Draft, kind: str, before: str, underlying: str) -> Draft:
    shelf, old, market, abouts = draft[SHELF], draft["contract"], draft["market"], CONTRACTS[kind].abouts()
    fields = shelf["contracts"].pop(_sheet(kind, underlying), None)
    if fields is None:
        fields = {"type": kind}
        if RATES not in (before, underlying):
            fields |= _common_terms(old, kind)
        if (kind, underlying) == ("custom", BASKET):
            fields = _on_a_basket(old if "events" in old else fields, market["assets"])
        complete(fields, abouts, market.get("spot"))
    elif fields["type"] != kind:
        fields["type"] = kind
        _reread(fields, shelf.setdefault("unread", {}), market.get("spot"))
    if "initial" in abouts:
        past = shelf["pasts"].pop(underlying, None)
        # With no initial fixing it would be struck afresh at each spot. A basket's slider moves from its table's spots.
        if past is None and isinstance(market.get("spot"), float) and "start_date" not in fields:
            past, shelf["guessed"] = {"initial": [market["spot"]]}, [market["spot"]]
        fields |= past or {}
    return fields


def _reread(fields: Draft, waiting: Draft, spot: Any) -> None:
    """Set aside what this option cannot read, such as a floating strike, and bring back what it can, if unedited."""
    abouts = CONTRACTS[fields["type"]].abouts()
    for name, (value, stand_in) in list(waiting.items()):
        if name in abouts and readable(abouts[name], value):
            fields |= {name: value} if fields.get(name) == stand_in else {}
            del waiting[name]
    unread = {name: fields.pop(name) for name in abouts if name in fields and not readable(abouts[name], fields[name])}
    complete(fields, abouts, spot)
    waiting |= {name: [value, fields.get(name)] for name, value in unread.items()}


def _common_terms(old: Draft, kind: str) -> Draft:
    theirs, ours = CONTRACTS[old["type"]].abouts(), CONTRACTS[kind].abouts()
    return {
        name: copy.deepcopy(old[name])
        for name in _COMMON_TERMS
        if name in old.keys() & theirs.keys() & ours.keys()
        and theirs[name].unit == ours[name].unit
        and readable(ours[name], old[name])
    }


def _on_a_basket(contract: Draft, assets: list[Draft]) -> Draft:
    """A custom contract for a basket. Events that read S read the first asset; with none, it is a worst-of call."""
    if "events" in contract:
        return renamed(copy.deepcopy(contract), "S", assets[0].get("name", "A"))
    parts = [f"{each.get('name')} / {each.get('spot')}".removesuffix(".0") for each in assets]
    worst = f"min({', '.join(parts)})" if parts[1:] else parts[0]
    event = {"name": "Worst-of call", "on": "maturity", "pay": f"100 * max({worst} - 1, 0)"}
    return {"type": "custom", "maturity": contract.get("maturity", 1.0), "events": [event]}


def _find_a_method(draft: Draft, underlying: str) -> None:
    """Replace a method that cannot price the new contract by Auto, until a contract comes that it can price."""
    refused, method = draft[SHELF]["refused"], draft["method"]
    if method == automatic(method):
        if underlying in refused and not is_refused(draft | {"method": refused[underlying] | method}):
            draft["method"] = refused.pop(underlying) | method
    elif is_refused(draft) and not is_refused(draft | {"method": automatic(method)}):
        refused[underlying] = {name: value for name, value in method.items() if name != "tolerance"}
        draft["method"] = automatic(method)
