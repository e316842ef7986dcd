"""What passes from one step of a fit to the next."""

from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import Any, NamedTuple, Self

import numpy as np

from pricing.case.fields import Curve
from pricing.models import curves
from pricing.numerics.compiled import Floats

DAYS_A_YEAR = 365


class Remark(NamedTuple):
    """A remark on one quote. `row` counts from 1, as a spreadsheet does."""

    row: int
    what: str
    reason: str


@dataclass(frozen=True)
class Quotes:
    """Quotes, as parallel arrays. Bids, mids and asks are all prices or all volatilities, and NaN where missing.

    `signs` are 1 for a call, -1 for a put and 0 for neither. `days` are the ordinals of expiries that are dates.
    """

    rows: Any
    days: Floats
    years: Floats
    strikes: Floats
    signs: Floats
    bids: Floats
    mids: Floats
    asks: Floats
    roots: Any

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: Any) -> Self:
        return replace(self, **{each.name: getattr(self, each.name)[chosen] for each in fields(self)})

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    @classmethod
    def of_volatilities(cls, rows: Any, days: Floats, years: Floats, strikes: Floats, mids: Floats) -> Self:
        none = np.full(mids.size, np.nan)
        return cls(rows, days, years, strikes, np.zeros(mids.size), none, mids, none, np.full(mids.size, ""))

    def remarks(self, reason: str) -> list[Remark]:
        columns = (self.rows, self.roots, self.days, self.years, self.strikes, self.signs)
        return [Remark(row, _what(*rest), reason) for row, *rest in zip(*(c.tolist() for c in columns), strict=True)]


def expiry_text(day: float, years: float) -> str:
    if day > 0:
        return date.fromordinal(int(day)).isoformat()
    return f"{years:.4g} year{'' if years == 1 else 's'}" if years >= 0 else ""


def _what(root: str, day: float, years: float, strike: float, sign: float) -> str:
    right = "call" if sign > 0 else "put" if sign < 0 else ""
    return " ".join(filter(None, (root, expiry_text(day, years), f"{strike:.7g}" * bool(strike > 0), right))) or "quote"


@dataclass
class Facts:
    """What is known of the market, from the user or else from the file, and what there is to tell."""

    source: str
    spot: float | None = None
    rate: float | Curve | None = None
    today: date | None = None
    delta: str | None = None
    dividend_yield: float | Curve | None = None
    american: bool | None = None
    # By the time to expiry.
    forwards: dict[float, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    dropped: list[Remark] = field(default_factory=list)

    def take_date(self, day: date) -> None:
        """Take the file's own date, unless one is known already."""
        if self.today and self.today != day:
            self.notes.append(f"The file is dated {day}, and was fitted as of {self.today}.")
        self.today = self.today or day

    def drop(self, quotes: Quotes, bad: Any, reason: str) -> Quotes:
        """Record the `bad` quotes as dropped, and return the others."""
        if not bad.any():
            return quotes
        self.dropped += quotes[bad].remarks(reason)
        return quotes[~bad]


class Carry(NamedTuple):
    """The spot, the rate and the `forwards` at `expiries`. `misfit` is how far pairs are from parity, in spreads."""

    spot: float
    rate: float | Curve
    expiries: Floats
    forwards: Floats
    misfit: float = 0.0

    def forwards_at(self, years: Floats) -> Floats:
        """The forwards at any times. The yield is flat between two expiries, and its average holds beyond the last."""
        paid = level_at(self.rate, self.expiries) * self.expiries - np.log(self.forwards / self.spot)
        within = np.interp(years, np.append(0, self.expiries), np.append(0, paid))
        return self.spot * np.exp(
            level_at(self.rate, years) * years - within * np.maximum(years / self.expiries[-1], 1)
        )


def level_at(level: float | Curve | None, years: Floats) -> Floats:
    """A rate or a yield, to each time."""
    return curves.zero_rates(level, years) if isinstance(level, tuple) else np.full(years.shape, level or 0.0)


def as_curve(years: Floats, levels: Floats) -> float | Curve:
    points = tuple(zip(years.tolist(), (np.round(levels, 10) + 0.0).tolist(), strict=True))
    return curves.flattened(points)
