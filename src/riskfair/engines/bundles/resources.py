"""How the bundle engine spends its threads and its memory."""

from collections.abc import Callable, Sized
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from riskfair.engines.bundles.parameters import Parameters
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.common.workers import Worker, WorkerPool, in_threads

_Worker = TypeVar("_Worker", bound=Worker)
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Splitter:
    """Threads for a pass over a pool, in which every column costs about the same."""

    record: Record
    threads: int
    parameters: Parameters

    def divide(self, work: Callable[[int, int], _Result], first: int, end: int) -> list[_Result]:
        """Call work(first, end) on parts of a range. All are finished, even if the record stops."""
        threads = max(1, min(self.threads, (end - first) // self.parameters.columns_per_thread))
        parts = list(pairwise(first + (end - first) * seat // threads for seat in range(threads + 1)))
        results: list[_Result] = []
        in_threads(threads, lambda seat: results.append(work(*parts[seat])), self.record)
        return results


def most_columns(task: Task, width: int, parameters: Parameters) -> float:
    """How many fit: in a pool that has room to grow, and in each thread's lists."""
    return task.memory_limit * parameters.column_memory / (5 * width + 32 + 72 * task.threads)


def worker_pool(
    record: Record, jobs: Sized, spawn: Callable[[], _Worker], parameters: Parameters
) -> WorkerPool[_Worker]:
    return WorkerPool(record, jobs, spawn, parameters.time_slice / parameters.steps_per_slice)


def run_slice(
    pool: WorkerPool[_Worker], threads: int, parameters: Parameters, pause: Callable[[], bool] = bool
) -> float:
    """The first worker begins alone, since most searches end before a thread could start."""
    if threads > 1 and len(pool.workers) == 1 and not pool.workers[0].busy:
        return pool.run(parameters.time_slice / 10, 1, pause)
    return pool.run(parameters.time_slice, threads, pause)
