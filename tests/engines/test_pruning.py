"""No engine drops an allocation that beats its cutoff, however narrowly.

An optimum is one allocation, and a faulty rule usually misses it. So the record here refuses whatever it is
offered: the incumbent stands, and the engine has to come up with every better allocation. The record's gap
then puts the cutoff a hair below one of them.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from ladders import Witness

from riskfair import BranchAndBound, Graded, Problem, Regimes, Scenarios
from riskfair.engines.bundles import BundleSearch
from riskfair.engines.bundles.column_generation import ColumnGeneration
from riskfair.engines.bundles.enumeration import enumerate_columns
from riskfair.engines.bundles.parameters import Parameters as BundleParameters
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.first_bound import first_bound
from riskfair.engines.common.task import Task
from riskfair.engines.common.workers import WorkerPool
from riskfair.engines.maxmin import MaxMinSearch
from riskfair.engines.maxmin._kernels import CoverPacking, Pricer
from riskfair.engines.maxmin.inventory import Inventory
from riskfair.engines.maxmin.parameters import Parameters as MaxMinParameters
from riskfair.engines.maxmin.subproblem import Decision, Goal, Subproblem
from riskfair.engines.tree import TreeSearch
from riskfair.engines.tree.parameters import Parameters as TreeParameters
from riskfair.methods.exhaustive import Exhaustive
from riskfair.model.problem import instance_of
from riskfair.model.welfare import parse_welfare

HAIR = 1e-8


class Veto(Witness):
    """It refuses all but the start, which it does not note, and stops after `patience` different worths."""

    def __init__(self, task, start=None, gap=0.0, patience=np.inf):
        self._patience = np.inf
        super().__init__(task, start, gap)
        self._refuses, self._patience, self.offers = True, patience, {}

    def breach(self, owners):
        refused = super().breach(owners)
        if len(self.offers) >= self._patience:
            self.record.stop()
        return refused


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
    return ladder_of(drawn(*drawing), welfare, sure=drawing[1] == "none")


def ladder_of(problem, welfare, sure):
    """A task, and its highest worths in falling order, each with an allocation that has no room left."""
    instance = instance_of(problem)
    task = Task(instance.risk_free() if sure else instance, parse_welfare(welfare))
    best = Record(task.instance, task.welfare)
    Exhaustive().run(task, best)
    veto = Veto(task, start := shortcut(task, best))
    Exhaustive().run(task, veto.record)

    def is_full(owners):
        fuller = (
            np.where(np.arange(len(owners)) == j, agent, owners)
            for j in np.flatnonzero(owners < 0)
            for agent in range(instance.n_agents)
        )
        return all(map(instance.breach, fuller))

    rungs = []
    for worth in sorted(veto.offers, reverse=True)[:100]:
        if len(rungs) <= 40 and (owners := next(filter(is_full, veto.offers[worth]), None)) is not None:
            rungs.append((worth, owners))
    if start is not None and (not rungs or veto.worth(start) < rungs[-1][0]):
        rungs.append((veto.worth(start), start))
    return task, rungs


def shortcut(task, best):
    """A start that spares the listing of the allocations below it."""
    for seed in range(30):
        record = Record(task.instance, task.welfare)
        record.offer(np.random.default_rng(seed).permutation(best.owners))
        if 0 < record.value < 0.85 * best.value:
            return record.owners
    return None


def trials(task, rungs, depths=(1, 6, 40)):
    """For each depth: the worths down to it, and a start and a gap that leave just those above the cutoff."""
    assert len(rungs) > 1
    for depth in sorted({min(depth, len(rungs) - 1) for depth in depths}):
        (below, start), (lowest, _) = rungs[depth], rungs[depth - 1]
        gap = 0 if task.welfare.lexicographic or not below[0] else 1 - below[0] / lowest[0] * (1 + HAIR)
        yield {worth for worth, _ in rungs[:depth]}, start, max(gap, 0)


def assert_offers_all(engine, task, rungs, parameters=None, *, parts=1, effort=0.02, finishes=True):
    """Until an allocation has been offered, the bound must cover it too."""
    for wanted, start, gap in trials(task, rungs):
        for index in range(parts):
            veto = Veto(task, start, gap)
            search = engine(replace(task, part=(index, parts)), veto.record, *filter(None, [parameters]))
            while not veto.record.stopped and not search.idle:
                search.run(effort)
                wanted -= veto.offers.keys()
                assert parts > 1 or veto.record.bound >= max(wanted, default=[0])[0] * (1 - 1e-10)
        assert not wanted or not (finishes or veto.record.closed)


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


@pytest.mark.parametrize("seed", range(8))
def test_bundles_after_polishing_and_with_every_pass_on_threads(seed):
    parameters = BundleParameters(
        many_columns=1, few_columns=5, time_slice=3e3, polish_columns=3, columns_per_thread=1, batch=7
    )
    task, rungs = risky_case(seed)
    assert_offers_all(BundleSearch, replace(task, threads=3), rungs, parameters)


def understate_scores(monkeypatch, amount):
    """As if the heuristic pricer had missed every group's best column by this much, which it may."""
    dual = ColumnGeneration.dual

    def understated(generation):
        found = dual(generation)
        log_bound = found.log_bound - generation.n_agents * amount
        return replace(found, multipliers=found.multipliers + amount, log_bound=log_bound)

    monkeypatch.setattr(ColumnGeneration, "dual", understated)


