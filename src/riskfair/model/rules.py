"""The rules that an allocation must obey: sizes, forbidden and required objects, and conflicts."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskfair.display import counted, quoted
from riskfair.errors import InputError
from riskfair.model.allocation import bundles_in, owners_in
from riskfair.model.instance import Indices, Instance
from riskfair.model.labels import Axis, is_keyed, is_single
from riskfair.model.quantities import Range, floats, frozen, vector

_LEAST = Range(0, 10**9, "a whole number, 0 or more")
_MOST = Range(0, math.inf, _LEAST.description)


class Rules(NamedTuple):
    """The rules as `Instance` holds them. They may contradict each other: that is for a solver to report."""

    min_objects: Indices
    max_objects: Indices
    required: Indices
    allowed: NDArray[np.uint8]
    conflicts: Indices


def checked_rules(
    agents: Axis,
    objects: Axis,
    min_objects: Any,
    max_objects: Any,
    forbidden: Any,
    required: Any,
    conflicts: Any,
) -> Rules:
    allowed = np.ones((len(agents), len(objects)), dtype=np.uint8)
    for agent, bundle in bundles_in({} if forbidden is None else forbidden, agents, objects, "`forbidden`"):
        allowed[agent, bundle] = 0
    most = np.minimum(_sizes(max_objects, agents, "max_objects", _MOST, math.inf), len(objects))
    return Rules(
        min_objects=frozen(_sizes(min_objects, agents, "min_objects", _LEAST, 0).astype(np.intc)),
        max_objects=frozen(most.astype(np.intc)),
        required=frozen(owners_in({} if required is None else required, agents, objects, "`required`")),
        allowed=frozen(allowed),
        conflicts=frozen(_conflicts(() if conflicts is None else conflicts, objects)),
    )


def _sizes(given: Any, agents: Axis, keyword: str, allowed: Range, default: float) -> NDArray[np.float64]:
    def name(agent: int) -> str:
        return f"`{keyword}`" if is_single(given) else f"`{keyword}` of {agents.name(agent)}"

    entries = [given] * len(agents) if is_single(given) else agents.align(given, f"`{keyword}`", None)
    sizes = floats(vector([default if entry is None else entry for entry in entries], allowed, name))
    for agent in np.flatnonzero(sizes != np.floor(sizes)).tolist():
        raise InputError(f"{name(agent)} is {quoted(entries[agent])}, but must be {allowed.description}")
    return sizes


def _conflicts(given: Any, objects: Axis) -> Indices:
    if is_single(given) or is_keyed(given):
        raise InputError(f"`conflicts` must list pairs of objects, but is {quoted(given)}")
    pairs = set()
    for entry in given:
        pair = [] if is_single(entry) or is_keyed(entry) else objects.positions(entry, "a conflict")
        if len(pair) != 2:
            raise InputError(f"`conflicts` must list pairs of objects, but one is {quoted(entry)}")
        pairs.add((min(pair), max(pair)))
    return np.array(sorted(pairs), dtype=np.intc).reshape(-1, 2)


def first_broken(instance: Instance, agents: Axis, objects: Axis, owners: Indices) -> str | None:
    """A rule that the allocation breaks, in the user's labels."""
    held = np.flatnonzero(owners >= 0)
    for j in np.flatnonzero((instance.required >= 0) & (owners != instance.required)).tolist():
        return f"{agents.name(instance.required[j])} is required to hold {objects.name(j)}"
    for j in held[instance.allowed[owners[held], held] == 0].tolist():
        return f"{objects.name(j)} is forbidden to {agents.name(owners[j])}"
    sizes = np.bincount(owners[held], minlength=len(agents))
    for agent in np.flatnonzero((sizes < instance.min_objects) | (sizes > instance.max_objects)).tolist():
        least, most = instance.min_objects[agent], instance.max_objects[agent]
        limit = f"needs at least {least}" if sizes[agent] < least else f"may hold at most {most}"
        return f"{agents.name(agent)} holds {counted(sizes[agent], 'object')}, but {limit}"
    first, second = owners[instance.conflicts.T]
    for j, k in instance.conflicts[(first >= 0) & (first == second)].tolist():
        return (
            f"{agents.name(owners[j])} holds {objects.name(j)} and {objects.name(k)}, which are in conflict"
        )
    return None
