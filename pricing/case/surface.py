"""The field that holds implied volatilities by time and strike."""

from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any, Self, Unpack

import numpy as np

from pricing.case import values
from pricing.case.fields import LARGEST_AMOUNT, LONGEST_YEARS, SMALLEST_AMOUNT, About, Hints
from pricing.numerics.compiled import Matrix

MOST_QUOTES, MOST_EXPIRIES = 20_000, 200
LEAST_VOLATILITY, MOST_VOLATILITY = 1e-3, 5.0
_ROW = "[time, strike, volatility], and optionally half the spread between bid and ask, in volatility"


class Surface(tuple[tuple[float, ...], ...]):
    """Rows of numbers that have been read. There may be thousands, so they are hashed once and never copied."""

    @cached_property
    def table(self) -> Matrix:
        """Times, strikes, volatilities and half-spreads, a row each. A half-spread that is not given is 0."""
        return np.array([(*row, 0.0)[:4] for row in self], float).reshape(-1, 4).T.copy()

    @cached_property
    def _hash(self) -> int:
        return super().__hash__()

    def __hash__(self) -> int:
        return self._hash

    def __deepcopy__(self, _: object) -> Self:
        return self


def _read_row(row: Any) -> tuple[Any, ...]:
    if not values.is_list(row) or len(cells := tuple(islice(row, 5))) not in (3, 4):
        raise ValueError(f"{values.shown(row)} is not a quote. Write each as {_ROW}.")
    time, strike = values.read_time(cells[0], LONGEST_YEARS), values.read_number(cells[1])
    volatility = values.within(values.read_rate(cells[2], 0, MOST_VOLATILITY), LEAST_VOLATILITY, MOST_VOLATILITY)
    spread = (values.read_rate(each, 0, MOST_VOLATILITY) for each in cells[3:])
    return time, values.within(strike, SMALLEST_AMOUNT, LARGEST_AMOUNT), volatility, *spread


def _all_plain(rows: list[Any]) -> Surface | None:
    """A shortcut for rows of floats that are all in range."""
    with suppress(TypeError, ValueError):
        if {type(cell) for row in rows for cell in row} == {float} and (table := np.array(rows)).shape[1] in (3, 4):
            low = [0, SMALLEST_AMOUNT, LEAST_VOLATILITY, 0]
            high = [LONGEST_YEARS, LARGEST_AMOUNT, MOST_VOLATILITY, MOST_VOLATILITY]
            if ((table >= low[: table.shape[1]]) & (table <= high[: table.shape[1]])).all():
                return Surface(map(tuple, rows))
    return None


def read_surface(value: Any) -> tuple[tuple[Any, ...], ...]:
    """Rows of quotes. They are a `Surface` once all their times are in years."""
    if isinstance(value, Surface):
        return value
    if not values.is_list(value) or not 0 < len(given := list(islice(value, MOST_QUOTES + 1))) <= MOST_QUOTES:
        raise ValueError(f"Give a list of 1 to {MOST_QUOTES:,} quotes, which is the limit, each as {_ROW}.")
    rows = _all_plain(given) or tuple(map(_read_row, given))
    if len(times := {row[0] for row in rows}) > MOST_EXPIRIES:
        raise ValueError(f"There are {len(times):,} expiries, and the limit is {MOST_EXPIRIES}.")
    if 0 in times:
        raise ValueError("A quote that expires today has no volatility. Remove it.")
    return rows if isinstance(rows, Surface) or not all(isinstance(each, float) for each in times) else Surface(rows)


def quotes(label: str, help: str, **hints: Unpack[Hints]) -> About:
    return About("surface", label, help, read_surface, **hints)


def places(label: str, help: str, **hints: Unpack[Hints]) -> About:
    """Some of a surface's quotes, each by its time in years and its strike."""

    def read_place(place: Any) -> tuple[float, ...]:
        if len(pair := values.read_list(place, values.read_number, "[0.5, 95]")) != 2:
            raise ValueError(f"{values.shown(place)} is no quote's place. Write it as [years, strike].")
        return pair

    return About("places", label, help, lambda value: values.read_list(value, read_place, "[[0.5, 95]]"), **hints)
