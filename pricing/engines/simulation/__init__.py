"""Monte Carlo: batches of paths, their running estimate, and the samplers that walk a model."""
