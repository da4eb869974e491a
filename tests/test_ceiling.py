"""The anytime bound on a kind's best priced bundle, against trying every bundle."""

import numpy as np
import pytest

from riskfair import Graded, Problem, Regimes, reference
from riskfair.methods._record import Record
from riskfair.methods.base import Task
from riskfair.methods.bundles._ceiling import Ceiling
from riskfair.methods.bundles.ceiling import ceilings, outlook_of
from riskfair.methods.bundles.engine import _certify
from riskfair.methods.bundles.grid import View, aligned, lowest_grid
from riskfair.methods.bundles.market import market_of
from riskfair.methods.bundles.pricing import Pricing, Quote
from riskfair.model.problem import instance_of
from riskfair.reference.bounds import best_score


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
    market = market_of(instance)
    grid = lowest_grid(instance, market, View(zooms=int(seed % 15 == 14)))
    width = len(grid.spans)
    steps = rng.uniform(-0.2, 1, (n_objects, width // 8)) * rng.choice([0.02, 0.3, 2])
    prices = np.repeat(steps, 8, axis=1) + rng.random((n_objects, width)) * 3e-4
    purses = np.tile((prices.sum(axis=0) + grid.spans) / n_agents, (len(market.counts), 1))
    quote = Quote(prices.astype(np.float32), purses.astype(np.float32), 0.0)
    return instance, market, grid, quote, rng.uniform(0.05, 1, width).astype(np.float32)


def true_score(market, grid, quote, kind):
    objects = [
        [list(zip(*pair, strict=True)) for pair in zip(lifts, chances, strict=True)]
        for lifts, chances in zip(grid.lifts[kind].tolist(), grid.chances.tolist(), strict=True)
    ]
    purse, starts = quote.purses[kind].tolist(), grid.starts[kind].tolist()
    return best_score(objects, quote.prices.tolist(), purse, starts, grid.rows, len(market.agents))


@pytest.mark.parametrize("seed", range(45))
def test_the_ceiling_falls_to_the_best_score_and_never_below(seed):
    _, market, grid, quote, usual = priced(seed)
    outlook = outlook_of(market, grid, quote, usual, 0, room=[1, 1e8][seed % 2])
    ceiling, truth = Ceiling(outlook, 1000), true_score(market, grid, quote, 0)
    ceiling.borrow(aligned((int(outlook.band_starts[-1]),)))
    while not ceiling.finished:
        ceiling.run(1)
        assert ceiling.score >= truth
    if outlook.stride == 1:
        assert ceiling.score < truth + 0.02


@pytest.mark.parametrize("seed", range(6))
def test_tuned_prices_certify_a_true_and_close_bound(seed):
    problem = Problem.random(3, 6, seed=seed)
    best, instance = reference.solve(problem), instance_of(problem)
    market, record = market_of(instance), Record(instance, "egalitarian")
    pricing = Pricing(market, lowest_grid(instance, market), np.array(best.allocation.owners, dtype=np.intc))
    assert sum(pricing.anneal(best.value)) > 0
    assert sum(_certify(Task(instance), record, pricing, pricing.quote())) > 0
    assert best.value <= record.bound < 1.5 * best.value


@pytest.mark.parametrize("threads", [1, 2])
def test_all_kinds_are_bounded_in_turns(threads):
    instance, market, grid, quote, usual = priced(5)
    task, record = Task(instance, threads=threads), Record(instance, "egalitarian")
    *_, (_, scores) = ceilings(task, record, market, grid, quote, usual)
    truths = np.array([true_score(market, grid, quote, kind) for kind in range(len(scores))])
    assert (truths <= scores).all()
    assert (scores < truths + 0.1).all()
