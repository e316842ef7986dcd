"""The forwards and the strikes of quotes that have no parity to give them."""

from dataclasses import replace

import numpy as np

from pricing.errors import CaseError, fault
from pricing.quotes.records import Carry, Facts, Quotes, level_at

# The spot is no more than this many times beyond all the strikes.
FURTHEST = 1.5


def stated_carry(quotes: Quotes, facts: Facts) -> Carry:
    if facts.spot is None:
        raise fault("spot", f"{facts.source} does not say what the spot is. Give it.")
    if facts.rate is None:
        facts.notes.append("No rate was given, so it was taken as 0.")
    if facts.forwards:
        expiries, forwards = np.array(sorted(facts.forwards.items())).T
        return Carry(facts.spot, facts.rate or 0.0, expiries, forwards)
    if facts.dividend_yield is None:
        facts.notes.append("The file has no forwards, so the dividend yield, or the foreign rate, was taken as 0.")
    expiries = np.unique(quotes.years)
    growths = (level_at(facts.rate, expiries) - level_at(facts.dividend_yield, expiries)) * expiries
    return Carry(facts.spot, facts.rate or 0.0, expiries, facts.spot * np.exp(growths))


def in_money(quotes: Quotes, role: str, carry: Carry, facts: Facts) -> Quotes:
    """The quotes with absolute strikes, from levels that had this role."""
    levels, known = quotes.strikes, quotes.strikes[~np.isnan(quotes.strikes)]
    if not known.size:
        return quotes

    def surround(value: float) -> bool:
        return bool(known.min() / FURTHEST <= value <= known.max() * FURTHEST)

    if role == "log moneyness":
        facts.notes.append("Log moneyness was read as the log of the strike over the forward.")
        return replace(quotes, strikes=carry.forwards_at(quotes.years) * np.exp(levels.clip(-50, 50)))
    if role in ("strike", "") and surround(carry.spot):
        if not role and (known.min() < 1 < known.max() or known.min() < 100 < known.max()):
            facts.notes.append("The labels were read as strikes. If they are moneyness, write that in the corner.")
        return quotes
    money = next((value for value in (1, 100) if surround(value)), None)
    if role == "strike" or (not role and not money):
        raise fault(
            "spot",
            f"{carry.spot:g} is far from the strikes, which run from {known.min():g} to {known.max():g}. "
            "Check it, or if they are moneyness, say so in their heading.",
        )
    if not money or np.median(known) <= 0 or (known < 0).any():
        raise CaseError(f"In {facts.source}, write moneyness as the strike over the spot, like 0.9 or 90%.")
    if not role:
        facts.notes.append("The labels are far from the spot, so they were read as the strike over the spot.")
    base = carry.forwards_at(quotes.years) if role == "forward moneyness" else carry.spot
    return replace(quotes, strikes=levels / money * base)
