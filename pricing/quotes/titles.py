"""What the lines above a table say: a spot, a date, a rate, and the like."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import Any

from pricing.errors import CaseError
from pricing.quotes.headings import role_of
from pricing.quotes.sheet import Sheet, is_blank

_DATES = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}"
    r"|[^\W\d]{3,10}\.? \d\d?,? \d{4}|\d\d?\.?[ -](?:de )?[^\W\d]{3,10}\.?,?[ -](?:de )?\d{4}"
)
_EASTERN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?)")


def stated(sheet: Sheet) -> dict[str, Any]:
    """The cell or the text that follows each label, by role."""
    found = dict(reversed(list(_labelled(sheet))))
    first = sheet.above[0] if sheet.above else ()
    # Cboe's old layout: the name, the last price and its change; then the time.
    if len(first) > 1 and re.fullmatch(r"\S+ \(.*\)", str(first[0]).strip()):
        found.setdefault("spot", first[1])
    if "last" in found:
        found.setdefault("spot", found["last"])
    for row in sheet.above:
        if "@" in str(row[0]):
            found.setdefault("today", row[0])
    return found


def _labelled(sheet: Sheet) -> Iterator[tuple[str, Any]]:
    for row in sheet.above:
        cells = [cell for cell in row[:40] if not is_blank(cell)]
        for cell, following in zip(cells, [*cells[1:], ""], strict=False):
            label, *rest = re.split("[:=]", cell, maxsplit=1) if isinstance(cell, str) else [""]
            value = rest[0].strip() if rest and rest[0].strip() else following
            if (role := role_of(label)[0]) and not is_blank(value):
                yield role, value


def day_in(sheet: Sheet, cell: Any) -> date | None:
    """The date within a text such as "August 20, 2023 at 10:35 PM EDT", if it has one reading."""
    if isinstance(cell, str) and (found := _DATES.search(_EASTERN.sub(r"\1-\2-\3", cell[:200]))):
        cell = found[0]
    with suppress(CaseError, ValueError):
        return date.fromordinal(int(sheet.days([cell])[0]))
    return None
