"""Many scenarios in 16-bit integers, of which a vector holds four times as many as of doubles."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskfair.engines.common.task import Task
from riskfair.engines.tree.branching import suits_ticks
from riskfair.engines.tree.objective import Objective
from riskfair.engines.tree.parameters import Parameters
from riskfair.model.arrays import Floats
from riskfair.tolerances import SAME, SHORT_SUM

Shorts = NDArray[np.int16]

BLOCK, CEILING = 32, 2**14 - 1  # as in _ticks.h
LARGEST_SUM = 2**31 - 1
MEAN_TOP = 2**12  # splits the bits of a sum between utilities and probabilities


@dataclass(frozen=True, eq=False)
class Ticks:
    """The expected lowest utility, with every utility and probability rounded up to a whole number.

    The sum of mass * min(top, lowest utility) over the scenarios, times `unit`, is thus at least the
    objective of any allocation. The sum of mass * top fits 32 bits, and no sum in the kernels exceeds it.
    """

    amounts: Shorts  # (l, n, R): what the object adds to the agent's utility
    endowments: Shorts  # (n, R)
    goods: Shorts  # (l, R): 1 where the object adds to some utility
    tops: Shorts  # (R,): no allocation has a higher lowest utility
    masses: Shorts  # (R,)
    unit: float
    # The rest only steers the search.
    slack: float  # about the most that rounding adds to the objective
    width: int  # of the soft minimum, at first
    sizes: Floats  # (l, n): the objective's second derivative in two of an agent's fractions is about
    overlaps: Floats  # (l, l): ... a multiple of their sizes times this


def ticks_of(task: Task, objective: Objective, parameters: Parameters) -> Ticks | None:
    """None where they do not apply, would not pay, or would be too coarse."""
    (n_objects, n_agents), chances = objective.weights.shape, objective.regimes
    table_bytes = 2 * (n_objects + 1) * (n_agents + 8) * (len(chances) + BLOCK + 4 * n_objects)
    if (
        objective.rank > 1
        or not suits_ticks(task, parameters)
        or objective.weights.size * len(chances) > parameters.most_tick_amounts
        or table_bytes * (1 + task.threads) > parameters.tick_memory * task.memory_limit
    ):
        return None
    weights, means, endowments = objective.weights, objective.means, objective.endowments
    # The lowest utility is at most what any one agent could have, and at most the highest average.
    reach = (weights.T @ means + endowments[:, np.newaxis]).min(axis=0)
    tops = np.minimum(reach, (weights.max(axis=1) @ means + endowments.sum()) / n_agents) * (1 + SHORT_SUM)
    mean_top = float(chances @ tops / chances.sum())
    if min(mean_top, chances.min()) < SHORT_SUM or not 1e-200 < objective.scale < 1e200:
        return None

    # Given bits enough, whole weights are not rounded at all, nor are multiples of the least chance.
    finest = min((CEILING - 1) / tops.max(), MEAN_TOP / mean_top)
    per_utility = objective.scale * 2.0 ** math.floor(math.log2(finest / objective.scale))
    tops = np.ceil(tops * per_utility)
    per_chance = min((CEILING - 1) / chances.max(), (LARGEST_SUM - tops.sum()) / (chances @ tops + 1))
    if per_chance * chances.min() >= 1:
        per_chance = math.floor(per_chance * chances.min()) / chances.min()
    masses = _rounded_up(chances * per_chance)
    if per_chance <= 0 or masses @ tops > LARGEST_SUM:
        return None
    unit = 1 / (per_utility * per_chance)
    terms = 1 + (means > 0).sum(axis=0) / n_agents  # in an agent's utility, each up to a tick too high
    slack = float(masses @ tops * unit - chances @ (tops - terms) / per_utility)
    if slack > parameters.most_tick_slack * mean_top * chances.sum():
        return None

    amounts = np.zeros((n_objects, n_agents, -(-len(chances) // BLOCK) * BLOCK), dtype=np.int16)
    sizes, stiffness = np.empty(weights.shape), chances / np.maximum(tops, 1) / per_utility
    for j in range(n_objects):
        rows = np.minimum(_rounded_up(np.outer(weights[j] * per_utility, means[j])), tops)
        amounts[j, :, : len(chances)], sizes[j] = rows, np.sqrt(rows**2 @ stiffness)
    overlaps = (means * stiffness) @ means.T
    norms = np.sqrt(overlaps.diagonal()) + SHORT_SUM
    return Ticks(
        amounts=amounts,
        endowments=_padded(np.minimum(_rounded_up(endowments * per_utility)[:, np.newaxis], tops)),
        goods=np.asarray(amounts.any(axis=1), dtype=np.int16),
        tops=_padded(tops),
        masses=_padded(masses),
        unit=unit,
        slack=slack,
        width=int(np.clip(parameters.smoothing * mean_top * per_utility, 1, CEILING // (n_agents + 1))),
        sizes=sizes + 1e-2 * sizes.max(axis=1, keepdims=True) + 1e-6 * math.sqrt(mean_top),
        overlaps=overlaps / np.outer(norms, norms),
    )


def _rounded_up(numbers: Floats) -> Floats:
    """What is whole but for rounding stays as it is. The margin of every bound covers the difference."""
    whole: Floats = np.ceil(numbers * (1 - 4 * SAME))
    return whole


def _padded(rows: Floats) -> Shorts:
    return np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, -rows.shape[-1] % BLOCK)]).astype(np.int16)
