"""Input past a limit is refused at once. The cases run in a process whose memory and processor time are capped."""

import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import pricing

MOST_BYTES, MOST_SECONDS = 2 * 10**9, 60
STOCK = {"spot": 100, "rate": 0.03, "volatility": 0.2}
RATES = {"model": "hull_white", "mean_reversion": 0.05, "volatility": 0.01, "zero_curve": 0.04}
CALL = {"type": "vanilla", "right": "call", "strike": 100, "maturity": 1}
NOTE = {"type": "structured_note", "maturity": 2, "observations": 8, "coupon_rate": 0.1, "autocall": 1.0}
PAYS = {"on": "maturity", "pay": "S"}


def priced(contract, market=STOCK, **method):
    return lambda: pricing.price(pricing.load({"contract": contract, "market": market, "method": method}))


def events(*listed, **terms):
    return {"type": "custom", "maturity": 1, "events": list(listed), **terms}


def basket(count):
    assets = [{"name": f"A{each}", "spot": 100, "volatility": 0.2} for each in range(count)]
    return {"model": "basket", "rate": 0.03, "correlation": 0.3, "assets": assets}


def smile(expiries, strikes):
    rows = [[0.01 * (1 + time), 80 + 40 * at / strikes, 0.2] for time in range(expiries) for at in range(strikes)]
    return {"model": "local_volatility", "spot": 100, "rate": 0.03, "surface": rows}


def with_steps(steps, market):
    return priced(CALL, market, algorithm="adaptive_grid", steps=steps)


WATCHES = {"on": "continuous", "when": "A0 > 130", "pay": "1", "end": True}
COUNTER = {"on": 4, "choice": "holder", "set": {"X": "X + 1"}}
PARISIAN = CALL | {"type": "parisian", "kind": "up_and_out", "barrier": 120, "observations": 500, "count": "rolling"}
FORMULA = {"model": "local_volatility", "spot": 100, "rate": 0.03, "local_volatility": "0.2"}
# Each with the figure that its refusal must name.
PAST_A_LIMIT = {
    "events": ("60", priced(events(*[PAYS] * 5000))),
    "state variables": ("20", priced(events(PAYS, state={f"x{each}": 0 for each in range(5000)}))),
    "columns": ("12", priced(events(PAYS | {"table": {f"c{each}": [1] for each in range(5000)}}))),
    "dates of an event": ("20,000", priced(events({"on": 10**12, "pay": "S"}))),
    "dates in all": ("20,000", priced(events(*({"on": 19_999 - each, "pay": "S"} for each in range(60))))),
    "choices on a date": ("3", priced(events(*[COUNTER] * 50, {"on": "maturity", "pay": "X"}, state={"X": 0}))),
    "a formula": ("2,000", priced(events({"on": 1, "pay": "S + " * 10**6 + "S"}))),
    "a swap's payments": ("1,200", priced(events({"on": 1, "pay": "swap_rate(100, 1e9)"}), RATES)),
    "assets": ("10", priced(NOTE, basket(3000))),
    "a note's dates": ("20,000", priced(NOTE | {"observations": 10**12})),
    "a rolling window": ("260", priced(PARISIAN | {"window": 20, "out_of": 10**9})),
    "quotes": ("20,000", priced(CALL, smile(100, 300))),
    "expiries": ("200", priced(CALL, smile(900, 3))),
    "steps with a smile": ("5,000", with_steps(10**6, FORMULA)),
    "paths with a smile": ("200,000", priced(CALL, FORMULA, algorithm="quasi_mc", steps=10**6)),
    "a basket's steps": ("20,000", priced(events(WATCHES), basket(10), algorithm="quasi_mc", steps=10**6)),
    "steps on two grids": (
        "200,000",
        priced(events(WATCHES | {"when": "S > 130"}, PAYS), algorithm="continuous_mc", steps=10**6),
    ),
    "a ladder": (
        "20,000",
        lambda: pricing.ladder(pricing.load({"contract": CALL, "market": STOCK}), "spot", itertools.count(1)),
    ),
}


def refuse_all():
    import resource

    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))
    for name, (_, work) in PAST_A_LIMIT.items():
        try:
            work()
        except pricing.CaseError as refusal:
            print(json.dumps([name, str(refusal)]), flush=True)


@pytest.mark.skipif(sys.platform != "linux", reason="The caps are Linux's.")
def test_each_limit_refuses_within_the_caps_and_names_itself():
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2]), "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, __file__], env=environment, capture_output=True, text=True)
    refusals = dict(map(json.loads, done.stdout.splitlines()))
    assert done.returncode == 0, (list(refusals), done.stderr)
    for name, (figure, _) in PAST_A_LIMIT.items():
        assert figure in refusals.get(name, "It was accepted."), name


if __name__ == "__main__":
    refuse_all()
