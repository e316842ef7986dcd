"""Work in a market with curves, dividends or a smile: python -m tests.benchmarks.real_market

Each row is timed warm and in one run, from `load`, against the first release or against QuantLib.
"""

from functools import partial

import numpy as np
import QuantLib as ql

import pricing
from tests import peers
from tests.benchmarks.first_release import case, compare, example
from tests.benchmarks.timing import timed_in_turn

PUT, FLAT = {"right": "put", "strike": 100, "maturity": 1}, {"spot": 100, "rate": 0.05, "volatility": 0.25}
REAL = {
    "spot": 100,
    "rate": [[0.25, 0.031], [1, 0.035], [3, 0.04]],
    "volatility": [[0.25, 0.28], [1, 0.25], [3, 0.24]],
    "dividends": [[time, 0.8] for time in (0.2, 0.45, 0.7, 0.95)],
}
SMILE = {"model": "local_volatility", "spot": 100, "rate": 0.036, "dividend_yield": 0.022}
SMILE["local_volatility"] = "0.14 + 0.14 * (1 - 0.1 * min(t, 3)) / (1 + (S / 90) ** 4)"
AMERICAN = {"exercise": "american"}


def against_the_first_release():
    rows = {
        "European Asian put, 252 fixings, real": case(PUT | {"type": "asian", "observations": 252}, REAL),
        "American Asian put, 52 fixings, flat": case(PUT | AMERICAN | {"type": "asian", "observations": 52}, FLAT),
        "American Asian put, continuous, real": case(PUT | AMERICAN | {"type": "asian"}, REAL),
        "American lookback put, 252 dates, real": case(
            PUT | AMERICAN | {"type": "lookback", "observations": 252}, REAL
        ),
        "soft-call-convertible": example("soft-call-convertible"),
    }
    compare((name, "price", each) for name, each in rows.items())


def smiling_process():
    times, spots, flat = (
        np.linspace(0, 1.01, 12),
        np.geomspace(10, 600, 600),
        peers.process(SMILE | {"volatility": 0.22}),
    )
    table = ql.Matrix((0.14 + 0.14 * (1 - 0.1 * times) / (1 + (spots[:, None] / 90) ** 4)).tolist())
    local = ql.FixedLocalVolSurface(peers.TODAY, times.tolist(), spots.tolist(), table, ql.Actual365Fixed())
    parts = flat.stateVariable(), flat.dividendYield(), flat.riskFreeRate(), flat.blackVolatility()
    return ql.GeneralizedBlackScholesProcess(*parts, ql.LocalVolTermStructureHandle(local))


def quantlibs_swaption():
    """Years of 365 days, so that every period is one year."""
    days, curve = ql.Actual365Fixed(), peers.process({"spot": 1, "rate": 0.04, "volatility": 0.1}).riskFreeRate()
    dates = [peers.TODAY + 365 * year for year in range(1, 11)]
    index = ql.IborIndex(
        "year", ql.Period(365, ql.Days), 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, days, curve
    )
    swap = ql.VanillaSwap(ql.Swap.Payer, 100, ql.Schedule(dates), 0.04, days, ql.Schedule(dates), index, 0, days)
    return ql.Swaption(swap, ql.BermudanExercise(dates[:-1])), partial(
        ql.FdHullWhiteSwaptionEngine, ql.HullWhite(curve, 0.05, 0.01), 50, 100
    )


def against_quantlib():
    process, put = smiling_process(), peers.payoff("put", 100)
    swap = [
        {"on": 9, "when": "not live", "choice": "holder", "set": {"live": "1"}},
        {"on": 9, "when": "live", "pay": "100 * (rate(1) - 0.04)", "delay": 1},
    ]
    rates = {"model": "hull_white", "mean_reversion": 0.05, "volatility": 0.01, "zero_curve": 0.04}
    rows = {
        "American put with a smile, against 400×400": (
            case(PUT | AMERICAN | {"type": "vanilla"}, SMILE),
            ql.VanillaOption(put, peers.american(365)),
            partial(ql.FdBlackScholesVanillaEngine, process, 400, 400, 0, ql.FdmSchemeDesc.Douglas(), True),
        ),
        "Knock-in put with a smile, against 3200×800": (
            case(PUT | {"type": "barrier", "kind": "down_and_in", "barrier": 80}, SMILE),
            ql.BarrierOption(ql.Barrier.DownIn, 80, 0, put, peers.european(365)),
            partial(ql.FdBlackScholesBarrierEngine, process, 3200, 800, 0, ql.FdmSchemeDesc.Douglas(), True),
        ),
        "Bermudan swaption as events, against 50×100": (
            case({"type": "custom", "maturity": 9, "state": {"live": 0}, "events": swap}, rates),
            *quantlibs_swaption(),
        ),
    }
    print("\n| Work | Ours | ms | QuantLib | ms | Faster by |\n|---|---|---|---|---|---|")
    for name, (ours, instrument, engine) in rows.items():
        (found, seconds), (theirs, taken) = timed_in_turn(
            lambda ours=ours: pricing.price(pricing.load(ours)),
            lambda instrument=instrument, engine=engine: peers.value(instrument, engine()),
        )
        figures = f"{found.price:.6f} ± {found.error:.1g} | {1e3 * seconds:.1f} | {theirs:.6f} | {1e3 * taken:.1f}"
        print(f"| {name} | {figures} | {taken / seconds:.2f}× |")


def main():
    against_the_first_release()
    against_quantlib()


if __name__ == "__main__":
    main()
