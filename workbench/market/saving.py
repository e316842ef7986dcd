"""A market as a file of its own."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import tomlkit
from tomlkit.items import AoT, Array, Table

from pricing import Case
from pricing.files.text import write_bytes


def write_market(case: Case, path: Path) -> None:
    fields = case.to_dict()
    write_bytes(path, tomlkit.dumps({"format": fields["format"], "market": _table(fields["market"])}).encode())


def _table(market: Mapping[str, Any]) -> Table:
    table = tomlkit.table()
    for name, value in sorted(market.items(), key=lambda item: item[0] == "assets"):
        if name == "assets":
            table[name] = AoT([_table(each) for each in value])
        elif name in ("surface", "correlation") and isinstance(value, list):
            # A quote or a row a line, so that it can be read and compared.
            table[name] = cast(Array, tomlkit.item(value)).multiline(True)
        else:
            table[name] = value
    return table
