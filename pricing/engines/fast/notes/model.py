"""`auto`, `formula` and `reduction` for notes: the continuous model's price, with its error."""

import math

import numpy as np

from pricing.engines import refinement
from pricing.engines.fast.closed_forms.plans import ROUNDING
from pricing.engines.fast.notes import extremes
from pricing.engines.fast.notes.gaussian import Growths, expected_coupon, is_closed
from pricing.engines.papers.moritsch_pflug import polynomial
from pricing.engines.task import NoteTask, Plan, Run
from pricing.errors import CaseError, fault
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats
from pricing.result import Result


def plan_formula(task: NoteTask) -> Plan:
    if not is_closed(task.claim):
        raise fault("method.algorithm", "There is no closed form for these cash flows. Use auto.")
    return _plan_by_coupon(task)


def plan_reduction(task: NoteTask) -> Plan:
    if is_closed(task.claim) or not task.claim.flows.coupon:
        raise fault("method.algorithm", "The reduction is for a clipped average or an extreme of fixings. Use auto.")
    return plan(task)


def plan(task: NoteTask) -> Plan:
    if not (flows := task.claim.flows.coupon):
        return refinement.plan(task, FinerLattices(task))
    if is_closed(task.claim) or not flows.extreme:
        return _plan_by_coupon(task)
    scheme = Quadrature(task)
    refine = refinement.plan(task, scheme)
    return lambda monitor: refine(monitor)._replace(flows=scheme.by_date)


def _plan_by_coupon(task: NoteTask) -> Plan:
    note, closed = task.claim, is_closed(task.claim)
    task.check_memory(0 if closed else 32.0 * min(note.depth, note.periods) ** 2, "contract.window", "Shorten it")

    def run(monitor: Monitor) -> Run:
        growths, (values, errors) = Growths(note, task.market), np.zeros((2, note.periods + 1))
        for k, span in note.payments:
            monitor.progress(k / note.periods)
            values[k], errors[k] = growths.bonds[k] * np.array(expected_coupon(growths, k, span))
        price = float(values.sum() + note.redemption * growths.bonds[-1])
        error = float(errors.sum()) + ROUNDING * max(np.abs(values).sum(), note.notional)
        result = Result(price=price, error=error, algorithm="formula" if closed else "reduction")
        return Run(refinement.noting_a_miss(result, refinement.target(task, price)), flows=values)

    return run


class Quadrature(refinement.Scheme):
    algorithm = "reduction"
    window = 1
    by_date: Floats

    def __init__(self, task: NoteTask) -> None:
        self.growths = Growths(task.claim, task.market)

    def level(self, index: int) -> refinement.Level:
        growths, note = self.growths, self.growths.note
        panel, reach = 4.5 / 1.3**index, 5.5 + 0.5 * index

        def continuation(monitor: Monitor) -> float:
            self.by_date = growths.bonds * extremes.expected_coupons(growths, panel, reach, monitor)
            return float(self.by_date.sum() + note.redemption * growths.bonds[-1])

        depth = min(note.depth, note.periods)
        passes = 1 if note.running else note.periods - depth + 1
        left_out = math.exp(-(reach**2) / 2) * note.notional * float(growths.bonds @ np.sqrt(growths.variances))
        return refinement.Level(
            note.periods, 2e6 * passes * depth**1.5 / panel**3, 1e4 * depth, continuation, truncation=left_out
        )


class FinerLattices(refinement.Scheme):
    """Lattices with ever more steps a period, for a caller's own functions, of which nothing is known."""

    orders, rough, erratic = (1,), True, True

    def __init__(self, task: NoteTask) -> None:
        self.lattice = "rate_trinomial"
        self.task = task.using(lattice=self.lattice, steps=None)
        note, reversion = task.claim, task.market.mean_reversion
        # Coarser lattices are cut so short by their edges that they say nothing of the limit.
        self.first = max(note.periods * math.ceil(10 * reversion * note.period), self.task.lattice().steps)
        self.algorithm = polynomial.cheapest(self.task.using(steps=self.first))[0]

    def level(self, index: int) -> refinement.Level:
        task = self.task.using(steps=self.first * 2**index)
        try:
            run, lattice = polynomial.plan(task, self.algorithm), polynomial.lattice_for(task)
        except CaseError:
            if not index:
                raise
            return refinement.Level(0, math.inf, math.inf, lambda _: math.nan)
        work = polynomial.work(self.algorithm, task.claim, lattice)
        return refinement.Level(
            lattice.steps, work, 8.0 * lattice.widths.sum(), lambda monitor: run(monitor).result.price
        )
