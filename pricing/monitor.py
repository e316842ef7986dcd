"""The line from a running computation to whoever is waiting for it."""

import math
from collections.abc import Iterator

from pricing.result import Result

# About 20 ms of a kernel's time, in updates of one state.
SLICE_WORK = 8_000_000


class Cancelled(Exception):
    """Raised from a monitor to end the computation between two slices."""


class Monitor:
    """Hears of progress between slices of work, and may raise `Cancelled`. This one ignores it."""

    shows_rough_prices = False
    # With a limit here, a refinement is in a hurry: it takes a second level only within so many state updates, and no
    # third.
    most_work = math.inf

    def progress(self, fraction: float | None) -> None:
        """Hear how far along the current stage is. With None it is only a chance to cancel."""

    def rough(self, result: Result) -> None:
        """Hear of a first price that a sharper one will follow."""


SILENT = Monitor()


def backward_slices(steps: int, work_per_step: float, monitor: Monitor) -> Iterator[tuple[int, int]]:
    """Cut the steps from last to first into (later, earlier) spans of one slice each."""
    span = max(1, int(SLICE_WORK / max(work_per_step, 1)))
    for later in range(steps, 0, -span):
        monitor.progress(1 - later / steps)
        yield later, max(later - span, 0)


class Within(Monitor):
    """The monitor of one part of a larger job. The part can be cancelled, but its progress is not the job's."""

    def __init__(self, whole: Monitor, most_work: float = math.inf) -> None:
        self._whole, self.most_work = whole, min(most_work, whole.most_work)

    def progress(self, fraction: float | None) -> None:
        self._whole.progress(None)
