"""Hull-White fitted to caps and swaptions. The quotes are QuantLib's, from a known volatility and mean reversion."""

import os
import random
import tomllib
from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import brentq
from typer.testing import CliRunner

import pricing
from tests.workbooks import Formatted, Page, write_workbook
from workbench.cli import commands as cli

CURVE = [[0.5, 0.03], [2.0, 0.036], [5.0, 0.04], [10.0, 0.043]]
NEGATIVE = [[0.5, -0.008], [5.0, -0.006], [10.0, -0.003]]
MARKET = {"model": "hull_white", "mean_reversion": 0.07, "zero_curve": CURVE}
# On 30/360 from the middle of a month, with no holidays, a month is exactly a twelfth of a year.
TODAY, DAYS, OPEN = ql.Date(15, 1, 2027), ql.Thirty360(ql.Thirty360.BondBasis), ql.NullCalendar()
MATRIX = "Normal vol (bp)\nExpiry\\Tenor,1Y,10Y\n6M,101.5,92.1\n5Y,98.2,83.4\n"
TABLE = "Kind,Expiry,Tenor,Strike,Black vol (%)\ncap,,5Y,4.5%,24.5\npayer,2Y,5Y,ATM+50,20.4\nfloor,1Y,5Y,3.25%,26.1\n"


@pytest.fixture(autouse=True)
def quantlibs_today():
    """It is global, and other tests have their own."""
    settings = ql.Settings.instance()
    before, settings.evaluationDate = settings.evaluationDate, TODAY
    yield
    settings.evaluationDate = before


def after(months):
    return TODAY + ql.Period(months, ql.Months)


class Peer:
    """Times are in months."""

    def __init__(self, reversion=0.07, volatility=0.011, curve=CURVE):
        points = [[0, curve[0][1]], *curve, [100, curve[-1][1]]]
        dates, rates = [after(round(12 * time)) for time, _ in points], [rate for _, rate in points]
        self.curve = ql.YieldTermStructureHandle(ql.ZeroCurve(dates, rates, DAYS))
        self.model = ql.HullWhite(self.curve, reversion, volatility)

    def index(self, period):
        return ql.IborIndex(
            "rate", ql.Period(period, ql.Months), 0, ql.EURCurrency(), OPEN, ql.Unadjusted, False, DAYS, self.curve
        )

    def option(self, kind, expiry, tenor, strike=None, period=None):
        period = period or (3 if kind in ("cap", "floor") else 12)
        dates = ql.Schedule([after(each) for each in range(expiry or period, expiry + tenor + 1, period)])
        if kind in ("cap", "floor"):
            leg = ql.IborLeg([1.0], dates, self.index(period), DAYS)
            strike = ql.Cap(leg, [0.0]).atmRate(self.curve.currentLink()) if strike is None else strike
            option = (ql.Cap if kind == "cap" else ql.Floor)(leg, [strike])
            option.setPricingEngine(ql.AnalyticCapFloorEngine(self.model, self.curve))
            return option
        side = ql.Swap.Receiver if kind == "receiver" else ql.Swap.Payer
        swap = ql.VanillaSwap(side, 1.0, dates, strike or 0.0, DAYS, dates, self.index(period), 0.0, DAYS)
        swap.setPricingEngine(ql.DiscountingSwapEngine(self.curve))
        if strike is None:
            return self.option(kind, expiry, tenor, swap.fairRate(), period)
        option = ql.Swaption(swap, ql.EuropeanExercise(after(expiry)))
        option.setPricingEngine(ql.JamshidianSwaptionEngine(self.model, self.curve))
        return option

    def quote(self, measure, *terms, shift=0.0):
        """In basis points, or in percent if it is Black's."""
        option = self.option(*terms)
        price, swaption = option.NPV(), isinstance(option, ql.Swaption)

        def excess(volatility):
            level = ql.QuoteHandle(ql.SimpleQuote(volatility))
            if measure == "black":
                engine = (ql.BlackSwaptionEngine if swaption else ql.BlackCapFloorEngine)(
                    self.curve, level, DAYS, shift
                )
            elif swaption:
                engine = ql.BachelierSwaptionEngine(self.curve, level, DAYS)
            else:
                flat = ql.ConstantOptionletVolatility(TODAY, OPEN, ql.Unadjusted, level, DAYS, ql.Normal)
                engine = ql.BachelierCapFloorEngine(self.curve, ql.OptionletVolatilityStructureHandle(flat))
            option.setPricingEngine(engine)
            return option.NPV() - price

        return 1e4 * price if measure == "price" else brentq(excess, 1e-5, 3) * (100 if measure == "black" else 1e4)

    def table(self, heading, options, shift=0.0):
        lines = [f"kind,expiry,tenor,strike,period,{heading}"]
        for kind, expiry, tenor, strike, period in options:
            value = self.quote(heading.split()[0].lower(), kind, expiry, tenor, strike, period, shift=shift)
            lines.append(f"{kind},{expiry}M,{tenor}M,{'ATM' if strike is None else strike},{period}M,{value:.10f}")
        return "\n".join(lines)


