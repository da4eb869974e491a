"""The first allocation and the reasons given before a search, against exhaustive search."""

import numpy as np
import pytest
from instances import ALL_WELFARES, odd_problem, random_allocation

from riskfair import Problem, Scenarios, reference
from riskfair._core import Evaluator
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.presolve import Presolve
from riskfair.engines.common.task import Task
from riskfair.engines.start import first_allocation, hand_out, reasons
from riskfair.model.problem import broken_rule, instance_of
from riskfair.model.welfare import EGALITARIAN, NASH, UTILITARIAN, Timing
from riskfair.reference.search import allocations


def started(problem, welfare=EGALITARIAN, start=None):
    task = Task(instance_of(problem), welfare)
    record = Record(task.instance, welfare)
    first_allocation(task, record, None if start is None else np.array(start, dtype=np.intc))
    return record


def why_infeasible(problem):
    return reasons.why_infeasible(problem, Presolve(instance_of(problem)))


def why_zero(problem, welfare, timing):
    instance = instance_of(problem)
    return reasons.why_zero(
        problem, welfare, Presolve(instance.risk_free() if timing == "ex-ante" else instance)
    )


def tight_problem(seed):
    """Few weights are positive and every rule bites, so that matchings have work to do."""
    rng = np.random.default_rng(seed)
    n, size = rng.integers(2, 5), rng.integers(2, 6)
    owners = np.where(rng.random(size) < 0.15, rng.integers(0, n, size), -1)
    pairs = [(j, k) for j in range(size) for k in range(j) if rng.random() < 0.3]
    least = rng.choice([0, 0, 1, 1, 2], n) * (seed % 2)
    return Problem(
        rng.integers(1, 9, (n, size)) * (rng.random((n, size)) < 0.65),
        risk=Scenarios(rng.random((3, size)) < 0.8),
        endowments=(rng.random(n) < 0.2) * 1.0,
        min_objects=least,
        max_objects=least + rng.choice([0, 1, 1, 2, 2, 3], n),
        forbidden={i: np.flatnonzero((rng.random(size) < 0.2) & (owners != i)) for i in range(n)},
        required={i: np.flatnonzero(owners == i) for i in range(n)},
        conflicts=pairs if seed % 3 == 0 else [],
    )


def served(instance, owners):
    held = np.asarray(owners) == np.arange(instance.n_agents)[:, np.newaxis]
    return np.count_nonzero((held * instance.weights) @ instance.mean_qualities + instance.endowments)


