"""How much of a contract is held, so that its price can be given as money."""

import re
from typing import Annotated, Any

from pricing.case.fields import LARGEST_AMOUNT, About, number
from pricing.case.section import Section
from pricing.case.values import shown


def _read_currency(value: Any) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"[^\d\s]{1,6}", value.strip()):
        raise ValueError(f"{shown(value)} is no currency. Give its code or its sign, such as EUR.")
    return value.strip()


class Position(Section):
    rare = ("notional", "currency")

    notional: Annotated[
        float | None,
        number(
            "Position",
            "The notional that is held, negative if short. An option's is its strike times its number.",
            -LARGEST_AMOUNT,
            LARGEST_AMOUNT,
            blank="notional",
        ),
    ] = None
    currency: Annotated[
        str, About("name", "Currency", "What the value is labelled with.", _read_currency, blank="none")
    ] = ""
