"""Dai, *Pricing Path-Dependent Derivatives*."""
