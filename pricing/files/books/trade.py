"""One row of a book, as a position in a case or in the stock itself."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pricing.case.reading import SECTIONS, Case, read_case
from pricing.errors import CaseError, Problem, fault
from pricing.models.registry import BlackScholes

STOCK = "stock"


class Trade(NamedTuple):
    """A position. `quantity` is in units of the contract, with the row's side and multiplier in it.

    `cells` and `headings` are by dotted field. `problems` fail the row, and `warnings` go into its status.
    """

    row: int
    id: str
    quantity: float
    cells: dict[str, Any]
    headings: Mapping[str, str]
    problems: tuple[Problem, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def is_stock(self) -> bool:
        return self.cells.get("contract.type") == STOCK

    def mapping(self) -> dict[str, Any]:
        found: dict[str, Any] = {"name": self.id} | {section: {} for section in SECTIONS}
        for field, value in self.cells.items():
            section, name = field.split(".")
            found[section][name] = value
        return found

    def case(self) -> Case:
        if self.problems:
            raise CaseError(*self.problems)
        if self.is_stock:
            raise CaseError("it is a position in the stock, which has no terms.")
        return read_case(self.mapping())

    def spot(self) -> float:
        """The price of the row's stock."""
        if self.problems:
            raise CaseError(*self.problems)
        if "market.spot" not in self.cells:
            raise fault("market.spot", "A value is needed. Today's price of the stock.")
        try:
            return BlackScholes.abouts()["spot"].read(self.cells["market.spot"])
        except ValueError as error:
            raise fault("market.spot", str(error)) from None

    def explain(self, error: CaseError) -> str:
        """The faults, by row and column."""
        columns = (self._column_of(field) for field, _ in error.problems)
        parts = (
            f"column {column}: {text}" if column else text
            for column, (_, text) in zip(columns, error.problems, strict=True)
        )
        return f"Row {self.row}, " + " Also ".join(parts)

    def _column_of(self, field: str) -> str:
        if field.startswith("market.assets."):
            number, _, name = field.removeprefix("market.assets.").partition(".")
            return f"{self.headings.get('market.assets', 'assets')} (asset {number}{f', {name}' * bool(name)})"
        return self.headings.get(field) or field.rpartition(".")[2]
