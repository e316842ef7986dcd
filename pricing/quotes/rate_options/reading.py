"""From a file to the quotes in it that can be understood, and the reasons why the others cannot."""

from collections import defaultdict
from os import PathLike
from pathlib import Path

import numpy as np

from pricing.case.calendar import Calendar
from pricing.errors import CaseError
from pricing.quotes.rate_options.conventions import convention_of, fractions, said_in, without_points
from pricing.quotes.rate_options.layouts import Layout, fitness, kinds_in, layout_of
from pricing.quotes.rate_options.records import Cells, Quote, Terms
from pricing.quotes.rate_options.terms import TermsReader, Unusable, describe
from pricing.quotes.records import Remark
from pricing.quotes.sheet import Sheet, is_blank, is_percentage, tenor_years


def read_quotes(
    path: Path, quoted: str | None, dating: Calendar | None, notes: list[str], dropped: list[Remark]
) -> list[Quote]:
    sheet = Sheet(path, fitness)
    notes += sheet.notes
    layout = layout_of(sheet, quoted, notes)
    reader, by_label = TermsReader(sheet, layout, dating, notes), defaultdict[str, dict[Terms, Cells]](dict)
    places = dict[Terms, int]()
    for cells in layout.quotes:
        try:
            terms = reader.terms(cells)
            reader.shift(cells)
            if not sheet.numbers([without_points(cells.value)])[0] > 0:
                raise Unusable("its quote is not a positive number")
            # The first stands, since the titles speak of the first of several tables.
            if terms in places:
                raise Unusable("an earlier row quotes the same option")
            places[terms], by_label[cells.label][terms] = len(places), cells
        except Unusable as reason:
            dropped.append(Remark(cells.row, _as_written(cells), str(reason)))
    quotes = []
    for label, group in by_label.items():
        measure, values = _values(sheet, layout, label, list(group.values()), quoted, notes)
        for (terms, cells), value in zip(group.items(), values, strict=True):
            quotes.append(Quote(cells.row, describe(terms), terms, measure, value, reader.shift(cells)))
    return sorted(quotes, key=lambda each: places[each.terms])


def _values(
    sheet: Sheet, layout: Layout, label: str, group: list[Cells], quoted: str | None, notes: list[str]
) -> tuple[str, list[float]]:
    cells, notionals = [each.value for each in group], [each.notional for each in group]
    convention = convention_of(label, layout.titles, cells, quoted, sheet.source)
    shifted = said_in(f"{label} {layout.titles}") & {"shifted", "shift", "sln", "displaced"}
    if convention.measure == "black" and shifted and all(is_blank(each.shift) for each in group):
        raise CaseError(f"{sheet.source} has shifted volatilities. Add a column or a line such as Shift: 2%.")
    in_money = convention.measure == "price" and not convention.unit and not all(map(is_blank, notionals))
    if in_money and all(without_points(cell) == cell and not is_percentage(cell) for cell in cells):
        notes.append("The quotes were read as prices, for the notionals given.")
        return "price", np.divide(sheet.numbers(cells), sheet.numbers(notionals)).tolist()
    return convention.measure, fractions(sheet, cells, convention, notes).tolist()


def _as_written(cells: Cells) -> str:
    parts = (cells.expiry, cells.tenor, cells.kind, cells.strike)
    return " ".join(" ".join(f"{each:g}" if isinstance(each, float) else str(each) for each in parts).split())[:60]


def looks_like_rate_options(path: str | PathLike[str]) -> bool:
    """Whether a file names caps or swaptions, or has tenors both ways. It never raises."""
    try:
        layout = layout_of(Sheet(Path(path), fitness), None, [])
    except CaseError:
        return False
    if layout.headings:
        return "kind" in layout.headings and any(kinds_in(each.kind) for each in layout.quotes)
    # A delta such as 25D also spells a tenor, though never one of a year.
    return any(min(tenor_years(each.expiry) or 0, tenor_years(each.tenor) or 0) >= 1 for each in layout.quotes)
