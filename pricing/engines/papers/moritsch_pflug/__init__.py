"""Moritsch and Pflug, *Polynomial Algorithms for pricing path dependent contracts*."""
