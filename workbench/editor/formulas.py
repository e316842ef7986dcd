"""Fields for a custom contract: formulas with highlighting, and their parameters with sliders."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QFontDatabase, QKeyEvent, QResizeEvent, QSyntaxHighlighter, QTextCharFormat
from PySide6.QtWidgets import QGridLayout, QLabel, QLineEdit, QMenu, QPlainTextEdit, QToolButton, QWidget

from pricing.case.fields import About, parameter
from pricing.contracts.formulas import VARIABLES
from pricing.programs.parser import CONSTANTS, FUNCTIONS, KEYWORDS, ROUNDINGS, FormulaError, check_names, tokens
from workbench.editor.inputs import Entry, Input, Names
from workbench.editor.text import read_or_keep
from workbench.widgets.basic import button, form_grid, having, label, small_font
from workbench.widgets.theme import current_theme

MOST_LINES = 6


class Colouring(QSyntaxHighlighter):
    """Colours a formula's tokens, and marks the place of its first fault."""

    def __init__(self, edit: QPlainTextEdit) -> None:
        super().__init__(edit.document())
        self._edit, self.names = edit, Names()

    @property
    def fault(self) -> int | None:
        text = self._edit.toPlainText()
        try:
            if text.strip():
                check_names(
                    text.replace("=", " ", text.lstrip().startswith("=")), [*self.names.known], self.names.observables
                )
        except FormulaError as error:
            return min(error.position, len(text.rstrip()) - 1)
        return None

    def highlightBlock(self, text: str) -> None:
        theme, fault = current_theme(), self.fault
        for token in tokens(text):
            style = QTextCharFormat()
            if token.text in (*KEYWORDS, *FUNCTIONS) or (token.kind == "name" and text[token.stop :].startswith("(")):
                style.setForeground(QColor(theme.series("call")))
            elif token.text in (*self.names.known, *self.names.observables):
                varies = token.text in (*VARIABLES, *self.names.state)
                style.setForeground(QColor(theme.series("hold" if varies else "put")))
                style.setFontWeight(600)
            elif token.kind == "number" or token.text in CONSTANTS:
                style.setForeground(QColor(theme.series("exercise")))
            if fault is not None and token.start <= fault - self.currentBlock().position() < token.stop:
                style.setForeground(QColor(theme.surface))
                style.setBackground(QColor(theme.error))
            self.setFormat(token.start, token.stop - token.start, style)


class Formula(Input):
    """The input for a formula. It takes the form's whole width, with its label above it."""

    wide = True

    def __init__(self, about: About, default: Any) -> None:
        self.text = QPlainTextEdit(placeholderText=about.blank, tabChangesFocus=True, undoRedoEnabled=False)
        super().__init__(about, default, self.text)
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPointSizeF(self.font().pointSizeF())
        self.text.setFont(font)
        self.text.document().setDocumentMargin(2)
        self.text.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.colouring, self._showing = Colouring(self.text), False
        self.text.document().contentsChange.connect(self._typed)
        self.text.document().documentLayout().documentSizeChanged.connect(self._fit)
        self._fit()

    def set_names(self, names: Names) -> None:
        if names != self.colouring.names:
            self.colouring.names = names
            self._recolour()

    def show_value(self, value: Any) -> None:
        if self.text.toPlainText().strip() != (value or ""):
            self._showing = True
            self.text.setPlainText(value or "")
            self._showing = False

    def resizeEvent(self, event: QResizeEvent) -> None:
        # The text learns its new width after this.
        QTimer.singleShot(0, self, self._fit)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.StyleChange) and hasattr(self, "colouring"):
            self._recolour()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            return False
        return super().eventFilter(watched, event)

    def _recolour(self) -> None:
        self._showing = True
        self.colouring.rehighlight()
        self._showing = False

    def _typed(self, *_: int) -> None:
        if not self._showing:
            self.edited.emit(self.text.toPlainText().strip() or None)

    def _fit(self, *_: object) -> None:
        document = self.text.document()
        # Qt wraps a block only when its size is asked for.
        for block in map(document.findBlockByNumber, range(document.blockCount())):
            document.documentLayout().blockBoundingRect(block)
        lines = min(max(int(document.size().height()), 1), MOST_LINES)
        self.text.setFixedHeight(lines * self.text.fontMetrics().lineSpacing() + 9)


def name_label(name: str) -> QLabel:
    """A label for a name of the user's, cut to fit the labels' column."""
    return label(name if len(name) < 14 else name[:12] + "…", "muted")


def remove_button(name: str, act: Callable[[], object]) -> QToolButton:
    return having(button("×", act, role=""), toolTip=f"Remove {name}", accessibleName=f"Remove {name}")


class ParameterRows(QWidget):
    edited = Signal(str, object)

    def __init__(self) -> None:
        super().__init__()
        self.grid, self.entries = form_grid(QGridLayout(self), self), dict[str, Entry]()
        self._others: list[QWidget] = []

    def show_values(self, values: dict[str, Any]) -> None:
        if list(values) != list(self.entries):
            for widget in (*self.entries.values(), *self._others):
                widget.hide()
                widget.deleteLater()
            self.entries, self._others = {name: Entry(parameter(name), None) for name in values}, []
            for row, (name, entry) in enumerate(self.entries.items()):
                entry.edited.connect(lambda value, name=name: self.edited.emit(name, "" if value is None else value))
                remove = remove_button(name, partial(self.edited.emit, name, None))
                self._others += [name_label(name), remove]
                for column, widget in enumerate((self._others[-2], entry, remove)):
                    self.grid.addWidget(widget, row, column)
        for name, entry in self.entries.items():
            entry.show_value(None if values[name] == "" else values[name])


class ParameterList(Input):
    """A line to name a new one, the names that formulas may use, and a row for each."""

    below: ParameterRows

    def __init__(self, about: About, default: Any) -> None:
        self.line = QLineEdit(placeholderText="add a name")
        super().__init__(about, default, self.line)
        self.below, self._values, self.names = ParameterRows(), dict[str, Any](), QMenu(self)
        self.names.setFont(small_font())
        for name, meaning in VARIABLES.items():
            self.names.addAction(f"{name}\t{meaning}")
        self.names.addSeparator()
        for words in (", ".join(FUNCTIONS | ROUNDINGS), "+ - * / **   < <= > >= == !=", "and, or, not, a if c else b"):
            self.names.addAction(words)
        self.row.addWidget(having(button("Names", menu=self.names), toolTip="What a formula may use"))
        self.line.returnPressed.connect(self._add)
        self.below.edited.connect(self._set)

    def show_value(self, value: Any) -> None:
        self._values = dict(value or {})
        self.below.show_values(self._values)

    def _add(self) -> None:
        """Add the parameter that was typed: a name alone, or with a value, as in K = 100."""
        name, _, text = (part.strip() for part in self.line.text().partition("="))
        if name:
            self.line.clear()
            self._set(name, read_or_keep(parameter(name).read, text) if text else self._values.get(name, 1.0))

    def _set(self, name: str, value: Any) -> None:
        self.edited.emit({each: level for each, level in (self._values | {name: value}).items() if level is not None})
