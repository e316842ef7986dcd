"""What a desk asks beyond a price: Greeks, scenarios, implied inputs, and books on many cores."""
