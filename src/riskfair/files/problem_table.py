"""A problem as a table: a row per object and a column per agent, or the other way round."""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import figures, layout, names, orientation, roles
from riskfair.files.figures import Floats
from riskfair.files.names import Role
from riskfair.files.roles import Columns, References, Roles
from riskfair.files.sheet import Sheet, in_columns
from riskfair.files.source import SourceTable
from riskfair.files.table import (
    Heading,
    Table,
    counting_columns,
    headings,
    labels,
    without_identifiers,
    without_text,
    without_totals,
)

_FIELDS = ("version", "agents", "objects", "weights", "probabilities")
_CORNER = "object"
_THINGS = frozenset(("seats", "parts", "chore", "chores"))
NO_RISK = "the table has no probabilities, so it is solved without risk"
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


def read(
    grid: Sheet, rows: str | None, references: References, notices: list[str]
) -> tuple[dict[str, Any], Columns, SourceTable]:
    """The weights and probabilities, and the columns that say more about the objects."""
    table, complete, assigned = _upright(layout.table_of(grid, notices), rows, references, notices)
    whole = table.body
    risk = orientation.probability_column(table, notices)
    weighted = table.without([] if risk is None else [risk])
    for side in (weighted, weighted.flipped()):
        _refuse_terms(side)

    # Totals come out first, since their cells may be empty, or formulas without a value.
    rough = _rough_values(weighted, whole)
    weighted, dropped = without_totals(weighted, rough, notices)
    by_object, dropped = without_totals(weighted.flipped(), np.delete(rough, dropped, axis=1).T, notices)
    weighted, table = by_object.flipped(), table.flipped().without(dropped).flipped()
    columns = roles.columns_of(complete.flipped().without(dropped).flipped(), assigned, complete.body)

    agents, objects = labels(weighted, "agent"), labels(by_object, "object")
    if not agents:
        raise InputError(
            "there are no agents: the table needs a column of weights for each, as in "
            "object,probability,Ana,Ben"
        )
    document: dict[str, Any] = {"agents": agents, "objects": objects}
    if risk is not None:
        heading = table.columns[risk]
        document["probabilities"] = figures.probabilities(
            table.body.pick(columns=[risk]),
            heading.text,
            lambda row, _: f"the probability of {quoted(objects[row])}",
            "" if heading.role is Role.PROBABILITY else f"; {table.bracket_advice(risk)}",
        )
    weights = figures.amounts(
        weighted.body,
        whole,
        lambda row, column: f"the weight of {quoted(agents[column])} for {quoted(objects[row])}",
        notices,
        ": for a chore or a debt, write its cost and name it in --chores",
    )
    _note_suspects(weighted, weights, risk is not None, notices)
    if not objects:
        notices.append("the table has no objects")
    elif risk is None:
        notices.append(f"{NO_RISK}; each {'column' if weighted.body.transposed else 'row'} is an object")
    kept = complete.flipped().without(dropped).flipped()
    source = SourceTable([heading.text for heading in kept.columns], objects, kept.body)
    return document | {"weights": weights.T}, columns, source


def _upright(
    grid: Sheet, rows: str | None, references: References, notices: list[str]
) -> tuple[Table, Table, Roles]:
    """The table with a row per object: its weights and probabilities, all of it, and the columns' roles."""
    if grid.width == 1:
        raise InputError(
            f"it has only one column ({quoted(grid.text(0, 0))}): a table needs names and weights, with "
            "commas, semicolons or tabs between the cells"
        )
    named_by = _name_column(grid, references)
    others = [column for column in range(grid.width) if column != named_by]
    body = grid.pick(slice(1, None), others)
    if named_by is None:
        row_names = [Heading(str(row), None, str) for row in range(body.height)]
    else:
        row_names = headings(grid.pick(slice(1, None), [named_by]).flipped())
    table = Table(body, row_names, headings(grid.pick([0], others)))
    # As `rows_of` writes it. There every column is an agent, whatever her name.
    is_ours = named_by == 0 and grid.text(0, 0) == _CORNER and bool(body.numeric.all())
    assigned = roles.assign(table, references, by_heading=not is_ours)
    if named_by is None:
        _check_unnamed(table, grid, rows)
        notices.append("no column holds names, so the rows are numbered from 0")
    elif 0 < named_by < grid.width - 1:
        _check_left_of_names(
            table.without(assigned.taken), named_by - sum(at < named_by for at in assigned.taken), notices
        )
    corner = "" if named_by is None else grid.text(0, named_by)
    _refuse_pairs(table, corner)
    if rows != "agents":
        skipped: list[str] = []
        turned: list[str] = []
        weighted = _numbers_only(table.without(assigned.taken), skipped)
        if rows == "objects" or not orientation.rows_are_agents(weighted, corner, turned):
            notices += skipped + turned
            if names.keyword_of(corner) == "chores":
                notices.append(ALL_GOODS)
            return weighted, table, assigned
        notices += turned
    table = _numbers_only(table, notices).flipped()
    assigned = roles.assign(table, references)
    return _numbers_only(table.without(assigned.taken), notices), table, assigned


def _numbers_only(table: Table, notices: list[str]) -> Table:
    return without_identifiers(without_text(table, notices), notices)


def _name_column(grid: Sheet, references: References) -> int | None:
    """A column of categories that an option names gives way to any other."""
    best = orientation.name_column(grid)
    texts = [text for readings in references for reading in readings for text in reading]
    if best is None or not any(names.same(grid.text(0, best), text) for text in texts):
        return best
    others = [at for at, heading in enumerate(grid.row(0)) if not any(names.same(heading, t) for t in texts)]
    second = orientation.name_column(grid.pick(columns=others)) if others else None
    return best if second is None else others[second]


