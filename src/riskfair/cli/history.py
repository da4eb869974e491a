"""The history that the options name, as a problem's risk."""

import warnings
from argparse import Namespace

from riskfair import files
from riskfair.cli import sources
from riskfair.errors import InputError, ReadingNotice
from riskfair.files.problem_table import NO_RISK
from riskfair.files.reading import name_of
from riskfair.io import read_scenarios
from riskfair.model.problem import Problem


def applied(
    problem: Problem, reading: files.Reading, path: str, options: Namespace, notices: list[str]
) -> Problem:
    """The problem, which is the `reading` of `path`, under the history if there is one."""
    history = options.scenarios
    if history is None:
        if options.scenarios_sheet is not None:
            raise InputError("--scenarios-sheet needs --scenarios, to name the workbook")
        return problem
    notices[:] = [notice for notice in notices if NO_RISK not in notice]
    if reading.document.keys() & {"probabilities", "risk"}:
        notices.append(f"the history in {name_of(history)} replaces the risk in {name_of(path)}")
    sources.announce(history)
    encoding = sources.encoding(history, options)
    with warnings.catch_warnings(record=True, action="always", category=ReadingNotice) as raised:
        risk = read_scenarios(history, problem, sheet=options.scenarios_sheet, encoding=encoding)
    notices += [str(warning.message) for warning in raised or ()]
    with files.naming(history):
        return problem.replace(risk=risk)
