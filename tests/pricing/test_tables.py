"""A table is read as its user sees it, from every format."""

import re
import subprocess
import sys
import zipfile
from datetime import date, datetime

import pytest
import xlsxwriter

from pricing import CaseError
from pricing.files import workbooks
from pricing.files.cells import Percentage, Unreadable
from pricing.files.tables import read_table
from pricing.files.workbooks import ods, sheet, xlsx
from tests.workbooks import Formatted, Page, rewrite, write_ods_xml, write_workbook

HEADINGS = ["id", "strike", "spot"]


def fitness(row):
    return sum(cell in HEADINGS for cell in row)


def read(path):
    return read_table(path, fitness)


def same(found, expected):
    return (type(found), found) == (type(expected), expected)


def fault(cell):
    assert isinstance(cell, Unreadable)
    return str(cell)


@pytest.fixture(params=["xlsx", "xls", "ods"])
def path(request, tmp_path):
    return tmp_path / f"book.{request.param}"


@pytest.fixture(params=["xlsx", "xls"])
def excel(request, tmp_path):
    return tmp_path / f"book.{request.param}"


def test_the_kinds_of_cell(path):
    day = date(2027, 6, 30)
    row = ["Łódź", 100, True, None, day if path.suffix == ".ods" else Formatted(day, "dd/mm/yyyy"), "#DIV/0!", "=2*3"]
    table = read(write_workbook(path, Page([[], HEADINGS, row])))
    assert table.rows[:2] == [(), [*HEADINGS, "", "", "", ""]] and (table.delimiter, table.note) == ("", "")
    assert all(map(same, table.rows[2], ["Łódź", 100.0, True, "", day]))
    assert fault(table.rows[2][5]).startswith("Cell F3 holds the error #DIV/0!")
    assert fault(table.rows[2][6]).startswith("Cell G3 has a formula that was never calculated")


@pytest.mark.parametrize(
    "value, code, expected",
    [
        (1.2, "0%", Percentage(1.2)),
        (-0.05, '0.0%;[Red]-0.0%;"-"', Percentage(-0.05)),
        (5, '0"%"', Percentage(0.05)),
        (4.1, "0.0\\ \\%", Percentage(0.041)),
        (25, '0" bp"', Percentage(0.0025)),
        (0.5, "[<1]0%;0.0", Percentage(0.5)),
        (5, "[<1]0%;0.0", 5.0),
        (5, "0.0_%", 5.0),
        (5, '[$USD] #,##0.00" a share"', 5.0),
        (5, "0.00E+00", 5.0),
        (6e6, '0.0,,"M"', 6e6),
        (6, '0"M"', "6M"),
        (46568, "[$-409]mmm-yy;@", date(2027, 6, 30)),
        (46568, "yyyy-mm-dd hh:mm", date(2027, 6, 30)),
        (46568.6875, "yyyy-mm-dd hh:mm", datetime(2027, 6, 30, 16, 30)),
    ],
)
def test_number_formats(excel, value, code, expected):
    assert same(read(write_workbook(excel, Page([[Formatted(value, code)]]))).rows[0][0], expected)


@pytest.mark.parametrize(
    "value, code, words",
    [(0.5, "h:mm AM/PM", "time"), (1, "mm:ss", "time"), (1.5, "[h]", "time"), (-3, "d-mmm", "formatted as a date")],
)
def test_times_and_impossible_dates_are_named(excel, value, code, words):
    assert re.match(
        f"Cell A1 .*{words}", fault(read(write_workbook(excel, Page([[Formatted(value, code)]]))).rows[0][0])
    )


def test_dates_from_1904(excel):
    write_workbook(excel, Page([[Formatted(46568 - 1462, "yyyy-mm-dd")]]), from_1904=True)
    assert read(excel).rows == [[date(2027, 6, 30)]]


def test_a_merged_value_applies_to_the_cells_that_it_covers(path):
    rows = [["spot"], HEADINGS, ["a", 90, 95], ["b", None, 96], ["Puts"], ["c", 100, None], ["Total", None, 3]]
    merges = (0, 0, 0, 2), (2, 3, 1, 1), (4, 4, 0, 2), (5, 5, 1, 2), (6, 6, 0, 1)
    assert read(write_workbook(path, Page(rows, merges=merges))).rows == [
        ["spot", "", ""],
        HEADINGS,
        ["a", 90, 95],
        ["b", 90, 96],
        ["Puts", "", ""],
        ["c", 100, 100],
        ["Total", "", 3],
    ]


def test_headings_in_two_rows(path):
    rows = [["id", "Prices", None], [None, "strike", "spot"], ["a", 1, 2]]
    table = read(write_workbook(path, Page(rows, merges=((0, 1, 0, 0), (0, 0, 1, 2)))))
    assert table.rows[:2] == [["id", "Prices", ""], HEADINGS]


