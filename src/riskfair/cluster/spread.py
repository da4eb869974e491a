"""Spreads one search over an executor, as disjoint parts whose bounds merge into one."""

import math
import warnings
from collections import deque
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from time import monotonic

import riskfair
from riskfair.cluster.capacity import Capacity
from riskfair.cluster.dask_client import closed_error
from riskfair.cluster.jobs import Job, JobCancelled, Jobs
from riskfair.cluster.part import PartResult, search_part
from riskfair.cluster.signals import Signal
from riskfair.methods.base import Method, Record, Task
from riskfair.solving.progress import Progress
from riskfair.solving.run import TICK

OPENING = 0.5  # seconds of search here, which settle an easy problem and give the parts a good start
PARTS_PER_WORKER = 2  # more parts even out the load, but each repeats the engine's set-up
GROWTH = 2  # with this many times the workers, a finer partition is worth starting from nothing
# Time for a result to get back: the least, plus a share of the time left, up to the most.
LEAST_MARGIN, MARGIN_SHARE, MOST_MARGIN = 0.1, 0.1, 2.0

Part = tuple[int, int]  # as in `Task.part`: its index, and the number of parts in its partition
WHOLE: Part = (0, 1)


@dataclass(frozen=True)
class Spread(Method):
    """Runs `method` on an executor. As a method itself, it keeps the time limit and Ctrl-C."""

    method: Method
    executor: Executor
    gap: float
    threads: int  # for each part

    name = "spread"
    needs_start = True

    def run(self, task: Task, record: Record) -> None:
        def watch(_: Progress) -> None:
            if record.stopped:
                raise JobCancelled

        search = _Search(self, task, record)
        try:
            opening = min(OPENING, (task.deadline - monotonic()) / 10)
            search.merge(WHOLE, search.job(WHOLE, opening)(watch))
        except JobCancelled:
            return
        if record.stopped:
            return
        if closed := closed_error(self.executor):
            raise closed
        try:
            with (
                ThreadPoolExecutor(1, "riskfair") as thread,
                Jobs[Part, PartResult](thread) as local,
                Jobs[Part, PartResult](self.executor) as remote,
            ):
                _Dispatcher(search, remote, local).run()
        finally:
            search.time_up.remove()


class _Search:
    """What is known of each part. The record gets only what holds for all the parts of one partition.

    Partitions of different sizes do not nest, so their parts say nothing about each other.
    """

    def __init__(self, spread: Spread, task: Task, record: Record) -> None:
        self.spread, self.task, self.record = spread, task, record
        self.time_up = Signal()
        self._bounds: dict[Part, float] = {}
        self._settled: set[Part] = set()

    def seconds_left(self) -> float:
        """How long a part may search from now, if its result is to get back in time."""
        left = self.task.deadline - monotonic()
        return left - min(LEAST_MARGIN + MARGIN_SHARE * left, MOST_MARGIN)

    def job(self, part: Part, seconds: float = math.inf) -> Job[PartResult]:
        """A search from the best allocation known."""
        spread, task, record = self.spread, self.task, self.record
        if part != WHOLE:
            task = replace(task, part=part, threads=spread.threads, seed=(task.seed + 1 + part[0]) % 2**63)
        return partial(
            search_part,
            riskfair.__version__,
            spread.method,
            task,
            min(seconds, self.seconds_left()),
            self.time_up,
            spread.gap,
            record.holdings,
            record.bound,
        )

    def merge(self, part: Part, result: PartResult) -> None:
        record, (index, count), (outcome, engines) = self.record, part, result
        for name, amount in outcome.statistics.items():
            record.count(name, amount)
        if part != WHOLE:
            record.count("parts", 1)
        for engine, seconds in engines.seconds.items():
            name = engine if part == WHOLE else f"{engine}, summed over the parts"
            record.engine_seconds[name] = record.engine_seconds.get(name, 0.0) + seconds

        place = "" if part == WHOLE else f" {index + 1}/{count}"
        if outcome.holdings is not None:
            record.engine = engines.allocation_by + place
            record.offer(outcome.holdings)
        record.engine = engines.bound_by + place
        self._bounds[part] = min(self._bounds.get(part, math.inf), outcome.bound)
        if outcome.proven or (outcome.closed and outcome.holdings is None):
            self._settled.add(part)
        partition = _partition(count)
        # Every allocation lies in some part, so the highest of the parts' bounds holds for all.
        record.tighten(max(self._bounds.get(each, math.inf) for each in partition))
        # A value is proven by that bound. Ties under leximin, and infeasibility, need every part settled.
        if self._settled.issuperset(partition) and (self.task.welfare.lexicographic or not record.version):
            record.close()


class _Dispatcher:
    """Sends a part only when a worker is free, so that it starts from all that was found before it."""

    def __init__(
        self, search: _Search, remote: Jobs[Part, PartResult], local: Jobs[Part, PartResult]
    ) -> None:
        self.search, self.remote, self.local = search, remote, local
        self.capacity = Capacity(remote.executor)
        self.planned_workers = self.capacity.now()
        self.first_count = PARTS_PER_WORKER * self.planned_workers
        self.waiting = deque(_partition(self.first_count))
        self.halfway = (monotonic() + search.task.deadline) / 2
        self.due = monotonic() + search.seconds_left() - TICK  # a part looks for the signal once a tick
        self.whole_is_running = self.time_is_up = False

    def run(self) -> None:
        while (self.waiting or self.remote or self.local) and not self.search.record.stopped:
            self._send()
            self._keep_time()
            self._collect()

    def _send(self) -> None:
        workers = self.capacity.now()
        while len(self.remote) + len(self.local) - self.whole_is_running < workers:
            if not self.waiting:
                if workers < GROWTH * self.planned_workers or self.time_is_up:
                    return
                # The running parts go on, so no work is lost: either partition may give the proof.
                self.planned_workers = workers
                self.waiting.extend(_partition(PARTS_PER_WORKER * workers))
            part = self.waiting.popleft()
            self.remote.send(part, partial(self.search.job, part))

    def _keep_time(self) -> None:
        if monotonic() > self.halfway:
            self.halfway = math.inf
            if self.waiting and self.waiting[0][1] == self.first_count:
                # A part that never starts has no bound of its own. This process then bounds the whole.
                self.local.send(WHOLE, partial(self.search.job, WHOLE))
                self.whole_is_running = True
        if not self.time_is_up and monotonic() > self.due:
            self.time_is_up = True
            self.search.time_up.set()
            self.search.time_up.broadcast(self.remote.executor)

    def _collect(self) -> None:
        if ended := self.remote.collect():
            part, result = ended
            if isinstance(result, Exception):
                warnings.warn(
                    f"the executor failed ({type(result).__name__}: {result}); searching in this process",
                    RuntimeWarning,
                    stacklevel=1,
                )
                self.local.send(part, partial(self.search.job, part))
            else:
                self.search.merge(part, result)
        if ended := self.local.collect(seconds=0):
            part, result = ended
            if isinstance(result, Exception):
                raise result
            self.whole_is_running &= part != WHOLE
            self.search.merge(part, result)


def _partition(count: int) -> list[Part]:
    return [(index, count) for index in range(count)]
