"""The steps from a file of quotes to a fitted market."""

from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pricing.case.reading import read_case
from pricing.case.surface import MOST_EXPIRIES, MOST_QUOTES, MOST_VOLATILITY
from pricing.errors import CaseError, fault
from pricing.models.smile.local import LocalStock
from pricing.numerics.compiled import Floats
from pricing.quotes import arbitrage, cleaning, fx, prices, stated, titles, volatilities
from pricing.quotes.chains import Chain
from pricing.quotes.layouts import open_quotes
from pricing.quotes.matrices import Matrix
from pricing.quotes.records import Carry, Facts, Quotes, as_curve, expiry_text, level_at
from pricing.quotes.result import Fit, Quality

# In volatility, beyond the spread: a quote is missed badly by the first. If most are by the second, there is no smile.
BAD_MISS, HOPELESS_MISS = 0.01, 0.03
# A yield past a month that is larger than this deserves a look.
ODD_YIELD = 0.2


def fit(
    path: str | PathLike[str],
    *,
    spot: float | str | None = None,
    rate: Any = None,
    valuation_date: date | str | None = None,
    delta: str | None = None,
) -> Fit:
    """Fit local volatility to a file of option quotes.

    `rate` is a number, a list of [years, zero rate], or the path of a par curve. `delta` is the convention of currency
    quotes. What is not given comes from the file or from put-call parity, and the notes say so.
    """
    if not isinstance(path, str | PathLike):
        raise CaseError(f"Quotes are read from a path, not from a {type(path).__name__}.")
    facts = stated.from_user(Path(path).name, spot, valuation_date, delta)
    # Wild cells overflow on the way to being dropped.
    with np.errstate(all="ignore"):
        quotes, carry, spreads, passed = _volatilities(Path(path), facts, rate)
        quotes = quotes[np.lexsort((quotes.strikes, quotes.years))]
        market = _market(quotes, carry, facts, spreads)
        misses, forwards = _misses(market), carry.forwards_at(quotes.years)
        marked = arbitrage.marked(quotes, forwards)
    beyond = np.fmax(
        quotes.mids + misses - np.fmax(quotes.asks, quotes.mids),
        np.fmin(quotes.bids, quotes.mids) - quotes.mids - misses,
    )
    _judge(beyond, len(marked), facts)

    def quality(own: Any, expiry: str, forward: float | None) -> Quality:
        within = float((beyond[own] <= 0).mean()) if spreads else None
        size = np.abs(misses[own])
        return Quality(expiry, forward, size.size, float(np.sqrt((size**2).mean())), float(size.max()), within)

    expiries = tuple(
        quality(quotes.years == years, expiry_text(quotes.days[at], years), float(forwards[at]))
        for years, at in zip(*np.unique(quotes.years, return_index=True), strict=True)
    )
    told = tuple(dict.fromkeys(facts.notes)), tuple(sorted(facts.dropped)), tuple(marked)
    return Fit(facts.source, market, facts.today, quality(slice(None), "All", None), expiries, *told, passed)


def _volatilities(path: Path, facts: Facts, rate: Any) -> tuple[Quotes, Carry, bool, int]:
    """The quotes as volatilities, their forwards, whether they have spreads, and how many were left as in the money."""
    own_spot, layout = facts.spot is not None, open_quotes(path)
    sheet, said = layout.sheet, titles.stated(layout.sheet)
    facts.notes += sheet.notes
    stated.from_titles(sheet, said, facts)
    priced, role = False, ""
    if isinstance(layout, Chain):
        (quotes, priced), role = layout.read(facts, titles.day_in(sheet, said.get("expiry"))), layout.level
    elif isinstance(layout, Matrix):
        quotes, role = layout.read(facts)
    else:
        quotes = layout.read(facts)
    quotes = cleaning.living(quotes, facts)
    _within_limit(np.unique(quotes.years).size, MOST_EXPIRIES, "expiries", facts)
    stated.from_columns(layout, quotes, facts)
    if rate is not None:
        stated.take_rate(rate, facts)
    spreads = bool((quotes.asks > quotes.bids).any())
    if priced:
        if role != "strike":
            raise CaseError(f"{facts.source} has prices by moneyness. Give their strikes.")
        quotes = cleaning.sound_prices(cleaning.with_strikes(quotes, facts), facts)
        quotes, carry, passed = prices.implied(quotes, facts, own_spot)
        if not spreads:
            facts.notes.append("The prices have no bids and asks, so each was taken as right to its last figure.")
        return quotes, carry, spreads, passed
    carry = volatilities.stated_carry(quotes, facts)
    if isinstance(layout, fx.Pillars):
        facts.delta = facts.delta or (fx.read_delta(said["delta"]) if "delta" in said else None)
        quotes = cleaning.sound_volatilities(quotes, facts)
        strikes = fx.strikes_of(quotes, carry.forwards_at(quotes.years), facts, layout.at_the_forward(said))
        quotes = facts.drop(replace(quotes, strikes=strikes), np.isnan(strikes), "no strike has its delta")
        return cleaning.with_strikes(quotes, facts), carry, False, 0
    quotes = cleaning.with_strikes(volatilities.in_money(quotes, role, carry, facts), facts)
    return cleaning.sound_volatilities(quotes, facts), carry, spreads, 0


