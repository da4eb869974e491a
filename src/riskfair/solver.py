"""The solver: checks the options, runs a method, and labels what it found."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from copy import copy
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import Any

from riskfair.cluster.batch import solve_batch
from riskfair.cluster.spread import Spread
from riskfair.engines.common.engine import COUNTS_SCOPE
from riskfair.engines.program import diagnose
from riskfair.engines.start import why_infeasible, why_zero
from riskfair.errors import InputError
from riskfair.methods.base import Method, Task
from riskfair.model.arrays import Holdings
from riskfair.model.problem import (
    Bundles,
    Problem,
    allocation_from,
    check_signs,
    holdings_of,
    instance_of,
    judged,
)
from riskfair.model.welfare import Timing, parse_timing, parse_welfare
from riskfair.options import number, whole
from riskfair.solution import Solution, Status
from riskfair.solving import served
from riskfair.solving.alternatives import best_few
from riskfair.solving.auto import Auto
from riskfair.solving.cores import available_cores
from riskfair.solving.log import Log, LogTarget, checked_log
from riskfair.solving.progress import Progress, Watcher, watching
from riskfair.solving.registry import parse_method
from riskfair.solving.run import Outcome, run_method

MOST_THREADS = 1024
MOST_ALTERNATIVES = 10_000


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solve. It is a `KeyboardInterrupt`.

    Attributes:
        solution: The best allocation so far, with a true bound.
        alternatives: The list so far, if `Solver.alternatives` was stopped. Otherwise it is empty.

    Example:
        >>> from riskfair import Problem, Solver
        >>> try:
        ...     solution = Solver().solve(Problem([[4, 1], [1, 6]]))
        ... except Interrupted as stop:
        ...     solution = stop.solution
    """

    def __init__(self, solution: Solution, alternatives: Iterable[Solution] = ()) -> None:
        super().__init__()
        self.solution, self.alternatives = solution, list(alternatives)

    def __reduce__(self) -> tuple[type["Interrupted"], tuple[Solution, list[Solution]]]:
        return Interrupted, (self.solution, self.alternatives)


