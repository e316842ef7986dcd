"""The engines, a row each, and the one place that decides whether an engine may take a task."""

from functools import partial

from pricing.engines import auto, full_tree
from pricing.engines.fast import local_differences, on_a_lattice
from pricing.engines.fast.american import scheme as american
from pricing.engines.fast.closed_forms import plans as closed_forms
from pricing.engines.fast.notes import model
from pricing.engines.induction import plans as induction
from pricing.engines.papers.dai import combinatorial, forward_tracking, levy
from pricing.engines.papers.moritsch_pflug import polynomial
from pricing.engines.regression import scheme as regression
from pricing.engines.routes import (
    ANYTHING,
    ANYTHING_ON_LATTICES,
    BASKET_PROGRAMS,
    FLAT_STOCK_OPTIONS,
    FLAT_STOCK_PROGRAMS,
    LOCAL_OPTIONS,
    NOTES,
    PROGRAMS_ON_LATTICES,
    RATE_OPTIONS,
    STOCK_OPTIONS,
    STRUCTURED,
    VARYING,
    Algorithm,
    Route,
)
from pricing.engines.simulation import plans as simulation
from pricing.engines.task import Task
from pricing.errors import fault
from pricing.models.model import DIFFUSION

_LATTICE = ("lattice", "steps")
_PATHS = ("steps", "paths", "seed")


def _for_notes(name: str) -> tuple[Route]:
    return (
        Route(NOTES, partial(polynomial.plan, algorithm=name), work=partial(polynomial.growing_work, algorithm=name)),
    )


ALGORITHMS = {
    "auto": Algorithm(
        "Auto",
        "Picks a method, and refines it until the error meets the tolerance.",
        (*_LATTICE, "tolerance"),
        auto.ROUTES,
    ),
    "formula": Algorithm(
        "Closed form",
        "An exact formula, where one exists.",
        (),
        (
            Route(STOCK_OPTIONS, closed_forms.plan),
            Route(RATE_OPTIONS, closed_forms.plan_average_rate),
            Route(NOTES, model.plan_formula),
        ),
    ),
    "levy": Algorithm(
        "Levy's approximation",
        "A lognormal with the average's mean and variance.",
        (),
        (Route(FLAT_STOCK_OPTIONS, levy.plan),),
    ),
    "reduction": Algorithm(
        "One-variable reduction",
        "Gaussian quadrature from date to date, where one variable is enough.",
        ("tolerance",),
        (Route(STOCK_OPTIONS, auto.plan_reduction), Route(NOTES, model.plan_reduction)),
    ),
    "integral_equation": Algorithm(
        "Integral equation",
        "Solves for the exercise boundary of a plain American call or put.",
        ("tolerance",),
        (Route(FLAT_STOCK_OPTIONS, american.plan),),
    ),
    "finite_differences": Algorithm(
        "Finite differences",
        "Implicit steps, for an American option or a continuous barrier with a smile.",
        ("tolerance",),
        (Route(LOCAL_OPTIONS, local_differences.plan),),
    ),
    "induction": Algorithm(
        "General induction",
        "Any contract as its events, on finer and finer grids, with no fast path.",
        ("tolerance",),
        (Route(ANYTHING, induction.plan),),
    ),
    "regression": Algorithm(
        "Regression",
        "Choices by a rule that is fitted to paths, with a dual bound on what it leaves ungained.",
        ("tolerance", "seed"),
        (Route(ANYTHING, regression.plan), Route(BASKET_PROGRAMS, regression.plan)),
    ),
    "exact": Algorithm(
        "Exact on the lattice",
        "Induction over every reachable state; for a note, the cheapest polynomial algorithm.",
        _LATTICE,
        (
            Route(STOCK_OPTIONS, on_a_lattice.plan_exact),
            Route(LOCAL_OPTIONS, on_a_lattice.plan_exact),
            Route(RATE_OPTIONS, on_a_lattice.plan_exact),
            Route(NOTES, polynomial.plan_exact, work=polynomial.growing_work),
            Route(PROGRAMS_ON_LATTICES, induction.plan_exact),
        ),
    ),
    "fsg": Algorithm(
        "Forward shooting grid",
        "Barraquand and Pudet's grid of averages.",
        (*_LATTICE, "rho", "rho_rule", "interpolation"),
        (Route(FLAT_STOCK_OPTIONS, on_a_lattice.plan_fsg), Route(FLAT_STOCK_PROGRAMS, induction.plan_fsg)),
    ),
    "hull_white": Algorithm(
        "Hull and White's grid",
        "Representative averages a spacing h apart.",
        (*_LATTICE, "h"),
        (Route(FLAT_STOCK_OPTIONS, on_a_lattice.plan_hull_white),),
    ),
    "adaptive_grid": Algorithm(
        "Adaptive grid",
        "States only where paths go.",
        _LATTICE,
        (
            Route(STOCK_OPTIONS, on_a_lattice.plan_adaptive, sweep=on_a_lattice.quick_sweep),
            Route(LOCAL_OPTIONS, on_a_lattice.plan_adaptive, sweep=on_a_lattice.quick_sweep),
            Route(RATE_OPTIONS, on_a_lattice.plan_adaptive, sweep=on_a_lattice.quick_sweep),
            Route(PROGRAMS_ON_LATTICES, induction.plan_adaptive, sweep=induction.quick_sweep),
        ),
    ),
    "forward_tracking": Algorithm(
        "Forward tracking",
        "Counts knocked and unknocked paths.",
        _LATTICE,
        (Route(FLAT_STOCK_OPTIONS, forward_tracking.plan),),
    ),
    "combinatorial": Algorithm(
        "Partition counts",
        "Counts the paths to each geometric average.",
        _LATTICE,
        (Route(FLAT_STOCK_OPTIONS, combinatorial.plan),),
    ),
    "backward": Algorithm("Backward recursion", "Rolls cash flows back to today.", _LATTICE, _for_notes("backward")),
    "forward": Algorithm(
        "State prices", "Carries state prices forward to the cash flows.", _LATTICE, _for_notes("forward")
    ),
    "product_form": Algorithm(
        "Product form", "A payment's factors join the discounts.", (*_LATTICE, "direction"), _for_notes("product_form")
    ),
    "delayed": Algorithm(
        "Delayed cash flows", "A zero bond moves each payment to its fixing.", _LATTICE, _for_notes("delayed")
    ),
    "additive": Algorithm(
        "Additive cash flows", "Each term of a sum is a delayed cash flow.", _LATTICE, _for_notes("additive")
    ),
    "limited": Algorithm(
        "Limited dependence",
        "Incomplete present values, over the short paths of each window.",
        _LATTICE,
        _for_notes("limited"),
    ),
    "full_tree": Algorithm(
        "Full tree",
        "Every path, one by one: the oracle for small trees.",
        _LATTICE,
        (*_for_notes("full_tree"), Route(ANYTHING_ON_LATTICES, full_tree.plan)),
    ),
    "mc": Algorithm("Plain sampling", "Random paths through the lattice.", ("lattice", *_PATHS), simulation.PLAIN),
    "localized_mc": Algorithm(
        "Localized sampling",
        "Each end point gets its share of the paths.",
        ("lattice", *_PATHS, "strata"),
        simulation.LOCALIZED,
    ),
    "cyclic_shift": Algorithm(
        "Cyclic shift",
        "Localized paths, each averaged over its rotations.",
        ("lattice", *_PATHS, "strata"),
        simulation.SHIFTED,
    ),
    "limited_mc": Algorithm(
        "Window sampling", "Random paths through each payment's window.", ("lattice", *_PATHS), simulation.WINDOWS
    ),
    "continuous_mc": Algorithm("Gaussian paths", "Exact steps, with no lattice.", _PATHS, simulation.GAUSSIAN),
    "quasi_mc": Algorithm(
        "Sobol paths", "Scrambled Sobol points, a Brownian bridge and control variates.", _PATHS, simulation.SOBOL
    ),
}


