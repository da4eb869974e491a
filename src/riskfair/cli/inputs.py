"""The problem that the options describe, and a statement of what was read."""

import warnings
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from riskfair import display, files
from riskfair.cli import amendments, console, statement
from riskfair.errors import InputError, ReadingNotice
from riskfair.files.atomic import check_writable
from riskfair.files.options import KEYWORDS
from riskfair.files.problem_table import NO_RISK
from riskfair.files.reading import STANDARD_INPUT, name_of
from riskfair.io import read_allocation, read_scenarios
from riskfair.model.allocation import Allocation
from riskfair.model.problem import Problem, summary_of
from riskfair.report.hint import scale_hint

_SLOW_TO_READ = 5_000_000  # bytes


def load_problem(path: str, options: Namespace, brief: bool = False) -> Problem:
    _announce(path)
    given = {name: getattr(options, name) for name in ("sheet", "encoding", "rows", *KEYWORDS)}
    reading = files.read_problem(path, **given)
    notices = reading.notices
    with files.naming(path):
        problem = Problem.from_dict(reading.document)
        if changes := amendments.changes(options, problem):
            problem = problem.replace(**changes)
    if options.scenarios is not None:
        notices = [notice for notice in notices if NO_RISK not in notice]
        if reading.document.keys() & {"probabilities", "risk"}:
            notices.append(
                f"the history in {name_of(options.scenarios)} replaces the risk in {name_of(path)}"
            )
        problem = _with_history(problem, options, notices)
    elif options.scenarios_sheet is not None:
        raise InputError("--scenarios-sheet needs --scenarios, to name the workbook")
    if options.normalize:
        problem = problem.normalized()
    elif hint := scale_hint(problem, options.welfare):
        notices.append(hint)

    console.say(f"Read {name_of(path)}: {summary_of(problem)}{'; normalized' if options.normalize else ''}")
    if not brief:
        console.say(f"  agents: {display.listed(problem.agents, 12)}")
        console.say(f"  objects: {display.listed(problem.objects, 6) or 'none'}")
        for line in statement.lines(problem):
            console.say(f"  {line}")
    for notice in notices:
        console.note(notice)
    return problem


def _with_history(problem: Problem, options: Namespace, notices: list[str]) -> Problem:
    path = options.scenarios
    _announce(path)
    with warnings.catch_warnings(record=True, action="always", category=ReadingNotice) as raised:
        risk = read_scenarios(path, problem, sheet=options.scenarios_sheet, encoding=_encoding(path, options))
    notices += [str(warning.message) for warning in raised or ()]
    with files.naming(path):
        return problem.replace(risk=risk)


def load_allocation(path: str, problem: Problem, options: Namespace) -> Allocation:
    with warnings.catch_warnings(action="always", category=ReadingNotice):
        return read_allocation(path, problem, encoding=_encoding(path, options))


def _encoding(path: str, options: Namespace) -> str | None:
    """--encoding is meant for the user's tables, and would spoil the JSON that we wrote."""
    return None if path.lower().endswith(".json") else options.encoding


def _announce(path: str) -> None:
    try:
        if console.is_watched() and Path(path).stat().st_size > _SLOW_TO_READ:
            console.say(f"Reading {name_of(path)} ...")
    except (OSError, ValueError):
        pass  # the reader will say what is wrong


def check_paths(inputs: Iterable[str | None], outputs: Iterable[str | None]) -> None:
    """Before any work: each output can be written, and replaces neither an input nor another output."""
    read = [path for path in inputs if path is not None]
    if read.count(STANDARD_INPUT) > 1:
        raise InputError("only one file can come from standard input (-)")
    written: set[Path] = set()
    for path in (path for path in outputs if path is not None):
        check_writable(path)
        target = Path(path).resolve()
        if target in written:
            raise InputError(
                f"two results would be written to {display.quoted(path)}: give each its own name"
            )
        written.add(target)
        if target.exists() and any(Path(source).exists() and target.samefile(source) for source in read):
            raise InputError(
                f"{display.quoted(path)} is an input, and would be overwritten: choose another name"
            )


def check_report_name(path: str | None) -> None:
    if path is not None and not path.lower().endswith((".html", ".htm")):
        raise InputError(
            f"--report writes a web page, so its name must end in .html, unlike {display.quoted(path)}"
        )
