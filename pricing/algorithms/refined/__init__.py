"""Methods that converge to the model's own price, and the ladder that refines them to a tolerance."""
