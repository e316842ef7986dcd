"""Backward induction for any program on one factor: a forward shooting grid that finds its own states.

`states` lays out the values of each state variable, and `arrival` applies a date's events to a table of them. They are
joined by a step back in time, which is Gaussian for the model's own price (`limit`) and a tree's for a lattice that the
user fixes (`tree`).
"""
