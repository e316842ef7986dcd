"""How an engine declares what it can price.

A task has *features*: the kind of thing owed, its path state, its choices, and what its model is and offers. A *scope*
names the features that a task must have and those that it may have. Anything else is unknown, and is refused.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from pricing.engines.simulation.sampler import Sampler
from pricing.engines.sweep import Sweep
from pricing.engines.task import Plan
from pricing.models.basket.model import BASKET
from pricing.models.model import DIFFUSION, GAUSSIAN_STEPS, LATTICES, ONE_FACTOR
from pricing.models.short_rate import SHORT_RATE
from pricing.models.stock import CASH_DIVIDENDS, CURVES, STOCK
from pricing.numerics.lattice import Lattice
from pricing.programs.program import EVENTS, HOLDERS_CHOICE, ISSUERS_CHOICE
from pricing.programs.structures.claim import BOND, OPTION
from pricing.programs.structures.general import LONG_WINDOW
from pricing.programs.structures.note import NOTE
from pricing.programs.structures.states import ARITHMETIC, COUNTER, EXTREME, GEOMETRIC, STATELESS

# Makes a task's plan. It is quick and allocates little, and it raises `CaseError` for what it cannot price.
Planner = Callable[[Any], Plan]


class Scope(NamedTuple):
    needs: set[str]
    knows: set[str]

    def unknown(self, features: set[str]) -> set[str]:
        return features - self.needs - self.knows


class Route(NamedTuple):
    """One way in which an engine prices.

    The panels use its `sampler` or its `sweep` on a lattice of their own, the sweep with a part of its usual effort.
    They ask for its `work` where the time of a smaller run is no guide.
    """

    scope: Scope
    plan: Planner
    sampler: Callable[..., Sampler] | None = None
    sweep: Callable[[Any, Lattice, float], Sweep] | None = None
    work: Callable[[Any], float] | None = None


class Algorithm(NamedTuple):
    """A row of the registry: the first of its routes that fits is taken. It reads a method's `settings` alone."""

    title: str
    help: str
    settings: tuple[str, ...]
    routes: tuple[Route, ...]


VARYING = {CURVES, CASH_DIVIDENDS}
_OFFERS = {ONE_FACTOR, GAUSSIAN_STEPS, LATTICES}
_STRUCTURES = {STATELESS, ARITHMETIC, GEOMETRIC, EXTREME, COUNTER, BOND}
_GENERAL = {HOLDERS_CHOICE, ISSUERS_CHOICE, STOCK, SHORT_RATE, DIFFUSION, *VARYING, *_OFFERS}

# The structures that unlock a fast path or a paper's algorithm.
FLAT_STOCK_OPTIONS = Scope({OPTION, STOCK}, _STRUCTURES | _OFFERS)
STOCK_OPTIONS = Scope({OPTION, STOCK}, _STRUCTURES | _OFFERS | VARYING)
LOCAL_OPTIONS = Scope({OPTION, DIFFUSION}, _STRUCTURES | _OFFERS)
RATE_OPTIONS = Scope({OPTION, SHORT_RATE}, {STATELESS, ARITHMETIC, *_OFFERS})
NOTES = Scope({NOTE, SHORT_RATE}, _OFFERS)
STRUCTURED = (STOCK_OPTIONS, LOCAL_OPTIONS, RATE_OPTIONS, NOTES)

# Programs, in any model that offers enough.
PROGRAMS = Scope({EVENTS, ONE_FACTOR}, _GENERAL)
PROGRAMS_ON_LATTICES = Scope({EVENTS, LATTICES}, _GENERAL)
STOCK_PROGRAMS = Scope({EVENTS, STOCK}, _GENERAL)
FLAT_STOCK_PROGRAMS = Scope({EVENTS, STOCK}, _GENERAL - VARYING)
BASKET_PROGRAMS = Scope({EVENTS, BASKET}, {HOLDERS_CHOICE, ISSUERS_CHOICE})
# Only paths can carry a long window's pattern.
LONG_WINDOWS = Scope({EVENTS, LONG_WINDOW}, _GENERAL)

# Structures too, as the programs that they stand for.
ANYTHING = Scope({ONE_FACTOR}, {EVENTS, OPTION, NOTE, *_STRUCTURES, *_GENERAL})
ANYTHING_ON_LATTICES = Scope({LATTICES}, ANYTHING.knows)
# All that some engine knows.
KNOWN = Scope(set(), {ONE_FACTOR, BASKET, LONG_WINDOW, *ANYTHING.knows})
