"""Picks the scorer for a welfare under a risk model."""

from dataclasses import replace

import numpy as np

from riskfair.methods.local._bundles import Bundles
from riskfair.methods.local._moments import Moments
from riskfair.methods.local._scenarios import ScenarioLowest, ScenarioProduct
from riskfair.methods.local._scorer import Scorer
from riskfair.methods.local._sums import Sums
from riskfair.methods.local._survival import Survival
from riskfair.methods.start._rules import Rules
from riskfair.model.instance import Instance
from riskfair.model.welfare import Welfare

_MOST_LOOSE = 32
_FEWEST_CELLS, _MOST_CELLS = 32, 1024
# The floats in the rows of all objects. Building them is the longest stretch without a look at the clock.
_MOST_BUILT = 3e7


def make_scorer(instance: Instance, welfare: Welfare, memory: float) -> Scorer:
    """A scorer whose rows take about `memory` bytes at most."""
    n_agents, n_objects = instance.weights.shape
    capacity = 4
    while capacity < min(2 * n_objects / n_agents + 4, _MOST_LOOSE):
        capacity *= 2
    bundles = Bundles(instance, Rules(instance), capacity)
    if welfare is Welfare.UTILITARIAN or n_agents == 1:
        return Sums(instance.risk_free(), bundles, Welfare.UTILITARIAN)
    if instance.n_grades > 1 and instance.chances.max(axis=2).min() == 1:
        sure = (instance.qualities * instance.chances).sum(axis=2, keepdims=True)
        instance = replace(instance, qualities=sure, chances=np.ones_like(sure))
    nash = welfare is Welfare.NASH
    if instance.n_grades == 1 and instance.n_regimes <= (1 if nash else min(max(3, n_agents / 2), 32)):
        return Sums(instance, bundles, welfare)

    rows = n_agents * (2 * capacity + 1) + 16
    if instance.n_grades == 1:
        instance = _thinned(instance, min(memory / 4 / (rows + n_objects), _MOST_BUILT / n_objects))
        return ScenarioProduct(instance, bundles) if nash else ScenarioLowest(instance, bundles)
    width = min(memory / 4 / rows, _MOST_BUILT / (n_objects * instance.n_grades))
    instance = _thinned(instance, width / _FEWEST_CELLS)
    useful = min(96 + 16 * n_objects / n_agents, _MOST_CELLS)
    cells = int(min(max(width / instance.n_regimes, _FEWEST_CELLS), useful))
    return Moments(instance, bundles, cells) if nash else Survival(instance, bundles, cells)


def _thinned(instance: Instance, most_regimes: float) -> Instance:
    """The instance with a systematic sample of its regimes, if it has too many."""
    count = max(int(most_regimes), 8)
    if instance.n_regimes <= count:
        return instance
    drawn = np.searchsorted(instance.regimes.cumsum()[:-1], (np.arange(count) + 0.5) / count)
    kept, times = np.unique(drawn, return_counts=True)
    return replace(
        instance, regimes=times / count, qualities=instance.qualities[kept], chances=instance.chances[kept]
    )


def evaluation_work(instance: Instance, welfare: Welfare) -> float:
    """Roughly the nanoseconds that the record takes to evaluate an even allocation exactly."""
    n_agents, n_objects = instance.n_agents, instance.n_objects
    if welfare is Welfare.UTILITARIAN:
        return 500 + 10 * n_objects
    ranking = 1 + min(n_agents, 20) / 2 if welfare is Welfare.LEXIMIN else 1
    if instance.n_grades == 1:
        return 500 + instance.n_regimes * (2 * n_objects + 15 * n_agents * ranking)
    size = n_objects / n_agents + 0.5
    if instance.has_rules:
        size = min(size, int(instance.max_objects.max()))
    outcomes = min(instance.n_grades ** min(size, 24), max(6e6 / (n_agents * instance.n_regimes), 4096))
    if outcomes > 512 and instance.probabilities is not None:
        sample = instance.weights[:16, :256]
        if (sample % 1 == 0).all():
            outcomes = min(outcomes, size * float(sample.max()) * (0.5 + size / 50))
    return float(500 + instance.n_regimes * n_agents * (100 + 20 * outcomes) * ranking)
