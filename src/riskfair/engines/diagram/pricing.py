"""One pass: every group's diagram at some whole prices, and the bound that its columns give.

Within a regime the agents are independent, so the expected lowest utility is the sum over regimes of the
integral of the product of their survival curves. Nash welfare is the sum of the product of their moments. The
factors of `Duals` multiply to at least 1, so by Hölder's inequality, with n agents,

    value <= product over agents of (sum over cells of height * factor ^ n) ^ (1 / n),

where a height is the integral of the curve's n-th power over the cell, or the moment's n-th power. The log
of an agent's term is her column's score. Both welfares are increasing and concave in each utility, so each
bundle may first be replaced by the column of the node that stands for it.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from riskfair import tolerances
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.diagram._kernels import Columns, Diagram
from riskfair.engines.diagram.duals import Duals, Pool, typical_price
from riskfair.engines.diagram.jobs import for_each
from riskfair.engines.diagram.layers import Layers, layers_of
from riskfair.engines.diagram.parameters import Parameters, Resolution
from riskfair.engines.diagram.relaxation import Relaxation
from riskfair.model.arrays import Indices

LARGEST_LOG = 300.0  # of a cell's weight, so that no sum overflows
MOST_TOLL = 1e4

Leaders = dict[int, list[Indices]]  # by group: the bundles of her best columns


class Pricing:
    """Its generators yield the work that they do."""

    def __init__(
        self,
        task: Task,
        record: Record,
        relaxation: Relaxation,
        duals: Duals,
        resolution: Resolution,
        parameters: Parameters,
    ) -> None:
        self.task, self.record, self.relaxation = task, record, relaxation
        self.resolution, self.parameters = resolution, parameters
        units = resolution.units
        if relaxation.is_lumpy:
            units *= math.sqrt(
                parameters.usual_size / max(relaxation.sizes.mean(), parameters.usual_size / 2)
            )
        self.unit = typical_price(relaxation, duals) / units
        # Low prices are rather rounded up: too high a price counts once, and too low a one for every agent.
        wanted = duals.prices / self.unit
        rounded = (wanted + 0.5 + 0.4 / (1 + wanted / 4)) * (wanted > 0.01)
        # Merged agents may take the most underpriced object any number of times, so none is rounded down.
        self.prices = (np.ceil(wanted) if relaxation.is_merged else rounded).astype(np.intc)
        self.total = float(self.prices.sum(dtype=np.float64))
        self.tolls = np.round(np.minimum(duals.tolls / self.unit, MOST_TOLL)).astype(np.intc)
        self.duals = self.with_multipliers(duals)
        self.diagrams: dict[int, tuple[Layers, Columns]] = {}
        self.leaders: Leaders = {}

    def with_multipliers(self, duals: Duals) -> Duals:
        """The whole prices and tolls of this pass, with the rest of these duals."""
        unit = np.float64(self.unit)
        return replace(duals, prices=self.prices.astype(float) * unit, tolls=self.tolls.astype(float) * unit)

    def build(self) -> Generator[float, None, bool]:
        """Returns whether the diagrams fit in the memory."""
        n_groups = len(self.relaxation.counts)
        yield from for_each(n_groups, self._build, self.task, self.record, self.parameters)
        return len(self.diagrams) == n_groups

    def search(self, duals: Duals) -> Generator[float, None, tuple[float, Pool]]:
        """Returns the log of a bound on the value, and the best columns."""
        counts, found = self.relaxation.counts, {}

        def job(group: int) -> Iterator[float]:
            found[group] = self.search_group(group, duals)
            yield found[group][2]

        yield from for_each(len(counts), job, self.task, self.record, self.parameters)
        scores, pools, _ = zip(*(found[group] for group in range(len(counts))), strict=True)
        return float(counts @ scores) + self.relaxation.scale + tolerances.INTEGRAL, Pool.joined(pools)

    def search_group(self, group: int, duals: Duals) -> tuple[float, Pool, float]:
        """A bound on the score of every bundle of hers, some columns near it, and the work done."""
        relaxation, parameters, (layers, columns) = self.relaxation, self.parameters, self.diagrams[group]
        n_agents, toll = relaxation.n_agents, int(self.tolls[group])
        # What turns the kernel's heights into scaled utilities, weighted by the regimes' chances.
        step, ticks, width = layers.grid.step, layers.grid.ticks, layers.grid.width
        unit = math.log(step)
        if layers.exponent:
            unit = n_agents * layers.exponent * math.log(step * width)
        spans = np.log(relaxation.regimes).repeat(layers.edges.shape[1] - 1) + unit
        budget = duals.shares[group] * self.total + toll * float(relaxation.rooms[group])
        rates = n_agents * self.unit * duals.rates
        logs = spans + n_agents * duals.shifts[group] + rates * budget
        offset = float(logs.max()) - LARGEST_LOG
        sums, prices, work = columns.search(logs - offset, rates / ticks, math.exp(-parameters.search_depth))

        # The best columns, and the best at each of a range of prices, which keeps the rates from straying.
        ranking, most = np.argsort(-sums, kind="stable"), parameters.columns
        bands = np.minimum(prices[ranking] * (most / layers.usual_prices), most).astype(int)
        chosen = ranking[np.union1d(np.arange(min(most, len(sums))), np.unique(bands, return_index=True)[1])]
        heights, taken = columns.describe(chosen, prices[chosen])
        pooled = (self.prices[layers.pooled] + toll).cumsum() * ticks <= layers.starts.paid[taken[:, :1]]
        members = np.hstack([taken[:, 1 + layers.n_required :] > 0, pooled])
        objects = np.append(layers.objects[layers.n_required :], layers.pooled).astype(np.intc)
        self.leaders[group] = [objects[each] for each in members[: parameters.leaders]]
        pool = Pool(
            groups=np.full(len(chosen), group, dtype=np.intc),
            heights=(np.log(np.minimum(heights, 1e300)) + spans).astype(np.float32),
            extras=(prices[chosen] / ticks - members @ (self.prices[objects] + toll)) * self.unit,
            sizes=members.sum(axis=1, dtype=np.intc),
            objects=objects[members.nonzero()[1]],
        )
        return (math.log(sums.max()) + offset) / n_agents, pool, work

    def _build(self, group: int) -> Iterator[float]:
        relaxation, parameters = self.relaxation, self.parameters
        memory = parameters.diagram_memory * self.task.memory_limit / len(relaxation.counts)
        budget = float(self.duals.shares[group] * self.total)
        layers = layers_of(
            relaxation, group, self.prices + self.tolls[group], budget, self.resolution, memory, parameters
        )
        yield parameters.call_work + 100 * relaxation.qualities.size
        if layers is not None:
            diagram = Diagram(layers, relaxation.n_agents)
            while diagram.layer < diagram.n_layers:
                yield diagram.run(parameters.step)
            columns = Columns(diagram, layers)
            while columns.drawn < columns.count:
                yield columns.draw(parameters.step)
            self.diagrams[group] = layers, columns
