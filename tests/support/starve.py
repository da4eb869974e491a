"""Solves under tight caps on the address space, and prints how each solve ended. Linux only."""

import resource
from dataclasses import dataclass

import psutil

from riskfair import Problem, Solver
from riskfair.methods.base import Method
from riskfair.solving.auto import Auto

_, NO_CAP = resource.getrlimit(resource.RLIMIT_AS)
ROOMS = [0, 0.2e6, 1e6, 3e6, 8.4e6, 12e6, 20e6, 200e6]  # bytes; a thread's stack takes about 8.39e6
REQUESTS = [
    (Problem.random(5, 20, seed=0), {}),
    (Problem.random(6, 90, seed=0).normalized(), {"welfare": "leximin"}),
    (Problem.random(10, 40, seed=0), {"timing": "ex-ante"}),
]


def leave(room):
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + int(room), NO_CAP))


@dataclass(frozen=True)
class Starved(Method):
    """Sets the cap only once the search has begun, so that it is the engines' allocations that fail."""

    room: float

    name = "starved"
    needs_start = True

    def run(self, task, record):
        leave(self.room)
        Auto().run(task, record)


def attempt(problem, room, **options):
    try:
        leave(room)
        solution = Solver(time_limit=0.1, **options).solve(problem)
    except MemoryError:
        return "no memory"
    finally:
        resource.setrlimit(resource.RLIMIT_AS, (NO_CAP, NO_CAP))
    return "answer" if (solution.value or 0) <= solution.bound else "false bound"


if __name__ == "__main__":
    Solver().solve(Problem.random(3, 8, seed=0))  # loads every module
    for room in ROOMS:
        for problem, options in REQUESTS:
            print(attempt(problem, room, threads=2, **options))
            print(attempt(problem, 1e9, threads=1, method=Starved(room), **options))
