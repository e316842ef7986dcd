"""Real trades, valued straight from their term sheets in plain numpy. No code is shared with the library.

`python -m tests.term_sheets` computes the `SIMULATED` values again.
"""

import math
from datetime import date, timedelta
from functools import cache, partial
from itertools import pairwise, product

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr

TODAY = date(2026, 1, 5)
DATED = {"valuation_date": TODAY}
STOCK = {"spot": 100, "rate": 0.04, "dividend_yield": 0.015, "volatility": 0.25}
YEN = {"spot": 123, "rate": 0.005, "foreign_rate": 0.02, "volatility": 0.1}
EURO = {"spot": 1.11, "rate": 0.04, "foreign_rate": 0.025, "volatility": 0.09}
RATES = {"model": "hull_white", "mean_reversion": 0.05, "volatility": 0.01, "zero_curve": 0.04}
THREE = {
    "model": "basket",
    "rate": 0.04,
    "correlation": [[1, 0.6, 0.4], [0.6, 1, 0.7], [0.4, 0.7, 1]],
    "assets": [
        {"name": "A", "spot": 5900, "volatility": 0.18, "dividend_yield": 0.013},
        {"name": "B", "spot": 42.5, "volatility": 0.24, "dividend_yield": 0.0},
        {"name": "C", "spot": 310, "volatility": 0.28, "dividend_yield": 0.03},
    ],
}


def months_on(months, start=TODAY):
    year, month = divmod(12 * start.year + start.month - 1 + months, 12)
    return start.replace(year, month + 1)


def following(day):
    return day + timedelta(7 - day.weekday() if day.weekday() > 4 else 0)


def every(months, until):
    return [following(months_on(each)) for each in range(months, until + 1, months)]


def weekdays(last, after=TODAY):
    days = (after + timedelta(each + 1) for each in range((last - after).days))
    return [day for day in days if day.weekday() < 5]


def years(days):
    return np.array([(day - TODAY).days / 365 for day in days])


def walk(market, times, paths, generator):
    """Spots, with a row a path and a column a time."""
    steps, sigma = np.diff(times, prepend=0), market["volatility"]
    carry = market["rate"] - market.get("dividend_yield", market.get("foreign_rate", 0))
    moves = (carry - sigma**2 / 2) * steps + sigma * np.sqrt(steps) * generator.standard_normal((paths, len(steps)))
    return market["spot"] * np.exp(moves.cumsum(axis=1))


def performances(basket, times, paths, generator):
    """By path, time and asset."""
    sigmas, yields = (np.array([each[name] for each in basket["assets"]]) for name in ("volatility", "dividend_yield"))
    noises = generator.standard_normal((paths, len(times), len(sigmas))) @ np.linalg.cholesky(basket["correlation"]).T
    steps = np.diff(times, prepend=0)[:, None]
    return np.exp(((basket["rate"] - yields - sigmas**2 / 2) * steps + sigmas * np.sqrt(steps) * noises).cumsum(axis=1))


def alive_before(ends):
    """Whether no earlier column has ended the trade."""
    return ends.cumsum(axis=1) - ends == 0


def index_autocall(paths, generator):
    times = years(every(3, 24))
    spots = walk(STOCK, times, paths, generator)
    cash = 2.4 * (spots >= 75) + 100 * (spots >= 100)
    cash[:, -1] = np.where(spots[:, -1] >= 75, 102.4, spots[:, -1])
    return (cash * alive_before(spots >= 100)) @ np.exp(-(0.04 + 0.008) * (times + 5 / 365))


def worst_of_memory(paths, generator):
    times = years(every(3, 12))
    worst, value = performances(THREE, times, paths, generator).min(axis=2), np.zeros(paths)
    alive, owed = np.ones(paths, bool), np.zeros(paths)
    for time, level, call in zip(times, worst.T, (1, 0.95, 0.9, 0.85), strict=True):
        owed += 2.125
        repaid = np.where(level >= 0.65, 100, 100 * level) if time == times[-1] else 100 * (level >= call)
        value += alive * (owed * (level >= 0.65) + repaid) * math.exp(-0.04 * time)
        owed *= level < 0.65
        alive &= level < call
    return value


