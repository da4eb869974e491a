"""The facts that engines share, against trying every allocation."""

from itertools import combinations, product

import numpy as np
import pytest
from instances import odd_problem

from riskfair import Problem, Scenarios, Solver, TargetChance, reference
from riskfair._core import Evaluator
from riskfair.engines.common.presolve import Presolve
from riskfair.model.problem import broken_rule, instance_of, judged
from riskfair.model.welfare import EGALITARIAN, NASH, UTILITARIAN


def test_agents_are_alike_only_if_all_their_options_are():
    def classes(**options):
        return Presolve(instance_of(Problem([[1, 2], [3, 4], [1, 2], [1, 2]], **options))).groups.tolist()

    assert classes() == [0, 1, 0, 0]
    for options in (
        {"entitlements": [1, 1, 2, 1]},
        {"endowments": [0, 0, 1, 0]},
        {"min_objects": [0, 0, 1, 0]},
        {"max_objects": [2, 2, 1, 2]},
        {"forbidden": {2: [0]}},
        {"required": {2: [0]}},
    ):
        assert classes(**options) == [0, 1, 2, 0]


def test_agents_with_different_targets_are_not_alike():
    problem = Problem([[1, 2]] * 3, 0.5)
    instance = judged(problem, instance_of(problem), TargetChance([1, 2, 1]))
    assert Presolve(instance).groups.tolist() == [0, 1, 0]


def test_objects_are_alike_only_if_their_risks_and_rules_are():
    def classes(**options):
        return Presolve(instance_of(Problem([[1, 5, 1, 1], [2, 5, 2, 2]], **options))).kinds.tolist()

    assert classes() == [0, 1, 0, 0]
    for options in (
        {"probabilities": [0.5, 0.5, 0.4, 0.5]},
        {"risk": Scenarios([[1, 1, 0, 1], [0, 1, 1, 0]])},
        {"forbidden": {0: [2]}},
        {"required": {0: [2]}},
        {"conflicts": [(1, 2)]},
        {"conflicts": [(0, 3)]},
        {"substitutes": [(1, 2)]},
        {"complements": [(0, 3)]},
    ):
        assert classes(**options) == [0, 1, 2, 0]


def test_objects_of_different_sets_are_not_alike():
    problem = Problem(np.ones((2, 4)), 0.5, substitutes=[[0, 2], [1, 3]])
    assert Presolve(instance_of(problem)).kinds.tolist() == [0, 1, 0, 1]


def test_substitutes_with_the_same_mean_and_different_risks_are_not_alike_ex_ante():
    problem = Problem([[2, 2, 2], [1, 1, 0]], risk=Scenarios([[1, 0, 1], [0, 1, 0]]), substitutes=[[0, 1, 2]])
    assert Presolve(instance_of(problem).risk_free()).kinds.tolist() == [0, 1, 2]
    assert Solver("utilitarian", threads=1).solve(problem).value == 2.5
    assert len(Solver("utilitarian").alternatives(problem, 10)) == 8


def values(problem, welfare):
    """Of every allocation that obeys the rules, whole or not."""
    evaluator = Evaluator(instance_of(problem), welfare)
    every = product(range(-1, len(problem.agents)), repeat=len(problem.objects))
    arrays = (np.array(owners, dtype=np.intc) for owners in every)
    return {tuple(o.tolist()): evaluator.value(o) for o in arrays if broken_rule(problem, o) is None}


@pytest.mark.parametrize("seed", range(90))
def test_the_reductions_keep_an_optimum_and_the_symmetries_keep_every_value(seed):
    problem = odd_problem(seed, wider=True, max_agents=3, max_objects=5)
    welfare = [EGALITARIAN, NASH, UTILITARIAN][seed % 3]
    presolve, worth = Presolve(instance_of(problem)), values(problem, welfare)
    # The last row stands for nobody.
    options = np.vstack([presolve.candidates, presolve.may_stay_free(presolve.candidates)])
    kept = [value for owners, value in worth.items() if all(options[i, j] for j, i in enumerate(owners))]
    assert bool(kept) == bool(worth)
    assert max(kept, default=0) == pytest.approx(reference.solve(problem, welfare).bound, rel=1e-9)

    for owners, value in worth.items():
        for a, b in combinations(range(len(problem.agents)), 2):
            if presolve.groups[a] == presolve.groups[b]:
                assert worth[tuple({a: b, b: a}.get(i, i) for i in owners)] == pytest.approx(value)
        for a, b in combinations(range(len(owners)), 2):
            if presolve.kinds[a] == presolve.kinds[b]:
                swapped = tuple(owners[{a: b, b: a}.get(j, j)] for j in range(len(owners)))
                assert worth[swapped] == pytest.approx(value)
