"""A bound that takes a few passes over the weights, whatever the size."""

import numpy as np

from riskfair.methods.base import Task
from riskfair.model.welfare import Welfare

_ROUNDING = 1 + 1e-11


def first_bound(task: Task) -> float:
    """No allocation is worth more.

    Every welfare is concave, so the ex-post value is at most the welfare of the expected utilities. That
    is at most a weighted sum of them, which is largest when each object goes to its highest bidder.
    """
    instance = task.instance
    worth = instance.weights * instance.mean_qualities
    worth *= instance.allowed
    taken = np.flatnonzero(instance.required >= 0)
    held = instance.endowments.copy()
    np.add.at(held, instance.required[taken], worth[instance.required[taken], taken])
    worth[:, taken] = 0
    if task.welfare == Welfare.UTILITARIAN:
        return float(held.sum() + worth.max(axis=0).sum()) * _ROUNDING

    totals = held + worth.sum(axis=1)
    if not totals.all() or np.count_nonzero(held == 0) > np.count_nonzero(worth.any(axis=0)):
        return 0.0  # somebody ends with nothing
    # Agent i gets a fraction f_i of her total, and the sum of e_i f_i is at most `reach`.
    shares = instance.entitlements
    bids = np.divide(worth, (totals / shares)[:, np.newaxis], out=worth)
    reach = float(shares @ (held / totals) + bids.max(axis=0).sum())
    if task.welfare == Welfare.NASH:  # a geometric mean of the f_i is at most their arithmetic mean
        return float(np.exp(shares @ np.log(totals) / len(shares))) * reach / len(shares) * _ROUNDING
    # At level t every f_i is at least t e_i / total_i, and at most 1.
    levels = totals / shares
    lowest = float(levels.min())
    return lowest * min(1.0, reach / float(shares @ (lowest / levels))) * _ROUNDING
