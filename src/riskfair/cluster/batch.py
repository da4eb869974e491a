"""Solves many problems, here or on an executor, and keeps every result whatever happens to the others."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial

from riskfair.cluster.jobs import Jobs
from riskfair.model.problem import Problem
from riskfair.solution import Solution
from riskfair.solving.progress import Progress, Watcher

Answer = Solution | Exception
Solve = Callable[[Problem, Watcher | None], Solution]


class BatchInterrupted(KeyboardInterrupt):
    """Ctrl-C stopped `solve_many`. `solutions` holds what had ended, in order, and None for the rest."""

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
) -> list[Answer]:
    answers: dict[int, Answer] = {}

    def keep(index: int, answer: Answer) -> None:
        answers[index] = answer
        if on_result is not None:
            on_result(index, answer)
        if callable(progress) and isinstance(answer, Solution):
            progress(Progress(answer.seconds, answer.value, answer.bound))
        advance()

    try:
        with _counting(len(problems), shown=progress is True) as advance:
            if executor is None:
                for index, problem in enumerate(problems):
                    keep(index, _attempt(solve, problem, None))
            else:
                with Jobs[Answer](executor) as jobs:
                    for index, problem in enumerate(problems):
                        jobs.send(index, partial(_job, solve, problem))
                    while jobs:
                        if ended := jobs.collect():
                            keep(*ended)
    except KeyboardInterrupt:
        raise BatchInterrupted([answers.get(index) for index in range(len(problems))]) from None
    return [answers[index] for index in range(len(problems))]


def _job(solve: Solve, problem: Problem) -> Callable[[Watcher], Answer]:
    return partial(_attempt, solve, problem)


def _attempt(solve: Solve, problem: Problem, watch: Watcher | None) -> Answer:
    """A failure is returned, not raised, which tells it apart from a lost job that is worth a retry."""
    try:
        return solve(problem, watch)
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
