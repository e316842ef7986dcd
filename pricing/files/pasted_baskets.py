"""A basket's assets and correlations, from a spreadsheet's clipboard. Both readers raise ValueError with the cause."""

import re
from collections.abc import Sequence
from typing import Any

from pricing.case import values
from pricing.case.spelling import DecimalMark, Dialect
from pricing.files.books.headings import bare, meaning_of, short
from pricing.files.columns import has_figures
from pricing.models.basket.market import MOST_ASSETS, NAME

COLUMNS = ("name", "spot", "volatility", "dividend_yield")
_HEADINGS = {
    **dict.fromkeys(("name", "asset", "ticker", "symbol", "stock", "underlying"), "name"),
    **dict.fromkeys(("price", "last", "close", "level"), "spot"),
    **dict.fromkeys(("div", "dividend"), "dividend_yield"),
}
# With no percent sign to go by, volatilities all under this are decimals, and the yields beside them too.
LARGEST_DECIMAL_VOLATILITY = 2
_MOST_CHARACTERS = 20_000


def pasted_assets(text: str, decimal: DecimalMark = "point") -> tuple[list[dict[str, Any]], str]:
    """Rows of name, spot, volatility and yield, in any order if they have headings. Also a note of any guess."""
    rows, dialect = _cells(text, decimal)
    fields: Sequence[str] = COLUMNS
    headings, notes = dict[str, str](), list[str]()
    if not any(map(_is_number, rows[0])):
        top = rows.pop(0)
        fields = [_field_of(each) or "name" * (not index and not each) for index, each in enumerate(top)]
        headings = dict(zip(fields, top, strict=True))
        if twice := next((each for each in COLUMNS if fields.count(each) > 1), None):
            raise ValueError(f"Two columns could be the {twice.replace('_', ' ')}. Copy one of them.")
        if unused := [title for title, field in zip(top, fields, strict=True) if title and not field]:
            notes.append(f"Not used: {', '.join(unused)}.")
    elif any(any(row[len(COLUMNS) :]) for row in rows) or _is_number(rows[0][0]):
        raise ValueError("Copy the columns name, spot, volatility and yield, or copy their headings too.")
    if not 0 < len(rows) <= MOST_ASSETS or "name" not in fields:
        raise ValueError(f"Copy 1 to {MOST_ASSETS} rows, each with a name, a spot and a volatility.")
    given = [{field: cell for field, cell in zip(fields, row, strict=False) if field and cell} for row in rows]
    assets: list[dict[str, Any]] = [
        {name: _name(cell) if name == "name" else _number(cell, dialect) for name, cell in each.items()}
        for each in given
    ]
    bare_cells = {
        name: [asset for asset, cells in zip(assets, given, strict=True) if "%" not in cells.get(name, "%")]
        for name in COLUMNS[2:]
    }
    largest = max((each["volatility"] for each in bare_cells["volatility"]), default=LARGEST_DECIMAL_VOLATILITY)
    for name, unmarked in bare_cells.items():
        if largest >= LARGEST_DECIMAL_VOLATILITY or "%" in headings.get(name, ""):
            for each in unmarked:
                each[name] = float(f"{each[name] / 100:.15g}")
    if largest < LARGEST_DECIMAL_VOLATILITY and "%" not in headings.get("volatility", ""):
        notes.append(f"Read as decimals: {largest:g} is {100 * largest:.6g}%.")
    changed = [
        (old["name"], new["name"]) for old, new in zip(given, assets, strict=True) if old.get("name") != new.get("name")
    ]
    notes += [f"{old} is named {new}, which formulas can read." for old, new in changed[:1]]
    return assets, " ".join(notes)


def pasted_correlations(text: str, names: Sequence[str], decimal: DecimalMark = "point") -> list[list[float]]:
    """A matrix, or its lower half. With the assets' names at its side or on top, it may be in any order."""
    rows, dialect = _cells(text, decimal)
    top = [] if any(map(_is_number, rows[0])) else [each for each in rows.pop(0) if each][-len(names) :]
    side = [row.pop(0) for row in rows] if all(row[0] and not _is_number(row[0]) for row in rows) else []
    size = len(names)
    if len(rows) != size or any(any(row[size:]) for row in rows):
        raise ValueError(f"There are {size} assets, so copy {size} rows of {size} numbers.")
    labels = [_name(each).casefold() for each in side or top] or [each.casefold() for each in names]
    if sorted(labels) != sorted(each.casefold() for each in names) or (side and top and side != top):
        raise ValueError(f"Its names are not {', '.join(names)}, in one order on both sides. Copy the numbers alone.")
    cells = [row + [""] * size for row in rows]
    # Numbers above 1 can only be percentages.
    in_percent = any(abs(_number(cell, dialect)) > 1 for row in rows for cell in row if cell and "%" not in cell)

    def entry(row: int, column: int) -> float:
        if not (cell := cells[row][column] or cells[column][row] or "100%" * (row == column)):
            raise ValueError(f"Row {row + 1} has nothing in column {column + 1}.")
        return float(f"{_number(cell, dialect) / (100 if in_percent and '%' not in cell else 1):.15g}")

    order = [labels.index(each.casefold()) for each in names]
    return [[entry(row, column) for column in order] for row in order]


def _cells(text: str, decimal: DecimalMark) -> tuple[list[list[str]], Dialect]:
    if not text.strip() or len(text) > _MOST_CHARACTERS:
        raise ValueError("The clipboard holds no small table. Copy the cells first.")
    lines = [line for line in text.splitlines() if line.strip()]
    mark = next((each for each in "\t;" if each in text), None)
    mark = mark or ("," if all(re.search(r"\D,|,\D|,.*,", line) for line in lines) else None)
    rows = [[cell.strip().strip('"') for cell in line.split(mark)] for line in lines]
    strict = mark == ";" or (mark, decimal) == ("\t", "comma")
    return rows, Dialect(strict=strict).learn(cell for row in rows for cell in row if _is_number(cell))


def _field_of(heading: str) -> str:
    meaning = meaning_of(heading)
    field = _HEADINGS.get(bare(heading)) or (short(meaning.field) if meaning else "")
    return field if field in COLUMNS else ""


def _is_number(cell: str) -> bool:
    return has_figures(cell) and not re.search(r"[^\W\d_eE]|^[eE]", cell)


def _number(cell: str, dialect: Dialect) -> float:
    return values.read_number(dialect.plain(cell), percent=True)


def _name(cell: str) -> str:
    """A ticker such as BRK.B or 7203 JT, as a formula can read it."""
    name = re.sub(r"\W+", "_", cell).strip("_")[:38]
    try:
        return NAME.read(name)
    except ValueError:
        return f"_{name}"
