"""The evaluator on copies, parts, seats, chores, debts and entitlements of 0, against the reference."""

import warnings
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from differential import outcome, rounding
from instances import ALL_WELFARES, FEATURES, RISKS, by_label, general_problem, many_shared, random_counts
from numpy.testing import assert_allclose

from riskfair import ApproximationWarning, Problem, Solver, reference
from riskfair._core import Evaluator
from riskfair.model.problem import broken_rule, holdings_of, instance_of
from riskfair.model.welfare import EGALITARIAN, NASH
from riskfair.reference.rules import obeys


@pytest.mark.parametrize("risk", RISKS)
def test_every_mix_of_features_matches_the_reference(risk):
    valued = FEATURES[: FEATURES.index("budgets")]  # limits and rules do not change a value
    for mix in range(2 ** len(valued)):
        problem = general_problem(mix, [name for k, name in enumerate(valued) if mix >> k & 1], risk)
        allocation = by_label(problem, random_counts(problem, np.random.default_rng(mix)))
        calls = [("ranked_utilities", timing) for timing in ("ex-post", "ex-ante")]
        for welfare in ALL_WELFARES:
            calls += [("ex_post", welfare), ("ex_ante", welfare), ("mixed", problem.objects[::2], welfare)]
        for name, *arguments in calls:
            found, truth = (
                outcome(getattr(each, name), problem, allocation, *arguments) for each in (Problem, reference)
            )
            assert_allclose(found, truth, 1e-11, rounding(problem), err_msg=f"{mix} {name} {arguments}")


def test_the_same_allocations_break_a_rule():
    verdicts = Counter()
    for seed in range(120):
        problem, rng = general_problem(seed, risk="none"), np.random.default_rng(seed)
        for _ in range(4):
            allocation = by_label(problem, rng.binomial(random_counts(problem, rng), rng.choice([1, 0.8])))
            verdicts[kept := obeys(problem, allocation)] += 1
            assert kept == (broken_rule(problem, holdings_of(problem, allocation)) is None), seed
    assert min(verdicts[True], verdicts[False]) > 100


@pytest.mark.parametrize("chores", [0, 0.5, 1])
def test_the_certified_interval_holds_however_few_shared_objects_are_conditioned_on(chores):
    widths = Counter()
    for seed in range(12):
        covered, counts = many_shared(seed, chores)
        signed = covered.replace(endowments=None)
        for problem, welfare in ((signed, EGALITARIAN), (covered, NASH)):
            truth = reference.ex_post(problem, by_label(problem, counts), welfare)
            slack = 1e-12 * problem.weights.sum()
            for detail in (1e-4, 1e-3, 6e-3, 1e-2, 2e-2, 1):
                evaluator = Evaluator(instance_of(problem), welfare, detail)
                value = evaluator.value(counts)
                assert value - slack <= truth <= value + evaluator.error + slack, (seed, welfare, detail)
                widths[detail] += evaluator.error / problem.weights.sum()
        ranks = reference.ranked_utilities(signed, by_label(signed, counts))
        for detail in (1e-4, 1e-3, 4e-3, 1e-2, 1):
            evaluator = Evaluator(instance_of(signed), EGALITARIAN, detail)
            assert_allclose(evaluator.ranked(counts), ranks, 0, evaluator.rank_error + slack)
    assert widths[1e-3] > widths[1e-2] > widths[2e-2] > widths[1] == 0


@pytest.mark.parametrize("chores", [False, True])
def test_too_many_shared_fates_give_a_warning_and_an_interval(chores):
    # Two agents with the same objects have the same utility, so the minimum is its mean.
    problem = Problem(np.ones((2, 40)), 0.5, seats=2, chores=chores)
    both, truth = dict.fromkeys(problem.agents, problem.objects), -20 if chores else 20
    with pytest.warns(ApproximationWarning, match="exceeds") as caught:
        value = problem.ex_post(both)
    error = float(str(caught[0].message).split()[-1])
    assert value + 0.01 < truth <= value + error
    solution = Solver(time_limit=None, threads=1).solve(problem.replace(required=both))
    assert solution.value <= truth <= min(solution.value + solution.error, solution.bound) + 1e-9


def test_a_few_shared_fates_are_exact():
    problem = Problem(np.ones((2, 14)), 0.5, seats=2)
    with warnings.catch_warnings(action="error"):
        assert problem.ex_post(dict.fromkeys(problem.agents, problem.objects)) == pytest.approx(7, 1e-12)


@pytest.mark.parametrize("size", [10**6, 10**12, 10**20])
def test_a_rare_large_cost_loses_no_precision(size):
    weights = [[size, Fraction(1, 7), 0], [0, 0, Fraction(1, 3)]]
    problem = Problem(weights, [Fraction(1, size), 0.5, 0.9], chores=[0], endowments=[0.3, 0])
    allocation = {0: [0, 1], 1: [2]}
    for name in ("ex_post", "ranked_utilities"):
        truth = np.array(getattr(reference, name)(problem, allocation), dtype=float)
        assert_allclose(getattr(problem, name)(allocation), truth, 1e-14)


@pytest.mark.parametrize("probabilities", [None, [1, 1, 0.5]])
def test_nash_welfare_is_0_where_chores_use_up_an_endowment(probabilities):
    problem = Problem([[0.7, 0.1, 0], [0, 0, 5]], probabilities, chores=[0, 1], endowments=[0.8, 0])
    assert problem.ex_post({0: [0, 1], 1: [2]}, "nash") == 0
