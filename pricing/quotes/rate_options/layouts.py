"""Where the cells of each quote lie: one quote a row, or a matrix of swaptions by expiry and tenor."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from pricing.errors import CaseError
from pricing.files.cells import Row
from pricing.quotes.headings import words
from pricing.quotes.rate_options.conventions import CONVENTIONS, MEASURES, measures_in, said_in, without_points
from pricing.quotes.rate_options.records import CAPLETS, CAPS, SWAPTIONS, Cells
from pricing.quotes.sheet import UNIT_YEARS, Sheet, has_figure, is_blank, tenor_years

MOST_QUOTES, MOST_LISTED = 2000, 20
LOOKED_FOR = (
    "These were looked for: a table with a kind (cap, floor or swaption), an expiry, a tenor, and a volatility or a "
    "price; and a matrix of swaptions, with expiries such as 6M down the side and tenors such as 10Y across."
)
_NAMES = {
    "kind": "kind|type|instrument|instrument type|product|option type|side|right|cap floor|payer receiver|pay rec",
    "expiry": "expiry|expiries|expiration|exp|option|option expiry|option tenor|option term|option maturity|start"
    "|forward start|time expiry",
    "tenor": "tenor|tenors|term|length|tail|swap|swap tenor|swap term|swap length|swap maturity|underlying tenor"
    "|cap tenor|cap term|cap maturity",
    "maturity": "maturity|maturities",
    "strike": "strike|strikes|k|strike rate|strike price|strike level|fixed rate|cap rate",
    "offset": "offset|strike offset|spread|strike spread|relative strike|moneyness|atm offset|atm spread",
    "period": "period|frequency|freq|fixed frequency|payment frequency|index tenor",
    "shift": "shift|displacement|black shift|lognormal shift",
    "notional": "notional|nominal",
    "label": "quote type|vol type|volatility type|convention|quoted|quoted as|unit|units|model|measure",
    "only": "date|as|quote date|valuation date|trade date|currency|ccy",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split("|")}
_IDLE = {"in", "to", "of", "bp", "bps", "pct", "percent", "y", "yr", "yrs", *UNIT_YEARS}
_VALUES = {"vol", "vols", "volatility", "volatilities", "iv", "quote", "mid", "value"}.union(*MEASURES.values())
_NOT_VALUES = {"bid", "ask", "offer", "change", "chg", "date", "time", "source", "id", "error", "model"}


class Layout(NamedTuple):
    """Each quote's cells, the table's `headings` by role, and the `titles` above it."""

    quotes: list[Cells]
    headings: dict[str, str]
    titles: str


def role_of(cell: Any) -> str:
    return _role(cell) if isinstance(cell, str) else ""


@lru_cache(4096)
def _role(heading: str) -> str:
    found = [word for word in words(heading) if word not in _IDLE]
    if role := _ROLES.get(" ".join(found)):
        return role
    if (undated := _ROLES.get(" ".join(word for word in found if word != "date"))) in ("expiry", "maturity"):
        return undated
    return "value" if _VALUES & set(found) and not _NOT_VALUES & set(found) else ""


def kinds_in(text: Any) -> list[str]:
    found = {{"pay": "payer", "rec": "receiver"}.get(word, word.removesuffix("s")) for word in words(str(text))}
    kinds = [kind for kind in (*SWAPTIONS, *CAPS, *CAPLETS) if kind in found]
    # A payer swaption is a payer.
    return kinds[1:] if len(kinds) > 1 and kinds[0] == "swaption" and kinds[1] in SWAPTIONS else kinds


def fitness(row: Row) -> float:
    roles = set(map(role_of, row)) - {""}
    if "value" in roles and roles & {"expiry", "tenor", "maturity"} and not any(map(has_figure, row)):
        return 10 + len(roles)
    filled = [cell for cell in row[1:] if not is_blank(cell)]
    if filled and not has_figure(row[0]) and role_of(row[0]) not in ("period", "shift", "notional", "only"):
        if sum(bool(tenor_years(cell)) for cell in filled) > len(filled) / 2:
            return 5 + (len(filled) > 1)
        if len(filled) > 1 and all(map(has_figure, filled)):
            return 4 if _axes(row[0]) else 2
    return min(len(roles), 3) / 2 + min(len(row), 50) / 1000


def _axes(corner: Any) -> list[str]:
    """What a matrix's corner names, in its order."""
    parts = [role_of(part) for part in re.split(r"[\\/|]| x | by | vs ", str(corner)[:200])]
    if len(set(parts) & {"expiry", "tenor"}) < 2:
        parts = [role_of(word) for word in words(str(corner))]
    return list(dict.fromkeys(part for part in parts if part in ("expiry", "tenor")))


