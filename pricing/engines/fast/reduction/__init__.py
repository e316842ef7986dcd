"""Claims that reduce to one variable, priced by Gaussian quadrature from date to date."""
