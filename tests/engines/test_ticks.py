"""The tree's bound over many scenarios, against its twin and against every allocation."""

from dataclasses import replace
from itertools import islice, product

import numpy as np
import pytest

from riskfair import Problem, Scenarios
from riskfair._core import Evaluator
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.tree import TreeSearch
from riskfair.engines.tree._kernels import Subtree
from riskfair.engines.tree.branching import branching_of
from riskfair.engines.tree.objective import objective_of
from riskfair.engines.tree.parameters import PARAMETERS, Parameters
from riskfair.engines.tree.ticks import CEILING, LARGEST_SUM, ticks_of
from riskfair.methods.exhaustive import Exhaustive
from riskfair.model.problem import instance_of
from riskfair.model.welfare import parse_welfare
from riskfair.reference import ticks as twin

ALWAYS = Parameters(fewest_tick_scenarios=2, most_tick_slack=np.inf)


def history(seed, n_agents, n_objects, n_days=40, **terms):
    rng = np.random.default_rng(seed)
    shape = n_agents, n_objects
    weights = [rng.integers(1, 9, shape), rng.uniform(0.1, 1, shape), 10 ** rng.uniform(-2, 2, shape)]
    days = 1.0 * (rng.random((n_days, n_objects)) < rng.uniform(0.3, 1, (n_days, 1)))
    if seed % 2:
        days *= rng.uniform(0.2, 1, days.shape)
        terms["entitlements"] = rng.integers(1, 4, n_agents)
    if seed % 4 > 1:
        terms["endowments"] = rng.choice([0, 0.3, 2], n_agents)
    chances = rng.dirichlet(np.ones(n_days)) if seed % 5 == 1 else None
    return Problem(weights[seed % 3], risk=Scenarios(days, chances), **terms)


def parts_of(problem, parameters=ALWAYS):
    task = Task(instance_of(problem))
    branching = branching_of(task, parameters)
    objective = objective_of(task, branching, 1, parameters)
    return task, branching, objective, ticks_of(task, objective, parameters)


def all_values(task, branching, path=()):
    """Every placement that starts with the path, and its value."""
    instance = task.instance
    owners = np.array(list(product(range(instance.n_agents), repeat=instance.n_objects - len(path))))
    owners = np.hstack([np.tile(np.array(path, dtype=int), (len(owners), 1)), owners])
    holds = owners[:, np.newaxis] == np.arange(instance.n_agents)[:, np.newaxis]
    utilities = holds * instance.weights[:, branching.order] @ instance.qualities[:, branching.order, 0].T
    utilities = (utilities + instance.endowments[:, np.newaxis]) / instance.entitlements[:, np.newaxis]
    return holds, utilities.min(axis=1) @ instance.regimes


@pytest.mark.parametrize("seed", range(30))
def test_ticks_round_up_and_fit_their_integers(seed):
    problem = history(seed, 2 + seed % 2, 5, n_days=[40, 900][seed % 7 == 0])
    if seed % 10 < 2:  # some allocation reaches the top
        problem = problem.replace(weights=np.ones_like(problem.weights), endowments=0.5)
    task, branching, objective, ticks = parts_of(problem)
    assert max(ticks.tops.max(), ticks.amounts.max(), ticks.masses.max()) <= CEILING
    assert ticks.masses.astype(int) @ ticks.tops <= LARGEST_SUM
    holds, values = all_values(task, branching)
    utilities = np.einsum("aij,jir->air", holds, ticks.amounts.astype(int)) + ticks.endowments
    rounded = np.minimum(utilities.min(axis=1), ticks.tops) @ ticks.masses * ticks.unit * objective.scale
    assert (rounded >= values * (1 - 1e-13)).all()
    assert (rounded <= values + 2 * ticks.slack * objective.scale).all()
    if seed in (12, 24):  # whole weights, and equally likely days
        assert rounded == pytest.approx(values, rel=1e-13)


@pytest.mark.parametrize("seed", range(30))
def test_a_plane_matches_its_twin_and_covers_every_completion(seed):
    rng = np.random.default_rng(seed)
    n_agents, n_objects = [(2, 14), (3, 9), (4, 9)][seed % 3]  # 14 can outlast the rounds of a cap
    task, branching, objective, ticks = parts_of(history(seed, n_agents, n_objects))
    path = (*range(n_agents), *rng.integers(0, n_agents, rng.integers(1, n_objects - n_agents)).tolist())
    fractions = rng.integers(20, 256, (n_objects, n_agents), dtype=np.uint8)
    subtree = Subtree(task, Record(task.instance, task.welfare), branching, objective, ticks, ALWAYS)
    subtree.start(path, np.inf, fractions.tobytes())
    while subtree.bound == np.inf:
        subtree.run(1e-9)

    free = fractions[len(path) :] / 255 + 1e-6
    shares = (65535 * (free / free.sum(axis=1, keepdims=True))).astype(int).tolist()
    held = ticks.endowments.astype(int)
    for j, owner in enumerate(path):
        held[owner] += ticks.amounts[j, owner]
    constants, gains = zip(
        *(
            twin.plane(
                mass, top, held[:, r].tolist(), ticks.amounts[len(path) :, :, r].tolist(), shares, ticks.width
            )
            for r, (mass, top) in enumerate(zip(ticks.masses.tolist(), ticks.tops.tolist(), strict=True))
        ),
        strict=True,
    )
    expected = (sum(constants) + np.sum(gains, axis=0).max(axis=1).sum()) * ticks.unit * objective.scale
    assert subtree.bound == pytest.approx(expected, rel=2e-6)
    assert subtree.bound >= all_values(task, branching, path)[1].max()


