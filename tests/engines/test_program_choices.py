"""The first bounds, the programs and the heuristics on OWA, CVaR, target chances and groups."""

import math
from dataclasses import replace
from functools import cache
from itertools import count, islice

import numpy as np
import pytest
from instances import choice_problem, choice_welfare
from ladders import drawn, task_of, welfare_for
from rankings import NO_LEAVES, assert_true_claims, at_least, from_second_best, ranking, run_out

from riskfair import Graded, Problem, Regimes, Scenarios, TargetChance
from riskfair._core import Evaluator
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.first_bound import first_bound
from riskfair.engines.common.states import states_of
from riskfair.engines.common.task import Task
from riskfair.engines.local import CountSearch, LocalSearch
from riskfair.engines.program import BoxSearch, FeasibilityProgram, IntegerProgram, highs, most_served
from riskfair.engines.program.formulation import Formulation
from riskfair.engines.program.objectives import welfare_objective
from riskfair.engines.program.parameters import PARAMETERS
from riskfair.engines.start import greedy_counts
from riskfair.methods.exhaustive import Exhaustive
from riskfair.model.holdings import as_counts
from riskfair.model.problem import instance_of, judged
from riskfair.model.welfare import EGALITARIAN, LEXIMIN, NASH, OWA
from riskfair.reference.served import score_for_served

FAMILIES = ["owa", "cvar", "targets", "basic"]  # the last always has groups


def ranked_task(family, seed):
    problem = choice_problem(seed, grouped=family == "basic" or seed % 2 == 0)
    welfare = choice_welfare(problem, np.random.default_rng(seed), family)
    instance = judged(problem, instance_of(problem), welfare)
    if (welfare is NASH and instance.is_signed) or (family == "basic" and instance.dependence is None):
        return None, []
    task = Task(instance.risk_free() if seed % 5 == 0 and not welfare.needs_risk else instance, welfare)
    return task, ranking(task)


@cache
def ranked_tasks(family):
    """Each with a best and a second-best allocation."""
    tasks = (ranked_task(family, seed) for seed in count(100 * FAMILIES.index(family)))
    return list(islice((each for each in tasks if len(each[1]) > 1), 24))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_first_bound_holds(family):
    for task, ranked in ranked_tasks(family):
        assert at_least(first_bound(task), ranked[0][0][0])


@pytest.mark.parametrize("weights", [[[6, 2, 0, 0], [0, 0, 1, 2]], [[2, 2, 2, 2], [4, 4, 4, 4]]])
def test_the_first_bound_on_an_ordered_sum_is_met_without_rivalry_or_with_equal_shares(weights):
    task = task_of(Problem(weights, entitlements=[1, 2]), OWA([3, 1]))
    best = ranking(task)[0][0][0]
    assert best <= first_bound(task) <= best * (1 + 1e-6)


def test_the_first_bound_on_a_chance_counts_the_regimes_in_which_each_can_just_reach_her_target():
    days = Scenarios([[1, 1, 1], [1, 0.99, 1], [1, 1, 0.5], [1, 1, 0]], [0.1, 0.2, 0.3, 0.4])
    problem = Problem([[0.7, 0.05, 0], [0, 0, 4]], risk=days, copies={1: 2}, endowments=[0, 1])
    task = Task(judged(problem, instance_of(problem), welfare := TargetChance([0.8, 3])), welfare)
    assert ranking(task)[0][0][0] == pytest.approx(0.4)
    assert 0.4 <= first_bound(task) <= 0.4001


@pytest.mark.parametrize("seed", range(3))
def test_chernoffs_bound_holds_among_rivals(seed):
    rng = np.random.default_rng(seed)
    p = rng.uniform(0.6, 0.95, 13)
    graded = Graded([{0: (1 - x) / 2, 0.5: (1 - x) / 2, 1: x} for x in p])
    problem = Problem(rng.integers(1, 9, (2, 13)), risk=Regimes([(0.3, p**2), (0.7, graded if seed else p)]))
    task = task_of(problem, TargetChance(0.55 * problem.weights.sum(axis=1)))
    Exhaustive().run(task, best := Record(task.instance, task.welfare))
    assert 0 < best.value <= first_bound(task) < 1


