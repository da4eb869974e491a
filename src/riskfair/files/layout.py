"""Where the table is on a sheet: below any title, and above any footnotes."""

from dataclasses import replace

import numpy as np

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, names, vocabulary
from riskfair.files.names import Role
from riskfair.files.sheet import Sheet, in_columns

TITLE_ROWS = 100
_CORNER_WORDS = names.OBJECT_WORDS | names.AGENT_WORDS | names.NAME_WORDS | names.SCENARIO_WORDS
_PROBABILITY_ROLES = (Role.PROBABILITY, Role.LETTER_P)


class Advice(str):
    """A notice that only informs. Any other states an assumption, which --strict refuses."""


def unmerged(grid: Sheet) -> Sheet:
    """A merged cell counts in each of its rows, and among figures in each of its columns too.

    A title or a section heading thus stays one cell, as it is in a CSV file.
    """
    if not grid.merged:
        return grid
    is_data = grid.numeric.any(axis=1) & (grid.filled.sum(axis=1) > 1)
    data = {grid.row_name(row) for row in np.flatnonzero(is_data).tolist()}
    areas = [
        (top, left, bottom, right if f"row {top + 1}" in data else left)
        for top, left, bottom, right in grid.merged
    ]
    return replace(replace(grid, merged=tuple(areas)).unmerged(), merged=grid.merged)


def merged_rows(grid: Sheet) -> set[str]:
    """The names of the rows in which a cell spans several columns."""
    return {f"row {top + 1}" for top, left, _, right in grid.merged if right > left}


def table_of(grid: Sheet, notices: list[str], known: names.Matcher | None = None) -> Sheet:
    """The table, with its header as the first row. A row that spells the `known` labels is a header."""
    check_not_empty(grid)
    header = header_row(grid, known)
    grid = without_units(below_title(grid, header, notices), notices)
    return without_footnotes(grid, notices).trimmed()


def check_not_empty(grid: Sheet) -> None:
    if not grid.height:
        raise InputError("it is empty")


def below_title(grid: Sheet, header: int, notices: list[str]) -> Sheet:
    if not header:
        return grid
    for row in np.flatnonzero(grid.pick(slice(header)).numeric.any(axis=1)).tolist():
        if names.role_of(next(text for text in grid.row(row) if text)) in _PROBABILITY_ROLES:
            raise InputError(
                f"{grid.row_name(row)} holds probabilities, but stands above the names in "
                f"{grid.row_name(header)}: move it into the table"
            )
    notices.append(f"skipped above the table: {rows_named(grid, list(range(header)))}")
    return grid.pick(slice(header, None)).trimmed()


def without_units(grid: Sheet, notices: list[str]) -> Sheet:
    """A row of text under the header, with no name of its own or with known units."""
    if grid.height < 3 or grid.width < 2:
        return grid
    second = grid.pick([1])
    if not np.isin(second.codes, (cells.EMPTY, cells.DASH, cells.TEXT)).all():
        return grid
    if second.filled[0, 0]:
        rest = second.pick(columns=slice(1, None))
        if not rest.textual.all() or not all(map(_is_known_unit, rest.row(0))):
            return grid
    elif not in_columns(grid.numeric)[second.filled[0]].all():  # else it is an object without weights
        return grid
    notices.append(f"skipped as units: {rows_named(grid, [1])}")
    return grid.pick(np.delete(np.arange(grid.height), 1))


def _is_known_unit(text: str) -> bool:
    """Not "?", "(none)" or "5-7", which an object's row may hold in place of weights."""
    is_word = any(map(str.isalpha, text)) and not any(map(str.isdigit, text))
    return text in ("%", "0-1", "$", "\u20ac", "\xa3") or (is_word and vocabulary.is_unit(text.strip("()")))


def without_footnotes(grid: Sheet, notices: list[str]) -> Sheet:
    """A lone text at the end may be an object, unless it is marked as a note or is a phrase set apart."""
    if grid.width < 2:
        return grid
    lone = (grid.filled.sum(axis=1) == 1) & grid.textual.any(axis=1)
    lone[0] = False
    start = int(np.flatnonzero(~lone)[-1]) + 1
    for row in range(start, grid.height):
        text = "".join(grid.row(row))
        marked = text.startswith(("#", "*", "```")) or names.begins_with(text.split(":")[0], names.NOTE_WORDS)
        if marked or (" " in text and grid.follows_gap(row)):
            notices.append(f"skipped below the table: {rows_named(grid, list(range(row, grid.height)))}")
            return grid.pick(slice(row))
    return grid


