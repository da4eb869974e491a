"""The reference against figures that can be worked out on paper, since everything else is held to it."""

from fractions import Fraction as F

import pytest

from riskfair import Graded, InputError, Limit, Problem, Regimes, Scenarios, reference
from riskfair.reference.served import score_for_served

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


@pytest.mark.parametrize(
    ("supply", "value"),
    [({"copies": 2}, 1), ({"parts": 2}, 1), ({"seats": 2}, 2), ({"copies": 2, "chores": True}, -4)],
)
def test_copies_have_their_own_risk_and_parts_and_seats_share_one(supply, value):
    problem = Problem([[4], [6]], HALF, **supply)
    result = reference.ex_post(problem, {0: {0: 1}, 1: {0: 1}})
    assert (result, type(result), reference.solve(problem).value) == (value, F, value)


def test_copies_follow_one_column_of_the_scenarios():
    assert reference.solve(Problem([[4], [6]], risk=Scenarios([[1], [0]]), copies=2)).value == 2


def test_what_must_be_given_out():
    costs = [[1], [2], [4]]
    for supply, value in [
        ({}, -1),
        ({"copies": 3}, -2),
        ({"parts": 3}, -2 / 3),
        ({"seats": 3}, -4),
        ({"seats": (2, 3)}, -2),
        ({"seats": 4}, None),
    ]:
        assert reference.solve(Problem(costs, chores=True, **supply)).value == value


def test_limits_count_copies_fractions_and_seats():
    def best(limit, **supply):
        return reference.solve(Problem([[6], [12]], limits=[limit], **supply), "utilitarian").value

    assert best(Limit([0], at_most=2), copies=3) == 30
    assert best(Limit([0], at_most={1: 1}), copies=3) == 24
    assert best(Limit([0], at_least={0: 3}), copies=3) == 18
    assert best(Limit([0], at_most=2, total=True), copies=3) == 24
    assert best(Limit({0: 0.3}, at_most=0.1), parts=3) == 6
    assert best(Limit([0], at_most=1, total=True), seats=2) == 18
    assert best(Limit([0], at_least=2, total=True), seats=2) is None


def test_debts_and_an_entitlement_of_0():
    problem = Problem([[4, 1], [1, 6], [9, 9]], entitlements=[1, 3, 0], endowments=[-5, 0, -99])
    assert reference.ranked_utilities(problem, SPLIT) == (-2, 4)
    assert reference.ex_post(problem, SPLIT, "utilitarian") == 5
    with pytest.raises(InputError, match="agent 0 can be negative"):
        reference.solve(problem, "nash")
    assert (
        reference.solve(problem.replace(endowments=[-3, 0, -99], required={0: [0]}), "nash").value == 6**0.75
    )


def test_those_served_do_not_include_an_agent_without_an_entitlement():
    problem = Problem([[4], [0], [9]], copies=3, entitlements=[1, 1, 0])
    assert score_for_served(problem, [[2], [0], [1]], "egalitarian", "ex-post") == (1, 8)


@pytest.mark.parametrize(
    "wider",
    [
        {"copies": 2},
        {"seats": (1, 1)},
        {"chores": True},
        {"endowments": -1},
        {"entitlements": [1, 0]},
        {"limits": [Limit([0], at_most=1)]},
    ],
)
def test_the_papers_algorithms_refuse_what_its_model_lacks(wider):
    problem = Problem([[4, 1], [1, 6]], HALF, **wider)
    calls = [(reference.branch_and_bound,), (reference.stochastic_greedy,)]
    calls += [(reference.ex_post_by_branching, SPLIT), (reference.mixed_by_branching, SPLIT, [0])]
    for function, *arguments in [*calls, (reference.monte_carlo, SPLIT), (reference.state_table, SPLIT)]:
        with pytest.raises(InputError, match="the paper's model has no"):
            function(problem, *arguments)


def test_leximin_ties_are_with_the_highest_and_do_not_drift():
    # Each part raises the lowest rank by 0.6 of a tie.
    problem = Problem([[1.2e-9], [2]], parts=2, endowments=[1, 2])
    assert reference.solve(problem, "leximin").allocation.counts.tolist() == [[1], [1]]
