"""Picks the scorer for a welfare under a risk model."""

from dataclasses import replace

import numpy as np

from riskfair.engines.common.task import Task
from riskfair.engines.local._kernels import (
    Current,
    Moments,
    ScenarioLowest,
    ScenarioProduct,
    Scorer,
    Sums,
    Survival,
)
from riskfair.engines.local.parameters import Parameters
from riskfair.model.instance import Instance
from riskfair.model.welfare import UTILITARIAN, Aggregate

_MOST_LOOSE = 32


def has_scorer(task: Task) -> bool:
    """Ordered sums, tails and targets are only read from survival curves."""
    if task.welfare.aggregate in (Aggregate.MINIMUM, Aggregate.PRODUCT, Aggregate.SUM):
        return True
    return task.instance.n_agents > 1 and task.instance.chances.max(axis=2).min(initial=1) < 1


def make_scorer(task: Task, parameters: Parameters) -> Scorer:
    """A scorer whose rows take about one thread's share of the memory at most."""
    instance, welfare = task.instance, task.welfare
    memory = min(task.memory_limit / task.threads, parameters.most_bytes)
    n_agents, n_objects = instance.weights.shape
    capacity = 4
    while capacity < min(2 * n_objects / n_agents + 4, _MOST_LOOSE):
        capacity *= 2
    current = Current(instance, task.presolve.rule_set, capacity)
    if welfare.linear or n_agents == 1:
        return Sums(instance.risk_free(), current, UTILITARIAN)
    if instance.n_grades > 1 and instance.chances.max(axis=2).min() == 1:
        sure = (instance.qualities * instance.chances).sum(axis=2, keepdims=True)
        instance = replace(instance, qualities=sure, chances=np.ones_like(sure))
    nash = welfare.aggregate == Aggregate.PRODUCT
    if instance.n_grades == 1 and instance.n_regimes <= (1 if nash else min(max(3, n_agents / 2), 32)):
        return Sums(instance, current, welfare)

    rows = n_agents * (2 * capacity + 1) + 16
    if instance.n_grades == 1:
        instance = _thinned(instance, min(memory / 4 / (rows + n_objects), parameters.most_built / n_objects))
        return ScenarioProduct(instance, current) if nash else ScenarioLowest(instance, current)
    width = min(memory / 4 / rows, parameters.most_built / (n_objects * instance.n_grades))
    instance = _thinned(instance, width / parameters.fewest_cells)
    useful = min(96 + 16 * n_objects / n_agents, parameters.most_cells)
    cells = int(min(max(width / instance.n_regimes, parameters.fewest_cells), useful))
    return Moments(instance, current, cells) if nash else Survival(instance, current, cells, welfare)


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


def evaluation_work(task: Task) -> float:
    """Roughly the nanoseconds that the record takes to evaluate an even allocation exactly."""
    instance, welfare = task.instance, task.welfare
    n_agents, n_objects = instance.n_agents, instance.n_objects
    if welfare.linear:
        return 500 + 10 * n_objects
    ranking = 1 + min(n_agents, 20) / 2 if welfare.lexicographic else 1
    if instance.n_grades == 1:
        return 500 + instance.n_regimes * (2 * n_objects + 15 * n_agents * ranking)
    return 500 + instance.n_regimes * n_agents * (100 + 20 * task.presolve.typical_outcomes) * ranking
