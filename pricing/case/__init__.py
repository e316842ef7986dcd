"""A case as people write it: its fields and sections, their spellings, and their dates."""
