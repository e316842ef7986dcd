"""The four panels, and what they share."""