def remarks(grid: Sheet) -> list[str]:
    """The lone texts near the top and the bottom of a sheet, such as its title and footnotes."""
    lone = np.flatnonzero((grid.filled.sum(axis=1) == 1) & grid.textual.any(axis=1))
    outer = lone[(lone < TITLE_ROWS) | (lone >= grid.height - TITLE_ROWS)]
    return ["".join(texts) for texts in grid.pick(outer).all_rows()]


def rows_named(grid: Sheet, rows: list[int]) -> str:
    """Such as "row 1 ('Budget'), row 2 ('Draft')"."""
    shown = [f"{grid.row_name(row)} ({quoted(next(filter(None, grid.row(row)), ''))})" for row in rows[:5]]
    return listed(shown + [""] * len(rows[5:]), 5)


def header_row(grid: Sheet, known: names.Matcher | None, may_be_numbers: bool = False) -> int:
    """The header spans the columns of numbers, as a title does not, and comes before the first number."""
    wanted = in_columns(grid.numeric)
    if not wanted.any():
        wanted[:] = True
    if wanted[1:].any():
        wanted[0] = False  # the corner may be empty
    top = grid.pick(slice(TITLE_ROWS))
    spans = 2 * (top.filled & wanted).sum(axis=1) > wanted.sum()
    mostly_truths = 2 * (top.codes == cells.TRUTH).sum(axis=1) > top.filled.sum(axis=1)
    has_number = top.numeric.any(axis=1) | mostly_truths
    first_data = int((spans & has_number).argmax()) if (spans & has_number).any() else top.height
    if wordy := np.flatnonzero(spans[:first_data]).tolist():
        return _likeliest(top, wordy)
    if first_data < top.height and is_marked_header(top, first_data, known):
        return first_data
    for row in np.flatnonzero(~has_number & (top.filled.sum(axis=1) > 1)).tolist():
        if _keywords(top.row(row)):
            return row
    if first_data == top.height:
        raise InputError(
            f"no header was found in the first {TITLE_ROWS} rows: the table needs a row of names"
        )
    if top.textual[first_data, wanted].sum() > top.numeric[first_data].sum():
        return first_data
    values = top.values[first_data][top.numeric[first_data]]
    if may_be_numbers and (values == np.round(values)).all() and len(set(values)) == len(values):
        return first_data
    if not any(cells.is_bare_number(text) for text in top.row(first_data)):  # such as "CAD 101"
        return first_data
    raise InputError(
        f"{top.row_name(first_data)} holds numbers where names are expected: add a header such as "
        f"object,probability,Ana,Ben, or if they are names, write 'object' in {top.cell_name(first_data, 0)} "
        "or use --rows objects or --rows agents"
    )


def _likeliest(top: Sheet, rows: list[int]) -> int:
    """Among rows without numbers, the one with our keywords; else the first of the last block."""
    block = max((row for row in rows if top.follows_gap(row)), default=rows[0])
    return max(rows, key=lambda row: (_keywords(top.row(row)), row >= block, -row))


def _keywords(texts: list[str]) -> int:
    has_probability = any(names.role_of(text) in _PROBABILITY_ROLES for text in texts)
    return 2 * has_probability + any(names.begins_with(text, _CORNER_WORDS) for text in texts)


def _are_labels(top: Sheet, row: int) -> bool:
    """Whole numbers that rise, as those of rooms do. "Book,3,8" may still be a row without a header."""
    values = top.values[row][top.numeric[row]]
    rest = top.values[row + 1 :][top.numeric[row + 1 :]]
    is_apart = bool(len(values)) and (values[0] == 1 or values[0] > rest.max(initial=0))
    return is_apart and bool((values == np.round(values)).all() and (np.diff(values) > 0).all())


def is_marked_header(top: Sheet, row: int, known: names.Matcher | None) -> bool:
    """Whether a row with numbers in it shows that they are names."""
    corner, *others = texts = top.row(row)
    if not corner:
        values = top.values[row][top.numeric[row]]
        return bool((values == np.round(values)).all())
    return (
        (names.begins_with(corner, _CORNER_WORDS) and set(names.words(corner)) <= _CORNER_WORDS | {"id"})
        or any(
            words.is_all_of(corner)
            for words in (vocabulary.AGENTS, vocabulary.OBJECTS)
            if _are_labels(top, row)
        )
        or any(names.role_of(text) in _PROBABILITY_ROLES for text in others)
        or (known is not None and all(known.find(text) is not None for text in texts))
    )