def routes(task: Task) -> dict[str, Route]:
    """The route of each algorithm that is meant for this kind of task."""
    features = task.features
    fitting = {name: [each for each in row.routes if each.scope.needs <= features] for name, row in ALGORITHMS.items()}
    return {name: found[0] for name, found in fitting.items() if found}


def route_for(task: Task) -> Route:
    """The route of the task's own algorithm, or a refusal that names the cause."""
    name, lattice, features = task.method.algorithm, task.method.lattice, task.features
    route = next((each for each in ALGORITHMS[name].routes if each.scope.needs <= features), None)
    unknown = (route.scope if route else ANYTHING).unknown(features)
    if route and unknown and unknown <= VARYING:
        raise fault(
            "method.algorithm",
            f"{name} needs constant inputs, not curves or cash dividends. Use auto, adaptive_grid, mc or quasi_mc.",
        )
    if unknown or not route:
        able = [other for other, each in routes(task).items() if not each.scope.unknown(features - VARYING)]
        cause = f"does not know {' or '.join(sorted(unknown))}" if unknown else f"does not price {task.subject}"
        if DIFFUSION in features and (not route or DIFFUSION in unknown):
            cause = f"needs one volatility, and this market has {DIFFUSION}"
        # Only a plan can tell whether one of the others takes these very terms.
        others = f", or try {', '.join(able[1:])}" if able[1:] else ""
        raise fault(
            "method.algorithm", f"{name} {cause}. " + (f"Use {able[0]}{others}." if able else "No algorithm does.")
        )
    if lattice not in (None, *task.market.lattices) and "lattice" in ALGORITHMS[name].settings:
        remedy = " or ".join(task.market.lattices) or "auto, with no lattice"
        raise fault("method.lattice", f"{lattice} cannot carry {task.subject}. Use {remedy}.")
    return route


def in_its_best_form(task: Task) -> Task:
    """The task itself, or its program if its structure unlocks no fast path in this market."""
    features = task.features
    if any(each.needs <= features for each in STRUCTURED) or ANYTHING.unknown(features):
        return task
    return task.as_program()
