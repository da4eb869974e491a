"""A first allocation: greedy, then mended by a matching."""

import numpy as np

from riskfair.methods._record import Record
from riskfair.methods.base import Task
from riskfair.methods.start._greedy import complete
from riskfair.methods.start._matching import Matching
from riskfair.methods.start._rules import Rules
from riskfair.methods.start.regimes import live_objects, serve_in_one_regime
from riskfair.model.instance import Indices, Instance
from riskfair.model.welfare import Welfare

# The work that a first walk through conflicts may take, per entry of the weight table and at most.
_PATIENCE, _MOST_PATIENCE = 2e3, 5e6


class Mender:
    """Turns any owners into ones that obey the rules and, if that is possible, have a positive value."""

    def __init__(self, task: Task, record: Record) -> None:
        self._task = task
        self._rules = Rules(task.instance)
        self._matching = Matching(task.instance, self._rules, record, task.seed % 2**64)
        self._by_regime, self._live = live_objects(task.instance)

    def complete(self, owners: Indices) -> Indices:
        return complete(self._task.instance, self._rules, owners, self._task.welfare)

    def mend(self, wishes: Indices, patience: float) -> Indices | None:
        instance, matching = self._task.instance, self._matching
        # A sum needs nobody in particular to be served.
        summed = self._task.welfare is Welfare.UTILITARIAN
        owners = matching.match(wishes, np.zeros_like(self._live) if summed else self._live, patience)
        if owners is None:
            return None
        if instance.n_regimes > 1 and not matching.unserved:
            together, _ = serve_in_one_regime(instance, matching, owners, self._by_regime, patience)
            owners = owners if together is None else together
        return self.complete(owners) if (owners < 0).any() else owners


def first_allocation(task: Task, record: Record, start: Indices | None = None) -> None:
    """Offer a quick allocation, and the user's `start`, mended if it breaks a rule."""
    mender = Mender(task, record)
    patience = min(_PATIENCE * task.instance.weights.size, _MOST_PATIENCE)
    offers = [mender.mend(mender.complete(task.instance.required), patience)]
    if start is not None:
        given = mender.complete(start)
        mended = mender.mend(given, patience)
        # The first of equals is kept: the user's, unless it leaves out someone who could be served.
        if mended is not None and np.array_equal(mended, given):
            offers.insert(0, given)
        else:
            offers += [mended, given]
    for owners in offers:
        if owners is not None:
            record.offer(owners)


def hand_out(instance: Instance, owners: Indices) -> Indices:
    """Give away the leftover objects that the rules permit, favouring those who have least."""
    if (owners >= 0).all():
        return owners
    return complete(instance, Rules(instance), owners, Welfare.EGALITARIAN)
