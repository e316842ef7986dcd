"""Early exercise on an average or an extreme, by Gaussian steps in the ratio of the spot to that state."""
