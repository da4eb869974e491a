"""Stating groups and the welfares with parameters: errors, files and pickles."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
from instances import choice_problem, choice_welfare

from riskfair import OWA, CVaR, InputError, Problem, Solver, TargetChance, reference
from riskfair.model.welfare import parse_welfare

PROBLEM = Problem({"Ana": [4, 1, 2], "Ben": [1, 6, 2]}, 0.5, objects=["a", "b", "c"])
SPLIT = {"Ana": ["a"], "Ben": ["b", "c"]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"substitutes": [["a", "b"], ["b", "c"]]}, "'b' is in two groups"),
        ({"substitutes": [["a", "b"]], "complements": [["c", "a"]]}, "'a' is in two groups"),
        ({"substitutes": [["a", "b"]], "chores": ["b"]}, r"one holder each, unlike object 'b' \(chore\)"),
        ({"complements": [["a", "b"]], "copies": {"a": 2}}, r"`complements` .* \(2 copies\)"),
        ({"complements": [["a", "b"]], "parts": {"a": 2}}, "2 parts"),
        ({"substitutes": [["a", "b"]], "seats": {"a": 2}}, "2 seats"),
        ({"substitutes": ["a", "b"]}, "for a single group"),
        ({"substitutes": "ab"}, "must list groups"),
        ({"substitutes": [["a", "d"]]}, "'d'"),
    ],
)
def test_bad_groups_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        PROBLEM.replace(**changes)


@pytest.mark.parametrize(
    ("make", "given", "message"),
    [
        *((CVaR, level, "the level of CVaR") for level in (0, -0.1, 25, np.nan, True, None, [0.5], "low")),
        (OWA, [1, 2], "rise from 1 to 2"),
        (OWA, [1, -1], "weight 2 of OWA is -1"),
        (OWA, [0, 0], "a weight above 0"),
        (OWA, [], "a weight above 0"),
        (TargetChance, [1, np.inf], "a target is inf"),
        (parse_welfare, "cvar", "needs its parameters"),
        (parse_welfare, "owa:1,x", "'x' is not a number"),
        (parse_welfare, "target:Ana=1,Ana=2", "one target for each agent"),
        (parse_welfare, CVaR, "call it"),
    ],
)
def test_bad_parameters_are_refused(make, given, message):
    with pytest.raises(InputError, match=message):
        make(given)


@pytest.mark.parametrize("judge", [Problem, reference])
@pytest.mark.parametrize(
    ("welfare", "message"),
    [
        (OWA([3, 2, 1]), "each agent with an entitlement"),
        (TargetChance([1, 2, 3]), "3 values for 2 agents"),
        (TargetChance({"Ana": 1}), "'Ben' is missing"),
        (TargetChance({"Ana": 1, "Ben": 1, "Cem": 1}), "'Cem'"),
    ],
)
def test_parameters_must_fit_the_agents(judge, welfare, message):
    with pytest.raises(InputError, match=message):
        judge.ex_post(PROBLEM, SPLIT, welfare)


@pytest.mark.parametrize("welfare", [CVaR(0.5), TargetChance()])
@pytest.mark.parametrize(
    "ask",
    [
        lambda welfare: Solver(welfare, "ex-ante"),
        lambda welfare: PROBLEM.ex_ante(SPLIT, welfare),
        lambda welfare: reference.ex_ante(PROBLEM, SPLIT, welfare),
        lambda welfare: reference.solve(PROBLEM, welfare, "ex-ante"),
        lambda welfare: reference.monte_carlo(PROBLEM, SPLIT, welfare),
        lambda welfare: reference.state_table(PROBLEM, SPLIT, welfare),
    ],
)
def test_a_measure_of_risk_is_refused_without_the_distribution(ask, welfare):
    with pytest.raises(InputError, match=r"ex.post"):
        ask(welfare)


@pytest.mark.parametrize("judge", [Problem, reference])
def test_omega_may_not_split_a_group(judge):
    with pytest.raises(InputError, match="all of a group"):
        judge.mixed(PROBLEM.replace(substitutes=[["b", "c"]]), SPLIT, ["a", "b"])


@pytest.mark.filterwarnings("ignore::riskfair.ReadingNotice")
def test_problems_and_welfares_come_back_whole():
    for seed in range(40):
        problem = choice_problem(seed, grouped=True)
        for again in (
            Problem.from_dict(json.loads(json.dumps(problem.to_dict()))),
            pickle.loads(pickle.dumps(problem)),
        ):
            assert again == problem, seed
            assert (again.substitutes, again.complements) == (problem.substitutes, problem.complements)
        welfare = choice_welfare(problem, np.random.default_rng(seed))
        copied = pickle.loads(pickle.dumps(welfare))
        assert (type(copied), copied, vars(copied)) == (type(welfare), welfare, vars(welfare))
        assert parse_welfare(str(welfare)) == welfare


def test_only_real_groups_need_version_2():
    versions = [
        PROBLEM.replace(complements=each).to_dict()["version"] for each in ([], [["a"]], [["a", "b"]])
    ]
    assert versions == [1, 1, 2]
    assert PROBLEM.replace(complements=[["a", "b"]]) != PROBLEM.replace(substitutes=[["a", "b"]])


def test_groups_follow_renamed_objects():
    grouped = PROBLEM.replace(substitutes={"site": {"c", "a"}})
    assert grouped.replace(objects=["x", "y", "z"]).substitutes == (("x", "z"),)


def test_the_reference_is_exact_on_fractions():
    problem = PROBLEM.replace(probabilities="2/3", substitutes=[["b", "c"]])
    # The lower utility is 4 with a chance of 12/27, and 2 with 4/27.
    assert reference.ex_post(problem, SPLIT) == Fraction(56, 27)
    assert reference.ex_post(problem, SPLIT, CVaR("2/3")) == Fraction(2 * 4 + 4 * 3, 18)
    assert reference.ex_post(problem, SPLIT, TargetChance([4, 2])) == Fraction(16, 27)
    assert reference.ex_ante(problem, SPLIT, "gini") == (3 * Fraction(8, 3) + Fraction(40, 9)) / 4
