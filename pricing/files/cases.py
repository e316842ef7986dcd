"""Case files."""

import os
import re
import tomllib
import warnings
from collections.abc import Mapping, MutableMapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from pricing.case.reading import Case, read_case
from pricing.case.values import spelling
from pricing.errors import CaseError
from pricing.files.code_pages import DOUBLE_BYTE, guess_note, likely_code_pages
from pricing.files.text import decode, needs_code_page, read_bytes, write_bytes

MOST_BYTES = 5_000_000
_UNREADABLE = (ValueError, RecursionError, tomlkit.exceptions.TOMLKitError)
# What a word processor or a web page turns spaces, quotes and minus signs into.
_AS_TYPED = str.maketrans("\u00a0\u202f“”−", '  ""-')
_BARE_VALUE = re.compile(
    r"""^([ \t]*(?:[\w.-]+|"[\w -]+")[ \t]*=[ \t]*)([^\s"'\[{#\\][^\n"#\\]{0,200}?)(?=[ \t]*(?:#|$))""", re.MULTILINE
)
_SURFACE, _MARK = re.compile(r"(?<=^surface = )\[\n.*?^\]", re.MULTILINE | re.DOTALL), "the rows of the surface"
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_ADVICE = "If its names look wrong, save it as UTF-8 from a text editor, and open it again."


class _File(NamedTuple):
    """A file as valid TOML, and what that holds. `code_page` is empty unless one had to be guessed."""

    text: str
    fields: dict[str, Any]
    code_page: str


def load(source: str | PathLike[str] | Mapping[str, Any]) -> Case:
    """Read a case from a TOML file, or from a mapping of the same shape."""
    if isinstance(source, Mapping):
        return read_case(source)
    if not isinstance(source, str | PathLike):
        raise CaseError(f"A case is loaded from a path or a mapping, not from a {type(source).__name__}.")
    path = Path(source)
    file = _read(path)
    case = read_case(file.fields)
    return replace(case, _warnings=(*case._warnings, _note(path, file.code_page))) if file.code_page else case


def read_toml(source: Path) -> dict[str, Any]:
    """What a file holds. Whoever shows it also shows `code_page_note`."""
    return _read(source).fields


def code_page_note(path: Path) -> str:
    """What to tell of a TOML file whose code page has to be guessed. For any other file it is empty."""
    with suppress(CaseError):
        if os.path.isfile(path) and needs_code_page(read_bytes(path, MOST_BYTES)):
            return _note(path, _read(path).code_page)
    return ""


def guess_in(case: Case) -> str:
    """The `code_page_note` of the file that a case was loaded from."""
    return next((each for each in case._warnings if each.endswith(_ADVICE)), "")


def _note(path: Path, code_page: str) -> str:
    return f"{guess_note(path, code_page)} {_ADVICE}"


def _read(source: Path) -> _File:
    try:
        return _decoded(read_bytes(source, MOST_BYTES), source)
    except CaseError:
        raise
    except RecursionError:
        raise CaseError(f"{source} nests its values too deeply.") from None
    except ValueError as error:
        raise CaseError(
            f"{source} is not valid TOML: {error}. Put words and percentages in quotes, and write numbers like 1250.5."
        ) from None


def _decoded(data: bytes, source: Path) -> _File:
    if not needs_code_page(data):
        return _File(*_parse(decode(data, source)[0]), "")
    likeliest, *others = likely_code_pages(data)
    try:
        return _File(*_parse(decode(data, source, likeliest)[0]), likeliest)
    except tomllib.TOMLDecodeError:
        # Half of a two-byte character reads as a backslash in any other code page.
        for page in (each for each in others if each in DOUBLE_BYTE):
            with suppress(tomllib.TOMLDecodeError):
                return _File(*_parse(decode(data, source, page)[0]), page)
        raise


def _parse(text: str) -> tuple[str, dict[str, Any]]:
    """The text as valid TOML, and what it holds."""
    try:
        return text, tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        mended = _BARE_VALUE.sub(_quoted, text.translate(_AS_TYPED))
        return mended, tomllib.loads(mended)


def _quoted(line: re.Match[str]) -> str:
    """The line with its value in quotes, if that is no TOML without them, as 3,5% and 30.06.2027 are not."""
    try:
        tomllib.loads(f"value = {line[2]}")
    except tomllib.TOMLDecodeError:
        return f'{line[1]}"{line[2]}"'
    return line[0]


def save(case: Case, path: str | PathLike[str]) -> None:
    """Write a case atomically. A file that is already there keeps its comments, its order and its spellings.

    A file in a code page stays in it. Where a guess at one is saved in another encoding, a `UnicodeWarning` says so.
    """
    if note := write_case(case, Path(path), guess_in(case)):
        warnings.warn(note, UnicodeWarning, stacklevel=2)


