"""Coarser views of the risk, in which some objects, or all, are sure."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskfair.model.arrays import Booleans, Floats, Indices
from riskfair.model.instance import Instance
from riskfair.model.risk import Mixture


class States(NamedTuple):
    """A partition of all outcomes. By Jensen's inequality a concave welfare is no lower on its means."""

    odds: Floats
    qualities: Floats  # by state and object: the mean within it
    exact: bool  # no quality varies within a state
    risk: Mixture  # in regimes that each lie within one state,
    places: Indices  # ... which is this one

    def means(self, amounts: Floats) -> Floats:
        """By row and state, from amounts by row and regime."""
        return _pooled(np.add, (amounts * self.risk.regimes).T, self.places, 0).T / self.odds

    def best(self, chores: Booleans) -> Floats:
        """By state and object: the highest quality of a good within it, and the lowest of a chore."""
        signs = np.where(chores, -1, 1)
        qualities, possible = self.risk.qualities * signs[:, np.newaxis], self.risk.chances > 0
        best: Floats = signs * _pooled(
            np.maximum, qualities.max(2, where=possible, initial=-1), self.places, -1
        )
        return best


def _pooled(combine: np.ufunc, amounts: Floats, places: Indices, start: float) -> Floats:
    pooled = np.full((places.max() + 1, *amounts.shape[1:]), float(start))
    combine.at(pooled, places, amounts)
    return pooled


def n_grades_by_regime(instance: Instance) -> Indices:
    grades: Indices = np.count_nonzero(instance.chances, axis=2)
    return grades


def n_regimes_given(instance: Instance, objects: Indices) -> float:
    """The number that `conditioned_on` would return."""
    with np.errstate(over="ignore"):
        return float(n_grades_by_regime(instance)[:, objects].prod(axis=1, dtype=float).sum())


def n_states(instance: Instance) -> float:
    """In a list of all outcomes; infinite if copies are drawn apart."""
    every = np.arange(instance.n_objects, dtype=np.intc)
    return math.inf if instance.is_drawn.any() else n_regimes_given(instance, every)


def conditioned_on(instance: Instance, objects: Indices) -> Instance:
    """The same risk, with the regimes split until these objects are sure in each."""
    regimes, qualities, chances = instance.regimes, instance.qualities, instance.chances
    for j in objects[(n_grades_by_regime(instance)[:, objects] > 1).any(axis=0)].tolist():
        regime, grade = np.nonzero(chances[:, j])
        regimes, qualities, chances = (
            regimes[regime] * chances[regime, j, grade],
            qualities[regime],
            chances[regime],
        )
        chances[:, j] = grade[:, np.newaxis] == np.arange(instance.n_grades)
    return replace(instance, regimes=regimes, qualities=qualities, chances=chances)


def regime_means(instance: Instance) -> Floats:
    means: Floats = (instance.qualities * instance.chances).sum(axis=2)
    return means


def states_of(instance: Instance, most: float) -> States:
    """At most so many. Regimes are merged where they are alike, or split on the objects that matter most."""
    stakes = (np.abs(instance.gains).max(axis=0) * instance.supply.parts) * (instance.supply.units > 0)
    stakes /= stakes.max(initial=0) or 1
    matters = instance.gains.any(axis=0)
    if instance.dependence is not None:  # one that weighs nothing can still spoil its complements
        matters |= instance.dependence.set_of >= 0
    means = regime_means(instance)
    if instance.n_regimes > most:
        return _merged(instance.mixture, means, stakes, max(int(most), 1))
    spreads = instance.regimes @ (instance.chances * (instance.qualities - means[..., np.newaxis]) ** 2).sum(
        2
    )
    risky = (n_grades_by_regime(instance) > 1).any(axis=0) & matters
    # Copies that are drawn apart have no one quality to condition on.
    ranked = np.argsort(-(stakes**2) * spreads, kind="stable").astype(np.intc)
    ranked = ranked[(risky & ~instance.is_drawn)[ranked]]
    count = 0
    while count < len(ranked) and n_regimes_given(instance, ranked[: count + 1]) <= most:
        count += 1
    split = conditioned_on(instance, ranked[:count])
    places = np.arange(split.n_regimes, dtype=np.intc)
    return States(split.regimes, regime_means(split), count == np.count_nonzero(risky), split.mixture, places)


def _merged(risk: Mixture, qualities: Floats, stakes: Floats, count: int) -> States:
    """Keep halving the group whose utilities vary most, on the object that varies most in it."""
    odds = risk.regimes

    def entry(members: Indices) -> tuple[float, Indices, Floats, int]:
        mean = odds[members] @ qualities[members] / odds[members].sum()
        spreads = odds[members] @ ((qualities[members] - mean) * stakes) ** 2
        return float(spreads.sum()), members, mean, int(spreads.argmax()) if len(spreads) else 0

    groups = [entry(np.arange(len(odds), dtype=np.intc))]
    while len(groups) < count:
        widest = max(range(len(groups)), key=lambda k: groups[k][0])
        spread, members, mean, j = groups[widest]
        if spread == 0 or (above := qualities[members, j] > mean[j]).all() or not above.any():
            break
        groups[widest : widest + 1] = entry(members[above]), entry(members[~above])
    places = np.empty(len(odds), dtype=np.intc)
    for place, (_, members, _, _) in enumerate(groups):
        places[members] = place
    totals = np.array([odds[each[1]].sum() for each in groups])
    return States(totals, np.array([each[2] for each in groups]), False, risk, places)