OPTIONS = [
    ("cap", 0, 60, 0.045, 3),
    ("cap", 0, 24, None, 3),
    ("floor", 12, 120, 0.03, 6),
    ("cap", 24, 36, 0.02, 3),
    ("payer", 6, 24, None, 12),
    ("payer", 60, 120, 0.06, 6),
    ("receiver", 120, 360, 0.025, 12),
    ("receiver", 12, 60, 0.05, 12),
]


@pytest.fixture
def fit(tmp_path):
    def fit(text, market=MARKET, **options):
        (path := tmp_path / "quotes.csv").write_text(text, "utf-8")
        return pricing.fit_hull_white(path, market, **options)

    return fit


def levels(fitted):
    return [1e4 * each.quoted for each in fitted.quotes]


@pytest.mark.parametrize("heading", ["Normal vol (bp)", "Black vol (%)", "Price (bp)"])
@pytest.mark.parametrize(("reversion", "volatility"), [(0.07, 0.011), (0.002, 0.006), (0.4, 0.03)])
def test_quantlibs_parameters_are_recovered(fit, heading, reversion, volatility):
    text = Peer(reversion, volatility).table(heading, OPTIONS)
    both, one = fit(text, fit_reversion=True), fit(text, MARKET | {"mean_reversion": reversion})
    assert both.fitted == pytest.approx({"volatility": volatility, "mean_reversion": reversion}, rel=1e-5, abs=1e-7)
    assert one.fitted == pytest.approx({"volatility": volatility}, rel=1e-5)
    assert len(both.quotes) == len(OPTIONS) and both.root_mean_square < 1e-7


@pytest.mark.parametrize("heading", ["Normal vol (bp)", "Black vol (%)", "Price (bp)"])
def test_negative_rates_and_strikes(fit, heading):
    options = [("floor", 0, 60, -0.01, 6), ("payer", 24, 60, None, 12), ("receiver", 60, 120, -0.005, 12)]
    text, market = Peer(0.07, 0.005, NEGATIVE).table(heading, options, 0.03), MARKET | {"zero_curve": NEGATIVE}
    fitted = fit(f"Shift: 3%\n{text}", market)
    assert fitted.fitted["volatility"] == pytest.approx(0.005, rel=1e-5)
    assert len(fitted.quotes) == 3 and fitted.root_mean_square < 1e-7


def test_the_misses_are_quantlibs_and_no_neighbour_is_nearer(fit):
    fitted = fit(MATRIX, fit_reversion=True)

    def misses(reversion, volatility):
        peer = Peer(reversion, volatility)
        model = [peer.quote("normal", "payer", expiry, tenor) for expiry in (6, 60) for tenor in (12, 120)]
        return np.subtract(model, [101.5, 92.1, 98.2, 83.4])

    reversion, volatility = fitted.market["mean_reversion"], fitted.market["volatility"]
    best = misses(reversion, volatility)
    assert [1e4 * each.miss for each in fitted.quotes] == pytest.approx(best, abs=1e-3)
    assert 1e4 * fitted.root_mean_square == pytest.approx(np.sqrt(np.mean(best**2)), abs=1e-3)
    for first, second in [(1.01, 1), (0.99, 1), (1, 1.001), (1, 0.999), (1.01, 1.001), (0.99, 0.999)]:
        assert np.linalg.norm(misses(first * reversion, second * volatility)) > np.linalg.norm(best)


