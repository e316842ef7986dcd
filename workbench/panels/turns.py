"""The queue in which panels draw one at a time, so that the window answers in between."""

from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer

from workbench.state.jobs import Jobs

# Long enough for one panel's paint and any waiting input to be handled before the next draws.
GAP_MS = 4


class Turns(QObject):
    def __init__(self, jobs: Jobs, parent: QObject) -> None:
        super().__init__(parent)
        self._jobs = jobs
        self._waiting: dict[QObject, Callable[[], None]] = {}
        self._timer = QTimer(self, singleShot=True, interval=GAP_MS)
        self._timer.timeout.connect(self._next)

    def __contains__(self, owner: QObject) -> bool:
        return owner in self._waiting

    def ask(self, owner: QObject, draw: Callable[[], None]) -> None:
        """Queue a drawing. Each owner has one place, and asking again changes what is drawn there."""
        self._waiting[owner] = draw
        if not self._timer.isActive():
            self._timer.start()

    def pause(self) -> None:
        """Let what was just changed elsewhere in the window be painted before the studies start."""
        self._jobs.give_way(True)
        self._timer.start()

    def withdraw(self, owner: QObject) -> None:
        self._waiting.pop(owner, None)

    def _next(self) -> None:
        if not self._waiting:
            self._jobs.give_way(False)
            return
        self._jobs.give_way(True)
        try:
            self._waiting.pop(next(iter(self._waiting)))()
        finally:
            self._timer.start()
