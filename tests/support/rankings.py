"""The best allocations of a small problem in counts, from exhaustive search."""

import math
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np
import pytest
from instances import general_problem

from riskfair import InputError
from riskfair._core import Evaluator
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.program.parameters import PARAMETERS
from riskfair.methods.exhaustive import Exhaustive
from riskfair.model.problem import check_signs, instance_of
from riskfair.model.welfare import parse_welfare

MOST_RANKED = 30
# The boxes then enumerate nothing, so every allocation that they drop is dropped by a bound.
NO_LEAVES = replace(PARAMETERS, root_work=0, leaf_work=0, first_look=math.inf)


class _Listener:
    """Stands in for an instance. It notes every allocation, and lets none be kept."""

    extensions = ("any",)

    def __init__(self, instance):
        self._instance, self.heard = instance, []

    def __getattr__(self, name):
        return getattr(self._instance, name)

    def breach(self, holdings):
        self.heard.append(holdings)
        return True


def ranking(task):
    """(ranks, holdings) for the best different worths, in order. There is one rank, except under leximin."""
    listener, evaluator = _Listener(task.instance), Evaluator(task.instance, task.welfare)
    Exhaustive().run(task, Record(listener, task.welfare))
    by_worth, found = {}, []
    for holdings in listener.heard:
        ranks = evaluator.ranked(holdings) if task.welfare.lexicographic else [evaluator.value(holdings)]
        by_worth.setdefault(tuple(float(f"{rank:.9e}") for rank in ranks), []).append((ranks, holdings))
    for worth in sorted(by_worth, reverse=True):
        obeying = (
            (np.array(ranks), each) for ranks, each in by_worth[worth] if not task.instance.breach(each)
        )
        found += islice(obeying, 1)
        if len(found) == MOST_RANKED:
            break
    return found


@cache
def ranked_tasks(welfare, risk, count, first=0):
    """So many tasks that this welfare is defined for, each with its ranking. A few are infeasible."""
    tasks, seed = [], first
    while len(tasks) < count:
        problem, seed = general_problem(seed, risk=risk, most_allocations=1000), seed + 1
        task = Task(instance_of(problem), parse_welfare(welfare))
        try:
            check_signs(problem, task.instance, task.welfare)
        except InputError:
            continue
        if (
            task.instance.extensions
            and (task.presolve.constraints.lowest <= task.presolve.constraints.highest).all()
        ):
            tasks.append((task, ranking(task)))
    return tasks


def from_second_best(task, ranked):
    record = Record(task.instance, task.welfare)
    assert not ranked or record.offer(ranked[min(1, len(ranked) - 1)][1])
    return record


def run_out(engine):
    for _ in range(10_000):
        if engine.idle or engine.record.stopped:
            break
        engine.run(100)
    has_ended = engine.idle or engine.record.stopped
    engine.finish()
    assert has_ended
    return engine.record


def at_least(bound, value):
    return bound >= value - 1e-13 * abs(value)


def assert_true_claims(record, ranked):
    if not ranked:
        assert not record.version
        return
    best = ranked[0][0]
    assert at_least(record.bound, best[0])
    if record.proven:
        found = [record.value] if record.ranks is None else record.ranks
        assert found == pytest.approx(best, rel=3e-9, abs=1e-300)
