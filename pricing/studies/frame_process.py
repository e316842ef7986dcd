"""A second process that makes frames, so that the window can paint one while the next is computed.

A frame is mostly small steps of Python, and so is painting. As threads they would take turns on one interpreter.
"""

import atexit
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any

from pricing.case.reading import Case, read_case
from pricing.monitor import SILENT, Monitor
from pricing.solving import task_of
from pricing.studies.frames import Frame, Wanted, frame_of

# Waiting for a frame can be cancelled this often.
POLL_SECONDS = 0.02
# A window that closes waits this long for a frame. A process that has died so often is not started again.
LONGEST_WAIT, MOST_FAILURES = 0.3, 3
NICENESS = 5


class FrameProcess:
    """The handle of that process. Whatever it cannot give at once, the caller makes for itself."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        # The thread that carries the last request there, and its reply back.
        self._courier: threading.Thread | None = None
        self._turn = threading.Lock()
        self._failures = 0 if (os.cpu_count() or 1) > 1 else MOST_FAILURES
        atexit.register(self._end)

    @property
    def idle(self) -> bool:
        return self._failures < MOST_FAILURES and not (self._courier and self._courier.is_alive())

    def rehearse(self, mapping: Mapping[str, Any], wanted: Wanted) -> bool:
        """Have it load the kernels and fit the market that a case needs. Returns whether it took that on."""
        return self._send((mapping, wanted._replace(ladder=None)), []) is not None

    def frame(self, case: Case, mapping: Mapping[str, Any], wanted: Wanted, monitor: Monitor) -> Frame | None:
        """The frame of the case that was read from the mapping, or None if the process is busy or fails.

        A ladder stays here too: it holds the readers of its field, which cannot be sent.
        """
        parts = list[Any]()
        courier = None if wanted.ladder else self._send((mapping, wanted), parts)
        while courier and courier.is_alive():
            courier.join(POLL_SECONDS)
            monitor.progress(None)
        return Frame(case, *parts) if parts else None

    def settle(self) -> None:
        """Wait until nothing is under way. What takes long, as compiling does, is cut short by ending the process."""
        if self._courier:
            self._courier.join(LONGEST_WAIT)
            if self._courier.is_alive():
                failures = self._failures
                self._end()
                self._courier.join()
                self._failures = failures

    def _send(self, request: object, reply: list[Any]) -> threading.Thread | None:
        with self._turn:
            if not self.idle:
                return None
            self._courier = threading.Thread(target=self._exchange, args=(request, reply), daemon=True)
            self._courier.start()
            return self._courier

    def _exchange(self, request: object, reply: list[Any]) -> None:
        try:
            process = self._process = self._process or _started()
            assert process.stdin and process.stdout
            process.stdin.write(pickle.dumps(request, pickle.HIGHEST_PROTOCOL))
            process.stdin.flush()
            reply += pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.PickleError):
            self._failures += 1
            self._end()

    def _end(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            process.wait()
            for pipe in filter(None, (process.stdin, process.stdout)):
                with suppress(OSError, ValueError):
                    pipe.close()


@cache
def frame_process() -> FrameProcess:
    """The one process that all windows share."""
    return FrameProcess()


def _started() -> "subprocess.Popen[bytes]":
    # Unlike multiprocessing, this does not run the caller's main script again.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _serve() -> None:
    """Answer requests for frames until the window's end of the pipe closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        # Where the two meet on one core, the window goes first.
        os.nice(NICENESS)
    requests, replies, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    gc.freeze()
    with suppress(EOFError, OSError):
        while True:
            mapping, wanted = pickle.load(requests)
            try:
                case = read_case(mapping)
                reply = pickle.dumps(frame_of(case, task_of(case), wanted, SILENT)[1:], pickle.HIGHEST_PROTOCOL)
            except Exception:
                # The caller then meets the same fault, and reports it.
                reply = pickle.dumps(())
            replies.write(reply)
            replies.flush()


if __name__ == "__main__":
    _serve()
