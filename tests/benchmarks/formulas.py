"""The general grid: its time on the templates, and its error on random terms against simulation."""

import random
import sys
from functools import partial

from pricing.contracts.templates import TEMPLATES
from tests.benchmarks.timing import timed
from tests.cases import result

# Levels a and b are drawn near the spot, and often on it, where a break falls on a node.
FAMILIES = [
    {"update": "X + S", "payoff": "10 * (X / n > a)"},
    {"update": "X + (min(a, b) - 2 < S < max(a, b) + 2)", "payoff": "max(X - n / 3, 0)"},
    {"start": "S", "update": "max(X, S)", "payoff": "max(S - a, 0) if X < b + 25 else 1"},
    {"update": "X + max(S - a, 0)", "coupon": "min(X, 30) - X_prev - max(b - 10 - S, 0)", "ends_when": "X >= 30", "payoff": "0"},
    {"start": "S", "update": "S", "coupon": "100 * min(max(S / X_prev - 1, -0.02), a / 2500)", "payoff": "0"},
    {"update": "0 if S > a - 10 else X + 1", "coupon": "(X_prev + 1) * (X == 0)", "ends_when": "S > b + 15", "payoff": "min(S, 100)"},
    {"update": "X + 0.1 * (S > a)", "ends_when": "X >= 0.3", "payoff": "abs(S - b)"},
    {"start": "S", "update": "min(X, S)", "payoff": "max(S - X - a / 10, 0)"},
]  # fmt: skip


def times():
    print("\n| Template, with 52 dates | Seconds |\n|---|---|")
    for name, terms in TEMPLATES:
        contract = {"type": "custom"} | terms | {"observations": 52}
        print(f"| {name} | {timed(partial(result, contract, tolerance=1e-3))[1]:.2f} |", flush=True)


def coverage(count=160):
    covered = met = 0
    for seed in range(count):
        rng = random.Random(seed)
        levels = {name: rng.choice([100, 105, round(rng.uniform(90, 115), 2)]) for name in "ab"}
        contract = {"type": "custom", "maturity": rng.choice([0.5, 1, 3]), "observations": rng.choice([4, 12, 26])}
        contract |= FAMILIES[seed % len(FAMILIES)] | {"parameters": levels}
        market = {"volatility": rng.uniform(0.1, 0.5), "rate": rng.uniform(0, 0.06)}
        found, sampled = (
            result(contract, market, tolerance=1e-3),
            result(contract, market, algorithm="quasi_mc", paths=2**18),
        )
        covered += (inside := abs(found.price - sampled.price) <= found.error + sampled.error)
        met += (reached := found.error <= 1e-3 * max(abs(found.price), 1))
        if not (inside and reached):
            print(
                f"Seed {seed}: {found.price:.5f} ± {found.error:.5f}, sampled {sampled.price:.5f} ± {sampled.error:.5f}"
            )
    print(f"Of {count}, {covered} meet the simulation's 95% band, and {met} meet the tolerance.")


if __name__ == "__main__":
    coverage() if sys.argv[1:] == ["coverage"] else times()
