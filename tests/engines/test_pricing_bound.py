"""The anytime bound on a group's best priced bundle, against trying every bundle."""

import numpy as np
import pytest

from riskfair import Graded, Problem, Regimes, reference
from riskfair.engines.bundles._kernels import PricingBound
from riskfair.engines.bundles.bound_tables import tables_of
from riskfair.engines.bundles.column_generation import ColumnGeneration, DualSolution
from riskfair.engines.bundles.encoding import encode
from riskfair.engines.bundles.engine import _certify
from riskfair.engines.bundles.grid import View, lowest_grid
from riskfair.engines.bundles.parameters import Parameters
from riskfair.engines.bundles.pricing_bound import pricing_bounds
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.buffers import aligned
from riskfair.engines.common.task import Task
from riskfair.model.problem import instance_of
from riskfair.model.welfare import EGALITARIAN
from riskfair.reference.bounds import best_score

USUAL = Parameters()


def priced(seed):
    """A small problem with arbitrary prices: some negative, some alike in neighbouring cells."""
    rng = np.random.default_rng(seed)
    n_agents, n_objects = int(rng.integers(2, 4)), 5
    grades = [dict(zip([0, 0.5, 1], rng.dirichlet([1, 1, 1]), strict=True)) for _ in range(n_objects)]
    risks = [Graded(grades), Regimes([(0.4, rng.random(5)), (0.6, rng.random(5))]), None]
    problem = Problem(
        rng.integers(1, rng.choice([6, 40]), (n_agents, n_objects)),
        rng.random(n_objects) if seed % 3 == 2 else None,
        risk=risks[seed % 3],
        endowments=rng.integers(0, 4, n_agents),
    )
    instance = instance_of(problem)
    encoding = encode(Task(instance).presolve)
    grid = lowest_grid(instance, encoding, USUAL, View(zooms=int(seed % 15 == 14)))
    width = len(grid.spans)
    steps = rng.uniform(-0.2, 1, (n_objects, width // 8)) * rng.choice([0.02, 0.3, 2])
    prices = np.repeat(steps, 8, axis=1) + rng.random((n_objects, width)) * 3e-4
    multipliers = np.tile((prices.sum(axis=0) + grid.spans) / n_agents, (len(encoding.counts), 1))
    dual = DualSolution(prices.astype(np.float32), multipliers.astype(np.float32), 0.0)
    return instance, encoding, grid, dual, rng.uniform(0.05, 1, width).astype(np.float32)


def true_score(encoding, grid, dual, group):
    objects = [
        [list(zip(*pair, strict=True)) for pair in zip(lifts, chances, strict=True)]
        for lifts, chances in zip(grid.lifts[group].tolist(), grid.chances.tolist(), strict=True)
    ]
    multiplier, starts = dual.multipliers[group].tolist(), grid.starts[group].tolist()
    return best_score(objects, dual.prices.tolist(), multiplier, starts, grid.rows, len(encoding.agents))


@pytest.mark.parametrize("seed", range(45))
def test_the_bound_falls_to_the_best_score_and_never_below(seed):
    _, encoding, grid, dual, usual = priced(seed)
    plan = tables_of(encoding, grid, (dual.prices, dual.multipliers), usual, 0, [1, 1e8][seed % 2], USUAL)
    bound, truth = PricingBound(plan, 30_000, USUAL), true_score(encoding, grid, dual, 0)
    bound.borrow(aligned((int(plan.band_starts[-1]),)))
    while not bound.finished:
        bound.run(1)
        assert bound.score >= truth
    if plan.stride == 1:
        assert bound.score < truth + 0.02


def lowest_bound(encoding, grid, dual, usual, parameters):
    plan = tables_of(encoding, grid, (dual.prices, dual.multipliers), usual, 0, 1e8, parameters)
    bound = PricingBound(plan, 30_000, parameters)
    bound.borrow(aligned((int(plan.band_starts[-1]),)))
    bound.run(1e12)
    return bound.score


@pytest.mark.parametrize("seed", [2, 5, 8])
def test_cells_with_unlike_prices_may_share_a_table(seed):
    _, encoding, grid, dual, usual = priced(seed)
    bound = lowest_bound(encoding, grid, dual, usual, Parameters(alike=np.inf))
    assert bound >= true_score(encoding, grid, dual, 0)


def test_a_bundle_that_only_its_rounded_prices_put_past_the_window_still_counts():
    instance = instance_of(Problem(np.ones((2, 4)), 0.9, endowments=[0, 10]))
    encoding = encode(Task(instance).presolve)
    grid = lowest_grid(instance, encoding, USUAL)
    # The window is 16 steps of 10 / 96. Only the cell that takes all four objects counts.
    parameters = Parameters(window=-100, budget_range=1e9, most_budgets=96)
    prices, multipliers = np.full((4, 32), 3.55 * 10 / 96), np.full((2, 32), -20)
    multipliers[:, 3] = 0
    dual = DualSolution(prices.astype(np.float32), multipliers.astype(np.float32), 0.0)
    bound = lowest_bound(encoding, grid, dual, np.ones(32, dtype=np.float32), parameters)
    assert bound >= true_score(encoding, grid, dual, 0)


@pytest.mark.parametrize("seed", range(6))
def test_tuned_prices_certify_a_true_and_close_bound(seed):
    problem = Problem.random(3, 6, seed=seed)
    best, instance = reference.solve(problem), instance_of(problem)
    encoding, record = encode(Task(instance).presolve), Record(instance, EGALITARIAN)
    generation = ColumnGeneration(
        encoding,
        lowest_grid(instance, encoding, USUAL),
        np.array(best.allocation.owners, dtype=np.intc),
        USUAL,
    )
    assert sum(generation.anneal(best.value)) > 0
    assert sum(_certify(Task(instance), record, generation, generation.dual())) > 0
    assert best.value <= record.bound < 1.5 * best.value


@pytest.mark.parametrize("threads", [1, 2])
def test_all_groups_are_bounded_in_turns(threads):
    instance, encoding, grid, dual, usual = priced(5)
    task, record = Task(instance, threads=threads), Record(instance, EGALITARIAN)
    *_, (_, scores) = pricing_bounds(task, record, encoding, grid, dual, usual, USUAL)
    truths = np.array([true_score(encoding, grid, dual, group) for group in range(len(scores))])
    assert (truths <= scores).all()
    assert (scores < truths + 0.1).all()
