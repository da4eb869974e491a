"""Who holds what."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskfair import display
from riskfair.errors import InputError
from riskfair.model.arrays import Counts, Holdings, Indices
from riskfair.model.frames import native
from riskfair.model.labels import Axis, Label, is_keyed, json_label
from riskfair.model.quantities import frozen
from riskfair.model.supply import Supply

Owners = ArrayLike | Mapping[Label, int]


class Bundle(tuple[Label, ...]):
    """A tuple of objects that keeps their counts, so that `dict(allocation)` is still the same allocation."""

    _counts: dict[Label, int]
    _parts: tuple[int, ...]  # of each object, so that 37 of 100 parts are not taken for 37 of 1,000

    def __new__(cls, counts: Mapping[Label, int], parts: Sequence[int]) -> "Bundle":
        bundle = super().__new__(cls, counts)
        bundle._counts, bundle._parts = dict(counts), tuple(parts)
        return bundle

    @classmethod
    def of(cls, objects: Sequence[Label], counts: Indices, parts: Indices) -> "Bundle":
        held = np.flatnonzero(counts).tolist()
        return cls({objects[j]: int(counts[j]) for j in held}, parts[held].tolist())

    @property
    def amounts(self) -> dict[Label, Fraction]:
        """Each copy is 1, and an object in parts is the fraction held."""
        return dict(zip(self, map(Fraction, self._counts.values(), self._parts), strict=True))

    @property
    def counts(self) -> Mapping[Label, int]:
        return MappingProxyType(self._counts)

    def __eq__(self, other: object) -> bool:
        return self.amounts == other.amounts if isinstance(other, Bundle) else super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return super().__hash__()

    def __reduce__(self) -> tuple[Any, ...]:
        return Bundle, (self._counts, self._parts)


class Allocation(Mapping[Label, tuple[Label, ...]]):
    """A read-only mapping from every agent to the tuple of her objects, each named once.

    agents, objects: the labels, in order.
    owners: for each object, the index of its agent, or -1. A sequence, or a mapping or Series by object.

    Where objects have copies, parts or seats, use `problem.allocation({agent: {object: count}})`.

    Raises `InputError` if `owners` does not fit the labels.

    >>> from riskfair import Allocation
    >>> allocation = Allocation(["Ana", "Ben"], ["Oslo", "Rome", "Basel"], [1, 0, -1])
    >>> allocation["Ana"], allocation.unallocated
    (('Rome',), ('Basel',))
    """

    __slots__ = ("_agents", "_bundles", "_holdings", "_objects", "_supply")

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
        self._hold(given)

    def _hold(self, owners: Indices) -> None:
        self._holdings, self._supply = frozen(owners.astype(np.intc)), Supply.ordinary(len(self._objects))
        held: list[list[Label]] = [[] for _ in self._agents]
        for label, owner in zip(self._objects, self._holdings.tolist(), strict=True):
            if owner >= 0:
                held[owner].append(label)
        self._bundles: dict[Label, tuple[Label, ...]] = dict(zip(self._agents, map(tuple, held), strict=True))

    @property
    def agents(self) -> tuple[Label, ...]:
        """The labels of the rows of `counts`, for which the entries of `owners` stand."""
        return self._agents

    @property
    def objects(self) -> tuple[Label, ...]:
        """The labels of all objects, held or not, in the order of `owners` and of the columns of `counts`."""
        return self._objects

    @property
    def is_plural(self) -> bool:
        """Whether some object has copies, parts or seats."""
        return self._supply.plural

    @property
    def counts(self) -> Counts:
        """How many copies, parts or seats each agent holds of each object: a read-only integer array."""
        return self._holdings if self.is_plural else frozen(counts_of(self._holdings, len(self._agents)))

    @property
    def owners(self) -> Indices:
        """For each object, the index of its agent, or -1. Raises `InputError` if one has several holders."""
        if not self.is_plural:
            return self._holdings
        holders = np.count_nonzero(self._holdings, axis=0)
        for j in np.flatnonzero(holders > 1).tolist():
            raise InputError(
                f"object {display.quoted(self._objects[j])} has {holders[j]} holders, so it has no one "
                "owner: use `counts`"
            )
        return frozen(owners_of_counts(self._holdings))

    @property
    def unallocated(self) -> tuple[Label, ...]:
        """The objects that nobody holds."""
        free = ~self._holdings.any(axis=0) if self.is_plural else self._holdings < 0
        return tuple(self._objects[j] for j in np.flatnonzero(free))

    def in_words(self, agent: Label) -> tuple[str, ...]:
        """What the `agent` holds, such as ("piano", "4 chairs", "37% of the cash")."""
        bundle = self._bundles[agent]
        if not isinstance(bundle, Bundle):
            return tuple(map(str, bundle))
        return self._worded(self._holdings[self._agents.index(agent)])

    def left_in_words(self) -> tuple[str, ...]:
        """What nobody holds, in the same way. An object with seats is listed only if all are free."""
        if not self.is_plural:
            return tuple(map(str, self.unallocated))
        given, supply = self._holdings.sum(axis=0), self._supply
        return self._worded(np.where(supply.seated, given == 0, supply.units - given))

    def _worded(self, counts: Indices) -> tuple[str, ...]:
        supply = self._supply
        return tuple(
            display.portion(self._objects[j], int(counts[j]), int(supply.each[j]), bool(supply.in_parts[j]))
            for j in np.flatnonzero(counts)
        )

    def to_dict(self) -> dict[Any, Any]:
        """`{agent: [objects]}`, or with copies or parts `{agent: {object: count}}`, in JSON's types."""
        return {
            _json_key(agent): {_json_key(label): count for label, count in bundle.counts.items()}
            if isinstance(bundle, Bundle)
            else [json_label(label) for label in bundle]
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
        if not self.is_plural:
            return Allocation, (self._agents, self._objects, self._holdings.tolist())
        supply = self._supply
        return _rebuilt, (
            self._agents,
            self._objects,
            self._holdings,
            supply.units,
            supply.in_parts,
            supply.seated,
        )

    def __repr__(self) -> str:
        shown = {
            agent: dict(each.counts) if isinstance(each, Bundle) else each for agent, each in self.items()
        }
        return f"Allocation({shown!r})"

    def _repr_html_(self) -> str:
        rows = [(display.text(agent), display.listed(self.in_words(agent))) for agent in self]
        return display.html_table(("agent", "objects"), rows)


def allocation_of(
    agents: Sequence[Label], objects: Sequence[Label], holdings: Holdings, supply: Supply
) -> Allocation:
    """From holdings that are known to fit the labels and the supply."""
    allocation = Allocation.__new__(Allocation)
    allocation._agents, allocation._objects = tuple(agents), tuple(objects)
    if not supply.plural:
        allocation._hold(holdings if holdings.ndim == 1 else owners_of_counts(holdings))
        return allocation
    allocation._bundles = {}
    allocation._holdings, allocation._supply = frozen(holdings.astype(np.intc)), supply
    has_counts = (supply.each > 1).any()
    for agent, row in zip(allocation.agents, holdings, strict=True):
        bundle = Bundle.of(allocation.objects, row, supply.parts)
        allocation._bundles[agent] = bundle if has_counts else tuple(bundle)
    return allocation


def supply_of(allocation: Allocation) -> Supply:
    return allocation._supply


def _rebuilt(
    agents: Sequence[Label], objects: Sequence[Label], counts: Counts, units: Any, in_parts: Any, seated: Any
) -> Allocation:
    ordinary = Supply.ordinary(len(objects))
    return allocation_of(
        agents, objects, counts, Supply(units, ordinary.least, in_parts, seated, ordinary.chores)
    )


def counts_of(owners: Indices, n_agents: int) -> Counts:
    counts: Counts = (owners == np.arange(n_agents)[:, np.newaxis]).astype(np.intc)
    return counts


def owners_of_counts(counts: Counts) -> Indices:
    """Of counts in which no object has two holders."""
    return np.where(counts.any(axis=0), counts.argmax(axis=0), -1).astype(np.intc)


def _json_key(label: Label) -> int | str:
    return label if type(label) is int else str(label)
