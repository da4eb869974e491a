"""Finds prices at which the bound is low, by tuning them on a pool of columns and pricing for more."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from riskfair.engines.bundles._kernels import ColumnEvaluator, ColumnPool, DualOptimizer, HeuristicPricer
from riskfair.engines.bundles.encoding import Encoding
from riskfair.engines.bundles.grid import Grid
from riskfair.engines.bundles.parameters import Parameters
from riskfair.engines.bundles.resources import Splitter
from riskfair.model.arrays import Indices, Singles


@dataclass(frozen=True)
class DualSolution:
    """Prices, with multipliers lowered so that each group's best known bundle scores about 0.

    The log of an allocation's value is at most `log_bound` plus the scores of its bundles, so a score is
    minus a reduced cost.
    """

    prices: Singles
    multipliers: Singles
    log_bound: float


class ColumnGeneration:
    """Its generators yield the work that they do, in about nanoseconds."""

    def __init__(self, encoding: Encoding, grid: Grid, owners: Indices, parameters: Parameters) -> None:
        self.encoding, self.grid, self.owners, self.parameters = encoding, grid, owners, parameters
        self.counts, self.n_agents, n_objects = encoding.counts, len(encoding.agents), len(encoding.objects)
        # Only long searches repay long tuning.
        self.rounds = min(parameters.most_rounds, max(2, n_objects - 9))
        # In a window most of the integral is taken off again, so the scores lie closer together.
        self.scale = 1.0 if grid.view.window is None else max(grid.view.window.level, 0.05)
        self.cold, self.kept = self.scale * min(0.04 / self.rounds, 0.015), 15 + 5 * self.rounds
        self.steps, self.least_stiffness = 8 + self.rounds // 2, 0.3
        self.evaluator = ColumnEvaluator(encoding, grid)
        self.pool = ColumnPool(len(grid.spans))
        self.pricer = HeuristicPricer(self.evaluator, self.pool, parameters)
        self.heights = self.evaluator.pin(self.pool, encoding.bundles_of(owners))
        product = np.maximum(self.heights, self.heights.max() - 8)  # the log of the product curve
        # Curves are raised to half the usual height before ratios are taken. Any height would be valid.
        self.least_heights = (0.5 * np.exp(product / self.n_agents)).astype(np.float32)
        # The prices in a cell add up to about the elasticity of the product curve there.
        n_tolls = len(encoding.limits.tolled().sizes)
        point = np.zeros((n_objects + len(self.counts) + n_tolls, len(grid.spans)))
        elasticity = np.minimum(-2 * product, self.n_agents + np.minimum(2 * (product.max() - product), 8))
        point[:n_objects] = grid.shares() * elasticity
        point[: encoding.chores.bit_count()] *= -1  # whoever takes a chore is paid
        self.optimizer = DualOptimizer(encoding, grid.spans, point)
        self.best = self.unlowered = np.zeros(len(self.counts))  # each group's best score
        self.rise = 0.0  # how far the last climb raised the bound
        self.work, self.stiffness = 0.0, 3.0

    def dual(self) -> DualSolution:
        if not (np.isfinite(self.best).all() and np.isfinite(self.optimizer.point).all()):
            raise FloatingPointError("the prices are not finite, so they bound nothing")
        return DualSolution(*self.optimizer.duals(self.best), float(self.best @ self.counts))

    def on(self, grid: Grid) -> "ColumnGeneration":
        """The same prices and pool, on another grid."""
        moved = ColumnGeneration(self.encoding, grid, self.owners, self.parameters)
        moved.optimizer.point[:] = self.optimizer.point[:, self.grid.cells_under(grid)]
        pool = self.pool.widened(moved.pool.width)
        moved.evaluator.redraw(pool, 0, pool.count)
        moved.pool.take(pool, np.full(len(self.counts), -np.inf))
        return moved

    def anneal(self, cutoff: float) -> Iterator[float]:
        hot = self.scale * self.parameters.first_temperature
        yield from self._climb(thorough=False)
        for k in range(self.rounds):
            cooled = min(1.0, 1.3 * k / max(1, self.rounds - 1))
            yield from self._tune(hot * (self.cold / hot) ** cooled, k >= 0.6 * self.rounds)
        for _ in range(20):  # odd weights can leave the first guess far off
            gap = float(self.best @ self.counts) - self.grid.log_of(cutoff)
            if gap > self.parameters.wide_gap:
                yield from self._tune(max(self.cold, gap / 4), thorough=False)
        yield from self._settle(self.rounds // 2)

    def polish(self) -> Iterator[float]:
        """Tune longer and colder from now on, for a search that has turned out to be long."""
        self.cold *= self.parameters.polish_cooling
        self.least_stiffness *= self.parameters.polish_cooling
        self.steps = self.parameters.polish_steps
        for _ in range(self.parameters.polish_rounds):
            yield from self._tune(self.cold, thorough=True)
        yield from self._settle(4)

    def learn(self, finds: ColumnPool, retune: bool) -> Iterator[float]:
        """Take in the columns that the heuristic pricer missed."""
        self.rescore(finds)
        self.pool.take(finds, finds.floors(self.best, self.parameters.pool_depth, self.kept))
        self.rescore(self.pool)
        if retune:
            yield from self._climb(thorough=False)
            yield from self._tune(self.cold, thorough=True)
            yield from self._settle(4)

    def refit(self, columns: ColumnPool, target: float, rounds: int, splitter: Splitter) -> Iterator[float]:
        """Tune on a pool that holds every column that matters, and drop those that no longer do.

        A column further below its group's best than the bound is above the target cannot help to beat it.
        """
        parameters, kept, lowest = self.parameters, self.optimizer.point.copy(), np.inf
        for rounds_left in range(rounds, -1, -1):
            self._rescore_on(splitter, columns)
            gap = float(self.best @ self.counts) - self.grid.log_of(target)
            floors = self.best - gap if gap > 0 else np.full(len(self.best), np.inf)
            columns.keep(floors, in_order=not rounds)  # the order speeds up a redrawing, which comes first
            if gap < lowest:
                kept, lowest = self.optimizer.point.copy(), gap
            yield 2.0 * columns.count * columns.width / splitter.threads
            if not rounds_left or columns.count < self.parameters.few_columns:
                break
            most = min(333, 33 + columns.count // (120 * len(self.counts)))  # in step with the packing
            if gap > lowest:
                self.pool.take(columns, columns.floors(self.best, gap, parameters.violators), pinned=True)
            else:  # many steps on few columns get further than few steps on many
                self.pool.rescore(*self.optimizer.duals(self.unlowered), self.n_agents)
                self.pool.keep(self.pool.floors(self.best, gap, parameters.refit_memory * most))
            self.pool.take(columns, columns.floors(self.best, gap, most))
            self.optimizer.point[:] = kept
            temperature = parameters.refit_temperature / self.n_agents
            steps = min(parameters.refit_steps, 30 + columns.count // parameters.columns_per_step)
            yield self.optimizer.tune(self.pool, temperature, parameters.refit_stiffness, steps)
        if gap > lowest or not columns.count:
            self.optimizer.point[:] = kept
            self._rescore_on(splitter, columns)

    def rescore(self, pool: ColumnPool) -> tuple[Singles, Singles]:
        duals = self.optimizer.duals(self.unlowered)
        self.best = pool.rescore(*duals, self.n_agents)
        return duals

    def _rescore_on(self, splitter: Splitter, pool: ColumnPool) -> None:
        rescore = partial(pool.rescore, *self.optimizer.duals(self.unlowered), self.n_agents)
        self.best = reduce(np.maximum, splitter.divide(rescore, 0, pool.count))

    def _climb(self, thorough: bool) -> Iterator[float]:
        prices, multipliers = self.rescore(self.pool)
        before = self.best @ self.counts
        for group in range(len(self.best)):
            self.best[group], work = self.pricer.climb(
                group, prices, multipliers, thorough and self.rounds > 7
            )
            self.work += work
            yield work
        self.rise = float(self.best @ self.counts - before)

    def _tune(self, temperature: float, thorough: bool) -> Iterator[float]:
        self.pool.keep(self.pool.floors(self.best, self.parameters.pool_depth, self.kept))
        centre, before = self.optimizer.point.copy(), self.best @ self.counts
        work = (
            self.optimizer.tune(self.pool, temperature / self.n_agents, self.stiffness, self.steps)
            + self.parameters.round_work
        )
        self.work += work
        yield work
        yield from self._climb(thorough)
        if self.best @ self.counts > before + temperature:  # the pool was not to be trusted that far
            self.optimizer.point[:] = centre
            self.stiffness *= 2
            self.rescore(self.pool)
        else:
            self.stiffness = max(self.stiffness * 0.6, self.least_stiffness)

    def _settle(self, most_rounds: int) -> Iterator[float]:
        for _ in range(most_rounds):
            if self.rise > 1e-3 * self.scale:
                yield from self._tune(self.cold, thorough=True)