def _check_unnamed(table: Table, grid: Sheet, rows: str | None) -> None:
    """Numbers in the first column may be names or weights, and only the user knows which."""
    if rows is None and table.columns[0].role not in (Role.PROBABILITY, Role.LETTER_P):
        raise InputError(
            f"no column holds names. If {table.named([0])} does, write 'object' or 'agent' in "
            f"{grid.cell_name(0, 0)}; if it holds weights, add a column of names, or say what a row is "
            "with --rows agents or --rows objects"
        )


def _refuse_pairs(table: Table, corner: str) -> None:
    """A list of agent, object and weight would pass for a table with one column of weights."""
    other = {"object": "agent", "agent": "object"}.get(corner.casefold())
    for column, heading in enumerate(table.columns):
        if heading.text.casefold() == other and table.body.pick(columns=[column]).textual.any():
            raise InputError(
                f"{table.named([column])} pairs agents with objects, as an allocation or a list of bids "
                "does: a problem needs a row per object and a column of weights per agent"
            )


def _check_left_of_names(table: Table, named_by: int, notices: list[str]) -> None:
    """Numbers to the left of the names are more often ids than weights."""
    left = table.body.pick(columns=slice(named_by))
    counting, numeric = counting_columns(left), in_columns(left.numeric)
    unexplained = [
        at for at, heading in enumerate(table.columns[:named_by]) if heading.text and not heading.role
    ]
    for column in unexplained:
        if counting[column] and left.height > 1:
            raise InputError(
                f"{table.named([column])} seems to number the rows: head it 'id' to have it skipped, or "
                "move it to the right of the names if it holds weights"
            )
    if suspects := [column for column in unexplained if numeric[column]]:
        notices.append(f"read as weights, although to the left of the names: {table.named(suspects)}")


def _refuse_terms(table: Table) -> None:
    for column in table.with_role(Role.TERMS):
        raise InputError(
            f"{table.named([column])} does not belong in the table: delete it, and use --entitlements, "
            f"--endowments, --min-objects or --max-objects, or a JSON file; {table.bracket_advice(column)}"
        )


def _rough_values(table: Table, whole: Sheet) -> Floats:
    """The weights with thousands resolved, for checking totals; text counts as 0."""
    if not any(side.with_role(Role.TOTAL, Role.SUMMARY) for side in (table, table.flipped())):
        return table.body.values
    return figures.with_thousands(
        table.body,
        whole,
        lambda row, column: f"{quoted(table.rows[row].text)}, {quoted(table.columns[column].text)}",
        [],
    )


def _note_suspects(table: Table, weights: Floats, has_risk: bool, notices: list[str]) -> None:
    """Tell of what is read as an agent or an object, but looks like something else."""

    def note(side: Table, columns: Any, kind: str, looks: str) -> None:
        if found := np.flatnonzero(columns).tolist():
            notices.append(f"read as an {kind}, although {looks}: {side.named(found)}")

    for side, values, kind in ((table, weights, "agent"), (table.flipped(), weights.T, "object")):
        height, width = values.shape
        if not values.size:
            return
        with np.errstate(over="ignore", invalid="ignore"):
            is_sum = np.isclose(values, values.sum(axis=1, keepdims=True) / 2, rtol=1e-6, atol=0).all(axis=0)
        if (values.any(axis=1).sum() > 1 or width > 4) and values.any(axis=0).sum() > 2:
            note(side, is_sum, kind, "it is the sum of the others, like a total")
        if height > 3 and (kind == "agent" or side.body.transposed is False):
            note(side, counting_columns(side.body), kind, "it counts up like an id (head it 'id' to skip it)")
        small = (values.max(axis=0) <= 1) & (values != np.round(values)).any(axis=0)
        small |= [names.says_percent(heading.text) for heading in side.columns]
        if not has_risk and small.sum() == 1 < width and (kind == "agent" or height > 1):
            note(side, small, kind, "it looks like probabilities (if so, head it 'probability')")
    # Seats, parts and chores are also things to divide, which a capacity is not.
    amounts = [
        names.keyword_of(heading.text) is not None and _THINGS.isdisjoint(names.words(heading.text))
        for heading in table.rows
    ]
    note(table.flipped(), amounts, "object", "its name suggests a count (see --rows and --max-objects)")
    described = [
        at
        for at, heading in enumerate(table.columns)
        if names.begins_with(heading.text, names.ATTRIBUTE_WORDS)
        or not names.SUPPLY_WORDS.keys().isdisjoint(names.words(heading.text))
        if names.read_name(heading.text) == heading.text  # and so not in brackets
    ]
    if described:
        notices.append(
            f"read as an agent, although its name suggests other data: {table.named(described)}; to use it "
            "otherwise, name it in --copies, --parts, --seats, --chores, --limit or --total-limit"
        )


def rows_of(document: Mapping[str, Any], cell_for: Callable[[Any], Any]) -> Iterator[list[Any]]:
    """The header, then a row per object. `cell_for` writes a label."""
    if wider := [field for field in document if field not in _FIELDS]:
        raise InputError(f"a table cannot hold this problem's {listed(wider)}: write it as JSON (.json)")
    risk = [document["probabilities"]] if "probabilities" in document else []
    columns = [*risk, *document["weights"]]
    if any(str in set(map(type, column)) for column in columns):
        raise InputError("a table cannot hold exact fractions: write the problem as JSON (.json)")
    header = [_CORNER, *["probability"] * len(risk), *map(cell_for, document["agents"])]
    objects = [cell_for(label) for label in document["objects"]]
    return chain([header], map(list, zip(objects, *columns, strict=True)))
