"""What all markets have: the day that times are counted from."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pricing.case.business_days import CALENDARS, read_calendar
from pricing.case.calendar import DAY_COUNTS, Calendar
from pricing.case.fields import About, Draft, When, amount, day, days, whole
from pricing.case.section import Section
from pricing.case.values import read_choice
from pricing.models.model import Model

PartReader = Callable[[Draft], "DatedMarket"]

_DATED = When(lambda market: "valuation_date" in market, "there is no valuation_date")


def read_day_count(value: Any) -> str:
    words = "".join(str(value).lower().split()).replace("_", "/").replace("-", "/").replace("actual", "act")
    for extra in ("fixed", "(", ")", "isda", "bondbasis"):
        words = words.replace(extra, "")
    words = words.rstrip("f/").replace("act3", "act/3").replace("actact", "act/act")
    return read_choice(words.replace("act", "actual"), DAY_COUNTS)


class Today(Section):
    """The day that times are counted from. It is read ahead of the rest of a case."""

    valuation_date: Annotated[
        date | None,
        day(
            "Valuation date",
            "Today, and optionally the time. With it, any time may be a date.",
            blank="none",
            last=True,
        ),
    ] = None
    day_count: Annotated[
        str, About("choice", "Day count", "How dates become years.", read_day_count, "", DAY_COUNTS, _DATED, last=True)
    ] = DAY_COUNTS[0]
    calendar: Annotated[
        str | None,
        About(
            "name",
            "Calendar",
            "The market whose closed days schedules skip. Join several with +.",
            read_calendar,
            choices=tuple(CALENDARS),
            when=_DATED,
            blank="weekends only",
            last=True,
        ),
    ] = None
    holidays: Annotated[
        tuple[date, ...],
        days("Holidays", "Further days that schedules skip.", when=_DATED, blank="none", last=True),
    ] = ()
    days_forward: Annotated[
        int,
        whole(
            "Days forward",
            "Roll the date forward. Observations on the way are fixed at the spot.",
            0,
            36_600,
            last=True,
        ),
    ] = 0

    @property
    def dating(self) -> Calendar | None:
        """How dates become years, if there is a day to count from."""
        today = self.valuation_date
        return Calendar(today, self.day_count, frozenset(self.holidays), self.calendar) if today else None

    @property
    def rolled_dating(self) -> Calendar | None:
        """How dates become years, counted from the day that the date is rolled to."""
        calendar = self.dating
        return replace(calendar, today=calendar.today + timedelta(self.days_forward)) if calendar else None


class DatedMarket(Today):
    """A market, as a case gives it. `observables` are those of its model."""

    observables: ClassVar[Mapping[str, int]]
    # The field that a shock to the volatility moves.
    volatility_field: ClassVar[str] = "volatility"

    @classmethod
    def observables_of(cls, fields: Draft) -> Mapping[str, int]:
        """The observables of a market that may still be unfinished."""
        return cls.observables

    def composed(self, read: PartReader) -> Self:
        """This market with the markets that it is made of, each of which `read` gives from its fields."""
        return self

    if TYPE_CHECKING:
        # A subclass may hold this as a field.
        @property
        def spot(self) -> float: ...

    @abstractmethod
    def model(self, maturity: float) -> Model:
        """The model of how it moves until `maturity`."""

    def unused(self, life: float) -> Iterator[tuple[str, str]]:
        """Each field that cannot affect a contract of so many years, with the reason."""
        return iter(())


class SpotMarket(DatedMarket):
    """A market of one spot, or of several."""


class StockMarket(SpotMarket):
    """A market whose model has the observable S. Every contract on a stock takes any of them."""

    observables: ClassVar = {"S": 0}

    spot: Annotated[float, amount("Spot", "Today's price of the underlying.")]
