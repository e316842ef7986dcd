"""The grid for formulas."""
