"""Compiling kernels ahead of their use, in other processes.

The processes share the work through the cache alone: each passes over a kernel that another has claimed. A case's
own kernels are found by a rehearsal, which is all that the window would do for it, on a coarse level.
"""

import gc
import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, partial
from itertools import islice
from typing import Any

from pricing.case.reading import Case
from pricing.engines.fast.american import chain  # noqa: F401  No price uses its kernels, but a fit to quotes does.
from pricing.engines.papers.ferrando_bernal.shifts import shifted_values
from pricing.engines.papers.ferrando_bernal.strata import arrange
from pricing.engines.simulation.payoffs import path_values
from pricing.engines.task import Run
from pricing.errors import CaseError
from pricing.monitor import Cancelled, Monitor
from pricing.numerics import compiled, kernel_cache
from pricing.solving import solve, task_of
from pricing.studies import choices, convergence
from pricing.studies.error_bands import error_bands
from pricing.studies.trace import trace

# Each process takes some hundreds of MB, and more than this would only wait for the largest kernel.
MOST_PROCESSES = 6
# A rehearsal's part is dropped after this much work that is not compiling.
LONGEST_PART = 2.0
REHEARSAL = {"tolerance": 0.5, "paths": 400}

Part = Callable[[], object]


def missing(*, verified: bool = False) -> list[compiled.Kernel]:
    """The kernels that the cache lacks. To count the damaged ones too, each must be read."""
    present = kernel_cache.read if verified else kernel_cache.has
    return [each for each in compiled.KERNELS if not present(each.file_name(each.declared))]


class Warmers:
    """Processes that compile a case's kernels, and then the `rest`. They end with this context at the latest."""

    def __init__(self, count: int, case: Case | None, *, rest: bool, leading: bool = False) -> None:
        """Set the processes up. Unless they are `leading`, the caller prices the case, and they keep out of its way."""
        context = multiprocessing.get_context("spawn")
        # A flag for each part of the rehearsal that some process has finished.
        self._done = context.RawArray("b", len(PARTS))
        self._processes = [
            context.Process(target=_warm, args=(case, self._done, rest, leading), daemon=True)
            for _ in range(min(count, MOST_PROCESSES))
        ]

    def __enter__(self) -> "Warmers":
        # With no process to spare, each kernel is still compiled when it is needed.
        with suppress(OSError):
            for process in self._processes:
                process.start()
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes:
            if process.pid:
                process.kill()
                process.join()

    @property
    def running(self) -> bool:
        return any(process.is_alive() for process in self._processes)

    @property
    def failed(self) -> bool:
        return any(process.exitcode for process in self._processes)

    @property
    def rehearsed(self) -> float:
        """The finished part of the rehearsal."""
        return sum(self._done) / len(self._done)


class _Brief(Monitor):
    def __init__(self) -> None:
        self._end = compiled.clock() + LONGEST_PART

    def progress(self, fraction: float | None) -> None:
        if compiled.clock() > self._end:
            raise Cancelled


class _Rehearsal:
    def __init__(self, case: Case) -> None:
        self.task = task_of(case).using(**REHEARSAL)
        self.price: Callable[[], Run] = cache(lambda: solve(self.task, _Brief()))

    def panels(self) -> None:
        """Compile what the panels need for nearly any case, which can be done before there is a price to draw."""
        samplers = path_values, arrange, shifted_values
        for each in compiled.KERNELS:
            if each.__module__.endswith(("trace", "flow", "replay", "claim")) or each in samplers:
                with suppress(compiled.Busy):
                    each.prepare(each.declared)

    def twin(self) -> None:
        if twin := choices.simpler_twin(self.task):
            solve(twin, _Brief())

    def paths(self) -> None:
        list(error_bands(self.task, self.price(), _Brief())[1])

    def convergence(self) -> None:
        series = convergence.study(self.task, self.price(), None, _Brief()).series
        list(islice(convergence.points(self.task, series, _Brief()), 2 * len(series)))

    def lattice(self) -> None:
        trace(self.task, self.price(), _Brief())


# The window starts with the price, so that comes last here. Without a window it comes first.
PARTS = ("panels", "twin", "lattice", "paths", "convergence", "price")


def _warm(case: Case | None, done: Any, rest: bool, leading: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Compiling makes millions of objects, and scanning them would slow it by a sixth.
    gc.disable()

    def rehearse(index: int) -> None:
        with suppress(CaseError, Cancelled):
            if not done[index]:
                getattr(rehearsal, PARTS[index])()
        done[index] = 1

    with suppress(CaseError):
        if case:
            rehearsal = _Rehearsal(case)
            _in_turn(partial(rehearse, index) for index in range(-leading, len(PARTS) - leading))
    if not leading and hasattr(os, "nice"):
        os.nice(10)
    if rest:
        _in_turn(partial(each.prepare, each.declared) for each in missing(verified=True))


def _in_turn(parts: Iterable[Part]) -> None:
    """Do each part, coming back later to those that need a kernel which another process is compiling."""
    waiting, parent = list(parts), multiprocessing.parent_process()
    while waiting and (parent is None or parent.is_alive()):
        part = waiting.pop(0)
        try:
            with compiled.without_waiting():
                part()
        except compiled.Busy:
            waiting.append(part)
            time.sleep(compiled.POLL_SECONDS)