def test_a_note_on_the_fitted_market_costs_what_the_cap_was_quoted_at(fit):
    market = fit("kind,maturity,strike,premium (%)\ncap,5Y,4.5%,2.25").market
    cap = {"type": "rate_note", "periods": 20, "period": 0.25, "spread": -0.045, "floor": 0, "redeem": False}
    assert pricing.price(pricing.load({"contract": cap, "market": market})).price == pytest.approx(2.25, abs=1e-5)


def test_straddles_caplets_and_notionals(fit):
    peer = Peer()
    straddle = sum(peer.option(side, 24, 60, 0.05).NPV() for side in ("payer", "receiver"))
    caplet = peer.option("cap", 36, 6, 0.04, 6).NPV()
    fitted = fit(
        f"type,expiry,tenor,strike,notional,price\nstraddle,2Y,5Y,5%,1000000,{1e6 * straddle}\n"
        f"caplet,3Y,6M,4%,100,{100 * caplet}"
    )
    assert fitted.fitted["volatility"] == pytest.approx(0.011, rel=1e-5) and fitted.root_mean_square < 1e-7


@pytest.mark.parametrize(
    "text",
    [
        "Normal\nTenor\\Expiry,6M,5Y\n1Y,101.5,98.2\n10Y,92.1,83.4",
        "bp vol,6M,5Y\n1Y,101.5,98.2\n10Y,92.1,83.4",
        "USD swaptions\nATM Bachelier volatilities\n\n,,1 Yr,10 Yr\n,6 Mo,0.01015,0.00921\n,5 Yr,0.00982,0.00834",
        "Normal vol (%)\nOption expiry / Swap tenor;1;10\n0,5;1,015;0,921\n5;0,982;0,834",
        "Vol,1Y,10Y\n6M,101.5bp,92.1 bp\n5Y,98.2bp,83.4bp",
        "Expiry (months),Swap term,Black vol,Normal vol\n6,1,9,101.5\n6,10,9,92.1\n60,1,9,98.2\n60,10,9,83.4",
        "Maturity,Tenor,Type,Quote\n6M,1Y,Normal,101.5\n6M,10Y,Normal,92.1\n5Y,1Y,Normal,98.2\n5Y,10Y,Normal,83.4",
        MATRIX + "\nBlack vol (%)\nExpiry,1Y,10Y\n6M,27.5,21.0\n5Y,22.0,18.4\n",
    ],
)
def test_spellings_of_one_matrix(fit, text):
    def by_name(fitted):
        return {each.what: each.quoted for each in fitted.quotes}

    assert by_name(fit(text)) == pytest.approx(by_name(fit(MATRIX)))


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_workbooks(fit, tmp_path, suffix):
    strike, volatility = ("4.5%", 24.5) if suffix == ".ods" else (Formatted(0.045, "0.0%"), Formatted(0.245, "0.0%"))
    rows = [["Caps"], [], ["Maturity", "Strike", "Lognormal vol"], ["5Y", strike, volatility]]
    path = write_workbook(tmp_path / f"caps{suffix}", Page([["Read me"]], "Cover"), Page(rows))
    assert levels(pricing.fit_hull_white(path, MARKET)) == pytest.approx(levels(fit(TABLE))[:1])


def test_strikes_as_offsets_and_columns_that_are_not_read(fit):
    def strike(heading, cell):
        return fit(f"expiry,tenor,{heading},normal vol\n2Y,5Y,{cell},90").quotes[0].strike

    money = Peer().option("payer", 24, 60).underlying().fairRate()
    assert strike("Offset (bp)", -50) == strike("Strike", "ATM-0.5%") == pytest.approx(money - 0.005)
    assert strike("Strike price", 4.5) == pytest.approx(0.045)
    assert "not read: Basis" in str(fit("expiry,tenor,Basis,normal vol\n2Y,5Y,4.5,90"))


