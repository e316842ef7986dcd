"""Outputs of long work: checked before it starts, and saved elsewhere if they fail after it."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from pricing.errors import CaseError


def check_output(path: Path) -> None:
    """Raise `CaseError` unless the file could be written now. Nothing is changed."""
    try:
        obstacle = _obstacle(path)
    except (OSError, ValueError, RuntimeError) as error:
        obstacle = f"{getattr(error, 'strerror', None) or error}. Choose another place."
    if obstacle:
        raise CaseError(f"Cannot save {path}: {obstacle}")


def _obstacle(path: Path) -> str:
    if path.is_dir():
        return "it is a folder. Name a file."
    if path.exists() and not os.access(path, os.W_OK):
        return "the file is read-only. Choose another name."
    if path.exists() and not path.is_file():
        return ""  # Opening a pipe would end it for its reader.
    folder = path.resolve().parent
    if not folder.is_dir():
        return f"there is no folder {path.parent if not path.is_symlink() else folder}."
    if path.exists():
        try:
            path.open("r+b").close()
        except PermissionError:
            return "another program, such as a spreadsheet, has it open. Close it there, or choose another name."
    # A file is replaced by a new one beside it, so its folder must take one. On Windows only trying tells.
    probe = folder / f".{os.urandom(8).hex()}.tmp"
    try:
        probe.touch(exist_ok=False)
    except OSError as error:
        return f"its folder cannot be written to ({error.strerror}). Choose another place."
    probe.unlink()
    return ""


def save_or_rescue(path: Path, write: Callable[[Path], None]) -> None:
    """Write the file. If that fails, write it under another name, and raise `Rescued` to say where."""
    try:
        write(path)
    except CaseError as failure:
        raise rescue(path, write, str(failure)) from None


class Rescued(CaseError):
    """An output that could not be written where it was asked for, and is safe at `path`."""

    def __init__(self, cause: str, path: Path) -> None:
        super().__init__(f"{cause.removesuffix(' Choose another place.')} Nothing is lost: it was saved as {path}")
        self.path = path


def rescue(path: Path, write: Callable[[Path], None], cause: str) -> CaseError:
    """Write beside `path`, or else at home or among temporary files. The error to raise says how that went."""
    for folder in _refuges(path):
        with suppress(CaseError, OSError):
            names = (folder / f"{path.stem}-{number}{path.suffix}" for number in count(2))
            other = next(name for name in names if not os.path.lexists(name))
            write(other)
            return Rescued(cause, other.absolute())
    return CaseError(cause)


def _refuges(path: Path) -> Iterator[Path]:
    if os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path):
        yield path.parent  # But not among devices.
    with suppress(RuntimeError):
        yield Path.home()
    with suppress(OSError):
        yield Path(tempfile.gettempdir())
