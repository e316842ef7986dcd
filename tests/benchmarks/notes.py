"""Moritsch and Pflug's experiment, and how their algorithms grow with the number of periods."""

from functools import partial

import numpy as np

import pricing
from tests.benchmarks.timing import timed
from tests.rates import HULL_WHITE, note, price, result
from workbench.examples import examples

COMPOUNDED = {"index": "compounded", "window": "all"}
# With no reversion the lattice is the report's own walk, which has no edges.
WALK = HULL_WHITE | {"mean_reversion": 0}
WORK = [
    ("`full_tree`", {"window": 4}, {"algorithm": "full_tree"}, (18, 20, 22), "T 2^T"),
    ("`backward`", {"delay": 0}, {"algorithm": "backward"}, (500, 1000, 2000), "2"),
    ("`forward`", {"delay": 0}, {"algorithm": "forward"}, (500, 1000, 2000), "2"),
    ("`delayed`, a delay of 1", {}, {"algorithm": "delayed"}, (500, 1000, 2000), "2"),
    ("`delayed`, a delay of T/2", {"delay": 0.5}, {"algorithm": "delayed"}, (100, 200, 400), "3"),
    ("`additive`, all fixings", {"window": "all"}, {"algorithm": "additive"}, (100, 200, 400), "none given"),
    (
        "`product_form` backward, a window of T/2",
        COMPOUNDED | {"window": 0.5},
        {"algorithm": "product_form"},
        (100, 200, 400),
        "3",
    ),
    (
        "`product_form` forward, a window of T/2",
        COMPOUNDED | {"window": 0.5},
        {"algorithm": "product_form", "direction": "forward"},
        (100, 200, 400),
        "3",
    ),
    ("`product_form`, simple", COMPOUNDED, {"algorithm": "product_form"}, (500, 1000, 2000), "2"),
    ("`limited`, a window of 8", {"window": 8, "cap": 0.04}, {"algorithm": "limited"}, (100, 200, 400), "polynomial"),
    (
        "`limited_mc`, the same, 4,000 paths",
        {"window": 8, "cap": 0.04},
        {"algorithm": "limited_mc", "paths": 4000},
        (100, 200, 400),
        "none given",
    ),
    ("`mc`, the same", {"window": 8, "cap": 0.04}, {"algorithm": "mc", "paths": 4000}, (100, 200, 400), "none given"),
]


def experiment():
    given = pricing.load(examples()["average-rate-bond"]).to_dict()
    terms, market = given["contract"], given["market"]
    exact, exact_time = timed(partial(price, terms, market, algorithm="limited"))
    assert abs(exact - price(terms, market, algorithm="additive")) < 1e-10
    print("\n| Method | Price | Standard error | ms | Against `limited` |\n|---|---|---|---|---|")
    print(f"| `limited` | {exact:.5f} | | {exact_time * 1e3:.1f} | |")
    for paths in (3874, 38_700, 387_000):
        found, seconds = timed(partial(result, terms, market, algorithm="mc", paths=paths))
        print(
            f"| `mc`, {paths:,} paths | {found.price:.5f} | {found.standard_error:.5f} | {seconds * 1e3:.1f} | {seconds / exact_time:.0f}× |"
        )
    print("\nThirty years of quarterly coupons with a window of four, by auto:")
    for terms in ({}, {"cap": 0.045}, {"index": "maximum", "cap": 0.045}, {"index": "maximum"}):
        seconds = max(
            timed(partial(price, note(120, 0.25, window=4, **terms), each), 0.3)[1] for each in (HULL_WHITE, WALK)
        )
        print(f"  {terms or 'average'}: {seconds * 1e3:.0f} ms")


def growth():
    print("\n| Algorithm | Periods | Time at each, ms | Fitted order | The report's |\n|---|---|---|---|---|")
    for name, terms, method, counts, order in WORK:
        times = []
        for count in counts:
            sized = {field: count // 2 if value == 0.5 else value for field, value in terms.items()}
            times.append(
                timed(partial(price, note(count, 10 / count, **sized), WALK, lattice="rate_binomial", **method), 0.2)[1]
            )
        fitted = f"{np.polyfit(np.log(counts), np.log(times), 1)[0]:.1f}"
        if method["algorithm"] == "full_tree":
            fitted = f"{np.exp(np.polyfit(counts, np.log(times), 1)[0]):.1f}^T"
        print(
            f"| {name} | {', '.join(map(str, counts))} | {', '.join(f'{each * 1e3:.0f}' for each in times)} | {fitted} | {order} |"
        )
    print()


def main():
    experiment()
    growth()


if __name__ == "__main__":
    main()
