"""A ladder of prices and an exercise boundary as arrays, ready to plot."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.case.reading import Case
from pricing.case.values import is_list, read_list, read_number
from pricing.errors import CaseError, fault
from pricing.monitor import SILENT
from pricing.numerics.compiled import Floats
from pricing.numerics.cores import on_all_cores
from pricing.result import Result
from pricing.risk.inputs import Edits, edited, holding_the_past, input_named, inputs_of
from pricing.risk.scenarios import Moves, shared_ladders
from pricing.solving import settled, solve, task_of


class Prices(NamedTuple):
    """A price and its error at each of an input's `values`. An error is NaN where the result has none."""

    values: Floats
    prices: Floats
    errors: Floats
    warnings: tuple[str, ...]


class Curve(NamedTuple):
    """One exercise boundary through time.

    Someone acts beyond the `levels` of the spot or the rate: above them if `above`, and else below.

    `state` is the count or flag for which it holds, if there are several.
    """

    times: Floats
    levels: Floats
    above: bool
    state: float | None


def ladder(case: Case, field: str, values: Iterable[float]) -> Prices:
    """The case's price at each value of one field, such as "spot". The contract's past stays as it was."""
    task_of(case)
    chosen = input_named(inputs_of(case), field, "can be priced along")
    if not is_list(values):
        raise fault("values", "A list or an array of numbers is needed.")
    try:
        numbers = read_list(values, read_number, "[90, 100, 110]")
    except ValueError as error:
        raise fault("values", str(error)) from None
    edits: dict[Moves, Edits] = {(each,): holding_the_past(case, chosen.edit(each)) for each in numbers}
    tasks = {key: task_of(edited(case, each)) for key, each in edits.items()}
    shared = shared_ladders(case, edits)

    def priced(value: float) -> Result:
        return solve(replace(tasks[value,], ladder=shared.get((value,)))).result

    results = on_all_cores(priced, numbers)
    prices, errors = (np.array([getattr(each, name) for each in results], float) for name in ("price", "error"))
    warnings = dict.fromkeys(text for each in results for text in each.warnings)
    return Prices(np.array(numbers), prices, errors, tuple(warnings))


def exercise_boundary(case: Case) -> list[Curve]:
    """The curves that the window's exercise panel draws. There are none if acting early pays on no likely path."""
    # The panels' modules are slow to import, and no price needs them.
    from pricing.studies.maps import maps_of
    from pricing.studies.trace import trace

    task = task_of(case)
    if not task.claim.early_exercise or settled(task):
        raise CaseError("Nobody has a choice before maturity, so there is no exercise boundary.")
    if task.market.drivers:
        raise CaseError("A basket's choice depends on every asset, so its boundary is no curve through time.")
    record = trace(task, solve(task), SILENT, replayed=False)
    if record.outline.continuous_state:
        raise CaseError(
            "The choice depends on the path's state as well as on the market, so the boundary is no curve through "
            "time. The window's exercise panel draws it date by date."
        )
    maps = maps_of(record)
    # Far outside the picture a lattice is cut off, and acting on its last nodes means nothing.
    seen = [each for each in maps.boundaries if ((maps.span[0] <= each.heights) & (each.heights <= maps.span[1])).any()]
    return [Curve(each.times, record.axis.level(each.heights), each.above, each.state) for each in seen]
