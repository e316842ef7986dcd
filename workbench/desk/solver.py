"""The row that finds an input from a price."""

from functools import partial

from PySide6.QtWidgets import QFrame, QHBoxLayout, QToolButton

from pricing import Case
from pricing.contracts.scripted import Scripted
from pricing.risk.implied import Solutions, shown, solutions, solvable
from pricing.risk.inputs import Input, holding_the_past
from workbench.desk.ranges import InputBox, NumberEdit
from workbench.state.session import Session
from workbench.widgets.basic import Line, button, label, restyle, spaced


class Solver(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setObjectName("card")
        self._session, self.offers = session, list[QToolButton]()
        self.box, self.price, self.answer = InputBox("Input to solve for"), NumberEdit("Price to reach", 10), Line()
        self.start = button("Solve", self.solve)
        self._row = spaced(QHBoxLayout(self), 6, (10, 4, 6, 4))
        for each in (label("Solve for", "strong"), self.box, label("at a price of", "muted"), self.price, self.start):
            self._row.addWidget(each)
        self._row.addWidget(self.answer, 1)
        self.price.returnPressed.connect(self.solve)
        session.validated.connect(self._offer)
        for signal in (session.outdated, session.moved):
            signal.connect(lambda: self._say(""))
        session.stopped.connect(lambda: self._say("") if self.answer.text() == "Solving…" else None)
        if session.case:
            self._offer(session.case)

    def solve(self) -> None:
        case = self._session.case
        try:
            if case is None:
                raise ValueError("Mend the case first.")
            chosen, price = self.box.chosen, self.price.number()
        except ValueError as error:
            self._say(str(error) if self.price.text() or case is None else "Give the price to reach.", "refused")
            return
        self._say("Solving…")
        self._session.jobs.start(
            "solve",
            lambda job: job.send(self._show, case, chosen, solutions(case, chosen, price, job)),
            lambda error: self._say(str(error), "refused"),
            lane="desk",
        )

    def _offer(self, case: Case) -> None:
        for_par = ["contract.coupon_rate"] * isinstance(case.contract, Scripted)
        self.box.offer(
            solvable(case), *for_par, "contract.fixed_rate", "contract.spread", f"market.{case.market.volatility_field}"
        )

    def _say(self, text: str, state: str = "") -> None:
        restyle(self.answer, "state", state)
        self.answer.say(text)
        while self.offers:
            self.offers.pop().deleteLater()

    def _show(self, case: Case, chosen: Input, found: Solutions) -> None:
        self._say(found.verdict, "" if len(found.values) == 1 and not found.ranges else "warning")
        for value in found.values[:3]:
            edits = holding_the_past(case, chosen.edit(float(f"{value:.8g}")))
            self.offers.append(button(f"Use {shown(chosen, value)}", partial(self._session.document.edit_all, edits)))
            self._row.addWidget(self.offers[-1])
