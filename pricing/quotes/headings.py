"""What a heading says that its column holds."""

import re
import unicodedata
from functools import lru_cache
from typing import Any

_NAMES = {
    "strike": "strike|strikes|strike price|strike px|k|exercise price|strk|basispreis|ausubungspreis|prix exercice",
    "moneyness": "moneyness|k s|strike spot|relative strike|strike pct|spot moneyness",
    "forward moneyness": "forward moneyness|fwd moneyness|k f|strike forward",
    "log moneyness": "log moneyness|ln k f|log k f|log strike",
    "expiry": "expiry|expiration|expiries|expirations|expire|expires|exp|exdate|maturity|maturities|tenor|tenors|term"
    "|expiry dt|verfall|verfallstag|verfallsdatum|falligkeit|laufzeit|echeance|vencimiento|scadenza",
    "years": "years|year|yrs|t|tau|ttm|time|tte|year fraction",
    "months": "months|month",
    "weeks": "weeks",
    "days": "days|dte|dtm|tage",
    "right": "type|right|cp|c p|pc|p c|cp flag|call put|put call|putcall|callput|kind|side|flag|typ|art|opt type|tipo",
    "symbol": "symbol|contract|contract symbol|contract name|occ|occ symbol|osi|ticker|name|code|instrument",
    "root": "root|underlying symbol|underlying ticker|act symbol|root symbol",
    "bid": "bid|bids|geld|geldkurs",
    "ask": "ask|asks|offer|brief|briefkurs",
    "mid": "mid|mark|midpoint|price|premium|settle|settlement|value|preis|prix|precio",
    "last": "last|last sale|last trade|close|ltp|letzter",
    "volatility": "iv|ivol|volatility|volatilities|implied|sigma|volatilitat|vola|volatilite|vols",
    "vol": "vol",
    "bid volatility": "bid iv|iv bid|bid vol|vol bid|bid volatility|volatility bid",
    "ask volatility": "ask iv|iv ask|ask vol|vol ask|ask volatility|volatility ask",
    "spot": "spot|s|s0|underlying|underlying last|underlying close|stock|index|index level|und|active underlying",
    "forward": "forward|fwd|f|outright|forward outright|forward rate|imp fwd|implied forward|future|futures",
    "points": "points|forward points|fwd points|swap points|pips",
    "rate": "rate|r|rd|r d|interest rate|risk free rate|risk free|zero rate|domestic rate|domestic|dom rate|zins",
    "yield": "yield|q|dividend yield|div yield|rf|r f|foreign rate|foreign|for rate",
    "today": "date|quote date|quotedate|trade date|valuation date|as|asof|as date|data date|datum|quote datetime"
    "|snapshot date|pricing date|timestamp|business date",
    "traded": "last trade date|last trade time|last trade date edt|last trade date est",
    "style": "style|exercise|exercise style|exercise type",
    "size": "contract size|multiplier",
    "delta": "delta|delta convention|delta type|convention",
    "atm": "atm|atm convention|atm type",
    "position": "quantity|qty|position|notional|barrier|lots|book|counterparty|trade id",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split("|")}
_SIDES = {"call": 1, "calls": 1, "c": 1, "ce": 1, "put": -1, "puts": -1, "p": -1, "pe": -1}
# Words that a heading means the same without.
_IDLE = {"option", "options", "the", "of", "to", "in", "best", "usd", "eur", "gbp", "eod", "1545", "pct", "percent"}
_WEAK = ({"price", "px", "date", "dates", "quote", "level"}, {"implied", "impl", "imp", "mid", "mark", "black"})
_UNITS = ("years", "months", "weeks", "days")
TIMES = ("expiry", *_UNITS)
LEVELS = ("strike", "moneyness", "forward moneyness", "log moneyness")


def words(heading: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]))
    return re.findall(r"[a-z0-9]+", plain.encode("ascii", "ignore").decode().lower())


def role_of(heading: Any) -> tuple[str, int]:
    """A heading's role, or "", and the sign of the side that it names: 1 for calls, -1 for puts, or 0."""
    return _role(heading) if isinstance(heading, str) else ("", 0)


def side_of(cell: Any) -> int:
    return _SIDES.get(" ".join(w for w in words(cell) if w != "option"), 0) if isinstance(cell, str) else 0


@lru_cache(4096)
def _role(heading: str) -> tuple[str, int]:
    # A data frame numbers the headings that repeat, as in Bid.1.
    found = [word for word in words(re.sub(r"(?<=[a-zA-Z])\.1$", "", heading)) if word not in _IDLE]
    if role := _plain_role(found):
        return ("moneyness" if role == "strike" and re.search("%|pct|percent", heading.lower()) else role), 0
    sides = {_SIDES[word] for word in found if word in _SIDES}
    if len(sides) != 1:
        return ("right" if sides else ""), 0
    rest = [word for word in found if word not in _SIDES]
    return _plain_role(rest) if rest else "side", sides.pop()


def _plain_role(found: list[str]) -> str:
    for idle in (set[str](), _WEAK[0], _WEAK[0] | _WEAK[1]):
        rest = [word for word in found if word not in idle]
        if role := _ROLES.get(" ".join(rest)):
            return "volatility" if role == "vol" and set(found) & _WEAK[1] else role
    # Such as "days to expiry", and "time to maturity (years)".
    roles = {_ROLES.get(word) for word in found if word != "time"}
    if roles and roles <= set(TIMES):
        return next((unit for unit in _UNITS if unit in roles), "expiry")
    return ""