def _within_limit(count: int, most: int, noun: str, facts: Facts) -> None:
    if count > most:
        raise CaseError(f"{facts.source} has {count:,} {noun} to fit, and the limit is {most:,}. Remove some.")


def _market(quotes: Quotes, carry: Carry, facts: Facts, spreads: bool) -> dict[str, Any]:
    _within_limit(len(quotes), MOST_QUOTES, "quotes", facts)
    expiries = np.unique(quotes.years)
    forwards = carry.forwards_at(expiries)
    yields = level_at(carry.rate, expiries) - np.log(forwards / carry.spot) / expiries
    if not (np.abs(yields) <= 1).all():
        at = int(np.abs(yields).argmax())
        raise fault(
            "spot",
            f"The forward at {expiries[at]:.3g} years is {forwards[at]:.6g}, which no dividend yield within 100% "
            f"reaches from a spot of {carry.spot:g}. Check the spot, the date and that expiry's quotes.",
        )
    if (odd := np.abs(yields[expiries > 1 / 12])).size and odd.max() > ODD_YIELD:
        facts.notes.append(
            f"The forwards need a dividend yield as large as {odd.max():.0%}. Check the spot and the rate."
        )
    columns = [
        quotes.years,
        np.array([float(f"{each:.10g}") for each in quotes.strikes.tolist()]),
        quotes.mids.round(8),
    ]
    halves = np.nan_to_num((quotes.asks - quotes.bids) / 2).clip(0, MOST_VOLATILITY).round(6)
    levels = {"rate": carry.rate, "dividend_yield": as_curve(expiries, yields)}
    return {
        "model": "local_volatility",
        **({"valuation_date": facts.today} if facts.today else {}),
        "spot": carry.spot,
        **{name: list(map(list, level)) if isinstance(level, tuple) else level for name, level in levels.items()},
        "surface": np.column_stack(columns + [halves] * bool(spreads or halves.any())).tolist(),
    }


def _misses(market: dict[str, Any]) -> Floats:
    """The fit's miss at each quote. It goes by way of a case, so that prices use this very fit, from the cache."""
    contract = {"type": "vanilla", "right": "call", "strike": market["spot"], "maturity": 1.0}
    model = read_case({"market": market, "contract": contract}).market.model(1.0)
    assert isinstance(model, LocalStock) and model.fit
    return model.fit.misses()


def _judge(beyond: Floats, marked: int, facts: Facts) -> None:
    """Refuse a hopeless fit, and note a poor one. `beyond` is how far it lies outside each quote's bid and ask."""
    if not (typical := np.median(beyond)) <= HOPELESS_MISS:
        raise CaseError(
            f"No smile comes near the quotes in {facts.source}: half are missed by over {100 * typical:.0f} points of "
            "volatility. Check that they are of one underlying and one time, and that the headings are right."
        )
    if marked:
        facts.notes.append(f"Quotes that hold an arbitrage: {marked:,}. The fit is the nearest surface without one.")
    if bad := int((beyond > BAD_MISS).sum()):
        facts.notes.append(f"Quotes that the fit misses by over a point of volatility, beyond any spread: {bad:,}.")