@pytest.mark.parametrize(("p", "needed"), [(0.3, 4), (0.5, 5), (0.1, 2)])
def test_chernoffs_bound_has_its_closed_form_on_like_objects(p, needed):
    """Each of two agents needs so many of her own seven. No rates give less than the relative entropy."""
    problem = Problem(np.kron(np.diag([3, 5]), np.ones(7)), p, endowments=[1, 0])
    task, share = task_of(problem, TargetChance([1 + 3 * needed, 5 * needed])), needed / 7
    entropy = share * math.log(share / p) + (1 - share) * math.log((1 - share) / (1 - p))
    assert math.exp(-14 * entropy) <= first_bound(task) <= 1.02 * math.exp(-14 * entropy)


def valued_by_the_program(task, counts, n_states):
    """With the counts fixed, and the other integer columns at their best. None if it is not to be trusted."""
    model, states = Formulation(task.presolve.all_constraints), states_of(task.instance, n_states)
    objective = welfare_objective(task, model, states, counts)
    program, reports = objective.program, []
    program.lower[model.cells] = program.upper[model.cells] = counts[model.agents, model.objects]
    if not program.is_well_scaled:
        return None
    highs.solve_integer(program, lambda report: reports.append(report) or True, math.inf, 0, None, False)
    return objective.value_of(objective.widened(reports[-1].bound))


@pytest.mark.parametrize("n_states", [1, 3, 1000])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_program_values_an_allocation_at_least_truly_and_exactly_over_all_states(family, n_states):
    n_exact = 0
    for task, ranked in ranked_tasks(family):
        (value, *_), holdings = ranked[0]
        bound = valued_by_the_program(task, as_counts(holdings, task.instance.n_agents), n_states)
        assert bound is None or at_least(bound, value)
        n_exact += bound == pytest.approx(value, rel=1e-3)
    assert n_states < 1000 or n_exact >= 12


@pytest.mark.parametrize("family", FAMILIES)
def test_boxes_find_the_best_from_the_second_best(family):
    for task, ranked in ranked_tasks(family):
        record = from_second_best(task, ranked)
        run_out(BoxSearch(task, record, NO_LEAVES))
        assert record.proven
        assert_true_claims(record, ranked)


@pytest.mark.parametrize("family", FAMILIES)
def test_highs_claims_only_what_is_true_from_the_second_best(family):
    for task, ranked in ranked_tasks(family)[:8]:
        record = from_second_best(task, ranked)
        run_out(IntegerProgram(task, record))
        assert_true_claims(record, ranked)


