"""The numbers that a relaxation reads, scaled so that it need not know about entitlements."""

from dataclasses import dataclass

import numpy as np

from riskfair.engines.common.task import Task
from riskfair.engines.tree.branching import Branching
from riskfair.engines.tree.parameters import Parameters
from riskfair.model.arrays import Floats
from riskfair.model.welfare import Aggregate
from riskfair.tolerances import LEAST_AMOUNT, LEAST_CHANCE, LEAST_LEVEL


@dataclass(frozen=True, eq=False)
class Objective:
    """The expected sum of the `rank` lowest utilities, or with `powers` the product of all."""

    weights: Floats  # (l, n), objects in branching order
    endowments: Floats  # (n,)
    regimes: Floats  # (R,)
    dead: float  # the chance of the regimes that are left out, in which the objective is 0
    means: Floats  # (l, R): each object's expected quality in each regime
    qualities: Floats  # (R, l, G)
    chances: Floats  # (R, l, G)
    rank: int
    rank_weights: Floats | None  # (rank,): what each counts for in the sum, from the lowest up, if not 1
    level: float  # below 1, the expectation is over this share of the worst outcomes only
    powers: Floats | None  # (n,): summing to 1
    scale: float  # the objective times this is the welfare
    underflow_margin: float  # what underflow may take from a bound on the objective, where that could matter
    step: float  # the grid of the curves
    cells: int  # 0 where there is no risk within a regime, or no memory for curves


def objective_of(task: Task, branching: Branching, rank: int, parameters: Parameters) -> Objective:
    """For the task's welfare; under leximin, for the sums of up to `rank` lowest utilities."""
    instance = task.presolve.additive.risk_free() if task.welfare.linear else task.presolve.additive
    n_agents, n_objects = instance.weights.shape
    if (rank_weights := task.welfare.rank_weights(n_agents)) is not None:
        rank_weights = np.maximum(rank_weights[rank_weights > 0], LEAST_CHANCE)
        rank = len(rank_weights)
    # With too few good objects in a regime, the lowest utilities in it are all 0.
    goods = ((instance.qualities > 0) & (instance.chances > 0)).any(axis=2).sum(axis=1)
    enough = np.count_nonzero(instance.endowments == 0) - rank + 1
    live = np.flatnonzero(goods >= min(enough, goods.max()))
    qualities = np.ascontiguousarray(instance.qualities[np.ix_(live, branching.order)])
    chances = np.ascontiguousarray(instance.chances[np.ix_(live, branching.order)])
    # Each object's best quality moves into its weights, so that the units below follow what it can bring.
    good = (qualities > 0) & (chances > 0)
    best = qualities.max(axis=(0, 2), where=good, initial=0)
    np.divide(qualities, best[:, np.newaxis], out=qualities, where=good)
    np.maximum(qualities, LEAST_AMOUNT, out=qualities, where=good)
    means = np.ascontiguousarray(np.einsum("rjg,rjg->jr", qualities, chances))
    useful = (branching.options & branching.valued)[:, :-1]
    weights = instance.weights.T[branching.order] * useful * best[:, np.newaxis]
    totals = weights.sum(axis=0) + instance.endowments
    faintest = qualities.min(axis=(0, 2), where=good, initial=1)

    powers, scale, units = None, 1.0, instance.entitlements
    if task.welfare.aggregate == Aggregate.SUM:
        rank, units = n_agents, np.ones(n_agents)
    elif task.welfare.aggregate == Aggregate.PRODUCT:
        powers, units = instance.entitlements / n_agents, np.where(totals > 0, totals, 1)
        scale = float(np.exp(powers @ np.log(units)))
    weights, endowments = weights / units, instance.endowments / units
    if powers is None:
        # None of the lowest utilities can pass this level, so an object that always takes its owner past
        # it may as well take her just there. This keeps a rich agent from coarsening the grid.
        highest = np.sort(totals / units)[rank - 1]
        scale = float(highest) or 1.0
        with np.errstate(over="ignore"):
            weights = np.minimum(weights / scale, (1 / faintest)[:, np.newaxis])
            endowments = np.minimum(endowments / scale, 1)
    # Raising a number keeps every bound true, where an underflow would not.
    weights = np.maximum(weights, LEAST_AMOUNT * useful)
    endowments = np.maximum(endowments, LEAST_AMOUNT * (instance.endowments > 0))
    # A positive objective is at least the least gain, times the chance that one object per agent is good.
    amounts = np.append(weights * faintest[:, np.newaxis], endowments)
    rarest = np.sort(chances.min(axis=(0, 2), where=good, initial=1))[:n_agents]
    least = amounts.min(where=amounts > 0, initial=1) * rarest.prod() * instance.regimes[live].min()

    step, cells = 1.0, 0
    risky = ((chances > 0).sum(axis=2) > 1).any(axis=0)
    tops = weights.max(axis=1)[risky]
    if tops.any():
        span = float(weights[risky].sum(axis=0).max())
        rows = 2 * len(live) * (n_objects + n_agents) + 2 * n_agents * (rank + 4)
        memory = min(task.memory_limit * parameters.curve_memory / task.threads, parameters.most_curve_bytes)
        room = min(parameters.most_cells, memory / (8 * rows))
        step = max(float(tops.mean()) / parameters.cells_per_weight, span / max(room, 1))
        cells = int(min(span / step + n_objects, room)) if room >= 8 and step > 0 else 0
    return Objective(
        weights=np.ascontiguousarray(weights),
        endowments=endowments,
        regimes=instance.regimes[live],
        dead=float(np.delete(instance.regimes, live).sum()),
        means=means,
        qualities=qualities,
        chances=chances,
        rank=rank,
        rank_weights=rank_weights,
        level=max(task.welfare.level, LEAST_LEVEL),  # a higher one only raises the mean
        powers=powers,
        scale=scale,
        underflow_margin=LEAST_AMOUNT if least < 1e20 * LEAST_AMOUNT else 0.0,
        step=step,
        cells=cells,
    )
