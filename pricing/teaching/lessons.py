"""Lessons: a few steps, each of which sets the case, points at a panel and asks a question."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from pricing.case.reading import Case, read_case
from pricing.errors import CaseError, suggest
from pricing.files.cases import read_toml
from pricing.monitor import Monitor, Within
from pricing.programs.bytecode import evaluate
from pricing.programs.parser import check_names, parse
from pricing.solving import task_of
from pricing.teaching.holonomy import Holonomy, holonomy
from pricing.teaching.measures import MEASURES

Settings = dict[str, Any]
Place = Literal["lattice", "convergence", "exercise", "monte_carlo", "panels", "steps", "path", "exhibit"]
VIEWS = {
    "lattice": ("value", "bond", "probability", "state_price", "states"),
    "convergence": ("price", "error", "time"),
    "exercise": ("boundary", "share", "weighted_share", "action", "where", "when"),
    "monte_carlo": ("bands", "error"),
    "steps": ("backward", "forward"),
}
# A lesson names these as it does a view, but in the window each is a button and not an entry in the list of views.
SWITCHES = {"monte_carlo": ("samplers",), "path": ("shifts",)}
_OF_HOLONOMY = ("rank", "noises", "constraints", "reduces")
_SLOT = re.compile(r"\{(\w+)(?::([,+]*\.?\d?[fge%]))?\}")


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Figure(_Part):
    """A measure `of` the case after some settings, or a `formula` of the figures before it."""

    of: str = "price"
    set: Settings = {}
    formula: str = ""
    heading: str = ""
    format: str = ",.3f"
    hidden: bool = False


class Row(_Part):
    """One row of a table. `given` are numbers that are not computed, such as printed ones."""

    label: str
    set: Settings = {}
    given: dict[str, float] = {}


class Table(_Part):
    corner: str = ""
    columns: dict[str, Figure]
    rows: list[Row]


class System(_Part):
    drifts: dict[str, str]
    volatilities: dict[str, list[str]]


class Step(_Part):
    """One step of a lesson.

    `text`, `question` and `answer` may hold figures in braces. `claim` is a formula that they should make true.

    In a claim, a table's column stands for all of its rows, and `name_1`, `name_2` and so on for each.
    """

    text: str
    question: str = ""
    answer: str = ""
    claim: str = "true"
    set: Settings = {}
    show: Place = "panels"
    view: str = ""
    compare: tuple[list[str], list[str]] | None = None
    figures: dict[str, Figure] = {}
    table: Table | None = None
    holonomy: System | None = None


class Lesson(_Part):
    format: Literal[1] = 1
    title: str
    case: dict[str, Any]
    steps: list[Step]

    def case_at(self, step: Step, *more: Settings) -> Case:
        """The lesson's own case, with a step's settings and any `more`. A setting of "" takes a field away."""
        mapping = {name: dict(part) if isinstance(part, Mapping) else part for name, part in self.case.items()}
        for settings in (step.set, *more):
            for section, fields in settings.items():
                if not isinstance(fields, Mapping) or not isinstance(mapping.get(section, {}), Mapping):
                    raise CaseError(f"A setting needs its section, as in method.steps = 8, and {section} has none.")
                mapping[section] = {
                    name: value for name, value in {**mapping.get(section, {}), **fields}.items() if value != ""
                }
        return read_case({"name": self.title} | mapping)


class Worked(NamedTuple):
    """A step's numbers. `rows` are its table's, under `headings`."""

    numbers: dict[str, Any]
    headings: list[str]
    rows: list[list[str]]
    holonomy: Holonomy | None

    def fill(self, text: str) -> str:
        return _SLOT.sub(
            lambda slot: _formatted(self.numbers[slot[1]], slot[2] or ",.6g") if slot[1] in self.numbers else slot[0],
            text,
        )

    def holds(self, claim: str) -> bool:
        return bool(np.all(_formula(claim, self.numbers) == 1))


def without_figures(text: str) -> str:
    return _SLOT.sub("…", text)


def read_lesson(path: Path) -> Lesson:
    try:
        if isinstance((given := read_toml(path)).get("steps"), Mapping) or "step" in given:
            raise CaseError(f"In {path.name}, begin each step with [[steps]], in two pairs of brackets.")
        lesson = Lesson.model_validate(given)
    except ValidationError as error:
        places = (
            f"{' '.join(str(each + 1) if isinstance(each, int) else each for each in detail['loc'])}: {detail['msg']}"
            for detail in error.errors()
        )
        raise CaseError(f"{path.name} is not a lesson. {'; '.join(places)}.") from None
    if not lesson.steps:
        raise CaseError(f"{path.name} has no steps. Add a [[steps]] section.")
    for number, step in enumerate(lesson.steps, 1):
        try:
            _check(lesson, step)
        except CaseError as error:
            raise CaseError(f"{path.name}, step {number}: {error}") from None
    return lesson


def _check(lesson: Lesson, step: Step) -> None:
    """Raise what can be known to be wrong before anything is computed, and so before a class sees it."""
    lesson.case_at(step)
    known = [*step.figures, *(_OF_HOLONOMY if step.holonomy else ())]
    if table := step.table:
        known += [*table.columns, *(f"{name}_{row + 1}" for name in table.columns for row in range(len(table.rows)))]
    for slot in re.findall(r"\{[^{}]*\}", " ".join((step.text, step.question, step.answer))):
        if not (match := _SLOT.fullmatch(slot)):
            raise CaseError(
                f"{slot} is not a figure's place. Write it like {{premium:.2f}}. For other text, use ( and )."
            )
        if match[1] not in known:
            raise CaseError(f"{slot} names no figure. {suggest(match[1], known) if known else 'Add one to figures.'}")
    for name, figure in step.figures.items():
        try:
            lesson.case_at(step, figure.set)
        except CaseError as error:
            raise CaseError(f"In the figure {name}: {error}") from None
    _formula(step.claim, dict.fromkeys(known, 1.0))
    views = (*VIEWS.get(step.show, ()), *SWITCHES.get(step.show, ()))
    if step.view and step.view not in views:
        way_out = suggest(step.view, views) if views else "Remove it."
        raise CaseError(f"{step.show} has no view {step.view}. {way_out}")


def work(lesson: Lesson, step: Step, monitor: Monitor) -> Worked:
    def compute(figures: Mapping[str, Figure], known: dict[str, Any], *settings: Settings) -> dict[str, Any]:
        for name, figure in figures.items():
            if figure.formula:
                known[name] = float(_formula(figure.formula, known))
            elif figure.of not in MEASURES:
                raise CaseError(f"{figure.of} is no measure. {suggest(figure.of, MEASURES)}")
            elif name not in known:
                known[name] = MEASURES[figure.of](task_of(lesson.case_at(step, *settings, figure.set)), Within(monitor))
        return known

    tested = holonomy(step.holonomy.drifts, step.holonomy.volatilities) if step.holonomy else None
    numbers = compute(step.figures, {name: float(getattr(tested, name)) for name in _OF_HOLONOMY if tested})
    headings, rows = [], []
    if table := step.table:
        shown = {name: figure for name, figure in table.columns.items() if not figure.hidden}
        headings, found = [table.corner, *(figure.heading or name for name, figure in shown.items())], []
        for number, row in enumerate(table.rows, 1):
            monitor.progress(number / len(table.rows))
            found.append(compute(table.columns, dict(row.given), row.set))
            rows.append([row.label, *(_formatted(found[-1][name], figure.format) for name, figure in shown.items())])
        for name in table.columns:
            numbers[name] = np.array([each[name] for each in found])
            numbers |= {f"{name}_{number}": each[name] for number, each in enumerate(found, 1)}
    return Worked(numbers, headings, rows, tested)


def _formula(text: str, numbers: Mapping[str, Any]) -> Any:
    try:
        check_names(text, list(numbers))
    except ValueError as error:
        raise CaseError(f"In the lesson's formula {text[:40]}: {error}") from None
    return evaluate(parse(text), numbers)


def _formatted(value: Any, form: str) -> str:
    if sheet := re.fullmatch(r"(#,##)?0(?:\.(0{1,9}))?(%?)", form):
        # A spreadsheet's format, such as 0.00.
        form = f"{',' * bool(sheet[1])}.{len(sheet[2] or '')}{sheet[3] or 'f'}"
    if np.ndim(value):
        return ", ".join(_formatted(each, form) for each in value)
    if not np.isfinite(value):
        return "overflows"
    return format(value, ".1e" if abs(value) >= 1e13 or not _SLOT.fullmatch(f"{{a:{form}}}") else form)
