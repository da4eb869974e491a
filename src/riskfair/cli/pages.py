"""--report and --agent-reports."""

import re
from argparse import Namespace
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any

from riskfair import display
from riskfair.cli import console, inputs
from riskfair.cli.preparation import Prepared, Score
from riskfair.errors import InputError
from riskfair.files.atomic import write_bytes
from riskfair.files.reading import name_of
from riskfair.model.evaluation import expected_utilities
from riskfair.model.problem import Problem, holdings_of, instance_of
from riskfair.report.auditing import Allocated
from riskfair.report.page import render_report
from riskfair.report.wording import amount

_PLACEHOLDER = "{agent}"
_LONGEST_NAME = 50  # letters, which at four bytes each still fit a file's name
_UNFIT = re.compile(
    r'[\\/:*?"<>|]|^[. ]|[. ]$|(?<=^(?:con|prn|aux|nul))$|(?<=^(?:com|lpt)\d)$', re.IGNORECASE
)

Render = Callable[[Hashable | None], str]  # the page for one agent, or for all


def check_options(options: Namespace) -> None:
    inputs.check_report_name(options.report)
    pattern = options.agent_reports
    if pattern is not None and not (_PLACEHOLDER in pattern and pattern.lower().endswith((".html", ".htm"))):
        raise InputError(
            f"--agent-reports needs {_PLACEHOLDER} in its path and .html at its end, as in "
            f"'plan-{_PLACEHOLDER}.html', unlike {display.quoted(pattern)}"
        )
    if options.title is not None and options.report is pattern is None:
        raise InputError("--title is the heading of a page: give --report or --agent-reports too")


def check_paths(pattern: str | None, problem: Problem, written: set[Path]) -> None:
    """The agents' pages have names only once the problem is read."""
    if pattern is not None:
        inputs.check_paths([], _paths(pattern, problem).values(), written)


def facts(path: str, score: Score, options: Namespace) -> dict[str, str]:
    """What the problem itself cannot tell. A page goes to others, so it names files without their folders."""

    def named(file: str, sheet: str | None = None) -> str:
        return name_of(Path(file).name) + (f", sheet {display.quoted(sheet)}" if sheet else "")

    found = {"File": named(path, options.sheet)}
    if options.scenarios is not None:
        found["History"] = named(options.scenarios, options.scenarios_sheet)
        if options.good_if is not None:
            found["History"] += f", in which {display.quoted(options.good_if)} counts as good"
    if score.lines:
        found["Holdout"] = f"{'. '.join(score.lines)}."
    weights = [
        *(["Ranks: of m objects, rank r is worth m + 1 - r."] if options.ranks else []),
        *(["Scaled so that each agent expects 100 from all the objects."] if options.normalize else []),
    ]
    if weights:
        found["Weights"] = " ".join(weights)
    if options.carry is not None:
        rounds = display.counted(options.carry_rounds, "earlier round")
        found["Carried over"] = (
            f"What each agent got in {rounds} counts as her endowment ({named(options.carry)})."
        )
    return found


def notes(prepared: Prepared, options: Namespace) -> list[str]:
    """The notices, in which files are named without their folders, as in `facts`."""
    found = prepared.notices
    paths = filter(None, (prepared.path, options.scenarios, options.carry))
    for path in sorted(paths, key=len, reverse=True):
        found = [notice.replace(name_of(path), name_of(Path(path).name)) for notice in found]
    return found


def renderer(
    prepared: Prepared,
    allocation: Allocated,
    score: Score,
    options: Namespace,
    title: str | None,
    aids: Mapping[str, Any],
) -> Render:
    def render(agent: Hashable | None) -> str:
        # A note may quote anyone's weight, and the welfare's score follows from everyone's.
        is_own = agent is not None
        shown = _own_score(prepared, allocation, agent) if is_own else score
        return render_report(
            prepared.problem,
            allocation,
            options.welfare,
            title=title,
            agent=agent,
            facts=facts(prepared.path, shown, options),
            notes=() if is_own else notes(prepared, options),
            **aids,
        )

    return render


def _own_score(prepared: Prepared, allocation: Allocated, agent: Hashable) -> Score:
    if prepared.holdout is None:
        return Score()
    position = prepared.problem.agents.index(agent)
    promised, delivered = (
        amount(expected_utilities(instance_of(part), holdings_of(part, allocation))[position])
        for part in (prepared.holdout.first, prepared.holdout.last)
    )
    return Score(
        [
            f"Her utility averages {promised} on the first part of the history, and {delivered} on the last "
            "part, which was held out"
        ]
    )


def write(report: str | None, pattern: str | None, problem: Problem, render: Render) -> None:
    paths: dict[Hashable | None, str] = {} if report is None else {None: report}
    for agent, path in (paths | ({} if pattern is None else _paths(pattern, problem))).items():
        write_bytes(path, render(agent).encode())
        console.say(f"Wrote {name_of(path)}")


def _paths(pattern: str, problem: Problem) -> dict[Hashable, str]:
    """Each name fits any disk, stays in the folder, and differs from the others in more than case."""
    paths, taken = {}, set()
    for agent in problem.agents:
        name = plain = _UNFIT.sub("_", display.text(agent)[:_LONGEST_NAME]) or "_"
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{plain}-{number}"
        taken.add(name.casefold())
        paths[agent] = pattern.replace(_PLACEHOLDER, name)
    return paths
