"""Proofs at the edges of floating point: underflow, ties within the tolerance, and other machines' sums."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from riskfair import Problem, Scenarios, Solver
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.maxmin import MaxMinSearch
from riskfair.engines.tree import TreeSearch, branching
from riskfair.engines.tree.parameters import Parameters
from riskfair.model.problem import instance_of
from riskfair.model.welfare import parse_welfare
from riskfair.solving.underflow import hidden_by_underflow

LOPSIDED = [[1e300, 1, 2, 3], [1e300, 3, 1, 2]]


def finished(engine, problem, welfare, *starts):
    task = Task(instance_of(problem), parse_welfare(welfare))
    record = Record(task.instance, task.welfare)
    for start in starts:
        record.offer(start)
    search = engine(task, record)
    for _ in range(200):
        search.run(1)
    assert record.closed or record.proven
    return record


@pytest.mark.parametrize(
    ("problem", "welfare", "optimum"),
    [
        # One agent has the large object, and the other the rest.
        (Problem(LOPSIDED, risk=Scenarios([[1e-300] * 4])), "nash", 6**0.5 * 1e-150),
        (Problem(LOPSIDED, risk=Scenarios([[1e-300] * 4, [1, 0, 0, 0]])), "nash", 6**0.5 * 0.5e-150),
        (Problem(LOPSIDED, risk=Scenarios([[1] * 4, [0] * 4], [1e-300, 1])), "egalitarian", 6e-300),
        (Problem(LOPSIDED, risk=Scenarios([[1] * 4, [0] * 4], [1e-300, 1])), "leximin", 6e-300),
        # Two objects each: any pair of them is good with the chance 1e-250, and gives 2, 2, 3 or 3.
        (Problem(LOPSIDED, [1e-125] * 4), "egalitarian", 1e-249),
    ],
)
def test_no_bound_of_the_tree_underflows(problem, welfare, optimum):
    for start in product((0, 1), repeat=4):
        assert finished(TreeSearch, problem, welfare, start).value == pytest.approx(optimum, rel=1e-9, abs=0)


def test_leximin_ends_when_ties_lead_away_from_the_highest_value():
    # Each first level ties with the next, but the last, whose second level is best, is too far from 1.
    problem = Problem([[1, 1 - 7e-10, 1 - 14e-10], [4, 2, 1]], max_objects=[1, 3])
    record = finished(MaxMinSearch, problem, "leximin", [1, 0, 1], [0, 1, 1], [1, 1, 0])
    assert record.ranks.tolist() == [1 - 7e-10, 5]


@pytest.mark.parametrize("seed", range(10))
def test_parts_share_one_tree_whatever_the_last_digits_of_their_sums(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    points = rng.multinomial(100, np.full(14, 1 / 14), 4)  # equal totals make many stakes equal
    task = Task(instance_of(Problem(points, 0.7)), part=(0, 2))
    here, stakes = branching.branching_of(task, Parameters()), branching._stakes
    monkeypatch.setattr(branching, "_stakes", lambda *given: stakes(*given) * (1 + rng.normal(0, 1e-15, 14)))
    there = branching.branching_of(replace(task, part=(1, 2)), Parameters())
    assert here.order.tolist() == there.order.tolist()
    assert here.part_depth == there.part_depth == 5  # 4^5 paths are just enough for two parts


@pytest.mark.parametrize("welfare", ["egalitarian", "leximin"])
def test_a_value_that_underflows_is_not_called_optimal(welfare):
    solution = Solver(welfare).solve(Problem([[1e300, 0], [0, 1e300]], 1e-200))
    assert solution.status == "feasible"
    assert solution.bound >= 1e-100  # the true value
    assert Solver(welfare).solve(Problem([[1e300, 0], [0, 0]], 1e-200)).status == "optimal"


@pytest.mark.parametrize(
    ("solver", "problem", "optimum"),
    [
        (Solver(method="exhaustive"), Problem(np.full((2, 2), 1e300), 1e-200), 1e-100),
        (Solver("nash", "ex-ante"), Problem([[1e-200, 0], [0, 1]], [1e-200, 1]), 1e-200),
        (Solver("nash"), Problem([[1e-300, 0], [0, 1]], [1e-30, 1]), 1e-180),
    ],
)
def test_underflow_gives_no_false_bound(solver, problem, optimum):
    solution = solver.solve(problem)
    assert solution.bound >= optimum * (1 - 1e-9)
    assert solution.status != "optimal" or solution.value == pytest.approx(optimum, abs=0)


@pytest.mark.parametrize("timing", ["ex-post", "ex-ante"])
def test_a_vast_memory_limit_is_no_limit(timing):
    solver = Solver(timing=timing, memory_limit=1e30, time_limit=2)
    assert solver.solve(Problem.random(4, 42, seed=0)).value > 0


def test_many_rare_objects_can_hide_a_value_though_no_one_chance_vanishes():
    def hidden(n_objects):
        return hidden_by_underflow(Task(instance_of(Problem(np.ones((2, n_objects)), 1e-30))))

    assert hidden(9) == 0 < hidden(10)
