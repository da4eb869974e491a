"""The bundle engine alone on limits, chores, debts and seats, from incumbents that it has to beat."""

import itertools
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from ladders import EVERY_STAGE, FEATURES, Witness, bits_of, drawn, offers_all, rungs_of, task_of

from riskfair import Limit, Problem, Solver
from riskfair._core import Evaluator
from riskfair.engines.bundles import BundleSearch
from riskfair.engines.bundles._kernels import ColumnEvaluator, ColumnPool, DualOptimizer, Enumerator
from riskfair.engines.bundles.encoding import encode
from riskfair.engines.bundles.grid import View, lowest_grid
from riskfair.engines.bundles.parameters import Parameters
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.methods.exhaustive import Exhaustive
from riskfair.model.limits import Limits
from riskfair.model.problem import instance_of
from riskfair.model.welfare import EGALITARIAN, LEXIMIN, NASH
from riskfair.reference.bundles import bundle_score, cell_heights, curve_with_chores
from riskfair.solving.expansion import Expansion

USUAL = Parameters()


@cache
def ladder(seed, *size):
    """A task, and its highest worths in falling order, each with an allocation. The last is only a start."""
    task = task_of(drawn(seed, *size or [(3, 6), (4, 5), (2, 8), (3, 7)][seed % 4]))
    task = replace(task, welfare=[EGALITARIAN, NASH, EGALITARIAN, LEXIMIN, EGALITARIAN][seed % 5])
    task = task if BundleSearch.serves(task) else replace(task, welfare=EGALITARIAN)
    return task, rungs_of(task, BundleSearch)


@pytest.mark.parametrize("feature", range(len(FEATURES)), ids=FEATURES)
def test_no_better_allocation_is_dropped(feature):
    assert sum(offers_all(*ladder(seed)) for seed in range(feature, 72, len(FEATURES))) >= 5


@pytest.mark.parametrize(
    ("parameters", "threads", "parts", "count"),
    [(EVERY_STAGE, 1, 1, 27), (Parameters(time_slice=3e4), 2, 1, 9), (USUAL, 1, 2, 27)],
    ids=["every stage", "threads", "parts"],
)
def test_nor_in_any_other_setting(parameters, threads, parts, count):
    ladders = map(ladder, range(count))
    ended = [offers_all(replace(task, threads=threads), rungs, parameters, parts) for task, rungs in ladders]
    assert sum(ended) >= 2 * count / 3


@pytest.mark.parametrize("seed", range(9))
def test_seats_and_limits_from_a_bad_start_agree_with_exhaustive_search_in_counts(seed):
    problem = drawn(seed, 3, 8, {"seats", FEATURES[seed]})
    whole = Task(instance_of(problem))
    climb, expansion, task = Witness(whole), Expansion.of(whole), task_of(problem)
    Exhaustive().run(whole, climb.record)
    record = Record(task.instance, task.welfare)
    record.offer(expansion.owners([*climb.offers.values()][-3:][0][0]))
    BundleSearch(task, record).run(1e5)
    assert record.proven
    assert record.value == pytest.approx(climb.record.value, rel=2e-9)


def at_random_prices(task, seed, view):
    rng = np.random.default_rng(seed)
    encoding = encode(task.presolve)
    grid = lowest_grid(task.instance, encoding, USUAL, view)
    shape = len(encoding.objects), len(grid.spans)
    prices = np.linspace(0.02, 0.5, shape[1]) * rng.uniform(-0.1, 1.5, shape)
    prices[bits_of(encoding.chores)] *= -1
    rest = rng.normal(0, 0.2, (len(encoding.counts) + len(encoding.limits.tolled().sizes), shape[1]))
    return encoding, grid, DualOptimizer(encoding, grid.spans, np.vstack([prices, rest]))


