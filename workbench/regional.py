"""Numbers that leave the window for a spreadsheet, which reads them by the user's regional settings."""

from PySide6.QtCore import QLocale
from PySide6.QtGui import QGuiApplication

from pricing.case.spelling import DecimalMark
from pricing.files.sheets import Rows, as_text


def decimal_mark() -> DecimalMark:
    return "comma" if QLocale().decimalPoint() == "," else "point"


def copy_rows(rows: Rows) -> None:
    QGuiApplication.clipboard().setText(as_text(rows, "\t", decimal_mark()))
