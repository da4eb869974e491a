"""Where every allocation has the value 0, as many agents as possible are served, and served well."""

from dataclasses import replace

import numpy as np
import pytest
from instances import odd_problem

from riskfair import CVaR, Problem, Scenarios, Solver, TargetChance
from riskfair.model.problem import broken_rule
from riskfair.reference.search import allocations
from riskfair.reference.served import score_for_served
from riskfair.solving.auto import Auto
from riskfair.solving.run import run_method


def utilities(solution):
    problem = solution.problem
    return [
        sum(problem.weights[i, j] * problem.probabilities[j] for j in solution.allocation[i])
        for i in problem.agents
    ]


@pytest.mark.parametrize("welfare", ["nash", "egalitarian", "leximin"])
def test_an_agent_who_wants_nothing_does_not_drown_the_others(welfare):
    solution = Solver(welfare).solve(Problem([[8, 8, 7, 8, 8], [5, 3, 9, 8, 3], [0] * 5]))
    assert (solution.status, solution.value, solution.bound) == ("optimal", 0, 0)
    assert utilities(solution) == [24, 17, 0]


def test_with_too_few_objects_the_best_pairs_are_served():
    solution = Solver("nash").solve(Problem([[1, 1], [9, 2], [3, 7]], [0.5, 0.5]))
    assert solution.allocation.owners.tolist() == [1, 2]


def test_objects_that_are_never_good_together_are_divided_by_their_expectations():
    problem = Problem([[1, 9], [9, 1]], risk=Scenarios([[1, 0], [0, 1]]))
    solution = Solver().solve(problem, start={0: [0], 1: [1]})
    assert (solution.value, utilities(solution)) == (0, [4.5, 4.5])


@pytest.mark.parametrize("seed", range(150))
def test_against_trying_every_allocation(seed):
    rng = np.random.default_rng(seed)
    problem = odd_problem(seed, wider=seed % 3 > 0, max_agents=4, max_objects=5)
    weights = problem.weights * (rng.random(problem.weights.shape) < 0.6)
    weights[rng.integers(len(weights))] = 0
    problem = problem.replace(weights=weights, endowments=problem.endowments * weights.any(axis=1))
    welfare, timing = rng.choice(["egalitarian", "nash"]), rng.choice(["ex-post", "ex-ante"])
    solution = Solver(welfare, timing, threads=1, time_limit=None).solve(problem)
    scores = [score_for_served(problem, owners, welfare, timing) for owners in allocations(problem)]
    if not scores:
        assert solution.status == "infeasible"
        return
    assert (solution.status, solution.value) == ("optimal", 0)
    assert broken_rule(problem, solution.allocation.owners) is None
    count, value = score_for_served(problem, solution.allocation.owners.tolist(), welfare, timing)
    assert count == max(scores)[0]
    # Under `min_objects`, who is served is settled before what they get.
    assert problem.min_objects.any() or value == pytest.approx(max(scores)[1], rel=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_where_no_tail_or_chance_is_positive_the_expected_minimum_decides(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 20, (3, 5))
    weights[0] *= seed % 4 > 1  # if she wants nothing, it decides among the others
    groups = [{}, {"substitutes": [[0, 1]]}, {"complements": [[0, 1]]}][seed % 3]
    problem = Problem(weights, rng.uniform(0.2, 0.5, 5), **groups)
    solution = Solver(CVaR(0.1) if seed % 2 else TargetChance(60), threads=1, time_limit=None).solve(problem)
    assert (solution.status, solution.value, solution.bound) == ("optimal", 0, 0)
    every = [solution.allocation.owners.tolist(), *np.ndindex(*[3] * 5)]
    found, *others = (score_for_served(problem, each, "egalitarian", "ex-post") for each in every)
    assert found == pytest.approx(max(others), rel=1e-8)


def test_a_positive_tail_among_those_served_decides_before_their_expected_minimum():
    problem = Problem([[3, 2, 100, 0], [2, 3, 0, 100], [0] * 4], [1, 1, 0.7, 0.7], max_objects=1)
    assert Solver().solve(problem).allocation.owners[2:].tolist() == [0, 1]
    solution = Solver(CVaR(0.3)).solve(problem)
    assert (solution.value, solution.allocation.owners[:2].tolist()) == (0, [0, 1])


def test_under_a_target_out_of_reach_the_chores_are_still_shared():
    solution = Solver(TargetChance(1)).solve(Problem([[1, 1, 1, 1]] * 2, 0.9, chores=True))
    assert (solution.status, solution.value) == ("optimal", 0)
    assert solution.allocation.counts.sum(axis=1).tolist() == [2, 2]


def test_a_tail_that_the_bad_days_fill_leaves_the_choice_to_the_expected_minimum():
    rng = np.random.default_rng(0)
    days = (rng.random((20, 8)) < 0.7) & (np.arange(20) >= 5)[:, np.newaxis]
    problem = Problem(rng.integers(1, 100, (3, 8)), risk=Scenarios(days))
    solution = Solver(CVaR(0.25), threads=1, time_limit=None).solve(problem)
    assert (solution.status, solution.value) == ("optimal", 0)
    assert "somebody has nothing" in solution.reason
    assert problem.ex_post(solution.allocation) == pytest.approx(Solver().solve(problem).value, rel=1e-9)


def test_targets_out_of_joint_reach_are_proven_so_among_many_objects():
    rng = np.random.default_rng(0)
    problem = Problem(rng.integers(1, 100, (4, 16)), rng.uniform(0.3, 0.9, 16))
    solution = Solver(TargetChance(400), method=Auto(most_effort=2000), threads=1, time_limit=None).solve(
        problem
    )
    assert (solution.status, solution.bound) == ("optimal", 0)


def test_huge_amounts_that_she_does_not_hold_excuse_no_miss_of_her_target():
    problem, welfare = Problem([[1e13, 1e13, 1], [1, 1, 1]], chores=[1]), TargetChance([5, 0])
    assert problem.ex_post({0: [], 1: [0, 1, 2]}, welfare) == 0
    solution = Solver(welfare).solve(problem)
    assert (solution.value, solution.allocation.owners.tolist()) == (1, [0, 1, 1])


def test_the_allocation_stays_if_the_search_among_the_ties_is_stopped_at_once(monkeypatch):
    def then_empty_handed(*arguments, **options):
        outcomes.append(run_method(*arguments, **options))
        return replace(outcomes[-1], holdings=None, value=None) if outcomes[1:] else outcomes[0]

    outcomes = []
    monkeypatch.setattr("riskfair.solver.run_method", then_empty_handed)
    solution = Solver(TargetChance(1)).solve(Problem([[1, 1]] * 2, 0.9, chores=True))
    assert (len(outcomes), solution.status, solution.allocation.unallocated) == (2, "optimal", ())
