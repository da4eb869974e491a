"""The bounds by counting and by cliques, and knapsacks with cliques or many copies, against their twins."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest

from riskfair import Problem, Solver
from riskfair.engines.common import cliques, first_bound
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.maxmin import MaxMinSearch
from riskfair.engines.maxmin._kernels import Pricer
from riskfair.engines.maxmin.inventory import Inventory
from riskfair.engines.maxmin.parameters import Parameters
from riskfair.engines.maxmin.probe import Context, Probe
from riskfair.engines.maxmin.shortage import Shortage
from riskfair.engines.maxmin.subproblem import Goal, Subproblem
from riskfair.methods.exhaustive import Exhaustive
from riskfair.model.problem import instance_of
from riskfair.model.welfare import parse_welfare
from riskfair.reference.counting import clique_bound, counting_bound, fewest_objects
from riskfair.reference.covers import minimal_covers
from riskfair.solving.auto import Auto


def task_of(problem, welfare="egalitarian"):
    return Task(instance_of(problem), parse_welfare(welfare))


def exhausted(task):
    Exhaustive().run(task, record := Record(task.instance, task.welfare))
    return record


def in_cliques(rng, n_objects, size):
    order = rng.permutation(n_objects).tolist()
    return [pair for at in range(0, n_objects, size) for pair in combinations(order[at : at + size], 2)]


@cache
def similar(seed):
    """Objects of much the same size, perhaps with small ones, and the record of the best leximin ranks."""
    rng = np.random.default_rng(seed)
    n, m = [(2, 7), (3, 5), (3, 7), (4, 6), (3, 6)][seed % 5]
    weights = rng.integers(20, 30, m) + rng.integers(0, rng.choice([1, 3, 12]), (n, m)) * rng.choice(
        [1, 0.317]
    )
    weights[:, : rng.choice([0, 0, 1, 2])] *= rng.choice([0, 0.125])
    options = [
        {},
        {},
        {"entitlements": rng.choice([1, 2], n)},
        {"endowments": rng.choice([0, 3, 25], n)},
        {"max_objects": rng.integers(1, 4, n), "min_objects": 1},
        {"required": {0: [0, m - 1]}, "forbidden": {1: [1]}},
        {"conflicts": [(m - 1, m - 2), (0, 2)]},
    ][seed % 7]
    problem = Problem(weights, **options)
    return problem, exhausted(task_of(problem, "leximin"))


def test_the_counting_bound_matches_its_twin_and_is_often_the_optimum(monkeypatch):
    monkeypatch.setattr(first_bound, "FEWEST_OBJECTS", 0)
    tight = 0
    for seed in range(70):
        problem, best = similar(seed)
        task = task_of(problem)
        instance, shares = task.instance, task.instance.entitlements
        twin = counting_bound(
            (instance.weights / shares[:, None]).tolist(), instance.endowments / shares, instance.max_objects
        )
        assert first_bound._by_counting(instance, instance.weights, instance.endowments) == pytest.approx(
            twin
        )
        assert first_bound.first_bound(task) >= best.value
        tight += twin <= best.value * (1 + 1e-12)
    assert tight > 15


def test_no_shortage_refutes_the_best_ranks():
    probed = 0
    for seed in range(70):
        problem, best = similar(seed)
        task, ranks = task_of(problem), best.ranks.tolist()
        inventory = Inventory(task.presolve)
        for rank, target in enumerate(ranks):
            shortage = Shortage(goal := Goal(inventory, target, ranks[:rank]))
            assert shortage.spare >= 0
            if shortage._large.all() and not task.instance.has_rules:
                rows = inventory.gains.repeat(inventory.supply, axis=1).tolist()
                twin = [
                    [fewest_objects(row, need) for need in own]
                    for row, own in zip(rows, goal.needs, strict=True)
                ]
                assert shortage.fewest.tolist() == twin
            if shortage.spare < len(ranks):
                context = Context(task, Record(task.instance, task.welfare), Parameters(), [()])
                probe = Probe(context, relaxed := shortage.relaxed(), relaxed.first_prices())
                probe.run(1e9, 1)
                assert probe.holdings is not None
                probed += 1
    assert probed > 150


def test_a_search_that_counts_from_the_start_finds_the_best_ranks():
    for seed in range(35):
        problem, best = similar(seed)
        task = task_of(problem, "leximin")
        record = Record(task.instance, task.welfare)
        MaxMinSearch(task, record, Parameters(work_uncounted=0)).run(1e4)
        assert record.proven
        assert record.ranks == pytest.approx(best.ranks, rel=3e-9)


def test_cliques_are_disjoint_and_in_conflict_and_their_bound_matches_its_twin(monkeypatch):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        pairs = {pair for pair in combinations(range(9), 2) if rng.random() < 0.3 + seed / 100}
        worth = rng.random((1 + seed % 4, 9)) if seed % 3 else rng.integers(0, 4, (1 + seed % 4, 9)) * 1.0
        found = task_of(Problem(worth, conflicts=sorted(pairs))).presolve.cliques
        members = [member for clique in found for member in clique]
        assert len(set(members)) == len(members)
        assert all(pair in pairs for clique in found for pair in combinations(sorted(clique), 2))
        twin = clique_bound(worth.tolist(), found)
        assert cliques.most_together(worth, found) == pytest.approx(twin, rel=1e-12)
        assert cliques.most_each(worth, found) == pytest.approx([clique_bound([row], found) for row in worth])
        with monkeypatch.context() as patch:
            patch.setattr(cliques, "MOST_MATCHING_STEPS", 0)
            assert cliques.most_together(worth, found) >= twin * (1 - 1e-12)


@pytest.mark.parametrize("welfare", ["utilitarian", "egalitarian", "nash"])
def test_the_first_bound_with_cliques_is_true(welfare, monkeypatch):
    monkeypatch.setattr(first_bound, "FEWEST_OBJECTS", 0)
    for seed in range(24):
        rng = np.random.default_rng(seed)
        n = 1 + seed % 3
        problem = Problem(
            rng.integers(8, 8 + rng.choice([1, 9]), (n, 6)),
            rng.random(6) if seed % 4 == 0 else None,
            conflicts=in_cliques(rng, 6, rng.integers(2, 5)),
            **[{}, {"required": {0: [2]}}, {"entitlements": rng.integers(1, 3, n), "endowments": [2] * n}][
                seed // 8
            ],
        )
        task = task_of(problem, welfare)
        assert first_bound.first_bound(task) >= exhausted(task).value


@pytest.mark.parametrize("with_cliques", [False, True])
def test_knapsacks_with_copies_or_cliques_list_every_cover_within_the_slack(with_cliques):
    listed = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        weights = rng.uniform(0.2, 1, 9) * (1 + rng.random((2, 9)) * (0.05 if seed % 2 else 2))
        pairs = in_cliques(rng, 9, 3) if with_cliques else []
        if not with_cliques:
            weights = weights[:, [0, 1, 2, 2, 2, 3, 3, 3, 3]]
        task = task_of(
            Problem(weights, conflicts=pairs, max_objects=3 if with_cliques and seed % 3 else None)
        )
        inventory = Inventory(task.presolve)
        assert (inventory.cliques is not None) == with_cliques
        share = rng.uniform(0.2, 0.36) if with_cliques else rng.uniform(0.35, 0.48)
        subproblem = Subproblem(Goal(inventory, share * weights.sum(axis=1).min()), ())
        parameters = Parameters(knapsack_steps=10**6, tail_delay=0, many_copies=2)
        pricer = Pricer(inventory, Record(task.instance, task.welfare), 1e8, parameters)
        pricer.load(subproblem, inventory.gains.mean(axis=0) ** rng.choice([1, 3]))
        pricer.tune(1, 10**9)
        kinds, prices = inventory.kinds, pricer.prices
        costs = [
            {
                tuple(sorted(kinds[list(cover)].tolist())): prices[kinds[list(cover)]].sum()
                for cover in minimal_covers(row, need)
                if not any(j in cover and k in cover for j, k in pairs)
            }
            for row, need in zip(weights.tolist(), subproblem.needs[:, 0], strict=True)
        ]
        cheapest = [min(cost.values(), default=np.inf) for cost in costs]
        slack = prices[kinds].sum() - sum(cheapest)
        assert slack <= pricer.slack <= max(slack + 1e-3, 0)
        if pricer.slack >= 0:
            pricer.start_listing()
            assert pricer.list_covers(10**9, 10**6, 10**6)
            found = {
                (agent, tuple(sorted(own))) for agent, own in map(pricer.pool.read, range(pricer.pool.count))
            }
            for agent, cost in enumerate(costs):
                assert found >= {(agent, cover) for cover in cost if cost[cover] <= cheapest[agent] + slack}
            listed += len(found)
    assert listed > 200


def proven(problem, welfare="egalitarian"):
    solution = Solver(method=Auto(most_effort=500), welfare=welfare, threads=1).solve(problem)
    assert solution.status == "optimal"
    return solution.value


@pytest.mark.parametrize(("n", "m", "value"), [(4, 19, 3954), (4, 22, 4876), (5, 23, 3920), (8, 45, 4918)])
def test_similar_objects_that_do_not_divide_evenly_are_proven(n, m, value):
    assert proven(Problem([[900 + 37 * j % 100 for j in range(m)]] * n)) == value


def test_cliques_of_conflicts_are_proven():
    rng = np.random.default_rng(1)
    assert proven(Problem(np.ones((1, 90)), conflicts=in_cliques(rng, 90, 3)), "utilitarian") == 30
    proven(Problem(rng.integers(1, 100, (3, 100)), conflicts=in_cliques(rng, 100, 5)))


def test_a_few_goods_and_many_equal_lots_are_proven():
    rng = np.random.default_rng(1)
    weights = np.hstack([rng.integers(100, 5000, (4, 5)), np.repeat(rng.integers(5, 15, (4, 1)), 1200, 1)])
    assert proven(Problem(weights).normalized()) == pytest.approx(31.15917)
