"""Lists of the best allocations, at sizes where the engines prune, against exhaustive search."""

import pickle
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from differential_choices import ranking_faults
from ladders import drawn, grouped, over_scenarios, welfare_for
from rankings import NO_LEAVES

from riskfair import InputError, Interrupted, Limit, Problem, Solver, reference
from riskfair.engines.bundles import BundleSearch
from riskfair.engines.common.engine import Engine
from riskfair.engines.program import BoxSearch, IntegerProgram
from riskfair.engines.tree import TreeSearch
from riskfair.methods.base import Method
from riskfair.solving import portfolio
from riskfair.solving.auto import Auto

ENGINES = {"tree": TreeSearch, "bundles": BundleSearch, "boxes": BoxSearch, "HiGHS": IntegerProgram}


@dataclass(frozen=True)
class Alone(Method):
    """One engine, after these allocations."""

    engine: type[Engine]
    starts: tuple = ()

    name = "alone"
    general = lists_alternatives = True

    def run(self, task, record):
        task = portfolio.simplified(task)
        for owners in self.starts:
            record.offer(owners)
        search = self.engine(task, record, *[NO_LEAVES] * (self.engine is BoxSearch))
        while not (record.stopped or search.idle):
            search.run(5)
        search.finish()


def listed(problem, k, welfare="egalitarian", method="auto", **options):
    return Solver(welfare, method=method, **{"threads": 1, "time_limit": None} | options).alternatives(
        problem, k
    )


@cache
def case(family, shape, seed, size=(4, 8)):
    """A problem, a welfare, and its 16 best allocations."""
    problem = drawn(seed, *size, {shape})
    if shape == "alike":
        weights = problem.weights[[0, *range(size[0] - 1)]][:, [0, 0, *range(size[1] - 2)]]
        problem = Problem(weights, 0.8)
    problem = {"groups": grouped, "scenarios": over_scenarios}.get(shape, lambda *_: problem)(problem, seed)
    welfare = welfare_for(problem, family, seed)
    return problem, welfare, listed(problem, 16, welfare, "exhaustive")


def worths(solutions):
    if solutions and solutions[0].welfare.lexicographic:
        return np.array([each.problem.ranked_utilities(each.allocation) for each in solutions])
    return np.array([each.value for each in solutions])


def assert_same(found, truth):
    assert worths(found) == pytest.approx(worths(truth), rel=2e-9)
    assert {each.status for each in found} == {"optimal"}


def assert_true_claims(found, truth):
    for entry, best in zip(found, truth, strict=False):
        slack = 2e-9 * abs(best.value)
        assert entry.value - slack <= best.value <= entry.bound + slack
        assert entry.status != "optimal" or worths([entry]) == pytest.approx(worths([best]), rel=2e-9)


CASES = [
    ("egalitarian", "plain", 1, "tree bundles"),
    ("egalitarian", "alike", 2, "tree bundles"),
    ("leximin", "plain", 3, "tree bundles"),
    ("nash", "alike", 4, "tree bundles"),
    ("cvar", "plain", 5, "tree bundles"),
    ("target", "plain", 6, "bundles"),
    ("egalitarian", "groups", 7, "tree bundles"),
    ("egalitarian", "budget", 8, "bundles"),
    ("egalitarian", "chores", 9, "bundles"),
    ("gini", "alike", 10, "tree"),
    ("utilitarian", "plain", 11, "tree boxes HiGHS"),
    ("egalitarian", "scenarios", 12, "tree boxes HiGHS"),
    ("cvar", "scenarios", 13, "tree boxes"),
]


@pytest.mark.parametrize(("family", "shape", "seed", "engines"), CASES)
def test_each_engine_alone_lists_the_best(family, shape, seed, engines):
    """It starts from a full list of the next best, so it prunes from the first node."""
    problem, welfare, truth = case(family, shape, seed)
    starts = tuple(each.allocation.owners for each in truth[8:])
    for name in engines.split():
        found = listed(problem, 8, welfare, Alone(ENGINES[name], starts))
        (assert_true_claims if name == "HiGHS" else assert_same)(found, truth[:8])


@pytest.mark.parametrize(("family", "shape", "seed"), [each[:3] for each in CASES])
def test_the_default_method_lists_the_best(family, shape, seed):
    problem, welfare, truth = case(family, shape, seed)
    assert_same(listed(problem, 16, welfare, threads=1 + seed % 2), truth)


