"""QuantLib, for cross-checks and benchmarks. Times are whole days of a 365-day year."""

import QuantLib as ql

TODAY = ql.Date(5, 1, 2026)
ql.Settings.instance().evaluationDate = TODAY
BARRIERS = {
    "down_and_out": ql.Barrier.DownOut,
    "down_and_in": ql.Barrier.DownIn,
    "up_and_out": ql.Barrier.UpOut,
    "up_and_in": ql.Barrier.UpIn,
}


def process(market):
    days = ql.Actual365Fixed()
    dividends, rates = (
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, market.get(name, 0.0), days))
        for name in ("dividend_yield", "rate")
    )
    volatility = ql.BlackConstantVol(TODAY, ql.NullCalendar(), market["volatility"], days)
    spot = ql.QuoteHandle(ql.SimpleQuote(market["spot"]))
    return ql.BlackScholesMertonProcess(spot, dividends, rates, ql.BlackVolTermStructureHandle(volatility))


def side(right):
    return ql.Option.Call if right == "call" else ql.Option.Put


def payoff(right, strike):
    return ql.PlainVanillaPayoff(side(right), strike)


def european(days):
    return ql.EuropeanExercise(TODAY + days)


def american(days):
    return ql.AmericanExercise(TODAY, TODAY + days)


def asian(average, days, right="call", strike=100):
    start = 0.0 if average == ql.Average.Arithmetic else 1.0
    dates = [TODAY + day for day in days]
    return ql.DiscreteAveragingAsianOption(average, start, 0, dates, payoff(right, strike), european(days[-1]))


def value(instrument, engine):
    instrument.setPricingEngine(engine)
    return instrument.NPV()
