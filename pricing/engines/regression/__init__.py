"""Choices by regression, for what no grid holds (Longstaff and Schwartz, Valuing American options by simulation).

One set of paths fits a rule, and another prices by it. A third finds how much each party could gain over the rule if it
knew the future (Andersen and Broadie, A primal-dual simulation algorithm). The true price lies between.
"""
