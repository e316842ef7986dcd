"""What touches, digitals and double barriers share: a day of payment, and levels that are monitored."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import model_validator

from pricing.case.fields import amount, flag
from pricing.contracts.contract import spoken
from pricing.contracts.option import Maturity, Observations, payment_time
from pricing.contracts.scripted import Scripted, Setting, Terms
from pricing.errors import fault
from pricing.models.model import Model

if TYPE_CHECKING:
    from pricing.case.method import Method

Lower = Annotated[
    float | None, amount("Lower level", "Falling to this is a touch.", blank="none", initial=lambda spot: 0.8 * spot)
]
Upper = Annotated[
    float | None, amount("Upper level", "Rising to this is a touch.", blank="none", initial=lambda spot: 1.2 * spot)
]


class Settling(Scripted):
    """A contract on a stock whose payoff may be paid after maturity."""

    maturity: Maturity
    paid_at: Annotated[float | None, payment_time()] = None

    def at_the_end(self, setting: Setting) -> Terms:
        """The field that makes an event's cash wait for the day of payment."""
        return {"paid_on": "maturity" if self.paid_at is None else [setting.given("paid_at")]}

    def payoff(self, setting: Setting, formula: str) -> Terms:
        late = {} if self.paid_at is None else self.at_the_end(setting)
        return {"name": "Maturity", "on": "maturity", "pay": formula, **late}

    @property
    def spoken_end(self) -> str:
        return self.spoken_time(self.paid_at or self.maturity, span="in", day="on")


class Monitored(Settling):
    rare = ("touched",)

    lower: Lower = None
    upper: Upper = None
    observations: Observations = "continuous"
    touched: Annotated[bool, flag("Touched", "A level was touched before today.")] = False

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.lower is None and self.upper is None:
            raise fault("lower", "A value is needed, here or for upper.")
        if self.lower and self.upper and self.lower >= self.upper:
            raise fault("upper", f"{self.upper:g} must be above the lower level, {self.lower:g}.")
        return self

    @property
    def levels(self) -> Terms:
        return {name: level for name in ("lower", "upper") if (level := getattr(self, name))}

    def touch(self, setting: Setting, name: str) -> Terms:
        """The event of a touch, with no effect yet. One that has happened has no dates."""
        when = " or ".join(f"S {'<=' if each == 'lower' else '>='} {each}" for each in self.levels)
        setting.check_untouched("observations", "touched", when, self.levels)
        on = {"on": []} if self.touched else setting.monitoring("observations", told="touched")
        return {"name": name, **on, "when": when}

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        if self.touched:
            yield from (
                (name, "a level is touched already")
                for name in ("lower", "upper", "observations", "fixings", "start_date")
            )

    @property
    def spoken_touch(self) -> str:
        moves = (f"{'falls' if name == 'lower' else 'rises'} to {level:,.10g}" for name, level in self.levels.items())
        return f"the spot {' or '.join(moves)}, observed {spoken(self.observations)}"
