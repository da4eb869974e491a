"""A bound that takes a few passes over the weights, whatever the size."""

import math

import numpy as np

from riskfair import tolerances
from riskfair.engines.common.task import Task
from riskfair.model.welfare import Aggregate

# Leaving out a rule only raises a bound, so any rule is served.
_AGGREGATES = (Aggregate.MINIMUM, Aggregate.PRODUCT, Aggregate.SUM)
_ROUNDING = 1 + tolerances.LONG_SUM


def first_bound(task: Task) -> float:
    """No allocation is worth more.

    These welfares are concave, so the ex-post value is at most the welfare of the expected utilities. That
    is at most a weighted sum of them, which is largest when each object goes to its highest bidder.
    """
    instance, welfare = task.instance, task.welfare
    if welfare.aggregate not in _AGGREGATES:
        return math.inf
    worth = instance.weights * instance.mean_qualities
    worth *= instance.allowed
    taken = np.flatnonzero(instance.required >= 0)
    held = instance.endowments.copy()
    np.add.at(held, instance.required[taken], worth[instance.required[taken], taken])
    worth[:, taken] = 0
    if welfare.aggregate == Aggregate.SUM:
        return float(held.sum() + worth.max(axis=0).sum()) * _ROUNDING

    totals = held + worth.sum(axis=1)
    if not totals.all() or np.count_nonzero(held == 0) > np.count_nonzero(worth.any(axis=0)):
        return 0.0  # somebody ends with nothing
    # Agent i gets a fraction f_i of her total, and the sum of e_i f_i is at most `reach`.
    shares = instance.entitlements
    bids = np.divide(worth, (totals / shares)[:, np.newaxis], out=worth)
    reach = float(shares @ (held / totals) + bids.max(axis=0).sum())
    if welfare.aggregate == Aggregate.PRODUCT:  # a geometric mean is at most the arithmetic mean
        return float(np.exp(shares @ np.log(totals) / len(shares))) * reach / len(shares) * _ROUNDING
    # At level t every f_i is at least t e_i / total_i, and at most 1.
    levels = totals / shares
    lowest = float(levels.min())
    return lowest * min(1.0, reach / float(shares @ (lowest / levels))) * _ROUNDING
