"""This version against the first release, turn by turn in one run: python -m tests.benchmarks.first_release

The first release is taken from this checkout's history into a folder of its own, where it keeps its kernels.
"""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from pricing.contracts.templates import EVENT_TEMPLATES, TEMPLATES
from tests import rates
from tests.cases import option

COMMIT, ROOT = "b51881a", Path(__file__).parents[2]
# Each line of input is a function's name and a case, or an example's file. The answer is a price and its seconds.
WORKER = """
import json, sys, time, pricing
for line in sys.stdin:
    name, case = json.loads(line)
    started = time.perf_counter()
    found = getattr(pricing, name)(pricing.load(case))
    seconds = time.perf_counter() - started
    print(json.dumps([getattr(found, "price", None) or found.delta, getattr(found, "error", None), seconds]), flush=True)
"""


def first_release():
    folder = Path(tempfile.gettempdir()) / f"pricing-workbench-{COMMIT}"
    if not folder.exists():
        archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder)
    return folder


def environment():
    """Nothing that would make the first release read this version's modules or kernels."""
    return {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}


class Version:
    def __init__(self, folder):
        self.process = subprocess.Popen(
            [sys.executable, "-c", WORKER],
            cwd=folder,
            env=environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def run(self, function, case):
        print(json.dumps([function, case]), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


def compare(rows, seconds=1.0):
    """A row is a name, a function, a case, and optionally the case as the first release has to write it."""
    old, new = Version(first_release()), Version(ROOT)
    print("| Work | First release | ms | This version | ms | Faster by |\n|---|---|---|---|---|---|")
    for name, function, case, *written in rows:
        calls = [(old, (*written, case)[0]), (new, case)]
        found, times = [version.run(function, each) for version, each in calls], ([], [])
        while len(times[0]) < 2 or sum(map(sum, times)) < seconds:
            for (version, each), kept in zip(calls, times, strict=True):
                kept.append(version.run(function, each)[2])
        before, after = map(statistics.median, times)
        prices = [f"{price:.7g}" + (f" ± {error:.1g}" if error else "") for price, error, _ in found]
        print(
            f"| {name} | {prices[0]} | {before * 1e3:.2f} | {prices[1]} | {after * 1e3:.2f} | {before / after:.2f}× |",
            flush=True,
        )
    for version in (old, new):
        version.process.communicate()


def case(contract, market=None, **method):
    return {"contract": contract, "market": market or {"spot": 100, "rate": 0.1, "volatility": 0.4}, "method": method}


def example(name):
    return str(ROOT / "resources/examples" / f"{name}.toml")


def snowball():
    market, month_end = (
        {"spot": 100, "rate": 0.02, "dividend_yield": 0.04, "volatility": 0.16},
        " or ".join(f"n == {21 * month}" for month in range(3, 13)),
    )
    called = f"S >= 103 and ({month_end})"
    formulas = {
        "type": "custom",
        "maturity": 1,
        "observations": 252,
        "update": "1 if S <= 80 else X",
        "ends_when": called,
    }
    formulas["payoff"] = f"min(S, 100) if X and not ({called}) else 100 * (1 + 0.112 * t)"
    return (
        "The snowball",
        "price",
        case({"type": "custom"} | dict(EVENT_TEMPLATES)["Snowball"], market),
        case(formulas, market),
    )


def released():
    """The work that the first release timed."""
    for fixings in (12, 52, 364):
        yield f"European Asian, {fixings} fixings", "price", case(option("asian", observations=fixings))
    yield "Bermudan Asian, 52", "price", case(option("asian", observations=52, exercise="bermudan", exercise_times=52))
    yield (
        "American put, CRR, 10,000 steps",
        "price",
        case(option(right="put", exercise="american"), algorithm="exact", lattice="crr", steps=10_000),
    )
    yield "Sobol paths, 52 fixings", "price", case(option("asian", observations=52), algorithm="quasi_mc", paths=2**17)
    yield "Cyclic shift, 500 steps", "price", case(option("asian"), algorithm="cyclic_shift", steps=500, paths=4000)
    for name in (
        "soft-call-convertible",
        "average-rate-bond",
        "forward-shooting-grid",
        "forward-tracking",
        "american-lookback",
    ):
        yield name, "price", example(name)
    yield "Greeks of american-asian", "greeks", example("american-asian")
    for terms in ({}, {"cap": 0.05}, {"index": "maximum"}):
        yield (
            f"Thirty-year note {terms or ''}",
            "price",
            case(rates.note(120, 0.25, window=4, **terms), rates.HULL_WHITE),
        )
    yield (
        "A note's full tree, 18 periods",
        "price",
        case(rates.note(18, window=3, cap=0.04), rates.HULL_WHITE, algorithm="full_tree", lattice="rate_binomial"),
    )
    for name, terms in TEMPLATES:
        yield (
            f"{name}, 52 dates",
            "price",
            case(
                {"type": "custom"} | terms | {"observations": 52},
                {"spot": 100, "rate": 0.05, "volatility": 0.3},
                tolerance=1e-3,
            ),
        )


if __name__ == "__main__":
    compare([each for each in (snowball(), *released()) if all(word in each[0] for word in sys.argv[1:])])
