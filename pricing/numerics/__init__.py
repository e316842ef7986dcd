"""Tools that know nothing of contracts: kernels and their cache, time grids, and the shape of a lattice."""
