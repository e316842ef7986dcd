"""The algorithms. They know claims and lattices, never contracts.

Each is a function from a task to a plan. It is quick and allocates little, and it is the one
place that refuses a task, by raising `CaseError`. Calling the plan does the work.
"""

from collections.abc import Callable
from typing import NamedTuple

from pricing.algorithms import auto, backward, combinatorial, formula, forward_tracking, full_tree, levy, simulation
from pricing.algorithms.task import Plan, Task


class Algorithm(NamedTuple):
    title: str
    help: str
    plan: Callable[[Task], Plan]


ALGORITHMS = {
    "auto": Algorithm("Auto", "Picks a method, and refines it until the error meets the tolerance.", auto.plan),
    "formula": Algorithm("Closed form", "An exact formula, where one exists.", formula.plan),
    "levy": Algorithm("Levy's approximation", "A lognormal with the average's mean and variance.", levy.plan),
    "reduction": Algorithm(
        "One-variable reduction",
        "Gaussian quadrature from date to date, where one variable is enough.",
        auto.plan_reduction,
    ),
    "exact": Algorithm("Exact on the lattice", "Induction over every reachable state.", backward.plan_exact),
    "fsg": Algorithm("Forward shooting grid", "Barraquand and Pudet's grid of averages.", backward.plan_fsg),
    "hull_white": Algorithm(
        "Hull and White's grid", "Representative averages a spacing h apart.", backward.plan_hull_white
    ),
    "adaptive_grid": Algorithm("Adaptive grid", "States only where paths go.", backward.plan_adaptive),
    "forward_tracking": Algorithm("Forward tracking", "Counts knocked and unknocked paths.", forward_tracking.plan),
    "combinatorial": Algorithm("Partition counts", "Counts the paths to each geometric average.", combinatorial.plan),
    "full_tree": Algorithm("Full tree", "Every path, one by one: the oracle for small trees.", full_tree.plan),
    "mc": Algorithm("Plain sampling", "Random paths through the lattice.", simulation.plan_plain),
    "localized_mc": Algorithm(
        "Localized sampling", "Each end point gets its share of the paths.", simulation.plan_localized
    ),
    "cyclic_shift": Algorithm(
        "Cyclic shift", "Localized paths, each averaged over its rotations.", simulation.plan_cyclic_shift
    ),
    "continuous_mc": Algorithm("Gaussian paths", "Exact steps, with no lattice.", simulation.plan_continuous),
    "quasi_mc": Algorithm(
        "Sobol paths", "Scrambled Sobol points, a Brownian bridge and control variates.", simulation.plan_quasi
    ),
}
