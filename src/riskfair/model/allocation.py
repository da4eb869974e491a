"""Who holds what."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskfair import display
from riskfair.errors import InputError
from riskfair.model.arrays import Indices
from riskfair.model.frames import native
from riskfair.model.labels import Axis, Label, is_keyed, json_label, keys_and_values
from riskfair.model.quantities import frozen

Owners = ArrayLike | Mapping[Label, int]


class Allocation(Mapping[Label, tuple[Label, ...]]):
    """A read-only mapping from every agent to the tuple of her objects.

    agents, objects: the labels, in order.
    owners: for each object, the index of its agent, or -1. A sequence, or a mapping or Series by object.

    Raises `InputError` if `owners` does not fit the labels.

    >>> from riskfair import Allocation
    >>> allocation = Allocation(["Ana", "Ben"], ["Oslo", "Rome", "Basel"], [1, 0, -1])
    >>> allocation["Ana"], allocation.unallocated
    (('Rome',), ('Basel',))
    """

    __slots__ = ("_agents", "_bundles", "_objects", "_owners")

    def __init__(self, agents: Sequence[Label], objects: Sequence[Label], owners: Owners) -> None:
        self._agents, self._objects = tuple(native(agents)), tuple(native(objects))
        if is_keyed(owners):
            owners = Axis("object", objects if is_keyed(objects) else self._objects).align(
                owners, "the owners"
            )
        given = np.asarray(owners)
        if given.shape != (len(self._objects),) or not (
            given.size == 0
            or (given.dtype.kind in "iu" and -1 <= given.min() <= given.max() < len(self._agents))
        ):
            raise InputError("owners must hold an agent's index, or -1, for each object")
        self._owners = frozen(given.astype(np.intc))
        held: list[list[Label]] = [[] for _ in self._agents]
        for label, owner in zip(self._objects, self._owners.tolist(), strict=True):
            if owner >= 0:
                held[owner].append(label)
        self._bundles: dict[Label, tuple[Label, ...]] = dict(zip(self._agents, map(tuple, held), strict=True))

    @property
    def agents(self) -> tuple[Label, ...]:
        """The labels that the entries of `owners` stand for."""
        return self._agents

    @property
    def objects(self) -> tuple[Label, ...]:
        """The labels of all objects, held or not, in the order of `owners`."""
        return self._objects

    @property
    def owners(self) -> Indices:
        """For each object, the index of its agent, or -1."""
        return self._owners

    @property
    def unallocated(self) -> tuple[Label, ...]:
        """The objects that nobody holds."""
        return tuple(self._objects[j] for j in np.flatnonzero(self._owners < 0))

    def to_dict(self) -> dict[Any, list[Any]]:
        """`{agent: [objects]}`, in types that JSON can hold."""
        return {
            agent if type(agent) is int else str(agent): [json_label(label) for label in bundle]
            for agent, bundle in self.items()
        }

    def __getitem__(self, agent: Label) -> tuple[Label, ...]:
        return self._bundles[agent]

    def __iter__(self) -> Iterator[Label]:
        return iter(self._bundles)

    def __len__(self) -> int:
        return len(self._bundles)

    def __hash__(self) -> int:
        return hash(frozenset(self._bundles.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Allocation, (self._agents, self._objects, self._owners.tolist())

    def __repr__(self) -> str:
        return f"Allocation({self._bundles!r})"

    def _repr_html_(self) -> str:
        rows = [(display.text(agent), display.listed(bundle)) for agent, bundle in self.items()]
        return display.html_table(("agent", "objects"), rows)


def bundles_in(given: Any, agents: Axis, objects: Axis, where: str) -> Iterator[tuple[int, list[int]]]:
    """The positions in an `{agent: objects}`."""
    if not is_keyed(given):
        raise InputError(f"{where} must map agents to their objects, but is {display.quoted(given)}")
    keys, bundles = keys_and_values(given)
    for agent, bundle in zip(agents.positions(keys, where), bundles, strict=True):
        yield agent, objects.subset(bundle, f"{where} for {agents.name(agent)}")


def owners_in(given: Any, agents: Axis, objects: Axis, where: str) -> Indices:
    """The owner of each object in an `{agent: objects}`."""
    if isinstance(given, Allocation) and given.agents == agents.labels and given.objects == objects.labels:
        return given.owners.copy()
    owners = np.full(len(objects), -1, dtype=np.intc)
    for agent, bundle in bundles_in(given, agents, objects, where):
        for j in bundle:
            if owners[j] >= 0:
                raise InputError(
                    f"{objects.name(j)} is given twice in {where}: "
                    f"to {agents.name(owners[j])} and to {agents.name(agent)}"
                )
            owners[j] = agent
    return owners
