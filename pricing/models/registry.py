"""The markets that a case may name."""

from pricing.models.basket.market import BasketMarket
from pricing.models.black_scholes import BlackScholes
from pricing.models.market import DatedMarket
from pricing.models.short_rate import HullWhite, ShortRate, Vasicek
from pricing.models.smile.market import LocalVolatility

Market = DatedMarket
MARKETS: dict[str, type[Market]] = {
    "black_scholes": BlackScholes,
    "local_volatility": LocalVolatility,
    "basket": BasketMarket,
    "hull_white": HullWhite,
    "vasicek": Vasicek,
}

__all__ = ["MARKETS", "BlackScholes", "Market", "ShortRate"]
