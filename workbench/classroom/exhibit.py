"""What a lesson shows that no panel does: a table of live numbers, or the holonomy test."""

from PySide6.QtWidgets import QFrame, QGridLayout, QHeaderView, QLineEdit, QVBoxLayout, QWidget

from pricing import Holonomy, holonomy
from pricing.teaching.lessons import System, Worked
from workbench.classroom.grid import TextGrid
from workbench.state.jobs import Jobs
from workbench.widgets.basic import having, label, restyle, spaced
from workbench.widgets.sheet import Sheet
from workbench.wording import counted

MOST_VARIABLES = 4


class HolonomyTest(QWidget):
    """An editable system of SDEs, and whether it reduces. A row with no name is left out."""

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self._jobs, self.fields, self.verdict = jobs, TextGrid(roomy=True), label("", "title", wrap=True)
        columns = ("Variable", "Drift", "Volatilities, with ; between noises")
        self.rows = [
            [having(QLineEdit(), accessibleName=f"{name} {row + 1}") for name in columns]
            for row in range(MOST_VARIABLES)
        ]
        grid, column = spaced(QGridLayout(), 5), spaced(QVBoxLayout(self), 18)
        for index, (name, stretch) in enumerate(zip(columns, (1, 4, 4), strict=True)):
            grid.addWidget(label(name, "muted"), 0, index)
            grid.setColumnStretch(index, stretch)
            for row, edits in enumerate(self.rows, 1):
                grid.addWidget(edits[index], row, index)
                edits[index].textEdited.connect(self._test)
        column.addLayout(grid)
        column.addWidget(self.verdict)
        column.addWidget(self.fields)
        column.addStretch()

    def show_system(self, system: System, found: Holonomy) -> None:
        given = [(name, drift, "; ".join(system.volatilities[name])) for name, drift in system.drifts.items()]
        for edits, texts in zip(self.rows, given + [("", "", "")] * MOST_VARIABLES, strict=False):
            for edit, text in zip(edits, texts, strict=True):
                edit.setText(text)
        self._jobs.cancel("holonomy")
        self._show(list(system.drifts), found)

    def _test(self, *_: object) -> None:
        rows = [[edit.text().strip() for edit in edits] for edits in self.rows]
        drifts = {name: drift for name, drift, _ in rows if name}
        volatilities = {name: text.split(";") for name, _, text in rows if name}
        self._offer_a_row()
        self._jobs.start(
            "holonomy",
            lambda job: job.send(self._show, list(drifts), holonomy(drifts, volatilities)),
            self._refuse,
            lane="desk",
        )

    def _offer_a_row(self) -> None:
        used = max((row + 1 for row, edits in enumerate(self.rows) if any(edit.text() for edit in edits)), default=0)
        for row, edits in enumerate(self.rows):
            for edit in edits:
                edit.setVisible(row <= used)

    def _refuse(self, error: Exception) -> None:
        restyle(self.verdict, "state", "refused")
        self.verdict.setText(str(error))
        self.fields.fill([])

    def _show(self, names: list[str], found: Holonomy) -> None:
        noises = counted(found.noises, "noise")
        outcome = f"It reduces to {counted(found.noises, 'variable')}." if found.reduces else "It does not reduce."
        if found.constraints and not found.reduces:
            outcome = f"It sheds {found.constraints}, but still has more variables than noises."
        self._offer_a_row()
        restyle(self.verdict, "state", "")
        self.verdict.setText(f"The rank is {found.rank}, and time and {noises} make {found.noises + 1}. {outcome}")
        vectors = {"Stratonovich correction": ("0", *found.correction), **found.fields, **found.brackets}
        rows = [[name, *(each[:60] for each in vector)] for name, vector in list(vectors.items())[:9]]
        self.fields.fill([["", "t", *names], *rows])


class Exhibit(QFrame):
    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.setObjectName("card")
        self.waiting = label("", "muted", wrap=True)
        self.sheet, self.holonomy = Sheet("Lesson table"), HolonomyTest(jobs)
        self.sheet.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.sheet.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.sheet.cells.centred = True
        column = spaced(QVBoxLayout(self), 6, (12, 10, 12, 10))
        for widget in (self.waiting, self.sheet, self.holonomy):
            column.addWidget(widget)
        self.setSizePolicy(self.sizePolicy().Policy.Ignored, self.sizePolicy().Policy.Ignored)
        self.wait("Choose a lesson from the Lessons menu.")

    def wait(self, message: str) -> None:
        self.waiting.setText(message)
        self._show_only(self.waiting)

    def show_worked(self, worked: Worked, system: System | None) -> None:
        if system and worked.holonomy:
            self.holonomy.show_system(system, worked.holonomy)
            self._show_only(self.holonomy)
        elif worked.rows:
            self.sheet.corner = worked.headings[0]
            self.sheet.fill(
                worked.headings[1:], [list(row[1:]) for row in worked.rows], [row[0] for row in worked.rows]
            )
            for part in (self.sheet, self.sheet.horizontalHeader(), self.sheet.verticalHeader()):
                restyle(part, "role", "roomy" if len(worked.rows) <= 10 and len(worked.headings) <= 7 else "")
            self._show_only(self.sheet)

    def _show_only(self, shown: QWidget) -> None:
        for widget in (self.waiting, self.sheet, self.holonomy):
            widget.setVisible(widget is shown)