def issuer_callable_worst_of(paths, generator):
    """Longstaff and Schwartz. The rule is fitted on paths of its own, so the issuer's shortfall biases it upwards."""
    times, rules = years(every(1, 23)), {}
    discounts = np.exp(-0.04 * np.diff(times, prepend=0))
    for fitting in (True, False):
        levels = np.sort(performances(THREE, times, paths, generator), axis=2)
        value = np.where(levels[:, -1, 0] >= 0.7, 100, 100 * levels[:, -1, 0])
        for month in range(23, 0, -1):
            worst, second, best = levels[:, month - 1].T
            if 6 <= month < 23:
                bends = [np.maximum(knot - worst, 0) for knot in (0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 1, 1.1, 1.3)]
                basis = np.array(
                    [worst**0, *bends, *(np.maximum(k - each, 0) for each in (second, best) for k in (0.9, 1.1))]
                )
                if fitting:
                    rules[month] = np.linalg.lstsq(basis @ basis.T, basis @ value, rcond=None)[0]
                value = np.where(rules[month] @ basis > 100, 100, value)
            value = (value + 9.1 / 12 * (worst >= 0.7)) * discounts[month - 1]
    return value


def daily_and_monthly(months, paths, generator):
    days, observed = weekdays(months_on(months)), every(1, months)
    spots = walk(STOCK, years(days), paths, generator)
    return spots.min(axis=1), spots[:, [days.index(day) for day in observed]], np.exp(-0.04 * years(observed))


def snowball(months, interest, knock_in, step, paths, generator):
    lowest, spots, discounts = daily_and_monthly(months, paths, generator)
    month = np.arange(1, months + 1)
    out = (month >= 3) & (spots >= 103 - step * (month - 3))
    cash = out * 100 * (1 + interest * month / 12)
    lost = (lowest <= knock_in) & ~out[:, -1]
    cash[:, -1] = np.where(lost, np.minimum(spots[:, -1], 100), 100 * (1 + interest * months / 12))
    return (cash * alive_before(out)) @ discounts


def phoenix(paths, generator):
    lowest, spots, discounts = daily_and_monthly(24, paths, generator)
    out = (np.arange(1, 25) >= 3) & (spots >= 103)
    repaid = 100.0 * out
    repaid[:, -1] = np.where(lowest <= 75, np.minimum(spots[:, -1], 100), 100)
    return ((repaid + 0.76 * (spots >= 75)) * alive_before(out)) @ discounts


def shark_fin(paths, generator):
    spots = walk(STOCK, years(weekdays(months_on(12))), paths, generator)
    strangle = np.maximum(90 - spots[:, -1], 0) + np.maximum(spots[:, -1] - 110, 0)
    return np.where((spots.min(axis=1) <= 80) | (spots.max(axis=1) >= 120), 3, strangle / 2) * math.exp(-0.04)


