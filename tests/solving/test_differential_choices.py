"""A short slice of the differential run for groups, OWA, CVaR, target chances and alternatives."""

from dataclasses import replace

import pytest
from differential_choices import check, check_alternatives, ranking_faults

from riskfair import Problem, reference


@pytest.mark.parametrize(("first", "method"), [(0, "exhaustive"), (80, "auto"), (160, "auto")])
def test_small_problems_match_the_reference(first, method):
    assert [(seed, found) for seed in range(first, first + 80) if (found := check(seed, method))] == []


@pytest.mark.parametrize(("method", "first"), [("exhaustive", 0), ("auto", 25)])
def test_small_lists_match_the_reference(method, first):
    seeds = range(first, first + 25)
    assert [(seed, found) for seed in seeds if (found := check_alternatives(seed, method))] == []


def test_a_wrong_list_of_alternatives_is_noticed():
    problem = Problem([[5, 3, 1]] * 2)
    first, second, third = truth = reference.alternatives(problem, 3)
    mirrored = replace(first, allocation=problem.allocation({0: first.allocation[1], 1: first.allocation[0]}))
    short = replace(third, allocation=problem.allocation({0: [0], 1: [2]}))

    def faults(*found):
        return " ".join(ranking_faults(found, truth))

    assert faults(mirrored, second, third) == ""
    assert "2 alternatives, not 3" in faults(first, second)
    assert "FALSE RANK 2" in faults(first, third, second)
    assert "repeat at rank 2" in faults(first, mirrored, second)
    assert "can be added at rank 3" in faults(first, second, short)
