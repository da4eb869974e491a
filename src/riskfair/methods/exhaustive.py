"""Exhaustive search: slow, but for every model, and with no pruning that could be wrong."""

import math
from dataclasses import dataclass
from time import monotonic

import numpy as np
from numpy.typing import NDArray

from riskfair._core import Evaluator
from riskfair.engines.common._kernels import BoxEnumerator, CountMatrix, Record, offer_all
from riskfair.engines.common.constraints import log_allocations
from riskfair.engines.common.engine import COUNTS_SCOPE
from riskfair.methods.base import Method, Task
from riskfair.model.arrays import Booleans, Indices

ALWAYS_TRIED = 1.0  # seconds: below this the estimate is too rough to refuse on
NEVER_TRIED = 3600.0  # seconds: the most that it takes on when there is no time limit


@dataclass(frozen=True)
class Exhaustive(Method):
    """Evaluates every allocation on one thread, under any risk, welfare and rules. It has no parameters.

    Raises:
        InputError: From `Solver.solve`, at once, for a problem that it does not expect to finish within the
            time limit, or within an hour if there is none.

    Example:
        >>> from riskfair import Problem, Solver
        >>> Solver(method=Exhaustive()).solve(Problem([[4, 1], [1, 6]], 0.5))
        <Solution: optimal, value 1, bound 1>
    """

    name = "exhaustive"
    divisible = True
    general = True
    lists_alternatives = True

    def refusal(self, task: Task) -> str | None:
        digits = _log_allocations(task) / math.log(10)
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
        if task.instance.supply.plural:
            _offer_all_counts(task, record)
            return
        choices: list[NDArray[np.intp]] = []
        for permitted, may_stay_free in zip(task.presolve.permitted.T, _may_stay_free(task), strict=True):
            agents = np.flatnonzero(permitted)
            choices.append(np.append(agents, -1) if may_stay_free or not len(agents) else agents)
            if record.stopped:
                return
        if offer_all(Evaluator(task.instance, task.welfare), record, choices, task.part):
            record.close()


def _offer_all_counts(task: Task, record: Record) -> None:
    constraints, evaluator = task.presolve.all_constraints, Evaluator(task.instance, task.welfare)
    enumerator = BoxEnumerator(CountMatrix(constraints), evaluator, record, _least_given(task), task.part)
    enumerator.start(constraints.lowest, constraints.highest)
    while not enumerator.finished and not record.stopped:
        enumerator.run(math.inf, 1)
    record.count("allocations", enumerator.offered)
    if enumerator.finished:
        record.close()


def _log_allocations(task: Task) -> float:
    if task.instance.supply.plural:
        constraints, units = task.presolve.all_constraints, task.instance.supply.units
        return log_allocations(constraints.lowest, constraints.highest, _least_given(task), units)
    return float(np.log(np.maximum(task.presolve.permitted.sum(axis=0) + _may_stay_free(task), 1)).sum())


def _least_given(task: Task) -> Indices:
    return task.presolve.all_constraints.filled if COUNTS_SCOPE.covers(task) else task.instance.supply.least


def _may_stay_free(task: Task) -> Booleans:
    if not task.welfare.increasing:
        return np.ones(task.instance.n_objects, dtype=bool)
    return task.presolve.may_stay_free(task.presolve.permitted)


def _evaluation_seconds(task: Task) -> float:
    """Roughly, from the number of outcomes of a typical bundle."""
    instance = task.instance
    n_agents, n_objects = instance.n_agents, instance.n_objects
    if instance.supply.plural:
        return 1e-9 * task.presolve.evaluation_work
    if task.welfare.linear:
        return 5e-9 * (n_agents + n_objects + 1)
    if instance.n_grades == 1:
        return 2e-9 * (instance.n_regimes + 2) * (n_agents + n_objects + 1)
    outcomes = math.exp(min(n_objects * math.log(1 + (instance.n_grades - 1) / n_agents), 10))
    return 3e-8 * instance.n_regimes * (n_objects + n_agents * outcomes)
