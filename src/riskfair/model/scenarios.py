"""The table of scenarios and their probabilities, with the rows of each part matched by label."""

import datetime
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from riskfair.display import counted, quoted
from riskfair.errors import InputError
from riskfair.model.frames import is_frame, is_numbering, read_frame
from riskfair.model.labels import SAY_WHICH, Axis, as_list, is_keyed, keys_and_values, names_of
from riskfair.model.quantities import SHARE, Numbers, check_total, matrix, vector

_CHANCES = "the probabilities of the scenarios"


def scenario_table(
    qualities: Any, probabilities: Any, dates: Any, objects: Axis
) -> tuple[Numbers, Numbers | None, Sequence[Any] | None]:
    """The checked qualities, by scenario and object, and each scenario's probability and date if given."""
    rows: Any
    if is_frame(qualities):
        index, columns, cells = read_frame(qualities).labelled_by("scenario")
        rows = cells[:, objects.order(columns, "the scenarios")]
    elif is_keyed(qualities):
        index, rows = _rows_of_columns(objects.align(qualities, "the scenarios"), probabilities, objects)
    else:
        rows = as_list(qualities, "the scenarios")
        index = names_of(rows, probabilities.keys()) if is_keyed(probabilities) else None
    if not len(rows):
        raise InputError("there are no scenarios: at least one row is needed")

    labels = cache(lambda: list(index))  # slow for dates, and often not needed

    def name(row: int) -> str:
        return f"row {row + 1} of the scenarios" if index is None else f"scenario {quoted(labels()[row])}"

    table = matrix(rows, objects, SHARE, name, lambda k, j: f"the quality of {objects.name(j)} in {name(k)}")
    dates = _dates(dates, index, len(rows))
    if probabilities is None:
        return table, None, dates
    entries = _by_row(probabilities, index, len(rows), _CHANCES)
    if len(entries) != len(rows):
        raise InputError(f"{_CHANCES}: {counted(len(entries), 'value')} for {counted(len(rows), 'scenario')}")
    chances = vector(entries, SHARE, lambda row: f"the probability of {name(row)}")
    check_total(chances, _CHANCES)
    return table, chances, dates


def _dates(given: Any, index: Any, count: int) -> Sequence[Any] | None:
    """Those that are given, or else the rows' labels if they are dates."""
    if given is None:
        if index is not None and isinstance(next(iter(index)), datetime.date | np.datetime64):
            # A pandas index is quicker as an array. Labels that have no order are no fault.
            with suppress(InputError):
                return _dates(list(getattr(index, "values", index)), None, count)
        return None
    dates = tuple(_by_row(given, index, count, "the dates"))
    if len(dates) != count:
        raise InputError(f"the dates: {counted(len(dates), 'value')} for {counted(count, 'scenario')}")
    with suppress(TypeError, ValueError):
        if all(earlier <= later for earlier, later in pairwise(sorted(dates))):  # false for NaN
            return dates
    raise InputError("the dates cannot be put in order: give dates, numbers or ISO texts, and leave none out")


def _rows_of_columns(given: Sequence[Any], probabilities: Any, objects: Axis) -> tuple[Any, list[Any]]:
    """The rows' labels, if any column has them, and the rows."""
    places = [f"the scenarios of {objects.name(j)}" for j in range(len(objects))]
    indexes = [column.keys() for column in given if is_keyed(column)]
    # Real labels lead, since row numbers can follow them by position.
    labelled = [index for index in indexes if not is_numbering(index)]
    index = next(iter(labelled or indexes), None)
    count = 0 if index is None else len(index)
    columns = [_by_row(column, index, count, where) for column, where in zip(given, places, strict=True)]
    for j, column in enumerate(columns):
        if len(column) != len(columns[0]):
            raise InputError(
                f"{objects.name(j)} has {counted(len(column), 'scenario')}, "
                f"but {objects.name(0)} has {len(columns[0])}"
            )
    if not all(_follows(other, index) for other in indexes):
        for part, where in [*zip(given, places, strict=True), (probabilities, _CHANCES)]:
            if part is not None and (not is_keyed(part) or _is_unrelated(part.keys(), index)):
                raise InputError(
                    f"{where} have no labels, while the columns list the scenarios in different orders: "
                    "add the labels, or put the columns in one order"
                )
    elif indexes and is_keyed(probabilities):
        keys = probabilities.keys()
        if _is_unrelated(index, keys) or (
            set(keys) == set(range(count)) and _is_unrelated(range(count), index)
        ):
            index = None  # only one side has labels
    return index, list(zip(*columns, strict=True))


def _by_row(given: Any, index: Any, count: int, where: str) -> Sequence[Any]:
    """Entries in the order of `count` rows, which have the labels `index` or none."""
    if not is_keyed(given):
        return as_list(given, where)
    is_mapping = isinstance(given, Mapping)
    if index is None and not is_mapping:
        keys = list(given.keys())
        if keys != list(range(count)) and set(keys) == set(range(count)):
            raise InputError(
                f"{where} are numbered out of order, and the rows have no labels to match them: {SAY_WHICH}"
            )
        return keys_and_values(given)[1]
    if index is not None and _follows(given.keys(), index):
        return keys_and_values(given)[1] if is_mapping else as_list(given, where)
    return Axis("scenario", range(count) if index is None else index).align(given, where)


def _follows(keys: Any, index: Any) -> bool:
    """Whether entries with these keys are already in the rows' order. Labels may then repeat."""
    same = keys.equals(index) if hasattr(keys, "equals") and hasattr(index, "equals") else False
    return same or list(keys) == list(index) or _is_unrelated(keys, index)


def _is_unrelated(keys: Any, index: Any) -> bool:
    """Whether the keys are only row numbers, none of which is a label in the index."""
    return (
        is_numbering(keys) and set(keys).isdisjoint(index) and set(map(str, keys)).isdisjoint(map(str, index))
    )
