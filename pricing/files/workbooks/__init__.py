"""The table in a workbook, as its user sees it.

Each format has a reader that yields `Sheet`s, and is imported only when needed. A format is told by the file's
contents, never by its name.
"""

import io
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from pricing.errors import CaseError
from pricing.files.cells import Row, column_letters
from pricing.files.limits import MOST_UNPACKED, TOP_ROWS
from pricing.files.workbooks.merges import spread_merges
from pricing.files.workbooks.sheet import Sheet, encrypted

# A sheet with this share of the chosen one's fitness could have been meant instead, and is mentioned.
RIVAL_SHARE = 0.5
# A note lists so many hidden rows or columns, and counts the rest.
MOST_LISTED = 8


def read_workbook(path: Path, data: bytes, fitness: Callable[[Row], float]) -> tuple[list[Row], str]:
    """The rows of the visible sheet with the fittest row near its top, and a note of what the user may not expect."""
    try:
        sheet, choice = _fittest(_sheets(data, str(path)), fitness, str(path))
    except (CaseError, ImportError):
        raise
    except Exception as error:
        # Damage surfaces as many kinds of error.
        cause = str(error).rstrip(".")[:200] or "it is damaged"
        raise CaseError(f"{path} cannot be read as a workbook: {cause}. Save it again as xlsx or CSV.") from None
    for row in filter(None, sheet.rows):
        row.extend([""] * (sheet.width - len(row)))
    spread_merges(sheet, fitness)
    notes = (*choice, *_hidden_parts(sheet), *sorted(sheet.notes))
    return [row if any(cell != "" for cell in row) else () for row in sheet.rows], " ".join(notes)


def _sheets(data: bytes, source: str) -> Iterator[Sheet]:
    if not data.startswith(b"PK"):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise encrypted(source)
        from pricing.files.workbooks import xls

        return xls.sheets(data, source)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(each.file_size for each in archive.infolist()) > MOST_UNPACKED:
        raise CaseError(f"{source} unpacks to more than the limit of {MOST_UNPACKED / 1e6:g} MB. Split it.")
    names = set(archive.namelist())
    if "xl/workbook.bin" in names:
        raise CaseError(f"{source} is a binary workbook (xlsb), which cannot be read. Save it as xlsx.")
    if "[Content_Types].xml" in names:
        from pricing.files.workbooks import xlsx

        return xlsx.sheets(archive, source)
    if names & {"content.xml", "encrypted-package"}:
        from pricing.files.workbooks import ods

        return ods.sheets(archive, source)
    raise CaseError(f"{source} is an archive, but no xlsx or ods workbook. Unpack it, or save it as xlsx or CSV.")


def _fittest(sheets: Iterator[Sheet], fitness: Callable[[Row], float], source: str) -> tuple[Sheet, list[str]]:
    chosen, refusal, best = None, None, 0.0
    visible, hidden = dict[str, float](), dict[str, float]()
    for sheet in sheets:
        too_large = sheet.read(TOP_ROWS)
        score = (hidden if sheet.hidden else visible)[sheet.name] = max(map(fitness, sheet.rows[:TOP_ROWS]), default=0)
        if not sheet.hidden and (chosen is None or score > best):
            # Sheets may share one stream, so this one is read now. Its size matters only if no later one is fitter.
            chosen, refusal, best = sheet, too_large or sheet.read(), score
    others, unseen = (
        ", ".join(name for name, score in scores.items() if score > 0 and score >= RIVAL_SHARE * best)
        for scores in ({name: score for name, score in visible.items() if chosen and name != chosen.name}, hidden)
    )
    if unseen and not best:
        raise CaseError(f"{source} has a table only on a hidden sheet: {unseen}. Unhide it, and save the workbook.")
    if chosen is None:
        raise CaseError(f"{source} has no visible sheet of cells.")
    if refusal:
        raise refusal
    notes = [f"Only the sheet {chosen.name} was read, not {others}."] if others else []
    return chosen, notes + [f"The sheet {chosen.name} was read, not what is hidden: {unseen}."] * bool(unseen)


def _hidden_parts(sheet: Sheet) -> Iterator[str]:
    rows = [str(row + 1) for row in sheet.hidden_rows]
    columns = [
        column_letters(column)
        for column in range(sheet.width)
        if any(column in span for span in sheet.hidden_columns) and any(row[column] != "" for row in sheet.rows if row)
    ]
    for noun, names in (("rows", rows), ("columns", columns)):
        if names:
            more = f" and {len(names) - MOST_LISTED:,} more" if len(names) > MOST_LISTED else ""
            yield f"Hidden {noun} were read too: {', '.join(names[:MOST_LISTED])}{more}."