def test_an_expiry_that_is_a_date_counts_from_the_markets(fit):
    text = "kind,expiry date,tenor,normal vol\nswaption,2029-01-15,5Y,90\nswaption,2026-01-15,5Y,90"
    fitted = fit(text, MARKET | {"valuation_date": date(2027, 1, 15), "day_count": "30/360"})
    assert [each.what for each in fitted.quotes] == ["2Y × 5Y swaption ATM"]
    assert fitted.dropped[0].reason == "it has expired"


def test_the_size_of_a_volatility_never_decides_its_convention(fit):
    text = "Expiry,5Y\n2Y,45"
    with pytest.raises(pricing.CaseError, match=r"quoted: .* does not say whether"):
        fit(text)
    assert levels(fit(text, quoted="normal")) == pytest.approx([45])
    assert levels(fit(text, quoted="black"))[0] > 150


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "These were looked for"),
        ("strike,expiry,type,bid,ask\n100,1Y,call,1,2", {}, "These were looked for"),
        ("Cap normal vols\nMaturity,1.0,2.0\n5Y,80,90", {}, "one quote a row"),
        ("Normal vols\nTenor,1Y,5Y\n2Y,80,90", {}, "which way its expiries run"),
        ("expiry,tenor,vol (%)\n1Y,5Y,0.9", {}, "does not say whether"),
        ("expiry,tenor,normal vol\n1Y,5Y,5.6", {}, "no plain unit"),
        ("expiry,tenor,normal vol (bp/day)\n1Y,5Y,5.6", {}, "by the day"),
        ("expiry,tenor,price\n1Y,5Y,1.6", {}, "unit of its prices"),
        ("expiry,tenor,forward premium (bp)\n1Y,5Y,160", {}, "forward premiums"),
        ("expiry,tenor,shifted Black vol\n1Y,5Y,20", {}, "Shift: 2%"),
        ("expiry,tenor,strike (bp),normal vol\n1Y,5Y,50,90", {}, "distance from the money"),
        ("expiry,tenor,normal vol\n2031-01-15,5Y,90", {}, "valuation_date"),
        ("ccy,expiry,tenor,normal vol\nUSD,1Y,5Y,90\nEUR,2Y,5Y,70", {}, "more than one ccy"),
        ("expiry,tenor,normal vol\n" + "1Y,5Y,90\n" * 2001, {}, "limit is 2,000"),
        (
            "Caps\ntenor,strike,normal vol\n" + "".join(f"99Y,{n / 100}%,90\n" for n in range(300)),
            {},
            "limit is 100,000",
        ),
        ("expiry,tenor,normal vol\n1Y,5Y,90", {"fit_reversion": True}, "different expiries"),
        (MATRIX, {"quoted": "black"}, "normal volatilities, not Black"),
        (MATRIX, {"quoted": "nromal"}, "Did you mean normal"),
        (MATRIX, {"market": {"spot": 100}}, "hull_white"),
        ("Normal vol,10Y\n5Y,90", {"market": MARKET | {"mean_reversion": 10}}, "No volatility up to 50%"),
        (TABLE, {"market": MARKET | {"zero_curve": -0.02}}, "give a shift"),
    ],
    ids=lambda each: each[:30] if isinstance(each, str) else "",
)
def test_refusals(fit, text, options, message):
    with pytest.raises(pricing.CaseError, match=message):
        fit(text, **options)


def test_each_dropped_row_has_its_reason(fit):
    rows = {
        "collar,1Y,5Y,ATM,90,": "not plainly a cap",
        "swaption,1Y,,ATM,90,": "both an expiry and a tenor",
        "swaption,soon,5Y,ATM,90,": "expiry is not written",
        "swaption,2Y,5Y,ATM,#N/A,": "not a positive number",
        "swaption,1Y,5Y,,91,": "an earlier row",
        "swaption,90Y,30Y,ATM,90,": "100 years",
        "swaption,3Y,5Y,ATM,9000,": "1 to 1,000 bp",
        "payer,1M,5Y,25%,90,": "deviations",
        "cap,5Y,3M,4%,90,": "its index's",
        "cap,,3M,4%,90,": "fixed today",
        "swaption,4Y,5Y,4%,,200": "needs a side",
        "payer,4Y,5Y,1%,,200": "intrinsic",
    }
    fitted = fit("\n".join(["kind,expiry,tenor,strike,normal vol,price (bp)", "swaption,1Y,5Y,ATM,90,", *rows]))
    assert levels(fitted) == pytest.approx([90])
    for row, (remark, reason) in enumerate(zip(fitted.dropped, rows.values(), strict=True), 3):
        assert remark.row == row and reason in remark.reason


