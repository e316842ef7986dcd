"""Sheets of an xls workbook, by xlrd. The records that it passes over are those of Microsoft's [MS-XLS]."""

import io
import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

import xlrd

from pricing.files.cells import error_cell, text_cell
from pricing.files.workbooks.formats import BUILT_IN, EPOCH_1900, EPOCH_1904, number_cell
from pricing.files.workbooks.sheet import Line, Merge, Sheet, encrypted, uncalculated

_FORMULA, _END, _RECALCULATION_ID, _BEGINNING = 0x0006, 0x000A, 0x01C1, 0x0809
# The user name under which LibreOffice saves.
_LIBREOFFICE = "Calc"


def sheets(data: bytes, source: str) -> Iterator[Sheet]:
    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
    except xlrd.XLRDError as error:
        raise encrypted(source) if "encrypted" in str(error) else error from None
    # Excel records which of its engines made the results. A library that cannot calculate stores 0 or "" for them.
    calculated = book.user_name.strip() == _LIBREOFFICE or any(
        kind == _RECALCULATION_ID for kind, _ in _records(book, book.base)
    )
    for index in range(book.nsheets):
        page = book.sheet_by_index(index)
        yield Sheet(source, page.name, page.visibility != 0, partial(_lines, book, page, calculated))
        book.unload_sheet(index)


def _records(book: xlrd.Book, position: int) -> Iterator[tuple[int, int]]:
    """The kind of each record of the part that begins here, and where its data starts. A chart is a part within."""
    depth = 0
    while position + 4 <= len(book.mem):
        kind, length = struct.unpack_from("<HH", book.mem, position)
        depth += (kind == _BEGINNING) - (kind == _END)
        if depth <= 0:
            return
        yield kind, position + 4
        position += 4 + length


def _lines(book: xlrd.Book, page: xlrd.sheet.Sheet, calculated: bool, sheet: Sheet) -> Iterator[Line]:
    records = () if calculated else _records(book, book._sh_abs_posn[page.number])
    doubtful = {struct.unpack_from("<HH", book.mem, start) for kind, start in records if kind == _FORMULA}
    own = {key: each.format_str for key, each in book.format_map.items() if each.format_str}
    codes = dict(enumerate(own.get(each.format_key) or BUILT_IN.get(each.format_key, "") for each in book.xf_list))
    sheet.merges += [Merge(range(top, bottom), range(left, right)) for top, bottom, left, right in page.merged_cells]
    sheet.hidden_columns += [range(column, column + 1) for column, each in page.colinfo_map.items() if each.hidden]
    for row in range(page.nrows):
        cells = {}
        for column, found in enumerate(page.row(row)):
            if (row, column) in doubtful and found.ctype != xlrd.XL_CELL_ERROR and not found.value:
                cells[column] = uncalculated(row, column)
            elif found.value != "":
                cells[column] = _cell(book, row, column, found, codes.get(found.xf_index, ""))
        if cells:
            yield Line(row, cells, row in page.rowinfo_map and bool(page.rowinfo_map[row].hidden))


def _cell(book: xlrd.Book, row: int, column: int, found: xlrd.sheet.Cell, code: str) -> Any:
    if found.ctype == xlrd.XL_CELL_ERROR:
        return error_cell(row, column, xlrd.error_text_from_code.get(found.value, "#N/A"))
    if found.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(found.value)
    if found.ctype == xlrd.XL_CELL_TEXT:
        return text_cell(row, column, found.value)
    return number_cell(row, column, float(found.value), code, EPOCH_1904 if book.datemode else EPOCH_1900)
