"""What a run returns."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Result:
    """A price, how far it may be from the truth, and how it was reached.

    `error` estimates the distance to the model's true price; it is None on a lattice that the
    user fixed. `standard_error` is set by simulations alone.
    """

    price: float
    error: float | None = None
    standard_error: float | None = None
    algorithm: str
    lattice: str | None = None
    steps: int | None = None
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
