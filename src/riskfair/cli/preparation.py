"""From the options to the problem that is solved or judged: read, cut for a holdout, and carried into."""

from argparse import Namespace
from dataclasses import dataclass, field
from typing import Any

from riskfair import display
from riskfair.cli import carry, history, inputs
from riskfair.errors import InputError
from riskfair.files.source import SourceTable
from riskfair.model.allocation import Allocation
from riskfair.model.problem import Problem


@dataclass(frozen=True)
class Prepared:
    path: str
    problem: Problem  # without any part of the history that is held out
    holdout: history.Holdout | None
    source: SourceTable | None
    notices: list[str]  # all that were shown


@dataclass(frozen=True)
class Score:
    """How an allocation does on the holdout, in sentences and as JSON. It is empty without one."""

    lines: list[str] = field(default_factory=list)
    fields: dict[str, Any] = field(default_factory=dict)

    def after(self, result: object) -> str:
        lines = "\n".join(display.wrapped(line, display.INDENT) for line in self.lines)
        return f"{result}\n\n{lines}" if lines else str(result)


def prepare(path: str, options: Namespace, brief: bool = False, carries: bool = True) -> Prepared:
    loaded = inputs.load(path, options, brief)
    problem, notices = loaded.problem, list(loaded.notices)
    if holdout := history.held_out(problem, options):
        # Scaled again, so that the part held out does not reach the solver through the weights.
        problem = holdout.first.normalized() if options.normalize else holdout.first
    if carries:
        problem = carry.applied(problem, options, notices)
    if holdout:
        holdout = history.Holdout(problem, problem.replace(risk=holdout.last.risk))
    return Prepared(path, problem, holdout, loaded.reading.source, notices)


def scored(prepared: Prepared, allocation: Allocation | None, options: Namespace) -> Score:
    if prepared.holdout is None or allocation is None:
        return Score()
    try:
        return Score(*prepared.holdout.compared(allocation, options.welfare, options.timing))
    except InputError as failure:  # as when only the last part makes a utility negative under Nash welfare
        return Score([f"The part held out cannot be scored: {failure}"], {"holdout": None})
