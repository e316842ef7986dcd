"""From the prices of options to their forwards and their implied volatilities."""

import math
from dataclasses import replace

import numpy as np

from pricing.errors import fault
from pricing.quotes import american
from pricing.quotes.cleaning import require_some, sound_volatilities, with_rounding
from pricing.quotes.parity import Pairs
from pricing.quotes.records import Carry, Facts, Quotes, level_at
from pricing.quotes.symbols import is_european
from pricing.quotes.volatilities import stated_carry

# The other style of exercise is believed if its misfit to parity is less than this part of the expected style's.
CONVINCING = 0.6
# The user's own spot stands unless the first forward would need a yield of more than this.
MOST_YIELD = 0.5


def implied(quotes: Quotes, facts: Facts, own_spot: bool) -> tuple[Quotes, Carry, int]:
    """The volatilities, their forwards, and how many options were passed over for being in the money."""
    quotes = with_rounding(quotes)
    roots = set(quotes.roots.tolist()) - {""}
    if facts.american is None and roots and all(map(is_european, roots)):
        facts.american = False
    if (pairs := Pairs(quotes, facts.source)).expiries.size:
        carry, early = _from_parity(pairs, facts, bool(roots))
        if lone := np.setdiff1d(quotes.years, carry.expiries).size:
            facts.notes.append(f"Expiries with no call and put at one strike: {lone}. Their forwards are interpolated.")
    else:
        if facts.spot is None:
            raise fault("spot", f"{facts.source} has no call and put at one strike to imply the spot from. Give it.")
        facts.notes.append("No call and put share a strike, so parity could not check the spot or give the forwards.")
        carry, early = stated_carry(quotes, facts), bool(roots) if facts.american is None else facts.american
    if early:
        facts.notes.append("The options were taken as American, and the premium for early exercise was taken out.")
    elif facts.american is None:
        facts.notes.append("The options were taken as European.")
    inside = quotes.signs * (carry.forwards_at(quotes.years) - quotes.strikes) > 0
    # An option in the money is used only where its expiry has none of the other right.
    passed = inside & np.where(
        quotes.signs > 0, *(np.isin(quotes.years, quotes.years[quotes.signs == sign]) for sign in (-1, 1))
    )
    quotes = require_some(quotes[~passed], facts)
    forwards, rates = carry.forwards_at(quotes.years), level_at(carry.rate, quotes.years)
    paid = american.settled_premiums(quotes, carry) if early else 0.0
    bids, mids, asks = (
        american.deviations(quotes, prices - paid, forwards, rates) / np.sqrt(quotes.years)
        for prices in (quotes.bids, quotes.mids, quotes.asks)
    )
    quotes = replace(quotes, bids=bids, mids=mids, asks=asks)
    quotes = facts.drop(quotes, np.isnan(bids + mids + asks), "out of bounds: no volatility gives its bid or its ask")
    return sound_volatilities(quotes, facts), _with_spot(carry, facts, own_spot), int(passed.sum())


def _from_parity(pairs: Pairs, facts: Facts, named: bool) -> tuple[Carry, bool]:
    def tried(early: bool) -> tuple[Carry, bool, bool]:
        rate = pairs.implied_rate(facts.spot, early) if facts.rate is None else facts.rate
        return pairs.solve(rate or 0.0, facts.spot, early)[0], early, rate is not None

    # Listed options on stocks are American. But where the file does not say, parity has the last word.
    carry, early, known = tried(named if facts.american is None else facts.american)
    if facts.american is None and (other := tried(not early))[0].misfit < CONVINCING * carry.misfit and other[2]:
        carry, early, known = other
    if not known:
        facts.notes.append("No rate was given, and the quotes imply none, so it was taken as 0. Give the rate.")
    elif facts.rate is None:
        rough = ", which American quotes give only roughly. Give the rate if you know it" * early
        facts.notes.append(f"No rate was given, so it was implied from put-call parity{rough}.")
    return carry, early


def _with_spot(carry: Carry, facts: Facts, own_spot: bool) -> Carry:
    stated, first = facts.spot, carry.expiries[0]
    if stated == carry.spot:
        return carry
    spot = float(f"{carry.spot:.7g}")
    if stated is None:
        facts.notes.append(f"No spot was given, so it was implied from put-call parity: {spot:.6g}.")
        if carry.expiries[-1] - first < 0.05 < first:
            facts.notes.append("One forward cannot tell the spot from the dividends, so none were assumed.")
    elif own_spot and abs(math.log(stated / spot)) < MOST_YIELD * min(first, 0.2):
        facts.notes.append(
            f"Put-call parity implies a spot of {spot:.6g}. The spot given, {stated:g}, was kept, "
            "and the dividend yield makes up the difference."
        )
        spot = stated
    else:
        facts.notes.append(
            f"The spot {'given' if own_spot else 'in the file'}, {stated:g}, is stale, "
            f"or a dividend is about to go ex. Put-call parity implies {spot:.6g}, which was used."
        )
    return carry._replace(spot=spot)
