"""Files of quotes give the market that they were made from."""

import csv
import io
import math
import random
import subprocess
import sys
import tomllib
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy.special import ndtr

import pricing
from pricing.quotes import DELTAS, looks_like_quotes, zero_rates
from tests import chains
from tests.cases import option
from tests.chains import DAYS, RATE, SPOT, STRIKES, TODAY, YIELD, expiry, matrix, plain, turned

DATED, CARRIED = {"valuation_date": TODAY}, {"spot": SPOT, "rate": RATE - YIELD}
MARKETS = Path(__file__).parents[3] / "shared" / "inputs" / "markets"


def text_of(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


@pytest.fixture
def write(tmp_path):
    def written(content, name="quotes.csv"):
        data = content if isinstance(content, str | bytes) else text_of(content)
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / name

    return written


def forward_of(market, years):
    rate, paid = (
        np.interp(years, *np.array(each).T) if isinstance(each, list) else each
        for each in (market["rate"], market["dividend_yield"])
    )
    return market["spot"] * math.exp((rate - paid) * years)


def check(fit, tolerance=3e-4):
    assert sorted({round(365 * row[0], 2) for row in fit.market["surface"]}) == list(DAYS)
    assert len(fit.market["surface"]) >= 44
    assert fit.market["spot"] == pytest.approx(SPOT, abs=0.02)
    for years, strike, volatility, *_ in fit.market["surface"]:
        assert forward_of(fit.market, years) == pytest.approx(chains.forward(years), rel=tolerance)
        assert volatility == pytest.approx(chains.smile(years, strike), abs=tolerance)
    assert not fit.marked


def side_by_side(headings, *titles, first=1):
    rows = [[*chains.quote(first, d, k), expiry(d), k, *chains.quote(-first, d, k)] for d in DAYS for k in STRIKES]
    return [*titles, headings.split(","), *rows]


def with_commas(rows):
    return text_of([[str(c).replace(".", ",") if isinstance(c, float) else c for c in row] for row in rows], ";")


def before_symbols():
    def half(sign, days, strike):
        day = expiry(days)
        name = f"{day:%y %b} {strike}.00 (SPX{day:%y%d}{chr(64 + day.month + 12 * (sign < 0))}{strike}-E)"
        return [name, 0, *chains.quote(sign, days, strike)]

    rows = [[*half(1, d, k), *half(-1, d, k)] for d in DAYS for k in STRIKES]
    return [*chains.old_cboe()[:2], ["Calls", "Last Sale", "Bid", "Ask", "Puts", "Last Sale", "Bid", "Ask"], *rows]


def listed(headings, row):
    return [headings.split(","), *(row(d, k, chains.smile(d / 365, k)) for d in DAYS for k in STRIKES)]


FORWARDS = ["Forward", *(chains.forward(days / 365) for days in DAYS)]
GERMAN = ("Verfall", "Basispreis", "Typ", "Geld", "Brief")
LAYOUTS = {
    "old cboe": (chains.old_cboe, {}),
    "older cboe": (before_symbols, {}),
    "plain": (plain, DATED),
    "plain, all given": (plain, DATED | {"spot": "100", "rate": "4.5%"}),
    "days": (lambda: plain(headings=("Days to Expiry", "K", "C/P", "Best Bid", "Offer"), when=int, rights="CP"), {}),
    "years": (lambda: plain(headings=("T", "Strike Price", "optionType", "bid", "ask"), when=lambda d: d / 365), {}),
    "compact dates": (lambda: plain(when=lambda d: f"{expiry(d):%Y%m%d}"), DATED),
    "day first": (lambda: plain(when=lambda d: f"{expiry(d):%d/%m/%Y}"), DATED),
    "german": (lambda: with_commas(plain(headings=GERMAN, when=lambda d: f"{expiry(d):%d.%m.%Y}")), DATED),
    "dated rows": (lambda: [[TODAY if at else "quote_date", *row] for at, row in enumerate(plain())], {}),
    "mids": (
        lambda: [
            ["expiry", "strike", "right", "price"],
            *(
                [*r[:3], chains.european(s, d / 365, k)]
                for r, (s, d, k) in zip(plain()[1:], chains.options(), strict=True)
            ),
        ],
        DATED,
    ),
    "named sides": (lambda: side_by_side("Call Bid,Call Ask,Expiry,Strike,Put Bid,Put Ask"), DATED),
    "bracketed": (lambda: side_by_side("[C_BID],[C_ASK],[EXPIRE_DATE],[STRIKE],[P_BID],[P_ASK]"), DATED),
    "puts first": (
        lambda: side_by_side("Bid,Ask,Expiry,Strike,Bid,Ask", ["Puts", "", "", "", "Calls"], first=-1),
        DATED,
    ),
    "numbered": (lambda: side_by_side("Bid,Ask,Expiry,Strike,Bid.1,Ask.1", ["As of", TODAY]), {}),
    "volatilities": (lambda: listed("days,strike,Implied Vol (%)", lambda d, k, v: [d, k, 100 * v]), CARRIED),
    "forwards": (
        lambda: listed(
            "days,strike,bid_iv,ask_iv,forward,spot",
            lambda d, k, v: [d, k, v - 0.002, v + 0.002, chains.forward(d / 365), SPOT],
        ),
        {},
    ),
    "matrix": (matrix, CARRIED),
    "matrix, turned": (lambda: turned(matrix("days\\strike")), CARRIED),
    "matrix, one axis named": (lambda: turned(matrix("Days")), CARRIED),
    "matrix, no corner": (lambda: turned(matrix("")), CARRIED),
    "matrix, dates": (lambda: matrix("Strike", expiry, value=lambda v: 100 * v), CARRIED | DATED),
    "matrix, tenors": (lambda: turned(matrix("", "{}D".format, "{}%".format, "{:.4%}".format)), CARRIED),
    "matrix, moneyness": (
        lambda: with_commas(matrix("moneyness/years", lambda d: d / 365, lambda k: k / 100)),
        CARRIED,
    ),
    "matrix, of the forward": (
        lambda: listed("days,K/F,vol", lambda d, k, v: [d, k / chains.forward(d / 365), v]),
        CARRIED,
    ),
    "matrix, row of forwards": (lambda: [*matrix(), FORWARDS], {"spot": SPOT}),
    "matrix, column of forwards": (
        lambda: turned([matrix("Expiry", expiry)[0], FORWARDS, *matrix()[1:]]),
        {"spot": SPOT} | DATED,
    ),
    "matrix, with totals": (lambda: [*matrix(), ["Total", 3.1, 3.2, 3.3, 3.4]], CARRIED),
    "matrix, with a gap": (lambda: [[row[0], "", *row[1:]] for row in matrix()], CARRIED),
    "matrix, titled": (lambda: [["Spot", 100], ["Rate", "4.5%"], ["Dividend yield: 1.5%"], [], *matrix()], {}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_smile_and_the_forwards(write, name):
    make, given = LAYOUTS[name]
    check(pricing.fit(path := write(make()), **given))
    assert looks_like_quotes(path)


@pytest.mark.parametrize("rate", [None, RATE])
@pytest.mark.parametrize("make", [chains.new_cboe, chains.yfinance, lambda: [["Date", TODAY], *plain(chains.american)]])
def test_early_exercise_is_taken_out(write, make, rate):
    fit = pricing.fit(write(make()), rate=rate)
    check(fit, 1e-3)
    assert fit.valuation_date == TODAY and "American" in " ".join(fit.notes)
    assert fit.market["rate"] == pytest.approx(RATE, abs=1.5e-3)


def test_parity_shows_that_a_stocks_options_are_european(write):
    fit = pricing.fit(write(chains.cboe([], "WDG", chains.european, "%F")), **DATED)
    check(fit)
    assert "European" in " ".join(fit.notes)


@pytest.mark.parametrize(
    "day", ["15. März 2027 um 22:35 GMT-4", "15 mars 2027 à 22:35", "2027年3月15日 22:35", "15 de marzo de 2027, 22:35"]
)
def test_the_date_may_be_in_the_browsers_language(write, day):
    assert pricing.fit(write(chains.new_cboe(day)), rate=RATE).valuation_date == TODAY


def as_workbook(rows):
    workbook, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        workbook.active.append(row)
    workbook.save(data)
    return data.getvalue()


SPELLINGS = {
    "mark": lambda rows: text_of(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: text_of(rows, "\t").encode("utf-16"),
    "code page": lambda rows: ("Cotações à vista\n" + text_of(rows)).encode("cp1252"),
    "returns": lambda rows: text_of(rows).replace("\n", "\r\n\r\n"),
    "capitals": lambda rows: text_of(rows).upper().replace(",", " , "),
    "commas": with_commas,
    "indented": lambda rows: [["My quotes"], [], *(["", *row, "", ""] for row in rows)],
    "workbook": as_workbook,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("layout", ["plain", "matrix"])
def test_a_spelling_changes_nothing(write, layout, spelling):
    make, given = LAYOUTS[layout]
    assert pricing.fit(write(SPELLINGS[spelling](make())), **given).market == pricing.fit(write(make()), **given).market


def test_a_stale_spot_is_replaced(write):
    fit = pricing.fit(write(chains.old_cboe(101.5)))
    check(fit)
    assert "101.5, is stale" in " ".join(fit.notes)


def test_dirty_rows_are_listed_and_change_nothing(write):
    rows = [
        ["symbol", "bid", "ask"],
        *([chains.symbol("SPX", *each), *chains.quote(*each)] for each in chains.options()),
    ]
    dirt = {
        "expired": [chains.symbol("SPX", 1, -3, 100), 1, 2],
        "crossed": [chains.symbol("SPX", 1, 95, 101), 5, 4],
        "no bid": [chains.symbol("SPX", 1, 95, 190), 0, 0.05],
        "missing": [chains.symbol("SPX", 1, 95, 102), "#N/A", 4],
        "adjusted": [chains.symbol("SPX1", 1, 95, 103), 30, 31],
        "another underlying": [chains.symbol("WDG", 1, 95, 104), 30, 31],
        "out of bounds": [chains.symbol("SPX", 1, 95, 106), 300, 301],
        "no expiry": ["Total", 1, 2],
        "repeated": rows[20],
    }
    clean, fit = (pricing.fit(write(each), **DATED) for each in (rows, [rows[0], *dirt.values(), *rows[1:]]))
    assert fit.market == clean.market
    for row, reason in enumerate(dirt, 2):
        assert fit.dropped[row - 2].row == row and reason in fit.dropped[row - 2].reason
    assert fit.dropped[1].what == "SPX 2027-06-18 101 call"


def test_a_quote_with_arbitrage_is_marked_and_does_not_bend_the_rest(write):
    rows = plain()
    at = next(at for at, row in enumerate(rows) if row[:3] == [expiry(186), 110, "call"])
    rows[at][3:] = [each + 1 for each in rows[at][3:]]
    fit = pricing.fit(write(rows), **DATED)
    assert [each.row for each in fit.marked] == [at + 1] and "arbitrage" in " ".join(fit.notes)
    assert fit.expiries[2].forward == pytest.approx(chains.forward(186 / 365), rel=1e-4)
    price = pricing.price(pricing.load({"contract": option(strike=95, maturity=186 / 365), "market": fit.market})).price
    assert price == pytest.approx(chains.european(1, 186 / 365, 95), abs=0.03)


def test_calls_alone_take_the_spot_and_the_rate_on_trust(write):
    rows = [["Dividend yield", YIELD], *(row for row in plain() if row[2] != "put")]
    fit = pricing.fit(write(rows), spot=SPOT, rate=RATE, **DATED)
    assert "parity could not check" in " ".join(fit.notes)
    for years, strike, volatility, _ in fit.market["surface"]:
        assert volatility == pytest.approx(chains.smile(years, strike), abs=3e-4)


def test_the_saved_market_reprices_the_quotes(write, tmp_path):
    fit = pricing.fit(write(chains.old_cboe()))
    fit.save(tmp_path / "market.toml")
    market = tomllib.loads((tmp_path / "market.toml").read_text())["market"]
    assert market == fit.market and fit.quality.within == 1
    for sign, days, strike in chains.options()[::7]:
        contract = option(right="call" if sign > 0 else "put", strike=strike, maturity=expiry(days))
        bid, ask = chains.quote(sign, days, strike)
        assert bid <= pricing.price(pricing.load({"contract": contract, "market": market})).price <= ask


FX = "Spot,1.25\nTenor,ATM,25D RR,25D BF,RR10,BF10,rd,rf\n3M,9,-1,0.25,-1.9,0.8,4%,2%\n2Y,11,-1.4,0.4,-2.6,1.3,4%,2%\n"


@pytest.mark.parametrize("convention", DELTAS)
def test_currency_strikes_have_their_deltas(write, convention):
    surface = pricing.fit(write(FX), delta=convention).market["surface"]
    assert [row[2] for row in surface[:5]] == pytest.approx([0.1075, 0.0975, 0.09, 0.0875, 0.0885])

    def delta(sign, years, strike, volatility):
        forward, deviation = 1.25 * math.exp(0.02 * years), volatility * math.sqrt(years)
        up = math.log(forward / strike) / deviation + deviation / 2
        size = strike / forward * ndtr(sign * (up - deviation)) if "premium" in convention else ndtr(sign * up)
        return sign * size * (math.exp(-0.02 * years) if "spot" in convention else 1)

    for far_put, put, money, call, far_call in (surface[:5], surface[5:]):
        found = [delta(-1, *far_put), delta(-1, *put), delta(1, *money) + delta(-1, *money), delta(1, *call)]
        assert [*found, delta(1, *far_call)] == pytest.approx([-0.1, -0.25, 0, 0.25, 0.1], abs=1e-7)


def test_currency_quotes_may_be_calls_and_puts_with_points(write):
    text = "Spot: 150\nDelta: forward\nExpiry,25P,ATMF,25C,Forward points\n1Y,11%,10%,9.5%,-450\n"
    market = pricing.fit(write(text), rate=0.005).market
    assert market["surface"][1] == pytest.approx([1, 145.5, 0.1]) and forward_of(market, 1) == pytest.approx(145.5)


PAR = 'Date,"3 Mo","6 Mo","1 Yr","2 Yr","10 Yr"\n03/16/2027,1,1,1,1,1\n03/12/2027,5.4,5.3,5.0,4.6,4.2\n'


def test_a_flat_par_curve_is_its_own_rate_compounded_twice_a_year(write):
    found = zero_rates(write("Tenor;Par yield\n6M;4,0\n1Y;4,0\n5Y;4,0\n30Y;4,0\n"))
    assert found == [[years, pytest.approx(2 * math.log(1.02))] for years in (0.5, 1, 5, 30)]


def test_par_bonds_are_worth_par(write):
    years, rates = np.array(zero_rates(path := write(PAR, "par.csv"), TODAY)).T
    assert rates[0] == pytest.approx(4 * math.log(1 + 0.054 / 4))
    for maturity, coupon in ((1, 0.05), (2, 0.046), (10, 0.042)):
        times = np.arange(1, 2 * maturity + 1) / 2
        discounts = np.exp(-np.interp(times, years, rates) * times)
        assert coupon / 2 * discounts.sum() + discounts[-1] == pytest.approx(1, abs=1e-10)
    assert zero_rates(path)[1][1] == pytest.approx(2 * math.log(1.005))
    assert pricing.fit(write(matrix()), spot=SPOT, rate=str(path), **DATED).market["rate"] == zero_rates(path, TODAY)
    for day in (date(2027, 3, 1), date(2027, 6, 1)):
        with pytest.raises(pricing.CaseError, match="has no yields for"):
            zero_rates(path, day)


BOOK = "type,right,strike,maturity,spot,rate,volatility\nvanilla,call,100,1,100,0.05,0.2\n"
HISTORY = "Date,Open,High,Low,Close\n2027-01-04,1,2,1,2\n"
REFUSED = [
    (plain, {}, "valuation_date", "what day"),
    (matrix, {}, "spot", "what the spot is"),
    (matrix, {"spot": 4000}, "spot", "far from the strikes"),
    (matrix, {"spot": "much"}, "spot", "not a number"),
    (matrix, {"spot": 100, "rate": 3.6}, "rate", "percentage"),
    (matrix, {"spot": 100, "rate": "none.csv"}, "rate", "Cannot read"),
    (lambda: FX, {}, "delta", "State the convention"),
    (lambda: FX, {"delta": "any"}, "delta", "Choose from"),
    (lambda: FX.replace("BF10", "note"), {"delta": "spot"}, "", "both a risk reversal and a butterfly"),
    (lambda: HISTORY, {}, "", "These were looked for"),
    (lambda: PAR, {"spot": 100}, "", "These were looked for"),
    (lambda: "", {}, "", "These were looked for"),
    (lambda: [[*row[:2], *row[3:]] for row in plain()], DATED, "", "no column that says call or put"),
    (lambda: plain(rights=("put", "call")), DATED, "", "far from put-call parity"),
    (lambda: plain(when=lambda days: f"0{days % 9 + 1}/11/2028"), DATED, "", "could be"),
    (lambda: plain(when=lambda days: days // 30), {}, "", "days, months or years"),
    (plain, {"valuation_date": "2030-01-01"}, "", "96 expired"),
    (
        lambda: [matrix()[0], *([k, *(chains.european(1, d / 365, k) for d in DAYS)] for k in STRIKES)],
        CARRIED,
        "",
        "does not seem to hold volatilities",
    ),
    (lambda: [["days", "strike", "iv"], *([d, 100, 0.2] for d in range(1, 202))], CARRIED, "", "limit is 200"),
    (
        lambda: [["days", "strike", "iv"], *([9, 90 + k / 1024, 0.2] for k in range(20_001))],
        CARRIED,
        "",
        "limit is 20,000",
    ),
    (lambda: [["strike\\days", *range(1, 1002)], [100, 0.2]], CARRIED, "", "1,000 columns"),
]


@pytest.mark.parametrize(("make", "given", "field", "message"), REFUSED, ids=[each[3] for each in REFUSED])
def test_what_is_in_doubt_is_refused(write, make, given, field, message):
    with pytest.raises(pricing.CaseError, match=message) as caught:
        pricing.fit(write(make()), **given)
    assert caught.value.problems[0].field == field


@pytest.mark.parametrize(
    "text", [BOOK, "right,strike,maturity,quantity,bid,ask\ncall,100,1,5,1,2\n", HISTORY, PAR, "", b"PK\x03\x04"]
)
def test_other_files_do_not_look_like_quotes(write, tmp_path, text):
    assert not looks_like_quotes(write(text)) and not looks_like_quotes(tmp_path / "none.csv")


JUNK = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-300",
    "nan",
    "#N/A",
    "1,000",
    "5%",
    "ATM",
    "3M",
    "0D",
    "put",
    "31/02/2027",
    "2027-03-16",
    "strike",
    "bid",
    "²",
    "\0",
    "9" * 400,
    "0.5",
    "77",
]


def damaged(seed):
    chance = random.Random(seed)
    make, given = chance.choice(
        [*LAYOUTS.values(), (lambda: FX, {"delta": "spot-premium"}), (chains.yfinance, {}), (lambda: PAR, None)]
    )
    made = make()
    rows = [line.split(",") for line in made.splitlines()] if isinstance(made, str) else made
    rows = list(map(list, rows[: chance.choice([2, 3, 5, 16, 30, 99])]))
    for _ in range(chance.choice([1, 2, 4, 30])):
        row = rows[int(len(rows) * chance.random() ** 2)]
        at = chance.randrange(len(row) + 1)
        row[at : at + chance.choice([0, 1, 1, 1, 9])] = chance.sample(JUNK, chance.choice([0, 1, 1, 1]))
    return rows, given


@pytest.mark.parametrize("batch", range(4))
def test_a_damaged_file_gives_a_market_or_a_message(write, batch):
    for seed in range(60 * batch, 60 * batch + 60):
        rows, given = damaged(seed)
        try:
            if given is None:
                assert np.isfinite(zero_rates(write(rows))).all()
            else:
                fit = pricing.fit(write(rows), **given)
                assert math.isfinite(fit.quality.worst) and str(fit), seed
        except pricing.CaseError as error:
            assert "market." not in str(error), seed


def test_the_command_writes_a_market_for_cases_and_books(write, tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "workbench", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    quotes, market = write(plain()), tmp_path / "market.toml"
    assert run("fit", quotes, "-o", market).stderr.startswith("--valuation-date: ") and not market.exists()
    assert "Within bid and ask" in run("fit", quotes, "-o", market, "--valuation-date", TODAY, "--rate", "4.5%").stdout
    book = write([["type", "right", "strike", "maturity"], ["vanilla", "put", 90, expiry(186)]], "book.csv")
    (row,) = csv.DictReader(io.StringIO(run("book", book, "--market", market).stdout))
    assert float(row["price"]) == pytest.approx(chains.european(-1, 186 / 365, 90), abs=0.005)
    case = write('[contract]\ntype = "vanilla"\nright = "put"\nstrike = 90\nmaturity = 0.5\n', "case.toml")
    assert run("price", case, "--market", market).returncode == 0
    assert "is a case" in run("fit", quotes, "-o", case).stderr


@pytest.mark.skipif(not MARKETS.is_dir(), reason="Other people's files are not part of the project.")
@pytest.mark.parametrize(
    ("name", "spot", "within"),
    [
        ("cboe_old_spx_2019-05-13.dat", 2850, 0.95),
        ("cboe_new_amd_2023-08-20.csv", 105.6, 0.95),
        ("yfinance_aapl_2025-03-04.csv", 238.5, 0.9),
    ],
)
def test_downloaded_chains(name, spot, within):
    fit = pricing.fit(MARKETS / name)
    assert fit.market["spot"] == pytest.approx(spot, rel=2e-3) and fit.quality.within >= within
    assert fit.valuation_date == date.fromisoformat(name[-14:-4])
