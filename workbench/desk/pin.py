"""The pinned result beside the present one: the two prices, and what changed between them."""

from typing import Any

from PySide6.QtWidgets import QHeaderView

from workbench import wording
from workbench.desk.terms import changes
from workbench.state.session import Session
from workbench.widgets.sheet import Sheet


def comparison(session: Session) -> list[tuple[str, str, str]]:
    """A label, and what it was and is, for the price, its change, and each field that differs."""
    pinned, result = session.pinned, session.result
    if pinned is None:
        return []
    rows = [("Price", wording.price_text(pinned.result), wording.price_text(result) if result else "")]
    rows.append(("Difference", "", wording.difference_text(pinned.result, result) if result else ""))
    return rows + (changes(pinned.case, session.case) if session.case else [])


class PinTable(Sheet):
    def __init__(self, session: Session) -> None:
        super().__init__("Pinned result")
        self._session = session
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setMaximumSectionSize(260)
        self.horizontalHeader().setMinimumSectionSize(90)
        self.hide()
        for signal in (session.pin_changed, session.priced, session.validated, session.refused):
            signal.connect(self._show)

    def _show(self, *_: Any) -> None:
        self.setVisible(self._session.pinned is not None)
        if rows := comparison(self._session):
            labels, before, after = zip(*rows, strict=True)
            self.fill(labels, [list(before), list(after)], ["Pinned", "Now"])
            scrolls = self.horizontalHeader().length() > self.parentWidget().width() - 60  # type: ignore[union-attr]
            self.setFixedHeight(self.height_for(2) + 10 * scrolls)
