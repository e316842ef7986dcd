"""One row of a form, and the input that each kind of field gets."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QGridLayout, QWidget

from pricing import CaseError
from pricing.case.fields import About
from workbench.editor.assets import Assets
from workbench.editor.assignments import Assignments, StateList
from workbench.editor.correlation import Correlation
from workbench.editor.event_table import EventTable
from workbench.editor.events_line import EventsLine
from workbench.editor.formulas import Formula, ParameterList
from workbench.editor.inputs import Choice, Entry, Input, Tick
from workbench.editor.points import Tabled
from workbench.editor.quotes_line import QuotesLine
from workbench.widgets.basic import label

_INPUTS: dict[str, Callable[[About, Any], Input]] = {
    "choice": Choice,
    "flag": Choice,
    "curve": Tabled,
    "payments": Tabled,
    "fixings": Tabled,
    "formula": Formula,
    "parameters": ParameterList,
    "state": StateList,
    "assignments": Assignments,
    "table": EventTable,
    "events": EventsLine,
    "surface": QuotesLine,
    "places": QuotesLine,
    "assets": Assets,
    "correlation": Correlation,
}


def input_for(about: About, default: Any) -> Input:
    if about.kind == "flag" and default is not None:
        return Tick(about, default)
    return (Tabled if about.curved else _INPUTS.get(about.kind, Entry))(about, default)


class Row:
    """A label, an input, and room beneath for what is wrong with it."""

    labelled = True

    def __init__(self, grid: QGridLayout, about: About, default: Any, *, narrow: bool = False) -> None:
        # In a `narrow` row even a formula stands beside its label.
        self.label, self.input = label(about.label, "muted"), input_for(about, default)
        self.problem = label("", "problem", wrap=True)
        self.label.setBuddy(self.input)
        self.label.setToolTip(self.input.toolTip())
        line = grid.rowCount()
        grid.addWidget(self.label, line, 0)
        grid.addWidget(self.input, *((line + 1, 0, 1, 2) if self.input.wide and not narrow else (line, 1)))
        if self.input.below:
            grid.addWidget(self.input.below, line + 1, 0, 1, 2)
        grid.addWidget(self.problem, line + 2, 0, 1, 2)
        self.problem.hide()

    def set_visible(self, visible: bool) -> None:
        self.label.setVisible(visible and self.labelled)
        self.input.setVisible(visible)
        if self.input.below and not self.input.folds:
            self.input.below.setVisible(visible)

    def holds(self, widget: QWidget) -> bool:
        return any(each and each.isAncestorOf(widget) for each in (self.input, self.input.below))

    def blame(self, error: CaseError | None, field: str) -> None:
        self.set_problem(self.input.explain(error, field))

    def set_problem(self, text: str) -> None:
        if text == self.problem.text():
            return
        self.problem.setText(text)
        self.problem.setVisible(bool(text))
        self.input.set_faulty(bool(text))
