"""`riskfair inspect`."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from riskfair import display, files
from riskfair.cli import console, inputs, patterns, statement
from riskfair.cli.console import Exit
from riskfair.cli.inputs import Loaded
from riskfair.files.reading import name_of
from riskfair.files.roles import Basis, Entry
from riskfair.model.problem import Problem, summary_of

_SHOWN_LINES, _SHOWN_OBJECTS, _SHOWN_AGENTS = 40, 10, 6
_ROWS = {"objects": "an object", "agents": "an agent", "pairs": "one agent's weight for one object"}
_BASES = {
    Basis.OPTION: "an option",
    Basis.DATA: "the cells",
    Basis.HEADING: "a heading",
    Basis.DEFAULT: "default",
}


def run(options: Namespace) -> Exit:
    options.file = patterns.expand_to_one(options.file)
    options.scenarios = patterns.expand_to_one(options.scenarios)
    inputs.check_paths([options.file, options.scenarios], [])
    loaded = inputs.read(options.file, options)
    if options.json:
        console.result_as_json(_as_data(loaded))
    else:
        console.result("\n".join(_as_text(loaded, options.file)))
    if options.strict:  # only now, since the table helps in settling what was assumed
        files.refuse_assumptions(loaded.notices)
    for notice in loaded.notices:
        console.note(notice)
    return Exit.DONE


def _as_data(loaded: Loaded) -> dict[str, Any]:
    understood, sites = loaded.reading.understood, loaded.reading.sites
    entries = [] if understood is None else understood.entries()
    return {
        "row": None if understood is None else understood.rows.removesuffix("s"),
        "columns": [entry._asdict() for entry in entries if entry.place.startswith("column")],
        "rows": [entry._asdict() for entry in entries if entry.place.startswith("row")],
        "assumptions": [it for it in loaded.notices if not isinstance(it, files.Advice)],
        "advice": [it for it in loaded.notices if isinstance(it, files.Advice)],
        "sites": None if sites is None else list(sites.values()),
        "problem": loaded.problem.to_dict(),
    }


def _as_text(loaded: Loaded, path: str) -> Iterator[str]:
    problem, understood = loaded.problem, loaded.reading.understood
    yield f"{name_of(path)}: {summary_of(problem)}"
    if understood is not None:
        yield f"Each row is {_ROWS[understood.rows]}, by {_BASES[understood.basis]}.\n"
        yield from _roles(understood.entries())
    if problem.objects:
        yield ""
        yield from _weights(problem, loaded.reading)
    if lines := list(statement.lines(problem)):
        yield from ("", *lines)


def _roles(entries: list[Entry]) -> Iterator[str]:
    """A long list gives up plain agents and objects first."""
    plain = [entry for entry in entries if entry.role in ("agent", "object")]
    hidden = set(plain[max(_SHOWN_AGENTS, _SHOWN_LINES - len(entries) + len(plain)) :])
    shown = [entry for entry in entries if entry not in hidden][: 2 * _SHOWN_LINES]
    rows = [(it.place, it.heading, it.role, _BASES[it.basis]) for it in shown]
    yield display.table(["place", "heading", "role", "by"], rows)
    if len(shown) < len(entries):
        yield f"and {len(entries) - len(shown)} more; --json lists all"


def _weights(problem: Problem, reading: files.Reading) -> Iterator[str]:
    objects, agents = problem.objects[:_SHOWN_OBJECTS], problem.agents[:_SHOWN_AGENTS]
    columns: list[tuple[str, list[Any]]] = [("object", list(map(str, objects)))]
    if reading.sites is not None:
        columns.append(("site", list(reading.sites.values())))
    if problem.risk is not None or "probabilities" in reading.document:
        is_plain = problem.risk is None
        columns.append(("probability" if is_plain else "mean quality", problem.probabilities.tolist()))
    columns += [(str(agent), row.tolist()) for agent, row in zip(agents, problem.weights, strict=False)]
    yield display.table([name for name, _ in columns], zip(*(cells for _, cells in columns), strict=False))
    rest = (
        (len(problem.objects) - len(objects), "more object"),
        (len(problem.agents) - len(agents), "more agent"),
    )
    if more := [display.counted(count, what) for count, what in rest if count]:
        yield f"and {' and '.join(more)}"
