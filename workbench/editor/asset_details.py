"""All the fields of one of a basket's assets. Each edit is the case's at once, as in the form."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFrame, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from pricing.case.fields import choice
from pricing.models.registry import MARKETS
from workbench.editor.part import Part, defaults_of
from workbench.editor.rows import Row
from workbench.state.drafts import abouts_of, model_name
from workbench.state.session import Session
from workbench.widgets.basic import button, having, label_width, spaced

MODEL = choice("Model", "One volatility for every strike, or a smile.", "black_scholes", "local_volatility")


class AssetDetails(QDialog):
    """The dialog for asset `number`, counted from 1. The two signals ask for a file to fill that asset from."""

    chain_asked = Signal(int)
    market_asked = Signal(int)

    def __init__(self, parent: QWidget, session: Session, number: int) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._session, self._document, self.number = session, session.document, number
        self._count, self._place = len(self._document.draft["market"]["assets"]), f"market.assets.{number}"
        self._picker = Part(self._document, self._place, {"model": MODEL}, {})
        self._parts = {model: self._part_for(model) for model in MODEL.choices}
        self._model = MODEL.choices[0]
        self.chain = button("Fit an option chain…", lambda: self.chain_asked.emit(number), role="plain")
        self.market = button("Open a market…", lambda: self.market_asked.emit(number), role="plain")
        self._lay_out()
        for signal in (session.outdated, session.moved, session.validated, session.refused):
            signal.connect(self._show)
        self._show()

    @property
    def rows(self) -> dict[str, Row]:
        return self._picker.rows | self._parts[self._model].rows

    def _part_for(self, model: str) -> Part:
        abouts = {name: about for name, about in abouts_of({"model": model}).items() if name != "name"}
        return Part(self._document, self._place, abouts, defaults_of(MARKETS[model]))

    def _lay_out(self) -> None:
        area, body = having(QScrollArea(widgetResizable=True), objectName="form"), QFrame()
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        rows = spaced(QVBoxLayout(body), 3, (12, 10, 12, 10))
        for part in (self._picker, *self._parts.values()):
            rows.addWidget(part)
        rows.addStretch()
        area.setWidget(body)
        close, foot = QDialogButtonBox(QDialogButtonBox.StandardButton.Close), spaced(QHBoxLayout(), 6)
        close.rejected.connect(self.reject)
        for each in (self.chain, self.market, close):
            foot.addWidget(each)
        column = spaced(QVBoxLayout(self), 8, (10, 10, 10, 10))
        column.addWidget(area)
        column.addLayout(foot)
        self.resize(label_width(self) * 4 + 40, 26 * self.fontMetrics().height())

    def _show(self, *_: object) -> None:
        market = self._document.draft["market"]
        if len(market.get("assets", ())) != self._count:
            # Its number may now be another asset's.
            self.close()
            return
        asset, today = market["assets"][self.number - 1], market.get("valuation_date")
        self._model = model_name(asset)
        self.setWindowTitle(f"Asset {asset.get('name', self.number)}")
        self._picker.show_fields({"model": self._model}, today, {}, True)
        for model, part in self._parts.items():
            part.setVisible(model == self._model)
        self._parts[self._model].show_fields(asset, today, {}, True)
        for name, row in self.rows.items():
            row.blame(self._session.refusal, f"{self._place}.{name}")
