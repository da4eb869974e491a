"""The reference against figures that can be worked out on paper, since everything else is held to it."""

from fractions import Fraction as F

import pytest

from riskfair import Graded, Problem, Regimes, Scenarios, reference

HALF, THIRD = F(1, 2), F(1, 3)
SPLIT = {0: [0], 1: [1]}


def test_evaluation_is_exact_on_fractions():
    # The utilities are (4, 6), (4, 0), (0, 6) and (0, 0), with the chances 1/6, 1/3, 1/6 and 1/3.
    problem = Problem([[4, 1], [1, 6]], [HALF, THIRD])
    assert reference.ex_post(problem, SPLIT) == F(2, 3)
    assert reference.ex_ante(problem, SPLIT) == 2
    assert reference.mixed(problem, SPLIT, [1]) == F(2, 3)
    assert reference.mixed(problem, SPLIT, [0]) == 1
    assert reference.ex_post(problem, SPLIT, "utilitarian") == 4
    assert reference.ranked_utilities(problem, SPLIT) == (F(2, 3), F(10, 3))
    assert reference.ex_post(problem, SPLIT, "nash") == pytest.approx(24**0.5 / 6)
    assert type(reference.solve(problem).value) is F


def test_entitlements_and_endowments():
    # The entitlements become 1/2 and 3/2, and the utilities are (5, 6) or (1, 6).
    problem = Problem([[4, 1], [1, 6]], [THIRD, 1], entitlements=[1, 3], endowments=[1, 0])
    assert reference.ex_post(problem, SPLIT) == THIRD * 4 + 2 * THIRD * 2
    assert reference.ranked_utilities(problem, SPLIT, "ex-ante") == (4, F(14, 3))
    assert reference.ex_ante(problem, SPLIT, "nash") == pytest.approx((7 / 3) ** 0.25 * 6**0.75)


@pytest.mark.parametrize(
    ("risk", "value"),
    [
        (Scenarios([[1, THIRD], [1, 1], [0, 1]]), THIRD * 2 + THIRD * 4),
        (Scenarios([[1, 0.5], [0, 1]], [THIRD, 2 * THIRD]), 1),
        (Graded([{0: THIRD, HALF: THIRD, 1: THIRD}, {HALF: 1}]), THIRD * 2 + THIRD * 3),
        (Regimes([(THIRD, [1, 1]), (2 * THIRD, [0.5, 0.5])]), THIRD * 4 + 2 * THIRD),
    ],
)
def test_each_risk_model_is_exact_on_fractions(risk, value):
    problem = Problem([[4, 1], [1, 6]], risk=risk)
    for twin in (problem, Problem.from_dict(problem.to_dict())):
        result = reference.ex_post(twin, SPLIT)
        assert (result, type(result)) == (value, F)


def test_the_timing_changes_the_best_allocation():
    problem = Problem([[10, 2, 2], [10, 2, 2]], [HALF, 1, 1])
    assert reference.solve(problem, timing="ex-ante").value == 4
    assert reference.ex_post(problem, {0: [0], 1: [1, 2]}) == 2
    assert reference.solve(problem).value == 2


def test_leximin_tells_drowned_allocations_apart():
    solution = reference.solve(Problem([[1, 1], [5, 2], [3, 4]], HALF), "leximin")
    assert (solution.value, solution.allocation) == (0, {0: (), 1: (0,), 2: (1,)})


def test_rules_may_leave_objects_over_or_nothing_possible():
    problem = Problem([[5, 4, 1], [5, 1, 2]], max_objects=1)
    assert reference.solve(problem).allocation.owners.tolist() == [1, 0, -1]
    assert reference.solve(problem.replace(forbidden={1: [0]})).value == 2
    assert reference.solve(problem.replace(required={0: [2]})).value == 1
    assert reference.solve(Problem([[5, 4, 1]], conflicts=[(0, 1)])).value == 6
    solution = reference.solve(problem.replace(min_objects=2))
    assert (solution.status, solution.allocation, solution.value, solution.gap) == (
        "infeasible",
        None,
        None,
        None,
    )
