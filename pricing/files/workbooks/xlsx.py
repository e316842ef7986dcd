"""Sheets of an xlsx or xlsm workbook.

openpyxl opens the package and parses the cells. Its worksheets are not used: they give either a formula or its result,
and they give merges and hidden rows only by holding every cell in memory.
"""

import io
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.cell import range_boundaries
from openpyxl.worksheet._reader import WorkSheetParser
from openpyxl.xml.constants import REL_NS, SHEET_MAIN_NS, STYLES_TYPE

from pricing.files.cells import error_cell, text_cell
from pricing.files.limits import MOST_ROWS, TOP_ROWS, too_many_rows
from pricing.files.workbooks.formats import BUILT_IN, date_cell, number_cell, time_cell
from pricing.files.workbooks.sheet import Line, Merge, Sheet, uncalculated

_ROW, _COLUMN, _MERGE, _DIMENSION, _FORMULA, _VALUE = (
    f"{{{SHEET_MAIN_NS}}}{name}" for name in ("row", "col", "mergeCell", "dimension", "f", "v")
)
_TRUE, _FALSE = ("1", "true"), ("0", "false")
# Strict Open XML differs in its namespaces, of which openpyxl knows only the usual ones.
_STRICT = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": SHEET_MAIN_NS.encode(),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": REL_NS.encode(),
}
_STALE = "The workbook is due to be recalculated, and its formulas were read by their stored results."


class _Workbook(NamedTuple):
    """What the sheets share. `codes` are number formats by style, and `stale` means that results are out of date."""

    archive: zipfile.ZipFile
    strings: list[str]
    codes: dict[int, str]
    epoch: datetime
    stale: bool


