"""A value that rests on a chance or a mean too small for a float gets no false proof."""

import pytest

from riskfair import Graded, Problem, Regimes, TargetChance, solve

FAINT_GRADE = Graded([{0: 1, 1e-200: 1e-200}])
FAINT_REGIME = Regimes([(1e-200, [1e-200, 1]), (1, [0, 1])])


@pytest.mark.parametrize("method", ["auto", "exhaustive"])
@pytest.mark.parametrize(
    ("problem", "goal", "optimum"),
    [
        (Problem([[1e100], [1e100]], 1e-170, copies={0: 2}), ["egalitarian"], 1e-240),
        (Problem([[1e100, 1e100]], 1e-170, complements=[[0, 1]]), ["egalitarian", "ex-ante"], 2e-240),
        (Problem([[1e300]], risk=FAINT_GRADE), ["egalitarian", "ex-ante"], 1e-100),
        (Problem([[1e300]], risk=FAINT_GRADE), ["utilitarian"], 1e-100),
        (Problem([[1e300, 0], [0, 1]], risk=FAINT_REGIME), ["nash", "ex-ante"], 1e-50),
    ],
)
def test_the_bound_covers_what_underflows(problem, goal, optimum, method):
    solution = solve(problem, *goal, method=method)
    assert (solution.status, solution.reason) == ("feasible", None)
    assert solution.bound >= optimum


def test_a_target_that_needs_every_copy_is_not_out_of_reach():
    solution = solve(Problem([[1]], 0.5, copies={0: 1100}), TargetChance(1100))
    assert (solution.status, solution.reason) == ("feasible", None)


def test_an_object_that_is_never_good_hides_nothing():
    solution = solve(Problem([[1, 0], [0, 1]], [0, 0.5]), timing="ex-ante")
    assert (solution.status, solution.bound) == ("optimal", 0)
