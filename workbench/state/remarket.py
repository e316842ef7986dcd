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
from pricing.solving import task_of
from pricing.studies import choices
from pricing.studies.rescaling import rescaled
from workbench.state.document import Draft, case_of, compact, readable, set_field


def under_market(draft: Draft, market: Mapping[str, Any]) -> tuple[Draft, list[str]]:
    """Also returns a sentence for each other thing that had to change."""
    draft, model, notes = copy.deepcopy(draft), model_of("market", dict(market)), []
    abouts = model.abouts()
    set_field(draft, "market.model", name := next(key for key, each in MARKETS.items() if each is model))
    old, new = draft["market"], dict[str, Any](model=name)
    new |= {
        key: as_lists(abouts[key].read(value)) if key != "surface" else value
        for key, value in market.items()
        if key in abouts
    }
    # A market file need not be whole.
    required = [key for key, field in model.model_fields.items() if field.is_required() and key in old]
    draft["market"] = new = new | {key: old[key] for key in required if key not in new}
    compact(draft)
    if needs_today(_values(draft["contract"])) and "valuation_date" in old:
        if "valuation_date" not in new:
            new |= {key: old[key] for key in Today.abouts() if key in old}
        elif new["valuation_date"] != old["valuation_date"]:
            notes.append(f"The contract's dates are now counted from {date_text(new['valuation_date'])}.")
    if issubclass(model, StockMarket) and all(readable(abouts["spot"], each.get("spot")) for each in (old, new)):
        draft["contract"], note = rescaled(
            draft["contract"], *(abouts["spot"].read(each["spot"]) for each in (old, new))
        )
        notes[:0] = [note] * bool(note)
    draft, more = _with_a_method(draft)
    return draft, notes + more


def under_a_formula(draft: Draft) -> tuple[Draft, list[str]]:
    """The same spot and rates, with a local volatility to start from."""
    draft = copy.deepcopy(draft)
    set_field(draft, "market.model", "local_volatility")
    set_field(draft, "market.surface", None)
    return _with_a_method(draft)


def _with_a_method(draft: Draft) -> tuple[Draft, list[str]]:
    automatic = draft | {"method": {key: value for key, value in draft["method"].items() if key == "tolerance"}}
    if _is_refused(draft) and not _is_refused(automatic):
        return automatic, ["The method cannot price on this market, so it is now Auto."]
    return draft, []


def _values(value: Any) -> Any:
    if isinstance(value, Mapping | list):
        return [_values(each) for each in (value.values() if isinstance(value, Mapping) else value)]
    return value


def _is_refused(draft: Draft) -> bool:
    try:
        return bool(choices.refusal(task_of(case_of(draft))))
    except CaseError:
        return True
