"""A lognormal stock, as a case gives it."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Self

from pydantic import model_validator

from pricing.case.fields import Curve, When, payments, percent_or_curve, time
from pricing.errors import fault
from pricing.models import curves
from pricing.models.carry import CarriedMarket, Dividends, DividendYield, ForeignRate, Rate, Underlying, kind_of
from pricing.models.stock import Stock


class BlackScholes(CarriedMarket):
    rare = ("dividends", "underlying", "spot_date")

    rate: Rate
    volatility: Annotated[
        float | Curve,
        percent_or_curve("Volatility", "The implied deviation of log returns over a year.", 0, 5, span=(0.01, 1)),
    ]
    dividend_yield: DividendYield = 0.0
    dividends: Dividends = ()
    underlying: Underlying = "stock"
    foreign_rate: ForeignRate = None
    futures: Annotated[
        Curve,
        payments(
            "Futures",
            "Each future's last day and its price today. The underlying is the nearest, and then rolls to the next.",
            blank="one future",
            when=When(lambda market: kind_of(market) == "future", "the underlying is no future"),
        ),
    ] = ()
    spot_date: Annotated[
        float | None,
        time("Spot date", "When a deal at today's spot settles. The forward runs from then to paid_at.", blank="today"),
    ] = None

    @model_validator(mode="after")
    def _check_variance(self) -> Self:
        points = [each for each in self.volatility if each[0]] if isinstance(self.volatility, tuple) else []
        for (start, before), (later, after) in pairwise([(0.0, 0.0), *points] if any(v for _, v in points) else []):
            if after**2 * later - before**2 * start <= 1e-6 * (later - start):
                raise fault(
                    "volatility",
                    f"{after:.4%} to year {later:.4g} leaves no variance for the time after year {start:.4g}. "
                    "Raise it, or lower the point before.",
                )
        if any(not price for _, price in self.futures):
            raise fault("futures", "Each price must be above 0.")
        return self

    def model(self, maturity: float) -> Stock:
        futures = self.futures if self.underlying == "future" else ()
        if futures and futures[-1][0] < maturity - 1e-9:
            raise fault("market.futures", "The last future expires before the contract does. Add the next one.")
        rolls = tuple((expiry, math.log(later / price)) for (expiry, price), (_, later) in pairwise(futures))
        front = futures[0][1] if futures else None
        volatilities = curves.flattened(self.volatility)
        terms = {"rolls": rolls, "front": front, "spot_date": self.spot_date, **self.carry()}
        stock = Stock(self.spot, maturity, volatilities=volatilities, **terms)
        return stock.rolled(0.0) if stock.dividends or rolls else stock

    def unused(self, life: float) -> Iterator[tuple[str, str]]:
        yield from super().unused(life)
        if not any(cash and 0 < ex <= life + 1e-10 for ex, cash in self.dividends):
            yield "dividends", "none goes ex after today and by maturity"
        if self.futures and self.futures[0][0] >= life:
            yield "futures", "none expires before maturity"
