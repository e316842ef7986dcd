"""How the headline names the place of a fault."""

import pytest

from workbench.wording import place_text


@pytest.mark.parametrize(
    "field, text",
    [
        ("market.assets.2.spot", "asset 2, spot"),
        ("market.assets", "assets"),
        ("contract.events.2.when", "event 2, when"),
        ("contract.events", "events"),
        ("market.dividend_yield", "dividend yield"),
    ],
)
def test_a_numbered_place_is_named_for_its_list(field, text):
    assert place_text(field) == text
