"""The headings of a problem's columns, which may be merged or spread over several rows."""

import re
from collections import Counter
from functools import partial

import numpy as np

from riskfair.files import cells, chances, choices, evidence, layout, names, questionnaire, vocabulary
from riskfair.files.choices import Choices
from riskfair.files.sheet import Sheet, in_columns
from riskfair.files.table import Heading, Table, headings

_CODE = re.compile(r"[A-Za-z]+\d+(?:[_.\[]\w+\]?)*|\w+_\d+")  # Q2_1, which a survey's next row spells out
_IMPORT_MARK = '{"ImportId"'  # begins each cell of the last header row from Qualtrics
_ROW = re.compile(r"row [0-9]+")


def split(grid: Sheet, given: Choices, notices: list[str]) -> tuple[Table, list[str]]:
    """Every column under its heading, and the entries of --ignore that have been used on the way."""
    grid, used = _without_ignored(layout.unmerged(grid), given)
    layout.check_not_empty(grid)
    is_named = bool(given.rows or given.names or given.weights)
    at = layout.header_row(grid, None, may_be_numbers=is_named)
    if not layout.is_marked_header(grid, at, None) and _is_all_numbers(grid, at) and not given.names:
        notices.append(
            f"{grid.row_name(at)} is read as names, although it holds numbers; --names confirms it"
        )
    start, end = _extent(grid, at)
    below = layout.below_title(grid, start, notices)
    columns = headings(below.pick([0]))
    if end > start:
        columns = _joined(below, columns)
        shown = f"{below.row_name(0)} and {below.row_name(1)}"
        notices.append(layout.Advice(f"{shown} are read together as the header"))
        below = below.pick(slice(1, None))
    if below.height > 1 and below.text(1, 0).startswith(_IMPORT_MARK):
        below = below.pick(np.delete(np.arange(below.height), 1))
    has_units = (rest := layout.without_units(below, notices)).height < below.height
    below = layout.without_footnotes(rest, notices)
    columns = _qualified(columns, below, grid, start, end + has_units)
    kept = np.flatnonzero(in_columns(below.filled) | [bool(it.text) for it in columns]).tolist()
    columns = [it._replace(aliases=(*it.aliases, *questionnaire.subject_of(it.text))) for it in columns]
    return Table(below.pick(slice(1, None)), [], columns).only(kept), used


def _qualified(columns: list[Heading], table: Sheet, grid: Sheet, start: int, end: int) -> list[Heading]:
    """The probabilities' heading takes in the other header rows, which may say "of failure" or "%"."""
    is_above = start > 0 and not grid.follows_gap(start) and grid.filled[start - 1].sum() > 1
    is_above = is_above and not grid.filled[start - 1, 0]  # where a title would start
    if start == end and not is_above:
        return columns
    lines = grid.pick(slice(start - is_above, end + 1))
    stacks = {lines.column_name(at): texts for at, texts in enumerate(lines.flipped().all_rows())}
    highest, found = table.values[1:].max(axis=0, initial=0), list(columns)
    for at, heading in enumerate(columns):
        texts = stacks[table.column_name(at)]
        if is_above and not vocabulary.says_failure(texts[0]):  # a title says nothing of the column
            texts = texts[1:]
        if not any(names.role_of(text) in chances.PROBABILITY_ROLES for text in texts):
            continue
        is_in_percent = highest[at] > 1 and any(map(names.says_percent, texts))
        kept = [
            text
            for text in dict.fromkeys(texts)
            if (is_in_percent if names.says_percent(text) else not vocabulary.is_unit(text.strip("()")))
        ]
        if len(kept) > 1 and (highest[at] <= 1 or is_in_percent):
            text = " ".join(kept)
            role = names.role_of(text) or names.Role.PROBABILITY_PHRASE
            found[at] = heading._replace(text=text, role=role, aliases=(*heading.aliases, *kept))
    return found


def _without_ignored(grid: Sheet, given: Choices) -> tuple[Sheet, list[str]]:
    """A title or a footnote that --ignore names goes before the header is sought."""
    if not given.ignore:
        return grid, []
    known: dict[str, list[int]] = {}
    for row in np.flatnonzero(grid.filled.sum(axis=1) == 1).tolist():
        known.setdefault(names.loose("".join(grid.row(row))), []).append(row)
    used = list(choices.entries(given.ignore, lambda text: names.loose(text) in known))
    if any(_ROW.fullmatch(names.loose(text)) for text in used):
        known |= {grid.row_name(row): [row] for row in range(grid.height)}
    used = [text for text in used if names.loose(text) in known]
    dropped = [row for text in used for row in known[names.loose(text)]]
    return grid.pick(np.delete(np.arange(grid.height), dropped)).trimmed(), used


def _is_all_numbers(grid: Sheet, row: int) -> bool:
    return grid.width > 1 and bool(grid.pick([row], slice(1, None)).numeric.all())


