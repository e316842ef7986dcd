"""The ways to count observations beyond a level, which Parisians and soft calls share."""

from dataclasses import replace
from typing import Annotated

from pricing.case.fields import ALWAYS, About, When, choice, whole
from pricing.errors import fault
from pricing.programs.structures.rolling import RollingCounter
from pricing.programs.structures.states import Counter

MOST_OUT_OF = 260


def counting(back: str, when: When = ALWAYS) -> About:
    help = f"Whether the count starts again {back}, never does, or is of the last so many observations."
    return choice("Count", help, "consecutive", "cumulative", "rolling", when=when)


OutOf = Annotated[
    int | None,
    whole(
        "Out of",
        "How many of the latest observations a rolling count looks at.",
        1,
        MOST_OUT_OF,
        when=When(lambda terms: terms.get("count") == "rolling", "the count is not rolling"),
        initial=lambda _: 30,
    ),
]


def check_rolling(count: str, window: int | None, out_of: int | None) -> None:
    if count != "rolling":
        return
    if window is None:
        raise fault("count", "A rolling count needs dates to count. Give observations and a window.")
    if out_of is None or out_of < window:
        raise fault("out_of", f"A rolling count needs this, and no less than its window of {window}.")


def counter_for(plain: Counter, count: str, out_of: int | None, dates: int) -> Counter:
    """The counter for a way to count. A rolling window that needs all its observations is a consecutive one."""
    if count != "rolling" or out_of is None or out_of == plain.window:
        return replace(plain, consecutive=count != "cumulative")
    return RollingCounter.of(plain, out_of, dates)


def spoken_count(count: str, window: int, out_of: int | None) -> str:
    if count == "rolling":
        return f"{window} of the last {out_of} observations"
    return f"{window} observations {'in a row' if count == 'consecutive' else 'in all'}"
