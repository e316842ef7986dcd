"""The form's line for a contract's events, which leads to their editor."""

from typing import Any

from PySide6.QtCore import Signal

from pricing.case.fields import About
from workbench.editor.inputs import Input
from workbench.widgets.basic import button


class EventsLine(Input):
    opened = Signal()

    def __init__(self, about: About, default: Any) -> None:
        self.button = button("Edit the events…", lambda: self.opened.emit(), role="lead")
        super().__init__(about, default, self.button)
        self.row.addStretch()

    def show_value(self, value: Any) -> None:
        count = len(value) if isinstance(value, list) else 0
        self.button.setText(f"Edit {count} event{'s' * (count != 1)}…")
