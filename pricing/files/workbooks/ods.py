"""Sheets of an OpenDocument spreadsheet.

The XML is parsed as a stream. One element may stand for a million rows, so repeats are counted before they are made.
"""

import zipfile
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from typing import IO, Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from pricing.files.cells import Unreadable, error_cell, text_cell
from pricing.files.limits import MOST_ROWS, TOP_ROWS, too_many_rows
from pricing.files.workbooks.formats import EPOCH_1900, date_cell, number_cell, time_cell
from pricing.files.workbooks.sheet import Line, Merge, Sheet, encrypted, uncalculated

_NAMESPACES = {
    **{name: f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")},
    "number": "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}",
    "calcext": "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}",
}
_OFFICE, _TABLE, _TEXT, _STYLE, _NUMBER, _EXTENSION = _NAMESPACES.values()
_SHEET, _ROW, _COLUMN = (f"{_TABLE}table{part}" for part in ("", "-row", "-column"))
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_CODES = {f"{_NUMBER}percentage-style": "0%", f"{_NUMBER}date-style": "yyyy-mm-dd", f"{_NUMBER}time-style": "h:mm"}
# The longest text that a spreadsheet's cell holds.
_MOST_CHARACTERS = 32_767

Events = Iterator[tuple[str, Element]]


class _Styles:
    """A document's styles by name, and the day that its dates count from."""

    def __init__(self) -> None:
        self.epoch = EPOCH_1900
        self._styles: dict[tuple[str, str], Element] = {}
        self._codes: dict[str, str] = {}

    def learn(self, element: Element) -> None:
        if name := element.get(f"{_STYLE}name"):
            family = "number" if element.tag.startswith(_NUMBER) else element.get(f"{_STYLE}family", "")
            self._styles[family, name] = element
        elif element.tag == f"{_TABLE}null-date" and (day := element.get(f"{_TABLE}date-value")):
            self.epoch = datetime.fromisoformat(day)

    def hides(self, sheet_style: str) -> bool:
        return any(each.get(f"{_TABLE}display") == "false" for each in self._styles.get(("table", sheet_style), ()))

    def code(self, cell_style: str) -> str:
        """A cell style's number format, as far as its meaning goes, in the codes of the other formats."""
        if cell_style not in self._codes:
            self._codes[cell_style] = ""  # A style that is its own ancestor ends here.
            if (style := self._styles.get(("table-cell", cell_style))) is not None:
                name, parent = style.get(f"{_STYLE}data-style-name"), style.get(f"{_STYLE}parent-style-name", "")
                self._codes[cell_style] = self._sections(name) if name else self.code(parent)
        return self._codes[cell_style]

    def _sections(self, name: str) -> str:
        maps = (each for each in self._styles.get(("number", name), ()) if each.tag == f"{_STYLE}map")
        conditional = (
            f"[{each.get(f'{_STYLE}condition', '').removeprefix('value()').replace('!=', '<>')}]"
            + self._section(each.get(f"{_STYLE}apply-style-name", ""))
            for each in maps
        )
        return ";".join([*conditional, self._section(name)])

    def _section(self, name: str) -> str:
        if (style := self._styles.get(("number", name))) is None:
            return ""
        unit = "".join(each.text or "" for each in style.iterfind(f"{_NUMBER}text")).replace('"', "")
        grouped = any(
            each.get(f"{_NUMBER}grouping") == "true" or each.get(f"{_NUMBER}display-factor") for each in style
        )
        return _CODES.get(style.tag) or f'{"#," * grouped}0"{unit}"'


def sheets(archive: zipfile.ZipFile, source: str) -> Iterator[Sheet]:
    names, styles = archive.namelist(), _Styles()
    if "META-INF/manifest.xml" in names:
        manifest = ElementTree.fromstring(archive.read("META-INF/manifest.xml"))
        if manifest.find(".//{*}encryption-data") is not None:
            raise encrypted(source)
    if "styles.xml" in names:
        for element in ElementTree.fromstring(archive.read("styles.xml")).iterfind(f"{_OFFICE}styles/*"):
            styles.learn(element)
    events, sheet, is_spreadsheet = _events(archive.open("content.xml")), None, False
    for event, element in events:
        is_spreadsheet |= element.tag == f"{_OFFICE}spreadsheet"
        if event == "start" and element.tag == _SHEET and is_spreadsheet:
            hidden = styles.hides(element.get(f"{_TABLE}style-name", ""))
            sheet = Sheet(source, element.get(f"{_TABLE}name", ""), hidden, partial(_lines, events, element, styles))
            yield sheet
        elif event == "end" and sheet is None:
            styles.learn(element)
        elif event == "end" and element.tag == _ROW:
            element.clear()


def _events(content: IO[bytes]) -> Events:
    """Each element's start and end. Some writers get a namespace wrong, so a customary prefix counts as well."""
    meant: dict[str, str] = {}

    def standard(name: str) -> str:
        namespace, brace, local = name.rpartition("}")
        return meant.get(namespace + brace, namespace + brace) + local

    item: Any
    for event, item in ElementTree.iterparse(content, ("start-ns", "start", "end")):
        if event == "start-ns":
            prefix, namespace = item[0], f"{{{item[1]}}}"
            if prefix in _NAMESPACES and namespace not in _NAMESPACES.values():
                meant[namespace] = _NAMESPACES[prefix]
            continue
        if meant and event == "start":
            item.tag, item.attrib = standard(item.tag), {standard(name): value for name, value in item.items()}
        yield event, item


def _lines(events: Events, table: Element, styles: _Styles, sheet: Sheet) -> Iterator[Line]:
    row, columns = 0, list[tuple[range, str]]()
    for event, element in events:
        if event == "start":
            continue
        if element is table:
            return
        if element.tag == _COLUMN:
            first = columns[-1][0].stop if columns else 0
            span = range(first, first + _count(element, "columns-repeated"))
            columns.append((span, element.get(f"{_TABLE}default-cell-style-name", "")))
            sheet.hidden_columns += [span] * _is_hidden(element)
        elif element.tag == _ROW:
            repeats = _count(element, "rows-repeated")
            for each in range(row, row + repeats):
                if not (cells := _cells(element, each, columns, styles, sheet)):
                    break
                yield Line(each, cells, _is_hidden(element))
                if repeats > MOST_ROWS + TOP_ROWS:
                    raise too_many_rows(sheet.source)
            row += repeats
            element.clear()


def _cells(line: Element, row: int, columns: list[tuple[range, str]], styles: _Styles, sheet: Sheet) -> dict[int, Any]:
    cells, first = {}, 0
    for element in (each for each in line if each.tag in _CELLS):
        span = range(first, first := first + _count(element, "columns-repeated"))
        down, across = _count(element, "rows-spanned"), _count(element, "columns-spanned")
        if down * across > 1:
            sheet.merges.append(Merge(range(row, row + down), range(span.start, span.start + across)))
        style = element.get(f"{_TABLE}style-name") or line.get(f"{_TABLE}default-cell-style-name")
        for column in span:
            name = style or next((name for each, name in columns if column in each), "")
            if (cell := _cell(element, row, column, styles.code(name), styles.epoch)) == "":
                break
            sheet.check_size(row + 1, span.stop)
            cells[column] = cell
    return cells


def _cell(element: Element, row: int, column: int, code: str, epoch: datetime) -> Any:
    kind, paragraphs = element.get(f"{_OFFICE}value-type"), element.findall(f"{_TEXT}p")
    text = "\n".join(map(_text, paragraphs))
    if element.get(f"{_EXTENSION}value-type") == "error":
        return error_cell(row, column, text or "#N/A")
    if isinstance(shown := text_cell(row, column, text), Unreadable):
        return shown
    number, string = element.get(f"{_OFFICE}value"), element.get(f"{_OFFICE}string-value")
    # A spreadsheet writes out what each result looks like, even an empty one.
    blank = not paragraphs and kind not in ("date", "time", "boolean") and not string and not float(number or 0)
    if blank and f"{_TABLE}formula" in element.attrib:
        return uncalculated(row, column)
    if kind == "float" and text in ("TRUE", "FALSE"):
        return text == "TRUE"
    if kind in ("float", "currency", "percentage"):
        code = code if kind != "percentage" or code.startswith("[") else "0%"
        return number_cell(row, column, float(element.attrib[f"{_OFFICE}value"]), code, epoch)
    if kind == "date":
        return date_cell(datetime.fromisoformat(element.attrib[f"{_OFFICE}date-value"]))
    if kind == "time":
        return time_cell(row, column)
    if kind == "boolean":
        return element.get(f"{_OFFICE}boolean-value", "").lower() in ("true", "1")
    return text_cell(row, column, string) if string else text


def _text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), _MOST_CHARACTERS)
    if element.tag in (f"{_TEXT}tab", f"{_TEXT}line-break"):
        return "\t" if element.tag.endswith("tab") else "\n"
    parts = (_text(each) + (each.tail or "") for each in element)
    return ((element.text or "") + "".join(parts))[:_MOST_CHARACTERS]


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"
