"""Nodes, probabilities and discounts."""
