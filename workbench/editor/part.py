"""The rows of one contract, market or method, of which the rare ones fold away."""

from collections.abc import Collection, Mapping
from datetime import date
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QComboBox, QGridLayout, QHBoxLayout, QWidget

from pricing.case.fields import About
from pricing.case.section import Section
from pricing.contracts.formulas import FORMULAS, names_for
from pricing.models.smile.formula import NAMES as LOCAL_NAMES
from workbench.editor.inputs import Names
from workbench.editor.presets import Presets
from workbench.editor.rows import Row
from workbench.state.document import Document
from workbench.widgets.basic import form_grid, label, spaced

# The form sets this by itself, so it does not count as used.
QUIET = ("tolerance",)


def defaults_of(model: type[Section]) -> dict[str, Any]:
    return {name: field.default for name, field in model.model_fields.items() if not field.is_required()}


def _names(field: str, parameters: tuple[str, ...], observables: Mapping[str, int]) -> Names:
    if field == "local_volatility":
        return Names(LOCAL_NAMES, LOCAL_NAMES)
    return Names(tuple(names_for(field, parameters))) if field in FORMULAS else Names(parameters, (), observables)


class Part(QWidget):
    """A row for each field. A `rare` one shows only once it is used, or while the part is `unfolded`."""

    def __init__(
        self,
        document: Document,
        section: str,
        abouts: dict[str, About],
        defaults: dict[str, Any],
        presets: Presets | None = None,
        rare: Collection[str] = (),
    ) -> None:
        super().__init__()
        self.grid = grid = form_grid(QGridLayout(self), self)
        grid.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.presets, self._rare, self._defaults = presets, rare, defaults
        if presets:
            grid.addWidget(label(presets.accessibleName(), "muted"), 0, 0)
            grid.addWidget(presets, 0, 1)
            presets.chosen.connect(document.take_preset)
        self.rows = {name: Row(grid, about, defaults.get(name)) for name, about in abouts.items()}
        self._shown: dict[str, Any] = {}
        for name, row in self.rows.items():
            row.input.edited.connect(partial(document.edit, f"{section}.{name}"))

    def join(self, rows: list[Row]) -> None:
        """Put some inputs side by side on the first line, with no labels."""
        line = spaced(QHBoxLayout(), 6)
        for row in rows:
            row.labelled = False
            row.label.hide()
            line.addWidget(row.input, 1)
            # Each has room in proportion to its words.
            box = row.input.findChild(QComboBox)
            assert box
            box.currentTextChanged.connect(partial(self._share_line, line, row.input))
            self._share_line(line, row.input, box.currentText())
        self.grid.addLayout(line, 0, 0, 1, 2)

    def _share_line(self, line: QHBoxLayout, widget: QWidget, text: str) -> None:
        line.setStretchFactor(widget, self.fontMetrics().horizontalAdvance(f"{text}MMM"))

    def show_fields(
        self, fields: dict[str, Any], today: Any, observables: Mapping[str, int], unfolded: bool
    ) -> list[str]:
        """Show the fields' values, and return the labels of the rows that fold."""
        if self.presets:
            self.presets.show_match(fields)
        parameters, folding, focus = tuple(fields.get("parameters", ())), [], QApplication.focusWidget()
        for name, row in self.rows.items():
            applies, value = row.input.about.when(fields), fields.get(name)
            focused = bool(focus and row.holds(focus))
            in_use = (value is not None and name not in QUIET) or bool(row.problem.text()) or focused
            folds = applies and name in self._rare and not in_use
            folding += [row.input.about.label] * folds
            state = value, applies and (unfolded or not folds), today, parameters, list(observables)
            if self._shown.get(name) != state or focused:
                self._shown[name] = state
                row.set_visible(state[1])
                row.input.today = today if isinstance(today, date) else None
                row.input.set_names(_names(name, parameters, observables))
                row.input.show_value(value)
        return folding
