"""The Book tab's choice of a market for all rows."""

import time
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFileDialog, QMenu, QToolButton

from pricing import CaseError
from pricing.files.books import SharedMarket, read_market
from workbench.state.document import Document
from workbench.widgets.basic import having
from workbench.widgets.dialogs import MARKET_FILES, report

# In characters, so that a long name does not widen the window.
WIDEST_NAME = 22


class MarketButton(QToolButton):
    """A menu of markets. It keeps one as it was when chosen, or opening a row as the case would change the book."""

    changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        having(self, role="menu", accessibleName="Market", toolTip="A market for all rows. A row's own cells win")
        self._document, self._folder = document, ""
        self.market: SharedMarket | None = None
        menu = QMenu(self)
        menu.addAction("From a file…", self._choose)
        menu.addAction("The open case's, as it is now", self.take_from_the_case)
        menu.addAction("Only what is in the book", lambda: self.use(None))
        self.setMenu(menu)
        self.use(None)

    def use(self, market: SharedMarket | None) -> None:
        self.market, metrics = market, self.fontMetrics()
        name = market.source if market else "in the book"
        name = metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, WIDEST_NAME * metrics.averageCharWidth())
        self.setText(f"Market: {name} ▾".replace("&", "&&"))
        self.changed.emit()

    def open(self, path: Path) -> None:
        self._folder = str(path.parent)
        try:
            self.use(read_market(path))
        except CaseError as error:
            report(self, f"{path.name} is not a market.", str(error))

    def take_from_the_case(self) -> None:
        try:
            fields = self._document.case().to_dict()["market"]
        except CaseError as error:
            report(self, "The open case is not whole, so its market cannot be used.", str(error))
        else:
            self.use(SharedMarket(fields, f"the case at {time.strftime('%H:%M')}"))

    def _choose(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Open a market", self._folder, MARKET_FILES)
        if name:
            self.open(Path(name))
