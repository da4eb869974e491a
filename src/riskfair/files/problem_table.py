"""A problem as a table: a row per object and a column per agent, or the other way round."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import chain
from typing import Any

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import (
    assignment,
    chances,
    doubts,
    extras,
    figures,
    header,
    layout,
    long_table,
    names,
    ranks,
)
from riskfair.files.assignment import CORNER, Assignment
from riskfair.files.choices import Choices
from riskfair.files.descriptions import References
from riskfair.files.figures import Floats
from riskfair.files.names import Role
from riskfair.files.orientation import NO_RISK
from riskfair.files.roles import FAILURE, PROBABILITY, WEIGHTS, Basis, Entry
from riskfair.files.sheet import Sheet
from riskfair.files.source import SourceTable, Understood, values_of
from riskfair.files.table import Table, labels

__all__ = ["ALL_GOODS", "NO_OBJECTS", "NO_RISK", "read", "rows_of", "suitability"]

_FIELDS = ("version", "agents", "objects", "weights", "probabilities")
_REPEATED = (
    ", or leave one out as in --ignore 'row 2'. If another column names the rows, use --names; if a row is "
    "one agent's weight for one object, use --long AGENT,OBJECT,WEIGHT"
)
NO_OBJECTS = "the table has no objects"
ALL_GOODS = (
    "the names are headed like chores, but are read as goods: if the weights are costs, use --chores all"
)


def suitability(grid: Sheet) -> int:
    """How much a sheet looks like a problem."""
    if grid.width < 2 or grid.numeric.sum() < 2:
        return 0
    edges = grid.row(0) + [text for column in range(min(grid.width, 3)) for text in grid.column(column)]
    texts = edges + [text for row in range(1, min(grid.height, 10)) for text in grid.row(row)]
    has_probability = any(names.role_of(text) in (Role.PROBABILITY, Role.LETTER_P) for text in texts)
    has_corner = any(names.begins_with(text, names.OBJECT_WORDS | names.AGENT_WORDS) for text in texts)
    is_history = any(names.begins_with(text, names.SCENARIO_WORDS) for text in grid.row(0))
    return 1 + 2 * has_corner + (2 * has_probability + 1) * (not is_history)


def read(grid: Sheet, given: Choices, references: References, notices: list[str]) -> Understood:
    whole, used = header.split(grid, given, notices)
    if len(whole.columns) == 1:
        raise InputError(
            f"it has only one column ({quoted(whole.columns[0].text)}): a table needs names and weights, "
            "with commas, semicolons or tabs between the cells"
        )
    if (triple := long_table.find(whole, given, references, notices)) is not None:
        understood = long_table.read(whole, triple, given, used, references, notices)
        if not understood.document["objects"]:
            raise InputError(f"{NO_OBJECTS}: it has a header and nothing else")
        return understood
    found = assignment.assign(whole, given, used, references, notices)
    roles = found.roles
    weighted = roles.part(roles.weighted())
    is_turned = weighted.body.transposed
    agents = labels(weighted, "agent", _REPEATED * is_turned)
    objects = labels(weighted.flipped(), "object", _REPEATED * (not is_turned))
    _check_not_empty(found, bool(agents), bool(objects), notices)
    document: dict[str, Any] = {"agents": agents, "objects": objects}
    for at in roles.with_role(PROBABILITY, FAILURE):
        document["probabilities"] = chances.read(roles.part([at]), roles.columns[at], notices)
    chances.note_remarks(roles, layout.remarks(grid), notices)
    document["weights"] = _weights(grid, found, weighted, given, notices).T
    if not is_turned and found.names is not None and names.keyword_of(found.names.heading) == "chores":
        notices.append(ALL_GOODS)
    if len(agents) == 1 and roles.with_role(extras.TEXT) and not (given.names or given.weights or given.rows):
        notices.append(
            f"{weighted.named([0])} is read as the only agent: confirm it with --weights, or use --long "
            "AGENT,OBJECT,WEIGHT if a row is one agent's weight for one object"
        )
    table = roles.table
    columns = found.described.columns(table, lambda at: roles.part([at]), table.body)
    everything = list(range(len(table.columns)))
    titles = [heading.text for heading in table.columns]
    source = SourceTable(titles, objects, lambda: values_of(roles.part(everything).body))
    rows = "agents" if is_turned else "objects"
    return Understood(document, columns, source, rows, found.lie, partial(_entries, found))


def _check_not_empty(found: Assignment, has_agents: bool, has_objects: bool, notices: list[str]) -> None:
    is_turned = found.roles.table.body.transposed
    if not has_agents:
        needs = "a row of weights for each" if is_turned else "a column of weights for each"
        raise InputError(f"there are no agents: the table needs {needs}, as in object,probability,Ana,Ben")
    if has_objects:
        return
    if not found.is_ours or found.roles.table.rows:
        raise InputError(f"{NO_OBJECTS}: each needs a {'column' if is_turned else 'row'} with numbers in it")
    notices.append(NO_OBJECTS)  # as we write a problem without any


def _weights(grid: Sheet, found: Assignment, weighted: Table, given: Choices, notices: list[str]) -> Floats:
    def meaning(row: int, column: int) -> str:
        agent, thing = (names.read_name(it.text) for it in (weighted.columns[column], weighted.rows[row]))
        return f"the weight of {quoted(agent)} for {quoted(thing)}"

    if given.ranks:
        weights = figures.ranks(weighted.body, len(weighted.rows), meaning)
        doubts.note(found.roles, weighted.body.values, found.left, notices)
        return weights
    weights = figures.amounts(weighted.body, found.roles.table.body, meaning, notices, figures.COSTS)
    doubts.note(found.roles, weights, found.left, notices)
    # The first cell is the title, or else the corner.
    wording = " ".join([grid.text(0, 0), found.question, *(it.text for it in weighted.columns[:1])])
    ranks.check_table(found.roles, weights, wording, found.is_ours, notices)
    return weights


def _entries(found: Assignment) -> list[Entry]:
    is_turned = found.roles.table.body.transposed
    roles = found.roles.flipped() if is_turned else found.roles
    columns = list(roles.entries("object" if is_turned else "agent"))
    columns += [found.names] if found.names else []
    rows = [it for it in roles.flipped().entries(WEIGHTS) if (it.role, it.basis) != (WEIGHTS, Basis.DEFAULT)]
    return sorted(columns, key=lambda entry: (len(entry.place), entry.place)) + rows


def rows_of(document: Mapping[str, Any], cell_for: Callable[[Any], Any]) -> Iterator[list[Any]]:
    """The header, then a row per object. `cell_for` writes a label."""
    if wider := [field for field in document if field not in _FIELDS]:
        raise InputError(f"a table cannot hold this problem's {listed(wider)}: write it as JSON (.json)")
    risk = [document["probabilities"]] if "probabilities" in document else []
    columns = [*risk, *document["weights"]]
    if any(str in set(map(type, column)) for column in columns):
        raise InputError("a table cannot hold exact fractions: write the problem as JSON (.json)")
    top = [CORNER, *["probability"] * len(risk), *map(cell_for, document["agents"])]
    objects = [cell_for(label) for label in document["objects"]]
    return chain([top], map(list, zip(objects, *columns, strict=True)))
