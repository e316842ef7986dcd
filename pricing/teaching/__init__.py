"""Teaching aids: small lattices that can be watched being solved, and lessons whose numbers are computed live."""
