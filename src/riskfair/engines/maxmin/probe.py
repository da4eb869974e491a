"""Decides whether any allocation meets a goal."""

import math
from collections.abc import Generator
from dataclasses import dataclass, field

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.common.workers import Job, JobStack, JobWorker, WorkerPool
from riskfair.engines.maxmin._kernels import CoverPacking, Pricer
from riskfair.engines.maxmin.parameters import Parameters
from riskfair.engines.maxmin.subproblem import Decisions, Goal, Subproblem
from riskfair.model.arrays import Floats, Indices


@dataclass(frozen=True)
class Context:
    """What all the probes of one search share."""

    task: Task
    record: Record
    parameters: Parameters
    subproblems: list[Decisions]
    spare_pricers: list[Pricer] = field(default_factory=list)


class Probe:
    """A stack of jobs, each of which settles one subproblem or divides it."""

    def __init__(self, context: Context, goal: Goal, prices: Floats) -> None:
        self.prices = prices  # the latest of a top subproblem, for the next probe to start from
        self.holdings: Indices | None = None  # what each agent has in an allocation that meets the goal
        self.steps = 0.0
        self.branched = self.ended = False
        self._context, self._record, self._goal = context, context.record, goal
        self._jobs = jobs = JobStack(
            self._settle(each, prices, top=True) for each in context.subproblems[::-1]
        )
        self._pool = WorkerPool(context.record, jobs, lambda: JobWorker(jobs), context.parameters.step)
        self._met = False

    @property
    def refuted(self) -> bool:
        return self.ended and self.holdings is None

    def run(self, steps: float, threads: int) -> None:
        self.steps += threads * self._pool.run(steps, threads, lambda: self._met)
        self.ended = self._met or not self._pool.unfinished

    def abandon(self) -> None:
        """Free the jobs' memory now, not when the garbage collector finds that they refer to the probe."""
        self._jobs.clear()
        self._pool.workers.clear()

    def _settle(self, decisions: Decisions, prices: Floats, *, top: bool = False) -> Job:
        parameters, task = self._context.parameters, self._context.task
        subproblem = Subproblem(self._goal, decisions)
        self._record.count("subproblems", 1)
        yield 10_000 + subproblem.held.size // 2 + 20 * len(decisions)
        if subproblem.is_empty:
            return
        memory = task.memory_limit * parameters.list_memory / task.threads
        try:
            pricer = self._context.spare_pricers.pop()
        except IndexError:
            pricer = Pricer(self._goal.inventory, self._record, memory, parameters)
        pricer.load(subproblem, prices)
        rounds = parameters.rounds
        while rounds > 0 and pricer.slack >= 0 and not pricer.fits:
            before = pricer.work
            rounds -= pricer.tune(rounds, parameters.step)
            yield pricer.work - before
        prices = pricer.prices
        if top:
            self.prices = prices

        if pricer.fits:
            covers = pricer.cheapest()
            self.holdings = subproblem.holdings(
                [(group, covers[group]) for group in subproblem.groups.tolist()]
            )
            self._met = True
        elif pricer.slack >= 0:
            most = min(self._most_bundles(subproblem), int(memory / parameters.cover_bytes))
            if (yield from self._list(pricer, most)):
                packing = CoverPacking(subproblem, pricer.pool, prices, self._record, parameters)
                self._jobs.append(self._pack(packing))
            else:
                self.branched = True
                self._jobs += [
                    self._settle(decisions + more, prices) for more in self._divide(subproblem, pricer)
                ]
        self._context.spare_pricers.append(pricer)

    def _most_bundles(self, subproblem: Subproblem) -> int:
        return self._context.parameters.bundles_per_agent * len(subproblem.groups)

    def _divide(self, subproblem: Subproblem, pricer: Pricer) -> list[Decisions]:
        """The further decisions of each child; the last is searched first."""
        take, leave = subproblem.divide(*pricer.contested())
        return [(leave,), (take,)]

    def _list(self, pricer: Pricer, bundles: int) -> Generator[int, None, bool]:
        """List the covers within the slack, unless they are more than so many or too hard to find."""
        until = pricer.work + 100 * bundles
        pricer.start_listing()
        whole = False
        while not (whole or pricer.overflowed or pricer.work >= until):
            before = pricer.work
            whole = pricer.list_covers(
                min(self._context.parameters.step, until - before), bundles, 30 * bundles
            )
            yield pricer.work - before
        return whole

    def _pack(self, packer: CoverPacking) -> Job:
        """A packing is improved within the same list for a while, which spares some probes."""
        until = math.inf
        while not packer.exhausted and packer.work < until:
            steps, nodes, value = packer.work, packer.nodes, packer.value
            packer.run(self._context.parameters.step)
            self._record.count("nodes", packer.nodes - nodes)
            if packer.value > value:
                self.holdings = packer.subproblem.holdings(packer.packing())
                until = min(until, 2 * packer.work)
            elif self._jobs.short and (other := packer.split()) is not None:
                self._jobs.short = False
                self._jobs.append(self._pack(other))
            yield packer.work - steps
        if packer.value >= 0:
            self._met = True
