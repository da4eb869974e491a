"""A first bound on the chance that everyone reaches her target."""

import math

import numpy as np

from riskfair import tolerances
from riskfair.engines.common.task import Task
from riskfair.model.arrays import Floats
from riskfair.model.shares import needs_of

MOST_WORK = 4e6  # gains times regimes times grades, over all steps
MOST_STEPS = 60
FEWEST_OBJECTS = 13  # a search among fewer is over too soon to repay the steps


def chance_bound(task: Task) -> float:
    """The chance of the regimes in which each agent could reach her target alone, or Chernoff's bound.

    The instance must be additive. Chores are left out, which only raises a utility.
    """
    instance, counts = task.instance, task.instance.entitlements > 0
    needs = needs_of(instance)[counts]
    gains = (instance.gains.clip(0) * task.presolve.permitted)[counts][needs > 0]
    if not len(gains):
        return 1.0
    with np.errstate(over="ignore"):
        gains = gains / needs[needs > 0, np.newaxis]  # each now needs 1
    if not gains.max(initial=0) < 1e100:
        return 1.0
    best = instance.qualities.max(axis=2, where=instance.chances > 0, initial=0)
    most = best @ (gains * instance.supply.each).T * (1 + tolerances.LONG_SUM)
    by_regime = (most >= 1).all(axis=1).astype(float)
    steps = int(min(MOST_STEPS, MOST_WORK / max(len(gains) * instance.qualities.size, 1)))
    if steps and instance.n_objects >= FEWEST_OBJECTS and not instance.supply.plural:
        by_regime = np.minimum(by_regime, _chernoff(gains, instance.qualities, instance.chances, steps))
    return min(float(instance.regimes @ by_regime) * (1 + tolerances.INTEGRAL), 1.0)


def _chernoff(gains: Floats, qualities: Floats, chances: Floats, steps: int) -> Floats:
    """By regime. For any rates r >= 0, all reach 1 with a chance of at most E[exp(sum_i r_i (u_i - 1))].

    That is a product with a factor for each object, which is largest if its highest bidder has it. Gains
    count only up to 1, which changes nobody's reaching it. Subgradient steps look for good rates.
    """
    amounts = np.minimum(gains[:, np.newaxis, :, np.newaxis] * qualities, 1)
    rates, lowest = np.ones(amounts.shape[:2]), np.zeros(len(qualities))
    for step in range(steps):
        terms = chances * np.exp(rates[..., np.newaxis, np.newaxis] * (amounts - 1))
        means = terms.sum(axis=3)
        logs = np.log(means) + rates[..., np.newaxis]
        lowest = np.minimum(lowest, logs.max(axis=0).sum(axis=1) - rates.sum(axis=0))
        wins = logs.argmax(axis=0) == np.arange(len(gains))[:, np.newaxis, np.newaxis]
        slopes = (wins * (terms * amounts).sum(axis=3) / means).sum(axis=2) - 1
        rates = np.minimum(rates * np.exp(-2 * slopes.clip(-0.5, 0.5) / math.sqrt(1 + step)), 300)
    bounds: Floats = np.exp(np.maximum(lowest + tolerances.INTEGRAL * gains.shape[1], -600))
    return bounds
