"""Which agents, and which objects, can be exchanged without changing any value or rule."""

from collections.abc import Hashable, Iterable

import numpy as np

from riskfair.model.instance import Indices, Instance


def agent_classes(instance: Instance) -> Indices:
    """For each agent, the lowest index of an agent with whom she can swap bundles."""
    bound = set(instance.required.tolist())
    terms = np.column_stack(
        [instance.entitlements, instance.endowments, instance.min_objects, instance.max_objects]
    )
    return _first_alike(
        agent if agent in bound else (terms[agent].tobytes(), weights.tobytes(), allowed.tobytes())
        for agent, (weights, allowed) in enumerate(zip(instance.weights, instance.allowed, strict=True))
    )


def object_classes(instance: Instance) -> Indices:
    """For each object, the lowest index of an object with which it can swap owners.

    The two must be alike within every regime, not just on average: then swapping them leaves the joint
    distribution of the qualities as it was. They must also conflict with the same objects.
    """
    rivals: list[set[int]] = [set() for _ in range(instance.n_objects)]
    for first, second in instance.conflicts.tolist():
        rivals[first].add(second)
        rivals[second].add(first)
    tables = (instance.weights, instance.allowed, instance.qualities, instance.chances)
    kinds = _first_alike(
        (int(instance.required[j]), *(table[:, j].tobytes() for table in tables))
        for j in range(instance.n_objects)
    ).tolist()
    # Twins either do not conflict with each other or all do, and no object has twins of both sorts.
    apart = _first_alike((kind, frozenset(rivals[j])) for j, kind in enumerate(kinds))
    opposed = _first_alike((kind, frozenset(rivals[j] | {j})) for j, kind in enumerate(kinds))
    return np.minimum(apart, opposed)


def _first_alike(keys: Iterable[Hashable]) -> Indices:
    first: dict[Hashable, int] = {}
    return np.array([first.setdefault(key, index) for index, key in enumerate(keys)], dtype=np.intc)