@pytest.mark.parametrize("seed", range(8))
def test_bundles_with_no_room_for_all_columns(seed, monkeypatch):
    task, rungs = ladder("egalitarian", 5 * seed, "independent", 3, 7)
    understate_scores(monkeypatch, seed % 4 / 256)
    for memory in 3e3, 6e3, 1e4, 2e4:
        assert_offers_all(BundleSearch, replace(task, memory_limit=memory), rungs, finishes=False)


def test_a_narrowed_enumeration_allows_for_the_columns_that_the_pricer_missed(monkeypatch):
    """Hölder's inequality is too slack for poor columns to show this in any value, so it checks the proof."""
    understate_scores(monkeypatch, 1 / 64)
    left_out, targets = [], []

    def enumerate_and_note(task, record, generation, dual, *rest):
        found = yield from enumerate_columns(task, record, generation, dual, *rest)
        others = found.best @ generation.counts - found.best.min()  # all but one agent hold their best
        left_out.append(generation.grid.value_of(dual.log_bound + others - found.depth))
        return found

    def note_target(task, record, generation, columns, target, tighten):
        targets.append(target)
        return ()

    monkeypatch.setattr("riskfair.engines.bundles.proof.enumerate_columns", enumerate_and_note)
    monkeypatch.setattr("riskfair.engines.bundles.proof.pack", note_target)
    task = Task(instance_of(drawn(15, "independent", 3, 7, False)), memory_limit=4e4)
    BundleSearch(task, Veto(task, [0, 1, 2, 2, 2, 2, 2]).record).run(1e3)
    assert targets[-1] >= left_out[-1]


@pytest.mark.parametrize("seed", range(3))
def test_an_enumeration_that_is_given_up_bounds_nothing(seed, monkeypatch):
    understate_scores(monkeypatch, 1 / 8)
    parameters = BundleParameters(time_slice=1e3, round_work=0, most_climb_work=0)
    assert_offers_all(BundleSearch, *risky_case(seed), parameters, finishes=False)


@pytest.mark.parametrize("seed", range(8))
def test_bundles_in_parts(seed):
    assert_offers_all(BundleSearch, *risky_case(seed), parts=2, effort=5)


@pytest.mark.usefixtures("sharing")
@pytest.mark.parametrize("seed", range(12))
def test_tree_on_independent_objects(seed):
    assert_offers_all(TreeSearch, *risky_case(seed), effort=0.1)


@pytest.mark.parametrize("welfare", ["egalitarian", "leximin", "nash", "utilitarian"])
@pytest.mark.parametrize("seed", range(20))
def test_tree_under_every_welfare(seed, welfare):
    risk = ["scenarios", "none", "scenarios", "independent"][seed % 4]
    size = [(3, 6), (4, 5), (2, 9), (4, 4), (5, 3) if welfare == "leximin" else (3, 5), (3, 7)][seed % 6]
    assert_offers_all(TreeSearch, *ladder(welfare, seed, risk, *size))