@pytest.mark.parametrize("block", range(4))
def test_starts_and_reasons_agree_with_exhaustive_search(block):
    for seed in range(150 * block, 150 * (block + 1)):
        problem = tight_problem(seed) if block else odd_problem(seed, wider=True, max_objects=5)
        instance, welfare = instance_of(problem), ALL_WELFARES[seed // 6 % 4]
        exact = not len(instance.conflicts)
        valid = list(allocations(problem))
        record, infeasible = started(problem, welfare), why_infeasible(problem)
        assert bool(record.version) == bool(valid), seed
        if not valid:
            assert infeasible or not exact, seed
            continue
        assert infeasible is None, seed
        assert broken_rule(problem, record.owners) is None, seed
        for timing, timed in (Timing.EX_ANTE, instance.risk_free()), (Timing.EX_POST, instance):
            evaluator = Evaluator(timed, welfare)
            positive = any(evaluator.value(owners) > 0 for owners in valid)
            zero = why_zero(problem, welfare, timing)
            assert not (zero and positive), seed
            assert zero or positive or not exact or welfare is UTILITARIAN, seed
        if welfare is not UTILITARIAN:
            assert (record.value > 0) == positive, seed
            if exact and not instance.min_objects.any():
                assert served(instance, record.owners) == max(served(instance, o) for o in valid), seed


def test_a_start_is_repaired_or_never_made_worse():
    kept = repaired = 0
    for seed in range(150):
        problem, welfare = odd_problem(seed, wider=True, max_objects=5), ALL_WELFARES[seed % 4]
        if next(allocations(problem), None) is None:
            continue
        start = random_allocation(problem, seed)
        record = started(problem, welfare, start.owners)
        assert broken_rule(problem, record.owners) is None
        if broken_rule(problem, np.array(start.owners, dtype=np.intc)) is None:
            assert record.value >= reference.ex_post(problem, start, welfare) * (1 - 1e-9)
            kept += 1
        else:
            repaired += 1
    assert min(kept, repaired) > 20


def test_a_start_wins_a_tie_unless_it_leaves_someone_out():
    assert started(Problem(np.ones((2, 4))), start=[1, 1, 0, 0]).owners.tolist() == [1, 1, 0, 0]
    assert len(set(started(Problem(np.ones((4, 3))), start=[0, 0, 0]).owners)) == 3


def test_handing_out_keeps_bundles_and_rules_and_leaves_nothing_that_could_be_given():
    for seed in range(150):
        problem = tight_problem(seed)
        for owners in list(allocations(problem))[::40]:
            before = np.array(owners, dtype=np.intc)
            after = hand_out(Task(instance_of(problem)), before)
            assert (after == before)[before >= 0].all()
            assert broken_rule(problem, after) is None
            for j in np.flatnonzero(after < 0):
                for agent in problem.agents:
                    assert broken_rule(problem, np.where(np.arange(len(after)) == j, agent, after))


def test_a_long_chain_of_reassignments_serves_everyone():
    size = 300
    weights = np.eye(size) + 50 * np.eye(size, k=1)
    assert started(Problem(weights)).owners.tolist() == list(range(size))


def test_a_matching_that_is_cut_short_proves_nothing():
    staircase = np.triu(np.random.default_rng(0).integers(1, 100, (600, 600)))[:, ::-1]
    barred = {i: np.flatnonzero(row == 0) for i, row in enumerate(staircase)}
    assert why_zero(Problem(staircase), NASH, Timing.EX_POST) is None
    assert why_infeasible(Problem(staircase, min_objects=1, forbidden=barred)) is None


def test_a_planted_colouring_is_found():
    rng = np.random.default_rng(0)
    pairs = [(j, k) for j in range(60) for k in range(j) if (j - k) % 5 and rng.random() < 0.15]
    problem = Problem(rng.integers(1, 9, (5, 60)), 0.5, min_objects=12, conflicts=pairs)
    assert broken_rule(problem, started(problem).owners) is None


def named(weights=None, **arguments):
    weights = np.ones((3, 5)) if weights is None else weights
    return Problem(weights, agents=["Ana", "Ben", "Cy\x1b"], objects=list("vwxyz"), **arguments)


@pytest.mark.parametrize(
    ("rules", "reason"),
    [
        ({"min_objects": 2}, "3 agents need 2 objects each, but there are 5"),
        ({"min_objects": [1, 2, 3]}, "3 agents need 6 objects in all, but there are 5"),
        ({"min_objects": [6, 0, 0]}, "Ana needs 6 objects, but there are 5"),
        ({"min_objects": [0, 2, 0], "max_objects": 1}, "Ben needs 2 objects, but may have at most 1"),
        (
            {"required": {"Ana": ["v"]}, "forbidden": {"Ana": ["v"]}},
            "v is both required and forbidden for Ana",
        ),
        (
            {"required": {"Ben": ["v", "w"]}, "conflicts": [("v", "w")]},
            "Ben must hold v and w, which are in conflict",
        ),
        (
            {"required": {"Ben": ["v", "w"]}, "max_objects": 1},
            "Ben must hold v and w, but may have at most 1 object",
        ),
        (
            {"min_objects": [2, 1, 0], "forbidden": {"Ana": list("xyz"), "Ben": list("xyz")}},
            "Ana and Ben need 3 objects between them, but the rules leave them only v and w",
        ),
        (
            {"min_objects": [4, 0, 0], "conflicts": [("v", "w"), ("w", "x"), ("v", "x")]},
            "Ana needs 4 objects, but the conflicts allow at most 3",
        ),
    ],
)
def test_infeasibility_is_explained_in_the_users_terms(rules, reason):
    assert why_infeasible(named(**rules)) == reason


def test_a_zero_is_explained_in_the_users_terms():
    def why(problem, timing=Timing.EX_POST):
        return why_zero(problem, EGALITARIAN, timing)

    narrow = np.array([[1, 0, 0, 0, 0], [1, 0, 0, 0, 0], [1, 1, 1, 1, 1]])
    assert why(named(narrow)).startswith("Ana and Ben can gain only from v between them")
    assert why(named(narrow, endowments=[1, 0, 0])) is None
    assert why(named(max_objects=[1, 0, 1])) == "max_objects leaves Ben no room for an object that she values"
    assert why(Problem(np.ones((9, 2)))).startswith("there are 9 agents and only 2 objects")
    scattered = named(risk=Scenarios(np.eye(5)))
    assert why(scattered).startswith("in no scenario")
    assert why(scattered, Timing.EX_ANTE) is None
    assert "\x1b" not in why(named(np.ones((3, 5)) * [[1], [1], [0]]))