def write_case(case: Case, path: Path, guess: str = "") -> str:
    """Save a case, and return what the user must be told, if anything. `guess` is its file's `code_page_note`."""
    fields, old = case.to_dict(), b""
    with suppress(CaseError):
        old = read_bytes(path, MOST_BYTES) if os.path.isfile(path) else b""
    text = _merged(old, path, fields) or _written("", fields, {})
    in_code_page = needs_code_page(old)
    kept = _in_its_code_page(text, old, path) if in_code_page else None
    data = kept or text.encode("utf-8", "replace")
    if len(data) > MOST_BYTES:
        raise CaseError(f"The case would exceed the limit of {MOST_BYTES / 1e6:g} MB, and not open again. Shorten it.")
    note = ""
    if in_code_page and not kept:
        names = (path.with_name(f"{path.name}.original{number or ''}") for number in count())
        copy = next(each for each in names if not os.path.lexists(each))
        write_bytes(copy, old)
        note = f"{path.name} could not stay in its code page, and is now UTF-8. The file as it was is {copy.name}."
    elif guess and not (kept and guess == code_page_note(path)) and not str(fields).isascii():
        note = f"{guess.removesuffix(_ADVICE)}{path.name} now holds its names as they were read. Check them."
    write_bytes(path, data)
    return note


def _merged(old: bytes, path: Path, fields: Mapping[str, Any]) -> str | None:
    """The file's own text with the fields put in, if there is a file that can take them."""
    # A kept spelling may have relied on a value that has changed, so the result is read back before it is trusted.
    for keep_spellings in (True, False) if old else ():
        with suppress(*_UNREADABLE):
            file = _decoded(old, path)
            text = _written(file.text, fields, read_case(file.fields).to_dict() if keep_spellings else {})
            if read_case(tomllib.loads(text)).to_dict() == fields:
                return text
    return None


def _in_its_code_page(text: str, old: bytes, path: Path) -> bytes | None:
    """The text in the old file's code page, so that a wrong guess at that undoes itself. None if it would not."""
    with suppress(*_UNREADABLE):
        file = _decoded(old, path)
        page, before = file.code_page, old.decode(file.code_page)
        # Mending quotes changes bytes, and so does a code page that has two codes for one character.
        if before.encode(page) != old or _NOT_ASCII.findall(before) != _NOT_ASCII.findall(file.text):
            return None
        # What the code page lacks can only be in a new string, where TOML has escapes.
        escaped = _NOT_ASCII.sub(lambda found: _spelt_in(page, found[0]), text)
        data = escaped.replace("\n", "\r\n" if "\r\n" in before else "\n").encode(page)
        if _decoded(data, path).fields == tomllib.loads(text):
            return data
    return None


def _spelt_in(page: str, character: str) -> str:
    fits = character.encode(page, "ignore").decode(page) == character
    return character if fits else f"\\U{ord(character):08X}"


def _written(old: str, fields: Mapping[str, Any], before: Mapping[str, Any]) -> str:
    """The `old` text with the fields put in. A surface is too long for tomlkit, which sees a mark in its place."""
    rows, kept, text = fields["market"].get("surface"), _SURFACE.search(old), ""
    if rows and all(isinstance(row[0], float) for row in rows) and (kept or "surface" not in old.lower()):
        same = before.get("market", {}).get("surface") == rows
        text = kept[0] if kept and same else "[\n" + "".join(f"    {row!r},\n" for row in rows) + "]"
        old, fields = _SURFACE.sub(f'"{_MARK}"', old, 1), {**fields, "market": {**fields["market"], "surface": _MARK}}
    document = tomlkit.parse(old)
    _update(document, fields, before)
    written = tomlkit.dumps(document)
    return written.replace(f'"{_MARK}"', text, 1) if text else written


def _update(table: Any, fields: Mapping[str, Any], before: Mapping[str, Any]) -> None:
    """Make a TOML table hold the fields, changing only what differs. `before` is what its own spellings mean."""
    written = {key if key in fields else spelling(key): key for key in table}
    for name, key in written.items():
        if name not in fields:
            item = table.item(key) if hasattr(table, "item") else table[key]
            comment = item.trivia.comment if hasattr(item, "trivia") else ""
            del table[key]
            if comment:
                table.add(tomlkit.comment(f"{key}: {comment.lstrip('# ')}"))
    for name, value in fields.items():
        key = written.get(name, name)
        if isinstance(value, Mapping) and isinstance(table.get(key), MutableMapping):
            _update(table[key], value, before.get(name, {}))
        elif value != {} and (key not in table or value not in (before.get(name), table[key])):
            table[key] = value
