"""The one error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class Problem(NamedTuple):
    """One fault, and the dotted name of the field to blame ("" if none is)."""

    field: str
    text: str

    def __str__(self) -> str:
        return f"{self.field}: {self.text}" if self.field else self.text


class CaseError(ValueError):
    """Something is wrong with a case, or with the method chosen for it."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem("", each) if isinstance(each, str) else each for each in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def fault(field: str, text: str) -> CaseError:
    return CaseError(Problem(field, text))


def suggest(word: str, known: Iterable[str]) -> str:
    """The way out of a misspelling: the nearest known name, or else all of them."""
    names = list(known)
    nearest = get_close_matches(word.lower(), names, n=1, cutoff=0.7)
    return f"Did you mean {nearest[0]}?" if nearest else f"Choose from {', '.join(names)}."
