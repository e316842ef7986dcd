"""A market as a file of its own."""

from pathlib import Path

import tomlkit

from pricing import Case
from pricing.files.text import write_bytes


def write_market(case: Case, path: Path) -> None:
    fields, table = case.to_dict(), tomlkit.table()
    for name, value in fields["market"].items():
        # A surface has a quote a line, so that it can be read and compared.
        table[name] = tomlkit.item(value).multiline(True) if name == "surface" else value
    write_bytes(path, tomlkit.dumps({"format": fields["format"], "market": table}).encode())
