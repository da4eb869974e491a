"""Runs a job for each group on threads."""

from collections.abc import Callable, Iterator

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.common.workers import Job, JobStack, JobWorker, WorkerPool
from riskfair.engines.diagram.parameters import Parameters


def for_each(
    n_groups: int, job: Callable[[int], Job], task: Task, record: Record, parameters: Parameters
) -> Iterator[float]:
    """A job yields its compiled work as it goes, and so does this, per thread."""
    jobs = JobStack(map(job, range(n_groups)))
    pool = WorkerPool(record, jobs, lambda: JobWorker(jobs), parameters.step)
    while pool.unfinished:
        yield pool.run(parameters.time_slice, min(task.threads, n_groups))
    yield n_groups * parameters.call_work  # which threads cannot share
