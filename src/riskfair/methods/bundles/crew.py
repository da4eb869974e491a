"""Threads that share the jobs of one depth-first search."""

from collections.abc import Sequence
from typing import Any, Protocol

from riskfair.methods._record import Record
from riskfair.methods.base import in_threads

SHIFT = 2e7  # nanoseconds of work between two looks at what the threads have found
JOBS_EACH = 24  # enough that no thread runs dry within a shift


class Worker(Protocol):
    @property
    def busy(self) -> bool: ...
    def run(self, budget: float) -> float: ...
    def share(self) -> None: ...


def unfinished(workers: Sequence[Worker], jobs: list[Any]) -> bool:
    return bool(jobs) or any(worker.busy for worker in workers)


def work_shift(workers: Sequence[Worker], jobs: list[Any], record: Record) -> float:
    """Let each worker do a shift of work, or less if the jobs run out. Returns the most done."""
    if len(workers) == 1:
        return workers[0].run(SHIFT)
    if len(jobs) < JOBS_EACH * len(workers):
        for worker in workers:
            worker.share()
    if len(jobs) + sum(worker.busy for worker in workers) < 2:
        alone = max(workers, key=lambda worker: worker.busy)
        return alone.run(SHIFT / 100)
    done = [0.0] * len(workers)

    def work(k: int) -> None:
        done[k] = workers[k].run(SHIFT)

    in_threads(len(workers), work, record)
    return max(done)
