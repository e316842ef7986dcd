"""Closed forms for European claims."""
