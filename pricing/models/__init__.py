"""How the market moves: one model a file, with its curves and its lattices."""
