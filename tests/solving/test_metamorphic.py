"""Problems too large for any reference, in forms that must agree. Work is counted, so no clock decides."""

from itertools import product

import numpy as np
import pytest

from riskfair import Graded, Problem, Regimes, Scenarios, Solver
from riskfair.solving.auto import Auto

FEW_RISKY = 6  # objects, whose states can be listed as scenarios


def forms(n_agents, n_objects, n_risky, limited, **groups):
    """By name: a problem, the solver's options, and the factor on its values."""
    rng = np.random.default_rng([n_agents, n_objects])
    weights, p = rng.integers(0, 100, (n_agents, n_objects)), rng.uniform(0.1, 1, n_objects)
    p[n_risky:] = 1
    if n_objects % 2:  # a group and a kind, which a permutation splits up
        weights[1] = weights[0]
        weights[:, 1], p[1] = weights[:, 0], p[0]
    most = np.full(n_agents, n_objects)
    if limited:
        most[: n_agents // 2 + 1] = n_objects // n_agents - 1
    plain = Problem(weights, p, max_objects=most, **groups)
    agents, objects = rng.permutation(n_agents), rng.permutation(n_objects)
    moved = {sort: np.argsort(objects)[members] for sort, members in groups.items()}
    halves = Graded([{0: 1 - chance, 0.5: chance} for chance in p])
    by_first = Regimes([(p[0], [1, *p[1:]]), (1 - p[0], [0, *p[1:]])])
    found = {
        "plain": (plain, {}, 1),
        "agents permuted": (Problem(weights[agents], p, max_objects=most[agents], **groups), {}, 1),
        "objects permuted": (Problem(weights[:, objects], p[objects], max_objects=most, **moved), {}, 1),
        "scaled down": (plain.replace(weights=weights * np.pi * 1e-7), {}, np.pi * 1e-7),
        "scaled up": (plain.replace(weights=weights * 1e9), {}, 1e9),
        "threads": (plain, {"threads": 3}, 1),
        "little memory": (plain, {"memory_limit": 3e6}, 1),
        "graded": (plain.replace(weights=2 * weights, risk=halves), {}, 1),
        "regimes": (plain.replace(risk=by_first), {}, 1),
    }
    if n_risky <= FEW_RISKY:
        states = np.ones((2**n_risky, n_objects))
        states[:, :n_risky] = list(product((0, 1), repeat=n_risky))
        chances = np.where(states, p, 1 - p).prod(axis=1)
        found["scenarios"] = plain.replace(risk=Scenarios(states, chances)), {}, 1
    return found


def consistent_solutions(welfare, timing, effort, *shape, **groups):
    """Every form's solution, once each of their claims has been held against the best that any found."""
    solutions, values, lowest_bounds = {}, {}, {}
    for name, (problem, options, factor) in forms(*shape, **groups).items():
        factor = 1 if welfare == "target" else factor  # the shares scale too
        settings = {"method": Auto(most_effort=effort), "time_limit": None, "threads": 1} | options
        solutions[name] = solution = Solver(welfare, timing, **settings).solve(problem)
        values[name] = solution.value / factor
        lowest_bounds[name] = min(solution.bound, *(bound for *_, bound in solution.trace)) / factor
    best = max(values.values())
    for name, solution in solutions.items():
        assert lowest_bounds[name] >= best * (1 - 1e-9), name
        assert solution.status != "optimal" or values[name] == pytest.approx(best, rel=1e-9), name
    return solutions


@pytest.mark.parametrize(
    ("welfare", "timing", "n_agents", "n_objects", "n_risky", "limited"),
    [
        ("egalitarian", "ex-post", 3, 10, FEW_RISKY, False),
        ("egalitarian", "ex-post", 4, 11, FEW_RISKY, True),
        ("egalitarian", "ex-post", 2, 16, 16, False),
        ("egalitarian", "ex-post", 5, 13, 13, False),
        ("egalitarian", "ex-post", 6, 14, 14, True),
        ("leximin", "ex-post", 4, 10, FEW_RISKY, False),
        ("nash", "ex-post", 4, 12, FEW_RISKY, False),
        ("nash", "ex-post", 5, 15, 15, True),
        ("egalitarian", "ex-ante", 6, 24, FEW_RISKY, False),
        ("leximin", "ex-ante", 5, 17, 17, True),
        ("egalitarian", "ex-ante", 9, 39, 39, False),
        ("nash", "ex-ante", 4, 19, 19, False),
        ("utilitarian", "ex-post", 8, 40, FEW_RISKY, True),
    ],
)
def test_equivalent_forms_prove_one_optimum(welfare, timing, n_agents, n_objects, n_risky, limited):
    solutions = consistent_solutions(welfare, timing, 20_000, n_agents, n_objects, n_risky, limited)
    assert {name for name, each in solutions.items() if each.status != "optimal"} <= {"little memory"}
    if welfare == "leximin":
        proven = [each for each in solutions.values() if each.status == "optimal"]
        ranks = np.array([each.problem.ranked_utilities(each.allocation, timing) for each in proven])
        assert np.ptp(ranks / ranks[:, :1], axis=0).max() < 1e-8


@pytest.mark.parametrize(
    ("welfare", "timing", "n_agents", "n_objects", "groups"),
    [
        ("cvar:0.4", "ex-post", 4, 9, {}),
        ("target", "ex-post", 4, 9, {}),
        ("gini", "ex-post", 3, 11, {}),
        ("egalitarian", "ex-post", 4, 11, {"substitutes": [[0, 1, 7], [2, 3, 4]]}),
        ("nash", "ex-post", 4, 11, {"complements": [[0, 5], [2, 8]]}),
        ("egalitarian", "ex-ante", 3, 11, {"substitutes": [[0, 2]], "complements": [[3, 4]]}),
    ],
)
def test_so_they_do_with_groups_and_the_further_welfares(welfare, timing, n_agents, n_objects, groups):
    solutions = consistent_solutions(welfare, timing, 20_000, n_agents, n_objects, FEW_RISKY, False, **groups)
    assert {name for name, each in solutions.items() if each.status != "optimal"} <= {"little memory"}
    assert solutions["plain"].value > 0


@pytest.mark.parametrize(
    ("welfare", "n_agents", "n_objects", "n_risky"),
    [("egalitarian", 6, 25, FEW_RISKY), ("egalitarian", 7, 40, 40), ("nash", 8, 33, 33)],
)
def test_no_bound_of_an_unfinished_search_is_below_what_another_form_found(
    welfare, n_agents, n_objects, n_risky
):
    solutions = consistent_solutions(welfare, "ex-post", 30, n_agents, n_objects, n_risky, False)
    assert any(each.status == "feasible" for each in solutions.values())
    assert min(each.gap for each in solutions.values()) < 0.5  # or the bounds would say nothing
