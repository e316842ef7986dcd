"""The contract, the market and the method, each laid out from its model's fields."""

from collections.abc import Mapping
from datetime import date
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QLineEdit, QScrollArea, QVBoxLayout, QWidget

from pricing import Case, CaseError
from pricing.case.fields import About, choice
from pricing.case.reading import FAMILIES, SECTIONS, model_of
from pricing.case.section import Section
from pricing.contracts.contract import Contract
from pricing.contracts.formulas import FORMULAS, names_for
from workbench.editor.events_line import EventsLine
from workbench.editor.inputs import Choice, Input, Names
from workbench.editor.presets import Presets
from workbench.editor.rows import Row, problems_within
from workbench.editor.sample import SamplePath
from workbench.state.document import Document
from workbench.state.session import Session
from workbench.widgets.basic import having, label, restyle, spaced


class Part(QWidget):
    """The rows of one model."""

    def __init__(
        self,
        document: Document,
        section: str,
        abouts: dict[str, About],
        defaults: dict[str, Any],
        presets: Presets | None = None,
    ) -> None:
        super().__init__()
        grid = spaced(QGridLayout(self), 3)
        grid.setHorizontalSpacing(8)
        grid.setColumnMinimumWidth(0, self.fontMetrics().horizontalAdvance("Memory budget") + 2)
        grid.setColumnStretch(1, 1)
        self.presets = presets
        if presets:
            grid.addWidget(label(presets.accessibleName(), "muted"), 0, 0)
            grid.addWidget(presets, 0, 1)
            presets.chosen.connect(
                lambda terms: document.edit_all({f"{section}.{name}": value for name, value in terms.items()})
            )
        self.rows = {name: Row(grid, about, defaults.get(name)) for name, about in abouts.items()}
        for name, row in self.rows.items():
            row.input.edited.connect(partial(document.edit, f"{section}.{name}"))

    def show_fields(self, fields: dict[str, Any], today: Any, observables: Mapping[str, int]) -> None:
        if self.presets:
            self.presets.show_match(fields)
        for name, row in self.rows.items():
            row.set_visible(row.input.about.when(fields))
            row.input.today = today if isinstance(today, date) else None
            parameters = fields.get("parameters", ())
            known = names_for(name, parameters) if name in FORMULAS else parameters
            row.input.set_names(Names(tuple(known), observables=observables if name not in FORMULAS else {}))
            row.input.show_value(fields.get(name))


class Form(QScrollArea):
    events_asked = Signal()

    def __init__(self, document: Document, session: Session) -> None:
        super().__init__(widgetResizable=True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setObjectName("form")
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("Memory budget") * 3 + 20)
        self._document, self._session, self._described = document, session, dict[str, Any]()
        self._pickers: dict[str, Part] = {}
        self._parts: dict[type[Section], Part] = {}
        self._shown: dict[str, Part] = {}
        self._slots: dict[str, QVBoxLayout] = {}
        self.name = having(QLineEdit(placeholderText="Name this case"), accessibleName="Name", objectName="name")
        self.name.textEdited.connect(lambda text: document.edit("name", text or None))
        self.sentence: QLabel = label("", "sentence", wrap=True)
        self.sample = SamplePath(session.jobs, "sample")
        self.sample.hide()
        body = QFrame()
        column = spaced(QVBoxLayout(body), 3, (12, 6, 12, 8))
        column.addWidget(self.name)
        for section in SECTIONS:
            column.addWidget(label(section.upper(), "heading"))
            key, default, models = FAMILIES.get(section, ("", None, {}))
            if len(models) > 1:
                about = choice(key.capitalize(), f"The kind of {section}.", *models)
                self._pickers[section] = Part(document, section, {key: about}, {key: default})
                column.addWidget(self._pickers[section])
            self._slots[section] = QVBoxLayout()
            column.addLayout(self._slots[section])
            if section == "contract":
                column.addWidget(self.sentence)
                column.addWidget(self.sample)
        column.addStretch()
        self.setWidget(body)
        self._show_draft()
        session.outdated.connect(self._show_draft)
        session.outdated.connect(lambda: self.sample.show_task(None))
        session.validated.connect(self._accept)
        session.refused.connect(self._blame)
        session.choices_known.connect(self._grey_out)

    @property
    def rows(self) -> dict[str, Row]:
        """The rows of the present models, by dotted name, from top to bottom."""
        return {f"{section}.{name}": row for section, part in self._present_parts() for name, row in part.rows.items()}

    @property
    def presets(self) -> Presets | None:
        return self._shown["contract"].presets

    def _present_parts(self) -> list[tuple[str, Part]]:
        groups = (self._pickers, self._shown)
        return [(section, group[section]) for section in SECTIONS for group in groups if section in group]

    def _show_draft(self) -> None:
        draft = self._document.draft
        if self.name.text() != draft.get("name", ""):
            self.name.setText(draft.get("name", ""))
            self.name.setCursorPosition(0)
        observables = self._document.observables
        for section in SECTIONS:
            self._switch(section, model_of(section, draft[section]))
            for group in (self._pickers, self._shown):
                if section in group:
                    group[section].show_fields(draft[section], draft["market"].get("valuation_date"), observables)

    def _switch(self, section: str, model: type[Section]) -> None:
        if model not in self._parts:
            defaults = {name: field.default for name, field in model.model_fields.items() if not field.is_required()}
            presets = Presets(dict(model.presets), defaults) if issubclass(model, Contract) and model.presets else None
            self._parts[model] = Part(self._document, section, model.abouts(), defaults, presets)
            self._slots[section].addWidget(self._parts[model])
            for line in self._parts[model].findChildren(EventsLine):
                line.opened.connect(self.events_asked)
        if self._shown.get(section) is not self._parts[model]:
            if section in self._shown:
                self._shown[section].hide()
            self._shown[section] = self._parts[model]
            self._shown[section].show()

    def _accept(self, case: Case) -> None:
        self._described = self._document.draft["contract"]
        self.sentence.setText(case.contract.describe())
        # Events have theirs in their own view.
        self.sample.setVisible(formulas := getattr(case.contract, "payoff", None) is not None)
        self.sample.show_task(self._session.task if formulas else None)
        restyle(self.sentence, "state", "")
        for row in self.rows.values():
            row.set_problem("")

    def _blame(self, error: CaseError) -> None:
        terms, described = self._document.draft["contract"], self._described
        changed = sum(terms.get(name) != described.get(name) for name in terms | described)
        restyle(self.sentence, "state", "stale" if changed else "")
        # While one field is being typed the old sentence stays, so that the form does not jump.
        if changed > 1:
            self.sentence.setText("The terms are read back here once the fault is mended.")
        for name, row in self.rows.items():
            row.set_problem(problems_within(error, name))

    def _grey_out(self, refusals: dict[str, dict[str, str]]) -> None:
        for name, reasons in refusals.items():
            picker: Input = self.rows[f"method.{name}"].input
            assert isinstance(picker, Choice)
            picker.refuse(reasons)
