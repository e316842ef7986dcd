"""The boxes that any part of the window may open: a report of a fault, and the question of where to save."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from pricing.files.cases import code_page_note

MARKET_FILES = "Markets and cases (*.toml);;All files (*)"


def report(parent: QWidget, heading: str, text: str) -> None:
    box = QMessageBox(QMessageBox.Icon.Warning, heading, f"{heading}\n\n{text}", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def report_code_page(parent: QWidget, path: Path) -> None:
    """Tell of a case or a lesson whose code page was guessed."""
    if note := code_page_note(path):
        report(parent, "The file's encoding was guessed.", note)


def ask_save_path(parent: QWidget, heading: str, suggestion: Path, kinds: str) -> Path | None:
    """Ask where to save. A name typed without the suggestion's ending gets it."""
    name, _ = QFileDialog.getSaveFileName(parent, heading, str(suggestion), kinds)
    if not name or name.lower().endswith(suggestion.suffix.lower()) or Path(name).exists():
        return Path(name) if name else None
    path = Path(name + suggestion.suffix)
    if not path.exists():
        return path
    # The dialog asked about overwriting the name as typed, not this one.
    answer = QMessageBox.question(parent, heading, "A file of that name exists. Replace it?")
    return path if answer == QMessageBox.StandardButton.Yes else None
