"""A table with one option a row, or with a call and a put side by side."""

import re
from datetime import date
from typing import Any

import numpy as np

from pricing.errors import CaseError, fault
from pricing.numerics.compiled import Floats
from pricing.quotes.headings import LEVELS, TIMES, role_of, side_of
from pricing.quotes.records import Facts, Quotes
from pricing.quotes.sheet import Sheet, is_blank
from pricing.quotes.symbols import NO_SYMBOL, read_symbol

_PRICES, _VOLATILITIES = ("bid", "mid", "ask"), ("bid volatility", "volatility", "ask volatility")
_SIDED = {*_PRICES, *_VOLATILITIES, "last", "vol", "symbol"}


class Chain:
    """An option chain. `sides` has, by sign, the column of each role. With one option a row, the one side is 0."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.sides = sheet, dict[int, dict[str, int]]()
        named = [self._role(at, *role_of(cell)) for at, cell in enumerate(sheet.headings)]
        unsided = [role for role, sign in named if not sign]
        paired = "right" not in unsided and any(unsided.count(role) == 2 for role in (*_PRICES, "last", "volatility"))
        # Where headings repeat, calls come first unless the table says otherwise.
        said = [sign for _, sign in named if sign] + [side_of(cell) for row in sheet.above[-1:] for cell in row]
        first, shared = next(filter(None, said), 1), dict[str, int]()
        for at, (role, sign) in enumerate(named):
            if not sign and paired and role in _SIDED and unsided.count(role) == 2:
                sign = -first if role in self.sides.get(first, {}) else first
            if role:
                (self.sides.setdefault(sign, {}) if sign and role in _SIDED else shared).setdefault(role, at)
        self.sides = {sign: shared | own for sign, own in self.sides.items()} or {0: shared}
        self.shared, self.roles = shared, set.intersection(*map(set, self.sides.values()))

    def _role(self, at: int, role: str, sign: int) -> tuple[str, int]:
        """A column's role and side, from its cells where its heading leaves them open."""
        if role not in ("side", "symbol", "right", "spot", ""):
            return role, sign
        rows = self.sheet.body[:: len(self.sheet.body) // 20 + 1]
        cells = [row[at] for row in rows if at < len(row) and not is_blank(row[at])]

        def mostly(test: Any) -> bool:
            return 2 * sum(map(bool, map(test, cells))) > len(cells)

        if mostly(lambda cell: read_symbol(cell)[0]):
            return "symbol", sign
        if not sign and mostly(side_of) and (role or len(str(cells[0])) > 1):
            return "right", 0
        if mostly(lambda cell: re.fullmatch(r"[\^_$]?[A-Za-z][A-Za-z0-9.]{0,7}", str(cell).strip())):
            if role == "right" and mostly(lambda cell: str(cell).lower().startswith(("europ", "americ"))):
                return "style", 0
            return ("root" if role in ("symbol", "spot") else ""), 0
        if role == "side":
            return ("mid" if cells else ""), sign
        return (role if role == "spot" else ""), sign

    @property
    def has_prices(self) -> bool:
        named = 0 not in self.sides or self.roles & {"right", "symbol"}
        return bool(named and (self.roles >= {"bid", "ask"} or self.roles & {"mid", "last"}))

    @property
    def has_volatilities(self) -> bool:
        return bool(self.roles & {"volatility", "vol"} or self.roles >= {"bid volatility", "ask volatility"})

    @property
    def level(self) -> str:
        """The role of the column of strikes."""
        return "strike" if "symbol" in self.roles else next((role for role in LEVELS if role in self.roles), "")

    def lacks(self, stated: dict[str, Any]) -> list[str]:
        priced = self.roles >= {"bid", "ask"} or self.roles & {"mid", "last"}
        sided = self.has_prices or self.has_volatilities or not self.roles & {*_PRICES, "last"}
        needs = {
            "strike": self.level,
            "expiry": self.roles & {*TIMES, "symbol"} or "expiry" in stated,
            "column that says call or put": sided,
            "bid and ask, price or volatility": self.has_volatilities or priced,
        }
        return [name for name, met in needs.items() if not met]

    def read(self, facts: Facts, expiry: date | None) -> tuple[Quotes, bool]:
        """The quotes, and whether they are prices. A vendor's volatilities count only where there is no price."""
        priced = self.has_prices
        bid_for = self.roles >= {"bid", "ask"}
        if priced and bid_for and not any((self._numbers(side, "bid") > 0).any() for side in self.sides.values()):
            # Outside trading hours, some sources show no bids at all.
            bid_for = not self.roles & {"mid", "last"}
        if priced and not bid_for and "mid" not in self.roles:
            facts.notes.append("There are no bids and asks, so last prices were used. They may be of different times.")
        parts = [self._side(sign, side, facts, expiry, priced, bid_for) for sign, side in self.sides.items()]
        quotes = self._of_one_day(Quotes.joined(parts), facts)
        if "size" in self.shared:
            sizes = np.array([str(cell).strip().upper() for cell in self.cells("size", quotes)])
            names, counts = np.unique(sizes[sizes != ""], return_counts=True)
            if names.size:
                odd = (sizes != names[counts.argmax()]) & (sizes != "")
                quotes = facts.drop(quotes, odd, "adjusted: its contract size is not the usual one")
        if "style" in self.shared:
            styles = {str(cell).strip().lower()[:1] for cell in self.cells("style", quotes)}
            facts.american = True if styles == {"a"} else False if styles == {"e"} else facts.american
        return quotes, priced

    def heading(self, role: str) -> Any:
        return self.sheet.headings[self.shared[role]]

    def cells(self, role: str, quotes: Quotes) -> list[Any]:
        """Each quote's cell in a column that both sides share."""
        return self.sheet.cells(self.shared[role], quotes.rows)

    def _numbers(self, side: dict[str, int], *roles: str, volatilities: bool = False) -> Floats:
        """The numbers of the first of the roles that has a column."""
        read = self.sheet.volatilities if volatilities else self.sheet.numbers
        at = next((side[role] for role in roles if role in side), None)
        return np.full(len(self.sheet.body), np.nan) if at is None else read(self.sheet.column(at))

    def _side(
        self, sign: int, side: dict[str, int], facts: Facts, expiry: date | None, priced: bool, bid_for: bool
    ) -> Quotes:
        sheet, count = self.sheet, len(self.sheet.body)
        symbols = list(map(read_symbol, sheet.column(side["symbol"]))) if "symbol" in side else [NO_SYMBOL] * count
        roots, days, signs, strikes = (np.array(each) for each in zip(*symbols, strict=True))
        years, none = np.full(count, np.nan), np.full(count, np.nan)
        # A symbol has one reading, as a date in the language of a browser has not.
        if (unnamed := np.isnan(days)).any():
            if unit := next((role for role in TIMES if role in side), ""):
                cells = [cell if each else "" for cell, each in zip(sheet.column(side[unit]), unnamed, strict=True)]
                written, years = sheet.times(cells, unit, facts.notes)
                days = np.where(unnamed, written, days)
            elif expiry:
                days = np.where(unnamed, expiry.toordinal(), days)
            strikes = np.where(unnamed, self._numbers(side, self.level), strikes)
            if "right" in side:
                rights = sheet.column(side["right"])
                known = {cell: side_of(cell) for cell in set(rights)}
                signs = np.where(unnamed, [known[cell] for cell in rights], signs)
            if "root" in side:
                roots = np.where(
                    unnamed, [str(cell).strip().upper()[:20] for cell in sheet.column(side["root"])], roots
                )
        if sign and (signs == -sign).sum() > count / 2:
            raise CaseError(
                f"In {sheet.source}, the symbols of the calls and the puts are under each other's headings."
            )
        if not priced:
            bids, asks = (self._numbers(side, role, volatilities=True) for role in _VOLATILITIES[::2])
            mids = self._numbers(side, "volatility", "vol", volatilities=True)
            mids = np.where(np.isnan(mids), (bids + asks) / 2, mids)
        elif bid_for:
            bids, asks = self._numbers(side, "bid"), self._numbers(side, "ask")
            mids = (bids + asks) / 2
        else:
            bids, mids, asks = none, self._numbers(side, "mid", "last"), none
        return Quotes(sheet.rows, days, years, strikes, signs * 0.0 + (sign or signs), bids, mids, asks, roots)

    def _of_one_day(self, quotes: Quotes, facts: Facts) -> Quotes:
        if "today" in self.shared and not np.isnan(days := self.sheet.days(self.cells("today", quotes))).all():
            if np.isnan(quotes.days).all() and np.isnan(quotes.years).all():
                return quotes
            several = np.nanmin(days) < np.nanmax(days)
            day = facts.today if several and facts.today else date.fromordinal(int(np.nanmax(days)))
            if day.toordinal() not in days:
                raise fault("valuation_date", f"{facts.source} has quotes of several days, and none of {day}.")
            facts.take_date(day)
            return facts.drop(quotes, np.abs(days - day.toordinal()) > 0, f"quoted on another day than {day}")
        if "traded" in self.shared and not facts.today:
            cells = [
                re.split(r"(?<=\d)[ T](?=\d\d?:)", c)[0] if isinstance(c, str) else c
                for c in self.cells("traded", quotes)
            ]
            if not np.isnan(days := self.sheet.days(cells)).all():
                facts.today = date.fromordinal(int(np.nanmax(days)))
                facts.notes.append(f"The file has no date, so that of its latest trade was taken: {facts.today}.")
        return quotes
