"""The terms that all options share."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import model_validator

from pricing.case.fields import ALWAYS, About, Draft, Schedule, When, amount, amount_or, choice, schedule, time
from pricing.contracts.contract import Contract, spoken
from pricing.errors import fault
from pricing.models.market import DatedMarket
from pricing.models.model import Model
from pricing.programs.owed import Owed
from pricing.programs.schedule import SAME_TIME, Dates
from pricing.programs.structures.as_events import program_from
from pricing.programs.structures.claim import Claim, Payoff
from pricing.programs.structures.states import NO_STATE, Stateless

if TYPE_CHECKING:
    from pricing.case.method import Method

FixedStrike = Annotated[float, amount("Strike", "The price paid or received on exercise.", zero=True, initial=float)]
AnyStrike = Annotated[
    float | str, amount_or("floating", "Strike", 'A number, or "floating" to let the path set it.', initial=float)
]
Observations = Annotated[Schedule, schedule("Observations", "When the spot is observed.")]
Maturity = Annotated[float, time("Maturity", "The end.", initial=lambda _: 1.0, span=(0.05, 5))]


def _is_continuous(terms: Draft) -> bool:
    schedule = terms.get("observations", "continuous")
    return isinstance(schedule, str) and schedule.strip().lower() == "continuous"


CONTINUOUS = When(_is_continuous, "observations are on dates")
ON_DATES = When(lambda terms: not _is_continuous(terms), "observation is continuous")


class Exercisable(Contract):
    """Anything with a maturity that its holder may end early."""

    rare: ClassVar[tuple[str, ...]] = ("exercise_from",)
    start_times = ("exercise_from",)

    maturity: Maturity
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
            when=When(lambda terms: terms.get("exercise") == "bermudan", "exercise is not bermudan"),
            initial=lambda _: 12,
        ),
    ] = None
    exercise_from: Annotated[
        float,
        time(
            "Exercise from",
            "There is no exercise before this time.",
            when=When(lambda terms: terms.get("exercise", "european") != "european", "exercise is european"),
        ),
    ] = 0.0

    @model_validator(mode="after")
    def _check_exercise(self) -> Self:
        if self.exercise == "bermudan" and self.exercise_times is None:
            raise fault("exercise_times", "A Bermudan option needs its dates: a count, or a list of times.")
        if self.exercise_times is not None and "exercise" not in self.model_fields_set:
            raise fault("exercise", 'Exercise times are given. Set exercise = "bermudan", or remove them.')
        return self

    def claim(
        self, payoff: Payoff, state: Stateless = NO_STATE, observations: Dates | None = None, *warnings: str
    ) -> Claim:
        return Claim(self.maturity, payoff, self.early_dates(), state, observations or Dates(), warnings)

    def unused(self, market: Model, method: "Method") -> Iterator[tuple[str, str]]:
        if self.exercise == "bermudan" and self.exercise_times == ():
            for name in ("exercise_times", "exercise_from"):
                yield name, "no exercise date is still to come"

    def early_dates(self) -> Dates:
        if self.exercise == "european" or self.exercise_from >= self.maturity - SAME_TIME:
            return Dates()
        if self.exercise == "american" or self.exercise_times in (None, "continuous"):
            return Dates(continuous=True, start=self.exercise_from)
        times = Dates.of(self.exercise_times or (), self.maturity).times
        return Dates(times[(times >= self.exercise_from - SAME_TIME) & (times < self.maturity - SAME_TIME)])


class _Struck(Contract):
    right: Annotated[str, choice("Right", "A call buys and a put sells.", "call", "put", initial=lambda _: "call")]
    strike: AnyStrike


def payment_time(when: When = ALWAYS) -> About:
    return time("Paid at", "When the payoff is paid, at or after maturity.", when=when, blank="maturity", last=True)


class Option(Exercisable, _Struck):
    paid_at: Annotated[
        float | None,
        payment_time(When(lambda terms: terms.get("exercise", "european") == "european", "exercise is early")),
    ] = None

    @property
    def late(self) -> float:
        """The years from maturity to the payment."""
        return max(self.paid_at - self.maturity, 0.0) if self.paid_at and self.exercise == "european" else 0.0

    @property
    def pays_on_a_touch(self) -> bool:
        return False

    def model_in(self, market: DatedMarket) -> Model:
        model = super().model_in(market)
        if self.paid_at is None or self.exercise != "european":
            return model
        return model.delivering(self.late, discounted=not self.pays_on_a_touch)

    def owed(self, market: Model) -> Owed:
        owed = self.resolve(market)
        return program_from(self.as_events(market), warnings=owed.warnings) if self.late and not market.late else owed

    def as_events(self, market: Model) -> dict[str, Any]:
        terms = super().as_events(market)
        if self.late and not market.late:
            terms["events"][-1] |= {"delay": self.late}
        return terms

    @property
    def sign(self) -> int:
        return 1 if self.right == "call" else -1

    def spot_payoff(self) -> Payoff:
        return Payoff(self.sign, 0, -self.sign * float(self.strike))

    def state_payoff(self) -> Payoff:
        """The payoff in which the state stands for the spot if the strike is fixed, and for the strike if it floats."""
        if isinstance(self.strike, str):
            return Payoff(self.sign, -self.sign, 0)
        return Payoff(0, self.sign, -self.sign * self.strike)

    def knocked(self, knocks_in: bool) -> Claim:
        """The claim once a barrier has knocked."""
        if knocks_in:
            return self.claim(self.spot_payoff(), NO_STATE, None, "It has knocked in, so this is now a plain option.")
        note = "It was knocked out before today, and any rebate was paid then, so nothing is left."
        return self.claim(Payoff(0, 0, 0), NO_STATE, None, note)

    @property
    def spoken_strike(self) -> str:
        return f"{self.strike:,.10g}"

    def pays(self, underlying: str = "the spot", floating: str = "") -> str:
        """The opening sentence of a description."""
        if isinstance(self.strike, str):
            underlying, strike = "the spot", floating
        else:
            strike = self.spoken_strike
        larger, smaller = (underlying, strike) if self.right == "call" else (strike, underlying)
        end = self.spoken_time(self.maturity, span="within", day="until")
        start = f" from {self.spoken_time(self.exercise_from)}" if self.exercise_from else ""
        if self.exercise == "european":
            when = self.spoken_time(self.maturity, span="in", day="on") if self.maturity else "today"
            when += f", paid {self.spoken_time(self.maturity + self.late, span='in', day='on')}" * bool(self.late)
        elif self.exercise == "american" or self.exercise_times == "continuous":
            when = f"whenever the holder chooses{start}, {end}"
        else:
            when = f"when the holder chooses, {spoken(self.exercise_times or ())}{start}, {end}"
        return f"Pays any excess of {larger} over {smaller}, {when}."
