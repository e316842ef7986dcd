"""All that the lattice and exercise panels draw of one trace. Each part is made when it is first asked for."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pricing.engines.task import Run, Task
from pricing.monitor import SILENT, Monitor
from pricing.numerics.lattice import Lattice
from pricing.programs.owed import Outline
from pricing.solving import settled
from pricing.studies import plane
from pricing.studies.boundaries import Boundary, boundaries, located
from pricing.studies.endings import Endings, endings
from pricing.studies.fan import Fan, fan_of
from pricing.studies.images import (
    MOST_TREE_STEPS,
    Image,
    Span,
    chances_of,
    choices_of,
    height_range,
    image_of,
    region_of,
)
from pricing.studies.stopped_paths import StoppedPath, stopped_paths
from pricing.studies.trace import Slice, Trace, trace

REGION = "boundary"


@dataclass
class Maps:
    """The pictures of one trace.

    `span` is the range of heights. A contract with choices has some `paths`, and any other has its `endings`.

    A basket has its endings and a `fan`, and a trace with no slices.
    """

    trace: Trace
    span: Span
    paths: list[StoppedPath] = field(default_factory=list)
    endings: Endings | None = None
    fan: Fan | None = None
    _images: dict[str, Image] = field(default_factory=dict)
    _planes: dict[int, plane.Plane] = field(default_factory=dict)

    @property
    def as_tree(self) -> bool:
        return self.trace.lattice.steps <= MOST_TREE_STEPS

    @property
    def has_continuous_state(self) -> bool:
        return self.trace.outline.continuous_state

    def image(self, quantity: str) -> Image:
        """The image of an array that slices have, or of the `REGION` in which someone acts."""
        if quantity not in self._images:
            self._images[quantity] = self._image(quantity)
        return self._images[quantity]

    def _image(self, quantity: str) -> Image:
        if quantity == "action":
            return choices_of(self.trace, self.image(REGION))
        if quantity != REGION:
            return image_of(self.trace, quantity, self.span)
        if self.has_continuous_state:
            return chances_of(self.trace, self.span)
        curves = located(self.trace, None) if self.trace.outline.actions else self.eager_boundaries
        return region_of(self.trace, curves, self.span)

    @cached_property
    def boundaries(self) -> list[Boundary]:
        return boundaries(self.trace)

    @cached_property
    def eager_boundaries(self) -> list[Boundary]:
        """The boundaries of the state that acts at the most nodes."""

        def acting(state: float | None) -> int:
            return sum(((at.details[:, 0] == state) & (at.details[:, 3] > 0)).sum() for at in self.trace.slices[:-1])

        states = list(dict.fromkeys(each.state for each in self.boundaries))
        eager = max(states, key=acting) if states[1:] else next(iter(states), None)
        return [each for each in self.boundaries if each.state == eager]

    def plane(self, at: Slice) -> plane.Plane:
        if at.step not in self._planes:
            self._planes[at.step] = plane.state_map(self.trace, at, self.span)
        return self._planes[at.step]

    @cached_property
    def several_dates(self) -> list[Slice]:
        return plane.several_dates(self.trace)

    @cached_property
    def state_span(self) -> Span | None:
        return plane.state_span(self.trace, self.span)


def pictures(
    task: Task, run: Run, monitor: Monitor, span: Span | None = None, views: Iterable[str] = (), *, rough: bool = False
) -> Maps:
    """The maps of a run, whatever its model."""
    if not task.market.drivers or settled(task):
        return maps_of(trace(task, run, monitor, replayed=False, rough=rough), task, monitor, span, views)
    fan, found = fan_of(task, run, monitor, rough=rough)
    steps, ones = fan.times.size - 1, np.ones(fan.times.size)
    nominal, outline = Lattice("", fan.times, ones, 0.0, np.ones((steps, 1)), ones[1:]), Outline(levels=fan.levels)
    record = Trace(
        task.claim.european(), outline, nominal, "", run.result.price, (), (), None, rough, own_axis=fan.axis
    )
    return Maps(record, span or (fan.heights.min(), fan.heights.max()), endings=found, fan=fan)


def maps_of(
    trace: Trace,
    task: Task | None = None,
    monitor: Monitor = SILENT,
    span: Span | None = None,
    views: Iterable[str] = (),
) -> Maps:
    """The maps of a trace.

    With a `task` it simulates paths too. The `views` are made now, so that drawing them need not wait.
    """
    maps, claim = Maps(trace, span or height_range(trace)), trace.claim
    if task and not claim.early_exercise and not trace.flows:
        maps.endings = endings(task, monitor, rough=trace.rough)
    elif task and claim.early_exercise and not maps.as_tree:
        maps.paths = stopped_paths(task.owing(claim), trace, maps.boundaries)
    for view in views:
        if view == REGION and claim.early_exercise and maps.has_continuous_state:
            for at in maps.several_dates:
                maps.plane(at)
        if view in ("value", "probability", "state_price", "states") or claim.early_exercise:
            maps.image(view)
    return maps
