"""The tree alone on OWA, CVaR, substitutes and complements, and the diagrams on CVaR."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from ladders import drawn, grouped, offers_all, over_scenarios, rungs_of, task_of, welfare_for

from riskfair import CVaR, Problem, Scenarios
from riskfair._core import Evaluator
from riskfair.engines.common._kernels import Record
from riskfair.engines.diagram import DiagramBound
from riskfair.engines.diagram.parameters import Parameters as DiagramParameters
from riskfair.engines.tree import TreeSearch
from riskfair.engines.tree.parameters import Parameters

SEEDS = 9
GROUPED = ["egalitarian", "leximin", "nash", "utilitarian", "owa", "cvar"]


@cache
def ladder(family, risk, seed):
    problem = drawn(seed, *[(3, 6), (2, 8), (4, 5), (2, 7)][seed % 4], set())
    problem = over_scenarios(problem, seed) if risk == "scenarios" else problem
    if family == "groups":
        problem, family = grouped(problem, seed), GROUPED[seed % len(GROUPED)]
    task = task_of(problem, welfare_for(problem, family, seed))
    task = replace(task, instance=task.instance.risk_free()) if risk == "ex-ante" else task
    return task, rungs_of(task, TreeSearch)


@pytest.mark.parametrize(
    ("family", "risk"),
    [
        *((family, risk) for family in ("owa", "cvar", "groups") for risk in ("independent", "scenarios")),
        ("gini", "ex-ante"),
        ("groups", "ex-ante"),
    ],
)
def test_no_better_allocation_is_dropped(family, risk):
    ended = [offers_all(*ladder(family, risk, seed), engine=TreeSearch) for seed in range(SEEDS)]
    assert sum(ended) >= SEEDS - 2


@pytest.mark.parametrize("family", ["owa", "cvar", "groups"])
def test_nor_in_parts_or_without_memory_for_curves(family):
    for seed in range(3):
        task, rungs = ladder(family, "independent", seed)
        assert offers_all(task, rungs, parts=2, engine=TreeSearch, effort=5)
        assert offers_all(task, rungs, Parameters(most_cells=0), engine=TreeSearch, effort=5)


@pytest.mark.parametrize("family", ["egalitarian", "cvar", "gini"])
def test_nor_over_enough_scenarios_for_ticks(family):
    rng = np.random.default_rng(0)
    problem = Problem(rng.uniform(1, 9, (2, 8)), risk=Scenarios(rng.random((40, 8)) < 0.8))
    task = task_of(grouped(problem, 1), welfare_for(problem, family, 0))
    assert offers_all(task, rungs_of(task, TreeSearch), engine=TreeSearch)


@pytest.mark.parametrize("good_on_bad_days", [0, 4], ids=["no good object", "none for one agent"])
def test_a_tail_that_the_bad_days_just_fill_is_proven_0_at_the_root(good_on_bad_days):
    rng = np.random.default_rng(0)
    weights, days = rng.integers(1, 100, (3, 9)), np.ones((20, 9))
    weights[0, :good_on_bad_days], days[:5, good_on_bad_days:] = 0, 0
    for level in 0.25, 0.2501:
        task = task_of(Problem(weights, risk=Scenarios(days)), CVaR(level))
        record = Record(task.instance, task.welfare)
        record.offer([0, 1, 2, 2, 2, 2, 2, 2, 2])
        TreeSearch(task, record).run(100)
        assert record.proven
        assert (record.bound == 0) == (record.statistics.get("tree_nodes", 0) <= 1) == (level == 0.25)


@pytest.mark.parametrize("seed", range(6))
def test_the_diagrams_bound_a_tail(seed):
    task, rungs = ladder("cvar", "independent", seed)
    record = Record(task.instance, task.welfare)
    record.offer(next(owners for (value,), owners in reversed(rungs) if value > 0))
    DiagramBound(task, record, DiagramParameters(many_groups=2 if seed % 2 else 24)).run(40)
    assert rungs[0][0][0] <= record.open_bound < np.inf


def test_the_diagrams_meet_a_nearly_whole_tail_when_equals_do_not_compete():
    problem = Problem(np.kron(np.eye(2), [1, 6, 7, 9]), [0.9, 0.8, 0.7, 0.9] * 2)
    task, best = task_of(problem, CVaR(0.9999)), np.arange(8, dtype=np.intc) // 4
    record, optimum = Record(task.instance, task.welfare), Evaluator(task.instance, task.welfare).value(best)
    record.offer([-1, *best[1:]])
    DiagramBound(task, record).run(100)
    assert optimum <= record.bound <= 1.01 * optimum
