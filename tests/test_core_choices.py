"""The evaluator on substitutes, complements, ordered weights, CVaR and targets, against the reference."""

from collections import Counter

import numpy as np
import pytest
from differential import outcome, rounding
from instances import FAMILIES, by_label, choice_problem, choice_welfare, many_shared, random_counts
from numpy.testing import assert_allclose

from riskfair import OWA, CVaR, Graded, Problem, Regimes, TargetChance, reference
from riskfair._core import Evaluator
from riskfair.model.additive import additive
from riskfair.model.evaluation import expected_utilities, expected_welfare
from riskfair.model.problem import holdings_of, instance_of, judged
from riskfair.model.shares import shares_of
from riskfair.model.welfare import EGALITARIAN, GINI, NASH, UTILITARIAN
from riskfair.reference.plain import PlainProblem
from riskfair.reference.welfare import shares

SEEDS = range(60)


def case(seed, grouped=None):
    problem, rng = choice_problem(seed, grouped=grouped), np.random.default_rng(seed)
    counts = random_counts(problem, rng, full=rng.random() < 0.7)
    for group in map(list, problem.substitutes + problem.complements):
        if rng.random() < 0.4:
            counts[:, group] = counts[:, group[:1]]
    return problem, counts, rng


@pytest.mark.parametrize("family", FAMILIES)
def test_every_evaluation_matches_the_reference(family):
    for seed in SEEDS:
        problem, counts, rng = case(len(FAMILIES) * seed + FAMILIES.index(family))
        welfare, allocation = choice_welfare(problem, rng, family), by_label(problem, counts)
        omega = set(problem.objects[::2])
        for group in problem.substitutes + problem.complements:
            omega = omega | set(group) if group[0] in omega else omega - set(group)
        calls = [("ex_post", welfare), ("mixed", omega, welfare)]
        calls += [] if welfare.needs_risk else [("ex_ante", welfare)]
        calls += [("ranked_utilities", timing) for timing in ("ex-post", "ex-ante") if family == "basic"]
        for name, *arguments in calls:
            found, truth = (
                outcome(getattr(each, name), problem, allocation, *arguments) for each in (Problem, reference)
            )
            slack = 0 if isinstance(welfare, TargetChance) else rounding(problem)
            assert_allclose(found, truth, 1e-11, slack, err_msg=f"{seed} {name} {arguments}")


def test_expected_utilities_and_shares_match_the_reference():
    for seed in SEEDS:
        problem, counts, _ = case(seed, grouped=True)
        plain, instance = PlainProblem(problem), instance_of(problem)
        outcomes = plain.outcomes(counts.tolist(), range(len(problem.objects)))
        truth = sum(p * np.array(utilities) for p, utilities in outcomes)
        for form in (instance, instance.risk_free()):
            found = expected_utilities(form, holdings_of(problem, by_label(problem, counts)))
            assert_allclose(found, truth, 1e-12, rounding(problem), err_msg=str(seed))
            assert_allclose(
                shares_of(form), shares(problem, plain), 1e-12, rounding(problem), err_msg=str(seed)
            )


def test_the_additive_problem_is_never_below_and_is_equal_where_it_says():
    seen = Counter()
    for seed in SEEDS:
        problem, counts, rng = case(seed, grouped=True)
        welfare, instance = choice_welfare(problem, rng), instance_of(problem)
        if instance.dependence is None or (welfare is NASH and instance.is_signed):
            continue
        counts *= instance.allowed  # a forbidden member makes its complements worthless to her
        allocation, instance = by_label(problem, counts), judged(problem, instance, welfare)
        forms = [(instance, reference.ex_post), (instance.risk_free(), reference.ex_ante)]
        for form, evaluate in forms[: 2 - welfare.needs_risk]:
            relaxed = expected_welfare(additive(form), holdings_of(problem, allocation), welfare)
            truth = evaluate(problem, allocation, welfare)
            slack = 1e-11 * abs(truth) + rounding(problem) * (not isinstance(welfare, TargetChance))
            is_exact = instance.dependence.is_additive_on(counts > 0)
            assert truth - slack <= relaxed <= (truth + slack if is_exact else np.inf), seed
            seen[is_exact, relaxed > truth + slack] += 1
    assert min(seen[True, False], seen[False, True]) > 5


