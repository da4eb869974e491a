"""From a sheet to the arguments of `Scenarios`, whichever way the history is laid out."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from riskfair.display import counted, listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, layout, names
from riskfair.files.figures import Floats
from riskfair.files.history import columns, condition, dates, long_table, qualities, summaries
from riskfair.files.history.long_table import ABSENT, Long
from riskfair.files.history.qualities import Scale
from riskfair.files.names import Matcher
from riskfair.files.sheet import Sheet, first, in_columns
from riskfair.files.table import Table, headings, labels

# The key, beside the arguments, of what was left out on request: worth telling, but no assumption.
REMARKS = "remarks"


class _Scenarios(NamedTuple):
    names: list[Any]
    qualities: Floats  # NaN where one is missing
    table: Table  # with a row per scenario
    dated_by: list[int]
    weighted_by: int | None


def suitability(grid: Sheet, objects: Sequence[Any] | None) -> int:
    """How much a sheet looks like a history of these objects."""
    grid = qualities.with_truths(grid)
    values = grid.values[grid.numeric | (grid.codes == cells.TRUTH)]
    top = [text for row in range(min(grid.height, 10)) for text in grid.row(row)]
    is_dated = bool((grid.codes == cells.DATE).sum() > 1)
    if not values.size and not is_dated:
        return 0
    known = Matcher("object", objects or [])
    return (
        1
        + any(known.find(text) is not None for text in top + grid.column(0))
        + 2 * any(names.begins_with(text, names.SCENARIO_WORDS) for text in top)
        + 2 * (is_dated or sum(map(dates.is_date, top)) > 1)
        + bool(values.size and np.mean(values <= 1) > 0.8)
    )


def read(
    grid: Sheet,
    objects: Sequence[Any] | None,
    title: str,
    notices: list[str],
    *,
    good_if: str | None = None,
    sites: Mapping[Any, Any] | None = None,
    skip_incomplete: bool = False,
    valid: str | None = None,
    measure: str | None = None,
) -> dict[str, Any]:
    """The arguments of `Scenarios`, and REMARKS.

    `title` is the file's name. The keywords are those of `read_scenarios`.
    """
    scale = Scale(
        None if good_if is None else condition.parse(good_if, "--good-if"),
        None if valid is None else condition.parse(valid, "--valid"),
        skip_incomplete,
    )
    if scale.valid is not None and scale.valid.words:
        raise InputError(f"--valid takes numbers, such as 0..8, not {quoted(valid)}")
    followed = _followed(objects, sites or {}, grid)
    known = None if followed is None else Matcher("object", list(dict.fromkeys(followed.values())))
    titles = [*layout.remarks(grid), grid.text(0, 0) if grid.height else "", grid.sheet or "", title]
    grid = qualities.with_truths(layout.table_of(grid, notices, known).unmerged())
    table, unused = _table(grid), list[str]()
    if shape := long_table.shape_of(table, known):
        found = _long(table, shape, known, scale, measure, notices, unused)
    else:
        found = _wide(_table(_upright(grid, known)), known, scale, measure, notices, unused)
        if scale.good_if is None and measure is None:
            _note_direction(found, titles, notices)
    remarks: list[str] = []
    (remarks if sites else notices).extend(unused)  # whoever names the sites expects others to be left
    document = _complete(found, notices, remarks)
    if followed is not None:
        document["qualities"] = {label: document["qualities"][site] for label, site in followed.items()}
    return document | {REMARKS: remarks}


def _followed(objects: Sequence[Any] | None, sites: Mapping[Any, Any], grid: Sheet) -> dict[Any, Any] | None:
    """By object, its name in the history."""
    if not sites:
        return None if objects is None else {label: label for label in objects}
    known = Matcher("object", list(sites) if objects is None else objects)
    followed = {label: str(label) for label in known.labels}
    for name, site in sites.items():
        if (position := known.find(str(name))) is None:
            raise InputError(known.unknown(str(name)))
        followed[known.labels[position]] = str(site)
    # "Oslo" and "OSLO" are one site, unless the history has both.
    written = set(
        chain(*grid.pick(slice(layout.TITLE_ROWS)).all_rows(), *map(grid.column, range(grid.width)[:1]))
    )
    spellings = {names.loose(site): site for site in sorted(followed.values(), key=written.__contains__)}
    return {
        label: site if site in written else spellings[names.loose(site)] for label, site in followed.items()
    }


def _table(grid: Sheet) -> Table:
    return Table(grid.pick(slice(1, None)), [], headings(grid.pick([0])))


def _upright(grid: Sheet, known: Matcher | None) -> Sheet:
    says_objects = names.begins_with(grid.text(0, 0), names.OBJECT_WORDS)
    if known is None:
        dated = grid.codes == cells.DATE
        across, down = dated[0].sum(), dated[:, 0].sum()
        return grid.flipped() if across > down or (across == down and says_objects) else grid

    def matches(texts: list[str]) -> int:
        return len({known.find(text) for text in texts} - {None})

    in_header = matches(grid.row(0))
    if in_header == len(known.labels) and not says_objects:
        return grid
    down_columns = [grid.column(column)[1:] for column in range(min(grid.width, 3))]
    counts = [matches(texts) for texts in down_columns]
    if not max(counts) and not in_header:  # the names are spelt otherwise, so the dates must tell
        across, down = (sum(map(dates.is_date, texts[:10])) for texts in (grid.row(0), down_columns[0]))
        return grid.flipped() if across > down else grid
    if max(counts) < in_header or not max(counts):
        return grid
    return grid.pick(columns=slice(counts.index(max(counts)), None)).flipped()


def _wide(
    table: Table,
    known: Matcher | None,
    scale: Scale,
    measure: str | None,
    notices: list[str],
    unused: list[str],
) -> _Scenarios:
    """A row per scenario and a column per object."""
    extras: dict[int, str] = {}
    if known is None:
        found = columns.guessed(table, bool(scale.good_if and scale.good_if.words))
    else:
        found, extras = columns.matched(table, known, measure)
    if measure is not None and not extras:
        raise InputError(f"--measure names {quoted(measure)}, but no heading adds that to an object's name")
    spare = sorted(set(range(table.body.width)) - set(found.values()))
    weighted_by = columns.weight_column(table, spare)
    spare = [column for column in spare if column != weighted_by]
    dated_by = _account_for(table, spare, unused)
    if weighted_by is None and not columns.has_dates(table, dated_by):
        notices.extend(
            f"{table.named([column])} is read as numbering the rows: head it 'frequency' if it counts them"
            for column in dated_by
            if columns.may_be_counts(table, column)
        )
    if not table.body.height:
        raise InputError("there are no scenarios: the table has a header and nothing else")
    body, used, called = table.body, list(found.values()), list(found)
    wordy = [column for column in spare if column in dated_by or body.textual[:, column].any()]
    weights = None if weighted_by is None else body.pick(columns=[weighted_by])
    beside = body.pick(columns=sorted(wordy, key=lambda column: column not in dated_by)[:3])
    kept = summaries.scenario_rows(beside, body.pick(columns=used), weights, notices)
    table = Table(body.pick(kept), [], table.columns)
    values = qualities.read(
        table.body.pick(columns=used),
        table.body,
        lambda _, column: f"a {'measurement' if scale.good_if else 'quality'} of {quoted(called[column])}",
        scale,
        notices,
    )
    for column, words in list(extras.items())[:1]:
        _check_direction(table, column, words, scale)
        if measure is None:
            notices.append(
                f"{table.named([column])} is read as {quoted(called[used.index(column)])}, and others "
                f"likewise: --measure {quoted(words)} says so"
            )
    return _Scenarios(called, values, table, dated_by, weighted_by)


def _check_direction(table: Table, column: int, words: str, scale: Scale) -> None:
    if scale.good_if is None and columns.says_bad(words):
        raise InputError(
            f"{table.named([column])} seems to say how bad the object was, where 1 must be good: "
            'say which values are good, as in --good-if "=0"'
        )


def _note_direction(found: _Scenarios, titles: list[str], notices: list[str]) -> None:
    """The cells of a table of cloud fractions look like qualities, so only its `titles` can tell."""
    names_of_objects = {word for name in found.names for word in names.words(str(name))}
    said = [
        text
        for text in titles
        if columns.says_bad(" ".join(word for word in names.words(text) if word not in names_of_objects))
    ]
    advice = 'say which values are good, as in --good-if "<=0.3" or "=1"'
    if said:
        notices.append(f"1 is read as good and 0 as worthless, although it says {quoted(said[0])}: {advice}")
    elif found.table.body.percent.any(axis=0).sum() >= len(found.names) > 1:
        advice = 'for measurements, say which are good, as in --good-if "<=30%"'
        notices.append(layout.Advice(f"100% is read as good and 0% as worthless: {advice}"))


def _account_for(table: Table, spare: list[int], unused: list[str]) -> list[int]:
    """The columns that name the scenarios. Any other that is left out is told."""
    body = table.body
    has_dates, has_numbers = in_columns(body.codes == cells.DATE), in_columns(body.numeric)
    dated, skipped = [], []
    for column in spare:
        text = table.columns[column].text
        is_corner = column == 0 and (not text or body.transposed)
        is_headed = names.begins_with(text, names.SCENARIO_WORDS) or columns.is_time(text)
        # "Days with this weather" begins as a date's heading does.
        if is_headed and len(names.words(text)) > 1 and body.numeric[:, column].all() and body.height > 2:
            is_headed = bool((abs(np.diff(body.values[:, column])) == 1).mean() > 0.5)
        if is_corner or is_headed or has_dates[column] or columns.has_dates(table, [column]):
            dated.append(column)
        elif not text and has_numbers[column]:
            labels(table.without([other for other in range(body.width) if other != column]), "object")
        else:
            skipped.append(column)
    if skipped:
        may_weigh = not np.isin(body.values[:, skipped], (0, 1)).all() and not columns.has_dates(table, dated)
        advice = " (head a column 'frequency' if it says how often each row occurs)" * may_weigh
        unused.append(f"skipped, as no object has that name{advice}: {table.named(skipped)}")
    return dated


def _long(
    table: Table,
    shape: Long,
    known: Matcher | None,
    scale: Scale,
    measure: str | None,
    notices: list[str],
    unused: list[str],
) -> _Scenarios:
    """A row per scenario and object."""
    spare = [column for column in range(table.body.width) if column not in (shape.site, *shape.keys)]
    others = [column for column in spare if not names.same(table.columns[column].text, measure or "")]
    weighted_by = columns.weight_column(table, others) if len(spare) > 1 else None
    wanted = scale.good_if.words if scale.good_if else set()
    column = long_table.value_column(table, [at for at in spare if at != weighted_by], measure, wanted)
    keys, part = table.body.pick(columns=shape.keys), table.body.pick(columns=[column])
    kept = summaries.scenario_rows(keys, part, None, notices)
    table = Table(table.body.pick(kept), [], table.columns)
    called, rows, left_out = long_table.pivot(table, shape, known)
    others_named = listed([quoted(it) for it in left_out], 5)
    if left_out:
        unused.append(f"skipped, as no object has that name: {others_named}")
    days = Table(table.body.pick(rows.max(axis=1)), [], table.columns)
    if (gap := first(rows == ABSENT)) and not scale.skip_incomplete:
        day = " ".join(days.body.text(gap[0], key) for key in shape.keys)
        strangers = f" (no object is called {others_named})" if left_out else ""
        raise InputError(
            f"there is no row for {quoted(called[gap[1]])} and {quoted(day)}{strangers}: "
            f"add it, {qualities.SKIP_ADVICE}"
        )
    present = rows != ABSENT
    used = table.body.pick(rows[present])
    values = np.full(rows.shape, np.nan)
    values[present] = qualities.read(
        used.pick(columns=[column]),
        used,
        lambda row, _: (
            f"a {'measurement' if scale.good_if else 'quality'} of {quoted(used.text(row, shape.site))}"
        ),
        scale,
        notices,
    )[:, 0]
    heading = table.columns[column].text
    _check_direction(table, column, heading, scale)
    if scale.good_if is None and measure is None and not long_table.says_good(heading):
        notices.append(f"in {table.named([column])}, 1 or yes is read as good: --good-if says otherwise")
    if weighted_by is not None:
        weights = table.body.values[:, weighted_by]
        if odd := first(present & (weights[rows] != days.body.values[:, [weighted_by]])):
            raise InputError(
                f"{table.body.row_name(rows[odd])} and {days.body.row_name(odd[0])} belong to one scenario, "
                f"but differ in {table.named([weighted_by])}: make them equal"
            )
    return _Scenarios(called, values, days, shape.keys, weighted_by)


def _complete(found: _Scenarios, notices: list[str], remarks: list[str]) -> dict[str, Any]:
    """The arguments of `Scenarios`, without the scenarios in which a quality is missing."""
    table, complete = found.table, ~in_columns(np.isnan(found.qualities).T)
    if not complete.any():
        raise InputError(f"there are no {'complete ' if len(complete) else ''}scenarios")
    if not complete.all():
        left_out = np.flatnonzero(~complete).tolist()
        named = layout.rows_named(table.body.pick(columns=found.dated_by or slice(None)), left_out)
        remarks.append(
            f"left out as incomplete, {len(left_out)} of {counted(len(complete), 'scenario')}: {named}"
        )
    chances = None
    if found.weighted_by is not None:
        dated = columns.has_dates(table, found.dated_by)
        chances = columns.chances(table, found.weighted_by, dated, notices)[complete]
        if not chances.any():
            raise InputError(
                f"{table.named([found.weighted_by])} is 0 throughout, so no scenario ever occurs"
            )
        if not complete.all() or chances.max() > 1 or abs(chances.sum() - 1) > 1e-6:
            chances /= chances.max()
            chances /= chances.sum()
    return {
        "qualities": dict(zip(found.names, found.qualities[complete].T, strict=True)),
        "probabilities": chances,
        "dates": _dates(Table(table.body.pick(complete), [], table.columns), found.dated_by, notices),
    }


def _dates(table: Table, dated_by: list[int], notices: list[str]) -> list[str] | list[int] | None:
    texts = [table.body.column(column) for column in dated_by]
    if len(dated_by) == 1 and any(map(dates.is_date, texts[0][:1])):
        given = list(filter(None, texts[0]))
        if repeats := len(given) - len(set(given)):
            notices.append(f"{table.named(dated_by)} repeats {counted(repeats, 'date')}; every row counts")
    # A date and a time, or a year, a month and a day, may stand in columns of their own.
    if 1 < len(texts) <= 3 and (joined := dates.read(list(map(" ".join, zip(*texts, strict=True))), False)):
        return joined
    for column, given in zip(dated_by, texts, strict=True):
        counts_time = column == dated_by[0] and columns.is_time(table.columns[column].text)
        if found := dates.read(given, counts_time):
            return found
    return None
