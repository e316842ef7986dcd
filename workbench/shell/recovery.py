"""Recovery of unsaved work, which is kept on disk as it changes and offered again after a crash."""

import json
import uuid
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

from PySide6.QtCore import QLockFile, QObject, Qt, QTimer
from PySide6.QtWidgets import QMessageBox, QWidget

from pricing import CaseError
from pricing.case.reading import SECTIONS, model_of
from pricing.files.cases import MOST_BYTES
from pricing.files.text import read_text, write_bytes
from workbench.state.document import Document
from workbench.state.drafts import Draft

KEEP_MS = 700
_DATE = "$date"


def _lock_of(path: Path) -> QLockFile:
    """A file's lock, which never goes stale while its window lives."""
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    return lock


def _read(path: Path) -> tuple[Draft, Path | None] | None:
    """A kept draft and its case's file. It may be unfinished, so it is checked only as far as the form needs."""

    def revived(table: dict[str, Any]) -> Any:
        return (datetime if "T" in table[_DATE] else date).fromisoformat(table[_DATE]) if _DATE in table else table

    try:
        kept = json.loads(read_text(path, MOST_BYTES), object_hook=revived)
        for section in SECTIONS:
            model_of(section, dict(kept["draft"][section]))
        return kept["draft"], Path(kept["path"]) if kept["path"] else None
    except (ValueError, TypeError, LookupError, RecursionError):
        return None


class Recovery(QObject):
    def __init__(self, document: Document, folder: Path, window: QWidget) -> None:
        super().__init__(window)
        self._document, self._window = document, window
        self.file = folder / f"{uuid.uuid4().hex}.json"
        self.question: QMessageBox | None = None
        self._lock = _lock_of(self.file)
        self._timer = QTimer(self, singleShot=True, interval=KEEP_MS)
        self._timer.timeout.connect(self.keep)
        document.changed.connect(self._keep_soon)
        document.history.cleanChanged.connect(self._keep_soon)

    def keep(self) -> bool:
        """Write the draft, and say whether that worked. A disk that refuses is no reason to interrupt the user."""
        document = self._document
        try:
            if not document.modified:
                self.file.unlink(missing_ok=True)
                return True
            self.file.parent.mkdir(parents=True, exist_ok=True)
            if not self._lock.isLocked():
                self._lock.tryLock(0)
            kept = {"draft": document.draft, "path": document.path and str(document.path.absolute())}
            write_bytes(self.file, json.dumps(kept, default=lambda day: {_DATE: day.isoformat()}).encode())
        except (OSError, CaseError):
            return False
        return True

    def end(self) -> None:
        """Delete the kept work, which the user has saved or chosen to discard."""
        self._timer.stop()
        self._timer.blockSignals(True)
        with suppress(OSError):
            self.file.unlink(missing_ok=True)
        self._lock.unlock()

    def offer(self) -> None:
        """Ask about the newest work whose window is gone. Any other waits for a later start."""
        with suppress(OSError):
            files = sorted((-each.stat().st_mtime, each) for each in self.file.parent.glob("*.json"))
            for age, file in files:
                lock = _lock_of(file)
                if file != self.file and lock.tryLock(0) and (work := _read(file)):
                    self._ask(file, lock, work, datetime.fromtimestamp(-age))
                    return
                lock.unlock()

    def _ask(self, file: Path, lock: QLockFile, work: tuple[Draft, Path | None], when: datetime) -> None:
        draft, path = work
        name = path.name if path else draft.get("name") or "an untitled case"
        text = f"The program ended on {when:%d %b at %H:%M} with unsaved changes to {name}."
        box = self.question = QMessageBox(QMessageBox.Icon.Question, "Unsaved work", text, parent=self._window)
        box.setTextFormat(Qt.TextFormat.PlainText)
        role = QMessageBox.ButtonRole
        restore, discard = box.addButton("Restore", role.AcceptRole), box.addButton("Discard", role.DestructiveRole)
        box.setEscapeButton(box.addButton("Ask next time", role.RejectRole))
        box.setDefaultButton(restore)

        def answered() -> None:
            if box.clickedButton() is restore:
                self._document.restore(draft, path)
            if box.clickedButton() is discard or (box.clickedButton() is restore and self.keep()):
                with suppress(OSError):
                    file.unlink()
            lock.unlock()

        box.finished.connect(answered)
        box.open()

    def _keep_soon(self) -> None:
        if not self._timer.isActive():
            self._timer.start()
