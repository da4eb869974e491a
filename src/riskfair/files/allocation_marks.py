"""An allocation as a cross table: objects along one side, agents along the other, and ticks or counts."""

from typing import Any

import numpy as np

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import cells
from riskfair.files.allocation_layout import headed
from riskfair.files.names import Matcher
from riskfair.files.sheet import Sheet
from riskfair.model.supply import Supply

_TICKS = frozenset("xX\u2713\u2714\u2705")


def read(grid: Sheet, people: Matcher, things: Matcher, supply: Supply) -> dict[Any, dict[Any, int]] | None:
    """Each agent's objects with their counts, or None if the table has another shape."""
    if min(grid.height, grid.width) < 2 or headed(grid, None, None, []):
        return None
    if any(known.find(grid.text(0, 0)) is not None for known in (people, things)):
        return None
    for side in (grid, grid.flipped()):
        agents, objects = _positions(side.row(0)[1:], people), _positions(side.column(0)[1:], things)
        if len(agents) > 1 and objects:
            return _bundles(
                side.pick(slice(1, None), slice(1, None)), agents, objects, people, things, supply
            )
    return None


def _positions(texts: list[str], known: Matcher) -> list[int]:
    """Empty unless each text names another of the labels."""
    found = [position for text in texts if (position := known.find(text)) is not None]
    return found if len(set(found)) == len(texts) else []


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
                f"{quoted(things.labels[thing])}, or a count up to {supply.each[thing]}"
            )
        bundles.setdefault(people.labels[agents[column]], {})[things.labels[thing]] = int(value)
    return bundles
