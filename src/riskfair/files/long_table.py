"""A problem with a row per pair of agent and object, as a list of bids has."""

from itertools import combinations
from typing import Any

import numpy as np

from riskfair.display import counted, quoted
from riskfair.errors import InputError
from riskfair.files import (
    chances,
    choices,
    descriptions,
    doubts,
    evidence,
    figures,
    limits,
    names,
    vocabulary,
)
from riskfair.files.choices import Choices
from riskfair.files.descriptions import References
from riskfair.files.layout import Advice
from riskfair.files.names import Role
from riskfair.files.roles import FAILURE, IGNORED, PROBABILITY, WEIGHTS, Basis, Roles
from riskfair.files.sheet import in_columns
from riskfair.files.source import SourceTable, Understood, values_of
from riskfair.files.table import Heading, Table, headings, labels

Triple = tuple[int, int, int]  # the columns of the agent, the object and the weight
_MOST_KEYS = 6  # columns that are tried, in pairs, as agent and object


def find(table: Table, given: Choices, references: References, notices: list[str]) -> Triple | None:
    """From --long, or where the cells pair names up and the headings say which are the agents."""
    if given.long:
        with choices.naming("long"):
            texts = list(choices.entries(given.long, lambda text: choices.by_heading(table, text)))
            found = [choices.one_column(table, text) for text in texts]
            if len(set(found)) != 3 or len(found) != 3:
                raise InputError("expected three columns, as in --long student,course,bid")
        return found[0], found[1], found[2]
    if given.rows or given.names or given.weights or not table.body.height:
        return None
    roles = _by_options(table, given)[0]
    descriptions.assign(roles, references, by_heading=False)
    free, body = roles.undecided(), table.body
    has_numbers, stamps = in_columns(body.numeric), evidence.timestamps(table)
    agents, objects = (
        [at for at in free if vocabulary.says(table.columns[at].text, words)]
        for words in (vocabulary.AGENTS, vocabulary.OBJECTS)
    )
    keys = [at for at in free if at not in stamps and (not has_numbers[at] or at in agents or at in objects)]
    for pair in combinations(keys[:_MOST_KEYS], 2):
        numbers = [at for at in free if has_numbers[at] and at not in keys and not _describes(table, at)]
        agent, thing = pair[::-1] if pair[1] in agents or pair[0] in objects else pair
        is_said = agent in agents and thing in objects
        is_said &= any(vocabulary.WEIGHTS.is_in(table.columns[at].text) for at in numbers)
        if len(numbers) != 1 or not _is_paired(table, pair, keys, is_said):
            continue
        option = "--long " + quoted(",".join(table.columns[at].text for at in (agent, thing, numbers[0])))
        if (agent in agents) == (thing in agents) and (agent in objects) == (thing in objects):
            raise InputError(
                f"{table.named(list(pair))} seem to pair agents with objects: name the columns of the agent, "
                f"the object and the weight, in that order, as in {option}"
            )
        notices.append(f"each row is read as an agent, an object and a weight: confirm it with {option}")
        return agent, thing, numbers[0]
    return None


def _describes(table: Table, column: int) -> bool:
    text = table.columns[column].text
    is_risk = table.columns[column].role in chances.PROBABILITY_ROLES
    return is_risk or bool(names.keyword_of(text)) or vocabulary.is_plain_identifier(text)


def _is_paired(table: Table, pair: tuple[int, int], keys: list[int], is_said: bool) -> bool:
    """Whether it takes both columns to tell the rows apart, or their headings say that it might."""
    one, other = (table.body.column(at) for at in pair)
    if is_said and not table.body.numeric[:, pair].any():
        return all(one) or all(other)
    if len(set(zip(one, other, strict=True))) < len(one) or not (all(one) or all(other)):
        return False
    return not any(
        len(set(table.body.column(at))) == len(one) for at in keys if not table.columns[at].role or at in pair
    )


