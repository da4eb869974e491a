"""What happened: a table with a row per object and a column `outcome`, or one row of a history."""

from collections.abc import Collection, Sequence
from typing import Any

from riskfair.display import counted, quoted
from riskfair.errors import InputError
from riskfair.files import cells, figures, layout, names
from riskfair.files.atomic import PathLike
from riskfair.files.names import Matcher
from riskfair.files.reading import Reading, read_file
from riskfair.files.sheet import Sheet

HEADING = "outcome"
_HEADINGS = (HEADING, "outcomes", "quality", "good", "result")  # the first that is there counts
_OF_GOODS = dict.fromkeys(("good", "ok", "success", "clear"), 1.0) | dict.fromkeys(
    ("failed", "bad", "worthless", "cloudy"), 0.0
)
_OF_CHORES = {"due": 1.0, "not due": 0.0}


def read_outcomes(
    path: PathLike,
    agents: Sequence[Any],
    objects: Sequence[Any],
    chores: Collection[Any],
    *,
    encoding: str | None = None,
    in_plan: bool = False,
) -> Reading:
    """`{object: quality}`, or `{object: {agent: quality}}` where the rows name holders.

    `in_plan` says that the file is the allocation, whose other columns may have any heading.
    """
    people, things = Matcher("agent", agents), Matcher("object", objects)
    headings = _HEADINGS[:1] if in_plan else _HEADINGS

    def interpret(grid: Any, _: list[str]) -> dict[Any, Any]:
        if isinstance(grid, Sheet):
            layout.check_not_empty(grid)
            if (header := _header(grid, headings)) is not None:
                return _by_row(grid, *header, people, things, chores)
            if not in_plan and any(things.find(text) is not None for text in grid.row(0)):
                return _by_column(grid, things, chores)
        raise InputError(
            f"nothing says what happened: give --good, --failed or --outcomes, or add a column {HEADING!r}"
            if in_plan
            else f"it needs the columns 'object' and {HEADING!r}, or the objects' names above one row"
        )

    return read_file(path, None, encoding, lambda grid: int(_header(grid, headings) is not None), interpret)


def _header(grid: Sheet, headings: Sequence[str]) -> tuple[int, int] | None:
    """The row and the column of the outcomes' heading."""
    for row in range(min(grid.height, layout.TITLE_ROWS)):
        texts = [names.loose(text) for text in grid.row(row)]
        for heading in headings:
            # "good" is also an outcome, beside which stands no heading.
            is_heading = heading not in _OF_GOODS or names.begins_with(texts[0], names.OBJECT_WORDS)
            if texts.count(heading) == 1 and is_heading and grid.width > 1:
                return row, texts.index(heading)
    return None


def _by_row(
    grid: Sheet, row: int, column: int, people: Matcher, things: Matcher, chores: Collection[Any]
) -> dict[Any, Any]:
    header, body = [names.loose(text) for text in grid.row(row)], grid.pick(slice(row + 1, None))
    others = [at for at in range(grid.width) if at != column]
    named = max(others, key=lambda at: sum(things.find(text) is not None for text in body.column(at)))
    named = header.index("object") if "object" in header else named
    holder = header.index("agent") if "agent" in header else None
    found: dict[Any, dict[Any, float]] = {}
    for at, texts in enumerate(body.all_rows()):
        if not texts[column]:
            continue
        label, agent = _label(body, at, named, things), None
        if holder is not None and texts[holder]:
            agent = _label(body, at, holder, people)
        quality = _quality(body, at, column, label, label in chores)
        if found.setdefault(label, {}).setdefault(agent, quality) != quality:
            raise InputError(f"{body.row_name(at)} gives {quoted(label)} a second outcome: keep one")
    # A row without a holder, beside rows with one, is for the units that were left over.
    return {
        label: {agent: each for agent, each in by_holder.items() if agent is not None} or by_holder[None]
        for label, by_holder in found.items()
    }


def _by_column(grid: Sheet, things: Matcher, chores: Collection[Any]) -> dict[Any, Any]:
    if grid.height != 2:
        raise InputError(
            f"it has {counted(grid.height - 1, 'row')} below the objects' names, but one round has one; or "
            f"give a row per object, under the headings 'object' and {HEADING!r}"
        )
    found = {}
    for column, text in enumerate(grid.row(0)):
        if (position := things.find(text)) is not None and grid.filled[1, column]:
            if (label := things.labels[position]) in found:
                raise InputError(
                    f"{grid.column_name(column)} gives {quoted(label)} a second outcome: keep one"
                )
            found[label] = _quality(grid, 1, column, label, label in chores)
    return found


def _label(body: Sheet, row: int, column: int, known: Matcher) -> Any:
    position = known.find(body.text(row, column))
    if position is None:
        raise InputError(f"{body.cell_name(row, column)}: {known.unknown(body.text(row, column))}")
    return known.labels[position]


def _quality(body: Sheet, row: int, column: int, label: Any, is_chore: bool) -> float:
    words = _OF_CHORES if is_chore else _OF_GOODS
    cell = body.pick([row], [column])
    if (quality := words.get(names.loose(cell.text(0, 0)))) is not None:
        return quality
    if cell.codes[0, 0] == cells.TEXT:
        raise InputError(
            f"{cell.cell_name(0, 0)} (the outcome of {quoted(label)}) is {quoted(cell.text(0, 0))}, but must "
            f"be {'due, not due' if is_chore else 'good, failed'}, or a quality from 0 to 1"
        )
    return float(figures.shares(cell, lambda *_: f"the outcome of {quoted(label)}")[0, 0])