class Veto:
    """Stands in for an instance, with one more rule. It takes the start, and notes and refuses the rest."""

    def __init__(self, task, start, gap):
        self._instance, self.binding_rules = task.instance, (*task.instance.binding_rules, self)
        self._evaluator, self.values = Evaluator(task.instance, task.welfare), None
        self.record = Record(self, task.welfare, gap)
        assert self.record.offer(start)
        self.values = []

    def __getattr__(self, name):
        return getattr(self._instance, name)

    def breach(self, owners):
        if self.values is not None:
            self.values.append(self._evaluator.value(owners))
        return self.values is not None


@pytest.mark.parametrize("seed", range(36))
def test_no_allocation_above_the_cutoff_is_dropped(seed):
    rules = [{}, {"conflicts": [(0, 1), (1, 2)]}, {"forbidden": {0: [1]}, "required": {1: [0]}}][seed // 12]
    size = [(3, 7), (2, 10), (4, 6)][seed // 4 % 3]
    task, branching, _, ticks = parts_of(history(seed, *size, n_days=[8, 40][seed % 7 > 2], **rules))
    assert ticks is not None
    holds, values = all_values(task, branching)
    owners = holds.argmax(axis=1)[:, np.argsort(branching.order)].astype(np.intc)
    kept = (k for k in np.argsort(-values) if not task.instance.breach(owners[k]))
    best = list(islice(kept, 60))
    for depth in 1, 25:  # the gap puts the cutoff a hair below this many allocations
        wanted, start = values[best[:depth]], best[-1]
        gap = 1 - values[start] / wanted[-1] * (1 + 1e-8)
        if gap < 0:  # they tie with the start
            continue
        veto = Veto(task, owners[start], gap)
        search = TreeSearch(task, veto.record, replace(ALWAYS, band=0.02, least_promise=0))
        while not veto.record.stopped:
            search.run(0.02)
            wanted = wanted[~np.isclose(wanted[:, np.newaxis], veto.values, rtol=1e-11, atol=0).any(axis=1)]
            veto.values.clear()
            assert veto.record.bound >= wanted.max(initial=0) * (1 - 1e-11)
        assert not len(wanted)


def solved(task, parameters=PARAMETERS):
    record = Record(task.instance, task.welfare)
    search = TreeSearch(task, record, parameters)
    while not record.stopped:
        search.run(5)
    assert record.proven
    return record


@pytest.mark.parametrize("seed", range(4))
def test_threads_and_a_full_queue_find_the_optimum(seed):
    task = Task(instance_of(history(seed, 3, 8, n_days=100)), threads=1 + seed % 2 * 2)
    best = Record(task.instance, task.welfare)
    Exhaustive().run(task, best)
    for parameters in ALWAYS, replace(ALWAYS, queue_memory=1e-6 - ALWAYS.tick_memory):
        assert solved(task, parameters).value == pytest.approx(best.value, rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_leximin_with_ties_and_agents_who_are_alike(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(0, 3, (3, 7))[[0, seed % 2, 2]] * np.array([[1], [1], [1 + seed % 3 * 5]])
    problem = Problem(weights, risk=Scenarios(rng.random((12, 7)) < 0.8))
    task = Task(instance_of(problem), parse_welfare("leximin"))
    best = Record(task.instance, task.welfare)
    Exhaustive().run(task, best)
    assert solved(task, ALWAYS).ranks == pytest.approx(best.ranks, rel=1e-8)


def test_objects_worth_less_than_a_tick_are_not_tried_in_every_way():
    rng = np.random.default_rng(1)
    weights = np.hstack([rng.uniform(1, 2, (3, 6)), rng.uniform(1e-13, 2e-13, (3, 12))])
    task, *_, ticks = parts_of(Problem(weights, risk=Scenarios(rng.random((40, 18)) < 0.8)), Parameters())
    assert ticks is not None
    record = Record(task.instance, task.welfare)
    TreeSearch(task, record).run(400)
    assert record.proven


def test_size_limits_and_little_memory_leave_the_bound_to_doubles():
    assert parts_of(history(0, 3, 6, max_objects=2))[3] is None
    assert parts_of(history(0, 3, 6), replace(ALWAYS, tick_memory=1e-9))[3] is None
