"""Small workbooks of each format, from one description."""

import zipfile
from datetime import date
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import openpyxl
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904


class Formatted(NamedTuple):
    value: Any
    code: str


class Page(NamedTuple):
    """`merges` are a first and last row and a first and last column, from 0."""

    rows: list
    name: str = "Trades"
    state: str = "visible"
    merges: tuple = ()
    hidden_rows: tuple = ()
    hidden_columns: tuple = ()


def cells(page):
    for row, values in enumerate(page.rows):
        for column, value in enumerate(values):
            if value is not None:
                yield row, column, *(value if isinstance(value, Formatted) else (value, "General"))


def write_xlsx(path, pages, from_1904=False):
    book = openpyxl.Workbook()
    book.remove(book.active)
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    for page in pages:
        sheet = book.create_sheet(page.name)
        sheet.sheet_state = page.state
        for row, column, value, code in cells(page):
            sheet.cell(row + 1, column + 1, value).number_format = code
        for top, bottom, left, right in page.merges:
            sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
        for row in page.hidden_rows:
            sheet.row_dimensions[row + 1].hidden = True
        for column in page.hidden_columns:
            sheet.column_dimensions[chr(ord("A") + column)].hidden = True
    book.save(path)


def write_xls(path, pages, from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    for page in pages:
        sheet = book.add_sheet(page.name)
        sheet.visibility = ("visible", "hidden", "veryHidden").index(page.state)
        for row, column, value, code in cells(page):
            if value == "#DIV/0!":
                sheet.row(row).set_cell_error(column, value)
            else:
                written = xlwt.Formula(value[1:]) if str(value).startswith("=") else value
                sheet.write(row, column, written, xlwt.easyxf(num_format_str=code))
        sheet.merged_ranges.extend(page.merges)
        for row in page.hidden_rows:
            sheet.row(row).hidden = True
        for column in page.hidden_columns:
            sheet.col(column).hidden = True
    book.save(path)


def write_ods(path, pages):
    def cell(page, row, column, value):
        spans = "".join(
            f' table:number-rows-spanned="{bottom - top + 1}" table:number-columns-spanned="{right - left + 1}"'
            for top, bottom, left, right in page.merges
            if (top, left) == (row, column)
        )
        if value is None or str(value).startswith("="):
            return f'<table:table-cell table:formula="of:{value}"/>' if value else f"<table:table-cell{spans}/>"
        kind = {bool: "boolean", str: "string", date: "date"}.get(type(value), "float")
        name = "value" if kind == "float" else f"{kind}-value"
        held = f'office:value-type="{kind}" office:{name}="{escape(str(value))}"'
        return f"<table:table-cell {held}{spans}><text:p>{escape(str(value))}</text:p></table:table-cell>"

    def visibility(hidden):
        return ' table:visibility="collapse"' * hidden

    tables = ""
    for page in pages:
        tables += f'<table:table table:name="{page.name}" table:style-name="{page.state}">'
        tables += "".join(f"<table:table-column{visibility(each in page.hidden_columns)}/>" for each in range(9))
        for row, values in enumerate(page.rows):
            inside = "".join(cell(page, row, column, value) for column, value in enumerate(values))
            tables += f"<table:table-row{visibility(row in page.hidden_rows)}>{inside}</table:table-row>"
        tables += "</table:table>"
    styles = "".join(
        f'<style:style style:name="{state}" style:family="table"><style:table-properties table:display="false"/>'
        "</style:style>"
        for state in ("hidden", "veryHidden")
    )
    write_ods_xml(path, tables, styles)


def write_ods_xml(path, tables, styles=""):
    names = {name: name for name in ("office", "table", "text", "style")} | {"number": "datastyle"}
    declared = " ".join(
        f'xmlns:{key}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for key, name in names.items()
    )
    declared += ' xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"<office:document-content {declared}><office:automatic-styles>{styles}</office:automatic-styles>"
            f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>",
        )


def write_workbook(path, *pages, **options):
    {".xlsx": write_xlsx, ".xls": write_xls, ".ods": write_ods}[path.suffix](path, pages, **options)
    return path


def rewrite(path, change):
    """Pass each part of an archive through `change`."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, change(text))
    return path
