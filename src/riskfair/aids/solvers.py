"""What the aids share: a solver for a series of solves, and copies of a problem."""

import warnings
from collections.abc import Mapping
from typing import Any

from riskfair.errors import ReadingNotice
from riskfair.model.problem import Problem
from riskfair.solver import Solver

# Seconds, unless the user gives a time limit.
SHARED_TIME = 30.0
LEAST_TIME_EACH = 1.0


def solver_for(n_solves: int, options: Mapping[str, Any]) -> Solver:
    return Solver(**{"time_limit": max(SHARED_TIME / n_solves, LEAST_TIME_EACH), **options})


def changed(problem: Problem, **changes: Any) -> Problem:
    """The user saw the problem's notices when she stated it."""
    with warnings.catch_warnings(action="ignore", category=ReadingNotice):
        return problem.replace(**changes)
