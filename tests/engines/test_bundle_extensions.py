"""The bundle engine alone on limits, chores, debts and seats, from incumbents that it has to beat."""

import itertools
import math
from dataclasses import replace
from functools import cache
from threading import Lock

import numpy as np
import pytest

from riskfair import Graded, Limit, Problem, Regimes, Solver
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
EVERY_STAGE = Parameters(many_columns=1, few_columns=5, time_slice=1e4, polish_columns=10, most_climb_work=0)
FEATURES = ["total", "least in total", "budget", "quota", "chores", "mixed", "debts", "seats", "compulsory"]
HAIR = 1e-8


def drawn(seed, n_agents=3, n_objects=6, features=None):
    """The seed picks one feature for sure, and others by chance."""
    rng = np.random.default_rng([seed, 12])
    if features is None:
        features = {FEATURES[seed % len(FEATURES)], *(each for each in FEATURES if rng.random() < 0.15)}
    n_objects -= "seats" in features
    kinds = np.sort(rng.integers(0, n_objects - 2, n_objects)) if rng.random() < 0.25 else range(n_objects)
    shape = n_agents, n_objects
    weights = [rng.integers(1, 8, shape), rng.integers(0, 100, shape), rng.uniform(0.02, 1, shape)]
    weights = weights[rng.integers(3)][:, kinds]
    if rng.random() < 0.25:
        weights[rng.integers(1, n_agents) :] = weights[0]
    p = np.minimum(rng.uniform(rng.choice([0.05, 0.7]), 1.05, n_objects), 1)[kinds]
    graded = Graded([{0: (1 - x) / 2, 0.5: (1 - x) / 2, 1: x} for x in p])
    risk = [{"probabilities": p}] * 3 + [{"risk": graded}, {"risk": Regimes([(0.3, p**2), (0.7, graded)])}]
    options = {
        "entitlements": rng.integers(1, 3, n_agents),
        "endowments": rng.choice([0, 0.5, 1, 30], n_agents) * weights.max(),
        "min_objects": 1,
        "max_objects": rng.integers(2, 5, n_agents),
        "forbidden": {0: [1]},
        "required": {1: [n_objects - 1]},
        "conflicts": [(0, 3), (2, 3)],
    }
    options = {name: option for name, option in options.items() if rng.random() < 0.13}

    def limit(total, **shares):
        sizes = rng.integers(0, 6, n_objects)[kinds] * rng.choice([1, 0.1])
        whole = sizes.sum() / (1 if total else n_agents)
        by_agent = None if total or rng.random() < 0.5 else n_agents
        sides = {side: rng.uniform(*span, by_agent) * whole for side, span in shares.items()}
        return Limit(dict(enumerate(sizes)), total=total, **{k: np.round(v, 1) for k, v in sides.items()})

    limits = {
        "budget": limit(False, at_most=(0.8, 1.6)),
        "total": limit(True, at_most=(0.5, 1.1)),
        "quota": limit(False, at_least=(0.3, 0.9)),
        "least in total": limit(True, at_least=(0.4, 0.6), at_most=(0.6, 0.9)),
    }
    options["limits"] = [each for name, each in limits.items() if name in features]
    if "chores" in features:
        options["chores"] = True
    elif "mixed" in features:
        options["chores"] = np.flatnonzero(rng.random(n_objects)[kinds] < 0.5).tolist()
    if "debts" in features:
        options["endowments"] = rng.choice([-2, -0.37, 0, 1], n_agents) * weights.max()
    seats = {}
    if "chores" in features and features & {"total", "least in total"}:  # or they could not all be given out
        seats |= {j: (0, 1) for j in range(n_objects) if rng.random() < 0.7}
    if "compulsory" in features:
        seats |= {2: (1, 1), 3: (1, 1)}
    if "seats" in features:
        seats |= {0: 2, 1: (int(rng.integers(3)), 2)}
    return Problem(weights, **risk[rng.integers(5)], **options, seats=seats)


def task_of(problem, welfare=EGALITARIAN):
    task = Task(instance_of(problem), welfare)
    expansion = Expansion.of(task)
    return task if expansion is None else replace(task, instance=expansion.instance())


