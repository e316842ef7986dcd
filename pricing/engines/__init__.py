"""The ways to price. `registry` lists them all, with what each needs of a contract and a model."""
