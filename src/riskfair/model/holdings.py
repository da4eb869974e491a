"""Allocations as arrays, and how they are read from the user's labels.

`Holdings` are counts by agent and object where the supply is plural, and else an owner for each object.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, Protocol, runtime_checkable

import numpy as np

from riskfair import display
from riskfair.errors import InputError
from riskfair.model.allocation import Allocation, Bundle, counts_of
from riskfair.model.arrays import Holdings, Indices
from riskfair.model.labels import Axis, Label, is_keyed, keys_and_values
from riskfair.model.supply import Supply, whole_number


@runtime_checkable
class Solved(Protocol):
    """A `Solution`, as far as the model needs to know it."""

    @property
    def allocation(self) -> Allocation | None: ...

    @property
    def status(self) -> str: ...


def entries_in(given: Any, agents: Axis, where: str) -> Iterator[tuple[int, Any, str]]:
    """Each agent's position in an `{agent: bundle}`, her bundle, and how an error names that."""
    if not is_keyed(given):
        raise InputError(f"{where} must map agents to their objects, but is {display.quoted(given)}")
    keys, bundles = keys_and_values(given)
    for agent, bundle in zip(agents.positions(keys, where), bundles, strict=True):
        yield agent, bundle, f"{where} for {agents.name(agent)}"


def bundles_of(given: Any) -> Any:
    """A `Solution` stands for its allocation."""
    if is_keyed(given) or not isinstance(given, Solved):
        return given
    if given.allocation is None:
        raise InputError(f"the solution has no allocation: its status is {given.status}")
    return given.allocation


def in_lists(bundles: Mapping[Label, tuple[Label, ...]]) -> dict[Label, Any]:
    """Bundles that cannot be misread, as a plain tuple can be if it is also the label of one object."""
    return {agent: held if isinstance(held, Bundle) else list(held) for agent, held in bundles.items()}


def holdings_in(given: Any, agents: Axis, objects: Axis, supply: Supply, where: str) -> Holdings:
    """From `{agent: objects}` or `{agent: {object: count}}`. It may not give out more than there is."""
    given = bundles_of(given)
    same = isinstance(given, Allocation) and (given.agents, given.objects) == (agents.labels, objects.labels)
    if same and not supply.plural and not given.is_plural:
        return np.array(given.owners)
    given = in_lists(given) if isinstance(given, Allocation) else given
    if not supply.plural:
        return _owners(given, agents, objects, supply, where)
    counts = np.zeros((len(agents), len(objects)), dtype=np.intc)
    for agent, bundle, whose in entries_in(given, agents, where):
        for j, count in _counted(bundle, objects, supply, whose):
            counts[agent, j] = count
    if excess := supply.excess(counts, agents.name, objects.name):
        raise InputError(f"in {where}, {excess}")
    return counts


def as_counts(holdings: Holdings, n_agents: int) -> Indices:
    return holdings if holdings.ndim == 2 else counts_of(holdings, n_agents)


def _owners(given: Any, agents: Axis, objects: Axis, supply: Supply, where: str) -> Indices:
    owners = np.full(len(objects), -1, dtype=np.intc)
    for agent, bundle, whose in entries_in(given, agents, where):
        for j, count in _counted(bundle, objects, supply, whose):
            if count > 1:
                raise InputError(f"{objects.name(j)} is given {count} times in {whose}, but there is one")
            if owners[j] >= 0:
                raise InputError(
                    f"{objects.name(j)} is given twice in {where}: "
                    f"to {agents.name(owners[j])} and to {agents.name(agent)}"
                )
            owners[j] = agent
    return owners


def _counted(bundle: Any, objects: Axis, supply: Supply, where: str) -> list[tuple[int, int]]:
    """The positions and counts of what is held. Listing an object means one copy or seat, or all parts."""
    if isinstance(bundle, Bundle):
        amounts = zip(objects.positions(bundle, where), bundle.amounts.values(), strict=True)
        return [(j, _in_units(amount, int(supply.parts[j]), objects.name(j), where)) for j, amount in amounts]
    # Without counts to give, a Series is a column of objects.
    if not (isinstance(bundle, Mapping) or (supply.plural and objects.keys_numbers(bundle, where))):
        return [(j, int(supply.parts[j])) for j in objects.subset(bundle, where)]
    held = []
    keys, counts = keys_and_values(bundle)
    for j, given in zip(objects.positions(keys, where), counts, strict=True):
        count = whole_number(given, 0)
        if count is None:
            unit = f" of its {supply.parts[j]:,} parts" if supply.in_parts[j] else ""
            raise InputError(
                f"the count of {objects.name(j)} in {where} is {display.quoted(given)}, "
                f"but must be a whole number{unit}, 0 or more"
            )
        if count:
            held.append((j, count))
    return held


def _in_units(amount: Fraction, parts: int, thing: str, where: str) -> int:
    if (amount * parts).denominator != 1:
        cut = f"has {parts:,} parts" if parts > 1 else "is not cut into parts"
        raise InputError(f"{where} holds {amount} of {thing}, which {cut}")
    return int(amount * parts)
