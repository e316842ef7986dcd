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


# How far its short-rate grid and tree are from their limits, on 100.
GRID_ERROR, TREE_ERROR = 3e-4, 3e-3
BOND_BASIS = ql.Thirty360(ql.Thirty360.BondBasis)


def hull_white(market):
    curve = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, market["zero_curve"], ql.Actual365Fixed()))
    return curve, ql.HullWhite(curve, market["mean_reversion"], market["volatility"])


def schedule(start, end, months):
    ends, rule = map(ql.Date.from_date, (start, end)), ql.DateGeneration.Backward
    return ql.Schedule(
        *ends, ql.Period(months, ql.Months), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, rule, False
    )


def swaption(market, side, rate, start, end, exercises, months=12, basis=BOND_BASIS, notice=0):
    """Against the 3-month rate. Each exercise is `notice` days before its period."""
    (curve, model), fixed, days = hull_white(market), schedule(start, end, months), ql.Actual360()
    index = ql.IborIndex("", ql.Period("3M"), 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, days, curve)
    kind = ql.Swap.Payer if side == "payer" else ql.Swap.Receiver
    swap = ql.VanillaSwap(kind, 100, fixed, rate, basis, schedule(start, end, 3), index, 0, days)
    option = ql.Swaption(swap, ql.BermudanExercise([day - notice for day in list(fixed)[:exercises]]))
    return value(option, ql.FdHullWhiteSwaptionEngine(model, 600, 600))


def callable_bond(market, start, end, months, rates, rights, redemption=100):
    """With accrued interest. Each right is "call" or "put", its date and its clean price."""
    kinds = {"call": ql.Callability.Call, "put": ql.Callability.Put}
    listed = [
        ql.Callability(ql.BondPrice(price, ql.BondPrice.Clean), kinds[kind], ql.Date.from_date(day))
        for kind, day, price in rights
    ]
    dates = schedule(start, end, months)
    bond = ql.CallableFixedRateBond(0, 100, dates, rates, BOND_BASIS, ql.Unadjusted, redemption, dates[0], listed)
    return value(bond, ql.TreeCallableFixedRateBondEngine(hull_white(market)[1], 800))
