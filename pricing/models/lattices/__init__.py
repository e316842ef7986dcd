"""The recombining lattices that a user can choose, for a stock and for a short rate."""