class Witness:
    """Stands in for an instance. It notes the offers that obey the rules, and after a start refuses them."""

    def __init__(self, task, start=None, gap=0.0):
        self._instance, self.binding_rules = task.instance, (*task.instance.binding_rules, self)
        self._evaluator, self._leximin = Evaluator(task.instance, task.welfare), task.welfare.lexicographic
        self._refuses, self._lock, self.offers = False, Lock(), {}
        self.record = Record(self, task.welfare, gap)
        assert start is None or self.record.offer(start)
        self._refuses = start is not None

    def __getattr__(self, name):
        return getattr(self._instance, name)

    def breach(self, owners):
        if self._instance.breach(owners):
            return True
        with self._lock:  # offers are told apart by their worth, since the engine skips mirror images
            levels = self._evaluator.ranked(owners) if self._leximin else [self._evaluator.value(owners)]
            self.offers.setdefault(tuple(float(f"{each:.10e}") for each in levels), []).append(owners)
        return self._refuses


def is_undominated(instance, owners):
    """No good can be added, and no chore nor anything worthless can be taken away."""
    for j, owner in enumerate(owners):
        if owner >= 0:
            changes = [-1] if instance.gains[owner, j] <= 0 else []
        else:
            changes = np.flatnonzero(instance.gains[:, j] > 0)
        if any(not instance.breach(np.where(np.arange(len(owners)) == j, k, owners)) for k in changes):
            return False
    return True


@cache
def ladder(seed, *size):
    """A task, and its highest worths in falling order, each with an allocation. The last is only a start."""
    task = task_of(drawn(seed, *size or [(3, 6), (4, 5), (2, 8), (3, 7)][seed % 4]))
    task = replace(task, welfare=[EGALITARIAN, NASH, EGALITARIAN, LEXIMIN, EGALITARIAN][seed % 5])
    task = task if BundleSearch.serves(task) else replace(task, welfare=EGALITARIAN)
    climb = Witness(task)
    Exhaustive().run(task, climb.record)
    floor = -math.inf if task.instance.supply.chores.any() else task.instance.endowments.min()
    lows = sorted({worth[0]: owners[0] for worth, owners in climb.offers.items()}.items(), key=lambda x: x[0])
    starts = [owners for value, owners in lows if value > floor + HAIR][-4:]
    if not (starts and BundleSearch.serves(task)):
        return task, []
    above = Witness(task, starts[0])
    start = next(iter(above.offers))
    Exhaustive().run(task, above.record)
    rungs = (
        (worth, next((each for each in above.offers[worth] if is_undominated(task.instance, each)), None))
        for worth in sorted(above.offers, reverse=True)
        if worth[0] > start[0] + HAIR * abs(start[0])
    )
    return task, [*itertools.islice((each for each in rungs if each[1] is not None), 30), (start, starts[0])]


def offers_all(task, rungs, parameters=USUAL, parts=1):
    """With the cutoff a hair below a rung, all above it are offered. Returns whether the searches ended."""
    closed = bool(rungs)
    for depth in {min(depth, len(rungs) - 1) for depth in (1, 5, 30)} - {-1, 0}:
        (below, start), lowest = rungs[depth], rungs[depth - 1][0][0]
        low, high = sorted([abs(below[0]), abs(lowest)])
        is_plain = below[0] * lowest > 0 and not task.welfare.lexicographic
        gap = max(1 - low / high - HAIR, 0) if is_plain else 0
        wanted = {
            worth for worth, _ in rungs[:depth] if worth[0] > below[0] + HAIR * abs(below[0]) or not is_plain
        }
        for index in range(parts):
            witness = Witness(task, start, gap)
            search = BundleSearch(replace(task, part=(index, parts)), witness.record, parameters)
            while not witness.record.stopped and not search.idle:
                search.run(0.05)
                wanted -= witness.offers.copy().keys()
                top = max(wanted, default=[-math.inf])[0]
                assert parts > 1 or witness.record.bound >= top - 1e-10 * abs(top)
            closed &= witness.record.stopped
        assert not (wanted and closed)
    return closed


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


def bits_of(bundle):
    return [j for j in range(64) if bundle >> j & 1]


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
