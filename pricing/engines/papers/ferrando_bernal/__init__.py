"""Ferrando and Bernal's localized Monte Carlo algorithms."""
