"""Local volatility, against Black and Scholes, the CEV formula, Dupire's identity, the full tree and paths."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.stats import ncx2, norm

import pricing
from pricing import CaseError
from pricing.files.books import SharedMarket
from pricing.models.smile import fitting
from pricing.monitor import SILENT
from pricing.risk.book import Shock, shocked
from pricing.risk.smile import smile_risk
from pricing.solving import task_of
from pricing.studies.choices import price_twin
from tests import books
from tests.cases import OPTIONS, option, small_trees

SKEW = "0.14 + 0.14 * (1 - 0.1 * t) / (1 + (S / 90) ** 4)"
CARRY = {"spot": 100, "rate": [[0.5, 0.03], [2, 0.045]], "dividend_yield": 0.01}
DIVIDENDS = {"dividends": [[0.3, 1.5], [0.8, 1.5]]}
KNOCKS = {"kind": "down_and_out", "barrier": 85}
CONTRACTS = {
    "american": option(right="put", exercise="american"),
    "asian": option("asian", observations=12),
    "continuous asian": option("asian", average="geometric"),
    "bermudan asian": option("asian", "put", observations=4, exercise="bermudan", exercise_times=4),
    "lookback": option("lookback", observations=6),
    "barrier": option("barrier", **KNOCKS, rebate=2),
    "capped": option("capped", cap=130, observations=12),
    "parisian": option("parisian", **KNOCKS, observations=12, window=2),
    "reset": option("reset", reset_times=[0.5]),
    "convertible": {"type": "convertible", "maturity": 1, "face": 100, "conversion_ratio": 1, "call_price": 115},
    "events": {"type": "custom", "maturity": 1, "events": [{"on": 4, "when": "S > 105", "pay": "100", "end": True}]},
}


def smiling(contract, source, market=CARRY, **method):
    volatility = {"local_volatility" if isinstance(source, str) else "surface": source}
    market = {"model": "local_volatility", **market, **volatility}
    return pricing.load({"contract": contract, "market": market, "method": method})


def flat(contract, volatility, market=CARRY, **method):
    return pricing.load({"contract": contract, "market": market | {"volatility": volatility}, "method": method})


def surface(volatility):
    return [[t, k, volatility(t, k)] for t in (0.25, 0.5, 1.0) for k in (70.0, 80.0, 90.0, 100.0, 110.0, 120.0, 135.0)]


SKEWED = surface(lambda t, k: 0.22 - 0.12 * math.log(k / 100) / t**0.25)


def agree(ours, theirs, slack=0.0):
    return abs(ours.price - theirs.price) <= ours.error + theirs.error + slack


@pytest.mark.parametrize("name", CONTRACTS)
def test_a_flat_surface_gives_black_and_scholes(name):
    ours = pricing.price(smiling(CONTRACTS[name], surface(lambda *_: 0.25), tolerance=5e-4))
    # The fit is good to a few millionths of volatility, which the error of the price does not count.
    assert agree(ours, theirs := pricing.price(flat(CONTRACTS[name], 0.25)), 3e-4)
    assert ours.error < 2e-3 * ours.price and ours.figures.keys() == theirs.figures.keys()


@pytest.mark.parametrize("name", CONTRACTS)
def test_a_level_formula_with_cash_dividends_gives_black_and_scholes(name):
    ours = pricing.price(smiling(CONTRACTS[name], "0.25", CARRY | DIVIDENDS, tolerance=1e-3))
    assert agree(ours, pricing.price(flat(CONTRACTS[name], 0.25, CARRY | DIVIDENDS, tolerance=2e-4)))


@pytest.mark.parametrize("strike, power", [(80, 0.5), (100, 0.5), (125, 0.5), (100, 0.2), (110, 0.8)])
def test_cev_gives_schroders_closed_form(strike, power):
    rate, size, gap = 0.04, 0.25 * 100 ** (1 - power), 1 - power
    k = rate / (size**2 * gap * math.expm1(2 * rate * gap))
    x, y = k * 100 ** (2 * gap) * math.exp(2 * rate * gap), k * strike ** (2 * gap)
    call = 100 * ncx2.sf(2 * y, 2 + 1 / gap, 2 * x) - strike * math.exp(-rate) * ncx2.cdf(2 * x, 1 / gap, 2 * y)
    found = pricing.price(smiling(option(strike=strike), f"{size} / S ** {gap}", {"spot": 100, "rate": rate}))
    assert abs(found.price - call) <= found.error <= 1e-4 * call


def test_a_formula_of_time_gives_its_mean_variance():
    found = pricing.price(smiling(option(), "0.4 if t < 0.37 else 0.1 + 0.2 * t"))
    variance = 0.16 * 0.37 + ((0.3) ** 3 - (0.174) ** 3) / 0.6
    assert agree(found, pricing.price(flat(option(), math.sqrt(variance))))


@pytest.mark.parametrize("market", [{"spot": 100, "rate": 0.03}, {"spot": 100, "rate": 0.03} | DIVIDENDS])
def test_the_engine_reprices_the_quotes(market):
    for time, strike, volatility in SKEWED[9:13] + SKEWED[15:20]:
        paid = sum(cash * math.exp(0.03 * (time - at)) for at, cash in market.get("dividends", []) if at < time)
        forward, deviation = 100 * math.exp(0.03 * time) - paid, volatility * math.sqrt(time)
        d = math.log(forward / strike) / deviation + deviation / 2
        call = math.exp(-0.03 * time) * (forward * norm.cdf(d) - strike * norm.cdf(d - deviation))
        found = pricing.price(smiling(option(strike=strike, maturity=time), SKEWED, market)).price
        assert abs(found - call) / (forward * norm.pdf(d) * math.sqrt(time)) < 2e-4


@pytest.mark.parametrize("name", ["asian", "lookback", "barrier", "events"])
@pytest.mark.parametrize("source", [SKEW, SKEWED], ids=["formula", "surface"])
def test_paths_agree_with_the_grid(name, source):
    paths = pricing.price(smiling(CONTRACTS[name], source, CARRY | DIVIDENDS, algorithm="quasi_mc", paths=2**14))
    grid = pricing.price(smiling(CONTRACTS[name], source, CARRY | DIVIDENDS, tolerance=1e-3))
    assert agree(paths, grid, paths.standard_error) and paths.error < 0.03 * grid.price


@settings(max_examples=40)
@given(small_trees(("trinomial",), types=(*OPTIONS, "convertible")))
def test_the_lattice_agrees_with_its_full_tree(drawn):
    contract, market, method = drawn
    market.pop("volatility")
    exact, tree = (
        pricing.price(smiling(contract, SKEW, market, algorithm=each, **method)) for each in ("exact", "full_tree")
    )
    assert exact.price == pytest.approx(tree.price, abs=1e-8)


def test_the_lattice_keeps_parity_and_closes_on_the_price():
    call, put = (
        pricing.price(smiling(option(right=each), SKEW, {"spot": 100, "rate": 0.03}, steps=400))
        for each in ("call", "put")
    )
    assert call.price - put.price == pytest.approx(100 - 100 * math.exp(-0.03), abs=1e-8)
    assert call.price == pytest.approx(
        pricing.price(smiling(option(), SKEW, {"spot": 100, "rate": 0.03})).price, abs=0.01
    )


@pytest.mark.parametrize("name", ["american", "asian", "barrier", "events"])
def test_greeks_are_black_and_scholes_where_the_formula_is_level(name):
    ours, theirs = (pricing.greeks(each) for each in (smiling(CONTRACTS[name], "0.25"), flat(CONTRACTS[name], 0.25)))
    for greek in ("delta", "gamma", "vega", "theta", "rho"):
        assert getattr(ours, greek) == pytest.approx(getattr(theirs, greek), rel=0.01, abs=2e-4), greek


def test_a_quoted_calls_two_deltas_follow_from_blacks_formula():
    market = {"spot": 100, "rate": 0.03}
    risk, black = smile_risk(smiling(option(), SKEWED, market)), pricing.greeks(flat(option(), 0.22, market))
    assert risk.delta_strikes_held == pytest.approx(black.delta, abs=2e-3)
    assert risk.delta_moneyness_held == pytest.approx(black.delta + black.vega * 0.12 / 100, abs=4e-3)
    assert risk.at_the_money == pytest.approx(0.22 - 0.12 * 0.03, abs=3e-4)
    assert risk.worth == pytest.approx(black.vega * 0.12 * 0.03, abs=0.015)


def test_vegas_by_expiry_share_out_the_vega_by_time():
    risk, vega = smile_risk(smiling(option(), surface(lambda *_: 0.25))), pricing.greeks(flat(option(), 0.25)).vega
    assert np.array(risk.vegas) == pytest.approx(
        np.array([[0.25, vega / 400], [0.5, vega / 400], [1, vega / 200]]), rel=0.01
    )


def test_no_smile_is_worth_nothing_even_with_cash_dividends():
    assert abs(smile_risk(smiling(option(), "0.25", CARRY | DIVIDENDS)).worth) < 5e-3


def test_an_edit_of_the_contract_does_not_fit_again():
    pricing.price(smiling(option(), SKEWED))
    before = fitting.fitted.cache_info().misses
    pricing.price(smiling(option("barrier", maturity=0.7, **KNOCKS), SKEWED, CARRY | {"level": 0.01}))
    assert fitting.fitted.cache_info().misses == before


def test_a_books_shock_of_volatility_moves_the_level():
    moved = shocked(smiling(option(), "0.25"), Shock(volatility=3))
    assert agree(pricing.price(moved), pricing.price(flat(option(), 0.28)))


@pytest.mark.parametrize("algorithm", ["formula", "levy", "reduction", "fsg", "hull_white", "cyclic_shift"])
def test_methods_of_one_volatility_refuse_by_name(algorithm):
    with pytest.raises(
        CaseError, match=f"{algorithm} needs one volatility, and this market has local volatility. Use auto"
    ):
        pricing.price(smiling(CONTRACTS["asian"], SKEW, algorithm=algorithm))


@pytest.mark.parametrize("name", CONTRACTS)
def test_only_a_trade_that_resets_gets_the_note_on_forward_skew(name):
    warnings = pricing.price(smiling(CONTRACTS[name], SKEW, tolerance=0.05)).warnings
    assert any("makes that smile too flat" in each for each in warnings) == (name == "reset")


@pytest.mark.parametrize(
    "source, message",
    [
        ("0.2 - S / 400", "negative or undefined at S = "),
        ("0.2 + x", "x"),
        ([[1, 100]], "is not a quote"),
        ([[0, 100, 0.2]], "expires today"),
        ([[1, 100, 0.2]] * 20_001, "1 to 20,000 quotes"),
        ([[day / 365, 100, 0.2] for day in range(1, 202)], "the limit is 200"),
    ],
    ids=range(6),
)
def test_a_bad_volatility_is_refused_with_its_cause(source, message):
    with pytest.raises(CaseError, match=message):
        pricing.price(smiling(option(), source))


def test_a_book_shares_a_smile_and_a_rows_own_volatility_wins():
    shared = SharedMarket({"model": "local_volatility", "local_volatility": "0.25", "spot": 100, "rate": 0.03}, "m")
    rows = ("type,right,strike,Term,vol,quantity", "vanilla,call,100,1,,1", "vanilla,call,100,1,0.4,1", "stock,,,,,3")
    smile, own, stock = books.priced(book := books.read(*rows, market=shared))
    black = [pricing.price(flat(option(), each, {"spot": 100, "rate": 0.03})).price for each in (0.25, 0.4)]
    assert [smile.price, own.price, stock.value] == pytest.approx([*black, 300], rel=1e-4)
    assert "not on the smile" in own.status and "Nothing gives" not in " ".join(book.notes)


def test_a_surface_is_saved_a_row_to_a_line_and_keeps_the_files_comments(tmp_path):
    pricing.save(smiling(option(), SKEWED), path := tmp_path / "case.toml")
    path.write_text(path.read_text().replace("surface = [\n", "# Mids.\nsurface = [\n    # Three months.\n"))
    for case, inner in ((smiling(option(strike=90), SKEWED), True), (smiling(option(), SKEWED[1:]), False)):
        pricing.save(case, path)
        assert pricing.load(path).to_dict() == case.to_dict()
        assert "# Mids." in path.read_text() and ("# Three months." in path.read_text()) == inner


def test_no_volatility_at_all_follows_the_forward():
    case = smiling(option(strike=90), "0", {"spot": 100, "rate": 0.03})
    assert pricing.price(case).price == pytest.approx(100 - 90 * math.exp(-0.03))
    assert smile_risk(case)[:3] == pytest.approx((0, 100 - 90 * math.exp(-0.03), 0))


def test_a_rough_surface_is_priced_within_its_error():
    """Against the same quote's own volatility, in a smile whose local volatility has sharp dips."""
    quotes = [[1.0, float(k), 0.22 - 0.001 * (k - 100) + 0.0006 * (-1) ** (k // 4)] for k in range(72, 132, 4)]
    market = {"spot": 100, "rate": 0.0}
    fit = smiling(option(), quotes, market).market.model(1.0).fit
    for (_, strike, volatility), miss in list(zip(quotes, fit.misses(), strict=True))[3:12:2]:
        ours, black = (
            smiling(option(strike=strike), quotes, market),
            flat(option(strike=strike), volatility + miss, market),
        )
        assert agree(pricing.price(ours), pricing.price(black), 1e-3)


@pytest.mark.parametrize("steps", [2, 7, 30])
@pytest.mark.parametrize("make, volatility", [(smiling, SKEWED), (flat, [[0.13, 0.3], [0.61, 0.2]])])
def test_the_european_twin_is_priced_on_the_very_same_lattice(make, volatility, steps):
    """A call on a stock that pays nothing is never exercised early."""
    call = option(maturity=0.93, exercise="bermudan", exercise_times=[0.37, 0.71])
    result = pricing.price(case := make(call, volatility, {"spot": 100, "rate": 0.03}, steps=steps))
    assert price_twin(task_of(case), result, SILENT).price == pytest.approx(result.price, abs=1e-8)
