"""An allocation as a table: `object,agent`, perhaps with a `count`, or each agent followed by her objects."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from riskfair.display import counted, listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, layout, names
from riskfair.files.figures import broken_cell
from riskfair.files.names import Matcher, Role
from riskfair.files.sheet import Sheet, in_columns
from riskfair.model.allocation import Allocation
from riskfair.model.supply import Supply

_HEADER = ["object", "agent", "count", "out of"]
_COUNT_WORDS = frozenset(("count", "copies", "quantity", "qty", "parts", "units"))
_NOBODY = frozenset(("", "nobody", "none", "unallocated", "unassigned", "nothing"))
_LIST_SEPARATOR = re.compile(r"[,;\n]")


class _Layout(NamedTuple):
    body: Sheet
    agent: int
    objects: list[int]
    counts: int | None = None
    parts: int | None = None
    in_percent: bool = False  # the heading of the counts says so


def suitability(grid: Sheet) -> int:
    """How much a sheet looks like an allocation."""
    return 2 if _headed(grid, None, []) else int(grid.height > 1 and grid.width == 2)


def read(
    grid: Sheet, people: Matcher, things: Matcher, supply: Supply, notices: list[str]
) -> dict[Any, dict[Any, int]]:
    """Each agent's objects, with their counts."""
    layout.check_not_empty(grid)
    table = _headed(grid, supply, notices) or _by_content(grid, people, things, notices)
    body, agent = table.body, table.agent
    bundles: dict[Any, dict[Any, int]] = {}
    places: dict[tuple[int, int | None], tuple[int, int]] = {}
    skipped = []
    uncounted: dict[str, None] = {}
    for row, texts in enumerate(body.all_rows()):
        if _is_remark(body, row, texts, people, things):
            skipped.append(row)
            continue
        owner = people.find(texts[agent])
        if owner is None and not _is_nobody(texts[agent]):
            raise _unknown(body, row, agent, people)
        held = [(at, j) for at in table.objects for j in _objects_in(body, row, at, texts[at], things)]
        is_counted = table.counts is not None and bool(texts[table.counts])
        if is_counted and len(held) > 1:
            raise InputError(f"{body.row_name(row)} has one count for several objects: give each a row")
        for column, thing in held:
            label = things.labels[thing]
            key = thing, owner if supply.units[thing] > 1 else None
            if (earlier := places.get(key)) is not None:
                raise InputError(
                    f"the object {quoted(label)} is given twice, "
                    f"in {body.cell_name(*earlier)} and {body.cell_name(row, column)}: keep one"
                    + (", with a 'count'" if supply.each[thing] > 1 else "")
                )
            places[key] = row, column
            if owner is None:
                continue
            count = _count(table, row, supply, thing, label) if is_counted else int(supply.parts[thing])
            bundles.setdefault(people.labels[owner], {})[label] = count
            if not is_counted and supply.each[thing] > 1:
                uncounted[quoted(label)] = None
    if skipped:
        notices.append(f"skipped as a total or remark: {layout.rows_named(body, skipped)}")
    if uncounted:
        notices.append(
            f"read as one copy, or as all the parts, for want of a 'count': {listed(list(uncounted), 5)}"
        )
    if things.labels and not bundles:
        notices.append("no object is given to anyone")
    return bundles


def _count(table: _Layout, row: int, supply: Supply, thing: int, label: Any) -> int:
    """A whole number, or a percentage of an object in parts."""
    body, column, parts = table.body, table.counts or 0, int(supply.parts[thing])
    cell = body.pick([row], [column])
    place = f"{cell.cell_name(0, 0)} (the count of {quoted(label)}) is {quoted(cell.text(0, 0))}"
    if not (cell.numeric[0, 0] or cell.codes[0, 0] == cells.DASH):
        raise InputError(f"{place}, but must be a whole number")
    if table.parts is not None and body.filled[row, table.parts] and _plain(body, row, table.parts) != parts:
        raise InputError(
            f"{place} out of {quoted(body.text(row, table.parts))}, but in the problem it has "
            f"{counted(parts, 'part')}: give the same --parts as when it was solved"
        )
    count = _plain(body, row, column)
    if cell.percent[0, 0] or table.in_percent:
        if supply.each[thing] > parts:
            raise InputError(f"{place}, but must be a number of copies")
        count = float(cell.values[0, 0]) * parts / (1 if cell.percent[0, 0] else 100)
    if not (0 <= count <= supply.each[thing] + 0.5 and abs(count - round(count)) < 1e-6):
        hint = "" if supply.units[thing] != 1 else ": it has no copies or parts in the problem"
        raise InputError(f"{place}, but must come to a whole number from 0 to {supply.each[thing]}{hint}")
    return round(count)


def _plain(body: Sheet, row: int, column: int) -> float:
    if body.codes[row, column] not in (cells.POINT_OR_THOUSANDS, cells.COMMA_OR_THOUSANDS):
        return float(body.values[row, column])
    raise InputError(
        f"{body.cell_name(row, column)} is {quoted(body.text(row, column))}, whose mark may be for thousands "
        "or decimals: write it without one"
    )


def _is_nobody(text: str) -> bool:
    return " ".join(names.words(text)) in _NOBODY and (bool(names.words(text)) or text in ("", "-"))


