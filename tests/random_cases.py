"""Seeded random cases of the built-in types, many of them at an edge."""

import numpy as np

KINDS = ("vanilla", "asian", "asian", "asian", "lookback", "lookback", "barrier", "barrier", "capped")


def pick(rng, *options):
    return options[rng.integers(len(options))]


def schedule(rng, maturity, continuous=True):
    style = rng.random()
    if style < 0.35 and continuous:
        return "continuous"
    if style < 0.8:
        return pick(rng, 1, 2, 4, 6, 12, 26, 52, 126)
    times = sorted({round(float(time) * maturity, 4) for time in rng.uniform(0.02, 0.99, rng.integers(1, 9))})
    return [*times, maturity] if rng.random() < 0.5 else times[: rng.integers(1, 9)]


def random_case(seed):
    rng = np.random.default_rng(seed)
    spot, maturity = pick(rng, 0.01, 1.085, 42.5, 100.0, 3150.0, 50_000.0), pick(rng, 0.1, 0.25, 0.5, 1, 2, 5)
    volatility = float(np.exp(rng.uniform(np.log(0.05), np.log(0.8))))
    deviation = volatility * maturity**0.5

    def near(width=0.6):
        return spot * float(np.exp(width * deviation * rng.standard_normal()))

    kind, right = pick(rng, *KINDS), pick(rng, "call", "put")
    contract = {"type": kind, "right": right, "strike": near(), "maturity": maturity}
    contract["exercise"] = pick(rng, "european", "american", "bermudan")
    if kind != "vanilla":
        contract["observations"] = schedule(rng, maturity)
    if contract["exercise"] == "bermudan":
        same = contract.get("observations", "continuous") != "continuous" and rng.random() < 0.6
        contract["exercise_times"] = contract["observations"] if same else schedule(rng, maturity, False)
    if contract["exercise"] != "european" and rng.random() < 0.2:
        contract["exercise_from"] = pick(rng, 0.25, 0.5, 0.61) * maturity
    if kind in ("asian", "lookback") and rng.random() < 0.35:
        contract["strike"] = "floating"
    under_way = rng.random() < 0.35
    if kind == "asian":
        contract["average"] = pick(rng, "arithmetic", "arithmetic", "geometric")
        if under_way and contract["observations"] == "continuous":
            contract |= {"elapsed": float(rng.uniform(0.1, 2)) * maturity, "average_so_far": near(0.4)}
        elif under_way:
            contract["past_fixings"] = [near(0.4) for _ in range(rng.integers(1, 20))]
    elif kind == "lookback" and under_way:
        contract["extreme_so_far"] = near()
    elif kind == "barrier":
        contract["kind"] = pick(rng, "down_and_out", "down_and_in", "up_and_out", "up_and_in")
        away = deviation * pick(rng, 0.002, 0.1, 0.5, 1.0, 1.5) * (1 if contract["kind"][0] == "u" else -1)
        contract |= {"barrier": spot * float(np.exp(away)), "rebate": pick(rng, 0, 0, 0.02) * spot}
    elif kind == "capped":
        further, sign = (max, 1) if right == "call" else (min, -1)
        contract["cap"] = further(spot, contract["strike"]) * float(np.exp(sign * deviation * rng.uniform(0.1, 1.5)))
    rates = {"rate": float(rng.uniform(-0.02, 0.12)), "dividend_yield": pick(rng, 0.0, 0.02, 0.06)}
    return {"contract": contract, "market": {"spot": spot, "volatility": volatility, **rates}}


