"""Price against steps, for several algorithms and lattices."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pricing.engines.registry import route_for, routes
from pricing.engines.task import Refined, Run, Task
from pricing.errors import CaseError
from pricing.models.model import DIFFUSION
from pricing.models.short_rate import SHORT_RATE
from pricing.models.stock import CASH_DIVIDENDS, CURVES
from pricing.monitor import Monitor
from pricing.numerics.compiled import clock
from pricing.programs.program import EVENTS
from pricing.programs.structures.note import NOTE
from pricing.programs.structures.states import ARITHMETIC, GEOMETRIC, STATELESS
from pricing.result import Result
from pricing.solving import settled, solve
from pricing.studies.choices import refusal

STEP_COUNTS = (2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 91, 128, 181, 256, 362, 512, 724, 1024)
# A series ends with its first point that takes this long.
LONGEST_SECONDS = 0.12
MOST_MEMORY_GB = 0.1
MOST_WORK = 2e8
# Where a price swings between odd and even steps, every count up to this one is taken.
SAW_TEETH, BINOMIAL = 32, ("crr", "jarrow_rudd")


class Variant(NamedTuple):
    algorithm: str
    label: str
    settings: dict[str, Any]


VARIANTS = {
    "exact": Variant("exact", "Exact", {}),
    "adaptive_grid": Variant("adaptive_grid", "Adaptive grid", {}),
    "fsg": Variant("fsg", "FSG as set", {}),
    "fsg_nearest": Variant("fsg", "FSG nearest", {"interpolation": "nearest", "rho_rule": "fixed"}),
    "fsg_linear": Variant("fsg", "FSG linear", {"interpolation": "linear", "rho_rule": "fixed"}),
    "fsg_quadratic": Variant("fsg", "FSG quadratic", {"interpolation": "quadratic", "rho_rule": "fixed"}),
    "fsg_shrinking": Variant("fsg", "FSG linear, ρ√dt", {"interpolation": "linear", "rho_rule": "sqrt_dt"}),
    "hull_white": Variant("hull_white", "Hull and White", {}),
    "forward_tracking": Variant("forward_tracking", "Forward tracking", {}),
    "combinatorial": Variant("combinatorial", "Partition counts", {}),
    "backward": Variant("backward", "Backward", {}),
    "forward": Variant("forward", "State prices", {}),
    "product_form": Variant("product_form", "Product form", {}),
    "delayed": Variant("delayed", "Delayed", {}),
    "additive": Variant("additive", "Additive", {}),
    "limited": Variant("limited", "Limited", {}),
    "limited_mc": Variant("limited_mc", "Window sampling", {"paths": 4096}),
    "full_tree": Variant("full_tree", "Full tree", {}),
}


# What is compared unless the user says, by the first row whose features a task has: variants, and how many lattices.
_USUAL = (
    ({NOTE}, ["exact"], 2),
    ({EVENTS}, ["adaptive_grid"], 2),
    *(({each}, ["adaptive_grid"], 2) for each in (SHORT_RATE, CURVES, CASH_DIVIDENDS, DIFFUSION)),
    *(({each}, ["adaptive_grid", "fsg_linear"], 1) for each in (ARITHMETIC, GEOMETRIC)),
    (set(), ["exact"], 2),
)


class Series(NamedTuple):
    variant: str
    lattice: str


class Point(NamedTuple):
    series: Series
    steps: int
    price: float
    seconds: float


class Study(NamedTuple):
    run: Run
    reference: Result
    variants: list[str]
    lattices: list[str]
    # The variants and lattices that are meant for this kind of task.
    offered: list[str]
    # The levels of the method that gave the price, with some coarser and finer ones, and the place of its last.
    levels: list[Refined]
    last: int

    @property
    def series(self) -> list[Series]:
        return [Series(variant, lattice) for variant in self.variants for lattice in self.lattices]


def study(task: Task, run: Run, comparison: tuple[list[str], list[str]] | None, monitor: Monitor) -> Study:
    """What to compare: the user's `comparison`, unless it was chosen for another kind of task."""
    algorithms = routes(task)
    meant = [*(name for name, variant in VARIANTS.items() if variant.algorithm in algorithms), *task.market.lattices]
    if comparison is None or not {*comparison[0], *comparison[1]} <= set(meant):
        comparison = suggested(task, run)
    return Study(run, reference(task, run, monitor), *comparison, meant, *_levels(run, monitor))


