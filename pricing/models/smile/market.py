"""A stock with local volatility, as a case gives it."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import model_validator

from pricing.case.fields import When, formula, percent
from pricing.case.surface import Surface, places, quotes
from pricing.errors import fault
from pricing.models.carry import CarriedMarket, Dividends, DividendYield, ForeignRate, Rate, Underlying
from pricing.models.smile.fitting import kept
from pricing.models.smile.formula import NAMES
from pricing.models.smile.local import LocalStock
from pricing.programs.parser import FormulaError, check_names

_FITTED = When(lambda market: "surface" in market, "there is no surface")
_WRITTEN = When(lambda market: "surface" not in market, "there is a surface")


class LocalVolatility(CarriedMarket):
    rare = ("dividends", "left_out", "underlying")
    volatility_field = "level"

    level: Annotated[
        float, percent("Level", "Added to the local volatility, and so to every implied one.", -5, 5, span=(-0.1, 0.2))
    ] = 0.0
    skew: Annotated[
        float,
        percent(
            "Skew",
            "About what the implied volatility at 90% of the spot gains on the money's.",
            -1,
            1,
            span=(-0.04, 0.04),
        ),
    ] = 0.0
    term: Annotated[
        float,
        percent(
            "Term slope", "About what the implied volatility gains for each year to expiry.", -1, 1, span=(-0.05, 0.05)
        ),
    ] = 0.0
    local_volatility: Annotated[
        str | None,
        formula(
            "Local volatility",
            "A formula of the spot S and the time t.",
            when=_WRITTEN,
            initial=lambda spot: f"0.14 + 0.14 / (1 + (S / {0.9 * spot:g}) ** 4)",
        ),
    ] = None
    surface: Annotated[
        Surface | None, quotes("Surface", "Implied volatilities, which it is fitted to.", when=_FITTED)
    ] = None
    left_out: Annotated[
        tuple[tuple[float, ...], ...], places("Left out", "The quotes that the fit ignores.", when=_FITTED)
    ] = ()
    rate: Rate
    dividend_yield: DividendYield = 0.0
    dividends: Dividends = ()
    underlying: Underlying = "stock"
    foreign_rate: ForeignRate = None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.local_volatility is None) == (self.surface is None):
            raise fault("local_volatility", "Give either this formula or a surface, and not both.")
        try:
            check_names(self.local_volatility or "0", list(NAMES))
        except FormulaError as error:
            raise fault("local_volatility", str(error)) from None
        if self.surface and self.left_out and not kept(self.surface, self.left_out).any():
            raise fault("left_out", "It leaves no quote to fit.")
        return self

    def model(self, maturity: float) -> LocalStock:
        source = self.surface or self.local_volatility
        assert source
        moves: dict[str, Any] = {name: getattr(self, name) for name in ("left_out", "level", "skew", "term")}
        return LocalStock(self.spot, maturity, source=source, **moves, **self.carry())

    def unused(self, life: float) -> Iterator[tuple[str, str]]:
        yield from super().unused(life)
        # A fit depends on every dividend up to the expiry that follows maturity.
        times = self.surface.table[0] if self.surface else None
        last = life if times is None else max(life, times[times >= min(life, times.max())].min())
        if not any(cash and 0 < time <= last + 1e-10 for time, cash in self.dividends):
            yield "dividends", "none goes ex after today and by maturity"
        if self.surface and self.left_out and kept(self.surface, self.left_out).all():
            yield "left_out", "no quote is at any of its places"
