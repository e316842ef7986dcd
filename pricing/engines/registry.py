"""The algorithms. They know claims and lattices, never contracts.

Each is a function from a task to a plan. It is quick and allocates little, and it is the one
place that refuses a task, by raising `CaseError`. Calling the plan does the work.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from pricing.case.method import ON_A_LATTICE
from pricing.engines import auto, full_tree
from pricing.engines.fast import on_a_lattice
from pricing.engines.fast.closed_forms import plans as closed_forms
from pricing.engines.fast.notes import model
from pricing.engines.papers.dai import combinatorial, forward_tracking, levy
from pricing.engines.papers.moritsch_pflug import polynomial
from pricing.engines.scripted import plans as scripted
from pricing.engines.simulation import plans as simulation
from pricing.engines.task import NoteTask, Plan, RateTask, ScriptTask, SomeTask, Task
from pricing.errors import fault

Planner = Callable[[Any], Plan]


class Algorithm(NamedTuple):
    """`planners` has one for each kind of task that it takes."""

    title: str
    help: str
    planners: dict[type, Planner]


def _options(planner: Planner) -> dict[type, Planner]:
    return {Task: planner, RateTask: planner}


def _notes(name: str) -> dict[type, Planner]:
    return {NoteTask: partial(polynomial.plan, algorithm=name)}


def _scripts(name: str) -> dict[type, Planner]:
    return {ScriptTask: partial(scripted.plan, algorithm=name)}


def _gaussian(name: str) -> dict[type, Planner]:
    return dict.fromkeys((Task, ScriptTask), partial(simulation.plan_gaussian, algorithm=name))


def _sampled(name: str) -> dict[type, Planner]:
    planner = partial(simulation.plan_on_tree, algorithm=name)
    return {kind: planner for kind, samplers in simulation.TREE_SAMPLERS.items() if name in samplers}


ALGORITHMS = {
    "auto": Algorithm(
        "Auto",
        "Picks a method, and refines it until the error meets the tolerance.",
        _options(auto.plan) | {NoteTask: auto.plan, ScriptTask: auto.plan},
    ),
    "formula": Algorithm(
        "Closed form",
        "An exact formula, where one exists.",
        {Task: closed_forms.plan, RateTask: closed_forms.plan_average_rate, NoteTask: model.plan_formula},
    ),
    "levy": Algorithm("Levy's approximation", "A lognormal with the average's mean and variance.", {Task: levy.plan}),
    "reduction": Algorithm(
        "One-variable reduction",
        "Gaussian quadrature from date to date, where one variable is enough.",
        {Task: auto.plan_reduction, NoteTask: model.plan_reduction},
    ),
    "exact": Algorithm(
        "Exact on the lattice",
        "Induction over every reachable state; for a note, the cheapest polynomial algorithm.",
        _options(on_a_lattice.plan_exact) | {NoteTask: polynomial.plan_exact} | _scripts("exact"),
    ),
    "fsg": Algorithm(
        "Forward shooting grid",
        "Barraquand and Pudet's grid of averages.",
        {Task: on_a_lattice.plan_fsg} | _scripts("fsg"),
    ),
    "hull_white": Algorithm(
        "Hull and White's grid", "Representative averages a spacing h apart.", {Task: on_a_lattice.plan_hull_white}
    ),
    "adaptive_grid": Algorithm(
        "Adaptive grid", "States only where paths go.", _options(on_a_lattice.plan_adaptive) | _scripts("adaptive_grid")
    ),
    "forward_tracking": Algorithm(
        "Forward tracking", "Counts knocked and unknocked paths.", {Task: forward_tracking.plan}
    ),
    "combinatorial": Algorithm(
        "Partition counts", "Counts the paths to each geometric average.", {Task: combinatorial.plan}
    ),
    "backward": Algorithm("Backward recursion", "Rolls cash flows back to today.", _notes("backward")),
    "forward": Algorithm("State prices", "Carries state prices forward to the cash flows.", _notes("forward")),
    "product_form": Algorithm("Product form", "A payment's factors join the discounts.", _notes("product_form")),
    "delayed": Algorithm("Delayed cash flows", "A zero bond moves each payment to its fixing.", _notes("delayed")),
    "additive": Algorithm("Additive cash flows", "Each term of a sum is a delayed cash flow.", _notes("additive")),
    "limited": Algorithm(
        "Limited dependence", "Incomplete present values, over the short paths of each window.", _notes("limited")
    ),
    "full_tree": Algorithm(
        "Full tree",
        "Every path, one by one: the oracle for small trees.",
        _options(full_tree.plan) | _notes("full_tree") | _scripts("full_tree"),
    ),
    "mc": Algorithm("Plain sampling", "Random paths through the lattice.", _sampled("mc")),
    "localized_mc": Algorithm(
        "Localized sampling", "Each end point gets its share of the paths.", _sampled("localized_mc")
    ),
    "cyclic_shift": Algorithm(
        "Cyclic shift", "Localized paths, each averaged over its rotations.", _sampled("cyclic_shift")
    ),
    "limited_mc": Algorithm("Window sampling", "Random paths through each payment's window.", _sampled("limited_mc")),
    "continuous_mc": Algorithm(
        "Gaussian paths",
        "Exact steps, with no lattice.",
        _gaussian("continuous_mc"),
    ),
    "quasi_mc": Algorithm(
        "Sobol paths",
        "Scrambled Sobol points, a Brownian bridge and control variates.",
        _gaussian("quasi_mc"),
    ),
}


# The algorithms that take a stock's curves and cash dividends.
_VARYING = ("auto", "formula", "reduction", "exact", "adaptive_grid", "full_tree", "mc", "continuous_mc", "quasi_mc")


def offered(task: SomeTask) -> list[str]:
    """The algorithms that are meant for this kind of task."""
    return [name for name, algorithm in ALGORITHMS.items() if type(task) in algorithm.planners]


def planner_for(task: SomeTask) -> Planner:
    name, lattice = task.method.algorithm, task.method.lattice
    if name not in offered(task):
        raise fault("method.algorithm", f"{name} does not price {task.subject}. Use {', '.join(offered(task))}.")
    if isinstance(task, Task) and not task.market.constant and name not in _VARYING:
        raise fault(
            "method.algorithm",
            f"{name} needs constant inputs, not curves or cash dividends. Use auto, adaptive_grid, mc or quasi_mc.",
        )
    if lattice not in (None, *task.lattices) and name in ("auto", *ON_A_LATTICE):
        raise fault("method.lattice", f"{lattice} cannot carry {task.subject}. Use {' or '.join(task.lattices)}.")
    return ALGORITHMS[name].planners[type(task)]
