"""Backward induction over a lattice. The sweeps differ in which states they keep at a node."""
