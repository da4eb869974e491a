"""A history: a row per scenario and a column per object, or the other way round."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from riskfair.display import counted, listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, figures, layout, names
from riskfair.files.figures import Floats
from riskfair.files.names import Matcher, Role
from riskfair.files.orientation import PROBABILITY_ROLES
from riskfair.files.sheet import Sheet, in_columns
from riskfair.files.table import Table, headings, labels

_COUNT_WORDS = frozenset(("count", "counts", "frequency", "freq", "weight", "occurrences"))
_ADVICE = ". A quality is 1 where the object is good and 0 where it is worthless: convert measurements first"


def suitability(grid: Sheet, objects: Sequence[Any] | None) -> int:
    """How much a sheet looks like a history of these objects."""
    values = grid.values[grid.numeric | (grid.codes == cells.TRUTH)]
    if not values.size:
        return 0
    top = [text for row in range(min(grid.height, 10)) for text in grid.row(row)]
    known = Matcher("object", objects or [])
    return (
        1
        + any(known.find(text) is not None for text in top + grid.column(0))
        + 2 * any(names.begins_with(text, names.SCENARIO_WORDS) for text in top)
        + bool(np.mean(values <= 1) > 0.8)
    )


def read(grid: Sheet, objects: Sequence[Any] | None, notices: list[str]) -> dict[str, Any]:
    """The arguments of `Scenarios`. With `objects`, the columns are matched to them and others skipped."""
    known = None if objects is None else Matcher("object", objects)
    grid = _upright(layout.table_of(grid, notices, known), known)
    table = Table(grid.pick(slice(1, None)), [], headings(grid.pick([0])))
    columns = _guessed_columns(table) if known is None else _matched_columns(table, known)
    spare = sorted(set(range(grid.width)) - set(columns.values()))
    weighted_by = _weight_column(table, spare)
    spare = [column for column in spare if column != weighted_by]
    table = _without_summaries(table, spare, weighted_by, notices)
    _account_for(table, spare, notices)
    if not table.body.height:
        raise InputError("there are no scenarios: the table has a header and nothing else")

    found = list(columns)
    qualities = figures.shares(
        table.body.pick(columns=list(columns.values())),
        lambda _, column: f"a quality of {quoted(found[column])}",
        _ADVICE,
    )
    chances = None if weighted_by is None else _chances(table, weighted_by, notices)
    return {"qualities": dict(zip(found, qualities.T, strict=True)), "probabilities": chances}


def _upright(grid: Sheet, known: Matcher | None) -> Sheet:
    says_objects = names.begins_with(grid.text(0, 0), names.OBJECT_WORDS)
    if known is None:
        dates = grid.codes == cells.DATE
        across, down = dates[0].sum(), dates[:, 0].sum()
        return grid.flipped() if across > down or (across == down and says_objects) else grid

    def matches(texts: list[str]) -> int:
        return len({known.find(text) for text in texts} - {None})

    in_header = matches(grid.row(0))
    if in_header == len(known.labels) and not says_objects:
        return grid
    counts = [matches(grid.column(column)[1:]) for column in range(min(grid.width, 3))]
    if max(counts) < in_header or not max(counts):
        return grid
    return grid.pick(columns=slice(counts.index(max(counts)), None)).flipped()


def _matched_columns(table: Table, known: Matcher) -> dict[Any, int]:
    found: dict[int, int] = {}

    def is_keyword(column: int) -> bool:
        heading = table.columns[column]
        return heading.role is not None or names.begins_with(heading.text, names.SCENARIO_WORDS)

    # An object called "probability" is headed so only where no "[probability]" stands beside it.
    for column in sorted(range(len(table.columns)), key=is_keyword):
        position = known.find(table.columns[column].text)
        if position is None:
            continue
        earlier = found.setdefault(position, column)
        if earlier != column and is_keyword(earlier) == is_keyword(column):
            raise InputError(
                f"the object {quoted(known.labels[position])} appears twice, in "
                f"{table.columns[earlier].cell()} and {table.columns[column].cell()}: keep one"
            )
    if missing := [quoted(label) for position, label in enumerate(known.labels) if position not in found]:
        used = set(found.values())
        others = [quoted(heading.text) for at, heading in enumerate(table.columns) if at not in used]
        raise InputError(
            f"the history has no column for {listed(missing, 5)}: head one with the name of each object"
            + (f" (its other headings are {listed(others, 5)})" if others else "")
        )
    return {label: found[position] for position, label in enumerate(known.labels)}


def _guessed_columns(table: Table) -> dict[Any, int]:
    body = table.body
    texts = ((body.codes == cells.TEXT) | (body.codes == cells.DATE)).sum(axis=0)
    wordy = 2 * texts > body.filled.sum(axis=0)
    spare = [
        column
        for column, heading in enumerate(table.columns)
        if wordy[column]
        or heading.role
        or (column == 0 and not heading.text)
        or _counts(heading.text)
        or names.begins_with(heading.text, names.SCENARIO_WORDS | names.NOTE_WORDS)
    ]
    kept = np.delete(np.arange(len(table.columns)), spare).tolist()
    if not kept:
        raise InputError("there are no objects: a history needs a column of qualities for each")
    return dict(zip(labels(table.without(spare), "object"), kept, strict=True))


def _counts(text: str) -> bool:
    return " ".join(names.words(text)) in _COUNT_WORDS


def _weight_column(table: Table, spare: list[int]) -> int | None:
    """The column that says how likely each scenario is."""
    roles = set(PROBABILITY_ROLES) - {Role.FAILURE}
    found = [column for column in spare if table.columns[column].role in roles]
    if len(found) > 1:
        raise InputError(
            f"more than one column could hold the probabilities: keep one of {table.named(found)}"
        )
    return next(iter(found or [column for column in spare if _counts(table.columns[column].text)]), None)


def _without_summaries(table: Table, spare: list[int], weighted_by: int | None, notices: list[str]) -> Table:
    """A row of averages is in range, and would pass for a day. But "Average" may also name a scenario."""
    body = table.body
    roles: dict[int, Role] = {}
    for column in spare[:3]:
        rows = np.flatnonzero(body.codes[:, column] == cells.TEXT).tolist()
        texts = body.pick(rows, [column]).column(0)
        roles |= {row: role for row, text in zip(rows, texts, strict=True) if (role := names.role_of(text))}
    dropped = {row for row, role in roles.items() if role in (Role.TOTAL, Role.PROBABILITY)}
    last = body.height - 1
    while last in dropped or roles.get(last) is Role.SUMMARY:
        if weighted_by is None or body.codes[last, weighted_by] == cells.EMPTY:
            dropped.add(last)
        last -= 1
    if not dropped:
        return table
    notices.append(f"skipped as a total or summary: {layout.rows_named(body, sorted(dropped))}")
    return Table(body.pick(np.delete(np.arange(body.height), sorted(dropped))), [], table.columns)


def _account_for(table: Table, spare: list[int], notices: list[str]) -> None:
    """Dates are expected. Any other column that is left out is named, and so is a date that repeats."""
    body = table.body
    has_dates, has_numbers = in_columns(body.codes == cells.DATE), in_columns(body.numeric)
    dated, skipped = [], []
    for column in spare:
        text = table.columns[column].text
        is_corner = column == 0 and (not text or body.transposed)
        if is_corner or has_dates[column] or names.begins_with(text, names.SCENARIO_WORDS):
            dated.append(column)
        elif not text and has_numbers[column]:
            labels(table.without([other for other in range(body.width) if other != column]), "object")
        else:
            skipped.append(column)
    if skipped:
        notices.append(f"skipped, as no object has that name: {table.named(skipped)}")
    if len(dated) == 1 and has_dates[dated[0]]:
        dates = list(filter(None, body.column(dated[0])))
        if repeats := len(dates) - len(set(dates)):
            notices.append(f"{table.named(dated)} repeats {counted(repeats, 'date')}; every row counts")


def _chances(table: Table, column: int, notices: list[str]) -> Floats:
    heading, part = table.columns[column], table.body.pick(columns=[column])
    if heading.role is None:
        counts = figures.amounts(part, table.body, lambda *_: "how often a scenario occurs", notices)[:, 0]
        if not counts.any():
            raise InputError(f"{table.named([column])} is 0 throughout, so no scenario ever occurs")
        notices.append(f"{table.named([column])} is read as how often each scenario occurs")
        counts /= counts.max()
        return counts / float(counts.sum())
    chances = figures.probabilities(part, heading.text, lambda *_: "the probability of a scenario")
    if abs(chances.sum() - 1) > 1e-6:
        raise InputError(
            f"the probabilities in {table.named([column])} sum to {chances.sum():.9g}, but must sum to 1: "
            "correct them, or head them 'frequency' to have them rescaled"
        )
    return chances
