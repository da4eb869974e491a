"""A bound on the expected lowest utility that sees the risk in bundles which are not yet chosen.

Put any whole prices on the objects. An allocation splits their total into budgets b_i, and agent i exceeds
level t with a chance of at most V_i(b_i, t), which `Shortfalls` tabulates. Within a regime the agents are
independent, so for any rate m >= 0

    log P(all exceed t) <= m * total + sum_i max_b (log V_i(b, t) - m * b).

Each set of prices suits some levels. The lowest chance found for each level is kept, and their integral is
the bound. Size limits and conflicts are ignored, which can only raise it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from riskfair import tolerances
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.first_bound import first_bound
from riskfair.engines.common.task import Task
from riskfair.engines.tree._kernels import Shortfalls
from riskfair.engines.tree.parameters import Parameters
from riskfair.model.arrays import Floats, Indices
from riskfair.model.welfare import Aggregate


@dataclass(frozen=True)
class _Plan:
    fineness: int
    n_tables: int  # agents who share a table get one that is built from the best weights among them


class Envelope:
    """`passes` tightens the record's bound, and yields the effort spent after every millisecond or so."""

    def __init__(self, task: Task, record: Record, parameters: Parameters) -> None:
        instance = self._instance = task.instance
        self._task, self._record, self._parameters = task, record, parameters
        weights = instance.weights * task.presolve.permitted / instance.entitlements[:, np.newaxis]
        endowments = instance.endowments / instance.entitlements
        totals = weights.sum(axis=1) + endowments
        by_wealth = np.argsort(totals, kind="stable")
        self._weights, self._endowments = weights[by_wealth], endowments[by_wealth]
        # Per regime, a step function: all exceed a level with a chance of at most heights[k] up to ends[k].
        self._ends = [np.array([totals.min()])] * instance.n_regimes
        self._heights = [np.ones(1)] * instance.n_regimes

    @staticmethod
    def serves(task: Task) -> bool:
        """Larger bundles would need a finer grid than is affordable, and have little risk to find."""
        instance = task.instance
        return (
            task.welfare.aggregate == Aggregate.MINIMUM
            and instance.n_grades > 1
            and 1 < instance.n_agents <= instance.n_objects <= 40 * instance.n_agents
            and instance.n_regimes <= 64
            and task.memory_limit > 1e7 + 100 * instance.weights.size
        )

    def passes(self) -> Iterator[float]:
        instance = self._instance
        reaches = [min(1.3 * first_bound(self._task), float(self._ends[0][0]))] * instance.n_regimes
        if not 1e-290 < reaches[0] < 1e290:
            return
        for plan in self._plans():
            for caution in self._parameters.cautions:
                for regime, reach in enumerate(reaches):
                    yield from self._lower(regime, plan, caution, reach)
                    reaches[regime] = min(max(self._bulk(regime), reach / 2), 1.5 * reach)
                areas = [self._areas(regime).sum() for regime in range(instance.n_regimes)]
                self._record.tighten(float(instance.regimes @ areas) * (1 + tolerances.INTEGRAL))

    def _plans(self) -> list[_Plan]:
        """Cheapest first, and only those whose tables fit in memory."""
        n_agents, parameters = self._instance.n_agents, self._parameters
        room = min(self._task.memory_limit / parameters.bytes_per_entry, parameters.most_entries)
        plans = [_Plan(fineness, 1) for fineness in parameters.finenesses]
        plans += [_Plan(fineness, min(n_agents, 64)) for fineness in parameters.finenesses[1:]]
        sizes = {plan: plan.n_tables * self._budgets(plan) * 8 * plan.fineness for plan in plans}
        return sorted((plan for plan in plans if sizes[plan] <= room), key=sizes.__getitem__)

    def _budgets(self, plan: _Plan) -> int:
        """Twice the average. An agent who pays more is taken to be sure of every level."""
        return 2 * plan.fineness * self._instance.n_objects // self._instance.n_agents + 2

    def _areas(self, regime: int) -> Floats:
        return np.diff(self._ends[regime], prepend=0) * self._heights[regime]

    def _bulk(self, regime: int) -> float:
        """The level under which nearly all of the bound lies."""
        below = np.cumsum(self._areas(regime))
        return float(self._ends[regime][np.searchsorted(below, 0.998 * below[-1])])

    def _lower(self, regime: int, plan: _Plan, caution: float, reach: float) -> Iterator[float]:
        instance = self._instance
        cells, budgets = 8 * plan.fineness, self._budgets(plan)
        step = reach / cells
        qualities, chances = instance.qualities[regime], instance.chances[regime]
        means = (qualities * chances).sum(axis=1)
        deviations = np.sqrt((chances * (qualities - means[:, np.newaxis]) ** 2).sum(axis=1))
        # Hindsight helps her least if she must decide on the safe objects first.
        order = np.argsort(means, kind="stable")
        order = order[(means[order] > 0) & (self._weights.max(axis=0)[order] > 0)]
        with np.errstate(over="ignore"):
            weights = np.minimum(self._weights[:, order] / step, 1e150)
            endowments = self._endowments / step
        prices = _prices(weights, means[order], deviations[order], caution, plan.fineness)
        qualities, chances = qualities[order], chances[order]
        yield 0.5 + weights.size / 5e4

        sharers = np.array_split(np.arange(instance.n_agents), plan.n_tables)
        logs = np.zeros((len(sharers), cells, budgets + 1))
        rounding = (min(budgets, len(order)) + 2) * (instance.n_grades + 2) * tolerances.SINGLE
        object_effort = budgets * cells * (instance.n_grades - 1) / self._parameters.entries_per_effort
        batch = math.ceil(1 / object_effort)
        for table, agents in zip(logs, sharers, strict=True):
            shortfalls = Shortfalls(budgets, cells, endowments[agents].max())
            best = weights[agents].max(axis=0)
            for first in range(0, len(order), batch):
                some = slice(first, first + batch)
                shortfalls.offer(best[some], prices[some], qualities[some], chances[some])
                yield 0.02 + object_effort * len(best[some])
            table[:, :-1] = np.log1p(-shortfalls.chances().T * max(1 - rounding, 0))
            yield table.size / 5e4

        # The best rate for a level is the one at which the agents spend the total.
        sizes, total = np.array([len(agents) for agents in sharers]), int(prices.sum())
        low, high, lowest = np.full(cells, 1e-9), np.full(cells, 20.0), np.zeros(cells)
        for _ in range(12):
            rates = np.sqrt(low * high)
            charges = np.outer(rates, np.arange(budgets + 1))
            spent, score = np.zeros(cells), rates * total
            for size, table in zip(sizes, logs, strict=True):
                net = table - charges
                chosen = net.argmax(axis=1)
                spent += size * chosen
                score += size * net[np.arange(cells), chosen]
                yield 0.02 + table.size / 5e5
            lowest = np.minimum(lowest, score + 1e-13 * rates * (total + spent))
            low, high = np.where(spent > total, rates, low), np.where(spent > total, high, rates)
        self._merge(regime, step * np.arange(1, cells + 1, dtype=np.float64), np.exp(lowest))

    def _merge(self, regime: int, ends: Floats, heights: Floats) -> None:
        """Keep the lower of two step functions. A chance that holds at a level holds at all above it."""
        old_ends = self._ends[regime]
        merged = np.union1d(old_ends, ends[ends < old_ends[-1]])
        fresh = np.minimum.accumulate(heights)[np.minimum(np.searchsorted(ends, merged), len(ends) - 1)]
        self._heights[regime] = np.minimum(self._heights[regime][np.searchsorted(old_ends, merged)], fresh)
        self._ends[regime] = merged


def _prices(weights: Floats, means: Floats, deviations: Floats, caution: float, fineness: int) -> Indices:
    """An object costs 1 / k if k of its kind make a bundle that reaches a common level safely enough.

    That level is the one at which the objects make one bundle per agent. Any prices would be valid.
    """
    n_agents, n_objects = weights.shape
    totals = weights @ means
    worth = (weights / np.maximum(totals, 1e-100)[:, np.newaxis]).max(axis=0, initial=0)
    mean = np.maximum(worth * means, 1e-30)
    margin = caution * NormalDist().inv_cdf(1 - 0.7 / n_agents) * worth * deviations
    low, high, shares = 1e-9, 1e3, mean
    for _ in range(14):
        level = math.sqrt(low * high)
        shares = (2 * mean / (margin + np.sqrt(margin**2 + 4 * mean * level))) ** 2
        low, high = (level, high) if shares.sum() > n_agents else (low, level)
    prices: Floats = shares * (fineness * n_objects / max(shares.sum(), 1e-300))
    return np.maximum(prices + 0.8, 1).astype(np.intc)
