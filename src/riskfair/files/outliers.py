"""Columns of weights whose numbers are unlike those of the others, whatever they are called.

Each function yields the columns and what sets them apart. The thresholds keep a note on random weights rare.
"""

from collections.abc import Iterator

import numpy as np

from riskfair.files import evidence
from riskfair.files.figures import Floats

Finding = tuple[list[int], str]

ALIKE, _APART = 3, 8  # ratios of totals: between agents on one scale, and to a column on another
_NARROW = 4  # the ratio of the others' ranges to that of a rating, a year or an id
_FEWEST_ROWS, _RANGE_ROWS = 3, 6  # that show a pattern, and a range
_EARLIEST_YEAR = 1900
_SCALE = "its numbers are on another scale"


def few(marks: list[bool]) -> list[int]:
    """The marked columns, if they are the exception."""
    found = [at for at, mark in enumerate(marks) if mark]
    return found if 2 * len(found) < len(marks) or (2 * len(found) == len(marks) > 2) else []


def among_agents(values: Floats) -> list[Finding]:
    """`values` has a column for each of three or more agents."""
    if len(values) < _FEWEST_ROWS:
        return []
    with np.errstate(over="ignore", invalid="ignore"):
        return [*_by_total(values), *_by_pattern(values)]


def _outer(values: Floats) -> Iterator[tuple[int, Floats, Floats]]:
    """Other data stand before or after the weights: the first and the last column, each with the rest."""
    yield 0, values[:, 0], values[:, 1:]
    yield values.shape[1] - 1, values[:, -1], values[:, :-1]


def _by_total(values: Floats) -> Iterator[Finding]:
    totals = values.sum(axis=0)
    middle = float(np.median(totals))
    alike = (totals <= ALIKE * middle) & (ALIKE * totals >= middle)
    above = totals >= _APART * totals[alike].max(initial=0)
    below = _APART * totals <= totals[alike].min(initial=np.inf)
    if (values > 0).mean() > 1 / 2 and ((alike | above | below).all() or len(values) >= _RANGE_ROWS):
        yield few(((above | below) & (totals > 0)).tolist()), _SCALE
    odd = few((~np.isclose(totals, middle, rtol=0.05, atol=0)).tolist())
    if odd and _is_round(middle) and evidence.share_a_budget(np.delete(values, odd, axis=1)):
        yield odd, f"the others each spread {middle:g} points"


def _is_round(points: float) -> bool:
    return points >= evidence.FEWEST_POINTS and points % evidence.FEWEST_POINTS == 0


def _by_pattern(values: Floats) -> Iterator[Finding]:
    is_long = len(values) >= _RANGE_ROWS
    for at, own, others in _outer(values):
        ranges = np.ptp(others, axis=0)
        if not own.all() or not ranges.all():
            continue
        if not np.ptp(own) and (is_long or own[0] not in others):
            yield [at], "it is the same for every object, unlike the others"
        elif evidence.is_whole(others) and (2 * own % 1 != 0).sum() >= _FEWEST_ROWS:
            yield [at], "it has decimals, unlike the others"
        elif is_long and (own.min() > others.max() or _is_narrow(own, others)):
            yield [at], _SCALE


def _is_narrow(own: Floats, others: Floats) -> bool:
    """The others' highest weights are left out, since one prized object makes any range wide."""
    return bool(_NARROW * np.ptp(own) <= np.ptp(np.sort(others, axis=0)[:-1], axis=0).min())


def among_objects(values: Floats) -> list[Finding]:
    """`values` has a column for each object. These may differ in scale, as a house and a lamp do."""
    found: list[Finding] = []
    if len(values) < 2 or values.shape[1] < 3:
        return found
    with np.errstate(over="ignore", invalid="ignore"):
        for at, own, others in _outer(values):
            points = others.sum(axis=1)
            if _is_round(points[0]) and np.ptp(own) and evidence.share_a_budget(others.T):
                found.append(([at], f"without it each agent spreads {points[0]:g} points"))
            is_large = own.min() >= max(_EARLIEST_YEAR, _APART * others.max())
            if is_large and evidence.is_whole(own) and (own % 10 != 0).mean() > 1 / 2:
                found.append(([at], "it looks like years or ids"))
    return found
