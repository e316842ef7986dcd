"""Fitting a smile, against QuantLib's Andreasen-Huge in one run: python -m tests.benchmarks.smile FOLDER

The folder holds sx5e_vol_2010-03-01.csv and cboe_old_spx_2019-05-13.dat, which are not part of the project.
"""

import csv
import math
import statistics
import sys
import time
from pathlib import Path

import numpy as np
import QuantLib as ql

import pricing
from pricing.models.smile.fitting import fitted
from tests import peers

SX5E, SPX, SPOT = "sx5e_vol_2010-03-01.csv", "cboe_old_spx_2019-05-13.dat", 2772.7


def theirs(path):
    """Its root mean square miss."""
    headings, *rows = csv.reader(path.read_text().splitlines())
    quotes = ql.CalibrationSet()
    for moneyness, *cells in rows:
        for years, cell in zip(headings[1:], cells, strict=True):
            if cell:
                payoff = peers.payoff("put" if float(moneyness) < 1 else "call", SPOT * float(moneyness))
                quotes.push_back(
                    (ql.VanillaOption(payoff, peers.european(int(365 * float(years)))), ql.SimpleQuote(float(cell)))
                )
    curve = ql.YieldTermStructureHandle(ql.FlatForward(peers.TODAY, 0.0, ql.Actual365Fixed()))
    fit = ql.AndreasenHugeVolatilityInterpl(quotes, ql.QuoteHandle(ql.SimpleQuote(SPOT)), curve, curve)
    return fit.calibrationError().third()


def ours(path, **given):
    """From the disk, with no fit kept from before."""
    fitted.cache_clear()
    return pricing.fit(path, **given)


def repriced(fit, every=1):
    """Through the pricing engine: for each quote, its time, its miss in volatility and its half-spread."""
    for years, strike, volatility, *half in fit.market["surface"][::every]:
        forward = next(each.forward for each, at in zip(fit.expiries, expiries(fit), strict=True) if at == years)
        right = "put" if strike < forward else "call"
        contract = {"type": "vanilla", "right": right, "strike": strike, "maturity": years}
        price = pricing.price(pricing.load({"contract": contract, "market": fit.market})).price
        rate = fit.market["rate"]
        rate = float(np.interp(years, *zip(*rate, strict=True))) if isinstance(rate, list) else rate
        found = ql.blackFormulaImpliedStdDev(
            peers.side(right),
            strike,
            forward,
            max(price, 0),
            math.exp(-rate * years),
            0.0,
            volatility * math.sqrt(years),
            1e-10,
        )
        yield years, found / math.sqrt(years) - volatility, sum(half)


def expiries(fit):
    return sorted({row[0] for row in fit.market["surface"]})


def main(folder):
    works = (lambda: theirs(folder / SX5E), lambda: ours(folder / SX5E, spot=SPOT), lambda: ours(folder / SPX))
    (their_miss, sx5e, spx), times = [work() for work in works], [[], [], []]
    # In turn, so that a busy moment slows all three.
    for _ in range(7):
        for work, taken in zip(works, times, strict=True):
            started = time.perf_counter()
            work()
            taken.append(time.perf_counter() - started)
    peer, small, large = map(statistics.median, times)
    print(f"QuantLib, SX5E: {1e3 * peer:.0f} ms, and misses by {100 * their_miss:.3f} points on its own grid")
    print(f"SX5E: {1e3 * small:.0f} ms, {peer / small:.1f} times as fast (goal: 4)")
    print(f"SPX, from the disk: {1e3 * large:.0f} ms, the time of {large / peer:.1f} of QuantLib's fits (goal: 5)")
    misses = [miss for _, miss, _ in repriced(sx5e)]
    print(f"SX5E, repriced: {100 * math.hypot(*misses) / math.sqrt(len(misses)):.3f} points (goal: 0.05)")
    within = [abs(miss) <= half for years, miss, half in repriced(spx, 17) if years > 1 / 12]
    print(f"SPX, repriced: {statistics.mean(within):.1%} of {len(within)} past a month within the spread (goal: 95%)")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
