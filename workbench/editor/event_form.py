"""The fields of one event."""

from datetime import date
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QGridLayout, QScrollArea, QVBoxLayout

from pricing import CaseError
from pricing.case.event_fields import EVENT_FIELDS
from workbench.editor.event_table import EventTable
from workbench.editor.inputs import Names
from workbench.editor.rows import Row
from workbench.widgets.basic import form_grid, label, label_width, spaced

# In the order in which a person thinks of an event.
GROUPS = {
    "": ("name",),
    "DATES": ("on", "from", "until", "repeats", "table"),
    "CONDITION": ("when", "choice"),
    "EFFECT": ("pay", "delay", "paid_on", "riskless", "set", "end"),
}


def applies(name: str, terms: dict[str, Any], risky: bool) -> bool:
    """Whether a field is worth offering. One that is given always shows."""
    continuous, pays = terms.get("on") == "continuous", "pay" in terms
    offered = {
        "repeats": continuous,
        "table": not continuous,
        "delay": pays,
        "paid_on": pays,
        "riskless": pays and risky,
    }
    return name in terms or offered.get(name, True)


class EventForm(QScrollArea):
    """The rows of the chosen event. `edited` gives the fields that changed, with None for one that was emptied."""

    edited = Signal(object)

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setObjectName("form")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        body, self.heading, self.rows = QFrame(), label("", "strong"), dict[str, Row]()
        column, grid = spaced(QVBoxLayout(body), 3, (12, 8, 12, 8)), form_grid(QGridLayout(), self)
        for heading, names in GROUPS.items():
            if heading:
                grid.addWidget(label(heading, "heading"), grid.rowCount(), 0, 1, 2)
            for name in names:
                about = EVENT_FIELDS[name]
                self.rows[name] = row = Row(grid, about, False if about.kind == "flag" else None, narrow=True)
                row.input.edited.connect(partial(self._edit, name))
        table = self.rows["table"].input
        assert isinstance(table, EventTable)
        self.table = table
        table.pasted.connect(self.edited)
        column.addWidget(self.heading)
        column.addLayout(grid)
        column.addStretch()
        self.setWidget(body)
        self.setMinimumWidth(label_width(self) * 4)

    def show_event(self, number: int, terms: dict[str, Any], names: Names, today: date | None, risky: bool) -> None:
        self.heading.setText(f"Event {number}")
        for name, row in self.rows.items():
            row.set_visible(applies(name, terms, risky))
            row.input.today = today
            row.input.set_names(names)
            row.input.show_value(terms.get(name))

    def blame(self, number: int, error: CaseError | None) -> None:
        for name, row in self.rows.items():
            row.blame(error, f"contract.events.{number}.{name}")

    def _edit(self, name: str, value: Any) -> None:
        self.edited.emit({name: None if value is False else value})
