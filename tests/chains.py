"""Option quotes from a known smile, in the layouts that users bring. Nothing here calls the product."""

import math
from datetime import date, timedelta
from functools import cache

import numpy as np
from scipy.special import ndtr

TODAY, SPOT, RATE, YIELD = date(2027, 3, 15), 100.0, 0.045, 0.015
DAYS, STRIKES = (32, 95, 186, 368), tuple(range(75, 131, 5))


def smile(years, strike):
    """Gatheral and Jacquier's surface, which holds no arbitrage."""
    variance, log = 0.0625 * years, math.log(strike / forward(years))
    slope = 0.7 / math.sqrt(variance) * log
    return math.sqrt(variance / 2 * (1 - 0.5 * slope + math.sqrt((slope - 0.5) ** 2 + 0.75)) / years)


def forward(years):
    return SPOT * math.exp((RATE - YIELD) * years)


def european(sign, years, strike):
    deviation = smile(years, strike) * math.sqrt(years)
    up = math.log(forward(years) / strike) / deviation + deviation / 2
    grown = sign * (forward(years) * ndtr(sign * up) - strike * ndtr(sign * (up - deviation)))
    return float(grown) * math.exp(-RATE * years)


@cache
def american(sign, years, strike, steps=600):
    """On Cox, Ross and Rubinstein's tree, with the European price as a control."""
    up, discount = math.exp(smile(years, strike) * math.sqrt(years / steps)), math.exp(-RATE * years / steps)
    rise = (math.exp((RATE - YIELD) * years / steps) - 1 / up) / (up - 1 / up)
    spots = SPOT * up ** np.arange(-steps, steps + 1, 2.0)
    values = np.tile(np.maximum(sign * (spots - strike), 0), (2, 1))
    for _ in range(steps):
        spots, values = spots[:-1] * up, discount * (rise * values[:, 1:] + (1 - rise) * values[:, :-1])
        values[0] = np.maximum(values[0], sign * (spots - strike))
    return european(sign, years, strike) + float(values[0, 0] - values[1, 0])


def quote(sign, days, strike, price=european):
    """The bid and the ask."""
    mid = price(sign, days / 365, strike)
    half = 0.004 + 0.004 * mid
    return round(max(mid - half, 0), 4), round(mid + half, 4)


def expiry(days):
    return TODAY + timedelta(days)


def symbol(root, sign, days, strike):
    return f"{root}{expiry(days):%y%m%d}{'C' if sign > 0 else 'P'}{round(1000 * strike):08}"


def options():
    return [(sign, days, strike) for days in DAYS for sign in (1, -1) for strike in STRIKES]


def plain(price=european, headings=("expiry", "strike", "type", "bid", "ask"), when=expiry, rights=("call", "put")):
    rows = [[when(d), k, rights[s < 0], *quote(s, d, k, price)] for s, d, k in options()]
    return [list(headings), *rows]


def cboe(titles, root, price, written):
    side = ["Last Sale", "Net", "Bid", "Ask", "Volume", "IV", "Delta", "Gamma", "Open Interest"]

    def half(sign, days, strike):
        return [symbol(root, sign, days, strike), 0, 0, *quote(sign, days, strike, price), 0, 9.99, 0.5, 0, 3]

    rows = [[f"{expiry(d):{written}}", *half(1, d, k), k, *half(-1, d, k)] for d in DAYS for k in STRIKES]
    return [*titles, ["Expiration Date", "Calls", *side, "Strike", "Puts", *side], *rows]


def old_cboe(spot=SPOT):
    titles = [["^SPX (Index)", spot, 0.1], ["Mar 15 2027 @ 09:47 ET", "Bid", 99.1, "Ask", 101.2]]
    return cboe(titles, "SPXW", european, "%m/%d/%Y")


def new_cboe(day="March 15, 2027 at 10:35 PM EDT"):
    titles = [[], ["Widgets, Inc.", "Last: 100", "Change:  1.01"], [f"Date: {day}", "Bid: 99.9", "Ask: 100.1"]]
    return cboe(titles, "WDG", american, "%a %b %d %Y")


def yfinance():
    headings = ",contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,volume,impliedVolatility,contractSize,dte"
    rows = [
        [at, symbol("WDG", s, d, k), f"{expiry(-(at % 9))} 15:11:03+00:00", k, 1.0, *quote(s, d, k, american)]
        for at, (s, d, k) in enumerate(options())
    ]
    return [headings.split(","), *([*row, 1, 1e-5, "REGULAR", 2] for row in rows)]


def matrix(corner="strike\\days", time=lambda days: days, level=lambda strike: strike, value=lambda each: each):
    rows = [[level(k), *(value(round(smile(d / 365, k), 6)) for d in DAYS)] for k in STRIKES]
    return [[corner, *map(time, DAYS)], *rows]


def turned(rows):
    return [list(row) for row in zip(*rows, strict=True)]
