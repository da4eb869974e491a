"""The bundle engine, alone and from bad incumbents, so that no heuristic hides an unsound bound."""

import itertools
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from instances import odd_problem, random_allocation
from ladders import bits_of

from riskfair import Graded, Problem, Regimes, Solver, reference
from riskfair._core import Evaluator
from riskfair.engines.bundles import BundleSearch
from riskfair.engines.bundles._kernels import ColumnEvaluator, ColumnPool, DualOptimizer, Enumerator
from riskfair.engines.bundles.encoding import encode
from riskfair.engines.bundles.grid import View, grid_of, lowest_grid
from riskfair.engines.bundles.parameters import Parameters
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.local import LocalSearch
from riskfair.engines.start import first_allocation
from riskfair.engines.tree import TreeSearch
from riskfair.methods.exhaustive import Exhaustive
from riskfair.model.problem import instance_of
from riskfair.model.welfare import EGALITARIAN, LEXIMIN, NASH
from riskfair.reference.bundles import bundle_score, cell_heights, survival_curve

WELFARES = [EGALITARIAN, NASH, LEXIMIN]
USUAL = Parameters()


def medium_problem(seed, n_agents, n_objects):
    """Too large for the pure-Python search, with copies, twins and every part of the wider model."""
    rng = np.random.default_rng([seed, 3])
    originals = rng.integers(0, n_objects - 3, n_objects) if rng.random() < 0.4 else np.arange(n_objects)
    weights = rng.integers(0, 100, (n_agents, n_objects))[:, originals] * rng.choice([1, 1, 0.01])
    if rng.random() < 0.4:
        weights[rng.integers(1, n_agents) :] = weights[0]
    elif rng.random() < 0.4:
        weights = weights * rng.uniform(0.5, 2, (n_agents, 1))
    p = rng.uniform(0.05, 1, n_objects)[originals]
    options = {
        "entitlements": rng.integers(1, 3, n_agents),
        "endowments": rng.choice([0, 0.3, 1], n_agents) * weights.max(),
        "min_objects": int(n_objects // n_agents),
        "max_objects": rng.integers(n_objects // n_agents, n_objects // 2 + 1, n_agents),
        "forbidden": {0: [1, 2]},
        "required": {1: [0]},
        "conflicts": [(0, 3), (2, 4), (4, 5)],
    }
    options = {name: option for name, option in options.items() if rng.random() < 0.15}
    graded = Graded([{0: (1 - x) / 2, 0.5: (1 - x) / 2, 1: x} for x in p])
    risk = [{"probabilities": p}] * 2 + [{"risk": graded}, {"risk": Regimes([(0.3, p**2), (0.7, graded)])}]
    return Problem(weights, **options, **risk[rng.integers(4)])


def badly_started(problem, task, seed):
    record = Record(task.instance, task.welfare)
    for attempt in range(20):
        if record.value <= 0:
            record.offer(random_allocation(problem, [seed, attempt]).owners)
    if record.value <= 0:
        first_allocation(task, record)
    return record


def finish(task, record, optimum, parameters=USUAL):
    search = BundleSearch(task, record, parameters)
    while not record.stopped and not search.idle:
        search.run(0.3)
        assert task.part[1] > 1 or record.bound >= optimum * (1 - 1e-12)
    return record


each_setting = pytest.mark.parametrize(
    "parameters",
    [USUAL, Parameters(many_columns=1, few_columns=5, time_slice=1e4, polish_columns=10)],
    ids=["as shipped", "every stage"],
)


@each_setting
def test_odd_problems_agree_with_the_reference(parameters):
    proven = 0
    for seed in range(90):
        problem, welfare = odd_problem(seed, wider=seed % 2, max_objects=6), WELFARES[seed % 3]
        task = Task(instance_of(problem), welfare)
        if not BundleSearch.serves(task) or (record := badly_started(problem, task, seed)).value <= 0:
            continue
        truth = reference.solve(problem, welfare)
        if finish(task, record, truth.value, parameters).proven:
            proven += 1
            assert record.value == pytest.approx(truth.value, rel=2e-9, abs=0), seed
            if welfare is LEXIMIN:
                assert record.ranks == pytest.approx(reference.ranked_utilities(problem, truth.allocation))
    assert proven > 35


@each_setting
@pytest.mark.parametrize("seed", range(24))
def test_medium_problems_agree_with_exhaustive_search(seed, parameters):
    problem = medium_problem(seed, *[(3, 8), (4, 7), (2, 9)][seed % 3])
    task = Task(instance_of(problem), WELFARES[seed // 3 % 3], threads=1 + seed % 2)
    truth = Record(task.instance, task.welfare)
    Exhaustive().run(task, truth)
    record = finish(task, badly_started(problem, task, seed), truth.value, parameters)
    assert record.proven
    assert record.value == pytest.approx(truth.value, rel=2e-9, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_parts_cover_every_allocation(seed):
    problem = medium_problem(seed + 100, 4, 9)
    task = Task(instance_of(problem))
    truth = badly_started(problem, task, seed)
    tree = TreeSearch(task, truth)
    while not truth.stopped:
        tree.run(10)
    parts = [finish(replace(task, part=(k, 3)), badly_started(problem, task, k), None) for k in range(3)]
    assert all(part.proven for part in parts)
    assert max(part.value for part in parts) == pytest.approx(truth.value, rel=2e-9, abs=0)


def test_little_memory_keeps_the_bound_true():
    problem = Problem.random(5, 16, seed=0)
    task = Task(instance_of(problem))
    optimum = finish(task, badly_started(problem, task, 0), 0).value
    for memory in (1e4, 1e5):
        record = finish(replace(task, memory_limit=memory), badly_started(problem, task, 1), optimum)
        assert record.bound < math.inf
        assert not record.proven or record.value == pytest.approx(optimum, rel=2e-9, abs=0)


def at_random_prices(seed, welfare):
    rng = np.random.default_rng(seed)
    problem = medium_problem(seed, 3, 9)
    instance = instance_of(problem)
    encoding = encode(Task(instance).presolve)
    grid = grid_of(instance, encoding, welfare, USUAL)
    shape = len(encoding.objects), len(grid.spans)
    prices = np.linspace(0.02, 0.5, shape[1]) * rng.uniform(-0.1, 1.5, shape)
    shifts = rng.normal(0, 0.1, (len(encoding.counts), shape[1]))
    return problem, encoding, grid, DualOptimizer(encoding, grid.spans, np.vstack([prices, shifts]))


def valid_bundles(encoding, group):
    for bundle in range(encoding.stock + 1):
        held = bits_of(bundle)
        if (
            not bundle & ~int(encoding.usable[group])
            and not int(encoding.required[group]) & ~bundle
            and encoding.min_objects[group] <= len(held) <= encoding.max_objects[group]
            and not any(int(encoding.neighbours[j]) & bundle for j in held)
            and not any(int(encoding.copies[j]) & ~bundle & ((1 << j) - 1) for j in held)
        ):
            yield bundle


@pytest.mark.parametrize("seed", range(8))
def test_scores_match_the_plain_twin(seed):
    _, encoding, grid, optimizer = at_random_prices(seed, EGALITARIAN)
    prices, multipliers = optimizer.duals(np.zeros(len(encoding.counts)))
    pool, bundles = ColumnPool(len(grid.spans)), list(valid_bundles(encoding, 0))[5::40]
    ColumnEvaluator(encoding, grid).pin(pool, [(0, bundle) for bundle in bundles])
    pool.rescore(prices, multipliers, 3)
    for bundle, score in zip(bundles, pool.contents()[2], strict=True):
        heights = []
        for regime in range(grid.chances.shape[1]):
            objects = [
                [*zip(grid.lifts[0, j, regime], grid.chances[j, regime], strict=True)]
                for j in bits_of(bundle)
            ]
            heights += cell_heights(
                survival_curve(grid.starts[0, regime], objects, grid.rows * grid.cells), grid.rows, 3
            )
        balances = (multipliers[0] - prices[bits_of(bundle)].sum(axis=0)).tolist()
        assert score == pytest.approx(math.log(bundle_score(heights, balances, 3)), abs=5e-6)


@pytest.mark.parametrize(("seed", "welfare"), [*itertools.product(range(20), WELFARES[:2])])
def test_the_bound_holds_at_any_prices(seed, welfare):
    problem, encoding, grid, optimizer = at_random_prices(seed, welfare)
    prices, multipliers = optimizer.duals(np.zeros(len(encoding.counts)))
    instance, evaluator = instance_of(problem), ColumnEvaluator(encoding, grid)
    record = Record(instance, welfare)
    first_allocation(Task(instance, welfare), record)
    logs = evaluator.pin(ColumnPool(len(grid.spans)), encoding.bundles_of(record.owners))
    by_cell = np.exp(logs + grid.spans + grid.scale).sum()
    assert grid.base + by_cell >= Evaluator(instance, welfare).value(record.owners) * (1 - 1e-5)
    # An owned object is always paid for. Any other may be taken where it is dear, and left where it is not.
    owned = np.array([[encoding.owned >> j & 1] for j in range(len(prices))])
    owed = np.where(owned, prices, np.maximum(prices, 0)).sum(axis=0, dtype=float)
    assert (encoding.counts @ multipliers.astype(float) - owed >= grid.spans - 1e-6).all()


@pytest.mark.parametrize(("seed", "welfare"), [*itertools.product(range(20), WELFARES[:2])])
def test_the_enumeration_misses_no_bundle(seed, welfare):
    problem, encoding, grid, optimizer = at_random_prices(seed, welfare)
    groups, evaluator, width = range(len(encoding.counts)), ColumnEvaluator(encoding, grid), len(grid.spans)
    every = ColumnPool(width)
    evaluator.pin(every, [(group, bundle) for group in groups for bundle in valid_bundles(encoding, group)])
    prices, multipliers = optimizer.duals(every.rescore(*optimizer.duals(np.zeros(len(groups))), 3))
    every.rescore(prices, multipliers, 3)
    for depth, least in [(0.001, 0.5), (0.03, 1e-9), (0.1, 0.1), (0.3, 0.9)]:
        jobs = [
            (k, int(encoding.required[k]), int(encoding.usable[k] & ~encoding.required[k])) for k in groups
        ]
        record, caught = Record(instance_of(problem), welfare), ColumnPool(width)
        floors, least_heights = np.full(len(groups), -depth), np.full(width, least, dtype=np.float32)
        enumerator = Enumerator(evaluator, record, jobs, prices, multipliers, least_heights, floors)
        while jobs or enumerator.busy:
            enumerator.run(5e3)
            enumerator.share()
        enumerator.collect(caught, np.zeros(len(groups)))
        found = [*zip(*caught.contents()[:2], strict=True)]
        listed = [*zip(*every.contents(), strict=True)]
        assert len(found) == len(set(found))
        assert {(k, b) for k, b, score in listed if score >= 1e-5 - depth} <= set(found)
        assert set(found) <= {(k, b) for k, b, score in listed if score >= -1e-5 - depth}


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_on_supersets_holds_in_each_cell_by_itself(seed):
    """In a sum over cells, the slack of some hides a bound that is too low in others."""
    rng = np.random.default_rng(seed)
    instance = instance_of(Problem(rng.integers(10, 100, (2, 6)), rng.uniform(0.5, 1, 6)))
    encoding, record = encode(Task(instance).presolve), Record(instance, EGALITARIAN)
    grid = lowest_grid(instance, encoding, USUAL)
    evaluator, every, width = ColumnEvaluator(encoding, grid), ColumnPool(grid.cells), grid.cells
    evaluator.pin(every, [(0, bundle) for bundle in range(64)])
    for cell, least in itertools.product(range(width), [1e-3, 0.3]):
        prices = rng.uniform(0, 0.3, (6, width)).astype(np.float32)
        multipliers = np.where(np.arange(width) == cell, 0, -20).astype(np.float32)[np.newaxis]
        multipliers -= every.rescore(prices, multipliers, 2)
        every.rescore(prices, multipliers, 2)
        _, bundles, scores = every.contents()
        floors, least_heights = np.sort(scores)[-3:-2] - 1e-5, np.full(width, least, dtype=np.float32)
        jobs, caught = [(0, 0, 63)], ColumnPool(width)
        enumerator = Enumerator(
            evaluator, record, jobs, prices, multipliers, least_heights, floors.astype(float)
        )
        enumerator.run(1e12)
        enumerator.collect(caught, np.zeros(1))
        assert set(bundles[np.argsort(scores)[-3:]]) <= set(caught.contents()[1])


def test_an_enumeration_cut_short_by_memory_proves_nothing():
    rng = np.random.default_rng(46)
    problem = Problem(np.tile(rng.integers(1, 100, 24), (8, 1)), rng.random(24))
    task = Task(instance_of(problem), memory_limit=3.2e6)
    record = badly_started(problem, task, 0)
    search, local = BundleSearch(task, record), LocalSearch(task, record)
    for _ in range(30):
        search.run(10)
        local.run(0.3)
    assert not record.proven
    assert record.bound > 27.5076  # attainable


def test_one_bundle_may_take_64_copies():
    task = Task(instance_of(Problem(np.ones((4, 64)), 0.5, endowments=[0, 1000, 1000, 1000])))
    record = Record(task.instance, task.welfare)
    record.offer([0] * 63 + [1])
    assert finish(task, record, 32).value == pytest.approx(32)


def test_rounding_the_multipliers_of_many_agents_does_not_repeat_the_enumeration():
    problem = Problem(np.ones((28, 28)), 0.99)
    task = Task(instance_of(problem), NASH)
    record = Record(task.instance, task.welfare)
    record.offer(np.arange(28))
    BundleSearch(task, record).run(2000)
    assert record.proven
    assert record.value == pytest.approx(0.99**28)


@pytest.mark.parametrize("seed", [2, 9])
def test_a_chain_of_leximin_ties_does_not_lower_the_value(seed):
    rng = np.random.default_rng(seed)
    weights, p = rng.integers(1, 100, (4, 8)), rng.random(8)
    problem = Problem(weights, p, endowments=[10 ** rng.uniform(9.3, 10.3)] * 4)
    solution = Solver("leximin", threads=1, time_limit=None).solve(problem)
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(Solver(time_limit=None).solve(problem).value, rel=1.2e-9)


@pytest.mark.parametrize("seed", range(12))
def test_long_shots_and_mixed_magnitudes_get_cells_that_fit(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 100, (3, 8)) * [1, 10 ** rng.uniform(-5, 5, 8), 1e200][seed % 3]
    endowments = weights.min() * np.array([0, 3, 1]) * (seed % 2)
    problem = Problem(weights, rng.random(8) if seed % 3 else 1e-4, endowments=endowments)
    task = Task(instance_of(problem))
    truth = Record(task.instance, task.welfare)
    Exhaustive().run(task, truth)
    record = finish(task, badly_started(problem, task, seed), truth.value)
    assert record.proven
    assert record.value == pytest.approx(truth.value, rel=2e-9, abs=0)


@pytest.mark.parametrize("view", [View(0.2, 0), View(5, 1), View(1, 3)])
def test_every_view_overstates_every_allocation(view):
    for seed in range(25):
        problem = medium_problem(seed, 3, 9)
        instance = instance_of(problem)
        encoding, record = encode(Task(instance).presolve), badly_started(problem, Task(instance), seed)
        grid = lowest_grid(instance, encoding, USUAL, view, runs=1 + seed % 2)
        heights = ColumnEvaluator(encoding, grid).pin(
            ColumnPool(len(grid.spans)), encoding.bundles_of(record.owners)
        )
        assert grid.value_of(np.logaddexp.reduce(heights + grid.spans)) >= record.value


@pytest.mark.parametrize("view", [View(), View(0.2, 0), View(1, 1)])
@pytest.mark.parametrize(
    "problem",
    [
        Problem([[100, 101, 102, 103]] * 2, 1 - 1e-6),
        Problem([[100, 101, 102, 103]] * 2, 1 - 1e-6, endowments=[0, 200]),
        Problem([[1, 2, 3, 4], [4, 2, 3, 1]], [0.3, 0.7, 0.9, 0.6]),
    ],
    ids=["reaches the highest level", "with an endowment", "only single precision errs"],
)
def test_a_grid_with_no_slack_still_overstates_every_allocation(problem, view):
    instance = instance_of(problem)
    encoding, exact = encode(Task(instance).presolve), Evaluator(instance, EGALITARIAN)
    grid = lowest_grid(instance, encoding, USUAL, view)
    for owners in map(np.array, itertools.product(range(2), repeat=4)):
        pool = ColumnPool(len(grid.spans))
        heights = ColumnEvaluator(encoding, grid).pin(pool, encoding.bundles_of(owners))
        assert grid.value_of(np.logaddexp.reduce(heights + grid.spans)) >= exact.value(owners)


def test_workers_get_the_means_that_order_the_objects():
    instance = instance_of(Problem(np.ones((2, 2)), risk=Regimes([(0.3, [0.1, 0.7]), (0.7, [0.6, 0.2])])))
    assert vars(pickle.loads(pickle.dumps(instance)))["mean_qualities"] == pytest.approx([0.45, 0.35])
