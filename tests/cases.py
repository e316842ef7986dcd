"""Shorthand for building and pricing cases, and strategies for small random ones."""

from hypothesis import strategies as st

import pricing
from pricing.solving import task_of

MARKET = {"spot": 100, "rate": 0.05, "volatility": 0.3}
OPTIONS = ("vanilla", "asian", "lookback", "barrier", "capped", "parisian", "reset")
LATTICES = ("crr", "jarrow_rudd", "trinomial")
BARRIER_KINDS = ("down_and_out", "down_and_in", "up_and_out", "up_and_in")


def option(type="vanilla", right="call", strike=100, maturity=1, **terms):
    return {"type": type, "right": right, "strike": strike, "maturity": maturity, **terms}


def case(contract, market=None, **method):
    return pricing.load({"contract": contract, "market": MARKET | (market or {}), "method": method})


def task(contract, market=None, **method):
    return task_of(case(contract, market, **method))


def result(contract, market=None, **method):
    return pricing.price(case(contract, market, **method))


def price(contract, market=None, **method):
    return result(contract, market, **method).price


counts = st.sampled_from(["consecutive", "cumulative"])
levels = st.integers(80, 125).map(float)
markets = st.fixed_dictionaries(
    {
        "spot": st.just(100.0),
        "rate": st.sampled_from([-0.02, 0.0, 0.05, 0.1]),
        "dividend_yield": st.sampled_from([0.0, 0.03, 0.08]),
        "volatility": st.sampled_from([0.2, 0.35, 0.6]),
    }
)


def schedules(steps):
    """Schedules that a one-year lattice of so many steps meets."""
    even = st.sampled_from([count for count in range(1, steps + 1) if steps % count == 0])
    lists = st.sets(st.integers(0, steps), min_size=1).map(lambda at: [step / steps for step in sorted(at)])
    return st.one_of(st.just("continuous"), even, lists)


@st.composite
def convertibles(draw, steps):
    terms = {"type": "convertible", "maturity": 1, "face": 100, "conversion_ratio": draw(st.sampled_from([0.8, 1.0]))}
    terms |= {"coupon_rate": draw(st.sampled_from([0, 0.04, 0.2])), "credit_spread": draw(st.sampled_from([0, 0.05]))}
    terms["coupons_per_year"] = draw(st.sampled_from([count for count in (1, 2, 3, 4) if steps % count == 0]))
    if draw(st.integers(0, 4)):
        terms |= {"call_price": draw(st.sampled_from([97.3, 103.1])), "observations": draw(schedules(steps))}
        terms["call_from"] = draw(st.integers(0, steps)) / steps
        if draw(st.integers(0, 3)):
            terms |= {"trigger": draw(levels), "count": draw(counts), "count_so_far": draw(st.integers(0, 3))}
            terms["window"] = 1 if terms["observations"] == "continuous" else draw(st.integers(1, 4))
    if draw(st.booleans()):
        terms |= {"put_price": draw(st.sampled_from([96.7, 101.9])), "put_times": draw(schedules(steps))}
    return terms


@st.composite
def contracts(draw, steps, types=OPTIONS, early=True):
    type, right = draw(st.sampled_from(types)), draw(st.sampled_from(["call", "put"]))
    if type == "convertible":
        return draw(convertibles(steps))
    terms = option(type, right, draw(levels))
    terms["exercise"] = draw(st.sampled_from(["european", "american", "bermudan"])) if early else "european"
    if terms["exercise"] == "bermudan":
        terms["exercise_times"] = draw(schedules(steps))
    if terms["exercise"] != "european" and draw(st.booleans()):
        terms["exercise_from"] = draw(st.integers(0, steps)) / steps
    if type != "vanilla":
        terms["reset_times" if type == "reset" else "observations"] = draw(schedules(steps))
    if type in ("asian", "lookback") and draw(st.booleans()):
        terms["strike"] = "floating"
    if type == "asian":
        terms["average"] = draw(st.sampled_from(["arithmetic", "geometric"]))
        terms["include_start"] = draw(st.sampled_from([None, True, False]))
        if terms["observations"] != "continuous":
            terms["past_fixings"] = draw(st.lists(levels, max_size=3))
        elif draw(st.booleans()):
            terms |= {"elapsed": 0.4, "average_so_far": draw(levels)}
    elif type == "lookback":
        terms["extreme_so_far"] = draw(st.none() | levels)
    elif type == "barrier":
        terms |= {"kind": draw(st.sampled_from(BARRIER_KINDS)), "barrier": draw(levels)}
        terms["rebate"] = draw(st.sampled_from([0.0, 3.0]))
    elif type == "parisian":
        terms |= {"kind": draw(st.sampled_from(BARRIER_KINDS)), "barrier": draw(levels), "count": draw(counts)}
        window = draw(st.integers(1, 4))
        if terms["observations"] == "continuous":
            terms["duration"] = window / steps
        else:
            terms |= {"window": window, "count_so_far": draw(st.integers(0, window - 1))}
    elif type == "capped":
        terms["cap"] = terms["strike"] + draw(st.integers(1, 40)) * (1 if right == "call" else -1)
    return terms


@st.composite
def small_trees(draw, lattices=LATTICES, **options):
    """A contract, a market, and a lattice on which every path can be listed."""
    lattice = draw(st.sampled_from(lattices))
    steps = draw(st.integers(2 if lattice == "integer" else 1, 6 if lattice in ("trinomial", "integer") else 9))
    return draw(contracts(steps, **options)), draw(markets), {"lattice": lattice, "steps": steps}
