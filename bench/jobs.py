"""One measurement, as the process that was started for it carries it out."""

import sys
import timeit
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np

from bench import programs
from bench.problems import Case, build, spliddit
from riskfair import Allocation, ApproximationWarning, Problem, Solver
from riskfair._core import Evaluator
from riskfair.display import counted
from riskfair.model.problem import instance_of
from riskfair.model.welfare import EGALITARIAN
from riskfair.solving.progress import relative_gap


@dataclass(frozen=True)
class Job:
    case: Case
    solver: str = "auto"  # a method of riskfair, a peer, "evaluation" or "sweep"
    limit: float = 30.0
    threads: int = 1
    welfare: str = "egalitarian"
    timing: str = "ex-post"  # what the value is measured by
    model: str = ""  # what is optimised, if something else: "plain", or see programs.program_of
    alternatives: int = 0  # how many, if a list is asked for

    @property
    def is_peer(self) -> bool:
        return self.solver in programs.SOLVERS

    def __str__(self) -> str:
        goal = f"{self.timing} {self.welfare}" + (f" from {self.model}" if self.model else "")
        goal += f", the {self.alternatives} best" * (self.alternatives > 0)
        return f"{self.case}, {goal}, {self.solver}, {counted(self.threads, 'thread')}"


@dataclass(frozen=True)
class Result:
    seconds: float
    proven: bool | None = None  # the optimum of what was optimised; None if nothing was
    value: float = 0.0  # the true value of the allocation; 0 without one
    bound: float | None = None  # on the true value of any allocation
    memory: float = 0.0  # the peak of the whole process, in bytes
    trace: tuple = ()  # (seconds, value, bound)

    @property
    def gap(self) -> float:
        return 0.0 if self.bound is None else relative_gap(self.value, self.bound)

    def is_beaten_by(self, value: float) -> bool:
        return self.bound is not None and value > self.bound + 2e-9 * abs(self.bound)

    def gap_at(self, seconds: float) -> float:
        _, value, bound = next((entry for entry in self.trace[::-1] if entry[0] <= seconds), (0, None, 1))
        return relative_gap(value, bound)


def measure(job: Job, seed: int, data: Path | None, send: Callable[[Result], None]) -> None:
    """Send the result. A peer also sends what it has so far, in case it must be killed."""
    warnings.simplefilter("ignore", ApproximationWarning)  # far below the digits that are reported
    if job.solver == "sweep":
        send(_sweep(job, spliddit(data, seed)))
    elif job.solver == "evaluation":
        send(_evaluation(build(job.case, seed, data)))
    elif job.is_peer:
        _peer(job, build(job.case, seed, data), seed, send)
    else:
        send(_solve(job, build(job.case, seed, data)))


def _solve(job: Job, problem: Problem) -> Result:
    """The plain model is egalitarian, and has neither substitutes nor complements."""
    goal, solved = (job.welfare, job.model or job.timing), problem
    if job.model == "plain":
        goal, solved = ("egalitarian", job.timing), problem.replace(substitutes=None, complements=None)
    solver = Solver(*goal, method=job.solver, time_limit=job.limit, threads=job.threads)
    solver.solve(Problem.random(3, 10, seed=0))  # a new process first has to load its code
    began = perf_counter()
    solutions = solver.alternatives(solved, job.alternatives) if job.alternatives else [solver.solve(solved)]
    seconds, memory, solution = perf_counter() - began, _peak_memory(), solutions[0]
    proven = all(each.status == "optimal" for each in solutions)
    if job.model:
        return Result(seconds, proven, _score(job, problem, dict(solution.allocation or {})), None, memory)
    return Result(seconds, proven, solution.value or 0.0, solution.bound, memory, solution.trace)


def _sweep(job: Job, problems: list[Problem]) -> Result:
    began = perf_counter()
    solutions = Solver(time_limit=job.limit, threads=job.threads).solve_many(problems)
    for solution in solutions:
        if isinstance(solution, Exception):
            raise solution
    proven = bool(solutions) and all(solution.status == "optimal" for solution in solutions)
    return Result(perf_counter() - began, proven, memory=_peak_memory())


def _evaluation(problem: Problem) -> Result:
    """The kernel's time for the best allocation found, with the cost of calling it from Python."""
    owners = Solver(time_limit=0.1, threads=1).solve(problem).allocation.owners
    evaluate = partial(Evaluator(instance_of(problem), EGALITARIAN).value, owners)
    return Result(min(timeit.repeat(evaluate, number=1000, repeat=5)) / 1000, memory=_peak_memory())


def _peer(job: Job, problem: Problem, seed: int, send: Callable[[Result], None]) -> None:
    trace, began = [], 0.0

    def report(seconds: float, proven: bool = False) -> None:
        send(Result(seconds, proven, trace[-1][1] if trace else 0.0, None, _peak_memory(), tuple(trace)))

    def begin() -> None:
        nonlocal began
        report(job.limit)
        began = perf_counter()

    def found(owners: np.ndarray) -> None:
        nonlocal began
        seconds = perf_counter() - began
        trace.append(
            (seconds, _score(job, problem, Allocation(problem.agents, problem.objects, owners)), None)
        )
        report(max(seconds, job.limit))
        began = perf_counter() - seconds  # scoring is not the peer's time

    program = programs.program_of(problem, job.model, seed)
    proven = programs.SOLVERS[job.solver](program, job.limit, job.threads, begin, found)
    report(perf_counter() - began, proven)


def _score(job: Job, problem: Problem, allocation: Allocation) -> float:
    return (problem.ex_post if job.timing == "ex-post" else problem.ex_ante)(allocation, job.welfare)


def _peak_memory() -> float:
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        return 1024.0 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
