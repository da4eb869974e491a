"""What the cells of a table show about its columns, whatever these are called."""

import re

import numpy as np

from riskfair.files import cells, names, vocabulary
from riskfair.files.figures import Floats
from riskfair.files.sheet import Mask, Sheet, in_columns
from riskfair.files.table import Table

SAMPLE_ROWS = 20
FEWEST_POINTS = 100  # smaller totals are often equal by chance
_EARLIEST_DAY = 36_526  # 1 January 2000, as a spreadsheet counts
_TIME = re.compile(r"[ T]\d\d?[:.]\d\d(?:[:.](?P<seconds>\d\d))?")
_MAIL = re.compile("(?:your )?e?-?mail", re.IGNORECASE)  # not "Contact email", which an object may have
_YEAR = re.compile(r"\b\d{4}\b|\d[-/.]\d\d?[-/.]\d")


def timestamps(table: Table) -> list[int]:
    """The columns that say when a form was sent in. Time slots differ in starting on the minute."""
    top, found = table.body.pick(slice(SAMPLE_ROWS)), []
    for at in np.flatnonzero(in_columns(top.textual) & ~in_columns(top.numeric)).tolist():
        texts = [text for text in top.column(at) if len(text) < 50 and _YEAR.search(text)]
        if 2 * len(texts) <= top.filled[:, at].sum():
            continue
        seconds = {time["seconds"] for text in texts if (time := _TIME.search(text))} - {None, "00", "59"}
        if seconds or vocabulary.SUBMISSION.is_in(table.columns[at].text):
            found.append(at)
    # A count of days or of seconds, where the cell has lost its format.
    counts = np.flatnonzero((top.values >= _EARLIEST_DAY).all(axis=0) & in_columns(top.numeric)).tolist()
    return sorted(found + [at for at in counts if vocabulary.SUBMISSION.is_all_of(table.columns[at].text)])


def is_address(text: str) -> bool:
    return "@" in text[1:] and "." in text and " " not in text


def has_addresses(table: Table) -> bool:
    """Whether a column gives each row an email address of its own."""
    top = table.body.pick(slice(SAMPLE_ROWS))
    columns = (top.column(at) for at, it in enumerate(table.columns) if _MAIL.match(it.text))
    return any(len(set(filter(is_address, texts))) == top.height > 0 for texts in columns)


def extremes(values: Floats) -> list[tuple[int, str]]:
    """Each column that repeats the "highest" or the "lowest" of the others, but is a copy of none."""
    found = []
    for kind, best in (("highest", values.max(axis=1)), ("lowest", values.min(axis=1))):
        is_best = values == best[:, np.newaxis]
        always = np.flatnonzero(is_best.all(axis=0)).tolist()
        if len(always) == 1 and (is_best.sum(axis=1) > 1).all() and len(np.unique(best)) > 2:
            found.append((always[0], kind))
    return found


def could_be_chances(table: Table, column: int) -> bool:
    values = table.body.values[:, column]
    most = 100 if names.says_percent(table.columns[column].text) else 1
    return bool(((values >= 0) & (values <= most)).all())


def look_like_chances(table: Table) -> Mask:
    """Percentages, or fractions from 0 to 1."""
    body = table.body
    if not body.height:
        return np.zeros(body.width, dtype=bool)
    highest = body.values.max(axis=0)
    found: Mask = (highest <= 1) & in_columns(((body.values > 0) & (body.values < 1)) | body.percent)
    found |= (highest <= 100) & np.array([names.says_percent(it.text) for it in table.columns], dtype=bool)
    found &= body.values.min(axis=0) >= 0
    return found


def counting_columns(body: Sheet) -> Mask:
    """Those that go up by one from each row to the next."""
    steps = np.diff(body.values, axis=0) == 1
    counts: Mask = steps.all(axis=0) & (body.codes == cells.PLAIN).all(axis=0)
    return counts


def is_distinct(body: Sheet, column: int) -> bool:
    values = body.values[body.codes[:, column] > cells.DASH, column]
    return len(np.unique(values)) == len(values)


def is_whole(values: Floats) -> bool:
    return bool((values == np.round(values)).all())


@np.errstate(over="ignore", invalid="ignore")
def share_a_budget(values: Floats) -> bool:
    """Whether every column spreads the same points, each in its own way."""
    if min(values.shape) < 2 or (values == values[:, :1]).all():
        return False
    totals = values.sum(axis=0)
    is_telling = totals[0] >= FEWEST_POINTS or round(totals[0], 6) in (1, 10, 20, 50) or len(totals) > 3
    return bool(is_telling and totals[0] > 0 and np.allclose(totals, totals[0], rtol=1e-6, atol=0))


def are_rankings(values: Floats) -> bool:
    """Whether every column holds 1, 2, 3, ... once each, and perhaps leaves the rest out."""
    if len(values) < 3 or not values.size or values.max() > len(values) or values.max(axis=0).min() < 2:
        return False
    ordered = -np.sort(-values, axis=0)
    expected = np.maximum(ordered[0] - np.arange(len(values))[:, np.newaxis], 0)
    return bool((ordered == expected).all() and values.max() >= 3)


def rounding(values: Floats) -> float:
    """How far figures that were shown with these decimals may be from the true ones."""
    places = next((n for n in range(7) if np.allclose(values, values.round(n), rtol=1e-12, atol=0)), 7)
    return 0.501 * 10.0**-places


@np.errstate(over="ignore", invalid="ignore")
def summaries(values: Floats) -> list[tuple[int, str, int]]:
    """Each column that is the "sum" or the "mean" of the others, with how many rows bear that out."""
    width, found = values.shape[1], []
    if width < 3 or not len(values):
        return []
    totals = values.sum(axis=1, keepdims=True)
    top = values[:SAMPLE_ROWS]
    for kind, divisor in (("sum", 1), ("mean", width - 1)):
        is_near = (abs((totals[:SAMPLE_ROWS] - top) / divisor - top) <= 0.051 + 1e-6 * top).all(axis=0)
        for at in np.flatnonzero(is_near & top.any(axis=0))[-3:].tolist():
            own, others = values[:, at], np.delete(values, at, axis=1)
            slack = 0 if is_whole(own) else rounding(own)
            if (abs(others.sum(axis=1) / divisor - own) <= slack + 1e-6 * own).all():
                # A row shows nothing where the figure merely repeats another.
                spread = own - others.max(axis=1) if kind == "sum" else np.ptp(others, axis=1)
                if rows := len(np.unique(own[spread > 10 * slack + 1e-6 * own])):
                    found.append((at, kind, rows))
    return found


@np.errstate(over="ignore", invalid="ignore")
def is_statistic(stated: Floats, others: Floats, slack: float) -> bool:
    """Whether it is the mean, the median, the least or the most of each row, with or without its zeros."""
    if not others.size:
        return False
    without_zeros = others.sum(axis=1) / np.maximum((others != 0).sum(axis=1), 1)
    figures = (others.mean(axis=1), without_zeros, np.median(others, axis=1), others.min(1), others.max(1))
    return any((abs(stated - figure) <= slack).all() for figure in figures)