def _extent(grid: Sheet, at: int) -> tuple[int, int]:
    """The first and last row of the header, of which `at` is one."""
    wanted = in_columns(grid.pick(slice(at + 1, at + 2 + layout.TITLE_ROWS)).numeric)
    if at and grid.text(at, 0).startswith(_IMPORT_MARK):
        at -= 1
    if at + 2 < grid.height and not grid.follows_gap(at + 1) and _continues(grid, at, wanted):
        return at, at + 1
    if not at or grid.follows_gap(at):
        return at, at
    upper, lower = grid.row(at - 1), grid.row(at)
    lent = [column for column, text in enumerate(upper) if text and not lower[column]]
    has_data = in_columns(grid.pick(slice(at + 1, None), lent).filled)
    lends = any(
        filled and (column > 0 or _names_an_axis(upper[0]))
        for column, filled in zip(lent, has_data, strict=True)
    )
    is_above = not grid.pick([at - 1]).numeric.any() and sum(map(bool, upper)) > 1
    over, under = (
        [texts[column] for column in np.flatnonzero(wanted) if upper[column]] for texts in (upper, lower)
    )
    tells_apart = len(set(under)) < len(set(over)) == len(over)  # as "Ana" and "Ben" do "points"
    return (at - 1 if is_above and (lends or tells_apart or _are_codes(upper, lower)) else at), at


def _continues(grid: Sheet, at: int, wanted: np.ndarray) -> bool:
    """Whether the next row names the columns of numbers that this one leaves unnamed."""
    upper, lower, second = grid.row(at), grid.row(at + 1), grid.pick([at + 1])
    if not any(lower[1:]):  # the corner of a pivot table from pandas
        return _names_an_axis(upper[0]) and _names_an_axis(lower[0]) and _differ_in_axis(upper[0], lower[0])
    has_corner = lower[0] not in ("", upper[0])
    if second.numeric.any() and (has_corner or not evidence.is_whole(second.values)):
        return False
    if not second.numeric.any() and _are_codes(upper, lower):
        return True
    over = [upper[column] for column in np.flatnonzero(wanted).tolist()]
    unnamed = [column for column in np.flatnonzero(wanted & _in_groups(upper)).tolist() if column]
    lacking = [column for column in unnamed if not lower[column] and not upper[column]]
    is_incomplete = len(set(over)) < len(over) or any(not upper[column] for column in unnamed)
    # A cell that is spread down both rows is no unit.
    is_spread = bool(lower[0]) and not has_corner and not second.numeric.any()
    return (is_incomplete or is_spread) and not lacking and bool((second.codes != cells.ERROR).all())


def _names_an_axis(text: str) -> bool:
    return vocabulary.says(text, vocabulary.AGENTS) or vocabulary.says(text, vocabulary.OBJECTS)


def _differ_in_axis(one: str, other: str) -> bool:
    return vocabulary.says(one, vocabulary.AGENTS) != vocabulary.says(other, vocabulary.AGENTS)


def _are_codes(upper: list[str], lower: list[str]) -> bool:
    coded = [below for above, below in zip(upper, lower, strict=True) if _CODE.fullmatch(above)]
    return all(lower) and len(set(coded)) == len(coded) > 1


def _in_groups(upper: list[str]) -> np.ndarray:
    """The columns whose heading is missing, or is shared with a neighbour."""
    follows = np.array(
        [not text or text == before for before, text in zip(["", *upper], upper, strict=False)]
    )
    return np.asarray(follows | np.append(follows[1:], False))


def _joined(grid: Sheet, upper: list[Heading]) -> list[Heading]:
    """The lower row names the members of a group, and the group's name is added where they repeat."""
    above, below = grid.row(0), grid.row(1)
    grouped, is_coded = _in_groups(above), _are_codes(above, below)
    grouped[0] |= not any(below[1:])
    counts = Counter(below)
    # A group may have one member, unless the lower cell is the unit of the upper.
    for at in np.flatnonzero(in_columns(grid.pick(slice(2, None)).numeric)).tolist():
        is_described = upper[at].role or names.keyword_of(above[at]) or vocabulary.ATTRIBUTES.is_in(above[at])
        is_name = not vocabulary.is_unit(below[at]) and counts[below[at]] == 1
        grouped[at] |= at > 0 and is_name and not is_described
    from_below = [
        at
        for at, heading in enumerate(upper)
        if below[at] and (is_coded or grouped[at]) and heading.role is not names.Role.PROBABILITY
    ]
    repeats = len({below[at] for at in from_below}) < len(from_below) and not is_coded
    found, group = list(upper), ""
    for at in from_below:
        group = above[at] or group
        text = f"{group} {below[at]}".strip() if repeats and group != below[at] else below[at]
        aliases = (above[at],) if is_coded else ()
        found[at] = Heading(text, names.role_of(text), partial(grid.cell_name, 1, at), aliases)
    return found