def many_outcomes(seed):
    """Two agents with too many totals for a coarse grid, and some groups."""
    rng = np.random.default_rng(seed)
    chances = rng.uniform(0.2, 0.9, 9)
    levels = [
        {0: 1 - p, 1: p} if j % 8 else {0.1: 1 - p, 0.5: p / 2, 1: p / 2} for j, p in enumerate(chances)
    ]
    problem = Problem(
        rng.random((2, 9)),
        risk=Regimes([(0.3, chances), (0.7, rng.random(9))]) if seed % 2 else Graded(levels),
        entitlements=rng.uniform(1, 2, 2),
        chores=[5, 6][: seed % 3],
        substitutes=[[0, 1]],
        complements=[[7, 8]][: seed % 4],
    )
    return problem, np.array([np.arange(9) < 6, np.arange(9) >= 6], dtype=int)


@pytest.mark.parametrize("family", FAMILIES[1:])
@pytest.mark.parametrize("sort", ["grid", "shared"])
def test_the_certified_interval_holds_at_any_detail(family, sort):
    widths = Counter()
    for seed in SEEDS[:6]:
        problem, counts = many_outcomes(seed) if sort == "grid" else many_shared(seed, seed % 3 / 2)
        problem = problem.replace(endowments=None)
        welfare = choice_welfare(problem, np.random.default_rng(seed), family)
        truth = reference.ex_post(problem, by_label(problem, counts), welfare)
        slack = 1e-12 * problem.weights.sum()
        for detail in (1e-6, 1e-4, 1e-3, 6e-3, 1e-2, 2e-2, 1):
            evaluator = Evaluator(judged(problem, instance_of(problem), welfare), welfare, detail)
            value = evaluator.value(counts)
            assert value - slack <= truth <= value + evaluator.error + slack, (seed, welfare, detail)
            widths[detail] += evaluator.error
    assert widths[1e-6] > widths[1] == 0


@pytest.mark.parametrize("level", [0.05, 0.9])
def test_the_interval_holds_when_the_tail_has_too_many_outcomes_to_keep(level):
    # In each of 300 regimes, one agent has 4096 totals, which differ from regime to regime.
    rng = np.random.default_rng(0)
    weights, goods = rng.random(12), rng.uniform(0.5, 1, (300, 12))
    regimes = [(1 / 300, Graded([{0: 0.5, good: 0.5} for good in row])) for row in goods]
    evaluator = Evaluator(instance_of(Problem([weights], risk=Regimes(regimes))), CVaR(level), 4)
    value = evaluator.value(np.zeros(12, dtype=np.intc))
    totals = np.sort((goods * weights) @ np.indices([2] * 12).reshape(12, -1), axis=None)
    truth = totals[: round(level * len(totals))].mean()
    assert value - 1e-11 <= truth <= value + evaluator.error + 1e-11
    assert evaluator.error < 1e-3
    assert (evaluator.error > 0) == (level > 0.5)


def test_an_evaluator_forgets_the_allocation_before():
    for seed in SEEDS[:30]:
        problem, _, rng = case(seed, grouped=True)
        for welfare in (choice_welfare(problem, rng, "cvar"), GINI, UTILITARIAN, TargetChance()):
            instance = judged(problem, instance_of(problem), welfare)
            used = Evaluator(instance, welfare)
            for counts in (random_counts(problem, rng) for _ in range(4)):
                assert used.value(counts) == Evaluator(instance, welfare).value(counts), seed


def test_owa_and_cvar_meet_the_basic_welfares_at_their_ends():
    for seed in SEEDS[:30]:
        problem, counts, _ = case(seed)
        problem, allocation, n = problem.replace(entitlements=None), by_label(problem, counts), len(counts)
        ends = [CVaR(1), OWA([1] + [0] * (n - 1)), OWA([1] * n)]
        lowest, total = (problem.ex_post(allocation, old) for old in (EGALITARIAN, UTILITARIAN))
        found = [problem.ex_post(allocation, welfare) for welfare in ends]
        assert_allclose(found, [lowest, lowest, total / n], 1e-11, rounding(problem), err_msg=str(seed))


def test_a_target_is_missed_only_by_more_than_rounding():
    problem = Problem([[0.7, 0.1]], 0.5)
    assert [problem.ex_post({0: [0, 1]}, TargetChance(t)) for t in (0.8, 0.8 + 1e-10)] == [0.25, 0]


def test_a_huge_cost_does_not_lower_a_target():
    problem = Problem([[1, 1e15], [1, 0]], [0.5, 1], chores=[1])
    assert problem.ex_post({0: [0], 1: [1]}, TargetChance([1, 0])) == 0.5


def test_the_whole_tail_keeps_the_digits_of_a_rare_gain():
    problem = Problem([[3, 0], [0, 5]], [1e-8, 1e-7])
    assert problem.ex_post({0: [0], 1: [1]}, CVaR(1)) == pytest.approx(3e-15, rel=1e-12, abs=0)
