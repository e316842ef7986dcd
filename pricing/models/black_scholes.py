"""A lognormal stock, as a case gives it."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Self

from pydantic import model_validator

from pricing.case.fields import Curve, payments, percent_or_curve
from pricing.errors import fault
from pricing.models.market import StockMarket
from pricing.models.stock import Stock

Rate = Annotated[
    float | Curve,
    percent_or_curve("Rate", "The riskless rate a year, continuously compounded.", -1, 1, span=(-0.05, 0.2)),
]
DividendYield = Annotated[
    float | Curve,
    percent_or_curve("Dividend yield", "The yield a year, continuously compounded.", -1, 1, span=(0, 0.2)),
]
Dividends = Annotated[Curve, payments("Dividends", "Cash by ex-date. The spot drops by each.", blank="none")]


class BlackScholes(StockMarket):
    rare = ("dividends",)

    rate: Rate
    volatility: Annotated[
        float | Curve,
        percent_or_curve("Volatility", "The implied deviation of log returns over a year.", 0, 5, span=(0.01, 1)),
    ]
    dividend_yield: DividendYield = 0.0
    dividends: Dividends = ()

    @model_validator(mode="after")
    def _check_variance(self) -> Self:
        points = [each for each in self.volatility if each[0]] if isinstance(self.volatility, tuple) else []
        for (time, before), (later, after) in pairwise([(0.0, 0.0), *points] if any(v for _, v in points) else []):
            if after**2 * later - before**2 * time <= 1e-6 * (later - time):
                raise fault(
                    "volatility",
                    f"{after:.4%} to year {later:.4g} leaves no variance for the time after year {time:.4g}. "
                    "Raise it, or lower the point before.",
                )
        return self

    def model(self, maturity: float) -> Stock:
        return Stock.of(self, maturity)

    def unused(self, life: float) -> Iterator[tuple[str, str]]:
        if not any(cash and 0 < time <= life + 1e-10 for time, cash in self.dividends):
            yield "dividends", "none goes ex after today and by maturity"
