"""A history with a row per day and site, such as `date,site,clear`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, limits, names
from riskfair.files.history import columns, dates, vocabulary
from riskfair.files.names import Matcher
from riskfair.files.table import Table

_WIDEST = 50  # columns; a wider table is not searched
ABSENT = -1


@dataclass(frozen=True)
class Long:
    """The columns of a long table."""

    site: int
    keys: list[int]  # together they name the scenario


def shape_of(table: Table, known: Matcher | None) -> Long | None:
    """It is long if a column repeats the objects' names, beside others that tell the repeats apart."""
    body, texts = table.body, [heading.text for heading in table.columns]
    if not 2 <= body.width <= _WIDEST or body.height < 2 or sum(map(dates.is_date, texts)) > 1:
        return None
    if known is not None and sum(known.find(text) is not None for text in texts) >= min(2, len(known.labels)):
        return None
    keys = [
        column
        for column, text in enumerate(texts)
        if columns.is_time(text)
        or names.begins_with(text, names.SCENARIO_WORDS)
        or dates.is_date(body.text(0, column))
    ]
    keys = [column for column in keys if not columns.may_count(texts[column])] or keys
    wordy = [column for column in range(body.width) if (body.codes[:, column] == cells.TEXT).mean() > 0.5]
    headed = [column for column, text in enumerate(texts) if names.begins_with(text, vocabulary.SITE)]
    scores = {}
    for column in dict.fromkeys(headed + wordy):
        found = list(filter(None, body.column(column)))
        distinct = list(set(found))
        if column in keys or len(distinct) == len(found):
            continue
        if known is not None:
            scores[column] = len(set(columns.spelt(distinct, known, None)[0]) - {None})
        elif keys and body.width - len(keys) > 1:
            repeats = len(set(zip(*map(body.column, keys), strict=True))) < body.height
            scores[column] = int(repeats and (column in headed or body.width - len(keys) == 2))
    site = max(scores, key=scores.__getitem__, default=None)
    if site is None or not scores[site]:
        return None
    # Whatever their headings, of three columns the one that best tells a site's rows apart names them.
    if not keys and body.width == 3 and 2 * len(set(body.column(site))) <= body.height:
        others = [column for column in range(3) if column != site]
        keys = [max(others, key=lambda key: len(set(zip(body.column(site), body.column(key), strict=True))))]
    return Long(site, keys) if keys else None


def value_column(table: Table, spare: list[int], measure: str | None, wanted: set[str]) -> int:
    """The column of the qualities or measurements. `wanted` are the words that --good-if names."""
    texts = [table.columns[column].text for column in spare]
    if measure is not None:
        if (position := Matcher("column", texts).find(measure)) is None:
            raise InputError(f"--measure names {quoted(measure)}, but the columns are {listed(texts, 10)}")
        return spare[position]
    body = table.body
    numbers = (body.numeric | (body.codes == cells.TRUTH)).any(axis=0)
    spare = [
        column for column in spare if not names.begins_with(table.columns[column].text, names.NOTE_WORDS)
    ]
    found = [
        column for column in spare if wanted and wanted & set(map(names.loose, set(body.column(column))))
    ]
    found = found or [column for column in spare if numbers[column]] or spare
    if not found:
        raise InputError("it has a row per day and object, but no column says whether the object was good")
    if len(found) > 1:
        raise InputError(f"{table.named(found)} could each hold the qualities: choose one with --measure")
    return found[0]


def says_good(text: str) -> bool:
    return not vocabulary.GOOD.isdisjoint(names.words(text))


def pivot(table: Table, shape: Long, known: Matcher | None) -> tuple[list[Any], NDArray[np.intp], list[str]]:
    """The objects; the table's row for each scenario and object, or ABSENT; and the names left out."""
    body = table.body
    sites = body.column(shape.site)
    keys = list(zip(*map(body.column, shape.keys), strict=True))
    for row, (site, key) in enumerate(zip(sites, keys, strict=True)):
        if not site or not any(key):
            raise InputError(
                f"{body.cell_name(row, shape.keys[0] if site else shape.site)} is empty: "
                "each row of a long table needs its day and its object"
            )
    distinct = list(dict.fromkeys(sites))
    known = known or Matcher("object", list(dict.fromkeys(map(names.read_name, distinct))))
    positions = columns.spelt(distinct, known, None)[0]
    found = {position: at for at, position in enumerate(positions) if position is not None}
    columns.check_found(known, found, distinct, "rows")
    place_of = dict(zip(distinct, positions, strict=True))
    used = [(row, place) for row, site in enumerate(sites) if (place := place_of[site]) is not None]
    days = {key: day for day, key in enumerate(dict.fromkeys(keys[row] for row, _ in used))}
    limits.check_table(len(days), len(known.labels))
    rows = np.full((len(days), len(known.labels)), ABSENT, dtype=np.intp)
    for row, place in used:
        if (earlier := rows[days[keys[row]], place]) != ABSENT:
            raise InputError(
                f"{body.row_name(earlier)} and {body.row_name(row)} both hold {quoted(sites[row])} for "
                f"{quoted(' '.join(keys[row]))}: keep one"
            )
        rows[days[keys[row]], place] = row
    return list(known.labels), rows, [site for site in distinct if place_of[site] is None]
