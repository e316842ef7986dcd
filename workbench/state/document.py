"""The case being edited: a draft that may be unfinished, its file, and its history."""

import copy
import time
from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

import pricing
from pricing.case.dates import needs_today
from pricing.case.reading import SECTIONS, model_of
from pricing.contracts.rewrite import as_formulas
from pricing.files.cases import code_page_note, guess_in, write_case
from pricing.models.registry import MARKETS
from pricing.studies.events import CUSTOM_TOLERANCE, written_as_events
from workbench.state.baskets import set_asset_field, set_assets
from workbench.state.drafts import SHELF, Draft, case_of, compact, complete, values_in
from workbench.state.switching import (
    BASKET,
    FRESH_STOCK,
    follow_start,
    put_away,
    switch_model,
    switch_type,
    underlying_of,
)

__all__ = ["FRESH_STOCK", "Document", "set_field"]

# Edits of one field this close together, as in typing or dragging, undo as one.
GESTURE_SECONDS = 1.0
# The fields that others have to follow.
_FOLLOWED: dict[str, Callable[[Draft, Any], None]] = {
    "contract.type": switch_type,
    "market.model": switch_model,
    "market.assets": set_assets,
}


class Document(QObject):
    """A draft with its file and history. It keeps fields that do not apply now, so switching back restores them."""

    changed = Signal()

    def __init__(self, case: pricing.Case, path: Path | None, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.history = QUndoStack(self, undoLimit=500)
        self.draft, self.path = compact(case.to_dict()), path
        # The field that the last change moved from one number to another, if that is all it did.
        self.moved_field = ""
        # The note of a guessed code page, for as long as the draft's names rest on that guess alone.
        self._guess = guess_in(case)

    @property
    def modified(self) -> bool:
        return not self.history.isClean()

    @property
    def title(self) -> str:
        return self.path.name if self.path else self.draft.get("name") or "Untitled"

    @property
    def observables(self) -> Mapping[str, int]:
        """What formulas can read of the market."""
        return MARKETS[self.draft["market"].get("model", "black_scholes")].observables_of(self.draft["market"])

    @property
    def volatility_field(self) -> str:
        """The dotted field that moves the market's volatility."""
        return f"market.{MARKETS[self.draft['market'].get('model', 'black_scholes')].volatility_field}"

    def reset(self, case: pricing.Case, path: Path | None) -> None:
        self.path, self._guess = path, guess_in(case)
        self.history.clear()
        self.history.setClean()
        self.show(compact(case.to_dict()))

    def restore(self, draft: Draft, path: Path | None) -> None:
        """Take up work that was never saved. It cannot be undone, since the case before it belongs to another file."""
        self.path, self._guess = path, code_page_note(path) if path else ""
        self.history.clear()
        self.history.resetClean()
        self.show(compact(draft))

    def show(self, draft: Draft) -> None:
        self.draft, self.moved_field = draft, _moved(self.draft, draft)
        self.changed.emit()

    def edit(self, field: str, value: Any) -> None:
        """Set a dotted field; None leaves it to its default."""
        self.edit_all({field: value})

    def edit_all(self, edits: Mapping[str, Any], *, alone: bool = False) -> None:
        """Set several fields, as one step of the history. One that stands `alone` never merges with the last."""
        draft = copy.deepcopy(self.draft)
        # First, since what follows an edit may ask what day it is.
        if (
            "valuation_date" not in draft["market"]
            and "market.valuation_date" not in edits
            and needs_today(values_in({field.rpartition(".")[2]: value for field, value in edits.items()}))
        ):
            draft["market"]["valuation_date"] = date.today()
        for field, value in edits.items():
            set_field(draft, field, copy.deepcopy(value))
        if draft != self.draft:
            self.history.push(_Edit(self, next(iter(edits)) if len(edits) == 1 else "terms", draft, alone))

    def take_preset(self, terms: Mapping[str, Any]) -> None:
        """Set a preset's terms. A custom contract's presets are written on one stock, so a basket gives way."""
        leaves = self.draft["contract"]["type"] == "custom" and underlying_of(self.draft["market"]) == BASKET
        market = {"market.model": "black_scholes", "contract.type": "custom"} if leaves else {}
        self.edit_all(market | {f"contract.{name}": value for name, value in terms.items()}, alone=True)

    def replace(self, draft: Draft, what: str) -> None:
        """Take a whole new draft, as one step of the history."""
        if draft != self.draft:
            self.history.push(_Edit(self, what, draft, alone=True))

    def adopt(self, case: pricing.Case) -> None:
        """Move to a lesson's case. Changes made since the last one stay in the history, to undo back to."""
        if self.modified:
            self.path = None
            self.history.push(_Edit(self, "lesson step", compact(case.to_dict())))
        else:
            self.reset(case, None)

    def rewrite_as_formulas(self) -> None:
        case = self.case()
        contract = as_formulas(case.contract, case.market.spot, case.to_dict()["contract"])
        put_away(draft := copy.deepcopy(self.draft))
        draft["contract"], draft["method"] = contract, {"tolerance": CUSTOM_TOLERANCE}
        self.history.push(_Edit(self, "the terms into formulas", draft))

    def rewrite_as_events(self) -> None:
        written = written_as_events(self.case()).to_dict()
        put_away(draft := copy.deepcopy(self.draft))
        draft |= {name: written[name] for name in ("contract", "method")}
        if "events" not in self.draft["contract"]:
            self.history.push(_Edit(self, "the terms into events", draft))

    def case(self) -> pricing.Case:
        return case_of(self.draft)

    def save(self, path: Path) -> str:
        """Write the case, and return what the user must be told of the file's encoding, if anything."""
        note = write_case(self.case(), path, self._guess)
        self._guess = "" if note else self._guess
        self.path = path
        self.history.setClean()
        return note


def _moved(before: Any, after: Any, place: str = "") -> str:
    """The dotted place of the one number in which two drafts differ. A field that was left to its default counts."""
    if isinstance(before, dict) and isinstance(after, dict):
        changed = [name for name in before | after if before.get(name) != after.get(name)]
        if len(changed) != 1:
            return ""
        return _moved(before.get(changed[0]), after.get(changed[0]), f"{place}.{changed[0]}")
    return place[1:] if type(after) in (int, float) and type(before) in (int, float, type(None)) else ""


def set_field(draft: Draft, field: str, value: Any) -> None:
    if field.startswith("contract.parameters."):
        draft["contract"]["parameters"][field.rpartition(".")[2]] = value
        return
    section, _, name = field.rpartition(".")
    if section.startswith("market.assets."):
        set_asset_field(draft, int(section.rpartition(".")[2]), name, value)
    elif field in _FOLLOWED:
        _FOLLOWED[field](draft, value)
    else:
        fields = draft.setdefault(section, {}) if section else draft
        before = dict(fields)
        if value is None:
            fields.pop(name, None)
        else:
            fields[name] = value
        if section in SECTIONS:
            complete(fields, model_of(section, fields).abouts(), draft["market"].get("spot"), before)
    if field == "contract.initial":
        draft.get(SHELF, {}).pop("guessed", None)
    elif field == "contract.start_date" and isinstance(value, date):
        follow_start(draft)


class _Edit(QUndoCommand):
    def __init__(self, document: Document, field: str, after: Draft, alone: bool = False) -> None:
        super().__init__(f"change of {field.rpartition('.')[2].replace('_', ' ')}")
        self.document, self.field, self.moment = document, field, time.monotonic()
        self.before, self.after, self.alone = document.draft, after, alone

    def id(self) -> int:
        return -1 if self.alone else 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Edit) or other.field != self.field or other.moment - self.moment > GESTURE_SECONDS:
            return False
        self.after, self.moment = other.after, other.moment
        self.setObsolete(self.after == self.before)
        return True

    def redo(self) -> None:
        self.document.show(self.after)

    def undo(self) -> None:
        self.document.show(self.before)
