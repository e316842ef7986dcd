"""A note's payments, date by date."""

from typing import Any, NamedTuple

import numpy as np

from pricing.engines.task import Run, Task
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats
from pricing.solving import solve


class CashFlows(NamedTuple):
    """A note's coupons and its redemption.

    A coupon is `expected` under the bond of its own date, so that discounting it gives its present value.
    """

    times: Floats
    discounts: Floats
    present: Floats
    redemption: float

    @property
    def expected(self) -> Floats:
        return self.present / self.discounts

    @property
    def cumulative(self) -> Floats:
        return np.cumsum(self.present)


def cash_flows(task: Task[Any, Any], run: Run, monitor: Monitor) -> CashFlows:
    present = run.flows
    if present is None:
        # A running product that is rolled back merges its payments. Carried forward, it keeps them apart.
        forward = task.using(algorithm="product_form", direction="forward")
        present = solve(forward, monitor).flows
    assert present is not None
    times = task.claim.dates[1:]
    return CashFlows(times, np.exp(task.market.log_discounts(times)), present[1:], task.claim.redemption)
