"""An event's table, from a spreadsheet's clipboard: a term sheet's schedule, with a row for each date."""

import re
from datetime import date
from typing import Any, NamedTuple

from pricing.case import values
from pricing.case.event_fields import EVENT_NAMES, MOST_COLUMNS
from pricing.case.fields import read_name
from pricing.case.spelling import DecimalMark, Dialect
from pricing.case.tenor import Tenor
from pricing.files.cells import Unreadable
from pricing.files.columns import has_figures, is_date
from pricing.files.tables import from_text

_PAYMENT = re.compile(r"pay|paid|settle|redemption", re.IGNORECASE)
_TIME = re.compile(r"(on|t|times?|years?|dates?|tenors?)", re.IGNORECASE)
_COUNTER = re.compile(r"(n|i|k|#|no\.?|nr\.?|number|period)", re.IGNORECASE)


class PastedTable(NamedTuple):
    """The `fields` of an event that a pasted table sets, and a `note` of how each column was taken."""

    fields: dict[str, Any]
    note: str


def pasted_table(text: str, names: list[str], decimal: DecimalMark = "point") -> PastedTable:
    """Read numbers as named columns, and dates as the event's `on` and `paid_on`. Raises ValueError with the cause.

    With no headings, columns take the `names` that the table has already.
    """
    text = re.sub(r"\r\n?", "\n", text)
    # One column has no delimiter, so a comma in it is a number's own.
    lone = not re.search(r"[\t;|]", text) and not re.match(r"\s*[^\W\d][^\n]*,", text)
    table = None if lone else from_text(text, "The clipboard", len)
    cells = table.rows if table else [[line] for line in text.split("\n")]
    rows = [[cell.strip() if isinstance(cell, str) else cell for cell in row] for row in cells]
    rows = [row for row in rows if any(cell != "" for cell in row)]
    if fault := next((cell for row in rows for cell in row if isinstance(cell, Unreadable)), None):
        raise ValueError(str(fault))
    headings = rows.pop(0) if rows and not any(map(has_figures, rows[0])) else []
    if not rows:
        raise ValueError("There are no numbers. Copy a column of values, with or without its heading and its dates.")
    if len(rows) > values.MOST_DATES:
        raise ValueError(f"There are {len(rows):,} rows, and the limit is {values.MOST_DATES:,}.")
    strict = decimal == "comma" or bool(table and table.delimiter == ";")
    dialect = Dialect(strict=strict).learn(cell for row in rows for cell in row)
    fields, columns, notes, spare = dict[str, Any](), dict[str, list[float]](), list[str](), iter(names)
    for index in range(max(map(len, rows))):
        heading = headings[index] if index < len(headings) else ""
        column = [dialect.plain(row[index]) if index < len(row) else "" for row in rows]
        called = heading or f"column {index + 1}"
        if not any(column):
            continue
        if "" in column:
            raise ValueError(f"Row {column.index('') + 1} of {called} is empty. Give a value for each date.")
        if is_date(column[0]) or Tenor.read(column[0]) or _TIME.fullmatch(heading):
            is_payment = "on" in fields or (_PAYMENT.search(heading) and sum(map(is_date, rows[0])) > 1)
            field = "paid_on" if is_payment else "on"
            if field in fields:
                raise ValueError(f"{called} is one column of dates too many. Copy the observations and the payments.")
            fields[field] = _rising(column, called)
            notes.append(f"{called} gives the {'payment dates' if field == 'paid_on' else 'dates'}")
        elif _COUNTER.fullmatch(heading) and column == [str(each) for each in range(1, len(rows) + 1)]:
            notes.append(f"{called} is left out, since formulas have n")
        else:
            name = _name(heading) if heading else next(spare, f"column_{index + 1}")
            if name in columns:
                raise ValueError(f"Two columns are both named {name}. Rename one.")
            columns[name] = [values.read_number(cell, percent=True) for cell in column]
            fraction = f", with {column[0]} as {columns[name][0]:g}" * ("%" in column[0])
            notes += [f"{called} is named {name}{fraction}"] * bool(name != heading or fraction)
    if len(columns) > MOST_COLUMNS:
        raise ValueError(f"There are {len(columns)} columns of values, and the limit is {MOST_COLUMNS}.")
    note = "; ".join(notes)
    return PastedTable(fields | ({"table": columns} if columns else {}), note and f"{note[0].upper()}{note[1:]}.")


def _rising(column: list[str], called: str) -> list[Any]:
    """The column's times, which must rise: a schedule is sorted when read, and the other columns would not follow."""
    times = [values.read_time(cell) for cell in column]
    order = [each.toordinal() if isinstance(each, date) else getattr(each, "years", each) for each in times]
    if order != sorted(order):
        raise ValueError(f"The dates of {called} do not rise. Sort the rows first.")
    return times


def _name(heading: str) -> str:
    name = re.sub(r"\W+", "_", heading).strip("_")
    name = (name if heading.isidentifier() else name.lower())[:38]
    try:
        return read_name(name, (*EVENT_NAMES, "S"))
    except ValueError:
        return f"{name}_" if name[:1].isalpha() else f"c_{name}"
