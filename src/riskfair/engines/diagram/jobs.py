"""Runs a job for each group on threads."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.common.workers import WorkerPool
from riskfair.engines.diagram.parameters import Parameters


def for_each(
    n_groups: int, job: Callable[[int], Iterator[float]], task: Task, record: Record, parameters: Parameters
) -> Iterator[float]:
    """A job yields its compiled work as it goes, and so does this, per thread."""
    jobs = list(map(job, range(n_groups)))
    pool = WorkerPool(record, jobs, lambda: _Worker(jobs), parameters.step)
    while pool.unfinished:
        yield pool.run(parameters.time_slice, min(task.threads, n_groups))
    yield n_groups * parameters.call_work  # which threads cannot share


@dataclass
class _Worker:
    jobs: list[Iterator[float]]
    job: Iterator[float] | None = field(default=None, init=False)

    @property
    def busy(self) -> bool:
        return self.job is not None

    def share(self) -> None:
        """A group's diagram is not divided."""

    def run(self, _budget: float) -> float:
        with suppress(IndexError):  # another thread took the last job
            self.job = self.job or self.jobs.pop()
        work = None if self.job is None else next(self.job, None)
        if work is None:
            self.job = None
        return work or 0.0