def layout_of(sheet: Sheet, quoted: str | None, notes: list[str]) -> Layout:
    titles, stated = _above(sheet)
    score, lacks = fitness(sheet.headings) * bool(sheet.body), ""
    if score >= 10:
        return _table(sheet, titles, stated, quoted, notes)
    text = f"{sheet.headings[0]} {titles}" if score else ""
    swaptions = set(kinds_in(text)) & set(SWAPTIONS)
    if score >= 2 and (said_in(text) & {"strike", "strikes", "moneyness"} or kinds_in(text)) and not swaptions:
        lacks = " A matrix of caps, or one by strike, must be written one quote a row."
    elif score >= 5 or (score >= 2 and (swaptions or "tenor" in said_in(text))):
        return _matrix(sheet, titles, stated, notes)
    raise CaseError(f"{sheet.source} holds no cap or swaption quotes that can be read.{lacks} {LOOKED_FOR}")


def _above(sheet: Sheet) -> tuple[str, dict[str, Any]]:
    """The titles, and what lines such as "Shift: 2%" state for every quote."""
    titles, stated = list[str](), dict[str, Any]()
    for row in sheet.above:
        cells = [cell for cell in row[:40] if not is_blank(cell)]
        parts = [*re.split("[:=]", str(cells[0]), maxsplit=1), *cells[1:]] if cells else []
        parts = [part for part in parts if not is_blank(part)]
        if len(parts) > 1 and (role := role_of(parts[0])) in ("period", "shift", "notional", "strike"):
            unit = "%" if "%" in parts[0] else "bp" if said_in(parts[0]) & {"bp", "bps"} else ""
            stated[role] = f"{parts[1]}{unit}" if unit and unit not in str(parts[1]) else parts[1]
        else:
            titles += [cell for cell in cells if isinstance(cell, str)]
    # Only so much of a text is read, so the titles that tell come first.
    return " ".join(sorted(titles, key=lambda each: not (measures_in(each) or kinds_in(each)))), stated


def _within_limit(count: int, sheet: Sheet) -> None:
    if count > MOST_QUOTES:
        raise CaseError(f"{sheet.source} has {count:,} quotes, and the limit is {MOST_QUOTES:,}. Remove some.")


def _columns(sheet: Sheet) -> dict[str, list[int]]:
    columns = dict[str, list[int]]()
    for at, cell in enumerate(sheet.headings):
        columns.setdefault(role_of(cell), []).append(at)
    # A maturity is whichever of the two times the table does not otherwise name.
    if (other := next((role for role in ("tenor", "expiry") if role not in columns), None)) and "maturity" in columns:
        columns[other] = columns.pop("maturity")
    for role in ("expiry", "tenor", "strike", "offset", "period", "shift", "notional"):
        if len(columns.get(role, ())) > 1:
            raise CaseError(f"{sheet.source} has {len(columns[role])} columns for the {role}. Keep one.")
    if "offset" in columns and "strike" in columns:
        del columns["offset"]
    for at in columns.get("only", ()):
        if len({cell for cell in sheet.column(at) if not is_blank(cell)}) > 1:
            raise CaseError(f"{sheet.source} has quotes of more than one {sheet.headings[at]}. Keep those of one.")
    return columns


