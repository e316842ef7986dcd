"""Seeded cases of every family, each with a price from outside and that price's own uncertainty."""

from functools import partial

import numpy as np
import QuantLib as ql

import pricing
from tests import outsiders, peers
from tests.outsiders import ShortRate, Smile, Stock, limit

SPOT = 100.0


def pick(rng, *options):
    return options[rng.integers(len(options))]


def flat(rng, life):
    return {
        "spot": SPOT,
        "rate": rng.uniform(0, 0.08),
        "dividend_yield": rng.uniform(0, 0.05),
        "volatility": rng.uniform(0.12, 0.45),
    }


def real(rng, life):
    """Dividends fall on the dates of a grid of 80 steps."""
    level, times = rng.uniform(0.15, 0.35), (0.25, 1, 3)
    dates = sorted({life * (int(each) / 80) for each in rng.integers(2, 79, rng.integers(1, 5))})
    return {
        "spot": SPOT,
        "rate": [[time, rng.uniform(0.02, 0.05)] for time in times],
        "volatility": [[time, level * rng.uniform(0.9, 1.1)] for time in times],
        "dividends": [[time, rng.uniform(0.3, 2)] for time in dates],
    }


def on_a_line(rng, life, kind=None):
    """A market, and from a fineness to its line."""
    kind = kind or pick(rng, "flat", "real", "smile")
    if kind != "smile":
        market = (flat if kind == "flat" else real)(rng, life)
        return market, partial(Stock, market, life)
    low, rise, slope = (
        round(rng.uniform(0.1, 0.2), 3),
        round(rng.uniform(0.05, 0.25), 3),
        round(rng.uniform(-0.1, 0.1), 3),
    )
    market = {
        "model": "local_volatility",
        "spot": SPOT,
        "rate": rng.uniform(0, 0.06),
        "dividend_yield": rng.uniform(0, 0.03),
    }
    market["local_volatility"] = f"({low} + {rise} / (1 + (S / 90) ** 4)) * (1 + {slope} * t)"
    return market, lambda fineness: Smile(
        market, life, fineness, lambda spots, time: (low + rise / (1 + (spots / 90) ** 4)) * (1 + slope * time)
    )


def option(rng, type, **terms):
    return {
        "type": type,
        "right": pick(rng, "call", "put"),
        "strike": rng.uniform(85, 115),
        "maturity": pick(rng, 0.2, 1.0, 2.0),
        **terms,
    }


def barrier(rng):
    side = pick(rng, "up", "down")
    return {
        "kind": f"{side}_and_{pick(rng, 'in', 'out')}",
        "barrier": SPOT * rng.uniform(1.05, 1.3) ** (1 if side == "up" else -1),
    }


def by_brute_force(rng, terms, price, kind=None):
    market, line = on_a_line(rng, terms["maturity"], kind)
    return terms, market, lambda: limit(lambda fineness: price(line(fineness), terms), 2)


def bermudans(rng):
    return by_brute_force(
        rng, option(rng, "vanilla", exercise="bermudan", exercise_times=pick(rng, 2, 4, 10)), outsiders.bermudan
    )


def americans_flat(rng):
    terms, market = option(rng, "vanilla", exercise="american"), flat(rng, 1)

    def price(*sizes):
        instrument = ql.VanillaOption(
            peers.payoff(terms["right"], terms["strike"]), peers.american(round(365 * terms["maturity"]))
        )
        return peers.value(
            instrument, ql.QdFpAmericanEngine(peers.process(market), ql.QdFpTanhSinhIterationScheme(*sizes))
        )

    return terms, market, lambda: (fine := price(24, 48, 1e-11), abs(fine - price(16, 32, 1e-10)) + 1e-10)


def americans_real(rng):
    terms = option(rng, "vanilla", exercise="american")
    market = real(rng, terms["maturity"])

    def outside():
        coarse, fine = (outsiders.american(Stock(market, terms["maturity"], each + 1), terms, each) for each in (0, 1))
        return float(fine), float(abs(fine - coarse)) + 2e-7 * fine

    return terms, market, outside


def dated_barriers(rng):
    terms = option(rng, "barrier", **barrier(rng), rebate=pick(rng, 0.0, 3.0), observations=pick(rng, 4, 10, 20))
    return by_brute_force(rng, terms, outsiders.parisian)


def parisians(rng):
    terms = option(
        rng,
        "parisian",
        **barrier(rng),
        observations=20,
        window=pick(rng, 2, 4),
        count=pick(rng, "consecutive", "cumulative"),
    )
    return by_brute_force(rng, terms, outsiders.parisian, pick(rng, "flat", "real"))


def with_a_smile(rng):
    """An American option, or a continuous barrier, against the general induction, whose steps are explicit."""
    terms = pick(
        rng,
        option(rng, "vanilla", exercise="american"),
        option(rng, "barrier", **barrier(rng), rebate=pick(rng, 0.0, 3.0)),
    )
    market = on_a_line(rng, terms["maturity"], "smile")[0]
    return terms, market, partial(by_induction, terms, market)


def by_induction(terms, market):
    method = {"algorithm": "induction", "tolerance": 3e-7}
    found = pricing.price(pricing.load({"contract": terms, "market": market, "method": method}))
    return found.price, found.error


