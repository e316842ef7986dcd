"""The Market tab. It computes only while it is shown."""

import math
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QFrame, QHBoxLayout, QStackedWidget, QVBoxLayout, QWidget

from pricing import CaseError
from pricing.models.smile.market import LocalVolatility
from pricing.risk.smile import SmileRisk, smile_risk
from pricing.studies.smile import Smile, smile_of
from workbench import wording
from workbench.market.dialogs import Account
from workbench.market.outlook import OutlookPanel
from workbench.market.panel import expiry_text
from workbench.market.quotes import ExpiryPanel, MissesPanel
from workbench.market.sources import Sources
from workbench.market.surfaces import SurfacesPanel
from workbench.market.vega import VegaPanel
from workbench.panels.turns import Turns
from workbench.state.drafts import model_name
from workbench.state.jobs import Job
from workbench.state.session import Session
from workbench.widgets.basic import Line, button, having, label, spaced

FLAT = "This market has one volatility for every strike."
OF_RATES = "This market is one of rates, and has no smile."
NO_PRICE = "What the smile is worth shows here once there is a price."
INVITATION = (
    "Drop an option chain on the window to price on its smile: a download from Cboe or Yahoo, a table with one option "
    "a row, or a matrix of implied volatilities."
)
OF_ASSETS = (
    "Each asset has its own volatility or smile. To give one a smile, select it in the form and press Details. "
    "This tab draws the smile of one stock: a chain or a formula from here takes the basket's place."
)
# A market, and the life of the contract where that sets the expiries.
Subject = tuple[LocalVolatility, float]


