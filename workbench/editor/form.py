"""The contract, the market and the method, each laid out from its model's fields.

Each has a zone that scrolls by itself, so that no long contract can push the spot or the algorithm out of view.
"""

from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QFrame, QHBoxLayout, QLabel, QLineEdit, QScrollArea, QVBoxLayout

from pricing import Case, CaseError
from pricing.case.fields import choice
from pricing.case.position import Position
from pricing.case.reading import FAMILIES, SECTIONS, model_of
from pricing.case.section import Section
from pricing.contracts.contract import Contract
from workbench.editor.asset_details import AssetDetails
from workbench.editor.assets import Assets
from workbench.editor.events_line import EventsLine
from workbench.editor.inputs import Choice, Input
from workbench.editor.part import Part, defaults_of
from workbench.editor.presets import Presets
from workbench.editor.rows import Row
from workbench.editor.sample import SamplePath
from workbench.state.document import Document
from workbench.state.session import Session
from workbench.widgets.basic import button, having, label, label_width, restyle, spaced

# These lead the market, since they are what is dragged most. The next share the method's one line.
LEADING = ("spot", "volatility", "assets", "correlation", "shift", "level", "skew", "term")
ON_ONE_LINE = ("algorithm", "lattice")
# When room is short, the most of it that each zone takes before the contract has the rest.
SHARES = {"method": 0.25, "market": 0.34}
BASKET_SHARES = SHARES | {"market": 0.42}
# By then the rows have their new places.
SETTLE_MS = 30
# Parts that are out of view are kept for a quick return. Each takes memory, and slows a change of theme.
SPARE_PARTS = 3


class Zone(QFrame):
    """A heading with the button that unfolds rare fields, over rows that scroll."""

    def __init__(self, section: str) -> None:
        super().__init__()
        self.more = having(button("", role="fold"), checkable=True, accessibleName=f"More fields of the {section}")
        self.area, body = having(QScrollArea(widgetResizable=True), objectName="zone"), QFrame()
        self.area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.column, self.slot = spaced(QVBoxLayout(body), 3, (12, 0, 8, 0)), QVBoxLayout()
        self.area.setWidget(body)
        self.top, whole = spaced(QHBoxLayout(), 0, (12, 0, 10, 0)), spaced(QVBoxLayout(self), 2)
        self.top.addWidget(label(section.upper(), "heading"), 1)
        self.top.addWidget(self.more, 0, Qt.AlignmentFlag.AlignBottom)
        whole.addLayout(self.top)
        whole.addWidget(self.area)

    @property
    def wanted_height(self) -> int:
        width = self.area.width() - self.area.verticalScrollBar().sizeHint().width()
        column = self.column
        rows = column.totalHeightForWidth(width) if column.hasHeightForWidth() else column.totalSizeHint().height()
        return self.top.sizeHint().height() + 3 + rows

    def offer(self, folded: list[str]) -> None:
        self.more.setVisible(bool(folded))
        self.more.setText("Fewer ▴" if self.more.isChecked() else "More ▾")
        self.more.setToolTip(", ".join(folded))


