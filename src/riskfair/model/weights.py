"""The weight table, from each shape in which users hold it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from riskfair.display import counted, quoted
from riskfair.errors import InputError
from riskfair.model.frames import Frame, is_frame, read_frame
from riskfair.model.labels import Axis, as_list, is_keyed, is_single, keys_and_values, names_of
from riskfair.model.notices import ROW_PER_AGENT, doubt_labels
from riskfair.model.quantities import WEIGHT, Numbers, floats, matrix

_SHAPES = "the weights must be a table with a row per agent and a column per object"


def weight_table(weights: Any, agent_labels: Any, object_labels: Any) -> tuple[Axis, Axis, Numbers]:
    """The agents, the objects and the checked weights. Labelled data is put in the order of given labels."""
    if is_single(weights):
        raise InputError(_SHAPES + (": use Problem.read for a file" if isinstance(weights, str) else ""))
    if hasattr(weights, "toarray"):  # a sparse matrix
        weights = weights.toarray()
    rows: Any
    row_labels = column_labels = None
    if is_frame(weights):
        row_labels, column_labels, rows = _frame(weights)
    elif is_keyed(weights):
        row_labels, rows = keys_and_values(weights)
    else:
        rows = as_list(weights, "the weights")
    if not len(rows):
        raise InputError("there are no agents: the weights need at least one row")

    agents = Axis("agent", _first_given(agent_labels, row_labels, range(len(rows))))
    if row_labels is None:
        row_labels = names_of(rows, agents.labels)
    if row_labels is not None and agent_labels is not None:
        order = agents.order(row_labels, "the weights")
        rows = rows[order] if isinstance(rows, np.ndarray) else [rows[place] for place in order]
    if len(rows) != len(agents):
        raise InputError(f"the weights have {counted(len(rows), 'row')} for {counted(len(agents), 'agent')}")
    if is_single(rows[0]):
        raise InputError(f"{_SHAPES}, but {agents.name(0)} has a single value in place of a row")

    rows = rows if isinstance(rows, np.ndarray) else [_reusable(row) for row in rows]
    known = _first_given(object_labels, column_labels)
    objects = Axis("object", _objects_in(rows) if known is None else known)
    if column_labels is not None and object_labels is not None:
        rows = rows[:, objects.order(column_labels, "the weights")]
    table = matrix(
        rows,
        objects,
        WEIGHT,
        lambda agent: f"the weights of {agents.name(agent)}",
        lambda agent, j: f"the weight of {agents.name(agent)} for {objects.name(j)}",
        missing=0,
    )
    if agent_labels is None and table.size:
        doubt_labels("agent", agents.labels, getattr(row_labels, "name", None), floats(table))
    if object_labels is None and table.size:
        doubt_labels("object", objects.labels, getattr(column_labels, "name", None), floats(table).T)
    return agents, objects, table


def _frame(weights: Any) -> Frame:
    frame = read_frame(weights).labelled_by("agent")
    # Names under any other heading may as well be the objects', as they are in our own files.
    for column in frame.columns_of_names():
        raise InputError(
            f"the column {quoted(frame.columns[column])} of the weights holds text: drop it, or head it "
            f"'agent' if it names the agents. If it names the objects, transpose the table, since "
            f"{ROW_PER_AGENT}; or use Problem.read for a file"
        )
    return frame


def _first_given(*options: Any) -> Any:
    return next((option for option in options if option is not None), None)


def _reusable(row: Any) -> Any:
    return list(row) if hasattr(row, "__next__") else row


def _objects_in(rows: Sequence[Any]) -> Any:
    """The union of the rows' keys, in order of appearance; or numbers, if no row has keys."""
    keyed = [row for row in rows if is_keyed(row)] if isinstance(rows, list) else []
    if not keyed:
        return range(len(as_list(rows[0], "a row of the weights")))
    if len(keyed) < len(rows):
        raise InputError("some agents' weights are named by object and others' are not: pass `objects` too")
    union: dict[Any, None] = {}
    for row in keyed:
        union.update(dict.fromkeys(row.keys()))
    return list(union)
