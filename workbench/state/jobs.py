"""Background work, and the one bridge from worker threads to the window's."""

import gc
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from threadpoolctl import threadpool_limits

from pricing import CaseError, Result
from pricing.monitor import Cancelled, Monitor
from pricing.numerics.compiled import watch_compiler
from workbench.log import record
from workbench.state.memory import return_free_memory, use_one_heap

# Compiling recurses deeper than the default stack of a thread on macOS allows.
WORKER_STACK = 8 * 2**20
LONGEST_PAUSE = 0.1
# After any work, freed memory goes back to the system within so many ticks of the collector.
TICKS_A_TRIM = 8


class Job(Monitor):
    """A worker's view of its job. Once cancelled, nothing that it sent is delivered."""

    def __init__(
        self, post: Callable[[object], None], on_rough: Callable[[Result], None] | None, gate: threading.Event | None
    ) -> None:
        self._post, self._on_rough, self._gate = post, on_rough, gate
        self.shows_rough_prices = on_rough is not None
        self.cancelled, self.fraction = False, 0.0

    def progress(self, fraction: float | None) -> None:
        if self._gate and not self._gate.is_set():
            self._gate.wait(LONGEST_PAUSE)
        if self.cancelled:
            raise Cancelled
        self.fraction = self.fraction if fraction is None else fraction

    def rough(self, result: Result) -> None:
        if self._on_rough:
            self.send(self._on_rough, result)

    def send(self, receiver: Callable[..., None], *arguments: Any) -> None:
        """Call `receiver` on the window's thread."""
        self._post(lambda: None if self.cancelled else receiver(*arguments))


Work = Callable[[Job], None]


class Jobs(QObject):
    """Runs named jobs; a new one cancels the older of its name. Each lane has its own threads."""

    changed = Signal()
    _posted = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.running: dict[str, Job] = {}
        self.compiling = self._settled = False
        self._modules = 0
        # Whether frames are being shown, between which there is no quiet moment.
        self.animating: Callable[[], bool] = bool
        self._gate = threading.Event()
        self._gate.set()
        self._submitted: list[Future[None]] = []
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        use_one_heap()
        # After each small product of matrices, the library's own threads would spin on the cores that the lanes need.
        threadpool_limits(1)
        threading.stack_size(WORKER_STACK)
        sizes = {"price": 1, "panel": min(max(os.cpu_count() or 2, 2), 4), "desk": 4}
        self._lanes = {lane: ThreadPoolExecutor(size, lane) for lane, size in sizes.items()}
        self._lasting: set[str] = set()
        self._unwatch: Callable[[], None] | None = watch_compiler(
            lambda active: self._posted.emit(partial(self._set_compiling, active))
        )
        # Left to itself the collector runs on any thread, and would destroy widgets on a worker.
        self._collected_before = gc.isenabled()
        gc.disable()
        self._collector, self._ticks = QTimer(self, interval=250), 0
        self._collector.timeout.connect(self._collect)
        self._collector.start()

    @property
    def workers_busy(self) -> bool:
        """Whether any worker still runs. A cancelled job leaves `running` at once, but works to the end of a slice."""
        return not all(each.done() for each in self._submitted)

    def start(
        self,
        name: str,
        work: Work,
        on_failure: Callable[[CaseError], None],
        on_rough: Callable[[Result], None] | None = None,
        *,
        lane: str = "panel",
        lasting: bool = False,
    ) -> None:
        """Run `work` on a lane's thread. A `lasting` job does not depend on the case, and so outlives its edits."""
        self._lasting |= {name} if lasting else set()
        if self._unwatch is None:
            return
        if name in self.running:
            self.running[name].cancelled = True
        job = self.running[name] = Job(self._posted.emit, on_rough, None if lane == "price" else self._gate)

        def run() -> None:
            try:
                job.progress(0)
                work(job)
            except Cancelled:
                pass
            except CaseError as refusal:
                job.send(on_failure, refusal)
            except Exception as error:
                job.send(on_failure, CaseError(record(error, f"running the {name} job")))
            job.send(self._finish, name)

        submitted = self._lanes[lane].submit(run)
        self._submitted = [each for each in self._submitted if not each.done()] + [submitted]
        self.changed.emit()

    def give_way(self, drawing: bool) -> None:
        """Hold back all but the price while the window draws, which is slow if it must share the interpreter."""
        (self._gate.clear if drawing else self._gate.set)()

    def cancel(self, *names: str) -> None:
        for name in names:
            if job := self.running.pop(name, None):
                job.cancelled = True
        self.changed.emit()

    def cancel_all(self, *, lasting: bool = True) -> None:
        self.cancel(*(name for name in self.running if lasting or name not in self._lasting))

    def shut_down(self) -> None:
        """Cancel everything and wait for the workers to end."""
        if self._unwatch is None:
            return
        self.cancel_all()
        self.give_way(False)
        for pool in self._lanes.values():
            pool.shutdown(cancel_futures=True)
        self._unwatch()
        self._unwatch = None
        self._collector.stop()
        if self._collected_before:
            gc.enable()

    def _deliver(self, call: Callable[[], None]) -> None:
        call()

    def _finish(self, name: str) -> None:
        del self.running[name]
        self.changed.emit()

    def _set_compiling(self, active: bool) -> None:
        self.compiling, self._settled = active, False
        self.changed.emit()

    def _collect(self) -> None:
        young, middle, old = gc.get_count()
        self._ticks += 1
        if self._ticks % TICKS_A_TRIM == 0 and self._submitted and not self.animating():
            self._submitted = [each for each in self._submitted if not each.done()]
            self._lanes["desk"].submit(return_free_memory)
        if young < 2000:
            return
        if self.animating():
            gc.collect(0)
            return
        settled = self._settled and len(sys.modules) == self._modules
        if self.running or not self._gate.is_set() or (settled and old <= 10):
            gc.collect(1 if middle > 2 else 0)
        elif settled:
            # The oldest generation is slow to scan, so it waits for a quiet moment.
            gc.collect()
        else:
            # Kernels and modules that were just loaded stay for good, and scanning them would stall the window.
            gc.collect(1)
            gc.freeze()
            self._settled, self._modules = True, len(sys.modules)