def sheets(archive: zipfile.ZipFile, source: str) -> Iterator[Sheet]:
    reader = ExcelReader(_transitional(archive).fp, read_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    styles = reader.package.find(STYLES_TYPE)
    workbook = _Workbook(
        reader.archive,
        reader.shared_strings,
        _codes(reader.archive, styles.PartName[1:] if styles else "xl/styles.xml"),
        reader.wb.epoch,
        _is_stale(reader.archive.read(reader.parser.workbook_part_name)),
    )
    for sheet, link in reader.parser.find_sheets():
        if link.Type.endswith("/worksheet"):
            hidden = sheet.state in ("hidden", "veryHidden")
            yield Sheet(source, sheet.name, hidden, partial(_lines, workbook, link.target))


def _transitional(archive: zipfile.ZipFile) -> zipfile.ZipFile:
    links = archive.read("_rels/.rels") if "_rels/.rels" in archive.namelist() else b""
    if not any(namespace in links for namespace in _STRICT):
        return archive
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as copy:
        for name in archive.namelist():
            part = archive.read(name)
            for strict, usual in _STRICT.items():
                part = part.replace(strict, usual)
            copy.writestr(name, part)
    return zipfile.ZipFile(data)


def _codes(archive: zipfile.ZipFile, part: str) -> dict[int, str]:
    # openpyxl's stylesheet refuses a whole file over an odd font or fill, and lacks the Asian date formats.
    if part not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read(part))
    own = {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    codes = BUILT_IN | own
    return dict(enumerate(codes.get(int(each.get("numFmtId", 0)), "") for each in styles.iterfind("{*}cellXfs/*")))


def _is_stale(part: bytes) -> bool:
    # openpyxl reports a full calculation on load even where the file asks for none.
    found = ElementTree.fromstring(part).find("{*}calcPr")
    settings = {} if found is None else found.attrib
    return (
        settings.get("fullCalcOnLoad") in _TRUE
        or settings.get("calcCompleted") in _FALSE
        or (settings.get("calcMode") == "manual" and settings.get("calcOnSave") in _FALSE)
    )


def _lines(workbook: _Workbook, part: str, sheet: Sheet) -> Iterator[Line]:
    parser = WorkSheetParser(None, workbook.strings, data_only=True)
    # By row, the columns that an uncalculated array formula should have filled.
    unfilled: dict[int, list[range]] = {}
    may_be_too_long = False
    for _, element in ElementTree.iterparse(workbook.archive.open(part)):
        if element.tag == _ROW:
            if (line := _line(workbook, parser, element, sheet, unfilled)).cells:
                yield line
                # Only a sheet that is wanted is read past its top.
                if may_be_too_long and line.row >= TOP_ROWS:
                    may_be_too_long = False
                    _count_rows(workbook.archive, part, sheet)
            element.clear()
        elif element.tag == _MERGE:
            sheet.merges.append(_area(element.attrib["ref"]))
        elif element.tag == _COLUMN and element.get("hidden") in _TRUE:
            sheet.hidden_columns.append(range(int(element.attrib["min"]) - 1, int(element.attrib["max"])))
        elif element.tag == _DIMENSION:
            may_be_too_long = _claims_too_many_rows(element.get("ref", ""))


def _line(
    workbook: _Workbook, parser: WorkSheetParser, element: Element, sheet: Sheet, unfilled: dict[int, list[range]]
) -> Line:
    number, parsed = parser.parse_row(element)
    parser.row_dimensions.clear()
    row, cells = number - 1, {}
    for found, written in zip(parsed, element, strict=True):
        column, formula = found["column"] - 1, written.find(_FORMULA)
        if formula is not None and _lacks_result(found["value"], written, workbook.stale):
            cells[column] = uncalculated(row, column)
            if formula.get("t") == "array":
                area = _area(formula.attrib["ref"])
                sheet.check_size(area.rows.stop, area.columns.stop)
                for each in area.rows:
                    unfilled.setdefault(each, []).append(area.columns)
        elif (cell := _cell(workbook, row, column, found)) != "":
            cells[column] = cell
            if formula is not None and workbook.stale and found["data_type"] != "e":
                sheet.notes.add(_STALE)
    for columns in unfilled.pop(row, ()):
        cells |= {column: uncalculated(row, column) for column in columns}
    return Line(row, cells, element.get("hidden") in _TRUE)


def _lacks_result(value: Any, written: Element, stale: bool) -> bool:
    """Whether a formula was never calculated: its writer stored no result, or 0 or "" in a stale workbook."""
    if value is None:
        return stale or written.get("t") != "str" or written.find(_VALUE) is None
    return stale and value in (0, "0", "")


def _cell(workbook: _Workbook, row: int, column: int, found: dict[str, Any]) -> Any:
    value, kind = found["value"], found["data_type"]
    if kind == "e":
        return error_cell(row, column, value or "#N/A")
    if value is None:
        return ""
    if kind == "n":
        return number_cell(row, column, float(value), workbook.codes.get(found["style_id"] or 0, ""), workbook.epoch)
    if isinstance(value, datetime):
        return date_cell(value)
    if isinstance(value, time | timedelta):
        return time_cell(row, column)
    return value if isinstance(value, bool | date) else text_cell(row, column, value)


def _area(reference: str) -> Merge:
    left, top, right, bottom = range_boundaries(reference)
    if min(left, top) < 1:
        raise ValueError(f"{reference} is no range of cells")
    return Merge(range(top - 1, bottom), range(left - 1, right))


def _claims_too_many_rows(reference: str) -> bool:
    try:
        return (range_boundaries(reference)[3] or 0) > MOST_ROWS + TOP_ROWS
    except ValueError:
        return False


def _count_rows(archive: zipfile.ZipFile, part: str, sheet: Sheet) -> None:
    """Refuse a sheet of too many rows without parsing its cells. Its stored size is often wrong, and only a hint."""
    counter, filled, counted = expat.ParserCreate(namespace_separator=" "), 0, False
    row, values = f"{SHEET_MAIN_NS} row", (f"{SHEET_MAIN_NS} v", f"{SHEET_MAIN_NS} is")

    def start(tag: str, _: object) -> None:
        nonlocal filled, counted
        if tag == row:
            counted = False
        elif not counted and tag in values:
            filled, counted = filled + 1, True
            if filled > MOST_ROWS + TOP_ROWS:
                raise too_many_rows(sheet.source)

    counter.StartElementHandler, counter.ordered_attributes = start, True
    counter.ParseFile(archive.open(part))
