"""The words that books use for a trade's terms. One cell may state several, as "Long American Put" does."""

from collections.abc import Mapping
from functools import lru_cache

from pricing.case.values import spelling
from pricing.contracts import CONTRACTS
from pricing.files.books.headings import words_in
from pricing.files.books.trade import STOCK

Terms = Mapping[str, str]

# The fields whose cells are words, in the order in which a column that states several is named after one.
WORDED = ("contract.type", "contract.right", "contract.exercise", "side", "contract.kind", "contract.average")
# Beside those fields, words state the two halves of a barrier's kind, a touch's kind, a swaption's leg, a floating
# strike, a family of notes, and a class of asset. The class says less than a type: an "option" may be of any type, and
# "equity" may be a stock or an option on one.
TERMS_OF = {
    "contract.type": ("type", "class", "calls", "note"),
    "contract.right": ("right",),
    "contract.exercise": ("exercise",),
    "side": ("side", "leg"),
    "contract.kind": ("direction", "knock", "touch"),
    "contract.average": ("average",),
}
# Products that are not priced here. They are known so that no such row is taken for a plain option.
_OTHER_PRODUCTS = (
    "future futures fut futidx futstk fop forward fwd swap bond cash cfd binary chooser compound "
    "cliquet basket quanto rainbow exotic double gap power straddle strangle butterfly spread "
    "warrant"
)
_WORDS: dict[str, Terms] = {
    word: terms
    for words, terms in (
        ("call calls", {"right": "call"}),
        ("put puts", {"right": "put"}),
        ("european euro europaisch europeen europeenne europea europeo", {"exercise": "european"}),
        ("american amer amerikanisch americain americaine americana americano", {"exercise": "american"}),
        ("bermudan bermuda bermudian", {"exercise": "bermudan"}),
        ("buy buyer holder bought long purchase purchased kauf achat compra", {"side": "buy"}),
        ("sell seller sold short sale write writer written verkauf vente venta", {"side": "sell"}),
        ("arithmetic", {"average": "arithmetic"}),
        ("geometric", {"average": "geometric"}),
        ("up", {"direction": "up"}),
        ("down", {"direction": "down"}),
        ("in knockin ki", {"knock": "in"}),
        ("out knockout ko", {"knock": "out"}),
        ("onetouch", {"type": "touch", "touch": "one_touch"}),
        ("notouch dnt", {"type": "touch", "touch": "no_touch"}),
        ("payer", {"leg": "payer"}),
        ("receiver", {"leg": "receiver"}),
        ("callandput", {"right": "strangle"}),
        ("floating float", {"strike": "floating"}),
        ("fixed", {"strike": "fixed"}),
        ("option options opt optidx optstk", {"class": "option"}),
        ("equity equities etf index", {"class": "equity"}),
        ("stock stocks stk share shares underlying spot aktie aktien", {"class": STOCK}),
        ("vanilla plain", {"type": "vanilla"}),
        ("cb", {"type": "convertible"}),
        ("autocall autocallable phoenix", {"type": "structured_note", "calls": "autocall"}),
        ("snowball", {"type": "structured_note", "calls": "autocall", "note": "snowball"}),
        ("reverseconvertible brc", {"type": "structured_note", "note": "reverse convertible"}),
        *((name, {"type": name}) for name in (*CONTRACTS, *_OTHER_PRODUCTS.split())),
        ("and to open close style exercise strike common", {}),
    )
    for word in words.split()
}
_PHRASES = {
    "knock in": "knockin",
    "knock out": "knockout",
    "one touch": "onetouch",
    "no touch": "notouch",
    "double onetouch": "onetouch",
    "double notouch": "notouch",
    "double knockin": "double_barrier in",
    "double knockout": "double_barrier out",
    **{name.replace("_", " "): name for name in CONTRACTS if "_" in name},
    "barrier reverse convertible": "reverseconvertible",
    "reverse convertible": "reverseconvertible",
    **{f"{name} note": name for name in ("autocall", "autocallable", "phoenix", "snowball", "reverseconvertible")},
    "look back": "lookback",
    "convertible bond": "convertible",
    "average price": "asian fixed",
    "average strike": "asian floating",
    **{
        f"{way}{joint}{knock}": f"{way} {knock}"
        for way in ("up", "down")
        for joint in ("", "and")
        for knock in ("in", "out")
    },
}
# Abbreviations, which mean something only under a heading for their field.
_RIGHTS = {"c": "call", "p": "put", "ce": "call", "pe": "put"}
CODES: dict[str, Mapping[str, str]] = {
    "contract.type": _RIGHTS | {"s": "stock", "eq": "equity", "o": "option"},
    "contract.right": _RIGHTS | {"ca": "american call", "pa": "american put", "strangle": "callandput"},
    "contract.exercise": dict.fromkeys(("e", "eu", "eur", "euro"), "european")
    | dict.fromkeys(("a", "am", "ame", "amer", "us"), "american")
    | dict.fromkeys(("b", "berm"), "bermudan"),
    "side": dict.fromkeys(("b", "l", "bot", "bto", "btc", "+"), "buy")
    | dict.fromkeys(("s", "sld", "ss", "sto", "stc"), "sell")
    | {"pay": "payer", "receive": "receiver", "rec": "receiver"},
    "contract.kind": {
        f"{way[0]}{joint}{knock[0]}{right[:1]}": f"{way} {knock} {right}"
        for way in ("up", "down")
        for joint in ("", "a", "&")
        for knock in ("in", "out")
        for right in ("", "call", "put")
    },
    "contract.average": dict.fromkeys(("a", "arith"), "arithmetic") | dict.fromkeys(("g", "geo", "geom"), "geometric"),
}
# What a spot is the price of.
UNDERLYINGS = {
    word: kind
    for kind, words in {
        "stock": "stock equity index etf",
        "future": "future futures",
        "currency": "currency fx",
    }.items()
    for word in words.split()
}
# Where a column holds just these two numbers. With 0 and 1, or 1 and 2, conventions differ.
SIGNS = {"contract.right": {"1": "call", "-1": "put"}, "side": {"1": "buy", "-1": "sell"}}
# Of two classes in one cell, as in "stock option", the earlier holds.
_CLASSES = ("option", STOCK, "equity")
# A cell longer than this is prose.
_LONGEST = 200


@lru_cache(maxsize=4096)
def terms_in(text: str, *, among_others: bool = False) -> Terms | None:
    """The terms that a text states. None if it contradicts itself, or has other words and is not `among_others`."""
    if spelling(text) in CONTRACTS:
        return {"type": spelling(text)}
    spaced = f" {' '.join(words_in(text[:_LONGEST]))} "
    for phrase, words in _PHRASES.items():
        spaced = spaced.replace(f" {phrase} ", f" {words} ")
    found: dict[str, str] = {}
    for word in spaced.split():
        if word not in _WORDS and not among_others:
            return None
        for term, value in _WORDS.get(word, {}).items():
            if term == "class":
                found[term] = min(value, found.get(term, value), key=_CLASSES.index)
            elif found.setdefault(term, value) != value:
                return None
    return found or None