@pytest.mark.parametrize("seed", range(8))
def test_scores_with_chores_match_the_plain_twin(seed):
    task = task_of(drawn(seed, 3, 7, {["chores", "mixed"][seed % 2]}))
    encoding, grid, optimizer = at_random_prices(task, seed, View(depth=2 * task.instance.weights.max()))
    prices, multipliers = optimizer.duals(np.zeros(len(encoding.counts)))
    pool, bundles = ColumnPool(len(grid.spans)), range(0, encoding.stock + 1, 9)
    ColumnEvaluator(encoding, grid).pin(pool, [(0, bundle) for bundle in bundles])
    pool.rescore(prices, multipliers, 3)
    for bundle, score in zip(bundles, pool.contents()[2], strict=True):
        heights = []
        for regime, start in enumerate(grid.starts[0]):
            chores, goods = (
                [
                    [*zip(grid.lifts[0, j, regime], grid.chances[j, regime], strict=True)]
                    for j in bits_of(part)
                ]
                for part in (bundle & encoding.chores, bundle & ~encoding.chores)
            )
            curve = curve_with_chores(start, chores, goods, grid.rows * grid.cells)
            heights += cell_heights(curve, grid.rows, 3)
        balances = (multipliers[0] - prices[bits_of(bundle)].sum(axis=0)).tolist()
        assert math.exp(score) == pytest.approx(bundle_score(heights, balances, 3), rel=5e-6)


@pytest.mark.parametrize("seed", range(18))
def test_every_depth_overstates_every_allocation(seed):
    task = task_of(drawn(seed, 2, 5, {["chores", "mixed"][seed % 2], ["debts", "", ""][seed % 3]}))
    encoding, exact = encode(task.presolve), Evaluator(task.instance, EGALITARIAN)
    for depth, stretch, zooms in [(0.3, 1, 0), (2.01, 0.2, 0), (5, 1, 0), (2, 1, 1)]:
        view = View(stretch, zooms, depth * task.instance.weights.max())
        grid = lowest_grid(task.instance, encoding, USUAL, view)
        evaluator, pool = ColumnEvaluator(encoding, grid), ColumnPool(len(grid.spans))
        for owners in map(np.array, itertools.product(range(2), repeat=5)):
            if not task.instance.breach(owners):
                heights = evaluator.pin(pool, encoding.bundles_of(owners))
                assert grid.value_of(np.logaddexp.reduce(heights + grid.spans)) >= exact.value(owners)


def test_a_cost_that_all_but_cancels_an_endowment_is_not_rounded_away():
    instance = instance_of(
        Problem([[2.0**39 - 0.05], [2.0**38]], 1.0, chores=True, endowments=[2.0**39 - 1, 0])
    )
    encoding = encode(Task(instance).presolve)
    grid = lowest_grid(instance, encoding, USUAL, View(depth=1))
    pool, owners = ColumnPool(len(grid.spans)), np.array([0])
    heights = ColumnEvaluator(encoding, grid).pin(pool, encoding.bundles_of(owners))
    value = Evaluator(instance, EGALITARIAN).value(owners)
    assert grid.value_of(np.logaddexp.reduce(heights + grid.spans)) >= value > -1


@pytest.mark.parametrize("seed", range(12))
def test_the_multipliers_cover_whatever_the_total_limits_let_be_given_out(seed):
    task = task_of(
        drawn(seed, 3, 7, {["total", "least in total"][seed % 2], ["seats", "", "total"][seed % 3]})
    )
    instance = task.instance
    encoding, grid, optimizer = at_random_prices(task, seed, View())
    optimizer.point[: len(encoding.objects)] *= 0.01  # so that the tolls decide
    prices, multipliers = optimizer.duals(np.zeros(len(encoding.counts)))
    purse, n_allowed = encoding.counts @ multipliers.astype(float) - grid.spans, 0
    for given in range(encoding.stock + 1):
        counts = np.zeros(instance.weights.shape, dtype=np.intc)
        counts[0, encoding.objects[bits_of(given)]] = 1
        if not (encoding.owned & ~given or instance.rule(Limits).breach(counts, instance.supply)):
            assert (purse >= prices[bits_of(given)].sum(axis=0, dtype=float) - 1e-6).all()
            n_allowed += 1
    assert n_allowed


