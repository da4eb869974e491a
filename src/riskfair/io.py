"""Histories and allocations in files. Problems have `Problem.read` and `problem.write`."""

import warnings
from collections.abc import Mapping
from typing import Any

from riskfair import files
from riskfair.display import quoted
from riskfair.errors import InputError, ReadingNotice
from riskfair.files import history_file
from riskfair.files.atomic import PathLike
from riskfair.model.allocation import Allocation
from riskfair.model.problem import Problem, instance_of
from riskfair.model.risk import Scenarios
from riskfair.report.workbook import write_result
from riskfair.solution import Solution

__all__ = ["read_allocation", "read_scenarios", "write_allocation"]


def read_scenarios(
    path: PathLike,
    problem: Problem | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    good_if: str | None = None,
    sites: Mapping[Any, Any] | None = None,
    skip_incomplete: bool = False,
    valid: str | None = None,
    measure: str | None = None,
) -> Scenarios:
    r"""Read a history of qualities from 0 to 1, or of measurements, to serve as a problem's `risk`.

    Args:
        path: A CSV or TSV table or a workbook, with a row per scenario and a column per object, or the other
            way round, or a row per scenario and object; or JSON.
        problem: If given, a table's names match its objects in any letter case, and others are skipped.
        sheet, encoding: The workbook's sheet and the text's encoding. By default they are worked out.
        good_if: The table holds measurements, and these are good: "<=3", "10..25", "=0" or "clear,sunny".
        sites: `{object: its name in the history}`. Many objects may follow one name; others use their own.
        skip_incomplete: Leave out the scenarios in which a value is missing, where they would be refused.
        valid: A measurement outside this range, such as "0..8", is missing.
        measure: Which of several measurements to use: a long table's heading, or the words that headings
            add to the objects' names, as in "OSLO_cloud_cover".

    Raises:
        InputError: The file is missing, malformed or ambiguous. An assumption is a `ReadingNotice` warning.

    Example:
        >>> from pathlib import Path
        >>> from riskfair import Problem
        >>> _ = Path("history.csv").write_text("date,Oslo,Rome\n2020-01-01,0,1\n2020-01-02,0.5,1\n")
        >>> problem = Problem({"Ana": {"Oslo": 4, "Rome": 1}})
        >>> problem.replace(risk=read_scenarios("history.csv", problem)).probabilities.tolist()
        [0.25, 1.0]
    """
    objects = None if problem is None else _checked(problem).objects
    history = history_file.load(
        path,
        objects,
        sheet=sheet,
        encoding=encoding,
        good_if=good_if,
        sites=sites,
        skip_incomplete=skip_incomplete,
        valid=valid,
        measure=measure,
    )
    _warn(history)
    return history.scenarios


def read_allocation(
    path: PathLike, problem: Problem, *, sheet: str | None = None, encoding: str | None = None
) -> Allocation:
    r"""Read an allocation. It may be partial, and may break the problem's rules.

    Args:
        path: A CSV, TSV or xlsx table of `object,agent` or `object,agent,count`; or JSON with a solution,
            `{agent: [objects]}` or `{agent: {object: count}}`.
        problem: The problem whose agents and objects the file names.
        sheet, encoding: The workbook's sheet and the text's encoding. By default they are worked out.

    Raises:
        InputError: The file is missing or malformed, has an unknown name, or gives out more than there is.
            An assumption is a `ReadingNotice` warning.

    Example:
        >>> from pathlib import Path
        >>> from riskfair import Problem
        >>> _ = Path("plan.csv").write_text("object,agent\nOslo,Ana\n")
        >>> read_allocation("plan.csv", Problem({"Ana": {"Oslo": 4}, "Ben": {"Rome": 6}}))
        Allocation({'Ana': ('Oslo',), 'Ben': ()})
    """
    problem = _checked(problem)
    supply = instance_of(problem).supply
    reading = files.read_allocation(
        path, problem.agents, problem.objects, supply, sheet=sheet, encoding=encoding
    )
    with files.naming(path):
        allocation = problem.allocation(reading.document)
    _warn(reading)
    return allocation


def write_allocation(path: PathLike, result: Allocation | Solution) -> None:
    """Write an allocation, so that the path holds either its old file or the whole new one.

    Args:
        path: Its extension chooses the format: .csv, .tsv, .xlsx or .json.
        result: An `Allocation` or a `Solution`. JSON holds its `to_dict()`, and a table a row for each
            holder of each object, with a count if there are copies or parts. A solution's workbook adds
            a summary per agent, and the settings, which `riskfair evaluate` takes up.

    Raises:
        InputError: There is no allocation, the path has another extension or cannot be written, or a table
            cannot hold a label unchanged.

    Example:
        >>> from pathlib import Path
        >>> from riskfair import Allocation
        >>> write_allocation("plan.csv", Allocation(["Ana", "Ben"], ["Oslo", "Rome"], [0, 1]))
        >>> Path("plan.csv").read_text().split()
        ['object,agent', 'Oslo,Ana', 'Rome,Ben']
    """
    allocation = result.allocation if isinstance(result, Solution) else result
    if allocation is None and isinstance(result, Solution):
        raise InputError(f"there is no allocation to write: the status is {result.status}")
    if not isinstance(allocation, Allocation):
        raise InputError(f"expected an Allocation or a Solution, not {quoted(result)}")
    write_result(path, allocation, result)


def _checked(problem: Problem) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {quoted(problem)}")
    return problem


def _warn(reading: files.Reading | history_file.History) -> None:
    for notice in reading.notices:
        warnings.warn(notice, ReadingNotice, stacklevel=3)
