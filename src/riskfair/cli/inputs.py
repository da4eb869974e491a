"""The problem that the options describe, and a statement of what was read."""

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from riskfair import display, files
from riskfair.cli import amendments, console, history, sources, statement
from riskfair.errors import InputError
from riskfair.files import choices
from riskfair.files.atomic import check_writable
from riskfair.files.options import KEYWORDS
from riskfair.files.problem_table import NO_OBJECTS
from riskfair.files.reading import STANDARD_INPUT, name_of
from riskfair.io import read_allocation
from riskfair.model.allocation import Allocation
from riskfair.model.problem import Problem, summary_of
from riskfair.report.hint import scale_hint

_NOT_AN_AGENT = " If one of them is not an agent, leave it out with --ignore."


@dataclass(frozen=True)
class Loaded:
    problem: Problem
    reading: files.Reading
    notices: list[str]  # all that were shown, the history's among them


def read(path: str, options: Namespace) -> Loaded:
    """The problem, without a word about it."""
    sources.announce(path)
    given = {name: getattr(options, name) for name in ("sheet", "encoding", *choices.KEYWORDS, *KEYWORDS)}
    reading = files.read_problem(path, **given)
    notices = list(reading.notices)
    with files.naming(path):
        problem = Problem.from_dict(reading.document)
        # `generate` numbers its agents, and may be asked for no objects.
        if reading.source and not problem.objects and problem.agents != tuple(range(len(problem.agents))):
            raise InputError(f"{NO_OBJECTS}: it has a header and nothing else")
        if changes := amendments.changes(options, problem):
            problem = problem.replace(**changes)
    problem = history.applied(problem, reading, path, options, notices)
    if reading.suggests_commas:
        notices += amendments.doubts(options, problem)
    return Loaded(problem, reading, notices)


def load(path: str, options: Namespace, brief: bool = False) -> Loaded:
    loaded = read(path, options)
    problem, reading, notices = loaded.problem, loaded.reading, loaded.notices
    if options.strict:
        files.refuse_assumptions(notices)
    if options.normalize:
        problem = problem.normalized()
    elif hint := scale_hint(problem, options.welfare):
        notices.append(files.Advice(hint + _NOT_AN_AGENT * bool(reading.source and not options.weights)))

    console.say(f"Read {name_of(path)}: {summary_of(problem)}{'; normalized' if options.normalize else ''}")
    if not brief:
        console.say(f"  agents: {display.listed(problem.agents, 12)}")
        console.say(f"  objects: {display.listed(problem.objects, 6) or 'none'}")
        for line in statement.lines(problem):
            console.say(f"  {line}")
    for notice in notices:
        console.note(notice)
    return Loaded(problem, reading, notices)


def load_allocation(path: str, problem: Problem, options: Namespace) -> Allocation:
    with sources.telling(options):
        return read_allocation(path, problem, encoding=sources.encoding(path, options))


def check_paths(
    inputs: Iterable[str | None], outputs: Iterable[str | None], written: set[Path] | None = None
) -> set[Path]:
    """Before any work: each output can be written, and replaces neither an input nor another output.

    The outputs join those that are to be `written`, which are returned for a later check.
    """
    read = [path for path in inputs if path is not None]
    if read.count(STANDARD_INPUT) > 1:
        raise InputError("only one file can come from standard input (-)")
    written = set() if written is None else written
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
    return written


def check_report_name(path: str | None) -> None:
    if path is not None and not path.lower().endswith((".html", ".htm")):
        raise InputError(
            f"--report writes a web page, so its name must end in .html, unlike {display.quoted(path)}"
        )
