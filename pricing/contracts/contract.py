"""What every contract provides."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import PrivateAttr, model_validator

from pricing.case.calendar import Calendar
from pricing.case.fields import Curve, Draft, Schedule, When, dated_values, day, percent
from pricing.case.section import Section
from pricing.case.values import frequency_of
from pricing.errors import fault
from pricing.models.market import DatedMarket, StockMarket
from pricing.models.model import Model
from pricing.programs.owed import Owed
from pricing.programs.schedule import SAME_TIME

if TYPE_CHECKING:
    from pricing.case.method import Method


class Contract(Section):
    """A term sheet. No date of a schedule, nor a field of `start_times`, may pass its `maturity`.

    `market` is the kind of market that prices it. `presets` are named sets of terms for a form to offer.
    """

    market: ClassVar[type[DatedMarket]] = StockMarket  # type: ignore[type-abstract]
    presets: ClassVar[tuple[tuple[str, Draft], ...]] = ()
    start_times: ClassVar[tuple[str, ...]] = ()
    # The schedule that dated fixings belong to, and the fields that can stand for them all.
    observed_on: ClassVar[str] = "observations"
    so_far: ClassVar[tuple[str, ...]] = ()

    _calendar: Calendar | None = PrivateAttr(None)

    def dated_by(self, calendar: Calendar | None) -> Self:
        """The contract with the calendar by which its description names dates."""
        if calendar is None:
            return self
        dated = self.model_copy()
        dated._calendar = calendar
        return dated

    def spoken_time(self, years: float, *, span: str = "", day: str = "") -> str:
        """A time as "year 2", or after the word for its `span` as "in 2 years". A dated trade's is a `day`."""
        if self._calendar:
            return f"{day} {self._calendar.spoken(years)}".strip()
        return f"{span} {spoken_years(years)}" if span else f"year {years:.4g}"

    def spoken_span(self, start: float | None, end: float | None) -> str:
        """A span in words, as " from year 2 until year 4", with whichever ends there are."""
        since = f" from {self.spoken_time(start)}" if start and start > 0 else ""
        return since + ("" if end is None else f" until {self.spoken_time(end)}")

    @property
    def frequencies(self) -> tuple[str, ...]:
        """The frequencies that it lays out on the market's calendar by itself."""
        return ()

    @classmethod
    def sums_up_the_past(cls, fields: Draft, observations: int) -> bool:
        """Whether the fields say all that so many past observations would."""
        return any(fields.get(name) is not None for name in cls.so_far)

    @classmethod
    def fixings_needed(cls, fields: Draft, observations: int) -> int:
        """How many of so many past observations, from the latest back, can still affect what is owed."""
        return observations

    @property
    def life(self) -> float:
        """The years until the last payment."""
        return vars(self)["maturity"]

    def model_in(self, market: DatedMarket) -> Model:
        """The market's model over its life."""
        return market.model(self.life)

    def settled_in(self, market: DatedMarket, moments: Draft) -> Self:
        """The contract with what only the market can tell, such as its calendar.

        `moments` has the fields that were given with dates.
        """
        return self

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        """Each field that cannot affect the price though its `when` holds, with the reason."""
        return iter(())

    def ignores(self, market: DatedMarket) -> Iterator[tuple[str, str]]:
        """Each field of the market that cannot affect this contract's price, with the reason."""
        return iter(())

    def pinned_past(self, market: Model) -> dict[str, Any]:
        """The fields to set so that a scenario's spot does not rewrite the past."""
        return {}

    @abstractmethod
    def resolve(self, market: Model) -> Owed:
        """What it owes in today's market: its program, or a structure that stands for one."""

    def owed(self, market: Model) -> Owed:
        """What is priced in the model that `model_in` gave."""
        return self.resolve(market)

    def as_events(self, market: Model) -> dict[str, Any]:
        """The fields of a custom contract that pays the same."""
        return self.resolve(market).as_events(market)

    @abstractmethod
    def describe(self) -> str:
        """What it pays, in plain words."""

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        fields = vars(self)
        latest = {name: fields[name] for name in self.start_times if fields[name] is not None}
        for name, about in self.abouts().items():
            if about.kind == "schedule" and isinstance(fields[name], tuple) and fields[name]:
                latest[name] = fields[name][-1]
        for name, time in latest.items() if "maturity" in fields else ():
            if time > fields["maturity"] + SAME_TIME:
                raise fault(name, f"{time:.12g} is after maturity, {fields['maturity']:.12g}. Move one of them.")
        if (paid := fields.get("paid_at")) is not None and paid < fields["maturity"] - SAME_TIME:
            raise fault("paid_at", f"{paid:.12g} is before maturity, {fields['maturity']:.12g}. Move one of them.")
        return self


Fixings = tuple[tuple[date, float], ...]
CreditSpread = Annotated[
    float, percent("Credit spread", "Added to the rate that discounts every payment.", 0, 1, span=(0, 0.1))
]


def _has_dates(terms: Draft) -> bool:
    return "fixings" in terms or terms.get("observations", terms.get("reset_times", "continuous")) != "continuous"


def _named(terms: Draft) -> bool:
    return any(map(frequency_of, terms.values()))


_BEGUN = When(
    lambda terms: _named(terms) or "fixings" in terms,
    'there are no fixings, and no schedule is a frequency such as "daily"',
)


class Observed(Contract):
    """A contract whose past matters. Once a case is read, `fixings` are those of its past observations."""

    start_date: Annotated[
        date | None,
        day(
            "Start date",
            "When observations began. Earlier fixings do not count.",
            when=_BEGUN,
            blank="automatic",
            last=True,
        ),
    ] = None
    fixings: Annotated[Fixings, dated_values(when=When(_has_dates, "observation is continuous"))] = ()

    @model_validator(mode="after")
    def _check_fixings(self) -> Self:
        if not self.takes_any_sign and (low := next((each for each in self.fixings if each[1] <= 0), None)):
            raise fault("fixings", f"{low[1]:g}, on {low[0]}, must be above 0 for this contract.")
        return self

    @property
    def takes_any_sign(self) -> bool:
        """Whether a past fixing may be 0 or negative, as oil's once was."""
        return True

    @property
    def fixed(self) -> list[float]:
        return [value for _, value in self.fixings]


def spoken(dates: Schedule) -> str:
    if isinstance(dates, str):
        return "continuously"
    count = dates if isinstance(dates, int) else len(dates)
    return f"on {count} date{'' if count == 1 else 's'}"


def spoken_years(years: float) -> str:
    return f"{years:.4g} year{'' if years == 1 else 's'}"


def spoken_percent(rate: float) -> str:
    return f"{100 * rate:.6g}%"


def spoken_steps(
    value: float | Curve, say: Callable[[float], str] = "{:,.10g}".format, form: str = "{}, stepping to {}"
) -> str:
    if not isinstance(value, tuple) or len(value) == 1:
        return say(value[0][1] if isinstance(value, tuple) else value)
    return form.format(say(value[0][1]), say(value[-1][1]))
