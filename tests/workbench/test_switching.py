"""A change of type or model prices at once, loses nothing, and puts no value where it means another thing."""

import copy
import json
from datetime import date
from itertools import permutations

import pytest

import pricing
from pricing.contracts import CONTRACTS
from pricing.models.registry import MARKETS
from workbench.state.document import FRESH_STOCK, Document
from workbench.state.drafts import in_effect, is_refused
from workbench.state.remarket import under_market

ASSETS = [{"name": "X", "spot": 40.0, "volatility": 0.3}, {"name": "Y", "spot": 7.0, "volatility": 0.2}]


@pytest.fixture
def document(qapp):
    return Document(pricing.load(FRESH_STOCK), None)


def edit(document, *edits):
    for field, value in edits:
        document.edit(field, value)
    return copy.deepcopy(in_effect(document.draft))


@pytest.mark.parametrize("first", CONTRACTS)
def test_any_type_leads_to_any_other_and_back(document, first):
    before = edit(document, ("contract.type", first))
    for other in CONTRACTS:
        assert edit(document, ("contract.type", other))["contract"]["type"] == other
        assert not is_refused(document.draft), other
        assert edit(document, ("contract.type", first)) == before, other


@pytest.mark.parametrize("kind", ["asian", "structured_note", "custom", "swaption"])
def test_any_model_leads_to_any_other_and_back(document, kind):
    for first, other in permutations(MARKETS, 2):
        before = edit(document, ("contract.type", kind), ("market.model", first))
        assert edit(document, ("market.model", other))["market"]["model"] == other
        assert not is_refused(document.draft), (first, other)
        assert edit(document, ("market.model", first)) == before, (first, other)
    assert json.loads(json.dumps(document.draft)) == document.draft


def test_a_name_that_two_types_share_does_not_carry_its_value(document):
    edit(document, ("market.spot", 1.2), ("contract.strike", 1.25), ("contract.maturity", 2.0))
    edit(document, ("contract.type", "parisian"), ("contract.observations", 24), ("contract.count", "cumulative"))
    note = edit(document, ("contract.type", "structured_note"))["contract"]
    assert "strike" not in note and (note["maturity"], note["observations"], note["initial"]) == (2, 4, [1.2])
    bond = edit(document, ("contract.type", "convertible"), ("contract.call_price", 100.0), ("contract.trigger", 2.0))
    assert not bond["contract"].keys() & {"count", "window", "coupon_rate", "observations"}
    assert edit(document, ("contract.type", "vanilla"))["contract"]["strike"] == 1.25


def test_an_emptied_field_stays_empty_and_a_floating_strike_waits(document):
    touch = edit(document, ("contract.type", "touch"), ("contract.upper", None))
    asian = edit(document, ("contract.type", "asian"), ("contract.strike", "floating"))
    assert edit(document, ("contract.type", "vanilla"))["contract"]["strike"] == 100
    assert edit(document, ("contract.type", "asian")) == asian
    assert edit(document, ("contract.type", "touch")) == touch


def test_a_method_that_cannot_price_a_type_waits_for_one_that_it_can(document):
    before = edit(
        document, ("contract.type", "asian"), ("contract.observations", 12), ("method.algorithm", "hull_white")
    )
    assert edit(document, ("contract.type", "structured_note"))["method"] == {}
    assert edit(document, ("contract.type", "asian")) == before


def test_a_contract_on_one_stock_takes_the_first_asset_and_the_basket_waits(qapp):
    note = {"type": "structured_note", "maturity": 1.0, "observations": 4, "initial": [41.0, 8.0]}
    market = {"model": "basket", "rate": 0.02, "correlation": 0.4, "assets": ASSETS}
    document = Document(pricing.load({"contract": note, "market": market}), None)
    before, call = edit(document), edit(document, ("contract.type", "vanilla"))
    assert call["market"] == {"model": "black_scholes", "spot": 40, "volatility": 0.3, "rate": 0.02}
    assert call["contract"]["strike"] == 40
    assert edit(document, ("contract.type", "structured_note")) == before


def test_a_note_keeps_its_terms_on_a_basket_and_its_initial_fixing_for_the_stock(document):
    edit(document, ("contract.type", "structured_note"), ("contract.initial", [90.0]))
    on_basket = edit(document, ("market.model", "basket"), ("contract.coupon_rate", 0.1))
    assert "initial" not in on_basket["contract"] and on_basket["method"] == {"tolerance": 1e-3}
    back = edit(document, ("market.model", "black_scholes"))
    assert (back["contract"]["initial"], back["contract"]["coupon_rate"], back["method"]) == ([90], 0.1, {})


def test_todays_spot_is_not_kept_as_the_fixing_of_another_day(document):
    edit(document, ("contract.type", "structured_note"), ("market.valuation_date", date(2026, 12, 21)))
    assert "initial" not in edit(document, ("contract.start_date", date(2027, 1, 15)))["contract"]
    typed = edit(document, ("contract.initial", [100.0]), ("contract.start_date", date(2026, 11, 16)))
    assert typed["contract"]["initial"] == [100]


def test_another_market_never_rescales_a_percentage(document):
    edit(document, ("contract.type", "structured_note"), ("contract.strike", 0.9))
    draft, _ = under_market(document.draft, {"spot": 400, "rate": 0.02, "volatility": 0.2})
    assert (draft["contract"]["strike"], draft["contract"]["initial"]) == (0.9, [400])


def test_events_follow_their_stock_into_a_basket_and_through_a_new_name(document):
    edit(document, ("contract.type", "custom"))
    document.take_preset(dict(CONTRACTS["custom"].presets)["Snowball"])
    market = edit(document, ("market.model", "basket"))["market"]
    assert list(document.observables) == ["A", "B", "C"] and not is_refused(document.draft)
    renamed = edit(document, ("market.assets", [market["assets"][0] | {"name": "ACME"}, *market["assets"][1:]]))
    assert renamed["contract"]["events"][0]["when"] == "ACME <= knock_in" and not is_refused(document.draft)


@pytest.mark.parametrize(
    "kind, model", [("structured_note", "basket"), ("callable_bond", "hull_white"), ("custom", "basket")]
)
def test_a_preset_leaves_nothing_of_the_one_before(document, kind, model):
    edit(document, ("contract.type", kind), ("market.model", model), ("contract.type", kind))
    seen, presets = {}, CONTRACTS[kind].presets
    for name, terms in (*presets, *reversed(presets)):
        document.take_preset(terms)
        assert not is_refused(document.draft), name
        assert seen.setdefault(name, document.case().contract) == document.case().contract, name