def _by_options(table: Table, given: Choices) -> tuple[Roles, list[str]]:
    """The roles that the options give to columns, and the entries of --ignore that name none."""
    roles, rest = Roles(Table(table.body, [Heading("", None, str)] * table.body.height, table.columns)), []
    for role, text in ((PROBABILITY, given.probability), (FAILURE, given.failure)):
        roles.give(choices.columns_named(table, text)[:1] if text else [], role, Basis.OPTION)
    for text in choices.entries(given.ignore, lambda it: choices.by_heading(table, it)):
        roles.give(found := choices.columns_named(table, text), IGNORED, Basis.OPTION)
        rest += [] if found else [text]
    return roles, rest


def read(
    table: Table, triple: Triple, given: Choices, used: list[str], references: References, notices: list[str]
) -> Understood:
    roles, rest = _by_options(table, given)
    for role, text in ((PROBABILITY, given.probability), (FAILURE, given.failure)):
        with choices.naming(role):
            if text and choices.one_column(table, text) in triple:
                raise InputError(f"{quoted(text)} is named by --long too")
    basis = Basis.OPTION if given.long else Basis.HEADING
    for at, role in zip(triple, ("agents", "objects", WEIGHTS), strict=True):
        roles.give([at], role, basis)
    people, things = (_filled_down(table, at, notices) for at in triple[:2])
    kept = _kept_rows(table, triple, people, things, [text for text in rest if text not in used], notices)
    people, things = [people[at] for at in kept], [things[at] for at in kept]
    roles = Roles(Table(table.body.pick(kept), things, table.columns), roles.columns)
    table = roles.table
    agents, agent_at = _distinct(table, triple[0], people, "agent", notices)
    objects, object_at = _distinct(table, triple[1], things, "object", notices)
    limits.check(len(agents) * len(objects), limits.CELLS, "pairs of agent and object")
    _check_pairs(table, people, things, agent_at * len(objects) + object_at)

    described = descriptions.assign(roles, references)
    chances.assign(roles, False, notices)
    others = roles.undecided()
    if given.long:
        roles.give(others, IGNORED, Basis.DEFAULT)
        doubts.note_unlisted(roles, notices)
    else:
        roles.skip(others, IGNORED, Basis.DEFAULT, "as no agent, object or weight", notices)

    def meaning(row: int, _: int) -> str:
        return f"the weight of {quoted(people[row].text)} for {quoted(things[row].text)}"

    column = table.body.pick(columns=[triple[2]])
    weights = np.zeros((len(agents), len(objects)))
    if given.ranks:
        weights[agent_at, object_at] = figures.ranks(column, len(objects), meaning)[:, 0]
    else:
        weights[agent_at, object_at] = figures.amounts(column, table.body, meaning, notices, figures.COSTS)[
            :, 0
        ]
        doubts.check_rankings(weights.T, table.columns[triple[2]].text, notices)
    if missing := weights.size - len(kept):
        notices.append(Advice(f"{counted(missing, 'pair')} without a row: the weight is 0"))
    document: dict[str, Any] = {"agents": agents, "objects": objects, "weights": weights}

    def part(at: int) -> Table:
        return _by_object(table, at, object_at, must_agree=True)

    for at in roles.with_role(PROBABILITY, FAILURE):
        document["probabilities"] = chances.read(part(at), roles.columns[at], notices)
    source = _source(table, triple, agents, objects, agent_at, object_at)
    columns = described.columns(table, part, table.body)
    return Understood(document, columns, source, "pairs", basis, lambda: list(roles.entries(WEIGHTS)))


def _filled_down(table: Table, column: int, notices: list[str]) -> list[Heading]:
    """A name that is typed once stands for the rows below it, as in a pivot table."""
    found, has_number = (
        headings(table.body.pick(columns=[column]).flipped()),
        in_columns(table.body.numeric.T),
    )
    empty = [at for at in range(1, len(found)) if not found[at].text and has_number[at]]
    for at in empty:
        found[at] = found[at - 1]
    if empty:
        notices.append(f"empty cells of {table.named([column])} are read as the name above them")
    return found


