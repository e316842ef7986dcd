"""What the user has said of books' columns, kept for the next file with the same headings."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress

from PySide6.QtCore import QSettings

from pricing.files.books import Choices
from pricing.files.books.column import IGNORE
from pricing.files.books.headings import DAYS, fields

GROUP = "book_columns"


def key_of(headings: Iterable[str]) -> str:
    """A name for a set of headings, in whatever order and letter case."""
    return hashlib.sha256(json.dumps(sorted(each.casefold() for each in headings)).encode()).hexdigest()[:20]


class Answers:
    def __init__(self, settings: QSettings) -> None:
        self._settings = settings

    def recall(self) -> dict[str, Choices]:
        """All choices, by the key of their headings. What is damaged, or names a field that is gone, is asked again."""
        found, known = dict[str, Choices](), (IGNORE, DAYS, *fields())
        for name in self._settings.allKeys():
            group, _, key = name.partition("/")
            with suppress(ValueError, AttributeError):
                stored = json.loads(str(self._settings.value(name))) if group == GROUP else {}
                if stored and all(field in known for field in stored.values()):
                    found[key] = stored
        return found

    def keep(self, headings: Iterable[str], choices: Choices) -> None:
        name = f"{GROUP}/{key_of(headings)}"
        if choices:
            self._settings.setValue(name, json.dumps(dict(choices)))
        else:
            self._settings.remove(name)
