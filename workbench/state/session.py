"""What runs when: the price first, then everything that explains it."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QObject, QTimer, Signal

from pricing import Case, CaseError, Greeks, Result
from pricing.engines.task import Run, Task
from pricing.risk.greeks import greeks_of
from pricing.risk.smile import at_the_money, smiles
from pricing.solving import solve, task_of
from pricing.studies import choices, convergence
from pricing.studies.error_bands import error_bands, in_the_model
from pricing.studies.frame_process import frame_process
from pricing.studies.frames import Frame, Wanted, frame_of
from pricing.studies.maps import pictures
from workbench.state.document import Document
from workbench.state.drafts import in_effect
from workbench.state.jobs import Job, Jobs, Work

# Edits of one number this close together are one movement, which has come to rest after so many milliseconds.
GESTURE_SECONDS, REST_MS = 0.12, 220
# Once all has been quiet for so many milliseconds, the process that makes frames is readied for the case.
QUIET_MS = 300


class Pinned(NamedTuple):
    case: Case
    result: Result


class Session(QObject):
    """Prices the document and runs its studies in the background, and signals each result.

    An edit cancels all that was under way, so every signal but `framed` concerns the document as it now stands.

    While a value is `moving`, as under a slider, the session gives rough frames instead. Each is whole and of one case.
    It finishes the frame under way, and then takes the newest value. Once that has its frame and the value rests,
    everything is done in full.
    """

    moved = Signal()
    framed = Signal(object)
    outdated = Signal()
    validated = Signal(object)
    refused = Signal(object)
    stopped = Signal()
    choices_known = Signal(object)
    roughly_priced = Signal(object)
    priced = Signal(object)
    twin_priced = Signal(object)
    smile_valued = Signal(float, float)
    greeks_known = Signal(object)
    pin_changed = Signal()
    leaving_the_pin = Signal()
    traced = Signal(object)
    convergence_begun = Signal(object)
    convergence_point = Signal(object)
    bands_begun = Signal(object)
    band = Signal(object)
    study_failed = Signal(str, str)

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self.document, self.jobs, self.live = document, Jobs(self), True
        self.case: Case | None = None
        self.greeks: Greeks | None = None
        self.pinned: Pinned | None = None
        self.task: Task | None = None
        self.outcome: Run | None = None
        self.refusal: CaseError | None = None
        self._comparison: tuple[list[str], list[str]] | None = None
        self._samplers = False
        # What the frames must hold, which whoever shows them sets.
        self.wanted: Callable[[], Wanted] = Wanted
        self.moving = self.held = self._frame_due = self._sharpened_in_hand = False
        # Whether the last value that moved had no frame, so that the pictures are still those of an earlier one.
        self.frameless = False
        self._last_edit = "", -math.inf
        self._rest = QTimer(self, singleShot=True, interval=REST_MS)
        self._rest.timeout.connect(self._sharpen)
        self._rehearsed, self._quiet = False, QTimer(self, singleShot=True, interval=QUIET_MS)
        self._quiet.timeout.connect(lambda: None if self.jobs.running else self._rehearse())
        self.jobs.changed.connect(self._quiet.start)
        self.jobs.animating = lambda: self.moving
        # A frame is drawn from a timer, so that two of them never run together into one long stall.
        self._undrawn: Frame | None = None
        self._easel = QTimer(self, singleShot=True, interval=0)
        self._easel.timeout.connect(self._show_frame)
        document.changed.connect(self.refresh)

    @property
    def result(self) -> Result | None:
        return self.outcome.result if self.outcome else None

    def set_live(self, live: bool) -> None:
        self.live = live
        if live and self.outcome is None:
            self.run()

    @property
    def steady(self) -> bool:
        """Whether axes and colour scales must hold still."""
        return self.moving or self.held

    def hold(self, held: bool) -> None:
        """Note that a slider has been taken, or let go."""
        self.held = held
        if self.moving and not held:
            self._rest.stop()
            self._sharpen()
        elif self._sharpened_in_hand and self.task and self.outcome and not held:
            # The pictures were sharpened on the axes of the case before.
            self._draw(self.task, self.outcome)

    def refresh(self) -> None:
        (field, moment), self._last_edit = self._last_edit, (self.document.moved_field, time.monotonic())
        in_a_run = field == self.document.moved_field and self._last_edit[1] - moment < GESTURE_SECONDS
        if self.live and self.task and self.document.moved_field and (self.held or in_a_run):
            self._move()
        elif self.live:
            self.run()
        elif self._validate():
            self._check_choices()

    def run(self) -> None:
        if task := self._validate():
            self._price(task)

    def shut_down(self) -> None:
        self.jobs.shut_down()
        self._quiet.stop()
        frame_process().settle()

    def stop(self) -> None:
        if self.jobs.running or self.moving:
            self._end_moving()
            self.jobs.cancel_all()
            self.stopped.emit()

    def set_pinned(self, pinned: bool) -> None:
        self.pinned = Pinned(self.case, self.result) if pinned and self.case and self.result else None
        self.pin_changed.emit()

    def compare(self, comparison: tuple[list[str], list[str]] | None) -> None:
        """Choose the variants and lattices of the convergence study; None leaves that to the case."""
        self._comparison = comparison
        if self.task and self.outcome:
            self._start("convergence", partial(self._converge, self.task, self.outcome))

    def show_samplers(self, wanted: bool) -> None:
        """Choose the papers' samplers on a lattice, where the Monte Carlo panel would simulate the model."""
        changes, self._samplers = wanted != self._samplers, wanted
        if changes and self.task and self.outcome and in_the_model(self.outcome):
            self._start("paths", partial(self._simulate, self.task, self.outcome))

    def make_american(self) -> None:
        """Give the contract early exercise, and a method that can price that."""
        history = self.document.history
        history.beginMacro("change to American")
        self.document.edit("contract.exercise", "american")
        if self.task and choices.refusal(self.task):
            self.document.edit("method.algorithm", "auto")
        history.endMacro()
        self.run()

    def _price(self, task: Task) -> None:
        def work(job: Job) -> None:
            job.send(self._on_priced, solve(task, job))

        self.jobs.start("price", work, self._on_refused, self.roughly_priced.emit, lane="price")

    def _move(self) -> None:
        if not self.moving:
            self._forget()
        self.moving = self._frame_due = True
        self.moved.emit()
        self._rest.start()
        if "frame" not in self.jobs.running:
            self._next_frame()

    def _next_frame(self) -> None:
        """Start a frame of the newest value. Only the values that get a frame are read as cases."""
        try:
            case = self.document.case()
            task = task_of(case)
        except CaseError:
            self.run()
            return
        self.case, self.task, self._frame_due = case, task, False
        self.validated.emit(case)
        wanted, mapping, elsewhere = self.wanted(), in_effect(self.document.draft), self._rehearsed
        self._rehearse()

        def work(job: Job) -> None:
            frame = frame_process().frame(case, mapping, wanted, job) if elsewhere else None
            job.send(self._on_frame, frame or frame_of(case, task, wanted, job))

        # A case that has no frame is run in full, which gives the reason.
        self.jobs.start("frame", work, lambda _: self._on_frame(None), lane="price")

    def _rehearse(self) -> None:
        if self.task and not self._rehearsed:
            self._rehearsed = frame_process().rehearse(in_effect(self.document.draft), self.wanted())

    def _on_frame(self, frame: Frame | None) -> None:
        self.jobs.cancel("frame")
        self.frameless = frame is None
        if self._frame_due:
            self._next_frame()
        self._undrawn = frame
        self._easel.start()

    def _show_frame(self) -> None:
        frame, self._undrawn = self._undrawn, None
        if frame and self.moving:
            self.framed.emit(frame)
        if not self._rest.isActive():
            self._sharpen()

    def _sharpen(self) -> None:
        if self.moving and self.task and "frame" not in self.jobs.running and not self._easel.isActive():
            self.moving = False
            self._price(self.task)

    def _end_moving(self) -> None:
        self.moving = self._frame_due = False
        self._rest.stop()
        self._easel.stop()

    def _forget(self) -> None:
        self.jobs.cancel_all(lasting=False)
        if self.pinned and self.pinned.result is self.result:
            self.leaving_the_pin.emit()
        self.case = self.task = self.outcome = self.refusal = self.greeks = None
        self.frameless = False

    def _validate(self) -> Task | None:
        self._end_moving()
        self._forget()
        self._rehearsed = False
        self.outdated.emit()
        try:
            case = self.document.case()
            task = task_of(case)
        except CaseError as error:
            self._on_refused(error)
            return None
        self.case, self.task = case, task
        self.validated.emit(case)
        return self.task

    def _on_refused(self, error: CaseError) -> None:
        self.refusal = error
        self.refused.emit(error)
        self._check_choices()

    def _check_choices(self) -> None:
        if task := self.task:
            self._start("choices", lambda job: job.send(self.choices_known.emit, choices.refusals(task, job)))

    def _on_priced(self, run: Run) -> None:
        task, self.outcome = self.task, run
        assert task is not None
        self.priced.emit(run.result)
        self._draw(task, run)
        self._start("paths", partial(self._simulate, task, run))
        self._start("convergence", partial(self._converge, task, run))
        if choices.simpler_twin(task):
            self._start("twin", lambda job: job.send(self.twin_priced.emit, choices.price_twin(task, run.result, job)))
        if smiles(task):
            self._start("worth", lambda job: job.send(self.smile_valued.emit, *at_the_money(task, job)))
        self._start("greeks", lambda job: job.send(self._on_greeks, greeks_of(task, job, run)))
        self._check_choices()

    def _draw(self, task: Task, run: Run) -> None:
        wanted, self._sharpened_in_hand = self.wanted(), self.held

        def work(job: Job) -> None:
            job.send(self.traced.emit, pictures(task, run, job, wanted.span, wanted.views))

        self._start("lattice", work)

    def _on_greeks(self, greeks: Greeks) -> None:
        self.greeks = greeks
        self.greeks_known.emit(greeks)

    def _start(self, name: str, work: Work) -> None:
        self.jobs.start(name, work, lambda error: self.study_failed.emit(name, str(error)))

    def _converge(self, task: Task, run: Run, job: Job) -> None:
        study = convergence.study(task, run, self._comparison, job)
        job.send(self.convergence_begun.emit, study)
        for point in convergence.points(task, study.series, job):
            job.send(self.convergence_point.emit, point)

    def _simulate(self, task: Task, run: Run, job: Job) -> None:
        setting, bands = error_bands(task, run, job, on_a_lattice=self._samplers)
        job.send(self.bands_begun.emit, setting)
        for band in bands:
            job.send(self.band.emit, band)
