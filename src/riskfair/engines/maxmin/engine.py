"""Chooses the targets to probe, rank by rank."""

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from riskfair import tolerances
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.engine import BASIC_RULES, Credit, Scope, SteppedEngine
from riskfair.engines.common.task import Task
from riskfair.engines.common.workers import Job
from riskfair.engines.maxmin.dive import Dive
from riskfair.engines.maxmin.inventory import Inventory
from riskfair.engines.maxmin.parameters import PARAMETERS, Parameters
from riskfair.engines.maxmin.probe import Context, Probe
from riskfair.engines.maxmin.shortage import Shortage
from riskfair.engines.maxmin.subproblem import Goal, share_of
from riskfair.engines.maxmin.targets import Targets
from riskfair.engines.start import hand_out
from riskfair.model.arrays import least_positive
from riskfair.model.welfare import Aggregate


class MaxMinSearch(SteppedEngine):
    """A refuted target lowers the bound, and a target that is met raises the incumbent."""

    name = "max-min"
    scope = Scope((Aggregate.MINIMUM,), BASIC_RULES)

    def __init__(self, task: Task, record: Record, parameters: Parameters = PARAMETERS) -> None:
        credit = Credit()
        steps = _Search(task, record, parameters, credit).prove()
        super().__init__(task, record, steps, parameters.work_per_effort, credit)

    @classmethod
    def fits(cls, task: Task) -> bool:
        instance = task.instance
        if instance.n_regimes * instance.n_grades > 1 or instance.n_objects == 0:
            return False
        if (64 + 32 * task.threads) * instance.weights.size > task.memory_limit * Parameters.table_memory:
            return False
        # Prices per unit of gain must stay far from overflow.
        worth = instance.weights * instance.mean_qualities
        amounts = np.concatenate([worth.ravel(), instance.endowments, instance.entitlements])
        return bool(amounts.max() < 1e60 and least_positive(amounts) > 1e-60)

    @classmethod
    def bytes_per_thread(cls, task: Task) -> float:
        return super().bytes_per_thread(task) + 100 * task.instance.weights.size


