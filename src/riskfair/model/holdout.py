"""A history cut in two: a first part to optimise on, and a last part to score the result on."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from riskfair.display import counted, quoted
from riskfair.errors import InputError
from riskfair.model.frames import is_frame, is_numbering, read_frame
from riskfair.model.labels import Axis, as_list, is_keyed
from riskfair.model.quantities import floats
from riskfair.model.scenarios import scenario_table


class Part(NamedTuple):
    qualities: Any
    probabilities: Any
    dates: Sequence[Any] | None


class _Numbered(dict[int, Any]):
    """Columns under pandas' default numbers, which may still stand for positions or for objects."""

    def keys(self) -> Any:
        return range(len(self))


def split(qualities: Any, probabilities: Any, dates: Any, holdout: object) -> list[Part]:
    """The first part and the last. Qualities that have the objects' labels keep them."""
    labels, width = _columns(qualities)
    objects = Axis("object", range(width) if labels is None else list(labels))
    keyed = _Numbered if is_numbering(labels) else dict
    table, chances, dates = scenario_table(qualities, probabilities, dates, objects)
    if chances is not None and dates is None and len(set(chances.tolist())) > 1:
        raise InputError(
            "the scenarios have counts or probabilities but no dates, so none comes last: "
            "a holdout needs a row per day"
        )
    order = np.array(range(len(table)) if dates is None else sorted(range(len(table)), key=dates.__getitem__))
    cut = len(table) - _held_rows(holdout, len(table))
    parts = []
    for which, rows in (("first", order[:cut]), ("last", order[cut:])):
        if chances is not None and not floats(chances[rows]).any():
            raise InputError(f"the {which} part of the history has probability 0: choose another holdout")
        parts.append(
            Part(
                table[rows] if labels is None else keyed(zip(objects.labels, table[rows].T, strict=True)),
                None if chances is None else chances[rows] / chances[rows].sum(),
                None if dates is None else tuple(dates[row] for row in rows.tolist()),
            )
        )
    return parts


def _columns(qualities: Any) -> tuple[Any, int]:
    """The objects' labels, or else None and their number."""
    if is_frame(qualities):
        return read_frame(qualities).labelled_by("scenario").columns, 0
    if is_keyed(qualities):
        return qualities.keys(), 0
    for row in as_list(qualities, "the scenarios")[:1]:
        return (row.keys(), 0) if is_keyed(row) else (None, len(as_list(row, "a scenario")))
    return None, 0


def _held_rows(holdout: object, n_rows: int) -> int:
    if isinstance(holdout, Integral) and not isinstance(holdout, bool) and int(holdout) >= 1:
        held = int(holdout)
    elif isinstance(holdout, Real) and 0 < float(holdout) < 1:
        held = max(1, math.floor(float(holdout) * n_rows + 0.5))
    else:
        raise InputError(
            f"the holdout must be a fraction such as 0.25, or a whole number of rows, not {quoted(holdout)}"
        )
    if held >= n_rows:
        raise InputError(f"holding out {counted(held, 'row')} of {n_rows} leaves none to optimise on")
    return held
