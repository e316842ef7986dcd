"""Seeded random contracts of events, and a price for them that shares no code with the library."""

import math
import random
from functools import cache

FUNCTIONS = {"min": min, "max": max, "abs": abs, "floor": math.floor}


def random_events(seed, steps, *, discrete=False):
    """On a year of so many steps. Levels lie off the nodes, so that rounding decides no comparison."""
    rng = random.Random(seed)

    def level():
        return round(rng.uniform(82, 118), 3)

    def dates():
        listed = sorted(rng.sample(range(1, steps + 1), rng.randint(1, steps)))
        return rng.choice([steps, [step / steps for step in listed]])

    kinds = [
        lambda: {"when": f"S <= {level()}", "set": {"hit": "1"}},
        lambda: {"set": {"count": f"count + 1 if S > {level()} else 0"}},
        lambda: {"when": f"S >= {level()} and count >= 1", "pay": "30 + 4 * t", "end": True},
        lambda: {"pay": f"(count + n) * (S > {level()}) - 2 * hit", "delay": rng.choice([0, 0.3])},
        lambda: {"choice": "holder", "pay": f"{level() + 15} - S", "end": True, "when": "not hit"},
        lambda: {"choice": "issuer", "pay": "24 + count", "end": True},
        lambda: {"choice": "holder", "when": "count < 2", "pay": f"S - {level()}", "set": {"count": "count + 1"}},
        lambda: {"choice": "issuer", "pay": "3", "set": {"hit": "1"}},
        lambda: {"pay": "-1.5", "paid_on": [0.5, 1.25]},
        lambda: {"set": {"total": "total + max(S - 90, 0) / 4"}},
        lambda: {"choice": "holder", "when": "not hit", "set": {"total": "S / 5", "hit": "1"}},
    ][: 9 if discrete else None]
    events = [{"on": dates()} | kind() for kind in rng.sample(kinds, rng.randint(2, 4))]
    for event in events:
        if "pay" in event and rng.random() < 0.3:
            count = event["on"] if event["on"] == steps else len(event["on"])
            event |= {"table": {"extra": [rng.randint(-2, 3) for _ in range(count)]}, "pay": f"{event['pay']} + extra"}
    events.append({"on": "maturity", "pay": f"(min(S, {level()}) / 5 if hit else 22) + abs(total - 6) + count"})
    state, spread = {"hit": 0, "count": 0, "total": 0}, rng.choice([0, 0.04])
    return {"type": "custom", "maturity": 1, "state": state, "events": events, "credit_spread": spread}


def brute_force(contract, market, steps):
    """Every path of a Cox-Ross-Rubinstein tree, and every choice both ways, with Python reading the formulas."""
    up, events = math.exp(market["volatility"] / math.sqrt(steps)), contract["events"]
    chance = (math.exp((market["rate"] - market.get("dividend_yield", 0)) / steps) - 1 / up) / (up - 1 / up)
    rate = market["rate"] + contract["credit_spread"]

    def steps_of(on):
        listed = range(1, steps + 1) if on == steps else [steps] if on == "maturity" else [each * steps for each in on]
        return [round(each) for each in listed]

    @cache
    def value(step, height, turn, state):
        if turn == len(events):
            if step == steps:
                return 0.0
            later = [value(step + 1, height + move, 0, state) for move in (1, -1)]
            return math.exp(-rate / steps) * (chance * later[0] + (1 - chance) * later[1])
        event, time, idle = events[turn], step / steps, value(step, height, turn + 1, state)
        if step not in (own := steps_of(event["on"])):
            return idle
        names = dict(state) | {"S": market["spot"] * up**height, "t": time, "n": own.index(step) + 1} | FUNCTIONS
        names |= {name: column[own.index(step)] for name, column in event.get("table", {}).items()}
        if not eval(event.get("when", "1"), names):
            return idle
        paid = min(each for each in event.get("paid_on", [time]) if each >= time - 1e-9) + event.get("delay", 0)
        taken = eval(event.get("pay", "0"), names) * math.exp(-rate * (paid - time))
        if not event.get("end"):
            changes = {name: eval(text, names) for name, text in event.get("set", {}).items()}
            taken += value(step, height, turn + 1, tuple((dict(state) | changes).items()))
        return {"holder": max(taken, idle), "issuer": min(taken, idle)}.get(event.get("choice"), taken)

    return value(0, 0, 0, tuple(contract["state"].items()))