class _Search:
    def __init__(self, task: Task, record: Record, parameters: Parameters, credit: Credit) -> None:
        self._task, self.record, self._parameters, self._credit = task, record, parameters, credit
        self._effort = parameters.work_per_effort  # in steps
        self._settled: list[float] = []  # the levels of the leximin ranks that are proven
        self._probe_steps = self._dive_steps = 0.0
        self._bound = math.inf  # on the value of this part's allocations
        self._counted_in_vain = 0.0  # the highest target at which a `Shortage` settled nothing
        self._count_due: float = parameters.work_uncounted  # in steps of the probes

    def prove(self) -> Job:
        record = self.record
        self._inventory = inventory = Inventory(self._task.presolve)
        self._context = Context(self._task, record, self._parameters, share_of(inventory, *self._task.part))
        totals = (inventory.endowments + inventory.gains @ inventory.supply) * (1 + inventory.rounding)
        yield 3 * inventory.gains.size + self._effort // 2

        bound = float(totals.min())
        self._prices = np.ones(len(inventory.supply))
        self._multipliers = (bound + 1e-200) / (totals + 1e-200)
        for stride in (0.3, 0.03, 0.003, 0.0003) if bound > 0 else ():
            bound = min(bound, (yield from self._relax(bound, stride)))
            record.tighten(bound)
        self._priced_at = bound
        bound = min(bound, record.bound)
        # With many objects per agent, rounding loses little.
        if bound > 0 and len(inventory.kinds) >= 50 * len(totals) and not inventory.instance.has_rules:
            record.offer(hand_out(self._task, inventory.rounded(self._multipliers, record)))
            yield min(200 * inventory.gains.size, 40 * self._effort)
        yield from self._maximise(inventory.below(bound * (1 + 4 * inventory.rounding)))

        # The cutoff lies under the value only while ties matter.
        while record.cutoff < min(record.value, self._bound) and len(self._settled) < len(totals) - 1:
            self._settled.append(0.0)
            yield from self._maximise(float(np.sort(totals)[len(self._settled)]))
        record.close()
        yield 0

    def _relax(self, cap: float, stride: float) -> Generator[float, None, float]:
        bound, self._prices = self._inventory.relax(self._multipliers, cap, stride, self.record)
        yield 6 * self._inventory.gains.size + 4000
        return bound

    def _threshold(self) -> float:
        """What the current rank must exceed for an allocation to matter; -1 without an incumbent."""
        record = self.record
        if record.cutoff >= record.value or (ranks := record.ranks) is None:
            return record.cutoff
        return float(ranks[len(self._settled)]) * (1 + tolerances.OPTIMAL + 2 * self._inventory.rounding)

    def _maximise(self, bound: float) -> Job:
        """Prove the current rank, given a bound on it."""
        inventory, self._counted_in_vain = self._inventory, 0.0
        # The fewer objects each agent gets, the further the linear relaxation is from the truth.
        crowding = min(0.5, len(inventory.gains) / len(inventory.kinds))
        targets = Targets(math.inf if self._settled else 0.1 * crowding**2 * bound, 2 * self._effort)
        while True:
            if not self._settled:
                self._bound = bound
                self.record.tighten(bound)
            threshold = self._threshold()
            if bound <= threshold:
                return
            if threshold < 0:  # can the rules be met at all?
                if (yield from self._try(Probe, 0.0, math.inf)).refuted:
                    return
                continue
            lowest = max(threshold, inventory.least_utility)
            target = targets.target(lowest, bound)
            patience = math.inf
            if inventory.below(bound - (bound - target) / 3) > target:  # a higher target to retreat to
                patience = 2 * self._probe_steps + self._parameters.patience * (
                    1 + inventory.gains.size / 2000
                )
            probe = (yield from self._count(target, patience)) or (
                yield from self._try(Probe, target, patience)
            )
            self._probe_steps += probe.steps
            if probe.refuted:
                targets.refuted(target, bound, probe.steps)
                bound = min(bound, inventory.below(target))
            elif probe.holdings is not None:
                targets.met(bound - self._threshold(), loosely=probe.branched, lowest=target == lowest)
            elif self._threshold() <= target:
                targets.abandoned(target, bound)
                yield from self._dive(targets, bound)

    def _count(self, target: float, patience: float) -> Generator[float, None, Probe | None]:
        """Probe the target's `Shortage`. Return None if the target itself must still be probed."""
        parameters = self._parameters
        due = self._count_due if patience < math.inf else parameters.work_uncounted
        if self._probe_steps < due or target <= self._counted_in_vain:
            return None
        goal = self._goal(target)
        shortage = Shortage(goal)
        yield 5000 + self._task.instance.weights.size
        if not shortage.promising:
            self._count_due = 2 * self._probe_steps
            if shortage.spare >= len(goal.needs):  # lower targets leave even more
                self._counted_in_vain = target
            return None
        if shortage.spare < 0:  # no subproblem is left
            context = replace(self._context, subproblems=[])
        else:  # pricers belong to an inventory
            context, goal = replace(self._context, subproblems=[()], spare_pricers=[]), shortage.relaxed()
        probe, exact = Probe(context, goal, goal.first_prices()), shortage.exact
        most = math.inf if exact else parameters.shortage_patience
        yield from self._run(probe, target, min(patience, most))
        if probe.holdings is not None:
            self.record.offer(hand_out(self._task, shortage.owners(probe.holdings)))
        if probe.refuted or self._threshold() > target or (exact and probe.holdings is None):
            return probe
        if probe.holdings is not None or probe.steps >= most:
            self._counted_in_vain = target
        return None

    def _dive(self, targets: Targets, bound: float) -> Job:
        """Look for better incumbents, with about as much work as the probes have had beyond the first few."""
        while (steps := self._probe_steps - 10 * self._parameters.patience - self._dive_steps) > 0:
            lowest = max(self._threshold(), self._inventory.least_utility)
            if lowest >= bound:
                return
            patience = min(steps, 100 * self._effort) + 3000 * self._inventory.gains.size
            dive = yield from self._try(Dive, targets.dive_target(lowest, bound), patience)
            weight = targets.dived(met=dive.holdings is not None)
            self._dive_steps += int(weight * dive.steps) + self._parameters.patience

    def _goal(self, target: float) -> Goal:
        record, inventory = self.record, self._inventory
        if self._settled and (ranks := record.ranks) is not None:
            ranks[0] = record.highest  # or the record could refuse what meets the goal, again and again
            self._settled = np.maximum(self._settled, ranks[: len(self._settled)]).tolist()
        return Goal(
            inventory,
            target,
            [level * (1 - tolerances.OPTIMAL + 2 * inventory.rounding) for level in self._settled],
        )

    def _try(self, sort: type[Probe], target: float, patience: float) -> Generator[float, None, Probe]:
        record, inventory = self.record, self._inventory
        if not self._settled and target > 0 and not 0.85 * target < self._priced_at < 1.15 * target:
            yield from self._relax(target, 0.1)  # prices for so different a target are a poor start
            self._priced_at = target
        goal = self._goal(target)
        prices = np.zeros(len(goal.supply))
        prices[: len(self._prices)] = self._prices[: len(prices)]
        probe = sort(self._context, goal, prices)
        yield from self._run(probe, target, patience)
        if target > 0 and sort is Probe:
            self._prices = probe.prices
        if probe.holdings is not None:
            record.offer(hand_out(self._task, inventory.owners(probe.holdings)))
        return probe

    def _run(self, probe: Probe, target: float, patience: float) -> Job:
        """Run a probe until it ends, outlasts the patience or is overtaken by the incumbent."""
        alone = self._parameters.work_alone
        self.record.count("probes", 1)
        try:
            yield self._effort // 8
            while not probe.ended and probe.steps < patience and self._threshold() <= target:
                before, credit = probe.steps, self._credit.effort * self._effort
                # Short probes and short runs do not repay the start of a thread.
                threads = self._task.threads if type(probe) is Probe and min(before, credit) >= alone else 1
                steps = alone if before < alone else self._parameters.time_slice
                probe.run(min(steps, credit, patience - before), threads)
                yield (probe.steps - before) / threads
        finally:
            probe.abandon()
