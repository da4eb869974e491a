"""A bound that takes a few passes over the weights, whatever the size."""

import math
from dataclasses import replace

import numpy as np

from riskfair import tolerances
from riskfair.engines.common.chance_bound import chance_bound
from riskfair.engines.common.cliques import most_each, most_together
from riskfair.engines.common.engine import CONCAVE_AGGREGATES
from riskfair.engines.common.task import Task
from riskfair.model.arrays import Floats, Indices
from riskfair.model.instance import Instance
from riskfair.model.rules import Forbidden, Required
from riskfair.model.welfare import EGALITARIAN, Aggregate

_ROUNDING = 1 + tolerances.LONG_SUM
MOST_SORTED = 5_000  # weights, for the bound by counting
MOST_COPIED = 200_000  # ... and for the bound by cliques
FEWEST_OBJECTS = 13  # for either; a search among fewer is over too soon to repay them


def first_bound(task: Task) -> float:
    """No allocation is worth more.

    A concave welfare is ex-post at most that of the expected utilities. That is at most a weighted sum of
    them, which is largest when each object goes to its highest bidder. Leaving out a rule only raises a
    bound, so any rule is served.
    """
    instance, welfare = task.instance, task.welfare
    if instance.dependence is not None:
        return first_bound(replace(task, instance=task.presolve.additive))
    if welfare.aggregate == Aggregate.TARGET:
        return chance_bound(task)
    if welfare.aggregate not in CONCAVE_AGGREGATES:
        return math.inf
    if welfare.aggregate == Aggregate.TAIL:  # the mean of the worst outcomes is at most that of all
        return first_bound(replace(task, welfare=EGALITARIAN))
    if welfare.aggregate == Aggregate.ORDERED:
        return _by_ranks(task)
    if instance.extensions:
        return _by_units(task)
    worth = instance.weights * instance.mean_qualities
    held = instance.endowments
    if instance.rule(Forbidden).binds:
        worth *= instance.allowed
    if instance.rule(Required).binds:
        holds = instance.rule(Required).needs()
        held = held + worth.sum(axis=1, where=holds)
        worth[:, instance.required >= 0] = 0
    bound = math.inf
    if instance.n_objects >= FEWEST_OBJECTS:
        if welfare.aggregate == Aggregate.MINIMUM and worth.size <= MOST_SORTED:
            bound = _by_counting(instance, worth, held)
        if worth.size <= MOST_COPIED and task.presolve.cliques:
            bound = min(bound, _by_bids(task, worth.copy(), held, task.presolve.cliques))
    return min(bound, _by_bids(task, worth, held, []))


def _most_expected(task: Task, per: Floats) -> tuple[Floats, Floats]:
    """The most that each agent who counts can expect, and that all can together, in units of `per`.

    Each has at most all the goods that she may hold, and each unit adds at most its highest gain. A chore
    counts only for the units that must be given out.
    """
    instance, supply, constraints = task.instance, task.instance.supply, task.presolve.all_constraints
    counts, endowments = instance.entitlements > 0, instance.counted[2] / per
    worth = instance.gains * instance.mean_qualities * counts[:, np.newaxis]
    worth[counts] /= per[:, np.newaxis]
    most = worth * np.where(supply.chores, constraints.lowest, constraints.highest)
    best = worth.max(axis=0, where=constraints.highest > 0, initial=-math.inf)
    best[best == -math.inf] = 0
    by_object = np.minimum(most.sum(axis=0), best * np.where(supply.chores, supply.least, supply.units))
    return _summed(np.column_stack([most[counts], endowments])), _summed(np.append(by_object, endowments))


def _by_ranks(task: Task) -> float:
    """The weights do not rise, so the ordered sum is at most the mean. It rises with each utility."""
    shares = task.instance.counted[1]
    weights, (totals, total) = task.welfare.rank_weights(len(shares)), _most_expected(task, shares)
    assert weights is not None
    return float(min(_summed(weights * np.sort(totals)), total / len(shares)))


def _by_units(task: Task) -> float:
    """The lowest utility is at most the mean one."""
    shares = task.instance.counted[1]
    totals, total = _most_expected(task, np.ones(len(shares)))
    if task.welfare.aggregate == Aggregate.SUM:
        return float(total)
    if task.welfare.aggregate == Aggregate.PRODUCT:
        return float(np.exp(shares @ np.log(totals) / len(shares))) * _ROUNDING if totals.min() > 0 else 0.0
    return float(min((totals / shares).min(), total / shares.sum()))


def _summed(terms: Floats) -> Floats:
    """Along the last axis, rounded up whatever their signs."""
    sums: Floats = terms.sum(axis=-1) + tolerances.LONG_SUM * np.abs(terms).sum(axis=-1)
    return sums


def _by_counting(instance: Instance, worth: Floats, held: Floats) -> float:
    """With k more objects an agent is at most at her k-th level: that of her k best.

    To get above t she so needs as many objects as she has levels up to t, the 0th included. With m objects
    that anybody values, not all can get above the (m + 1)-th lowest level of all.
    """
    n_agents, n_objects = worth.shape
    levels = np.empty((n_agents, n_objects + 1))
    levels[:, 0], levels[:, :0:-1] = held, np.sort(worth, axis=1)
    levels = levels.cumsum(axis=1) / instance.entitlements[:, np.newaxis]
    at_size_limit = levels[np.arange(n_agents), instance.max_objects].min()
    valued = np.count_nonzero(worth.any(axis=0))
    return float(min(at_size_limit, np.partition(levels.ravel(), valued)[valued])) * _ROUNDING


def _by_bids(task: Task, worth: Floats, held: Floats, cliques: list[list[int]]) -> float:
    """Overwrites `worth`."""
    instance, welfare = task.instance, task.welfare
    if welfare.aggregate == Aggregate.SUM:
        return float(held.sum() + most_together(worth, cliques)) * _ROUNDING

    totals = held + most_each(worth, cliques)
    if not totals.all() or np.count_nonzero(held == 0) > np.count_nonzero(worth.any(axis=0)):
        return 0.0  # somebody ends with nothing
    # Agent i gets a fraction f_i of her total, and the sum of e_i f_i is at most `reach`.
    shares = instance.entitlements
    bids = np.divide(worth, (totals / shares)[:, np.newaxis], out=worth)
    reach = float(shares @ (held / totals) + most_together(bids, cliques))
    if welfare.aggregate == Aggregate.PRODUCT:  # a geometric mean is at most the arithmetic mean
        return float(np.exp(shares @ np.log(totals) / len(shares))) * reach / len(shares) * _ROUNDING
    # At level t every f_i is at least t e_i / total_i, and at most 1.
    levels = totals / shares
    lowest = float(levels.min())
    return lowest * min(1.0, reach / float(shares @ (lowest / levels))) * _ROUNDING


def highest_minimum(tops: Floats, endowments: Floats, counts: Indices) -> float:
    """The most that the lowest utility can be in any state. Rows are groups of `counts` like agents.

    The k largest objects serve at most k agents, so the other n - k share the rest at best.
    """
    n_agents = int(counts.sum())
    rests = np.concatenate([np.sort(tops.max(axis=0)).cumsum()[::-1], np.zeros(n_agents)])[:n_agents]
    shared = (rests + endowments @ counts) / np.arange(n_agents, 0, -1)
    return float(min(shared.min(), (endowments + tops.sum(axis=1)).min()))