def _levels(run: Run, monitor: Monitor) -> tuple[list[Refined], int]:
    """The run's levels with some coarser and finer ones, and the place of its own last.

    A method that gains digits at each level needs only two or three, which would show nothing of how it converges.
    """
    if not run.refinement or not (coarser := run.refinement.scheme.coarser_levels):
        return list(run.levels), len(run.levels) - 1
    scheme, today = run.refinement.scheme, run.refinement.scheme.today(run.refinement.task)

    def further(index: int) -> Refined:
        started, level = clock(), scheme.level(index)
        price = today(level.continuation(monitor))
        return Refined(level.steps, price, clock() - started, price, None)

    finer = [index for index in (len(run.levels), len(run.levels) + 1) if scheme.level(index).work < MOST_WORK / 10]
    return [*map(further, range(-coarser, 0)), *run.levels, *map(further, finer)], coarser + len(run.levels) - 1


def suggested(task: Task, run: Run) -> tuple[list[str], list[str]]:
    """The variants and lattices worth comparing, the user's own first. A refinement stands alone."""
    if run.refinement:
        return [], [*task.market.usual_lattices[:1]]
    own = [task.method.algorithm] if task.method.algorithm in VARIANTS else []
    chosen = [run.lattice.name] if run.lattice and run.lattice.branches > 1 else []
    if chosen == ["integer"]:
        return ["exact"], chosen
    variants, count = next((variants, count) for needs, variants, count in _USUAL if needs <= task.features)
    exact = task.using(algorithm="exact", steps=None)
    if "limited_mc" in routes(task) and (refusal(exact) or slow(exact)):
        variants = ["limited_mc"]
    if count == 1:
        variants = [*own, *(each for each in variants if [VARIANTS[each].algorithm] != own)]
        return variants, chosen or [*task.market.usual_lattices[:1]]
    return own or variants, list(dict.fromkeys([*chosen, *task.market.usual_lattices]))


def reference(task: Task, run: Run, monitor: Monitor) -> Result:
    """The model's own price, with its error."""
    if settled(task):
        raise CaseError("The contract ends today, so no number of steps changes its price.")
    if run.result.error is not None and (run.refinement or run.result.standard_error is None):
        return run.result
    return solve(task.by_auto(), monitor).result


def saw_toothed(task: Task) -> bool:
    return STATELESS in task.features and task.claim.dates.size == 2


def points(task: Task, series: Iterable[Series], monitor: Monitor) -> Iterator[Point]:
    """The points of some series, coarsest first and taking them in turn. Step counts that are refused are left out."""
    reached, found = dict.fromkeys(series, 0), Counter[Series]()
    dates = task.claim.dates.size - 1
    counts = {*STEP_COUNTS, *(dates * each for each in (1, 2, 3, 4) if dates > 100)}
    if task.claim.periodic:
        counts = {dates * each for each in (1, *STEP_COUNTS) if each <= 4 or dates * each <= 2 * STEP_COUNTS[-1]}
    # On a binomial lattice the strike falls on a node at even steps and between two at odd ones, so both are taken.
    teeth = {*range(2, SAW_TEETH), *(each + 1 for each in counts)} - counts if saw_toothed(task) else set()
    for count in sorted(counts | teeth):
        due = [each for each, steps in reached.items() if steps < count]
        for each in (each for each in due if count in counts or each.lattice in BINOMIAL):
            variant = VARIANTS[each.variant]
            settings = {"algorithm": variant.algorithm, "lattice": each.lattice, "steps": count, **variant.settings}
            trial = task.using(**settings, memory_gb=min(task.method.memory_gb, MOST_MEMORY_GB))
            if slow(trial):
                continue
            try:
                result = solve(trial, monitor).result
            except CaseError:
                continue
            reached[each] = result.steps or count
            yield Point(each, reached[each], result.price, result.seconds)
            found[each] += 1
            # A line needs a few points, so the first of them may take longer.
            if result.seconds > LONGEST_SECONDS * (1 if found[each] > 3 else 4):
                del reached[each]


def slow(task: Task) -> bool:
    """Whether a task is too much work, where that grows too fast for the last point's time to be a guide."""
    try:
        work = route_for(task).work
        return bool(work and work(task) > MOST_WORK)
    except CaseError:
        return False


def fitted_order(found: Iterable[Point], truth: Result) -> float | None:
    """p in error ∝ steps^-p, from the finest points whose error stands clear of the reference's own."""
    clear = [(each.steps, abs(each.price - truth.price)) for each in found]
    clear = [(steps, error) for steps, error in clear if error > 2 * (truth.error or 0)][-10:]
    logs = np.log(clear)
    return -float(np.polyfit(logs[:, 0], logs[:, 1], 1)[0]) if len(clear) >= 4 else None
