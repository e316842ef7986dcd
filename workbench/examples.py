"""The files that ship with the program."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pricing
from pricing.case.values import spelling
from pricing.errors import suggest
from pricing.files.cases import code_page_note, read_toml

OPENING_EXAMPLE = "american-asian"

# A wheel carries the resources inside the package; a checkout keeps them beside it.
_PACKAGE = Path(__file__).resolve().parent
_HOME = _PACKAGE if (_PACKAGE / "resources").is_dir() else _PACKAGE.parent
RESOURCES, MANUAL = _HOME / "resources", _HOME / "docs"
BOOK_TEMPLATE, GALLERY = RESOURCES / "book-template.csv", RESOURCES / "gallery"


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted((RESOURCES / "examples").glob("*.toml"))}


class Exhibit(NamedTuple):
    """An example, as the gallery lists it."""

    name: str
    group: str
    title: str
    line: str


def exhibits() -> list[Exhibit]:
    """The examples, in the order of the gallery's own list. One that it lacks comes last."""
    listed = {
        name: (group, line)
        for group, lines in read_toml(GALLERY / "gallery.toml").items()
        for name, line in lines.items()
    }
    titles = {name: read_toml(path).get("name", name) for name, path in examples().items()}
    entries = {name: each for name, each in listed.items() if name in titles} | {
        name: ("Others", "") for name in titles if name not in listed
    }
    return [Exhibit(name, group, titles[name], line) for name, (group, line) in entries.items()]


def lessons() -> list[Path]:
    return sorted((RESOURCES / "lessons").glob("*.toml"))


def find_case(name: str) -> tuple[pricing.Case, Path | None]:
    """Load a file, or else a bundled example, which has no path to save back to."""
    path, is_example = _locate(name)
    return pricing.load(path), None if is_example else path


def case_in_market(name: str, market: Path) -> pricing.Case:
    """A case whose market, if it has one, gives way to the whole [market] table of another file."""
    from pricing.files.books import read_market

    path = _locate(name)[0]
    sections = {key: value for key, value in read_toml(path).items() if spelling(key) != "market"}
    case = pricing.load(sections | {"market": read_market(market).fields})
    return replace(case, _warnings=(*case._warnings, *filter(None, map(code_page_note, (path, market)))))


def _locate(name: str) -> tuple[Path, bool]:
    """A case's file, and whether it is a bundled example."""
    path, bundled = Path(name), examples()
    example = name.lower().replace("_", "-").removesuffix(".toml")
    try:
        exists = path.exists()
    except OSError:
        exists = False
    if exists and path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise pricing.CaseError(f"{name} is a table, not a case. Price it with: pricing-workbench book {name}")
    if exists and not (path.is_dir() and example in bundled):
        return path, False
    if example in bundled:
        return bundled[example], True
    hint = "" if path.suffix or len(path.parts) > 1 else f" {suggest(name, bundled)}"
    hint = f" Did you mean {name}.toml?" if os.path.isfile(f"{name}.toml") else hint
    raise pricing.CaseError(f"There is no file or example named {name}.{hint}")
