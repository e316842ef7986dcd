"""Fitting the open case's Hull-White market to caps and swaptions, and showing how well it fits."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QHeaderView, QPlainTextEdit, QVBoxLayout, QWidget

from pricing import CaseError
from pricing.case.fields import choice
from workbench.market.dialogs import Question
from workbench.market.notice import Notice
from workbench.state.drafts import in_effect
from workbench.state.jobs import Job
from workbench.state.session import Session
from workbench.widgets.basic import button, having, label, spaced
from workbench.widgets.dialogs import report
from workbench.widgets.sheet import Sheet

if TYPE_CHECKING:
    from pricing.quotes.rate_options import RateFit

HEADINGS = "Row", "Quote", "Strike (%)", "Quoted (bp)", "Model (bp)", "Miss (bp)"


class Misses(QDialog):
    """The table of a fit's misses. `freed` asks for the same fit with the mean reversion free."""

    freed = Signal()

    def __init__(self, parent: QWidget, fit: "RateFit") -> None:
        super().__init__(parent)
        self.setWindowTitle(f"The fit of {fit.source}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(760, 560)
        self.sheet = Sheet("Misses")
        self.sheet.cells.written = lambda column, value: f"{value:z.{3 if column == 2 else 2}f}"
        rows = [
            [str(row), what, 100 * strike, *(1e4 * each for each in rest)] for row, what, strike, *rest in fit.quotes
        ]
        self.sheet.fill(HEADINGS, rows)
        self.sheet.resizeColumnsToContents()
        self.sheet.horizontalHeader().setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        told = "\n".join([*fit.notes, fit.remarks()]).strip()
        self.notes = having(QPlainTextEdit(told, readOnly=True), accessibleName="Notes and dropped rows")
        buttons, role = QDialogButtonBox(QDialogButtonBox.StandardButton.Close), QDialogButtonBox.ButtonRole.ActionRole
        buttons.rejected.connect(self.reject)
        self.free = button("Fit the mean reversion too", self._free)
        buttons.addButton(self.free, role)
        buttons.addButton(button("Table", menu=self.sheet.menu), role)
        self.free.setEnabled("mean_reversion" not in fit.fitted)
        # Enter must close the report, and not change the case.
        buttons.button(QDialogButtonBox.StandardButton.Close).setDefault(True)
        column = spaced(QVBoxLayout(self), 8, (12, 12, 12, 12))
        column.addWidget(label(fit.headline(), wrap=True))
        column.addWidget(self.sheet, 4)
        column.addWidget(self.notes, 1)
        column.addWidget(buttons)

    def _free(self) -> None:
        self.accept()
        self.freed.emit()


class RateFitter(QObject):
    def __init__(self, session: Session, window: QWidget, notice: Notice) -> None:
        super().__init__(window)
        self._session, self._document, self._window, self._notice = session, session.document, window, notice

    def ready(self) -> bool:
        """Whether the case has a market to fit. If not, the user is told."""
        if not (ready := self._document.draft["market"].get("model") == "hull_white"):
            report(self._window, "This case has no Hull-White market.", "Choose Hull-White as its model, then fit it.")
        return ready

    def fit(self, path: Path, **given: Any) -> None:
        if not self.ready():
            return
        market = in_effect(self._document.draft)["market"]

        def work(job: Job) -> None:
            from pricing.quotes.rate_options import fit_hull_white

            job.send(self._on_fit, path, given, market, fit_hull_white(path, market, **given))

        self._session.jobs.start("fit", work, partial(self._on_unfit, path, given), lane="desk", lasting=True)

    def _on_fit(self, path: Path, given: dict[str, Any], market: dict[str, Any], fit: "RateFit") -> None:
        # A volatility belongs to the curve and the mean reversion that it was fitted on.
        if market != in_effect(self._document.draft)["market"]:
            self.fit(path, **given)
            return
        self._document.edit_all({f"market.{name}": value for name, value in fit.fitted.items()}, alone=True)
        self._notice.say(
            f"Hull-White was fitted to {path.name}, with an RMS miss of {1e4 * fit.root_mean_square:.2f} bp."
        )
        box = Misses(self._window, fit)
        box.freed.connect(lambda: self.fit(path, **given | {"fit_reversion": True}))
        box.open()

    def _on_unfit(self, path: Path, given: dict[str, Any], error: CaseError) -> None:
        from pricing.quotes.rate_options import CONVENTIONS

        field, text = error.problems[0]
        if field != "quoted":
            report(self._window, f"{path.name} was not fitted.", text if field == "fit_reversion" else str(error))
            return
        asked = {"quoted": choice("Quoted as", "What the file's numbers measure.", *CONVENTIONS)}
        box = Question(self._window, f"Fit {path.name}", text, asked, {})
        box.answered.connect(lambda answers: self.fit(path, **given | answers))
        box.open()
