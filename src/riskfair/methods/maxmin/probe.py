"""Decides whether any allocation meets a goal."""

import threading
from collections.abc import Generator, Iterator
from dataclasses import dataclass

from riskfair.methods._record import Record
from riskfair.methods.base import Task, in_threads
from riskfair.methods.maxmin._packing import Packer
from riskfair.methods.maxmin._pricing import Pricer
from riskfair.methods.maxmin.cell import Cell, Decisions, Goal
from riskfair.model.instance import Floats, Indices

STEPS_PER_EFFORT = 60_000  # kernel steps in about a millisecond
SLICE = 40_000  # steps between two looks at the other threads
CELL_STEPS = 15_000  # what setting up a cell costs

Job = Iterator[int]  # yields the steps that it has taken since it last did


@dataclass(frozen=True)
class Tuning:
    """Budgets. They change the speed and never the answer."""

    first_rounds: int = 20  # of pricing, before the first try at listing a cell's covers
    rounds: int = 60  # ... and before each later try
    packing_rounds: int = 10
    knapsack_steps: int = 2000
    bundles_per_agent: int = 1000
    steps_per_bundle: int = 100
    steps_alone: int = 2 * STEPS_PER_EFFORT  # before a probe starts threads


class Probe:
    """A stack of jobs, each of which settles one cell or replaces it by two."""

    def __init__(
        self, task: Task, record: Record, goal: Goal, cells: list[Decisions], prices: Floats, tuning: Tuning
    ) -> None:
        self.task, self.record, self.goal, self.tuning = task, record, goal, tuning
        self.prices = prices  # the latest of a top cell, for the next probe to start from
        self.holdings: Indices | None = None
        self.steps = 0
        self._jobs = [self._settle(cell, prices, True) for cell in reversed(cells)]
        self._spare_pricers: list[Pricer] = []
        self._changed = threading.Condition()
        self._busy = self._idle = 0

    @property
    def ended(self) -> bool:
        return not self._jobs or self.holdings is not None

    @property
    def refuted(self) -> bool:
        return not self._jobs and self.holdings is None

    def run(self, steps: float, threads: int) -> None:
        in_threads(threads, lambda _: self._work(steps), self.record)

    def _work(self, steps: float) -> None:
        while steps > 0 and (job := self._take()) is not None:
            taken: int | None = 0
            try:
                taken = next(job, None)
            finally:
                with self._changed:
                    if taken is not None:
                        self._jobs.append(job)
                        self.steps += taken
                        steps -= taken
                    self._busy -= 1
                    self._changed.notify_all()

    def _take(self) -> Job | None:
        with self._changed:
            while self.holdings is None and not self.record.stopped:
                if self._jobs:
                    self._busy += 1
                    return self._jobs.pop()
                if not self._busy:
                    break
                self._idle += 1
                self._changed.wait()
                self._idle -= 1
        return None

    def _push(self, *jobs: Job) -> None:
        with self._changed:
            self._jobs += jobs
            self._changed.notify_all()

    def _settle(self, decisions: Decisions, prices: Floats, top: bool) -> Job:
        cell, tuning = Cell(self.goal, decisions), self.tuning
        self.record.count("cells", 1)
        yield CELL_STEPS + 2 * cell.held.size
        if cell.is_empty:
            return
        try:
            pricer = self._spare_pricers.pop()
        except IndexError:
            pricer = Pricer(self.goal.market, self.record, tuning.knapsack_steps)
        pricer.load(cell, prices)
        bundles = tuning.bundles_per_agent * len(cell.groups)
        listed = False
        stages = (
            [(tuning.first_rounds, bundles // 8), (tuning.rounds, bundles)]
            if top
            else [(tuning.rounds, bundles)]
        )
        for rounds, most in stages:
            yield from self._tune(pricer, rounds)
            if pricer.slack < 0 or pricer.fits:
                break
            listed = yield from self._list(pricer, most)
            if listed:
                break
        prices = pricer.prices
        if top:
            self.prices = prices
        if pricer.fits:
            covers = pricer.cheapest()
            self.holdings = cell.holdings([(group, covers[group]) for group in cell.groups.tolist()])
        elif listed:
            self.record.count("bundles", pricer.pool.count)
            self._push(self._pack(Packer(cell, pricer.pool, prices, self.record, tuning.packing_rounds)))
        elif pricer.slack >= 0:
            take, leave = cell.divide(*pricer.contested())
            self._push(*(self._settle((*decisions, d), prices, False) for d in (leave, take)))
        self._spare_pricers.append(pricer)

    def _tune(self, pricer: Pricer, rounds: int) -> Job:
        while rounds > 0 and pricer.slack >= 0 and not pricer.fits:
            before = pricer.work
            rounds -= pricer.tune(rounds, SLICE)
            yield pricer.work - before

    def _list(self, pricer: Pricer, bundles: int) -> Generator[int, None, bool]:
        until = pricer.work + bundles * self.tuning.steps_per_bundle
        pricer.start_listing()
        whole = False
        while not (whole or pricer.overflowed or pricer.work >= until):
            before = pricer.work
            whole = pricer.list_covers(min(SLICE, until - before), bundles, 30 * bundles)
            yield pricer.work - before
        return whole

    def _pack(self, packer: Packer) -> Job:
        while not packer.exhausted:
            steps, nodes = packer.work, packer.nodes
            packer.run(SLICE)
            self.record.count("nodes", packer.nodes - nodes)
            if packer.found:
                self.holdings = packer.cell.holdings(packer.packing())
            elif self._idle and (other := packer.split()) is not None:
                self._push(self._pack(other))
            yield packer.work - steps
