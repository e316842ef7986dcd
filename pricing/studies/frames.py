"""A frame: a rough price and rough pictures of one case, quick enough to follow a slider."""

from collections.abc import Iterable
from typing import NamedTuple

from pricing.case.reading import Case
from pricing.engines.registry import ALGORITHMS
from pricing.engines.task import Run, Task
from pricing.errors import CaseError
from pricing.monitor import Monitor, Within
from pricing.result import Result
from pricing.risk.scenarios import Outcome, Range, outcomes
from pricing.solving import solve
from pricing.studies import shown
from pricing.studies.images import Span
from pricing.studies.maps import Maps, pictures

# A few milliseconds, in state updates.
FRAME_WORK = 1.2e5
LADDER_POINTS = 9


class Wanted(NamedTuple):
    """What is on the screen. With `views` a frame has maps, on this `span` of heights if one is to be kept. With a
    `ladder` it has prices along that range, and perhaps their `greeks`."""

    views: Iterable[str] = ()
    span: Span | None = None
    ladder: Range | None = None
    greeks: bool = False


class Frame(NamedTuple):
    """A case's rough price and pictures. `lack` says why there are no maps, if they were wanted."""

    case: Case
    result: Result
    maps: Maps | None
    lack: str
    ladder: Range | None
    outcomes: list[Outcome]


def frame_of(case: Case, task: Task, wanted: Wanted, monitor: Monitor) -> Frame:
    hurried = Within(monitor, FRAME_WORK)
    task, maps, lack = _roughened(task), None, ""
    run: Run = solve(task, hurried)
    if wanted.views:
        try:
            maps = pictures(task, run, hurried, wanted.span, wanted.views, rough=True)
        except CaseError as refusal:
            lack = str(refusal)
    ladder, found = wanted.ladder and wanted.ladder._replace(points=min(wanted.ladder.points, LADDER_POINTS)), []
    if ladder:
        moves = [(move,) for move in ladder.moves]
        found = list(outcomes(case, [ladder.input], moves, hurried, greeks=wanted.greeks, method=_roughened))
    return Frame(case, run.result, maps, lack, ladder, found)


def _roughened(task: Task) -> Task:
    """The user's own method where that is quick, and otherwise the first levels of `auto`."""
    method = task.method
    samples, small = "paths" in ALGORITHMS[method.algorithm].settings, 0 < (method.steps or 0) <= shown.ROUGH_STEPS
    small = small and bool(task.market.lattices)
    if method.algorithm in ("formula", "levy") or (
        not samples and method.algorithm != "full_tree" and (small or task.claim.periodic)
    ):
        return task
    return task.using(algorithm="auto", **({} if small else {"lattice": None, "steps": None}))
