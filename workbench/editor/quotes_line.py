"""The form's lines for a surface and for the quotes left out of it, which are changed in the Market tab."""

from typing import Any

from pricing.case.fields import About
from workbench import wording
from workbench.editor.inputs import Input
from workbench.widgets.basic import Line, button


class QuotesLine(Input):
    """A count of quotes, with a button that clears them."""

    def __init__(self, about: About, default: Any) -> None:
        self.summary, whole = Line(), about.kind == "surface"
        self.clear = button("✕" if whole else "Put back", lambda: self.edited.emit(None), role="fold")
        super().__init__(about, default, self.clear)
        self.row.insertWidget(0, self.summary, 1)
        self.row.setStretch(1, 0)
        hint = "Remove the quotes, and write a formula instead" if whole else "Use every quote again"
        self.clear.setToolTip(hint)
        self.clear.setAccessibleName(hint)

    def show_value(self, value: Any) -> None:
        self.summary.say(wording.quotes_text(value or (), expiries=self.about.kind == "surface"))
        self.clear.setVisible(bool(value))
