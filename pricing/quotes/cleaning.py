"""Quotes that cannot be used, each dropped with its reason."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from pricing.case.fields import LARGEST_AMOUNT, LONGEST_YEARS, SMALLEST_AMOUNT
from pricing.case.surface import LEAST_VOLATILITY, MOST_VOLATILITY
from pricing.errors import CaseError, fault
from pricing.quotes.records import DAYS_A_YEAR, Facts, Quotes
from pricing.quotes.symbols import underlying

# Less than an hour, and four weeks.
LEAST_YEARS, NEAR_YEARS = 1e-4, 28 / DAYS_A_YEAR
TICKS = (0.05, 0.01, 1e-3, 1e-4, 1e-5, 1e-6)


def require_some(quotes: Quotes, facts: Facts) -> Quotes:
    if not len(quotes):
        counts = Counter(each.reason for each in facts.dropped).most_common(4)
        why = "; ".join(f"{count:,} {reason}" for reason, count in counts)
        raise CaseError(f"{facts.source} has no quote that can be used." + f" Dropped: {why}." * bool(why))
    return quotes


def living(quotes: Quotes, facts: Facts) -> Quotes:
    """The unexpired quotes on the main underlying, with their times in years."""
    if (dated := ~np.isnan(quotes.days)).any():
        if facts.today is None:
            raise fault("valuation_date", f"{facts.source} does not say what day its quotes are of. Give the date.")
        years = (quotes.days - facts.today.toordinal()) / DAYS_A_YEAR
        quotes = replace(quotes, years=np.where(dated, years, quotes.years))
    quotes = facts.drop(quotes, np.isnan(quotes.years), "unreadable: it has no expiry")
    quotes = facts.drop(quotes, quotes.years < LEAST_YEARS, "expired, or expires today")
    quotes = facts.drop(quotes, quotes.years > LONGEST_YEARS, f"too long: over {LONGEST_YEARS:g} years")
    counts = Counter(quotes.roots.tolist())
    plain = {root: underlying(root) for root in counts if root}
    # After a split or a merger, the old contracts keep trading under the root with a digit added.
    adjusted = [root for root in plain if re.fullmatch(r"\D+\d", root) and root[:-1] in plain]
    quotes = facts.drop(quotes, np.isin(quotes.roots, adjusted), "adjusted: it delivers something else")
    if len(names := {name for root, name in plain.items() if root not in adjusted}) > 1:
        main = max(sorted(names), key=lambda name: sum(counts[root] for root in plain if plain[root] == name))
        facts.notes.append(f"The file has {len(names):,} underlyings. Only {main}, which has most rows, was fitted.")
        others = [root for root, name in plain.items() if name != main]
        quotes = facts.drop(quotes, np.isin(quotes.roots, others), f"on another underlying than {main}")
    return require_some(quotes, facts)


def with_strikes(quotes: Quotes, facts: Facts) -> Quotes:
    good = (quotes.strikes >= SMALLEST_AMOUNT) & (quotes.strikes <= LARGEST_AMOUNT)
    return require_some(facts.drop(quotes, ~good, "unreadable: it has no strike"), facts)


def sound_prices(quotes: Quotes, facts: Facts) -> Quotes:
    quotes = facts.drop(quotes, quotes.signs == 0, "unreadable: it is neither call nor put")
    quotes = facts.drop(quotes, quotes.bids <= 0, "empty: it has no bid")
    quotes = facts.drop(quotes, quotes.asks <= 0, "empty: it has no ask")
    quotes = facts.drop(quotes, ~(quotes.mids > 0), "empty: a price is missing or unreadable")
    quotes = require_some(facts.drop(quotes, quotes.bids > quotes.asks, "crossed: its bid is above its ask"), facts)
    # Times are whole days. Close to expiry, the hours between a morning's settlement and the close show in the prices.
    for root in sorted(roots := set(quotes.roots.tolist())):
        if root and root + "W" in roots:
            shared = np.isin(quotes.years, quotes.years[quotes.roots == root + "W"]) & (quotes.years < NEAR_YEARS)
            reason = f"settles in the morning, and {root}W of the same day was used"
            quotes = facts.drop(quotes, shared & (quotes.roots == root), reason)
    return _once_each(quotes, facts)


def with_rounding(quotes: Quotes) -> Quotes:
    """The quotes with a spread of one tick where they have none. In the wings that is a wide range of volatility."""
    prices = np.where(np.isnan(quotes.bids), quotes.mids, quotes.bids)
    tick = next((tick for tick in TICKS if np.allclose(prices / tick, np.round(prices / tick), 0, 1e-4)), 1e-8)
    spread = quotes.asks > quotes.bids
    bids, asks = quotes.mids - tick / 2, quotes.mids + tick / 2
    return replace(quotes, bids=np.where(spread, quotes.bids, bids), asks=np.where(spread, quotes.asks, asks))


def sound_volatilities(quotes: Quotes, facts: Facts) -> Quotes:
    quotes = facts.drop(quotes, np.isnan(quotes.mids) | (quotes.mids == 0), "empty: it has no volatility")
    quotes = facts.drop(quotes, quotes.bids > quotes.asks, "crossed: its bid is above its ask")
    wild = (quotes.mids < LEAST_VOLATILITY) | (quotes.mids > MOST_VOLATILITY)
    reason = f"out of range: its volatility is not within {LEAST_VOLATILITY:.1%} to {MOST_VOLATILITY:.0%}"
    return _once_each(require_some(facts.drop(quotes, wild, reason), facts), facts)


def _once_each(quotes: Quotes, facts: Facts) -> Quotes:
    keys = list(zip(*(c.tolist() for c in (quotes.roots, quotes.years, quotes.strikes, quotes.signs)), strict=True))
    last = {key: at for at, key in enumerate(keys)}
    earlier = np.ones(len(quotes), bool)
    earlier[list(last.values())] = False
    if earlier.any() and (differing := int((quotes.mids != quotes.mids[[last[key] for key in keys]]).sum())):
        facts.notes.append(f"Quotes that a later row repeats with another value: {differing:,}. The last was kept.")
    return facts.drop(quotes, earlier, "repeated in a later row")
