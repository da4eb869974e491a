"""No engine drops an allocation that beats its cutoff, however narrowly.

An optimum is one allocation, and a faulty rule usually misses it. So the record here refuses whatever it is
offered: the incumbent stands, and the engine has to come up with every better allocation. The record's gap
then puts the cutoff a hair below one of them.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from riskfair import BranchAndBound, Graded, Problem, Regimes, Scenarios
from riskfair._core import Evaluator
from riskfair.engines.bundles import BundleSearch
from riskfair.engines.bundles.parameters import Parameters as BundleParameters
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.engines.common.workers import WorkerPool
from riskfair.engines.maxmin import MaxMinSearch
from riskfair.engines.maxmin.parameters import Parameters as MaxMinParameters
from riskfair.engines.tree import TreeSearch
from riskfair.methods.exhaustive import Exhaustive
from riskfair.model.problem import instance_of
from riskfair.model.welfare import parse_welfare

HAIR = 1e-8


class Veto:
    """Stands in for an instance, with one more rule. It takes the start, and notes and refuses the rest."""

    def __init__(self, task, start=None, gap=0.0, patience=np.inf):
        self._instance, self.binding_rules = task.instance, (*task.instance.binding_rules, self)
        self._evaluator, self._leximin = Evaluator(task.instance, task.welfare), task.welfare.lexicographic
        self._armed, self._patience, self.offers = False, patience, {}
        self.record = Record(self, task.welfare, gap)
        assert start is None or self.record.offer(start)
        self._armed = True

    def __getattr__(self, name):
        return getattr(self._instance, name)

    def breach(self, owners):
        if self._armed:
            # Offers are told apart by worth, since engines skip mirror images.
            worth = self._evaluator.ranked(owners) if self._leximin else [self._evaluator.value(owners)]
            self.offers.setdefault(tuple(float(f"{level:.10e}") for level in worth), []).append(owners)
            if len(self.offers) >= self._patience:
                self.record.stop()
        return self._armed


def drawn(seed, risk, n_agents, n_objects, rules=True):
    """Weights are positive, so that the only allocations that an engine may skip are those with room left."""
    rng = np.random.default_rng(seed)
    shape = n_agents, n_objects
    weights = [
        rng.integers(1, 8, shape),  # every grid is exact, so bounds are tight
        rng.integers(1, 100, shape),
        rng.uniform(0.02, 1, shape),
        rng.integers(1, 30, n_objects) * rng.uniform(0.97, 1.03, shape),
        np.vstack([rng.uniform(1, 9, (1, n_objects)), rng.integers(1, 9, (n_agents - 1, n_objects))]),
    ][seed % 5]
    kinds = (
        np.sort(rng.integers(0, n_objects // 2 + 1, n_objects)) if rng.random() < 0.35 else range(n_objects)
    )
    weights = weights[:, kinds]
    if rng.random() < 0.3:
        weights[rng.integers(1, n_agents) :] = weights[0]
    p, q = rng.uniform(rng.choice([0.05, 0.8]), 1, (2, n_objects))[:, kinds]
    days = (rng.random((5, n_objects)) < 0.7) * rng.choice([1, 1, 0.5], (5, n_objects))
    terms = {
        "none": {},
        "independent": {"probabilities": p},
        "graded": {"risk": Graded([{0: (1 - x) / 2, 0.5: (1 - x) / 2, 1: x} for x in p])},
        "regimes": {"risk": Regimes([(0.3, p), (0.7, q)])},
        "scenarios": {"risk": Scenarios(np.vstack([days, np.ones(n_objects)])[:, kinds])},
    }[risk]
    share = n_objects // n_agents
    extras = {
        "entitlements": rng.integers(1, 3, n_agents),
        "endowments": rng.choice([0, 0.5, 1], n_agents) * weights.max(),
        "min_objects": rng.integers(0, share + 1, n_agents),
        "max_objects": rng.integers(max(share, 1), share + 2, rng.choice([n_agents, None])),
        "conflicts": [(0, 1), (1, 2), (0, 2), (0, n_objects - 1)],
    }
    chosen = [name for name in [*extras][: None if rules else 2] if rng.random() < 0.2]
    return Problem(weights, **terms, **{name: extras[name] for name in chosen})


@cache
def ladder(welfare, *drawing):
    """A task, and its highest worths in falling order, each with an allocation that has no room left."""
    instance = instance_of(drawn(*drawing))
    task = Task(instance.risk_free() if drawing[1] == "none" else instance, parse_welfare(welfare))
    best = Record(task.instance, task.welfare)
    Exhaustive().run(task, best)
    floor = 0.85 if instance.n_agents <= instance.n_objects else 0
    veto = Veto(task, *under(task, best, floor))
    Exhaustive().run(task, veto.record)

    def is_full(owners):
        fuller = (
            np.where(np.arange(len(owners)) == j, agent, owners)
            for j in np.flatnonzero(owners < 0)
            for agent in range(instance.n_agents)
        )
        return all(any(rule.breach(each) for rule in instance.binding_rules) for each in fuller)

    rungs = []
    for worth in sorted(veto.offers, reverse=True)[:100]:
        if len(rungs) <= 40 and (owners := next(filter(is_full, veto.offers[worth]), None)) is not None:
            rungs.append((worth, owners))
    return task, rungs


def under(task, best, share):
    """A start that is worth at most this share of the best, if one of the first few allocations is."""
    for seed in range(30):
        record = Record(task.instance, task.welfare)
        record.offer(np.random.default_rng(seed).permutation(best.owners))
        if 0 < record.value <= share * best.value:
            return record.owners, 0 if task.welfare.lexicographic else 1 - record.value / best.value / share
    return None, 0


def trials(task, rungs, depths=(1, 6, 40)):
    """For each depth: the worths down to it, and a start and a gap that leave just those above the cutoff."""
    for depth in sorted({min(depth, len(rungs) - 1) for depth in depths} - {0, -1}):
        (below, start), (lowest, _) = rungs[depth], rungs[depth - 1]
        gap = 0 if task.welfare.lexicographic else 1 - below[0] / lowest[0] * (1 + HAIR)
        yield {worth for worth, _ in rungs[:depth]}, start, max(gap, 0)


def assert_offers_all(engine, task, rungs, parameters=None, *, parts=1, effort=0.02):
    """Until an allocation has been offered, the bound must cover it too."""
    for wanted, start, gap in trials(task, rungs):
        for index in range(parts):
            veto = Veto(task, start, gap)
            search = engine(replace(task, part=(index, parts)), veto.record, parameters)
            while not veto.record.stopped and not search.idle:
                search.run(effort)
                wanted -= veto.offers.keys()
                assert parts > 1 or veto.record.bound >= max(wanted, default=[0])[0] * (1 - 1e-10)
        assert not wanted


@pytest.fixture
def sharing(monkeypatch):
    """Workers give jobs away before every slice, as they would to other threads, but repeatably."""
    run = WorkerPool.run

    def share_and_run(pool, *arguments):
        for worker in pool.workers:
            worker.share()
        return run(pool, *arguments)

    monkeypatch.setattr(WorkerPool, "run", share_and_run)


def risky_case(seed):
    risk = ["independent", "independent", "graded", "regimes"][seed % 4]
    return ladder("nash" if seed % 3 == 2 else "egalitarian", seed, risk, *[(3, 7), (4, 6)][seed // 4 % 2])


@pytest.mark.parametrize("seed", range(30))
def test_bundles_as_shipped(seed):
    assert_offers_all(BundleSearch, *risky_case(seed))


@pytest.mark.usefixtures("sharing")
@pytest.mark.parametrize("seed", range(15))
def test_bundles_through_every_stage_with_a_blind_pricer(seed):
    parameters = BundleParameters(
        many_columns=1, few_columns=5, time_slice=3e3, most_climb_work=seed % 3, most_retunings=seed % 2
    )
    assert_offers_all(BundleSearch, *risky_case(seed), parameters, effort=1e-3)


@pytest.mark.parametrize("seed", range(15))
def test_bundles_in_parts(seed):
    assert_offers_all(BundleSearch, *risky_case(seed), parts=2, effort=5)


@pytest.mark.usefixtures("sharing")
@pytest.mark.parametrize("seed", range(30))
def test_tree_on_independent_objects(seed):
    assert_offers_all(TreeSearch, *risky_case(seed), effort=0.1)


@pytest.mark.parametrize("welfare", ["egalitarian", "leximin", "nash", "utilitarian"])
@pytest.mark.parametrize("seed", range(20))
def test_tree_under_every_welfare(seed, welfare):
    risk = ["scenarios", "none", "scenarios", "independent"][seed % 4]
    size = [(3, 6), (4, 5), (2, 9), (4, 4), (5, 3) if welfare == "leximin" else (3, 5), (3, 7)][seed % 6]
    assert_offers_all(TreeSearch, *ladder(welfare, seed, risk, *size))


@pytest.mark.parametrize("seed", range(10))
def test_the_papers_search_whether_or_not_it_is_halted(seed):
    task, rungs = ladder("egalitarian", seed, "independent", 3, 6, False)
    for wanted, start, gap in trials(task, rungs):
        for patience in 1, 3, 10, np.inf:
            veto = Veto(task, start, gap, patience)
            BranchAndBound(omega_size=3 + seed % 4).run(task, veto.record)
            missed = wanted - veto.offers.keys()
            assert veto.record.bound >= max(missed, default=[0])[0] * (1 - 1e-10)
        assert not missed


MAXMIN = [
    MaxMinParameters(),
    MaxMinParameters(bundles_per_agent=0, tail_delay=0),
    MaxMinParameters(rounds=2, tail_delay=0, step=20, work_alone=20, time_slice=20),
    MaxMinParameters(rounds=1, packing_rounds=0, step=20, work_alone=20, time_slice=20),
    MaxMinParameters(bundles_per_agent=0, knapsack_steps=0, rounds=2),  # slow on nearly equal agents
]


@pytest.mark.usefixtures("sharing")
@pytest.mark.parametrize("welfare", ["egalitarian", "leximin"])
@pytest.mark.parametrize("seed", range(30))
def test_maxmin_finds_the_one_worth_above_its_cutoff(seed, welfare):
    """It raises its target only when an offer is taken, so it cannot be refused."""
    task, rungs = ladder(welfare, seed, "none", *[(3, 7), (4, 6), (2, 11)][seed % 3])
    for (optimum,), start, gap in trials(task, rungs, [1]):
        for parameters in MAXMIN[: -1 if seed % 5 == 3 else None]:
            record = Record(task.instance, task.welfare, gap)
            record.offer(start)
            search = MaxMinSearch(task, record, parameters)
            while not record.stopped:
                search.run(0.3)
                assert record.bound >= optimum[0] * (1 - 1e-10)
            assert ([record.value] if record.ranks is None else record.ranks) == pytest.approx(optimum)
