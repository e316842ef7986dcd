"""The value of one input at which a case has a given price."""

import math
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from pricing.case.reading import Case
from pricing.case.values import read_number
from pricing.engines.refinement import QUICK_TOLERANCE
from pricing.errors import CaseError, fault
from pricing.monitor import SILENT, Monitor
from pricing.risk.inputs import Input, edited, holding_the_past, input_named, inputs_of
from pricing.solving import plan, solve, task_of

_LOG_MOVES = np.array([0.01, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.45, 0.7, 1, 1.5, 2.3, 4, 7, 11, 16, 23])
_RATE_MOVES = np.array([0.002, 0.005, 0.01, 0.02, 0.04, 0.07, 0.12, 0.2, 0.4, 0.7, 1.2])
_VOLATILITIES = np.array([0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.75, 1, 1.5, 2, 3, 4, 6, 9])
# These place the end of a range to a millionth of the gap that it lies in.
EDGE_HALVINGS = 20
# A value is no solution if its price is uncertain by more than this part of the target, or of 1% of the spot.
VAGUEST = 0.05


class Solutions(NamedTuple):
    """Single `values`, `ranges` over which every value fits, and a sentence that says so."""

    values: list[float]
    ranges: list[tuple[float, float]]
    verdict: str


def implied(case: Case, field: str, price: float) -> float:
    """The value of a field, such as "volatility", at which the case has this price.

    If there is none, or more than one, `CaseError` says so and names them.
    """
    task_of(case)
    chosen = input_named(solvable(case), field, "can be solved for")
    try:
        target = read_number(price)
    except ValueError as error:
        raise fault("price", str(error)) from None
    found = solutions(case, chosen, target, SILENT)
    if len(found.values) != 1 or found.ranges:
        raise fault(chosen.field, found.verdict)
    return found.values[0]


def solvable(case: Case) -> dict[str, Input]:
    return {name: each for name, each in inputs_of(case).items() if each.about.kind != "whole"}


def solutions(case: Case, chosen: Input, price: float, monitor: Monitor) -> Solutions:
    """Scan the input's whole range, and close in on each crossing."""
    from scipy.optimize import brentq, minimize_scalar  # Slow to import, and needed nowhere else.

    scale = task_of(case).scale
    floor = 1e-9 * scale

    def gap(value: float, quick: bool = False) -> tuple[float, float]:
        """The price less the target, and how much of that may be error."""
        edits = holding_the_past(case, chosen.edit(float(value)))
        edits |= {"method.tolerance": max(case.method.tolerance, QUICK_TOLERANCE)} if quick else {}
        result = solve(task_of(edited(case, edits)), monitor).result
        miss, error = result.price - price, floor + (result.error or 0)
        return gap(value) if quick and abs(miss) < 3 * error else (miss, error)

    scanned = {}
    for value in _candidates(case, chosen):
        try:
            miss, error = gap(value, quick=True)
        except CaseError:
            continue
        # Far from today's value the error can be so large that it would fit any price.
        if abs(miss) > error or error <= VAGUEST * max(abs(price), 0.01 * scale):
            scanned[value] = miss, error
    if not scanned:
        return Solutions([], [], "No value of it gives a case that can be priced.")
    # The price may reach the target and turn back between two of the points.
    points = sorted(scanned)
    for low, middle, high in zip(points, points[1:], points[2:], strict=False):
        sign = math.copysign(1, scanned[middle][0])
        if (
            scanned[middle][1]
            < sign * scanned[middle][0]
            < min(sign * scanned[each][0] - scanned[each][1] for each in (low, high))
        ):
            options = {"xatol": (high - low) / 200}
            turn = minimize_scalar(lambda at, sign=sign: sign * gap(at, True)[0], bounds=(low, high), options=options).x
            scanned[float(turn)] = gap(turn, quick=True)

    values, ranges, jumps = list[float](), list[tuple[float, float]](), list[float]()
    sides = {value: 0 if abs(miss) <= error else np.sign(miss) for value, (miss, error) in sorted(scanned.items())}
    runs = [(side, list(run)) for side, run in groupby(sides, sides.get)]
    for index, (side, run) in enumerate(runs):
        crossed = 0 < index < len(runs) - 1 and runs[index - 1][0] != runs[index + 1][0]
        if side == 0 and run[-1] - run[0] > 1e-5 * abs(run[-1]):
            ranges.append((run[0], run[-1]))
        elif side == 0 and not crossed:
            values.append(run[0])
    clear = [value for value, side in sides.items() if side]
    for low, high in pairwise(clear):
        if sides[low] != sides[high] and not any(low < start < high for start, _ in ranges):
            root = brentq(lambda at: gap(at)[0], low, high, xtol=1e-13 * max(abs(low), abs(high)), rtol=1e-10)
            miss, error = gap(root)
            (values if abs(miss) <= 2 * error + 1e3 * floor else jumps).append(root)
    prices = [miss + price for miss, _ in scanned.values()]
    return Solutions(sorted(values), ranges, _verdict(chosen, sorted(values), ranges, jumps, points, prices))


