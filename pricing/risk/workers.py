"""A book's work, shared among this machine's cores."""

import gc
import multiprocessing
import queue
import signal
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection

from pricing.files.books import Trade
from pricing.monitor import SILENT, Monitor, Within
from pricing.numerics.cores import cores as available_cores
from pricing.risk.book import Line, Request, price_trade, price_trades

# Below this many trades for each, further processes would not be ready before the work is done.
FEWEST_TRADES, LARGEST_BATCH = 6, 16


def price_book(
    trades: Sequence[Trade], request: Request, monitor: Monitor = SILENT, cores: int | None = None
) -> Iterator[tuple[int, Line]]:
    """Each trade's position and line, as they finish.

    Trades are mostly too quick to let go of the interpreter, so they are shared among processes.
    This one prices too, while the others start, and takes back the trades of any that dies.
    """
    cores = max(min(cores or available_cores(), len(trades) // FEWEST_TRADES), 1)
    waiting, finished = deque(range(len(trades))), queue.SimpleQueue[tuple[int, Line]]()

    def feed(pipe: Connection) -> None:
        batch: list[int] = []
        try:
            pipe.recv()
            while batch := _take(waiting, min(max(len(waiting) // (8 * cores), 1), LARGEST_BATCH)):
                pipe.send([trades[index] for index in batch])
                for each in zip(batch, pipe.recv(), strict=True):
                    finished.put(each)
        except (EOFError, OSError):
            waiting.extend(batch)

    context, workers = multiprocessing.get_context("spawn"), []
    try:
        for _ in range(cores - 1):
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs, request), daemon=True)
            process.start()
            theirs.close()
            workers.append((process, threading.Thread(target=feed, args=(ours,), daemon=True), ours))
            workers[-1][1].start()
        for done in range(len(trades)):
            while finished.empty():
                monitor.progress(done / len(trades))
                for index in (own := _take(waiting, 1)):
                    finished.put((index, price_trade(trades[index], request, Within(monitor))))
                if not own:
                    threading.Event().wait(0.005)
            yield finished.get()
    finally:
        for process, feeder, pipe in workers:
            process.kill()
            process.join()
            feeder.join()
            pipe.close()


def _take(waiting: deque[int], count: int) -> list[int]:
    taken = []
    try:
        for _ in range(count):
            taken.append(waiting.popleft())
    except IndexError:
        pass
    return taken


def _serve(pipe: Connection, request: Request) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()
    try:
        pipe.send("ready")
        while True:
            pipe.send(price_trades(pipe.recv(), request))
    except (EOFError, OSError):
        pass
