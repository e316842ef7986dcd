"""Models of the underlying."""

from pricing.markets.black_scholes import BlackScholes

MARKETS = {"black_scholes": BlackScholes}

__all__ = ["MARKETS", "BlackScholes"]
