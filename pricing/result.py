"""What a run returns."""

from dataclasses import dataclass, field
from html import escape

from pricing.notation import figure, price_text


@dataclass(frozen=True, kw_only=True)
class Result:
    """A price, how far it may be from the truth, and how it was reached.

    `error` estimates the distance to the model's true price; it is None on a lattice that the
    user fixed. `standard_error` is set by simulations alone. `figures` are further numbers that
    the contract is quoted by, such as a convertible's parity. `reason` says why the algorithm was chosen,
    where the cash flows decided that.
    """

    price: float
    error: float | None = None
    standard_error: float | None = None
    algorithm: str
    lattice: str | None = None
    steps: int | None = None
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    figures: dict[str, float] = field(default_factory=dict, hash=False)
    reason: str = ""

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        steps = f"{self.steps:,} step{'' if self.steps == 1 else 's'}" if self.steps else None
        rows = [("Price", price_text(self)), ("Method", ", ".join(filter(None, (self.algorithm, self.lattice, steps))))]
        if self.error is None:
            rows.append(("Error", "The ± is of the sampling alone" if self.standard_error else "Not estimated"))
        rows += [(name.replace("_", " ").capitalize(), figure(value)) for name, value in self.figures.items()]
        rows += [("Note", each) for each in (self.reason, *self.warnings) if each]
        cells = (
            f'<tr><th>{escape(name)}</th><td style="text-align: left">{escape(text)}</td></tr>' for name, text in rows
        )
        return f"<table>{''.join(cells)}</table>"
