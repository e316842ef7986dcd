"""Backward inductions for an average, an extreme or a counter. The forward shooting grids are among them."""
