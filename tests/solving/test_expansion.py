"""Writing out the units of a problem changes no value, and leaving out its limits lowers none."""

from dataclasses import replace

import numpy as np
import pytest
from ladders import welfare_for
from rankings import ranked_tasks, ranking

from riskfair import Limit, Problem, Solver
from riskfair._core import Evaluator
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.methods.exhaustive import Exhaustive
from riskfair.model.holdings import as_counts
from riskfair.model.problem import instance_of, judged
from riskfair.solving.expansion import Expansion


@pytest.mark.parametrize("risk", ["none", "plain", "scenarios", "regimes"])
@pytest.mark.parametrize("welfare", ["egalitarian", "nash"])
def test_an_expansion_has_the_same_allocations_and_values(welfare, risk):
    n_expanded = 0
    for task, ranked in ranked_tasks(welfare, risk, 30):
        expansion = Expansion.of(task)
        if expansion is None or (len(expansion.agents) + 1) ** len(expansion.origins) > 2e4:
            continue
        n_expanded += 1
        exact, *relaxed = expansion.tasks(task)
        for (value,), holdings in ranked[:5]:
            owners = expansion.owners(as_counts(holdings, task.instance.n_agents))
            assert exact.instance.breach(owners) is None
            assert Evaluator(exact.instance, task.welfare).value(owners) == pytest.approx(value, rel=1e-12)
        for each in (exact, *relaxed):
            inner, whole = Record(each.instance, task.welfare), Record(task.instance, task.welfare)
            Exhaustive().run(each, inner)
            expansion.receive(whole, inner)
            assert whole.closed or each is not exact
            if ranked:
                best = ranked[0][0][0]
                assert whole.bound >= best - 1e-12 * abs(best)
                assert not whole.closed or whole.value == pytest.approx(best, rel=1e-9)
            else:
                assert not whole.version
    assert n_expanded >= 8


@pytest.mark.parametrize("timing", ["ex-post", "ex-ante"])
@pytest.mark.parametrize("seed", range(6))
def test_groups_and_targets_follow_their_objects_and_agents(seed, timing):
    rng = np.random.default_rng(seed)
    supply = [{"copies": {0: 2}}, {"parts": {0: 2}}, {"seats": {0: 2}}][seed % 3]
    groups = {"substitutes": [[1, 3]], "complements": [[2, 4]]}
    problem = Problem(rng.integers(1, 9, (3, 5)), rng.uniform(0.3, 1, 5), **supply, **groups)
    problem = problem.replace(entitlements=[0, 1, 2])
    welfare = welfare_for(problem, "target" if timing == "ex-post" else "gini", seed)
    instance = judged(problem, instance_of(problem), welfare)
    task = Task(instance if timing == "ex-post" else instance.risk_free(), welfare)
    expansion, ranked = Expansion.of(task), ranking(task)
    evaluator = Evaluator(expansion.instance(), welfare)
    assert len(ranked) > 1
    for (value,), counts in ranked:
        assert evaluator.value(expansion.owners(counts)) == pytest.approx(value, rel=1e-12)


def test_a_school_is_not_written_out():
    task = Task(instance_of(Problem(np.ones((1000, 50)), seats=40, max_objects=2)))
    assert Expansion.of(task) is None
    assert Expansion.of(replace(task, instance=instance_of(Problem(np.ones((3, 5)), copies=2)))) is not None


@pytest.mark.parametrize("threads", [1, 2])
def test_copies_are_solved_as_the_objects_that_they_stand_for(threads):
    plain = Problem.random(4, 10, 3)
    twice = [*range(10), 0, 1, 1, 2]
    written = Problem(plain.weights[:, twice], plain.probabilities[twice])
    solution = Solver(threads=threads).solve(plain.replace(copies={0: 2, 1: 3, 2: 2}))
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(Solver().solve(written).value, rel=1e-9)


def test_a_limit_that_does_not_bind_leaves_the_bound_of_a_large_problem_tight():
    plain = Problem.random(3, 70, 0)
    solution = Solver(gap=0.03, threads=1).solve(plain.replace(limits=[Limit(range(70), at_most=60)]))
    assert solution.gap <= 0.03
    assert solution.bound >= Solver(gap=0.03).solve(plain).value
