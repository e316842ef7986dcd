"""A book's work on a Dask cluster, whose workers must run this very code and whose scheduler may be lost.

Any call to a lost scheduler can block for good. So one background thread makes them all, and reports through a queue.
When it falls silent or gives up, the trades that are left are priced on this machine.
"""

import logging
import pickle
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from pricing.errors import CaseError
from pricing.files.books import Trade
from pricing.risk.book import Line, Request
from pricing.risk.workers import LARGEST_BATCH, price_book

CONNECT_SECONDS = 10
# How long the scheduler may be silent, or without a worker that can be used. A restarted worker is back well within it.
PATIENCE_SECONDS = 30
# How often finished batches are looked for, and the scheduler is asked for its workers.
POLL_SECONDS, ROLL_CALL_SECONDS = 0.005, 0.5
# Batches in flight for each thread, so that none waits for its next; and batches in all, so that they end together.
BATCHES_IN_FLIGHT, BATCHES_IN_ALL = 4, 8
# A sound connection closes within this.
CLOSE_SECONDS = 3

# An install's version and fingerprint. The first is None if it has no metadata, the second if it cannot be imported.
Install = tuple[str | None, str | None]


class _Ended(NamedTuple):
    """The last report. `cause` says why trades are left, if any are."""

    cause: str


class _Sent(NamedTuple):
    batch: range
    workers: frozenset[str]
    future: Any


def price_on_cluster(
    trades: Sequence[Trade],
    request: Request,
    address: str,
    tell: Callable[[str], object] = lambda _: None,
    cores: int | None = None,
) -> Iterator[tuple[int, Line]]:
    """Each trade's position and line, as they finish. `tell` hears of workers refused, and of work taken back."""
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise CaseError('A cluster needs Dask. Install it with: pip install "pricing-workbench[cluster]"') from None
    dispatcher, left = _Dispatcher(trades, request, address), set(range(len(trades)))
    thread = threading.Thread(target=dispatcher.run, name="cluster", daemon=True)
    thread.start()
    try:
        while True:
            try:
                report = dispatcher.reports.get(timeout=PATIENCE_SECONDS)
            except queue.Empty:
                report = _Ended(f"The scheduler at {address} stopped answering.")
            if isinstance(report, CaseError):
                raise report
            if isinstance(report, _Ended):
                break
            if isinstance(report, str):
                tell(report)
                continue
            left.difference_update(index for index, _ in report)
            yield from report
    finally:
        dispatcher.stop.set()
        thread.join(CLOSE_SECONDS)
    if rest := sorted(left):
        kept = len(trades) - len(rest)
        tell(
            f"{report.cause} The {kept:,} trades that it priced are kept, and the other {len(rest):,} are priced here."
        )
        for position, line in price_book([trades[index] for index in rest], request, cores=cores):
            yield rest[position], line


def _worker_task() -> Callable[..., Any]:
    """The function that workers run. Being local it is sent by value, so it runs without this package too."""

    def task(wanted: str | None = None, work: bytes = b"") -> tuple[tuple[str | None, str | None], bytes | None]:
        import pickle
        from importlib import metadata

        try:
            version = metadata.version("pricing-workbench")
        except metadata.PackageNotFoundError:
            version = None
        try:
            from pricing.fingerprint import fingerprint
            from pricing.risk.book import price_trades
        except Exception:  # Whatever stops the import, this worker cannot be used.
            return (version, None), None
        # Checked with each batch too, since another worker may take over an address.
        lines = pickle.dumps(price_trades(*pickle.loads(work))) if fingerprint() == wanted else None
        return (version, fingerprint()), lines

    return task


def objection(theirs: Install, ours: Install) -> str:
    """Why a worker's install cannot be used, or nothing if it can."""
    (version, code), (our_version, our_code) = theirs, ours
    if version and our_version and version != our_version:
        return f"has version {version} of Pricing Workbench, and this is {our_version}"
    if code is None:
        return "has other code, or cannot import it" if version else "does not have Pricing Workbench"
    return f"has other code: its fingerprint is {code}, and this one's is {our_code}" if code != our_code else ""


