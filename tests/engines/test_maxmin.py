"""The risk-free egalitarian engine against exhaustive search, with each of its bounds left to work alone."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from instances import odd_problem

from riskfair import Problem, reference
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.maxmin import MaxMinSearch
from riskfair.engines.maxmin._kernels import Pricer
from riskfair.engines.maxmin.inventory import Inventory
from riskfair.engines.maxmin.parameters import PARAMETERS, Parameters
from riskfair.engines.maxmin.subproblem import Goal, Subproblem, share_of
from riskfair.model.problem import instance_of
from riskfair.model.welfare import EGALITARIAN, LEXIMIN, NASH
from riskfair.reference.covers import priced_covers

SETTINGS = {
    "default": Parameters(),
    "knapsacks only": Parameters(bundles_per_agent=0, tail_delay=0),
    "fractional covers only": Parameters(bundles_per_agent=0, knapsack_steps=0, rounds=2),
    "packing only": Parameters(rounds=1, tail_delay=0),
    "packing without tuning": Parameters(rounds=1, packing_rounds=0),
    "short lists and dives": Parameters(rounds=3, bundles_per_agent=2, patience=1),
}


def task_of(problem, welfare=EGALITARIAN, **fields):
    return Task(instance_of(problem).risk_free(), welfare, **fields)


def search(task, parameters=PARAMETERS, *, start=None, gap=0.0, effort=0.3):
    """The finished record, and every bound that it held on the way."""
    record = Record(task.instance, task.welfare, gap)
    if start is not None:
        record.offer(start)
    engine, bounds = MaxMinSearch(task, record, parameters), []
    while not record.stopped:
        engine.run(effort)
        bounds.append(record.bound)
    return record, bounds


@cache
def solved(seed, welfare):
    """An odd problem and its best ranked utilities, or None if its rules cannot be met."""
    problem = odd_problem(seed, wider=seed % 3 > 0)
    best = reference.solve(problem, welfare, "ex-ante").allocation
    return problem, None if best is None else reference.ranked_utilities(problem, best, "ex-ante")


def assert_best(record, ranks):
    if ranks is None:
        assert record.closed
        assert record.owners is None
    elif record.ranks is None:
        assert record.value == pytest.approx(ranks[0], rel=1e-9, abs=0)
    else:
        assert list(record.ranks) == pytest.approx(list(ranks), rel=3e-9, abs=0)


@pytest.mark.parametrize("welfare", [EGALITARIAN, LEXIMIN])
@pytest.mark.parametrize("parameters", SETTINGS)
def test_matches_the_reference_with_a_true_bound_throughout(parameters, welfare):
    for seed in range(50):
        problem, ranks = solved(seed, welfare)
        task = task_of(problem, welfare)
        if not MaxMinSearch.serves(task):
            assert not problem.objects
            continue
        hoarded = np.zeros(len(problem.objects), dtype=np.intc)
        record, bounds = search(task, SETTINGS[parameters], start=hoarded if seed % 2 else None)
        assert_best(record, ranks)
        if ranks is not None:
            assert record.proven
            assert min(bounds) >= ranks[0] * (1 - 1.1e-9 if welfare is LEXIMIN else 1 - 1e-14)


@pytest.mark.parametrize("count", [2, 5])
def test_the_parts_cover_every_allocation(count):
    for seed in range(16):
        welfare = LEXIMIN if seed % 4 == 0 else EGALITARIAN
        problem, ranks = solved(seed, welfare)
        task = task_of(problem, welfare)
        if not MaxMinSearch.serves(task):
            continue
        merged = Record(task.instance, welfare)
        for index in range(count):
            record, _ = search(replace(task, part=(index, count)), start=merged.owners if seed % 2 else None)
            if record.owners is not None:
                merged.offer(record.owners)
        merged.close()
        assert_best(merged, ranks)


@pytest.mark.parametrize("count", [2, 5])
def test_each_allocation_lies_in_exactly_one_part(count):
    """A search may come upon the optimum outside its part, so this asks the parts themselves."""
    inventory = Inventory(task_of(Problem(np.random.default_rng(count).uniform(1, 2, (3, 4)))).presolve)
    subproblems = [each for index in range(count) for each in share_of(inventory, index, count)]

    def keeps(owners, agent, kind, copies, at_least):
        held = int(owners[kind] == agent)
        return held >= copies if at_least else held <= copies

    for owners in np.ndindex(4, 4, 4, 4):  # 3 is nobody
        assert sum(all(keeps(owners, *each) for each in decisions) for decisions in subproblems) == 1


@pytest.mark.parametrize("parameters", ["default", "packing without tuning", "short lists and dives"])
def test_threads_prove_the_same_value(parameters):
    for seed in range(2):
        task = task_of(Problem.random(6, 16, seed))
        record, _ = search(replace(task, threads=3), replace(SETTINGS[parameters], work_alone=0), effort=20)
        assert record.proven
        assert record.value == pytest.approx(search(task)[0].value, rel=1e-9)


@pytest.mark.parametrize("tail_delay", [0, 10**9])
def test_the_slack_and_the_listed_covers_match_their_twins(tail_delay):
    listed = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        # Odd seeds have nearly equal agents, for whom prices follow gains and the knapsacks are subset sums.
        weights = rng.random(10) * (1 + rng.random((3, 10)) * (0.01 if seed % 2 else 5))
        task = task_of(Problem(weights))
        inventory = Inventory(task.presolve)
        subproblem = Subproblem(Goal(inventory, rng.uniform(0.28, 0.35) * weights.mean(axis=0).sum()), ())
        parameters = Parameters(knapsack_steps=10**6, tail_delay=tail_delay)
        pricer = Pricer(inventory, Record(task.instance, task.welfare), 1e8, parameters)
        pricer.load(subproblem, weights.mean(axis=0))
        pricer.tune(1 + seed % 4, 10**9)
        slack, covers = priced_covers(
            weights.tolist(), subproblem.needs[:, 0].tolist(), pricer.prices.tolist()
        )
        if pricer.slack < 0 and seed % 4:
            continue  # refuted at later prices than those on show
        assert slack <= pricer.slack <= slack + 1e-3
        if pricer.slack >= 0:
            pricer.start_listing()
            assert pricer.list_covers(10**9, 10**6, 10**6)
            found = [pricer.pool.read(bundle) for bundle in range(pricer.pool.count)]
            distinct = {(agent, tuple(sorted(kinds))) for agent, kinds in found}
            assert len(distinct) == len(found)
            assert distinct >= {(agent, cover) for agent, own in enumerate(covers) for cover in own}
            listed += len(found)
    assert listed > 500


@pytest.mark.parametrize("parameters", ["default", "knapsacks only", "packing only"])
def test_equal_agents_split_numbers_as_evenly_as_their_subset_sums_allow(parameters):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        numbers = rng.choice(rng.integers(1, 10**6, 5 if seed % 2 else 50), 30 if seed % 2 else 11).tolist()
        sums = {0}
        for number in numbers:
            sums |= {total + number for total in sums}
        record, _ = search(task_of(Problem([numbers, numbers])), SETTINGS[parameters])
        assert record.proven
        assert record.value == max(total for total in sums if 2 * total <= sum(numbers))


def test_whole_units_close_the_gap_to_the_linear_relaxation_without_a_probe():
    task = task_of(Problem(np.full((3, 100), 0.1)))
    record, _ = search(task, start=np.arange(100, dtype=np.intc) % 3)
    assert record.proven
    assert record.value == pytest.approx(3.3)
    assert "probes" not in record.statistics


def test_leximin_with_fewer_objects_than_agents():
    record, _ = search(task_of(Problem([[9, 1, 0], [8, 7, 0], [0, 6, 2], [0, 0, 1], [5, 0, 3]]), LEXIMIN))
    assert record.proven
    assert record.ranks.tolist() == [0, 0, 3, 7, 9]


def test_a_gap_stops_early_with_a_true_bound():
    task = task_of(Problem.random(6, 30, 1))
    best = search(task)[0].value
    record, bounds = search(task, gap=0.05)
    assert min(bounds) >= best >= record.value >= 0.95 * record.bound


def test_the_bound_of_a_large_problem_keeps_tightening():
    task = task_of(Problem.random(30, 150, 0))
    record = Record(task.instance, task.welfare)
    engine = MaxMinSearch(task, record)
    engine.run(3)
    early = record.bound
    engine.run(100)
    assert 0 < record.value < record.bound < early < np.inf


def test_a_run_on_one_thread_repeats_and_survives_a_tiny_memory_limit():
    task = task_of(Problem.random(6, 20, 3))
    first, second = search(task)[0], search(task)[0]
    assert first.owners.tolist() == second.owners.tolist()
    assert first.statistics == second.statistics
    assert search(replace(task, memory_limit=1e4))[0].value == pytest.approx(first.value, rel=1e-9)


def test_serves_only_risk_free_egalitarian_tasks_of_ordinary_scale():
    problem = Problem.random(2, 4, 0)
    assert MaxMinSearch.serves(task_of(problem))
    assert not MaxMinSearch.serves(Task(instance_of(problem)))
    assert not MaxMinSearch.serves(task_of(problem, NASH))
    assert not MaxMinSearch.serves(task_of(Problem(problem.weights * 1e-200)))


def test_thousands_of_copies_get_close_to_the_bound_at_once():
    weights = Problem.random(4, 6, 0).weights.repeat(500, axis=1)
    task = task_of(Problem(weights))
    record = Record(task.instance, task.welfare)
    MaxMinSearch(task, record).run(20)
    assert record.value > 0.99 * record.bound
