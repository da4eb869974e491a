"""Which columns of an allocation's table hold the objects, the agents and the counts."""

import re
from typing import NamedTuple

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, layout, names
from riskfair.files.names import Matcher, Role
from riskfair.files.sheet import Sheet, in_columns
from riskfair.model.supply import Supply

HEADER = ["object", "agent", "count", "out of"]
_COUNT_WORDS = frozenset(("count", "copies", "quantity", "qty", "parts", "units"))
LIST_SEPARATOR = re.compile(r"[,;\n]")
_MOST_COLUMNS = 50  # that are searched for the names


class Layout(NamedTuple):
    body: Sheet
    agent: int
    objects: list[int]
    counts: int | None = None
    parts: int | None = None
    in_percent: bool = False  # the heading of the counts says so


def headed(grid: Sheet, supply: Supply | None, people: Matcher | None, notices: list[str]) -> Layout | None:
    """By a row, or else a column, that says which are the objects and which the agents."""
    for side in (grid, grid.flipped()):
        for row in range(min(side.height, layout.TITLE_ROWS if side is grid else 3)):
            texts = side.row(row)
            thing, agent = (
                _column_of(texts, "object", names.OBJECT_WORDS),
                _column_of(texts, "agent", names.AGENT_WORDS),
            )
            if thing is None or agent is None or thing == agent:
                continue
            if row:
                notices.append(f"skipped above the table: {layout.rows_named(side, list(range(row)))}")
            body = side.pick(slice(row + 1, None))
            # "Ana,Oslo,Rome" runs on under no heading.
            objects = [thing]
            while thing > agent and objects[-1] + 1 < side.width and not texts[objects[-1] + 1]:
                objects.append(objects[-1] + 1)
            if people is not None and _has_problem_beside(texts, people):
                ours = [at if texts[: at + 1] == HEADER[: at + 1] else None for at in (2, 3)]
                return Layout(body, 1, [0], ours[0], ours[1])
            count, parts = _count_columns(side, texts, supply)
            used = {agent, *objects, count, parts}
            filled = in_columns(body.filled)
            if others := [at for at in range(side.width) if at not in used and filled[at]]:
                shown = [f"{side.column_name(at)} ({quoted(texts[at])})" for at in others]
                notices.append(f"skipped, as only objects and agents are read: {listed(shown, 5)}")
            return Layout(
                body, agent, objects, count, parts, count is not None and names.says_percent(texts[count])
            )
    return None


def _has_problem_beside(texts: list[str], people: Matcher) -> bool:
    """As on the second sheet that we write, where our columns come first and the problem's table follows."""
    found = {people.find(text.removesuffix(" (as given)")) for text in texts[2:]} - {None}
    return texts[:2] == HEADER[:2] and len(found) == len(people.labels)


def _count_columns(side: Sheet, texts: list[str], supply: Supply | None) -> tuple[int | None, int | None]:
    """How many units a row gives, and out of how many parts."""
    if texts[:3] == HEADER[:3]:  # as we write it, and so checked against any problem
        found = [2]
    elif supply is not None and (supply.each > 1).any():
        found = [at for at, text in enumerate(texts) if not _COUNT_WORDS.isdisjoint(names.words(text))]
        if supply.in_parts.any():
            shares = (at for at, text in enumerate(texts) if names.words(text)[:1] == ["share"])
            found += [at for at in shares if names.says_percent(texts[at]) or side.percent[:, at].any()]
        found = [at for at in found if names.same(texts[at], HEADER[2])] or found
    else:
        found = []
    if len(found) > 1:
        both = " and ".join(f"{side.column_name(at)} ({quoted(texts[at])})" for at in found[:2])
        raise InputError(f"both {both} could hold the counts: head one 'count'")
    if not found:
        return None, None
    return found[0], next((at for at, text in enumerate(texts) if names.same(text, HEADER[3])), None)


def _column_of(texts: list[str], best: str, vocabulary: frozenset[str]) -> int | None:
    found = [at for at, text in enumerate(texts) if names.begins_with(text, vocabulary)]
    return max(
        found,
        key=lambda at: (texts[at].casefold() == best, names.role_of(texts[at]) is not Role.IDENTIFIER),
        default=None,
    )


def by_content(grid: Sheet, people: Matcher, things: Matcher, notices: list[str]) -> Layout:
    """Without known headings: the arrangement in which the most agents stand beside objects."""

    def pairs(side: Sheet, agent: int) -> list[bool]:
        beside = zip(side.column(agent), side.column(1 - agent), strict=True)
        return [
            people.find(person) is not None
            and any(
                things.find(cells.clean(part)) is not None for part in (thing, *LIST_SEPARATOR.split(thing))
            )
            for person, thing in beside
        ]

    if grid.width == 1 and any(people.find(text.removesuffix(":")) is not None for text in grid.column(0)):
        return Layout(grid, 0, [0])  # each agent heads the list of her objects
    options = [(side, agent) for side in (grid, grid.flipped()) if side.width > 1 for agent in (1, 0)]
    counts = [sum(pairs(*option)) for option in options]
    if not any(counts) and (found := _among_others(grid, people, things, notices)):
        return found
    if not any(counts) or (counts.count(max(counts)) > 1 and grid.filled.sum() > 2):
        raise InputError(
            "it is not clear which cells are objects and which are agents: the table needs two columns "
            "headed object and agent, with the names used in the problem"
        )
    side, agent = options[counts.index(max(counts))]
    start = 0
    while all(people.find(text) is None and things.find(text) is None for text in side.row(start)[:2]):
        start += 1
    if start:
        notices.append(f"skipped above the table: {layout.rows_named(side, list(range(start)))}")
    if agent == 1 and side.width > 2:
        notices.append(f"skipped, as only objects and agents are read: {side.column_name(2)} and beyond")
    return Layout(side.pick(slice(start, None)), agent, [0] if agent else list(range(1, side.width)))


def _among_others(grid: Sheet, people: Matcher, things: Matcher, notices: list[str]) -> Layout | None:
    """The one column that has agents and the one that has objects, as in the export of a form."""
    columns = grid.pick(slice(layout.TITLE_ROWS), slice(_MOST_COLUMNS)).flipped().all_rows()

    def has(known: Matcher, text: str) -> bool:
        parts = (text, *map(cells.clean, LIST_SEPARATOR.split(text)))
        return not text.isdecimal() and any(known.find(part) is not None for part in parts)

    agents, objects = (
        [at for at, texts in enumerate(columns) if any(has(known, text) for text in texts[1:])]
        for known in (people, things)
    )
    if len(agents) != 1 or len(objects) != 1 or agents == objects:
        return None
    pairs = zip(columns[agents[0]], columns[objects[0]], strict=True)
    start = next(row for row, (agent, thing) in enumerate(pairs) if has(people, agent) or has(things, thing))
    if start > 1:
        notices.append(f"skipped above the table: {layout.rows_named(grid, list(range(start - 1)))}")
    notices.append(
        f"{grid.column_name(agents[0])} is read as the agents and {grid.column_name(objects[0])} as their "
        "objects: head them 'agent' and 'object' to confirm it"
    )
    return Layout(grid.pick(slice(start, None)), agents[0], objects)
