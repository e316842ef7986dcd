"""Local volatility: a stock whose volatility depends on its price and on the time, given by a formula or fitted."""
