"""A formula for each state variable: its first value, or the new one that an event gives it."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from pricing.case.fields import About, formula
from workbench.editor.formulas import Formula, name_label, remove_button
from workbench.editor.inputs import Input, Names
from workbench.editor.text import to_text
from workbench.widgets.basic import form_grid, having, label


class NamedFormulas(QWidget):
    """A formula for each name. `edited` gives a name and its text, which is None if the row was emptied."""

    edited = Signal(str, object)
    removed = Signal(str)

    def __init__(self, verb: str, blank: str, *, removable: bool) -> None:
        super().__init__()
        self.grid, self.formulas, self.names = form_grid(QGridLayout(self), self), dict[str, Formula](), Names()
        self._verb, self._about, self._removable = verb, formula("", "", blank=blank), removable

    def show_values(self, values: dict[str, Any]) -> None:
        if list(values) != list(self.formulas):
            self._lay_out(list(values))
        for name, field in self.formulas.items():
            field.set_names(self.names)
            typed = field.text.toPlainText().strip()
            # A number that is being typed, such as 1., is left as it is.
            if not (field.text.hasFocus() and _same_number(typed, values[name])):
                field.show_value(to_text(None, values[name]))

    def _lay_out(self, names: list[str]) -> None:
        while (item := self.grid.takeAt(0)) and (widget := item.widget()):
            widget.hide()
            widget.deleteLater()
        self.formulas = {name: Formula(replace(self._about, label=f"{name} {self._verb}"), None) for name in names}
        for row, (name, field) in enumerate(self.formulas.items()):
            field.edited.connect(partial(self.edited.emit, name))
            title = having(name_label(name), toolTip=name, indent=10)
            self.grid.addWidget(title, row, 0, Qt.AlignmentFlag.AlignVCenter)
            self.grid.addWidget(field, row, 1)
            if self._removable:
                self.grid.addWidget(remove_button(name, partial(self.removed.emit, name)), row, 2)


def _same_number(text: str, value: Any) -> bool:
    try:
        return float(text) == value
    except ValueError:
        return False


class StateList(Input):
    """A line to name a new variable, and a row for each."""

    below: NamedFormulas

    def __init__(self, about: About, default: Any) -> None:
        self.line = QLineEdit(placeholderText="add a name, as in hit = 0")
        super().__init__(about, default, self.line)
        self.below, self._values = NamedFormulas("starts at", "", removable=True), dict[str, Any]()
        self.line.returnPressed.connect(self._add)
        self.below.edited.connect(lambda name, text: self.edited.emit(self._values | {name: text or ""}))
        self.below.removed.connect(
            lambda gone: self.edited.emit({name: each for name, each in self._values.items() if name != gone})
        )

    def set_names(self, names: Names) -> None:
        self.below.names = names

    def show_value(self, value: Any) -> None:
        self._values = dict(value) if isinstance(value, dict) else {}
        self.below.show_values(self._values)

    def _add(self) -> None:
        name, _, text = (part.strip() for part in self.line.text().partition("="))
        if name:
            self.line.clear()
            self.edited.emit(self._values | {name: text or self._values.get(name, 0.0)})


class Assignments(Input):
    """A row for each state variable. One that is left empty keeps its value."""

    below: NamedFormulas

    def __init__(self, about: About, default: Any) -> None:
        self.hint = label("", "caption", wrap=True)
        super().__init__(about, default, self.hint)
        self.hint.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.below, self._values = NamedFormulas("becomes", "unchanged", removable=False), dict[str, Any]()
        self.below.edited.connect(self._set)

    def set_names(self, names: Names) -> None:
        self.below.names = names

    def show_value(self, value: Any) -> None:
        self._values = dict(value) if isinstance(value, dict) else {}
        rows = dict.fromkeys(self.below.names.state) | self._values
        self.hint.setText("" if rows else "Add a state variable in the form first.")
        self.below.show_values(rows)

    def _set(self, name: str, text: str | None) -> None:
        self.edited.emit({each: new for each, new in (self._values | {name: text}).items() if new is not None} or None)
