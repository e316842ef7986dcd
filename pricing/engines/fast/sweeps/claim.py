"""What the sweeps of a built-in option share. A layer has the states after its step's observation."""

from abc import abstractmethod

import numpy as np

from pricing.engines.fast.sweeps.flow import masses
from pricing.engines.fast.sweeps.replay import ClaimReplay
from pricing.engines.sweep import ENDED, Choices, Layer, Sweep, Visitor
from pricing.monitor import Monitor
from pricing.numerics.compiled import Flags, Floats, Matrix, kernel
from pricing.numerics.lattice import ALL_THAT_COUNTS, Lattice
from pricing.programs.owed import Outline
from pricing.programs.structures import rules
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.timetable import day_of, timetable


class ClaimSweep(Sweep):
    def __init__(
        self, claim: Claim, lattice: Lattice, deviations: float = ALL_THAT_COUNTS, *, limit: bool = False
    ) -> None:
        claim = claim.on(lattice.times)
        self.claim, self.lattice, self.terms = claim, lattice, claim.terms
        self.nodes = lattice.nodes(deviations)
        self.layout = self.nodes if lattice.regular else lattice.layout()
        self.table = timetable(claim, lattice.times, limit=limit)
        self.spot, self.exercisable = lattice.spot, self.table.exercisable

    @property
    def first_state(self) -> float:
        """The state after today's observation, if there is one."""
        return rules.observe(self.claim.terms, self.terms.start, self.spot, self.table.shares[0])

    @abstractmethod
    def continuation(self, monitor: Monitor, visit: Visitor | None = None) -> float:
        """Today's continuation value."""

    def price(self, monitor: Monitor, visit: Visitor | None = None) -> float:
        continuation = self.continuation(monitor, visit)
        return rules.decide(self.terms, day_of(self.table, 0), self.spot, self.first_state, continuation, 0.0)[0]

    def masses(self, monitor: Monitor, wanted: Flags) -> dict[int, Floats]:
        self.prepare(monitor)
        return {step: mass for step, mass in enumerate(masses(self, monitor)) if wanted[step]}

    def choices(self, step: int, layer: Layer, continuation: Floats) -> Choices:
        value, exercise, action = choose(
            self.terms, day_of(self.table, step), layer, self.layout.spots(step), continuation
        )
        return Choices(value, continuation, exercise, action)

    def outline(self) -> Outline:
        return self.claim.outline()

    def replay(self, paths: int, seed: int, monitor: Monitor) -> ClaimReplay:
        return ClaimReplay(self, paths, seed, monitor)


@kernel
def choose(terms: rules.Terms, day: rules.Day, layer: Layer, spots: Floats, continuation: Floats) -> Matrix:
    found = np.empty((3, layer.states.size))
    for node in range(spots.size):
        for index in range(layer.offsets[node], layer.offsets[node + 1]):
            state = layer.states[index]
            found[0, index], _, action = rules.decide(terms, day, spots[node], state, continuation[index], 0.0)
            found[1, index] = rules.exercise_value(terms, spots[node], state)
            found[2, index] = ENDED if rules.knocked_out(terms, state) else action
    return found
