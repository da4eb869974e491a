"""The evaluation kernels against the reference, and against plain NumPy where that is too slow."""

import itertools
import os
import subprocess
import sys
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from instances import odd_problem, random_allocation
from numpy.testing import assert_allclose

from riskfair import Allocation, ApproximationWarning, Graded, Problem, Regimes, Scenarios, reference
from riskfair._core import Evaluator, enumerate_states, vector_path
from riskfair.model import evaluation
from riskfair.model.problem import instance_of
from riskfair.model.welfare import EGALITARIAN, LEXIMIN, NASH, parse_welfare
from riskfair.reference.plain import PlainProblem

WELFARES = ("egalitarian", "leximin", "nash", "utilitarian")


@cache
def cases():
    problems = [odd_problem(seed, wider=seed % 3 > 0) for seed in range(240)]
    return [(problem, random_allocation(problem, seed)) for seed, problem in enumerate(problems)]


def dealt(problem):
    """The objects in turn to each agent."""
    return Allocation(problem.agents, problem.objects, np.arange(len(problem.objects)) % len(problem.agents))


def long_bundles(seed):
    """Bundles with enough outcomes to leave the merging path, at a size that the reference can walk."""
    rng = np.random.default_rng(seed)
    n_agents, n_objects = int(rng.integers(1, 4)), 9
    shape = n_agents, n_objects
    weights = [rng.random(shape), 10 ** rng.uniform(-4, 4, shape), rng.integers(0, 9, shape) / 7][seed % 3]
    risk = Regimes([(0.3, rng.random(n_objects)), (0.7, rng.random(n_objects) ** 3)])
    if seed % 2:
        weights = weights[:, :6]
        risk = Graded([{0: 0.2, 0.5: p * 0.8, 1: 0.8 - p * 0.8} for p in rng.random(6)])
    return Problem(
        weights * rng.choice([1, 1e-9, 1e12]),
        risk=risk,
        entitlements=rng.uniform(1, 3, n_agents),
        endowments=rng.choice([0, 0, 1e-10], n_agents),
    )


@pytest.mark.parametrize("welfare", WELFARES)
def test_values_match_the_reference(welfare):
    for problem, allocation in cases()[WELFARES.index(welfare) :: 4]:
        omega = problem.objects[::2]
        for name, arguments in (("ex_post", ()), ("ex_ante", ()), ("mixed", (omega,))):
            value = getattr(problem, name)(allocation, *arguments, welfare)
            assert type(value) is float
            assert_allclose(value, getattr(reference, name)(problem, allocation, *arguments, welfare), 1e-11)


@pytest.mark.parametrize("timing", ["ex-post", "ex-ante"])
def test_ranks_match_the_reference(timing):
    for problem, allocation in cases()[:120]:
        expected = reference.ranked_utilities(problem, allocation, timing)
        assert_allclose(problem.ranked_utilities(allocation, timing), expected, rtol=1e-11)


def test_outcomes_are_each_agents_distribution():
    for problem, allocation in cases()[:60]:
        instance = instance_of(problem)
        evaluator = Evaluator(instance, EGALITARIAN)
        states = list(PlainProblem(problem).outcomes(allocation.owners.tolist(), range(instance.n_objects)))
        for agent in range(instance.n_agents):
            curves = [evaluator.outcomes(allocation.owners, agent, k) for k in range(instance.n_regimes)]
            assert all(exact and (np.diff(levels) > 0).all() for levels, _, exact in curves)
            for power in (0, 0.5, 1, 2, 3):
                moment = instance.regimes @ [chances @ levels**power for levels, chances, _ in curves]
                assert_allclose(moment, sum(p * u[agent] ** power for p, u in states), rtol=1e-11)


def test_an_evaluator_can_be_used_again():
    for seed in range(20):
        problem = long_bundles(seed)
        used = Evaluator(instance_of(problem), LEXIMIN, 1e-3)
        for turn in range(6):
            owners = random_allocation(problem, turn).owners
            fresh = Evaluator(instance_of(problem), LEXIMIN, 1e-3)
            assert (used.value(owners), used.error) == (fresh.value(owners), fresh.error)
            assert used.ranked(owners).tolist() == fresh.ranked(owners).tolist()


