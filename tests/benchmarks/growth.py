"""How each algorithm's time grows with the steps: the slope of log time against log steps."""

from functools import partial

import numpy as np

from tests.benchmarks.timing import timed
from tests.cases import option, price

ASIAN, GEOMETRIC = option("asian", exercise="american"), option("asian", average="geometric")
BARRIER = option("barrier", kind="down_and_in", barrier=90)
PATHS = {"paths": 4000}
WORK = [
    (
        "`exact`, American put",
        option(right="put", exercise="american"),
        {"algorithm": "exact"},
        (10_000, 20_000, 40_000),
        "2",
    ),
    ("`forward_tracking`, barrier", BARRIER, {"algorithm": "forward_tracking"}, (2000, 4000, 8000), "2"),
    (
        "`exact`, American lookback",
        option("lookback", "put", exercise="american"),
        {"algorithm": "exact"},
        (500, 1000, 2000),
        "3",
    ),
    ("`fsg`, fixed ρ", ASIAN, {"algorithm": "fsg"}, (100, 200, 400), "3"),
    ("`fsg`, ρ ∝ √dt", ASIAN, {"algorithm": "fsg", "rho": 1, "rho_rule": "sqrt_dt"}, (100, 225, 400), "3.5"),
    ("`hull_white`", ASIAN, {"algorithm": "hull_white"}, (70, 140, 280), "none given"),
    ("`adaptive_grid`", ASIAN, {"algorithm": "adaptive_grid"}, (200, 400, 800), "none given"),
    ("`exact`, geometric", GEOMETRIC | {"exercise": "american"}, {"algorithm": "exact"}, (75, 150, 300), "4"),
    ("`combinatorial`", GEOMETRIC, {"algorithm": "combinatorial"}, (400, 800, 1600), "3"),
    ("`exact`, integer lattice", ASIAN, {"algorithm": "exact", "lattice": "integer"}, (30, 60, 90), "none given"),
    ("`cyclic_shift`, 4,000 paths", option("asian"), {"algorithm": "cyclic_shift", **PATHS}, (250, 500, 1000), "1"),
    (
        "`cyclic_shift` with no fast update",
        option("asian", observations=[0.2, 1]),
        {"algorithm": "cyclic_shift", **PATHS},
        (40, 80, 160),
        "2",
    ),
]


def main():
    print("\n| Algorithm | Steps | Time at each, ms | Fitted order | The paper's |\n|---|---|---|---|---|")
    for name, contract, method, steps, order in WORK:
        times = [timed(partial(price, contract, steps=count, **method), 0.2)[1] for count in steps]
        slope = np.polyfit(np.log(steps), np.log(times), 1)[0]
        shown = ", ".join(f"{each * 1e3:.0f}" for each in times)
        print(f"| {name} | {', '.join(map(str, steps))} | {shown} | {slope:.1f} | {order} |")
    print()


if __name__ == "__main__":
    main()
