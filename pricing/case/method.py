"""How a case is to be priced."""

from typing import Annotated

from pricing.case.fields import When, choice, number, whole
from pricing.case.section import Section
from pricing.engines.registry import ALGORITHMS
from pricing.models.lattices.stock import MOST_STEPS
from pricing.models.short_rate import ShortRate
from pricing.models.stock import Stock

ALGORITHM_NAMES = tuple(ALGORITHMS)
ON_A_LATTICE = tuple(name for name, row in ALGORITHMS.items() if "lattice" in row.settings and name != "auto")
LATTICE_NAMES = (*Stock.lattices, *ShortRate.lattices)


def _read_by_the_algorithm(setting: str) -> When:
    algorithms = [name for name, row in ALGORITHMS.items() if setting in row.settings]
    return When(lambda method: method.get("algorithm", "auto") in algorithms, "this algorithm has no such setting")


class Method(Section):
    algorithm: Annotated[str, choice("Algorithm", "How the price is computed.", *ALGORITHM_NAMES)] = "auto"
    lattice: Annotated[
        str | None,
        choice(
            "Lattice",
            "The tree of spots or rates.",
            *LATTICE_NAMES,
            when=_read_by_the_algorithm("lattice"),
            blank="any lattice",
        ),
    ] = None
    steps: Annotated[
        int | None,
        whole(
            "Steps",
            "Time steps, rounded up to meet the contract's dates.",
            1,
            MOST_STEPS,
            when=_read_by_the_algorithm("steps"),
            blank="automatic",
            span=(1, 1000),
        ),
    ] = None
    tolerance: Annotated[
        float,
        number(
            "Tolerance",
            "Refine until the error is this fraction of the price, or of 1% of the spot or notional if that is more.",
            1e-10,
            0.5,
            when=_read_by_the_algorithm("tolerance"),
        ),
    ] = 1e-4
    stretch: Annotated[
        float,
        number(
            "Stretch",
            "A trinomial move, in deviations of one step.",
            1.01,
            10,
            when=When(lambda method: method.get("lattice") == "trinomial", "the lattice is not set to trinomial"),
            blank="√3",
        ),
    ] = 3**0.5
    rho: Annotated[
        float,
        number(
            "Rho",
            "The spacing of log averages, in deviations of one step.",
            1e-6,
            10,
            when=_read_by_the_algorithm("rho"),
        ),
    ] = 0.1
    rho_rule: Annotated[
        str,
        choice(
            "Rho rule",
            "Keep rho fixed, or multiply it by the square root of the step in years, which converges.",
            "fixed",
            "sqrt_dt",
            when=_read_by_the_algorithm("rho_rule"),
        ),
    ] = "fixed"
    interpolation: Annotated[
        str,
        choice(
            "Interpolation",
            "How a value is read between two averages of the grid.",
            "nearest",
            "linear",
            "quadratic",
            when=_read_by_the_algorithm("interpolation"),
        ),
    ] = "linear"
    h: Annotated[
        float, number("Spacing h", "The spacing of log averages.", 1e-7, 1, when=_read_by_the_algorithm("h"))
    ] = 0.005
    strata: Annotated[
        str,
        choice(
            "Strata",
            "Allocate each stratum its share of the paths, or draw paths freely and sort them into strata.",
            "allocated",
            "sorted",
            when=_read_by_the_algorithm("strata"),
        ),
    ] = "allocated"
    direction: Annotated[
        str,
        choice(
            "Direction",
            "Carry values back from each payment, or state prices forward to it.",
            "backward",
            "forward",
            when=_read_by_the_algorithm("direction"),
        ),
    ] = "backward"
    paths: Annotated[
        int, whole("Paths", "How many paths to draw.", 100, 10**9, when=_read_by_the_algorithm("paths"))
    ] = 65_536
    seed: Annotated[
        int,
        whole("Seed", "The same seed draws the same paths.", 0, 2**53, when=_read_by_the_algorithm("seed")),
    ] = 0
    memory_gb: Annotated[
        float,
        number("Memory budget", "A run that would need more is refused.", 1e-6, 4096, "GB"),
    ] = 2.0

    @property
    def takes_steps(self) -> bool:
        """Whether "continuous" means at each of a lattice's steps, and not the limit."""
        return self.algorithm in ON_A_LATTICE or (self.algorithm == "auto" and self.steps is not None)
