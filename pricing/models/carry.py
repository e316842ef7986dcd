"""What it costs to hold an underlying, as a case gives it: the fields that all markets of one spot share."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import model_validator

from pricing.case.fields import Curve, Draft, When, choice, payments, percent_or_curve
from pricing.case.values import spelling
from pricing.errors import fault
from pricing.models import curves
from pricing.models.market import StockMarket


def kind_of(market: Draft) -> str:
    """The kind of underlying: stock, future or currency. A foreign rate alone says that it is a currency."""
    return spelling(str(market.get("underlying", "currency" if "foreign_rate" in market else "stock")))


Rate = Annotated[
    float | Curve,
    percent_or_curve("Rate", "The riskless rate a year, continuously compounded.", -1, 1, span=(-0.05, 0.2)),
]
_PAYS = When(
    lambda market: kind_of(market) != "future" and "foreign_rate" not in market,
    "a future has no carry, and a currency earns its foreign_rate",
)
DividendYield = Annotated[
    float | Curve,
    percent_or_curve("Dividend yield", "The yield a year, continuously compounded.", -1, 1, span=(0, 0.2), when=_PAYS),
]
_OF_A_STOCK = When(lambda market: kind_of(market) == "stock", "only a stock pays them")
Dividends = Annotated[
    Curve, payments("Dividends", "Cash by ex-date. The spot drops by each.", blank="none", when=_OF_A_STOCK)
]
Underlying = Annotated[
    str,
    choice(
        "Underlying",
        "What the spot is the price of. A future has no carry, and a currency earns its foreign rate.",
        "stock",
        "future",
        "currency",
    ),
]
ForeignRate = Annotated[
    float | Curve | None,
    percent_or_curve(
        "Foreign rate",
        "The riskless rate of the currency that the spot is the price of.",
        -1,
        1,
        span=(-0.05, 0.2),
        when=When(lambda market: kind_of(market) == "currency", "the underlying is no currency"),
        initial=lambda _: 0.02,
    ),
]


class CarriedMarket(StockMarket):
    """A market of one spot with a cost of carry.

    Subclasses have a `rate`, a `dividend_yield`, `dividends`, an `underlying` and a `foreign_rate`.
    """

    @model_validator(mode="after")
    def _check_carry(self) -> Self:
        if {"foreign_rate", "dividend_yield"} <= self.model_fields_set and vars(self)["dividend_yield"]:
            raise fault("dividend_yield", "A currency earns its foreign_rate, which is given too. Remove one of them.")
        return self

    def unused(self, life: float) -> Iterator[tuple[str, str]]:
        fields = vars(self)
        if fields["underlying"] == "currency" and fields["foreign_rate"] is None and not fields["dividends"]:
            yield "underlying", "a currency with no foreign_rate is priced as a stock"

    def carry(self) -> dict[str, Any]:
        """The rates, yields and dividends, as the fields of a model."""
        fields = vars(self)
        kind, rates = kind_of({name: fields[name] for name in self.model_fields_set}), curves.flattened(fields["rate"])
        foreign = fields["foreign_rate"] if kind == "currency" else None
        own = fields["dividend_yield"] if fields["foreign_rate"] is None else 0.0
        return {
            "rates": rates,
            "yields": rates if kind == "future" else curves.flattened(own if foreign is None else foreign),
            "dividends": fields["dividends"] if kind == "stock" else (),
            "future": kind == "future",
        }