def _kept_rows(
    table: Table,
    triple: Triple,
    people: list[Heading],
    things: list[Heading],
    ignored: list[str],
    notices: list[str],
) -> list[int]:
    """Without totals, and without the agents and objects that --ignore names."""
    dropped: set[int] = set()
    for text in ignored:
        found = [at for side in (people, things) for at, it in enumerate(side) if names.same(it.text, text)]
        if not found:
            with choices.naming("ignore"):
                titles, known = ([it.text for it in side] for side in (table.columns, people + things))
                raise InputError(choices.missing(text, titles, "column, agent or object", known))
        dropped.update(found)
    is_pair = ~in_columns(~table.body.filled[:, triple[:2]].T)
    totals = [
        at
        for at in np.flatnonzero(~is_pair).tolist()
        if Role.TOTAL in map(names.role_of, table.body.pick([at], list(triple[:2])).row(0))
        and at not in dropped
    ]
    if totals:
        notices.append(
            f"skipped as a total: {table.body.row_name(totals[0])}" + " and others" * (len(totals) > 1)
        )
    return sorted(set(range(table.body.height)) - dropped - set(totals))


def _distinct(
    table: Table, column: int, given: list[Heading], kind: str, notices: list[str]
) -> tuple[list[str | int], Any]:
    """The labels in order of appearance, and each row's position among them."""
    firsts: dict[str, Heading] = {}
    for heading in given:
        if not heading.text:
            raise InputError(f"{heading.cell()} is empty: name the {kind}")
        firsts.setdefault(heading.text, heading)
    spellings: dict[str, str] = {}
    for text in firsts:
        if (earlier := spellings.setdefault(names.loose(text).rstrip("."), text)) != text:
            notices.append(
                f"{quoted(earlier)} and {quoted(text)} in {table.named([column])} are read as two {kind}s"
            )
            break
    found = labels(Table(table.body, [], list(firsts.values())), kind)
    positions = {text: at for at, text in enumerate(firsts)}
    return found, np.array([positions[heading.text] for heading in given], dtype=np.intp)


def _check_pairs(table: Table, people: list[Heading], things: list[Heading], pairs: Any) -> None:
    seen: dict[int, int] = {}
    for row, pair in enumerate(pairs.tolist()):
        if (earlier := seen.setdefault(pair, row)) != row:
            raise InputError(
                f"{quoted(people[row].text)} has two weights for {quoted(things[row].text)}, in "
                f"{table.body.row_name(earlier)} and {table.body.row_name(row)}: keep one"
            )


def _by_object(table: Table, column: int, object_at: Any, must_agree: bool) -> Table:
    """One cell for each object: the first that is filled. It has no columns if the others differ."""
    own = table.only([column])
    filled, values, texts = own.body.filled[:, 0], own.body.values[:, 0], own.body.column(0)
    order = np.lexsort((~filled, object_at))
    chosen = order[np.unique(object_at[order], return_index=True)[1]]
    numeric = own.body.numeric[:, 0]
    for row, first in enumerate(chosen[object_at].tolist()):
        is_same = (
            values[row] == values[first]
            if numeric[row] and numeric[first]
            else names.same(texts[row], texts[first])
        )
        if filled[row] and not is_same:
            if not must_agree:
                return own.only([])
            raise InputError(
                f"{own.body.cell_name(first, 0)} and {own.body.cell_name(row, 0)} differ, but both are the "
                f"{quoted(own.columns[0].text)} of {quoted(table.rows[row].text)}: make them the same"
            )
    return own.flipped().only(chosen.tolist()).flipped()


def _source(
    table: Table, triple: Triple, agents: list[Any], objects: list[Any], agent_at: Any, object_at: Any
) -> SourceTable:
    """The columns that are the same throughout each object's rows, and then a column per agent."""
    others = (_by_object(table, at, object_at, False) for at in range(len(table.columns)) if at not in triple)
    shared = [part for part in others if part.columns]

    def rows() -> list[list[Any]]:
        found: list[list[Any]] = [[None] * len(agents) for _ in objects]
        for i, j, [value] in zip(agent_at, object_at, values_of(table.only([triple[2]]).body), strict=True):
            found[j][i] = value
        before = [values_of(part.body) for part in shared]
        return [[*(column[j][0] for column in before), *row] for j, row in enumerate(found)]

    return SourceTable([*(part.columns[0].text for part in shared), *map(str, agents)], objects, rows)