def counter_case(seed):
    """A Parisian, a reset or a convertible, in the market and on the dates of a random case."""
    rng, case = np.random.default_rng([seed, 2]), random_case(seed)
    spot, maturity = case["market"]["spot"], case["contract"]["maturity"]
    deviation, count = case["market"]["volatility"] * maturity**0.5, pick(rng, "consecutive", "cumulative")
    shared = ("right", "maturity", "exercise", "exercise_times", "exercise_from")
    terms = {name: value for name, value in case["contract"].items() if name in shared}
    terms["strike"] = spot * float(np.exp(0.5 * deviation * rng.standard_normal()))
    if seed % 4 == 0:
        terms |= {"type": "reset", "reset_times": schedule(rng, maturity)}
    elif seed % 4 < 3:
        kind = pick(rng, "down_and_out", "down_and_in", "up_and_out", "up_and_in")
        away = deviation * pick(rng, -0.1, 0, 0.2, 0.5, 1) * (1 if kind[0] == "u" else -1)
        terms |= {"type": "parisian", "kind": kind, "barrier": spot * float(np.exp(away)), "count": count}
        if rng.random() < 0.3:
            duration = float(rng.uniform(0.04, 0.3)) * maturity
            terms |= {"duration": duration, "count_so_far": pick(rng, 0, 0, 0.37) * duration}
        else:
            window = pick(rng, 2, 3, 5, 10)
            terms |= {
                "observations": pick(rng, 12, 52, 126),
                "window": window,
                "count_so_far": pick(rng, 0, 0, window - 1),
            }
    else:
        maturity = pick(rng, 1, 2.3, 5)
        terms = {
            "type": "convertible",
            "maturity": maturity,
            "face": spot,
            "conversion_ratio": float(rng.uniform(0.6, 1.1)),
        }
        terms |= {"coupon_rate": pick(rng, 0, 0.02, 0.06), "credit_spread": pick(rng, 0, 0.01, 0.04)}
        if rng.random() < 0.85:
            terms |= {"call_price": spot * pick(rng, 1, 1.05), "call_from": pick(rng, 0, 0.4) * maturity}
            terms["observations"] = pick(rng, "continuous", 12, 60, 120)
            if rng.random() < 0.7:
                terms |= {"trigger": 1.3 * spot / terms["conversion_ratio"], "count": count}
                terms["window"] = 1 if terms["observations"] == "continuous" else pick(rng, 1, 3, 8)
        if rng.random() < 0.4:
            terms |= {"put_price": spot, "put_times": [0.6 * maturity]}
    return case | {"contract": terms}


SECOND = 1 / (365 * 86_400)
EDGES = ("zero volatility", "tiny volatility", "zero carry", "a second apart", "thirty years", "150% volatility")


def edge_case(seed):
    """A random case, pushed to one of the edges."""
    rng, case = np.random.default_rng([seed, 1]), random_case(seed)
    contract, market, edge = case["contract"], case["market"], EDGES[seed % len(EDGES)]
    schedules = [name for name in ("observations", "exercise_times") if name in contract]
    if edge == "zero volatility":
        market["volatility"] = 0
    elif edge == "tiny volatility":
        market["volatility"] = pick(rng, 1e-8, 1e-6, 1e-4, 1e-3, 5e-3)
    elif edge == "zero carry":
        market["dividend_yield"] = market["rate"] = pick(rng, 0, market["rate"])
    elif edge == "a second apart":
        half = contract["maturity"] / 2
        dates = pick(
            rng, [half, half + SECOND, 2 * half], [SECOND, half, 2 * half], [half, 2 * half - SECOND, 2 * half]
        )
        contract |= {name: dates for name in schedules if contract[name] != "continuous"}
    elif edge == "thirty years":
        stretch, contract["maturity"] = 30 / contract["maturity"], 30
        contract |= {
            name: [stretch * time for time in contract[name]] for name in schedules if isinstance(contract[name], list)
        }
    else:
        market["volatility"] = 1.5
    return case | {"name": edge}


def european_parisian(seed):
    """A random European Parisian with a duration."""
    rng, case = np.random.default_rng([seed, 3]), counter_case(4 * seed + 1)
    kept = {
        name: case["contract"][name] for name in ("type", "right", "strike", "maturity", "kind", "barrier", "count")
    }
    duration = float(np.exp(rng.uniform(np.log(0.02), np.log(0.45)))) * kept["maturity"]
    so_far = float(rng.uniform(0, 0.8)) * duration * (seed % 3 == 0)
    return case | {"contract": kept | {"duration": duration, "count_so_far": so_far}}