def test_so_it_does_among_a_million_allocations():
    problem, welfare, truth = case("egalitarian", "alike", 0, (4, 10))
    found = listed(problem, 16, welfare, threads=2)
    assert_same(found, truth)
    assert found[0].statistics["bundles"] < 4 * 2**10


@pytest.mark.parametrize("engine", ["tree", "boxes"])
@pytest.mark.parametrize("welfare", ["egalitarian", "leximin", "nash"])
def test_each_engine_lists_ties_and_zeros(welfare, engine):
    for seed, k in enumerate([3, 8, 100]):
        problem = Problem(np.random.default_rng(seed).integers(0, 3, (3, 4)), [1, 1, 0.5, 0.5 * (seed % 2)])
        found = listed(problem, k, welfare, Alone(ENGINES[engine]))
        assert list(ranking_faults(found, reference.alternatives(problem, k, welfare))) == []


@pytest.mark.parametrize(("family", "shape", "seed"), [each[:3] for each in CASES[:5]])
def test_a_search_that_is_cut_short_claims_only_what_is_true(family, shape, seed):
    problem, welfare, truth = case(family, shape, seed)
    starts = tuple(each.allocation.owners for each in truth[1::2])
    for options in (
        {"method": Auto(most_effort=0.1)},
        {"method": Alone(ENGINES["bundles"], starts), "gap": 0.03},
        {"method": Alone(ENGINES["bundles"], starts), "memory_limit": 1e6},
        {"time_limit": 0},
    ):
        assert_true_claims(listed(problem, 8, welfare, **options), truth)


def test_a_leximin_place_is_open_while_a_tie_may_be_left():
    @dataclass(frozen=True)
    class FirstRank(Method):
        name, lists_alternatives = "first-rank", True

        def run(self, task, record):
            record.offer([0, 1, 0])
            record.tighten(1)

    (entry,) = listed(Problem([[1, 0, 0], [0, 5, 5]]), 1, "leximin", FirstRank())
    assert (entry.value, entry.bound, entry.status) == (1, 1, "feasible")


def test_ctrl_c_keeps_the_list_so_far():
    def press_once_there_is_a_value(progress):
        if progress.value is not None and not pressed:
            pressed.append(progress)
            raise KeyboardInterrupt

    pressed = []
    with pytest.raises(Interrupted) as stop:
        listed(Problem.random(8, 60, 0), 5, progress=press_once_there_is_a_value)
    found = stop.value.alternatives
    assert found[0] is stop.value.solution
    assert {each.status for each in found} == {"feasible"}
    assert [each.value for each in found] == sorted((each.value for each in found), reverse=True)
    assert worths(pickle.loads(pickle.dumps(stop.value)).alternatives).tolist() == worths(found).tolist()


def test_an_entry_is_filled_as_far_as_a_limit_allows():
    problem = Problem([[1]], copies=20, limits=[Limit({0: 1}, at_most=13.5, total=True)])
    found = listed(problem, 3, method=Alone(BoxSearch, (np.array([[2]], dtype=np.intc),)))
    assert [each.allocation.counts.tolist() for each in found] == [[[13]]]


def test_an_entry_is_not_filled_with_a_chore_that_may_be_left():
    found = listed(Problem([[3, 1]], chores=[1], seats={1: (0, 1)}), 3)
    assert [each.value for each in found] == [3, 2]


@pytest.mark.parametrize("supply", [{"copies": 2}, {"seats": 2}, {"parts": 2}], ids=str)
def test_like_objects_with_several_holders_make_no_repeats(supply):
    problem = Problem(np.ones((3, 3)), **supply)
    assert list(ranking_faults(listed(problem, 50), reference.alternatives(problem, 50))) == []


@pytest.mark.parametrize("k", [0, -1, 2.5, "three", None, 10**6])
def test_the_length_of_the_list_is_checked(k):
    with pytest.raises(InputError, match=r"`?k`? must"):
        listed(Problem([[1, 2]]), k)


def test_a_method_that_prunes_at_the_best_value_is_refused():
    with pytest.raises(InputError, match='does not list alternatives: use method "auto"'):
        listed(Problem.random(2, 4, 0), 2, method="branch-and-bound")


@pytest.mark.parametrize("rules", [{"min_objects": 2}, {"limits": [Limit({0: 1, 1: 1}, at_least=1.5)]}])
def test_an_infeasible_problem_has_no_alternatives(rules):
    assert listed(Problem([[1, 2, 3], [3, 2, 1]], **rules), 2) == []
