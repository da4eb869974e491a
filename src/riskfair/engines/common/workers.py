"""Threads, and the one way in which they share the jobs of a search."""

import mmap
import sys
import threading
from collections.abc import Callable, Iterator, Sized
from time import sleep
from typing import Any, Generic, Protocol, TypeVar

from riskfair.engines.common._kernels import Record

_POLL = 1e-4  # seconds that a worker without a job waits for another to share
_RESERVE = 12 << 20  # bytes: a thread's stack, and some room to run in
# Like a stack or the heap, a private mapping counts against a limit on data. A shared one also needs a file.
_PRIVATE: dict[str, Any] = {} if sys.platform == "win32" else {"flags": mmap.MAP_PRIVATE}


class Worker(Protocol):
    """One thread's part of a search. It takes its jobs from a container that all the workers hold."""

    @property
    def busy(self) -> bool:
        """Whether it is in the middle of a job."""

    def run(self, budget: float, /) -> float:
        """Go on with its job, or take others, for about this much work. Returns the work done."""

    def share(self) -> None:
        """Turn some of what it has yet to do into jobs, if it can."""


Job = Iterator[float]  # yields the work that it has done since it last did


class JobStack(list[Job]):
    short = False  # some thread would welcome another job


class JobWorker:
    """A worker whose jobs are generators."""

    def __init__(self, jobs: JobStack) -> None:
        self._jobs = jobs
        self._job: Job | None = None

    @property
    def busy(self) -> bool:
        return self._job is not None

    def run(self, _budget: float) -> float:
        """One step of a job. A job that raises stays in hand, so it is never taken for a finished one."""
        try:
            self._job = self._job or self._jobs.pop()
        except IndexError:  # another thread took the last
            return 0
        work = next(self._job, None)
        if work is None:
            self._job = None
        return work or 0

    def share(self) -> None:
        self._jobs.short = True


_Worker = TypeVar("_Worker", bound=Worker)


class WorkerPool(Generic[_Worker]):
    """Runs workers in time slices, between which all of them stand still and can be read.

    `step` is the work between two looks at the jobs, in the workers' own unit.
    """

    def __init__(self, record: Record, jobs: Sized, spawn: Callable[[], _Worker], step: float) -> None:
        self._record, self._jobs, self._spawn, self._step = record, jobs, spawn, step
        self.workers = [spawn()]

    @property
    def unfinished(self) -> bool:
        return len(self._jobs) > 0 or any(worker.busy for worker in self.workers)

    def run(self, work: float, threads: int, pause: Callable[[], bool] = bool) -> float:
        """One slice of this much work per thread, or less if it ends or `pause()`. Returns the mean done."""
        done = [0.0] * threads
        # Those with a job go first, so that fewer threads than before still finish what was begun.
        seated = sorted(self.workers, key=lambda worker: not worker.busy)[:threads]
        n_spawned = len(seated)

        def take_part(seat: int) -> None:
            worker = seated[seat] if seat < n_spawned else self._spawn()
            if seat >= n_spawned:
                self.workers.append(worker)
                seated.append(worker)
            while (left := threads * work - sum(done)) > 0 and not (self._record.stopped or pause()):
                if threads > 1 and len(self._jobs) < threads:
                    worker.share()
                if worker.busy or len(self._jobs):
                    done[seat] += worker.run(min(self._step, left))
                elif any(other.busy for other in seated):
                    sleep(_POLL)
                else:
                    return

        in_threads(threads, take_part, self._record)
        return sum(done) / threads


def in_threads(count: int, work: Callable[[int], None], record: Record) -> None:
    """Run work(0), ..., work(count - 1) at once. The first exception stops the record and is raised."""
    failures: list[BaseException] = []

    def guarded(seat: int) -> None:
        try:
            work(seat)
        except BaseException as failure:
            failures.append(failure)
            record.stop()

    threads = []
    try:
        for seat in range(1, count):
            threads.append(start_thread(guarded, seat))
        guarded(0)
    except BaseException:
        record.stop()
        raise
    finally:
        for thread in threads:
            thread.join()
    if failures:
        raise failures[0]


def start_thread(work: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, name="riskfair")
    require_memory()
    try:
        thread.start()
    except RuntimeError as failure:
        raise MemoryError("there is no memory left to start a thread") from failure
    return thread


def require_memory() -> None:
    """Raise MemoryError while that can still be done cleanly.

    With the last bytes gone, a new thread never starts, and NumPy crashes if it cannot get a small buffer.
    """
    try:
        mmap.mmap(-1, _RESERVE, **_PRIVATE).close()
    except OSError as failure:
        raise MemoryError("there is no memory left to search in") from failure
