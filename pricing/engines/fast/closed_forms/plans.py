"""`formula`: closed forms for European claims."""

from collections.abc import Callable

from pricing.engines import refinement
from pricing.engines.fast.closed_forms import averages, barriers, lookbacks, parisians, rates
from pricing.engines.fast.closed_forms.lognormal import black_scholes
from pricing.engines.task import OptionTask, Plan, RateTask, Run, StockTask
from pricing.errors import fault
from pricing.models.stock import Stock
from pricing.monitor import Monitor
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.states import GEOMETRIC, Counter
from pricing.result import Result

Formula = Callable[[Claim, Stock], float]

# What cancellation can cost, as a fraction of the spot or the price.
ROUNDING = 1e-10


def closed_form(claim: Claim, market: Stock) -> Formula | None:
    state = claim.state
    if claim.early_exercise or claim.bond or market.dividends or (market.curved and state):
        return None
    if state.averages:
        if state.feature == GEOMETRIC:
            return averages.geometric
        return averages.linear if averages.is_linear(claim) else None
    if not state:
        return black_scholes
    if not claim.observations.continuous:
        return None
    if isinstance(state, Counter):
        return barriers.barrier if state.is_barrier else None
    return lookbacks.lookback


def plan(task: StockTask) -> Plan:
    task.require_european("No closed form allows for early exercise.")
    if parisians.suits(task.claim, task.market):
        return refinement.plan(task, parisians.Inversion(task))
    formula = closed_form(task.claim, task.market)
    if formula is None and not task.market.constant:
        raise fault(
            "method.algorithm", "This closed form needs constant inputs, not curves or cash dividends. Use auto."
        )
    if formula is None:
        if task.claim.state.averages:
            subject = "an arithmetic average, unless the strike is zero"
        elif task.claim.duration:
            subject = "a duration with so little volatility beside the drift"
        else:
            subject = "dated observations"
        raise fault("method.algorithm", f"There is no closed form for {subject}. Use auto.")

    return _plan(task, lambda: formula(task.claim, task.market))


def plan_average_rate(task: RateTask) -> Plan:
    task.require_european("No closed form allows for early exercise.")
    return _plan(task, lambda: rates.average_rate(task.claim, task.market))


def _plan(task: OptionTask, formula: Callable[[], float]) -> Plan:
    def run(monitor: Monitor) -> Run:
        price = max(float(formula()), 0.0)
        return Run(Result(price=price, error=ROUNDING * max(price, task.scale), algorithm="formula"))

    return run
