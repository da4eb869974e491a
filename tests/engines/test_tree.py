"""The object-by-object search against the reference, from incumbents that hide no unsound bound."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from instances import ALL_WELFARES, odd_problem

from riskfair import Graded, Problem, Regimes, Scenarios, reference
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.first_bound import first_bound
from riskfair.engines.common.task import Task
from riskfair.engines.tree import TreeSearch
from riskfair.engines.tree.branching import branching_of
from riskfair.engines.tree.parameters import Parameters
from riskfair.methods.exhaustive import Exhaustive
from riskfair.model.problem import instance_of
from riskfair.model.welfare import EGALITARIAN, parse_welfare


def task_of(problem, welfare="egalitarian", timing="ex-post", **settings):
    instance = instance_of(problem)
    return Task(instance.risk_free() if timing == "ex-ante" else instance, parse_welfare(welfare), **settings)


def record_of(task, owners=None, gap=0.0):
    record = Record(task.instance, task.welfare, gap)
    if owners is not None:
        record.offer(owners)
    return record


@cache
def small_case(seed):
    """A task, and a record that holds the reference's optimum."""
    problem = odd_problem(seed, wider=seed % 5 > 0, max_objects=6)
    welfare, timing = ALL_WELFARES[seed % 4], "ex-ante" if seed % 3 == 0 else "ex-post"
    task, allocation = task_of(problem, welfare, timing), reference.solve(problem, welfare, timing).allocation
    return task, record_of(task, None if allocation is None else allocation.owners)


