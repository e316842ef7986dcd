"""Our time from `load` to a price, against the peers' on the same work, warm and in one run."""

import json
import statistics
import subprocess
import sys
from functools import partial

import numpy as np
import pyfeng
import QuantLib as ql

import pricing
from tests import peers
from tests.benchmarks.timing import timed, timed_in_turn
from tests.cases import option
from tests.random_cases import counter_case, random_case
from workbench.examples import examples

MARKET = {"spot": 100, "rate": 0.1, "volatility": 0.4}
ASIANS = {12: (30, 11.798244), 52: (7, 11.282945), 364: (1, 11.131623)}


def ours(contract, market=MARKET, **method):
    return pricing.price(pricing.load({"contract": contract, "market": market, "method": method}))


def asian(fixings, **terms):
    return option("asian", maturity=fixings * ASIANS[fixings][0] / 365, observations=fixings, **terms)


def quantlib_asian(fixings, engine):
    days = [ASIANS[fixings][0] * (each + 1) for each in range(fixings)]
    instrument = peers.asian(ql.Average.Arithmetic, days)
    peers.value(instrument, engine(peers.process(MARKET)))
    return instrument


def pyfeng_asian(fixings, lam):
    times = np.arange(1, fixings + 1) * ASIANS[fixings][0] / 365
    correlation = np.sqrt(np.minimum.outer(times, times) / np.maximum.outer(times, times))
    volatilities, weights = 0.4 * np.sqrt(times / times[-1]), np.full(fixings, 1 / fixings)
    model = pyfeng.BsmBasketChoi2018(volatilities, cor_m=correlation, weight=weights, intr=0.1, is_fwd=True, lam=lam)
    return model.price(100, 100 * np.exp(0.1 * times), times[-1])


def row(work, truth, our_work, peer, peer_work, goal, peer_truth=None):
    (result, our_time), (peer_price, peer_time) = timed_in_turn(our_work, peer_work)
    misses = abs(result.price / truth - 1), abs(peer_price / (peer_truth or truth) - 1)
    assert max(misses) <= 1e-4, (work, misses)
    print(
        f"| {work} | {our_time * 1e3:.2f} | {misses[0]:.0e} | {peer} | {peer_time * 1e3:.0f} | {peer_time / our_time:.1f}× | {goal}× |"
    )


def simulation():
    def theirs():
        engine = partial(
            ql.MCDiscreteArithmeticAPEngine,
            traits="pseudorandom",
            antitheticVariate=True,
            controlVariate=True,
            requiredSamples=2**16,
            seed=1,
        )
        return quantlib_asian(52, engine).errorEstimate()

    # One standard error from 16 scrambles is itself noisy, so take the variance over many seeds.
    runs = [ours(asian(52), algorithm="quasi_mc", paths=2**17, seed=seed) for seed in range(21)][1:]
    variance, our_time = (
        statistics.fmean(run.standard_error**2 for run in runs),
        statistics.median(run.seconds for run in runs),
    )
    peer_error, peer_time = timed(theirs)
    miss = statistics.fmean((run.price / ASIANS[52][1] - 1) ** 2 for run in runs) ** 0.5
    ratio = peer_error**2 * peer_time / (variance * our_time)
    print(
        f"| Simulation, 52 fixings: 1 / (variance × time) | {our_time * 1e3:.0f} | {miss:.0e} | QuantLib, control variate and antithetics | {peer_time * 1e3:.0f} | {ratio:.0f}× | 100× |"
    )


def peak_memory(cases):
    script = (
        "import json, sys, pricing\n"
        "for case in json.load(sys.stdin): pricing.price(pricing.load(case))\n"
        "print(next(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"
    )
    run = partial(
        subprocess.run,
        [sys.executable, "-c", script],
        input=json.dumps(cases),
        text=True,
        capture_output=True,
        check=True,
    )
    run()  # The first run may compile.
    return int(run().stdout) * 1024 / 1e6


def main():
    print("| Work | Ours, ms | Our miss | Peer | Peer, ms | Ratio | Goal |\n|---|---|---|---|---|---|---|")

    def differences():
        return quantlib_asian(52, lambda process: ql.FdBlackScholesAsianEngine(process, 104, 200, 400)).NPV()

    def choi():
        return quantlib_asian(12, lambda process: ql.ChoiAsianEngine(process, 8)).NPV()

    for fixings, peer, work in (
        (12, "QuantLib Choi, lambda 8", choi),
        (52, "QuantLib finite differences", differences),
    ):
        row(f"European Asian, {fixings} fixings", ASIANS[fixings][1], partial(ours, asian(fixings)), peer, work, 30)
    for fixings, lam in ((12, 6), (52, 4), (364, 4)):
        work = partial(pyfeng_asian, fixings, lam)
        row(
            f"European Asian, {fixings} fixings",
            ASIANS[fixings][1],
            partial(ours, asian(fixings)),
            f"PyFENG Choi, lam {lam}",
            work,
            3 if fixings == 12 else 10,
        )

    market = MARKET | {"volatility": 0.2}
    put = partial(
        ours,
        option(right="put", maturity=364 / 365, exercise="american"),
        market,
        algorithm="exact",
        lattice="crr",
        steps=10_000,
    )

    def tree():
        engine = ql.BinomialVanillaEngine(peers.process(market), "crr", 10_000)
        return peers.value(ql.VanillaOption(peers.payoff("put", 100), peers.american(364)), engine)

    row("American put, CRR, 10,000 steps", 4.812693, put, "QuantLib binomial", tree, 25)
    simulation()
    convertible = pricing.load(examples()["soft-call-convertible"])
    print(
        f"\nFive-year convertible, daily, with a window of 20, a dividend and a credit spread: {timed(partial(pricing.price, convertible))[1]:.1f} s"
    )
    if sys.platform == "linux":
        print(
            f"\nPeak memory of a process pricing 150 random cases: {peak_memory([*map(random_case, range(120)), *map(counter_case, range(30))]):.0f} MB\n"
        )


if __name__ == "__main__":
    main()
