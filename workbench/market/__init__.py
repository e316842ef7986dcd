"""The Market tab, and the files that a market comes from."""
