"""The local search: its incremental scores, its rules and its results, against the reference."""

import math
from dataclasses import replace

import numpy as np
import pytest
from instances import ALL_WELFARES, odd_problem

from riskfair import Allocation, Graded, Problem, Regimes, Scenarios, reference
from riskfair._core import Evaluator
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.local import LocalSearch
from riskfair.engines.local._kernels import Candidates, NeighbourhoodSearch, fair_rates
from riskfair.engines.local.parameters import Parameters
from riskfair.engines.local.scorers import make_scorer
from riskfair.engines.start import first_allocation
from riskfair.model.problem import broken_rule, instance_of
from riskfair.model.welfare import EGALITARIAN, LEXIMIN, NASH, UTILITARIAN
from riskfair.reference.search import allocations

RISKS = ["sure", "plain", "graded", "regimes", "few scenarios", "scenarios"]
VALUED = [EGALITARIAN, NASH, UTILITARIAN]


def wide_problem(risk, seed, n, size, **rules):
    rng = np.random.default_rng(seed)

    def graded():
        return Graded([dict(zip([0.1, 0.5, 1], rng.dirichlet([2] * 3), strict=True)) for _ in range(size)])

    risks = {
        "sure": {},
        "plain": {"probabilities": rng.uniform(0.1, 1, size)},
        "graded": {"risk": graded()},
        "regimes": {"risk": Regimes([(0.3, rng.uniform(0.1, 1, size)), (0.7, graded())])},
        "few scenarios": {"risk": Scenarios(rng.random((3, size)))},
        "scenarios": {"risk": Scenarios(rng.random((45, size)) * (rng.random((45, size)) < 0.7))},
    }
    return Problem(
        rng.uniform(5, 100, (n, size)) * 10.0 ** rng.integers(-9, 9),
        entitlements=rng.uniform(1, 2, n),
        **risks[risk],
        **rules,
    )


def search_for(problem, welfare, seed=0, memory=1e8):
    instance = instance_of(problem)
    record = Record(instance, welfare)
    first_allocation(Task(instance, welfare), record)
    rates, sizes = fair_rates(instance, welfare, record)
    scorer, candidates = (
        make_scorer(Task(instance, welfare, memory_limit=memory), Parameters()),
        Candidates(instance, rates, 3),
    )
    search = NeighbourhoodSearch(
        instance, scorer, candidates, record, Evaluator(instance, welfare), sizes**0.4, seed
    )
    search.load(record.owners, 4)
    return search, scorer


def searched(problem, welfare=EGALITARIAN, efforts=(3,), start=None, **settings):
    task = Task(instance_of(problem), welfare, **settings)
    record = Record(task.instance, welfare)
    if start is None:
        first_allocation(task, record)
    else:
        record.offer(start)
    search = LocalSearch(task, record)
    for effort in efforts:
        search.run(effort)
    return record


@pytest.mark.parametrize("welfare", VALUED)
@pytest.mark.parametrize("risk", RISKS)
def test_scores_follow_the_reference_along_a_walk(risk, welfare):
    for seed in range(2):
        problem = wide_problem(risk, seed, 3, 6)
        problem = problem.replace(endowments=problem.weights[:, 0] * [0, 0.3, 0.1])
        search, scorer = search_for(problem, welfare, seed)
        for _ in range(3):
            search.anneal(3e4, 0.1, 0.03)
            if welfare is EGALITARIAN and risk in RISKS[1:4]:  # the walk may have left the grid
                merit = scorer.merit
                assert merit <= search.load(search.owners, 4) + 5e-3
            allocation = Allocation(problem.agents, problem.objects, search.owners)
            value = reference.ex_post(problem, allocation, welfare)
            assert math.exp(scorer.merit) / value == pytest.approx(
                1, abs=5e-3 if risk in RISKS[1:4] else 1e-5
            )


@pytest.mark.parametrize("welfare", VALUED)
@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize(("n", "size"), [(2, 90), (9, 40)])
def test_incremental_scores_equal_fresh_ones(risk, welfare, n, size):
    search, scorer = search_for(wide_problem(risk, 0, n, size), welfare)
    visited = set()
    for _ in range(4):
        search.anneal(1e6, 0.02, 0.002)
        search.redivide(2e5, 128)
        owners, merit, best, best_merit = search.owners, scorer.merit, search.best, search.best_merit
        visited.add(owners.tobytes())
        assert search.load(best) == pytest.approx(best_merit, abs=1e-4)
        assert search.load(owners) == pytest.approx(merit, abs=1e-4)
    assert len(visited) > 1


@pytest.mark.parametrize("welfare", VALUED[:2])
@pytest.mark.parametrize("risk", ["plain", "regimes", "scenarios"])
def test_a_descent_ends_where_no_move_or_swap_gains(risk, welfare):
    problem = wide_problem(risk, 1, 3, 12)
    search, _ = search_for(problem, welfare)
    search.descend(1e9)
    search.load(search.owners, 4)
    search.anneal(1e5, 1, 1)
    assert search.descend(1e9)
    owners, evaluator = search.owners, Evaluator(instance_of(problem), welfare)
    for j in range(12):
        moves = [np.where(np.arange(12) == j, agent, owners) for agent in range(3)]
        swaps = [owners[[{j: k, k: j}.get(m, m) for m in range(12)]] for k in range(j)]
        assert max(map(evaluator.value, moves + swaps)) <= evaluator.value(owners) * 1.002