def _candidates(case: Case, chosen: Input) -> list[float]:
    """The values to scan: close together near today's, and further apart towards the ends of the field's range."""
    spot, base, (low, high) = case.market.spot, chosen.base, chosen.limits
    if chosen.field == "market.volatility":
        typical = 1.0 if "market.spot" in inputs_of(case) else 0.04
        # With none at all the price follows the forward, and every small volatility gives nearly that.
        low, found = max(low, 1e-4 * typical), [base, *(typical * _VOLATILITIES)]
    elif chosen.kind == "points":
        found = [base, 0.0, *(base + _RATE_MOVES), *(base - _RATE_MOVES)]
    else:
        centre = base or (0.1 if chosen.about.unit else 0.05 * abs(spot))
        sizes = abs(centre) * np.exp([0, *_LOG_MOVES, *-_LOG_MOVES])
        found = [0.0, *sizes, *-sizes]
        # A barrier's price bends or jumps where it meets the spot.
        found += [spot * (1 + side * 1e-7) for side in (-1, 1) if chosen.field in ("contract.barrier", "contract.cap")]
    points = sorted({low, high, *(float(each) for each in found if low < each < high)})
    accepted = {each: _accepted(case, chosen, each) for each in points}
    edges = (
        _edge(case, chosen, *((one, other) if accepted[one] else (other, one)))
        for one, other in pairwise(points)
        if accepted[one] != accepted[other]
    )
    return sorted({*filter(accepted.get, points), *edges})


def _accepted(case: Case, chosen: Input, value: float) -> bool:
    try:
        plan(task_of(edited(case, holding_the_past(case, chosen.edit(value)))))
    except (CaseError, OverflowError):
        return False
    return True


def _edge(case: Case, chosen: Input, inside: float, outside: float) -> float:
    """Where the other fields end the input's range, as the strike ends a cap's."""
    for _ in range(EDGE_HALVINGS):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if _accepted(case, chosen, middle) else (inside, middle)
    return inside


def shown(chosen: Input, value: float) -> str:
    return f"{100 * value:.6g}%" if chosen.kind == "points" else f"{value:,.7g}"


def _verdict(
    chosen: Input,
    values: list[float],
    ranges: list[tuple[float, float]],
    jumps: list[float],
    points: list[float],
    prices: list[float],
) -> str:
    name = chosen.about.label.lower() + " (the mean of its points)" * bool(chosen.curve)
    found = [shown(chosen, each) for each in values]
    found += [f"anything from about {shown(chosen, low)} to {shown(chosen, high)}" for low, high in ranges]
    if len(values) == 1 and not ranges:
        return f"The {name} is {found[0]}."
    if found:
        return f"There is more than one solution. The {name} may be {', or '.join(found)}."
    if jumps:
        return f"There is no solution: the price jumps past that one where the {name} is {shown(chosen, jumps[0])}."
    return (
        f"There is no solution. With the {name} from {shown(chosen, points[0])} to {shown(chosen, points[-1])}, "
        f"the price stays between {min(prices):,.6g} and {max(prices):,.6g}."
    )