class MarketView(QStackedWidget):
    def __init__(self, session: Session, turns: Turns, sources: Sources) -> None:
        super().__init__()
        self._session, self._sources = session, sources
        self.curve, self.surfaces = ExpiryPanel(session, turns), SurfacesPanel(session, turns)
        self.misses, self.outlook = MissesPanel(session, turns), OutlookPanel(session, turns)
        self.vega = VegaPanel(session, turns)
        self._of_the_smile = (self.curve, self.surfaces, self.misses, self.outlook)
        self.panels = (*self._of_the_smile, self.vega)
        self.expiries = having(QComboBox(maxVisibleItems=30), accessibleName="Expiry", toolTip="Expiry")
        self.expiries.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.summary, self.worth, self.lack = Line("muted"), Line("strong"), label("", "title")
        self.advice = label(INVITATION, "muted", wrap=True)
        self.account = button("", self.show_account)
        self.invitation, self.board = self._invitation(), self._board()
        self.addWidget(self.invitation)
        self.addWidget(self.board)
        self.smile: Smile | None = None
        self.risk: SmileRisk | None = None
        self._drawn: Subject | None = None
        # The expiry that the user chose. Until then it is the nearest to the contract's maturity.
        self._time: float | None = None
        self.expiries.activated.connect(lambda: self.choose(self.expiries.currentData()))
        for panel in self._of_the_smile:
            panel.toggled.connect(self.toggle)
            panel.chosen.connect(self.choose)
        for signal in (session.outdated, session.moved):
            signal.connect(self._outdate)
        session.validated.connect(self._start)
        session.priced.connect(self._start)
        session.priced.connect(self._start_risk)
        session.refused.connect(lambda _: self.worth.say(NO_PRICE))
        sources.fitted.connect(self._on_fitted)
        self.worth.say(NO_PRICE)
        self._outdate()

    def choose(self, time: float) -> None:
        """Show the expiry nearest to a time."""
        self._time = max(time, 1e-6)
        if self.curve.current:
            self._show()

    def toggle(self, time: float, strike: float) -> None:
        """Leave a quote out of the fit, or put it back."""
        document = self._session.document
        places = document.draft["market"].get("left_out", [])
        others = [
            each for each in places if abs(each[0] - time) > 1e-6 or not math.isclose(each[1], strike, rel_tol=1e-7)
        ]
        places = others if len(others) < len(places) else [*places, [time, strike]]
        document.edit_all({"market.left_out": places or None}, alone=True)

    def show_account(self) -> None:
        if last := self._sources.last_fit:
            Account(self, last.name, last.fit).show()

    def showEvent(self, event: QShowEvent) -> None:
        self._start()
        self._start_risk()

    def _invitation(self) -> QWidget:
        card, row = having(QFrame(), objectName="card"), spaced(QHBoxLayout(), 8)
        column, text = spaced(QVBoxLayout(card), 12, (24, 24, 24, 24)), self.advice
        text.setFixedSize(text.fontMetrics().averageCharWidth() * 72, 5 * text.fontMetrics().lineSpacing())
        text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        row.addStretch()
        row.addWidget(button("Fit an option chain…", self._sources.choose_chain, role="primary"))
        row.addWidget(button("Open a market…", self._sources.choose_market, role="plain"))
        row.addWidget(button("Write a formula", self._sources.start_a_formula, role="plain"))
        row.addStretch()
        column.addStretch()
        column.addWidget(self.lack, 0, Qt.AlignmentFlag.AlignHCenter)
        column.addWidget(text, 0, Qt.AlignmentFlag.AlignHCenter)
        column.addLayout(row)
        column.addStretch()
        return card

    def _board(self) -> QWidget:
        board, card = QWidget(), having(QFrame(), objectName="card")
        lines, second = spaced(QVBoxLayout(card), 0, (10, 4, 6, 3)), spaced(QHBoxLayout(), 8)
        second.addWidget(self.summary, 1)
        second.addWidget(self.account)
        lines.addWidget(self.worth)
        lines.addLayout(second)
        self.curve.controls.addWidget(self.expiries)
        column = spaced(QVBoxLayout(board), 6)
        column.addWidget(card)
        for panels, height in ((self.panels[:2], 4), (self.panels[2:], 3)):
            row = spaced(QHBoxLayout(), 6)
            for panel in panels:
                # Three side by side must not make the window wider than the other tabs do.
                panel.widget().setMinimumSize(200, 130)
                row.addWidget(panel, 1)
            column.addLayout(row, height)
        return board

    def _outdate(self) -> None:
        document, self.risk = self._session.document, None
        self.worth.setEnabled(False)
        assets = document.draft["market"].get("assets")
        self.lack.setText(_of_a_basket(assets) if assets else FLAT if "S" in document.observables else OF_RATES)
        self.advice.setText(OF_ASSETS if assets else INVITATION)
        smiling = document.draft["market"].get("model") == "local_volatility"
        self.setCurrentWidget(self.board if smiling else self.invitation)
        self._offer_account()

    def _on_fitted(self) -> None:
        self._time = None
        self._offer_account()

    def _offer_account(self) -> None:
        last = self._sources.last_fit
        dropped, marked, notes = map(len, (last.fit.dropped, last.fit.marked, last.fit.notes) if last else [()] * 3)
        parts = [f"{dropped:,} dropped"] * bool(dropped) + [f"{marked:,} with arbitrage"] * bool(marked)
        parts += [wording.counted(notes, "note")] * bool(notes)
        self.account.setText(", ".join(parts) + "…")
        self.account.setVisible(bool(parts))

    def _subject(self) -> Subject | None:
        case = self._session.case
        if case is None or not isinstance(case.market, LocalVolatility):
            return None
        return case.market, 0.0 if case.market.surface else case.contract.life

    def _start(self, *_: Any) -> None:
        """Compute the smile. Under a slider, the one under way is finished before the newest is begun."""
        session, subject = self._session, self._subject()
        if subject is None or not self.isVisible() or (session.moving and "market" in session.jobs.running):
            return
        if subject == self._drawn:
            self._show()
            return

        def work(job: Job) -> None:
            job.send(self._on_smile, subject, smile_of(*subject, job))

        def failed(error: CaseError) -> None:
            self.summary.say("")
            session.study_failed.emit("market", str(error))

        session.jobs.start("market", work, failed, lane="desk")

    def _on_smile(self, subject: Subject, smile: Smile) -> None:
        self._session.jobs.cancel("market")
        self._drawn, self.smile = subject, smile
        self._show()
        if subject != self._subject():
            self._start()

    def _show(self) -> None:
        smile, case = self.smile, self._session.case
        if smile is None or case is None:
            return
        times = [each.time for each in smile.expiries]
        index = int(np.abs(np.subtract(times, self._time or case.contract.life)).argmin())
        names = [expiry_text(time, case.market.dating if smile.quotes.times.size else None) for time in times]
        box, items = self.expiries, list(zip(names, times, strict=True))
        if [(box.itemText(row), box.itemData(row)) for row in range(box.count())] != items:
            box.clear()
            for name, time in items:
                box.addItem(name, time)
        box.setCurrentIndex(index)
        self.summary.say(_summary(smile))
        for panel in self._of_the_smile:
            panel.show_smile(smile, smile.expiries[index])

    def _start_risk(self, *_: Any) -> None:
        session, case = self._session, self._session.case
        if case and session.result and self._subject() and self.isVisible() and self.risk is None:
            self.worth.say("Finding what the smile is worth…")

            def failed(error: CaseError) -> None:
                self.worth.say("What the smile is worth is not known.")
                session.study_failed.emit("smile-risk", str(error))

            session.jobs.start(
                "smile-risk", lambda job: job.send(self._on_risk, smile_risk(case, job)), failed, lane="desk"
            )

    def _on_risk(self, risk: SmileRisk) -> None:
        self.risk, figure = risk, wording.figure
        # The two prices are good to about four digits, and so their difference to as many decimals.
        decimals = len(figure(max(abs(risk.flat_price), abs(risk.worth)) or 1.0, 4).partition(".")[2])
        self.vega.show_vegas(risk.vegas)
        self.worth.setEnabled(True)
        self.worth.say(
            f"The smile is worth {round(risk.worth, decimals) + 0.0:+,.{decimals}f}, against "
            f"{risk.flat_price:,.{decimals}f} at a "
            f"flat {risk.at_the_money:.2%}. Delta is {figure(risk.delta_strikes_held, 2)} with strikes held, and "
            f"{figure(risk.delta_moneyness_held, 2)} with moneyness held."
        )


def _of_a_basket(assets: list[dict[str, Any]]) -> str:
    smiles = sum(model_name(each) == "local_volatility" for each in assets)
    which = "none has a smile" if not smiles else "1 has a smile" if smiles == 1 else f"{smiles} have smiles"
    return f"This market is a basket of {wording.counted(len(assets), 'asset')}, of which {which}."


def _summary(smile: Smile) -> str:
    quotes = smile.quotes
    if not quotes.times.size:
        return "The implied volatilities that the formula gives. Drop an option chain on the window to fit one instead."
    used, far = int(quotes.used.sum()), int(quotes.unreached.sum())
    reach = "lies within the bid and ask of" if quotes.spreads.any() else "reaches"
    out = f" {quotes.used.size - used:,} left out." * (used < quotes.used.size)
    return f"The fit, which holds no arbitrage, {reach} {used - far:,} of {wording.counted(used, 'quote')}.{out}"
