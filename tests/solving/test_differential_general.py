"""A short slice of the differential run for counts, chores, debts, limits and entitlements of 0."""

from dataclasses import replace

import pytest
from differential import faults
from differential_general import check
from instances import general_problem

from riskfair import Problem, Solver, reference
from riskfair.reference.search import allocations
from riskfair.reference.served import score_for_served


@pytest.mark.parametrize("first", range(0, 1024, 128))
def test_small_problems_match_the_reference(first):
    assert [(seed, found) for seed in range(first, first + 128, 7) if (found := check(seed)[1])] == []


def test_larger_problems_match_exhaustive_search():
    assert [(seed, found) for seed in range(507, 515) if (found := check(seed, larger=True)[1])] == []


def test_where_every_value_is_0_as_many_as_possible_are_served():
    compared = 0
    for seed in range(40):
        problem = general_problem(
            seed, ["copies", "seats", "budgets", "rules", "parts", "totals"][seed % 5 :][:3]
        )
        weights = problem.weights.copy()
        weights[seed % len(weights)] = 0
        problem, welfare = (
            problem.replace(weights=weights, endowments=None),
            ("nash", "egalitarian")[seed % 2],
        )
        if scores := [score_for_served(problem, each, welfare, "ex-post") for each in allocations(problem)]:
            counts = Solver(welfare, threads=1, time_limit=None).solve(problem).allocation.counts.tolist()
            assert score_for_served(problem, counts, welfare, "ex-post")[0] == max(scores)[0], seed
            compared += 1
    assert compared > 20


def test_a_false_proof_is_noticed_below_0():
    problem = Problem([[3, 1], [1, 3]], chores=True)
    worse = problem.allocation({0: [0], 1: [1]})
    false = replace(reference.solve(problem), allocation=worse, value=-3, bound=-3)
    assert [fault.split()[1] for fault in faults(false, gap=0, finished=True)] == ["BOUND", "OPTIMUM"]


def test_a_wanted_good_with_an_agent_who_has_no_entitlement_is_noticed():
    problem = Problem([[3, 0], [1, 3], [1, 1]], copies={1: 2}, entitlements=[1, 1, 0])
    wasteful = problem.allocation({0: [0], 1: [1], 2: [1]})
    (fault,) = faults(replace(reference.solve(problem), allocation=wasteful), gap=0, finished=True)
    assert "agent 2 has no entitlement" in fault
