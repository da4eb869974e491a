"""The paper's two searches and exhaustive search, against the reference and each other."""

import itertools
import pickle
import threading
from collections import Counter

import numpy as np
import pytest
from instances import odd_problem, random_allocation

from riskfair import (
    BranchAndBound,
    Exhaustive,
    Graded,
    InputError,
    Problem,
    Regimes,
    Scenarios,
    Solver,
    StochasticGreedy,
    reference,
)
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.model.problem import instance_of
from riskfair.paper import stochastic_greedy

WELFARES = ["egalitarian", "leximin", "nash", "utilitarian"]
# The proven optima of Problem.random(5, 12, seed), for the seeds 0 to 4.
OPTIMA_5X12 = [
    28.551550276562004,
    40.52901177341757,
    52.54115938713376,
    37.377305898177084,
    51.82759226306654,
]


def close(value):
    return pytest.approx(value, rel=1e-9, abs=0)


def solve(problem, method, welfare="egalitarian", timing="ex-post", **options):
    return Solver(welfare, timing, method=method, time_limit=None, **options).solve(problem)


def run(method, problem, *, start=None, stop_after=None, **options):
    """The method alone, so that no bound from the solver can end it early or cover for it."""
    task = Task(instance_of(problem), **options)
    record = Record(task.instance, task.welfare)
    if start is not None:
        record.offer(start.owners)
    if stop_after is not None:
        threading.Timer(stop_after, record.stop).start()
    method.run(task, record)
    return record


def with_claims(problem, seed):
    rng, n_agents = np.random.default_rng(seed), len(problem.agents)
    endowments = rng.choice([0, 0.2], n_agents) * problem.weights.max(initial=1)
    return problem.replace(entitlements=rng.choice([1, 3], n_agents), endowments=endowments)


def test_every_configuration_finds_the_optimum_from_a_bad_incumbent():
    counts = Counter()
    for seed in range(100):
        problem = odd_problem(seed) if seed % 3 else with_claims(odd_problem(seed), seed)
        best = run(Exhaustive(), problem).value
        for method in (*map(BranchAndBound, "abcd"), BranchAndBound(omega_size=1)):
            record = run(method, problem, start=random_allocation(problem, seed) if seed % 2 else None)
            assert record.proven, (seed, method)
            assert (record.value, record.bound) == close((best, best)), (seed, method)
            counts.update(record.statistics)
    assert min(counts["ex_ante_cuts"], counts["mixed_cuts"]) > 1000


@pytest.mark.parametrize("timing", ["ex-post", "ex-ante"])
def test_all_exact_methods_agree(timing):
    for seed in range(16):
        problem = odd_problem(seed) if seed % 2 else Problem.random(3, 5, seed)
        best = reference.solve(problem, timing=timing).value
        for method in ("auto", "exhaustive", "branch-and-bound", *map(BranchAndBound, "abc")):
            solution = solve(problem, method, timing=timing)
            assert (solution.status, solution.value) == ("optimal", close(best)), (seed, method)


@pytest.mark.parametrize("configuration", "abcd")
def test_branch_and_bound_visits_the_same_tree_as_its_twin(configuration):
    for seed in range(4, 11):
        problem = Problem.random(2 + seed % 3, 6 - seed % 2, seed)
        problem = with_claims(problem, seed) if seed > 7 else problem
        twin = reference.branch_and_bound(problem, configuration)
        record = run(BranchAndBound(configuration), problem)
        assert record.value == close(twin.value)
        assert record.statistics.pop("evaluation_seconds") >= 0
        assert Counter(record.statistics) == Counter(twin.statistics), seed


def test_the_mixed_cut_saves_most_exact_evaluations():
    c, d = (run(BranchAndBound(name), Problem.random(4, 9, 0)).statistics for name in "cd")
    assert c["exact_evaluations"] == c["leaves"] == d["leaves"] == d["exact_evaluations"] + d["mixed_cuts"]
    assert d["exact_evaluations"] < c["exact_evaluations"] / 5


def test_a_huge_weight_does_not_drown_the_bound():
    problem = Problem([[1e17, 1, 2, 3, 1], [1e17, 3, 1, 2, 2], [1e17, 2, 3, 1, 2]], 0.9)
    for name in "abcd":
        assert run(BranchAndBound(name), problem).value == close(reference.solve(problem).value)


