"""A problem with substitutes and complements, relaxed to one in which weights add up."""

from dataclasses import replace

import numpy as np

from riskfair.model.arrays import Floats
from riskfair.model.dependence import Linked, lowest_qualities
from riskfair.model.instance import Instance
from riskfair.model.risk import Mixture


def additive(instance: Instance) -> Instance:
    """No bundle is worth less here in any state, and one on which the dependence is additive is the same.

    Substitutes stay as they are, since the best of some gains is at most their sum. The leader of some
    complements takes all their weights and their lowest quality, and the other members yield nothing.
    """
    dependence = instance.dependence
    if dependence is None:
        return instance
    complements = [linked for linked in dependence.sets if linked.are_complements]
    weights, joint = instance.weights.copy(), []
    for linked in complements:
        totals = weights[:, linked.members].sum(axis=1) * instance.allowed[:, linked.members].all(axis=1)
        weights[:, linked.members] = 0
        weights[:, linked.members[0]] = totals
        if linked.is_averaged:
            levels, odds = lowest_qualities(linked, dependence.risk)
            mean = float(dependence.risk.regimes @ (levels * odds).sum(axis=1))
            joint.append([(np.array([min(mean, 1.0)]), np.ones(1))] * instance.n_regimes)
        else:
            joint.append(_distinct_lowest(linked, instance.mixture))
    n_grades = max([instance.n_grades, *(len(levels) for rows in joint for levels, _ in rows)])
    padding = (0, 0), (0, 0), (0, n_grades - instance.n_grades)
    qualities, chances = np.pad(instance.qualities, padding), np.pad(instance.chances, padding)
    for linked, rows in zip(complements, joint, strict=True):
        qualities[:, linked.members] = 0
        chances[:, linked.members] = np.arange(n_grades) == 0
        for regime, (levels, odds) in enumerate(rows):
            qualities[regime, linked.members[0], : len(levels)] = levels
            chances[regime, linked.members[0], : len(levels)] = odds
    return replace(instance, weights=weights, qualities=qualities, chances=chances, dependence=None)


def _distinct_lowest(linked: Linked, risk: Mixture) -> list[tuple[Floats, Floats]]:
    """By regime: the distinct lowest qualities, ascending, and their chances."""
    rows = list(zip(*lowest_qualities(linked, risk), strict=True))
    if risk.qualities.shape[2] == 1:
        return rows
    distinct = [np.unique(levels[odds > 0] + 0.0, return_inverse=True) for levels, odds in rows]
    return [
        (levels, np.asarray(np.bincount(places, odds[odds > 0]), dtype=float))
        for (levels, places), (_, odds) in zip(distinct, rows, strict=True)
    ]
