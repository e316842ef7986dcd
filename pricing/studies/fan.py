"""The fan that a basket has in place of a lattice.

It shows the quantiles through time of what the contract reads, such as the worst performer, among the levels that this
is compared with.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.engines.regression.rule import Variables
from pricing.engines.task import Run, Task
from pricing.models.basket.model import Basket
from pricing.monitor import Monitor
from pricing.numerics.compiled import Cube, Floats, Matrix
from pricing.programs.leaders import Leader, leader_of, placeless
from pricing.programs.parser import Node, names_in
from pricing.programs.program import Program
from pricing.studies.axis import Axis
from pricing.studies.endings import Endings, endings

CHANCES = (0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99)
# The most times at which quantiles are taken, in a sharp picture and in a rough one.
MOST_TIMES = (60, 16)


class Fan(NamedTuple):
    """Quantiles through time.

    `heights` has a row for each of `times` and a column for each of `CHANCES`. `assets` has the same for each asset, in
    percent of its spot today, and `leads` the chance that each is the worst or the best, if that is what counts.

    `steps` are the levels that change from date to date, with their times.
    """

    axis: Axis
    times: Floats
    heights: Matrix
    names: list[str]
    assets: Cube
    leads: Matrix | None
    levels: dict[str, float]
    steps: dict[str, tuple[Floats, Floats]]


def fan_of(task: Task, run: Run, monitor: Monitor, *, rough: bool) -> tuple[Fan, Endings]:
    program, market = task.claim.as_program(task.market), task.market
    assert isinstance(market, Basket)
    names, leader = list(market.assets), leader_of(program, market.observables)
    variables, axis = Variables(program, market), _axis(leader)
    gap, rows = program.maturity / MOST_TIMES[rough], list[tuple[float, Floats, Matrix, Floats]]()

    def heights(factors: Floats, time: float) -> Floats:
        return axis.height(variables.of_the_market(market, factors)[0] if leader else market.spots(factors, time))

    def watch(time: float, factors: Floats) -> None:
        if rows and time < min(rows[-1][0] + 0.7 * gap * min(4 * time / program.maturity, 1), program.maturity):
            return
        spots = np.array([market.observe(name, (), time, factors) / each.spot for name, each in market.assets.items()])
        places = (np.array(CHANCES) * spots.shape[1]).astype(int)
        parts = variables.parts(market, factors) if leader and leader.sign else spots
        ahead = np.bincount((parts * (leader.sign if leader else 1)).argmax(axis=0), minlength=len(parts))
        rows.append(
            (time, np.sort(heights(factors, time))[places], 100 * np.sort(spots)[:, places], ahead / ahead.sum())
        )

    found = endings(task, monitor, rough=rough, heights=heights, rule=run.rule, watch=watch)
    times, quantiles, assets, leads = map(np.array, zip(*rows, strict=True))
    named = dict(_levels(program, leader)) if leader else {}
    levels = {name: float(values[0]) for name, (_, values) in named.items() if not np.ptp(values)}
    steps = {name: (at, axis.height(values)) for name, (at, values) in named.items() if name not in levels}
    ranked = leader and leader.sign and [_first_name(each, names) for each in leader.parts] == names
    return Fan(axis, times, quantiles, names, assets, leads if ranked else None, levels, steps), found


def _first_name(part: Node, names: list[str]) -> str:
    return next(each.value for each in names_in(part) if each.value in names)


def _axis(leader: Leader | None) -> Axis:
    if leader is None:
        return Axis(logarithmic=False, percent=False, title="Mean of the assets (today 100)")
    titles = (
        {-1: "Worst performer", 1: "Best performer"}
        if leader.is_performance
        else {-1: "Lowest asset", 1: "Highest asset"}
    )
    return Axis(logarithmic=False, percent=leader.is_performance, title=titles.get(leader.sign, "Basket"))


def _levels(program: Program, leader: Leader) -> Iterator[tuple[str, tuple[Floats, Floats]]]:
    """The parameters, numbers and columns that the leader is compared with, each with its event's dates."""
    for event in program.events:
        for sides in program.comparisons(event):
            for one, level in (sides, sides[::-1]):
                named = {**program.parameters, **event.table}
                value = level.value if level.kind == "number" else named.get(level.value)
                if placeless(one) == leader.formula and level.kind in ("name", "number") and value is not None:
                    name = level.value if level.kind == "name" else event.name or f"level {value:g}"
                    label = (name[0].upper() + name[1:]).replace("_", " ")
                    yield label, (event.times, np.full(event.times.size, value, float))
