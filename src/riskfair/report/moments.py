"""The figures of an audit that have a closed form, and so are exact at any size."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskfair.model.arrays import Floats, Indices
from riskfair.model.instance import Instance
from riskfair.report.distribution import lenient


@dataclass(frozen=True)
class Moments:
    """What one bundle yields to its holder, without her endowment."""

    mean: float
    spread: float
    lowest: float
    highest: float
    chance_of_nothing: float


def moments_of(instance: Instance, agent: int, bundle: NDArray[np.intp]) -> Moments:
    valued = bundle[instance.weights[agent, bundle] > 0]
    weights = instance.weights[agent, valued]
    qualities, chances = instance.qualities[:, valued], instance.chances[:, valued]
    lowest = float((np.where(chances > 0, qualities, 1).min(axis=2) @ weights).min())
    highest = float((np.where(chances > 0, qualities, 0).max(axis=2) @ weights).max())

    # The law of total variance, in units of the largest weight, whose square could overflow.
    unit = float(weights.max(initial=0)) or 1.0
    mean_qualities = (qualities * chances).sum(axis=2)
    variances = ((qualities - mean_qualities[..., np.newaxis]) ** 2 * chances).sum(axis=2)
    within = variances @ (weights / unit) ** 2
    means = mean_qualities @ (weights / unit)
    between = (means - instance.regimes @ means) ** 2
    spread = unit * float(np.sqrt(instance.regimes @ (within + between)))

    all_fail = np.where(qualities == 0, chances, 0).sum(axis=2).prod(axis=1)
    return Moments(
        mean=float(instance.mean_qualities[valued] @ weights),
        spread=spread if lowest < highest else 0.0,
        lowest=lowest,
        highest=highest,
        chance_of_nothing=min(float(instance.regimes @ all_fail), 1.0),
    )


def expected_totals(instance: Instance) -> Floats:
    """What all the objects together are worth to each agent, in expectation."""
    return instance.weights @ instance.mean_qualities


@dataclass(frozen=True, eq=False)
class ExpectedEnvy:
    """A row per agent who looks, a column per agent whose bundle she looks at."""

    worth: Floats
    envies: NDArray[np.bool_]
    envies_without_best: NDArray[np.bool_]
    envies_without_least: NDArray[np.bool_]  # the least of the objects that she values at all


def expected_envy(instance: Instance, owners: Indices) -> ExpectedEnvy:
    n_agents = instance.n_agents
    whole, without_best, without_least = np.zeros((3, n_agents, n_agents))
    for holder in range(n_agents):
        held = owners == holder
        # Summed afresh: subtracting an object of 1e12 would lose the others.
        ranked = np.sort(instance.weights[:, held] * instance.mean_qualities[held], axis=1)
        whole[:, holder] = ranked.sum(axis=1)
        without_best[:, holder] = ranked[:, :-1].sum(axis=1)
        without_least[:, holder] = (ranked[:, 1:] * (ranked[:, :-1] > 0)).sum(axis=1)
    own = (whole.diagonal() / instance.entitlements)[:, np.newaxis]
    envies = (own < lenient(worth / instance.entitlements) for worth in (whole, without_best, without_least))
    return ExpectedEnvy(whole, *envies)
