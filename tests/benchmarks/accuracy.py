"""Does the reported error cover the true one? python -m tests.benchmarks.accuracy [CASES]

Each seeded case is priced by `auto`, and again by the same scheme two or more levels finer. A
closed form is checked by the quadrature instead. Every third case lies at an edge.
"""

import statistics
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import pricing
from pricing.algorithms.auto import scheme_for
from pricing.algorithms.refined.ladder import SPECTRAL, extrapolate
from pricing.claims.timetable import choice_today
from pricing.engine import settled, solve, task_of
from pricing.monitor import SILENT
from tests.random_cases import edge_case, random_case

# The estimate's multiples were chosen on seeds below this one.
FIRST_SEED = 10_000


def measure(seed):
    task = task_of(pricing.load(edge_case(seed // 3) if seed % 3 == 0 else random_case(seed)))
    run = solve(task)
    result, target = run.result, 1e-4 * max(run.result.price, 0.01 * task.market.spot)
    if settled(task):
        return None
    if result.algorithm == "formula":
        finer = solve(task.using(algorithm="reduction", tolerance=1e-7)).result
        miss = max(abs(finer.price - result.price) - finer.error, 0)
    else:
        scheme = scheme_for(task)
        last = len(run.rungs) + 1
        while scheme.multiples != SPECTRAL and last < len(run.rungs) + 4 and scheme.level(last + 1).work < 2e8:
            last += 1
        values = [scheme.level(index).held(SILENT) for index in range(last - len(scheme.orders), last + 1)]
        miss = abs(
            choice_today(task.claim, task.market.spot)(max(extrapolate(values, scheme.orders), 0)) - result.price
        )
    return result.algorithm, miss / result.error, result.error <= target, result.seconds, seed


def main(count):
    groups = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for row in filter(None, pool.map(measure, range(FIRST_SEED, FIRST_SEED + count))):
            groups[row[0]].append(row[1:])
            groups["all"].append(row[1:])
    print(
        "| Method | Cases | Error covers the miss | Worst miss / error (seed) | Tolerance met | Median ms | Slowest s |"
    )
    print("|---|---|---|---|---|---|---|")
    for name in ("formula", "reduction", "adaptive_grid", "all"):
        ratios, met, seconds, seeds = zip(*groups[name], strict=True)
        worst, seed = max(zip(ratios, seeds, strict=True))
        covered = sum(ratio <= 1 for ratio in ratios)
        print(
            f"| {name} | {len(ratios)} | {covered} | {worst:.2f} ({seed}) | {sum(met)} | {statistics.median(seconds) * 1e3:.1f} | {max(seconds):.1f} |"
        )
    return 0 if covered >= 0.95 * len(ratios) and worst <= 3 else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 900))
