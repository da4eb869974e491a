"""The agents' utilities in a few states, as linear sums over a program's columns."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from riskfair import tolerances
from riskfair.engines.common.states import States
from riskfair.engines.program.formulation import Formulation
from riskfair.model.arrays import Booleans, Floats, Indices
from riskfair.model.dependence import Dependence, Linked, outcomes_of
from riskfair.model.instance import Instance

MOST_SUBSTITUTES = 5  # in a set whose every subset gets a column; the gains of a larger one are added up


class Terms(NamedTuple):
    """Columns, each of which adds to one agent's utility."""

    columns: Indices
    agents: Indices
    gains: Floats  # by state and term
    lowest: Indices  # of the column
    highest: Indices


def terms_of(model: Formulation, states: States, at_best: bool = False) -> Terms:
    """At the best values of the columns that this adds, they give each agent who counts at least her gain.

    That is her mean gain within each state, or `at_best` her highest.
    """
    instance, dependence = model.constraints.instance, model.constraints.instance.dependence
    is_kept = instance.entitlements[model.agents] > 0
    folded = [] if dependence is None else [each for each in dependence.sets if _is_folded(each)]
    if folded:
        is_kept &= ~np.isin(model.objects, np.concatenate([each.members for each in folded]))
    agents, objects = model.agents[is_kept].astype(np.intc), model.objects[is_kept]
    qualities = states.best(instance.supply.chores) if at_best else states.qualities
    gains = instance.gains[agents, objects] * qualities[:, objects]
    terms = [Terms(model.cells[is_kept], agents, gains, model.lowest[is_kept], model.highest[is_kept])]
    for linked in folded:
        assert dependence is not None
        terms += _subset_terms(model, states, dependence, linked, qualities if at_best else None)
    return Terms(*(np.concatenate(field, axis=-1) for field in zip(*terms, strict=True)))


def are_exact(instance: Instance) -> bool:
    """Whether the terms give a sure utility itself, and not just a bound on it."""
    return instance.dependence is None or all(map(_is_folded, instance.dependence.sets))


def n_subset_entries(instance: Instance) -> float:
    """About how many entries the sets add to a program with one state."""
    sets = filter(_is_folded, instance.dependence.sets if instance.dependence else ())
    sizes = [(len(each.members), each.are_complements) for each in sets]
    return instance.n_agents * sum(size if is_joint else 2.0 ** (size + 1) for size, is_joint in sizes)


def _is_folded(linked: Linked) -> bool:
    return linked.are_complements or len(linked.members) <= MOST_SUBSTITUTES


def _subset_terms(
    model: Formulation, states: States, dependence: Dependence, linked: Linked, best: Floats | None
) -> Iterator[Terms]:
    """An agent may count one subset of what she holds. All of it is the best in every state."""
    instance, builder = model.constraints.instance, model.builder
    for agent in np.flatnonzero(instance.entitlements).tolist():
        cells, weights = model.by_pair[agent, linked.members], instance.gains[agent, linked.members]
        places = np.flatnonzero(cells >= 0)
        if not len(places) or (linked.are_complements and len(places) < len(cells)):
            continue
        sizes = [len(places)] if linked.are_complements else range(1, len(places) + 1)
        subsets = np.array(
            [np.isin(range(len(cells)), each) for k in sizes for each in combinations(places, k)]
        )
        columns = builder.columns(0, np.ones(len(subsets)), integer=True)
        rows = builder.rows(-math.inf, np.zeros(len(places)))
        builder.entries(rows, cells[places], -1)
        builder.entries(rows, columns[:, np.newaxis], subsets[:, places])
        if len(subsets) > 1:
            builder.entries(builder.rows(-math.inf, 1), columns, 1)
        gains = [_gains(states, dependence, linked, weights, held, best) for held in subsets]
        zeros = np.zeros(len(subsets), dtype=np.intc)
        yield Terms(columns, zeros + agent, np.column_stack(gains), zeros, zeros + 1)


def _gains(
    states: States,
    dependence: Dependence,
    linked: Linked,
    weights: Floats,
    held: Booleans,
    best: Floats | None,
) -> Floats:
    if linked.is_averaged:
        return np.full(len(states.odds), dependence.expected_gain(linked, weights, held))
    if best is not None:
        tops = best[:, linked.members[held]]
        gains: Floats = (
            weights.sum() * tops.min(1) if linked.are_complements else (weights[held] * tops).max(1)
        )
        return gains
    levels, odds = outcomes_of(linked, weights[held], states.risk, linked.members[held])
    return states.means((levels * odds).sum(axis=1))


class Utilities:
    """By state and agent who counts: her utility in units of `per`, as `sure` plus `gains` on her columns."""

    def __init__(self, model: Formulation, terms: Terms, per: Floats) -> None:
        slots, _, endowments = model.constraints.instance.counted
        self._builder, self._terms, self._slots = model.builder, terms, slots[terms.agents]
        self.gains, self.sure = terms.gains / per[self._slots], endowments / per

    def extremes(self) -> tuple[Floats, Floats]:
        """The lowest and the highest that each can be, with room for the rounding of these sums."""
        ends = np.array([self.gains * self._terms.lowest, self.gains * self._terms.highest])
        sums = np.zeros((3, len(self.sure), len(self.gains)))
        for total, terms in zip(sums, (ends.min(axis=0), ends.max(axis=0), np.abs(ends[1])), strict=True):
            np.add.at(total, self._slots, terms.T)
        lowest, highest, gross = sums.transpose(0, 2, 1)
        room = tolerances.SHORT_SUM * (gross + np.abs(self.sure))
        return self.sure + lowest - room, self.sure + highest + room

    def cap(self, where: Floats | Booleans | bool = True, plus: Floats | float = 0.0) -> Indices:
        """Rows whose further entries are at most the utility and `plus`. Those not `where` are left empty."""
        is_needed = np.broadcast_to(where, (len(self.gains), len(self.sure)))
        rows = self._builder.rows(-math.inf, np.where(is_needed, self.sure + plus, math.inf))
        self._builder.entries(
            rows[:, self._slots], self._terms.columns, -self.gains * is_needed[:, self._slots]
        )
        return rows

    def round_up(self, steps: Floats) -> None:
        """Count gains in whole steps, by agent, and never fewer. `sure` is left as it is."""
        exact = self.gains / steps[self._slots]
        self.gains = np.ceil(exact - tolerances.SAME * np.abs(exact))

    def largest(self) -> Floats:
        """By agent: the size of her largest gain."""
        largest = np.zeros(len(self.sure))
        np.maximum.at(largest, self._slots, np.abs(self.gains).max(axis=0, initial=0))
        return largest