@pytest.mark.parametrize("welfare", [EGALITARIAN, NASH])
def test_the_certified_error_holds_on_coarse_grids(welfare):
    approximate = 0
    for seed in range(24):
        problem = long_bundles(seed)
        allocation = dealt(problem)
        true = reference.ex_post(problem, allocation, welfare)
        for detail in (1e-7, 2e-6, 1e-5, 1e-4):
            evaluator = Evaluator(instance_of(problem), welfare, detail)
            value = evaluator.value(allocation.owners)
            assert value * (1 - 1e-12) <= true <= (value + evaluator.error) * (1 + 1e-12)
            approximate += evaluator.error > 0
    assert approximate > 40


def test_the_certified_error_of_the_ranks_holds_on_coarse_grids():
    approximate = 0
    for seed in range(24):
        problem = long_bundles(seed)
        true = np.array(reference.ranked_utilities(problem, dealt(problem)))
        for detail in (1e-7, 2e-6, 1e-5, 1e-4):
            evaluator = Evaluator(instance_of(problem), LEXIMIN, detail)
            ranks = evaluator.ranked(dealt(problem).owners)
            assert (abs(ranks - true) <= evaluator.rank_error + 1e-12 * true).all()
            approximate += evaluator.rank_error > 0
    assert approximate > 40


@pytest.mark.parametrize("chance", [1e-4, 0.5, 1 - 1e-4])
def test_the_certified_errors_hold_where_the_grids_tails_are_dropped(chance):
    problem = Problem.random(2, 400, seed=0).replace(probabilities=chance)
    instance, owners = instance_of(problem), dealt(problem).owners
    true = np.array(problem.ranked_utilities(dealt(problem)))
    for detail in (1e-5, 1e-3):
        evaluator = Evaluator(instance, LEXIMIN, detail)
        value = evaluator.value(owners)
        assert evaluator.error > 0
        assert value * (1 - 1e-12) <= true[0] <= (value + evaluator.error) * (1 + 1e-12)
        assert (abs(evaluator.ranked(owners) - true) <= evaluator.rank_error).all()


@pytest.mark.parametrize("n_objects", [63, 64, 65, 300])
@pytest.mark.parametrize("unit", [1, 0.01, 1 / 3, np.pi * 1e-9])
def test_long_bundles_with_a_common_unit_are_exact(n_objects, unit):
    whole = Problem.random(3, n_objects, seed=n_objects)
    all_above = np.ones(100 * n_objects)
    for agent, bundle in dealt(whole).items():
        mass = np.eye(1, len(all_above))[0]
        for j in bundle:
            p = whole.probabilities[j]
            mass = (1 - p) * mass + p * np.roll(mass, int(whole.weights[agent, j]))
        all_above *= mass[::-1].cumsum()[::-1]
    evaluator = Evaluator(instance_of(whole.replace(weights=whole.weights * unit)), EGALITARIAN)
    assert_allclose(evaluator.value(dealt(whole).owners), unit * all_above[1:].sum(), rtol=1e-12)
    assert evaluator.error == 0


def test_weights_just_off_a_unit_are_not_rounded_to_it():
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 9, (2, 20)) * (1 + 1e-10 * rng.random((2, 20)))
    problem = Problem(weights, rng.random(20))
    owners = dealt(problem).owners
    expected = enumerate_states(
        problem.weights, problem.probabilities, owners, np.zeros(2), np.ones(2), False
    )
    assert_allclose(problem.ex_post(dealt(problem)), expected, rtol=1e-12)


@pytest.mark.parametrize("scale", [5e-324, 1e-300, 1e300])
def test_extreme_scales(scale):
    problem = Problem.random(3, 36, seed=1)
    scaled = problem.replace(weights=problem.weights * scale)
    for welfare, detail in itertools.product(WELFARES, (1, 1e-6)):
        evaluator = Evaluator(instance_of(scaled), parse_welfare(welfare), detail)
        value = evaluator.value(dealt(problem).owners)
        true = problem.ex_post(dealt(problem), welfare) * scale
        assert value * (1 - 1e-12) - 1e-307 <= true <= (value + evaluator.error) * (1 + 1e-12) + 1e-307
        assert np.isfinite(evaluator.ranked(dealt(problem).owners)).all()


