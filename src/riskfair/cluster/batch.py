"""Solves many problems, here or on an executor, and keeps every result whatever happens to the others."""

import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial

from riskfair.cluster.capacity import Capacity
from riskfair.cluster.dask_client import client_of, closed_error
from riskfair.cluster.jobs import Job, Jobs
from riskfair.model.problem import Problem
from riskfair.solution import Solution
from riskfair.solving.log import Log, LogTarget
from riskfair.solving.progress import Progress, Watcher

SMALL_BATCH = 4  # problems for each Dask thread, up to which a problem is sent only when a thread is free

Answer = Solution | Exception
Solve = Callable[..., Solution]  # takes a problem, a watcher or None, and a log target if there is one


class BatchInterrupted(KeyboardInterrupt):
    """Ctrl-C stopped `Solver.solve_many`. The problems that had ended keep their results.

    It is a `KeyboardInterrupt`, so `except Exception` does not catch it. Unfinished jobs are cancelled.

    Attributes:
        solutions: An entry for each problem, in order: its `Solution`, the exception that it raised, or None
            if it had not ended.

    Example:
        >>> from riskfair import BatchInterrupted, Problem, Solver
        >>> def press_ctrl_c(index, result):
        ...     raise KeyboardInterrupt
        >>> try:
        ...     Solver().solve_many([Problem([[4, 1], [1, 6]])] * 2, on_result=press_ctrl_c)
        ... except BatchInterrupted as stop:
        ...     first, second = stop.solutions
        >>> first.value, second
        (4.0, None)
    """

    def __init__(self, solutions: list[Answer | None]) -> None:
        super().__init__()
        self.solutions = solutions

    def __reduce__(self) -> tuple[type["BatchInterrupted"], tuple[list[Answer | None]]]:
        return BatchInterrupted, (self.solutions,)


def solve_batch(
    solve: Solve,
    problems: Sequence[Problem],
    executor: Executor | None,
    progress: bool | Watcher | None,
    on_result: Callable[[int, Answer], object] | None,
    log_target: LogTarget = None,
) -> list[Answer]:
    if problems and executor is not None and (closed := closed_error(executor)):
        raise closed
    answers: dict[int, Answer] = {}
    log = Log(log_target) if log_target else None

    def announce(index: int, lines: Sequence[str] = ()) -> None:
        if log is not None:
            for line in (f"Problem {index + 1} of {len(problems)}", *lines):
                log.write(line)

    def keep(index: int, answer: Answer) -> None:
        answers[index] = answer
        if on_result is not None:
            on_result(index, answer)
        if callable(progress) and isinstance(answer, Solution):
            progress(Progress(answer.seconds, answer.value, answer.bound))
        advance()

    def keep_with_lines(index: int, answer: Answer, lines: list[str]) -> None:
        answers[index] = answer  # first, so that Ctrl-C during the writing does not lose it
        announce(index, lines)
        keep(index, answer)

    try:
        with _counting(len(problems), shown=progress is True) as advance:
            if executor is None:
                for index, problem in enumerate(problems):
                    announce(index)
                    keep(index, _attempt(solve, problem, None, None if log is None else log.write))
            else:
                _on_executor(executor, solve, problems, log is not None, keep_with_lines)
    except KeyboardInterrupt:
        raise BatchInterrupted([answers.get(index) for index in range(len(problems))]) from None
    return [answers[index] for index in range(len(problems))]


def _on_executor(
    executor: Executor,
    solve: Solve,
    problems: Sequence[Problem],
    logged: bool,
    keep: Callable[[int, Answer, list[str]], None],
) -> None:
    waiting, capacity = deque(enumerate(problems)), Capacity(executor)
    # Dask assigns the jobs of a small batch to the workers of the moment, and seldom moves them to one that
    # joins. A large batch is best sent at once: it waits at the scheduler, where an adaptive cluster sees it.
    held_back = client_of(executor) is not None and len(problems) <= SMALL_BATCH * capacity.now()
    with Jobs[int, tuple[Answer, list[str]]](executor) as jobs:
        while waiting or jobs:
            while waiting and (not held_back or len(jobs) < capacity.now()):
                index, problem = waiting.popleft()
                jobs.send(index, partial(_job, solve, problem, logged))
            if ended := jobs.collect():
                index, result = ended
                answer, lines = (result, []) if isinstance(result, Exception) else result
                keep(index, answer, lines)


def _job(solve: Solve, problem: Problem, logged: bool) -> Job[tuple[Answer, list[str]]]:
    return partial(_attempt_on_worker, solve, problem, logged)


def _attempt_on_worker(
    solve: Solve, problem: Problem, logged: bool, watch: Watcher
) -> tuple[Answer, list[str]]:
    """The log's lines travel with the answer, since a worker cannot reach the caller's file or callback."""
    lines: list[str] = []
    return _attempt(solve, problem, watch, lines.append if logged else None), lines


def _attempt(solve: Solve, problem: Problem, watch: Watcher | None, log: LogTarget) -> Answer:
    """A failure is returned, not raised, which tells it apart from a lost job that is worth a retry."""
    try:
        return solve(problem, watch) if log is None else solve(problem, watch, log)
    except Exception as failure:
        return failure


@contextmanager
def _counting(total: int, shown: bool) -> Iterator[Callable[[], object]]:
    if not shown:
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit="problem", file=sys.stderr, leave=False) as bar:
        yield bar.update