class Form(QFrame):
    events_asked = Signal()
    details_opened = Signal(AssetDetails)

    def __init__(self, document: Document, session: Session) -> None:
        super().__init__()
        self.setObjectName("form")
        self.setMinimumWidth(label_width(self) * 3 + 34)
        self._document, self._session, self._described = document, session, dict[str, Any]()
        self._pickers: dict[str, Part] = {}
        self._parts: dict[type[Section], Part] = {}
        self._shown: dict[str, Part] = {}
        self.zones = {section: Zone(section) for section in SECTIONS}
        self.name = having(QLineEdit(placeholderText="Name this case"), accessibleName="Name", objectName="name")
        self.name.textEdited.connect(lambda text: document.edit("name", text or None))
        self.sentence: QLabel = label("", "sentence", wrap=True)
        self.sample = SamplePath(session.jobs, "sample")
        self.sample.hide()
        self._sample_due = False
        self._position = Part(document, "position", Position.abouts(), {}, rare=Position.rare_fields())
        self._lay_out()
        self._show_draft()
        session.outdated.connect(self._show_draft)
        session.moved.connect(self._show_move)
        session.outdated.connect(lambda: self.sample.show_task(None))
        session.validated.connect(self._accept)
        session.priced.connect(lambda _: self._draw_sample() if self._sample_due else None)
        session.refused.connect(self._blame)
        session.choices_known.connect(self._grey_out)

    @property
    def rows(self) -> dict[str, Row]:
        """The rows of the present models, by dotted name."""
        groups = (self._pickers, self._shown)
        parts = [(section, group[section]) for section in SECTIONS for group in groups if section in group]
        return {
            f"{section}.{name}": row
            for section, part in [*parts, ("position", self._position)]
            for name, row in part.rows.items()
        }

    @property
    def presets(self) -> Presets | None:
        return self._shown["contract"].presets

    def open_asset(self, number: int) -> None:
        for each in self.window().findChildren(AssetDetails):
            each.close()
        self.details_opened.emit(details := AssetDetails(self.window(), self._session, number))
        details.show()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_out()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self._share_out()
        return False

    def _lay_out(self) -> None:
        column, top = spaced(QVBoxLayout(self), 0, (0, 6, 1, 8)), spaced(QHBoxLayout(), 0, (12, 0, 10, 0))
        top.addWidget(self.name)
        column.addLayout(top)
        for section, zone in self.zones.items():
            key, default, models = FAMILIES.get(section, ("", None, {}))
            if len(models) > 1:
                about = choice(key.capitalize(), f"The kind of {section}.", *models)
                self._pickers[section] = Part(self._document, section, {key: about}, {key: default})
                zone.column.addWidget(self._pickers[section])
            zone.column.addLayout(zone.slot)
            for extra in (self._position, self.sentence, self.sample) if section == "contract" else ():
                zone.column.addWidget(extra)
            zone.column.addStretch()
            zone.more.toggled.connect(self._show_draft)
            zone.area.widget().installEventFilter(self)  # type: ignore[union-attr]
            column.addWidget(zone)
        column.addStretch()

    def _share_out(self) -> None:
        room = self.height() - self.name.sizeHint().height() - 16
        wanted = {section: zone.wanted_height for section, zone in self.zones.items()}
        shares = BASKET_SHARES if "assets" in self._document.draft["market"] else SHARES
        given = {section: min(wanted[section], round(share * room)) for section, share in shares.items()}
        given["contract"] = min(wanted["contract"], room - sum(given.values()))
        for section, zone in self.zones.items():
            given[section] = min(wanted[section], given[section] + room - sum(given.values()))
            zone.setMaximumHeight(max(given[section], 0))
            self.layout().setStretchFactor(zone, 100 * max(given[section], 1))  # type: ignore[union-attr]

    def _show_draft(self) -> None:
        draft, observables = self._document.draft, self._document.observables
        if self.name.text() != draft.get("name", ""):
            self.name.setText(draft.get("name", ""))
            self.name.setCursorPosition(0)
        today = draft["market"].get("valuation_date")
        for section, zone in self.zones.items():
            self._switch(section, model_of(section, draft[section]))
            parts = [(group[section], draft[section]) for group in (self._pickers, self._shown) if section in group]
            parts += [(self._position, draft.get("position", {}))] * (section == "contract")
            unfolded = zone.more.isChecked()
            zone.offer(
                [each for part, fields in parts for each in part.show_fields(fields, today, observables, unfolded)]
            )

    def _show_move(self) -> None:
        """Refresh only the section that moved, since a slider edits many times a second."""
        draft, section = self._document.draft, self._document.moved_field.partition(".")[0]
        if part := self._shown.get(section):
            today, unfolded = draft["market"].get("valuation_date"), self.zones[section].more.isChecked()
            part.show_fields(draft[section], today, self._document.observables, unfolded)
        else:
            self._show_draft()

    def _switch(self, section: str, model: type[Section]) -> None:
        if model not in self._parts:
            self._parts[model] = part = self._part_for(section, model)
            self.zones[section].slot.addWidget(part)
            for line in part.findChildren(EventsLine):
                line.opened.connect(self.events_asked)
            for assets in part.findChildren(Assets):
                assets.opened.connect(self.open_asset)
        if self._shown.get(section) is not self._parts[model]:
            if section in self._shown:
                self._shown[section].hide()
            self._shown[section] = self._parts[model]
            self._shown[section].show()
            self._parts[model] = self._parts.pop(model)
            for old in [each for each, part in self._parts.items() if part not in self._shown.values()][:-SPARE_PARTS]:
                self._parts.pop(old).deleteLater()

    def _part_for(self, section: str, model: type[Section]) -> Part:
        defaults = defaults_of(model)
        presets = Presets(dict(model.presets), defaults) if issubclass(model, Contract) and model.presets else None
        abouts = model.abouts()
        abouts = {name: abouts[name] for name in LEADING if section == "market" and name in abouts} | abouts
        rare = abouts.keys() - {*ON_ONE_LINE} if section == "method" else model.rare_fields()
        part = Part(self._document, section, abouts, defaults, presets, rare)
        if section == "method":
            part.join([part.rows[name] for name in ON_ONE_LINE])
        return part

    def _accept(self, case: Case) -> None:
        self._described = self._document.draft["contract"]
        self.sentence.setText(case.contract.describe())
        restyle(self.sentence, "state", "")
        self._sample_due = self._session.moving
        if not self._sample_due:
            self._draw_sample()
        for name, row in self.rows.items():
            row.blame(None, name)

    def _draw_sample(self) -> None:
        """Draw the sample path of a contract of formulas. Events have theirs in their own view."""
        formulas = isinstance(getattr(self._session.case and self._session.case.contract, "payoff", None), str)
        self.sample.setVisible(formulas)
        self.sample.show_task(self._session.task if formulas else None)

    def _blame(self, error: CaseError) -> None:
        terms, described = self._document.draft["contract"], self._described
        changed = sum(terms.get(name) != described.get(name) for name in terms | described)
        restyle(self.sentence, "state", "stale" if changed else "")
        # While one field is being typed the old sentence stays, so that the form does not jump.
        if changed > 1:
            self.sentence.setText("The terms are read back here once the fault is mended.")
        for name, row in self.rows.items():
            row.blame(error, name)
        # A folded field that is at fault comes out.
        self._show_draft()
        QTimer.singleShot(SETTLE_MS, self, self._reveal_fault)

    def _reveal_fault(self) -> None:
        """Scroll to the fault of the field that is being typed in, which may lie below the edge of its zone."""
        focus = QApplication.focusWidget()
        for name, row in self.rows.items():
            if focus and row.holds(focus) and row.problem.text():
                area = self.zones.get(name.partition(".")[0], self.zones["contract"]).area
                area.ensureWidgetVisible(row.problem, 0, 4)
                area.ensureWidgetVisible(focus, 0, 4)

    def _grey_out(self, refusals: dict[str, dict[str, str]]) -> None:
        for name, reasons in refusals.items():
            picker: Input = self.rows[f"method.{name}"].input
            assert isinstance(picker, Choice)
            picker.refuse(reasons)
