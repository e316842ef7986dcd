"""Prices that share no code with `pricing`: brute force on very fine even grids, written from the terms alone.

A *line* is a market on a grid of one factor. It steps values back in time, and gives the part of each cell that lies
above a level, which keeps a jump accurate to the square of the spacing. `fineness` doubles every resolution.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_banded
from scipy.signal import fftconvolve

DEVIATIONS = 8.5


def integral(level, time):
    """Of a rate that is flat, or a curve of zero rates."""
    return time * (np.interp(time, *np.array(level).T) if isinstance(level, list) else level)


def variance(level, time):
    if not isinstance(level, list):
        return level**2 * time
    times, levels = np.array(level).T
    return levels[-1] ** 2 * time if time > times[-1] else np.interp(time, [0, *times], [0, *levels**2 * times])


def smoothed(values, spacing, shift, variance):
    """The mean of values at each node plus a Gaussian move. Beyond the grid they are level."""
    reach = math.ceil((DEVIATIONS * math.sqrt(variance) + abs(shift)) / spacing)
    weights = np.exp(-((np.arange(reach, -reach - 1, -1) * spacing - shift) ** 2) / (2 * variance))
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(reach, reach)], "edge")
    return fftconvolve(padded, (weights / weights.sum()).reshape([1] * (values.ndim - 1) + [-1]), "valid", axes=-1)


class Stock:
    def __init__(self, market, life, fineness, nodes=4096):
        self.market, self.half = market, nodes * 2**fineness // 2
        self.spacing = (DEVIATIONS * self.deviation(life) + 0.4) / self.half
        self.logs = math.log(market["spot"]) + self.spacing * np.arange(-self.half, self.half + 1)
        self.spots = np.exp(self.logs)

    def deviation(self, life):
        return math.sqrt(variance(self.market["volatility"], life))

    def above(self, level):
        return ((self.logs - math.log(level)) / self.spacing + 0.5).clip(0, 1)

    def today(self, values):
        return values[..., self.half]

    def back(self, values, start, end, early=None):
        """From just after any dividend at `end`. `early` acts on the values just before each dividend."""
        paid = {time: cash for time, cash in self.market.get("dividends", ()) if start < time <= end}
        for earlier, later in reversed([*pairwise(sorted({start, end, *paid}))]):
            if later in paid:
                dropped = np.log(np.maximum(self.spots - paid[later], self.spots[0]))
                values = CubicSpline(self.logs, values, axis=-1)(dropped)
                values = early(values) if early else values
            values = self.diffused(values, earlier, later)
        return values

    def moments(self, start, end):
        rate, own = (
            integral(self.market.get(name, 0), end) - integral(self.market.get(name, 0), start)
            for name in ("rate", "dividend_yield")
        )
        return rate, rate - own

    def diffused(self, values, start, end):
        (rate, carry), spread = (
            self.moments(start, end),
            variance(self.market["volatility"], end) - variance(self.market["volatility"], start),
        )
        return math.exp(-rate) * smoothed(values, self.spacing, carry - spread / 2, spread)


class Smile(Stock):
    """By Crank and Nicolson's steps, of which the first are implicit. `volatility` is a function of the spot and
    time."""

    def __init__(self, market, life, fineness, volatility):
        super().__init__(market, life, fineness, 1024)
        self.volatility, self.longest, self.least = volatility, life / 50 / 2**fineness, 10 * 2**fineness

    def deviation(self, life):
        return 0.36 * math.sqrt(life)

    def diffused(self, values, start, end):
        count = max(math.ceil((end - start) / self.longest), self.least)
        # Steps grow from the date, where the values have their kinks.
        times, values = (
            end - (end - start) * np.linspace(0, 1, count + 1) ** 2,
            values.reshape(-1, (shape := values.shape)[-1]).T,
        )
        for index, (later, earlier) in enumerate(pairwise(times)):
            (rate, carry), weight = self.moments(earlier, later), 1 if index < count // 8 and index < 4 else 0.5
            half = self.volatility(self.spots, (earlier + later) / 2) ** 2 * (later - earlier) / 2
            up, down = (half / self.spacing**2 + side * (carry - half) / (2 * self.spacing) for side in (1, -1))
            up[[0, -1]] = down[[0, -1]] = 0
            moved = (up * np.roll(values, -1, 0).T + down * np.roll(values, 1, 0).T - (up + down) * values.T).T
            bands = np.array([-weight * np.roll(up, 1), 1 + weight * (up + down), -weight * np.roll(down, -1)])
            values = math.exp(-rate) * solve_banded((1, 1), bands, values + (1 - weight) * moved)
        return values.T.reshape(shape)


class ShortRate:
    """Hull and White's, as in Brigo and Mercurio's Interest Rate Models: the rate less its mean, under each step's
    bond."""

    def __init__(self, market, life, fineness):
        self.market, self.half, self.pull, self.sigma = (
            market,
            2048 * 2**fineness,
            market["mean_reversion"],
            market["volatility"],
        )
        self.spacing = (DEVIATIONS * math.sqrt(self.variance(life)) + 0.03) / self.half
        self.factors = self.spacing * np.arange(-self.half, self.half + 1)

    def variance(self, years):
        return self.sigma**2 * -math.expm1(-2 * self.pull * years) / (2 * self.pull)

    def duration(self, years):
        return -math.expm1(-self.pull * years) / self.pull

    def bond(self, start, end):
        duration, curve = self.duration(end - start), self.market["zero_curve"]
        convexity = duration * (duration * self.variance(start) + (self.sigma * self.duration(start)) ** 2) / 2
        return np.exp(integral(curve, start) - integral(curve, end) - convexity - duration * self.factors)

    def today(self, values):
        return values[..., self.half]

    def back(self, values, start, end):
        means = self.factors * math.exp(-self.pull * (end - start)) - (self.sigma * self.duration(end - start)) ** 2 / 2
        return self.bond(start, end) * CubicSpline(
            self.factors, smoothed(values, self.spacing, 0, self.variance(end - start)), axis=-1
        )(means)


def induct(line, terms, count, values, on_date, **options):
    """Back over equally spaced dates. `on_date` gives the values on arrival at a date, by its number from 1."""
    for date in range(count, 0, -1):
        values = line.back(
            on_date(values, date), *(terms["maturity"] * (each / count) for each in (date - 1, date)), **options
        )
    return line.today(values)


def payoff(terms, level):
    return np.maximum((level - terms["strike"]) * (1 if terms["right"] == "call" else -1), 0)


def beyond(line, terms):
    return line.above(terms["barrier"]) if terms["kind"].startswith("up") else 1 - line.above(terms["barrier"])


def bermudan(line, terms):
    gain = payoff(terms, line.spots)
    return induct(line, terms, terms["exercise_times"], gain, lambda values, _: np.maximum(values, gain))


def american(line, terms, fineness):
    """The limit of Bermudans. The dividends must fall on their dates."""
    gain = payoff(terms, line.spots)

    def exercised(values, _=None):
        return np.maximum(values, gain)

    prices = [induct(line, terms, 80 * 2 ** (fineness + more), gain, exercised, early=exercised) for more in range(3)]
    once = [2 * fine - coarse for coarse, fine in pairwise(prices)]
    return max(once[1] + (once[1] - once[0]) / (2**1.5 - 1), line.today(gain))


def parisian(line, terms):
    """On dates. A barrier has a window of 1, and may pay a rebate. The last row is that of the knocked option."""
    window, hit, gain, out = (
        terms.get("window", 1),
        beyond(line, terms),
        payoff(terms, line.spots),
        terms["kind"].endswith("out"),
    )
    rebate = np.full(gain.size, terms.get("rebate", 0.0))

    def observed(values, _):
        knocked = rebate if out else values[-1]
        missed = values[:1] if terms.get("count") == "consecutive" else values[:-1]
        return np.vstack([hit * np.vstack([values[1:-1], knocked]) + (1 - hit) * missed, knocked])

    return induct(line, terms, terms["observations"], np.array([*[gain if out else rebate] * window, gain]), observed)[
        0
    ]


def note(line, terms):
    """With a memory, an autocall or an issuer's call, and a knock-in on more dates. Values are by knock-in and coupons
    missed."""
    count, every, first = terms["observations"], terms["knock_in_on"] // terms["observations"], terms["initial"]
    coupon, pays, safe = (
        100 * terms["coupon_rate"] * terms["maturity"] / count,
        *(line.above(first * terms[name]) for name in ("coupon_barrier", "knock_in")),
    )

    def observed(values, date):
        if date % every == 0:
            if "autocall" in terms:
                calls = line.above(first * terms["autocall"])
                values = calls * 100 + (1 - calls) * values
            elif date < count * every:
                values = np.minimum(values, 100)
            missed = np.arange(1, count + 1)[:, None]
            values = pays * (coupon * missed + values[:, :1]) + (1 - pays) * np.roll(values, -1, axis=1)
        return np.array([safe * values[0] + (1 - safe) * values[1], values[1]])

    last = np.array([np.full(line.spots.size, 100.0), 100 * np.minimum(line.spots / first, 1)])
    return induct(line, terms, count * every, last[:, None].repeat(count, axis=1), observed)[0, 0]


def convertible(line, terms):
    """With no coupons, on a stock that pays nothing: it is converted only at maturity, or when called after a run."""
    window, hit, shares = terms["window"], line.above(terms["trigger"]), terms["conversion_ratio"] * line.spots

    def observed(values, _):
        callable_ = np.minimum(values[-1], np.maximum(shares, terms["call_price"]))
        return hit * np.vstack([values[1:-1], callable_, callable_]) + (1 - hit) * values[:1]

    return induct(
        line, terms, terms["observations"], np.tile(np.maximum(shares, terms["face"]), (window + 1, 1)), observed
    )[0]


def swaption(line, terms):
    """Yearly, from the first year on."""
    years, sign = terms["maturity"], 100 if terms["side"] == "payer" else -100

    def exercised(values, date):
        bonds = [line.bond(date, end) for end in range(date + 1, years + 1)]
        return np.maximum(values, sign * (1 - bonds[-1] - terms["fixed_rate"] * sum(bonds))) if bonds else values

    return induct(line, terms, years, np.zeros(line.factors.size), exercised)


def callable_bond(line, terms):
    count = terms["maturity"] * 2

    def paid(values, date):
        callable_ = date / 2 >= terms["call_from"] and date < count
        return (np.minimum(values, terms["call_price"]) if callable_ else values) + 50 * terms["coupon_rate"]

    return induct(line, terms, count, np.full(line.factors.size, 100.0), paid)


def average(market, terms, fineness, between=1):
    """With a fixed strike: a grid of spots for each of a grid of averages.

    A Bermudan may be exercised on each fixing, and an American at so many times from one `between` it and the next.
    """
    count, line = terms["observations"], Stock(market, terms["maturity"], fineness, 512)
    reach, strike = 6.5 * line.deviation(terms["maturity"]) + 0.2, math.log(terms["strike"])
    # Finest at the strike, which is a node.
    logs = strike + 0.04 * np.sinh(np.linspace(-1, 1, 160 * 2**fineness + 1) * math.asinh(reach / 0.04))
    averages, values = np.exp(logs)[:, None], None
    for date in range(count, 0, -1):
        after = (averages * (date - 1) + line.spots) / date
        if values is None:
            values = payoff(terms, after)
        else:
            places = np.log(after).clip(logs[0], logs[-1])
            cells = np.searchsorted(logs, places).clip(1, logs.size - 1) - 1
            cubic, gaps = CubicSpline(logs, values).c[:, cells, np.arange(line.spots.size)], places - logs[cells]
            values = ((cubic[0] * gaps + cubic[1]) * gaps + cubic[2]) * gaps + cubic[3]
            values = np.maximum(values, payoff(terms, after)) if "exercise" in terms else values
        for step in range(date * between, (date - 1) * between, -1):
            if terms.get("exercise") == "american" and date > 1:
                values = np.maximum(values, payoff(terms, averages))
            values = line.back(values, *(terms["maturity"] * (each / (count * between)) for each in (step - 1, step)))
    return line.today(values)[0]


def american_average(market, terms):
    """The limit of ever more times to exercise, and how far off that may be."""
    prices = [average(market, terms, 1, between) for between in (8, 16, 32)]
    coarse, fine = (2 * later - earlier for earlier, later in pairwise(prices))
    grid = average(market, terms, 2, 8) - prices[0]
    return float(fine + (fine - coarse) / 3 + 4 / 3 * grid), float(abs(fine - coarse) + abs(grid) / 2)


def limit(price, fineness=1):
    """From a function of the fineness: the extrapolated price, and how far off that may be."""
    coarse, fine = price(fineness), price(fineness + 1)
    return float(fine + (fine - coarse) / 3), float(abs(fine - coarse) / 2 + 1e-10 * abs(fine))