@cache
def medium_case(seed):
    """Large enough for every bound to prune, so solved by the compiled exhaustive search."""
    rng = np.random.default_rng(seed)
    n_agents, n_objects = [(2, 12), (3, 8), (4, 7), (5, 6), (6, 5)][seed % 5]
    weights = [
        rng.integers(0, 100, (n_agents, n_objects)),
        rng.integers(0, 3, (n_agents, n_objects)),
        rng.random((n_agents, n_objects)) * (rng.random((n_agents, n_objects)) < 0.6),
        10 ** rng.uniform(-3, 3, (n_agents, n_objects)),
    ][rng.integers(4)]
    grades = [dict(zip([0, rng.random(), 1], rng.dirichlet([1, 1, 1]), strict=True)) for _ in weights.T]
    terms = [
        {},
        {"probabilities": rng.random(n_objects)},
        {"risk": Scenarios(rng.random((12, n_objects)) * (rng.random((12, n_objects)) < 0.7))},
        {"risk": Regimes([(0.3, rng.random(n_objects)), (0.7, rng.random(n_objects))])},
        {"risk": Graded(grades)},
    ][rng.integers(5 if n_agents > 2 else 4)]
    extras = {
        "entitlements": rng.integers(1, 4, n_agents),
        "endowments": rng.random(n_agents) * weights.mean() * (rng.random(n_agents) < 0.5),
        "min_objects": rng.integers(0, n_objects // n_agents + 1, n_agents),
        "max_objects": np.append(rng.integers(1, n_objects // n_agents + 2, n_agents - 1), n_objects),
        "conflicts": [(0, 1), (1, 2)],
    }
    terms |= {name: extra for name, extra in extras.items() if rng.random() < 0.2}
    task = task_of(Problem(weights, **terms), ALL_WELFARES[seed % 4])
    best = record_of(task)
    Exhaustive().run(task, best)
    return task, best


def runner_up(task, best):
    """The best allocation one move from the optimum. Against it the search prunes all that it can."""
    record = record_of(task)
    for j in range(task.instance.n_objects if best.version else 0):
        for other in set(range(-1, task.instance.n_agents)) - {best.owners[j]}:
            record.offer(np.where(np.arange(task.instance.n_objects) == j, other, best.owners))
    return record.owners


def finish(task, record, effort=50.0, optimum=-np.inf):
    search = TreeSearch(task, record)
    while not record.stopped:
        search.run(effort)
        assert record.bound >= optimum * (1 - 1e-9) or optimum < 0
    return record


def assert_same(found, best):
    assert found.value == pytest.approx(best.value, rel=1e-9, abs=0)
    if best.ranks is not None:
        assert found.ranks == pytest.approx(best.ranks, rel=1e-8, abs=0)


CASES = [(small_case, seed) for seed in range(200)] + [(medium_case, seed) for seed in range(60)]


@pytest.mark.parametrize(("case", "seed"), CASES)
def test_it_finds_the_optimum_under_a_bound_that_is_always_true(case, seed):
    task, best = case(seed)
    assert first_bound(task) >= best.value
    for start in None, np.zeros(task.instance.n_objects), runner_up(task, best):
        record = finish(task, record_of(task, start), 0.02, best.value)
        assert_same(record, best)
        assert record.proven if best.version else record.closed


@pytest.mark.parametrize(("case", "seed"), CASES[::3])
def test_parts_cover_the_tree_whatever_their_incumbents(case, seed):
    task, best = case(seed)
    merged = record_of(task)
    for index, start in enumerate([None, runner_up(task, best), None]):
        record = finish(replace(task, part=(index, 3)), record_of(task, start))
        if record.version:
            merged.offer(record.owners if task.instance.n_objects else [])
    assert_same(merged, best)


@pytest.mark.parametrize("welfare", ["egalitarian", "leximin"])
def test_threads_and_parts_agree_on_a_tree_that_is_handed_around(welfare):
    task = task_of(Problem.random(4, 11, seed=1), welfare)
    best = finish(task, record_of(task))
    for effort in 1.0, 3.0, 100.0:
        record = finish(replace(task, threads=3), record_of(task), effort, best.value)
        assert record.proven
        assert_same(record, best)
    parts = [finish(replace(task, part=(index, 2)), record_of(task)).value for index in range(2)]
    assert max(parts) == pytest.approx(best.value, rel=1e-9)
    assert min(parts) < best.value


@pytest.mark.parametrize("seed", range(40))
def test_a_product_over_scenarios_that_leave_agents_empty_handed(seed):
    rng = np.random.default_rng(seed)
    days = (rng.random((6, 6)) < 0.6) * rng.choice([1, 1, 0.3], (6, 6))
    weights = rng.random((3, 6)) * (rng.random((3, 6)) < 0.85)
    task = task_of(Problem(weights, risk=Scenarios(days), entitlements=rng.integers(1, 3, 3)), "nash")
    best = record_of(task)
    Exhaustive().run(task, best)
    assert_same(finish(task, record_of(task, runner_up(task, best)), 0.02, best.value), best)


@pytest.mark.parametrize("seed", range(1, 60, 4))
def test_leximin_goes_on_from_a_first_rank_that_is_already_proven(seed):
    task, best = medium_case(seed)
    egalitarian = replace(task, welfare=EGALITARIAN)
    record = record_of(task, finish(egalitarian, record_of(egalitarian)).owners)
    record.tighten(best.value)
    assert_same(finish(task, record, 0.05), best)


def test_a_run_on_one_thread_repeats():
    task = task_of(Problem.random(3, 16, seed=2))
    first, second = (finish(task, record_of(task), 5.0) for _ in range(2))
    assert first.statistics == second.statistics
    assert (first.owners == second.owners).all()


@pytest.mark.parametrize("welfare", ALL_WELFARES)
def test_a_gap_stops_early_with_a_true_bound(welfare):
    task = task_of(Problem.random(3, 12, seed=3), welfare)
    optimum = finish(task, record_of(task)).value
    assert finish(task, record_of(task, gap=0.1), 0.1, optimum).value >= 0.9 * optimum


@pytest.mark.parametrize("scale", [1e-300, 1e300])
@pytest.mark.parametrize("welfare", ALL_WELFARES)
def test_extreme_weights_give_the_same_division(welfare, scale):
    problem = Problem.random(3, 8, seed=4)
    plain, scaled = (
        task_of(Problem(problem.weights * factor, problem.probabilities), welfare) for factor in (1, scale)
    )
    expected = finish(plain, record_of(plain)).value * scale
    assert finish(scaled, record_of(scaled)).value == pytest.approx(expected, rel=1e-9, abs=0)


def nodes(problem, *settings):
    task = task_of(problem, *settings)
    record = finish(task, record_of(task))
    assert record.proven
    return record.statistics["tree_nodes"]


def test_like_agents_and_objects_do_not_multiply_the_tree():
    # 12 has 58 partitions into at most 6 parts, but there are 6^12 allocations.
    assert nodes(Problem(np.ones((6, 12)), 0.5)) < 5000
    problem = Problem.random(3, 8, seed=5)
    padded = Problem(np.pad(problem.weights, ((0, 0), (0, 30))), np.append(problem.probabilities, [0.5] * 30))
    assert nodes(padded) < 2 * nodes(problem)


def test_size_limits_on_a_sum_are_settled_at_the_root():
    problem = Problem.random(12, 100, seed=6)
    assert nodes(problem, "utilitarian") == 1
    assert nodes(problem.replace(min_objects=7, max_objects=8), "utilitarian") == 1


def test_leximin_settles_every_rank_with_fewer_objects_than_agents():
    assert nodes(Problem.random(30, 12, seed=7), "leximin", "ex-ante") < 100_000


def test_rules_that_cannot_be_met_close_the_search_with_no_incumbent():
    few = {agent: range(5, 40) for agent in range(3)}
    task = task_of(Problem(np.zeros((6, 40)), min_objects=2, forbidden=few))
    record = finish(task, record_of(task))
    assert record.closed
    assert record.owners is None


def test_without_memory_for_a_tree_there_is_still_a_bound():
    task = task_of(Problem.random(50, 500, seed=8), memory_limit=1e5)
    record = record_of(task)
    TreeSearch(task, record).run(10)
    assert record.bound == first_bound(task)
    assert not record.closed


def test_the_bound_of_a_large_problem_tightens():
    problem = Problem.random(20, 100, seed=9)
    days = np.random.default_rng(9).random((100, 100)) < problem.probabilities
    problem = Problem(problem.weights, risk=Scenarios(days))
    task = task_of(problem)
    record = record_of(task, problem.weights.argmax(axis=0))
    TreeSearch(task, record).run(150)
    assert record.value < record.bound < 0.9 * first_bound(task)


def test_objects_that_differ_in_one_regime_only_are_not_twins():
    for regimes in [(0.5, 0.5), (0.5, [0.1, 0.9])], [(0.5, [0.1, 0.9]), (0.5, 0.5)]:
        task = task_of(Problem([[1, 1], [2, 2]], risk=Regimes(regimes)))
        assert not branching_of(task, Parameters()).twins.any()