@pytest.mark.parametrize("seed", range(3))
def test_tree_with_its_branches_in_the_queue(seed):
    task, rungs = ladder("utilitarian", seed, "none", 3, 5)
    assert_offers_all(TreeSearch, task, rungs, TreeParameters(shortest_stay=0), effort=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_tree_with_a_rough_sketch_of_its_leaves(seed):
    task, rungs = ladder("egalitarian", 2 + 5 * seed, "independent", 2, 11)
    assert_offers_all(TreeSearch, task, rungs, TreeParameters(sketch_detail=2.0**-20), effort=5)


@pytest.mark.parametrize("seed", range(12))
def test_tree_when_leximin_is_decided_narrowly_at_a_late_rank(seed):
    rng = np.random.default_rng(seed)
    n_agents, n_objects = [(4, 4), (5, 3), (4, 5)][seed % 3]
    weights = rng.uniform(1, 1.002, (n_agents, n_objects))
    for agent in range(seed % 4):  # indifferent, so the first ranks tie
        weights[agent] = 0.1 * (agent + 1)
    task, rungs = ladder_of(Problem(weights, max_objects=2), "leximin", sure=True)
    assert_offers_all(TreeSearch, task, rungs, TreeParameters(few_objects=0))


@pytest.mark.parametrize("seed", range(10))
def test_the_papers_search_whether_or_not_it_is_halted(seed):
    task, rungs = ladder("egalitarian", seed, "independent" if seed % 3 else "none", 3, 6, False)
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
@pytest.mark.parametrize("seed", [*range(17), 20, 22, 27])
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


@pytest.mark.parametrize("seed", range(30))
def test_no_prices_refute_the_optimum(seed):
    task, rungs = ladder("egalitarian", seed, "none", *[(3, 7), (4, 6), (2, 11)][seed % 3])
    assert_packed_at_any_prices(task, rungs[0][0][0] * (1 - HAIR))


@pytest.mark.parametrize(
    ("weights", "optimum"),
    [(np.ones((3, 9)), 3), ([[2] * 10 + [5]] * 3, 8), ([[1, 2, 1], [0, 0, 2]], 2)],
    ids=["equal covers", "spare copies", "an object that must stay unused"],
)
def test_no_prices_refute_an_optimum_with_copies_or_leftovers(weights, optimum):
    assert_packed_at_any_prices(Task(instance_of(Problem(weights)).risk_free()), optimum)


def assert_packed_at_any_prices(task, target):
    inventory, record = Inventory(task.presolve), Record(task.instance, task.welfare)
    subproblem, rng = Subproblem(Goal(inventory, target), ()), np.random.default_rng(0)
    parameters = MaxMinParameters(packing_rounds=0, tail_delay=0)
    for power in range(12):  # the higher, the more one kind's price dominates
        pricer = Pricer(inventory, record, 1e8, parameters)
        pricer.load(subproblem, rng.random(len(subproblem.left)) ** power)
        pricer.tune(1, 10**9)
        pricer.start_listing()
        assert pricer.slack >= 0
        assert pricer.list_covers(10**9, 10**6, 10**6)
        packing = CoverPacking(subproblem, pricer.pool, pricer.prices, record, parameters)
        packing.run(10**9)
        assert packing.value >= target


def test_like_agents_part_ways_once_a_decision_tells_them_apart():
    goal = Goal(Inventory(Task(instance_of(Problem(np.ones((3, 4)))).risk_free()).presolve), 1)
    assert Subproblem(goal, ()).groups.tolist() == [0, 0, 0]
    for at_least in True, False:
        assert Subproblem(goal, (Decision(1, 0, 1, at_least),)).groups.tolist() == [0, 1, 0]


# Each meets some bound with equality, which a drawn problem hardly ever does.
TIGHT = {
    "one agent gets all that she values": Problem([[0, 0, 1, 1.01, 0.03], [9, 8, 7, 6, 5]]),
    "the other lives on her endowment": Problem([[1, 1.01, 0.03], [1, 2, 3]], endowments=[0, 50]),
    "both live on theirs": Problem([[1, 0.01], [0.01, 1]], endowments=[50, 50]),
    "each gets her own half": Problem([[1, 0.001, 0, 0], [0, 0, 1, 0.001]]),
    "fractions would not help": Problem([[2, 0.1, 1, 0.05], [1, 0.05, 2, 0.1]]),
    "the smallest gain is the optimum": Problem([[1, 1], [0, 2]]),
    "just above the smallest gain": Problem([[1, 1.03], [2, 2.5]]),
    "a chain of exchanges serves all": Problem([[2, 1, 0, 0], [0, 2, 1, 0], [0, 0, 2, 1], [1, 0, 0, 0]]),
    "two agents stay at one level": Problem([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 3, 2], [0, 0, 5, 2.5]]),
}


@pytest.mark.parametrize("welfare", ["egalitarian", "leximin", "nash", "utilitarian"])
@pytest.mark.parametrize("name", TIGHT)
def test_bounds_that_are_met_with_equality(name, welfare):
    task = Task(instance_of(TIGHT[name]).risk_free(), parse_welfare(welfare))
    Exhaustive().run(task, (veto := Veto(task)).record)
    optimum, *others = sorted(veto.offers, reverse=True)
    assert first_bound(task) >= optimum[0] * (1 - 1e-10)
    starts = [np.full(task.instance.n_objects, -1), *(veto.offers[worth][0] for worth in others[:2])]
    for engine in (each for each in (TreeSearch, MaxMinSearch) if each.serves(task)):
        for start in starts:
            record = Record(task.instance, task.welfare)
            record.offer(start)
            search = engine(task, record)
            while not record.stopped:
                search.run(0.02)
                assert record.bound >= optimum[0] * (1 - 1e-10)
            assert veto.worth(record.owners) == optimum


def test_the_record_keeps_its_tolerances():
    instance = instance_of(Problem([[1, 1 + 3e-9]], max_objects=1))
    plain, leximin = (Record(instance, parse_welfare(name)) for name in ("egalitarian", "leximin"))
    for record in plain, leximin:
        record.offer([0, -1])
        record.tighten(1 + 3e-9)
        assert not record.proven
        assert not record.stopped
    assert leximin.cutoff < 1 - 1e-9  # a tie at the first rank may win at a later one
