"""The form, generated from the fields of a case."""
