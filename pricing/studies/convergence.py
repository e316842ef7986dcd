"""Price against steps, for several algorithms and lattices."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pricing.engines.papers.moritsch_pflug import polynomial
from pricing.engines.registry import offered
from pricing.engines.task import NoteTask, RateTask, Run, ScriptTask, SomeTask
from pricing.errors import CaseError
from pricing.monitor import Monitor
from pricing.programs.structures.states import Average
from pricing.result import Result
from pricing.solving import settled, solve
from pricing.studies.choices import refusal

STEP_COUNTS = (2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 91, 128, 181, 256, 362, 512, 724, 1024)
# A series ends with its first point that takes this long.
LONGEST_SECONDS = 0.12
MOST_MEMORY_GB = 0.1
MOST_WORK = 2e8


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

    @property
    def series(self) -> list[Series]:
        return [Series(variant, lattice) for variant in self.variants for lattice in self.lattices]


def study(task: SomeTask, run: Run, comparison: tuple[list[str], list[str]] | None, monitor: Monitor) -> Study:
    """The user's `comparison`, unless it was chosen for another kind of task."""
    algorithms = offered(task)
    meant = [*(name for name, variant in VARIANTS.items() if variant.algorithm in algorithms), *task.lattices]
    if comparison is None or not {*comparison[0], *comparison[1]} <= set(meant):
        comparison = suggested(task, run)
    return Study(run, reference(task, run, monitor), *comparison, meant)


def suggested(task: SomeTask, run: Run) -> tuple[list[str], list[str]]:
    """The variants and lattices worth comparing, the user's own first."""
    own = [task.method.algorithm] if task.method.algorithm in VARIANTS else []
    chosen = [run.lattice.name] if run.lattice and run.lattice.branches > 1 else []
    if isinstance(task, NoteTask):
        exact = task.using(algorithm="exact", steps=None)
        sampled = refusal(exact) or slow(exact)
        return own or ["limited_mc" if sampled else "exact"], list(dict.fromkeys([*chosen, *task.lattices]))
    if isinstance(task, RateTask):
        return own or ["adaptive_grid"], list(dict.fromkeys([*chosen, *task.lattices]))
    if isinstance(task, ScriptTask) and task.market.constant:
        return own or ["adaptive_grid"], list(dict.fromkeys([*chosen, "trinomial", "crr"]))
    if not task.market.constant:
        return own or ["adaptive_grid"], ["trinomial"]
    if chosen == ["integer"]:
        return ["exact"], chosen
    if isinstance(task.claim.state, Average):
        variants = [*own, "adaptive_grid", *([] if "fsg" in own else ["fsg_linear"])]
        return list(dict.fromkeys(variants)), chosen or ["crr"]
    return own or ["exact"], list(dict.fromkeys([*chosen, "crr", "trinomial"]))


def reference(task: SomeTask, run: Run, monitor: Monitor) -> Result:
    """The model's own price, with its error."""
    if settled(task):
        raise CaseError("The contract ends today, so no number of steps changes its price.")
    if run.result.error is not None and run.result.standard_error is None:
        return run.result
    return solve(task.using(algorithm="auto", lattice=None, steps=None), monitor).result


def points(task: SomeTask, series: Iterable[Series], monitor: Monitor) -> Iterator[Point]:
    """Coarsest first, taking the series in turn. Step counts that are refused are left out."""
    reached, found = dict.fromkeys(series, 0), Counter[Series]()
    dates = task.claim.dates.size - 1
    counts = {*STEP_COUNTS, *(dates * each for each in (1, 2, 3, 4) if dates > 100)}
    if isinstance(task, NoteTask):
        counts = {dates * each for each in (1, *STEP_COUNTS) if each <= 4 or dates * each <= 2 * STEP_COUNTS[-1]}
    for count in sorted(counts):
        for each in [each for each, steps in reached.items() if steps < count]:
            variant = VARIANTS[each.variant]
            settings = {"algorithm": variant.algorithm, "lattice": each.lattice, "steps": count, **variant.settings}
            trial = task.using(**settings, memory_gb=min(task.method.memory_gb, MOST_MEMORY_GB))
            if isinstance(trial, NoteTask) and slow(trial):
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


def slow(task: NoteTask) -> bool:
    """The short paths of a long window grow too fast for the last point's time to be a guide."""
    try:
        name = polynomial.cheapest(task)[0] if task.method.algorithm == "exact" else task.method.algorithm
        return name == "limited" and polynomial.work(name, task.claim, task.lattice()) > MOST_WORK
    except CaseError:
        return False


def fitted_order(found: Iterable[Point], truth: Result) -> float | None:
    """p in error ∝ steps^-p, from the finest points whose error stands clear of the reference's own."""
    clear = [(each.steps, abs(each.price - truth.price)) for each in found]
    clear = [(steps, error) for steps, error in clear if error > 2 * (truth.error or 0)][-10:]
    logs = np.log(clear)
    return -float(np.polyfit(logs[:, 0], logs[:, 1], 1)[0]) if len(clear) >= 4 else None