def test_cells_that_are_merged_for_size_make_no_more_trades_or_columns(path):
    rows = [["id", None, "spot"], ["a", None, 1], [], ["b", None, 2]]
    table = read(write_workbook(path, Page(rows, merges=((0, 0, 0, 1), (1, 2, 0, 1), (1, 2, 2, 2)))))
    assert table.rows == [["id", "", "spot"], ["a", "", 1], (), ["b", "", 2]]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_never_chosen(path, state):
    old = Page([HEADINGS, ["old", 1, 2]], "Last month", state)
    table = read(write_workbook(path, old, Page([["Notes"]], "Notes"), Page([HEADINGS[:2], ["new", 3]])))
    assert table.rows[1] == ["new", 3] and table.note == "The sheet Trades was read, not what is hidden: Last month."
    with pytest.raises(CaseError, match="only on a hidden sheet: Last month"):
        read(write_workbook(path, old, Page([["Notes"]], "Notes")))


def test_hidden_rows_and_columns_and_other_sheets_are_told(path):
    rows = [HEADINGS, *([f"t{each}", each, 2] for each in range(99))]
    table = read(write_workbook(path, Page(rows, hidden_rows=(1, 90), hidden_columns=(2, 7)), Page(rows, "More")))
    assert table.rows == rows
    assert table.note == (
        "Only the sheet Trades was read, not More. Hidden rows were read too: 2, 91. Hidden columns were read too: C."
    )


