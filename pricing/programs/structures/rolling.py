"""A count of the last so many observations, as in "20 of the last 30 days"."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Self

from pricing.programs.structures.states import Counter, Terms, Written

# A state variable holds so many observations as the bits of a whole number, well within a comparison's rounding.
BITS = 24
# An induction lists every pattern if there are at most so many bits, and so many patterns on all dates together.
MOST_LISTED_BITS, MOST_LISTED = 11, 2e5


@dataclass(frozen=True)
class RollingCounter(Counter):
    """A counter that stands at `window` once that many of the last `out_of` observations were beyond the level.

    `recent` says which of the last `out_of` - 1 were, the latest last. If `listed`, its patterns are few enough for an
    induction. `so_far` is the window less the fewest observations that could still complete it, so that a plain counter
    with the same fields is just as far from its end.
    """

    out_of: int = 1
    recent: tuple[bool, ...] = ()
    listed: bool = True

    @classmethod
    def of(cls, plain: Counter, out_of: int, dates: int) -> "RollingCounter":
        """The rolling form of a `plain` counter, whose observations so far are taken to be the latest."""
        recent = ((False,) * out_of + (True,) * plain.so_far)[1 - out_of :]
        listed = out_of - 1 <= MOST_LISTED_BITS and dates * 2 ** (out_of - 1) <= MOST_LISTED
        return cls(**vars(plain), out_of=out_of, recent=recent, listed=listed)

    def plain(self, *, consecutive: bool) -> Counter:
        """A counter that forgets everything on a miss, or nothing. The rolling one's progress lies between the two."""
        own = Counter(**{each.name: getattr(self, each.name) for each in fields(Counter)})
        return replace(own, consecutive=consecutive)

    def after(self, spots: Iterable[float]) -> Self:
        recent, count = self.recent, self.so_far
        for spot in spots:
            if count < self.window or self.permits_call:
                window = (*recent, self.reached_by(spot))
                wait = next(more for more in range(self.window + 1) if more + sum(window[more:]) >= self.window)
                recent, count = window[1:], self.window - wait
        return replace(self, recent=recent, so_far=count)

    def at_one_touch(self) -> Counter:  # type: ignore[override]
        return self.plain(consecutive=True).at_one_touch()

    def thinned(self, every: int) -> Counter:  # type: ignore[override]
        return self.plain(consecutive=True).thinned(every)

    def within(self, dates: int) -> Self:
        return self

    def written(self, underlying: str, continuous: bool) -> Written:
        level, latest = self.level_name.lower(), self.recent[::-1]
        carried = hit = f"({underlying} {'>=' if self.sign > 0 else '<='} {level})"
        state, sets = dict[str, float](), dict[str, str]()
        for first in range(0, len(latest), BITS):
            name, bits = "recent" + f"_{first // BITS + 1}" * bool(first), latest[first : first + BITS]
            state[name] = float(sum(each << place for place, each in enumerate(bits)))
            oldest = f"({name} >= {2 ** (len(bits) - 1)})"
            sets[name], carried = f"2 * {name} - {2 ** len(bits)} * {oldest} + {carried}", oldest
        if self.listed:
            # The bits that are set, counted afresh, so that the pattern is the only state.
            held = " - ".join(["recent", *(f"floor(recent / {2**place})" for place in range(1, len(latest)))])
        else:
            held, state["held"], sets["held"] = "held", float(sum(latest)), f"held + {hit} - {carried}"
        event: Terms = {"name": "Count", "set": sets | {"count": f"{held} + {hit}"}}
        state, reached, parameters = state | {"count": 0.0}, f"count >= {self.window}", {level: self.level}
        if self.permits_call:
            return Written(state, parameters, (event,), alive=reached)
        if self.knocks_in:
            knock_in: Terms = {"name": "Knock-in", "when": reached, "set": {"knocked": "1"}}
            return Written(state | {"knocked": 0.0}, parameters, (event, knock_in), alive="knocked")
        return Written(state, parameters, (event, {"name": "Knock-out", "when": reached, "end": True}))