def _table(sheet: Sheet, titles: str, stated: dict[str, Any], quoted: str | None, notes: list[str]) -> Layout:
    _within_limit(len(sheet.body), sheet)
    columns = _columns(sheet)
    headings = {role: str(sheet.headings[found[0]]) for role, found in columns.items()}
    order = [*([CONVENTIONS[quoted].measure] if quoted else []), *MEASURES, ""]
    measures = {at: (measures_in(sheet.headings[at]) or [""])[0] for at in columns["value"]}
    values = sorted(measures, key=lambda at: order.index(measures[at]))
    if len(values) > 1 and measures[values[0]] == measures[values[1]]:
        first, second = (sheet.headings[at] for at in values[:2])
        raise CaseError(f"{sheet.source} has quotes under both {first} and {second}. Keep one.")
    # A strike under a heading that is not known would otherwise pass for the money.
    if unread := [str(sheet.headings[at])[:30] for at in columns.get("", ()) if not is_blank(sheet.headings[at])]:
        notes.append(f"Columns that were not read: {', '.join(unread[:MOST_LISTED])}.")
    general = " ".join([titles, *(headings.get(role, "") for role in ("tenor", "value"))])
    if "kind" not in columns and not kinds_in(general) and not {"expiry", "tenor"} <= columns.keys():
        raise CaseError(f"{sheet.source} does not say whether it has caps or swaptions. {LOOKED_FOR}")
    quotes = []
    for number, row in zip(sheet.rows.tolist(), sheet.body, strict=True):
        cells = [*row, *[""] * (len(sheet.headings) - len(row))]
        if all(map(is_blank, cells)):
            continue
        at = next((at for at in values if has_figure(without_points(cells[at]))), values[0])
        kind, label = (" ".join(str(cells[at]) for at in columns.get(role, ())) for role in ("kind", "label"))
        # A column headed "type" may as well name the convention.
        label = " ".join([sheet.headings[at], label, *measures_in(kind)])
        fields = stated | {
            "strike" if role == "offset" else role: cells[columns[role][0]]
            for role in ("expiry", "tenor", "strike", "offset", "period", "shift", "notional")
            if role in columns and not is_blank(cells[columns[role][0]])
        }
        named = "kind" in columns and (kinds_in(kind) or not measures_in(kind))
        if not named and not (kind := " ".join(kinds_in(general))):
            kind = "swaption"
            notes.append("The file names no kind of option, so its expiries and tenors were read as swaptions'.")
        quotes.append(Cells(number, label, cells[at], kind, **fields))
    return Layout(quotes, headings, titles)


def _matrix(sheet: Sheet, titles: str, stated: dict[str, Any], notes: list[str]) -> Layout:
    # The labels of the rows stand just before the first tenor, wherever the matrix starts.
    across = [at for at, cell in enumerate(sheet.headings) if at and has_figure(cell)]
    corner = " ".join(map(str, sheet.headings[: across[0]]))
    side, axes = sheet.column(across[0] - 1), _axes(corner)
    _within_limit(sum(not is_blank(cell) for row in sheet.body for cell in row[across[0] :]), sheet)
    if len(axes) == 2:
        turned = axes[0] == "tenor"
    else:
        # Options of under a year are usual, and such swaps are not.
        labels = ([sheet.headings[at] for at in across], side)
        top, down = (any((tenor_years(cell) or 1) < 1 for cell in cells) for cells in labels)
        if axes == ["tenor"] and top == down:
            raise CaseError(
                f"{sheet.source} does not say which way its expiries run. Write expiry\\tenor in the corner if they "
                "run down the side, or else tenor\\expiry."
            )
        turned = top and not down and axes != ["expiry"]
        notes.append(f"The matrix was read with expiries {'across the top' if turned else 'down the side'}.")
    kind = " ".join(each for each in kinds_in(f"{corner} {titles}") if each in SWAPTIONS) or "swaption"
    quotes = []
    for number, row, label in zip(sheet.rows.tolist(), sheet.body, side, strict=True):
        for at in across:
            if at < len(row) and not is_blank(row[at]):
                expiry, tenor = (sheet.headings[at], label) if turned else (label, sheet.headings[at])
                quotes.append(Cells(number, corner, row[at], kind, expiry, tenor, **stated))
    return Layout(quotes, {}, titles)
