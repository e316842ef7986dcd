"""The question of what a file of quotes lacks, and the account of what its fit left out."""

from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QPlainTextEdit, QVBoxLayout, QWidget

from pricing.case.fields import About
from workbench.editor.inputs import Entry
from workbench.editor.rows import Row
from workbench.widgets.basic import button, having, label, spaced
from workbench.widgets.sheet import Sheet

if TYPE_CHECKING:
    from pricing.quotes import Fit

Button = QDialogButtonBox.StandardButton


class Question(QDialog):
    """A dialog that asks for some fields. `answered` gives those that were filled, once all can be read."""

    answered = Signal(object)

    def __init__(
        self, parent: QWidget, heading: str, text: str, needed: dict[str, About], optional: dict[str, About]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(heading)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(420)
        column, grid = spaced(QVBoxLayout(self), 10, (16, 14, 16, 14)), spaced(QGridLayout(), 6)
        grid.setColumnStretch(1, 1)
        self.rows = {name: Row(grid, about, None) for name, about in (needed | optional).items()}
        self._needed, self._given = needed, dict[str, Any]()
        buttons = QDialogButtonBox(Button.Ok | Button.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        column.addWidget(label(text, wrap=True))
        column.addLayout(grid)
        column.addWidget(buttons)
        for name, row in self.rows.items():
            row.input.edited.connect(lambda value, name=name: self._take(name, value))
            self._take(name, None)

    def accept(self) -> None:
        answers = {}
        asked = {name: row for name, row in self.rows.items() if name in self._needed or self._given[name] is not None}
        for name, row in asked.items():
            try:
                if self._given[name] is None:
                    raise ValueError("Give a value.")
                answers[name] = row.input.about.read(self._given[name])
            except ValueError as error:
                row.set_problem(str(error))
        if len(answers) == len(asked):
            super().accept()
            self.answered.emit(answers)

    def _take(self, name: str, value: Any) -> None:
        row, self._given[name] = self.rows[name], value
        row.input.show_value(value)
        row.set_problem("")
        if isinstance(row.input, Entry):
            row.input.show_slider(False)


class Account(QDialog):
    def __init__(self, parent: QWidget, name: str, fit: "Fit") -> None:
        super().__init__(parent)
        self.setWindowTitle(f"The fit of {name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(780, 520)
        self.notes = having(QPlainTextEdit("\n\n".join(fit.notes), readOnly=True), accessibleName="Notes")
        self.sheet = Sheet("Dropped rows")
        listed = (("Dropped", fit.dropped), ("Kept", fit.marked))
        rows = [[str(row), what, fate, why] for fate, remarks in listed for row, what, why in remarks]
        self.sheet.fill(("Row", "Quote", "Fate", "Why"), rows)
        self.sheet.resizeColumnsToContents()
        self.sheet.horizontalHeader().setStretchLastSection(True)
        buttons, column = QDialogButtonBox(Button.Close), spaced(QVBoxLayout(self), 8, (12, 12, 12, 12))
        buttons.rejected.connect(self.reject)
        if fit.notes:
            column.addWidget(self.notes, 1)
        if rows:
            column.addWidget(self.sheet, 2)
            buttons.addButton(button("Table", menu=self.sheet.menu), QDialogButtonBox.ButtonRole.ActionRole)
        column.addWidget(buttons)
