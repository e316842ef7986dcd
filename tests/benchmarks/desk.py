"""Greeks against a price, the heat map, and books from the command line."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pricing
from pricing.monitor import SILENT
from pricing.risk.inputs import inputs_of
from pricing.risk.scenarios import Range, grid, outcomes
from tests.benchmarks.first_release import environment, first_release
from tests.benchmarks.timing import timed
from tests.books import write_book
from workbench.examples import OPENING_EXAMPLE, examples


def greeks():
    ratios = {}
    for name, path in examples().items():
        case = pricing.load(pricing.load(path).to_dict() | {"method": {}})
        ratios[name] = timed(partial(pricing.greeks, case), 0.3)[1] / timed(partial(pricing.price, case), 0.3)[1]
    worst = max(ratios, key=ratios.get)
    print(
        f"\nAll Greeks over one price, for each example by auto: median {sorted(ratios.values())[len(ratios) // 2]:.1f}, worst {ratios[worst]:.1f} ({worst})"
    )


def heat_map():
    case = pricing.load(examples()[OPENING_EXAMPLE])
    spot, volatility = (inputs_of(case)[f"market.{name}"] for name in ("spot", "volatility"))
    moves = grid(Range(spot, -20, 20, 21), Range(volatility, -5, 5, 11))
    ours = timed(lambda: list(outcomes(case, (spot, volatility), moves, SILENT)))[1]
    # The first release has this benchmark too, and prints its seconds last.
    command = [sys.executable, "-c", "from tests.benchmarks.desk import heat_map; heat_map()"]
    printed = subprocess.run(command, cwd=first_release(), env=environment(), capture_output=True, check=True).stdout
    before = float(printed.split()[-2])
    print(f"A 21 by 11 heat map of the opening example: {ours:.2f} s, against {before} s. That is {before / ours:.1f}×")


def run_book(path, cores):
    """Seconds, and the peak memory of the largest process."""
    # A child starts with its parent's peak, so a small process stands between.
    script = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    command = [sys.executable, "-c", script, sys.executable, "-m", "workbench", "book", path, "--cores", str(cores)]
    started = time.perf_counter()
    memory = int(subprocess.run(command, capture_output=True, check=True).stdout)
    return time.perf_counter() - started, memory / 1e3


def books():
    with tempfile.TemporaryDirectory() as folder:
        print("\n| Trades | Cores | Seconds | Peak MB |\n|---|---|---|---|")
        run_book(write_book(Path(folder) / "warm.csv", 100), 1)
        for count, cores in ((1000, 1), (1000, 2), (10_000, 2)):
            seconds, memory = run_book(write_book(Path(folder) / f"{count}.csv", count), cores)
            print(f"| {count:,} | {cores} | {seconds:.1f} | {memory:.0f} |", flush=True)


def main():
    greeks()
    heat_map()
    books()


if __name__ == "__main__":
    main()
