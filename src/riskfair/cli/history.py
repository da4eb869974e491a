"""The history that the options name, as a problem's risk, and the part of it that is held out."""

from argparse import Namespace
from dataclasses import dataclass
from typing import Any

from riskfair import display, files
from riskfair.cli import sources
from riskfair.errors import InputError
from riskfair.files import choices, history_file
from riskfair.model.allocation import Allocation
from riskfair.model.problem import Problem, instance_of
from riskfair.model.risk import Scenarios
from riskfair.model.shares import shares_of
from riskfair.model.welfare import TargetChance

# The lengths of history that get advice. Fewer rows are a list of cases, with nothing to hold out.
# docs/choosing.md has the measurements behind the upper end.
SHORT = range(8, 365)
_KEYWORDS = ("good_if", "valid", "skip_incomplete", "measure")


def applied(
    problem: Problem, reading: files.Reading, path: str, options: Namespace, notices: list[str]
) -> Problem:
    """The problem, which is the `reading` of `path`, under the whole history if there is one."""
    history = options.scenarios
    if history is None:
        for name in ("scenarios_sheet", "follow", *_KEYWORDS):
            if getattr(options, name) not in (None, False):
                raise InputError(f"--{name.replace('_', '-')} needs --scenarios, to name the history")
        if options.holdout is not None and not isinstance(problem.risk, Scenarios):
            raise InputError("--holdout needs --scenarios, to name the history")
        if reading.sites:
            notices.append(
                files.Advice("--site has no effect without --scenarios: the objects fail independently")
            )
        return problem
    notices[:] = files.under_history(reading, path, history)
    sources.announce(history)
    found = history_file.load(
        history,
        problem.objects,
        sheet=options.scenarios_sheet,
        encoding=sources.encoding(history, options),
        sites=(reading.sites or {}) | dict(options.follow or ()),
        **{name: getattr(options, name) for name in _KEYWORDS},
    )
    notices += [*found.notices, *found.remarks]
    with files.naming(history):
        return problem.replace(risk=found.scenarios)


@dataclass(frozen=True)
class Holdout:
    """A problem under the first part of its history, and under the last."""

    first: Problem
    last: Problem

    def compared(self, allocation: Allocation, welfare: str, timing: str) -> tuple[list[str], dict[str, Any]]:
        """The lines to print, and the fields to add to the JSON."""
        if welfare == TargetChance():  # the shares that were promised, and not those of the last part
            welfare = TargetChance(
                dict(zip(self.first.agents, shares_of(instance_of(self.first)), strict=True))
            )
        promised, delivered = (
            (part.ex_post if timing == "ex-post" else part.ex_ante)(allocation, welfare)
            for part in (self.first, self.last)
        )
        used, held = _length(self.first), _length(self.last)
        change = (delivered - promised) / abs(promised) if promised else None
        size = f"{abs(change or 0):.0%}"
        by = f", {size} {'less' if delivered < promised else 'more'}" if size != "0%" else ""
        lines = [
            f"Promised on the first {display.counted(used, 'scenario')}: {display.number(promised)}",
            f"Delivered on the last {held}, held out: {display.number(delivered)}{by}",
        ]
        fields = {"scenarios": used, "held_out": held, "promised": promised, "delivered": delivered}
        return lines, {"holdout": fields | {"change": change}}


def held_out(problem: Problem, options: Namespace) -> Holdout | None:
    """The two parts that --holdout asks for, or None without it."""
    if options.holdout is None or not isinstance(problem.risk, Scenarios):
        return None
    with choices.naming("holdout"):
        first, last = problem.risk.split(options.holdout)
    return Holdout(problem.replace(risk=first), problem.replace(risk=last))


def advice(problem: Problem, options: Namespace) -> str | None:
    """For a solve on a short history. It is no assumption, so it does not belong among the notices."""
    risk = problem.risk
    if options.scenarios is None or options.holdout is not None or not isinstance(risk, Scenarios):
        return None
    if risk.probabilities is not None or _length(problem) not in SHORT:
        return None
    return (
        f"the allocation is fitted to only {_length(problem)} scenarios, so its value may overstate what it "
        "will deliver: --holdout 25% scores it on the last quarter, which the solver then does not see"
    )


def _length(problem: Problem) -> int:
    return len(problem.risk.qualities) if isinstance(problem.risk, Scenarios) else 0