@pytest.mark.parametrize("seed", range(6))
def test_no_step_breaks_a_rule(seed):
    rng = np.random.default_rng(seed)
    n, size = (2, 100) if seed % 3 == 0 else (6, 30)
    problem = wide_problem(
        RISKS[seed],
        seed,
        n,
        size,
        min_objects=2,
        max_objects=rng.integers(size // n - 2, size // n + 2, n),
        required={0: [0], 1: [1]},
        forbidden={i: rng.choice(range(2, size), 5, replace=False) for i in range(n)},
        conflicts=[rng.choice(size, 2, replace=False) for _ in range(size // 2)],
    )
    search, _ = search_for(problem, EGALITARIAN, seed)
    visited = set()
    for step in range(150):
        search.anneal(1e4, 0.3, 0.3) if step % 4 else search.redivide(1e4, 128)
        assert broken_rule(problem, search.owners) is None
        visited.add(search.owners.tobytes())
    assert len(visited) > 30


@pytest.mark.parametrize("welfare", ALL_WELFARES)
def test_small_optima_are_found_from_a_bad_start(welfare):
    for seed in range(40):
        problem = odd_problem(seed, wider=True, max_objects=5)
        evaluator = Evaluator(instance_of(problem), welfare)
        valid = sorted(allocations(problem), key=evaluator.value)
        if not valid:
            assert searched(problem, welfare).owners is None
            continue
        record = searched(problem, welfare, [8], start=valid[0])
        assert record.value >= evaluator.value(valid[-1]) * (1 - 1e-9), seed
        if welfare is LEXIMIN:
            best = reference.solve(problem, welfare).allocation.owners
            assert record.ranks == pytest.approx(evaluator.ranked(best), rel=1e-7, abs=0), seed


@pytest.mark.parametrize(
    ("n", "size", "seed", "optimum"),
    [(5, 12, 0, 28.55155027656), (5, 25, 1, 138.9779198878), (7, 25, 1, 48.50884806578)],
)
def test_known_optima_are_reached(n, size, seed, optimum):
    assert searched(Problem.random(n, size, seed), efforts=[150]).value == pytest.approx(optimum, rel=1e-10)


@pytest.mark.parametrize("welfare", VALUED[:2])
@pytest.mark.parametrize("risk", RISKS)
def test_it_climbs_from_a_start_worth_nothing(risk, welfare):
    problem = wide_problem(risk, 2, 8, 24)
    climbed = searched(problem, welfare, [40], start=np.zeros(24, dtype=np.intc))
    assert climbed.value > 0.9 * searched(problem, welfare, [10]).value > 0


def test_it_climbs_out_of_values_that_underflow():
    # Only the diagonal is likely to be of any use, and 120 unlikely objects are never all good.
    size = 120
    weights = np.hstack([np.ones((size, size)), np.eye(size)])
    problem = Problem(weights, [1e-4] * size + [0.9] * size)
    start = np.concatenate([np.arange(size), np.roll(np.arange(size), 1)])
    assert searched(problem, efforts=[], start=start).value == 0
    assert searched(problem, efforts=[100], start=start).value > 0.9**size


def test_leximin_evens_out_the_agents_above_the_lowest():
    problem = Problem(np.vstack([np.zeros(40), np.ones((5, 40))]))
    record = searched(problem, LEXIMIN, [10], start=np.ones(40, dtype=np.intc))
    assert record.ranks.tolist() == [0, 8, 8, 8, 8, 8]


def test_one_thread_repeats_exactly_and_seeds_differ():
    problem = Problem.random(15, 90, 0).normalized()
    runs = [searched(problem, efforts=[0.5, 2, 8], seed=seed).owners.tolist() for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


def test_threads_beat_the_ex_ante_allocation_of_a_large_problem():
    problem = Problem.random(30, 400, 0)
    expected = Problem(problem.weights * problem.probabilities)
    ex_ante = searched(expected, efforts=[100]).owners
    ex_post = searched(problem, efforts=[1, 100], threads=2)
    assert ex_post.value > Evaluator(instance_of(problem), EGALITARIAN).value(ex_ante)


def test_a_sample_of_the_scenarios_guides_it_when_memory_is_short():
    problem = Problem(
        Problem.random(4, 20, 0).weights, risk=Scenarios(np.random.default_rng(0).random((900, 20)))
    )
    first = searched(problem, efforts=[]).value
    assert searched(problem, efforts=[10], memory_limit=4e5).value > first


def test_it_adopts_a_better_incumbent_and_stops_with_the_record():
    problem = Problem.random(20, 200, 0)
    good = searched(problem, efforts=[60])
    task = Task(instance_of(problem))
    record = Record(task.instance, task.welfare)
    record.offer(np.arange(200) % 20)
    search = LocalSearch(replace(task, seed=1), record)
    search.run(0.1)
    record.offer(good.owners)
    search.run(400)
    assert record.value > good.value
    record.stop()
    exchanges = record.statistics["exchanges"]
    search.run(1e9)
    assert record.statistics["exchanges"] == exchanges


def test_it_finds_a_first_allocation_where_there_is_none():
    problem = Problem(np.ones((2, 6)), min_objects=3, conflicts=[(j, j + 1) for j in range(5)])
    task = Task(instance_of(problem))
    record = Record(task.instance, task.welfare)
    LocalSearch(task, record).run(1)
    assert record.value == 3
