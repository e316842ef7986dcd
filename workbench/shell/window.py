"""The main window: the form on the left, the price on top, and the four panels."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QEventLoop, QSettings, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QMainWindow, QMessageBox, QSplitter, QVBoxLayout, QWidget

import pricing
from workbench.classroom.lesson import LessonBar
from workbench.desk.pin import PinTable
from workbench.editor.form import Form
from workbench.editor.player import Player
from workbench.log import record
from workbench.market.sources import Sources, holds_only_a_market
from workbench.shell.files import Files, window_title
from workbench.shell.focus import pass_focus
from workbench.shell.headline import Headline
from workbench.shell.menus import Menus
from workbench.shell.presentation import Presentation
from workbench.shell.recovery import Recovery
from workbench.shell.status import Status
from workbench.shell.views import Views
from workbench.state.document import Document
from workbench.state.session import Session
from workbench.widgets.basic import spaced
from workbench.widgets.dialogs import report
from workbench.widgets.theme import THEMES, apply_theme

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
        self.recovery = Recovery(self.document, Path(settings.fileName()).parent / "unsaved", self)
        self.form, self.headline = Form(self.document, self.session), Headline(self.session)
        self.sources, self.status = Sources(self.session, self), Status(self.session)
        self.views = Views(self.session, self.files.open_case, settings, self.sources)
        self.board, self.pin_table = self.views.board, PinTable(self.session)
        self.lesson = LessonBar(self.session, self.views, self.files.may_discard)
        self.presentation, self.menus = Presentation(self), Menus(self)
        self.splitter = QSplitter(childrenCollapsible=False, handleWidth=GAP)
        self._lay_out()
        self.player = Player(self.session, self.splitter)
        self.player.saved.connect(lambda path: self.status.message.say(f"Saved {path}."))
        self.setAcceptDrops(True)
        self.views.currentChanged.connect(lambda: self.headline.setVisible(self.views.shows_the_case))
        self.form.events_asked.connect(lambda: self.views.show_view("events"))
        self.form.details_opened.connect(self.sources.serve)
        self.sources.fitted.connect(lambda: self.views.show_view("market"))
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
        return self._started and not (self.session.jobs.running or self.session.moving or self.views.behind)

    def show_first(self) -> None:
        """Show the window, maximised on a small screen, where only that is sure to fit with its frame."""
        if self._remembered or self.size() == FIRST_SIZE:
            self.show()
        else:
            self.showMaximized()

    def set_theme(self, name: str) -> None:
        apply_theme(THEMES[name])
        self.views.set_theme(THEMES[name])
        self.menus.themes[name].setChecked(True)
        self._settings.setValue("theme", name)

    def show_fault(self, error: BaseException) -> None:
        """Report an error that nothing caught. One box stands for all that come while it is open."""
        message = record(error, "working the window")
        if not any(box.isVisible() for box in self.findChildren(QMessageBox)):
            report(self, "That did not work.", message)

    def save_report(self, path: Path) -> None:
        """Write the page once the panels have finished. It is always in the light theme."""
        from workbench.desk.report import write_report

        theme = self.board.lattice.theme
        self._wait_for_the_panels()
        try:
            if theme.name != "light":
                self.views.set_theme(THEMES["light"])
                self._wait_for_the_panels()
            if self.session.result is None:
                raise self.session.refusal or pricing.CaseError("There is no price yet. Run the case first.")
            write_report(path, self.session, self.board.panels)
        finally:
            self.views.set_theme(theme)

    def _wait_for_the_panels(self) -> None:
        loop, timer, jobs = QEventLoop(), QTimer(interval=30), self.session.jobs
        others = {"book", "what-if", "sensitivity", "solve", "market", "smile-risk"}

        def check() -> None:
            if (
                self._started
                and not self.session.moving
                and set(jobs.running) <= others
                and not any(each.behind for each in self.board.panels)
            ):
                loop.quit()

        timer.timeout.connect(check)
        timer.start()
        loop.exec()

    def open_file(self, path: Path) -> None:
        """Open a case, a market, a file of quotes or a book, whichever the file holds."""
        if path.suffix.lower() == ".toml":
            (self.sources.open_market if holds_only_a_market(path) else self.files.open)(path)
        else:
            self.sources.fit_or(path, self._open_book)

    def _open_book(self, path: Path) -> None:
        self.views.show_view("book")
        self.views.book.open(path)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted([each.isLocalFile() for each in event.mimeData().urls()] == [True])

    def dropEvent(self, event: QDropEvent) -> None:
        event.accept()
        # Opening may ask a question, which the program that the file came from must not wait for.
        QTimer.singleShot(0, self, partial(self.open_file, Path(event.mimeData().urls()[0].toLocalFile())))

    def focusNextPrevChild(self, forward: bool) -> bool:
        return pass_focus(self, forward)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self._started:
            QTimer.singleShot(0, self, self._start)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_discard():
            event.ignore()
            return
        self.player.stop()
        self.recovery.end()
        self.presentation.set_active(False)
        self._settings.setValue("geometry", self.saveGeometry())
        self._settings.setValue("splitter", self.splitter.saveState())
        self._settings.setValue("panels", self.board.arrangement())
        self.session.jobs.cancel_all()
        # A kernel being compiled cannot be interrupted, so leave the screen before waiting for it.
        for panel in self.board.panels:
            panel.hide()
        self.hide()
        self.session.shut_down()
        event.accept()
        self.closed.emit()

    def _start(self) -> None:
        if not self._started:
            self._started = True
            if not self.splitter.restoreState(self._saved("splitter")):
                self.splitter.setSizes([self.form.minimumWidth(), self.splitter.width() - self.form.minimumWidth()])
            self.board.arrange(self._saved("panels"))
            self.session.run()
            self.recovery.offer()

    def _lay_out(self) -> None:
        self.headline.add_controls(self.menus.run_controls())
        results, frame = QWidget(), QWidget()
        column = spaced(QVBoxLayout(results), GAP)
        if self.menuBar().isNativeMenuBar():
            # The system's own menu bar, as on macOS, shows no corner widget.
            column.addWidget(self.views.tabs, 0, Qt.AlignmentFlag.AlignRight)
        else:
            self.menuBar().setCornerWidget(self.views.tabs)
        column.addWidget(self.lesson)
        column.addWidget(self.headline)
        column.addWidget(self.pin_table)
        column.addWidget(self.sources.notice)
        column.addWidget(self.views, 1)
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
