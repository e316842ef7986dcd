"""A book's trades, each priced on its own."""

import logging
from collections.abc import Iterable
from typing import NamedTuple

from pricing.case.reading import Case
from pricing.errors import CaseError, fault
from pricing.files.books import Trade
from pricing.models.basket.market import BasketMarket
from pricing.monitor import SILENT, Cancelled, Monitor
from pricing.risk.greeks import Greeks, greeks_of
from pricing.risk.inputs import edited, inputs_of, scenario_edits
from pricing.solving import solve, task_of

GREEKS = ("delta", "gamma", "vega", "theta", "rho")


class Shock(NamedTuple):
    """A scenario for a whole book: percent of each spot, points of stocks' volatilities and of all rates, and days."""

    spot: float = 0.0
    volatility: float = 0.0
    rate: float = 0.0
    days: int = 0


class Request(NamedTuple):
    greeks: bool = False
    shock: Shock = Shock()


class Line(NamedTuple):
    """One trade's result.

    `price`, `error` and `greeks` are for one unit. `value` and the shock's `gain` are for the position.
    """

    status: str
    price: float | None = None
    error: float | None = None
    value: float | None = None
    greeks: Greeks | None = None
    gain: float | None = None

    @property
    def failed(self) -> bool:
        return not self.status.startswith("ok")


def price_trade(trade: Trade, request: Request, monitor: Monitor = SILENT) -> Line:
    """Price one trade. Whatever goes wrong is told in its status, so that the others are still priced."""
    line, doing = Line(""), ""
    try:
        if trade.is_stock:
            return _stock_line(trade, request)
        case = trade.case()
        task = task_of(case)
        run = solve(task, monitor)
        result = run.result
        error = result.error if result.standard_error is None else result.error or 1.96 * result.standard_error
        line = Line(_ok(*trade.warnings, *result.warnings), result.price, error)
        line = line._replace(value=trade.quantity * result.price)
        if request.greeks:
            doing = "For the Greeks: "
            line = line._replace(greeks=greeks_of(task, monitor, run))
        if any(request.shock):
            doing = "In the scenario: "
            moved = task_of(shocked(case, request.shock))
            gain = solve(moved, monitor).result.price + moved.received - result.price - task.received
            line = line._replace(gain=trade.quantity * gain)
        return line
    except CaseError as refusal:
        return line._replace(status=doing + trade.explain(refusal))
    except Cancelled:
        raise
    except Exception as error:
        logging.getLogger(__name__).debug("Row %s failed", trade.row, exc_info=True)
        return line._replace(status=f"Row {trade.row}: an unexpected error stopped this: {error!r}")


def _ok(*warnings: str) -> str:
    return f"ok: {' '.join(warnings)}" if warnings else "ok"


def _stock_line(trade: Trade, request: Request) -> Line:
    """The line of a stock, which is worth its spot.

    As in every scenario, rolling the date neither moves that nor pays a dividend.
    """
    spot = trade.spot()
    greeks = Greeks(delta=1.0, gamma=0.0, vega=0.0, theta=0.0, rho=0.0) if request.greeks else None
    line = Line(_ok(*trade.warnings), spot, 0.0, trade.quantity * spot, greeks)
    if request.shock.spot <= -100:
        return line._replace(status="In the scenario: " + trade.explain(fault("market.spot", "It must stay above 0.")))
    return line._replace(gain=trade.quantity * spot * request.shock.spot / 100) if any(request.shock) else line


def price_trades(trades: Iterable[Trade], request: Request, monitor: Monitor = SILENT) -> list[Line]:
    return [price_trade(trade, request, monitor) for trade in trades]


def shocked(case: Case, shock: Shock) -> Case:
    inputs = inputs_of(case)
    moves = dict.fromkeys(("rate", "zero_curve", "short_rate", "long_run_rate"), shock.rate)
    moves["days_forward"] = shock.days
    if "market.spot" in inputs:
        moves |= {"spot": shock.spot, case.market.volatility_field: shock.volatility}
    chosen = [(inputs[f"market.{name}"], move) for name, move in moves.items() if f"market.{name}" in inputs]
    edits = scenario_edits(case, chosen)
    if isinstance(basket := case.market, BasketMarket):
        edits["market.shift"] = (1 + basket.shift) * (1 + shock.spot / 100) - 1
        edits["market.level"] = basket.level + shock.volatility / 100
    return edited(case, edits)


def table(trades: Iterable[Trade], lines: Iterable[Line], request: Request) -> Iterable[tuple[object, ...]]:
    """The rows of a priced book, under their headings. Greeks are plain derivatives of one unit."""
    names = GREEKS if request.greeks else ()
    yield "id", "price", "error", "quantity", "value", *names, *["scenario_gain"] * any(request.shock), "status"
    for trade, line in zip(trades, lines, strict=True):
        greeks = [line.greeks and getattr(line.greeks, name) for name in names]
        quantity = trade.quantity if line.value is not None else None
        gain = [line.gain] * any(request.shock)
        yield trade.id, line.price, line.error, quantity, line.value, *greeks, *gain, line.status
