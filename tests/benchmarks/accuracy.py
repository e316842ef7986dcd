"""Does the reported error cover the true one? python -m tests.benchmarks.accuracy [CASES A FAMILY] [FIRST SEED]

Each seeded case of `tests/families.py` is priced by `auto` at three tolerances, and by a method that shares no numerics
with it. A miss counts only as far as it exceeds that outsider's own uncertainty. A case is *sharp* if the uncertainty is
under a third of our error, and only those can show how wide the error is.
"""

import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import pricing
from pricing.solving import task_of
from tests.families import FAMILIES, case_of

TOLERANCES = (2e-3, 1e-4, 1e-6)
# The safety factors were chosen on seeds below this one.
FIRST_SEED, CASES = 1000, 12


class Check(NamedTuple):
    family: str
    seed: int
    tolerance: float
    error: float
    miss: float
    uncertainty: float
    met: bool

    @property
    def excess(self):
        return max(self.miss - self.uncertainty, 0) / self.error


def checks(family, seed, tolerances=TOLERANCES):
    terms, market, outside = case_of(family, seed)
    (expected, uncertainty), found = outside(), []
    for tolerance in tolerances:
        case = pricing.load({"contract": terms, "market": market, "method": {"tolerance": tolerance}})
        result = pricing.price(case)
        met = result.error <= tolerance * max(abs(result.price), 0.01 * task_of(case).scale)
        found.append(Check(family, seed, tolerance, result.error, abs(result.price - expected), uncertainty, met))
    return found


def row(name, found):
    sharp = [each for each in found if each.uncertainty < each.error / 3]
    width = (
        f"{statistics.median(each.error / max(each.miss, each.uncertainty) for each in sharp):.0f}" if sharp else "–"
    )
    covered, worst = sum(each.excess <= 1 for each in found), max(each.excess for each in found)
    return f"| {name} | {len(found)} | {covered} | {worst:.2f} | {sum(each.met for each in found)} | {len(sharp)} | {width} |"


def main(count=CASES, first=FIRST_SEED):
    with ProcessPoolExecutor() as pool:
        runs = [pool.submit(checks, family, seed) for seed in range(first, first + count) for family in FAMILIES]
        found = [each for run in runs for each in run.result()]
    headings = (
        "Cases | Covered | Worst miss / error | Tolerance met | Sharp | Median error / miss |\n" + "|---" * 7 + "|"
    )
    print(f"| Tolerance | {headings}")
    for tolerance in TOLERANCES:
        print(row(f"{tolerance:.0e}", [each for each in found if each.tolerance == tolerance]))
    print(f"\n| Family, at all three | {headings}")
    for family in FAMILIES:
        print(row(family, [each for each in found if each.family == family]))
    for each in (each for each in found if each.excess > 1):
        print(f"{each.family}, seed {each.seed}, at {each.tolerance:.0e}: missed by {each.excess:.2f} errors")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