def _is_remark(body: Sheet, row: int, texts: list[str], people: Matcher, things: Matcher) -> bool:
    filled = [text for text in texts if text]
    if not filled or people.find(filled[0]) is not None or things.find(filled[0]) is not None:
        return False
    is_footnote = len(filled) == 1 and (body.follows_gap(row) or filled[0].startswith(("#", "*", "```")))
    return is_footnote or names.role_of(filled[0]) is Role.TOTAL


def _objects_in(body: Sheet, row: int, column: int, text: str, things: Matcher) -> list[int]:
    """One object, none, or a list such as "Oslo, Rome"."""
    if (whole := things.find(text)) is not None:
        return [whole]
    if _is_nobody(text):
        return []
    parts = [part for part in map(cells.clean, _LIST_SEPARATOR.split(text)) if part]
    found = [position for part in parts if (position := things.find(part)) is not None]
    if not found:
        raise _unknown(body, row, column, things)
    for part in parts:
        if things.find(part) is None:
            raise InputError(f"{body.cell_name(row, column)}: {things.unknown(part)}")
    return found


def _unknown(body: Sheet, row: int, column: int, known: Matcher) -> InputError:
    place, text = body.cell_name(row, column), body.text(row, column)
    if body.codes[row, column] == cells.ERROR:
        return broken_cell(place, text)
    return InputError(f"{place}: {known.unknown(text)}")


def _headed(grid: Sheet, supply: Supply | None, notices: list[str]) -> _Layout | None:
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
            count, parts = _count_columns(side, texts, supply)
            used = {agent, *objects, count, parts}
            filled = in_columns(body.filled)
            if others := [at for at in range(side.width) if at not in used and filled[at]]:
                shown = [f"{side.column_name(at)} ({quoted(texts[at])})" for at in others]
                notices.append(f"skipped, as only objects and agents are read: {listed(shown, 5)}")
            return _Layout(
                body, agent, objects, count, parts, count is not None and names.says_percent(texts[count])
            )
    return None


def _count_columns(side: Sheet, texts: list[str], supply: Supply | None) -> tuple[int | None, int | None]:
    """How many units a row gives, and out of how many parts."""
    if texts[:3] == _HEADER[:3]:  # as we write it, and so checked against any problem
        found = [2]
    elif supply is not None and (supply.each > 1).any():
        found = [at for at, text in enumerate(texts) if not _COUNT_WORDS.isdisjoint(names.words(text))]
        if supply.in_parts.any():
            shares = (at for at, text in enumerate(texts) if names.words(text)[:1] == ["share"])
            found += [at for at in shares if names.says_percent(texts[at]) or side.percent[:, at].any()]
        found = [at for at in found if names.same(texts[at], _HEADER[2])] or found
    else:
        found = []
    if len(found) > 1:
        both = " and ".join(f"{side.column_name(at)} ({quoted(texts[at])})" for at in found[:2])
        raise InputError(f"both {both} could hold the counts: head one 'count'")
    if not found:
        return None, None
    return found[0], next((at for at, text in enumerate(texts) if names.same(text, _HEADER[3])), None)


def _column_of(texts: list[str], best: str, vocabulary: frozenset[str]) -> int | None:
    found = [at for at, text in enumerate(texts) if names.begins_with(text, vocabulary)]
    return max(
        found,
        key=lambda at: (texts[at].casefold() == best, names.role_of(texts[at]) is not Role.IDENTIFIER),
        default=None,
    )


def _by_content(grid: Sheet, people: Matcher, things: Matcher, notices: list[str]) -> _Layout:
    """Without known headings: the arrangement in which the most agents stand beside objects."""

    def pairs(side: Sheet, agent: int) -> list[bool]:
        beside = zip(side.column(agent), side.column(1 - agent), strict=True)
        return [
            people.find(person) is not None
            and any(
                things.find(cells.clean(part)) is not None for part in (thing, *_LIST_SEPARATOR.split(thing))
            )
            for person, thing in beside
        ]

    options = [(side, agent) for side in (grid, grid.flipped()) if side.width > 1 for agent in (1, 0)]
    counts = [sum(pairs(*option)) for option in options]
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
    return _Layout(side.pick(slice(start, None)), agent, [0] if agent else list(range(1, side.width)))


def rows_of(allocation: Allocation, cell_for: Callable[[Any], Any]) -> list[list[Any]]:
    """The header, then each object's holders and what is left of it. `cell_for` writes a label."""
    supply = allocation._supply
    people, things = ([cell_for(label) for label in side] for side in (allocation.agents, allocation.objects))
    width = 4 if supply.in_parts.any() else 3 if (supply.each > 1).any() else 2
    if not supply.plural:
        held = zip(things, allocation.owners.tolist(), strict=True)
        return [_HEADER[:width], *([thing, people[at] if at >= 0 else ""] for thing, at in held)]
    rows: list[list[Any]] = [_HEADER[:width]]
    for j, counts in enumerate(allocation.counts.T):
        shares = [(people[i], int(counts[i])) for i in counts.nonzero()[0]]
        left = int(supply.units[j] - counts.sum())
        if not shares or (left and not supply.seated[j]):
            shares.append(("", left))
        parts = int(supply.parts[j]) if supply.in_parts[j] else ""
        rows += [[things[j], who, count, parts][:width] for who, count in shares]
    return rows
