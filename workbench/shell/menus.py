"""The menu bar, and the run controls beside it."""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QCheckBox, QFileDialog, QHBoxLayout, QMenu, QMessageBox, QToolButton, QWidget

import pricing
from pricing.teaching.lessons import read_lesson
from workbench.editor.inputs import Entry
from workbench.examples import exhibits, lessons
from workbench.log import log_path, program_version
from workbench.shell.gallery import Gallery
from workbench.shell.manual import Manual
from workbench.shell.views import TITLES
from workbench.widgets.basic import having
from workbench.widgets.dialogs import ask_save_path, report
from workbench.widgets.theme import THEMES

if TYPE_CHECKING:
    from workbench.shell.window import Window

Key = QKeySequence.StandardKey


def _add(menu: QMenu, text: str, slot: Callable[[], object], *keys: Key | str) -> QAction:
    action = menu.addAction(text)
    bindings = [
        each
        for key in keys
        for each in ([QKeySequence(key)] if isinstance(key, str) else QKeySequence.keyBindings(key))
    ]
    action.setShortcuts(list(dict.fromkeys(bindings)))
    action.triggered.connect(lambda: slot())
    return action


class Menus:
    def __init__(self, window: "Window") -> None:
        self._window, bar = window, window.menuBar()
        self._file(bar.addMenu("&File"))
        self._edit(bar.addMenu("&Edit"))
        self._view(bar.addMenu("&View"))
        self._run(bar.addMenu("&Run"))
        self.examples = bar.addMenu("E&xamples")
        _add(self.examples, "&Gallery…", self._show_gallery, "Ctrl+G")
        self.examples.addSeparator()
        self.examples.aboutToShow.connect(self._fill_examples)
        self.lessons = bar.addMenu("&Lessons")
        self.lessons.aboutToShow.connect(self._fill_lessons)
        # An empty menu is hidden on macOS, and would never get to fill itself.
        self.lessons.addAction("…")
        help_menu = bar.addMenu("&Help")
        self.help = _add(help_menu, "&Manual", self._show_manual, Key.HelpContents)
        self.about = _add(help_menu, "&About", self._about)

    def _file(self, menu: QMenu) -> None:
        files = self._window.files
        _add(menu, "&New", files.new, Key.New)
        _add(menu, "&Open…", files.choose_and_open, Key.Open)
        self.recent = menu.addMenu("Open &recent")
        menu.aboutToShow.connect(self._fill_recent)
        menu.addSeparator()
        _add(menu, "&Save", files.save, Key.Save)
        _add(menu, "Save &as…", files.save_as, "Ctrl+Shift+S")
        menu.addSeparator()
        sources = self._window.sources
        _add(menu, "&Fit an option chain…", sources.choose_chain, "Ctrl+Shift+F")
        _add(menu, "Open a &market…", sources.choose_market)
        _add(menu, "Save the mar&ket as…", sources.choose_and_save)
        _add(menu, "Take rates from a par &curve…", sources.choose_par_curve)
        _add(menu, "Fit &Hull-White to caps or swaptions…", sources.choose_rate_options)
        menu.addSeparator()
        _add(menu, "Open a &book…", self._open_book, "Ctrl+B")
        self.report = _add(menu, "Export a &PDF report…", self._export_report, "Ctrl+E")
        menu.addSeparator()
        _add(menu, "&Quit", self._window.close, "Ctrl+Q")

    def _edit(self, menu: QMenu) -> None:
        history = self._window.document.history
        self.undo, self.redo = history.createUndoAction(menu, "&Undo"), history.createRedoAction(menu, "&Redo")
        self.undo.setShortcuts(Key.Undo)
        self.redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        menu.addActions([self.undo, self.redo])
        menu.addSeparator()
        document = self._window.document
        _add(menu, "Rewrite as &events", partial(self._rewrite, document.rewrite_as_events, "events"))
        self.rewrite = _add(menu, "Rewrite as &formulas", partial(self._rewrite, document.rewrite_as_formulas))

    def _view(self, menu: QMenu) -> None:
        window, group = self._window, QActionGroup(menu)
        self.themes = {
            name: _add(menu, f"&{name.capitalize()} theme", partial(window.set_theme, name)) for name in THEMES
        }
        for action in self.themes.values():
            action.setCheckable(True)
            group.addAction(action)
        menu.addSeparator()
        for number, (name, title) in enumerate(TITLES.items(), 1):
            _add(menu, title, partial(window.views.show_view, name), f"Alt+{number}")
        menu.addSeparator()
        for number, panel in enumerate(window.board.panels, 1):
            _add(
                menu, f"Maximise {panel.windowTitle()}", partial(window.board.toggle_maximised, panel), f"Ctrl+{number}"
            )
        _add(menu, "&Restore the four panels", window.board.reset, "Ctrl+0")
        menu.addSeparator()
        self.present = _add(
            menu, "&Present", lambda: window.presentation.set_active(not window.presentation.active), "F11"
        )
        self.present.setCheckable(True)

    def _run(self, menu: QMenu) -> None:
        session = self._window.session
        self.run = _add(menu, "&Run", session.run, "F5", "Ctrl+R")
        self.stop = _add(menu, "&Stop", session.stop, "Esc")
        self.play = _add(menu, "Play the field's sli&der", self._play, "Ctrl+Space")
        self.live = menu.addAction("&Live")
        self.live.setCheckable(True)
        self.live.setChecked(session.live)
        self.live.setShortcut(QKeySequence("Ctrl+L"))
        self.live.toggled.connect(session.set_live)
        self.pin = menu.addAction("&Pin")
        self.pin.setCheckable(True)
        self.pin.setShortcut(QKeySequence("Ctrl+P"))
        self.pin.triggered.connect(session.set_pinned)
        session.pin_changed.connect(lambda: self.pin.setChecked(session.pinned is not None))
        session.jobs.changed.connect(lambda: self.stop.setEnabled(bool(session.jobs.running) or session.moving))

    def run_controls(self) -> QWidget:
        controls = QWidget()
        layout = QHBoxLayout(controls)
        layout.setContentsMargins(0, 0, 0, 0)
        for action, role in ((self.run, "primary"), (self.stop, "plain"), (self.pin, "plain")):
            button = QToolButton(toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextOnly)
            action.setToolTip(f"{action.iconText()} ({action.shortcut().toString()})")
            button.setDefaultAction(action)
            button.setProperty("role", role)
            layout.addWidget(button)
        live = having(QCheckBox("Live"), checked=self.live.isChecked(), toolTip="Reprice on every edit (Ctrl+L)")
        live.toggled.connect(self.live.setChecked)
        self.live.toggled.connect(live.setChecked)
        layout.addWidget(live)
        return controls

    def _play(self) -> None:
        """Play or stop a slider: that of the field with the focus, or else the volatility's."""
        window, focus = self._window, self._window.focusWidget()
        volatility = window.form.rows[window.document.volatility_field].input
        entries = [
            each
            for each in window.form.findChildren(Entry)
            if not each.slider.isHidden() and each.isVisibleTo(window.form)
        ]
        focused = [each for each in entries if focus and each.isAncestorOf(focus)]
        if window.player.slider:
            window.player.stop()
        elif chosen := focused or [each for each in entries if volatility.isAncestorOf(each.line)]:
            window.player.play(chosen[0].slider)

    def _rewrite(self, rewrite: Callable[[], None], view: str = "") -> None:
        try:
            rewrite()
            if view:
                self._window.views.show_view(view)
        except pricing.CaseError as error:
            report(self._window, "This contract was left as it is.", str(error))

    def _fill_lessons(self) -> None:
        self.lessons.clear()
        for number, path in enumerate(lessons(), 1):
            try:
                title = read_lesson(path).title
            except pricing.CaseError:
                title = path.name
            _add(self.lessons, f"{number}. {title}".replace("&", "&&"), partial(self._window.lesson.open, path))
        self.lessons.addSeparator()
        _add(self.lessons, "&Open a lesson file…", self._open_lesson)

    def _open_lesson(self) -> None:
        if name := QFileDialog.getOpenFileName(self._window, "Open a lesson", "", "Lessons (*.toml)")[0]:
            self._window.lesson.open(Path(name))

    def _open_book(self) -> None:
        self._window.views.show_view("book")
        self._window.views.book.choose_and_open()

    def _export_report(self) -> None:
        window = self._window
        suggestion = (window.document.path or Path("report")).with_suffix(".pdf")
        if path := ask_save_path(window, "Export a report", suggestion, "PDF (*.pdf)"):
            try:
                window.save_report(path)
                window.status.message.say(f"Saved {path}.")
            except pricing.CaseError as error:
                report(window, "The report was not written.", str(error))

    def _fill_recent(self) -> None:
        self.recent.clear()
        for path in self._window.files.recent():
            _add(self.recent, str(path).replace("&", "&&"), partial(self._window.files.open, path))
        self.recent.setEnabled(not self.recent.isEmpty())

    def _fill_examples(self) -> None:
        self.examples.aboutToShow.disconnect(self._fill_examples)
        for group, own in groupby(exhibits(), lambda each: each.group):
            menu = self.examples.addMenu(group)
            for each in own:
                _add(menu, each.title.replace("&", "&&"), partial(self._window.files.open_example, each.name))

    @cached_property
    def gallery(self) -> Gallery:
        gallery = Gallery(self._window)
        gallery.chosen.connect(self._window.files.open_example)
        return gallery

    def _show_gallery(self) -> None:
        self.gallery.open()
        self.gallery.search.setFocus()

    @cached_property
    def manual(self) -> Manual:
        return Manual(self._window)

    def _show_manual(self) -> None:
        self.manual.show()
        self.manual.raise_()
        self.manual.activateWindow()

    def _about(self) -> None:
        text = (
            f"Pricing Workbench {program_version()}\nPath-dependent derivatives, with their errors.\n\n"
            f"Unexpected errors are logged in {log_path()}"
        )
        QMessageBox.about(self._window, "About", text)
