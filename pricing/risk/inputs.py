"""The inputs of a case that can be moved, and the case once they are."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from statistics import fmean
from typing import Any, Literal

from pricing.case.fields import About, parameter
from pricing.case.reading import Case, read_case
from pricing.case.values import spelling
from pricing.errors import CaseError, suggest
from pricing.models import curves
from pricing.models.basket.market import asset_abouts

Edits = dict[str, Any]

_MOVABLE = ("number", "percent", "whole", "time", "curve", "correlation")


@dataclass(frozen=True)
class Input:
    """A field that can be moved.

    A move is in percent of a `relative` input, in points of a rate, and otherwise in the field's own unit.

    A curve moves in parallel, and its `base` is the mean of its points. So does a `matrix`, off its diagonal.
    """

    field: str
    about: About
    base: float
    curve: list[list[Any]] | None = None
    matrix: tuple[tuple[float, ...], ...] | None = None

    @property
    def kind(self) -> Literal["relative", "points", "absolute"]:
        if self.about.unit == "%":
            return "points"
        return "relative" if self.base > 0 and self.about.kind != "whole" else "absolute"

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the most that the field accepts. A curve stops when its first point gets there."""
        low, high = self.about.limits
        levels = [level - self.base for _, level in self.curve] if self.curve else [0.0]
        return low - min(levels), high - max(levels)

    def after(self, move: float) -> float:
        moved = {"relative": self.base * (1 + move / 100), "points": self.base + move / 100}
        value = moved.get(self.kind, self.base + move)
        return round(value) if self.about.kind == "whole" else float(f"{value:.12g}")

    def edit(self, value: float) -> Edits:
        if self.matrix:
            by, rows = value - self.base, enumerate(self.matrix)
            matrix = [[round(each + by * (row != at), 12) for at, each in enumerate(own)] for row, own in rows]
            return {self.field: matrix}
        if self.curve is None:
            return {self.field: value}
        moved = curves.shifted(tuple((time, level) for time, level in self.curve), value - self.base)
        return {self.field: [[time, round(level, 12)] for time, level in moved]}

    def usual_moves(self, maturity: float) -> tuple[float, float]:
        if self.field == "market.days_forward":
            return 0, max(min(20 * (int(365 * maturity) // 20), 180), 20)
        if self.field in ("market.shift", "market.correlation"):
            return -20, min(20, math.floor(100 * (self.limits[1] - self.base)))
        if self.kind == "points":
            if self.field.endswith("volatility"):
                points = 5.0 if self.base > 0.05 else 0.5
            else:
                points = 5.0 if self.field.endswith(".level") else 2.0
            return -points, points
        return (-20, 20) if self.kind == "relative" else (0, 20 if self.about.kind == "whole" else 1)


def inputs_of(case: Case) -> dict[str, Input]:
    """The inputs that can be moved, by dotted name, the market's first."""
    found, written = dict[str, Input](), case.to_dict()
    for section in ("market", "contract"):
        part = getattr(case, section)
        for name, about in part.abouts().items():
            value, field = getattr(part, name), f"{section}.{name}"
            if about.kind == "parameters":
                found |= {
                    f"{field}.{each}": Input(f"{field}.{each}", parameter(each), level) for each, level in value.items()
                }
            if about.kind == "assets":
                found |= dict(_of_assets(field, written[section][name]))
            if not about.when(written[section]) or about.kind not in _MOVABLE:
                continue
            if about.kind == "correlation" and isinstance(value, tuple):
                pairs = [each for row, own in enumerate(value) for each in own[:row]]
                found |= {field: Input(field, about, fmean(pairs), matrix=value)} if pairs else {}
                continue
            if isinstance(value, tuple):
                given = written[section][name]
                found[field] = Input(field, about, fmean(level for _, level in value), given)
            elif isinstance(value, int | float):
                found[field] = Input(field, about, value)
    return found


def input_named(choices: Mapping[str, Input], field: str, purpose: str) -> Input:
    """The input with this dotted name, or with this last part of one."""
    name = spelling(str(field))
    for dotted, each in choices.items():
        if name in (dotted.lower(), dotted.rpartition(".")[2].lower()):
            return each
    known = (each.rpartition(".")[2] for each in choices)
    raise CaseError(f"{field} is no input that this case {purpose}. {suggest(name, known)}")


def _of_assets(field: str, assets: list[dict[str, Any]]) -> Iterator[tuple[str, Input]]:
    """Each asset's spot and volatility, under its number."""
    for number, asset in enumerate(assets, 1):
        for name, about in asset_abouts(asset).items():
            if name in ("spot", "volatility", "level", "skew"):
                value, place = asset.get(name, 0.0), f"{field}.{number}.{name}"
                about = replace(about, label=f"{about.label} of {asset['name']}")
                curve = value if isinstance(value, list) else None
                yield place, Input(place, about, fmean(level for _, level in curve) if curve else value, curve)


def scenario_edits(case: Case, moves: Iterable[tuple[Input, float]]) -> Edits:
    """The fields that a scenario sets. The contract's past stays as it was."""
    edits: Edits = {}
    for each, move in moves:
        edits |= each.edit(each.after(move)) if move else {}
    return holding_the_past(case, edits)


def holding_the_past(case: Case, edits: Edits) -> Edits:
    pinned_past = case.contract.pinned_past(case.market.model(case.contract.life)) if _moves_a_spot(edits) else {}
    return {f"contract.{name}": value for name, value in pinned_past.items()} | edits


def _moves_a_spot(edits: Edits) -> bool:
    return any(field.endswith((".spot", ".shift")) for field in edits)


def edited(case: Case, edits: Mapping[str, Any]) -> Case:
    mapping = case.to_dict()
    for field, value in edits.items():
        *path, name = field.split(".")
        reduce(lambda part, key: part[int(key) - 1 if isinstance(part, list) else key], path, mapping)[name] = value
    return read_case(mapping)
