"""The bar that leads through a lesson."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from PySide6.QtWidgets import QFrame, QHBoxLayout, QVBoxLayout

from pricing import CaseError
from pricing.teaching.lessons import Lesson, Step, Worked, read_lesson, without_figures, work
from workbench.state.session import Session
from workbench.widgets.basic import Line, button, label, restyle, spaced
from workbench.widgets.dialogs import report, report_code_page

if TYPE_CHECKING:
    from workbench.classroom.exhibit import Exhibit
    from workbench.classroom.stepper import Stepper


class Stage(Protocol):
    """The views that a lesson points at."""

    @property
    def exhibit(self) -> "Exhibit": ...

    @property
    def stepper(self) -> "Stepper": ...

    def show_place(self, place: str, view: str = "") -> None: ...


class LessonBar(QFrame):
    """A lesson's text and question, with Back and Next. `may_discard` asks about unsaved changes."""

    def __init__(self, session: Session, stage: Stage, may_discard: Callable[[], bool]) -> None:
        super().__init__()
        self.setObjectName("lesson")
        self._session, self._stage, self._may_discard = session, stage, may_discard
        self.index, self.answered = 0, False
        self.lesson: Lesson | None = None
        self.worked: Worked | None = None
        self.title, self.text, self.question = Line("strong"), label(wrap=True), label("", "question", wrap=True)
        self.back = button("Back", lambda: self.go(self.index - 1))
        self.next = button("Next", self.advance, role="lead")
        top, column = spaced(QHBoxLayout(), 6), spaced(QVBoxLayout(self), 2, (14, 5, 8, 7))
        top.addWidget(self.title, 1)
        for widget in (self.back, self.next, button("Close", self.end)):
            top.addWidget(widget)
        column.addLayout(top)
        column.addWidget(self.text)
        column.addWidget(self.question)
        self.hide()

    @property
    def step(self) -> Step:
        assert self.lesson
        return self.lesson.steps[self.index]

    def open(self, path: Path) -> None:
        try:
            lesson = read_lesson(path)
        except CaseError as error:
            report(self, "The lesson cannot be opened.", str(error))
            return
        if self._may_discard():
            self._session.document.history.setClean()
            self._session.set_pinned(False)
            self.lesson = lesson
            self.show()
            self.go(0)
            report_code_page(self, path)

    def advance(self) -> None:
        """Go to this step's answer, then the next step, and at last out of the lesson."""
        if self.lesson and self.step.answer and not self.answered and self.question.property("state") != "refused":
            self.answered = True
            self._say()
        elif self.lesson and self.index + 1 < len(self.lesson.steps):
            self.go(self.index + 1)
        else:
            self.end()

    def end(self) -> None:
        self.lesson = None
        self._session.jobs.cancel("lesson")
        self._session.compare(None)
        self._stage.show_place("panels")
        self.hide()

    def go(self, index: int) -> None:
        lesson, session = self.lesson, self._session
        if lesson is None or not 0 <= index < len(lesson.steps):
            return
        self.index, self.answered, self.worked = index, False, None
        step = self.step
        session.compare(step.compare)
        session.document.adopt(lesson.case_at(step))
        if not session.live:
            session.run()
        self._stage.show_place(step.show, step.view)
        if step.show == "steps":
            self._stage.stepper.panel.rewind()
        self._stage.exhibit.wait("Computing…")
        session.jobs.start(
            "lesson", lambda job: job.send(self._show, work(lesson, step, job)), self._fail, lane="desk", lasting=True
        )
        self._say()

    def _show(self, worked: Worked) -> None:
        self.worked = worked
        self._stage.exhibit.show_worked(worked, self.step.holonomy)
        self._say()

    def _fail(self, error: CaseError) -> None:
        self._stage.exhibit.wait(str(error))
        restyle(self.question, "state", "refused")
        self.question.setText(str(error))
        self.question.show()

    def _say(self) -> None:
        assert self.lesson
        step, fill, count = self.step, self.worked.fill if self.worked else without_figures, len(self.lesson.steps)
        untrue = "   This step's claim does not hold." * bool(self.worked and not self.worked.holds(step.claim))
        self.title.say(f"{self.lesson.title}   ({self.index + 1} of {count}){untrue}")
        self.text.setText(fill(step.text))
        restyle(self.question, "state", "answer" if self.answered else "")
        self.question.setText(fill(f"{step.question} {step.answer}".strip() if self.answered else step.question))
        self.question.setVisible(bool(self.question.text()))
        self.back.setEnabled(self.index > 0)
        self.next.setText(
            "Answer" if step.answer and not self.answered else "Next" if self.index + 1 < count else "Finish"
        )
