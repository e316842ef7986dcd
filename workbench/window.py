"""The main window: the form on the left, the price on top, and the four panels."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QGuiApplication, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QMainWindow, QSplitter, QVBoxLayout, QWidget

import pricing
from workbench.document import Document
from workbench.editor.form import Form
from workbench.files import Files, window_title
from workbench.headline import Headline
from workbench.menus import Menus
from workbench.panels.board import Board
from workbench.session import Session
from workbench.status import Status
from workbench.theme import THEMES, apply_theme
from workbench.widgets import spaced

GAP = 6
FIRST_SIZE = QSize(1760, 1000)


class Window(QMainWindow):
    closed = Signal()

    def __init__(self, case: pricing.Case, path: Path | None, settings: QSettings) -> None:
        super().__init__()
        self._settings, self._started = settings, False
        self.document = Document(case, path, self)
        self.session = Session(self.document, self)
        self.files = Files(self.document, settings, self)
        self.form, self.headline = Form(self.document, self.session), Headline(self.session)
        self.board, self.status = Board(self.session), Status(self.session)
        self.menus = Menus(self)
        self.splitter = QSplitter(childrenCollapsible=False, handleWidth=GAP)
        self._lay_out()
        self.document.changed.connect(self._retitle)
        self.document.history.cleanChanged.connect(self._retitle)
        self._retitle()
        dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        saved = str(settings.value("theme"))
        self.set_theme(saved if saved in THEMES else "dark" if dark else "light")
        self.resize(self.screen().availableSize().boundedTo(FIRST_SIZE))
        self._remembered = self.restoreGeometry(self._saved("geometry"))

    @property
    def finished(self) -> bool:
        """Whether all that was asked for has been computed and drawn."""
        return self._started and not self.session.jobs.running and not any(each.behind for each in self.board.panels)

    def show_first(self) -> None:
        """On a small screen only a maximised window is sure to fit with its frame."""
        if self._remembered or self.size() == FIRST_SIZE:
            self.show()
        else:
            self.showMaximized()

    def set_theme(self, name: str) -> None:
        apply_theme(THEMES[name])
        for panel in self.board.panels:
            panel.set_theme(THEMES[name])
        self.menus.themes[name].setChecked(True)
        self._settings.setValue("theme", name)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self._started:
            QTimer.singleShot(0, self, self._start)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_discard():
            event.ignore()
            return
        self._settings.setValue("geometry", self.saveGeometry())
        self._settings.setValue("splitter", self.splitter.saveState())
        self._settings.setValue("panels", self.board.arrangement())
        self.session.jobs.cancel_all()
        # A kernel being compiled cannot be interrupted, so leave the screen before waiting for it.
        for panel in self.board.panels:
            panel.hide()
        self.hide()
        self.session.jobs.shut_down()
        event.accept()
        self.closed.emit()

    def _start(self) -> None:
        if not self._started:
            self._started = True
            if not self.splitter.restoreState(self._saved("splitter")):
                self.splitter.setSizes([self.form.minimumWidth(), self.splitter.width() - self.form.minimumWidth()])
            self.board.arrange(self._saved("panels"))
            self.session.run()

    def _lay_out(self) -> None:
        self.headline.add_controls(self.menus.run_controls())
        results, frame = QWidget(), QWidget()
        column = spaced(QVBoxLayout(results), GAP)
        column.addWidget(self.headline)
        column.addWidget(self.board, 1)
        self.splitter.addWidget(self.form)
        self.splitter.addWidget(results)
        self.splitter.setStretchFactor(1, 1)
        row = QHBoxLayout(frame)
        row.setContentsMargins(GAP, 2, GAP, 0)
        row.addWidget(self.splitter)
        self.setCentralWidget(frame)
        self.setStatusBar(self.status)

    def _saved(self, name: str) -> QByteArray:
        value = self._settings.value(name)
        return value if isinstance(value, QByteArray) else QByteArray()

    def _retitle(self) -> None:
        self.setWindowTitle(window_title(self.document))
        self.setWindowModified(self.document.modified)
