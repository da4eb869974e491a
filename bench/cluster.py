"""Two one-thread Dask workers against one: `python -m bench.cluster`."""

import argparse
import heapq
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from bench.tables import duration, hardware, markdown, verdict
from riskfair import Problem, Solution, Solver
from riskfair.cluster.spread import OPENING

BATCH_TARGET, SPREAD_TARGET = 1.7, 1.4


class Stopwatch(Executor):
    """Poses as many workers, and notes how long each job took on the real ones."""

    def __init__(self, executor: Executor, workers: int) -> None:
        self.executor, self._max_workers = executor, workers
        self.seconds: list[float] = []

    def submit(self, job: Callable[[], Any]) -> Future[Any]:
        outer: Future[Any] = Future()

        def note(inner: Future[Any]) -> None:
            seconds, result = inner.result()
            self.seconds.append(seconds)
            if not outer.cancelled():
                outer.set_result(result)

        self.executor.submit(partial(timed, job)).add_done_callback(note)
        return outer


@contextmanager
def dask_workers(count: int) -> Iterator[Executor]:
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        executor = client.get_executor()
        Solver(executor=executor).solve_many(Problem.random(4, 14, seed) for seed in range(8))  # imports
        yield executor


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def proven(solution: Solution | Exception) -> float:
    if not isinstance(solution, Solution) or solution.status != "optimal":
        raise RuntimeError(f"a benchmark problem was not proven: {solution}")
    return solution.value


def makespan(seconds: Sequence[float], workers: int) -> float:
    """How long the jobs take when each goes to the first worker that is free."""
    free = [0.0] * workers
    for job in seconds:
        heapq.heapreplace(free, free[0] + job)
    return max(free)


def estimate(executor: Executor, problem: Problem, workers: int, alone: float) -> list[object]:
    stopwatch = Stopwatch(executor, workers)
    proven(Solver(executor=stopwatch, time_limit=None, threads=1).solve(problem))
    parts = stopwatch.seconds or [0.0]  # none, if the opening search was enough
    seconds = OPENING + makespan(parts, workers)
    spans = map(duration, (sum(parts), max(parts), seconds))
    return [workers, len(stopwatch.seconds), *spans, f"{alone / seconds:.1f}"]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.cluster", description=__doc__)
    parser.add_argument(
        "--batch", nargs=3, type=int, default=[5, 24, 40], metavar=("AGENTS", "OBJECTS", "COUNT")
    )
    parser.add_argument(
        "--hard", nargs=3, type=int, default=[3, 43, 1], metavar=("AGENTS", "OBJECTS", "SEED")
    )
    parser.add_argument("--estimate", nargs="*", type=int, default=[16, 64], metavar="WORKERS")
    options = parser.parse_args(argv)
    *shape, count = options.batch
    batch = [Problem.random(*shape, seed) for seed in range(count)]
    hard = Problem.random(*options.hard)
    print(hardware(), end="\n\n", flush=True)
    rows, times, values = [], {}, {}
    for workers in (1, 2):
        with dask_workers(workers) as executor:
            solver = Solver(executor=executor, time_limit=None, threads=1)
            times["batch", workers], solutions = timed(partial(solver.solve_many, batch))
            # One worker does best with the problem in one piece, so that is the baseline.
            whole = workers == 1
            times["hard", workers], solution = timed(
                (lambda solver=solver: solver.solve_many([hard])[0]) if whole else partial(solver.solve, hard)
            )
            values[workers] = [proven(one) for one in (*solutions, solution)]
            print(f"{workers} worker(s) measured", file=sys.stderr)
            if workers == 2:
                rows = [estimate(executor, hard, count, times["hard", 1]) for count in options.estimate]
    if not np.allclose(values[1], values[2], rtol=2e-9, atol=0):
        raise RuntimeError("one worker and two disagree")

    def compared(name: str, kind: str, target: float) -> list[str]:
        gain = times[kind, 1] / times[kind, 2]
        spans = [duration(times[kind, workers]) for workers in (1, 2)]
        return [name, *spans, f"{gain:.2f}", f"{target}", verdict(gain >= target)]

    measured = [
        compared(f"{count} problems of {shape[0]}x{shape[1]}", "batch", BATCH_TARGET),
        compared("{}x{}, seed {}".format(*options.hard), "hard", SPREAD_TARGET),
    ]
    print(markdown(["Work", "One worker", "Two workers", "Gain", "Target", ""], measured))
    if rows:
        print("\nEstimated from the times of the parts on two workers, with no cost for the network:\n")
        print(
            markdown(
                ["Workers", "Parts", "All parts", "Longest part", "Estimated time", "Estimated gain"], rows
            )
        )


if __name__ == "__main__":
    main()
