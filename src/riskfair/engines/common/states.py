"""Coarser views of the risk, in which some objects, or all, are sure."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskfair.model.arrays import Floats, Indices
from riskfair.model.instance import Instance


class States(NamedTuple):
    """A partition of all outcomes. By Jensen's inequality a concave welfare is no lower on its means."""

    odds: Floats
    qualities: Floats  # by state and object: the mean within it
    exact: bool  # no quality varies within a state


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
    means = regime_means(instance)
    if instance.n_regimes > most:
        return _merged(instance.regimes, means, stakes, max(int(most), 1))
    spreads = instance.regimes @ (instance.chances * (instance.qualities - means[..., np.newaxis]) ** 2).sum(
        2
    )
    risky = (n_grades_by_regime(instance) > 1).any(axis=0) & instance.gains.any(axis=0)
    # Copies that are drawn apart have no one quality to condition on.
    ranked = np.argsort(-(stakes**2) * spreads, kind="stable").astype(np.intc)
    ranked = ranked[(risky & ~instance.is_drawn)[ranked]]
    count = 0
    while count < len(ranked) and n_regimes_given(instance, ranked[: count + 1]) <= most:
        count += 1
    split = conditioned_on(instance, ranked[:count])
    return States(split.regimes, regime_means(split), count == np.count_nonzero(risky))


def _merged(odds: Floats, qualities: Floats, stakes: Floats, count: int) -> States:
    """Keep halving the group whose utilities vary most, on the object that varies most in it."""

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
    return States(
        np.array([odds[each[1]].sum() for each in groups]), np.array([each[2] for each in groups]), False
    )
