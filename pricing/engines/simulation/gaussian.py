"""A built-in option on paths of the model itself, by exact Gaussian steps."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pricing.engines.fast.closed_forms.averages import weighted_geometric
from pricing.engines.simulation import payoffs, sobol
from pricing.engines.simulation.bridge import bridge_on, build_paths
from pricing.engines.simulation.sampler import BATCH_SPOTS, Estimate, Sampler
from pricing.engines.task import StockTask
from pricing.errors import fault
from pricing.monitor import Monitor
from pricing.numerics.compiled import Floats, Ints
from pricing.numerics.sobol import MOST_DIMENSIONS, normals
from pricing.numerics.timegrid import even_steps, pieces, subdivide
from pricing.programs.structures import rules
from pricing.programs.structures.timetable import final_weights, timetable

DEFAULT_STEPS = 128
# The bias of more steps is taken to be that of so many. It is less, and measuring it takes a grid 16 times as fine.
MOST_MEASURED_STEPS = 2**15


class GaussianSampler(Sampler):
    """Paths that step from date to date. Between steps, extremes and barriers follow the Brownian bridge."""

    def __init__(self, task: StockTask) -> None:
        claim, market, terms = task.claim, task.market, task.claim.terms
        self.times = claim.dates
        self.bridged = (
            claim.observations.continuous and not claim.duration and terms.kind in (rules.EXTREME, rules.COUNTER)
        )
        if claim.observations.continuous:
            # The bridge is exact at any step, except for the moment when a rebate is paid.
            exact = self.bridged and not market.curved and (terms.knocks_in or not terms.rebate)
            steps = task.method.steps or (1 if exact else DEFAULT_STEPS)
            self.times = subdivide(claim.dates, pieces(claim.dates, claim.maturity / steps))
        if claim.duration and np.ptp(np.diff(self.times)) > 1e-9:
            steps = even_steps(claim.dates, self.times.size - 1, 4000) or 0
            if not steps:
                raise fault(
                    "method.algorithm", "A duration is counted in equal steps, which these dates rule out. Use auto."
                )
            self.times = np.linspace(0, claim.maturity, steps + 1)
        elif claim.observations.continuous and not claim.duration:
            self.times = market.with_instants(self.times)
        super().__init__(task.method, self.times.size - 1)
        # A path that outgrows a batch is too large for each core to hold one.
        self.task, self.parallel = task, self.steps < BATCH_SPOTS
        counted = claim.on(self.times)
        self.terms, self.shares = counted.terms, timetable(counted, self.times, limit=True).shares
        if claim.duration:
            self.warnings.append(
                f"The duration is counted at {self.steps:,} steps only, and the band leaves that bias out."
            )
        self.discounts = market.discounts(self.times)
        self.variances = np.maximum(market.steps(self.times).variances, 1e-300)
        self.centres = math.log(market.spot) + market.growths(self.times) - market.variances(self.times) / 2
        if market.volatility**2 * claim.maturity > math.log(task.method.paths) / 2:
            self.warnings.append(
                "At this volatility rare paths carry much of the value, so the band may be too narrow."
            )

    def values(self, strata: Ints, generator: np.random.Generator) -> Floats:
        return self.payoffs(self.log_spots(strata.size, generator), generator)

    def log_spots(self, paths: int, generator: np.random.Generator) -> Floats:
        logs = np.zeros((paths, self.steps + 1))
        logs[:, 1:] = np.cumsum(generator.standard_normal((paths, self.steps)) * np.sqrt(self.variances), axis=1)
        return logs + self.centres

    def payoffs(self, logs: Floats, generator: np.random.Generator) -> Floats:
        logs = self.task.market.after_dividends(self.times, logs)
        if not self.bridged:
            return payoffs.path_values(self.terms, self.shares, self.discounts, np.exp(logs))
        if self.terms.kind == rules.COUNTER:
            return payoffs.bridged_barrier_values(self.terms, self.variances, self.discounts, logs)
        uniforms = generator.random((logs.shape[0], self.steps))
        return payoffs.bridged_extreme_values(self.terms, self.variances, self.discounts[-1], logs, uniforms)

    @cached_property
    def bias(self) -> float | None:
        """What the steps cost: the timing of a rebate, or the trapezoid rule of a continuous average."""
        claim, market, terms = self.task.claim, self.task.market, self.terms
        if claim.duration:
            return None
        if self.bridged:
            paid_on_touch = 0.0 if terms.knocks_in else terms.rebate
            return paid_on_touch * float(np.abs(np.diff(self.discounts)).max()) / 2
        if not claim.observations.continuous:
            return 0.0
        # The geometric twin has a closed form on any grid, and much the same error as the claim.
        steps = min(self.steps, MOST_MEASURED_STEPS)
        own = self.times if steps == self.steps else np.linspace(0, claim.maturity, steps + 1)
        finer = np.linspace(0, claim.maturity, 16 * steps + 1)
        prices = [
            weighted_geometric(claim, market, times, final_weights(timetable(claim, times, limit=True).shares))
            for times in (own, finer)
        ]
        curvature = (market.carry * claim.maturity / self.steps) ** 2 / 12
        return 2 * abs(prices[0] - prices[1]) + curvature * market.spot * max(self.discounts[-1], 1)


class SobolSampler(GaussianSampler):
    """Sobol's points, with control variates."""

    PILOT = 1024
    # Past this variance of the log spot, a control's mean comes from paths that no sample holds.
    MOST_CONTROLLED_VARIANCE = 3.0

    def __init__(self, task: StockTask) -> None:
        super().__init__(task)
        if self.steps > MOST_DIMENSIONS:
            raise fault("method.steps", f"Sobol points allow {MOST_DIMENSIONS:,} steps, not {self.steps:,}. Use fewer.")
        self.points, self.weights = sobol.points_for(self), final_weights(self.shares)
        self.batch = 2 ** int(math.log2(self.batch))
        self.memory += 8000.0 * self.steps + 16.0 * self.PILOT

    def estimates(self, monitor: Monitor) -> Iterator[Estimate]:
        means, slopes = self._control_means(), self._slopes(monitor)

        bridge = bridge_on(np.append(0, np.cumsum(self.variances)))

        def values(scrambles: Ints, start: int, size: int, generator: np.random.Generator) -> Floats:
            logs = build_paths(bridge, normals(self.steps, self.steps, scrambles, start, size).T.copy()) + self.centres
            return self.payoffs(logs, generator) - ((self._controls(logs) - means) * slopes).sum(axis=1)

        return sobol.scrambled(self, self.points, values, monitor)

    def _slopes(self, monitor: Monitor) -> Floats:
        """The controls' coefficients, fitted on paths of their own, so that the estimate stays unbiased."""
        if self.variances.sum() > self.MOST_CONTROLLED_VARIANCE:
            return np.zeros(self._control_means().size)
        generator, values, controls = self.generator(0), [], []
        for _ in range(max(self.PILOT // self.batch, 1)):
            monitor.progress(0)
            logs = self.log_spots(min(self.batch, self.PILOT), generator)
            values.append(self.payoffs(logs, generator))
            controls.append(self._controls(logs))
        design = np.vstack(controls)
        spread = design - design.mean(axis=0)
        spread[:, np.ptp(design, axis=0) <= 1e-9 * self.task.market.spot] = 0
        return np.linalg.lstsq(spread, np.concatenate(values) - np.mean(np.concatenate(values)))[0]

    def _controls(self, logs: Floats) -> Floats:
        """The last spot and, for an arithmetic average, the payoff on the geometric one, cash dividends aside."""
        last = np.exp(logs[:, -1])
        if self.terms.kind != rules.MEAN:
            return last[:, None]
        past = (1 - self.weights.sum()) * math.log(self.terms.start)
        geometric = np.exp(np.einsum("ps,s->p", logs, self.weights) + past)
        return np.column_stack([last, self.discounts[-1] * self.task.claim.payoff(last, geometric)])

    def _control_means(self) -> Floats:
        claim, market = self.task.claim, self.task.market
        means = [market.spot * math.exp(market.carry * claim.maturity)]
        if self.terms.kind == rules.MEAN:
            means.append(weighted_geometric(claim, market, self.times, self.weights))
        return np.array(means)
