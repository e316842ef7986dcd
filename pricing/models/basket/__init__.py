"""Several stocks, each flat or with a smile, whose noises are correlated."""
