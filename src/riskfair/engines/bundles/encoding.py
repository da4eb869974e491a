"""Agents and objects as the bundle search sees them: groups of like agents, and objects as bits."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskfair.engines.bundles.limits import EncodedLimits
from riskfair.engines.common.presolve import Presolve
from riskfair.model.arrays import Indices

MOST_OBJECTS = 64

Masks = NDArray[np.uint64]

_BITS = np.uint64(1) << np.arange(MOST_OBJECTS, dtype=np.uint64)


@dataclass(frozen=True)
class Encoding:
    """Interchangeable agents form a group, and share one list of columns.

    Interchangeable objects are copies on adjacent bits. A bundle with k of them is always written with
    the first k, and so is the stock that is left, so "the bundle fits" stays a test for a subset.
    """

    agents: Indices  # sorted by group
    counts: Indices  # agents per group
    firsts: Indices  # one agent of each group
    objects: Indices  # per bit: chores, then goods, each by falling worth; objects of no use have none
    copies: Masks  # per bit: all the copies of that object
    neighbours: Masks  # per bit: the objects that conflict with it
    usable: Masks  # per group: the objects that she may hold and has a use for
    required: Masks  # per group
    min_objects: Indices  # per group
    max_objects: Indices
    owned: int  # the objects that have an owner in some best allocation, all at once
    chores: int
    limits: EncodedLimits
    sets: Masks  # per bit: the substitutes or complements that it belongs to, or 0
    joint: int  # the objects that have complements

    @property
    def stock(self) -> int:
        return (1 << len(self.objects)) - 1

    @property
    def pivot(self) -> int:
        """The bit of the most valuable object that has an owner and no copy, or -1."""
        single = (
            j for j, copies in enumerate(self.copies.tolist()) if copies == 1 << j and self.owned & copies
        )
        return next(single, -1)

    def bundles_of(self, owners: Indices) -> list[tuple[int, int]]:
        """Each agent's group and bundle, less the objects that are of no use to her."""
        bundles = [0] * len(self.agents)
        for owner, copies in zip(owners[self.objects].tolist(), self.copies.tolist(), strict=True):
            if owner >= 0:
                free = copies & ~bundles[owner]
                bundles[owner] |= free & -free
        groups = np.arange(len(self.counts)).repeat(self.counts).tolist()
        usable = self.usable.tolist()
        return [
            (k, bundles[agent] & usable[k]) for k, agent in zip(groups, self.agents.tolist(), strict=True)
        ]


def encode(presolve: Presolve) -> Encoding | None:
    """None if there are too many useful objects for a bitmask."""
    instance, usable = presolve.instance, presolve.candidates
    worth = (instance.weights / instance.entitlements[:, np.newaxis]).max(axis=0) * instance.mean_qualities
    useful = np.flatnonzero(usable.any(axis=0))
    if not 0 < len(useful) <= MOST_OBJECTS:
        return None
    originals = presolve.kinds[useful]
    order = np.lexsort((originals, -worth[originals], ~instance.supply.chores[originals]))
    objects, originals = useful[order].astype(np.intc), originals[order]
    classes = presolve.groups
    firsts = np.flatnonzero(classes == np.arange(instance.n_agents)).astype(np.intc)
    neighbours = np.zeros((len(objects), len(objects)), dtype=bool)
    if len(instance.conflicts):
        bits = np.full(instance.n_objects, -1)
        bits[objects] = np.arange(len(objects))
        pairs = bits[instance.conflicts]
        first, second = pairs[(pairs >= 0).all(axis=1)].T
        neighbours[first, second] = neighbours[second, first] = True
    sets, joint = np.zeros(len(objects), dtype=np.uint64), 0
    if (dependence := instance.dependence) is not None:
        numbers = dependence.set_of[objects]
        sets = _masks((numbers == numbers[:, np.newaxis]) & (numbers >= 0))
        joint = int(_masks(np.append([each.are_complements for each in dependence.sets], False)[numbers]))
    return Encoding(
        agents=classes.argsort(kind="stable").astype(np.intc),
        counts=np.bincount(classes)[firsts].astype(np.intc),
        firsts=firsts,
        objects=objects,
        copies=_masks(originals == originals[:, np.newaxis]),
        neighbours=_masks(neighbours),
        usable=_masks(usable[firsts[:, np.newaxis], objects]),
        required=_masks(instance.required[objects] == firsts[:, np.newaxis]),
        min_objects=instance.min_objects[firsts],
        max_objects=instance.max_objects[firsts],
        owned=int(_masks(~presolve.may_stay_free(usable)[objects])),
        chores=int(_masks(instance.supply.chores[objects])),
        limits=EncodedLimits.of(instance, firsts, objects),
        sets=sets,
        joint=joint,
    )


def _masks(members: NDArray[np.bool_]) -> Masks:
    masks: Masks = members @ _BITS[: members.shape[-1]]
    return masks
