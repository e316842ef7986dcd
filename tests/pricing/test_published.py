"""Figures from publications."""

import math
from statistics import NormalDist

import pytest

from tests.cases import option, price, result

# Barraquand and Pudet, Pricing of American Path-Dependent Contingent Claims. Spot 100 and rate 10%.
DAYS = {3: 91, 6: 182, 12: 364}


def market(volatility):
    return {"rate": 0.1, "volatility": volatility}


@pytest.mark.parametrize(
    "type, right, strike, exercise, volatility, months, steps, printed",
    [
        ("vanilla", "call", 100, "european", 0.2, 6, 364, 8.258),
        ("vanilla", "put", 100, "american", 0.4, 12, 728, 11.944),
        ("lookback", "call", "floating", "european", 0.2, 3, 91, 8.482),
        ("lookback", "put", "floating", "american", 0.4, 12, 364, 30.661),
        ("lookback", "call", "floating", "european", 0.2, 3, 910, 8.790),
    ],
)
def test_tables_1_to_3(type, right, strike, exercise, volatility, months, steps, printed):
    contract = option(type, right, strike, DAYS[months] / 365, exercise=exercise)
    found = price(contract, market(volatility), algorithm="exact", lattice="crr", steps=steps)
    assert found == pytest.approx(printed, rel=1e-3)


@pytest.mark.parametrize(
    "right, strike, exercise, volatility, days, steps, printed",
    [
        ("call", "floating", "american", 0.2, 182, 91, 5.514),
        ("put", "floating", "european", 0.4, 363, 121, 6.785),
        ("call", 100, "american", 0.2, 91, 91, 3.219),
        ("put", 105, "american", 0.4, 363, 121, 10.927),
        ("call", 0, "european", 0.4, 363, 121, 95.277),
    ],
)
def test_tables_5_to_7(right, strike, exercise, volatility, days, steps, printed):
    contract = option("asian", right, strike, days / 365, exercise=exercise, include_start=False)
    method = {"algorithm": "fsg", "lattice": "crr", "steps": steps, "rho": 0.1, "interpolation": "nearest"}
    assert price(contract, market(volatility), **method) == pytest.approx(printed, rel=2e-3)


@pytest.mark.parametrize("months, printed", [(3, 98.763), (6, 97.547), (12, 95.175)])
def test_table_7_by_formula(months, printed):
    found = price(option("asian", "call", 0, DAYS[months] / 365), market(0.2), algorithm="formula")
    assert found == pytest.approx(printed, abs=1e-3)


# Calls, then puts, each at strikes 95, 100 and 105.
TABLE_8 = {
    (0.1, 3): (6.093, 1.830, 0.141, 0.013, 0.627, 3.815),
    (0.1, 6): (7.165, 3.022, 0.683, 0.047, 0.660, 3.079),
    (0.1, 12): (9.160, 5.135, 2.196, 0.086, 0.587, 2.173),
    (0.2, 3): (6.402, 2.872, 0.908, 0.384, 1.730, 4.643),
    (0.2, 6): (7.742, 4.374, 2.102, 0.746, 2.134, 4.619),
    (0.2, 12): (9.979, 6.751, 4.251, 1.142, 2.440, 4.465),
    (0.4, 3): (7.862, 4.959, 2.889, 2.089, 4.064, 6.870),
    (0.4, 6): (9.867, 7.136, 4.983, 3.355, 5.380, 7.985),
    (0.4, 12): (12.743, 10.200, 8.048, 4.847, 6.829, 9.203),
}


@pytest.mark.parametrize("volatility, months", TABLE_8)
def test_table_8_by_formula(volatility, months):
    """The table's formula has a slip: both normal arguments are too high by half a deviation.

    Take away what that slip costs, which is up to 0.058, and every cell holds to its last digit.
    """
    maturity, normal = DAYS[months] / 365, NormalDist().cdf
    deviation = volatility * math.sqrt(maturity / 3)
    forward = 100 * math.exp((0.1 - volatility**2 / 6) * maturity / 2)

    def call(strike, slip):
        upper = math.log(forward / strike) / deviation + deviation / 2 + slip
        return math.exp(-0.1 * maturity) * (forward * normal(upper) - strike * normal(upper - deviation))

    cells = [(right, strike) for right in ("call", "put") for strike in (95, 100, 105)]
    for (right, strike), printed in zip(cells, TABLE_8[volatility, months], strict=True):
        contract = option("asian", right, strike, maturity, average="geometric")
        found = price(contract, market(volatility), algorithm="formula")
        assert found - (call(strike, 0) - call(strike, deviation / 2)) == pytest.approx(printed, abs=1e-3)


def test_gaudenzi_zanette_and_lepellere():
    """The Singular Points Binomial Method, tables 1 and 7."""
    market, method = {"rate": 0.1, "dividend_yield": 0.03, "volatility": 0.2}, {"lattice": "crr"}
    asian, lookback = (option(type, strike=90, exercise="american") for type in ("asian", "lookback"))
    assert price(asian, market, algorithm="adaptive_grid", steps=400, **method) == pytest.approx(14.75715, rel=1e-4)
    assert price(lookback, market, algorithm="exact", steps=100, **method) == pytest.approx(27.73002, abs=5e-5)


@pytest.mark.parametrize(
    "contract, market, published, within",
    [
        # Linetsky, Spectral Expansions for Asian (Average Price) Options.
        (option("asian", strike=2, maturity=2), {"spot": 2, "volatility": 0.5}, 0.350095219, 1e-9),
        (option("asian", strike=2), {"spot": 2, "rate": 0.02, "volatility": 0.1}, 0.0559860415, 1e-9),
        # Fusai and Meucci, Pricing Discretely Monitored Asian Options under Levy Processes, table 3.
        (
            option("asian", strike=90, observations=12, include_start=True),
            {"rate": 0.0367, "volatility": 0.17801},
            11.90497,
            5e-4,
        ),
        # Fusai, Abrahams and Sgarra, An Exact Analytical Solution for Discrete Barrier Options.
        (
            option("barrier", maturity=0.2, kind="down_and_out", barrier=97, observations=25),
            {"rate": 0.1},
            4.11582,
            1e-4,
        ),
        # Broadie, Glasserman and Kou, Connecting Discrete and Continuous Path-Dependent Options.
        (option("lookback", "put", "floating", 0.2, observations=4), {"rate": 0.1}, 6.574365, 1e-5),
    ],
)
def test_auto_covers_published_prices(contract, market, published, within):
    found = result(contract, market)
    assert abs(found.price - published) <= found.error + within
    assert found.error <= 1e-4 * found.price


def test_a_geometric_strike_discounts_dividends_from_today():
    """QuantLib's 4.97109 for this contract leaves out the yield up to the first fixing."""
    contract = option("asian", strike="floating", average="geometric", observations=10)
    market = {"rate": 0.06, "dividend_yield": 0.03, "volatility": 0.2}
    closed, simulated = price(contract, market), result(contract, market, algorithm="quasi_mc", paths=2**19)
    assert closed == pytest.approx(4.97109 * math.exp(-0.03 * 0.1), abs=1e-5)
    assert abs(simulated.price - closed) < 4 * simulated.standard_error < (4.97109 - closed) / 5
