"""A matrix of volatilities, with strikes or moneyness one way and expiries the other."""

import re
from typing import Any

import numpy as np

from pricing.errors import CaseError
from pricing.files.cells import Row
from pricing.quotes.headings import LEVELS, TIMES, role_of, words
from pricing.quotes.records import Facts, Quotes
from pricing.quotes.sheet import Sheet, has_figure, is_blank, is_percentage, tenor_years

# Volatilities of one underlying are never so many times one another, as prices are.
WIDEST_RATIO = 12
# What a further row or column may give for each expiry.
CARRIED = ("forward", "rate", "yield", "spot")
_PRICES, _VOLATILITIES = {"prices", "premium", "premiums"}, {"volatility", "volatilities", "vol", "vols"}


def _is_label(cell: Any) -> bool:
    return has_figure(cell) or _is_money(cell)


def _is_money(cell: Any) -> bool:
    return isinstance(cell, str) and cell.strip().lower() == "atm"


def heads_matrix(row: Row) -> bool:
    """Whether a row has a corner that is no figure, and then labels."""
    cells = list(row[next((at for at, cell in enumerate(row) if not is_blank(cell)), 0) :])
    labels = [cell for cell in cells[1:] if not is_blank(cell) and role_of(cell)[0] not in (*CARRIED, *TIMES)]
    cornered = bool(cells) and not has_figure(cells[0])
    if not labels or not (cornered or is_blank(row[0])) or not all(map(_is_label, labels)):
        return False
    return len(labels) + (not cornered) > 1 or any(role in LEVELS for role in _axes(cells[0]))


def _axes(corner: Any) -> tuple[str, str]:
    """The roles that the corner gives to the rows and to the columns."""
    text = corner if isinstance(corner, str) else ""
    whole = role_of(text)[0]
    parts = [text] if whole and "\\" not in text else re.split(r"\\" if "\\" in text else r"/| by | vs\.? | x ", text)
    down, across = (role_of(part)[0] for part in [*parts, ""][:2])
    return down, across


class Matrix:
    """A matrix of quotes. `shared` has the heading and cells of each further row or column, such as of forwards."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self._places = sheet, dict[float, int]()
        labelled = [at for at, cell in enumerate(sheet.headings) if at and _is_label(cell)]
        roles = [role_of(cell)[0] for cell in sheet.headings]
        # Where there are both, tenors come first and their dates are the more exact.
        leading = [at for at in range(labelled[0]) if roles[at] not in CARRIED]
        first = max(leading, key=lambda at: (not is_blank(sheet.headings[at]), at), default=0)
        self.corner, self.across = sheet.headings[first], [sheet.headings[at] for at in labelled]
        labels, columns = sheet.column(first), [sheet.column(at) for at in labelled]
        named = {at: role for at, cell in enumerate(labels) if (role := role_of(cell)[0]) in CARRIED}
        self.lines = [at for at, cell in enumerate(labels) if not is_blank(cell) and at not in named]
        self.down = [labels[at] for at in self.lines]
        self.values = [column[at] for at in self.lines for column in columns]
        self._rows = {role: (labels[at], [column[at] for column in columns]) for at, role in named.items()}
        further = ((role, at, sheet.column(at)) for at, role in enumerate(roles) if role in CARRIED)
        self._columns = {role: (sheet.headings[at], [each[line] for line in self.lines]) for role, at, each in further}
        self.shared: dict[str, tuple[Any, list[Any]]] = {}

    @property
    def is_labelled(self) -> bool:
        """Whether its rows have labels, and only one axis has times. A history of yields has times both ways."""
        down = self.down[:200]
        return 2 * sum(map(_is_label, down)) > len(down) and not (self._timed(down) and self._timed(self.across))

    def heading(self, role: str) -> Any:
        return self.shared[role][0]

    def cells(self, role: str, quotes: Quotes) -> list[Any]:
        return [self.shared[role][1][self._places[key]] for key in np.fmax(quotes.days, quotes.years).tolist()]

    def _timed(self, labels: list[Any]) -> bool:
        timed = [tenor_years(cell) or (has_figure(cell) and np.isnan(self.sheet.number(cell))) for cell in labels]
        return 2 * sum(map(bool, timed)) > len(timed)

    def read(self, facts: Facts) -> tuple[Quotes, str]:
        """The quotes, and the role of their strikes: "" if the file does not say."""
        sheet, (down, across) = self.sheet, _axes(self.corner)
        said = {word for row in (*sheet.above, [self.corner]) for cell in row for word in words(str(cell))}
        if "delta" in (down, across):
            raise CaseError(f"In {sheet.source}, head deltas like 25P, ATM and 25C, with one expiry a row.")
        times_down = self._times_go_down(down, across)
        (times, unit), (levels, role) = ((self.down, down), (self.across, across))[:: 1 if times_down else -1]
        days, years = sheet.times(times, unit, facts.notes)
        self.shared = self._columns if times_down else self._rows
        self._places = {key: at for at, key in enumerate(np.fmax(days, years).tolist())}
        strikes = sheet.numbers(levels)
        if role not in LEVELS[1:] and any(is_percentage(cell) or _is_money(cell) for cell in levels):
            role = "moneyness"
        if role not in LEVELS and "moneyness" in said:
            role = "forward moneyness" if "forward" in said else "moneyness"
        money = 0 if role == "log moneyness" else 100 if (strikes > 10).any() else 1
        strikes[[_is_money(cell) for cell in levels]] = money
        line, column = np.divmod(np.arange(len(self.values)), len(self.across))
        when, where = (line, column) if times_down else (column, line)
        values, rows = sheet.volatilities(self.values), sheet.rows[self.lines][line]
        if (placed := values[(values > 0) & ~np.isnan(strikes[where] + np.fmax(days, years)[when])]).size:
            low, high = np.quantile(placed, [0.05, 0.95])
            named = said & _PRICES and not said & _VOLATILITIES
            if high > WIDEST_RATIO * low or named:
                raise CaseError(
                    f"The matrix in {sheet.source} does not seem to hold volatilities. "
                    "Give prices with one option a row, and say of each whether it is a call or a put."
                )
        quotes = Quotes.of_volatilities(rows, days[when], years[when], strikes[where], values)
        return quotes[np.array([not is_blank(cell) for cell in self.values], bool)], role if role in LEVELS else ""

    def _times_go_down(self, down: str, across: str) -> bool:
        # What the labels show counts for more than the corner, which may name either axis.
        for rows, columns in (
            (self._timed(self.down), self._timed(self.across)),
            (any(map(is_percentage, self.across)), any(map(is_percentage, self.down))),
            (down in TIMES or across in LEVELS, across in TIMES or down in LEVELS),
            (
                self._spread(self.down) > 2 * self._spread(self.across),
                self._spread(self.across) > 2 * self._spread(self.down),
            ),
        ):
            if rows != columns:
                return rows
        raise CaseError(
            f"{self.sheet.source} does not say which way its strikes run. "
            "Write strike\\days, moneyness\\years or the like in its corner: first the rows, then the columns."
        )

    def _spread(self, labels: list[Any]) -> float:
        """The largest label over the smallest, which is far greater for expiries than for strikes."""
        found = self.sheet.numbers(labels)
        return float(found[found > 0].max() / found[found > 0].min()) if (found > 0).any() else 1.0
