"""What passes between the window and a spreadsheet, and files in a code page."""

from datetime import date

import pytest
from PySide6.QtCore import QLocale
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QFileDialog, QMessageBox

from pricing.case.fields import curve, dated_values
from pricing.files import code_pages
from workbench.editor.points import PointsTable
from workbench.examples import examples, lessons
from workbench.widgets.sheet import Sheet


@pytest.fixture
def german(qapp):
    QLocale.setDefault(QLocale(QLocale.Language.German))
    yield
    QLocale.setDefault(QLocale.c())


@pytest.fixture
def legacy(tmp_path, monkeypatch):
    monkeypatch.setattr(code_pages, "own_code_page", lambda: "cp1250")
    text = examples()["textbook-put"].read_text("utf-8").replace('name = "', 'name = "Łódź ')
    (path := tmp_path / "case.toml").write_bytes(text.encode("cp1250"))
    return path


def copied():
    return QGuiApplication.clipboard().text()


def told(driver):
    boxes = [box for box in driver.window.findChildren(QMessageBox) if box.isVisible()]
    text = " ".join(box.text() for box in boxes)
    for box in boxes:
        box.close()
    return text


def test_a_table_copies_and_exports_with_a_decimal_comma(german, qtbot, tmp_path):
    qtbot.addWidget(sheet := Sheet("Table"))
    sheet.fill(["-2.5", "+2.5"], [[1.5, "1,234.50"]], ["0.5"])
    sheet.copy()
    assert copied() == "\t-2,5\t+2,5\n0,5\t1,5\t1234,50\n"
    sheet.selectAll()
    sheet.copy()
    assert copied() == "1,5\t1234,50\n"
    sheet.fill(["Trade", "Price"], [["1.10", 1.5]])
    sheet.export_to(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "Trade;Price\n1.10;1,5\n"


def test_a_panel_copies_and_exports_with_a_decimal_comma(german, start, tmp_path, monkeypatch):
    driver = start()
    driver.finish()
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "out.csv"), ""))
    for action in driver.board.lattice.exports.actions():
        if action.text() in ("Copy the numbers", "Numbers (CSV)…"):
            action.trigger()
    assert "," in copied() and "." not in copied()
    assert (tmp_path / "out.csv").read_text() == copied().replace("\t", ";")


def test_points_are_copied_and_pasted_back(german, qtbot):
    qtbot.addWidget(table := PointsTable(curve("Rate", "", -1, 1)))
    table.show_points(points := [[1.125, 0.03125], [date(2030, 1, 4), -0.005]], None)
    table.copy()
    assert copied() == "1,1250\t3,1250%\n2030-01-04\t-0,5%\n"
    with qtbot.waitSignal(table.edited) as edit:
        table.paste()
    assert edit.args == [points]


def test_a_pasted_history_keeps_its_headings_over_their_columns(qtbot):
    qtbot.addWidget(table := PointsTable(dated_values()))
    QGuiApplication.clipboard().setText("\tOpen\tClose\r\n2026-03-12\t1\t2\r\n2026-03-13\tnull\tnull\r\n")
    with qtbot.waitSignal(table.edited) as edit:
        table.paste()
    assert edit.args == [[[date(2026, 3, 12), 2]]] and "column Close. Skipped 1 row" in table.note.text()


def test_a_code_page_is_told_on_opening_and_kept_on_saving(start, legacy, qtbot, monkeypatch):
    driver = start(str(legacy))
    qtbot.waitUntil(lambda: "was read as cp1250" in told(driver))
    driver.window.files.open(legacy)
    assert "was read as cp1250" in told(driver)
    driver.type("contract.strike", "77")
    assert driver.window.files.save() and not told(driver)
    assert "Łódź" in legacy.read_text("cp1250") and "77" in legacy.read_text("cp1250")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(legacy.with_name("new.toml")), ""))
    assert driver.window.files.save_as() and "new.toml now holds its names" in told(driver)
    assert "Łódź" in legacy.with_name("new.toml").read_text("utf-8")


def test_a_lessons_code_page_is_told(start, legacy):
    legacy.write_bytes(("# Łódź\n" + lessons()[0].read_text("utf-8")).encode("cp1250", "replace"))
    driver = start()
    driver.window.lesson.open(legacy)
    assert driver.window.lesson.lesson and "was read as cp1250" in told(driver)
