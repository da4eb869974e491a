"""Random states of nature, and the utilities in given states.

A state is a row of qualities: one for each object, and then one for each further copy with a risk of its own.
"""

from typing import Any

import numpy as np

from riskfair import tolerances
from riskfair.display import counted, quoted
from riskfair.errors import InputError
from riskfair.model.arrays import Counts, Floats, Indices
from riskfair.model.evaluation import gains_in
from riskfair.model.frames import is_frame
from riskfair.model.instance import Instance
from riskfair.model.labels import Axis, as_list, is_keyed, is_single
from riskfair.model.quantities import SHARE, floats, matrix
from riskfair.model.scenarios import scenario_table


def generator(seed: Any) -> "np.random.Generator":
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"the seed is {seed!r}, but must be a whole number, 0 or more") from None


def columns_of(instance: Instance) -> Indices:
    """The object of each column of a state."""
    objects = np.arange(instance.n_objects, dtype=np.intc)
    return np.concatenate([objects, objects.repeat((instance.supply.units - 1) * instance.is_drawn)])


def sample(instance: Instance, n_states: int, rng: "np.random.Generator") -> Floats:
    regimes = rng.choice(instance.n_regimes, n_states, p=instance.regimes)
    if instance.n_grades == 1:
        return instance.qualities[regimes, :, 0]
    columns = columns_of(instance)
    steps = instance.chances.cumsum(axis=2)
    steps /= steps[:, :, -1:]  # the last is exactly 1, so a grade that pads is never drawn
    cells = np.ix_(regimes, columns)
    uniform = rng.random((n_states, len(columns)))
    grades = np.zeros(uniform.shape, dtype=np.intc)
    for grade in range(instance.n_grades - 1):
        grades += uniform >= steps[:, :, grade][cells]
    states: Floats = instance.qualities[*cells, grades]
    return states


def checked_states(given: Any, instance: Instance, objects: Axis) -> Floats:
    """With every column of a state, or with only the objects'."""
    if is_frame(given) or is_keyed(given):
        return floats(scenario_table(given, None, None, objects)[0])
    rows: Any = given if isinstance(given, np.ndarray) and given.ndim == 2 else as_list(given, "the states")
    columns, axis = columns_of(instance), objects
    if len(rows) and is_single(rows[0]):
        raise InputError(
            f"the states must be rows of qualities, not {quoted(rows[0])}: for one state, write [state]"
        )
    if len(rows) and len(columns) > len(objects) and not is_keyed(rows[0]):
        width = len(as_list(rows[0], "state 1"))
        if width not in (len(objects), len(columns)):
            raise InputError(
                f"state 1 has {counted(width, 'value')}, but needs {len(objects)} for the objects, or "
                f"{len(columns)} with their further copies"
            )
        axis = objects if width == len(objects) else Axis("column", range(width))

    def cell(row: int, column: int) -> str:
        return f"the quality of {objects.name(columns[column])} in state {row + 1}"

    return floats(matrix(rows, axis, SHARE, lambda row: f"state {row + 1}", cell))


def utilities_in(instance: Instance, counts: Counts, states: Floats) -> Floats:
    """By state and agent. Copies are handed out in the agents' order."""
    qualities, columns = states[:, : instance.n_objects], columns_of(instance)
    apart = instance.is_drawn & (states.shape[1] > instance.n_objects)
    utilities = instance.endowments + gains_in(instance, qualities, counts * ~apart)
    gross = np.abs(instance.endowments) + qualities @ np.abs(instance.gains * counts * ~apart).T
    for j in np.flatnonzero(apart).tolist():
        for agent, hers in enumerate(np.split(np.flatnonzero(columns == j), counts[:, j].cumsum())[:-1]):
            gains = instance.gains[agent, j] * states[:, hers].sum(axis=1)
            utilities[:, agent] += gains
            gross[:, agent] += np.abs(gains)
    if instance.is_signed:  # a root or a logarithm would fail on what rounding leaves of 0.8 - 0.7 - 0.1
        utilities[np.abs(utilities) <= tolerances.SAME * gross] = 0
    return utilities
