"""A first allocation in counts, for any supply and limits. It may miss a lower limit."""

from riskfair.engines.common._kernels import CountMatrix
from riskfair.engines.common.engine import COUNTS_SCOPE
from riskfair.engines.common.task import Task
from riskfair.engines.start._kernels import Dealer
from riskfair.model.allocation import owners_of_counts
from riskfair.model.arrays import Counts, Holdings
from riskfair.model.holdings import as_counts

MOST_PASSES = 4


def greedy_counts(task: Task, start: Holdings | None = None) -> Counts:
    """The required units and what fits of `start`, completed greedily."""
    constraints = task.presolve.constraints
    matrix = CountMatrix(constraints)
    if start is not None:
        counts = as_counts(start, task.instance.n_agents).clip(constraints.lowest, constraints.highest)
        overdrawn = counts.sum(axis=0) > task.instance.supply.units
        counts[:, overdrawn] = constraints.lowest[:, overdrawn]
        matrix.load(counts)
    dealer = Dealer(matrix, task.presolve, task.welfare)
    dealer.give_compulsory()
    dealer.give_goods()
    return matrix.copy()


def tidied(task: Task, holdings: Holdings) -> Holdings:
    """The allocation, with each good in the hands of somebody who values it, as far as the rules allow.

    An agent without an entitlement keeps only what no other can use. Nobody else's utility falls.
    """
    if not COUNTS_SCOPE.covers(task):
        return holdings
    matrix = CountMatrix(task.presolve.all_constraints)
    matrix.load(as_counts(holdings, task.instance.n_agents))
    dealer = Dealer(matrix, task.presolve, task.welfare)
    counts = matrix.copy()
    for _ in range(MOST_PASSES):  # one change can make room for another
        dealer.take_back()
        dealer.give_goods()
        before, counts = counts, matrix.copy()
        if (before == counts).all():
            break
    if task.instance.breach(counts):  # `CountMatrix` allows for rounding
        return holdings
    return counts if holdings.ndim == 2 else owners_of_counts(counts)
