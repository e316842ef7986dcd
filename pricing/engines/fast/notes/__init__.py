"""Rate notes in the continuous Gaussian model."""
