"""A local volatility that the user writes, as a formula of the spot and the time."""

from functools import lru_cache

import numpy as np

from pricing.errors import fault
from pricing.numerics.compiled import Floats, Matrix
from pricing.programs import machine
from pricing.programs.bytecode import Builder
from pricing.programs.parser import parse
from pricing.programs.program import Event, Formula, Program

NAMES = ("S", "t")


class Written:
    def __init__(self, text: str) -> None:
        build, self.text = Builder(), text
        result = build.formula(parse(text), lambda node: build.load(machine.STATE, NAMES.index(node.value)))
        self._routine = build.routine([result])

    def volatilities(self, times: Floats, logs: Floats) -> Matrix:
        """The local volatilities, a row a time and a column a log spot."""
        grid = np.empty((2, times.size, logs.size))
        grid[0], grid[1], lanes = np.exp(logs), times[:, None], grid.reshape(2, -1)
        found = machine.execute(self._routine, np.empty(0), lanes)[0]
        if not found.min(initial=0) >= 0:
            faulty = np.flatnonzero(~(found >= 0))
            spot, time = lanes[:, faulty[np.abs(np.log(lanes[0, faulty]) - np.median(logs)).argmin()]]
            raise fault(
                "market.local_volatility",
                f"It is negative or undefined at S = {spot:.6g}, t = {time:.4g}. Guard it, as in: max(…, 0.01).",
            )
        return found.reshape(times.size, logs.size)


written = lru_cache(16)(Written)


@lru_cache(16)
def turning_times(text: str, years: float) -> Floats:
    """The times at which a condition on the time alone changes."""
    return Program(years, (Event(np.array([0, years]), continuous=True, when=Formula(text)),)).dates[1:-1]