@pytest.fixture
def formulas(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as book:
        page = book.add_worksheet()
        page.write_formula("A1", "=1-1")
        page.write_formula("B1", "=2*3", None, 6)
        page.write_formula("C1", '=""', None, "nothing")
        page.write_array_formula("D1:D2", "{=ROW(A1:A2)-ROW(A1:A2)}")
    return rewrite(path, lambda text: text.replace("nothing", ""))


def test_a_placeholder_is_no_result(formulas):
    table = read(formulas)
    (a1, b1, c1, d1), (*_, d2) = table.rows
    assert all("never calculated" in fault(cell) for cell in (a1, c1, d1, d2))
    assert b1 == 6 and "stored results" in table.note


def test_a_calculated_zero_or_empty_text_is_a_result(formulas):
    table = read(rewrite(formulas, lambda text: text.replace(' fullCalcOnLoad="1"', "")))
    assert table.rows == [[0, 6, "", 0], ["", "", "", 0]] and not table.note


def test_an_empty_result_in_a_calculated_xls(tmp_path):
    path = write_workbook(tmp_path / "book.xls", Page([["id", '=""']]))
    # The record of the user's name becomes the one in which Excel names its engine.
    path.write_bytes(path.read_bytes().replace(b"\x5c\x00\x70\x00", b"\xc1\x01\x70\x00"))
    assert read(path).rows == [["id"]]


def prefixed(text):
    if "<worksheet" not in text:
        return text
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", text).replace("xmlns=", "xmlns:x=")


def strict(text):
    for name in ("spreadsheetml/{}main", "officeDocument/{}relationships"):
        usual = "schemas.openxmlformats.org/" + name.format("2006/")
        text = text.replace(usual, "purl.oclc.org/ooxml/" + name.format(""))
    return text


@pytest.mark.parametrize(
    "change",
    [
        prefixed,
        strict,
        lambda text: text.replace('ref="A1:C100"', 'ref="A1"'),
        lambda text: text.replace('ref="A1:C100"', 'ref="A1:XFD1048576"'),
        lambda text: re.sub(r' r="\w+"', "", text),
        lambda text: text.replace('patternType="gray125"', 'patternType="unheard-of"'),
    ],
    ids=["prefixed", "strict", "too small", "too large", "no addresses", "odd style"],
)
def test_xlsx_as_other_programs_write_it(tmp_path, change):
    path = write_workbook(tmp_path / "book.xlsx", Page([HEADINGS, *[["a", Formatted(0.5, "0%"), "#N/A"]] * 99]))
    before = path.read_bytes()
    rows = read(rewrite(path, change)).rows
    assert path.read_bytes() != before and len(rows) == 100 and same(rows[99][1], Percentage(0.5))
    assert fault(rows[99][2]).startswith("Cell C100 holds the error #N/A")


def ods_rows(tmp_path, *rows, styles="", change=str):
    write_ods_xml(path := tmp_path / "book.ods", f'<table:table table:name="A">{"".join(rows)}</table:table>', styles)
    return read(rewrite(path, change)).rows


def ods_row(*cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{"".join(cells)}</table:table-row>'


def ods_cell(kind, held, shown="", more=""):
    return f'<table:table-cell office:value-type="{kind}" {held} {more}><text:p>{shown}</text:p></table:table-cell>'


@pytest.mark.parametrize("change", [str, lambda text: text.replace("urn:o", "urn:other-o")])
def test_ods_cells(tmp_path, change):
    styles = '<number:number-style style:name="n"><number:number/><number:text>%</number:text></number:number-style>'
    styles += '<style:style style:name="c" style:family="table-cell" style:data-style-name="n"/>'
    cells = (
        ods_cell("percentage", 'office:value="1.2"'),
        ods_cell("float", 'office:value="5"', "5%", 'table:style-name="c"'),
        ods_cell("date", 'office:date-value="2027-06-30T16:30:00"'),
        ods_cell("float", 'office:value="0"', "0", 'table:formula="of:=1-1"'),
        '<table:table-cell table:formula="of:=T(1)"><text:p/></table:table-cell>',
        '<table:table-cell office:value-type="string"><office:annotation><text:p>Why?</text:p></office:annotation>'
        '<text:p>a<text:s text:c="2"/><text:span>b</text:span></text:p></table:table-cell>',
        ods_cell("time", 'office:time-value="PT12H"'),
        ods_cell("string", 'office:string-value=""', "Any language", 'calcext:value-type="error"'),
        ods_cell("float", 'office:value="0"', "Err:502", 'table:formula="of:=SQRT(-1)"'),
    )
    (row,) = ods_rows(tmp_path, ods_row(*cells), styles=styles, change=change)
    assert all(map(same, row, [Percentage(1.2), Percentage(0.05), datetime(2027, 6, 30, 16, 30), 0.0, "", "a  b"]))
    assert [fault(cell)[:17] for cell in row[6:]] == ["Cell G1 is a time", "Cell H1 holds the", "Cell I1 holds the"]


def test_ods_repeats(tmp_path):
    gap = '<table:table-cell table:number-columns-repeated="{}"/>'.format
    ones = ods_cell("float", 'office:value="1"', more='table:number-columns-repeated="2"')
    rows = ods_row(gap(9), repeats=2), ods_row(gap(2), ones, gap(16000), repeats=2), ods_row(gap(16384), repeats=10**6)
    assert ods_rows(tmp_path, *rows) == [(), (), ["", "", 1, 1], ["", "", 1, 1]]
    with pytest.raises(CaseError, match="more than 200,000 rows"):
        ods_rows(tmp_path, ods_row(ones, repeats=10**9))
    with pytest.raises(CaseError, match="20,000,000 cells"):
        ods_rows(tmp_path, ods_row(ones.replace('"2"', '"1000000000"')))


def test_limits(path, monkeypatch):
    for module in (sheet, xlsx, ods):
        monkeypatch.setattr(module, "MOST_ROWS", 10)
    long = Page([["id"], *[[1]] * 99], "Prices")
    with pytest.raises(CaseError, match="rows, which is the limit"):
        read(write_workbook(path, long))
    assert read(write_workbook(path, long, Page([HEADINGS]))).rows == [HEADINGS]


def test_a_far_cell_and_a_large_archive_are_refused(tmp_path, monkeypatch):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as book:
        book.add_worksheet().write("XFD100000", 1)
    with pytest.raises(CaseError, match="100,000 rows by 16,384 columns"):
        read(path)
    monkeypatch.setattr(workbooks, "MOST_UNPACKED", 1000)
    with pytest.raises(CaseError, match="unpacks to more"):
        read(path)


@pytest.mark.parametrize(
    "content, words",
    [
        ({"xl/workbook.bin": "", "[Content_Types].xml": ""}, "xlsb"),
        ({"content.xml": "", "META-INF/manifest.xml": '<a xmlns="m"><encryption-data/></a>'}, "password"),
        ({"book.csv": "id"}, "an archive, but no"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        (b"\xd0\xcf\x11\xe0 and no more", "cannot be read as a workbook"),
        (b"\n<html><table><tr><td>id,strike", "web page or XML"),
        ('<?xml version="1.0"?><Workbook>'.encode("utf-16"), "web page or XML"),
    ],
    ids=range(7),
)
def test_what_cannot_be_read_says_what_it_is(tmp_path, content, words):
    path = tmp_path / "book.xls"
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in content.items():
                archive.writestr(name, text)
    with pytest.raises(CaseError, match=words):
        read(path)


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#NAME?", "#NV", "#¡VALOR!", "#ЗНАЧ!", "Err:502", "#N/A N/A"])
def test_errors_in_a_csv(tmp_path, error):
    (path := tmp_path / "book.csv").write_text(f"id;strike;spot\n\n#7;{error};# note\n", "utf-8")
    first, second, third = read(path).rows[2]
    assert (first, third) == ("#7", "# note") and fault(second).startswith(f"Cell B3 holds the error {error}")


def test_no_workbook_library_is_loaded_with_the_window():
    check = "import sys, workbench.shell.window; print({'openpyxl', 'xlrd', 'xlsxwriter'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", check], capture_output=True, text=True).stdout.strip() == "set()"
