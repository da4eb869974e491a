"""Chooses the targets to probe, level by level."""

import math
from collections.abc import Generator

import numpy as np

from riskfair.methods._record import Record
from riskfair.methods.base import Task
from riskfair.methods.maxmin.cell import Goal, share_of
from riskfair.methods.maxmin.market import Market
from riskfair.methods.maxmin.probe import STEPS_PER_EFFORT, Job, Probe, Tuning
from riskfair.model.welfare import Welfare

TIE = 1e-9  # leximin levels this close are equal, as in the record


def serves(task: Task) -> bool:
    """Whether the task is egalitarian or leximin, without risk."""
    instance = task.instance
    if task.welfare not in (Welfare.EGALITARIAN, Welfare.LEXIMIN):
        return False
    if instance.n_regimes * instance.n_grades > 1 or instance.n_objects == 0:
        return False
    # Prices per unit of gain must stay far from overflow.
    amounts = np.column_stack([instance.weights * instance.mean_qualities, instance.endowments])
    amounts = np.append(amounts, instance.entitlements)
    return bool(((amounts == 0) | ((amounts > 1e-60) & (amounts < 1e60))).all())


class MaxMinSearch:
    """A refuted target lowers the bound, and a target that is met raises the incumbent."""

    def __init__(self, task: Task, record: Record, tuning: Tuning | None = None) -> None:
        self._task, self._record, self._tuning = task, record, tuning or Tuning()
        self._settled: list[float] = []  # the leximin levels that are proven
        self._credit = 0.0  # the steps that this run may still take
        self._steps = 0  # of all finished probes
        self._job = self._search()

    def run(self, effort: float) -> None:
        self._credit += effort * STEPS_PER_EFFORT
        while self._credit > 0 and not self._record.stopped:
            self._credit -= next(self._job)

    def _search(self) -> Job:
        record = self._record
        self._market = market = Market(self._task.instance)
        self._cells = share_of(market, *self._task.part)
        totals = (market.endowments + market.gains @ market.supply) * (1 + market.blur)
        yield 3 * market.gains.size + STEPS_PER_EFFORT // 2

        ceiling = float(totals.min())
        self._prices = np.ones(len(market.supply))
        if ceiling > 0:
            multipliers = ceiling / totals
            for stride in (0.3, 0.03, 0.003, 0.0003):
                bound, self._prices = market.relax(multipliers, ceiling, stride, 0.96, 60, record)
                ceiling = min(ceiling, bound)
                record.tighten(ceiling)
                yield 5 * market.gains.size + 5000
        yield from self._maximise(market.below(ceiling * (1 + 4 * market.blur)))

        # The cutoff lies under the value only while ties matter.
        while record.cutoff < min(record.value, self._bound) and len(self._settled) < len(totals) - 1:
            self._settled.append(0.0)
            yield from self._maximise(float(np.sort(totals)[len(self._settled)]))
        record.close()
        yield 0

    def _threshold(self) -> float:
        """What the current level must exceed for an allocation to matter; -1 without an incumbent."""
        record = self._record
        if record.cutoff >= record.value or (ranks := record.ranks) is None:
            return record.cutoff
        return float(ranks[len(self._settled)]) * (1 + TIE + 2 * self._market.blur)

    def _maximise(self, ceiling: float) -> Job:
        """Prove the current level. Targets come down from the ceiling, where probes are cheapest."""
        market, record = self._market, self._record
        crowding = min(0.5, len(market.gains) / len(market.kinds))
        stride = math.inf if self._settled else 0.2 * crowding**2 * ceiling
        last_steps = 0
        while True:
            if not self._settled:
                self._bound = ceiling
                record.tighten(ceiling)
            threshold = self._threshold()
            if ceiling <= threshold:
                return
            lowest = max(threshold, market.least_utility) if threshold >= 0 else 0.0
            target = ceiling - stride if threshold >= 0 and ceiling - 1.5 * stride > lowest else lowest
            can_retreat = threshold >= 0 and market.below(ceiling - (ceiling - target) / 3) > target
            probe = yield from self._probe(
                target, 3 * self._steps + 5 * STEPS_PER_EFFORT if can_retreat else math.inf
            )
            if probe.holdings is not None:
                record.offer(market.owners(probe.holdings))
                if threshold >= 0:
                    stride = math.inf if target > lowest else (ceiling - self._threshold()) / 2
            elif probe.refuted and threshold < 0:
                return
            elif probe.refuted:
                growth = (
                    2
                    if probe.steps < max(2 * last_steps, STEPS_PER_EFFORT)
                    else 1
                    if probe.steps < 4 * last_steps
                    else 0.7
                )
                stride = max(growth * (ceiling - target), 1e-9 * ceiling)
                ceiling, last_steps = market.below(target), probe.steps
            elif self._threshold() <= target:
                stride = (ceiling - target) / 3

    def _probe(self, target: float, patience: float) -> Generator[int, None, Probe]:
        """Run a probe until it ends, outlasts the patience or is overtaken by the incumbent."""
        task, record, market = self._task, self._record, self._market
        if (ranks := record.ranks) is not None:
            self._settled = np.maximum(self._settled, ranks[: len(self._settled)]).tolist()
        goal = Goal(market, target, [level * (1 - TIE + 2 * market.blur) for level in self._settled])
        prices = np.append(self._prices, np.zeros(len(goal.supply)))[: len(goal.supply)]
        probe = Probe(task, record, goal, self._cells, prices, self._tuning)
        record.count("probes", 1)
        yield STEPS_PER_EFFORT // 4
        while not probe.ended and probe.steps < patience and self._threshold() <= target:
            before = probe.steps
            # Short probes and short runs do not repay the start of a thread.
            threads = task.threads if min(before, self._credit) >= self._tuning.steps_alone else 1
            steps = min(self._credit, patience - before, 50 * STEPS_PER_EFFORT)
            probe.run(steps if threads == task.threads else min(steps, self._tuning.steps_alone), threads)
            yield (probe.steps - before) // threads
        self._steps += probe.steps
        self._prices = probe.prices
        return probe
