"""Histories and allocations in files. Problems have `Problem.read` and `problem.write`."""

import warnings

from riskfair import files
from riskfair.display import quoted
from riskfair.errors import InputError, ReadingNotice
from riskfair.files.atomic import PathLike
from riskfair.model.allocation import Allocation
from riskfair.model.problem import Problem, owners_of
from riskfair.model.risk import Scenarios
from riskfair.solution import Solution


def read_scenarios(
    path: PathLike, problem: Problem | None = None, *, sheet: str | None = None, encoding: str | None = None
) -> Scenarios:
    """Read a history: a row per scenario and a column per object, or the other way round.

    With a `problem`, the names are matched to its objects in any letter case, and other columns are skipped.
    """
    objects = None if problem is None else _checked(problem).objects
    reading = files.read_history(path, objects, sheet=sheet, encoding=encoding)
    _warn(reading)
    return Scenarios(**reading.document)


def read_allocation(
    path: PathLike, problem: Problem, *, sheet: str | None = None, encoding: str | None = None
) -> Allocation:
    """Read an allocation of `problem`: an `object,agent` table, `{agent: [objects]}` or a solution's JSON."""
    problem = _checked(problem)
    reading = files.read_allocation(path, problem.agents, problem.objects, sheet=sheet, encoding=encoding)
    with files.naming(path):
        owners = owners_of(problem, reading.document)
    _warn(reading)
    return Allocation(problem.agents, problem.objects, owners)


def write_allocation(path: PathLike, result: Allocation | Solution) -> None:
    """Write CSV, TSV, xlsx or JSON, by the extension. A solution's JSON also has its value and bound."""
    allocation = result.allocation if isinstance(result, Solution) else result
    if allocation is None and isinstance(result, Solution):
        raise InputError(f"there is no allocation to write: the status is {result.status}")
    if not isinstance(allocation, Allocation):
        raise InputError(f"expected an Allocation or a Solution, not {quoted(result)}")
    files.write_allocation(
        path, allocation.agents, allocation.objects, allocation.owners.tolist(), result.to_dict()
    )


def _checked(problem: Problem) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {quoted(problem)}")
    return problem


def _warn(reading: files.Reading) -> None:
    for notice in reading.notices:
        warnings.warn(notice, ReadingNotice, stacklevel=3)
