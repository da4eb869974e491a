"""What the aids share: a solver for a series of solves, and copies of a problem.

The solver is imported on first use, since the pages import the aids' results and need no engine.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from riskfair.errors import ReadingNotice
from riskfair.model.problem import Bundles, Problem
from riskfair.solution import Solution

if TYPE_CHECKING:
    from riskfair.solver import Solver

# Seconds, unless the user gives a time limit.
SHARED_TIME = 30.0
LEAST_TIME_EACH = 1.0


def time_for_each(n_solves: int, shared: float = SHARED_TIME) -> float:
    return max(shared / n_solves, min(LEAST_TIME_EACH, shared))


def solver_for(n_solves: int, options: Mapping[str, Any]) -> Solver:
    from riskfair.solver import Solver

    return Solver(**{"time_limit": time_for_each(n_solves), **options})


def solved(solver: Solver, problem: Problem, start: Bundles | None = None) -> Solution:
    """Ctrl-C carries no solution: one of a changed problem would pass for the user's."""
    try:
        return solver.solve(problem, start)
    except KeyboardInterrupt:
        raise KeyboardInterrupt from None


def changed(problem: Problem, **changes: Any) -> Problem:
    """The user saw the problem's notices when she stated it."""
    with warnings.catch_warnings(action="ignore", category=ReadingNotice):
        return problem.replace(**changes)
