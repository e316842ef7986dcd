"""The integral equation's processor time against QuantLib's engine for the same method, warm and in one run."""

import time

import numpy as np
import QuantLib as ql
from scipy.optimize import brentq

import pricing
from pricing.engines.fast.american.chain import implied_volatilities
from tests import peers
from tests.cases import option

MARKET = {"spot": 100, "rate": 0.05, "volatility": 0.25}
Engine = ql.QdFpAmericanEngine


def best_times(works, calls, rounds):
    """For each, the least time of a call. They take turns, so that a busy machine slows all alike."""
    best = np.full(len(works), np.inf)
    for _ in range(rounds):
        for at, work in enumerate(works):
            started = time.process_time()
            for _ in range(calls):
                work()
            best[at] = min(best[at], (time.process_time() - started) / calls)
    return best


def report(work, times, misses, scheme, goal):
    ours, theirs = times
    print(
        f"| {work} | {ours * 1e3:.3g} | {misses[0]:.0e} | QuantLib QdFpAmericanEngine, {scheme} | {theirs * 1e3:.3g} "
        f"| {misses[1]:.0e} | {theirs / ours:.2f}× | {goal}× |"
    )


def one_put():
    """Ours is timed from the mapping. QuantLib's objects first only recalculate, and then are built each time too."""
    case = {"contract": option(right="put", exercise="american"), "market": MARKET, "method": {"tolerance": 1e-6}}
    put, process = ql.VanillaOption(peers.payoff("put", 100), peers.american(365)), peers.process(MARKET)
    truth = peers.value(put, Engine(process, Engine.highPrecisionScheme()))
    engine = Engine(process, Engine.accurateScheme())
    works = (lambda: pricing.price(pricing.load(case)).price, lambda: peers.value(put, engine))
    misses = [abs(work() / truth - 1) for work in works]
    assert max(misses) <= 1e-6, misses

    def from_the_terms():
        instrument = ql.VanillaOption(peers.payoff("put", 100), peers.american(365))
        return peers.value(instrument, Engine(peers.process(MARKET), Engine.accurateScheme()))

    ours, *theirs = best_times((*works, from_the_terms), 100, 30)
    for time_taken, scheme in zip(theirs, ("accurate, built beforehand", "accurate, from the terms"), strict=True):
        report("American put, to 1e-6", (ours, time_taken), misses, scheme, 1)


def chain():
    """Calls and puts at 100 strikes and 10 expiries, on a skew. The miss is the worst, in volatility."""
    rate, dividend_yield, today = 0.05, 0.02, ql.SimpleQuote(0.25)
    flat = peers.process(MARKET | {"dividend_yield": dividend_yield})
    surface = ql.BlackConstantVol(peers.TODAY, ql.NullCalendar(), ql.QuoteHandle(today), ql.Actual365Fixed())
    process = ql.BlackScholesMertonProcess(
        flat.stateVariable(), flat.dividendYield(), flat.riskFreeRate(), ql.BlackVolTermStructureHandle(surface)
    )
    grid = np.meshgrid([7, 14, 30, 60, 91, 182, 273, 365, 547, 730], np.linspace(-2, 1, 100), [1.0, -1.0])
    days, reaches, signs = (each.ravel() for each in grid)
    years, truth = days / 365, 0.25 - 0.03 * reaches + 0.01 * reaches**2
    strikes = 100 * np.exp(0.25 * reaches * np.sqrt(years))
    options = [
        ql.VanillaOption(peers.payoff("call" if sign > 0 else "put", strike), peers.american(int(day)))
        for sign, strike, day in zip(signs, strikes, days, strict=True)
    ]

    def gap(volatility, instrument, price):
        today.setValue(volatility)
        return instrument.NPV() - price

    def use(scheme):
        engine = Engine(process, scheme)
        for each in options:
            each.setPricingEngine(engine)

    use(Engine.highPrecisionScheme())
    prices = np.array([gap(volatility, each, 0) for volatility, each in zip(truth, options, strict=True)])
    use(Engine.fastScheme())
    levels = np.full(years.size, rate), np.full(years.size, dividend_yield)
    works = (
        lambda: implied_volatilities(prices, signs, 100.0, strikes, years, *levels)[0],
        lambda: [brentq(gap, 0.05, 1, quote, xtol=1e-6) for quote in zip(options, prices, strict=True)],
    )
    misses = [np.abs(work() - truth).max() for work in works]
    assert max(misses) <= 1e-3, misses
    report(f"American volatilities of {years.size:,} options", best_times(works, 1, 5), misses, "fast, by Brent", 3)


def main():
    print("| Work | Ours, ms | Miss | Peer | Theirs, ms | Miss | Ratio | Goal |\n|---|---|---|---|---|---|---|---|")
    one_put()
    chain()


if __name__ == "__main__":
    main()
