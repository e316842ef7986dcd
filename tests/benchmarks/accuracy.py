"""Does the reported error cover the true one? python -m tests.benchmarks.accuracy [stocks|rates] [CASES]

Each seeded case is priced by `auto`, and again by the same scheme on finer levels. A
closed form is checked by the quadrature instead. A quarter of the cases lie at an edge, and a quarter
are Parisians, resets and convertibles. Rate cases are options with early exercise and notes on an extreme.
"""

import statistics
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import pricing
from pricing.engines.auto import scheme_for
from pricing.engines.fast.notes.model import Quadrature
from pricing.engines.fast.rate_grid import RateGrid
from pricing.engines.refinement import SPECTRAL, extrapolate
from pricing.monitor import SILENT
from pricing.solving import settled, solve, task_of
from tests.random_cases import counter_case, edge_case, random_case
from tests.rates import random_rate_case

# The estimate's safety_factors were chosen on seeds below this one.
FIRST_SEED = 10_000
FAMILIES = (random_case, edge_case, random_case, counter_case)


def stocks(seed):
    return measure(task_of(pricing.load(FAMILIES[seed % 4](seed // 4 if seed % 2 else seed))), scheme_for, seed)


def rates(seed):
    case = random_rate_case(seed)
    if case["contract"].get("index") == "average":
        case["contract"]["index"] = "maximum"
    return measure(task_of(pricing.load(case)), RateGrid if seed % 2 else Quadrature, seed)


def measure(task, scheme_for, seed):
    run = solve(task)
    result, target = run.result, 1e-4 * max(run.result.price, 0.01 * task.scale)
    if settled(task):
        return None
    if result.algorithm == "formula":
        finer = solve(task.using(algorithm="reduction", tolerance=1e-7)).result
        miss = max(abs(finer.price - result.price) - finer.error, 0)
    else:
        scheme = scheme_for(task)
        # Two levels finer and up to three more; only one, where even that takes half a minute.
        last = len(run.levels) + (scheme.level(len(run.levels) + 1).work < 1e10)
        while scheme.safety_factors != SPECTRAL and last < len(run.levels) + 4 and scheme.level(last + 1).work < 2e8:
            last += 1
        values = [
            scheme.level(index).continuation(SILENT) for index in range(max(last - len(scheme.orders), 0), last + 1)
        ]
        miss = abs(task.today()(extrapolate(values, scheme.orders)) - result.price)
    return result.algorithm, miss / result.error, result.error <= target, result.seconds, seed


def main(family, count):
    groups = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for row in filter(None, pool.map(family, range(FIRST_SEED, FIRST_SEED + count))):
            groups[row[0]].append(row[1:])
            groups["all"].append(row[1:])
    print(
        "| Method | Cases | Error covers the miss | Worst miss / error (seed) | Tolerance met | Median ms | Slowest s |"
    )
    print("|---|---|---|---|---|---|---|")
    for name in filter(groups.get, ("formula", "reduction", "adaptive_grid", "all")):
        ratios, met, seconds, seeds = zip(*groups[name], strict=True)
        worst, seed = max(zip(ratios, seeds, strict=True))
        covered = sum(ratio <= 1 for ratio in ratios)
        print(
            f"| {name} | {len(ratios)} | {covered} | {worst:.2f} ({seed}) | {sum(met)} | {statistics.median(seconds) * 1e3:.1f} | {max(seconds):.1f} |"
        )
    return 0 if covered >= 0.95 * len(ratios) and worst <= 3 else 1


if __name__ == "__main__":
    family, count = (rates, 200) if "rates" in sys.argv else (stocks, 800)
    sys.exit(main(family, int(sys.argv[-1]) if sys.argv[-1].isdigit() else count))
