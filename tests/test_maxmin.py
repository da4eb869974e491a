"""The risk-free egalitarian engine against exhaustive search, with each of its bounds left to work alone."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from instances import odd_problem

from riskfair import Problem, reference
from riskfair.methods._record import Record
from riskfair.methods.base import Task
from riskfair.methods.maxmin import MaxMinSearch, serves
from riskfair.methods.maxmin.probe import Tuning
from riskfair.model.problem import instance_of
from riskfair.model.welfare import Welfare

TUNINGS = {
    "default": Tuning(),
    "knapsacks only": Tuning(bundles_per_agent=0),
    "fractional covers only": Tuning(bundles_per_agent=0, knapsack_steps=0, first_rounds=2, rounds=2),
    "packing only": Tuning(first_rounds=1, rounds=1),
    "packing without tuning": Tuning(first_rounds=1, rounds=1, packing_rounds=0),
    "short lists": Tuning(first_rounds=1, rounds=3, bundles_per_agent=2),
}


def task_of(problem, welfare=Welfare.EGALITARIAN, **fields):
    return Task(instance_of(problem).risk_free(), welfare, **fields)


def search(task, tuning=None, *, start=None, gap=0.0, effort=0.3):
    """The finished record, and every bound that it held on the way."""
    record = Record(task.instance, task.welfare, gap)
    if start is not None:
        record.offer(start)
    engine, bounds = MaxMinSearch(task, record, tuning), []
    while not record.stopped:
        engine.run(effort)
        bounds.append(record.bound)
    return record, bounds


@cache
def solved(seed, welfare):
    """An odd problem and its best ranked utilities, or None if its rules cannot be met."""
    problem = odd_problem(seed, wider=seed % 3 > 0)
    best = reference.solve(problem, welfare, "ex-ante").allocation
    return problem, None if best is None else reference.ranked_utilities(problem, best, "ex-ante")


def assert_best(record, ranks):
    if ranks is None:
        assert record.closed
        assert record.owners is None
    elif record.ranks is None:
        assert record.value == pytest.approx(ranks[0], rel=1e-9, abs=0)
    else:
        assert list(record.ranks) == pytest.approx(list(ranks), rel=3e-9, abs=0)


@pytest.mark.parametrize("welfare", [Welfare.EGALITARIAN, Welfare.LEXIMIN])
@pytest.mark.parametrize("tuning", TUNINGS)
def test_matches_the_reference_with_a_true_bound_throughout(tuning, welfare):
    for seed in range(70):
        problem, ranks = solved(seed, welfare)
        task = task_of(problem, welfare)
        if not serves(task):
            assert not problem.objects
            continue
        hoarded = np.zeros(len(problem.objects), dtype=np.intc)
        record, bounds = search(task, TUNINGS[tuning], start=hoarded if seed % 2 else None)
        assert_best(record, ranks)
        if ranks is not None:
            assert record.proven
            assert min(bounds) >= ranks[0] * (1 - 1.1e-9 if welfare is Welfare.LEXIMIN else 1 - 1e-14)


@pytest.mark.parametrize("count", [2, 5])
def test_the_parts_cover_every_allocation(count):
    for seed in range(25):
        welfare = Welfare.LEXIMIN if seed % 4 == 0 else Welfare.EGALITARIAN
        problem, ranks = solved(seed, welfare)
        task = task_of(problem, welfare)
        if not serves(task):
            continue
        merged = Record(task.instance, welfare)
        for index in range(count):
            record, _ = search(replace(task, part=(index, count)), start=merged.owners if seed % 2 else None)
            if record.owners is not None:
                merged.offer(record.owners)
        merged.close()
        assert_best(merged, ranks)


@pytest.mark.parametrize("tuning", ["default", "packing without tuning", "short lists"])
def test_threads_prove_the_same_value(tuning):
    for seed in range(2):
        task = task_of(Problem.random(6, 16, seed))
        record, _ = search(replace(task, threads=3), replace(TUNINGS[tuning], steps_alone=0), effort=20)
        assert record.proven
        assert record.value == pytest.approx(search(task)[0].value, rel=1e-9)
