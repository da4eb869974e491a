"""Decides whether any allocation meets a goal."""

import math
import threading
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field

from riskfair.methods._record import Record
from riskfair.methods.base import Task, in_threads
from riskfair.methods.maxmin._packing import Packer
from riskfair.methods.maxmin._pricing import Pricer
from riskfair.methods.maxmin.cell import Cell, Decisions, Goal
from riskfair.model.instance import Floats, Indices

STEPS_PER_EFFORT = 50_000  # kernel steps in about a millisecond
SLICE = 40_000  # steps between two looks at the other threads
BUNDLE_BYTES = 1000  # what a listed bundle may take, with its lots and its copies down a packing search

Job = Iterator[int]  # yields the steps that it has taken since it last did


@dataclass(frozen=True)
class Tuning:
    """Budgets. They change the speed and never the answer."""

    rounds: int = 60  # of pricing, in a cell
    packing_rounds: int = 12  # ... and at a node of the packing search
    knapsack_steps: int = 2000
    tail_delay: int = 500  # the steps of a knapsack before it starts to meet in the middle
    bundles_per_agent: int = 1000  # a cell with more covers is divided
    steps_alone: int = 2 * STEPS_PER_EFFORT  # before a probe starts threads
    patience: int = 3 * STEPS_PER_EFFORT  # before the first probe gives way to an easier one


@dataclass(frozen=True)
class Workshop:
    """What all the probes of one search share."""

    task: Task
    record: Record
    tuning: Tuning
    cells: list[Decisions]
    spare_pricers: list[Pricer] = field(default_factory=list)


class Probe:
    """A stack of jobs, each of which settles one cell or divides it."""

    def __init__(self, workshop: Workshop, goal: Goal, prices: Floats) -> None:
        self.prices = prices  # the latest of a top cell, for the next probe to start from
        self.holdings: Indices | None = None  # what each agent has in an allocation that meets the goal
        self.steps = 0
        self.branched = False
        self._workshop, self._record, self._goal = workshop, workshop.record, goal
        self._jobs = [self._settle(cell, prices, top=True) for cell in reversed(workshop.cells)]
        self._changed = threading.Condition()
        self._busy = self._idle = 0
        self._met = False

    @property
    def ended(self) -> bool:
        return not self._jobs or self._met

    @property
    def refuted(self) -> bool:
        return not self._jobs and self.holdings is None

    def run(self, steps: float, threads: int) -> None:
        in_threads(threads, lambda _: self._work(steps), self._record)

    def abandon(self) -> None:
        """Free the jobs' memory now, not when the garbage collector finds that they refer to the probe."""
        self._jobs = [iter(())] if self._jobs else []

    def _work(self, steps: float) -> None:
        while steps > 0 and (job := self._take()) is not None:
            taken: int | None = 0
            try:
                taken = next(job, None)
            except BaseException:
                self._record.stop()  # before another thread can take the broken job for a finished one
                raise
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
            while not self._met and not self._record.stopped:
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

    def _settle(self, decisions: Decisions, prices: Floats, *, top: bool = False) -> Job:
        cell, tuning, task = Cell(self._goal, decisions), self._workshop.tuning, self._workshop.task
        self._record.count("cells", 1)
        yield 10_000 + cell.held.size // 2 + 20 * len(decisions)
        if cell.is_empty:
            return
        memory = task.memory_limit / 8 / task.threads
        try:
            pricer = self._workshop.spare_pricers.pop()
        except IndexError:
            pricer = Pricer(self._goal.market, self._record, tuning.knapsack_steps, tuning.tail_delay, memory)
        pricer.load(cell, prices)
        rounds = tuning.rounds
        while rounds > 0 and pricer.slack >= 0 and not pricer.fits:
            before = pricer.work
            rounds -= pricer.tune(rounds, SLICE)
            yield pricer.work - before
        prices = pricer.prices
        if top:
            self.prices = prices

        if pricer.fits:
            covers = pricer.cheapest()
            self.holdings = cell.holdings([(group, covers[group]) for group in cell.groups.tolist()])
            self._met = True
        elif pricer.slack >= 0:
            if (yield from self._list(pricer, min(self._most_bundles(cell), int(memory / BUNDLE_BYTES)))):
                self._push(self._pack(Packer(cell, pricer.pool, prices, self._record, tuning.packing_rounds)))
            else:
                self.branched = True
                self._push(*(self._settle(decisions + more, prices) for more in self._divide(cell, pricer)))
        self._workshop.spare_pricers.append(pricer)

    def _most_bundles(self, cell: Cell) -> int:
        return self._workshop.tuning.bundles_per_agent * len(cell.groups)

    def _divide(self, cell: Cell, pricer: Pricer) -> list[Decisions]:
        """The further decisions of each child; the last is searched first."""
        take, leave = cell.divide(*pricer.contested())
        return [(leave,), (take,)]

    def _list(self, pricer: Pricer, bundles: int) -> Generator[int, None, bool]:
        """List the covers within the slack, unless they are more than so many or too hard to find."""
        until = pricer.work + 100 * bundles
        pricer.start_listing()
        whole = False
        while not (whole or pricer.overflowed or pricer.work >= until):
            before = pricer.work
            whole = pricer.list_covers(min(SLICE, until - before), bundles, 30 * bundles)
            yield pricer.work - before
        return whole

    def _pack(self, packer: Packer) -> Job:
        """A packing is improved within the same list for a while, which spares some probes."""
        until = math.inf
        while not packer.exhausted and packer.work < until:
            steps, nodes, value = packer.work, packer.nodes, packer.value
            packer.run(SLICE)
            self._record.count("nodes", packer.nodes - nodes)
            if packer.value > value:
                self.holdings = packer.cell.holdings(packer.packing())
                until = min(until, 2 * packer.work)
            elif self._idle and (other := packer.split()) is not None:
                self._push(self._pack(other))
            yield packer.work - steps
        if packer.value >= 0:
            self._met = True
