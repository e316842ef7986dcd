"""What algorithms consume: a path state, its dates, a payoff, and who may do what when."""
