"""`reference.solve` says beforehand when a problem is beyond it."""

import warnings

import pytest

from riskfair import Problem, reference
from riskfair.reference import search

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("problem", "timing", "size"),
    [
        (Problem.random(5, 12, seed=0), "ex-post", "244140625 allocations in 4096 states"),
        (Problem.random(5, 30, seed=0), "ex-ante", r"about 10\^21 allocations in 1 state\."),
        (Problem([[1] * 60], 0.5), "ex-post", r"1 allocation in about 10\^18 states"),
        (Problem([[1]] * 2, 0.5, copies=10_000), "ex-post", r"10001 allocations in about 10\^3010 states"),
        (Problem([[1]] * 4, parts=10**6), "ex-post", r"about 10\^17 allocations"),
        (Problem([[1]] * 60, seats=30), "ex-post", r"about 10\^17 allocations"),
    ],
)
def test_a_long_search_is_announced(problem, timing, size):
    with pytest.raises(RuntimeWarning, match=f"may not finish.*{size}.*Solver"):
        reference.solve(problem, timing=timing)


def test_many_objects_with_few_choices_get_no_warning():
    problem = Problem([[1] * 40] * 2, required={0: range(19)}, forbidden={0: range(21, 40)}, chores=True)
    assert reference.solve(problem).value == -20


@pytest.mark.parametrize(
    "terms",
    [{}, {"copies": {0: 3}}, {"parts": {0: 4}, "chores": [0]}, {"seats": {0: 2}}, {"forbidden": {0: [1]}}],
)
def test_the_count_is_that_of_the_allocations_tried(terms, monkeypatch):
    problem = Problem([[1, 2], [3, 4], [5, 6]], **terms)
    monkeypatch.setattr(search, "_MOST_STEPS", 0)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert reference.solve(problem).status == "optimal"
    assert f"up to {len(list(search.allocations(problem)))} allocations" in str(caught[0].message)
    assert caught[0].filename == __file__


def test_many_agents_with_few_objects_are_within_reach():
    assert reference.solve(Problem([[agent] for agent in range(60)]), "utilitarian").value == 59
