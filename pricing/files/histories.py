"""The columns of a downloaded price history, by their headings."""

import re
from collections.abc import Callable, Sequence

_DATE = {"date", "dates", "datetime", "day", "time", "timestamp", "datum", "data", "fecha", "日付", "日期"}
_TERM = {"tenor", "term", "maturity", "expiry", "year", "years", "t"}
_CLOSE = {"close", "closing", "schluss", "schlusskurs", "clôture", "cierre", "chiusura", "zamkniecie", "zamknięcie"}
_CLOSE |= {"終値", "收盘", "收盘价"}
_LAST = {"last", "settle", "settlement", "zuletzt", "letzter", "dernier", "último", "ultimo", "ostatnio"}
_PRICE = {"price", "value", "fixing", "rate", "level", "kurs", "cours", "precio", "prezzo"}
_ADJUSTED = {"adj", "adjusted", "bereinigt", "bereinigter", "ajusté", "ajustado"}
# Beside a word for the close, these make it something else.
_OTHER = {"prev", "previous", "prior", "change", "chg", "%", "bid", "ask", "volume", "size", "qty", "quantity", *_DATE}


def words(heading: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()))


def names_dates(heading: str) -> bool:
    return bool(words(heading) & _DATE)


def names_times(heading: str) -> bool:
    return bool(words(heading) & (_DATE | _TERM))


def is_time_heading(heading: str) -> bool:
    """Whether it names times and nothing else, as "1 year rate" does not."""
    return bool(found := words(heading)) and found <= _DATE | _TERM


def closes(headings: Sequence[Sequence[str]]) -> list[int]:
    """The columns with the best claim to be the day's price. Each column may have several headings, one over another.

    A fixing is the price as it was, so a close that is adjusted for later dividends comes last.
    """
    named = [[found for heading in each if not (found := words(heading)) & _OTHER] for each in headings]
    claims: tuple[Callable[[set[str]], object], ...] = (
        lambda found: found & _CLOSE and not found & _ADJUSTED,
        lambda found: found & _LAST and not found & _ADJUSTED,
        lambda found: found and found <= _PRICE,
        lambda found: found & _CLOSE,
    )
    claimants = ([column for column, each in enumerate(named) if any(map(claim, each))] for claim in claims)
    return next(filter(None, claimants), [])
