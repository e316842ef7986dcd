"""Text files in and out, without losing anything."""

import codecs
import os
import shutil
import uuid
from pathlib import Path

from pricing.errors import CaseError
from pricing.files.code_pages import guess_note, likely_code_pages

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except (OSError, ValueError) as error:
        raise CaseError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None
    if len(data) > most:
        raise CaseError(f"{path} is larger than the limit of {most / 1e6:g} MB.")
    return data


def read_text(path: Path, most_bytes: int) -> str:
    return decode(read_bytes(path, most_bytes), path)[0]


def decode(data: bytes, path: Path, encoding: str | None = None) -> tuple[str, str]:
    """The text, with plain line endings; and a note, if its code page had to be guessed."""
    note = ""
    if encoding is None and needs_code_page(data):
        encoding = likely_code_pages(data)[0]
        note = f"{guess_note(path, encoding)} If its names look wrong, save it as UTF-8, or give book --encoding."
    encoding = encoding or _marked_encoding(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except LookupError:
        raise CaseError(f"{encoding} is not the name of an encoding. Write it like cp1252 or utf-8.") from None
    except UnicodeError:
        raise CaseError(f"{path} is not {encoding.removesuffix('-sig').upper()} text. Save it as UTF-8.") from None
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n"), note


def needs_code_page(data: bytes) -> bool:
    """Whether the bytes are no Unicode text, and do not claim to be."""
    try:
        data.decode("utf-8")
    except UnicodeError:
        return _marked_encoding(data) is None
    return False


def _marked_encoding(data: bytes) -> str | None:
    """What a byte-order mark says, or the zeros between the letters of UTF-16."""
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), None):
        return marked
    if data[:200].count(0) > min(len(data), 200) // 4:
        return "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    return None


def write_bytes(path: Path, data: bytes) -> None:
    """Replace the file in one move, so that a failure leaves the old one whole."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # A pipe or a device is written to, never replaced.
        else:
            _replace(path.resolve(), data)
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise CaseError(f"Cannot save {path}: {reason}. Choose another place.") from None


def _replace(target: Path, data: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError("the file is read-only")
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        if os.path.exists(draft):
            draft.unlink()
