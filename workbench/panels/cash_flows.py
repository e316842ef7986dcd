"""What the exercise panel shows for a note, which has no exercise: its payments by date."""

from collections.abc import Iterator, Sequence

import numpy as np

from pricing.studies.cash_flows import CashFlows
from workbench.panels.plots import Plot, key, pen
from workbench.widgets.theme import Theme, translucent
from workbench.wording import figure


def draw(flows: CashFlows, by_date: Plot, running: Plot, theme: Theme) -> list[str]:
    """Draw the coupons by date and their running value, and return the legend."""
    times, expected, present = flows.times, theme.series("expected"), theme.series("present")
    width = float(times[-1] - times[-2] if times.size > 1 else times[0])
    by_date.clear()
    by_date.heading.say(theme.text, "Coupons by date")
    by_date.y_axis.describe("Cash")
    for heights, part, colour in ((flows.expected, 0.8, translucent(expected, 150)), (flows.present, 0.44, present)):
        thick = part if times.size <= 60 else 1
        by_date.bars(times, 0, heights, thick * width, colour)
    span = (min(0.0, times[0] - 0.6 * width), times[-1] + 0.6 * width)
    by_date.frame(span, _from_zero(np.append(flows.expected, flows.present)))
    running.clear()
    running.heading.say(theme.text, "Their value so far")
    running.x_axis.describe_time(by_date.x_axis.calendar)
    running.y_axis.describe("Present value")
    steps = np.append(0, flows.cumulative)
    running.curve(np.append(0, times.repeat(2)), steps.repeat(2)[:-1], pen(present, 2))
    running.frame((0, span[1]), _from_zero(steps))
    return [key(expected, "■", "Expected coupon"), key(present, "■", "Present value")]


def caption(flows: CashFlows) -> str:
    coupons = f"The coupons are worth {figure(flows.cumulative[-1])}"
    if not flows.redemption:
        return f"{coupons}. A note has no early exercise."
    repaid = figure(flows.redemption * flows.discounts[-1])
    return f"{coupons}, and the {flows.redemption:,.10g} repaid at the end {repaid}."


def readout(flows: CashFlows, time: float) -> str:
    at = int(np.argmin(np.abs(flows.times - time)))
    amounts = f"expected {figure(flows.expected[at], 5)}, worth {figure(flows.present[at], 5)}"
    return f"Coupon {at + 1}, year {flows.times[at]:.4g}: {amounts}, so far {figure(flows.cumulative[at], 5)}"


def table(flows: CashFlows) -> Iterator[Sequence[object]]:
    yield "payment", "time", "expected", "discount_factor", "present_value"
    for number, row in enumerate(zip(flows.times, flows.expected, flows.discounts, flows.present, strict=True), 1):
        yield f"coupon {number}", *row
    if flows.redemption:
        discount = flows.discounts[-1]
        yield "redemption", flows.times[-1], flows.redemption, discount, flows.redemption * discount


def _from_zero(values: np.ndarray) -> tuple[float, float]:
    low, high = 1.06 * min(values.min(), 0), 1.06 * max(values.max(), 0)
    return low, high if high > low else 1.0
