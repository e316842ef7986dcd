"""Rates that are allowed, but are more likely a percentage that was written without its sign."""

from collections.abc import Iterator, Mapping
from typing import Any

from pricing.case.fields import About

# A rate is in doubt from so many times the top of its slider.
UNUSUAL = 2


def likely_slips(abouts: Mapping[str, About], given: Mapping[str, Any]) -> Iterator[str]:
    """A warning for each bare number among a section's fields that is far above any usual rate."""
    for name, value in given.items():
        about = abouts[name] if type(value) in (float, int) else None
        if about and about.unit == "%" and about.span and value >= UNUSUAL * about.span[1]:
            yield f"{name} is {value:,.0%}, which is unusual. For {value:g}%, write it with its sign."
