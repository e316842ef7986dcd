"""From a file of option quotes to a market: local volatility, or Hull-White's."""

from pricing.quotes.fx import DELTAS
from pricing.quotes.layouts import looks_like_quotes
from pricing.quotes.market import fit
from pricing.quotes.par import zero_rates
from pricing.quotes.rate_options import fit_hull_white
from pricing.quotes.records import Remark
from pricing.quotes.result import Fit

__all__ = ["DELTAS", "Fit", "Remark", "fit", "fit_hull_white", "looks_like_quotes", "zero_rates"]
