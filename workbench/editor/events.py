"""The Events view, which shows any contract as a list of events and edits those of a custom one."""

import copy
from functools import partial
from typing import Any

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QMenu, QVBoxLayout, QWidget

from pricing import CaseError
from pricing.case.calendar import Calendar
from pricing.case.event_fields import MOST_EVENTS
from pricing.contracts.templates import NEW_EVENTS
from pricing.contracts.written_events import event_names
from pricing.solving import task_of
from pricing.studies.events import Lane, lanes, written_as_events
from workbench import wording
from workbench.editor.event_cards import Cards
from workbench.editor.event_form import EventForm
from workbench.editor.inputs import Names, problems_within
from workbench.editor.sample import SamplePath
from workbench.state.session import Session
from workbench.widgets.basic import Line, button, having, spaced

ORDER = "Events of one date happen in this order."
BUILT_IN = "These are the contract's own terms, written as events."


class EventsView(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._document, self.index = session, session.document, 0
        # The contract that is listed, which for a built-in one is not the draft's, and its events' dates.
        self._contract, self._lanes = dict[str, Any](), dict[int, Lane]()
        self._calendar: Calendar | None = None
        self.cards, self.form, self.hint = Cards(), EventForm(), Line("muted")
        self.sample = SamplePath(session.jobs, "events' sample", wide=True)
        kinds = QMenu(self)
        for text, terms in NEW_EVENTS.items():
            kinds.addAction(text, partial(self.add, terms))
        self.buttons = {
            "add": button("Add", menu=kinds, role="lead"),
            "duplicate": button("Duplicate", lambda: self.add(self.events[self.index])),
            "remove": button("Remove", self.remove),
            "earlier": having(button("↑", partial(self.move_by, -1)), toolTip="Move up (Alt+Up)"),
            "later": having(button("↓", partial(self.move_by, 1)), toolTip="Move down (Alt+Down)"),
        }
        self.adopt = button("Edit as events", self._document.rewrite_as_events, role="lead")
        self._lay_out()
        self.cards.chosen.connect(self.choose)
        self.cards.moved.connect(self.move_by)
        self.form.edited.connect(self._edit)
        session.validated.connect(self._refresh)
        session.refused.connect(self._refresh)

    @property
    def events(self) -> list[dict[str, Any]]:
        return self._contract.get("events", [])

    @property
    def editable(self) -> bool:
        contract = self._document.draft["contract"]
        return contract["type"] == "custom" and "events" in contract

    def choose(self, index: int) -> None:
        self.index = min(max(index, 0), max(len(self.events) - 1, 0))
        self._show()

    def add(self, terms: dict[str, Any]) -> None:
        """Insert an event after the chosen one, or before it if that ends the list at maturity."""
        last = self.index == len(self.events) - 1 and self.events[-1].get("on") == "maturity" != terms.get("on")
        self.index += not last
        self._write([*self.events[: self.index], copy.deepcopy(terms), *self.events[self.index :]])

    def remove(self) -> None:
        self._write([each for index, each in enumerate(self.events) if index != self.index])

    def move_by(self, by: int) -> None:
        if self.editable and 0 <= self.index + by < len(events := list(self.events)):
            events.insert(self.index + by, events.pop(self.index))
            self.index += by
            self._write(events)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _edit(self, fields: dict[str, Any]) -> None:
        terms = {name: value for name, value in (self.events[self.index] | fields).items() if value is not None}
        self._write([terms if index == self.index else each for index, each in enumerate(self.events)])

    def _write(self, events: list[dict[str, Any]]) -> None:
        self._document.edit("contract.events", events)
        self._show()

    def _refresh(self, *_: object) -> None:
        if not self.isVisible():
            return
        case, reason = self._session.case, "Mend the form first."
        try:
            case = case and written_as_events(case)
        except CaseError as error:
            case, reason = None, str(error)
        if self.editable:
            self._contract = self._document.draft["contract"]
        else:
            self._contract = case.to_dict()["contract"] if case else {}
        self.hint.say(ORDER if self.editable else BUILT_IN if case else reason)
        if case:
            self._lanes, self._calendar = lanes(case), case.market.dating
        self.choose(self.index)
        if case:
            self.cards.show_lanes(self._lanes, case.contract.life, self._calendar)
        self.sample.show_task(task_of(case) if case else None)

    def _show(self) -> None:
        contract, events, index, editable = self._contract, self.events, self.index, self.editable
        self.cards.show_events(events, index)
        for number, card in enumerate(self.cards.cards, 1):
            card.set_problem(problems_within(self._session.refusal, f"contract.events.{number}"))
        room, several = len(events) < MOST_EVENTS, len(events) > 1
        usable = {"add": room, "duplicate": room, "remove": several, "earlier": index > 0}
        for name, each in self.buttons.items():
            each.setVisible(editable)
            each.setEnabled(usable.get(name, index + 1 < len(events)))
        self.adopt.setVisible(bool(events) and not editable)
        self.form.setVisible(bool(events))
        if not events:
            return
        terms, state, calendar = events[index], tuple(contract.get("state", ())), self._calendar
        known = event_names(contract.get("parameters", ()), state, terms.get("table", ()))
        lane = self._lanes.get(index + 1)
        # A trade under way has rows for its past dates too.
        whole = lane and not lane.continuous and not contract.keys() & {"start_date", "fixings"}
        self.form.table.dates = [wording.time_text(each, calendar) for each in lane.times] if lane and whole else []
        names = Names(tuple(known), state, self._document.observables)
        self.form.show_event(
            index + 1, terms, names, calendar.today if calendar else None, bool(contract.get("credit_spread"))
        )
        self.form.blame(index + 1, self._session.refusal)
        self.form.widget().setEnabled(editable)  # type: ignore[union-attr]

    def _lay_out(self) -> None:
        listing, path = (having(QFrame(), objectName="card") for _ in range(2))
        bar, column = spaced(QHBoxLayout(), 4, (10, 6, 8, 4)), spaced(QVBoxLayout(listing), 0, (1, 0, 1, 4))
        bar.addWidget(self.hint, 1)
        for each in (*self.buttons.values(), self.adopt):
            bar.addWidget(each)
        column.addLayout(bar)
        column.addWidget(self.cards)
        spaced(QVBoxLayout(path), 0, (10, 2, 8, 8)).addWidget(self.sample)
        top, whole = spaced(QHBoxLayout(), 6), spaced(QVBoxLayout(self), 6)
        top.addWidget(listing, 3)
        top.addWidget(self.form, 2)
        whole.addLayout(top, 1)
        whole.addWidget(path)
