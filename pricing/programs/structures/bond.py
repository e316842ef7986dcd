"""Cash that an issuer owes beside a claim's payoff, and the rights to repay it early."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.case.fields import Curve
from pricing.numerics.compiled import Floats, Ints
from pricing.programs.schedule import SAME_TIME, Dates


class CouponDates(NamedTuple):
    """The `times` of the coupons to come, and how interest builds up to them.

    `earned` pairs times with the coupons earned by then, counted up to 0 at maturity. It is linear between its points.
    """

    times: tuple[float, ...]
    earned: tuple[tuple[float, float], ...]

    @classmethod
    def equally_spaced(cls, maturity: float, period: float) -> "CouponDates":
        count = max(math.ceil((maturity - SAME_TIME) / period), 1)
        times = tuple(maturity - period * back for back in reversed(range(count)))
        return cls(times, ((maturity - period * count, -count), (maturity, 0)))

    def rolled(self, years: float) -> "CouponDates":
        """The dates so much later. The last coupon stays, to be paid with the face."""
        times = (*(time - years for time in self.times[:-1] if time > years + SAME_TIME), self.times[-1] - years)
        return CouponDates(times, tuple((time - years, earned) for time, earned in self.earned))


@dataclass(frozen=True, eq=False)
class Bond:
    """The bond in a convertible. Exercise gives up the face and any coupon not yet paid, the last one included.

    The issuer may call on the claim's observation dates. Cash is discounted at the credit spread
    over the riskless rate, and shares at that rate alone (Tsiveriotis and Fernandes).

    The fields from `coupons` on are schedules, which only the bond's events know of. `coupons` has each one's amount.
    A called bond may always be converted, also outside the conversion period.
    """

    face: float
    coupon: float
    dates: CouponDates
    credit_spread: float
    call_price: float | None = None
    call_from: float = 0.0
    put_price: float = 0.0
    puts: Dates = field(default_factory=Dates)
    # What maturity repays beyond the face.
    premium: float = 0.0
    coupons: tuple[float, ...] = ()
    call_prices: Curve = ()
    put_prices: Curve = ()
    call_until: float = math.inf
    convert_from: float = 0.0
    convert_until: float = math.inf

    @property
    def scheduled(self) -> bool:
        limits = self.convert_from or min(self.call_until, self.convert_until) < math.inf
        return bool(self.coupons or self.call_prices or self.put_prices or limits)

    @cached_property
    def amounts(self) -> Floats:
        return np.array(self.coupons) if self.coupons else np.full(self.coupon_times.size, self.coupon)

    @cached_property
    def coupon_times(self) -> Floats:
        return np.array(self.dates.times)

    @property
    def redemption(self) -> float:
        return self.face + self.premium + float(self.amounts[-1])

    def rolled(self, years: float) -> tuple["Bond", float]:
        """The bond so much later, and the coupons paid on the way."""
        dates = self.dates.rolled(years)
        later = replace(self, dates=dates, call_from=max(self.call_from - years, 0.0), puts=self.puts.shifted(years))
        paid = len(self.dates.times) - len(dates.times)
        later = replace(
            later,
            coupons=self.coupons[paid:],
            call_prices=tuple((time - years, price) for time, price in self.call_prices),
            put_prices=tuple((time - years, price) for time, price in self.put_prices),
            call_until=self.call_until - years,
            convert_from=max(self.convert_from - years, 0.0),
            convert_until=self.convert_until - years,
        )
        return later, float(self.amounts[:paid].sum())

    def earned(self, times: Floats) -> Floats:
        """The part of the next coupon that has built up. On a coupon date that is none, except at maturity."""
        part = np.interp(times, *np.array(self.dates.earned).T) + self._to_come(times)
        return np.where(part > SAME_TIME, part, 0)

    def accrued(self, times: Floats) -> Floats:
        return self.amounts[-self._to_come(times)] * self.earned(times)

    def _to_come(self, times: Floats) -> Ints:
        return np.maximum(self.coupon_times.size - np.searchsorted(self.coupon_times, times + SAME_TIME), 1)

    def straight_value(self, riskless: Callable[[Floats], Floats]) -> float:
        """The coupons and the face alone, given the riskless discounts."""
        discounts = riskless(self.coupon_times) * np.exp(-self.credit_spread * self.coupon_times)
        return float(self.amounts @ discounts + (self.face + self.premium) * discounts[-1])
