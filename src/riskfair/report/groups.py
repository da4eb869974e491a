"""What the substitutes and complements in a bundle are worth: state by state, and in expectation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskfair.model.arrays import Counts, Floats, Indices
from riskfair.model.dependence import Linked, outcomes_of
from riskfair.model.instance import Instance
from riskfair.model.risk import Mixture
from riskfair.report.distribution import TIE

# Numbers in one step of `_margins`.
BATCH = 2**20


class Held(NamedTuple):
    """The members of one group that a bundle has."""

    linked: Linked
    members: Indices


def groups_in(instance: Instance, counts: Counts) -> Iterator[Held]:
    """Those that can yield something in this bundle: any substitutes, and complements that are complete."""
    if (dependence := instance.dependence) is None:
        return
    numbers = dependence.set_of[counts > 0]
    for number in np.unique(numbers[numbers >= 0]).tolist():
        linked = dependence.sets[number]
        members = linked.members[counts[linked.members] > 0]
        if not linked.are_complements or len(members) == len(linked.members):
            yield Held(linked, members)


def expected_parts(gains: Floats, risk: Mixture, held: Held) -> tuple[Floats, Floats]:
    """By row of gains: what each removal of a member would cost, and the rest of the group's expected worth.

    Complements have one column, since any removal costs all. A substitute's removal costs what it adds above
    the second best, and the second best is the rest. Nothing is subtracted, so small parts keep their digits.
    """
    weights, n_agents = gains[:, held.members], len(gains)
    if held.linked.are_complements:
        levels, odds = outcomes_of(held.linked, np.ones(1), risk, held.members)
        mean = risk.regimes @ (levels * odds).sum(axis=1)
        return weights.sum(axis=1, keepdims=True) * mean, np.zeros(n_agents)
    qualities, chances = risk.qualities[:, held.members], risk.chances[:, held.members]
    parts = np.zeros((n_agents, len(held.members) + 1))
    n_pairs, step = n_agents * len(qualities), max(BATCH // qualities[0].size ** 2, 1)
    for first in range(0, n_pairs, step):
        agents, regimes = np.divmod(np.arange(first, min(first + step, n_pairs)), len(qualities))
        found = _margins(weights[agents, :, np.newaxis] * qualities[regimes], chances[regimes])
        np.add.at(parts, agents, found * risk.regimes[regimes, np.newaxis])
    margins, is_noise = parts[:, :-1], parts[:, :-1] <= TIE * parts.sum(axis=1, keepdims=True)
    return margins * ~is_noise, parts[:, -1] + (margins * is_noise).sum(axis=1)


def _margins(amounts: Floats, chances: Floats) -> Floats:
    """Of independent amounts by row, member and grade: the integrals over t of the chance that one member
    alone exceeds t, and in a last column of the chance that several do."""
    levels = np.sort(amounts.reshape(len(amounts), -1), axis=1)
    starts = np.pad(levels[:, :-1], ((0, 0), (1, 0)))
    exceeds = amounts[..., np.newaxis] > starts[:, np.newaxis, np.newaxis]
    above, below = (np.einsum("rmg,rmgt->mrt", chances, side) for side in (exceeds, ~exceeds))
    events = np.empty((len(above) + 1, *levels.shape))
    none, one, several = np.ones_like(levels), np.zeros_like(levels), np.zeros_like(levels)
    for member, (up, down) in enumerate(zip(above, below, strict=True)):
        events[member] = none * up
        none, one, several = none * down, one * down + events[member], several + one * up
    events[:-2] *= np.cumprod(below[:0:-1], axis=0)[::-1]
    events[-1] = several
    integrals: Floats = np.einsum("mrt,rt->rm", events, levels - starts)
    return integrals