@pytest.mark.parametrize("stop_after", [0, 0.002, 0.02])
@pytest.mark.parametrize("configuration", "ad")
def test_a_halted_search_leaves_a_true_bound(configuration, stop_after):
    record = run(BranchAndBound(configuration), Problem.random(5, 12, 0), stop_after=stop_after)
    assert record.value <= OPTIMA_5X12[0] * (1 + 1e-9)
    assert OPTIMA_5X12[0] <= record.bound


@pytest.mark.parametrize(
    ("method", "size"),
    [
        (BranchAndBound("a"), (2, 64)),
        (BranchAndBound(omega_size=64), (3, 63)),
        (StochasticGreedy(), (100, 2000)),
        (StochasticGreedy(omega_size=30, builds_per_round=10**9), (2, 65)),
        (Exhaustive(), (10, 100)),
    ],
)
def test_searches_that_would_never_end_can_be_halted(method, size):
    record = run(method, Problem.random(*size, seed=0), stop_after=0.1, deadline=1e18)
    assert not record.closed
    assert not record.proven
    assert record.bound > record.value


@pytest.mark.parametrize("method", [BranchAndBound("a"), BranchAndBound(), Exhaustive()])
def test_the_parts_of_a_search_cover_it(method):
    for seed in range(30):
        problem = odd_problem(seed)
        parts = [
            run(method, problem, part=(k, 3), start=random_allocation(problem, k) if k else None)
            for k in range(3)
        ]
        assert all(part.closed for part in parts)
        assert max(part.value for part in parts) == close(run(Exhaustive(), problem).value), seed


@pytest.mark.parametrize("timing", ["ex-post", "ex-ante"])
@pytest.mark.parametrize("welfare", WELFARES)
def test_exhaustive_search_serves_the_wider_model(welfare, timing):
    first = 100 * WELFARES.index(welfare) + 50 * (timing == "ex-ante")
    for seed in range(first, first + 20):
        problem = odd_problem(seed, wider=True, max_objects=6)
        best, solution = (
            reference.solve(problem, welfare, timing),
            solve(problem, "exhaustive", welfare, timing),
        )
        assert solution.status == best.status, seed
        if best.allocation is not None:
            assert solution.value == close(best.value), seed
        if best.allocation is not None and welfare == "leximin":
            ranks = problem.ranked_utilities(best.allocation, timing)
            assert problem.ranked_utilities(solution.allocation, timing) == pytest.approx(ranks, rel=1e-7)


@pytest.mark.parametrize("time_limit", [30, None])
@pytest.mark.parametrize("size", [(5, 20), (100, 2000)])
def test_exhaustive_search_refuses_what_it_could_not_finish(size, time_limit):
    with pytest.raises(InputError, match=r'could not try about 10\^\d+ allocations.*"auto"'):
        Solver(method="exhaustive", time_limit=time_limit).solve(Problem.random(*size, seed=0))


def test_required_objects_do_not_count_against_exhaustive_search():
    problem = Problem.random(2, 40, 0).replace(required={0: range(18), 1: range(18, 36)})
    assert run(Exhaustive(), problem).statistics["allocations"] == 2**4
    assert solve(problem, "exhaustive").status == "optimal"


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"noise": 0, "draws": 5},
        {"noise": 2, "stock_size": 1, "builds_per_round": 7, "draws": 20},
        {"stock_size": 3, "builds_per_round": 40, "omega_size": 3},
        {"stock_size": 2, "builds_per_round": 30, "omega_size": 0},
    ],
)
def test_stochastic_greedy_makes_the_same_choices_as_its_twin(options):
    for seed in range(4):
        problem = Problem.random(3, 8, seed).normalized()
        problem = with_claims(problem, seed) if seed == 3 else problem
        twin = reference.stochastic_greedy(problem, iterations=120, seed=seed, **options)
        record = run(StochasticGreedy(iterations=120, **options), problem, seed=seed)
        assert record.owners.tolist() == list(twin.allocation.owners), seed
        assert record.statistics == dict(twin.statistics), seed


@pytest.mark.parametrize("timing", ["ex-post", "ex-ante"])
def test_stochastic_greedy_reports_true_values_on_odd_problems(timing):
    for seed in range(60):
        problem = odd_problem(seed)
        method = StochasticGreedy(iterations=30, omega_size=2 if seed % 2 else None)
        solution = solve(problem, method, timing=timing)
        evaluate = problem.ex_post if timing == "ex-post" else problem.ex_ante
        assert solution.value == close(evaluate(solution.allocation)), seed
        assert solve(problem, "exhaustive", timing=timing).value <= solution.bound * (1 + 1e-9), seed


