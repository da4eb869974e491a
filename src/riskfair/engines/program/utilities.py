"""The agents' utilities in a few states, as linear sums over a program's columns."""

import math
from typing import NamedTuple

import numpy as np

from riskfair import tolerances
from riskfair.engines.common.states import States
from riskfair.engines.program.formulation import Formulation
from riskfair.model.arrays import Booleans, Floats, Indices
from riskfair.model.dependence import Dependence, Linked, gains_by_regime
from riskfair.model.instance import Instance

MOST_SUBSTITUTES = 8  # in a risky set whose every subset gets a column; a larger one's gains are added up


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
    folded = [] if dependence is None else [each for each in dependence.sets if _is_folded(dependence, each)]
    if folded:
        is_kept &= ~np.isin(model.objects, np.concatenate([each.members for each in folded]))
    agents, objects = model.agents[is_kept].astype(np.intc), model.objects[is_kept]
    qualities = states.best(instance.supply.chores) if at_best else states.qualities
    gains = instance.gains[agents, objects] * qualities[:, objects]
    terms = [Terms(model.cells[is_kept], agents, gains, model.lowest[is_kept], model.highest[is_kept])]
    for linked in folded:
        assert dependence is not None
        terms.append(_subset_terms(model, states, dependence, linked, qualities if at_best else None))
    return Terms(*(np.concatenate(field, axis=-1) for field in zip(*terms, strict=True)))


def are_exact(instance: Instance) -> bool:
    """Whether the terms give a sure utility itself, and not just a bound on it."""
    dependence = instance.dependence
    return dependence is None or all(_is_folded(dependence, each) for each in dependence.sets)


def n_subset_entries(instance: Instance) -> float:
    """About how many entries the sets add to a program with one state. Many regimes count for more."""
    if (dependence := instance.dependence) is None:
        return 0
    sizes = [len(each.members) for each in dependence.sets]
    entries = sum(size * (2 ** (size - 1) if size <= MOST_SUBSTITUTES else size) for size in sizes)
    return float(instance.n_agents * entries * max(2, len(dependence.risk.regimes) / 100))


def _is_folded(dependence: Dependence, linked: Linked) -> bool:
    return linked.are_complements or len(linked.members) <= MOST_SUBSTITUTES or dependence.is_sure(linked)


def _subset_terms(
    model: Formulation, states: States, dependence: Dependence, linked: Linked, best: Floats | None
) -> Terms:
    """An agent may count one subset of what she holds. All of it is the best in every state."""
    instance, builder, cells = model.constraints.instance, model.builder, model.by_pair[:, linked.members]
    subsets, may_hold = (
        _subsets(dependence, linked),
        (cells >= 0) & (instance.entitlements > 0)[:, np.newaxis],
    )
    agents, chosen = np.nonzero(~(~may_hold @ subsets.T))
    held, columns = subsets[chosen], builder.columns(0, np.ones(len(agents)), integer=True)
    rows = builder.rows(-math.inf, np.zeros(cells.shape))
    builder.entries(rows[may_hold], cells[may_hold], -1)
    builder.entries(rows[agents], columns[:, np.newaxis], held)
    builder.entries(builder.rows(-math.inf, np.ones(instance.n_agents))[agents], columns, 1)

    weights = instance.gains[np.ix_(agents, linked.members)] * held
    if linked.is_averaged:
        gains = np.tile(dependence.expected_gains(linked, weights, held), (len(states.odds), 1))
    elif best is None:
        gains = states.means(gains_by_regime(linked, weights, held, states.risk)).T
    else:
        gains = linked.worth(weights, best[:, linked.members]).T
    zeros = np.zeros(len(agents), dtype=np.intc)
    return Terms(columns, agents.astype(np.intc), gains, zeros, zeros + 1)


def _subsets(dependence: Dependence, linked: Linked) -> Booleans:
    """Those that can be worth counting, by member. Of sure substitutes, one alone is as good as any."""
    size = len(linked.members)
    if linked.are_complements:
        return np.ones((1, size), dtype=bool)
    if dependence.is_sure(linked):
        return np.eye(size, dtype=bool)
    subsets: Booleans = np.arange(1, 2**size)[:, np.newaxis] >> np.arange(size) & 1 > 0
    return subsets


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
