"""The rows of a history that sum up the others. A row of averages is in range, and would pass for a day."""

import re

import numpy as np

from riskfair.files import cells, layout, names
from riskfair.files.figures import Floats
from riskfair.files.history import dates, vocabulary
from riskfair.files.names import Role
from riskfair.files.sheet import Mask, Sheet

_SUMMING = (Role.TOTAL, Role.SUMMARY, Role.PROBABILITY)
_FEWEST_AVERAGED = 3  # between two scenarios, a middle one is natural


def scenario_rows(labels: Sheet, part: Sheet, weights: Sheet | None, notices: list[str]) -> Mask:
    """Which rows of `part` are scenarios. Beside it stand the `labels`, and perhaps a column of `weights`."""
    texts = [labels.column(column) for column in range(labels.width)]
    dating = next(filter(_dates_the_rows, texts), None)
    if dating is None:
        dropped = _by_name(labels, texts, None if weights is None else weights.filled[:, 0])
        strays: list[int] = []
    else:
        dropped, strays = _undated(dating, part)
    doubtful = []
    for row in _ends(~dropped):
        if dating is None or not _has_digit(dating[row]) or _form(dating[row]) != _form(_typical(dating)):
            others = ~dropped
            others[row] = False
            is_mean = _is_mean(part, row, others, weights)
            dropped[row] = is_mean and (dating is not None or _stands_out(part, row, others))
            is_open = not dropped[row] and weights is None and row not in strays
            if is_open and others.sum() >= _FEWEST_AVERAGED and (is_mean or _is_odd(part, row, others)):
                doubtful.append(row)
    named = labels if labels.width else part
    if dropped.any():
        rows = np.flatnonzero(dropped).tolist()
        notices.append(f"skipped as a total or summary: {layout.rows_named(named, rows)}")
    if strays := [row for row in strays if not dropped[row]]:
        notices.append(f"read as a day, though it has no date: {layout.rows_named(named, strays)}")
    if doubtful:
        notices.append(
            f"read as a scenario, though it looks like a summary: {layout.rows_named(named, doubtful)}. "
            "If it is one, delete it or name it 'Total'"
        )
    return ~dropped


def _has_digit(text: str) -> bool:
    return any(map(str.isdecimal, text))


def _typical(texts: list[str]) -> str:
    return texts[len(texts) // 2 - 1]


def _form(text: str) -> str:
    """The same for "week 9" and "week 10", but not for "last 10 weeks"."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", text))


def _dates_the_rows(texts: list[str]) -> bool:
    """Whether they are dates, numbers or such as "week 3", but for a few."""
    numbered = list(filter(_has_digit, texts))
    if len(numbered) < 2 or 2 * len(numbered) < len(texts):
        return False
    middle = _typical(numbered)
    return (
        middle[0].isdecimal() or dates.is_date(middle) or not vocabulary.TIME.isdisjoint(names.words(middle))
    )


def _says_summary(text: str) -> bool:
    if not any(map(str.isalpha, text)):
        return False
    found = names.words(text)
    return any(names.role_of(word) in _SUMMING or word in ("min", "max", "count") for word in found)


def _undated(texts: list[str], part: Sheet) -> tuple[Mask, list[int]]:
    """Among dated rows: the summaries, and the other rows that have a name in place of a date."""
    dropped = np.array([_says_summary(text) and not dates.is_date(text) for text in texts])
    named = [row for row, text in enumerate(texts) if text and not _has_digit(text) and not dropped[row]]
    days = ~dropped
    days[named] = False
    if named and days.any():
        seen, totals = np.unique(part.values[days]), part.values[days].sum(axis=0)
        has_percent = part.percent[days].any()
        for row in named:
            dropped[row] = (
                not np.isin(part.values[row], seen).all()
                or not part.filled[row].any()
                or (part.percent[row].any() and not has_percent)
                or (totals.max() > 1 and (part.values[row] == totals).all())
            )
    return dropped, named


def _by_name(labels: Sheet, texts: list[list[str]], weighted: Mask | None) -> Mask:
    """Among named scenarios "Average" may be one, unless it comes last and has no probability."""
    roles: dict[int, Role] = {}
    for at, column in enumerate(texts):
        rows = np.flatnonzero(labels.codes[:, at] == cells.TEXT).tolist()
        roles |= {row: role for row in rows if (role := names.role_of(column[row]))}
    dropped = np.zeros(labels.height, dtype=bool)
    dropped[[row for row, role in roles.items() if role in (Role.TOTAL, Role.PROBABILITY)]] = True
    last = labels.height - 1
    while last >= 0 and (dropped[last] or roles.get(last) is Role.SUMMARY):
        dropped[last] |= weighted is None or not weighted[last]
        last -= 1
    return dropped


def _ends(kept: Mask) -> list[int]:
    rows = np.flatnonzero(kept).tolist()
    return sorted({*rows[:1], *rows[-1:]}, reverse=True)


def _is_mean(part: Sheet, row: int, others: Mask, weights: Sheet | None) -> bool:
    """Whether a row is the others' mean, as rounded, and holds a value that none of them does."""
    values, rest = part.values[row], part.values[others]
    if not len(rest) or not part.numeric[row].all() or np.isin(values, rest).all():
        return False
    shares = np.ones(len(rest)) if weights is None else weights.values[others, 0]
    # A weighted summary has no weight of its own, or the others' total.
    if (
        weights is not None
        and weights.filled[row, 0]
        and not np.isclose(weights.values[row, 0], shares.sum())
    ):
        return False
    with np.errstate(all="ignore"):
        errors = abs(values - shares @ rest / shares.sum())
    return bool((errors <= 0.51 * 10.0 ** -max(_decimals(values), 1)).all())


def _decimals(values: Floats) -> int:
    return max(len(f"{value:.6f}".rstrip("0").partition(".")[2]) for value in values.tolist())


def _stands_out(part: Sheet, row: int, others: Mask) -> bool:
    """Whether a mean is written as a scenario would hardly be."""
    values = part.values[row]
    set_apart = part.percent[row].any() and not part.percent[others].any()
    is_precise = _decimals(values) > 1 and len(np.unique(values)) > 2
    return bool(set_apart or is_precise or (others.sum() >= _FEWEST_AVERAGED and _is_odd(part, row, others)))


def _is_odd(part: Sheet, row: int, others: Mask) -> bool:
    """Whether the others hold only 0 and 1, and at least half of this row does not."""
    return bool(
        np.isin(part.values[row], (0, 1)).mean() <= 0.5 and np.isin(part.values[others], (0, 1)).all()
    )