def test_one_seed_and_iteration_budget_give_one_result():
    problem, method = Problem.random(6, 30, 0), pickle.loads(pickle.dumps(StochasticGreedy(iterations=700)))
    first = solve(problem, method, seed=1, threads=1)
    again = Solver(method=method, seed=1, threads=2, time_limit=600).solve(problem)
    assert first.allocation == again.allocation != solve(problem, method, seed=2).allocation
    assert first.statistics["builds"] == 700
    values = [value for _, value, _ in first.trace if value is not None]
    assert values == sorted(values)
    assert values[-1] == first.value


def test_stochastic_greedy_reaches_98_percent_of_the_optimum():
    method = StochasticGreedy(iterations=10_000)
    values = [run(method, Problem.random(5, 12, seed)).value for seed in range(5)]
    assert 0.98 <= np.mean(np.divide(values, OPTIMA_5X12)) <= 1 + 1e-9


def test_the_stock_holds_each_allocation_once():
    record = run(StochasticGreedy(iterations=400, stock_size=400), Problem.random(2, 3, 0))
    assert record.statistics["exact_evaluations"] <= 1 + 2**3 < record.statistics["estimates"]


def test_stochastic_greedy_ends_without_any_limit(monkeypatch):
    monkeypatch.setattr(stochastic_greedy, "STEPS_WITHOUT_LIMIT", 5_000_000)
    record = run(StochasticGreedy(), Problem.random(5, 12, 0))
    assert record.statistics["builds"] > 10_000
    assert record.value >= 0.98 * OPTIMA_5X12[0]


def test_the_stock_is_evaluated_before_the_deadline_within_a_round(monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr(stochastic_greedy, "monotonic", lambda: next(clock))
    task = Task(instance_of(Problem.random(5, 12, 0)), deadline=40)
    record = Record(task.instance, task.welfare)
    StochasticGreedy(builds_per_round=10**12, iterations=12_000).run(task, record)
    # One round would make 11 evaluations, with that of the first build. The deadline called for more.
    assert record.statistics["exact_evaluations"] > 11


@pytest.mark.parametrize("method", ["branch-and-bound", "stochastic-greedy"])
@pytest.mark.parametrize(
    ("welfare", "changes", "named"),
    [
        *((welfare, {}, welfare) for welfare in WELFARES[1:]),
        ("egalitarian", {"min_objects": 1}, "min_objects"),
        ("egalitarian", {"max_objects": 2}, "max_objects"),
        ("egalitarian", {"forbidden": {0: [1]}}, "forbidden"),
        ("egalitarian", {"required": {0: [1]}}, "required"),
        ("egalitarian", {"conflicts": [(0, 1)]}, "conflicts"),
        ("egalitarian", {"risk": Scenarios([[1, 0, 1], [0, 1, 1]])}, "scenarios"),
        ("egalitarian", {"risk": Regimes([(0.5, [0.1] * 3), (0.5, [0.9] * 3)])}, "regimes"),
        ("egalitarian", {"risk": Graded([{0.5: 0.5, 1: 0.5}] * 3)}, "grades"),
    ],
)
def test_the_papers_methods_refuse_the_wider_model(method, welfare, changes, named):
    with pytest.raises(InputError, match=f'"{method}".*{named}.*"auto"'):
        solve(Problem([[1, 2, 3], [3, 2, 1]], **changes), method, welfare)


def test_sizes_are_refused():
    with pytest.raises(InputError, match="at most 64 objects, not 65"):
        solve(Problem.random(2, 65, 0), "branch-and-bound")
    with pytest.raises(InputError, match="memory limit"):
        solve(Problem.random(2, 5000, 0), StochasticGreedy(draws=100_000))


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (BranchAndBound, {"configuration": "e"}),
        (BranchAndBound, {"configuration": None}),
        (BranchAndBound, {"omega_size": -1}),
        (StochasticGreedy, {"noise": float("nan")}),
        (StochasticGreedy, {"stock_size": 0}),
        (StochasticGreedy, {"builds_per_round": 2.5}),
        (StochasticGreedy, {"draws": 0}),
        (StochasticGreedy, {"omega_size": 31}),
        (StochasticGreedy, {"iterations": True}),
        (StochasticGreedy, {"draws": 10, "omega_size": 2}),
    ],
)
def test_bad_parameters_are_named(method, options):
    with pytest.raises(InputError, match=next(iter(options))):
        method(**options)
