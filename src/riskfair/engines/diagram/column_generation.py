"""Tunes the prices on real bundles, which a heuristic finds far sooner than a diagram can."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.diagram._kernels import HeuristicPricer, Master
from riskfair.engines.diagram.duals import Duals, Pool, tuned
from riskfair.engines.diagram.jobs import for_each
from riskfair.engines.diagram.parameters import Parameters
from riskfair.engines.diagram.relaxation import Relaxation
from riskfair.engines.diagram.sketch import cells_of, sketch_of
from riskfair.model.arrays import Floats, Indices, Singles


class ColumnGeneration:
    """Its generators yield the work that they do."""

    def __init__(
        self,
        task: Task,
        record: Record,
        relaxation: Relaxation,
        duals: Duals,
        parameters: Parameters,
        *,
        warm: bool = False,
    ) -> None:
        self.task, self.record, self.relaxation, self.parameters = task, record, relaxation, parameters
        self.duals, self.rounds = duals, warm * parameters.warm_rounds
        self._groups: dict[int, _Group] = {}

    @property
    def pool(self) -> Pool:
        return Pool.joined([self._groups[group].pool for group in sorted(self._groups)])

    def improve(self, leaders: Mapping[int, list[Indices]]) -> Iterator[float]:
        """Some rounds of pricing and tuning. The first climbs from these bundles too."""
        relaxation, parameters = self.relaxation, self.parameters
        too_many = len(relaxation.kinds) > parameters.most_prices * len(relaxation.counts)
        if too_many or relaxation.sizes.mean() > parameters.largest_climbed:
            return
        step = parameters.price_step * math.sqrt(max(1, 0.5 / relaxation.value))
        for _ in range(max(parameters.later_rounds, parameters.first_rounds - self.rounds)):
            yield from self._price(leaders)
            cooled = min(1, self.rounds / parameters.first_rounds)
            temperature = parameters.hot * (parameters.cold / parameters.hot) ** cooled
            self.duals, _, work = tuned(relaxation, self.duals, self.pool, step, temperature, parameters)
            self.rounds, leaders = self.rounds + 1, {}
            yield work

    def _price(self, leaders: Mapping[int, list[Indices]]) -> Iterator[float]:
        relaxation, parameters, duals, groups = self.relaxation, self.parameters, self.duals, self._groups
        cells = cells_of(relaxation, parameters.pricer_levels)
        rates = ((1 if relaxation.is_product else relaxation.n_agents) * duals.rates[cells]).astype(
            np.float32
        )
        discounts = _discounts(np.append(duals.prices, 0)[:, None, None], rates)
        yield 5 * discounts.size

        def job(group: int) -> Iterator[float]:
            if group not in groups:
                groups[group] = _Group(relaxation, group, duals, cells, self.task.seed, parameters)
            yield groups[group].price(duals, rates, discounts, leaders.get(group, []))

        yield from for_each(len(relaxation.counts), job, self.task, self.record, parameters)


def _discounts(prices: Floats, rates: Singles) -> Singles:
    discounts: Singles = np.exp(-np.minimum(prices.astype(np.float32) * rates, np.float32(17)))
    return discounts


class _Group:
    """A group's pricer and its columns. A bundle has a flag for each object of the sketch, and one spare."""

    def __init__(
        self,
        relaxation: Relaxation,
        group: int,
        duals: Duals,
        cells: Indices,
        seed: int,
        parameters: Parameters,
    ) -> None:
        self.relaxation, self.group, self.parameters = relaxation, group, parameters
        self.sketch = sketch_of(relaxation, group, duals, cells, parameters)
        self.pricer, self.random = HeuristicPricer(self.sketch), np.random.default_rng([seed, group])
        self.optional = np.append(self.sketch.objects, -1)
        self.optional[: self.sketch.n_required] = -1
        self.bundles = np.zeros((0, len(self.optional)), dtype=np.uint8)
        self.heights = np.zeros((0, len(duals.rates)), dtype=np.float32)

    @property
    def pool(self) -> Pool:
        count, sizes = len(self.bundles), self.bundles.sum(axis=1, dtype=np.intc)
        objects = self.optional[self.bundles.nonzero()[1]].astype(np.intc)
        return Pool(np.full(count, self.group, dtype=np.intc), self.heights, np.zeros(count), sizes, objects)

    def price(self, duals: Duals, rates: Singles, discounts: Singles, leaders: list[Indices]) -> float:
        """Add the bundles that it finds, and their best neighbours. Returns the work done."""
        relaxation, sketch, group, parameters = self.relaxation, self.sketch, self.group, self.parameters
        scores = Master(relaxation, self.pool, duals.shares).scores(duals.point)
        kept = np.argsort(np.negative(scores))[: parameters.kept]
        self.bundles, self.heights = self.bundles[kept], self.heights[kept]

        held = relaxation.held[group, self.optional] * (self.optional >= 0)
        drawn = self.random.random((2, len(held))) < [held, (self.optional >= 0) * held.sum() / len(held)]
        starts = np.vstack(
            [
                self.bundles[:1],
                self.bundles[self.random.integers(len(kept) + 1) :][:1],
                drawn,
                *(np.isin(self.optional, each) for each in leaders),
            ]
        ).astype(np.uint8)
        starts &= starts.cumsum(axis=1) <= sketch.room
        first = starts.copy()

        toll = duals.tolls[group]
        if toll:
            discounts = discounts * _discounts(duals.tolls[group : group + 1], rates)
            discounts[-1] = 1
        budget = duals.shares[group] * duals.prices.sum() + toll * sketch.room
        logs = sketch.inner * duals.shifts[group, sketch.cells] + rates * budget
        weights = np.minimum(sketch.spans * np.exp(logs - max(logs.max() - 40, 0)), 1e20).astype(np.float32)
        added = self.pricer.climb(starts, weights, discounts, parameters.climb_work)
        origins, dropped = np.nonzero(added >= 0)
        neighbours, rows = starts[origins], np.arange(len(origins))
        neighbours[rows, dropped], neighbours[rows, added[origins, dropped]] = 0, 1
        neighbours[:, -1] = 0

        found = {bundle.tobytes(): bundle for bundle in (*first, *starts, *neighbours)}
        fresh = [found[key] for key in sorted(found.keys() - map(np.ndarray.tobytes, self.bundles))]
        if fresh:
            heights = np.full((len(fresh), len(duals.rates)), 1e-30)
            self.pricer.measure(np.array(fresh), heights)
            self.bundles = np.vstack([self.bundles, fresh])
            self.heights = np.vstack([self.heights, sketch.outer * np.log(heights)], dtype=np.float32)
        return self.pricer.work
