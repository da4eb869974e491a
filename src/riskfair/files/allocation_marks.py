"""An allocation as a cross table: objects along one side, agents along the other, and ticks or counts."""

from typing import Any

import numpy as np

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import cells, layout, vocabulary
from riskfair.files.allocation_layout import headed
from riskfair.files.names import Matcher
from riskfair.files.sheet import Sheet
from riskfair.model.supply import Supply

_TICKS = frozenset("xX\u2713\u2714\u2705")


def read(
    grid: Sheet, people: Matcher, things: Matcher, supply: Supply, notices: list[str]
) -> dict[Any, dict[Any, int]] | None:
    """Each agent's objects with their counts, or None if the table has another shape."""
    if min(grid.height, grid.width) < 2 or headed(grid, None, None, []):
        return None
    for side in (grid, grid.flipped()):
        if corner := _corner(side, people, things):
            row, column = corner
            if row:
                notices.append(f"skipped above the table: {layout.rows_named(side, list(range(row)))}")
            body = side.pick(slice(row + 1, None), np.arange(side.width) != column)
            heads = side.pick([row], np.arange(side.width) != column)
            agents = _positions(heads, body, people, notices)
            heads = side.pick(slice(row + 1, None), [column]).flipped()
            objects = _positions(heads, body.flipped(), things, notices)
            body = body.pick(list(objects), list(agents))
            bundles = _bundles(body, list(agents.values()), list(objects.values()), people, things, supply)
            if not bundles:
                notices.append(layout.Advice("no object is given to anyone"))
            return bundles
    return None


def _corner(side: Sheet, people: Matcher, things: Matcher) -> tuple[int, int] | None:
    """The row that names several agents, and the column that names objects below it."""
    top = side.pick(slice(layout.TITLE_ROWS), slice(layout.TITLE_ROWS)).all_rows()
    for row, texts in enumerate(top):
        if any(things.find(text) is not None for text in texts):
            return None
        if len({people.find(text) for text in texts} - {None}) > 1:
            # Under an agent, an object's name is her bundle, unless it may be a mark.
            found = [
                column
                for column, below in enumerate(zip(*top[row + 1 :], strict=True))
                if any(things.find(text) is not None and text not in ("0", "1") for text in below)
            ]
            held = [column for column, text in enumerate(texts) if people.find(text) is not None]
            has_marks = any(line[column] for line in top[row + 1 :] for column in held)
            is_crossed = found and has_marks and set(found).isdisjoint(held)
            return (row, found[0]) if is_crossed else None
    return None


def _positions(heads: Sheet, body: Sheet, known: Matcher, notices: list[str]) -> dict[int, int]:
    """By column, the label that heads it. One under another heading is skipped, unless it may be a slip."""
    found: dict[int, int] = {}
    seen, skipped = set(), []
    for at, text in enumerate(heads.row(0)):
        if (position := known.find(text)) is not None:
            if position in seen:
                raise InputError(f"{heads.cell_name(0, at)}: {quoted(text)} appears twice: keep one")
            seen.add(found.setdefault(at, position))
        elif not vocabulary.is_summary(text) and (known.resembles(text) or _is_marked(body, at)):
            raise InputError(f"{heads.cell_name(0, at)}: {known.unknown(text)}")
        else:
            skipped.append(at)
    if skipped:
        notices.append(f"skipped as no {known.kind}: {layout.rows_named(heads.flipped(), skipped)}")
    return found


def _is_marked(body: Sheet, column: int) -> bool:
    marks = set(body.column(column)) - {"", "-", "0"}
    return bool(marks) and marks <= _TICKS | {"1"}


def _bundles(
    body: Sheet, agents: list[int], objects: list[int], people: Matcher, things: Matcher, supply: Supply
) -> dict[Any, dict[Any, int]]:
    bundles: dict[Any, dict[Any, int]] = {}
    is_count = body.numeric & ~body.percent & (body.values % 1 == 0)
    is_blank = (body.codes <= cells.DASH) | ((body.values == 0) & (is_count | (body.codes == cells.TRUTH)))
    are_ticks = body.values.max() <= 1  # so that 1 is all of an object in parts
    for row, column in np.argwhere(~is_blank).tolist():
        thing, text, value = objects[row], body.text(row, column), body.values[row, column]
        if text in _TICKS or body.codes[row, column] == cells.TRUTH or (are_ticks and value == 1):
            value = supply.parts[thing]
        elif not (is_count[row, column] and 0 < value <= supply.each[thing]):
            raise InputError(
                f"{body.cell_name(row, column)} is {quoted(text)}: write x where an agent holds "
                f"{quoted(things.labels[thing])}, or a count up to {supply.each[thing]}; or else give the "
                "table two columns headed object and agent"
            )
        bundles.setdefault(people.labels[agents[column]], {})[things.labels[thing]] = int(value)
    return bundles
