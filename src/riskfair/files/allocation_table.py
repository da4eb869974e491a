"""An allocation as a table: `object,agent`, or each agent followed by her objects."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, layout, names
from riskfair.files.figures import broken_cell
from riskfair.files.names import Matcher, Role
from riskfair.files.sheet import Sheet, in_columns

_NOBODY = frozenset(("", "nobody", "none", "unallocated", "unassigned", "nothing"))
_LIST_SEPARATOR = re.compile(r"[,;\n]")


class _Layout(NamedTuple):
    body: Sheet
    agent: int
    objects: list[int]


def suitability(grid: Sheet) -> int:
    """How much a sheet looks like an allocation."""
    return 2 if _headed(grid, []) else int(grid.height > 1 and grid.width == 2)


def read(grid: Sheet, people: Matcher, things: Matcher, notices: list[str]) -> dict[Any, list[Any]]:
    """Each agent's objects."""
    layout.check_not_empty(grid)
    body, agent, columns = _headed(grid, notices) or _by_content(grid, people, things, notices)
    bundles: dict[Any, list[Any]] = {}
    places: dict[int, tuple[int, int]] = {}
    skipped = []
    for row, texts in enumerate(body.all_rows()):
        if _is_remark(body, row, texts, people, things):
            skipped.append(row)
            continue
        owner = people.find(texts[agent])
        if owner is None and not _is_nobody(texts[agent]):
            raise _unknown(body, row, agent, people)
        for column in columns:
            for thing in _objects_in(body, row, column, texts[column], things):
                if (earlier := places.get(thing)) is not None:
                    raise InputError(
                        f"the object {quoted(things.labels[thing])} is given twice, "
                        f"in {body.cell_name(*earlier)} and {body.cell_name(row, column)}: keep one"
                    )
                places[thing] = row, column
                if owner is not None:
                    bundles.setdefault(people.labels[owner], []).append(things.labels[thing])
    if skipped:
        notices.append(f"skipped as a total or remark: {layout.rows_named(body, skipped)}")
    if things.labels and not bundles:
        notices.append("no object is given to anyone")
    return bundles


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


def _headed(grid: Sheet, notices: list[str]) -> _Layout | None:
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
            used = {agent, *objects}
            filled = in_columns(body.filled)
            if others := [at for at in range(side.width) if at not in used and filled[at]]:
                shown = [f"{side.column_name(at)} ({quoted(texts[at])})" for at in others]
                notices.append(f"skipped, as only objects and agents are read: {listed(shown, 5)}")
            return _Layout(body, agent, objects)
    return None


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


def rows_of(
    agents: Sequence[Any], objects: Sequence[Any], owners: Sequence[int], cell_for: Callable[[Any], Any]
) -> list[list[Any]]:
    """The header, then a row per object. `cell_for` writes a label."""
    people = [cell_for(label) for label in agents]
    held = zip(objects, owners, strict=True)
    return [["object", "agent"], *([cell_for(label), people[at] if at >= 0 else ""] for label, at in held)]