@pytest.mark.parametrize("seed", range(8))
def test_a_state_counts_for_a_target_if_its_best_case_reaches_it(seed):
    """Each target is met only if her best substitute, her pair and her chore all turn out well."""
    rng = np.random.default_rng(seed)
    weights, p = rng.uniform(1, 9, (2, 6)), rng.uniform(0.3, 0.9, 6)
    risk = Graded([{0.2: 1 - x, 0.9: x} for x in p]) if seed % 2 else Regimes([(0.5, p), (0.5, p**2)])
    problem = Problem(weights, risk=risk, substitutes=[[0, 1]], complements=[[2, 3]], chores=[4, 5])
    best, least = (0.9, 0.2) if seed % 2 else (1, 0)
    targets = best * np.array([weights[0, :2].max(), weights[1, 2:4].sum()]) - least * weights[[0, 1], [4, 5]]
    task, counts = task_of(problem, TargetChance(targets)), as_counts(np.intc([0, 0, 1, 1, 0, 1]), 2)
    value = Evaluator(task.instance, task.welfare).value(counts)
    assert 0 < value <= valued_by_the_program(task, counts, 1 + seed // 2)


@pytest.mark.parametrize("welfare", [EGALITARIAN, LEXIMIN], ids=str)
@pytest.mark.parametrize(("size", "p"), [(4, 0.5), (9, 1), (9, 0.5)], ids=["subsets", "sure", "added up"])
def test_a_set_of_substitutes_of_any_size(size, p, welfare):
    weights = np.random.default_rng(size).integers(1, 9, (2, 10))
    task = task_of(Problem(weights, [p, *[1] * 9], substitutes=[range(size)]), welfare)
    record = from_second_best(task, ranked := ranking(task))
    run_out(IntegerProgram(task, record))
    assert_true_claims(record, ranked)
    assert record.proven == (size == 4 or p == 1)


def test_the_boxes_enumerate_what_they_cannot_prune():
    problem = Problem(np.random.default_rng(0).uniform(1, 9, (2, 10)), 0.5, substitutes=[range(10)])
    record = from_second_best(task := task_of(problem), ranked := ranking(task))
    run_out(BoxSearch(task, record, replace(NO_LEAVES, first_look=0)))
    assert record.proven
    assert record.statistics["boxes"] < 100
    assert_true_claims(record, ranked)


@pytest.mark.parametrize("engine", [FeasibilityProgram, IntegerProgram])
def test_targets_are_found_in_joint_reach_or_shown_to_be_out_of_it(engine):
    rng = np.random.default_rng(0)
    weights, p = rng.integers(1, 100, (3, 7)), rng.uniform(0.3, 0.9, 7)
    ((highest,), _), *_ = ranking(task_of(Problem(weights)))
    for target in highest, highest + 1:
        task = task_of(Problem(weights, p), TargetChance(target))
        record = Record(task.instance, task.welfare)
        record.offer([0] * 7)
        run_out(engine(task, record))
        assert record.value > 0 if target == highest else (record.proven and record.bound == 0)


def test_a_best_case_that_no_scenario_has_proves_nothing(monkeypatch):
    """Merged into one state, the days promise every pair. Only one pair is ever good together."""
    monkeypatch.setattr("riskfair.engines.program.engine.PARAMETERS", replace(PARAMETERS, best_cases=1))
    days = np.vstack([np.eye(8), np.isin(range(8), [3, 4])])
    task = task_of(Problem(np.ones((2, 8)), risk=Scenarios(days), max_objects=1), TargetChance(1))
    record = Record(task.instance, task.welfare)
    record.offer([0, 1, *[-1] * 6])
    run_out(FeasibilityProgram(task, record))
    assert record.bound >= 1 / 9


def test_an_object_that_weighs_nothing_can_spoil_its_complement():
    task = task_of(Problem([[4, 0, 1], [1, 0, 3]], [1, 0.5, 1], complements=[[0, 1]]))
    assert states_of(task.instance, 99).exact
    assert valued_by_the_program(task, np.array([[1, 1, 0], [0, 0, 1]]), 99) == pytest.approx(1.5, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_most_agents_are_served_with_whole_complements(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 5, (4, 5)) * (rng.random((4, 5)) < 0.4)
    problem = Problem(weights, 0.5, complements=[[0, 1]], substitutes=[[2, 3]], forbidden={0: [1]})
    found = most_served(task_of(problem), 60)
    counts = (
        score_for_served(problem, each, "egalitarian", "ex-ante")[0]
        for each in np.ndindex(*[4] * 5)
        if each[1]
    )
    assert score_for_served(problem, found.tolist(), "egalitarian", "ex-ante")[0] == max(counts)


@pytest.mark.parametrize("family", FAMILIES)
def test_annealing_alone_finds_nearly_every_small_optimum(family):
    reached = []
    for task, ranked in ranked_tasks(family):
        record = Record(task.instance, task.welfare)
        record.offer(greedy_counts(task))
        CountSearch(task, record).run(6)
        reached.append(record.value == pytest.approx(ranked[0][0][0], rel=1e-3))
    assert np.mean(reached) >= 0.9


@pytest.mark.parametrize("family", ["owa", "cvar", "target"])
def test_the_local_search_alone_finds_most_small_optima_and_comes_near_the_rest(family):
    """Its scorer only approximates these welfares."""
    shares = []
    for seed in range(16):
        problem = drawn(seed, 3, 7, set())
        task = task_of(problem, welfare_for(problem, family, seed))
        Exhaustive().run(task, best := Record(task.instance, task.welfare))
        if best.value > 0 and LocalSearch.serves(task):
            LocalSearch(task, record := Record(task.instance, task.welfare)).run(6)
            shares.append(record.value / best.value)
    assert len(shares) >= 10
    assert np.median(shares) == pytest.approx(1)
    assert np.mean(shares) >= 0.97
