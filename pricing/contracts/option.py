"""The terms that all options share."""

from abc import abstractmethod
from typing import Annotated, Self

from pydantic import model_validator

from pricing.claims.claim import Claim, Payoff
from pricing.claims.schedule import SAME_TIME, Dates
from pricing.claims.states import PathState
from pricing.errors import fault
from pricing.fields import Schedule, Section, amount, amount_or, choice, schedule, years

FixedStrike = Annotated[float, amount("Strike", "The price paid or received on exercise.", zero=True, initial=float)]
AnyStrike = Annotated[
    float | str, amount_or("floating", "Strike", 'A number, or "floating" to let the path set it.', initial=float)
]
Observations = Annotated[Schedule, schedule("Observations", "When the spot is observed.")]


class Option(Section):
    right: Annotated[str, choice("Right", "A call buys and a put sells.", "call", "put", initial=lambda _: "call")]
    strike: AnyStrike
    maturity: Annotated[float, years("Maturity", "Years from today to the end.", initial=lambda _: 1.0, span=(0.05, 5))]
    exercise: Annotated[
        str,
        choice(
            "Exercise",
            "European at maturity only, American at any time, Bermudan on given dates.",
            "european",
            "american",
            "bermudan",
        ),
    ] = "european"
    exercise_times: Annotated[
        Schedule | None,
        schedule(
            "Exercise dates",
            "When a Bermudan option may be exercised; maturity always counts.",
            when=lambda terms: terms.get("exercise") == "bermudan",
            initial=lambda _: 12,
        ),
    ] = None
    exercise_from: Annotated[
        float,
        years(
            "Exercise from",
            "There is no exercise before this time.",
            when=lambda terms: terms.get("exercise", "european") != "european",
        ),
    ] = 0.0

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if self.exercise == "bermudan" and self.exercise_times is None:
            raise fault("exercise_times", "A Bermudan option needs its dates: a count, or a list of times.")
        if self.exercise_times is not None and "exercise" not in self.model_fields_set:
            raise fault("exercise", 'Exercise times are given. Set exercise = "bermudan", or remove them.')
        latest = {"exercise_from": self.exercise_from}
        for name, about in self.abouts().items():
            times = getattr(self, name)
            if about.kind == "schedule" and isinstance(times, tuple) and times:
                latest[name] = times[-1]
        for name, time in latest.items():
            if time > self.maturity + SAME_TIME:
                raise fault(name, f"{time:.12g} is after maturity, {self.maturity:.12g}. Move one of them.")
        return self

    @abstractmethod
    def resolve(self, spot: float) -> Claim:
        """The claim that this contract is, given today's spot."""

    @abstractmethod
    def describe(self) -> str:
        """What it pays, in plain words."""

    @property
    def sign(self) -> int:
        return 1 if self.right == "call" else -1

    def spot_payoff(self) -> Payoff:
        return Payoff(self.sign, 0, -self.sign * float(self.strike))

    def state_payoff(self) -> Payoff:
        """The state stands for the spot if the strike is fixed, and for the strike if it floats."""
        if isinstance(self.strike, str):
            return Payoff(self.sign, -self.sign, 0)
        return Payoff(0, self.sign, -self.sign * self.strike)

    def claim(
        self, payoff: Payoff, state: PathState = None, observations: Dates | None = None, *warnings: str
    ) -> Claim:
        if self.exercise_times is not None and self.exercise != "bermudan":
            warnings += (f"exercise_times is ignored, because exercise is {self.exercise}.",)
        return Claim(self.maturity, payoff, self._early_dates(), state, observations or Dates(), warnings)

    def _early_dates(self) -> Dates:
        if self.exercise == "european" or self.exercise_from >= self.maturity - SAME_TIME:
            return Dates()
        if self.exercise == "american" or self.exercise_times in (None, "continuous"):
            return Dates(continuous=True, start=self.exercise_from)
        times = Dates.of(self.exercise_times or (), self.maturity).times
        return Dates(times[(times >= self.exercise_from - SAME_TIME) & (times < self.maturity - SAME_TIME)])

    def pays(self, underlying: str = "the spot", floating: str = "") -> str:
        """The opening sentence of a description."""
        if isinstance(self.strike, str):
            underlying, strike = "the spot", floating
        else:
            strike = f"{self.strike:,.10g}"
        larger, smaller = (underlying, strike) if self.right == "call" else (strike, underlying)
        end = f"{self.maturity:.4g} year{'' if self.maturity == 1 else 's'}"
        start = f" from year {self.exercise_from:.4g}" if self.exercise_from else ""
        if self.exercise == "european":
            when = f"in {end}" if self.maturity else "today"
        elif self.exercise == "american" or self.exercise_times == "continuous":
            when = f"whenever the holder chooses{start}, within {end}"
        else:
            when = f"when the holder chooses, {spoken(self.exercise_times or ())}{start}, within {end}"
        return f"Pays any excess of {larger} over {smaller}, {when}."


def spoken(dates: Schedule) -> str:
    if isinstance(dates, str):
        return "continuously"
    count = dates if isinstance(dates, int) else len(dates)
    return f"on {count} date{'' if count == 1 else 's'}"
