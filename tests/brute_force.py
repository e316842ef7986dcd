"""A price from a contract's written terms and every whole path. It shares only the lattice with the product."""

import math
from functools import cache


def on_schedule(schedule, step, steps, maturity):
    if schedule == "continuous":
        return True
    if isinstance(schedule, int):
        return step > 0 and step * schedule % steps == 0
    return any(abs(time - step / steps * maturity) < 1e-9 for time in schedule)


def average(terms, path, steps):
    schedule, maturity = terms.get("observations", "continuous"), terms["maturity"]
    start = terms.get("include_start")
    if schedule == "continuous":
        fixings = path[1:] if start is False else path
        weighted = [(spot, maturity / (steps + (start is not False))) for spot in fixings]
        weighted += [(terms["average_so_far"], terms["elapsed"])] if terms.get("elapsed") else []
    else:
        seen = [s for at, s in enumerate(path) if on_schedule(schedule, at, steps, maturity) or (start and not at)]
        weighted = [(spot, 1) for spot in [*terms.get("past_fixings", []), *seen]]
    if not weighted:
        return None
    total = sum(weight for _, weight in weighted)
    if terms.get("average") == "geometric":
        return math.exp(sum(weight * math.log(spot) for spot, weight in weighted) / total)
    return sum(weight * spot for spot, weight in weighted) / total


def running_counts(terms, hits):
    counts = [terms.get("count_so_far", 0)]
    for hit in hits:
        counts.append(counts[-1] + 1 if hit else counts[-1] if terms.get("count") == "cumulative" else 0)
    return counts


@cache
def branches(lattice, step, node):
    """Each branch's discounted probability, node and spot."""
    children, probabilities, discounts, spots = lattice.layout(1e6).branching(step)
    return [
        (discounts[node] * p, child, spots[child]) for p, child in zip(probabilities[node], children[node], strict=True)
    ]


def convertible(terms, lattice):
    steps, maturity, per_year = lattice.steps, terms["maturity"], terms["coupons_per_year"]
    coupon, risky = (
        terms["face"] * terms["coupon_rate"] / per_year,
        math.exp(-terms["credit_spread"] * maturity / steps),
    )

    def value(path, node):
        """The parts paid in shares (or on a call), and owed in cash."""
        step, parity = len(path) - 1, terms["conversion_ratio"] * path[-1]
        on_coupon = step * per_year % steps == 0
        accrued = coupon if step == steps else coupon * (step * per_year % steps) / steps
        shares, cash = 0, terms["face"] + coupon
        if step < steps:
            onward = [(weight, *value([*path, spot], child)) for weight, child, spot in branches(lattice, step, node)]
            shares, cash = sum(w * s for w, s, _ in onward), risky * sum(w * c for w, _, c in onward)
        if "call_price" in terms and on_schedule(terms["observations"], step, steps, maturity):
            seen = [each for at, each in enumerate(path) if on_schedule(terms["observations"], at, steps, maturity)]
            count = running_counts(terms, [each >= terms.get("trigger", 0) - 1e-9 for each in seen])[-1]
            free = step / steps * maturity >= terms["call_from"] - 1e-9 and count >= terms.get("window", 1)
            if free and shares + cash > terms["call_price"] + accrued:
                shares, cash = terms["call_price"] + accrued, 0
        if "put_price" in terms and on_schedule(terms["put_times"], step, steps, maturity):
            shares, cash = (
                (0, terms["put_price"] + accrued) if terms["put_price"] + accrued > shares + cash else (shares, cash)
            )
        if parity > shares + cash + 1e-9:
            shares, cash = parity, 0
        return shares, cash + coupon * (on_coupon and 0 < step < steps)

    return sum(value([lattice.layout().spots(0)[0]], 0))


def outcome(terms, path, steps):
    """What exercise would pay now (None if it cannot be), what is paid if the path ends here, and on lapsing."""
    sign, strike, spot = 1 if terms["right"] == "call" else -1, terms["strike"], path[-1]
    schedule = terms.get("observations", terms.get("reset_times", "continuous"))
    seen = [each for at, each in enumerate(path) if on_schedule(schedule, at, steps, terms["maturity"])]
    if terms["type"] in ("asian", "lookback"):
        if terms["type"] == "asian":
            state = average(terms, path, steps)
        else:
            extreme = max if (sign > 0) != (strike == "floating") else min
            state = extreme([path[0], terms.get("extreme_so_far") or path[0], *seen])
        if state is None:
            return None, None, 0
        return max(sign * (spot - state if strike == "floating" else state - strike), 0), None, 0
    if terms["type"] == "reset":
        for each in seen:
            strike = each if sign * (each - strike) < 0 else strike
    plain = max(sign * (spot - strike), 0)
    if terms["type"] == "capped" and any(sign * (each - terms["cap"]) >= -1e-9 for each in seen):
        return None, abs(terms["cap"] - strike), 0
    if terms["type"] in ("barrier", "parisian"):
        up = 1 if terms["kind"].startswith("up") else -1
        window = terms.get("window", 1)
        if "duration" in terms:
            seen, window = seen[1:], round(terms["duration"] * steps / terms["maturity"])
        touched = max(running_counts(terms, [up * (each - terms["barrier"]) >= -1e-9 for each in seen])) >= window
        if terms["kind"].endswith("out") and touched:
            return None, terms.get("rebate", 0), 0
        if terms["kind"].endswith("in") and not touched:
            return None, None, terms.get("rebate", 0)
    return plain, None, 0


def brute_force(terms, lattice):
    if terms["type"] == "convertible":
        return convertible(terms, lattice)
    steps, maturity = lattice.steps, terms["maturity"]
    schedule = {"european": [], "american": "continuous"}.get(terms["exercise"], terms.get("exercise_times"))

    def value(path, node):
        step = len(path) - 1
        exercise, ending, lapse = outcome(terms, path, steps)
        if ending is not None:
            return ending
        if step == steps:
            return lapse if exercise is None else exercise
        held = sum(weight * value([*path, spot], child) for weight, child, spot in branches(lattice, step, node))
        free = step / steps * maturity >= terms.get("exercise_from", 0) - 1e-9
        if exercise is not None and free and on_schedule(schedule, step, steps, maturity):
            return max(held, exercise)
        return held

    return value([math.exp(lattice.origins[0])], 0)