def test_volatilities_that_rise_with_expiry_stop_the_mean_reversion_at_zero(fit):
    fitted = fit("Normal vol,5Y\n1Y,40\n10Y,90", fit_reversion=True)
    assert fitted.market["mean_reversion"] == 0
    assert "stopped at 0" in str(fitted) and "of the mean quote" in str(fitted)


def test_the_command_writes_a_market_that_prices(tmp_path, monkeypatch):
    def run(line):
        return CliRunner().invoke(cli.app, line.split())

    monkeypatch.chdir(tmp_path)
    (tmp_path / "q.csv").write_text(Peer().table("Price (bp)", OPTIONS).replace("Price (bp)", "Quote") + "\ncollar")
    (tmp_path / "c.toml").write_text(f'[market]\nmodel = "hull_white"\nzero_curve = {CURVE}')
    done = run("fit q.csv --market c.toml --quoted price-bp --fit-reversion --rows -o m.toml")
    assert "Volatility 1.1000%, mean reversion 0.07 (fitted)" in done.stdout and "Row 10, collar" in done.stdout
    written = tomllib.loads((tmp_path / "m.toml").read_text("utf-8"))["market"]
    assert written["zero_curve"] == CURVE and written["volatility"] == pytest.approx(0.011)
    assert run("price lookback-cap --market m.toml").exit_code == 0
    for line, message in {
        "fit q.csv": "with --market",
        "fit q.csv --fit-reversion": "needs --market",
        "fit q.csv --market m.toml --spot 100": "--spot is for a smile",
        "fit q.csv --market m.toml": "--quoted: ",
    }.items():
        assert message in str(run(line).exception)


def test_damaged_files_are_fitted_or_refused(fit):
    odd = [
        "",
        " ",
        "0",
        "-1",
        "1e308",
        "1e-300",
        "nan",
        "inf",
        "0Y",
        "1D",
        "99Y",
        "ATM-9999",
        "atm+",
        "50%",
        "-49%",
        "5bp",
    ]
    odd += [
        "#N/A",
        "2031-01-15",
        "01/02/2031",
        "1,234",
        '"',
        "\n",
        ";",
        "cap",
        "caplet",
        "straddle",
        "Price (bp)",
        "tenor",
    ]
    odd += ["shift", "period", "notional", "offset", "Normal", "Black", "expiry", "45000", "é", "\0", "999bp", "0.0001"]
    rng, rounds, fitted = random.Random(7), int(os.environ.get("FUZZ_ROUNDS", "400")), 0
    for _ in range(rounds):
        rows = [line.split(",") for line in rng.choice([MATRIX, TABLE]).splitlines()]
        for _ in range(rng.randint(1, 4)):
            row = rng.choice(rows)
            at = rng.randrange(len(row) + 1)
            row[at : at + rng.choice([0, 1, 1, 1, 2])] = rng.choices(odd, k=rng.choice([0, 1, 1, 1]))
        market = MARKET | {"zero_curve": rng.choice([CURVE, NEGATIVE, 0.9, -0.9]), "valuation_date": date(2027, 1, 15)}
        quoted = rng.choice([None, None, None, "normal", "black", "price-bp"])
        try:
            found = fit("\n".join(map(",".join, rows)), market, quoted=quoted, fit_reversion=rng.random() < 0.3)
        except pricing.CaseError:
            continue
        fitted += 1
        assert np.isfinite([each[2:] for each in found.quotes]).all() and 0 < found.market["volatility"] < 0.5
        assert found.source in str(found)
    assert fitted > rounds / 10
