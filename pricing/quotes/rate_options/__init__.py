"""From a file of cap and swaption quotes to Hull-White's volatility."""

from pricing.quotes.rate_options.conventions import CONVENTIONS
from pricing.quotes.rate_options.fitting import fit_hull_white
from pricing.quotes.rate_options.reading import looks_like_rate_options
from pricing.quotes.rate_options.result import RateFit

__all__ = ["CONVENTIONS", "RateFit", "fit_hull_white", "looks_like_rate_options"]
