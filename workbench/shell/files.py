"""New, Open, Save and recent files, with the questions that keep work from being lost."""

from pathlib import Path

from PySide6.QtCore import QObject, QSettings, QTimer
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

import pricing
from workbench.examples import examples
from workbench.state.document import Document
from workbench.state.switching import FRESH_STOCK
from workbench.widgets.dialogs import ask_save_path, report, report_code_page

FILTER = "Cases (*.toml);;All files (*)"
MOST_RECENT = 8


class Files(QObject):
    def __init__(self, document: Document, settings: QSettings, window: QWidget) -> None:
        super().__init__(window)
        self._document, self._settings, self._window = document, settings, window
        if path := document.path:
            self._remember(path)
            # The window is not on the screen yet.
            QTimer.singleShot(0, self, lambda: report_code_page(window, path))

    def recent(self) -> list[Path]:
        stored = self._settings.value("recent")
        names = [stored] if isinstance(stored, str) else stored if isinstance(stored, list) else []
        return [Path(name) for name in names if isinstance(name, str) and name]

    def new(self) -> None:
        self.open_case(pricing.load(FRESH_STOCK))

    def choose_and_open(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self._window, "Open a case", str(self._folder()), FILTER)
        if name:
            self.open(Path(name))

    def open(self, path: Path) -> None:
        # Asked first, because the answer may be to save into this very file.
        if not self.may_discard():
            return
        try:
            case = pricing.load(path)
        except pricing.CaseError as error:
            report(self._window, f"{path.name} cannot be opened.", str(error))
            return
        self._document.reset(case, path)
        self._remember(path)
        report_code_page(self._window, path)

    def open_example(self, name: str) -> None:
        self.open_case(pricing.load(examples()[name]))

    def open_case(self, case: pricing.Case) -> bool:
        if opened := self.may_discard():
            self._document.reset(case, None)
        return opened

    def save(self) -> bool:
        return self._save_to(self._document.path) if self._document.path else self.save_as()

    def save_as(self) -> bool:
        path = ask_save_path(self._window, "Save the case", self._document.path or self._folder() / "case.toml", FILTER)
        return path is not None and self._save_to(path)

    def may_discard(self) -> bool:
        if not self._document.modified:
            return True
        button = QMessageBox.StandardButton
        answer = QMessageBox.question(
            self._window,
            "Unsaved changes",
            "Save the changes to this case?",
            button.Save | button.Discard | button.Cancel,
            button.Save,
        )
        return self.save() if answer == button.Save else answer == button.Discard

    def _save_to(self, path: Path) -> bool:
        try:
            note = self._document.save(path)
        except pricing.CaseError as error:
            report(self._window, "The case was not saved.", str(error))
            return False
        self._remember(path)
        self._window.setWindowTitle(window_title(self._document))
        if note:
            report(self._window, "The case was saved in another encoding.", note)
        return True

    def _folder(self) -> Path:
        return next((path.parent for path in self.recent()), Path.cwd())

    def _remember(self, path: Path) -> None:
        paths = dict.fromkeys([path.resolve(), *self.recent()])
        self._settings.setValue("recent", [str(each) for each in paths][:MOST_RECENT])


def window_title(document: Document) -> str:
    return f"{document.title}[*] - Pricing Workbench"
