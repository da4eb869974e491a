"""The additive problem bounds the one with groups, and settles it only where they agree."""

from dataclasses import replace

import numpy as np
import pytest
from instances import choice_problem, choice_welfare
from rankings import ranking

from riskfair import Problem
from riskfair._core import Evaluator
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.methods.exhaustive import Exhaustive
from riskfair.model.holdings import as_counts
from riskfair.model.problem import instance_of, judged
from riskfair.solving.reformulation import Additive


def after_the_additive_search(task):
    relaxed = replace(task, instance=task.presolve.additive)
    inner, whole = Record(relaxed.instance, task.welfare), Record(task.instance, task.welfare)
    Exhaustive().run(relaxed, inner)
    Additive(task.instance).receive(whole, inner)
    return whole


@pytest.mark.parametrize("family", ["owa", "cvar", "targets"])
def test_it_lowers_no_value_and_closes_only_at_the_optimum(family):
    closed = []
    for seed in range(24):
        problem = choice_problem(seed, grouped=True)
        welfare = choice_welfare(problem, np.random.default_rng(seed), family)
        instance = judged(problem, instance_of(problem), welfare)
        task = Task(instance.risk_free() if family == "owa" and seed % 2 else instance, welfare)
        if instance.dependence is None or not (ranked := ranking(task)):
            continue
        evaluator = Evaluator(task.presolve.additive, welfare)
        for (value,), holdings in ranked:
            found = evaluator.value(holdings)
            assert found >= value - 1e-12 * abs(value)
            if instance.dependence.is_additive_on(as_counts(holdings, instance.n_agents) > 0):
                assert found == pytest.approx(value, rel=1e-12)
        whole, best = after_the_additive_search(task), ranked[0][0][0]
        assert whole.bound >= best - 1e-12 * abs(best)
        assert not whole.closed or whole.value == pytest.approx(best, rel=1e-9)
        closed.append(whole.closed)
    assert 0 < sum(closed) < len(closed)


def test_complements_join_their_leader_only_if_the_rules_allow():
    problem = Problem([[1, 1, 1], [5, 5, 1]], complements=[[0, 1]])
    whole = after_the_additive_search(Task(instance_of(problem)))
    assert (whole.proven, whole.value) == (True, 1)
    apart = after_the_additive_search(Task(instance_of(problem.replace(conflicts=[(0, 1)]))))
    assert not apart.closed