def double_barriers(rng):
    terms = option(
        rng,
        "double_barrier",
        lower=rng.uniform(60, 85),
        upper=rng.uniform(118, 160),
        kind=pick(rng, "knock_out", "knock_in"),
    )
    market = flat(rng, 1)

    def outside():
        kind = ql.DoubleBarrier.KnockOut if terms["kind"] == "knock_out" else ql.DoubleBarrier.KnockIn
        rights = peers.payoff(terms["right"], terms["strike"]), peers.european(round(365 * terms["maturity"]))
        instrument = ql.DoubleBarrierOption(kind, terms["lower"], terms["upper"], 0.0, *rights)
        return peers.value(instrument, ql.AnalyticDoubleBarrierEngine(peers.process(market), 20)), 1e-11

    return terms, market, outside


def notes(rng):
    terms = {
        "type": "structured_note",
        "maturity": pick(rng, 1.0, 2.0),
        "observations": 4,
        "initial": rng.uniform(95, 110),
        "memory": True,
    }
    terms |= {
        "coupon_rate": rng.uniform(0.04, 0.12),
        "coupon_barrier": rng.uniform(0.75, 0.9),
        "knock_in": rng.uniform(0.55, 0.72),
    }
    terms |= {"knock_in_on": pick(rng, 4, 8), **pick(rng, {"autocall": rng.uniform(1.01, 1.1)}, {"issuer_call": True})}
    return by_brute_force(rng, terms, outsiders.note)


def convertibles(rng):
    terms = {
        "type": "convertible",
        "maturity": 3.0,
        "face": 100,
        "conversion_ratio": rng.uniform(0.8, 1.1),
        "call_price": 103.0,
    }
    terms |= {"trigger": rng.uniform(115, 140), "observations": pick(rng, 12, 36), "window": pick(rng, 2, 4)}
    market = flat(rng, 3) | {"dividend_yield": 0.0}
    return terms, market, lambda: limit(lambda fineness: outsiders.convertible(Stock(market, 3, fineness), terms), 2)


def _averages(rng, **terms):
    terms = option(rng, "asian", **terms)
    market = pick(rng, flat, real)(rng, terms["maturity"])
    return terms, market, lambda: limit(partial(outsiders.average, market, terms))


def european_averages(rng):
    return _averages(rng, observations=pick(rng, 4, 5, 10))


def bermudan_averages(rng):
    return _averages(rng, observations=(count := pick(rng, 4, 5, 10)), exercise="bermudan", exercise_times=count)


def rates(rng):
    market = {"model": "hull_white", "mean_reversion": rng.uniform(0.02, 0.2), "volatility": rng.uniform(0.005, 0.015)}
    market["zero_curve"] = [[time, rng.uniform(0.03, 0.045)] for time in (1, 5, 10)]
    years, rate = pick(rng, 5, 10), rng.uniform(0.03, 0.05)
    swap = {
        "type": "swaption",
        "side": pick(rng, "payer", "receiver"),
        "fixed_rate": rate,
        "start": 1,
        "maturity": years,
    }
    bond = {"type": "callable_bond", "maturity": years, "coupon_rate": rate, "call_price": 100, "call_from": 2}
    terms, price = pick(rng, (swap, outsiders.swaption), (bond, outsiders.callable_bond))
    return terms, market, lambda: limit(lambda fineness: price(ShortRate(market, years, fineness), terms))


def baskets(rng):
    """The best or the worst of two, against Stulz's formula."""
    one, other, correlation, terms = flat(rng, 1), flat(rng, 1), rng.uniform(-0.5, 0.9), option(rng, "custom")
    right, strike, extreme = terms.pop("right"), terms.pop("strike"), pick(rng, "min", "max")
    terms["events"] = [
        {"on": "maturity", "pay": f"max({1 if right == 'call' else -1} * ({extreme}(A, B) - {strike}), 0)"}
    ]
    assets = [
        {name: value for name, value in each.items() if name != "rate"} | {"name": name}
        for name, each in zip("AB", (one, other), strict=True)
    ]

    def outside():
        paid = (ql.MinBasketPayoff if extreme == "min" else ql.MaxBasketPayoff)(peers.payoff(right, strike))
        engine = ql.StulzEngine(peers.process(one), peers.process(other | {"rate": one["rate"]}), correlation)
        return peers.value(ql.BasketOption(paid, peers.european(round(365 * terms["maturity"]))), engine), 1e-9

    return terms, {"model": "basket", "rate": one["rate"], "correlation": correlation, "assets": assets}, outside


def american_averages(rng):
    terms = option(rng, "asian", observations=5, exercise="american")
    market = pick(rng, flat, real)(rng, terms["maturity"])
    return terms, market, partial(outsiders.american_average, market, terms)


def extremes(rng):
    """Lookbacks and resets, against the general induction, which shares no numerics with their own schemes."""
    early = pick(rng, {}, {"exercise": "bermudan", "exercise_times": 6})
    terms = pick(rng, option(rng, "lookback", observations=6, **early), option(rng, "reset", reset_times=3, **early))
    market = pick(rng, flat, real)(rng, terms["maturity"])
    return terms, market, partial(by_induction, terms, market)


FAMILIES = {
    "American, flat": americans_flat,
    "American, curves and dividends": americans_real,
    "Bermudan": bermudans,
    "Barrier on dates": dated_barriers,
    "Parisian on dates": parisians,
    "Double barrier": double_barriers,
    "European average": european_averages,
    "Bermudan average": bermudan_averages,
    "Lookback and reset": extremes,
    "Structured note": notes,
    "Soft call": convertibles,
    "Swaption and callable bond": rates,
    "Basket": baskets,
    "American or barrier, with a smile": with_a_smile,
    "American average": american_averages,
}


def case_of(family, seed):
    """Its terms, its market, and a function that gives the outsider's price and uncertainty."""
    return FAMILIES[family](np.random.default_rng([seed, list(FAMILIES).index(family)]))
