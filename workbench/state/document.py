"""The case being edited: a draft that may be unfinished, its file, and its history."""

import copy
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

import pricing
from pricing.case.dates import needs_today
from pricing.case.fields import About
from pricing.case.reading import FAMILIES, SECTIONS, model_of
from pricing.case.surface import read_surface
from pricing.contracts.contract import Contract
from pricing.contracts.rewrite import as_formulas
from pricing.files.cases import code_page_note, guess_in, write_case
from pricing.models.market import StockMarket
from pricing.models.registry import MARKETS
from pricing.studies.events import CUSTOM_TOLERANCE, written_as_events

Draft = dict[str, Any]

# Edits of one field this close together, as in typing or dragging, undo as one.
GESTURE_SECONDS = 1.0
SHELF = "the other underlying"
FRESH_STOCK: Draft = {
    "contract": {"type": "vanilla", "right": "call", "strike": 100.0, "maturity": 1.0},
    "market": {"model": "black_scholes", "spot": 100.0, "rate": 0.05, "volatility": 0.2},
    "method": {},
}
FRESH_RATES: Draft = {"contract": {"type": "rate_note"}, "market": {"model": "hull_white"}, "method": {}}


def readable(about: About, value: Any) -> bool:
    try:
        about.read(value)
    except ValueError:
        return False
    return True


class Document(QObject):
    """The draft also remembers fields that do not apply just now, so that switching back restores them."""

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
        return MARKETS[self.draft["market"].get("model", "black_scholes")].observables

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
        for field, value in edits.items():
            set_field(draft, field, copy.deepcopy(value))
        if (
            "valuation_date" not in draft["market"]
            and "market.valuation_date" not in edits
            and needs_today(list(edits.values()))
        ):
            draft["market"]["valuation_date"] = date.today()
        if draft != self.draft:
            self.history.push(_Edit(self, next(iter(edits)) if len(edits) == 1 else "terms", draft, alone))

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
        draft, contract = (
            copy.deepcopy(self.draft),
            as_formulas(case.contract, case.market.spot, case.to_dict()["contract"]),
        )
        draft["contract"], draft["method"] = contract, {"tolerance": CUSTOM_TOLERANCE}
        self.history.push(_Edit(self, "the terms into formulas", draft))

    def rewrite_as_events(self) -> None:
        written = written_as_events(self.case()).to_dict()
        draft = copy.deepcopy(self.draft) | {name: written[name] for name in ("contract", "method")}
        if "events" not in self.draft["contract"]:
            self.history.push(_Edit(self, "the terms into events", draft))

    def case(self) -> pricing.Case:
        return case_of(self.draft)

    def save(self, path: Path) -> str:
        """Returns what the user must be told of the file's encoding, if anything."""
        note = write_case(self.case(), path, self._guess)
        self._guess = "" if note else self._guess
        self.path = path
        self.history.setClean()
        return note


def in_effect(draft: Draft) -> Draft:
    """Without the fields that the form keeps only for when they apply again."""
    mapping = {name: value for name, value in draft.items() if name != SHELF}
    for section in SECTIONS:
        fields = draft[section]
        abouts = model_of(section, fields).abouts()
        mapping[section] = {
            name: value
            for name, value in fields.items()
            if name in FAMILIES.get(section, ())[:1]
            # An unused setting of the method does no harm, and so is saved too.
            or (
                name in abouts
                and (abouts[name].when(fields) or (section == "method" and readable(abouts[name], value)))
            )
        }
    return mapping


def case_of(draft: Draft) -> pricing.Case:
    case = pricing.load(in_effect(draft))
    # The form hides those settings, and keeps them only for when their algorithm is chosen again.
    return replace(case, _unused=tuple(each for each in case._unused if not each.field.startswith("method.")))


def compact(draft: Draft) -> Draft:
    """In place. A `Surface` is never copied or read again, so thousands of quotes do not slow an edit."""
    for market in (draft["market"], draft.get(SHELF, {}).get("market", {})):
        with suppress(KeyError, ValueError):
            market["surface"] = read_surface(market["surface"])
    return draft


def _moved(before: Any, after: Any, place: str = "") -> str:
    """The dotted place of the one number in which two drafts differ. A field that was left to its default counts."""
    if isinstance(before, dict) and isinstance(after, dict):
        changed = [name for name in before | after if before.get(name) != after.get(name)]
        return (
            _moved(before.get(changed[0]), after.get(changed[0]), f"{place}.{changed[0]}") if len(changed) == 1 else ""
        )
    return place[1:] if type(after) in (int, float) and type(before) in (int, float, type(None)) else ""


def set_field(draft: Draft, field: str, value: Any) -> None:
    if field.startswith("contract.parameters."):
        draft["contract"]["parameters"][field.rpartition(".")[2]] = value
        return
    section, _, name = field.rpartition(".")
    before = {each: dict(draft[each]) for each in SECTIONS}
    crossing = section in FAMILIES and name == FAMILIES[section][0] and _crosses(draft, section, {name: value})
    if crossing:
        _change_underlying(draft, keep_contract=section == "market" and _takes_any_market(draft["contract"]))
    fields = draft.setdefault(section, {}) if section else draft
    if value is None:
        fields.pop(name, None)
    else:
        fields[name] = value
    if field == "contract.type" and value == "custom":
        draft["method"].setdefault("tolerance", CUSTOM_TOLERANCE)
    elif (
        field == "contract.type"
        and before["contract"].get("type") == "custom"
        and draft["method"].get("tolerance") == CUSTOM_TOLERANCE
    ):
        del draft["method"]["tolerance"]
    for each in FAMILIES if crossing else {section} & {*SECTIONS}:
        _complete(draft, before[each], each, name)


def _takes_any_market(contract: Mapping[str, Any]) -> bool:
    return contract.get("type") == "custom" and "events" in contract


def _on_rates(section: str, fields: Mapping[str, Any]) -> bool:
    model = model_of(section, fields)
    market = model.market if issubclass(model, Contract) else model
    return not issubclass(market, StockMarket) and not issubclass(StockMarket, market)


def _crosses(draft: Draft, section: str, values: Mapping[str, Any]) -> bool:
    """Whether an edit goes from a stock to rates, or back."""
    fields = {**draft[section], **values}
    return not _takes_any_market(fields) and _on_rates("market", draft["market"]) != _on_rates(section, fields)


def _change_underlying(draft: Draft, *, keep_contract: bool) -> None:
    """Stocks and rates share names such as strike and volatility, but not their sizes, so each has its own draft."""
    fresh = copy.deepcopy(FRESH_STOCK if _on_rates("market", draft["market"]) else FRESH_RATES)
    put_away = {section: draft[section] for section in SECTIONS}
    draft.update(draft.get(SHELF, fresh))
    draft[SHELF] = put_away
    if keep_contract:
        draft["contract"] = copy.deepcopy(put_away["contract"])


def _complete(draft: Draft, before: Draft, section: str, edited: str) -> None:
    """After an edit, give a starting value to each field that it has brought in."""
    fields, spot = draft[section], draft["market"].get("spot")
    abouts = model_of(section, fields).abouts()
    for name, about in abouts.items():
        # Other edits leave alone a field that the user has emptied, or is still typing.
        brought_in = edited not in abouts or not about.when(before)
        if (
            about.initial
            and brought_in
            and about.when(fields)
            and (name not in fields or not readable(about, fields[name]))
        ):
            value = about.initial(spot if isinstance(spot, float) else 100.0)
            fields[name] = float(f"{value:.6g}") if isinstance(value, float) else value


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
