"""A market that all of a book's rows share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pricing.case.reading import FAMILIES, FORMAT, model_of
from pricing.case.values import read_whole, spelling
from pricing.errors import CaseError, Problem, suggest
from pricing.files.cases import read_toml
from pricing.models.market import DatedMarket
from pricing.models.registry import MARKETS


class SharedMarket(NamedTuple):
    """The `fields` of a [market] table, which need not be complete. `source` is what messages call it."""

    fields: Mapping[str, Any]
    source: str

    @property
    def model(self) -> str:
        return spelling(str(self.fields.get("model", FAMILIES["market"][1])))

    @property
    def smiles(self) -> bool:
        return bool(self.fields.keys() & {"surface", "local_volatility"})

    @property
    def gives(self) -> set[str]:
        """The dotted fields that a row need not have. A smile stands in for a volatility."""
        return {f"market.{name}" for name in (*self.fields, *["volatility"] * self.smiles)}

    def suits(self, kind: Any) -> bool:
        """Whether it is the kind of market that a contract names."""
        return issubclass(MARKETS[self.model], kind)

    def offered(self, kind: Any, model: Any = None) -> dict[str, Any]:
        """Its fields for a row that needs this kind of market, and perhaps names its own model.

        A stock's volatility is not a rate's, so a market of the other kind gives its dates alone.
        """
        if not self.suits(kind):
            return {name: value for name, value in self.fields.items() if name in DatedMarket.model_fields}
        known = model_of("market", {"model": model or self.model}).model_fields
        offered = {name: value for name, value in self.fields.items() if name in known}
        if model and (spelling(str(model)) == "basket") != (self.model == "basket"):
            # A basket's level is not a smile's.
            offered.pop("level", None)
        return offered | {"model": self.model}


def read_market(path: Path) -> SharedMarket:
    """The [market] table of a TOML file, which may be a whole case."""
    top = {spelling(name): value for name, value in read_toml(path).items()}
    if not isinstance(table := top.get("market"), Mapping) or not table:
        raise CaseError(f"{path} has no [market] table. Write [market], then one field a line.")
    given = {spelling(name): value for name, value in table.items()}
    try:
        _check(given, len(table), top.get("format", FORMAT))
    except CaseError as error:
        raise CaseError(*(f"In {path}, {problem}" for problem in error.problems)) from None
    return SharedMarket(given, path.name)


def _check(given: Mapping[str, Any], count: int, version: Any) -> None:
    """Report the market's faults once, so that each row does not report them under the name of a column."""
    abouts = model_of("market", given).abouts()
    problems = [Problem("market", "A field is given twice, in two spellings. Keep one.")] * (len(given) < count)
    try:
        read_whole(version, 1, FORMAT)
    except ValueError:
        problems.append(Problem("format", f"This file has format {version}, and this version reads up to {FORMAT}."))
    for name, value in given.items():
        try:
            if name in abouts:
                abouts[name].read(value)
            elif name != "model":
                raise ValueError(f"There is no such field here. {suggest(name, abouts)}")
        except CaseError as error:
            problems += [Problem(f"market.{field or name}", text) for field, text in error.problems]
        except ValueError as error:
            problems.append(Problem(f"market.{name}", str(error)))
    if problems:
        raise CaseError(*problems)
