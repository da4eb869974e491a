"""Threads that share the jobs of one depth-first search."""

from collections.abc import Callable, Sequence, Sized
from time import sleep
from typing import Protocol, TypeVar

from riskfair.methods._record import Record
from riskfair.methods.base import in_threads

SHIFT = 2e7  # nanoseconds of work between two looks at what the threads have found
STINTS = 20  # looks at the jobs in a shift, so that no thread stays idle for long


class Worker(Protocol):
    @property
    def busy(self) -> bool: ...
    def run(self, budget: float) -> float: ...
    def share(self) -> None: ...


_Worker = TypeVar("_Worker", bound=Worker)


def unfinished(workers: Sequence[Worker], jobs: Sized) -> bool:
    return len(jobs) > 0 or any(worker.busy for worker in workers)


def work_shift(
    workers: list[_Worker], jobs: Sized, threads: int, hire: Callable[[], _Worker], record: Record
) -> float:
    """Let each thread do a shift of work, or less if the jobs run out. Returns the mean done.

    The first worker begins alone, since most searches end before a thread could start.
    """
    if threads == 1:
        return workers[0].run(SHIFT)
    if len(workers) == 1 and not workers[0].busy:
        return workers[0].run(SHIFT / 10)
    done, n_hired = [0.0] * threads, len(workers)

    def work(k: int) -> None:
        worker = workers[k] if k < n_hired else hire()
        if k >= n_hired:
            workers.append(worker)
        while sum(done) < threads * SHIFT and unfinished(workers, jobs) and not record.stopped:
            if len(jobs) < threads:
                worker.share()
            spent = worker.run(SHIFT / STINTS)
            done[k] += spent
            if not spent and not worker.busy:
                sleep(1e-4)  # until another thread shares

    in_threads(threads, work, record)
    return sum(done) / threads
