"""Cash that an issuer owes beside a claim's payoff, and the rights to repay it early."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.numerics.compiled import Floats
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
        """The last coupon stays, to be paid with the face."""
        times = (*(time - years for time in self.times[:-1] if time > years + SAME_TIME), self.times[-1] - years)
        return CouponDates(times, tuple((time - years, earned) for time, earned in self.earned))


@dataclass(frozen=True, eq=False)
class Bond:
    """Exercise gives up the face and any coupon not yet paid, the last one included.

    The issuer may call on the claim's observation dates. Cash is discounted at the credit spread
    over the riskless rate, and shares at that rate alone (Tsiveriotis and Fernandes).
    """

    face: float
    coupon: float
    dates: CouponDates
    credit_spread: float
    call_price: float | None = None
    call_from: float = 0.0
    put_price: float = 0.0
    puts: Dates = field(default_factory=Dates)

    @cached_property
    def coupon_times(self) -> Floats:
        return np.array(self.dates.times)

    @property
    def redemption(self) -> float:
        return self.face + self.coupon

    def rolled(self, years: float) -> tuple["Bond", float]:
        """So much later, and the coupons paid on the way."""
        dates = self.dates.rolled(years)
        later = replace(self, dates=dates, call_from=max(self.call_from - years, 0.0), puts=self.puts.shifted(years))
        return later, self.coupon * (len(self.dates.times) - len(dates.times))

    def accrued(self, times: Floats) -> Floats:
        """Interest since the last coupon. On a coupon date that is none, except at maturity."""
        to_come = np.maximum(self.coupon_times.size - np.searchsorted(self.coupon_times, times + SAME_TIME), 1)
        part = np.interp(times, *np.array(self.dates.earned).T) + to_come
        return self.coupon * np.where(part > SAME_TIME, part, 0)

    def straight_value(self, riskless: Callable[[Floats], Floats]) -> float:
        """The coupons and the face alone, given the riskless discounts."""
        discounts = riskless(self.coupon_times) * np.exp(-self.credit_spread * self.coupon_times)
        return float(self.coupon * discounts.sum() + self.face * discounts[-1])
