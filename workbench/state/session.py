"""What runs when: the price first, then everything that explains it."""

from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from pricing import Case, CaseError, Greeks, Result
from pricing.engines.task import Run, Task
from pricing.risk.greeks import greeks_of
from pricing.solving import solve, task_of
from pricing.studies import choices, convergence
from pricing.studies.error_bands import error_bands
from pricing.studies.maps import maps_of
from pricing.studies.trace import trace
from workbench.state.document import Document
from workbench.state.jobs import Job, Jobs, Work


class Pinned(NamedTuple):
    case: Case
    result: Result


class Session(QObject):
    """Every signal concerns the document as it now stands: an edit cancels all that was under way."""

    outdated = Signal()
    validated = Signal(object)
    refused = Signal(object)
    stopped = Signal()
    choices_known = Signal(object)
    roughly_priced = Signal(object)
    priced = Signal(object)
    twin_priced = Signal(object)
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
        document.changed.connect(self.refresh)

    @property
    def result(self) -> Result | None:
        return self.outcome.result if self.outcome else None

    def set_live(self, live: bool) -> None:
        self.live = live
        if live and self.outcome is None:
            self.run()

    def refresh(self) -> None:
        if self.live:
            self.run()
        elif self._validate():
            self._check_choices()

    def run(self) -> None:
        if task := self._validate():

            def work(job: Job) -> None:
                job.send(self._on_priced, solve(task, job))

            self.jobs.start("price", work, self._on_refused, self.roughly_priced.emit, lane="price")

    def stop(self) -> None:
        if self.jobs.running:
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

    def make_american(self) -> None:
        """Give the contract early exercise, and a method that can price that."""
        history = self.document.history
        history.beginMacro("change to American")
        self.document.edit("contract.exercise", "american")
        if self.task and choices.refusal(self.task):
            self.document.edit("method.algorithm", "auto")
        history.endMacro()
        self.run()

    def _validate(self) -> Task | None:
        self.jobs.cancel_all(lasting=False)
        if self.pinned and self.pinned.result is self.result:
            self.leaving_the_pin.emit()
        self.case = self.task = self.outcome = self.refusal = self.greeks = None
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
        self._start("greeks", lambda job: job.send(self._on_greeks, greeks_of(task, job, run)), "desk")
        if twin := choices.simpler_twin(task):
            # It may need kernels of its own, which the panels should not queue behind.
            self._start(
                "twin", lambda job: job.send(self.twin_priced.emit, choices.price_twin(twin, run.result, job)), "desk"
            )
        self._start("lattice", lambda job: job.send(self.traced.emit, maps_of(trace(task, run, job))))
        self._check_choices()
        self._start("paths", partial(self._simulate, task, run))
        self._start("convergence", partial(self._converge, task, run))

    def _on_greeks(self, greeks: Greeks) -> None:
        self.greeks = greeks
        self.greeks_known.emit(greeks)

    def _start(self, name: str, work: Work, lane: str = "panel") -> None:
        self.jobs.start(name, work, lambda error: self.study_failed.emit(name, str(error)), lane=lane)

    def _converge(self, task: Task, run: Run, job: Job) -> None:
        study = convergence.study(task, run, self._comparison, job)
        job.send(self.convergence_begun.emit, study)
        for point in convergence.points(task, study.series, job):
            job.send(self.convergence_point.emit, point)

    def _simulate(self, task: Task, run: Run, job: Job) -> None:
        setting, bands = error_bands(task, run, job)
        job.send(self.bands_begun.emit, setting)
        for band in bands:
            job.send(self.band.emit, band)
