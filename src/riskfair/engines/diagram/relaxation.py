"""What every pass shares: the groups' gains, and what the incumbent says about the scales."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from riskfair import tolerances
from riskfair.engines.common.first_bound import highest_minimum
from riskfair.engines.common.task import Task
from riskfair.engines.diagram.incumbent import cell_edges, chances_of_lowest, survival_curves
from riskfair.engines.diagram.parameters import Parameters
from riskfair.model.arrays import Booleans, Floats, Indices
from riskfair.model.welfare import Aggregate


@dataclass(frozen=True)
class Relaxation:
    """Arrays are by group first. Utilities are scaled so that the incumbent's means are about 1.

    Conflicts and `min_objects` are left out, which can only raise the bound.
    """

    counts: Indices  # agents per group
    kinds: Indices  # per object
    weights: Floats  # 0 where she has no use for the object, or may not hold it
    required: Booleans
    endowments: Floats
    rooms: Indices  # how many objects she may hold besides the required ones
    exponents: Floats  # Nash welfare's; 0 for the lowest utility
    regimes: Floats
    qualities: Floats  # (objects, regimes, grades)
    chances: Floats
    scale: float  # the log of the true value over the scaled one
    highest: float  # the lowest utility is never above this, so no higher gain is of any use
    is_merged: bool
    edges: Floats  # (regimes, cells + 1): the cells cover every level from 0 to `highest`
    # The rest is from the incumbent, and only guides the search.
    value: float  # or more, if it is tiny
    held: Floats  # (groups, objects): the share of her agents who hold it
    means: Floats  # of her utility
    deviations: Floats
    aversions: Floats  # to risk: the rate of an exponential utility that is like hers at the margin
    urgencies: Floats  # what a sure unit of her utility adds to the log of the value
    is_lumpy: bool  # risk costs so much that a little sure utility is worth far more than its share

    @property
    def n_agents(self) -> int:
        return int(self.counts.sum())

    @property
    def is_product(self) -> bool:
        return bool(self.exponents.any())

    @cached_property
    def optional(self) -> Booleans:
        return (self.weights > 0) & ~self.required

    @cached_property
    def is_capped(self) -> Booleans:
        capped: Booleans = self.rooms < self.optional.sum(axis=1)
        return capped

    @cached_property
    def sizes(self) -> Floats:
        """Of her bundle, without the required objects."""
        sizes: Floats = (self.held * self.optional).sum(axis=1)
        return sizes

    @cached_property
    def worths(self) -> Floats:
        """(groups, objects): certainty equivalents at her aversion."""
        rows = (
            certainty_equivalents(self.gains(g), self.chances, rate) for g, rate in enumerate(self.aversions)
        )
        return np.array([row @ self.regimes for row in rows])

    def gains(self, group: int) -> Floats:
        """(objects, regimes, grades)"""
        return np.minimum(self.weights[group, :, None, None] * self.qualities, self.highest)


def relaxation_of(
    task: Task, owners: Indices, value: float, parameters: Parameters, *, merged: bool = False
) -> Relaxation:
    """`owners` has a positive `value`.

    If `merged`, the agents form one group with the best of everything, and each may take an object
    any number of times. That can only raise the lowest utility. Objects must then be all or nothing.
    """
    instance, presolve = task.instance, task.presolve
    n_agents, is_product = instance.n_agents, task.welfare.aggregate == Aggregate.PRODUCT
    firsts, groups, members = np.unique(
        presolve.groups * (not merged), return_inverse=True, return_counts=True
    )
    counts = members.astype(np.intc)
    divisors = np.ones(n_agents) if is_product else instance.entitlements
    weights = instance.weights * (presolve.valued & presolve.permitted) / divisors[:, None]
    endowments = instance.endowments / divisors
    weights = weights.max(axis=0, keepdims=True) if merged else weights[firsts]
    endowments = endowments.max(keepdims=True) if merged else endowments[firsts]
    rooms = instance.max_objects.max(keepdims=True) if merged else instance.max_objects[firsts]
    required = (instance.required == firsts[:, None]) & (not merged)
    chances = np.ascontiguousarray(instance.chances.transpose(1, 0, 2))
    qualities = instance.qualities.transpose(1, 0, 2) * (chances > 0)
    taken = np.flatnonzero(owners >= 0)
    holders = groups[owners[taken]]
    held = np.zeros_like(weights)
    held[holders, taken] = 1 / counts[holders]

    means = endowments + (held * weights) @ instance.mean_qualities
    scales = means if is_product else np.full(len(means), means.min())
    exponents = instance.entitlements[firsts] / n_agents * is_product
    scale = float(counts @ (exponents * np.log(scales))) if is_product else math.log(scales[0])
    weights, endowments, means = weights / scales[:, None], endowments / scales, means / scales
    highest = math.inf
    if not is_product:
        tops = weights * qualities.max(axis=(1, 2))
        highest = highest_minimum(tops, endowments, counts) * (1 + tolerances.LONG_SUM)
    # A value far below the means is a product of chances, whose elasticity is about its logarithm.
    log_value = math.log(value) - scale
    value = max(math.exp(log_value), 0.5 / (1 + abs(log_value)))

    gains, odds = np.minimum(weights[holders, taken, None, None] * qualities[taken], highest), chances[taken]
    centred = gains - (gains * odds).sum(axis=2, keepdims=True)
    variances = np.bincount(holders, (centred**2 * odds).sum(axis=2) @ instance.regimes, len(counts)) / counts
    # She may do as well with a bundle that is as risky as the others'.
    deviations = np.maximum(np.sqrt((variances + counts @ variances / n_agents) / 2), 0.02 * means)
    if is_product:
        edges, aversions, urgencies = np.zeros((instance.n_regimes, 2)), 1 / means, exponents / means
        is_lumpy = len(taken) < parameters.lumpy_product * n_agents
    else:
        reach = min(highest, 2 * float((means + 3 * deviations).min()))
        curves = survival_curves(gains / reach, odds, owners[taken], endowments[groups] / reach)
        edges = np.column_stack(
            [reach * cell_edges(curves, parameters.cells), np.full(len(curves[0]), highest)]
        )
        # The lowest of n normal utilities is about this many deviations below their mean (Blom's formula).
        aversions = NormalDist().inv_cdf((n_agents - 0.375) / (n_agents + 0.25)) / deviations
        urgencies = np.bincount(groups, chances_of_lowest(curves) @ instance.regimes) / counts
        urgencies /= counts @ urgencies * value
        is_lumpy = bool(counts @ (aversions * deviations**2 / means) > parameters.lumpy_risk * n_agents)
    return Relaxation(
        counts=counts,
        kinds=presolve.kinds,
        weights=weights,
        required=required,
        endowments=endowments,
        rooms=(rooms - required.sum(axis=1)).astype(np.intc),
        exponents=exponents,
        regimes=instance.regimes,
        qualities=qualities,
        chances=chances,
        scale=scale,
        highest=highest,
        is_merged=merged,
        edges=edges,
        value=value,
        held=held,
        means=means,
        deviations=deviations,
        aversions=aversions,
        urgencies=urgencies,
        is_lumpy=is_lumpy,
    )


def certainty_equivalents(gains: Floats, chances: Floats, aversion: Floats | float) -> Floats:
    """-log E[exp(-aversion * gain)] / aversion, over the last axis. They add up over independent objects."""
    rate = np.maximum(aversion, 1e-40)
    lost = (chances * np.expm1(-np.expand_dims(rate, -1) * gains)).sum(axis=-1)
    equivalents: Floats = -np.log1p(np.maximum(lost, 1e-12 - 1)) / rate
    return equivalents
