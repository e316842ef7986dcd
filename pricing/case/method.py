"""How a case is to be priced."""

from typing import Annotated

from pricing.case.fields import When, choice, number, whole
from pricing.case.section import Section

TREE_SAMPLERS = ("mc", "localized_mc", "cyclic_shift")
GAUSSIAN_SAMPLERS = ("continuous_mc", "quasi_mc")
POLYNOMIAL = ("backward", "forward", "product_form", "delayed", "additive", "limited")
SAMPLERS = (*TREE_SAMPLERS, *GAUSSIAN_SAMPLERS, "limited_mc")
ON_A_LATTICE = (
    "exact",
    "fsg",
    "hull_white",
    "adaptive_grid",
    "forward_tracking",
    "combinatorial",
    *POLYNOMIAL,
    "full_tree",
    *TREE_SAMPLERS,
    "limited_mc",
)
ALGORITHM_NAMES = ("auto", "formula", "levy", "reduction", *ON_A_LATTICE, *GAUSSIAN_SAMPLERS)
STOCK_LATTICES = ("crr", "jarrow_rudd", "trinomial", "integer")
RATE_LATTICES = ("rate_trinomial", "rate_binomial")
LATTICE_NAMES = (*STOCK_LATTICES, *RATE_LATTICES)
MOST_STEPS = 1_000_000


def _using(*algorithms: str) -> When:
    return When(lambda method: method.get("algorithm", "auto") in algorithms, "this algorithm has no such setting")


class Method(Section):
    algorithm: Annotated[str, choice("Algorithm", "How the price is computed.", *ALGORITHM_NAMES)] = "auto"
    lattice: Annotated[
        str | None,
        choice(
            "Lattice",
            "The tree of spots or rates.",
            *LATTICE_NAMES,
            when=_using("auto", *ON_A_LATTICE),
            blank="automatic",
        ),
    ] = None
    steps: Annotated[
        int | None,
        whole(
            "Steps",
            "Time steps, rounded up to meet the contract's dates.",
            1,
            MOST_STEPS,
            when=_using("auto", *ON_A_LATTICE, *GAUSSIAN_SAMPLERS),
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
            when=_using("auto", "reduction"),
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
        float, number("Rho", "The spacing of log averages, in deviations of one step.", 1e-6, 10, when=_using("fsg"))
    ] = 0.1
    rho_rule: Annotated[
        str,
        choice(
            "Rho rule",
            "Keep rho fixed, or multiply it by the square root of the step in years, which converges.",
            "fixed",
            "sqrt_dt",
            when=_using("fsg"),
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
            when=_using("fsg"),
        ),
    ] = "linear"
    h: Annotated[float, number("Spacing h", "The spacing of log averages.", 1e-7, 1, when=_using("hull_white"))] = 0.005
    strata: Annotated[
        str,
        choice(
            "Strata",
            "Allocate each stratum its share of the paths, or draw paths freely and sort them into strata.",
            "allocated",
            "sorted",
            when=_using("localized_mc", "cyclic_shift"),
        ),
    ] = "allocated"
    direction: Annotated[
        str,
        choice(
            "Direction",
            "Carry values back from each payment, or state prices forward to it.",
            "backward",
            "forward",
            when=_using("product_form"),
        ),
    ] = "backward"
    paths: Annotated[int, whole("Paths", "How many paths to draw.", 100, 10**9, when=_using(*SAMPLERS))] = 65_536
    seed: Annotated[
        int,
        whole("Seed", "The same seed draws the same paths.", 0, 2**53, when=_using(*SAMPLERS)),
    ] = 0
    memory_gb: Annotated[float, number("Memory budget", "A run that would need more is refused.", 1e-6, 4096, "GB")] = (
        2.0
    )

    @property
    def takes_steps(self) -> bool:
        """Whether "continuous" means at each of a lattice's steps, and not the limit."""
        return self.algorithm in ON_A_LATTICE or (self.algorithm == "auto" and self.steps is not None)