def accumulator(deliveries, paths, generator):
    """What has been bought is delivered on each settlement day, or at once on the knock-out."""
    times = np.arange(1, 505) / 252
    spots, value, held, alive = walk(STOCK, times, paths, generator), 0.0, 0.0, np.ones(paths, bool)
    for day, (time, spot) in enumerate(zip(times, np.ascontiguousarray(spots.T), strict=True), 1):
        alive &= spot < 110
        held = held + alive * np.where(spot < 87.14, 2, 1)
        delivered = held * (~alive | (day % (504 // deliveries) == 0))
        value, held = value + delivered * (spot - 87.14) * math.exp(-0.04 * time), held - delivered
    return value


def target_forward(paths, generator):
    times = np.arange(1, 13) / 12
    spots = walk(EURO, times, paths, generator)
    gained = np.minimum(np.maximum(1e6 * (spots - 1.1), 0).cumsum(axis=1), 1e5)
    losses = 1e6 * np.maximum(1.1 - spots, 0) * np.where(spots < 1.05, 2, 1)
    return (np.diff(gained, axis=1, prepend=0) - losses * (gained < 1e5)) @ np.exp(-0.04 * times)


def cliquet(paths, generator):
    spots = walk(STOCK, np.arange(6.0), paths, generator)
    total = np.minimum(spots[:, 1:] / spots[:, :-1] - 1, 0.07).sum(axis=1)
    return 100 * (1 + np.maximum(total, -0.07)) * math.exp(-0.2)


def oil_average(paths, generator):
    """The March future, at 70, is the front one until 20 February. April's stands at 71.5."""
    days = weekdays(date(2026, 2, 27), after=date(2026, 1, 31))
    moves = walk({"spot": 1, "rate": 0, "volatility": 0.35}, years(days), paths, generator)
    average = (moves * [70 if day <= date(2026, 2, 20) else 71.5 for day in days]).mean(axis=1)
    return np.maximum(average - 70, 0) * math.exp(-0.04 * years([date(2026, 3, 4)])[0])


def us_convertible(paths, generator):
    """With no dividend the issuer calls as soon as it may. Each path leaves out the shares, which are worth 80."""
    times = np.arange(7 * 252 - 29, 8 * 252 + 1) / 252
    spots = walk({"spot": 80, "rate": 0.04, "volatility": 0.25}, times, paths, generator)
    hits = np.column_stack([np.zeros(paths), spots >= 130]).cumsum(axis=1)
    ends = hits[:, 30:] - hits[:, :-30] >= 20
    ends[:, -1] = True
    day = ends.argmax(axis=1)
    time, spot = times[29 + day], spots[np.arange(paths), 29 + day]
    coupons = np.arange(1, 16) / 2
    paid = 2.5 * (coupons <= time[:, None] + 1e-9) @ np.exp(-0.04 * coupons)
    accrued = np.where(day == 252, 2.5, 2.5 * (day % 126) / 126)
    return 80 + paid + np.maximum(100 + accrued - spot, 0) * np.exp(-0.04 * time)


def rolling_parisian(paths, generator):
    """A one-year put at 100 that ends once 15 of the last 25 of its 100 observations are at or below 90."""
    spots = walk(STOCK, np.arange(1, 101) / 100, paths, generator)
    hits = np.column_stack([np.zeros((paths, 25)), spots <= 90]).cumsum(axis=1)
    return ((hits[:, 25:] - hits[:, :-25]).max(axis=1) < 15) * np.maximum(100 - spots[:, -1], 0) * math.exp(-0.04)


def simulate(name, paths, seed=1):
    """The mean, and its standard error."""
    generator, batch = np.random.default_rng(seed), min(paths, 200_000 if "worst_of" in name else 10_000)
    values = np.concatenate([SIMULATORS[name][0](batch, generator) for _ in range(paths // batch)])
    return float(values.mean()), float(values.std() / math.sqrt(values.size))


# Each with the paths that its quoted value took.
SIMULATORS = {
    "index_autocall": (index_autocall, 10_000_000),
    "worst_of_memory": (worst_of_memory, 4_000_000),
    "issuer_callable_worst_of": (issuer_callable_worst_of, 1_000_000),
    "snowball": (partial(snowball, 12, 0.112, 80, 0), 1_000_000),
    "step_down_snowball": (partial(snowball, 24, 0.126, 75, 0.5), 500_000),
    "phoenix": (phoenix, 500_000),
    "shark_fin": (shark_fin, 500_000),
    "accumulator_monthly": (partial(accumulator, 24), 400_000),
    "accumulator_at_the_end": (partial(accumulator, 1), 400_000),
    "target_forward": (target_forward, 10_000_000),
    "cliquet": (cliquet, 10_000_000),
    "oil_average": (oil_average, 5_000_000),
    "us_convertible": (us_convertible, 500_000),
    "rolling_parisian": (rolling_parisian, 2_000_000),
}
# Each mean, with its standard error.
SIMULATED = {
    "index_autocall": (97.46672, 0.0044),
    "worst_of_memory": (99.2053, 0.006),
    "issuer_callable_worst_of": (94.47036, 0.02),
    "snowball": (95.54527, 0.014),
    "step_down_snowball": (97.19313, 0.024),
    "phoenix": (96.73259, 0.02),
    "shark_fin": (2.358552, 0.0016),
    "accumulator_monthly": (-1356.731, 8.8),
    "accumulator_at_the_end": (-863.4615, 15),
    "target_forward": (-278748.6, 2.1e02),
    "cliquet": (79.68481, 0.0024),
    "oil_average": (3.246988, 0.0022),
    "us_convertible": (130.0444, 0.029),
    "rolling_parisian": (0.9833453, 0.0022),
}


def fx_accumulator():
    """Each fixing by quadrature. The chance of no touch on the way to it is the Brownian bridge's."""

    def worth(move, time, guaranteed):
        spot, room, variance = 123 * math.exp(move), math.log(126 / 123), 0.1**2 * time
        alive = guaranteed or -math.expm1(-2 * room * max(room - move, 0) / variance)
        density = math.exp(-((move + 0.02 * time) ** 2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
        return alive * (spot - 122) * (2 if spot < 122 else 1) * density * math.exp(-0.005 * time)

    bends = np.log([122 / 123, 126 / 123])
    return sum(quad(worth, -1, 1, (month / 12, month <= 2), points=bends)[0] for month in range(1, 6))


def callable_reverse_convertible(nodes=1500):
    """By quadrature from quarter to quarter. The density of paths that keep off the barrier is that of its image."""
    times, sigma, drift = years([TODAY, *every(3, 12)]), 0.25, 0.04 - 0.015 - 0.25**2 / 2
    width = math.log(100 / 66) / (nodes // 8 + 0.5)
    above = (np.arange(nodes) - nodes // 3 + 0.5) * width
    knocked, safe = np.minimum(66 * np.exp(above), 100) + 2, np.full(nodes, 102.0)
    for quarter in (3, 2, 1, 0):
        step = times[quarter + 1] - times[quarter]
        weights = np.exp(-((above - above[:, None] - drift * step) ** 2) / (2 * sigma**2 * step))
        weights *= math.exp(-0.04 * step) / weights.sum(axis=1, keepdims=True)
        room = np.maximum(above, 0)
        kept = weights * -np.expm1(-2 * room * room[:, None] / (sigma**2 * step))
        knocked, safe = weights @ knocked, kept @ safe + (weights - kept) @ knocked
        if quarter:
            knocked, safe = (np.minimum(each, 100 if quarter >= 2 else np.inf) + 2 for each in (knocked, safe))
    return safe[nodes // 3 + nodes // 8]


def _branches(market, step):
    """Cox, Ross and Rubinstein's move up, and its chance."""
    up = math.exp(market["volatility"] * math.sqrt(step))
    return up, (math.exp((market["rate"] - market["dividend_yield"]) * step) - 1 / up) / (up - 1 / up)


def parisian_on_a_tree(terms, market, history):
    """A one-year put with a rolling count, and a step for each observation."""
    steps, value = terms["observations"], 0.0
    up, chance = _branches(market, 1 / steps)
    for moves in product((1, -1), repeat=steps):
        spots = [*history, *(market["spot"] * up ** np.cumsum(moves))]
        hits = [(spot > terms["barrier"]) == terms["kind"].startswith("up") for spot in spots]
        counts = [sum(hits[: last + 1][-terms["out_of"] :]) for last in range(len(hits))]
        if (max(counts) >= terms["window"]) == terms["kind"].endswith("in"):
            value += chance ** moves.count(1) * (1 - chance) ** moves.count(-1) * max(terms["strike"] - spots[-1], 0)
    return value * math.exp(-market["rate"])


def convertible_on_a_tree(terms, market, steps, history=()):
    """Tsiveriotis and Fernandes, on a face of 100 with half-yearly coupons."""
    life, shares, out_of = terms["maturity"], terms["conversion_ratio"], terms.get("out_of", 1)
    trigger = terms.get("trigger", terms.get("trigger_percent", 0) * 100 / shares)
    (up, chance), riskless = _branches(market, life / steps), math.exp(-market["rate"] * life / steps)
    risky, period = riskless * math.exp(-terms.get("credit_spread", 0) * life / steps), round(steps / life / 2)

    def at(name, time):
        table = terms.get(name) if isinstance(terms.get(name), list) else [[0, terms.get(name)]]
        return [None, *(value for start, value in table if start <= time + 1e-9)][-1]

    def is_on(schedule, step):
        if isinstance(schedule, list):
            return any(abs(time - life * step / steps) < 1e-9 for time in schedule)
        return schedule == "continuous" or (step > 0 and step * schedule % steps == 0)

    @cache
    def value(step, height, hits):
        time, spot = life * step / steps, market["spot"] * up**height
        if observed := is_on(terms.get("observations", []), step):
            hits = (*hits, spot >= trigger)[-out_of:]
        coupon = 50 * at("coupon_rate", max(step - 1, 0) // period / 2)
        accrued = coupon if step == steps else coupon * (step % period) / period
        equity, cash = 0.0, terms.get("redemption", 100) + coupon
        if step < steps:
            high, low = (value(step + 1, height + move, hits) for move in (1, -1))
            equity, cash = (
                each * (chance * high[part] + (1 - chance) * low[part]) for part, each in enumerate((riskless, risky))
            )
        call, put = at("call_price", time), at("put_price", time)
        permitted = observed and call and sum(hits) >= terms.get("window", 1) and time <= terms.get("call_until", life)
        if permitted and (called := max(call + accrued, shares * spot)) < equity + cash:
            equity, cash = called, 0.0
        if (
            put
            and put + accrued > equity + cash
            and is_on(terms.get("put_times") or [at for at, _ in terms["put_price"]], step)
        ):
            equity, cash = 0.0, put + accrued
        if terms.get("convert_from", 0) <= time <= terms.get("convert_until", life) and shares * spot > equity + cash:
            equity, cash = shares * spot, 0.0
        return equity, cash + coupon * (0 < step < steps and step % period == 0)

    return sum(value(0, 0, (*(spot >= trigger for spot in history), *[True] * terms.get("count_so_far", 0))))


def _sensitivity(life):
    return (1 - np.exp(-0.05 * life)) / 0.05


def _rate_variance(time):
    return 0.01**2 * (1 - np.exp(-0.1 * time)) / 0.1


def zero_bond(time, life, rate):
    """Hull and White's formula in `RATES`, given the short rate then."""
    b = _sensitivity(life)
    return np.exp(-0.04 * life + b * (0.04 - rate) - _rate_variance(time) * b**2 / 2)


def caplet(start, end, accrual, strike, curve):
    """On 1, as a put on the period's zero bond."""
    near, far = math.exp(-curve * start), (1 + strike * accrual) * math.exp(-curve * end)
    if not (deviation := math.sqrt(_rate_variance(start)) * _sensitivity(end - start)):
        return max(near - far, 0)
    d = math.log(near / far) / deviation + deviation / 2
    return near * ndtr(d) - far * ndtr(d - deviation)


def floored_overnight_leg(curve):
    """Under the bond that ends with its quarter, each day's growth is lognormal, so it has Black's formula."""
    value = 0.0
    for start, end in pairwise(months_on(3 * quarter) for quarter in range(9)):
        for days in pairwise(sorted({start, *weekdays(end, after=start), end})):
            (fixed, until, paid), accrual = years([*days, end]), (days[1] - days[0]).days / 360
            own, variance = _sensitivity(until - fixed), _rate_variance(fixed)
            growth = math.exp(curve * (until - fixed) - own * (_sensitivity(paid - fixed) - own) * variance)
            strike, deviation = 1 - 0.01 * accrual, max(own * math.sqrt(variance), 1e-15)
            d = math.log(growth / strike) / deviation + deviation / 2
            value += 100 * math.exp(-curve * paid) * (growth * ndtr(d) - strike * ndtr(d - deviation))
    return value


def callable_range_accrual():
    """A trinomial tree with a step a day. A node earns for the part of its cell that is in the range."""
    ends, step = [months_on(3 * quarter) for quarter in range(41)], 1 / 365
    width = 0.01 * math.sqrt(3 * step)
    gaps, lives = np.arange(-180, 181) * width, np.arange(1, 21)[:, None] / 2
    pull, value = -0.05 * gaps * step / width, np.full(gaps.size, 100.0)
    up, down = (1 / 3 + pull**2 + pull) / 2, (1 / 3 + pull**2 - pull) / 2
    for quarter in range(40, 0, -1):
        start, end = ends[quarter - 1 : quarter + 1]
        observed = {*weekdays(end, after=start), end}
        value = np.minimum(value, 100) if quarter >= 4 else value
        for day in (end - timedelta(back) for back in range((end - start).days)):
            time = (day - TODAY).days / 365
            rates = gaps + 0.04 + (0.01 * _sensitivity(time)) ** 2 / 2
            if day in observed:
                bonds = zero_bond(time, lives, rates)
                swap = 2 * (1 - bonds[-1]) / bonds.sum(axis=0)
                inside = np.clip(0.5 + (0.05 - swap) / np.gradient(swap), 0, 1)
                value = value + inside * 8.3 / 4 / len(observed) * zero_bond(time, (end - day).days / 365, rates)
            padded = np.pad(value * (half := np.exp(-rates * step / 2)), 1, mode="edge")
            value = half * (up * padded[2:] + down * padded[:-2] + (1 - up - down) * padded[1:-1])
    return value[180]


if __name__ == "__main__":
    for name, (_, count) in SIMULATORS.items():
        print('    "{}": ({:.7g}, {:.2g}),'.format(name, *simulate(name, count)), flush=True)