class _Dispatcher:
    """Talks to the scheduler. Its `reports` are finished lines, a message, a refusal, or the end."""

    def __init__(self, trades: Sequence[Trade], request: Request, address: str) -> None:
        self._trades, self._request, self._address = trades, request, address
        self.reports = queue.SimpleQueue[list[tuple[int, Line]] | str | CaseError | _Ended]()
        self.stop = threading.Event()
        self._task = _worker_task()
        self._ours: Install = self._task()[0]
        self._client: Any = None
        # By worker: its threads while it lives, its check while that runs, and then what is wrong with it.
        self._threads, self._checks, self._objections = dict[str, int](), dict[str, Any](), dict[str, str]()
        self._waiting, self._sent = deque[range](), list[_Sent]()
        self._called = -ROLL_CALL_SECONDS

    def run(self) -> None:
        from distributed import Client

        try:
            self._client = Client(self._address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            self.reports.put(CaseError(f"No Dask scheduler answers at {self._address}: {error}."))
            return
        try:
            self._admit_the_first()
            self.reports.put(_Ended(self._dispatch()))
        except CaseError as refusal:
            self.reports.put(refusal)
        except BaseException:  # A lost connection surfaces as many kinds of error, and a cancellation is no Exception.
            logging.getLogger(__name__).debug("The cluster failed", exc_info=True)
            self.reports.put(_Ended(f"The scheduler at {self._address} went away."))
        finally:
            with suppress(Exception):
                self._client.close(timeout=CLOSE_SECONDS)

    def _admit_the_first(self) -> None:
        """Nothing is priced unless every worker that is there at the start can be used."""
        started = time.monotonic()
        while not self.stop.wait(POLL_SECONDS):
            self._call_the_roll()
            late = time.monotonic() > started + PATIENCE_SECONDS
            if self._threads and (late or not self._checks):
                break
            if late:
                address = self._address
                raise CaseError(f"The scheduler at {address} has no workers. Start some with: dask worker {address}")
        if refused := [f"The worker at {worker} {why}." for worker, why in self._objections.items() if why]:
            raise CaseError(*refused, "Install this same Pricing Workbench on each worker, and restart it.")

    def _dispatch(self) -> str:
        """Price what can be priced, and say why anything is left."""
        count, threads = len(self._trades), max(sum(self._threads.values()), 1)
        size = min(max(count // (BATCHES_IN_ALL * threads), 1), LARGEST_BATCH)
        self._waiting.extend(range(start, min(start + size, count)) for start in range(0, count, size))
        told, staffed = set[str](), time.monotonic()
        while (self._waiting or self._sent) and not self.stop.wait(POLL_SECONDS):
            self._call_the_roll()
            for worker, why in self._objections.items():
                if why and worker not in told:
                    told.add(worker)
                    self.reports.put(f"The worker at {worker} joined, and is refused: it {why}.")
            usable = frozenset(worker for worker in self._threads if self._objections.get(worker) == "")
            self._sent = [sent for sent in self._sent if not self._settle(sent, usable)]
            if usable:
                staffed = time.monotonic()
                self._send(usable)
            elif time.monotonic() > staffed + PATIENCE_SECONDS:
                return f"The cluster at {self._address} has no worker left that can be used."
        return f"The cluster at {self._address} lost some of the work."

    def _call_the_roll(self) -> None:
        if self._client.status != "running":
            raise ConnectionError
        if time.monotonic() > self._called + ROLL_CALL_SECONDS:
            self._threads, self._called = self._client.nthreads(), time.monotonic()
            self.reports.put([])  # A sign of life.
            self._checks = {worker: check for worker, check in self._checks.items() if worker in self._threads}
            for worker in self._threads.keys() - self._checks.keys() - self._objections.keys():
                self._checks[worker] = self._client.submit(self._task, workers=[worker], pure=False)
        for worker in [worker for worker, check in self._checks.items() if check.done()]:
            check = self._checks.pop(worker)
            if check.status == "finished":
                self._objections[worker] = objection(check.result()[0], self._ours)
            elif check.status == "error":
                self._objections[worker] = f"cannot run this program's tasks: {check.exception()!r}"

    def _send(self, usable: frozenset[str]) -> None:
        room = BATCHES_IN_FLIGHT * sum(self._threads[worker] for worker in usable)
        while self._waiting and len(self._sent) < room:
            batch = self._waiting.popleft()
            work = pickle.dumps(([self._trades[index] for index in batch], self._request))
            future = self._client.submit(self._task, self._ours[1], work, workers=sorted(usable), pure=False)
            self._sent.append(_Sent(batch, usable, future))

    def _settle(self, sent: _Sent, usable: frozenset[str]) -> bool:
        """Whether a batch is off the cluster's hands. One that is neither reported nor sent again is priced here."""
        from distributed import KilledWorker

        if not sent.workers & usable:
            self._waiting.append(sent.batch)
            return True
        if sent.future.status == "finished":
            try:
                lines = sent.future.result(timeout=CONNECT_SECONDS)[1]
            except TimeoutError:
                return False  # Its worker has just died, and the scheduler is giving it to another.
            if lines:
                self.reports.put(list(zip(sent.batch, pickle.loads(lines), strict=True)))
        elif sent.future.status == "error" and isinstance(sent.future.exception(), KilledWorker):
            # What ends one worker after another would end this process too, and lose the whole book.
            text = "Row {}: the cluster's workers died while pricing the batch that holds this."
            self.reports.put([(index, Line(text.format(self._trades[index].row))) for index in sent.batch])
        elif sent.future.status not in ("error", "cancelled"):
            return False
        return True
