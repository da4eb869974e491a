"""Spreads one search over an executor, as disjoint parts whose bounds merge into one."""

import math
import warnings
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from time import monotonic

import riskfair
from riskfair.cluster.jobs import Job, Jobs, Recalled, capacity
from riskfair.engines.common._kernels import Record
from riskfair.errors import RiskfairError
from riskfair.methods.base import Method, Task
from riskfair.model.arrays import Indices
from riskfair.solving.progress import Progress, Watcher
from riskfair.solving.run import Outcome, run_method

OPENING = 0.5  # seconds of search here, which settle an easy problem and give the parts a good start
PARTS_PER_WORKER = 2  # more parts even out the load, but each repeats the engine's set-up
WHOLE = -1  # the number of a job that searches every part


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
                raise Recalled

        workers = capacity(self.executor)
        tally = _Tally(self, task, record, PARTS_PER_WORKER * workers)
        try:
            opening = min(OPENING, (task.deadline - monotonic()) / 10)
            tally.merge(WHOLE, tally.job(WHOLE, opening)(watch))
        except Recalled:
            return
        with (
            ThreadPoolExecutor(1, "riskfair") as spare,
            Jobs[Outcome](spare) as here,
            Jobs[Outcome](self.executor) as away,
        ):
            _dispatch(tally, workers, away, here)


class _Tally:
    """What is known of each part. The record gets only what holds for all the parts together."""

    def __init__(self, spread: Spread, task: Task, record: Record, count: int) -> None:
        self.spread, self.task, self.record, self.count = spread, task, record, count
        self.bounds = [math.inf] * count
        self.unsettled = set(range(count))

    def job(self, index: int, seconds: float = math.inf) -> Job[Outcome]:
        """A search from the best allocation known, which ends in time for its result to get back."""
        left = self.task.deadline - monotonic()
        seconds = min(seconds, max(0.9 * left - 0.1, left - 2.0))
        task = self.task
        if index != WHOLE:
            seed = (task.seed + 1 + index) % 2**63
            task = replace(task, part=(index, self.count), threads=self.spread.threads, seed=seed)
        method, gap, record = self.spread.method, self.spread.gap, self.record
        return partial(
            _search_part, riskfair.__version__, method, task, seconds, gap, record.owners, record.bound
        )

    def merge(self, index: int, outcome: Outcome) -> None:
        record = self.record
        if outcome.owners is not None:
            record.offer(outcome.owners)
        for name, amount in outcome.statistics.items():
            record.count(name, amount)
        settled = outcome.proven or (outcome.closed and outcome.owners is None)
        for part in range(self.count) if index == WHOLE else [index]:
            self.bounds[part] = min(self.bounds[part], outcome.bound)
            if settled:
                self.unsettled.discard(part)
        if index != WHOLE:
            record.count("parts", 1)
        # Every allocation lies in some part, so the highest of the parts' bounds holds for all.
        record.tighten(max(self.bounds))
        # A value is proven by that bound. Ties under leximin, and infeasibility, need every part's word.
        if not self.unsettled and (self.task.welfare.lexicographic or not record.version):
            record.close()


def _dispatch(tally: _Tally, workers: int, away: Jobs[Outcome], here: Jobs[Outcome]) -> None:
    """Send a part only when a worker is free, so that it starts from all that was found before it."""
    waiting = list(reversed(range(tally.count)))
    halfway = (monotonic() + tally.task.deadline) / 2
    while (waiting or away or here) and not tally.record.stopped:
        while waiting and len(away) + len(here) < workers:
            index = waiting.pop()
            away.send(index, partial(tally.job, index))
        if waiting and monotonic() > halfway:
            # A part that never starts has no bound of its own. This process then bounds the whole.
            here.send(WHOLE, partial(tally.job, WHOLE))
            halfway, workers = math.inf, workers + 1
        if ended := away.collect():
            index, result = ended
            if isinstance(result, Exception):
                warnings.warn(
                    f"the executor failed ({type(result).__name__}: {result}); searching in this process",
                    RuntimeWarning,
                    stacklevel=1,
                )
                here.send(index, partial(tally.job, index))
            else:
                tally.merge(index, result)
        if ended := here.collect(patience=0):
            index, result = ended
            if isinstance(result, Exception):
                raise result
            tally.merge(index, result)


def _search_part(
    release: str,
    method: Method,
    task: Task,
    seconds: float,
    gap: float,
    start: Indices | None,
    known_bound: float,
    watch: Watcher,
) -> Outcome:
    if release != riskfair.__version__:  # two releases may divide a problem differently, and leave a hole
        raise RiskfairError(f"a worker has riskfair {riskfair.__version__}, but the caller has {release}")
    # Clocks differ between machines, so the deadline travels as a duration.
    return run_method(method, replace(task, deadline=monotonic() + seconds), gap, start, watch, known_bound)
