"""A price from a contract's written terms and every whole path. It shares only the lattice with the product."""

import math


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


def outcome(terms, path, steps):
    """What exercise would pay now (None if it cannot be), what is paid if the path ends here, and on lapsing."""
    sign, strike, spot = 1 if terms["right"] == "call" else -1, terms["strike"], path[-1]
    schedule = terms.get("observations", "continuous")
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
    plain = max(sign * (spot - strike), 0)
    if terms["type"] == "capped" and any(sign * (each - terms["cap"]) >= -1e-9 for each in seen):
        return None, abs(terms["cap"] - strike), 0
    if terms["type"] == "barrier":
        up = 1 if terms["kind"].startswith("up") else -1
        touched = any(up * (each - terms["barrier"]) >= -1e-9 for each in seen)
        if terms["kind"].endswith("out") and touched:
            return None, terms.get("rebate", 0), 0
        if terms["kind"].endswith("in") and not touched:
            return None, None, terms.get("rebate", 0)
    return plain, None, 0


def brute_force(terms, lattice):
    steps, maturity = lattice.steps, terms["maturity"]
    schedule = {"european": [], "american": "continuous"}.get(terms["exercise"], terms.get("exercise_times"))

    def value(path, node):
        step = len(path) - 1
        exercise, ending, lapse = outcome(terms, path, steps)
        if ending is not None:
            return ending
        if step == steps:
            return lapse if exercise is None else exercise
        held = lattice.discounts[step] * sum(
            probability * value([*path, math.exp(lattice.origins[step + 1] + child * lattice.spacing)], child)
            for child, probability in enumerate(lattice.probabilities[step], node)
        )
        free = step / steps * maturity >= terms.get("exercise_from", 0) - 1e-9
        if exercise is not None and free and on_schedule(schedule, step, steps, maturity):
            return max(held, exercise)
        return held

    return value([math.exp(lattice.origins[0])], 0)
