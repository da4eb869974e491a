"""An allocation as a table: `object,agent`, perhaps with a `count`, or each agent followed by her objects."""

from collections.abc import Callable
from typing import Any

from riskfair.display import counted, listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, layout, names, vocabulary
from riskfair.files.allocation_layout import HEADER, LIST_SEPARATOR, Layout, by_content, headed
from riskfair.files.figures import broken_cell
from riskfair.files.names import Matcher, Role
from riskfair.files.sheet import Sheet
from riskfair.model.allocation import Allocation, supply_of
from riskfair.model.supply import Supply

_NOBODY = frozenset(("", "nobody", "none", "unallocated", "unassigned", "nothing"))


def suitability(grid: Sheet) -> int:
    """How much a sheet looks like an allocation."""
    return 2 if headed(grid, None, None, []) else int(grid.height > 1 and grid.width == 2)


def read(
    grid: Sheet, people: Matcher, things: Matcher, supply: Supply, notices: list[str]
) -> dict[Any, dict[Any, int]]:
    """Each agent's objects, with their counts."""
    layout.check_not_empty(grid)
    grid = layout.unmerged(grid)
    table = headed(grid, supply, people, notices) or by_content(grid, people, things, notices)
    body, agent = table.body, table.agent
    bundles: dict[Any, dict[Any, int]] = {}
    places: dict[tuple[int, int | None], tuple[int, int]] = {}
    skipped = []
    uncounted: dict[str, None] = {}
    lines = body.all_rows()
    heads = _agents_as_headings(table, lines, people, things)
    owner, unheld = None, []
    for row, texts in enumerate(lines):
        if row in heads:
            owner = heads[row]
            continue
        if _is_remark(body, row, texts, people, things, is_listed=bool(heads)):
            skipped.append(row)
            continue
        if not heads:
            if not texts[agent] and agent < table.objects[0] and owner is not None:
                unheld.append(row)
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
        notices.append(f"skipped as a heading, total or remark: {layout.rows_named(body, skipped)}")
    if heads:
        notices.append("each agent's name is read as the heading of the objects below it")
    if unheld:
        notices.append(
            f"given to nobody, for want of an agent: {layout.rows_named(body, unheld)}; if the agent above "
            "is meant, repeat her name, and otherwise write 'nobody'"
        )
    if uncounted:
        notices.append(
            f"read as one copy, or as all the parts, for want of a 'count': {listed(list(uncounted), 5)}"
        )
    if things.labels and not bundles:
        notices.append(layout.Advice("no object is given to anyone"))
    return bundles


def _count(table: Layout, row: int, supply: Supply, thing: int, label: Any) -> int:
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


def _agents_as_headings(
    table: Layout, lines: list[list[str]], people: Matcher, things: Matcher
) -> dict[int, int | None]:
    """By row, the agent or nobody, in a table where each stands alone above her objects."""
    found: dict[int, int | None] = {}
    for row, texts in enumerate(lines):
        filled = [text for text in texts if text]
        if len(filled) == 1 and things.find(filled[0]) is None:
            name = filled[0] if people.find(filled[0]) is not None else filled[0].removesuffix(":")
            if people.find(name) is not None or _is_nobody(name):
                found[row] = people.find(name)
        elif texts[table.agent] and table.agent not in table.objects:
            return {}
    return found if 0 in found or (found and table.agent in table.objects) else {}


def _is_remark(
    body: Sheet, row: int, texts: list[str], people: Matcher, things: Matcher, is_listed: bool
) -> bool:
    """In a list under agents' names, a lone text is more likely a slip than a heading."""
    filled = [text for text in texts if text]
    if not filled or any(known.find(filled[0]) is not None for known in (people, things)):
        return False
    if names.role_of(filled[0]) is Role.TOTAL:
        return True
    if len(filled) > 1 or not texts[0]:  # a second row of headings, or the first again
        words = (vocabulary.AGENTS, vocabulary.OBJECTS, vocabulary.NAMES)
        is_unknown = all(people.find(text) is None and things.find(text) is None for text in filled)
        if is_unknown and all(any(vocabulary.says(text, it) for it in words) for text in filled[:2]):
            return True
    if len(filled) > 1 or (is_listed and row):
        return filled[0].startswith(("#", "*", "```")) and len(filled) == 1
    if body.follows_gap(row) or filled[0].startswith(("#", "*", "```")):
        return True
    parts = map(cells.clean, LIST_SEPARATOR.split(filled[0]))
    is_slip = any(known.resembles(filled[0]) for known in (people, things))
    is_section = row + 1 < body.height and not is_slip and bool(body.pick([row]).textual.any())
    return is_section and not _is_nobody(filled[0]) and all(things.find(part) is None for part in parts)


def _objects_in(body: Sheet, row: int, column: int, text: str, things: Matcher) -> list[int]:
    """One object, none, or a list such as "Oslo, Rome"."""
    if (whole := things.find(text)) is not None:
        return [whole]
    if _is_nobody(text):
        return []
    parts = [part for part in map(cells.clean, LIST_SEPARATOR.split(text)) if part]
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


def rows_of(allocation: Allocation, cell_for: Callable[[Any], Any]) -> list[list[Any]]:
    """The header, then each object's holders and what is left of it. `cell_for` writes a label."""
    supply = supply_of(allocation)
    people, things = ([cell_for(label) for label in side] for side in (allocation.agents, allocation.objects))
    width = 4 if supply.in_parts.any() else 3 if (supply.each > 1).any() else 2
    if not supply.plural:
        held = zip(things, allocation.owners.tolist(), strict=True)
        return [HEADER[:width], *([thing, people[at] if at >= 0 else ""] for thing, at in held)]
    rows: list[list[Any]] = [HEADER[:width]]
    for j, counts in enumerate(allocation.counts.T):
        shares = [(people[i], int(counts[i])) for i in counts.nonzero()[0]]
        left = int(supply.units[j] - counts.sum())
        if not shares or (left and not supply.seated[j]):
            shares.append(("", left))
        parts = int(supply.parts[j]) if supply.in_parts[j] else ""
        rows += [[things[j], who, count, parts][:width] for who, count in shares]
    return rows
