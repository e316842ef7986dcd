"""A fitted Hull-White market, the report of its quality, and its file."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from pricing.files.text import write_bytes
from pricing.quotes.rate_options.records import BASIS_POINT
from pricing.quotes.records import Remark
from pricing.quotes.result import as_comments, summary


class Miss(NamedTuple):
    """The fit at one quote, in normal volatility as a plain fraction. `miss` is the model's less the quoted."""

    row: int
    what: str
    strike: float
    quoted: float
    model: float
    miss: float


@dataclass(frozen=True)
class RateFit:
    """A Hull-White fit. `market` is a whole [market] table, and `fitted` holds those of its fields that the fit set."""

    source: str
    market: dict[str, Any] = field(repr=False)
    fitted: dict[str, float]
    root_mean_square: float
    quotes: tuple[Miss, ...] = field(repr=False)
    notes: tuple[str, ...]
    dropped: tuple[Remark, ...] = field(repr=False)

    def headline(self) -> str:
        how = "fitted" if "mean_reversion" in self.fitted else "as given"
        worst, count = max(self.quotes, key=lambda each: abs(each.miss)), len(self.quotes)
        dropped = f" Dropped: {len(self.dropped):,}." if self.dropped else ""
        return (
            f"Volatility {self.market['volatility']:.4%}, mean reversion {self.market['mean_reversion']:.4g} ({how}).\n"
            f"The RMS miss of {count:,} quote{'s' * (count > 1)} is {self.root_mean_square / BASIS_POINT:.2f} bp of "
            f"normal volatility. The worst is {worst.miss / BASIS_POINT:+z.2f}, at {worst.what}.{dropped}"
        )

    def __str__(self) -> str:
        width = max(len(each.what) for each in self.quotes) + 2
        lines = [f"{self.source}: Hull-White", self.headline(), ""]
        lines.append(f"{'Row':>5}  {'Quote':{width}}{'Strike':>8}{'Quoted':>9}{'Model':>9}{'Miss':>9}")
        for row, what, strike, *levels in self.quotes:
            figures = "".join(f"{each / BASIS_POINT:>z9.2f}" for each in levels)
            lines.append(f"{row:>5}  {what:{width}}{strike:>8.3%}{figures}")
        lines += ["Quotes and misses are in basis points of normal volatility.", *summary("Dropped", self.dropped)]
        return "\n".join([*lines, "", *(f"Note: {note}" for note in self.notes)])

    def remarks(self) -> str:
        """A line for each quote that was dropped."""
        return "\n".join(f"Row {row}, {what or 'quote'}, dropped: {why}" for row, what, why in self.dropped)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the market as a file for cases and books to share. The report heads it, as comments."""
        lines = as_comments(str(self))
        write_bytes(Path(path), "\n".join([*lines, "", tomlkit.dumps({"market": self.market})]).encode())
