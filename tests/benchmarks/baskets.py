"""A worst-of note against plain numpy, and the regression's bracket: python -m tests.benchmarks.baskets"""

import time

import numpy as np

import pricing

SPOTS, VOLATILITIES = np.array([100.0, 42.5, 3150.0]), np.array([0.32, 0.26, 0.22])
RATE, CORRELATION, DATES, YEARS = 0.02, 0.5, 8, 2.0
NOTE = {
    "contract": {
        "type": "structured_note",
        "maturity": YEARS,
        "observations": DATES,
        "coupon_rate": 0.1,
        "memory": True,
    }
    | {"coupon_barrier": 0.7, "autocall": 1.0, "step_down": 0.025, "knock_in": 0.65},
    "market": {"model": "basket", "rate": RATE, "correlation": CORRELATION},
    "method": {"tolerance": 1e-3},
}
NOTE["market"]["assets"] = [
    {"name": name, "spot": spot, "volatility": each}
    for name, spot, each in zip("ABC", SPOTS, VOLATILITIES, strict=True)
]
# Andersen and Broadie's Bermudan calls on the best of so many stocks, at a spot of 100.
BEST_OF = (2, 3, 5)


def plain(paths, batch=16_384):
    """Vectorised over paths in batches that fit the cache, with pseudo-random numbers. Returns the mean and deviation."""
    generator, step, values = np.random.default_rng(0), YEARS / DATES, []
    root = np.linalg.cholesky(np.where(np.eye(3), 1, CORRELATION)) * (VOLATILITIES * step**0.5)[:, None]
    for size in [batch] * (paths // batch) + [paths % batch]:
        logs, alive, missed, value = np.zeros((3, size)), np.ones(size, bool), np.zeros(size), np.zeros(size)
        for date in range(1, DATES + 1):
            logs += root @ generator.standard_normal((3, size)) + ((RATE - VOLATILITIES**2 / 2) * step)[:, None]
            worst = np.exp(logs.min(axis=0))
            pays, called = worst >= 0.7, worst >= 1.025 - 0.025 * date
            cash = 2.5 * (missed + 1) * pays + 100 * (np.where(worst >= 0.65, 1, worst) if date == DATES else called)
            value += np.exp(-RATE * step * date) * cash * alive
            missed, alive = (missed + 1) * ~pays, alive & ~called
        values.append(value)
    return np.concatenate(values).mean(), np.concatenate(values).std()


def best(work, times=5):
    found = []
    for _ in range(times):
        started, result = time.perf_counter(), work()
        found.append(time.perf_counter() - started)
    return min(found), result


def max_call(count, **method):
    names = "ABCDE"[:count]
    exercise = {"on": 9, "choice": "holder", "pay": f"max({', '.join(names)}) - 100", "end": True}
    assets = [{"name": each, "spot": 100, "volatility": 0.2, "dividend_yield": 0.1} for each in names]
    market = {"model": "basket", "rate": 0.05, "correlation": 0, "assets": assets}
    return pricing.load(
        {"contract": {"type": "custom", "maturity": 3, "events": [exercise]}, "market": market, "method": method}
    )


def worst_of():
    ours, result = best(lambda: pricing.price(pricing.load(NOTE)))
    # The same accuracy is the same standard error, as 40 seeds of ours show it.
    paths = pricing.solving.solve(pricing.solving.task_of(pricing.load(NOTE))).refinement.scheme.paths
    seeds = [NOTE | {"method": {"algorithm": "quasi_mc", "paths": paths, "seed": seed}} for seed in range(40)]
    error = np.std([pricing.price(pricing.load(each)).price for each in seeds], ddof=1)
    needed = int((plain(100_000)[1] / error) ** 2)
    theirs, (mean, _) = best(lambda: plain(needed), 3)
    print(f"Worst-of note: {result.price:.3f} ± {result.error:.3f} from {paths:,} paths, in {1e3 * ours:.0f} ms")
    print(
        f"Plain numpy: {mean:.3f} from {needed:,} paths, in {1e3 * theirs:.0f} ms. That is {theirs / ours:.1f} times as long"
    )


def best_of():
    for count in BEST_OF:
        seconds, found = best(lambda count=count: pricing.price(max_call(count, tolerance=0.003)), 1)
        print(f"Best of {count}: {found.price:.3f} ± {found.error:.3f} in {seconds:.1f} s")
    runs = [pricing.price(max_call(2, algorithm="regression", tolerance=0.02, seed=seed)) for seed in range(200)]
    print(f"The bracket holds 13.902 for {sum(abs(each.price - 13.902) <= each.error for each in runs)} of 200 seeds")


def main():
    worst_of()
    best_of()


if __name__ == "__main__":
    main()
