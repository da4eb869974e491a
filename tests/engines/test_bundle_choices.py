"""The bundle engine alone on CVaR, target chances, substitutes and complements."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from ladders import EVERY_STAGE, FEATURES, drawn, grouped, offers_all, rungs_of, task_of, welfare_for

from riskfair import CVaR, Problem, TargetChance, reference
from riskfair._core import Evaluator
from riskfair.engines.bundles import BundleSearch
from riskfair.engines.bundles._kernels import ColumnEvaluator, ColumnPool
from riskfair.engines.bundles.encoding import encode
from riskfair.engines.bundles.grid import View, Window, grid_of, lowest_grid
from riskfair.engines.bundles.parameters import Parameters
from riskfair.engines.common._kernels import Record
from riskfair.methods.exhaustive import Exhaustive
from riskfair.reference.plain import PlainProblem

USUAL = Parameters()
CASES = [("cvar", False), ("target", False), *product(["egalitarian", "nash", "cvar", "target"], [True])]
SEEDS = 8


@cache
def ladder(family, has_groups, seed):
    """Every other seed has one of the `FEATURES`, if the engine serves it under this welfare."""
    features = {FEATURES[(seed // 2 + 4 * has_groups) % len(FEATURES)]} if seed % 2 else set()
    if family == "nash":
        features -= {"chores", "mixed", "debts"}
    problem = drawn(seed, *[(3, 6), (2, 8), (3, 7)][seed % 3], features)
    problem = grouped(problem, seed) if has_groups else problem
    task = task_of(problem, welfare_for(problem, family, seed))
    return task, rungs_of(task, BundleSearch)


@pytest.mark.parametrize(("family", "has_groups"), CASES)
def test_no_better_allocation_is_dropped(family, has_groups):
    seeds = range(3 if family == "cvar" and has_groups else SEEDS)  # each window is a search of its own
    ended = [offers_all(*ladder(family, has_groups, seed), effort=0.3) for seed in seeds]
    assert np.mean(ended) >= 0.6


@pytest.mark.parametrize(
    ("parameters", "threads", "parts"),
    [(EVERY_STAGE, 1, 1), (Parameters(time_slice=3e4), 2, 1), (USUAL, 1, 2)],
    ids=["every stage", "threads", "parts"],
)
def test_nor_in_any_other_setting(parameters, threads, parts):
    ladders = [ladder(*case, seed) for seed, case in enumerate(CASES)]
    ended = [
        offers_all(replace(task, threads=threads), rungs, parameters, parts, effort=1)
        for task, rungs in ladders
    ]
    assert sum(ended) >= 4


def test_a_tail_with_no_room_for_all_columns():
    task, rungs = ladder("cvar", False, 2)
    assert len(rungs) > 1
    assert not offers_all(replace(task, memory_limit=3e3), rungs, effort=1)


def test_a_tail_of_0_is_proven_or_left_whichever_is_right():
    """The tail is positive from the level at which it passes the least chance that somebody has nothing."""
    rng = np.random.default_rng(0)
    problem = Problem(rng.uniform(1, 9, (3, 7)), rng.uniform(0.3, 0.8, 7))
    safest = task_of(problem, TargetChance(0.5))
    Exhaustive().run(safest, best := Record(safest.instance, safest.welfare))
    for excess in -0.01, 1e-7, 0.15:
        task = task_of(problem, CVaR(1 - best.value + excess))
        Exhaustive().run(task, truth := Record(task.instance, task.welfare))
        record = Record(task.instance, task.welfare)
        record.offer([0, 1, 2, 2, 2, 2, 2])
        assert record.value == 0
        BundleSearch(task, record, Parameters(time_slice=1e4)).run(1e4)
        assert (truth.value > 0) == (excess > 0)
        assert record.proven
        assert record.value == pytest.approx(truth.value, rel=1e-9)


def allocations(task):
    every = map(np.array, product(range(task.instance.n_agents), repeat=task.instance.n_objects))
    return [owners.astype(np.intc) for owners in every if not task.instance.breach(owners)]


def values_on(grid, encoding, allocations):
    evaluator, pool = ColumnEvaluator(encoding, grid), ColumnPool(len(grid.spans))
    heights = (evaluator.pin(pool, encoding.bundles_of(owners)) for owners in allocations)
    return np.array([grid.value_of(np.logaddexp.reduce(each + grid.spans)) for each in heights])


def with_whole_weights(problem, seed):
    """Small ones with many ties, on which every grid is exact."""
    weights = 2 * np.random.default_rng(seed).integers(1, 4, problem.weights.shape)
    return problem.replace(weights=weights, entitlements=None, endowments=[0, 2 * (seed % 2)])


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("family", ["egalitarian", "nash", "target"])
def test_a_grid_values_groups_truly(family, seed):
    problem = with_whole_weights(grouped(drawn(seed, 2, 5, set()), seed), seed)
    task = task_of(problem, welfare_for(problem, family, seed))
    encoding, every = encode(task.presolve), allocations(task)
    grid = grid_of(task.presolve.additive, encoding, task.welfare, replace(USUAL, deviations=9))
    exact = np.array([*map(Evaluator(task.instance, task.welfare).value, every)])
    found = values_on(grid, encoding, every)
    assert (found >= exact).all()
    assert found == pytest.approx(exact, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_a_grid_loses_no_chance_of_a_target(seed):
    problem = drawn(seed, 2, 5, [set(), {"mixed"}, {"chores"}, {"mixed", "debts"}][seed % 4])
    task = task_of(problem, welfare_for(problem, "target", seed))
    encoding, every = encode(task.presolve), allocations(task)
    exact = np.array([*map(Evaluator(task.instance, task.welfare).value, every)])
    for rows in 1, 16:
        grid = grid_of(task.instance, encoding, task.welfare, replace(USUAL, most_rows=rows))
        assert (values_on(grid, encoding, every) >= exact).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_grid_values_the_chance_of_a_target_truly_with_chores(seed):
    problem = with_whole_weights(drawn(seed, 2, 5, {["mixed", "chores"][seed % 2]}), seed)
    for targets in [0, -2], [-3, 1], [-99, -4]:
        task = task_of(problem, TargetChance(targets))
        encoding, every = encode(task.presolve), allocations(task)
        found = values_on(grid_of(task.instance, encoding, task.welfare, USUAL), encoding, every)
        exact = [*map(Evaluator(task.instance, task.welfare).value, every)]
        assert found == pytest.approx(exact, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("feature", ["chores", "mixed", "debts", "few objects"])
def test_no_better_chance_is_dropped_with_chores_debts_or_few_objects(feature):
    ended = 0
    for seed in range(5):
        problem = drawn(seed, *(5, 4) if feature == "few objects" else (3, 6), {feature})
        task = task_of(problem, welfare_for(problem, "target", seed))
        ended += offers_all(task, rungs_of(task, BundleSearch), effort=0.3)
    assert ended >= 3


def quantile(problem, owners, level):
    """The lowest utility at which the worst outcomes end."""
    plain = PlainProblem(problem)
    outcomes = plain.outcomes(owners.tolist(), range(len(owners)))
    lowest = sorted((min(np.divide(utilities, plain.entitlements)), p) for p, utilities in outcomes)
    return lowest[np.searchsorted(np.cumsum([p for _, p in lowest]), level)][0]


@pytest.mark.parametrize("seed", range(16))
def test_a_window_overstates_the_allocations_whose_quantile_it_holds(seed):
    problem = drawn(seed, 2, 4, [set(), set(), {"mixed"}, {"debts"}][seed % 4])
    is_whole = seed % 8 == 0
    problem = with_whole_weights(problem, seed) if is_whole else problem
    task = task_of(problem, welfare := welfare_for(problem, "cvar", seed))
    encoding, depth = encode(task.presolve), 3 * problem.weights.max() * bool(problem.chores)
    base = lowest_grid(task.instance, encoding, USUAL, View(depth=depth)).base
    for owners in allocations(task)[::2]:
        end = quantile(problem, owners, welfare.level)
        exact = reference.ex_post(problem, {i: np.flatnonzero(owners == i) for i in range(2)}, welfare)
        reach = max(end - base, 0)
        for below, above, runs in (
            (0, 0, 1),
            (0.05, 0, 3),
            (0, 0.05, 1),
            (0.6, 0, 1),
            (1, 0, 1),
            (1, np.inf, 1),
        ):
            window = Window(welfare.level, end - below * reach, end + above * (reach or 1))
            grid = lowest_grid(task.instance, encoding, USUAL, View(depth=depth, window=window), runs)
            (found,) = values_on(grid, encoding, [owners])
            assert found >= exact or not reach
            if is_whole and below == above == 0:
                assert found == pytest.approx(exact, abs=1e-3 * end / welfare.level + 1e-6)
