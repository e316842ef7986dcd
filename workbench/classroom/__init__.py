"""The views for teaching: stepping through a lattice, drawing a path, and lessons."""