class Solver:
    """Finds the fairest allocation, and proves it or bounds how far from the fairest it can be.

    Args:
        welfare: "egalitarian", "leximin", "nash", "utilitarian", "gini", `OWA`, `CVaR` or `TargetChance`.
        timing: "ex-post" (the expected welfare) or "ex-ante" (the welfare of the expectations).
        method: "auto", "branch-and-bound", "stochastic-greedy", "exhaustive", or a method object.
        time_limit: Seconds, or None for no limit. At the limit, the best allocation so far is returned.
        gap: Stop once `Solution.gap` is at most this.
        threads: None is every core available to the process, or as many as a container's CPU quota allows.
            Fewer are used if `memory_limit` cannot hold them.
        seed: A finished run on one thread repeats exactly.
        progress: True for a line on standard error, or a callback that receives a `Progress`. An exception
            in it stops the solve, and propagates.
        memory_limit: Bytes that the search may hold.
        executor: Any `concurrent.futures.Executor`, to work on its workers. `threads` and `memory_limit`
            then apply to each job, and `threads=None` is one.
        log: True for standard error, an open text file, or a callback. It gets a line for each better
            allocation or bound, naming the engine, and each engine's time at the end.

    Raises:
        InputError: An option is unknown or out of range.

    Example:
        >>> from riskfair import Problem
        >>> solution = Solver(time_limit=5).solve(Problem([[4, 1], [1, 6]], probabilities=[0.5, 0.5]))
        >>> print(solution.status, solution.value, solution.allocation[0])
        optimal 1.0 (0,)
    """

    def __init__(
        self,
        welfare: str = "egalitarian",
        timing: str = "ex-post",
        *,
        method: str | Method = "auto",
        time_limit: float | None = 30.0,
        gap: float = 0.0,
        threads: int | None = None,
        seed: int = 0,
        progress: bool | Watcher | None = None,
        memory_limit: float = 2e9,
        executor: Executor | None = None,
        log: LogTarget = None,
    ) -> None:
        self.welfare = parse_welfare(welfare)
        self.timing = parse_timing(timing)
        self.welfare.check_timing(self.timing)
        self.method = parse_method(method)
        self.time_limit = (
            None
            if time_limit is None or time_limit == math.inf
            else number("time_limit", time_limit, 0, math.inf, "a number of seconds, 0 or more, or None")
        )
        self.gap = number("gap", gap, 0, 1, "a fraction from 0 to below 1, such as 0.05 for 5%")
        self.threads = None if threads is None else whole("threads", threads, 1, MOST_THREADS)
        self.seed = whole("seed", seed, 0, 2**63 - 1)
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise InputError(f"progress must be True or a callback, not {progress!r}")
        self.progress = progress
        self.memory_limit = number(
            "memory_limit", memory_limit, 1e6, math.inf, "a number of bytes, 1e6 or more"
        )
        if executor is not None and not isinstance(executor, Executor):
            raise InputError(
                f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}: "
                "for Dask, pass client.get_executor()"
            )
        self.executor = executor
        self.log = checked_log(log)

    def __repr__(self) -> str:
        return (
            f"Solver({self.welfare.value!r}, {self.timing.value!r}, method={self.method.name!r}, "
            f"time_limit={self.time_limit}, gap={self.gap}, threads={self.threads}, seed={self.seed})"
        )

    def solve(self, problem: Problem, start: Bundles | None = None) -> Solution:
        """The best allocation of `problem` found in time.

        A `start` that breaks a rule is repaired, or else set aside. Raises `InputError` if the method cannot
        serve the problem. Ctrl-C raises `Interrupted`, which carries the best so far.
        """
        began = monotonic()
        task = self._task(problem, began)
        holdings = None if start is None else holdings_of(problem, start)
        if reason := why_infeasible(problem, task.presolve):
            lowest = -math.inf if task.instance.is_signed else 0.0
            nothing = Outcome(None, None, 0.0, None, lowest, True, False, (), {}, proven_by="start")
            return self._solution(problem, nothing, reason, began)
        reason = why_zero(problem, self.welfare, task.presolve)
        method = self.method
        if self.executor is not None and method.divisible:
            method = Spread(method, self.executor, self.gap, self.threads or 1)
        with watching(self.progress, self.time_limit) as watch:
            log = Log(self.log) if self.log else None
            outcome = run_method(method, task, self.gap, holdings, watch, 0.0 if reason else math.inf, log)
            if self._leaves_ties_at_zero(task, outcome):
                outcome = self._for_those_served(task, outcome, watch, log, began)
        if outcome.holdings is None:
            reason = _why_none(problem, task) if outcome.closed else None
        elif outcome.value == outcome.bound == 0:
            reason = reason or served.why_tied(task)
        solution = self._solution(problem, outcome, reason, began)
        if outcome.interrupted:
            raise Interrupted(solution)
        return solution

    def alternatives(self, problem: Problem, k: int) -> list[Solution]:
        """The `k` best allocations of `problem`, best first, from one search in this process.

        Only allocations to which no further good can be added count, and swapping like agents or like
        objects makes no new one. The list is shorter if there are fewer, and empty if there is none or none
        was found in time. An entry is "optimal" if its place is proven, and its `bound` is the most that the
        allocation in that place can be worth.

        Raises `InputError` if the method cannot list alternatives. Ctrl-C raises `Interrupted`, whose
        `alternatives` are the list so far.

        Example:
            >>> from riskfair import Problem
            >>> [each.value for each in Solver().alternatives(Problem([[4, 1], [1, 6]], 0.5), 2)]
            [1.0, 0.25]
        """
        began = monotonic()
        task = replace(self._task(problem, began), n_alternatives=whole("k", k, 1, MOST_ALTERNATIVES))
        if not self.method.lists_alternatives:
            raise InputError(f'method "{self.method.name}" does not list alternatives: use method "auto"')
        if why_infeasible(problem, task.presolve):
            return []
        reason = why_zero(problem, self.welfare, task.presolve)
        with watching(self.progress, self.time_limit) as watch:
            log = Log(self.log) if self.log else None
            outcome, places = best_few(self.method, task, self.gap, watch, 0.0 if reason else math.inf, log)
        solutions = [self._solution(problem, place, reason, began) for place in places]
        if outcome.interrupted:
            raise Interrupted(
                solutions[0] if solutions else self._solution(problem, outcome, None, began), solutions
            )
        return solutions

    def solve_many(
        self,
        problems: Iterable[Problem],
        on_result: Callable[[int, Solution | Exception], object] | None = None,
    ) -> list[Solution | Exception]:
        """Solve each of `problems`, with its own time limit. One that fails has its exception in its place.

        `on_result(index, result)` is called as each one ends. Ctrl-C raises `BatchInterrupted`.
        """
        if isinstance(problems, Problem):
            raise InputError("solve_many takes a list of problems: use solve for one")
        alone = copy(self)
        alone.executor = alone.progress = alone.log = None
        if self.executor is not None:
            alone.threads = self.threads or 1
        solve = partial(_solve_watched, alone)
        return solve_batch(solve, list(problems), self.executor, self.progress, on_result, self.log)

    def _leaves_ties_at_zero(self, task: Task, outcome: Outcome) -> bool:
        """Whether every allocation is worth 0, and the welfare has not told them apart."""
        tied = outcome.value == outcome.bound == 0 and not (task.welfare.lexicographic and outcome.proven)
        in_time = not outcome.interrupted and monotonic() < task.deadline
        return tied and in_time and served.has_ties_at_zero(task) and Auto().refusal(task) is None

    def _for_those_served(
        self, task: Task, outcome: Outcome, watch: Watcher | None, log: Log | None, began: float
    ) -> Outcome:
        def still_zero(_: Progress) -> None:
            if watch is not None:
                watch(Progress(monotonic() - began, 0.0, 0.0))

        def search(padded: Task, start: Holdings) -> Outcome:
            return run_method(Auto(served.MOST_EFFORT), padded, self.gap, start, still_zero, log=log)

        if log is not None:
            log.write(
                "Every allocation has the value 0. The values below are among the agents who are served."
            )
        assert outcome.holdings is not None
        best = served.best_of_ties(task, outcome.holdings, search)
        if best is None:
            return outcome
        # A search that is stopped at once has no allocation.
        holdings = outcome.holdings if best.holdings is None else best.holdings
        return replace(outcome, holdings=holdings, interrupted=best.interrupted)

    def _task(self, problem: Problem, began: float) -> Task:
        if not isinstance(problem, Problem):
            raise InputError(f"expected a Problem, not {type(problem).__name__}: wrap it in Problem(...)")
        instance = judged(problem, instance_of(problem), self.welfare)
        task = Task(
            instance.risk_free() if self.timing is Timing.EX_ANTE else instance,
            self.welfare,
            self.timing,
            threads=self.threads or available_cores(),
            seed=self.seed,
            deadline=math.inf if self.time_limit is None else began + self.time_limit,
            memory_limit=min(self.memory_limit, 1e11),  # engines count their share of it in C integers
        )
        check_signs(problem, task.instance, self.welfare)
        if instance.extensions and not self.method.general:
            name, what = self.method.name, instance.extensions[0]
            raise InputError(f'method "{name}" does not serve {what}: use method "auto"')
        if refusal := self.method.refusal(task):
            raise InputError(refusal)
        return task

    def _solution(self, problem: Problem, outcome: Outcome, reason: str | None, began: float) -> Solution:
        allocation = None
        status = Status.INFEASIBLE if outcome.closed else Status.UNKNOWN
        if outcome.holdings is not None:
            allocation = allocation_from(problem, outcome.holdings)
            status = Status.OPTIMAL if outcome.proven else Status.FEASIBLE
        return Solution(
            problem=problem,
            welfare=self.welfare,
            timing=self.timing,
            status=status,
            allocation=allocation,
            value=outcome.value,
            bound=outcome.bound,
            seconds=monotonic() - began,
            error=outcome.error,
            method=self.method.name,
            reason=reason,
            statistics=outcome.statistics,
            trace=outcome.trace,
            proven_by=outcome.proven_by,
        )


def solve(problem: Problem, *goal: str, start: Bundles | None = None, **options: Any) -> Solution:
    """Short for `Solver(*goal, **options).solve(problem, start)`.

    Args:
        problem, start: As in `Solver.solve`.
        goal: The welfare and then the timing, which may also be given by keyword.
        options: Those of `Solver`.

    Raises:
        InputError: An option is out of range, or the method cannot serve the problem.

    Example:
        >>> from riskfair import Problem
        >>> solve(Problem([[4, 1], [1, 6]], 0.5), welfare="Nash", timing="ex_ante").allocation[1]
        (1,)
    """
    return Solver(*goal, **options).solve(problem, start)


def _why_none(problem: Problem, task: Task) -> str:
    found = diagnose(problem, task) if task.instance.extensions and COUNTS_SCOPE.covers(task) else None
    return found or "no allocation obeys all the rules at once"


def _solve_watched(
    solver: Solver, problem: Problem, watch: Watcher | None, log: LogTarget = None
) -> Solution:
    watched = copy(solver)
    watched.progress, watched.log = watch, log
    return watched.solve(problem)