@pytest.mark.parametrize("seed", range(12))
def test_the_enumeration_of_chores_misses_no_bundle_in_any_cell(seed):
    """In a sum over cells, the slack of some hides a bound that is too low in others."""
    rng = np.random.default_rng(seed)
    chores = range(6 if seed % 3 else 3)
    problem = Problem(rng.integers(5, 100, (2, 6)), rng.uniform(0.2, 1, 6), chores=chores)
    instance = instance_of(problem)
    encoding, record = encode(Task(instance).presolve), Record(instance, EGALITARIAN)
    grid = lowest_grid(instance, encoding, USUAL, View(depth=rng.integers(100, 250)))
    evaluator, every, width = ColumnEvaluator(encoding, grid), ColumnPool(grid.cells), grid.cells
    first = 32 * (seed % 2)  # an object that she is required to hold
    evaluator.pin(every, [(0, bundle) for bundle in range(first, 64)])
    for cell, _ in itertools.product(range(min(width, math.ceil(grid.starts[0, 0] / grid.rows))), range(4)):
        prices = rng.uniform(0, rng.choice([0.3, 1]), (6, width)).astype(np.float32)
        prices[: len(chores)] *= -1
        multipliers = np.where(np.arange(width) == cell, 0, -20).astype(np.float32)[np.newaxis]
        multipliers -= every.rescore(prices, multipliers, 2)
        every.rescore(prices, multipliers, 2)
        _, bundles, scores = every.contents()
        floors, least = np.sort(scores)[-3:-2].astype(float) - 1e-5, np.full(width, 0.1, dtype=np.float32)
        enumerator = Enumerator(
            evaluator, record, [(0, first, 63 - first)], prices, multipliers, least, floors
        )
        enumerator.run(1e12)
        enumerator.collect(caught := ColumnPool(width), np.zeros(1))
        assert set(bundles[scores >= floors + 5e-6]) <= set(caught.contents()[1])
        assert set(caught.contents()[1]) <= set(bundles[scores >= floors - 5e-6])


@pytest.mark.parametrize("total", [False, True])
@pytest.mark.parametrize(("sizes", "side"), [((0.1, 0.2), {"at_most": 0.3}), ((0.1, 0.7), {"at_least": 0.8})])
def test_a_load_may_miss_its_limit_by_rounding(sizes, side, total):
    """In each case only the first two objects together make the best allocation, which misses the side."""
    is_lower = "at_least" in side
    sides = side if total else {name: {0: amount} for name, amount in side.items()}
    limits = [Limit({0: sizes[0], 1: sizes[1], 2: 0.8 * is_lower}, total=total, **sides)]
    limits.append(Limit({0: 1, 1: 1, 2: 2}, at_most=2, total=True))
    task = task_of(Problem([[5, 5, 1, 0], [0, 0, 0, 20]], 0.5, limits=limits))
    record = Record(task.instance, task.welfare)
    assert record.offer([-1, -1, 0, 1])
    BundleSearch(task, record).run(1e4)
    assert record.proven
    assert record.owners.tolist() == [0, 0, -1, 1]


def test_nash_welfare_is_declined_where_a_utility_is_signed():
    problem = Problem.random(3, 8, 0).replace(chores=[0], endowments=100)
    assert BundleSearch.serves(task_of(problem))
    assert not BundleSearch.serves(task_of(problem, NASH))


SIZES = dict(enumerate(np.random.default_rng(0).integers(1, 10, 18).tolist()))


@pytest.mark.parametrize(
    ("n_objects", "options", "most_bundles"),
    [
        (18, {"limits": [Limit(SIZES, at_most=sum(SIZES.values()) // 2, total=True)]}, 40_000),
        (18, {"limits": [Limit(SIZES, at_most=sum(SIZES.values()) // 7)]}, 10_000),
        (16, {"seats": dict.fromkeys(range(4), 2)}, 150_000),
        (16, {"chores": True}, 10_000),
        (16, {"chores": range(8)}, 300_000),
    ],
    ids=["total limit", "budgets", "seats", "chores", "goods and chores"],
)
def test_the_default_method_proves_it_from_few_bundles(n_objects, options, most_bundles):
    solution = Solver(threads=1, time_limit=None).solve(Problem.random(4, n_objects, 1).replace(**options))
    assert solution.status == "optimal"
    assert 0 < solution.statistics["bundles"] < most_bundles
