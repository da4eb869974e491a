"""Exhaustive search: slow, but for every model, and with no pruning that could be wrong."""

import math
from dataclasses import dataclass
from time import monotonic

import numpy as np
from numpy.typing import NDArray

from riskfair._core import Evaluator
from riskfair.methods._exhaustive import offer_all
from riskfair.methods._record import Record
from riskfair.methods.base import Method, Task
from riskfair.model.instance import Instance
from riskfair.model.welfare import Welfare

ALWAYS_TRIED = 1.0  # seconds: below this the estimate is too rough to refuse on
NEVER_TRIED = 3600.0  # seconds: the most that it takes on when there is no time limit


@dataclass(frozen=True)
class Exhaustive(Method):
    """Evaluates every allocation, under any risk, welfare and rules.

    It refuses a problem that it does not expect to finish within the time limit, or an hour without one.
    """

    name = "exhaustive"
    divisible = True

    def refusal(self, task: Task) -> str | None:
        instance = task.instance
        owners = instance.allowed.sum(axis=0, dtype=np.int64) + _may_stay_free(instance)
        digits = float(np.log10(np.where(instance.required >= 0, 1, owners)).sum())
        unlimited = task.deadline == math.inf
        seconds = NEVER_TRIED if unlimited else max(task.deadline - monotonic(), ALWAYS_TRIED)
        if digits == 0 or digits <= math.log10(seconds / _evaluation_seconds(task)):
            return None
        count = f"{round(10**digits):,}" if digits < 12 else f"about 10^{digits:.0f}"
        return (
            f'method "exhaustive" could not try {count} allocations in '
            f'{"an hour" if unlimited else "the time limit"}: use method "auto"'
        )

    def run(self, task: Task, record: Record) -> None:
        instance = task.instance
        choices: list[NDArray[np.intp]] = []
        for j, may_stay_free in enumerate(_may_stay_free(instance)):
            if instance.required[j] >= 0:
                choices.append(np.array([instance.required[j]], dtype=np.intp))
            else:
                agents = np.flatnonzero(instance.allowed[:, j])
                choices.append(np.append(agents, -1) if may_stay_free else agents)
            if record.stopped:
                return
        if offer_all(Evaluator(instance, task.welfare), record, choices, task.part):
            record.close()


def _may_stay_free(instance: Instance) -> NDArray[np.bool_]:
    """The objects for which having no owner must be tried.

    One more object lowers no welfare. So an object in no conflict may as well be given away, if an agent
    with no cap on her bundle may have it.
    """
    uncapped = instance.max_objects >= instance.n_objects
    may_stay_free = np.asarray(~instance.allowed[uncapped].any(axis=0))
    may_stay_free[instance.conflicts.ravel()] = True
    return may_stay_free


def _evaluation_seconds(task: Task) -> float:
    """Roughly, from the number of outcomes of a typical bundle."""
    instance = task.instance
    n_agents, n_objects = instance.n_agents, instance.n_objects
    if task.welfare is Welfare.UTILITARIAN:
        return 5e-9 * (n_agents + n_objects + 1)
    if instance.n_grades == 1:
        return 2e-9 * (instance.n_regimes + 2) * (n_agents + n_objects + 1)
    outcomes = math.exp(min(n_objects * math.log(1 + (instance.n_grades - 1) / n_agents), 10))
    return 3e-8 * instance.n_regimes * (n_objects + n_agents * outcomes)
