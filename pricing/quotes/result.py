"""A fitted market, the report of its quality, and its file."""

import json
import math
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from pricing.files.text import write_bytes
from pricing.quotes.records import Remark

# The report names so many rows for each reason, and counts the rest.
MOST_LISTED = 6


class Quality(NamedTuple):
    """How well one expiry is fitted, or all are. Misses are in volatility.

    `within` is the share of the quotes whose bid and ask the fit lies between, or None if they have none.
    """

    expiry: str
    forward: float | None
    quotes: int
    root_mean_square: float
    worst: float
    within: float | None


@dataclass(frozen=True)
class Fit:
    """A fitted smile. `market` is a whole [market] table. `marked` quotes hold an arbitrage, but were fitted too."""

    source: str
    market: dict[str, Any] = field(repr=False)
    valuation_date: date | None
    quality: Quality
    expiries: tuple[Quality, ...] = field(repr=False)
    notes: tuple[str, ...]
    dropped: tuple[Remark, ...] = field(repr=False)
    marked: tuple[Remark, ...] = field(repr=False)
    in_the_money: int = 0

    def __str__(self) -> str:
        dated = f", on {self.valuation_date}" if self.valuation_date else ""
        lines = [
            f"{self.source}: spot {self.market['spot']:.7g}{dated}",
            f"Rate {_range(self.market['rate'])}, dividend yield {_range(self.market['dividend_yield'])}",
            "",
            f"{'Expiry':14}{'Forward':>11}{'Quotes':>8}{'RMS miss':>10}{'Worst':>8}"
            + "  Within bid and ask" * (self.quality.within is not None),
            *map(_line, (*self.expiries, self.quality)),
            "Misses are in points of implied volatility.",
        ]
        if self.in_the_money:
            lines.append(f"{self.in_the_money:,} options in the money served only for parity.")
        lines += [*summary("Dropped", self.dropped), *summary("Marked for arbitrage", self.marked)]
        return "\n".join(lines + ([""] + [f"Note: {note}" for note in self.notes] if self.notes else []))

    def remarks(self) -> str:
        """A line for each quote that was dropped or marked."""
        listed = (("dropped", self.dropped), ("marked", self.marked))
        return "\n".join(f"Row {row}, {what}, {verb}: {why}" for verb, each in listed for row, what, why in each)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the market as a file for cases and books to share. The report heads it, as comments."""
        lines = as_comments(str(self))
        lines += ["", "[market]", *(f"{name} = {_toml(value)}" for name, value in self.market.items()), ""]
        write_bytes(Path(path), "\n".join(lines).encode())


def as_comments(report: str) -> list[str]:
    return [f"# {''.join(filter(str.isprintable, line))}".rstrip() for line in report.splitlines()]


def _toml(value: Any) -> str:
    # A general writer takes seconds over thousands of rows.
    if isinstance(value, list):
        return "[\n" + "".join(f"  {json.dumps(row)},\n" for row in value) + "]"
    return value.isoformat() if isinstance(value, date) else json.dumps(value)


def _range(level: Any) -> str:
    levels = [value for _, value in level] if isinstance(level, list) else [level]
    return " to ".join(dict.fromkeys(f"{each(levels):.2%}" for each in (min, max)))


def _line(each: Quality) -> str:
    forward = "" if each.forward is None else f"{each.forward:.6g}"
    # Rounded down, so that 100% means all.
    within = "" if each.within is None else f"{math.floor(1000 * each.within + 1e-9) / 1000:>20.1%}"
    misses = f"{100 * each.root_mean_square:>10.3f}{100 * each.worst:>8.2f}"
    return f"{each.expiry:14}{forward:>11}{each.quotes:>8,}{misses}{within}"


def summary(title: str, remarks: tuple[Remark, ...]) -> list[str]:
    by_reason = defaultdict[str, list[int]](list)
    for each in remarks:
        by_reason[each.reason].append(each.row)
    lines = ["", f"{title}: {len(remarks):,}"] if remarks else []
    for reason, rows in by_reason.items():
        distinct = list(dict.fromkeys(rows))
        listed = ", ".join(map(str, distinct[:MOST_LISTED])) + ", ..." * (len(distinct) > MOST_LISTED)
        lines.append(f"{len(rows):>7,}  {reason} (row{'s' * (len(distinct) > 1)} {listed})")
    return lines