def test_many_agents():
    problem = Problem(np.eye(200) * 3, 0.99)
    assert_allclose(problem.ex_post(dealt(problem)), 3 * 0.99**200)
    ranks = problem.ranked_utilities(dealt(problem))
    assert_allclose([ranks[0], sum(ranks)], [3 * 0.99**200, 3 * 0.99 * 200])


def test_an_inexact_value_comes_with_a_warning(monkeypatch):
    rng = np.random.default_rng(0)
    problem = Problem(rng.random((4, 120)), rng.random(120))
    monkeypatch.setattr(evaluation, "_DETAILS", (0.001, 0.01))
    with pytest.warns(ApproximationWarning, match="by at most") as caught:
        value = problem.ex_post(dealt(problem))
    assert caught[0].filename == __file__
    with pytest.warns(ApproximationWarning, match="within"):
        assert_allclose(problem.ranked_utilities(dealt(problem))[0], value, rtol=1e-4)


def test_more_detail_is_tried_before_a_warning(monkeypatch):
    rng = np.random.default_rng(0)
    problem = Problem(rng.random((4, 48)), rng.random(48))
    monkeypatch.setattr(evaluation, "_DETAILS", (0.001, 0.01))
    hasty = Evaluator(instance_of(problem), EGALITARIAN, 0.001)
    low = hasty.value(dealt(problem).owners)
    with warnings.catch_warnings(action="error"):
        assert low < problem.ex_post(dealt(problem)) < low + hasty.error


@pytest.mark.parametrize("welfare", ["egalitarian", "utilitarian"])
def test_state_enumeration_matches_the_reference(welfare):
    for problem, allocation in cases():
        if problem.risk is None:
            total = welfare == "utilitarian"
            scales = np.ones(len(problem.agents)) if total else 1 / problem.entitlements
            value = enumerate_states(
                problem.weights, problem.probabilities, allocation.owners, problem.endowments, scales, total
            )
            assert_allclose(value, reference.ex_post(problem, allocation, welfare), rtol=1e-11)


def test_kernels_refuse_owners_that_do_not_fit():
    instance = instance_of(Problem.random(2, 3, seed=0))
    evaluator = Evaluator(instance, EGALITARIAN)
    for owners in ([0, 1], [0, 1, 2], [0, 1, -2]):
        with pytest.raises(ValueError, match="owner"):
            evaluator.value(owners)
    with pytest.raises(IndexError):
        evaluator.outcomes([0, 1, 1], 2, 0)
    with pytest.raises(ValueError, match="contiguous"):
        Evaluator(replace(instance, weights=np.ones((3, 2)).T), EGALITARIAN)
    with pytest.raises(ValueError, match="63 objects"):
        enumerate_states(np.ones((1, 63)), np.ones(63), [0] * 63, np.zeros(1), np.ones(1), False)


def test_mixed_lies_between_ex_post_and_ex_ante():
    for problem, allocation in cases()[:100]:
        post, ante = problem.ex_post(allocation), problem.ex_ante(allocation)
        assert_allclose(problem.mixed(allocation, problem.objects), post, rtol=1e-12)
        assert_allclose(problem.mixed(allocation, ()), ante, rtol=1e-12)
        if not isinstance(problem.risk, Scenarios | Regimes):
            assert (
                post * (1 - 1e-12) <= problem.mixed(allocation, problem.objects[1::2]) <= ante * (1 + 1e-12)
            )


def test_the_requested_vector_path_is_in_use():
    allowed = {"portable": ["portable"], "avx2": ["portable", "avx2"]}
    assert vector_path() in allowed.get(os.environ.get("RISKFAIR_SIMD"), ["portable", "avx2", "avx512"])


@pytest.mark.skipif(vector_path() == "portable", reason="the other tests already run on it")
def test_the_portable_vector_path():
    chosen = "requested_vector_path or (certified_error_holds and egalitarian) or common_unit"
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", str(Path(__file__)), "-k", chosen],
        env=os.environ | {"RISKFAIR_SIMD": "portable"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout
