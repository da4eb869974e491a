"""Chooses the targets to probe, level by level."""

import math
from collections.abc import Generator

import numpy as np

from riskfair.methods._record import Record
from riskfair.methods.base import Task
from riskfair.methods.maxmin.aim import Aim
from riskfair.methods.maxmin.cell import Goal, share_of
from riskfair.methods.maxmin.dive import Dive
from riskfair.methods.maxmin.market import Market
from riskfair.methods.maxmin.probe import STEPS_PER_EFFORT, Job, Probe, Tuning, Workshop
from riskfair.methods.start import hand_out
from riskfair.model.welfare import Welfare

TIE = 1e-9  # leximin levels this close are equal, as in the record


def serves(task: Task) -> bool:
    """Whether the task is egalitarian or leximin, without risk, and of a size and scale that fit."""
    instance = task.instance
    if task.welfare not in (Welfare.EGALITARIAN, Welfare.LEXIMIN):
        return False
    if instance.n_regimes * instance.n_grades > 1 or instance.n_objects == 0:
        return False
    if (64 + 32 * task.threads) * instance.weights.size > task.memory_limit / 4:  # tables of its own
        return False
    # Prices per unit of gain must stay far from overflow.
    amounts = np.column_stack([instance.weights * instance.mean_qualities, instance.endowments])
    amounts = np.append(amounts, instance.entitlements)
    return bool(((amounts == 0) | ((amounts > 1e-60) & (amounts < 1e60))).all())


class MaxMinSearch:
    """A refuted target lowers the bound, and a target that is met raises the incumbent."""

    def __init__(self, task: Task, record: Record, tuning: Tuning | None = None) -> None:
        self._search = _Search(task, record, tuning or Tuning())
        self._job = (
            self._search.prove()
        )  # kept apart from the state that it refers to, so both are freed at once

    def run(self, effort: float) -> None:
        search = self._search
        search.credit += effort * STEPS_PER_EFFORT
        while search.credit > 0 and not search.record.stopped:
            search.credit -= next(self._job)


class _Search:
    def __init__(self, task: Task, record: Record, tuning: Tuning) -> None:
        self._task, self.record, self._tuning = task, record, tuning
        self.credit = 0.0  # the steps that the current run may still take
        self._settled: list[float] = []  # the leximin levels that are proven
        self._probe_steps = self._dive_steps = 0
        self._bound = math.inf  # on the value of this part's allocations

    def prove(self) -> Job:
        record = self.record
        self._market = market = Market(self._task.instance)
        self._workshop = Workshop(self._task, record, self._tuning, share_of(market, *self._task.part))
        totals = (market.endowments + market.gains @ market.supply) * (1 + market.blur)
        yield 3 * market.gains.size + STEPS_PER_EFFORT // 2

        ceiling = float(totals.min())
        self._prices = np.ones(len(market.supply))
        self._multipliers = (ceiling + 1e-200) / (totals + 1e-200)
        for stride in (0.3, 0.03, 0.003, 0.0003) if ceiling > 0 else ():
            ceiling = min(ceiling, (yield from self._relax(ceiling, stride)))
            record.tighten(ceiling)
        self._priced_at = ceiling
        # With many objects per agent, rounding loses little.
        if ceiling > 0 and len(market.kinds) >= 50 * len(totals) and not market.instance.has_rules:
            record.offer(hand_out(market.instance, market.rounded(self._multipliers, record)))
            yield min(200 * market.gains.size, 40 * STEPS_PER_EFFORT)
        yield from self._maximise(market.below(ceiling * (1 + 4 * market.blur)))

        # The cutoff lies under the value only while ties matter.
        while record.cutoff < min(record.value, self._bound) and len(self._settled) < len(totals) - 1:
            self._settled.append(0.0)
            yield from self._maximise(float(np.sort(totals)[len(self._settled)]))
        record.close()
        yield 0

    def _relax(self, cap: float, stride: float) -> Generator[int, None, float]:
        bound, self._prices = self._market.relax(self._multipliers, cap, stride, self.record)
        yield 6 * self._market.gains.size + 4000
        return bound

    def _threshold(self) -> float:
        """What the current level must exceed for an allocation to matter; -1 without an incumbent."""
        record = self.record
        if record.cutoff >= record.value or (ranks := record.ranks) is None:
            return record.cutoff
        return float(ranks[len(self._settled)]) * (1 + TIE + 2 * self._market.blur)

    def _maximise(self, ceiling: float) -> Job:
        """Prove the current level, given a bound on it."""
        market = self._market
        # The fewer objects each agent gets, the further the linear relaxation is from the truth.
        crowding = min(0.5, len(market.gains) / len(market.kinds))
        aim = Aim(math.inf if self._settled else 0.1 * crowding**2 * ceiling)
        while True:
            if not self._settled:
                self._bound = ceiling
                self.record.tighten(ceiling)
            threshold = self._threshold()
            if ceiling <= threshold:
                return
            if threshold < 0:  # can the rules be met at all?
                if (yield from self._try(Probe, 0.0, math.inf)).refuted:
                    return
                continue
            lowest = max(threshold, market.least_utility)
            target = aim.target(lowest, ceiling)
            patience = math.inf
            if (
                market.below(ceiling - (ceiling - target) / 3) > target
            ):  # there is a higher target to retreat to
                patience = 2 * self._probe_steps + self._tuning.patience * (1 + market.gains.size / 2000)
            probe = yield from self._try(Probe, target, patience)
            self._probe_steps += probe.steps
            if probe.refuted:
                aim.refuted(target, ceiling, probe.steps)
                ceiling = min(ceiling, market.below(target))
            elif probe.holdings is not None:
                aim.met(ceiling - self._threshold(), loosely=probe.branched, lowest=target == lowest)
            elif self._threshold() <= target:
                aim.abandoned(target, ceiling)
                yield from self._dive(aim, ceiling)

    def _dive(self, aim: Aim, ceiling: float) -> Job:
        """Look for better incumbents, with about as much work as the probes have had beyond the first few."""
        while (steps := self._probe_steps - 10 * self._tuning.patience - self._dive_steps) > 0:
            lowest = max(self._threshold(), self._market.least_utility)
            if lowest >= ceiling:
                return
            patience = min(steps, 100 * STEPS_PER_EFFORT) + 3000 * self._market.gains.size
            dive = yield from self._try(Dive, aim.dive_target(lowest, ceiling), patience)
            weight = aim.dived(met=dive.holdings is not None)
            self._dive_steps += int(weight * dive.steps) + self._tuning.patience

    def _try(self, sort: type[Probe], target: float, patience: float) -> Generator[int, None, Probe]:
        """Run a probe until it ends, outlasts the patience or is overtaken by the incumbent."""
        record, market, alone = self.record, self._market, self._tuning.steps_alone
        if self._settled and (ranks := record.ranks) is not None:
            ranks[0] = record.highest  # or the record could refuse what meets the goal, again and again
            self._settled = np.maximum(self._settled, ranks[: len(self._settled)]).tolist()
        elif target > 0 and not 0.85 * target < self._priced_at < 1.15 * target:
            yield from self._relax(target, 0.1)  # prices for so different a target are a poor start
            self._priced_at = target
        goal = Goal(market, target, [level * (1 - TIE + 2 * market.blur) for level in self._settled])
        prices = np.zeros(len(goal.supply))
        prices[: len(self._prices)] = self._prices[: len(prices)]
        probe = sort(self._workshop, goal, prices)
        record.count("probes", 1)
        try:
            yield STEPS_PER_EFFORT // 8
            while not probe.ended and probe.steps < patience and self._threshold() <= target:
                before = probe.steps
                # Short probes and short runs do not repay the start of a thread.
                threads = self._task.threads if sort is Probe and min(before, self.credit) >= alone else 1
                steps = alone if before < alone else 50 * STEPS_PER_EFFORT
                probe.run(min(steps, self.credit, patience - before), threads)
                yield (probe.steps - before) // threads
        finally:
            probe.abandon()
        if target > 0 and sort is Probe:
            self._prices = probe.prices
        if probe.holdings is not None:
            record.offer(hand_out(market.instance, market.owners(probe.holdings)))
        return probe
