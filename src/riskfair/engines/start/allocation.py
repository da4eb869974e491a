"""A first allocation: greedy, then repaired by a matching."""

import numpy as np

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.engine import BASIC_RULES, CONCAVE_AGGREGATES, COUNTS_SCOPE, Scope
from riskfair.engines.common.task import Task
from riskfair.engines.start._kernels import Matching, complete
from riskfair.engines.start.counts import greedy_counts, tidied
from riskfair.engines.start.parameters import PARAMETERS
from riskfair.engines.start.regimes import serve_in_one_regime
from riskfair.model.arrays import Holdings, Indices
from riskfair.model.welfare import EGALITARIAN, Aggregate

SCOPE = Scope((*CONCAVE_AGGREGATES, Aggregate.TARGET), BASIC_RULES, alternatives=True)


class Repair:
    """Turns any owners into ones that obey the rules and, if that is possible, have a positive value."""

    def __init__(self, task: Task, record: Record | None) -> None:
        self._task, self._presolve = task, task.presolve
        self._matching = Matching(task.presolve, PARAMETERS, record, task.seed % 2**64)

    def complete(self, owners: Indices) -> Indices:
        return complete(self._task.instance, self._presolve.rule_set, owners, self._task.welfare)

    def repair(self, wishes: Indices, patience: float | None = None) -> Indices | None:
        presolve, matching, instance = self._presolve, self._matching, self._task.instance
        if patience is None:
            patience = min(PARAMETERS.patience * instance.weights.size, PARAMETERS.most_patience)
        live = presolve.live if self._task.welfare.needs_everyone else np.zeros_like(presolve.live)
        owners = matching.match(wishes, live, patience)
        if owners is None:
            return None
        if instance.n_regimes > 1 and not matching.unserved:
            together, _ = serve_in_one_regime(presolve, matching, owners, patience)
            owners = owners if together is None else together
        return self.complete(owners) if (owners < 0).any() else owners


def first_allocation(task: Task, record: Record, start: Holdings | None = None) -> None:
    """Offer a quick allocation, and the user's `start`, repaired if it breaks a rule."""
    offers = [start]
    if SCOPE.covers(task):
        repair = Repair(task, record)
        offers = [repair.repair(repair.complete(task.instance.required))]
        if start is not None:
            given = repair.complete(start)
            repaired = repair.repair(given)
            # The first of equals is kept: the user's, unless it leaves out someone who could be served.
            if repaired is not None and np.array_equal(repaired, given):
                offers.insert(0, given)
            else:
                offers += [repaired, given]
    elif COUNTS_SCOPE.covers(task):
        offers += [greedy_counts(task)] + ([] if start is None else [greedy_counts(task, start)])
    for owners in offers:
        if owners is not None:
            record.offer(owners)


def hand_out(task: Task, holdings: Holdings) -> Holdings:
    """Give away the leftover goods that the rules permit, favouring those who have least."""
    if task.instance.extensions:
        return tidied(task, holdings)
    if (holdings >= 0).all() or not SCOPE.covers(task):
        return holdings
    return complete(task.instance, task.presolve.rule_set, holdings, EGALITARIAN)
