"""Finds prices at which the bound is low, by tuning them on a pool of bundles and climbing for more."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskfair.methods.bundles._appraiser import Appraiser
from riskfair.methods.bundles._climber import Climber
from riskfair.methods.bundles._shelf import Shelf
from riskfair.methods.bundles._tuner import Tuner
from riskfair.methods.bundles.grid import Grid, Singles
from riskfair.methods.bundles.market import Market
from riskfair.model.instance import Indices

HOT = 0.06  # the first temperature of the soft maximum, times the number of agents
WIDEST = 0.3  # bundles further than this below their kind's best leave the pool
FAR = 0.12  # a gap in the log bound that is worth further rounds
FEW = 3000  # survivors that are quicker to pack than to tune on
OVERHEAD = 1e5  # nanoseconds of Python in a round


@dataclass(frozen=True)
class Quote:
    """Prices, with purses lowered so that each kind's best known bundle scores about 0.

    An allocation's level is at most `level` plus the scores of its bundles.
    """

    prices: Singles
    purses: Singles
    level: float


class Pricing:
    """Its generators yield the work that they do, in about nanoseconds."""

    def __init__(self, market: Market, grid: Grid, owners: Indices) -> None:
        self.market, self.grid, self.owners = market, grid, owners
        self.counts, self.n_agents, n_objects = market.counts, len(market.agents), len(market.objects)
        self.rounds = min(
            14, max(2, n_objects - 10 + (n_objects > 12))
        )  # only long searches repay long tuning
        self.cold, self.kept = min(0.04 / self.rounds, 0.015), 15 + 5 * self.rounds
        self.appraiser = Appraiser(market, grid)
        self.pool = Shelf(len(grid.spans))
        self.climber = Climber(self.appraiser, self.pool)
        self.heights = self.appraiser.shelve(self.pool, market.bundles_of(owners))
        product = np.maximum(self.heights, self.heights.max() - 8)  # the log of the product curve
        # Curves are raised to half the usual height before ratios are taken. Any height would be valid.
        self.least_heights = (0.5 * np.exp(product / self.n_agents)).astype(np.float32)
        # The prices in a cell add up to about the elasticity of the product curve there.
        point = np.zeros((n_objects + len(self.counts), len(grid.spans)))
        elasticity = np.minimum(-2 * product, self.n_agents + np.minimum(2 * (product.max() - product), 8))
        point[:n_objects] = grid.shares() * elasticity
        self.tuner = Tuner(market, grid.spans, point)
        self.best = self.unlowered = np.zeros(len(self.counts))  # each kind's best score
        self.surprise = 0.0  # how far the last climb raised the bound
        self.work, self.stiffness = 0.0, 3.0

    def quote(self) -> Quote:
        if not (np.isfinite(self.best).all() and np.isfinite(self.tuner.point).all()):
            raise FloatingPointError("the prices are not finite, so they bound nothing")
        return Quote(*self.tuner.multipliers(self.best), float(self.best @ self.counts))

    def on(self, grid: Grid) -> "Pricing":
        """The same prices and pool, on another grid."""
        moved = Pricing(self.market, grid, self.owners)
        moved.tuner.point[:] = self.tuner.point[:, self.grid.cells_under(grid)]
        moved.appraiser.redraw(self.pool, 0, self.pool.count, moved.pool)
        return moved

    def anneal(self, cutoff: float) -> Iterator[float]:
        yield from self._climb(thorough=False)
        for k in range(self.rounds):
            cooled = min(1.0, 1.3 * k / max(1, self.rounds - 1))
            yield from self._tune(HOT * (self.cold / HOT) ** cooled, k >= 0.6 * self.rounds)
        for _ in range(20):  # odd weights can leave the first guess far off
            gap = float(self.best @ self.counts) - self.grid.level_of(cutoff)
            if gap > FAR:
                yield from self._tune(max(self.cold, gap / 4), thorough=False)
        yield from self._settle(self.rounds // 2)

    def learn(self, finds: Shelf, retune: bool) -> Iterator[float]:
        """Take in the bundles that the climbs missed."""
        self.rescore(finds)
        self.pool.take(finds, finds.floors(self.best, WIDEST, self.kept))
        self.rescore(self.pool)
        if retune:
            yield from self._climb(thorough=False)
            yield from self._tune(self.cold, thorough=True)
            yield from self._settle(4)

    def refit(self, survivors: Shelf, aim: float, rounds: int) -> Iterator[float]:
        """Tune on a shelf that holds every bundle that matters, and drop those that no longer do.

        A bundle further below its kind's best than the bound is above the aim cannot help to beat it.
        """
        kept, lowest = self.tuner.point.copy(), np.inf
        for rounds_left in range(rounds, -1, -1):
            self.rescore(survivors)
            gap = float(self.best @ self.counts) - self.grid.level_of(aim)
            survivors.keep(self.best - gap if gap > 0 else np.full(len(self.best), np.inf))
            if gap < lowest:
                kept, lowest = self.tuner.point.copy(), gap
            yield 2.0 * survivors.count * survivors.width
            if not rounds_left or survivors.count < FEW:
                break
            most = min(1000, 100 + survivors.count // (40 * len(self.counts)))  # in step with the packing
            self.pool.take(survivors, survivors.floors(self.best, gap, most))
            self.tuner.point[:] = kept
            yield self.tuner.tune(self.pool, 0.0015 / self.n_agents, 1.0, 30)
        if gap > lowest or not survivors.count:
            self.tuner.point[:] = kept
            self.rescore(survivors)

    def rescore(self, shelf: Shelf) -> tuple[Singles, Singles]:
        multipliers = self.tuner.multipliers(self.unlowered)
        self.best = shelf.rescore(*multipliers, self.n_agents)
        return multipliers

    def _climb(self, thorough: bool) -> Iterator[float]:
        prices, purses = self.rescore(self.pool)
        before = self.best @ self.counts
        for kind in range(len(self.best)):
            self.best[kind], work = self.climber.climb(kind, prices, purses, thorough and self.rounds > 7)
            self.work += work
            yield work
        self.surprise = float(self.best @ self.counts - before)

    def _tune(self, temperature: float, thorough: bool) -> Iterator[float]:
        self.pool.keep(self.pool.floors(self.best, WIDEST, self.kept))
        centre, before = self.tuner.point.copy(), self.best @ self.counts
        work = (
            self.tuner.tune(self.pool, temperature / self.n_agents, self.stiffness, 8 + self.rounds // 2)
            + OVERHEAD
        )
        self.work += work
        yield work
        yield from self._climb(thorough)
        if self.best @ self.counts > before + temperature:  # the pool was not to be trusted that far
            self.tuner.point[:] = centre
            self.stiffness *= 2
            self.rescore(self.pool)
        else:
            self.stiffness = max(self.stiffness * 0.6, 0.3)

    def _settle(self, most_rounds: int) -> Iterator[float]:
        for _ in range(most_rounds):
            if self.surprise > 1e-3:
                yield from self._tune(self.cold, thorough=True)
